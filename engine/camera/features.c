/* What may be the marks of a plate, on one level of the pyramid: blobs and saddles. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "camera/plate.h"

enum { TILE = 8, TILE_REACH = 2, WIDEST_BLOB = 44, LEAST_AREA = 4, MOST_FEATURES = 12000 };

typedef struct {
    float low, high;
} tile_range;

static double least_contrast(const pyramid_level *level)
{
    return fmax(9 * level->noise, 0.002 * level->range);
}

/* `lines` has room for two rows. */
static void tile_ranges(const pyramid_level *level, int across, int down, float *lines,
                        tile_range *own, tile_range *wide)
{
    const int width = level->width;
    float *restrict low = lines, *restrict high = lines + width;
    for (int n = 0; n < across * down; n++)
        own[n] = wide[n] = (tile_range){INFINITY, -INFINITY};
    for (int j = 0; j < down; j++) {
        memcpy(low, level->pixels + (ptrdiff_t)j * TILE * width, (size_t)width * sizeof *low);
        memcpy(high, low, (size_t)width * sizeof *low);
        for (int y = j * TILE + 1; y < WH_MIN((j + 1) * TILE, level->height); y++) {
            const float *row = level->pixels + (ptrdiff_t)y * width;
#pragma omp simd
            for (int x = 0; x < width; x++) {
                const float value = row[x], least = low[x], most = high[x];
                low[x] = WH_MIN(least, value);
                high[x] = WH_MAX(most, value);
            }
        }
        for (int x = 0; x < width; x++) {
            tile_range *range = &own[j * across + x / TILE];
            *range = (tile_range){WH_MIN(range->low, low[x]), WH_MAX(range->high, high[x])};
        }
    }
    for (int n = 0; n < across * down; n++) {
        const int x = n % across, y = n / across;
        for (int j = WH_MAX(y - TILE_REACH, 0); j <= WH_MIN(y + TILE_REACH, down - 1); j++)
            for (int i = WH_MAX(x - TILE_REACH, 0); i <= WH_MIN(x + TILE_REACH, across - 1); i++)
                wide[n] = (tile_range){WH_MIN(wide[n].low, own[j * across + i].low),
                                       WH_MAX(wide[n].high, own[j * across + i].high)};
    }
}

/* Bernsen's threshold, half-way between the extremes near by, so the light may vary. */
static void classify(const pyramid_level *level, const tile_range *ranges, int across,
                     float *middle, signed char *classes)
{
    const double least = least_contrast(level);
    const int width = level->width;
    for (int y = 0; y < level->height; y++) {
        for (int x = 0; y % TILE == 0 && x < width; x++) {
            const tile_range range = ranges[y / TILE * across + x / TILE];
            middle[x] = range.high - range.low > least ? (range.low + range.high) / 2 : NAN;
        }
        const float *row = level->pixels + (ptrdiff_t)y * width;
        signed char *restrict out = classes + (ptrdiff_t)y * width;
#pragma omp simd
        for (int x = 0; x < width; x++)
            out[x] = (signed char)((row[x] > middle[x]) * WH_PLATE_BRIGHT +
                                   (row[x] <= middle[x]) * WH_PLATE_DARK);
    }
}

static wh_status add_blobs(const pyramid_level *level, const item_list *patches,
                           const tile_range *ranges, int across, item_list *blobs)
{
    const double scale = level->scale, square = scale * scale;
    for (size_t n = 0; n < patches->count; n++) {
        const pixel_patch *p = (const pixel_patch *)patches->items + n;
        if (p->area < LEAST_AREA || p->left == 0 || p->top == 0 || p->right == level->width - 1 ||
            p->bottom == level->height - 1 ||
            WH_MAX(p->right - p->left, p->bottom - p->top) > WIDEST_BLOB)
            continue;
        double m[5];
        patch_moments(p, m);
        const double spread = sqrt(m[2] * m[4] - m[3] * m[3]);
        if (p->area < 0.15 * 4 * M_PI * spread || m[2] + m[4] > 5 * spread)
            continue; /* thinner than a cross, or longer than a dot seen at 78 degrees */
        const tile_range range = ranges[(int)m[1] / TILE * across + (int)m[0] / TILE];
        WH_TRY(list_append(
            blobs, &(plate_feature){{(m[0] + 0.5) * scale - 0.5, (m[1] + 0.5) * scale - 0.5},
                                    {m[2] * square, m[3] * square, m[4] * square},
                                    p->area * square,
                                    range.high - range.low}));
    }
    return WH_OK;
}

static wh_status find_blobs(const pyramid_level *level, item_list *lists)
{
    const int across = (level->width + TILE - 1) / TILE, down = (level->height + TILE - 1) / TILE;
    WH_SCRATCH(scratch);
    tile_range *own = WH_TAKE(&scratch, tile_range, (size_t)across * (size_t)down),
               *wide = WH_TAKE(&scratch, tile_range, (size_t)across * (size_t)down);
    signed char *classes =
        WH_TAKE(&scratch, signed char, (size_t)level->width *(size_t)level->height);
    float *lines = WH_TAKE(&scratch, float, 2 * (size_t)level->width);
    WH_TRY(scratch.status);
    tile_ranges(level, across, down, lines, own, wide);
    classify(level, wide, across, lines, classes);
    for (int kind = WH_PLATE_BRIGHT; kind <= WH_PLATE_DARK; kind++) {
        WH_LIST(patches, pixel_patch);
        WH_TRY(find_patches(classes, level->width, level->height, kind, &patches));
        WH_TRY(add_blobs(level, &patches, wide, across, &lists[kind]));
    }
    return WH_OK;
}

