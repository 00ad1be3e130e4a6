/* Image filters that come before correlation or detection. NaN pixels have no say, and stay NaN. */
#include <math.h>
#include <string.h>

#include "field/support.h"

WH_SCHEMA(enhance,
          WH_BOOLEAN(wh_enhance_options, invert, false, "for dark particles on a bright ground"),
          WH_INTEGER(wh_enhance_options, highpass, 0, 0, 1023,
                     "takes off the mean over this many px; 0 is off"),
          WH_INTEGER(wh_enhance_options, normalise, 0, 0, 1023,
                     "evens the contrast over this many px; 0 is off"),
          WH_INTEGER(wh_enhance_options, clahe, 0, 0, 4096,
                     "equalises histograms in tiles of this many px; 0 is off"),
          WH_NUMBER(wh_enhance_options, clahe_limit, 4, 1, 256,
                    "the most that it may raise the contrast"),
          WH_NUMBER(wh_enhance_options, cap, 0, 0, 1000,
                    "caps pixels this many standard deviations above the median; 0 is off"))

typedef struct {
    float *pixels;
    ptrdiff_t width, height;
    size_t count;
} canvas;

static canvas canvas_of(const wh_image *image)
{
    const size_t width = wh_image_width(image), height = wh_image_height(image);
    return (canvas){wh_image_pixels(image), (ptrdiff_t)width, (ptrdiff_t)height, width * height};
}

static void add_row(const float *row, ptrdiff_t width, double sign, double *sums, double *counts)
{
#pragma omp simd
    for (ptrdiff_t x = 0; x < width; x++) {
        const bool present = fabsf(row[x]) < INFINITY;
        sums[x] += present ? sign * row[x] : 0;
        counts[x] += present ? sign : 0;
    }
}

/* The mean over a square of `size` (made odd) round each pixel, by running sums. */
static wh_status box_mean(canvas in, int size, float *mean)
{
    const ptrdiff_t reach = size / 2, width = in.width;
    WH_SCRATCH(scratch);
    double *sums = WH_TAKE(&scratch, double, (size_t)(width + 3 * reach + 1));
    double *counts = WH_TAKE(&scratch, double, (size_t)(width + 3 * reach + 1));
    WH_TRY(scratch.status);
    sums += 2 * reach + 1;
    counts += 2 * reach + 1;
    for (ptrdiff_t y = -reach; y < in.height; y++) {
        if (y + reach < in.height)
            add_row(in.pixels + (y + reach) * width, width, 1, sums, counts);
        if (y > reach)
            add_row(in.pixels + (y - reach - 1) * width, width, -1, sums, counts);
        double sum = 0, count = 0;
        for (ptrdiff_t x = -reach; y >= 0 && x < width; x++) {
            sum += sums[x + reach] - sums[x - reach - 1];
            count += counts[x + reach] - counts[x - reach - 1];
            if (x >= 0)
                mean[y * width + x] = count > 0 ? (float)(sum / count) : NAN;
        }
    }
    return WH_OK;
}

wh_status wh_image_blur(const wh_image *image, int size, wh_image **result)
{
    if (size < 1 || size > WH_MAX_IMAGE_SIDE)
        return WH_FAIL(WH_ERROR_ARGUMENT, "a blur must be from 1 to %d px wide", WH_MAX_IMAGE_SIDE);
    WH_OWNED(wh_image) blurred = NULL;
    WH_TRY(wh_image_new(wh_image_width(image), wh_image_height(image), &blurred));
    WH_TRY(box_mean(canvas_of(image), size, wh_image_pixels(blurred)));
    *result = WH_RELEASE(blurred);
    return WH_OK;
}

static wh_status subtract_mean(canvas image, int size)
{
    WH_SCRATCH(scratch);
    float *mean = WH_TAKE(&scratch, float, image.count);
    WH_TRY(scratch.status);
    WH_TRY(box_mean(image, WH_MAX(size, 3), mean));
    for (size_t n = 0; n < image.count; n++)
        image.pixels[n] -= mean[n];
    return WH_OK;
}

