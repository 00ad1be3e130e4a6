/* Colour maps: values on a plane grid, sampled at the canvas's pixels. */
#include "field/axis.h"
#include "plot/canvas.h"

enum { MOST_SAMPLES = 6 }; /* along each side of a pixel that covers many nodes */

/* The node at or before a place on an axis, and the share of the way to the next. */
typedef struct {
    size_t node, next;
    double share;
} axis_place;

static axis_place axis_locate(const double *nodes, size_t count, double at)
{
    const size_t low = axis_cell(nodes, count, at), high = low + (count > 1);
    return (axis_place){
        low, high, high > low ? unit_clamp((at - nodes[low]) / (nodes[high] - nodes[low])) : 0};
}

/* NaN where the nearest node is, so that a gap keeps its size; else from the corners there are. */
static double sample(const wh_array *values, size_t columns, axis_place x, axis_place y,
                     bool smooth)
{
    const double nearest = wh_array_get(values, (y.share < 0.5 ? y.node : y.next) * columns +
                                                    (x.share < 0.5 ? x.node : x.next));
    if (!smooth || !isfinite(nearest))
        return nearest;
    double sum = 0, total = 0;
    for (int corner = 0; corner < 4; corner++) {
        const bool right = corner & 1, up = corner & 2;
        const double value =
            wh_array_get(values, (up ? y.next : y.node) * columns + (right ? x.next : x.node));
        const double weight = (right ? x.share : 1 - x.share) * (up ? y.share : 1 - y.share);
        if (isfinite(value)) {
            sum += weight * (value - nearest);
            total += weight;
        }
    }
    return nearest + sum / total;
}

typedef struct {
    axis_place *places; /* `samples` for each pixel */
    int samples;
} pixel_axis;

static pixel_axis locate_pixels(memory_arena *arena, const wh_grid *grid, int axis, int pixels,
                                double from, double to)
{
    const double *nodes = grid->axis[axis];
    const size_t count = grid->size[axis];
    const double covered = fabs((double)axis_locate(nodes, count, to).node -
                                (double)axis_locate(nodes, count, from).node);
    const int samples = (int)WH_CLAMP(ceil(covered / pixels), 1, MOST_SAMPLES);
    const int total = pixels * samples;
    axis_place *places = WH_TAKE(arena, axis_place, (size_t)total);
    for (int i = 0; places && i < total; i++)
        places[i] = axis_locate(nodes, count, from + (to - from) * (i + 0.5) / total);
    return (pixel_axis){places, samples};
}

/* The usual map has many pixels to a cell, so a row reads each cell's corners once. */
static void paint_smooth_row(const wh_array *values, size_t columns, const axis_place *x,
                             axis_place y, const wh_palette *palette, const uint32_t *colors,
                             int width, uint32_t *pixels)
{
    const double steps = (double)palette->count / (palette->high - palette->low);
    double ends[2] = {0};
    for (int column = 0; column < width; column++) {
        const axis_place at = x[column];
        if (column == 0 || at.node != x[column - 1].node || at.next != x[column - 1].next)
            for (int side = 0; side < 2; side++) {
                const size_t node = side ? at.next : at.node;
                const double low = wh_array_get(values, y.node * columns + node);
                ends[side] = low + y.share * (wh_array_get(values, y.next * columns + node) - low);
            }
        const double entry = (ends[0] + at.share * (ends[1] - ends[0]) - palette->low) * steps;
        pixels[column] =
            isfinite(entry)
                ? colors[(size_t)WH_CLAMP(entry, 0, (double)(palette->count - 1))]
                : pack_color(palette_color(palette, sample(values, columns, at, y, true)));
    }
}

static uint32_t *packed_colors(memory_arena *arena, const wh_palette *palette)
{
    uint32_t *colors = WH_TAKE(arena, uint32_t, palette->count);
    for (size_t k = 0; colors && k < palette->count; k++) {
        const double *rgb = palette->rgb + 3 * k;
        colors[k] = pack_color((wh_color){rgb[0], rgb[1], rgb[2], palette->alpha});
    }
    return colors;
}

wh_status wh_canvas_raster(wh_canvas *canvas, wh_box box, wh_box window, const wh_grid *grid,
                           const wh_array *values, const wh_palette *palette, bool smooth)
{
    const size_t count = wh_array_count(values);
    if (count == 0 || count != size_product(grid->size[0], grid->size[1]))
        return WH_FAIL(WH_ERROR_ARGUMENT, "%zu values do not fill a grid of %zu x %zu", count,
                       grid->size[0], grid->size[1]);
    pixel_patch patch;
    WH_TRY(patch_open(canvas, box, canvas->scale, &patch));
    WH_SCRATCH(arena);
    const pixel_axis x = locate_pixels(&arena, grid, 0, patch.width, window.left, window.right);
    const pixel_axis y = locate_pixels(&arena, grid, 1, patch.height, window.top, window.bottom);
    const uint32_t *colors = packed_colors(&arena, palette);
    const int rows = x.places && y.places && colors ? patch.height : 0,
              samples = x.samples * y.samples;
#pragma omp parallel for num_threads(loop_threads())
    for (int row = 0; row < rows; row++) {
        if (smooth && samples == 1 && palette->count > 0) {
            paint_smooth_row(values, grid->size[0], x.places, y.places[row], palette, colors,
                             patch.width, patch.pixels + (size_t)row * (size_t)patch.width);
            continue;
        }
        for (int column = 0; column < patch.width; column++) {
            double sum = 0;
            int found = 0;
            for (int k = 0; k < samples; k++) {
                const double value =
                    sample(values, grid->size[0], x.places[column * x.samples + k % x.samples],
                           y.places[row * y.samples + k / x.samples], smooth && samples < 4);
                sum += isnan(value) ? 0 : value;
                found += !isnan(value);
            }
            patch.pixels[(size_t)row * (size_t)patch.width + (size_t)column] =
                pack_color(palette_color(palette, 2 * found >= samples ? sum / found : NAN));
        }
    }
    patch_paint(canvas, &patch);
    patch_close(&patch);
    return arena.status;
}
