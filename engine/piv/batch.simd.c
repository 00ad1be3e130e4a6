/* R = FFT(A conj B) / n. Both windows go through one complex transform, as a + i b, and two rows of
 * the real result come back through one. With a window in each lane, no butterfly shuffles. */
#include <math.h>

#include "piv/batch.h"

/* ---- Staging */

WH_INLINE float *staged_window(const window_batch *batch, int lane, int image)
{
    return batch->staged + (2 * lane + image) * (batch->nx * batch->ny + WH_LANES);
}

WH_INLINE f32x8 load_binned(const float *upper, const float *lower)
{
    const f32x8 low = f32x8_load(upper) + f32x8_load(lower);
    const f32x8 high = f32x8_load(upper + WH_LANES) + f32x8_load(lower + WH_LANES);
    return __builtin_shufflevector(low, high, 0, 2, 4, 6, 8, 10, 12, 14) +
           __builtin_shufflevector(low, high, 1, 3, 5, 7, 9, 11, 13, 15);
}

void WH_KERNEL(bin_row)(const float *upper, const float *lower, int width, float *binned)
{
    for (int x = 0; x < width; x += 2 * WH_LANES)
        f32x8_store(binned + x / 2, load_binned(upper + x, lower + x));
}

WH_INLINE float stage(const window_batch *batch, const float *const *rows, int left, bool bin,
                      bool even, float *out)
{
    const window_axis *across = &batch->windows->x, *down = &batch->windows->y;
    const int width = across->size, height = down->size, nx = batch->nx;
    f32x8 energy = {0};
    for (int x = 0; x < width; x += WH_LANES) {
        const f32x8 weight = f32x8_load(across->weight + x);
        f32x8 column = {0};
        for (int y = 0; y < height; y++) {
            const f32x8 pixels =
                bin ? load_binned(rows[2 * y] + left + 2 * x, rows[2 * y + 1] + left + 2 * x)
                    : f32x8_load(rows[y] + left + x);
            f32x8 value = pixels;
            if (!even)
                value = pixels * weight * down->weight[y];
            column += value * value;
            f32x8_store(out + y * nx + x, value);
        }
        energy += column;
    }
    return sqrtf(f32x8_sum(energy));
}

void WH_KERNEL(batch_stage)(window_batch *batch, const row_pairs *rows, int left, bool bin)
{
    const int lane = batch->filled++;
    const bool plain = !bin && batch->windows->x.even && batch->windows->x.size % WH_LANES == 0;
    batch->norm[lane] = 1;
    for (int image = 0; image < 2; image++) {
        const float *const *own = image ? rows->b : rows->a;
        float *out = staged_window(batch, lane, image);
        batch->norm[lane] *= plain ? stage(batch, own, left, false, true, out)
                                   : stage(batch, own, left, bin, false, out);
    }
}

/* Eight pixels of each of eight windows, `apart` floats apart, become eight vectors of lanes. */
WH_INLINE void transpose(const float *from, ptrdiff_t apart, f32x8 *to)
{
    f32x8 v[8], t[8];
    for (int k = 0; k < 8; k++)
        v[k] = f32x8_load(from + k * apart);
    for (int k = 0; k < 8; k += 2) {
        t[k] = __builtin_shufflevector(v[k], v[k + 1], 0, 8, 1, 9, 4, 12, 5, 13);
        t[k + 1] = __builtin_shufflevector(v[k], v[k + 1], 2, 10, 3, 11, 6, 14, 7, 15);
    }
    for (int k = 0; k < 4; k++) {
        const int at = k / 2 * 4 + k % 2;
        v[2 * k] = __builtin_shufflevector(t[at], t[at + 2], 0, 1, 8, 9, 4, 5, 12, 13);
        v[2 * k + 1] = __builtin_shufflevector(t[at], t[at + 2], 2, 3, 10, 11, 6, 7, 14, 15);
    }
    for (int k = 0; k < 4; k++) { /* every second vector of `to`: the real or the imaginary parts */
        to[2 * k] = __builtin_shufflevector(v[k], v[k + 4], 0, 1, 2, 3, 8, 9, 10, 11);
        to[2 * k + 8] = __builtin_shufflevector(v[k], v[k + 4], 4, 5, 6, 7, 12, 13, 14, 15);
    }
}

