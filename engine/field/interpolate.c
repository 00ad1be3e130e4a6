/* Interpolation by products of Lagrange polynomials through 4, 2 or 1 nodes along each axis. */
#include <math.h>
#include <string.h>

#include "field/axis.h"
#include "field/support.h"

WH_SCHEMA(sample,
          WH_CHOICE(wh_sample_options, method, WH_SAMPLE_CUBIC, "cubic|linear|nearest",
                    "of interpolation; beside a gap the order falls"),
          WH_BOOLEAN(wh_sample_options, clamp, false,
                     "points outside the grid take the value at its edge, not NaN"))

typedef struct {
    size_t first, count;
    double weight[4];
} stencil;

static stencil stencil_at(const double *nodes, size_t size, double x, size_t width)
{
    if (size == 1)
        return (stencil){0, 1, {1}};
    const size_t cell = axis_cell(nodes, size, x);
    const double share = (x - nodes[cell]) / (nodes[cell + 1] - nodes[cell]);
    if (width == 1 || share < 1e-12 || share > 1 - 1e-12)
        return (stencil){cell + (share > 0.5), 1, {1}};
    if (width == 2 || size == 2)
        return (stencil){cell, 2, {1 - share, share}};
    stencil s = {.count = WH_MIN(size, 4)};
    s.first = WH_MIN(cell - (cell > 0), size - s.count);
    for (size_t j = 0; j < s.count; j++)
        s.weight[j] = lagrange_weight(nodes + s.first, s.count, j, x);
    return s;
}

/* The weighted mean of the nodes that have a value, and whether all of them have. */
static bool blend(const wh_grid *grid, const double *values, const double *point, size_t width,
                  double *mean)
{
    stencil s[3] = {[2] = {0, 1, {1}}};
    for (int axis = 0; axis < grid->rank; axis++)
        s[axis] = stencil_at(grid->axis[axis], grid->size[axis], point[axis], width);
    double sum = 0, missing = 0;
    bool whole = true;
    for (size_t k = 0; k < s[2].count; k++)
        for (size_t j = 0; j < s[1].count; j++) {
            const size_t row = (s[2].first + k) * grid->size[1] + s[1].first + j;
            const double *line = values + row * grid->size[0] + s[0].first;
            for (size_t i = 0; i < s[0].count; i++) {
                const double weight = s[2].weight[k] * s[1].weight[j] * s[0].weight[i];
                if (isnan(line[i])) {
                    missing += weight;
                    whole = false;
                } else {
                    sum += weight * line[i];
                }
            }
        }
    *mean = missing == 1 ? NAN : sum / (1 - missing);
    return whole;
}

/* Whether the point is on the grid, or may be moved there. */
static bool place_on_grid(const wh_grid *grid, const double *point, bool clamp, double *at)
{
    for (int axis = 0; axis < grid->rank; axis++) {
        const double low = grid->axis[axis][0], high = grid->axis[axis][grid->size[axis] - 1];
        const double slack = clamp ? INFINITY : 1e-9 * (high - low);
        if (!(point[axis] >= low - slack && point[axis] <= high + slack))
            return false;
        at[axis] = WH_CLAMP(point[axis], low, high);
    }
    return true;
}

static void shift_along(const wh_grid *grid, int axis, const stencil *stencils, const double *from,
                        double *restrict to)
{
    const size_t count = wh_grid_count(grid), size = grid->size[axis],
                 stride = grid_stride(grid, axis);
    for (size_t line = 0; line < count; line += size * stride)
        for (size_t i = 0; i < size; i++, to += stride) {
            const double *f = from + line + stencils[i].first * stride, *w = stencils[i].weight;
            const size_t last = stencils[i].count - 1; /* unused weights are 0, on the last node */
            const double *b = f + WH_MIN(1, last) * stride, *c = f + WH_MIN(2, last) * stride,
                         *d = f + last * stride;
            for (size_t k = 0; k < stride; k++)
                to[k] = w[0] * f[k] + w[1] * b[k] + w[2] * c[k] + w[3] * d[k];
        }
}

wh_status grid_shift(const wh_grid *grid, const double *values, const double *shift,
                     double *shifted)
{
    WH_SCRATCH(scratch);
    double *between = WH_TAKE(&scratch, double, wh_grid_count(grid));
    for (int axis = 0; axis < grid->rank; axis++) {
        const size_t size = grid->size[axis];
        const double *nodes = grid->axis[axis], slack = 1e-9 * (nodes[size - 1] - nodes[0]);
        stencil *stencils = WH_TAKE(&scratch, stencil, size);
        WH_TRY(scratch.status);
        for (size_t i = 0; i < size; i++) {
            const double x = nodes[i] + shift[axis],
                         on_axis = WH_CLAMP(x, nodes[0], nodes[size - 1]);
            stencils[i] = fabs(x - on_axis) <= slack ? stencil_at(nodes, size, on_axis, 4)
                                                     : (stencil){0, 1, {NAN}};
        }
        double *to = (grid->rank - axis) % 2 ? shifted : between;
        shift_along(grid, axis, stencils, values, to);
        values = to;
    }
    return WH_OK;
}

