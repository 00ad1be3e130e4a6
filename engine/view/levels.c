#include "view/levels.h"

#include <math.h>
#include <omp.h>
#include <string.h>

static inline uint8_t level_of(float value, float low, float gain)
{
    const float level = (value - low) * gain + 0.5F;
    return (uint8_t)(isnan(level) ? (float)LEVEL_MISSING
                                  : WH_CLAMP(level, 0.0F, (float)LEVEL_HIGHEST));
}

wh_status view_levels(const wh_image *image, level_window window, uint8_t *levels)
{
    const size_t width = wh_image_width(image), height = wh_image_height(image), step = window.step;
    if (step < 1 || window.left >= width || window.top >= height || window.columns < 1 ||
        window.rows < 1 || window.columns - 1 > (width - 1 - window.left) / step ||
        window.rows - 1 > (height - 1 - window.top) / step || step > WH_MAX_IMAGE_SIDE)
        return WH_FAIL(WH_ERROR_ARGUMENT, "the view reaches past the image of %zu x %zu", width,
                       height);
    const size_t span = WH_MIN(window.columns * step, width - window.left);
    const float low = (float)window.low, gain = (float)(LEVEL_HIGHEST / (window.high - window.low));
    WH_SCRATCH(scratch);
    float *all_sums = WH_TAKE(&scratch, float, (size_t)wh_threads() * span);
    WH_TRY(scratch.status);
#pragma omp parallel for num_threads(loop_threads())
    for (size_t row = 0; row < window.rows; row++) {
        const size_t top = window.top + row * step, deep = WH_MIN(step, height - top);
        const float *pixels = wh_image_pixels(image) + top * width + window.left;
        float *sums = all_sums + (size_t)omp_get_thread_num() * span;
        memcpy(sums, pixels, span * sizeof *sums);
        for (size_t j = 1; j < deep; j++) {
#pragma omp simd
            for (size_t i = 0; i < span; i++)
                sums[i] += pixels[j * width + i];
        }
        uint8_t *line = levels + row * window.columns;
        for (size_t column = 0; column < window.columns; column++) {
            const size_t wide = WH_MIN(step, span - column * step);
            float sum = 0;
            for (size_t i = 0; i < wide; i++)
                sum += sums[column * step + i];
            line[column] = level_of(step == 1 ? sum : sum / (float)(wide * deep), low, gain);
        }
    }
    return WH_OK;
}
