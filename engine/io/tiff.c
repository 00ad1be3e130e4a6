/* TIFF and BigTIFF, through libtiff. */
#include <errno.h>
#include <math.h>
#include <stdarg.h>
#include <tiffio.h>
#include <unistd.h>

#include "io/raw.h"
#include "io/tiff_view.h"

typedef struct {
    TIFF *handle;
    const char *path;
    page_view view;
    char problem[256]; /* libtiff's first complaint */
} tiff_file;

__attribute__((format(printf, 4, 0))) static int
on_error(TIFF *handle, void *context, const char *module, const char *format, va_list arguments)
{
    (void)handle, (void)module;
    tiff_file *tiff = context;
    if (!tiff->problem[0])
        vsnprintf(tiff->problem, sizeof tiff->problem, format, arguments);
    return 1;
}

/* Cameras' private tags draw warnings, but those of the JPEG decoder mean lost pixels. */
__attribute__((format(printf, 4, 0))) static int
on_warning(TIFF *handle, void *context, const char *module, const char *format, va_list arguments)
{
    const bool lost = module && strcmp(module, "JPEGLib") == 0;
    return lost ? on_error(handle, context, module, format, arguments) : 1;
}

static wh_status damaged(const tiff_file *tiff)
{
    return WH_FAIL(WH_ERROR_FORMAT, "%s: the TIFF is truncated or damaged: %s", tiff->path,
                   tiff->problem[0] ? tiff->problem : "a part of it cannot be read");
}

#ifdef TIFF_SHARES_HANDLERS
static _Thread_local tiff_file *newest; /* of this thread's open files, which gets the complaints */

__attribute__((format(printf, 2, 0))) static void
on_any_error(const char *module, const char *format, va_list arguments)
{
    if (newest)
        on_error(NULL, newest, module, format, arguments);
}

__attribute__((format(printf, 2, 0))) static void
on_any_warning(const char *module, const char *format, va_list arguments)
{
    if (newest)
        on_warning(NULL, newest, module, format, arguments);
}
#endif

static bool tiff_attach(tiff_file *tiff, FILE *stream, const char *path, const char *mode)
{
    tiff->path = path;
#ifdef TIFF_SHARES_HANDLERS
    TIFFOpenOptions *options = NULL;
    newest = *mode == 'r' ? tiff : NULL; /* a writer may be freed by another thread */
    TIFFSetErrorHandler(on_any_error);
    TIFFSetWarningHandler(on_any_warning);
#else
    TIFFOpenOptions *options = TIFFOpenOptionsAlloc();
    if (!options)
        return false;
    TIFFOpenOptionsSetErrorHandlerExtR(options, on_error, tiff);
    TIFFOpenOptionsSetWarningHandlerExtR(options, on_warning, tiff);
#endif
    lseek(fileno(stream), 0, SEEK_SET);
    tiff->handle = tiff->view.directory ? page_view_open(&tiff->view, options)
                                        : TIFFFdOpenExt(fileno(stream), "", mode, options);
#ifndef TIFF_SHARES_HANDLERS
    TIFFOpenOptionsFree(options);
#endif
    return tiff->handle != NULL;
}

/* Leaves the stream open. */
static void tiff_detach(tiff_file *tiff)
{
    if (tiff->handle)
        TIFFCleanup(WH_RELEASE(tiff->handle));
#ifdef TIFF_SHARES_HANDLERS
    newest = newest == tiff ? NULL : newest;
#endif
}

#define TIFF_FILE(name) __attribute__((cleanup(tiff_detach))) tiff_file name = {0}

static uint16_t short_tag(const tiff_file *tiff, uint32_t tag, uint16_t absent)
{
    TIFFGetField(tiff->handle, tag, &absent);
    return absent;
}

static uint32_t long_tag(const tiff_file *tiff, uint32_t tag, uint32_t absent)
{
    TIFFGetField(tiff->handle, tag, &absent);
    return absent;
}

/* ---- Reading */

/* A page is cut into blocks, which are strips or tiles, in one plane or one for each colour. */
typedef struct {
    size_t width, height, block_width, block_height, planes;
    bool tiled;
    uint16_t photometric, compression;
    sample_layout layout;
} tiff_page;

