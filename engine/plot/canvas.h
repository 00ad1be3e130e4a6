/* What the files that draw share. */
#ifndef WHORL_PLOT_CANVAS_H
#define WHORL_PLOT_CANVAS_H

#include <cairo.h>
#include <math.h>

#include "core/support.h"
#include "whorl/plot.h"

struct wh_canvas {
    wh_canvas_format format;
    double width, height, scale; /* as a zoom leaves them */
    cairo_surface_t *surface;
    cairo_t *cairo;
    unsigned char *bytes;
    size_t count, capacity;
    bool finished;
};

/* Pixels, on the canvas's own lattice, that cover the part of a box that is on the page. */
typedef struct {
    int left, top, width, height;
    double scale;
    cairo_surface_t *surface;
    uint32_t *pixels;
} pixel_patch;

wh_status patch_open(const wh_canvas *canvas, wh_box box, double scale, pixel_patch *patch);
void patch_paint(wh_canvas *canvas, const pixel_patch *patch);
void patch_close(pixel_patch *patch);

static inline double unit_clamp(double value)
{
    return value > 0 ? WH_MIN(value, 1) : 0;
}

static inline wh_color palette_color(const wh_palette *palette, double value)
{
    if (isnan(value) || palette->count == 0)
        return palette->blank;
    const double share = unit_clamp((value - palette->low) / (palette->high - palette->low));
    const size_t entry = (size_t)(share * (double)palette->count);
    const double *rgb = palette->rgb + 3 * WH_MIN(entry, palette->count - 1);
    return (wh_color){rgb[0], rgb[1], rgb[2], palette->alpha};
}

/* Cairo's premultiplied ARGB. */
static inline uint32_t pack_color(wh_color color)
{
    const double parts[] = {1, color.red, color.green, color.blue};
    uint32_t packed = 0;
    for (int i = 0; i < 4; i++)
        packed =
            packed << 8 | (uint32_t)lrint(255 * unit_clamp(color.alpha) * unit_clamp(parts[i]));
    return packed;
}

#endif
