/* Loading images into frames. */
#include "piv/frame.h"

#include <math.h>
#include <omp.h>

enum { BAND = 64 }; /* rows; fixed, as running sums start anew in each band */

wh_status wh_piv_frame_new(wh_piv_frame **result)
{
    wh_piv_frame *frame = wh_alloc(1, sizeof *frame);
    if (!frame)
        return WH_ERROR_MEMORY;
    *result = frame;
    return WH_OK;
}

static void empty(wh_piv_frame *frame)
{
    wh_piv_mask_free(frame->mask);
    arena_free(&frame->memory);
    *frame = (wh_piv_frame){0};
}

void wh_piv_frame_free(wh_piv_frame *frame)
{
    if (frame)
        empty(frame);
    wh_free(frame);
}

int wh_piv_frame_size(const wh_piv_frame *frame, int axis)
{
    return axis ? frame->height : frame->width;
}

static wh_status resize(wh_piv_frame *frame, int width, int height)
{
    if (frame->width == width && frame->height == height)
        return WH_OK;
    empty(frame);
    frame->stride = whole_lanes(width) + 2 * FRAME_PAD;
    frame->half_stride = whole_lanes(width / 2) + 2 * WH_LANES;
    float *spline =
        WH_TAKE(&frame->memory, float, (size_t)(frame->stride * (height + 2 * FRAME_RIM)));
    frame->half = WH_TAKE(&frame->memory, float, (size_t)(frame->half_stride * (height / 2 + 1)));
    WH_TRY(frame->memory.status);
    frame->spline = spline + FRAME_RIM * frame->stride + FRAME_PAD;
    frame->width = width;
    frame->height = height;
    return WH_OK;
}

static void hide_masked(wh_piv_frame *frame, const wh_piv_mask *mask, ptrdiff_t y)
{
    const uint8_t *state = mask->state + y * frame->width;
    float *row = frame->spline + y * frame->stride,
          *half = frame->half + y / 2 * frame->half_stride;
    for (int x = 0; x < frame->width;) {
        const uint8_t *deep = memchr(state + x, MASK_DEEP, (size_t)(frame->width - x));
        for (x = deep ? (int)(deep - state) : frame->width;
             x < frame->width && state[x] == MASK_DEEP; x++) {
            row[x] = NAN;
            half[x / 2] = 0;
        }
    }
}

static void pad_row(const wh_piv_frame *frame, float *row)
{
    const int last = frame->width - 1;
    for (int x = 1; x <= FRAME_PAD; x++)
        row[-x] = x <= FRAME_RIM ? row[WH_MIN(x, last)] : NAN;
    for (int x = 1; last + x < frame->stride - FRAME_PAD; x++)
        row[last + x] = x <= FRAME_RIM ? row[WH_MAX(last - x, 0)] : NAN;
}

static wh_status filter(wh_piv_frame *frame, const float *pixels, const wh_piv_mask *mask,
                        bool *finite)
{
    if (mask) {
        if (!frame->flat)
            frame->flat =
                WH_TAKE(&frame->memory, float, (size_t)frame->width *(size_t)frame->height);
        WH_TRY(frame->memory.status);
        WH_TRY(mask_flatten(mask, pixels, frame->flat));
        pixels = frame->flat;
    }
    const ptrdiff_t stride = frame->stride, last = frame->height - 1;
    const int threads = wh_threads();
    WH_SCRATCH(scratch);
    float *lines = WH_TAKE(&scratch, float, (size_t)(threads * FILTER_LINES * stride));
    WH_TRY(scratch.status);
    bool clean = true;
#pragma omp parallel for num_threads(loop_threads_up_to(threads)) reduction(&& : clean)
    for (int top = 0; top < frame->height; top += BAND) {
        const int bottom = WH_MIN(top + BAND, frame->height);
        float *own = lines + omp_get_thread_num() * FILTER_LINES * stride;
        clean = WH_DISPATCH(filter_rows)(frame, pixels, top, bottom, own) && clean;
        for (int y = top; y < bottom; y++) {
            if (mask)
                hide_masked(frame, mask, y);
            pad_row(frame, frame->spline + y * stride);
        }
    }
    float *rows = frame->spline - FRAME_PAD;
    for (ptrdiff_t y = 1; y <= FRAME_RIM; y++) {
        memcpy(rows - y * stride, rows + WH_MIN(y, last) * stride, (size_t)stride * sizeof *rows);
        memcpy(rows + (last + y) * stride, rows + WH_MAX(last - y, 0) * stride,
               (size_t)stride * sizeof *rows);
    }
    *finite = clean;
    return WH_OK;
}

