/* An image at halving sizes, each smoothed by the weights 1, 2, 1. */
#include <math.h>

#include "camera/plate.h"

enum { LEAST_SIDE = 24, NOISE_SAMPLES = 4001 };

static float finite_level(float value)
{
    return fabsf(value) < 1e15f ? value : 0;
}

static void smooth(const float *raw, float *restrict line, pyramid_level *level)
{
    const ptrdiff_t width = level->width, height = level->height;
    float low = INFINITY, high = -INFINITY;
    for (ptrdiff_t y = 0; y < height; y++) {
        const float *above = raw + WH_MAX(y - 1, 0) * width, *row = raw + y * width,
                    *below = raw + WH_MIN(y + 1, height - 1) * width;
        float *restrict out = level->pixels + y * width;
#pragma omp simd
        for (ptrdiff_t x = 0; x < width; x++)
            line[x + 1] = finite_level(above[x] + 2 * row[x] + below[x]);
        line[0] = line[1];
        line[width + 1] = line[width];
#pragma omp simd reduction(min : low) reduction(max : high)
        for (ptrdiff_t x = 0; x < width; x++) {
            out[x] = (line[x] + 2 * line[x + 1] + line[x + 2]) * 0.0625f;
            low = WH_MIN(low, out[x]);
            high = WH_MAX(high, out[x]);
        }
    }
    level->range = high - low;
}

/* Smoothing takes 0.8 deviations off white noise, and leaves 0.375. The lower quartile of what it
 * takes, 0.319 deviations, is little moved by a plate that is full of edges. */
static double noise_of(const float *raw, const pyramid_level *level)
{
    const size_t count = (size_t)level->width * (size_t)level->height;
    double taken[NOISE_SAMPLES];
    for (size_t k = 0; k < NOISE_SAMPLES; k++) {
        const size_t at = k * 2654435761U % count;
        taken[k] = fabsf(finite_level(raw[at]) - level->pixels[at]);
    }
    return select_rank(taken, NOISE_SAMPLES, NOISE_SAMPLES / 4) / 0.319 / 0.8 * 0.375;
}

static void halve(const float *raw, ptrdiff_t width, ptrdiff_t height, float *restrict half)
{
    for (ptrdiff_t y = 0; y < height / 2; y++) {
        const float *row = raw + 2 * y * width, *below = row + width;
        for (ptrdiff_t x = 0; x < width / 2; x++)
            *half++ = (row[2 * x] + row[2 * x + 1] + below[2 * x] + below[2 * x + 1]) * 0.25f;
    }
}

wh_status pyramid_build(const wh_image *image, memory_arena *memory, image_pyramid *pyramid)
{
    size_t width = wh_image_width(image), height = wh_image_height(image);
    const float *raw = wh_image_pixels(image);
    WH_SCRATCH(scratch);
    float *line = WH_TAKE(&scratch, float, width + 2);
    pyramid->count = 0;
    while (pyramid->count < MOST_LEVELS && WH_MIN(width, height) >= LEAST_SIDE) {
        pyramid_level *level = &pyramid->level[pyramid->count];
        *level = (pyramid_level){.pixels = WH_TAKE(memory, float, width *height),
                                 .width = (int)width,
                                 .height = (int)height,
                                 .scale = 1 << pyramid->count,
                                 .fineness = 1.0 / (1 << pyramid->count)};
        float *half = WH_TAKE(&scratch, float, (width / 2) * (height / 2));
        WH_TRY(memory->status);
        WH_TRY(scratch.status);
        smooth(raw, line, level);
        level->noise = noise_of(raw, level);
        if (pyramid->count >
            0) /* coarse levels are all edges, and their noise is at most so much */
            level->noise = fmin(level->noise, level[-1].noise);
        halve(raw, level->width, level->height, half);
        raw = half;
        width /= 2;
        height /= 2;
        pyramid->count++;
    }
    return WH_OK;
}

const pyramid_level *level_for(const image_pyramid *pyramid, double length, double least)
{
    int k = 0;
    while (k + 1 < pyramid->count && length >= least * pyramid->level[k + 1].scale)
        k++;
    return &pyramid->level[k];
}
