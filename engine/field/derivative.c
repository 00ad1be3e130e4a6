/* First derivatives: the slope of the polynomial through the nearest unbroken run of nodes. */
#include <math.h>

#include "field/axis.h"
#include "field/support.h"

/* p'(x[at]) = sum over j of (f[j] - f[at]) L_j'(x[at]), with Lagrange's basis L. */
static double polynomial_slope(const double *x, const double *f, size_t stride, size_t count,
                               size_t at)
{
    double slope = 0;
    for (size_t j = 0; j < count; j++)
        if (j != at)
            slope += (f[j * stride] - f[at * stride]) * lagrange_slope(x, count, j, at);
    return slope;
}

static double slope_at(const double *x, const double *line, size_t stride, size_t size, size_t i,
                       size_t order)
{
    if (!isfinite(line[i * stride]))
        return NAN;
    size_t first = i, last = i;
    while (last - first < order) {
        const bool left = first > 0 && isfinite(line[(first - 1) * stride]);
        const bool right = last + 1 < size && isfinite(line[(last + 1) * stride]);
        if (!left && !right)
            break;
        first -= left;
        last += right && last - first < order;
    }
    if (first == last)
        return NAN;
    return polynomial_slope(x + first, line + first * stride, stride, last - first + 1, i - first);
}

/* The weights where no node is missing. Unused ones are 0, on the node itself. */
typedef struct {
    ptrdiff_t offset[4];
    double weight[4];
} slope_stencil;

enum { BLOCK = 64 }; /* nodes of the axis whose weights are held at once */

static slope_stencil whole_stencil(const double *x, size_t size, size_t stride, size_t i,
                                   size_t order)
{
    const size_t count = WH_MIN(order + 1, size),
                 first = WH_MIN(i - WH_MIN(i, order / 2), size - count);
    slope_stencil stencil = {{0}, {0}};
    for (size_t j = 0, k = 0; j < count; j++)
        if (first + j != i) {
            stencil.offset[k] = ((ptrdiff_t)(first + j) - (ptrdiff_t)i) * (ptrdiff_t)stride;
            stencil.weight[k++] = lagrange_slope(x + first, count, j, i - first);
        }
    return stencil;
}

static inline void apply(const slope_stencil *s, const double *f, size_t count,
                         double *restrict slopes)
{
    const double *a = f + s->offset[0], *b = f + s->offset[1], *c = f + s->offset[2],
                 *d = f + s->offset[3];
    for (size_t k = 0; k < count; k++)
        slopes[k] = (a[k] - f[k]) * s->weight[0] + (b[k] - f[k]) * s->weight[1] +
                    (c[k] - f[k]) * s->weight[2] + (d[k] - f[k]) * s->weight[3];
}

void wh_grid_differentiate(const wh_grid *grid, const double *values, int axis, int order,
                           double *slopes)
{
    const size_t count = wh_grid_count(grid), size = grid->size[axis];
    const size_t stride = axis == 0 ? 1 : grid->size[0] * (axis == 1 ? 1 : grid->size[1]);
    const size_t reach = order > 2 ? 4 : 2;
#pragma omp parallel for num_threads(loop_threads()) if (count > 16384)
    for (size_t start = 0; start < size; start += BLOCK) {
        const size_t end = WH_MIN(start + BLOCK, size);
        slope_stencil stencils[BLOCK];
        for (size_t i = start; i < end; i++)
            stencils[i - start] = whole_stencil(grid->axis[axis], size, stride, i, reach);
        for (size_t line = 0; line < count; line += size * stride) {
            for (size_t i = start; i < end; i++)
                apply(&stencils[i - start], values + line + i * stride, stride,
                      slopes + line + i * stride);
            for (size_t i = start, n = line + start * stride; i < end; i++)
                for (size_t k = 0; k < stride; k++, n++)
                    if (size < 2 || !isfinite(slopes[n]))
                        slopes[n] =
                            slope_at(grid->axis[axis], values + line + k, stride, size, i, reach);
        }
    }
}