static wh_status unsupported(const tiff_file *tiff, const char *what, int value)
{
    return WH_FAIL(WH_ERROR_FORMAT, "%s: a TIFF with %s %d is not supported", tiff->path, what,
                   value);
}

static wh_status describe_samples(const tiff_file *tiff, tiff_page *page)
{
    const int bits = short_tag(tiff, TIFFTAG_BITSPERSAMPLE, 1);
    const int channels = short_tag(tiff, TIFFTAG_SAMPLESPERPIXEL, 1);
    const int format = short_tag(tiff, TIFFTAG_SAMPLEFORMAT, SAMPLEFORMAT_UINT);
    const bool colour = page->photometric == PHOTOMETRIC_RGB, real = format == SAMPLEFORMAT_IEEEFP;
    if (page->photometric > PHOTOMETRIC_PALETTE && page->photometric != PHOTOMETRIC_CFA)
        return unsupported(tiff, "the colour model", page->photometric);
    if (format > SAMPLEFORMAT_VOID)
        return unsupported(tiff, "the sample format", format);
    const bool indexed = page->photometric == PHOTOMETRIC_PALETTE;
    if (real ? bits != 16 && bits != 32 && bits != 64
             : bits < 1 || (bits > 16 && (bits != 32 || indexed)))
        return unsupported(tiff, "a bit depth of", bits);
    if (colour ? channels < 3 || channels > 4 : channels < 1 || channels > 2)
        return unsupported(tiff, "a channel count of", channels);
    const bool apart = short_tag(tiff, TIFFTAG_PLANARCONFIG, 1) == PLANARCONFIG_SEPARATE;
    page->planes = apart && colour ? 3 : 1;
    page->layout = (sample_layout){
        .bits = bits,
        .channels = apart ? 1 : (size_t)channels,
        .kind = real                         ? SAMPLE_FLOAT
                : format == SAMPLEFORMAT_INT ? SAMPLE_SIGNED
                                             : SAMPLE_UNSIGNED,
        .colour = colour && !apart,
    };
    return WH_OK;
}

static wh_status describe_page(const tiff_file *tiff, tiff_page *page)
{
    *page = (tiff_page){
        .width = long_tag(tiff, TIFFTAG_IMAGEWIDTH, 0),
        .height = long_tag(tiff, TIFFTAG_IMAGELENGTH, 0),
        .tiled = TIFFIsTiled(tiff->handle),
        .photometric = short_tag(tiff, TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK),
        .compression = short_tag(tiff, TIFFTAG_COMPRESSION, COMPRESSION_NONE),
    };
    if (!TIFFIsCODECConfigured(page->compression))
        return unsupported(tiff, "the compression", page->compression);
    if (page->photometric == PHOTOMETRIC_YCBCR && page->compression == COMPRESSION_JPEG) {
        TIFFSetField(tiff->handle, TIFFTAG_JPEGCOLORMODE, JPEGCOLORMODE_RGB);
        page->photometric = PHOTOMETRIC_RGB;
    }
    const size_t rows = long_tag(tiff, TIFFTAG_ROWSPERSTRIP, UINT32_MAX);
    page->block_width = page->tiled ? long_tag(tiff, TIFFTAG_TILEWIDTH, 0) : page->width;
    page->block_height =
        page->tiled ? long_tag(tiff, TIFFTAG_TILELENGTH, 0) : WH_MIN(rows, page->height);
    enum { LARGE_TILE = 4096 };
    if (page->block_width == 0 || page->block_width > page->width + LARGE_TILE ||
        page->block_height == 0 || page->block_height > page->height + LARGE_TILE)
        return WH_FAIL(WH_ERROR_FORMAT, "%s: the TIFF is damaged: it claims blocks of %zu x %zu",
                       tiff->path, page->block_width, page->block_height);
    return describe_samples(tiff, page);
}

static double best_ratio(uint16_t compression)
{
    switch (compression) {
    case COMPRESSION_NONE:
        return 1;
    case COMPRESSION_PACKBITS:
        return 64;
    case COMPRESSION_LZW:
    case COMPRESSION_JPEG:
    case COMPRESSION_DEFLATE:
    case COMPRESSION_ADOBE_DEFLATE:
        return 4096;
    default:
        return 65536;
    }
}

