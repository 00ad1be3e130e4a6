/* An image as it would look square-on to a plane. Particles are too small for cubic interpolation,
 * so it samples by a windowed sinc. */
#include <math.h>

#include "camera/camera.h"

enum { TAPS = 8, PHASES = 512 };

static void tabulate(float (*weights)[TAPS])
{
    for (int phase = 0; phase <= PHASES; phase++) {
        double raw[TAPS], sum = 0;
        for (int k = 0; k < TAPS; k++) {
            const double t = M_PI * (k + 1 - 0.5 * TAPS - (double)phase / PHASES);
            sum += raw[k] = (t == 0 ? 1 : sin(t) / t) * pow(cos(t / (TAPS + 1)), 2);
        }
        for (int k = 0; k < TAPS; k++)
            weights[phase][k] = (float)(raw[k] / sum);
    }
}

static float sample(const float *pixels, ptrdiff_t width, ptrdiff_t height, float (*weights)[TAPS],
                    const double *at)
{
    const ptrdiff_t before = TAPS / 2 - 1;
    if (!(at[0] >= (double)before && at[1] >= (double)before &&
          at[0] < (double)(width - before - 1) && at[1] < (double)(height - before - 1)))
        return NAN;
    const ptrdiff_t x = (ptrdiff_t)at[0], y = (ptrdiff_t)at[1];
    const float *across = weights[lround((at[0] - (double)x) * PHASES)],
                *down = weights[lround((at[1] - (double)y) * PHASES)];
    float columns[TAPS] = {0}, sum = 0;
    for (ptrdiff_t j = 0; j < TAPS; j++)
        for (ptrdiff_t i = 0; i < TAPS; i++)
            columns[i] += down[j] * pixels[(y - before + j) * width + x - before + i];
    for (int i = 0; i < TAPS; i++)
        sum += across[i] * columns[i];
    return sum;
}

wh_status wh_camera_dewarp(const wh_camera *camera, const wh_image *image, const wh_sheet *sheet,
                           wh_image **result)
{
    WH_TRY(wh_image_new(sheet->width, sheet->height, result));
    *wh_image_about(*result) = *wh_image_about(image);
    wh_image_about(*result)->bits = 32;
    float weights[PHASES + 1][TAPS], *out = wh_image_pixels(*result);
    tabulate(weights);
    const float *pixels = wh_image_pixels(image);
    const ptrdiff_t width = (ptrdiff_t)wh_image_width(image),
                    height = (ptrdiff_t)wh_image_height(image);
#pragma omp parallel for num_threads(loop_threads())
    for (size_t j = 0; j < sheet->height; j++)
        for (size_t i = 0; i < sheet->width; i++) {
            double point[3], pixel[2];
            for (int k = 0; k < 3; k++)
                point[k] =
                    sheet->corner[k] + (double)i * sheet->across[k] + (double)j * sheet->down[k];
            wh_camera_project(camera, point, pixel);
            out[j * sheet->width + i] = sample(pixels, width, height, weights, pixel);
        }
    return WH_OK;
}