double wh_grid_interpolate(const wh_grid *grid, const double *values, const double *point,
                           const wh_sample_options *options)
{
    double at[3] = {0}, value, nearest;
    if (!place_on_grid(grid, point, options->clamp, at))
        return NAN;
    if (options->method == WH_SAMPLE_CUBIC && blend(grid, values, at, 4, &value))
        return value;
    if (blend(grid, values, at, options->method == WH_SAMPLE_NEAREST ? 1 : 2, &value))
        return value;
    return blend(grid, values, at, 1, &nearest) ? value : NAN;
}

/* Either a list of points, or the nodes of a grid. */
typedef struct {
    const wh_grid *grid;
    const double *coordinate[3];
} targets;

static void target_point(const targets *to, size_t n, double *point)
{
    for (int axis = 0; axis < 3 && to->coordinate[axis]; axis++) {
        point[axis] = to->coordinate[axis][to->grid ? n % to->grid->size[axis] : n];
        n /= to->grid ? to->grid->size[axis] : 1;
    }
}

static wh_status sample_components(const wh_field *field, const targets *to,
                                   const wh_sample_options *options, wh_table *result)
{
    WH_TRY(wh_options_check(&wh_sample_schema, options));
    const wh_table *from = wh_field_components(field);
    const wh_grid *grid = wh_field_grid(field);
    const size_t count = wh_table_rows(result);
    for (size_t c = 0; c < wh_table_columns(from); c++) {
        WH_SCRATCH(scratch);
        const char *name = wh_table_name(from, c);
        const bool is_mask = strcmp(name, "mask") == 0;
        const bool is_flag = is_mask || strcmp(name, "valid") == 0;
        const double *values = wh_table_find(from, name);
        wh_sample_options own = *options;
        if (!is_flag && own.method == WH_SAMPLE_NEAREST) /* each value keeps its own flag */
            WH_TRY(field_outside_mask(field, name, &scratch, &values));
        else if (!is_flag)
            WH_TRY(field_filled(field, name, &scratch, &values));
        else if (own.method != WH_SAMPLE_NEAREST)
            own.method = is_mask ? WH_SAMPLE_NEAREST : WH_SAMPLE_LINEAR;
        double *samples;
        WH_TRY(wh_table_add(result, name, wh_table_unit(from, c), &samples));
#pragma omp parallel for num_threads(loop_threads()) if (count > 4096)
        for (size_t n = 0; n < count; n++) {
            double point[3] = {0};
            target_point(to, n, point);
            const double value = wh_grid_interpolate(grid, values, point, &own);
            samples[n] = is_flag ? value > 1 - 1e-9 : value;
        }
        WH_TRY(wh_interrupt_check());
    }
    return WH_OK;
}

wh_status wh_field_sample(const wh_field *field, const wh_table *points,
                          const wh_sample_options *options, wh_table **result)
{
    WH_OWNED(wh_table) samples = NULL;
    WH_TRY(wh_table_new(wh_table_rows(points), &samples));
    table_inherit(samples, wh_field_components(field));
    targets to = {0};
    for (int axis = 0; axis < wh_field_grid(field)->rank; axis++) {
        const char name[] = {(char)('x' + axis), '\0'};
        double *copy;
        WH_TRY(wh_table_require(points, name, &to.coordinate[axis]));
        WH_TRY(wh_table_add(samples, name, wh_field_about(field)->length_unit, &copy));
        memcpy(copy, to.coordinate[axis], wh_table_rows(points) * sizeof *copy);
    }
    WH_TRY(sample_components(field, &to, options, samples));
    *result = WH_RELEASE(samples);
    return WH_OK;
}

wh_status wh_field_resample(const wh_field *field, const wh_grid *grid,
                            const wh_sample_options *options, wh_field **result)
{
    if (grid->rank != wh_field_grid(field)->rank)
        return WH_FAIL(WH_ERROR_ARGUMENT, "a field with %d axes cannot go to a grid with %d",
                       wh_field_grid(field)->rank, grid->rank);
    WH_OWNED(wh_field) resampled = NULL;
    WH_TRY(wh_field_new(grid, &resampled));
    field_inherit(resampled, field);
    const targets to = {grid,
                        {grid->axis[0], grid->axis[1], grid->rank == 3 ? grid->axis[2] : NULL}};
    WH_TRY(sample_components(field, &to, options, wh_field_components(resampled)));
    *result = WH_RELEASE(resampled);
    return WH_OK;
}
