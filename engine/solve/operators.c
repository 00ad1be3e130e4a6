/* Differences and interpolation on a masked grid, and linear elements, as sparse matrices. */
#include <math.h>

#include "field/axis.h"
#include "solve/rows.h"

typedef struct {
    const wh_grid *grid;
    wh_array *flags;
    const double *mask;
    size_t count, stride[3];
} masked_grid;

static void masked_grid_close(masked_grid *own)
{
    wh_array_free(own->flags);
}

#define MASKED_GRID(name) __attribute__((cleanup(masked_grid_close))) masked_grid name = {0}

static wh_status masked_grid_open(const wh_grid *grid, const wh_array *mask, masked_grid *own)
{
    *own = (masked_grid){
        grid, NULL, NULL, wh_grid_count(grid), {1, grid->size[0], grid->size[0] * grid->size[1]}};
    if (!mask)
        return WH_OK;
    wh_shape shape = {.rank = grid->rank};
    for (int axis = 0; axis < grid->rank; axis++)
        shape.size[axis] = grid->size[grid->rank - 1 - axis];
    if (!wh_shape_equal(mask->shape, shape))
        return WH_FAIL(WH_ERROR_ARGUMENT, "the mask must be %s like the grid, not %s",
                       shape_text(shape).text, shape_text(mask->shape).text);
    WH_TRY(array_packed(mask, WH_FLOAT64, &own->flags));
    own->mask = wh_array_doubles(own->flags);
    return WH_OK;
}

static bool is_open(const masked_grid *own, size_t node)
{
    return !own->mask || own->mask[node] == 0;
}

/* The slope at x[at] of the polynomial that is 1 at x[k] and 0 at the other nodes. */
static double slope_weight(const double *x, size_t count, size_t k, size_t at)
{
    double own = 0;
    for (size_t j = 0; k == at && j < count; j++)
        own -= j == at ? 0 : lagrange_slope(x, count, j, at);
    return k == at ? own : lagrange_slope(x, count, k, at);
}

wh_status wh_operator_derivative(const wh_grid *grid, const wh_array *mask, int axis,
                                 wh_sparse **matrix)
{
    if (axis < 0 || axis >= grid->rank)
        return WH_FAIL(WH_ERROR_ARGUMENT, "the grid has only %d axes", grid->rank);
    MASKED_GRID(own);
    WH_TRY(masked_grid_open(grid, mask, &own));
    WH_TRY(rows_new(own.count, own.count, 3 * own.count, matrix));
    const size_t stride = own.stride[axis], size = grid->size[axis];
    for (size_t node = 0; node < own.count; rows_end(*matrix, node++)) {
        const size_t i = node / stride % size;
        size_t before = 0, after = 0;
        while (before < 2 && before < i && is_open(&own, node - (before + 1) * stride))
            before++;
        while (after < 2 && i + after + 1 < size && is_open(&own, node + (after + 1) * stride))
            after++;
        if (before && after)
            before = after = 1;
        const size_t count = before + after + 1;
        for (size_t k = 0; count > 1 && k < count && is_open(&own, node); k++)
            rows_append(*matrix, node + k * stride - before * stride,
                        slope_weight(grid->axis[axis] + i - before, count, k, before));
    }
    return WH_OK;
}

/* What a node's neighbours on either side along an axis weigh. End cells are as wide as their
 * spacing. */
static void neighbour_weights(const wh_grid *grid, int axis, size_t i, double *weights)
{
    const double *x = grid->axis[axis];
    const size_t n = grid->size[axis];
    if (n == 1) {
        weights[0] = weights[1] = 0;
        return;
    }
    const double even = (x[n - 1] - x[0]) / (double)(n - 1);
    double gaps[] = {i > 0 ? x[i] - x[i - 1] : x[1] - x[0],
                     i + 1 < n ? x[i + 1] - x[i] : x[i] - x[i - 1]};
    for (int side = 0; side < 2;
         side++) /* so that an even grid's matrix is symmetric to the last bit */
        gaps[side] = fabs(gaps[side] - even) < 1e-9 * even ? even : gaps[side];
    for (int side = 0; side < 2; side++)
        weights[side] = 2 / (gaps[side] * (gaps[0] + gaps[1]));
}

wh_status wh_operator_laplacian(const wh_grid *grid, const wh_array *mask, bool fixed_mask,
                                bool fixed_edges, wh_sparse **matrix)
{
    MASKED_GRID(own);
    WH_TRY(masked_grid_open(grid, mask, &own));
    WH_TRY(rows_new(own.count, own.count, (size_t)(2 * grid->rank + 1) * own.count, matrix));
    for (size_t node = 0; node < own.count; rows_end(*matrix, node++)) {
        double weights[3][2] = {{0}}, centre = is_open(&own, node) ? 0 : -1;
        for (int axis = 0; axis < grid->rank && is_open(&own, node); axis++) {
            const size_t stride = own.stride[axis], i = node / stride % grid->size[axis];
            neighbour_weights(grid, axis, i, weights[axis]);
            for (int side = 0; side < 2; side++) {
                const bool edge = side ? i + 1 == grid->size[axis] : i == 0;
                const bool linked = !edge && is_open(&own, side ? node + stride : node - stride);
                if (linked || (edge ? fixed_edges : fixed_mask))
                    centre -= weights[axis][side];
                weights[axis][side] *= linked;
            }
        }
        for (int axis = 2; axis >= 0; axis--)
            if (weights[axis][0] != 0)
                rows_append(*matrix, node - own.stride[axis], weights[axis][0]);
        rows_append(*matrix, node, centre);
        for (int axis = 0; axis < 3; axis++)
            if (weights[axis][1] != 0)
                rows_append(*matrix, node + own.stride[axis], weights[axis][1]);
    }
    return WH_OK;
}

