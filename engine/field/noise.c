/* The variance of white noise on a smooth signal. */
#include <math.h>

#include "field/support.h"

wh_status grid_noise_variance(const wh_grid *grid, const double *f, double *variance)
{
    enum { ENOUGH = 8192 }; /* differences, which give the median to a few per cent */
    const size_t nx = grid->size[0], rows = wh_grid_count(grid) / nx;
    const size_t skip = WH_MAX(wh_grid_count(grid) / ENOUGH, 1);
    WH_SCRATCH(scratch);
    double *work = WH_TAKE(&scratch, double, rows *(nx / skip + 1));
    WH_TRY(scratch.status);
    size_t found = 0;
    for (size_t row = 0; row < rows; row++, f += nx) {
        const size_t j = row % grid->size[1]; /* the same nodes with y up or down */
        for (size_t i = WH_MIN(j, grid->size[1] - 1 - j) % skip; i + 4 < nx; i += skip) {
            const double fourth = f[i] - 4 * f[i + 1] + 6 * f[i + 2] - 4 * f[i + 3] + f[i + 4];
            if (isfinite(fourth))
                work[found++] = fourth * fourth;
        }
    }
    const double gain = 70, median_of_chi_square = 0.455;
    *variance = found ? select_rank(work, found, found / 2) / (gain * median_of_chi_square) : 0;
    return WH_OK;
}
