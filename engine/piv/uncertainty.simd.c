/* Uncertainty from correlation statistics (Wieneke, Meas. Sci. Technol. 26, 2015).
 *
 * The peak's offset is sum(d) / sum(c): each pixel adds d = a b' - b a' to the difference between
 * its two flanks, and c to its curvature. Where the images match, d is noise, which is correlated
 * over about a particle. So the variance of its sum is the sum of the squares of its sums over
 * boxes that hold a particle. Those are 2 x 2 cells, and a row of windows shares the columns' sums.
 */
#include "piv/uncertainty.h"

#include <math.h>

typedef float f32x4 __attribute__((vector_size(16), aligned(4), may_alias));

enum { SKEW_X, SKEW_Y, BEND_X, BEND_Y, TERMS }; /* d and c along each axis */

WH_INLINE void sum_columns(const piv_strip *strip, const window_axis *down, int top, int x,
                           float *lines)
{
    const row_pairs *rows = &strip->rows;
    f32x8 sum[TERMS] = {{0}};
    for (int y = top; y < WH_MIN(top + NOISE_CELL, down->size); y++) {
        const int next = WH_MIN(y + 1, down->size - 1);
        const f32x8 a = f32x8_load(rows->a[y] + x), b = f32x8_load(rows->b[y] + x);
        const f32x8 ax = f32x8_load(rows->a[y] + x + 1) - a,
                    bx = f32x8_load(rows->b[y] + x + 1) - b, ay = f32x8_load(rows->a[next] + x) - a,
                    by = f32x8_load(rows->b[next] + x) - b;
        sum[SKEW_X] += down->square[y] * (a * bx - b * ax);
        sum[SKEW_Y] += down->adjacent[y] * (a * by - b * ay);
        sum[BEND_X] += down->square[y] * ax * bx;
        sum[BEND_Y] += down->adjacent[y] * ay * by;
    }
    for (int k = 0; k < TERMS; k++)
        f32x8_store(lines + k * strip->stride + x, sum[k]);
}

/* The sums of neighbouring pairs, within each half. */
WH_INLINE f32x8 pair_sums(f32x8 a, f32x8 b)
{
    return __builtin_shufflevector(a, b, 0, 2, 8, 10, 4, 6, 12, 14) +
           __builtin_shufflevector(a, b, 1, 3, 9, 11, 5, 7, 13, 15);
}

/* The four terms of each cell in one row of a window. */
WH_INLINE void sum_cells(const float *lines, ptrdiff_t stride, const window_axis *across,
                         float *cells)
{
    for (int x = 0; x < across->size; x += WH_LANES) {
        const f32x8 adjacent = f32x8_load(across->adjacent + x),
                    square = f32x8_load(across->square + x);
        f32x8 term[TERMS];
        for (int k = 0; k < TERMS; k++)
            term[k] = (k % 2 ? square : adjacent) * f32x8_load(lines + k * stride + x);
        f32x8_store(cells + x, pair_sums(pair_sums(term[0], term[1]), pair_sums(term[2], term[3])));
    }
}

/* `cells` has a border of zeros. */
WH_INLINE void window_sigma(const f32x4 *cells, int columns, int rows, float hidden, float most,
                            float sigma[2])
{
    f32x4 total = {0}, squares = {0}, mixed = {0};
    for (const f32x4 *at = cells; at < cells + (rows + 1) * columns - 1; at++) {
        const f32x4 box = at[0] + at[1] + at[columns] + at[columns + 1];
        total += box;
        squares += box * box;
        mixed += box * __builtin_shufflevector(box, box, 2, 3, 0, 1);
    }
    for (int axis = 0; axis < 2; axis++) { /* each pixel lies in 4 boxes */
        const float curvature = total[BEND_X + axis] / 4,
                    offset = total[axis] / total[BEND_X + axis];
        const float left =
            squares[axis] - offset * (2 * mixed[axis] - offset * squares[BEND_X + axis]);
        const float one_particle =
            squares[BEND_X + axis] / (4 * curvature * curvature); /* its share */
        const float gain = 0.78F * (1 + hidden * WH_MIN(one_particle, 1));
        sigma[axis] = curvature > 0 ? fminf(gain * sqrtf(fabsf(left) / 4) / curvature, most) : NAN;
    }
}

void WH_KERNEL(row_uncertainty)(const piv_strip *strip, const window_grid *windows, float hidden,
                                float *work, piv_estimate *row)
{
    const window_axis *across = &windows->x;
    const int rows = (windows->y.size + NOISE_CELL - 1) / NOISE_CELL,
              columns = whole_lanes(across->size) / NOISE_CELL + 1;
    const ptrdiff_t block = TERMS * strip->stride;
    for (int j = 0; j < rows; j++)
        for (int x = 0; x < (across->count - 1) * across->step + across->size; x += WH_LANES)
            sum_columns(strip, &windows->y, j * NOISE_CELL, x, work + j * block);
    /* A nearly flat peak says nothing, but the vector still lies within its window. */
    const float most = (float)across->size / 4;
    f32x4 *cells = (f32x4 *)(work + rows * block);
    for (int i = 0; i < across->count; i++) {
        for (int j = 0; j < rows; j++)
            sum_cells(work + j * block + i * across->step, strip->stride, across,
                      (float *)(cells + (j + 1) * columns + 1));
        window_sigma(cells, columns, rows, hidden, most, row[i].sigma);
    }
}
