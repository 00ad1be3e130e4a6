/* The peaks of a residual image, and a map that leads from a pixel to the nearest. */
#include <math.h>

#include "ptv/residual.h"

/* Through three values. Logarithms suit a Gaussian; the lift keeps them tame beside a hollow. */
static float vertex(const float *at, int step, float *height)
{
    const float lift = 0.1f * at[0], scale = 1 / (at[0] + lift);
    const float low = logf(WH_MAX(at[-step] + lift, lift) * scale),
                high = logf(WH_MAX(at[step] + lift, lift) * scale);
    const float offset = (low - high) / (2 * (low + high) - 1e-9f);
    *height *= 1 + 0.25f * (high - low) * offset;
    return offset;
}

/* Gives the share of white noise that passes. */
static float blur_taps(float blur, float *taps, int *reach)
{
    *reach = WH_MIN((int)(2.5f * blur + 0.5f), RIM / 2);
    float sum = taps[0] = 1, squares = 1;
    for (int k = 1; k <= *reach; k++) {
        taps[k] = expf(-0.5f * (float)(k * k) / (blur * blur));
        sum += 2 * taps[k];
        squares += 2 * taps[k] * taps[k];
    }
    for (int k = 0; k <= *reach; k++)
        taps[k] /= sum;
    return squares / (sum * sum);
}

static wh_status keep_highest(item_list *list, size_t most)
{
    if (list->count <= most)
        return WH_OK;
    WH_SCRATCH(scratch);
    peak *peaks = list->items;
    double *heights = WH_TAKE(&scratch, double, list->count);
    WH_TRY(scratch.status);
    for (size_t n = 0; n < list->count; n++)
        heights[n] = -peaks[n].height;
    const double least = -select_rank(heights, list->count, most);
    size_t kept = 0;
    for (size_t n = 0; n < list->count; n++)
        if (peaks[n].height > least)
            peaks[kept++] = peaks[n];
    list->count = kept;
    return WH_OK;
}

wh_status residual_find_peaks(residual_image *r, float width, float blur, float significance,
                              float faintest, size_t most)
{
    float taps[MOST_TAPS];
    int reach, at[TILE + 1];
    const float noise = blur_taps(blur, taps, &reach),
                response = reach ? width * width / (width * width + blur * blur) : 1;
    if (reach)
        WH_DISPATCH(residual_blur)(r, taps, reach);
    const float *pixels = reach ? r->filtered : r->pixels;
    __typeof__(row_maxima_baseline) *maxima = WH_DISPATCH(row_maxima);
    r->peaks.count = 0;
    for (int n = 0; n < r->columns * r->rows; n++) {
        const int left = n % r->columns * TILE, top = n / r->columns * TILE;
        const float least =
            WH_MAX(significance * noise * tile_noise(&r->tiles[n]), faintest * response);
        for (int y = top; y < WH_MIN(top + TILE, r->height); y++) {
            const float *row = pixels + y * r->stride + left;
            const int count = maxima(row, r->stride, WH_MIN(TILE, r->width - left), least, at);
            for (int k = 0; k < count; k++) {
                peak found = {.height = row[at[k]] / response};
                found.x = (float)(left + at[k]) + vertex(row + at[k], 1, &found.height);
                found.y = (float)y + vertex(row + at[k], r->stride, &found.height);
                WH_TRY(list_append(&r->peaks, &found));
            }
        }
    }
    return keep_highest(&r->peaks, most);
}

static float square_to(const peak *it, int x, int y)
{
    return (it->x - (float)x) * (it->x - (float)x) + (it->y - (float)y) * (it->y - (float)y);
}

void residual_mark_peaks(residual_image *r, float radius)
{
    const peak *peaks = r->peaks.items;
    memset(r->nearest, 0, sizeof(int) * (size_t)r->width * (size_t)r->height);
    for (int n = 0; n < (int)r->peaks.count; n++) {
        const peak *it = &peaks[n];
        const int left = (int)WH_MAX(it->x - radius + 1, 0),
                  top = (int)WH_MAX(it->y - radius + 1, 0),
                  right = WH_MIN((int)(it->x + radius), r->width - 1),
                  bottom = WH_MIN((int)(it->y + radius), r->height - 1);
        for (int y = top; y <= bottom; y++)
            for (int x = left; x <= right; x++) {
                int *mark = &r->nearest[y * r->width + x];
                if (square_to(it, x, y) <
                    (*mark ? square_to(&peaks[*mark - 1], x, y) : radius * radius))
                    *mark = n + 1;
            }
    }
}
