/* Image files: finding the format, stacks of pages, and the depth to write. */
#include "io/image.h"

WH_OWNABLE(wh_stack)

static const image_format *const formats[] = {&tiff_format, &png_format, &jpeg_format, &bmp_format,
                                              &pnm_format};

static const image_format *format_of(const void *head, size_t count)
{
    for (size_t i = 0; i < WH_COUNT(formats); i++)
        if (formats[i]->recognise(head, count))
            return formats[i];
    return NULL;
}

const char *wh_image_format(const void *head, size_t count)
{
    const image_format *format = format_of(head, count);
    return format ? format->name : NULL;
}

static wh_status open_image(input_file *file, const char *path, const image_format **format)
{
    uint8_t head[32];
    WH_TRY(input_open(file, path));
    *format = format_of(head, fread(head, 1, sizeof head, file->stream));
    rewind(file->stream);
    if (!*format)
        return WH_FAIL(WH_ERROR_FORMAT, "%s: this is not a TIFF, PNG, JPEG, BMP or PGM image",
                       path);
    return WH_OK;
}

wh_status image_begin(const input_file *file, image_claim claim, wh_image **image)
{
    const double least = (double)claim.width * (double)claim.height * claim.least_bytes;
    if (least > (double)file->size)
        return WH_FAIL(WH_ERROR_FORMAT,
                       "%s: the file is truncated or damaged: its header claims %zu x %zu pixels, "
                       "which its %zu bytes cannot hold",
                       file->path, claim.width, claim.height, file->size);
    WH_TRY(input_blame(file->path, wh_image_new(claim.width, claim.height, image)));
    wh_image_info *info = wh_image_about(*image);
    info->bits = WH_MIN(claim.bits, 32);
    snprintf(info->name, sizeof info->name, "%s", file->path);
    return WH_OK;
}

wh_status wh_image_read(const char *path, wh_image **image)
{
    WH_INPUT(file);
    const image_format *format;
    WH_TRY(open_image(&file, path, &format));
    return format->read(&file, image);
}

void wh_image_read_many(const char *const *paths, size_t count, wh_image **images)
{
#pragma omp parallel for schedule(dynamic) num_threads(loop_threads())
    for (size_t i = 0; i < count; i++)
        if (wh_image_read(paths[i], &images[i]) != WH_OK)
            images[i] = NULL;
}

wh_status wh_stack_open(const char *path, wh_stack **result)
{
    WH_INPUT(file);
    const image_format *format;
    WH_TRY(open_image(&file, path, &format));
    WH_OWNED(wh_stack) stack = wh_alloc(1, sizeof *stack);
    if (!stack)
        return WH_ERROR_MEMORY;
    snprintf(stack->path, sizeof stack->path, "%s", path);
    if (format == &tiff_format)
        WH_TRY(tiff_list_pages(&file, stack));
    else
        stack->count = 1;
    *result = WH_RELEASE(stack);
    return WH_OK;
}

void wh_stack_free(wh_stack *stack)
{
    if (stack)
        wh_free(stack->offsets);
    wh_free(stack);
}

size_t wh_stack_count(const wh_stack *stack)
{
    return stack->count;
}

wh_status wh_stack_read(const wh_stack *stack, size_t page, wh_image **image)
{
    if (page >= stack->count)
        return WH_FAIL(WH_ERROR_ARGUMENT, "%s: there is no page %zu", stack->path, page + 1);
    if (!stack->offsets)
        return wh_image_read(stack->path, image);
    WH_INPUT(file);
    WH_TRY(input_open(&file, stack->path));
    char name[PATH_MAX + 32];
    snprintf(name, sizeof name, "%s, page %zu", stack->path, page + 1);
    if (stack->count > 1)
        file.path = name;
    return tiff_read_page(&file, stack->offsets[page], image);
}

void samples_from_grey(const sample_layout *layout, const float *grey, size_t count, void *samples)
{
    const float top = layout->bits == 8 ? UINT8_MAX : UINT16_MAX;
    uint8_t *bytes = samples;
    for (size_t i = 0; i < count; i++) {
        const unsigned level = grey[i] > 0 ? (unsigned)((double)WH_MIN(grey[i], top) + 0.5) : 0;
        if (layout->bits == 8) {
            bytes[i] = (uint8_t)level;
        } else if (layout->big_endian) {
            bytes[2 * i] = (uint8_t)(level >> 8);
            bytes[2 * i + 1] = (uint8_t)level;
        } else {
            ((uint16_t *)samples)[i] = (uint16_t)level;
        }
    }
}

wh_status image_depth(const char *path, const wh_image *image, bool has_floats, int *bits)
{
    if (*bits == 8 || *bits == 16 || (*bits == 32 && has_floats))
        return WH_OK;
    if (*bits != 0)
        return WH_FAIL(WH_ERROR_ARGUMENT, "%s: this format takes %s bits, not %d", path,
                       has_floats ? "8, 16 or 32" : "8 or 16", *bits);
    const float *pixels = wh_image_pixels(image);
    const size_t count = wh_image_width(image) * wh_image_height(image);
    const int own = wh_image_about(image)->bits;
    bool fits_8 = own <= 8 || own > 16, fits_16 = true, whole = own <= 16;
    for (size_t i = 0; i < count && fits_16; i++) {
        fits_8 &= pixels[i] < UINT8_MAX + 0.5F;
        fits_16 = pixels[i] >= -0.5F && pixels[i] < UINT16_MAX + 0.5F;
        whole &= fits_16 && pixels[i] == (float)(int)pixels[i];
    }
    if (!has_floats && !fits_16)
        return WH_FAIL(WH_ERROR_ARGUMENT,
                       "%s: the image has values outside 0 to 65535; write a TIFF, or give `bits` "
                       "to clip them",
                       path);
    *bits = has_floats && !whole ? 32 : fits_8 ? 8 : 16;
    return WH_OK;
}

wh_status wh_image_write(const char *path, const char *format, const wh_image *image, int bits)
{
    for (size_t i = 0; i < WH_COUNT(formats); i++)
        if (formats[i]->write && strcmp(formats[i]->name, format) == 0)
            return formats[i]->write(path, image, bits);
    return WH_FAIL(WH_ERROR_ARGUMENT, "%s: images are written as TIFF, PNG or PGM, not %s", path,
                   format);
}