/* Second differences over two pixels, and the negative of their determinant. */
static inline float saddle_strength(const float *p, ptrdiff_t width, float *form)
{
    const ptrdiff_t two = 2 * width;
    form[0] = p[2] + p[-2] - 2 * p[0];
    form[1] = (p[two + 2] + p[-two - 2] - p[two - 2] - p[2 - two]) / 4;
    form[2] = p[two] + p[-two] - 2 * p[0];
    return form[1] * form[1] - form[0] * form[2];
}

/* A corner of a checkerboard looks the same after a half turn, unlike that of one square. */
static wh_status add_saddle(const pyramid_level *level, int x, int y, item_list *saddles)
{
    static const double ring[6][2] = {{3, 0}, {2.6, 1.5},  {1.5, 2.6},
                                      {0, 3}, {-1.5, 2.6}, {-2.6, 1.5}};
    const ptrdiff_t width = level->width;
    const float *p = level->pixels + y * width + x;
    float form[3];
    const double strength = saddle_strength(p, width, form), gx = p[2] - p[-2],
                 gy = p[2 * width] - p[-2 * width];
    const double dx = (form[2] * gx - form[1] * gy) / strength,
                 dy = (form[0] * gy - form[1] * gx) / strength, scale = level->scale;
    if (!(fabs(dx) < 1.6 && fabs(dy) < 1.6) || strength < 0.09 * pow(form[0] + form[2], 2))
        return WH_OK;
    const double at[2] = {(x + dx + 0.5) * scale - 0.5, (y + dy + 0.5) * scale - 0.5};
    double odd = 0, sum = 0, squares = 0;
    for (int k = 0; k < 12; k++) {
        if (k == 6 && odd > 0.4 * (squares - sum * sum / 6))
            return WH_OK;
        const double reach = k < 6 ? scale : 1.7 * scale, u = reach * ring[k % 6][0],
                     v = reach * ring[k % 6][1];
        const double a = level_sample(level, at[0] + u, at[1] + v),
                     b = level_sample(level, at[0] - u, at[1] - v);
        odd += (a - b) * (a - b);
        sum += a + b;
        squares += (a + b) * (a + b);
    }
    if (!(odd < 0.15 * (squares - sum * sum / 12)))
        return WH_OK;
    return list_append(
        saddles, &(plate_feature){{at[0], at[1]}, {form[0], form[1], form[2]}, 1, sqrt(strength)});
}

static wh_status find_saddles(const pyramid_level *level, item_list *saddles)
{
    const ptrdiff_t width = level->width;
    const float least = (float)pow(least_contrast(level) / 2, 2);
    WH_SCRATCH(scratch);
    float *rows = WH_TAKE(&scratch, float, 3 * (size_t)width);
    WH_TRY(scratch.status);
    for (int y = 2; y < level->height - 2; y++) {
        float *restrict below = rows + y % 3 * width;
        const float *row = rows + (y + 2) % 3 * width, *above = rows + (y + 1) % 3 * width,
                    *p = level->pixels + y * width, *up = p - 2 * width, *down = p + 2 * width;
#pragma omp simd
        for (ptrdiff_t x = 2; x < width - 2; x++) {
            const float xx = p[x + 2] + p[x - 2] - 2 * p[x], yy = up[x] + down[x] - 2 * p[x],
                        xy = (down[x + 2] + up[x - 2] - down[x - 2] - up[x + 2]) * 0.25f;
            below[x] = xy * xy - xx * yy;
        }
        for (int x = 3; y > 3 && x < width - 3; x++) {
            const float own = row[x];
            if (own > least && own > row[x - 1] && own >= row[x + 1] && own > above[x - 1] &&
                own > above[x] && own > above[x + 1] && own >= below[x - 1] && own >= below[x] &&
                own >= below[x + 1])
                WH_TRY(add_saddle(level, x, y - 1, saddles));
        }
    }
    return WH_OK;
}

static int by_strength(const void *first, const void *second)
{
    const plate_feature *a = first, *b = second;
    const double one = a->contrast * a->area, other = b->contrast * b->area;
    if (one != other)
        return one > other ? -1 : 1;
    const int c = a->at[1] == b->at[1] ? 0 : 1;
    return (a->at[c] > b->at[c]) - (a->at[c] < b->at[c]);
}

wh_status find_features(const pyramid_level *level, item_list *lists)
{
    WH_TRY(find_blobs(level, lists));
    WH_TRY(find_saddles(level, &lists[WH_PLATE_CHECKER]));
    for (int kind = WH_PLATE_BRIGHT; kind <= WH_PLATE_CHECKER; kind++) {
        if (lists[kind].count > 0)
            qsort(lists[kind].items, lists[kind].count, sizeof(plate_feature), by_strength);
        lists[kind].count = WH_MIN(lists[kind].count, MOST_FEATURES);
    }
    return WH_OK;
}