/* A map has 16 bits whatever the image has: its levels are brought to 8, or to a greater depth. */
static wh_status read_palette(const tiff_file *tiff, tiff_page *page, memory_arena *scratch)
{
    const uint16_t *red, *green, *blue;
    if (!TIFFGetField(tiff->handle, TIFFTAG_COLORMAP, &red, &green, &blue))
        return damaged(tiff);
    const size_t count = (size_t)1 << page->layout.bits;
    float *palette = WH_TAKE(scratch, float, count);
    WH_TRY(scratch->status);
    int shift = 0; /* some writers put 8-bit levels in it */
    for (size_t i = 0; i < count; i++)
        if ((red[i] | green[i] | blue[i]) > UINT8_MAX)
            shift = 16 - WH_MAX(page->layout.bits, 8);
    for (size_t i = 0; i < count; i++)
        palette[i] =
            luma((float)(red[i] >> shift), (float)(green[i] >> shift), (float)(blue[i] >> shift));
    page->layout.palette = palette;
    return WH_OK;
}

/* Fills the part of `grey` whose corner is (x, y) from one block. */
static wh_status read_block(tiff_file *tiff, const tiff_page *page, const uint32_t corner[2],
                            uint16_t plane, uint8_t *block, float *grey)
{
    const uint32_t x = corner[0], y = corner[1];
    const size_t stride = samples_size(&page->layout, page->block_width);
    const size_t rows = WH_MIN(page->block_height, page->height - y);
    const tmsize_t bytes = (tmsize_t)(stride * (page->tiled ? page->block_height : rows));
    TIFF *handle = tiff->handle;
    const uint32_t index =
        page->tiled ? TIFFComputeTile(handle, x, y, 0, plane) : TIFFComputeStrip(handle, y, plane);
    if (TIFFGetStrileOffset(handle, index) == 0 ||
        (page->tiled ? TIFFReadEncodedTile : TIFFReadEncodedStrip)(handle, index, block, bytes) !=
            bytes ||
        tiff->problem[0])
        return damaged(tiff);
    for (size_t row = 0; row < rows; row++)
        samples_to_grey(&page->layout, block + row * stride,
                        WH_MIN(page->block_width, page->width - x),
                        grey + (y + row) * page->width + x);
    return WH_OK;
}

static wh_status read_plane(tiff_file *tiff, const tiff_page *page, uint16_t plane, float *grey)
{
    WH_SCRATCH(scratch);
    const size_t stride = samples_size(&page->layout, page->block_width);
    uint8_t *block = arena_take(&scratch, page->block_height, stride);
    WH_TRY(input_blame(tiff->path, scratch.status));
    for (size_t y = 0; y < page->height; y += page->block_height)
        for (size_t x = 0; x < page->width; x += page->block_width)
            WH_TRY(
                read_block(tiff, page, (uint32_t[]){(uint32_t)x, (uint32_t)y}, plane, block, grey));
    return WH_OK;
}

static wh_status read_current(tiff_file *tiff, const input_file *file, wh_image **result)
{
    tiff_page page;
    WH_TRY(describe_page(tiff, &page));
    tiff->problem[0] = '\0'; /* libtiff got past it */
    WH_SCRATCH(scratch);
    WH_OWNED(wh_image) image = NULL;
    const int bits = page.layout.bits;
    const bool indexed = page.photometric == PHOTOMETRIC_PALETTE;
    const double bytes = (double)(page.layout.channels * page.planes) * bits / 8;
    const image_claim claim = {page.width, page.height, indexed ? WH_MAX(bits, 8) : bits,
                               bytes / best_ratio(page.compression)};
    WH_TRY(image_begin(file, claim, &image));
    if (indexed)
        WH_TRY(read_palette(tiff, &page, &scratch));
    float *grey = wh_image_pixels(image);
    const size_t count = page.width * page.height;
    WH_TRY(read_plane(tiff, &page, 0, grey));
    if (page.planes == 3) {
        float *green = WH_TAKE(&scratch, float, count), *blue = WH_TAKE(&scratch, float, count);
        WH_TRY(input_blame(tiff->path, scratch.status));
        WH_TRY(read_plane(tiff, &page, 1, green));
        WH_TRY(read_plane(tiff, &page, 2, blue));
        for (size_t i = 0; i < count; i++)
            grey[i] = luma(grey[i], green[i], blue[i]);
    }
    if (page.photometric == PHOTOMETRIC_MINISWHITE) {
        const float top = page.layout.kind == SAMPLE_UNSIGNED ? ldexpf(1, bits) - 1 : 0;
        for (size_t i = 0; i < count; i++)
            grey[i] = top - grey[i];
    }
    *result = WH_RELEASE(image);
    return WH_OK;
}

