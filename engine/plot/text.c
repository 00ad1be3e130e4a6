/* Text, set by Pango, so that any script finds a font and its direction. */
#include <pango/pangocairo.h>

#include "plot/canvas.h"

/* Text is laid out this large and scaled down, since Pango counts in 1024ths of a point. */
static const double LAYOUT_SIZE = 100, RISE = 0.38, DROP = 0.2, SCRIPT_SIZE = 0.7;

typedef struct {
    PangoLayout *layout;
    double x, y, size, width; /* in heights of the text */
} set_run;

static PangoContext *new_context(void)
{
    PangoContext *context = pango_font_map_create_context(pango_cairo_font_map_get_default());
    cairo_font_options_t *options = cairo_font_options_create(); /* one layout at any resolution */
    cairo_font_options_set_hint_metrics(options, CAIRO_HINT_METRICS_OFF);
    cairo_font_options_set_hint_style(options, CAIRO_HINT_STYLE_NONE);
    cairo_font_options_set_antialias(options, CAIRO_ANTIALIAS_GRAY);
    pango_cairo_context_set_font_options(context, options);
    pango_context_set_round_glyph_positions(context, FALSE);
    cairo_font_options_destroy(options);
    return context;
}

static PangoLayout *lay_out(PangoContext *context, const char *text, const char *family,
                            bool italic, bool bold)
{
    PangoLayout *layout = pango_layout_new(context);
    PangoFontDescription *font = pango_font_description_new();
    char *valid = g_utf8_make_valid(text, -1),
         *valid_family = g_utf8_make_valid(family ? family : "DejaVu Sans", -1);
    pango_font_description_set_family(font, valid_family);
    pango_font_description_set_style(font, italic ? PANGO_STYLE_ITALIC : PANGO_STYLE_NORMAL);
    pango_font_description_set_weight(font, bold ? PANGO_WEIGHT_BOLD : PANGO_WEIGHT_NORMAL);
    pango_font_description_set_absolute_size(font, LAYOUT_SIZE * PANGO_SCALE);
    pango_layout_set_font_description(layout, font);
    pango_layout_set_single_paragraph_mode(layout, TRUE);
    pango_layout_set_text(layout, valid, -1);
    pango_font_description_free(font);
    g_free(valid);
    g_free(valid_family);
    return layout;
}

/* Places the runs, and gives their width. Scripts of the two kinds that follow one another share a
 * start. */
static double set_runs(const wh_run *runs, size_t count, const char *family, bool bold,
                       set_run *set)
{
    PangoContext *context = new_context();
    double end = 0, script_start = 0, cursor = 0;
    for (size_t k = 0; k < count; k++) {
        const int level = runs[k].level, before = k ? runs[k - 1].level : 0;
        PangoRectangle box;
        set[k].layout =
            lay_out(context, runs[k].text, family, runs[k].italic, bold || runs[k].bold);
        pango_layout_get_extents(set[k].layout, NULL, &box);
        set[k].size = level ? SCRIPT_SIZE : 1;
        set[k].width = set[k].size * box.width / (PANGO_SCALE * LAYOUT_SIZE);
        set[k].y = level > 0 ? -RISE : level < 0 ? DROP : 0;
        if (before == 0)
            script_start = end;
        set[k].x = level == 0 ? end : level == before ? cursor : script_start;
        cursor = set[k].x + set[k].width;
        end = fmax(end, cursor);
    }
    g_object_unref(context);
    return end;
}

static void trace_runs(cairo_t *cairo, const set_run *set, size_t count, bool as_path)
{
    for (size_t k = 0; k < count; k++) {
        cairo_save(cairo);
        cairo_move_to(cairo, set[k].x, set[k].y);
        cairo_scale(cairo, set[k].size / LAYOUT_SIZE, set[k].size / LAYOUT_SIZE);
        (as_path ? pango_cairo_layout_line_path : pango_cairo_show_layout_line)(
            cairo, pango_layout_get_line_readonly(set[k].layout, 0));
        cairo_restore(cairo);
    }
}

static void paint_runs(cairo_t *cairo, const wh_run *runs, const set_run *set, size_t count,
                       const wh_lettering *lettering)
{
    const wh_color halo = lettering->halo, ink = lettering->color;
    cairo_new_path(cairo);
    if (halo.alpha > 0) {
        trace_runs(cairo, set, count, true);
        cairo_set_source_rgba(cairo, halo.red, halo.green, halo.blue, halo.alpha);
        cairo_set_line_width(cairo, 0.25);
        cairo_set_line_join(cairo, CAIRO_LINE_JOIN_ROUND);
        cairo_set_dash(cairo, NULL, 0, 0);
        cairo_stroke(cairo);
    }
    cairo_set_source_rgba(cairo, ink.red, ink.green, ink.blue, ink.alpha);
    trace_runs(cairo, set, count, false);
    cairo_new_path(cairo);
    for (size_t k = 0; k < count; k++)
        if (runs[k].overline && runs[k].level == 0)
            for (size_t last = k; last < count && runs[last].overline; last++)
                cairo_rectangle(cairo, set[last].x, -0.93, set[last].width, 0.055);
    cairo_fill(cairo);
}

double wh_canvas_runs(wh_canvas *canvas, double x, double y, const wh_run *runs, size_t count,
                      const char *family, const wh_lettering *lettering)
{
    const double capital = 0.73;
    set_run set[WH_MAX_RUNS];
    count = WH_MIN(count, WH_MAX_RUNS);
    const double width = set_runs(runs, count, family, lettering->bold, set);
    if (canvas && fabs(x) + fabs(y) < 1e6 && lettering->size > 0 && lettering->size < 1e4) {
        cairo_t *cairo = canvas->cairo;
        cairo_save(cairo);
        cairo_translate(cairo, x, y);
        cairo_rotate(cairo, -lettering->angle);
        cairo_scale(cairo, lettering->size, lettering->size);
        cairo_translate(cairo, -lettering->align[0] * width, lettering->align[1] * capital);
        paint_runs(cairo, runs, set, count, lettering);
        cairo_restore(cairo);
    }
    for (size_t k = 0; k < count; k++)
        g_object_unref(set[k].layout);
    return width * lettering->size;
}

double wh_canvas_text_width(wh_canvas *canvas, const char *text, const wh_lettering *lettering)
{
    (void)canvas;
    return wh_canvas_runs(NULL, 0, 0, &(wh_run){.text = text}, 1, NULL, lettering);
}

void wh_canvas_text(wh_canvas *canvas, double x, double y, const char *text,
                    const wh_lettering *lettering)
{
    wh_canvas_runs(canvas, x, y, &(wh_run){.text = text}, 1, NULL, lettering);
}

bool wh_font_exists(const char *family)
{
    PangoFontFamily **families;
    int count;
    bool found = false;
    pango_font_map_list_families(pango_cairo_font_map_get_default(), &families, &count);
    for (int k = 0; k < count; k++)
        found = found || g_ascii_strcasecmp(pango_font_family_get_name(families[k]), family) == 0;
    g_free(families);
    return found;
}
