#include "ptv/residual.h"

#include <math.h>

enum { MOST_PIXELS = 1 << 28, FAR_LAG = 20 };

wh_status residual_init(residual_image *residual, size_t width, size_t height, memory_arena *memory)
{
    if (width < 8 || height < 8 || size_product(width + 2 * RIM, height + 2 * RIM) > MOST_PIXELS)
        return WH_FAIL(WH_ERROR_LIMIT, "images must have from 8 x 8 to %d pixels", MOST_PIXELS);
    /* An odd number of cache lines, so that a window's rows do not compete for one set. */
    const size_t stride = ((width + 2 * RIM + 15) / 16 | 1) * 16, all = stride * (height + 2 * RIM);
    *residual = (residual_image){.width = (int)width,
                                 .height = (int)height,
                                 .stride = (int)stride,
                                 .columns = (int)(width + TILE - 1) / TILE,
                                 .rows = (int)(height + TILE - 1) / TILE,
                                 .unknown.size = sizeof(unknown_pixel),
                                 .peaks.size = sizeof(peak)};
    float *pixels = WH_TAKE(memory, float, all), *filtered = WH_TAKE(memory, float, all);
    uint8_t *stirred = WH_TAKE(memory, uint8_t, all);
    residual->lines = WH_TAKE(memory, float, stride + TILE);
    residual->nearest = WH_TAKE(memory, int, width *height + 1);
    residual->tiles = WH_TAKE(memory, tile, (size_t)residual->columns * (size_t)residual->rows);
    WH_TRY(memory->status);
    residual->pixels = pixels + RIM * stride + RIM;
    residual->stirred = stirred + RIM * stride + RIM;
    residual->filtered = filtered + RIM * stride + RIM;
    return WH_OK;
}

void residual_free(residual_image *residual)
{
    list_free(&residual->unknown);
    list_free(&residual->peaks);
}

/* The last tile of a row or column overlaps its neighbour, so that it is whole. */
static const float *tile_pixels(const residual_image *r, int n, int *width, int *height)
{
    *width = WH_MIN(TILE, r->width);
    *height = WH_MIN(TILE, r->height);
    return r->pixels + WH_MIN(n / r->columns * TILE, r->height - *height) * r->stride +
           WH_MIN(n % r->columns * TILE, r->width - *width);
}

static void bound_noise(residual_image *r)
{
    for (int n = 0; n < r->columns * r->rows; n++) {
        int width, height;
        const float *pixels = tile_pixels(r, n, &width, &height);
        const float noise = WH_DISPATCH(tile_darkest_noise)(pixels, r->stride, width, height);
        r->tiles[n] = (tile){.ceiling = WH_MAX(1.25f * noise, 0.08f)};
    }
}

/* The level at which the sensor saturates: the highest, if several pixels have it. */
static float saturation_of(const float *pixels, size_t count, float sign)
{
    float highest = -INFINITY;
    size_t ties = 0;
#pragma omp simd reduction(max : highest)
    for (size_t n = 0; n < count; n++)
        highest = sign * pixels[n] > highest ? sign * pixels[n] : highest;
#pragma omp simd reduction(+ : ties)
    for (size_t n = 0; n < count; n++)
        ties += sign * pixels[n] == highest;
    return ties >= 4 && ties < count / 2 ? sign * highest : NAN;
}

wh_status residual_load(residual_image *r, const wh_image *image, const wh_image *background,
                        double unit)
{
    if (wh_image_width(image) != (size_t)r->width || wh_image_height(image) != (size_t)r->height)
        return WH_FAIL(WH_ERROR_ARGUMENT, "a frame has %zu x %zu px, but the first had %d x %d",
                       wh_image_width(image), wh_image_height(image), r->width, r->height);
    WH_TRY(image_check_size(image, background, "the background"));
    const float *pixels = wh_image_pixels(image), scale = (float)(1 / unit),
                *ground = background ? wh_image_pixels(background) : NULL;
    const float full =
        saturation_of(pixels, (size_t)r->width * (size_t)r->height, unit < 0 ? -1 : 1);
    r->unknown.count = 0;
    memset(r->stirred, 0, (size_t)r->stride * (size_t)r->height);
    for (int y = 0; y < r->height; y++)
        for (int x = 0; x < r->width; x++) {
            const int n = y * r->width + x, place = y * r->stride + x;
            const float value = (pixels[n] - (ground ? ground[n] : 0)) * scale;
            const bool masked = !(fabsf(value) < 1e6f);
            r->pixels[place] = masked ? 0 : value;
            if (masked || pixels[n] == full)
                WH_TRY(list_append(&r->unknown, &(unknown_pixel){place, 0, masked ? -1e9f : 0}));
        }
    bound_noise(r);
    return WH_OK;
}

