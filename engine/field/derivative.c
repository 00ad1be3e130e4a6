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

void wh_grid_differentiate(const wh_grid *grid, const double *values, int axis, int order,
                           double *slopes)
{
    const size_t count = wh_grid_count(grid), size = grid->size[axis];
    const size_t stride = axis == 0 ? 1 : grid->size[0] * (axis == 1 ? 1 : grid->size[1]);
#pragma omp parallel for num_threads(loop_threads()) if (count > 16384)
    for (size_t n = 0; n < count; n++) {
        const size_t i = n / stride % size;
        slopes[n] =
            slope_at(grid->axis[axis], values + n - i * stride, stride, size, i, order > 2 ? 4 : 2);
    }
}
