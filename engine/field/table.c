/* Named columns with units. A field keeps its components in one of these. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "field/support.h"

typedef struct {
    char name[WH_NAME_SIZE], unit[WH_UNIT_SIZE];
    wh_array *values;
} table_column;

typedef struct {
    size_t count;
    struct {
        char name[WH_UNIT_SIZE];
        double value;
    } entry[WH_MAX_NOTES];
} table_notes;

struct wh_table {
    wh_shape shape;
    size_t count, capacity;
    table_column *columns;
    table_notes notes;
};

wh_status table_new_shaped(wh_shape shape, wh_table **result)
{
    wh_table *table = wh_alloc(1, sizeof *table);
    if (!table)
        return WH_ERROR_MEMORY;
    table->shape = shape;
    *result = table;
    return WH_OK;
}

wh_status wh_table_new(size_t rows, wh_table **table)
{
    return table_new_shaped((wh_shape){1, {rows}}, table);
}

void wh_table_free(wh_table *table)
{
    if (!table)
        return;
    for (size_t i = 0; i < table->count; i++)
        wh_array_free(table->columns[i].values);
    wh_free(table->columns);
    wh_free(table);
}

size_t wh_table_rows(const wh_table *table)
{
    size_t rows = 1;
    for (int axis = 0; axis < table->shape.rank; axis++)
        rows *= table->shape.size[axis];
    return rows;
}

size_t wh_table_columns(const wh_table *table)
{
    return table->count;
}

const char *wh_table_name(const wh_table *table, size_t column)
{
    return table->columns[column].name;
}

const char *wh_table_unit(const wh_table *table, size_t column)
{
    return table->columns[column].unit;
}

wh_array *wh_table_array(const wh_table *table, size_t column)
{
    return table->columns[column].values;
}

ptrdiff_t wh_table_index(const wh_table *table, const char *name)
{
    for (size_t i = 0; i < table->count; i++)
        if (strcmp(table->columns[i].name, name) == 0)
            return (ptrdiff_t)i;
    return -1;
}

double *wh_table_find(const wh_table *table, const char *name)
{
    const ptrdiff_t column = wh_table_index(table, name);
    return column < 0 ? NULL : wh_array_doubles(table->columns[column].values);
}

wh_status wh_table_require(const wh_table *table, const char *name, const double **values)
{
    *values = wh_table_find(table, name);
    if (*values)
        return WH_OK;
    wh_error_set("there is no %s '%s'; there %s", table->shape.rank > 1 ? "component" : "column",
                 name,
                 table->count == 0   ? "are none"
                 : table->count == 1 ? "is"
                                     : "are");
    for (size_t i = 0; i < table->count; i++)
        wh_error_set("%s%s %s", wh_error_message(), i ? "," : "", table->columns[i].name);
    return WH_ERROR_ARGUMENT;
}

static wh_status make_room(wh_table *table)
{
    if (table->count < table->capacity)
        return WH_OK;
    if (table->count >= WH_MAX_COLUMNS)
        return WH_FAIL(WH_ERROR_LIMIT, "there can be at most %d columns", WH_MAX_COLUMNS);
    const size_t capacity = WH_MAX(2 * table->capacity, 8);
    table_column *columns = wh_alloc(capacity, sizeof *columns);
    if (!columns)
        return WH_ERROR_MEMORY;
    if (table->count > 0)
        memcpy(columns, table->columns, table->count * sizeof *columns);
    wh_free(table->columns);
    table->columns = columns;
    table->capacity = capacity;
    return WH_OK;
}

wh_status wh_table_put(wh_table *table, const char *name, const char *unit, wh_array *values)
{
    if (!name[0] || strlen(name) >= WH_NAME_SIZE)
        return WH_FAIL(WH_ERROR_LIMIT, "the name '%s' must have from 1 to %d bytes", name,
                       WH_NAME_SIZE - 1);
    if (strlen(unit) >= WH_UNIT_SIZE)
        return WH_FAIL(WH_ERROR_LIMIT, "the unit '%s' is over %d bytes", unit, WH_UNIT_SIZE - 1);
    if (!wh_shape_equal(wh_array_shape(values), table->shape))
        return WH_FAIL(WH_ERROR_ARGUMENT, "'%s' has the shape %s, but needs %s", name,
                       shape_text(wh_array_shape(values)).text, shape_text(table->shape).text);
    if (wh_array_type(values) != WH_FLOAT64)
        return WH_FAIL(WH_ERROR_ARGUMENT, "'%s' must hold doubles", name);

    table_column column = {.values = values}; /* first, as name and unit may be this table's */
    snprintf(column.name, sizeof column.name, "%s", name);
    snprintf(column.unit, sizeof column.unit, "%s", unit);
    const ptrdiff_t old = wh_table_index(table, name);
    if (old < 0)
        WH_TRY(make_room(table));
    wh_array_retain(values);
    if (old >= 0)
        wh_array_free(table->columns[old].values);
    table->columns[old < 0 ? table->count++ : (size_t)old] = column;
    return WH_OK;
}

wh_status wh_table_add(wh_table *table, const char *name, const char *unit, double **values)
{
    WH_OWNED(wh_array) array = NULL;
    WH_TRY(wh_array_new(WH_FLOAT64, table->shape, &array));
    WH_TRY(wh_table_put(table, name, unit, array));
    *values = wh_array_doubles(array);
    return WH_OK;
}

void wh_table_remove(wh_table *table, const char *name)
{
    const ptrdiff_t index = wh_table_index(table, name);
    if (index < 0)
        return;
    table_column *column = &table->columns[index];
    wh_array_free(column->values);
    memmove(column, column + 1, (--table->count - (size_t)index) * sizeof *column);
}

wh_status table_from_rows(const char *const *names, size_t width, const double *rows, size_t count,
                          wh_table **result)
{
    WH_OWNED(wh_table) table = NULL;
    WH_TRY(wh_table_new(count, &table));
    for (size_t k = 0; k < width; k++) {
        double *values;
        WH_TRY(wh_table_add(table, names[k], "", &values));
        for (size_t n = 0; n < count; n++)
            values[n] = rows[n * width + k];
    }
    *result = WH_RELEASE(table);
    return WH_OK;
}

static size_t place_of_note(const table_notes *notes, const char *name)
{
    size_t at = 0;
    while (at < notes->count && strcmp(notes->entry[at].name, name) != 0)
        at++;
    return at;
}

double wh_table_note(const wh_table *table, const char *name)
{
    const size_t at = place_of_note(&table->notes, name);
    return at < table->notes.count ? table->notes.entry[at].value : NAN;
}

const char *wh_table_note_name(const wh_table *table, size_t index)
{
    return index < table->notes.count ? table->notes.entry[index].name : NULL;
}

wh_status wh_table_set_note(wh_table *table, const char *name, double value)
{
    table_notes *notes = &table->notes;
    const size_t at = place_of_note(notes, name);
    if (isnan(value)) {
        if (at < notes->count)
            notes->entry[at] = notes->entry[--notes->count];
        return WH_OK;
    }
    if (at == WH_MAX_NOTES || strlen(name) >= sizeof notes->entry[at].name)
        return WH_FAIL(WH_ERROR_LIMIT, "there can be %d notes, with names under %zu bytes",
                       WH_MAX_NOTES, sizeof notes->entry[0].name);
    snprintf(notes->entry[at].name, sizeof notes->entry[at].name, "%s", name);
    notes->entry[at].value = value;
    notes->count = WH_MAX(notes->count, at + 1);
    return WH_OK;
}

void table_inherit(wh_table *table, const wh_table *model)
{
    table->notes = model->notes;
}
