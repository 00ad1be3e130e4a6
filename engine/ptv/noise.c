#include "ptv/noise.h"

#include <math.h>

enum { SAMPLES_ACROSS = 16, LONE_SAMPLES = 40000 };
static const double PER_MEDIAN = 1.4826;
static const double BENEFIT = 0.85; /* of the doubt: the largest of several estimates runs high */

double response_noise(response r, double *samples)
{
    const size_t count = (size_t)r.width * (size_t)r.height;
    size_t taken = 0;
    for (size_t n = 0; n < count; n += (count / NOISE_SAMPLES + 1) | 1)
        if (fabsf(r.at[n]) > 0)
            samples[taken++] = fabsf(r.at[n]);
    return taken > WH_MIN(count, NOISE_SAMPLES) / 4
               ? PER_MEDIAN * select_rank(samples, taken, taken / 2)
               : 0;
}

double clipped_noise(const wh_image *image)
{
    const float *pixels = wh_image_pixels(image);
    const size_t width = wh_image_width(image), count = width * wh_image_height(image),
                 stride = (count / LONE_SAMPLES + 1) | 1;
    float black = INFINITY;
    for (size_t n = 0; n < count; n += 7 * stride)
        black = WH_MIN(pixels[n], black);
    double seen = 0, dark = 0, lit = 0, lone = 0, squares = 0;
    for (size_t n = width; n + width < count; n += stride, seen++) {
        const float *at = pixels + n;
        dark += at[0] == black;
        if (!(at[0] > black))
            continue;
        lit++;
        if (at[-1] == black && at[1] == black && *(at - width) == black && at[width] == black)
            lone++, squares += (double)(at[0] - black) * (at[0] - black);
    }
    return dark > 0.48 * seen && lone > fmax(8, 0.005 * lit) ? sqrt(squares / lone) : 0;
}

/* From the finest detail of the pixels, which blurred particles do not reach. */
static double grain_of(response r, int x, int y, int side, double *samples)
{
    size_t count = 0;
    for (int j = WH_MAX(y - side / 2, 1); j < WH_MIN(y + 3 * side / 2, r.height - 1); j += side / 8)
        for (int i = WH_MAX(x - side / 2, 1); i < WH_MIN(x + 3 * side / 2, r.width - 1);
             i += side / 8) {
            double sum = 0;
            for (int k = -1; k <= 1; k++) {
                const float *at = r.pixels + (ptrdiff_t)(j + k) * r.width + i;
                sum += (k ? 1 : -2) * ((double)at[-1] + at[1] - 2 * at[0]);
            }
            samples[count] = fabs(sum) / 6;
            count += isnan(sum) ? 0 : 1;
        }
    return count ? PER_MEDIAN * select_rank(samples, count, count / 2) : 0;
}

/* Over twice the tile's side. Noise is as often low as high, and a crowd of spots is not. */
static double tile_noise(response r, int x, int y, int side, double overall, double *samples)
{
    const int stride = 2 * side / SAMPLES_ACROSS;
    const double raised = 1.2 * overall / PER_MEDIAN;
    size_t count = 0, large = 0;
    for (int j = WH_MAX(y - side / 2, 0); j < WH_MIN(y + 3 * side / 2, r.height); j += stride)
        for (int i = WH_MAX(x - side / 2, 0); i < WH_MIN(x + 3 * side / 2, r.width); i += stride) {
            const double value = r.at[(ptrdiff_t)j * r.width + i];
            samples[count] = value;
            count += isnan(value) ? 0 : 1;
            large += fabs(value) > raised;
        }
    if (count < 50 || 2 * large < count ||
        select_rank(samples, count, count - count / 16) >
            -2 * select_rank(samples, count, count / 16))
        return overall;
    for (size_t n = 0; n < count; n++)
        samples[n] = fabs(samples[n]);
    const double noise = PER_MEDIAN * select_rank(samples, count, count / 2);
    return fmin(noise, fmax(overall, 1.25 * r.gain * grain_of(r, x, y, side, samples)));
}

wh_status noise_map_init(noise_map *map, response r, double overall, double diameter,
                         double *samples, memory_arena *memory)
{
    map->side = 8 * (int)fmax(ceil(diameter / 2), 2);
    map->columns = (r.width + map->side - 1) / map->side;
    map->rows = (r.height + map->side - 1) / map->side;
    map->tiles = WH_TAKE(memory, float, (size_t)map->columns *(size_t)map->rows);
    WH_TRY(memory->status);
    for (int n = 0; overall > 0 && n < map->columns * map->rows; n++)
        map->tiles[n] =
            (float)tile_noise(r, n % map->columns * map->side, n / map->columns * map->side,
                              map->side, overall, samples);
    map->loud = (float)(2.5 * overall);
    return WH_OK;
}

static float largest_near(const noise_map *map, int column, int row, int reach)
{
    float most = 0;
    for (int j = WH_MAX(row - reach, 0); j <= WH_MIN(row + reach, map->rows - 1); j++)
        for (int i = WH_MAX(column - reach, 0); i <= WH_MIN(column + reach, map->columns - 1); i++)
            most = WH_MAX(most, map->tiles[j * map->columns + i]);
    return most;
}

/* Only in and round a glow: elsewhere the threshold has room for what the noise varies by. Where
 * it rises, the far side of a tile has more than its middle. */
double noise_at(const noise_map *map, int x, int y)
{
    const int column = x / map->side, row = y / map->side;
    const float own = map->tiles[row * map->columns + column],
                most = largest_near(map, column, row, 1);
    return most > 0.45f * map->loud && largest_near(map, column, row, 3) > map->loud
               ? BENEFIT * (most + own) / 2
               : 0;
}
