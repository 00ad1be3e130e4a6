/* A Cairo page that ends as bytes in memory. */
#include "plot/canvas.h"

#include <cairo-pdf.h>
#include <cairo-svg.h>
#include <string.h>

#include "plot/png_stream.h"

WH_OWNABLE(wh_canvas)

static wh_status drawing_status(cairo_status_t status)
{
    if (status == CAIRO_STATUS_SUCCESS)
        return WH_OK;
    if (status == CAIRO_STATUS_NO_MEMORY || status == CAIRO_STATUS_WRITE_ERROR)
        return WH_FAIL(WH_ERROR_MEMORY, "cannot draw the figure: out of memory");
    return WH_FAIL(WH_ERROR_ARGUMENT, "cannot draw the figure: %s", cairo_status_to_string(status));
}

static cairo_status_t append(void *closure, const unsigned char *bytes, unsigned int count)
{
    wh_canvas *canvas = closure;
    if (!canvas->bytes || canvas->count + count > canvas->capacity) {
        const size_t capacity = 2 * (canvas->count + count) + 4096;
        unsigned char *grown = wh_alloc(capacity, 1);
        if (!grown)
            return CAIRO_STATUS_WRITE_ERROR;
        if (canvas->bytes)
            memcpy(grown, canvas->bytes, canvas->count);
        wh_free(canvas->bytes);
        canvas->bytes = grown;
        canvas->capacity = capacity;
    }
    memcpy(canvas->bytes + canvas->count, bytes, count);
    canvas->count += count;
    return CAIRO_STATUS_SUCCESS;
}

wh_status wh_canvas_new(wh_canvas_format format, double width, double height, double scale,
                        wh_canvas **canvas)
{
    const double columns = round(width * scale), rows = round(height * scale);
    if (!(scale > 0 && columns >= 1 && rows >= 1 && WH_MAX(columns, rows) <= WH_MAX_CANVAS_SIDE))
        return WH_FAIL(WH_ERROR_LIMIT, "a figure has 1 to %d pixels on a side, not %.0f x %.0f",
                       WH_MAX_CANVAS_SIDE, columns, rows);
    WH_OWNED(wh_canvas) made = wh_alloc(1, sizeof *made);
    if (!made)
        return WH_ERROR_MEMORY;
    *made = (wh_canvas){.format = format, .width = width, .height = height, .scale = scale};
    if (format == WH_CANVAS_SVG) {
        made->surface = cairo_svg_surface_create_for_stream(append, made, width, height);
        cairo_svg_surface_set_document_unit(made->surface, CAIRO_SVG_UNIT_PT);
    } else if (format == WH_CANVAS_PDF) {
        made->surface = cairo_pdf_surface_create_for_stream(append, made, width, height);
    } else {
        made->surface = cairo_image_surface_create(CAIRO_FORMAT_RGB24, (int)columns, (int)rows);
    }
    cairo_t *cairo = made->cairo = cairo_create(made->surface);
    if (format == WH_CANVAS_PNG || format == WH_CANVAS_RGB)
        cairo_scale(cairo, scale, scale);
    cairo_set_source_rgb(cairo, 1, 1, 1);
    cairo_paint(cairo);

    cairo_font_options_t *font = cairo_font_options_create(); /* one layout at any resolution */
    cairo_font_options_set_hint_metrics(font, CAIRO_HINT_METRICS_OFF);
    cairo_font_options_set_hint_style(font, CAIRO_HINT_STYLE_NONE);
    cairo_font_options_set_antialias(font, CAIRO_ANTIALIAS_GRAY);
    cairo_set_font_options(cairo, font);
    cairo_font_options_destroy(font);
    WH_TRY(drawing_status(cairo_status(cairo)));
    *canvas = WH_RELEASE(made);
    return WH_OK;
}

