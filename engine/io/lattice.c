/* The grid that the rows of a table lie on. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "field/axis.h"
#include "field/support.h"
#include "whorl/io.h"

enum { AXES = 4, TIME = 3 };

static const char *const axis_names[AXES] = {"x", "y", "z", "t"};

struct wh_lattice {
    size_t rows, size[AXES];
    const double *nodes[AXES]; /* NULL for an axis that the table lacks */
    size_t *row_at;            /* for each node, from 1; 0 where there is none */
    memory_arena memory;
};

WH_OWNABLE(wh_lattice)

static int ascending(const void *a, const void *b)
{
    const double first = *(const double *)a, second = *(const double *)b;
    return (first > second) - (first < second);
}

/* Rows in grid order repeat their neighbour, or the row a period back, and need no sorting. */
static size_t distinct(const double *values, size_t rows, double *nodes)
{
    size_t count = 0, period = 0, kept = 0;
    for (size_t i = 0; i < rows; i++) {
        if (i > 0 && values[i] == values[i - 1])
            continue;
        if (period == 0 && i > 0 && values[i] == values[0])
            period = i;
        if (period == 0 || values[i] != values[i - period])
            nodes[count++] = values[i];
    }
    qsort(nodes, count, sizeof *nodes, ascending);
    for (size_t i = 0; i < count; i++)
        if (kept == 0 || nodes[i] != nodes[kept - 1])
            nodes[kept++] = nodes[i];
    return kept;
}

/* Values that differ by rounding become one node, the middle one of them. */
static size_t merge_close(double *nodes, size_t count)
{
    double widest = 0;
    for (size_t i = 1; i < count; i++)
        widest = fmax(widest, nodes[i] - nodes[i - 1]);
    size_t kept = 0;
    for (size_t first = 0, end = 1; first < count; first = end++) {
        while (end < count && nodes[end] - nodes[first] < 0.02 * widest)
            end++;
        nodes[kept++] = nodes[(first + end) / 2];
    }
    return kept;
}

/* Puts back whole lines that are missing from an even axis, if `room` allows. */
static size_t fill_gaps(double *nodes, size_t count, size_t room)
{
    double step = INFINITY, total = 1;
    for (size_t i = 1; i < count; i++)
        step = fmin(step, nodes[i] - nodes[i - 1]);
    size_t single = 0;
    for (size_t i = 1; i < count; i++) {
        const double steps = (nodes[i] - nodes[i - 1]) / step;
        if (!(fabs(steps - round(steps)) <= 0.02 * steps))
            return count;
        total += round(steps);
        single += steps < 1.5;
    }
    if (2 * single < count || total > (double)WH_MIN(room, 2 * count))
        return count;
    for (size_t i = count - 1, to = (size_t)total - 1; i > 0; i--) {
        const double high = nodes[i], gap = high - nodes[i - 1], steps = round(gap / step);
        for (size_t k = 0; k < (size_t)steps; k++)
            nodes[to--] = high - gap * (double)k / steps;
    }
    return (size_t)total;
}

static size_t nearest(const double *nodes, size_t count, double value, size_t guess)
{
    if (nodes[guess] == value)
        return guess;
    if (guess + 1 < count && nodes[guess + 1] == value)
        return guess + 1;
    const size_t low = axis_cell(nodes, count, value), high = low + (count > 1);
    return value - nodes[low] <= nodes[high] - value ? low : high;
}

static size_t node_count(const wh_lattice *lattice)
{
    const size_t *size = lattice->size;
    return size_product(size_product(size[0], size[1]), size_product(size[2], size[TIME]));
}

static wh_status place_rows(wh_lattice *lattice, const double *const *values, double least_fill)
{
    const size_t *size = lattice->size, count = node_count(lattice);
    if ((double)lattice->rows < least_fill * (double)count)
        return WH_FAIL(WH_ERROR_FORMAT,
                       "its %zu rows are scattered: they have %zu values of x and %zu of y",
                       lattice->rows, size[0], size[1]);
    lattice->row_at = WH_TAKE(&lattice->memory, size_t, count);
    WH_TRY(lattice->memory.status);
    size_t index[AXES] = {0};
    for (size_t row = 0; row < lattice->rows; row++) {
        size_t node = 0;
        for (int axis = AXES - 1; axis >= 0; axis--) {
            if (values[axis])
                index[axis] =
                    nearest(lattice->nodes[axis], size[axis], values[axis][row], index[axis]);
            node = node * size[axis] + index[axis];
        }
        if (lattice->row_at[node])
            return WH_FAIL(WH_ERROR_FORMAT, "rows %zu and %zu are both at x = %g, y = %g",
                           lattice->row_at[node], row + 1, values[0][row], values[1][row]);
        lattice->row_at[node] = row + 1;
    }
    return WH_OK;
}