/* ---- The transform: radix 2, by decimation in time */

/* (even + w odd, even - w odd), with w = exp(-2 pi i turn / MAX_WINDOW) */
WH_INLINE void butterfly(const window_batch *batch, int turn, complex_lanes even, complex_lanes odd,
                         complex_lanes *sum, complex_lanes *difference)
{
    if (__builtin_constant_p(turn) && turn % (MAX_WINDOW / 4) == 0) {
        const complex_lanes turned = turn == 0 ? odd : (complex_lanes){odd.im, -odd.re};
        *sum = (complex_lanes){even.re + turned.re, even.im + turned.im};
        *difference = (complex_lanes){even.re - turned.re, even.im - turned.im};
        return;
    }
    const float c = batch->cosine[turn], s = batch->sine[turn];
    const f32x8 re = even.re + c * odd.re + s * odd.im, im = even.im + c * odd.im - s * odd.re;
    *sum = (complex_lanes){re, im};
    *difference = (complex_lanes){2 * even.re - re, 2 * even.im - im};
}

WH_INLINE void transform_1(const window_batch *batch, const complex_lanes *in, ptrdiff_t in_stride,
                           complex_lanes *out, ptrdiff_t out_stride)
{
    (void)batch, (void)in_stride, (void)out_stride;
    *out = (complex_lanes){in->re, in->im};
}

/* Straight-line code, for sizes that nearly fit the registers. */
#define UNROLLED_TRANSFORM(n, half)                                                             \
    WH_INLINE void transform_##n(const window_batch *batch, const complex_lanes *in,            \
                                 ptrdiff_t in_stride, complex_lanes *out, ptrdiff_t out_stride) \
    {                                                                                           \
        complex_lanes even[half], odd[half];                                                    \
        transform_##half(batch, in, 2 * in_stride, even, 1);                                    \
        transform_##half(batch, in + in_stride, 2 * in_stride, odd, 1);                         \
        _Pragma("GCC unroll 8") for (int k = 0; k < (half); k++)                                \
            butterfly(batch, MAX_WINDOW / (n)*k, even[k], odd[k], out + k * out_stride,         \
                      out + (k + (half)) * out_stride);                                         \
    }

UNROLLED_TRANSFORM(2, 1)
UNROLLED_TRANSFORM(4, 2)
UNROLLED_TRANSFORM(8, 4)
UNROLLED_TRANSFORM(16, 8)

/* `in` and `out` may be the same. `work` has room for 2 n. */
static void transform(const window_batch *batch, int n, const complex_lanes *in,
                      ptrdiff_t in_stride, complex_lanes *out, ptrdiff_t out_stride,
                      complex_lanes *work)
{
    if (n == 8) {
        transform_8(batch, in, in_stride, out, out_stride);
    } else if (n == 16) {
        transform_16(batch, in, in_stride, out, out_stride);
    } else {
        const int half = n / 2, turn = MAX_WINDOW / n;
        transform(batch, half, in, 2 * in_stride, work, 1, work + n);
        transform(batch, half, in + in_stride, 2 * in_stride, work + half, 1, work + n);
        for (int k = 0; k < half; k++)
            butterfly(batch, turn * k, work[k], work[half + k], out + k * out_stride,
                      out + (k + half) * out_stride);
    }
}