static wh_status add_page(wh_stack *stack, uint64_t offset)
{
    if ((stack->count & (stack->count - 1)) == 0) { /* it is full at each power of two */
        uint64_t *offsets = wh_alloc(2 * stack->count + 1, sizeof *offsets);
        if (!offsets)
            return WH_ERROR_MEMORY;
        if (stack->count > 0)
            memcpy(offsets, stack->offsets, stack->count * sizeof *offsets);
        wh_free(stack->offsets);
        stack->offsets = offsets;
    }
    stack->offsets[stack->count++] = offset;
    return WH_OK;
}

/* Thumbnails are no pages, unless there is nothing else. */
wh_status tiff_list_pages(input_file *file, wh_stack *stack)
{
    TIFF_FILE(tiff);
    if (!tiff_attach(&tiff, file->stream, file->path, "rm"))
        return damaged(&tiff);
    const uint64_t first = TIFFCurrentDirOffset(tiff.handle);
    for (;;) {
        if (!(long_tag(&tiff, TIFFTAG_SUBFILETYPE, 0) & FILETYPE_REDUCEDIMAGE))
            WH_TRY(add_page(stack, TIFFCurrentDirOffset(tiff.handle)));
        if (TIFFLastDirectory(tiff.handle))
            return stack->count > 0 ? WH_OK : add_page(stack, first);
        WH_TRY(wh_interrupt_check());
        if (!TIFFReadDirectory(tiff.handle))
            return damaged(&tiff);
    }
}

wh_status tiff_read_page(input_file *file, uint64_t offset, wh_image **image)
{
    TIFF_FILE(tiff);
    tiff.view = (page_view){fileno(file->stream), file->size, offset, 0};
    if (!tiff_attach(&tiff, file->stream, file->path, "rm"))
        return damaged(&tiff);
    return read_current(&tiff, file, image);
}

wh_status tiff_survey(const char *path, char description[DESCRIPTION_SIZE], raw_frame *first)
{
    WH_INPUT(file);
    WH_TRY(input_open(&file, path));
    TIFF_FILE(tiff);
    if (!tiff_attach(&tiff, file.stream, path, "rm"))
        return damaged(&tiff);
    const char *words = NULL;
    TIFFGetField(tiff.handle, TIFFTAG_IMAGEDESCRIPTION, &words);
    snprintf(description, DESCRIPTION_SIZE, "%s", words ? words : "");
    tiff_page page;
    WH_TRY(describe_page(&tiff, &page));
    const bool plain = page.compression == COMPRESSION_NONE && !page.tiled && page.planes == 1;
    *first = (raw_frame){.offset = plain ? TIFFGetStrileOffset(tiff.handle, 0) : 0,
                         .width = page.width,
                         .height = page.height,
                         .layout = page.layout};
    first->layout.big_endian = TIFFIsBigEndian(tiff.handle);
    return WH_OK;
}

static wh_status read_tiff(input_file *file, wh_image **image)
{
    wh_stack stack = {0};
    wh_status status = tiff_list_pages(file, &stack);
    if (status == WH_OK && (stack.count != 1 || !stack.offsets))
        status = WH_FAIL(WH_ERROR_FORMAT, "%s: it holds %zu pages, where one image is expected",
                         file->path, stack.count);
    if (status == WH_OK)
        status = tiff_read_page(file, stack.offsets[0], image);
    wh_free(stack.offsets);
    return status;
}

/* ---- Writing */

struct wh_stack_writer {
    output_file file;
    tiff_file tiff;
};

