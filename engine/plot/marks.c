/* Lines, markers and arrows. */
#include "plot/canvas.h"

static void use_color(cairo_t *cairo, wh_color color)
{
    cairo_set_source_rgba(cairo, color.red, color.green, color.blue, color.alpha);
}

static void use_pen(cairo_t *cairo, const wh_pen *pen)
{
    const bool dashed = pen->dash[0] > 0;
    cairo_set_line_width(cairo, pen->width);
    cairo_set_line_join(cairo, CAIRO_LINE_JOIN_ROUND);
    cairo_set_line_cap(cairo, dashed ? CAIRO_LINE_CAP_BUTT : CAIRO_LINE_CAP_ROUND);
    cairo_set_dash(cairo, pen->dash, dashed ? 2 : 0, 0);
}

static void fill_and_stroke(cairo_t *cairo, wh_color fill, wh_color stroke)
{
    if (fill.alpha > 0) {
        use_color(cairo, fill);
        cairo_fill_preserve(cairo);
    }
    if (stroke.alpha > 0) {
        use_color(cairo, stroke);
        cairo_stroke_preserve(cairo);
    }
    cairo_new_path(cairo);
}

static bool present(const wh_marks *points, size_t i)
{
    return isfinite(points->x[i]) && isfinite(points->y[i]);
}

/* Cairo's coordinates are fixed-point numbers, which overflow far from the page. */
static double reach(const wh_canvas *canvas)
{
    return 30 * WH_MAX(canvas->width, canvas->height);
}

/* Goes on to point i. One out of reach is drawn in along the lines to its neighbours. */
static void extend_path(wh_canvas *canvas, const wh_marks *points, size_t i)
{
    const double far = reach(canvas), x = points->x[i], y = points->y[i];
    if (WH_MAX(fabs(x), fabs(y)) <= far) {
        cairo_line_to(canvas->cairo, x, y);
        return;
    }
    for (int side = 0; side < 2; side++) {
        const size_t other = side == 0 ? i - 1 : i + 1;
        if (other >= points->count || !present(points, other))
            continue;
        const double dx = x - points->x[other], dy = y - points->y[other];
        const double share = unit_clamp(far / WH_MAX(fabs(dx), fabs(dy)));
        cairo_line_to(canvas->cairo, WH_CLAMP(points->x[other] + share * dx, -2 * far, 2 * far),
                      WH_CLAMP(points->y[other] + share * dy, -2 * far, 2 * far));
    }
}

void wh_canvas_path(wh_canvas *canvas, const wh_marks *points, const wh_pen *pen)
{
    /* The time of a stroke grows with the square of its crossings, so long lines go in pieces. */
    const size_t piece = points->values ? 1 : pen->fill.alpha > 0 ? SIZE_MAX : 256;
    cairo_t *cairo = canvas->cairo;
    wh_color stroke = pen->stroke;
    use_pen(cairo, pen);
    for (size_t i = 0, length = 0; i < points->count; i++) {
        if (!present(points, i)) {
            cairo_new_sub_path(cairo);
            continue;
        }
        extend_path(canvas, points, i);
        if (i == 0 || !present(points, i - 1) || ++length < piece)
            continue;
        if (points->values)
            stroke =
                palette_color(&points->palette, (points->values[i - 1] + points->values[i]) / 2);
        fill_and_stroke(cairo, pen->fill, stroke);
        extend_path(canvas, points, i);
        length = 0;
    }
    fill_and_stroke(cairo, pen->fill, stroke);
}

static bool in_reach(const wh_canvas *canvas, double x, double y)
{
    return fabs(x) < reach(canvas) && fabs(y) < reach(canvas);
}

void wh_canvas_markers(wh_canvas *canvas, const wh_marks *points, wh_marker shape, double size,
                       const wh_pen *pen)
{
    cairo_t *cairo = canvas->cairo;
    const int corners = shape == WH_MARKER_CIRCLE ? 0 : shape == WH_MARKER_TRIANGLE ? 3 : 4;
    const double first = shape == WH_MARKER_SQUARE ? M_PI / 4 : 0;
    use_pen(cairo, pen);
    for (size_t i = 0; i < points->count; i++) {
        const double x = points->x[i], y = points->y[i];
        if (!in_reach(canvas, x, y))
            continue;
        if (corners == 0)
            cairo_arc(cairo, x, y, size / 2, 0, 2 * M_PI);
        for (int corner = 0; corner < corners; corner++) {
            const double angle = first + 2 * M_PI * corner / corners;
            cairo_line_to(cairo, x + 0.65 * size * sin(angle), y - 0.65 * size * cos(angle));
        }
        cairo_close_path(cairo);
        fill_and_stroke(
            cairo, points->values ? palette_color(&points->palette, points->values[i]) : pen->fill,
            pen->stroke);
    }
}

void wh_canvas_arrows(wh_canvas *canvas, const wh_marks *tails, const double *dx, const double *dy,
                      const wh_pen *pen)
{
    cairo_t *cairo = canvas->cairo;
    use_pen(cairo, pen);
    cairo_set_line_width(cairo, 1.2 * pen->width);
    for (size_t i = 0; i < tails->count; i++) {
        const double full = hypot(dx[i], dy[i]), length = WH_MIN(full, reach(canvas));
        if (!in_reach(canvas, tails->x[i], tails->y[i]) || !isfinite(full))
            continue;
        const double head = WH_MIN(5.5 * pen->width, 0.6 * length), neck = length - 0.85 * head;
        const double shaft = WH_MIN(pen->width / 2, 0.15 * length);
        const double along[] = {0, neck, length - head, length, length - head, neck, 0};
        const double across[] = {shaft, shaft, 0.36 * head, 0, -0.36 * head, -shaft, -shaft};
        if (length < 1.5 * pen->width) /* too short to point: a dot shows that it is there */
            cairo_arc(cairo, tails->x[i], tails->y[i], 0.6 * pen->width, 0, 2 * M_PI);
        else
            for (size_t k = 0; k < WH_COUNT(along); k++)
                cairo_line_to(cairo, tails->x[i] + (along[k] * dx[i] - across[k] * dy[i]) / full,
                              tails->y[i] + (along[k] * dy[i] + across[k] * dx[i]) / full);
        cairo_close_path(cairo);
        if (pen->stroke.alpha > 0) {
            use_color(cairo, pen->stroke);
            cairo_stroke_preserve(cairo);
        }
        fill_and_stroke(cairo, pen->fill, (wh_color){0});
    }
}
