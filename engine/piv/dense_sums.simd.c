/* Each node gathers the pixels round it under a hat function: down the columns, then across. */
#include "piv/dense.h"

WH_INLINE f32x8 slope(const float *before2, const float *before, const float *after,
                      const float *after2)
{
    return (2.0F / 3) * (f32x8_load(after) - f32x8_load(before)) -
           (1.0F / 12) * (f32x8_load(after2) - f32x8_load(before2));
}

WH_INLINE void pixel_terms(const float *const *a, const float *const *b, int x, float gain,
                           f32x8 *term)
{
    const float *pa = a[0] + x, *pb = b[0] + x;
    /* The edge of what both images show is not a particle. */
    const i32x8 inside = (f32x8_load(pa - 2) != 0) & (f32x8_load(pa + 2) != 0) &
                         (f32x8_load(a[-2] + x) != 0) & (f32x8_load(a[2] + x) != 0);
    const f32x8 of_a = (f32x8)((i32x8)f32x8_all(gain) & inside),
                of_b = (f32x8)((i32x8)f32x8_all(1 / gain) & inside);
    const f32x8 ax = of_a * slope(pa - 2, pa - 1, pa + 1, pa + 2),
                bx = of_b * slope(pb - 2, pb - 1, pb + 1, pb + 2),
                ay = of_a * slope(a[-2] + x, a[-1] + x, a[1] + x, a[2] + x),
                by = of_b * slope(b[-2] + x, b[-1] + x, b[1] + x, b[2] + x);
    const f32x8 gx = 0.5F * (ax + bx), gy = 0.5F * (ay + by),
                change = of_a * f32x8_load(pa) - of_b * f32x8_load(pb);
    term[SUM_XX] = gx * gx;
    term[SUM_XY] = gx * gy;
    term[SUM_YY] = gy * gy;
    term[SUM_X] = gx * change;
    term[SUM_Y] = gy * change;
    term[SUM_MISFIT] = change * change;
    term[SUM_SHARED] = ax * bx + ay * by;
}

WH_INLINE void sum_across(const float *restrict line, int spacing, ptrdiff_t count,
                          float *restrict nodes)
{
    for (ptrdiff_t i = 0; i < count; i++) {
        float sum = line[i * spacing];
        for (int k = 1; k < spacing; k++)
            sum +=
                (1 - (float)k / (float)spacing) * (line[i * spacing - k] + line[i * spacing + k]);
        nodes[i] = sum;
    }
}

void WH_KERNEL(gather_cells)(const dense_grid *grid, const piv_strip *strip, float gain,
                             ptrdiff_t row, float *lines)
{
    const int spacing = grid->spacing;
    const ptrdiff_t stride = gather_stride(grid);
    float *waiting = lines + spacing, *whole = waiting + NODE_SUMS * stride;
    for (int x = 0; x < grid->width; x += WH_LANES) {
        f32x8 total[NODE_SUMS] = {{0}}, lower[NODE_SUMS] = {{0}}, term[NODE_SUMS];
        for (int y = 0; y < spacing; y++) {
            pixel_terms(strip->rows.a + y + 2, strip->rows.b + y + 2, x, gain, term);
            for (int k = 0; k < NODE_SUMS; k++) {
                total[k] += term[k];
                lower[k] += (float)y / (float)spacing * term[k];
            }
        }
        for (int k = 0; k < NODE_SUMS; k++) {
            f32x8_store(whole + k * stride + x,
                        f32x8_load(waiting + k * stride + x) + total[k] - lower[k]);
            f32x8_store(waiting + k * stride + x, lower[k]);
        }
    }
    for (int k = 0; row >= 0 && k < NODE_SUMS; k++) {
        float *nodes = grid->sums[k] + row * grid->wide;
        if (spacing == USUAL_SPACING)
            sum_across(whole + k * stride, USUAL_SPACING, grid->nx, nodes);
        else
            sum_across(whole + k * stride, spacing, grid->nx, nodes);
    }
}