/* A full grid is taken as it is. Only one with holes is `mended`. */
static wh_status find(const wh_table *table, double least_fill, bool mended, wh_lattice **result)
{
    WH_OWNED(wh_lattice) lattice = wh_alloc(1, sizeof *lattice);
    if (!lattice)
        return WH_ERROR_MEMORY;
    const size_t rows = lattice->rows = wh_table_rows(table);
    const double *values[AXES];
    double *nodes[AXES];
    for (int axis = 0; axis < AXES; axis++) {
        values[axis] = wh_table_find(table, axis_names[axis]);
        lattice->nodes[axis] = nodes[axis] =
            values[axis] ? WH_TAKE(&lattice->memory, double, rows) : NULL;
        lattice->size[axis] = 1;
        WH_TRY(lattice->memory.status);
        if (!nodes[axis] && axis < 2)
            return WH_FAIL(WH_ERROR_FORMAT, "it has no column '%s'", axis_names[axis]);
        if (!nodes[axis])
            continue;
        for (size_t row = 0; row < rows; row++)
            if (!isfinite(values[axis][row]))
                return WH_FAIL(WH_ERROR_FORMAT, "row %zu has no %s", row + 1, axis_names[axis]);
        lattice->size[axis] = distinct(values[axis], rows, nodes[axis]);
    }
    for (int axis = 0; axis < TIME && mended && node_count(lattice) > rows; axis++)
        if (nodes[axis])
            lattice->size[axis] = merge_close(nodes[axis], lattice->size[axis]);
    for (int axis = 0; axis < TIME && mended && node_count(lattice) > rows; axis++)
        if (nodes[axis])
            lattice->size[axis] = fill_gaps(nodes[axis], lattice->size[axis], rows);
    WH_TRY(place_rows(lattice, values, least_fill));
    /* Mending must not pull scattered points onto a grid: its lines need several rows each. */
    if (node_count(lattice) > rows && rows < lattice->size[0] + lattice->size[1] - 1)
        return WH_FAIL(WH_ERROR_FORMAT, "its %zu rows are scattered", rows);
    *result = WH_RELEASE(lattice);
    return WH_OK;
}

wh_status wh_lattice_find(const wh_table *table, double least_fill, wh_lattice **lattice)
{
    if (wh_table_rows(table) == 0)
        return WH_FAIL(WH_ERROR_FORMAT, "it has no rows");
    const wh_status status = find(table, least_fill, true, lattice);
    return status == WH_ERROR_FORMAT ? find(table, least_fill, false, lattice) : status;
}

void wh_lattice_free(wh_lattice *lattice)
{
    if (lattice)
        arena_free(&lattice->memory);
    wh_free(lattice);
}

size_t wh_lattice_frames(const wh_lattice *lattice)
{
    return lattice->size[TIME];
}

double wh_lattice_time(const wh_lattice *lattice, size_t frame)
{
    return lattice->nodes[TIME] && frame < lattice->size[TIME] ? lattice->nodes[TIME][frame] : NAN;
}

wh_status wh_lattice_field(const wh_lattice *lattice, const wh_table *table, size_t frame,
                           wh_field **result)
{
    if (wh_table_rows(table) != lattice->rows || frame >= lattice->size[TIME])
        return WH_FAIL(WH_ERROR_ARGUMENT, "this table or frame is not the lattice's");
    const size_t *size = lattice->size;
    const wh_grid grid = {lattice->nodes[2] ? 3 : 2,
                          {size[0], size[1], size[2]},
                          {lattice->nodes[0], lattice->nodes[1], lattice->nodes[2]}};
    WH_OWNED(wh_field) field = NULL;
    WH_TRY(wh_field_new(&grid, &field));
    wh_field_about(field)->time = wh_lattice_time(lattice, frame);
    const size_t count = wh_grid_count(&grid), *row_at = lattice->row_at + frame * count;
    for (size_t column = 0; column < wh_table_columns(table); column++) {
        const char *name = wh_table_name(table, column);
        if (!name[1] && strchr("xyzt", name[0]))
            continue;
        const double *from = wh_array_doubles(wh_table_array(table, column));
        const bool is_valid = strcmp(name, "valid") == 0;
        double *to;
        WH_TRY(wh_field_add(field, name, is_valid ? "1" : wh_table_unit(table, column), &to));
        for (size_t node = 0; node < count; node++)
            to[node] = row_at[node] ? from[row_at[node] - 1] : is_valid ? 0 : NAN;
    }
    *result = WH_RELEASE(field);
    return WH_OK;
}
