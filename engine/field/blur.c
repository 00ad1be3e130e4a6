/* A running mean along each axis, twice over, which weighs nodes by a triangle. */
#include <string.h>

#include "field/support.h"

static void mean_along(const wh_grid *grid, int axis, size_t radius, const double *from, double *to)
{
    const size_t count = wh_grid_count(grid), size = grid->size[axis],
                 stride = grid_stride(grid, axis);
    for (size_t line = 0; line < count; line += size * stride)
        for (size_t i = 0; i < size; i++) {
            const size_t first = i - WH_MIN(i, radius), last = WH_MIN(i + radius, size - 1);
            const double weight = 1 / (double)(last - first + 1);
            double *restrict row = memset(to + line + i * stride, 0, stride * sizeof *to);
            for (size_t j = first; j <= last; j++)
                for (size_t k = 0; k < stride; k++)
                    row[k] += weight * from[line + j * stride + k];
        }
}

wh_status grid_blur(const wh_grid *grid, const double *values, size_t radius, double *blurred)
{
    WH_SCRATCH(scratch);
    double *between = WH_TAKE(&scratch, double, wh_grid_count(grid));
    WH_TRY(scratch.status);
    for (int axis = 0; axis < grid->rank; axis++) {
        mean_along(grid, axis, radius, axis ? blurred : values, between);
        mean_along(grid, axis, radius, between, blurred);
    }
    return WH_OK;
}
