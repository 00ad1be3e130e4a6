/* Masks, and hiding the pixels under them from the filters. */
#include "piv/mask.h"

#include <math.h>
#include <string.h>

enum { MARGIN = 256 }; /* how far a region may reach past the image */
enum { BLOCK = 8 };    /* wider than any filter's reach */

static wh_status new_mask(const wh_image *image, const wh_region *region, wh_piv_mask **result)
{
    const int width = (int)wh_image_width(image), height = (int)wh_image_height(image);
    const wh_region r = region ? *region : (wh_region){0, 0, width, height};
    if (r.width < 1 || r.height < 1 || r.left < -MARGIN || r.top < -MARGIN || r.left >= width ||
        r.top >= height || r.width > width + MARGIN - r.left ||
        r.height > height + MARGIN - r.top || r.left + r.width < 1 || r.top + r.height < 1)
        return WH_FAIL(
            WH_ERROR_ARGUMENT,
            "the region of %d x %d pixels from (%d, %d) is not in the image, which is %d x %d",
            r.width, r.height, r.left, r.top, width, height);
    WH_OWNED(wh_piv_mask) mask = wh_alloc(1, sizeof *mask);
    if (!mask)
        return WH_ERROR_MEMORY;
    *mask = (wh_piv_mask){
        1, width, height, r, r.width, r.height, wh_alloc((size_t)r.width, (size_t)r.height), NULL};
    if (!mask->state)
        return WH_ERROR_MEMORY;
    memset(mask->state, MASK_SHALLOW, (size_t)r.width * (size_t)r.height);
    *result = WH_RELEASE(mask);
    return WH_OK;
}

/* The part of a row of the region that lies in the image. */
typedef struct {
    ptrdiff_t in_image, in_region, count;
} row_overlap;

static row_overlap overlap_of(const wh_piv_mask *mask, ptrdiff_t y)
{
    const wh_region r = mask->region;
    const ptrdiff_t first = WH_MAX(r.left, 0), end = WH_MIN(r.left + r.width, mask->image_width),
                    row = r.top + y;
    if (row < 0 || row >= mask->image_height)
        return (row_overlap){0, 0, 0};
    return (row_overlap){row * mask->image_width + first, y * r.width + first - r.left,
                         end - first};
}

static wh_status mark_deep(wh_piv_mask *mask)
{
    const ptrdiff_t width = mask->width, height = mask->height;
    WH_SCRATCH(scratch);
    uint8_t *solid = WH_TAKE(&scratch, uint8_t, (size_t)(width + 2 * MASK_RIM));
    WH_TRY(scratch.status);
    for (ptrdiff_t y = 0; y < height; y++) {
        memset(solid, 1, (size_t)(width + 2 * MASK_RIM));
        for (ptrdiff_t j = WH_MAX(y - MASK_RIM, 0); j <= WH_MIN(y + MASK_RIM, height - 1); j++) {
            const uint8_t *row = mask->state + j * width;
#pragma omp simd
            for (ptrdiff_t x = 0; x < width; x++)
                solid[x + MASK_RIM] &= row[x] != MASK_OPEN;
        }
        uint8_t *row = mask->state + y * width;
#pragma omp simd
        for (ptrdiff_t x = 0; x < width; x++)
            row[x] += solid[x] & solid[x + 1] & solid[x + 2] & solid[x + 3] & solid[x + 4];
    }
    return WH_OK;
}

wh_status wh_piv_mask_new(const wh_image *image, const wh_region *region, const wh_walls *walls,
                          wh_piv_mask **result)
{
    WH_OWNED(wh_piv_mask) mask = NULL;
    WH_TRY(new_mask(image, region, &mask));
    for (ptrdiff_t y = 0; y < mask->height; y++) {
        const row_overlap row = overlap_of(mask, y);
        const float *pixels = wh_image_pixels(image) + row.in_image;
        uint8_t *state = mask->state + row.in_region;
#pragma omp simd
        for (ptrdiff_t x = 0; x < row.count; x++)
            state[x] = pixels[x] != 0;
    }
    WH_TRY(mark_deep(mask));
    if (walls)
        WH_TRY(walls_copy(walls, &mask->walls));
    *result = WH_RELEASE(mask);
    return WH_OK;
}