/* Divides by the local standard deviation. A floor keeps empty places from becoming loud noise. */
static wh_status even_contrast(canvas image, int size)
{
    WH_TRY(subtract_mean(image, size));
    WH_SCRATCH(scratch);
    canvas squares = image;
    squares.pixels = WH_TAKE(&scratch, float, image.count);
    float *variance = WH_TAKE(&scratch, float, image.count);
    WH_TRY(scratch.status);
    double total = 0, present = 0;
    for (size_t n = 0; n < image.count; n++) {
        squares.pixels[n] = image.pixels[n] * image.pixels[n];
        total += isfinite(squares.pixels[n]) ? squares.pixels[n] : 0;
        present += isfinite(squares.pixels[n]) ? 1 : 0;
    }
    WH_TRY(box_mean(squares, WH_MAX(size, 3), variance));
    const float least = (float)(1e-3 * total / fmax(present, 1)) + 1e-30F;
    for (size_t n = 0; n < image.count; n++)
        image.pixels[n] /= sqrtf(fabsf(variance[n]) + least);
    return WH_OK;
}

/* Shavit, Lowe and Steinbuck, Exp. Fluids 42 (2007). */
static wh_status cap_intensity(const wh_image *image, double deviations)
{
    double median;
    WH_TRY(wh_array_quantile(wh_image_array(image), 0.5, &median));
    const float most = (float)(median + deviations * wh_array_summarise(wh_image_array(image)).std);
    const canvas all = canvas_of(image);
    for (size_t n = 0; n < all.count; n++)
        all.pixels[n] = all.pixels[n] > most ? most : all.pixels[n];
    return WH_OK;
}

wh_status wh_image_enhance(const wh_image *image, const wh_image *background, const wh_image *mask,
                           const wh_enhance_options *options, wh_image **result)
{
    WH_TRY(wh_options_check(&wh_enhance_schema, options));
    WH_TRY(image_check_size(image, background, "the background"));
    WH_TRY(image_check_size(image, mask, "the mask"));
    WH_OWNED(wh_image) enhanced = NULL;
    WH_TRY(wh_image_new(wh_image_width(image), wh_image_height(image), &enhanced));
    memcpy(wh_image_about(enhanced)->name, wh_image_about(image)->name,
           sizeof wh_image_about(image)->name);
    const canvas out = canvas_of(enhanced);

    const float *pixels = wh_image_pixels(image), sign = options->invert ? -1 : 1;
    const float *ground = background ? wh_image_pixels(background) : out.pixels;
    const int bits = wh_image_about(image)->bits;
    const float white = options->invert && !background && bits < 32 ? ldexpf(1, bits) - 1 : 0;
#pragma omp parallel for simd num_threads(loop_threads())
    for (size_t n = 0; n < out.count; n++)
        out.pixels[n] = white + sign * (pixels[n] - ground[n]);
    const float *hidden = mask ? wh_image_pixels(mask) : NULL;
    for (size_t n = 0; hidden && n < out.count; n++)
        out.pixels[n] = hidden[n] != 0 ? NAN : out.pixels[n];

    if (options->highpass > 0)
        WH_TRY(subtract_mean(out, options->highpass));
    if (options->normalise > 0)
        WH_TRY(even_contrast(out, options->normalise));
    if (options->clahe > 0)
        WH_TRY(image_equalise(enhanced, WH_MAX(options->clahe, 8), options->clahe_limit));
    if (options->cap > 0)
        WH_TRY(cap_intensity(enhanced, options->cap));
    *result = WH_RELEASE(enhanced);
    return WH_OK;
}

wh_status wh_image_merge(wh_image *total, const wh_image *image, wh_merge how, size_t before)
{
    WH_TRY(image_check_size(image, total, "the first image"));
    const canvas out = canvas_of(total);
    const float *pixels = wh_image_pixels(image), share = 1 / ((float)before + 1);
    const float sign = how == WH_MERGE_MAXIMUM ? -1 : 1;
    if (how == WH_MERGE_MEAN) {
#pragma omp parallel for simd num_threads(loop_threads())
        for (size_t n = 0; n < out.count; n++)
            out.pixels[n] += share * (pixels[n] - out.pixels[n]);
    } else {
#pragma omp parallel for simd num_threads(loop_threads())
        for (size_t n = 0; n < out.count; n++)
            out.pixels[n] = sign * pixels[n] < sign * out.pixels[n] ? pixels[n] : out.pixels[n];
    }
    return WH_OK;
}
