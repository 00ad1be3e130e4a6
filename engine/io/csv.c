/* Writing CSV, as RFC 4180 has it but with LF. */
#include <string.h>

#include "io/input.h"
#include "io/output.h"
#include "io/text.h"

/* Row r has values[r / stride % period]. */
typedef struct {
    char name[WH_NAME_SIZE];
    const double *values;
    size_t stride, period;
} csv_column;

struct wh_csv {
    output_file file;
    size_t count;
    csv_column *columns;
};

WH_OWNABLE(wh_csv)

static wh_status put_name(const output_file *file, const char *name, char after)
{
    if (strpbrk(name, "\r\n"))
        return WH_FAIL(WH_ERROR_ARGUMENT, "%s: the name '%s' has a line break", file->path, name);
    const bool quoted = strpbrk(name, ",;|\"#% \t") != NULL;
    fputs(quoted ? "\"" : "", file->stream);
    fputs(text_is_formula(name) ? "'" : "", file->stream);
    for (; *name; name++) {
        if (*name == '"')
            fputc('"', file->stream);
        fputc(*name, file->stream);
    }
    fprintf(file->stream, "%s%c", quoted ? "\"" : "", after);
    return WH_OK;
}

wh_status wh_csv_new(const char *path, const char *const *names, size_t count, wh_csv **result)
{
    if (count == 0)
        return WH_FAIL(WH_ERROR_ARGUMENT, "%s: there are no columns to write", path);
    WH_OWNED(wh_csv) csv = wh_alloc(1, sizeof *csv);
    if (!csv)
        return WH_ERROR_MEMORY;
    csv->count = count;
    csv->columns = wh_alloc(count, sizeof *csv->columns);
    if (!csv->columns)
        return WH_ERROR_MEMORY;
    WH_TRY(output_open(&csv->file, path));
    for (size_t i = 0; i < count; i++) {
        snprintf(csv->columns[i].name, WH_NAME_SIZE, "%s", names[i]);
        WH_TRY(put_name(&csv->file, names[i], i + 1 < count ? ',' : '\n'));
    }
    *result = WH_RELEASE(csv);
    return WH_OK;
}

static wh_status check_unfinished(const wh_csv *csv)
{
    if (!csv->file.stream)
        return WH_FAIL(WH_ERROR_ARGUMENT, "%s: the file is closed", csv->file.path);
    return WH_OK;
}

static wh_status put_rows(wh_csv *csv, size_t rows)
{
    WH_TRY(check_unfinished(csv));
    for (size_t row = 0; row < rows; row++) {
        for (size_t i = 0; i < csv->count; i++) {
            const csv_column *column = &csv->columns[i];
            char digits[NUMBER_SIZE + 1];
            size_t count =
                number_format(column->values[row / column->stride % column->period], digits);
            digits[count++] = i + 1 < csv->count ? ',' : '\n';
            if (fwrite_unlocked(digits, 1, count, csv->file.stream) != count)
                return output_fail(&csv->file);
        }
        WH_TRY(wh_interrupt_check());
    }
    return WH_OK;
}

static wh_status take_column(const wh_csv *csv, const wh_table *table, csv_column *column)
{
    column->stride = 1;
    column->period = SIZE_MAX;
    return input_blame(csv->file.path, wh_table_require(table, column->name, &column->values));
}

wh_status wh_csv_add_table(wh_csv *csv, const wh_table *table)
{
    for (size_t i = 0; i < csv->count; i++)
        WH_TRY(take_column(csv, table, &csv->columns[i]));
    return put_rows(csv, wh_table_rows(table));
}

wh_status wh_csv_add_field(wh_csv *csv, const wh_field *field, double time)
{
    const wh_grid *grid = wh_field_grid(field);
    const size_t *size = grid->size;
    const csv_column axes[] = {{"x", grid->axis[0], 1, size[0]},
                               {"y", grid->axis[1], size[0], size[1]},
                               {"z", grid->axis[2], size[0] * size[1], size[2]},
                               {"t", &time, 1, 1},
                               {"frame", &time, 1, 1}};
    for (size_t i = 0; i < csv->count; i++) {
        csv_column *column = &csv->columns[i];
        size_t axis = 0;
        while (axis < WH_COUNT(axes) && strcmp(axes[axis].name, column->name) != 0)
            axis++;
        if (axis < WH_COUNT(axes) && !wh_field_find(field, column->name))
            *column = axes[axis];
        else
            WH_TRY(take_column(csv, wh_field_components(field), column));
    }
    return put_rows(csv, wh_grid_count(grid));
}

wh_status wh_csv_finish(wh_csv *csv)
{
    WH_TRY(check_unfinished(csv));
    return output_commit(&csv->file);
}

void wh_csv_free(wh_csv *csv)
{
    if (!csv)
        return;
    output_discard(&csv->file);
    wh_free(csv->columns);
    wh_free(csv);
}
