/* Grids, and fields on them. */
#include <math.h>
#include <string.h>

#include "field/support.h"

struct wh_field {
    wh_grid grid;
    wh_field_info info;
    wh_table *components;
    memory_arena axes;
};

size_t wh_grid_count(const wh_grid *grid)
{
    return size_product(size_product(grid->size[0], grid->size[1]),
                        grid->rank == 3 ? grid->size[2] : 1);
}

static double mean_spacing(const wh_grid *grid, int axis)
{
    const size_t last = grid->size[axis] - 1;
    return last == 0 ? 1 : (grid->axis[axis][last] - grid->axis[axis][0]) / (double)last;
}

bool wh_grid_equal(const wh_grid *a, const wh_grid *b)
{
    if (a->rank != b->rank)
        return false;
    for (int axis = 0; axis < a->rank; axis++) {
        if (a->size[axis] != b->size[axis])
            return false;
        const double tolerance = 1e-6 * mean_spacing(a, axis);
        for (size_t i = 0; i < a->size[axis]; i++)
            if (fabs(a->axis[axis][i] - b->axis[axis][i]) > tolerance)
                return false;
    }
    return true;
}

wh_status wh_grid_spacing(const wh_grid *grid, int axis, double *spacing)
{
    const double *nodes = grid->axis[axis], step = mean_spacing(grid, axis);
    for (size_t i = 0; i < grid->size[axis]; i++)
        if (fabs(nodes[i] - nodes[0] - (double)i * step) > 0.01 * step)
            return WH_FAIL(WH_ERROR_ARGUMENT,
                           "the grid must be evenly spaced, but is not at %c = %g", "xyz"[axis],
                           nodes[i]);
    *spacing = step;
    return WH_OK;
}

static wh_status check_rank(int rank)
{
    if (rank != 2 && rank != 3)
        return WH_FAIL(WH_ERROR_ARGUMENT, "a grid has 2 or 3 axes, not %d", rank);
    return WH_OK;
}

static wh_status check_axis(const wh_grid *grid, int axis)
{
    const double *nodes = grid->axis[axis];
    if (grid->size[axis] == 0)
        return WH_FAIL(WH_ERROR_ARGUMENT, "the %c axis has no nodes", "xyz"[axis]);
    for (size_t i = 0; i < grid->size[axis]; i++)
        if (!isfinite(nodes[i]) || (i > 0 && nodes[i] <= nodes[i - 1]))
            return WH_FAIL(WH_ERROR_ARGUMENT,
                           "the %c axis must be finite and increase, but node %zu is %g",
                           "xyz"[axis], i + 1, nodes[i]);
    return WH_OK;
}

wh_status wh_field_new(const wh_grid *grid, wh_field **result)
{
    static const double plane = 0;
    WH_TRY(check_rank(grid->rank));
    WH_OWNED(wh_field) field = wh_alloc(1, sizeof *field);
    if (!field)
        return WH_ERROR_MEMORY;
    field->info = (wh_field_info){.time = NAN, .dt = NAN, .image_height = NAN};
    field->grid = (wh_grid){grid->rank, {1, 1, 1}, {NULL, NULL, &plane}};
    wh_shape shape = {.rank = grid->rank};
    for (int axis = 0; axis < grid->rank; axis++) {
        WH_TRY(check_axis(grid, axis));
        const size_t size = grid->size[axis];
        double *nodes = WH_TAKE(&field->axes, double, size);
        WH_TRY(field->axes.status);
        field->grid.axis[axis] = memcpy(nodes, grid->axis[axis], size * sizeof *nodes);
        field->grid.size[axis] = shape.size[grid->rank - 1 - axis] = size;
    }
    WH_TRY(table_new_shaped(shape, &field->components));
    *result = WH_RELEASE(field);
    return WH_OK;
}

wh_status wh_field_new_even(int rank, const size_t *size, const double *origin,
                            const double *spacing, wh_field **field)
{
    WH_TRY(check_rank(rank));
    WH_SCRATCH(scratch);
    wh_grid grid = {.rank = rank};
    for (int axis = 0; axis < rank; axis++) {
        double *nodes = WH_TAKE(&scratch, double, size[axis]);
        WH_TRY(scratch.status);
        for (size_t i = 0; i < size[axis]; i++)
            nodes[i] = origin[axis] + (double)i * spacing[axis];
        grid.size[axis] = size[axis];
        grid.axis[axis] = nodes;
    }
    return wh_field_new(&grid, field);
}

void field_inherit(wh_field *field, const wh_field *model)
{
    field->info = model->info;
    table_inherit(field->components, model->components);
}

wh_status wh_field_new_like(const wh_field *model, wh_field **field)
{
    WH_TRY(wh_field_new(&model->grid, field));
    field_inherit(*field, model);
    return WH_OK;
}

wh_status wh_field_copy(const wh_field *source, wh_field **result)
{
    WH_OWNED(wh_field) copy = NULL;
    WH_TRY(wh_field_new_like(source, &copy));
    const wh_table *from = source->components;
    for (size_t c = 0; c < wh_table_columns(from); c++) {
        WH_OWNED(wh_array) values = NULL;
        WH_TRY(wh_array_copy(wh_table_array(from, c), WH_FLOAT64, &values));
        WH_TRY(
            wh_table_put(copy->components, wh_table_name(from, c), wh_table_unit(from, c), values));
    }
    *result = WH_RELEASE(copy);
    return WH_OK;
}

void wh_field_free(wh_field *field)
{
    if (!field)
        return;
    wh_table_free(field->components);
    arena_free(&field->axes);
    wh_free(field);
}

const wh_grid *wh_field_grid(const wh_field *field)
{
    return &field->grid;
}

wh_field_info *wh_field_about(const wh_field *field)
{
    return (wh_field_info *)&field->info;
}

wh_table *wh_field_components(const wh_field *field)
{
    return field->components;
}

wh_status wh_field_add(wh_field *field, const char *name, const char *unit, double **values)
{
    return wh_table_add(field->components, name, unit, values);
}

double *wh_field_find(const wh_field *field, const char *name)
{
    return wh_table_find(field->components, name);
}

wh_status wh_field_require(const wh_field *field, const char *name, const double **values)
{
    return wh_table_require(field->components, name, values);
}

const char *wh_field_unit(const wh_field *field, const char *name)
{
    const ptrdiff_t column = wh_table_index(field->components, name);
    return column < 0 ? "" : wh_table_unit(field->components, (size_t)column);
}

int wh_field_handedness(const wh_field *field)
{
    return field->info.frame == WH_FRAME_IMAGE ? -1 : 1;
}

wh_status grid_keep(const wh_grid *grid, memory_arena *memory, wh_grid *copy)
{
    *copy = *grid;
    for (int axis = 0; axis < grid->rank; axis++) {
        double *nodes = WH_TAKE(memory, double, grid->size[axis]);
        WH_TRY(memory->status);
        copy->axis[axis] = memcpy(nodes, grid->axis[axis], grid->size[axis] * sizeof *nodes);
    }
    return memory->status;
}
