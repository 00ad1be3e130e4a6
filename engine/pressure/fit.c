#include "pressure/fit.h"

#include <lapacke.h>
#include <math.h>

#include "field/axis.h"

#include "whorl/pressure.h"

enum { TERMS = 10, WALL_REACH = 4 };
static const double RIDGE = 1e-9; /* lowers the degree where the nodes cannot carry it */

static void add_once(fit_stencil *stencil, const double *values, size_t node)
{
    for (size_t k = 0; k < stencil->count; k++)
        if (stencil->node[k] == node)
            return;
    if (isfinite(values[node]))
        stencil->node[stencil->count++] = node;
}

static void gather(const wh_grid *grid, const double *values, size_t seed, fit_stencil *stencil)
{
    *stencil = (fit_stencil){.count = 1, .node = {seed}};
    size_t visited = 0;
    for (int step = 0; step < FIT_STEPS; step++)
        for (const size_t front = stencil->count; visited < front; visited++)
            for (int axis = 0; axis < 2; axis++) {
                const size_t node = stencil->node[visited], stride = grid_stride(grid, axis);
                const size_t i = node / stride % grid->size[axis];
                if (i > 0)
                    add_once(stencil, values, node - stride);
                if (i + 1 < grid->size[axis])
                    add_once(stencil, values, node + stride);
            }
}

static double cell_size(const wh_grid *grid, int axis, size_t node)
{
    if (grid->size[axis] < 2)
        return 1;
    const size_t i =
        WH_MIN(node / grid_stride(grid, axis) % grid->size[axis], grid->size[axis] - 2);
    return grid->axis[axis][i + 1] - grid->axis[axis][i];
}

void fit_weights(const wh_grid *grid, const double *values, size_t seed, const double *point,
                 fit_stencil *stencil)
{
    gather(grid, values, seed, stencil);
    double rows[FIT_MOST][TERMS], normal[TERMS][TERMS] = {{0}}, first[TERMS] = {1};
    for (size_t k = 0; k < stencil->count; k++) {
        double at[2];
        plane_point(grid, stencil->node[k], at);
        const double x = (at[0] - point[0]) / cell_size(grid, 0, seed);
        const double y = (at[1] - point[1]) / cell_size(grid, 1, seed);
        const double terms[] = {1,     x,         y,         x * x,     x * y,
                                y * y, x * x * x, x * x * y, x * y * y, y * y * y};
        const double weight = pow(0.25 + x * x + y * y, -4); /* the nearest nodes decide */
        for (int i = 0; i < TERMS; i++) {
            rows[k][i] = weight * terms[i];
            for (int j = 0; j < TERMS; j++)
                normal[i][j] += rows[k][i] * terms[j];
        }
    }
    for (int i = 1; i < TERMS; i++)
        normal[i][i] += RIDGE * normal[0][0] * (i < 3 ? 1e-3 : 1);
    const bool failed =
        LAPACKE_dposv(LAPACK_COL_MAJOR, 'L', TERMS, 1, *normal, TERMS, first, TERMS);
    for (size_t k = 0; k < stencil->count; k++) {
        stencil->weight[k] = failed && k == 0;
        for (int i = 0; i < TERMS && !failed; i++)
            stencil->weight[k] += first[i] * rows[k][i];
    }
}

/* The nearest node with a value on the normal's side, or SIZE_MAX. */
static size_t nearest_value(const wh_grid *grid, const double *values, const double *point,
                            const double *normal)
{
    size_t near[2] = {0}, seed = SIZE_MAX;
    for (int axis = 0; axis < 2; axis++) {
        const double *nodes = grid->axis[axis];
        if (!(point[axis] >= nodes[0] && point[axis] <= nodes[grid->size[axis] - 1]))
            return SIZE_MAX;
        near[axis] = axis_nodes_below(nodes, grid->size[axis], point[axis]);
    }
    double least = INFINITY, at[2];
    for (size_t j = near[1] - WH_MIN(near[1], WALL_REACH); j < near[1] + WALL_REACH; j++)
        for (size_t i = near[0] - WH_MIN(near[0], WALL_REACH); i < near[0] + WALL_REACH; i++) {
            const size_t node = j * grid->size[0] + i;
            if (i >= grid->size[0] || j >= grid->size[1] || !isfinite(values[node]))
                continue;
            plane_point(grid, node, at);
            const double dx = at[0] - point[0], dy = at[1] - point[1];
            if (dx * normal[0] + dy * normal[1] >= 0 && hypot(dx, dy) < least) {
                least = hypot(dx, dy);
                seed = node;
            }
        }
    return seed;
}

double wh_wall_gap(const wh_grid *grid, const double *values, const double *point,
                   const double *normal)
{
    const size_t seed = nearest_value(grid, values, point, normal);
    if (seed == SIZE_MAX)
        return INFINITY;
    double at[2];
    plane_point(grid, seed, at);
    return hypot((at[0] - point[0]) / cell_size(grid, 0, seed),
                 (at[1] - point[1]) / cell_size(grid, 1, seed));
}

double wh_wall_value(const wh_grid *grid, const double *values, const double *point,
                     const double *normal)
{
    const size_t seed = nearest_value(grid, values, point, normal);
    if (seed == SIZE_MAX)
        return NAN;
    fit_stencil stencil;
    fit_weights(grid, values, seed, point, &stencil);
    double value = 0;
    for (size_t k = 0; k < stencil.count; k++)
        value += stencil.weight[k] * values[stencil.node[k]];
    return value;
}
