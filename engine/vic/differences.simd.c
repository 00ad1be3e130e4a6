/* Derivatives on the grid: of fourth order, and of second on the two outer layers. */
#include <math.h>

#include "vic/state.h"

WH_INLINE f64x4 slope(const wh_vic *vic, const f64x4 *f, int axis, int i)
{
    const ptrdiff_t s = (ptrdiff_t)vic->stride[axis];
    const int last = vic->size[axis] - 1;
    const double scale = vic->per_length[axis];
    if (i >= 2 && i <= last - 2)
        return (8 * (f[s] - f[-s]) - (f[2 * s] - f[-2 * s])) * (scale * (1.0 / 12));
    if (last == 0)
        return (f64x4){0};
    if (i == 0)
        return (4 * f[s] - 3 * f[0] - f[2 * s]) * (scale / 2);
    return (i == last ? 3 * f[0] - 4 * f[-s] + f[-2 * s] : f[s] - f[-s]) * (scale / 2);
}

WH_INLINE f64x4 curl_at(const wh_vic *vic, const f64x4 *f, int i, int j, int k)
{
    const f64x4 x = slope(vic, f, 0, i), y = slope(vic, f, 1, j), z = slope(vic, f, 2, k);
    return (f64x4){y[2] - z[1], z[0] - x[2], x[1] - y[0]};
}

void WH_KERNEL(vic_curl)(const wh_vic *vic, const f64x4 *vector, f64x4 *curl)
{
#pragma omp parallel for num_threads(loop_threads()) collapse(2)
    for (int k = 0; k < vic->size[2]; k++)
        for (int j = 0; j < vic->size[1]; j++) {
            const size_t row = node_index(vic, (int[]){0, j, k});
            for (int i = 0; i < vic->size[0]; i++)
                curl[row + (size_t)i] = curl_at(vic, vector + row + i, i, j, k);
        }
}

void WH_KERNEL(vic_poisson_source)(const wh_vic *vic)
{
    const int nx = vic->size[0] - 2, ny = vic->size[1] - 2, face = vic->grid.rank == 3;
#pragma omp parallel for num_threads(loop_threads()) collapse(2)
    for (int k = face; k < vic->size[2] - face; k++)
        for (int j = 1; j <= ny; j++) {
            const f64x4 *row = vic->now.vorticity + node_index(vic, (int[]){0, j, k});
            size_t n = (size_t)((k - face) * ny + j - 1) * (size_t)nx;
            for (int i = 1; i <= nx; i++, n++) {
                const f64x4 curl = curl_at(vic, row + i, i, j, k);
                for (int c = 0; c < 3; c++)
                    vic->unknowns[c][n] = curl[c];
            }
        }
}

/* Backwards, second differences over two cells spare the shortest waves, and no wave grows more
 * than e^MOST_GROWTH times within the interval. */
void WH_KERNEL(vic_diffuse)(const wh_vic *vic, double direction)
{
    static const double MOST_GROWTH = 1;
    const int reach = direction < 0 ? 2 : 1;
    const f64x4 square = vic->per_length * vic->per_length / (double)(reach * reach);
    const double fastest = 4 * (square[0] + square[1] + square[2]) * vic->duration;
    const f64x4 weight = square * (direction < 0 ? fmin(vic->nu, MOST_GROWTH / fastest) : vic->nu);
#pragma omp parallel for num_threads(loop_threads()) collapse(2)
    for (int k = 0; k < vic->size[2]; k++)
        for (int j = 0; j < vic->size[1]; j++)
            for (int i = 0; i < vic->size[0]; i++) {
                const int at[] = {i, j, k};
                const size_t n = node_index(vic, at);
                const f64x4 *w = vic->now.vorticity + n;
                for (int axis = 0; axis < 3; axis++) {
                    const ptrdiff_t s = reach * (ptrdiff_t)vic->stride[axis];
                    if (at[axis] >= reach && at[axis] + reach < vic->size[axis])
                        vic->stretching[n] += weight[axis] * (w[s] - 2 * w[0] + w[-s]);
                }
            }
}

double WH_KERNEL(vic_stretch)(const wh_vic *vic)
{
    double greatest = 0; /* of the squares */
#pragma omp parallel for num_threads(loop_threads()) collapse(2) reduction(max : greatest)
    for (int k = 0; k < vic->size[2]; k++)
        for (int j = 0; j < vic->size[1]; j++) {
            size_t n = node_index(vic, (int[]){0, j, k});
            for (int i = 0; i < vic->size[0]; i++, n++) {
                const f64x4 *u = vic->now.velocity + n, w = vic->now.vorticity[n];
                const f64x4 x = slope(vic, u, 0, i), y = slope(vic, u, 1, j),
                            z = slope(vic, u, 2, k);
                vic->stretching[n] = w[0] * x + w[1] * y + w[2] * z;
                const f64x4 strain = x * x + y * y + z * z, cells = *u * vic->per_length;
                const double rate = strain[0] + strain[1] + strain[2];
                greatest = isfinite(rate) ? WH_MAX(greatest, rate) : INFINITY;
                for (int c = 0; c < 3; c++)
                    greatest = WH_MAX(cells[c] * cells[c], greatest);
            }
        }
    return sqrt(greatest);
}