WH_OWNABLE(wh_stack_writer)

wh_status wh_stack_writer_new(const char *path, size_t pixels, wh_stack_writer **result)
{
    WH_OWNED(wh_stack_writer) writer = wh_alloc(1, sizeof *writer);
    if (!writer)
        return WH_ERROR_MEMORY;
    WH_TRY(output_open(&writer->file, path));
    const char *mode = pixels > UINT32_MAX / (sizeof(float) + 1) ? "w8" : "w";
    if (!tiff_attach(&writer->tiff, writer->file.stream, path, mode)) {
        output_fail(&writer->file);
        return WH_ERROR_IO;
    }
    *result = WH_RELEASE(writer);
    return WH_OK;
}

static wh_status check_unfinished(const wh_stack_writer *writer)
{
    if (!writer->tiff.handle)
        return WH_FAIL(WH_ERROR_ARGUMENT, "%s: the file is closed", writer->file.path);
    return WH_OK;
}

static bool write_page(TIFF *handle, const wh_image *image, int bits, void *row)
{
    const size_t width = wh_image_width(image), height = wh_image_height(image);
    TIFFSetField(handle, TIFFTAG_IMAGEWIDTH, (uint32_t)width);
    TIFFSetField(handle, TIFFTAG_IMAGELENGTH, (uint32_t)height);
    TIFFSetField(handle, TIFFTAG_BITSPERSAMPLE, bits);
    TIFFSetField(handle, TIFFTAG_SAMPLESPERPIXEL, 1);
    TIFFSetField(handle, TIFFTAG_SAMPLEFORMAT,
                 bits == 32 ? SAMPLEFORMAT_IEEEFP : SAMPLEFORMAT_UINT);
    TIFFSetField(handle, TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK);
    TIFFSetField(handle, TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG);
    TIFFSetField(handle, TIFFTAG_ROWSPERSTRIP, (uint32_t)(WH_MAX_IMAGE_SIDE / width));
    for (size_t y = 0; y < height; y++) {
        const float *grey = wh_image_pixels(image) + y * width;
        if (bits == 32)
            memcpy(row, grey, width * sizeof *grey);
        else
            samples_from_grey(&(sample_layout){.bits = bits}, grey, width, row);
        if (TIFFWriteScanline(handle, row, (uint32_t)y, 0) < 0)
            return false;
    }
    return TIFFWriteDirectory(handle);
}

wh_status wh_stack_writer_append(wh_stack_writer *writer, const wh_image *image, int bits)
{
    WH_TRY(check_unfinished(writer));
    WH_TRY(image_depth(writer->file.path, image, true, &bits));
    WH_SCRATCH(scratch);
    float *row = WH_TAKE(&scratch, float, wh_image_width(image));
    WH_TRY(scratch.status);
    errno = 0;
    if (write_page(writer->tiff.handle, image, bits, row))
        return WH_OK;
    const wh_status status = output_fail(&writer->file);
    tiff_detach(&writer->tiff);
    return status;
}

wh_status wh_stack_writer_finish(wh_stack_writer *writer)
{
    WH_TRY(check_unfinished(writer));
    tiff_detach(&writer->tiff);
    return output_commit(&writer->file);
}

void wh_stack_writer_free(wh_stack_writer *writer)
{
    if (!writer)
        return;
    tiff_detach(&writer->tiff);
    output_discard(&writer->file);
    wh_free(writer);
}

static wh_status write_tiff(const char *path, const wh_image *image, int bits)
{
    WH_OWNED(wh_stack_writer) writer = NULL;
    WH_TRY(wh_stack_writer_new(path, 0, &writer));
    WH_TRY(wh_stack_writer_append(writer, image, bits));
    return wh_stack_writer_finish(writer);
}

static bool is_tiff(const uint8_t *head, size_t count)
{
    static const char marks[][5] = {"II*\0", "MM\0*", "II+\0", "MM\0+"};
    for (size_t i = 0; i < WH_COUNT(marks) && count >= 4; i++)
        if (memcmp(head, marks[i], 4) == 0)
            return true;
    return false;
}

const image_format tiff_format = {"TIFF", is_tiff, read_tiff, write_tiff};