/* Appends a point's weights, shared out among the open corners of its cell. False if it has none.
 */
static bool append_point(const masked_grid *own, const double *point, wh_sparse *matrix)
{
    const wh_grid *grid = own->grid;
    size_t corner = 0, first = matrix->count;
    double shares[3] = {0}, total = 0;
    for (int axis = 0; axis < grid->rank; axis++) {
        const double *x = grid->axis[axis];
        const size_t n = grid->size[axis];
        const double slack = 1e-9 * (x[n - 1] - x[0]);
        if (!(point[axis] >= x[0] - slack && point[axis] <= x[n - 1] + slack))
            return false;
        const size_t i = axis_cell(x, n, point[axis]);
        shares[axis] = n > 1 ? WH_CLAMP((point[axis] - x[i]) / (x[i + 1] - x[i]), 0, 1) : 0;
        corner += i * own->stride[axis];
    }
    for (unsigned bits = 0; bits < 1U << grid->rank; bits++) {
        size_t node = corner;
        double weight = 1;
        for (int axis = 0; axis < grid->rank; axis++) {
            node += (bits >> axis & 1) * own->stride[axis];
            weight *= bits >> axis & 1 ? shares[axis] : 1 - shares[axis];
        }
        if (weight > 0 && is_open(own, node))
            rows_append(matrix, node, weight), total += weight;
    }
    for (size_t k = first; k < matrix->count; k++)
        matrix->value[k] /= total;
    return total > 0;
}

static wh_status check_rows(const wh_array *rows, size_t width, const char *what, wh_array **packed)
{
    if (rows->shape.rank != 2 || rows->shape.size[1] != width)
        return WH_FAIL(WH_ERROR_ARGUMENT, "%s need rows of %zu values, not %s", what, width,
                       shape_text(rows->shape).text);
    return array_finite(rows, WH_FLOAT64, what, packed);
}

wh_status wh_operator_interpolation(const wh_grid *grid, const wh_array *mask,
                                    const wh_array *points, wh_sparse **result)
{
    MASKED_GRID(own);
    WH_OWNED(wh_array) places = NULL;
    WH_OWNED(wh_sparse) matrix = NULL;
    WH_TRY(masked_grid_open(grid, mask, &own));
    WH_TRY(check_rows(points, (size_t)grid->rank, "the points", &places));
    const size_t count = points->shape.size[0];
    WH_TRY(rows_new(count, own.count, count << grid->rank, &matrix));
    for (size_t k = 0; k < count; rows_end(matrix, k++)) {
        const double *point = wh_array_doubles(places) + k * (size_t)grid->rank;
        if (!append_point(&own, point, matrix))
            return WH_FAIL(WH_ERROR_ARGUMENT,
                           "point %zu, at x = %g and y = %g, lies outside the grid or in its mask",
                           k + 1, point[0], point[1]);
    }
    *result = WH_RELEASE(matrix);
    return WH_OK;
}

wh_status wh_operator_elements(const wh_array *points, const wh_array *corners, int base,
                               bool stiffness, wh_sparse **matrix)
{
    WH_OWNED(wh_array) places = NULL;
    WH_OWNED(wh_array) indices = NULL;
    WH_OWNED(wh_array) vertices = NULL;
    WH_OWNED(wh_array) rows = NULL;
    WH_OWNED(wh_array) columns = NULL;
    WH_OWNED(wh_array) values = NULL;
    WH_TRY(check_rows(points, 2, "the points", &places));
    WH_TRY(check_rows(corners, 3, "the triangles", &indices));
    WH_TRY(wh_array_take(places, indices, 0, base, &vertices));
    const wh_shape shape = {1, {3 * corners->count}};
    WH_TRY(array_unfilled(WH_FLOAT64, shape, &rows));
    WH_TRY(array_unfilled(WH_FLOAT64, shape, &columns));
    WH_TRY(array_unfilled(WH_FLOAT64, shape, &values));
    for (size_t t = 0; t < corners->count / 3; t++) {
        const double *v = wh_array_doubles(vertices) + 6 * t,
                     *corner = wh_array_doubles(indices) + 3 * t;
        const double dx[] = {v[4] - v[2], v[0] - v[4], v[2] - v[0]},
                     dy[] = {v[5] - v[3], v[1] - v[5], v[3] - v[1]};
        const double area =
            fabs(dx[0] * dy[1] - dx[1] * dy[0]) / 2; /* from the edges that face each corner */
        if (!(area > 0))
            return WH_FAIL(WH_ERROR_ARGUMENT, "triangle %zu has no area", t + 1);
        for (size_t k = 0, i = 0, j = 0; k < 9; k++, i = k / 3, j = k % 3) {
            wh_array_set(rows, 9 * t + k, corner[i]);
            wh_array_set(columns, 9 * t + k, corner[j]);
            wh_array_set(values, 9 * t + k,
                         stiffness ? (dx[i] * dx[j] + dy[i] * dy[j]) / (4 * area)
                                   : area / (i == j ? 6 : 12));
        }
    }
    return wh_sparse_new(points->shape.size[0], points->shape.size[0], rows, columns, values, base,
                         matrix);
}