/* Fourth differences along both axes leave little of a particle, and their median less. */
static double noise_variance(const wh_image *image)
{
    enum { SAMPLES = 511 };
    static const float taps[5] = {1, -4, 6, -4, 1};
    const size_t width = wh_image_width(image), height = wh_image_height(image);
    double sizes[SAMPLES];
    size_t count = 0;
    for (size_t k = 0; k < SAMPLES && width > 4 && height > 4; k++) {
        const float *corner = wh_image_pixels(image) + k * (height - 4) / SAMPLES * width +
                              k * 197 % SAMPLES * (width - 4) / SAMPLES;
        float sum = 0;
        for (size_t n = 0; n < 25; n++)
            sum += taps[n / 5] * taps[n % 5] * corner[n / 5 * width + n % 5];
        sizes[count] = fabsf(sum);
        count += isfinite(sum) ? 1 : 0;
    }
    return count > 0 ? pow(select_rank(sizes, count, count / 2) / (70 * 0.6745), 2) : 0;
}

static wh_status load(wh_piv_frame *frame, const wh_image *image, wh_piv_mask *mask)
{
    WH_TRY(resize(frame, mask ? mask->width : (int)wh_image_width(image),
                  mask ? mask->height : (int)wh_image_height(image)));
    frame->about = *wh_image_about(image);
    frame->noise = noise_variance(image);
    mask_retain(mask);
    wh_piv_mask_free(frame->mask);
    frame->mask = mask;
    bool finite;
    WH_TRY(filter(frame, wh_image_pixels(image), mask, &finite));
    if (finite)
        return WH_OK;
    WH_OWNED(wh_piv_mask) wider = NULL;
    WH_TRY(mask_with_gaps(mask, image, &wider));
    return filter(frame, wh_image_pixels(image), wider, &finite);
}

static const char *name_or(const wh_image_info *about, const char *otherwise)
{
    return about->name[0] ? about->name : otherwise;
}

wh_status wh_piv_frame_load(wh_piv_frame *frame, const wh_image *image, wh_piv_mask *mask)
{
    const size_t width = wh_image_width(image), height = wh_image_height(image);
    if (mask && ((size_t)mask->image_width != width || (size_t)mask->image_height != height))
        return WH_FAIL(WH_ERROR_ARGUMENT, "the mask is %d x %d pixels, but %s is %zu x %zu",
                       mask->image_width, mask->image_height,
                       name_or(wh_image_about(image), "the image"), width, height);
    const wh_status status = load(frame, image, mask);
    if (status != WH_OK)
        empty(frame);
    return status;
}

wh_status frames_check(const wh_piv_frame *a, const wh_piv_frame *b)
{
    if (a->width == 0 || b->width == 0)
        return WH_FAIL(WH_ERROR_ARGUMENT, "a frame holds no image");
    if (a->width != b->width || a->height != b->height)
        return WH_FAIL(WH_ERROR_ARGUMENT,
                       "the images differ in size: %s is %d x %d, and %s is %d x %d",
                       name_or(&a->about, "the first"), a->width, a->height,
                       name_or(&b->about, "the second"), b->width, b->height);
    return WH_OK;
}