wh_status mask_with_gaps(const wh_piv_mask *old, const wh_image *image, wh_piv_mask **result)
{
    WH_OWNED(wh_piv_mask) mask = NULL;
    WH_TRY(new_mask(image, old ? &old->region : NULL, &mask));
    const float *pixels = wh_image_pixels(image);
    for (ptrdiff_t y = 0; y < mask->height; y++) {
        const row_overlap row = overlap_of(mask, y);
        for (ptrdiff_t x = 0, n = row.in_region; x < row.count; x++, n++)
            mask->state[n] =
                !isfinite(pixels[row.in_image + x]) || (old && old->state[n] != MASK_OPEN);
    }
    WH_TRY(mark_deep(mask));
    *result = WH_RELEASE(mask);
    return WH_OK;
}

void wh_piv_mask_free(wh_piv_mask *mask)
{
    if (!mask || --mask->references > 0)
        return;
    wh_walls_free(mask->walls);
    wh_free(mask->state);
    wh_free(mask);
}

/* The mean of the open pixels in a block and the eight round it, or 0. */
static float open_mean(const wh_piv_mask *mask, const float *pixels, int left, int top)
{
    float sum = 0;
    int count = 0;
    for (ptrdiff_t y = WH_MAX(top - BLOCK, 0); y < WH_MIN(top + 2 * BLOCK, mask->height); y++)
        for (int x = WH_MAX(left - BLOCK, 0); x < WH_MIN(left + 2 * BLOCK, mask->width); x++)
            if (mask->state[y * mask->width + x] == MASK_OPEN) {
                sum += pixels[y * mask->width + x];
                count++;
            }
    return count > 0 ? sum / (float)count : 0;
}

enum { HAS_OPEN = 1, HAS_MASKED = 2 };

static uint8_t block_content(const wh_piv_mask *mask, int left, int top)
{
    static const uint64_t ones = 0x0101010101010101U;
    uint8_t content = 0;
    for (ptrdiff_t y = top; y < WH_MIN(top + BLOCK, mask->height); y++) {
        const uint8_t *row = mask->state + y * mask->width + left;
        uint64_t word = ones * row[0];
        if (left + BLOCK <= mask->width)
            memcpy(&word, row, BLOCK);
        else
            memcpy(&word, row, (size_t)(mask->width - left));
        const uint64_t masked = (word | word >> 1) & ones;
        content |= (uint8_t)((masked != ones ? HAS_OPEN : 0) | (masked != 0 ? HAS_MASKED : 0));
    }
    return content;
}

wh_status mask_flatten(const wh_piv_mask *mask, const float *pixels, float *flat)
{
    const int across = (mask->width + BLOCK - 1) / BLOCK, down = (mask->height + BLOCK - 1) / BLOCK;
    const ptrdiff_t stride = across + 2, width = mask->width;
    WH_SCRATCH(scratch);
    uint8_t *content = WH_TAKE(&scratch, uint8_t, (size_t)(stride * (down + 2)));
    WH_TRY(scratch.status);
    content += stride + 1;
#pragma omp parallel num_threads(loop_threads())
    {
#pragma omp for nowait
        for (ptrdiff_t y = 0; y < mask->height; y++) {
            const row_overlap row = overlap_of(mask, y);
            memcpy(flat + row.in_region, pixels + row.in_image, (size_t)row.count * sizeof *flat);
        }
#pragma omp for
        for (int j = 0; j < down; j++)
            for (int i = 0; i < across; i++)
                content[j * stride + i] = block_content(mask, i * BLOCK, j * BLOCK);
#pragma omp for schedule(dynamic, 4)
        for (int j = 0; j < down; j++) {
            const int top = j * BLOCK, bottom = WH_MIN(top + BLOCK, mask->height);
            for (int i = 0; i < across; i++) {
                if (!(content[j * stride + i] & HAS_MASKED))
                    continue;
                int around = 0;
                for (int k = 0; k < 9; k++)
                    around |= content[(j + k / 3 - 1) * stride + i + k % 3 - 1];
                const float mean = around & HAS_OPEN ? open_mean(mask, flat, i * BLOCK, top) : 0;
                for (ptrdiff_t y = top; y < bottom; y++)
                    for (int x = i * BLOCK; x < WH_MIN((i + 1) * BLOCK, mask->width); x++)
                        if (mask->state[y * width + x] != MASK_OPEN)
                            flat[y * width + x] = mean;
            }
        }
    }
    return WH_OK;
}
