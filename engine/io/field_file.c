/* A field in HDF5 format 1, which docs/files.md describes, for C and LuaJIT. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "field/support.h"
#include "whorl/io.h"

typedef wh_hdf5 field_file;

static void field_file_cleanup(field_file **file)
{
    wh_hdf5_free(*file);
}

static const char *const AXES[] = {"x", "y", "z"}, *const FRAMES[] = {"unknown", "image", "world"};
static const char *const NOTES[] = {"fluid_density", "speed_scale", "pixel_size", "image_left",
                                    "image_top"};

static wh_status put_number(wh_hdf5 *file, const char *key, double number)
{
    return isnan(number) ? WH_OK : wh_hdf5_set_number(file, "/", key, number);
}

static wh_status put_array(wh_hdf5 *file, const char *name, const char *unit,
                           const wh_array *values)
{
    WH_TRY(wh_hdf5_define(file, name, wh_array_shape(values), false));
    WH_TRY(wh_hdf5_write(file, name, values));
    return wh_hdf5_set_text(file, name, "units", unit);
}

static wh_status put_about(wh_hdf5 *file, const wh_field *field)
{
    const wh_field_info *about = wh_field_about(field);
    WH_TRY(wh_hdf5_set_integer(file, "/", "whorl_format", 1));
    WH_TRY(wh_hdf5_set_text(file, "/", "whorl_kind", "field"));
    WH_TRY(wh_hdf5_set_text(file, "/", "whorl_version", wh_version()));
    WH_TRY(wh_hdf5_set_text(file, "/", "frame", FRAMES[WH_MIN(about->frame, WH_FRAME_WORLD)]));
    WH_TRY(wh_hdf5_set_text(file, "/", "time_unit", about->time_unit));
    WH_TRY(put_number(file, "time", about->time));
    WH_TRY(put_number(file, "dt", about->dt));
    for (size_t k = 0; k < WH_COUNT(NOTES); k++)
        WH_TRY(put_number(file, NOTES[k], wh_table_note(wh_field_components(field), NOTES[k])));
    return put_number(file, "image_height", about->image_height);
}

wh_status wh_field_write(const char *path, const wh_field *field)
{
    const char *extension = strrchr(path, '.');
    if (!extension || (strcasecmp(extension, ".h5") != 0 && strcasecmp(extension, ".hdf5") != 0))
        return WH_FAIL(WH_ERROR_ARGUMENT, "%s: end the name in .h5; wh_csv_new writes CSV", path);
    WH_OWNED(field_file) file = NULL;
    WH_TRY(wh_hdf5_create(path, &file));
    WH_TRY(put_about(file, field));
    const wh_grid *grid = wh_field_grid(field);
    const int rank = grid->rank == 3 ? 3 : 2;
    for (int axis = 0; axis < rank; axis++) {
        WH_OWNED(wh_array) nodes = NULL;
        WH_TRY(wh_array_new(WH_FLOAT64, (wh_shape){1, {grid->size[axis]}}, &nodes));
        memcpy(wh_array_doubles(nodes), grid->axis[axis], grid->size[axis] * sizeof(double));
        WH_TRY(put_array(file, AXES[axis], wh_field_about(field)->length_unit, nodes));
        WH_TRY(wh_hdf5_make_scale(file, AXES[axis], AXES[axis]));
    }
    const wh_table *parts = wh_field_components(field);
    for (size_t c = 0; c < wh_table_columns(parts); c++) {
        WH_TRY(put_array(file, wh_table_name(parts, c), wh_table_unit(parts, c),
                         wh_table_array(parts, c)));
        for (int axis = 0; axis < rank; axis++)
            WH_TRY(
                wh_hdf5_attach_scale(file, wh_table_name(parts, c), rank - 1 - axis, AXES[axis]));
    }
    return wh_hdf5_finish(file);
}

static wh_status get_text(wh_hdf5 *file, const char *owner, const char *key, char *text,
                          size_t room)
{
    const char *found;
    WH_TRY(wh_hdf5_attribute(file, owner, key, &found, &(double){0}));
    if (found)
        snprintf(text, room, "%s", found);
    return WH_OK;
}

static wh_status get_number(wh_hdf5 *file, const char *owner, const char *key, double *number)
{
    return wh_hdf5_attribute(file, owner, key, &(const char *){NULL}, number);
}

static size_t length_of(const wh_hdf5 *file, const char *name)
{
    for (size_t k = 0; k < wh_hdf5_count(file); k++)
        if (strcmp(wh_hdf5_name(file, k), name) == 0 && wh_hdf5_shape(file, k).rank == 1)
            return wh_hdf5_shape(file, k).size[0];
    return 0;
}

static wh_status read_grid(wh_hdf5 *file, wh_field **field)
{
    wh_grid grid = {.rank = length_of(file, "z") ? 3 : 2, .size = {1, 1, 1}};
    wh_array *nodes[3] = {NULL};
    wh_status status = WH_OK;
    for (int axis = 0; axis < grid.rank && status == WH_OK; axis++) {
        status = wh_hdf5_read(file, AXES[axis], -1, &nodes[axis]);
        if (status == WH_OK)
            grid.size[axis] = wh_array_count(nodes[axis]),
            grid.axis[axis] = wh_array_doubles(nodes[axis]);
    }
    if (status == WH_OK)
        status = wh_field_new(&grid, field);
    for (int axis = 0; axis < 3; axis++)
        wh_array_free(nodes[axis]);
    return status;
}

static wh_status read_about(wh_hdf5 *file, size_t frame, wh_field *field)
{
    wh_field_info *about = wh_field_about(field);
    char name[WH_NAME_SIZE] = "";
    double number;
    WH_TRY(get_text(file, "/", "frame", name, sizeof name));
    about->frame = !strcmp(name, "image")   ? WH_FRAME_IMAGE
                   : !strcmp(name, "world") ? WH_FRAME_WORLD
                                            : WH_FRAME_UNKNOWN;
    WH_TRY(get_text(file, "x", "units", about->length_unit, WH_UNIT_SIZE));
    WH_TRY(get_text(file, "/", "time_unit", about->time_unit, WH_UNIT_SIZE));
    WH_TRY(get_number(file, "/", "time", &about->time));
    WH_TRY(get_number(file, "/", "dt", &about->dt));
    WH_TRY(get_number(file, "/", "image_height", &about->image_height));
    for (size_t k = 0; k < WH_COUNT(NOTES); k++) {
        WH_TRY(get_number(file, "/", NOTES[k], &number));
        WH_TRY(wh_table_set_note(wh_field_components(field), NOTES[k], number));
    }
    if (!length_of(file, "t"))
        return WH_OK;
    WH_OWNED(wh_array) times = NULL;
    WH_TRY(get_number(file, "t", "whorl_index", &number));
    WH_TRY(wh_hdf5_read(file, "t", -1, &times));
    about->time = number == 1 ? NAN : wh_array_get(times, frame);
    return number == 1 ? WH_OK : get_text(file, "t", "units", about->time_unit, WH_UNIT_SIZE);
}

wh_status wh_field_frames(const char *path, size_t *count)
{
    WH_OWNED(field_file) file = NULL;
    WH_TRY(wh_hdf5_open(path, &file));
    double format;
    WH_TRY(get_number(file, "/", "whorl_format", &format));
    if (format > 1 || !length_of(file, "x") || !length_of(file, "y"))
        return WH_FAIL(WH_ERROR_FORMAT,
                       "%s: it holds no field in format 1; `whorl convert` makes one", path);
    *count = WH_MAX(length_of(file, "t"), 1);
    return WH_OK;
}

wh_status wh_field_read(const char *path, size_t frame, wh_field **result)
{
    size_t count;
    WH_TRY(wh_field_frames(path, &count));
    if (frame >= count)
        return WH_FAIL(WH_ERROR_ARGUMENT,
                       "%s: its %zu frames count from 0, so there is no frame %zu", path, count,
                       frame);
    WH_OWNED(field_file) file = NULL;
    WH_OWNED(wh_field) field = NULL;
    WH_TRY(wh_hdf5_open(path, &file));
    if (read_grid(file, &field) != WH_OK)
        return WH_FAIL(WH_ERROR_FORMAT, "%s: %s", path, wh_error_message());
    WH_TRY(read_about(file, frame, field));
    for (size_t k = 0; k < wh_hdf5_count(file); k++) {
        const int extra = wh_hdf5_shape(file, k).rank - wh_field_grid(field)->rank;
        if (extra != 0 && extra != 1)
            continue;
        if (extra == 1 && wh_hdf5_shape(file, k).size[0] != count)
            return WH_FAIL(WH_ERROR_FORMAT,
                           "%s: its frames have no axis t; `whorl convert` adds one", path);
        char name[WH_NAME_SIZE], unit[WH_UNIT_SIZE] = "";
        WH_OWNED(wh_array) values = NULL;
        const char *dataset = wh_hdf5_name(file, k);
        snprintf(name, sizeof name, "%s", dataset);
        WH_TRY(get_text(file, dataset, "whorl_name", name, sizeof name));
        WH_TRY(get_text(file, dataset, "units", unit, sizeof unit));
        WH_TRY(wh_hdf5_read(file, dataset, extra ? (ptrdiff_t)frame : -1, &values));
        if (wh_table_put(wh_field_components(field), name, unit, values) != WH_OK)
            return WH_FAIL(WH_ERROR_FORMAT, "%s: %s", path, wh_error_message());
    }
    *result = WH_RELEASE(field);
    return WH_OK;
}
