/* An image as it would look square-on to a plane. Particles are too small for cubic interpolation,
 * so it samples by a windowed sinc. */
#include <math.h>
#include <string.h>

#include "camera/camera.h"

enum { TAPS = 8, PHASES = 512, STRIDE = 16 };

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

static inline quad load_quad(const float *from)
{
    quad values;
    memcpy(&values, from, sizeof values);
    return values;
}

static inline float sample(const float *pixels, ptrdiff_t width, ptrdiff_t height,
                           float (*weights)[TAPS], const double *at)
{
    const ptrdiff_t before = TAPS / 2 - 1;
    if (!(at[0] >= (double)before && at[1] >= (double)before &&
          at[0] < (double)(width - before - 1) && at[1] < (double)(height - before - 1)))
        return NAN;
    const ptrdiff_t x = (ptrdiff_t)at[0], y = (ptrdiff_t)at[1];
    const float *across = weights[((ptrdiff_t)((at[0] - (double)x) * 2 * PHASES) + 1) / 2],
                *down = weights[((ptrdiff_t)((at[1] - (double)y) * 2 * PHASES) + 1) / 2],
                *row = pixels + (y - before) * width + x - before;
    quad left = {0}, right = {0};
#pragma GCC unroll 8
    for (int j = 0; j < TAPS; j++, row += width) {
        left += down[j] * load_quad(row);
        right += down[j] * load_quad(row + 4);
    }
    const quad sums = left * load_quad(across) + right * load_quad(across + 4);
    return (sums[0] + sums[2]) + (sums[1] + sums[3]);
}

static void project_node(const wh_camera *camera, const wh_sheet *sheet, double i, size_t j,
                         double *pixel)
{
    double point[3];
    for (int k = 0; k < 3; k++)
        point[k] = sheet->corner[k] + i * sheet->across[k] + (double)j * sheet->down[k];
    wh_camera_project(camera, point, pixel);
}

/* The pixels that STRIDE nodes from `first` on show, by a cubic through every STRIDE-th. `known`
 * has those at first - STRIDE, first and first + STRIDE, and moves on. Where the map is not that
 * smooth, as near a horizon, each is projected. */
static void project_stride(const wh_camera *camera, const wh_sheet *sheet, size_t first, size_t j,
                           double (*known)[2], double (*pixels)[2])
{
    project_node(camera, sheet, (double)(first + 2 * STRIDE), j, known[3]);
    double roughness = 0;
    for (int c = 0; c < 2; c++) {
        const double step = known[2][c] - known[1][c], bend = step - known[1][c] + known[0][c],
                     third = known[3][c] - known[2][c] - step - bend;
        for (int k = 0; k < STRIDE; k++) {
            const double t = k * (1.0 / STRIDE);
            pixels[k][c] =
                known[1][c] + t * (step + (t - 1) * (0.5 * bend + (t + 1) * (1.0 / 6) * third));
        }
        roughness += fabs(third);
    }
    for (size_t k = 0; k < STRIDE && !(roughness < 0.05); k++)
        project_node(camera, sheet, (double)(first + k), j, pixels[k]);
    memmove(known, known + 1, 3 * sizeof *known);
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
    for (size_t j = 0; j < sheet->height; j++) {
        double known[4][2], places[STRIDE][2];
        for (int k = 0; k < 3; k++)
            project_node(camera, sheet, (k - 1) * STRIDE, j, known[k]);
        for (size_t first = 0; first < sheet->width; first += STRIDE) {
            project_stride(camera, sheet, first, j, known, places);
            for (size_t k = 0; k < WH_MIN(STRIDE, sheet->width - first); k++)
                out[j * sheet->width + first + k] =
                    sample(pixels, width, height, weights, places[k]);
        }
    }
    return WH_OK;
}
