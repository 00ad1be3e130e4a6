/* Cairo and libpng try filters on every row and compress by zlib, which takes longer than drawing.
 * A figure is mostly like the row above, so that one filter and libdeflate do as well. */
#include "plot/png_stream.h"

#include <libdeflate.h>
#include <string.h>

#include "core/support.h"

enum { FILTER_UP = 2, TRUE_COLOUR = 2, CHUNK_FRAME = 12, LEVEL = 1 };

static void put_word(uint8_t *at, size_t value)
{
    for (int i = 0; i < 4; i++)
        at[i] = (uint8_t)(value >> (24 - 8 * i));
}

/* Frames the `count` bytes that lie at chunk + 8, and gives the chunk's end. */
static uint8_t *seal_chunk(uint8_t *chunk, const char *type, size_t count)
{
    put_word(chunk, count);
    memcpy(chunk + 4, type, 4);
    put_word(chunk + 8 + count, libdeflate_crc32(0, chunk + 4, count + 4));
    return chunk + CHUNK_FRAME + count;
}

/* Each pixel's word is written whole, and the next overwrites its spare byte. */
static void filter_rows(const uint32_t *pixels, size_t width, size_t height, uint8_t *rows)
{
    const uint32_t high = 0x80808080;
    for (size_t y = 0; y < height; y++, pixels += width) {
        *rows++ = FILTER_UP;
        for (size_t x = 0; x < width; x++, rows += 3) {
            const uint32_t own = pixels[x], above = y ? (pixels - width)[x] : 0;
            put_word(rows, (((own | high) - (above & ~high)) ^ ((own ^ ~above) & high)) << 8);
        }
    }
}

static size_t encode(cairo_surface_t *surface, struct libdeflate_compressor *compressor,
                     memory_arena *memory, uint8_t **file)
{
    const size_t width = (size_t)cairo_image_surface_get_width(surface),
                 height = (size_t)cairo_image_surface_get_height(surface);
    const size_t bytes = (3 * width + 1) * height,
                 room = libdeflate_zlib_compress_bound(compressor, bytes);
    uint8_t *rows = WH_TAKE(memory, uint8_t, bytes + 1);
    uint8_t *at = *file = WH_TAKE(memory, uint8_t, room + 64);
    if (memory->status != WH_OK || room > INT32_MAX)
        return 0;
    filter_rows((const uint32_t *)cairo_image_surface_get_data(surface), width, height, rows);
    static const uint8_t SIGNATURE[] = {137, 'P', 'N', 'G', '\r', '\n', 26, '\n'};
    memcpy(at, SIGNATURE, sizeof SIGNATURE);
    at += sizeof SIGNATURE;
    put_word(at + 8, width);
    put_word(at + 12, height);
    at[16] = 8, at[17] = TRUE_COLOUR;
    at = seal_chunk(at, "IHDR", 13);
    at = seal_chunk(at, "IDAT", libdeflate_zlib_compress(compressor, rows, bytes, at + 8, room));
    return (size_t)(seal_chunk(at, "IEND", 0) - *file);
}

cairo_status_t surface_to_png(cairo_surface_t *surface, cairo_write_func_t write, void *closure)
{
    cairo_surface_flush(surface);
    WH_SCRATCH(memory);
    struct libdeflate_compressor *compressor = libdeflate_alloc_compressor(LEVEL);
    uint8_t *file = NULL;
    const size_t count = compressor ? encode(surface, compressor, &memory, &file) : 0;
    libdeflate_free_compressor(compressor);
    return count ? write(closure, file, (unsigned)count) : CAIRO_STATUS_NO_MEMORY;
}
