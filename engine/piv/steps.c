/* The steps of a pass, one at a time and with their results whole, for methods of the user's own.
 */
#include <complex.h>
#include <math.h>
#include <omp.h>

#include "field/support.h"
#include "piv/peak.h"
#include "piv/strip.h"
#include "solve/fft.h"

wh_status wh_piv_deform(const wh_piv_frame *a, const wh_piv_frame *b, const wh_field *predicted,
                        wh_array **result)
{
    WH_TRY(frames_check(a, b));
    WH_SCRATCH(scratch);
    piv_predictor predictor;
    piv_strip strip;
    strip_init(&strip, a->width, 1, &scratch);
    WH_TRY(scratch.status);
    WH_TRY(predictor_init(&predictor, predicted, NULL, a, &scratch));
    const size_t width = (size_t)a->width, count = width * (size_t)a->height;
    WH_TRY(wh_array_new(WH_FLOAT32, (wh_shape){3, {4, (size_t)a->height, width}}, result));
    const deformed_pair pair = {.a = a, .b = b, .predictor = &predictor};
    for (int y = 0; y < a->height; y++) {
        float *out = wh_array_floats(*result) + (size_t)y * width;
        strip_move(&strip, &pair, y);
        memcpy(out, strip.rows.a[0], width * sizeof *out);
        memcpy(out + count, strip.rows.b[0], width * sizeof *out);
        const spline_taps taps = predictor_taps(&predictor, 1, y);
        for (size_t x = 0; predicted && x < width; x++)
            for (int c = 0; c < 2; c++)
                out[(size_t)(2 + c) * count + x] =
                    (float)predictor_value(&predictor, c, &taps, (double)x);
    }
    return WH_OK;
}

/* Puts a window, less its mean, in the corner of a square of zeros, and gives its norm. */
static double stage(const float *pixels, size_t stride, size_t window, size_t side, double *square)
{
    double sum = 0, count = 0, energy = 0;
    for (size_t y = 0; y < window; y++)
        for (size_t x = 0; x < window; x++)
            if (isfinite(pixels[y * stride + x]))
                sum += pixels[y * stride + x], count++;
    const double mean = sum / fmax(count, 1);
    memset(square, 0, side * (side + 2) * sizeof *square);
    for (size_t y = 0; y < window; y++)
        for (size_t x = 0; x < window; x++) {
            const double value =
                isfinite(pixels[y * stride + x]) ? pixels[y * stride + x] - mean : 0;
            square[y * (side + 2) + x] = value;
            energy += value * value;
        }
    return sqrt(energy);
}

static wh_status correlate_squares(double *first, double *second, size_t side)
{
    const wh_shape shape = {2, {side, side}};
    WH_TRY(fft_run(FFT_FORWARD, shape, first, first));
    WH_TRY(fft_run(FFT_FORWARD, shape, second, second));
    for (size_t k = 0; k < side * (side / 2 + 1); k++)
        ((double complex *)second)[k] *= conj(((double complex *)first)[k]);
    return fft_run(FFT_BACKWARD, shape, second, second);
}

