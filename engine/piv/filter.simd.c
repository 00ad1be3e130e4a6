/* One sweep turns pixels into spline coefficients: c = p * I - mean(I over 15 x 15).
 *
 * The prefilter p inverts the quintic B-spline up to about 2 radians a pixel, and falls to 0 at pi.
 * Small particles alias into that band, which would lock peaks to whole pixels. */
#include <math.h>

#include "piv/frame.h"

enum { REACH = 4, BOX = 7 };

/* A least-squares fit of the response exp(-(k / 2.2)^6), with a gain of 1 at k = 0. */
static const float prefilter[REACH + 1] = {1.04499F, 0.18324F, -0.31412F, 0.12469F, -0.016305F};

/* Index i, reflected about the first and the last of `count`. */
WH_INLINE int mirrored(int i, int count)
{
    i = i < 0 ? -i : i >= count ? 2 * (count - 1) - i : i;
    return WH_CLAMP(i, 0, count - 1);
}

WH_INLINE void mirror_ends(float *line, int width)
{
    for (int x = 1; x <= BOX; x++) {
        line[-x] = line[mirrored(-x, width)];
        line[width - 1 + x] = line[mirrored(width - 1 + x, width)];
    }
}

/* What a pair of rows needs of the columns: each row's filtered values and box sums, and their
 * 1 2 1 filter at the first. */
typedef struct {
    float *filtered[2], *sums[2], *smooth;
} column_lines;

/* Two rows share one reading of the image, whose rows often fall into one set of the cache. */
WH_INLINE void filter_down(const float *const *rows, int width, const column_lines *lines)
{
    const float *const up4 = rows[-4], *const up3 = rows[-3], *const up2 = rows[-2],
                       *const up1 = rows[-1], *const here = rows[0], *const down1 = rows[1],
                       *const down2 = rows[2], *const down3 = rows[3], *const down4 = rows[4],
                       *const down5 = rows[5];
    const float *const gone = rows[-BOX - 1], *const going = rows[-BOX], *const come = rows[BOX],
                       *const coming = rows[BOX + 1];
    float *const first = lines->filtered[0], *const second = lines->filtered[1],
                 *const smooth = lines->smooth;
    float *const first_sums = lines->sums[0], *const second_sums = lines->sums[1];
#pragma omp simd
    for (int x = 0; x < width; x++) {
        const float v0 = up4[x], v1 = up3[x], v2 = up2[x], v3 = up1[x], v4 = here[x], v5 = down1[x],
                    v6 = down2[x], v7 = down3[x], v8 = down4[x], v9 = down5[x];
        first[x] = prefilter[0] * v4 + prefilter[1] * (v3 + v5) + prefilter[2] * (v2 + v6) +
                   prefilter[3] * (v1 + v7) + prefilter[4] * (v0 + v8);
        second[x] = prefilter[0] * v5 + prefilter[1] * (v4 + v6) + prefilter[2] * (v3 + v7) +
                    prefilter[3] * (v2 + v8) + prefilter[4] * (v1 + v9);
        smooth[x] = v3 + 2 * v4 + v5;
    }
#pragma omp simd
    for (int x = 0; x < width; x++) {
        first_sums[x] = second_sums[x] + (come[x] - gone[x]);
        second_sums[x] = first_sums[x] + (coming[x] - going[x]);
    }
    for (float *const all[] = {first, second, smooth, first_sums, second_sums}, *const *line = all;
         line < all + 5; line++)
        mirror_ends(*line, width);
}

/* What is left of a flat patch is rounding, the same in both images: it must not correlate. */
WH_INLINE f32x8 less_mean(f32x8 value, f32x8 mean)
{
    value -= mean;
    return (f32x8)((i32x8)value & (value * value > 1e-11F * mean * mean));
}

WH_INLINE void filter_across(const float *filtered, const float *sums, int width, float *triples,
                             float *means, float *out, const float *ahead)
{
    for (int x = -WH_LANES; x < width + BOX; x += WH_LANES)
        f32x8_store(triples + x,
                    f32x8_load(sums + x - 1) + f32x8_load(sums + x) + f32x8_load(sums + x + 1));
    for (int x = 0; x < width; x += WH_LANES) {
        f32x8 value = prefilter[0] * f32x8_load(filtered + x), box = f32x8_load(triples + x);
        for (int k = 1; k <= REACH; k++)
            value += prefilter[k] * (f32x8_load(filtered + x - k) + f32x8_load(filtered + x + k));
        for (int k = 3; k < BOX; k += 3)
            box += f32x8_load(triples + x - k) + f32x8_load(triples + x + k);
        const f32x8 mean = box * (1.0F / ((2 * BOX + 1) * (2 * BOX + 1)));
        __builtin_prefetch(ahead + x, 0, 2);
        f32x8_store(means + x, mean);
        f32x8_store(out + x, less_mean(value, mean));
    }
}

WH_INLINE f32x8 every_second(const float *from)
{
    return __builtin_shufflevector(f32x8_load(from), f32x8_load(from + 8), 0, 2, 4, 6, 8, 10, 12,
                                   14);
}

/* The 1 2 1 filter along the row too, at every second pixel. */
WH_INLINE void halve(const float *line, const float *means, int width, float *out)
{
    for (int x = 0; x < width; x += 2 * WH_LANES) {
        const f32x8 sum =
            every_second(line + x - 1) + 2 * every_second(line + x) + every_second(line + x + 1);
        f32x8_store(out + x / 2, less_mean(sum / 16, every_second(means + x)));
    }
}

bool WH_KERNEL(filter_rows)(wh_piv_frame *frame, const float *pixels, int top, int bottom,
                            float *lines)
{
    const int width = frame->width;
    const ptrdiff_t stride = frame->stride;
    float *triples = lines + FRAME_PAD, *means = triples + stride;
    const column_lines columns = {{means + stride, means + 2 * stride},
                                  {means + 3 * stride, means + 4 * stride},
                                  means + 5 * stride};
    float *sums = columns.sums[1];
    memset(lines, 0, (size_t)(FILTER_LINES * stride) * sizeof *lines);

    for (int y = top; y < bottom; y += 2) {
        const float *around[2 * BOX + 3], **rows = around + BOX + 1;
        for (int k = -BOX - 1; k <= BOX + 1; k++)
            rows[k] = pixels + (ptrdiff_t)mirrored(y + k, frame->height) * width;
        for (int k = -BOX - 1; y == top && k < BOX; k++)
            for (int x = 0; x < width; x++)
                sums[x] += rows[k][x];
        filter_down(rows, width, &columns);
        for (int k = 0; k < 2 && y + k < bottom; k++) {
            filter_across(columns.filtered[k], columns.sums[k], width, triples, means,
                          frame->spline + (y + k) * stride, rows[BOX + 1] + (k + 1) * width);
            if (k == 0)
                halve(columns.smooth, means, width, frame->half + y / 2 * frame->half_stride);
        }
    }
    bool finite = true; /* a NaN or an infinity never leaves a running sum */
    for (int x = 0; x < width; x++)
        finite &= isfinite(sums[x]);
    return finite;
}
