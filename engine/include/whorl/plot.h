/* A canvas for figures, and the geometry that they show. Layout, ticks and legends are in Lua.
 *
 * The canvas is measured in points (1/72 inch) from its top-left corner. A point that is not
 * finite is left out, and breaks a line. */
#ifndef WHORL_PLOT_H
#define WHORL_PLOT_H

#include "whorl/field.h"

#ifdef __cplusplus
extern "C" {
#endif

enum { WH_MAX_CANVAS_SIDE = 16384 }; /* in pixels */

typedef enum { WH_CANVAS_PNG, WH_CANVAS_SVG, WH_CANVAS_PDF, WH_CANVAS_RGB } wh_canvas_format;
typedef enum {
    WH_MARKER_CIRCLE,
    WH_MARKER_SQUARE,
    WH_MARKER_TRIANGLE,
    WH_MARKER_DIAMOND
} wh_marker;

typedef struct wh_canvas wh_canvas;

typedef struct {
    double red, green, blue, alpha; /* from 0 to 1 */
} wh_color;

typedef struct {
    double left, top, right, bottom;
} wh_box;

/* Colours for the values from `low` to `high`. Values beyond them take the ends. */
typedef struct {
    const double *rgb; /* `count` triples */
    size_t count;
    double low, high, alpha;
    wh_color blank; /* for NaN */
} wh_palette;

typedef struct {
    wh_color stroke, fill;
    double width;
    double dash[2]; /* on and off; 0 for a solid line */
} wh_pen;

typedef struct {
    size_t count;
    const double *x, *y;
    const double *values; /* if not NULL, `palette` turns them into colours */
    wh_palette palette;
} wh_marks;

typedef struct {
    double size, angle; /* the angle is anticlockwise, in radians */
    double align[2];    /* 0 to 1: from left to right, and from the baseline to a capital's top */
    bool bold;
    wh_color color, halo;
} wh_lettering;

/* A white page. `scale` is pixels to a point; in SVG and PDF it applies to what is rasterised. */
wh_status wh_canvas_new(wh_canvas_format format, double width, double height, double scale,
                        wh_canvas **canvas);
/* Enlarges all that is drawn from now on. */
void wh_canvas_zoom(wh_canvas *canvas, double factor);
void wh_canvas_free(wh_canvas *canvas);
/* Ends the drawing and reports any failure in it. The canvas owns the bytes. WH_CANVAS_RGB has
 * three for each pixel, row by row from the top. */
wh_status wh_canvas_finish(wh_canvas *canvas, const unsigned char **bytes, size_t *count);
void wh_canvas_clip(wh_canvas *canvas, const wh_box *box); /* NULL lifts it */
void wh_canvas_path(wh_canvas *canvas, const wh_marks *points, const wh_pen *pen);
void wh_canvas_markers(wh_canvas *canvas, const wh_marks *points, wh_marker shape, double size,
                       const wh_pen *pen);
/* From each point to that point plus (dx, dy), in the pen's fill and edged with its stroke. */
void wh_canvas_arrows(wh_canvas *canvas, const wh_marks *tails, const double *dx, const double *dy,
                      const wh_pen *pen);
/* One line of UTF-8. */
void wh_canvas_text(wh_canvas *canvas, double x, double y, const char *text,
                    const wh_lettering *lettering);
double wh_canvas_text_width(wh_canvas *canvas, const char *text, const wh_lettering *lettering);

/* A piece of a line. Its `level` is 1 for a superscript, and -1 for a subscript. */
typedef struct {
    const char *text;
    int level;
    bool italic, bold, overline;
} wh_run;

enum { WH_MAX_RUNS = 256 };

/* Draws a line, unless `canvas` is NULL, and gives its width. `family` may be NULL. */
double wh_canvas_runs(wh_canvas *canvas, double x, double y, const wh_run *runs, size_t count,
                      const char *family, const wh_lettering *lettering);
bool wh_font_exists(const char *family);
/* Fills `box` with values on a plane grid. `window` has the grid's coordinates at its sides. */
wh_status wh_canvas_raster(wh_canvas *canvas, wh_box box, wh_box window, const wh_grid *grid,
                           const wh_array *values, const wh_palette *palette, bool smooth);

/* ---- Lines through plane fields: arrays of two rows, x and y, with NaN after each line */

/* A closed line repeats its first point. Cells with a NaN corner are left out. */
wh_status wh_contour_trace(const wh_grid *grid, const double *values, double level,
                           wh_array **lines);

typedef struct {
    wh_box window;       /* the part of the plane to fill; `top` is its least y */
    double across[2];    /* how many gaps between lines fit along x and y */
    const double *seeds; /* pairs of x and y; with none, lines are spread evenly */
    size_t seed_count;
} wh_seeding;

/* Each line runs with the flow. */
wh_status wh_streamlines_trace(const wh_grid *grid, const double *u, const double *v,
                               const wh_seeding *seeding, wh_array **lines);

/* ---- Surfaces */

typedef struct {
    double place[3], normal[3]; /* a normal of zero is not shaded */
    double value;
} wh_vertex;

typedef void (*wh_triangle_visitor)(void *context, const wh_vertex *corners);

/* Gives each triangle of the surface values = level. Vertices carry `paint`, if it is not NULL. */
wh_status wh_isosurface_visit(const wh_grid *grid, const double *values, double level,
                              const double *paint, wh_triangle_visitor visit, void *context);

/* Triangles that hide one another, as pixels for a box of a canvas. */
typedef struct wh_scene wh_scene;

/* `projection` has three rows of four, which take (x, y, z, 1) to the page's x and y and to the
 * nearness, all in points. `bounds` has the least and greatest x, y and z that show. */
wh_status wh_scene_new(const wh_canvas *canvas, wh_box box, const double *projection,
                       const double *bounds, wh_scene **scene);
void wh_scene_free(wh_scene *scene);
void wh_scene_triangle(wh_scene *scene, const wh_vertex *corners, const wh_palette *palette);
wh_status wh_scene_isosurface(wh_scene *scene, const wh_grid *grid, const double *values,
                              double level, const double *paint, const wh_palette *palette);
/* A plane grid along the other two axes, which stands across `axis` at `at`. */
void wh_scene_slice(wh_scene *scene, const wh_grid *plane, const double *values, int axis,
                    double at, const wh_palette *palette);
void wh_scene_paint(const wh_scene *scene, wh_canvas *canvas);

/* ---- Movies, encoded by the program ffmpeg */

typedef struct wh_movie wh_movie;
typedef enum { WH_MOVIE_MP4, WH_MOVIE_GIF } wh_movie_format;

/* The sides are even numbers of pixels. */
wh_status wh_movie_new(const char *path, wh_movie_format format, size_t width, size_t height,
                       double rate, wh_movie **movie);
/* A frame as WH_CANVAS_RGB gives it. */
wh_status wh_movie_add(wh_movie *movie, const void *rgb, size_t count);
/* Without this, no file appears. */
wh_status wh_movie_finish(wh_movie *movie);
void wh_movie_free(wh_movie *movie);

#ifdef __cplusplus
}
#endif

#endif