void wh_canvas_zoom(wh_canvas *canvas, double factor)
{
    if (!(factor > 0.01 && factor < 100))
        return;
    cairo_scale(canvas->cairo, factor, factor);
    canvas->width /= factor, canvas->height /= factor, canvas->scale *= factor;
}

void wh_canvas_free(wh_canvas *canvas)
{
    if (!canvas)
        return;
    cairo_destroy(canvas->cairo);
    cairo_surface_destroy(canvas->surface); /* which may still append */
    wh_free(canvas->bytes);
    wh_free(canvas);
}

static cairo_status_t unpack_pixels(wh_canvas *canvas)
{
    cairo_surface_flush(canvas->surface);
    const size_t count = (size_t)cairo_image_surface_get_width(canvas->surface) *
                         (size_t)cairo_image_surface_get_height(canvas->surface);
    const uint32_t *pixels = (const uint32_t *)cairo_image_surface_get_data(canvas->surface);
    canvas->bytes = wh_alloc(count, 3);
    if (!canvas->bytes)
        return CAIRO_STATUS_NO_MEMORY;
    for (size_t i = 0; i < count; i++)
        for (int shift = 16; shift >= 0; shift -= 8)
            canvas->bytes[canvas->count++] = (unsigned char)(pixels[i] >> shift);
    return CAIRO_STATUS_SUCCESS;
}

wh_status wh_canvas_finish(wh_canvas *canvas, const unsigned char **bytes, size_t *count)
{
    if (canvas->finished)
        return WH_FAIL(WH_ERROR_ARGUMENT, "this canvas is finished");
    canvas->finished = true;
    WH_TRY(drawing_status(cairo_status(canvas->cairo)));
    if (canvas->format == WH_CANVAS_RGB)
        WH_TRY(drawing_status(unpack_pixels(canvas)));
    else if (canvas->format == WH_CANVAS_PNG)
        WH_TRY(drawing_status(surface_to_png(canvas->surface, append, canvas)));
    else
        cairo_surface_finish(canvas->surface);
    WH_TRY(drawing_status(cairo_surface_status(canvas->surface)));
    *bytes = canvas->bytes;
    *count = canvas->count;
    return WH_OK;
}

void wh_canvas_clip(wh_canvas *canvas, const wh_box *box)
{
    cairo_reset_clip(canvas->cairo);
    if (!box)
        return;
    cairo_rectangle(canvas->cairo, box->left, box->top, box->right - box->left,
                    box->bottom - box->top);
    cairo_clip(canvas->cairo);
}

static int pixel_edge(double at, double size, double scale)
{
    return (int)lrint(unit_clamp(at / size) * size * scale);
}

wh_status patch_open(const wh_canvas *canvas, wh_box box, double scale, pixel_patch *patch)
{
    patch->scale = scale;
    patch->left = pixel_edge(box.left, canvas->width, scale);
    patch->top = pixel_edge(box.top, canvas->height, scale);
    patch->width = WH_MAX(pixel_edge(box.right, canvas->width, scale) - patch->left, 1);
    patch->height = WH_MAX(pixel_edge(box.bottom, canvas->height, scale) - patch->top, 1);
    patch->surface = cairo_image_surface_create(CAIRO_FORMAT_ARGB32, patch->width, patch->height);
    patch->pixels = (uint32_t *)cairo_image_surface_get_data(patch->surface);
    return drawing_status(cairo_surface_status(patch->surface));
}

void patch_paint(wh_canvas *canvas, const pixel_patch *patch)
{
    cairo_surface_mark_dirty(patch->surface);
    cairo_save(canvas->cairo);
    cairo_scale(canvas->cairo, 1 / patch->scale, 1 / patch->scale);
    cairo_set_source_surface(canvas->cairo, patch->surface, patch->left, patch->top);
    cairo_paint(canvas->cairo);
    cairo_restore(canvas->cairo);
}

void patch_close(pixel_patch *patch)
{
    cairo_surface_destroy(WH_RELEASE(patch->surface));
}
