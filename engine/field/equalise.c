/* Contrast-limited adaptive histogram equalisation (Zuiderveld, Graphics Gems IV, 1994). The maps
 * are linear within each bin, so a deep image keeps its fine levels. */
#include <math.h>

#include "field/support.h"

enum { BINS = 256 };

typedef struct {
    float *pixels;
    int width, height, tile, across, down;
    float least, bins_per_level;
} tiling;

static float level_of(const tiling *tiles, float pixel)
{
    return WH_CLAMP((pixel - tiles->least) * tiles->bins_per_level, 0, BINS - 1e-3F);
}

/* The share of a tile's pixels below each of BINS + 1 edges, once tall bins are cut and spread. */
static void map_tile(const tiling *tiles, int i, int j, double limit, float *map)
{
    double histogram[BINS] = {0}, count = 0, excess = 0;
    for (ptrdiff_t y = j * tiles->tile; y < WH_MIN((j + 1) * tiles->tile, tiles->height); y++)
        for (int x = i * tiles->tile; x < WH_MIN((i + 1) * tiles->tile, tiles->width); x++)
            if (isfinite(tiles->pixels[y * tiles->width + x])) {
                histogram[(int)level_of(tiles, tiles->pixels[y * tiles->width + x])]++;
                count++;
            }
    const double tallest = limit * count / BINS;
    for (int bin = 0; bin < BINS; bin++)
        excess += fmax(histogram[bin] - tallest, 0);
    map[0] = 0;
    for (int bin = 0; bin < BINS; bin++)
        map[bin + 1] =
            map[bin] + (float)(count > 0 ? (fmin(histogram[bin], tallest) + excess / BINS) / count
                                         : 1.0 / BINS);
}

/* Blends the maps of the four nearest tiles. */
static float equalised(const tiling *tiles, const float *maps, int x, int y, float pixel)
{
    const float level = level_of(tiles, pixel), within = level - floorf(level);
    const float across =
        WH_CLAMP(((float)x + 0.5F) / (float)tiles->tile - 0.5F, 0, (float)tiles->across - 1);
    const float down =
        WH_CLAMP(((float)y + 0.5F) / (float)tiles->tile - 0.5F, 0, (float)tiles->down - 1);
    float sum = 0;
    for (int j = (int)down; j <= WH_MIN((int)down + 1, tiles->down - 1); j++)
        for (int i = (int)across; i <= WH_MIN((int)across + 1, tiles->across - 1); i++) {
            const float *edge = maps + ((ptrdiff_t)j * tiles->across + i) * (BINS + 1) + (int)level;
            const float weight = (1 - fabsf(across - (float)i)) * (1 - fabsf(down - (float)j));
            sum += weight * (edge[0] + within * (edge[1] - edge[0]));
        }
    return 255 * sum;
}

wh_status image_equalise(wh_image *image, int tile, double limit)
{
    const wh_summary range = wh_array_summarise(wh_image_array(image));
    const int width = (int)wh_image_width(image), height = (int)wh_image_height(image);
    const tiling tiles = {wh_image_pixels(image),
                          width,
                          height,
                          tile,
                          (width + tile - 1) / tile,
                          (height + tile - 1) / tile,
                          (float)range.min,
                          (float)(BINS / (range.max - range.min))};
    if (!isnormal(tiles.bins_per_level))
        return WH_OK;
    WH_SCRATCH(scratch);
    float *maps = WH_TAKE(&scratch, float, (size_t)tiles.across *(size_t)tiles.down *(BINS + 1));
    WH_TRY(scratch.status);
#pragma omp parallel num_threads(loop_threads())
    {
#pragma omp for
        for (int k = 0; k < tiles.across * tiles.down; k++)
            map_tile(&tiles, k % tiles.across, k / tiles.across, limit,
                     maps + (ptrdiff_t)k * (BINS + 1));
#pragma omp for
        for (int y = 0; y < height; y++)
            for (int x = 0; x < width; x++) {
                float *pixel = &tiles.pixels[(ptrdiff_t)y * width + x];
                *pixel = isfinite(*pixel) ? equalised(&tiles, maps, x, y, *pixel) : NAN;
            }
    }
    return WH_OK;
}
