/* One camera's image, less its background and the particles that are known. Its grey levels are in
 * the height of a typical particle. */
#ifndef WHORL_PTV_RESIDUAL_H
#define WHORL_PTV_RESIDUAL_H

#include "core/simd.h"
#include "field/support.h"

enum { RIM = 24, TILE = 32, MOST_TAPS = 16 };

typedef struct {
    float x, y, height;
} peak;

/* A saturated pixel holds at least its value, and a masked one anything. Each is given the light
 * that the particles put there. */
typedef struct {
    int place;
    float added, least;
} unknown_pixel;

typedef struct {
    float level;
    float spread;  /* of the residual: noise, and particles that are not yet found */
    float ceiling; /* that the noise alone cannot pass */
} tile;

typedef struct {
    int width, height, stride, columns, rows;
    float *pixels; /* (0, 0), with RIM more on every side */
    float *filtered, *lines;
    int *nearest;     /* for each pixel, 1 + the index of a peak close by, or 0; and one spare 0 */
    uint8_t *stirred; /* laid out as `pixels`: the last sweep that changed much there */
    tile *tiles;
    item_list unknown, peaks;
} residual_image;

wh_status residual_init(residual_image *residual, size_t width, size_t height,
                        memory_arena *memory);
void residual_free(residual_image *residual);
/* (image - background) / unit. A negative unit is for dark particles. `background` may be NULL. */
wh_status residual_load(residual_image *residual, const wh_image *image, const wh_image *background,
                        double unit);
/* Takes off the smooth part, and measures each tile's spread. */
void residual_level(residual_image *residual);
void residual_fill_unknown(residual_image *residual);
/* After a blur of `blur` px, for spots of `width`; the `most` highest. */
wh_status residual_find_peaks(residual_image *residual, float width, float blur, float significance,
                              float faintest, size_t most);
void residual_mark_peaks(residual_image *residual, float radius);
/* The variances along x and y of the spots, from the autocorrelation round the peaks. */
void residual_spot_size(residual_image *residual, double *variance);

static inline const tile *tile_at(const residual_image *residual, int x, int y)
{
    return &residual->tiles[y / TILE * residual->columns + x / TILE];
}

static inline float tile_noise(const tile *it)
{
    return WH_MIN(it->spread, it->ceiling);
}

/* Huber's centre and scale of a tile, from its last spread if it has one. */
WH_KERNEL_DECLARE(void, tile_statistics,
                  (const float *pixels, int stride, int width, int height, tile *result));
/* An upper bound on a tile's noise. */
WH_KERNEL_DECLARE(float, tile_darkest_noise,
                  (const float *pixels, int stride, int width, int height));
/* A separable, symmetric filter. The rim is read, so `reach` is at most RIM / 2. */
WH_KERNEL_DECLARE(void, residual_blur, (residual_image * residual, const float *taps, int reach));
/* Writes where a row has maxima above `least`, and gives their number. */
WH_KERNEL_DECLARE(int, row_maxima, (const float *row, int stride, int count, float least, int *at));

#endif
