#include "io/raw.h"

#include <math.h>

#include "core/array.h"

static void swap_bytes(uint8_t *a, uint8_t *b)
{
    const uint8_t held = *a;
    *a = *b, *b = held;
}

/* Brings a row into the orders that samples_to_grey knows. */
static void reorder(const raw_frame *frame, uint8_t *row)
{
    const size_t size = (size_t)frame->layout.bits / 8, channels = frame->layout.channels;
    for (size_t i = 0; frame->layout.big_endian && size > 2 && i < frame->width * channels; i++)
        for (size_t k = 0; k < size / 2; k++)
            swap_bytes(&row[i * size + k], &row[(i + 1) * size - 1 - k]);
    for (size_t i = 0; frame->blue_first && channels >= 3 && i < frame->width; i++)
        for (size_t k = 0; k < size; k++)
            swap_bytes(&row[i * channels * size + k], &row[(i * channels + 2) * size + k]);
}

/* The weights 1, 2, 1 along both axes give (red + 2 green + blue) / 4 at every pixel. */
static void smooth_line(float *values, size_t count, size_t step)
{
    float before = count > 1 ? values[step] : 0;
    for (size_t i = 0; count > 1 && i < count; i++) {
        const float own = values[i * step], after = i + 1 < count ? values[(i + 1) * step] : before;
        values[i * step] = 0.25F * (before + after) + 0.5F * own;
        before = own;
    }
}

static bool is_supported(sample_layout layout)
{
    const int bits = layout.bits;
    return layout.channels >= (layout.colour ? 3 : 1) && layout.channels <= 4 &&
           (layout.kind == SAMPLE_FLOAT ? bits == 16 || bits == 32 || bits == 64
                                        : (bits >= 8 && bits <= 16) || bits == 32);
}

wh_status raw_read(const char *path, raw_frame frame, wh_image **result)
{
    enum { BLOCK = 1 << 17 }; /* bytes that stay in the cache between reading and converting */
    if (!is_supported(frame.layout) || frame.unused_bits < 0 ||
        frame.unused_bits >= frame.layout.bits)
        return WH_FAIL(WH_ERROR_FORMAT, "%s: samples of %d bits cannot be read", path,
                       frame.layout.bits);
    WH_INPUT(file);
    WH_TRY(input_open(&file, path));
    const size_t used = samples_size(&frame.layout, WH_MIN(frame.width, WH_MAX_IMAGE_SIDE));
    const size_t stride = WH_MAX(WH_MAX(frame.stride, used), 1);
    if (frame.offset > file.size || size_product(stride, frame.height) > file.size - frame.offset)
        return WH_FAIL(WH_ERROR_FORMAT, "%s: the file is truncated or damaged: it ends in a frame",
                       path);
    WH_OWNED(wh_array) pixels = NULL;
    WH_OWNED(wh_image) image = NULL;
    WH_TRY(input_blame(
        path, array_unfilled(WH_FLOAT32, (wh_shape){2, {frame.height, frame.width}}, &pixels)));
    WH_TRY(input_blame(path, wh_image_from_array(pixels, &image)));
    wh_image_about(image)->bits = WH_MIN(frame.layout.bits - frame.unused_bits, 32);
    WH_SCRATCH(scratch);
    const size_t most = WH_MIN(BLOCK / stride + 1, frame.height);
    uint8_t *block = arena_take(&scratch, most, stride);
    WH_TRY(input_blame(path, scratch.status));
    setvbuf(file.stream, NULL, _IONBF, 0);
    fseeko(file.stream, (off_t)frame.offset, SEEK_SET);
    const float scale = ldexpf(1, -frame.unused_bits);
    for (size_t y = 0; y < frame.height; y++) {
        if (y % most == 0)
            WH_TRY(input_read(&file, block, WH_MIN(most, frame.height - y) * stride));
        uint8_t *row = block + y % most * stride;
        float *grey =
            wh_image_pixels(image) + (frame.bottom_up ? frame.height - 1 - y : y) * frame.width;
        reorder(&frame, row);
        samples_to_grey(&frame.layout, row, frame.width, grey);
        for (size_t x = 0; frame.unused_bits > 0 && x < frame.width; x++)
            grey[x] *= scale;
    }
    for (size_t y = 0; frame.mosaic && y < frame.height; y++)
        smooth_line(wh_image_pixels(image) + y * frame.width, frame.width, 1);
    for (size_t x = 0; frame.mosaic && x < frame.width; x++)
        smooth_line(wh_image_pixels(image) + x, frame.height, frame.width);
    *result = WH_RELEASE(image);
    return WH_OK;
}
