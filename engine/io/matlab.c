#include "io/matlab.h"

#include <matio.h>
#include <string.h>
#include <sys/stat.h>

#include "io/binary.h"
#include "io/output.h"

enum { MOST_DEFLATION = 1032 };

struct mat_reader {
    mat_t *file;
    matvar_t *variable;
    double bytes;
};

/* matio reports damage only to its log, and goes on with what it has. */
static _Thread_local bool complained;

static void note_complaint(int level, const char *message)
{
    (void)message;
    complained |= level <= MATIO_LOG_LEVEL_CRITICAL;
}

/* The message is const in some versions of matio, and not in others. */
static void listen_to_matio(void)
{
    Mat_LogInitFunc("whorl", __extension__(void *) note_complaint);
}

static char number_kind(enum matio_classes class)
{
    if (class == MAT_C_DOUBLE || class == MAT_C_SINGLE)
        return 'f';
    if (class == MAT_C_INT8 || class == MAT_C_INT16 || class == MAT_C_INT32 || class == MAT_C_INT64)
        return 'i';
    return class >= MAT_C_UINT8 && class <= MAT_C_UINT64 ? 'u' : '\0';
}

mat_kind mat_kind_of(const mat_value *value)
{
    if (!value || !value->data || value->isComplex || value->rank > WH_MAX_RANK)
        return MAT_OTHER;
    switch (value->class_type) {
    case MAT_C_CHAR:
        return MAT_TEXT;
    case MAT_C_CELL:
        return MAT_LIST;
    case MAT_C_STRUCT:
        return MAT_RECORD;
    default:
        return number_kind(value->class_type) ? MAT_NUMBERS : MAT_OTHER;
    }
}

wh_status mat_numbers(const mat_value *value, wh_array **numbers)
{
    const size_t size = (size_t)value->data_size;
    const binary_type type = {number_kind(value->class_type), size, size, false};
    wh_shape shape = {.rank = value->rank};
    for (int axis = 0; axis < shape.rank; axis++)
        shape.size[axis] = value->dims[shape.rank - 1 - axis];
    return binary_decode(value->data, value->nbytes, type, shape, false, numbers);
}

const char *mat_text(const mat_value *value, size_t *length)
{
    *length = value->nbytes;
    return value->data;
}

size_t mat_item_count(mat_value *value)
{
    const size_t held = value->nbytes / sizeof(matvar_t *);
    return value->class_type == MAT_C_CELL || held == Mat_VarGetNumberOfFields(value) ? held : 0;
}

size_t mat_row_count(const mat_value *value)
{
    return value->rank > 0 ? value->dims[0] : 0;
}

mat_value *mat_item(mat_value *value, size_t index, const char **name)
{
    *name = NULL;
    if (value->class_type == MAT_C_CELL)
        return Mat_VarGetCell(value, (int)index);
    char *const *names = Mat_VarGetStructFieldnames(value);
    *name = names && names[index] ? names[index] : "";
    return Mat_VarGetStructFieldByIndex(value, index, 0);
}

/* How many values a variable's header claims, with those of its cells and fields. */
/* NOLINTNEXTLINE(misc-no-recursion): it goes no deeper than matio did to read the header */
static double claimed_values(const matvar_t *variable)
{
    if (!variable || !variable->dims || variable->class_type == MAT_C_SPARSE)
        return 0;
    double count = 1;
    if (variable->class_type == MAT_C_CELL || variable->class_type == MAT_C_STRUCT) {
        matvar_t *const *parts = variable->data;
        for (size_t i = 0; parts && i < variable->nbytes / sizeof(matvar_t *); i++)
            count += claimed_values(parts[i]);
        return count;
    }
    for (int axis = 0; axis < variable->rank; axis++)
        count *= (double)variable->dims[axis];
    return count;
}

/* matio allocates and fills whatever a header claims, so that must fit in the file's bytes. */
static bool read_data(mat_t *file, matvar_t *variable, double bytes)
{
    const bool packed =
        variable->compression != MAT_COMPRESSION_NONE || Mat_GetVersion(file) == MAT_FT_MAT73;
    return !complained && claimed_values(variable) <= bytes * (packed ? MOST_DEFLATION : 1) &&
           Mat_VarReadDataAll(file, variable) == 0 && !complained;
}

