/* Cairo tries every filter on every row and compresses hard, which takes longer than drawing. A
 * figure is mostly like the row above, so one filter and light compression do nearly as well. */
#include "plot/png_stream.h"

#include <png.h>

#include "core/support.h"

typedef struct {
    cairo_write_func_t write;
    void *closure;
} byte_sink;

static void on_bytes(png_structp png, png_bytep bytes, size_t count)
{
    const byte_sink *sink = png_get_io_ptr(png);
    if (sink->write(sink->closure, bytes, (unsigned)count) != CAIRO_STATUS_SUCCESS)
        png_longjmp(png, 1);
}

static void on_flush(png_structp png)
{
    (void)png;
}

static void on_error(png_structp png, png_const_charp message)
{
    (void)message;
    png_longjmp(png, 1);
}

static void encode(png_structp png, png_infop info, cairo_surface_t *surface, png_bytep row)
{
    const size_t width = (size_t)cairo_image_surface_get_width(surface),
                 height = (size_t)cairo_image_surface_get_height(surface);
    const uint32_t *pixels = (const uint32_t *)cairo_image_surface_get_data(surface);
    png_set_filter(png, 0, PNG_FILTER_UP);
    png_set_compression_level(png, 1);
    png_set_IHDR(png, info, (png_uint_32)width, (png_uint_32)height, 8, PNG_COLOR_TYPE_RGB,
                 PNG_INTERLACE_NONE, PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
    png_write_info(png, info);
    for (size_t y = 0; y < height; y++, pixels += width) {
        for (size_t x = 0; x < width; x++) {
            row[3 * x] = (png_byte)(pixels[x] >> 16);
            row[3 * x + 1] = (png_byte)(pixels[x] >> 8);
            row[3 * x + 2] = (png_byte)pixels[x];
        }
        png_write_row(png, row);
    }
    png_write_end(png, NULL);
}

static bool try_encode(png_structp png, png_infop info, cairo_surface_t *surface, png_bytep row)
{
    if (setjmp(png_jmpbuf(png)))
        return false;
    encode(png, info, surface, row);
    return true;
}

cairo_status_t surface_to_png(cairo_surface_t *surface, cairo_write_func_t write, void *closure)
{
    cairo_surface_flush(surface);
    byte_sink sink = {write, closure};
    png_bytep row = wh_alloc((size_t)cairo_image_surface_get_width(surface), 3);
    png_structp png = png_create_write_struct(PNG_LIBPNG_VER_STRING, NULL, on_error, NULL);
    png_infop info = png_create_info_struct(png);
    if (info)
        png_set_write_fn(png, &sink, on_bytes, on_flush);
    const bool written = row && info && try_encode(png, info, surface, row);
    png_destroy_write_struct(&png, &info);
    wh_free(row);
    return written ? CAIRO_STATUS_SUCCESS : CAIRO_STATUS_NO_MEMORY;
}
