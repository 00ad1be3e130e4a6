/* R(m) = sum of w(x) a(x) w(x + m) b(x + m), down the columns first, which windows that overlap
 * share. It is even in m when a = b, so a window's edge adds no error once the images match. */
#include "piv/sums.h"

enum { CENTRE, LEFT, RIGHT, ABOVE, BELOW, ENERGY_A, ENERGY_B };

/* Over rows `first` to `end` - 1, with no `weight` for an even one. */
WH_INLINE void sum_columns(const piv_strip *strip, const float *weight, int first, int end,
                           int width, float *lines)
{
    for (int x = 0; x < width; x += WH_LANES) {
        f32x8 sum[SUM_LINES] = {{0}}, a_above = {0}, b_above = {0};
        for (int y = first; y < end; y++) {
            const float *row_a = strip->rows.a[y] + x, *row_b = strip->rows.b[y] + x,
                        w = weight ? weight[y] : 1;
            const f32x8 a = w * f32x8_load(row_a), b = w * f32x8_load(row_b);
            sum[CENTRE] += a * b;
            sum[LEFT] += w * b * f32x8_load(row_a + 1);
            sum[RIGHT] += w * a * f32x8_load(row_b + 1);
            sum[ABOVE] += a * b_above;
            sum[BELOW] += a_above * b;
            sum[ENERGY_A] += a * a;
            sum[ENERGY_B] += b * b;
            a_above = a;
            b_above = b;
        }
        for (int k = 0; k < SUM_LINES; k++)
            f32x8_store(lines + k * strip->stride + x, sum[k]);
    }
}

/* Even windows at half overlap: the lower half of one row of them is the upper half of the next. */
static void sum_halves(const piv_strip *strip, int row, bool follows, int width, float *lines)
{
    const int half = strip->height / 2;
    const ptrdiff_t stride = strip->stride;
    float *const halves[2] = {lines + SUM_LINES * stride, lines + 2 * SUM_LINES * stride};
    for (int part = follows; part < 2; part++)
        sum_columns(strip, NULL, part * half, (part + 1) * half, width, halves[(row + part) % 2]);
    const row_pairs *rows = &strip->rows;
    for (int k = 0; k < SUM_LINES; k++)
        for (ptrdiff_t x = 0; x < width; x += WH_LANES) {
            f32x8 sum =
                f32x8_load(halves[0] + k * stride + x) + f32x8_load(halves[1] + k * stride + x);
            if (k == ABOVE || k == BELOW)
                sum += f32x8_load(rows->a[half - (k == BELOW)] + x) *
                       f32x8_load(rows->b[half - (k == ABOVE)] + x);
            f32x8_store(lines + k * stride + x, sum);
        }
}

void WH_KERNEL(sum_windows)(const piv_strip *strip, const window_grid *windows, int row,
                            bool follows, float *lines, window_sums *sums)
{
    const window_axis *across = &windows->x, *down = &windows->y;
    const int width = (across->count - 1) * across->step + across->size;
    if (down->even && down->size == 2 * down->step)
        sum_halves(strip, row, follows, width, lines);
    else
        sum_columns(strip, down->weight, 0, down->size, width, lines);

    for (int i = 0; i < across->count; i++) {
        f32x8 sum[SUM_LINES] = {{0}};
        for (int x = 0; x < across->size; x += WH_LANES)
            for (int k = 0; k < SUM_LINES; k++) {
                const float *weight = k == LEFT || k == RIGHT ? across->adjacent : across->square;
                sum[k] += f32x8_load(weight + x) *
                          f32x8_load(lines + k * strip->stride + i * across->step + x);
            }
        sums[i] =
            (window_sums){{f32x8_sum(sum[CENTRE]), f32x8_sum(sum[LEFT]), f32x8_sum(sum[RIGHT]),
                           f32x8_sum(sum[ABOVE]), f32x8_sum(sum[BELOW])},
                          f32x8_sum(sum[ENERGY_A]),
                          f32x8_sum(sum[ENERGY_B])};
    }
}