static wh_status not_whole(void)
{
    return WH_FAIL(WH_ERROR_FORMAT, "it is not a whole MAT-file");
}

wh_status mat_open(const char *path, mat_reader **result)
{
    listen_to_matio();
    complained = false;
    mat_reader *reader = wh_alloc(1, sizeof *reader);
    if (!reader)
        return WH_ERROR_MEMORY;
    struct stat about;
    reader->file = stat(path, &about) == 0 ? Mat_Open(path, MAT_ACC_RDONLY) : NULL;
    if (!reader->file) {
        wh_free(reader);
        return not_whole();
    }
    reader->bytes = (double)about.st_size;
    *result = reader;
    return WH_OK;
}

void mat_close(mat_reader *reader)
{
    Mat_VarFree(reader->variable);
    Mat_Close(reader->file);
    wh_free(reader);
}

wh_status mat_next(mat_reader *reader, const char **name, mat_value **value)
{
    Mat_VarFree(reader->variable);
    matvar_t *variable = reader->variable = Mat_VarReadNextInfo(reader->file);
    if (variable ? !read_data(reader->file, variable, reader->bytes) : complained)
        return not_whole();
    *name = variable && variable->name ? variable->name : "";
    *value = variable;
    return WH_OK;
}

static size_t count_characters(const char *text)
{
    size_t count = 0;
    for (; *text; text++)
        count += (*text & 0xC0) != 0x80;
    return count;
}

static size_t element_size(size_t bytes)
{
    return 8 + (bytes + 7) / 8 * 8;
}

/* Of its tag, flags, shape, name and values. */
static size_t entry_size(mat_entry entry)
{
    const size_t rank = entry.text ? 2 : (size_t)WH_MAX(wh_array_shape(entry.values).rank, 2);
    const size_t name = strlen(entry.name);
    return 8 + element_size(8) + element_size(4 * rank) + element_size(name > 4 ? name : 0) +
           element_size(entry.text ? strlen(entry.text)
                                   : wh_array_count(entry.values) * sizeof(double));
}

static bool write_entry(mat_t *file, mat_entry entry)
{
    const wh_shape shape = entry.text ? (wh_shape){2, {count_characters(entry.text), 1}}
                                      : wh_array_shape(entry.values);
    size_t size[WH_MAX_RANK] = {1, 1};
    for (int axis = 0; axis < shape.rank; axis++)
        size[axis] = shape.size[shape.rank - 1 - axis];
    matvar_t *variable = Mat_VarCreate(
        entry.name, entry.text ? MAT_C_CHAR : MAT_C_DOUBLE, entry.text ? MAT_T_UTF8 : MAT_T_DOUBLE,
        WH_MAX(shape.rank, 2), size,
        entry.text ? (void *)entry.text : wh_array_doubles(entry.values), MAT_F_DONT_COPY_DATA);
    const bool written = variable && Mat_VarWrite(file, variable, MAT_COMPRESSION_NONE) == 0;
    Mat_VarFree(variable);
    return written;
}

wh_status mat_write(const char *path, const mat_entry *entries, size_t count)
{
    WH_OUTPUT(output);
    WH_TRY(output_open(&output, path));
    listen_to_matio();
    mat_t *file = Mat_CreateVer(output.draft, "MATLAB 5.0 MAT-file, made by Whorl", MAT_FT_MAT5);
    bool written = file != NULL;
    size_t least = 128; /* the header */
    for (size_t i = 0; written && i < count; i++) {
        written = write_entry(file, entries[i]);
        least += entry_size(entries[i]);
    }
    written = file && Mat_Close(file) == 0 && written;
    /* matio does not check its writes. */
    written = written && fseeko(output.stream, 0, SEEK_END) == 0 &&
              (size_t)ftello(output.stream) >= least;
    return written ? output_commit(&output) : output_fail(&output);
}
