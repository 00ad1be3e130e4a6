/* Finite-time Lyapunov exponents: the logarithm of the flow map's greatest stretching, over time.
 */
#include <math.h>

#include "core/support.h"
#include "whorl/particles.h"

/* Of a symmetric matrix, by the trigonometric solution of its cubic. */
static double largest_eigenvalue(double m[3][3])
{
    const double mean = (m[0][0] + m[1][1] + m[2][2]) / 3;
    const double a = m[0][0] - mean, b = m[1][1] - mean, c = m[2][2] - mean;
    const double d = m[0][1], e = m[0][2], f = m[1][2];
    const double spread = sqrt((a * a + b * b + c * c + 2 * (d * d + e * e + f * f)) / 6);
    if (!(spread > 1e-14 * mean))
        return mean + spread;
    const double half = (a * (b * c - f * f) - d * (d * c - f * e) + e * (d * f - b * e)) /
                        (2 * spread * spread * spread);
    return mean + 2 * spread * cos(acos(WH_CLAMP(half, -1, 1)) / 3);
}

wh_status wh_lyapunov(const wh_grid *grid, const wh_particle *particles, double duration,
                      double *exponent)
{
    const size_t count = wh_grid_count(grid), rank = (size_t)grid->rank;
    WH_SCRATCH(memory);
    double *map = WH_TAKE(&memory, double, count);
    double *slopes = WH_TAKE(&memory, double, size_product(count, 3 * rank));
    WH_TRY(memory.status);
    for (size_t c = 0; c < 3; c++) {
        for (size_t n = 0; n < count; n++)
            map[n] = particles[n].lost != 0 ? NAN : particles[n].position[c];
        for (size_t d = 0; d < rank; d++)
            wh_grid_differentiate(grid, map, (int)d, 2, slopes + (c * rank + d) * count);
    }
#pragma omp parallel for num_threads(loop_threads()) if (count > 4096)
    for (size_t n = 0; n < count; n++) {
        double strain[3][3] = {{0}};
        for (size_t c = 0; c < 3; c++)
            for (size_t i = 0; i < rank; i++)
                for (size_t j = 0; j < rank; j++)
                    if (grid->size[i] > 1 && grid->size[j] > 1)
                        strain[i][j] +=
                            slopes[(c * rank + i) * count + n] * slopes[(c * rank + j) * count + n];
        exponent[n] = log(largest_eigenvalue(strain)) / (2 * fabs(duration));
    }
    return WH_OK;
}