/* Column kx of A conj B, from Z = A + i B at k and at -k. The signs move lag 0 to the middle. */
WH_INLINE void cross_spectrum(const window_batch *batch, int kx, complex_lanes *column)
{
    const int nx = batch->nx, ny = batch->ny;
    const complex_lanes *here = batch->spectrum + kx,
                        *opposite = batch->spectrum + ((nx - kx) & (nx - 1));
    float scale = (kx % 2 ? -0.25F : 0.25F) / (float)(nx * ny);
    for (int ky = 0; ky < ny; ky++) {
        const complex_lanes *p = here + ky * (nx + 1),
                            *q = opposite + ((ny - ky) & (ny - 1)) * (nx + 1);
        column[ky].re = 2 * scale * (p->re * q->im + p->im * q->re);
        column[ky].im = scale * (p->re * p->re + p->im * p->im - q->re * q->re - q->im * q->im);
        scale = -scale;
    }
}

void WH_KERNEL(batch_correlate)(window_batch *batch)
{
    const int nx = batch->nx, ny = batch->ny;
    const ptrdiff_t stride = nx + 1, apart = staged_window(batch, 1, 0) - batch->staged;
    complex_lanes *spectrum = batch->spectrum, *line = batch->work, *work = line + WH_MAX(nx, ny);

    for (int y = 0; y < ny; y++) {
        for (int x = 0; x < nx; x += WH_LANES)
            for (int image = 0; image < 2; image++)
                transpose(staged_window(batch, 0, image) + y * nx + x, apart,
                          (f32x8 *)(line + x) + image);
        transform(batch, nx, line, 1, spectrum + y * stride, 1, work);
    }
    for (int kx = 0; kx <= nx / 2; kx++) {
        transform(batch, ny, spectrum + kx, stride, spectrum + kx, stride, work);
        if (kx > 0 && kx < nx / 2)
            transform(batch, ny, spectrum + nx - kx, stride, spectrum + nx - kx, stride, work);
        cross_spectrum(batch, kx, line);
        transform(batch, ny, line, 1, spectrum + kx, stride, work);
    }
    for (int y = 0; y < ny; y += 2) {
        const complex_lanes *upper = spectrum + y * stride, *lower = upper + stride;
        for (int kx = 0; kx <= nx / 2; kx++) {
            const complex_lanes p = {upper[kx].re, upper[kx].im}, q = {lower[kx].re, lower[kx].im};
            line[(nx - kx) & (nx - 1)] = (complex_lanes){p.re + q.im, q.re - p.im};
            line[kx] = (complex_lanes){p.re - q.im, q.re + p.im};
        }
        transform(batch, nx, line, 1, line, 1, work);
        for (int x = 0; x < nx; x++) {
            batch->plane[y * nx + x] = line[x].re;
            batch->plane[(y + 1) * nx + x] = line[x].im;
        }
    }
}

/* ---- Peaks */

/* A maximum carries its place in the last bits of its value, so ranking it is one instruction. */
peak_places WH_KERNEL(batch_find_peaks)(const window_batch *batch)
{
    const int nx = batch->nx, ny = batch->ny, place_bits = nx * ny - 1;
    f32x8 best = {0}, second = {0};
    for (int y = 1; y < ny - 1; y++) {
        const f32x8 *row = batch->plane + y * nx;
        f32x8 before = f32x8_max(f32x8_max(row[-nx], row[nx]), row[0]);
        f32x8 here = f32x8_max(f32x8_max(row[1 - nx], row[1 + nx]), row[1]);
        i32x8 place = (i32x8){0} + y * nx;
        for (int x = 1; x < nx - 1; x++) {
            const f32x8 after = f32x8_max(f32x8_max(row[x + 1 - nx], row[x + 1 + nx]), row[x + 1]);
            const f32x8 around =
                f32x8_max(f32x8_max(before, f32x8_all(1e-30F)), f32x8_max(here, after));
            place += 1;
            const f32x8 peak =
                (f32x8)((((i32x8)row[x] & ~place_bits) | place) & (row[x] >= around));
            second = f32x8_max(second, f32x8_min(best, peak));
            best = f32x8_max(best, peak);
            before = here;
            here = after;
        }
    }
    return (peak_places){(i32x8)best & place_bits, (i32x8)second & place_bits};
}