wh_status wh_piv_planes(const wh_image *a, const wh_image *b, size_t window, size_t step,
                        size_t reach, wh_array **result)
{
    WH_TRY(image_check_size(a, b, "the second image"));
    const size_t width = wh_image_width(a), height = wh_image_height(a);
    if (window < 2 || window > WH_MIN(WH_MIN(width, height), MAX_WINDOW) || step < 1 || reach < 1 ||
        reach >= window)
        return WH_FAIL(
            WH_ERROR_ARGUMENT,
            "a window of %zu px must fit the image of %zu x %zu, and exceed the reach of %zu",
            window, width, height, reach);
    const size_t columns = (width - window) / step + 1, rows = (height - window) / step + 1,
                 lags = 2 * reach + 1;
    const size_t side = (window + reach + 7) / 8 * 8,
                 room = side * (side + 2); /* so that no lag wraps round */
    WH_OWNED(wh_array) planes = NULL;
    WH_TRY(wh_array_new(WH_FLOAT64, (wh_shape){4, {rows, columns, lags, lags}}, &planes));
    WH_SCRATCH(scratch);
    double *squares = WH_TAKE(&scratch, double, 2 * room * (size_t)wh_threads());
    WH_TRY(scratch.status);
    WH_TRY(
        correlate_squares(squares, squares + room, side)); /* plans, so that the loop cannot fail */
#pragma omp parallel for num_threads(loop_threads())
    for (size_t node = 0; node < rows * columns; node++) {
        double *first = squares + 2 * room * (size_t)omp_get_thread_num(), *second = first + room;
        const size_t corner = (node / columns * width + node % columns) * step;
        const double norm = stage(wh_image_pixels(a) + corner, width, window, side, first) *
                            stage(wh_image_pixels(b) + corner, width, window, side, second) *
                            (double)(side * side);
        if (!(norm > 0) || wh_interrupt_check() != WH_OK ||
            correlate_squares(first, second, side) != WH_OK)
            continue;
        double *plane = wh_array_doubles(planes) + node * lags * lags;
        for (size_t j = 0; j < lags; j++)
            for (size_t i = 0; i < lags; i++)
                plane[j * lags + i] =
                    second[(j + side - reach) % side * (side + 2) + (i + side - reach) % side] /
                    norm;
    }
    WH_TRY(wh_interrupt_check());
    *result = WH_RELEASE(planes);
    return WH_OK;
}

/* The two tallest local maxima, or 0. */
static void find_maxima(const double *plane, ptrdiff_t lags, ptrdiff_t *places)
{
    places[0] = places[1] = 0;
    for (ptrdiff_t at = lags; at < lags * (lags - 1); at++) {
        bool tallest =
            plane[at] > (places[1] ? plane[places[1]] : 0) && at % lags > 0 && at % lags < lags - 1;
        for (int k = 0; tallest && k < 4; k++) {
            const ptrdiff_t offset = k == 0 ? 1 : lags + k - 2;
            tallest = plane[at] > plane[at - offset] && plane[at] >= plane[at + offset];
        }
        if (tallest && (!places[0] || plane[at] > plane[places[0]]))
            places[1] = places[0], places[0] = at;
        else if (tallest)
            places[1] = at;
    }
}

/* A value against that at a peak, with the loss of overlap between their lags undone. */
static float beside(double value, ptrdiff_t lag, int side, double window)
{
    return (float)(value * (window - fabs((double)lag)) / (window - fabs((double)(lag + side))));
}

wh_status wh_piv_peaks(const wh_array *planes, size_t window, wh_array **result)
{
    const wh_shape shape = wh_array_shape(planes);
    const size_t lags = shape.size[3], nodes = shape.size[0] * shape.size[1];
    if (shape.rank != 4 || !wh_array_doubles(planes) || shape.size[2] != lags || lags % 2 == 0 ||
        lags < 3 || lags / 2 >= window)
        return WH_FAIL(WH_ERROR_ARGUMENT,
                       "planes are rows x columns of odd squares within the window, not %s",
                       shape_text(shape).text);
    WH_TRY(wh_array_new(WH_FLOAT64, (wh_shape){4, {2, 3, shape.size[0], shape.size[1]}}, result));
    const ptrdiff_t n = (ptrdiff_t)lags;
    const double size = (double)window;
    for (size_t node = 0; node < nodes; node++) {
        const double *plane = wh_array_doubles(planes) + node * lags * lags;
        ptrdiff_t places[2];
        find_maxima(plane, n, places);
        for (size_t k = 0; k < 2; k++) {
            const double *top = plane + places[k];
            const ptrdiff_t x = places[k] % n - n / 2, y = places[k] / n - n / 2;
            const piv_peak peak =
                !places[k] ? no_peak
                           : peak_fit((peak_cross){(float)*top, beside(top[-1], x, -1, size),
                                                   beside(top[1], x, 1, size),
                                                   beside(top[-n], y, -1, size),
                                                   beside(top[n], y, 1, size)},
                                      (int)x, (int)y, 1, NULL);
            double *out = wh_array_doubles(*result) + 3 * k * nodes + node;
            out[0] = peak.x, out[nodes] = peak.y, out[2 * nodes] = places[k] ? *top : 0;
        }
    }
    return WH_OK;
}