void residual_fill_unknown(residual_image *r)
{
    unknown_pixel *all = r->unknown.items;
    for (unknown_pixel *it = all; it && it < all + r->unknown.count; it++) {
        const float measured = r->pixels[it->place] - it->added;
        it->added = WH_MAX(-measured, it->least);
        r->pixels[it->place] = measured + it->added;
    }
    for (int y = -RIM; y < r->height + RIM; y++) {
        float *row = r->pixels + y * r->stride;
        const bool inside = y >= 0 && y < r->height;
        memset(row - RIM, 0, sizeof(float) * (size_t)(inside ? RIM : r->width + RIM));
        memset(row + r->width, 0, sizeof(float) * RIM);
    }
}

/* Between the centres of the tiles, and straight on past the outer ones. */
static float share_between(int pixel, int extent, int tiles, int *first)
{
    *first = WH_CLAMP((pixel - TILE / 2) / TILE, 0, WH_MAX(tiles - 2, 0));
    const int gap = WH_MIN(TILE, extent - (*first + 1) * TILE);
    const int past = pixel - TILE / 2 - *first * TILE, span = WH_MAX(gap, TILE / 2);
    return tiles > 1 ? (float)past / (float)span : 0;
}

void residual_level(residual_image *r)
{
    for (int n = 0; n < r->columns * r->rows; n++) {
        int width, height;
        const float *pixels = tile_pixels(r, n, &width, &height);
        WH_DISPATCH(tile_statistics)(pixels, r->stride, width, height, &r->tiles[n]);
    }
    for (int y = 0; y < r->height; y++) {
        int row, column;
        const float down = share_between(y, r->height, r->rows, &row);
        const tile *above = r->tiles + row * r->columns,
                   *below = above + (r->rows > 1 ? r->columns : 0);
        float *levels = r->lines, *pixels = r->pixels + y * r->stride;
        for (int n = 0; n < r->columns; n++)
            levels[n] = above[n].level + down * (below[n].level - above[n].level);
        for (int from = 0; from < r->width; from += TILE / 2) {
            const float share = share_between(from, r->width, r->columns, &column),
                        rise = r->columns > 1 ? levels[column + 1] - levels[column] : 0,
                        start = levels[column] + share * rise,
                        slope =
                            (share_between(from + 1, r->width, r->columns, &column) - share) * rise;
#pragma omp simd
            for (int x = 0; x < WH_MIN(TILE / 2, r->width - from); x++)
                pixels[from + x] -= start + slope * (float)x;
        }
    }
    residual_fill_unknown(r);
}

/* Gaussian spots of variance s correlate as exp(-lag^2 / 4 s). Lag 0 holds the noise, too. */
void residual_spot_size(residual_image *r, double *variance)
{
    residual_mark_peaks(r, 7);
    for (int axis = 0; axis < 2; axis++) {
        double sums[FAR_LAG + 1] = {0};
        for (int lag = 1; lag <= FAR_LAG; lag++)
            for (int y = 0; y < r->height; y++) {
                const float *a = r->pixels + y * r->stride, *b = a + lag * (axis ? r->stride : 1);
                const int *near_peak = r->nearest + y * r->width;
                float sum = 0;
#pragma omp simd reduction(+ : sum)
                for (int x = 0; x < r->width; x++)
                    sum += (float)(near_peak[x] != 0) * WH_MIN(a[x], 3) * WH_MIN(b[x], 3);
                sums[lag] += sum;
            }
        variance[axis] = 0.5;
        for (int lag = 2; lag <= FAR_LAG / 2; lag++) {
            const double far = sums[WH_MIN(2 * lag + 2, FAR_LAG)],
                         ratio = (sums[lag] - far) / (sums[1] - far);
            if (sums[1] > far && ratio < 0.55) {
                variance[axis] = (lag * lag - 1) / (-4 * log(fmax(ratio, 0.01)));
                break;
            }
        }
    }
}
