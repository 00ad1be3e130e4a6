/* What may be the marks of a plate, on one level of the pyramid: blobs and saddles. */
#include <math.h>
#include <stdlib.h>

#include "camera/plate.h"

enum { TILE = 8, TILE_REACH = 2, WIDEST_BLOB = 44, LEAST_AREA = 4, MOST_FEATURES = 12000 };

typedef struct {
    float low, high;
} tile_range;

static double least_contrast(const pyramid_level *level)
{
    return fmax(9 * level->noise, 0.002 * level->range);
}

static void tile_ranges(const pyramid_level *level, int across, int down, tile_range *own,
                        tile_range *wide)
{
    for (int n = 0; n < across * down; n++)
        own[n] = wide[n] = (tile_range){INFINITY, -INFINITY};
    for (int y = 0; y < level->height; y++) {
        const float *row = level->pixels + (ptrdiff_t)y * level->width;
        for (int i = 0; i < across; i++) {
            tile_range range = own[y / TILE * across + i];
            for (int x = i * TILE; x < WH_MIN((i + 1) * TILE, level->width); x++)
                range = (tile_range){WH_MIN(range.low, row[x]), WH_MAX(range.high, row[x])};
            own[y / TILE * across + i] = range;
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
                     signed char *classes)
{
    const double least = least_contrast(level);
    for (int y = 0; y < level->height; y++)
        for (int i = 0; i < across; i++) {
            const tile_range range = ranges[y / TILE * across + i];
            const float middle = (range.low + range.high) / 2;
            const ptrdiff_t row = (ptrdiff_t)y * level->width;
            if (range.high - range.low > least)
                for (ptrdiff_t n = row + i * TILE; n < row + WH_MIN((i + 1) * TILE, level->width);
                     n++)
                    classes[n] = level->pixels[n] > middle ? WH_PLATE_BRIGHT : WH_PLATE_DARK;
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
    WH_TRY(scratch.status);
    tile_ranges(level, across, down, own, wide);
    classify(level, wide, across, classes);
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
    if (!(fabs(dx) < 2 && fabs(dy) < 2))
        return WH_OK;
    const double at[2] = {(x + dx + 0.5) * scale - 0.5, (y + dy + 0.5) * scale - 0.5};
    double odd = 0, sum = 0, squares = 0;
    for (int k = 0; k < 12; k++) {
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
                    *p = level->pixels + y * width;
#pragma omp simd
        for (ptrdiff_t x = 2; x < width - 2; x++) {
            float form[3];
            below[x] = saddle_strength(p + x, width, form);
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
