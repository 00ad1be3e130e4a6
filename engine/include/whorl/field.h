/* Images, tables, grids and fields, and what is computed from them.
 *
 * A unit is text such as "m/s": "1" for a pure number, and "" where it is not known. */
#ifndef WHORL_FIELD_H
#define WHORL_FIELD_H

#include "whorl/core.h"

#ifdef __cplusplus
extern "C" {
#endif

enum { WH_NAME_SIZE = 64, WH_UNIT_SIZE = 32 }; /* with the closing NUL */

/* ---- Images: grey levels as floats, row by row from the top, in the camera's own counts */

enum { WH_MAX_IMAGE_SIDE = 65536, WH_MAX_IMAGE_PIXELS = 1 << 29 };

typedef struct wh_image wh_image;

typedef struct {
    int bits;       /* of a sample in its file; 32 for floats */
    char name[512]; /* for messages: its path, or "" */
} wh_image_info;

wh_status wh_image_new(size_t width, size_t height, wh_image **image); /* black, 32 bits */
/* Shares an array of floats with shape (height, width), and copies one of doubles. */
wh_status wh_image_from_array(wh_array *pixels, wh_image **image);
void wh_image_free(wh_image *image);
size_t wh_image_width(const wh_image *image);
size_t wh_image_height(const wh_image *image);
float *wh_image_pixels(const wh_image *image);
wh_array *wh_image_array(const wh_image *image);
wh_image_info *wh_image_about(const wh_image *image);

/* ---- Filters of images. NaN pixels have no say in them. */

typedef struct {
    bool invert;
    int highpass, normalise, clahe;
    double clahe_limit, cap;
} wh_enhance_options;

wh_enhance_options wh_enhance_defaults(void);
extern const wh_schema wh_enhance_schema;

/* `background` and `mask` may be NULL. Pixels become NaN where the mask is not 0. */
wh_status wh_image_enhance(const wh_image *image, const wh_image *background, const wh_image *mask,
                           const wh_enhance_options *options, wh_image **enhanced);
/* The mean over a square round each pixel. */
wh_status wh_image_blur(const wh_image *image, int size, wh_image **blurred);

typedef enum { WH_MERGE_MINIMUM, WH_MERGE_MAXIMUM, WH_MERGE_MEAN } wh_merge;

/* Takes one more image into `total`, which stands for `before` of them. */
wh_status wh_image_merge(wh_image *total, const wh_image *image, wh_merge how, size_t before);

/* ---- Tables: ordered, named columns of doubles, all of one shape */

enum { WH_MAX_COLUMNS = 4096 };

typedef struct wh_table wh_table;

wh_status wh_table_new(size_t rows, wh_table **table);
void wh_table_free(wh_table *table);
size_t wh_table_rows(const wh_table *table);
size_t wh_table_columns(const wh_table *table);
const char *wh_table_name(const wh_table *table, size_t column);
const char *wh_table_unit(const wh_table *table, size_t column);
wh_array *wh_table_array(const wh_table *table, size_t column);
ptrdiff_t wh_table_index(const wh_table *table, const char *name); /* -1 if it has none */
double *wh_table_find(const wh_table *table, const char *name);    /* NULL if it has none */
/* Fails with the names that there are. */
wh_status wh_table_require(const wh_table *table, const char *name, const double **values);
/* These two replace a column of that name. One adds zeros; the other shares an array of doubles. */
wh_status wh_table_add(wh_table *table, const char *name, const char *unit, double **values);
wh_status wh_table_put(wh_table *table, const char *name, const char *unit, wh_array *values);
void wh_table_remove(wh_table *table, const char *name);

/* Notes are named numbers that hold for all rows, such as the density behind a pressure. */
enum { WH_MAX_NOTES = 8 };

double wh_table_note(const wh_table *table, const char *name);       /* NaN if it has none */
const char *wh_table_note_name(const wh_table *table, size_t index); /* NULL after the last */
wh_status wh_table_set_note(wh_table *table, const char *name, double value); /* NaN removes it */

/* ---- Grids: nodes along x, y and z, each strictly increasing. Node (i, j, k) has the index
 * (k * size[1] + j) * size[0] + i. A grid does not own its axes. */

typedef struct {
    int rank;       /* 2 or 3 */
    size_t size[3]; /* size[2] is 1 on a plane */
    const double *axis[3];
} wh_grid;

size_t wh_grid_count(const wh_grid *grid);
/* Equal to within 1e-6 of the mean spacing. */
bool wh_grid_equal(const wh_grid *a, const wh_grid *b);
/* Fails unless the axis is even to within 1 % of its spacing, which allows for rounded text. */
wh_status wh_grid_spacing(const wh_grid *grid, int axis, double *spacing);

/* ---- Fields: named components on a grid.
 *
 * Velocity is u, v, w. A missing value is NaN. `valid` is 1 where a value was measured. `mask`, if
 * there is one, is 1 in bodies and other places that must stay NaN. */

typedef enum {
    WH_FRAME_UNKNOWN, /* the file did not say: drawn and signed as y up, and may go to_world */
    WH_FRAME_IMAGE,   /* y down */
    WH_FRAME_WORLD    /* y up */
} wh_frame;

typedef struct {
    wh_frame frame;
    double time;         /* these three are NaN where they are not known */
    double dt;           /* between the exposures, while u and v are displacements */
    double image_height; /* in px, of the images that it came from */
    char length_unit[WH_UNIT_SIZE];
    char time_unit[WH_UNIT_SIZE];
} wh_field_info;

typedef struct wh_field wh_field;

/* Without components. The axes are copied. */
wh_status wh_field_new(const wh_grid *grid, wh_field **field);
wh_status wh_field_new_even(int rank, const size_t *size, const double *origin,
                            const double *spacing, wh_field **field);
/* The same grid, info and notes, without components. */
wh_status wh_field_new_like(const wh_field *model, wh_field **field);
wh_status wh_field_copy(const wh_field *source, wh_field **copy);
void wh_field_free(wh_field *field);
const wh_grid *wh_field_grid(const wh_field *field);
wh_field_info *wh_field_about(const wh_field *field);
/* The components, as columns of shape (z, y, x) or (y, x). */
wh_table *wh_field_components(const wh_field *field);
wh_status wh_field_add(wh_field *field, const char *name, const char *unit, double **values);
double *wh_field_find(const wh_field *field, const char *name);
wh_status wh_field_require(const wh_field *field, const char *name, const double **values);
const char *wh_field_unit(const wh_field *field, const char *name);
/* -1 in the image frame, else 1: the factor that makes anticlockwise, as seen, positive. */
int wh_field_handedness(const wh_field *field);
/* The field with each velocity under valid = 0 filled anew from the measured ones round it, and NaN
 * under the mask. NaN stays NaN. Derivatives and interpolation read a field so. Components that do
 * not change are shared. */
wh_status wh_field_refill(const wh_field *field, wh_field **refilled);
/* A field in pixels with y down, in metres with y up from the image's bottom-left pixel. `scale` is
 * the metres in a pixel, and `pulse` the seconds between the exposures, or NaN for the field's own.
 */
wh_status wh_field_to_world(const wh_field *field, double scale, double pulse, wh_field **world);
/* The powers of length and time that a name such as "u" or "dudx" has, if it tells them. */
bool wh_component_dimension(const char *name, int *length, int *time);
/* The factor that a component takes when y turns over. */
int wh_component_parity(const wh_field *field, const char *name);

/* ---- Units are products of powers, such as "m^2/s^2" */

typedef struct {
    char text[WH_UNIT_SIZE];
} wh_unit;

/* a times b to the power: 1 for a product, -1 for a quotient. "" if either is not known. */
wh_unit wh_unit_multiply(const char *a, const char *b, int power);
/* -1 for "s" in "m/s". */
int wh_unit_power(const char *unit, const char *symbol);
/* to = factor * from + offset. False for a unit that is not known, or of another dimension. */
bool wh_unit_convert(const char *from, const char *to, double *factor, double *offset);
/* That factor; NaN where there is none, or an offset too. */
double wh_unit_factor(const char *from, const char *to);
/* The unit with its lengths and times in the given ones, and the factor that values take. NULL or
 * "" stands for the first that the unit has, so "m/s/mm" becomes "1/s" with a factor of 1000. */
wh_unit wh_unit_rebase(const char *unit, const char *length, const char *time, double *factor);

/* ---- Derivatives: central, and one-sided beside edges and gaps. NaN stays NaN. */

/* `order` is 2 or 4. A node with no neighbour along the axis gives NaN. */
void wh_grid_differentiate(const wh_grid *grid, const double *values, int axis, int order,
                           double *slopes);
/* The names of the derived quantities, then NULL. */
const char *wh_quantity_name(size_t index);
/* Adds one of them, or a gradient such as "dudx" or "dpdy", to the field. */
wh_status wh_field_derive(wh_field *field, const char *name, int order);

/* ---- Interpolation. Beside a gap the order falls; a point whose nearest node is NaN is NaN. */

typedef struct {
    enum { WH_SAMPLE_CUBIC, WH_SAMPLE_LINEAR, WH_SAMPLE_NEAREST } method;
    bool clamp;
} wh_sample_options;

wh_sample_options wh_sample_defaults(void);
extern const wh_schema wh_sample_schema;

/* At a point with one coordinate for each axis. Safe in threaded loops. */
double wh_grid_interpolate(const wh_grid *grid, const double *values, const double *point,
                           const wh_sample_options *options);
/* The coordinates of `points`, x, y (and z), with every component there. `valid` is 1 only between
 * valid nodes. */
wh_status wh_field_sample(const wh_field *field, const wh_table *points,
                          const wh_sample_options *options, wh_table **samples);
wh_status wh_field_resample(const wh_field *field, const wh_grid *grid,
                            const wh_sample_options *options, wh_field **resampled);

/* The uniform velocity that best carries the pattern of one velocity field, an array for each axis,
 * to that of another `dt` later. It is 0 for a steady flow. */
void wh_grid_convection(const wh_grid *grid, const double *const *before,
                        const double *const *after, double dt, double *velocity);

/* ---- Statistics of fields on one grid, gathered in one pass. NaN samples are left out. */

typedef struct {
    bool valid_only, unbiased;
    int min_count;
} wh_statistics_options;

wh_statistics_options wh_statistics_defaults(void);
extern const wh_schema wh_statistics_schema;

typedef struct wh_statistics wh_statistics;

wh_status wh_statistics_new(const wh_statistics_options *options, wh_statistics **statistics);
void wh_statistics_free(wh_statistics *statistics);
/* A field unlike the first in grid, frame, dt, components or units is refused, and adds nothing. */
wh_status wh_statistics_add(wh_statistics *statistics, const wh_field *field);
/* The mean of each component, and `valid`. With `stresses` also uu, uv, ..., tke and count. The
 * mask is 1 where every field was masked. */
wh_status wh_statistics_result(const wh_statistics *statistics, bool stresses, wh_field **result);

/* ---- Outliers and gaps of u, v (and w). A vector with valid = 0 is a gap, and what is
 * replaced gets valid = 0. A mask stays NaN. */

typedef struct {
    double threshold, noise;
    bool fill;
} wh_mend_options;

wh_mend_options wh_mend_defaults(void);
extern const wh_schema wh_mend_schema;

typedef struct {
    size_t outliers, gaps;
} wh_mend_counts;

wh_status wh_field_mend(const wh_field *field, const wh_mend_options *options,
                        wh_mend_counts *counts, wh_field **mended);

/* ---- Vortices of a plane. Anticlockwise, as seen, is positive. */

typedef struct {
    int radius, min_nodes;
    double threshold;
} wh_vortices_options;

wh_vortices_options wh_vortices_defaults(void);
extern const wh_schema wh_vortices_schema;

/* Adds gamma1 and gamma2, from the nodes up to `radius` away along each axis. */
wh_status wh_field_gamma(wh_field *field, int radius);
/* A row for each core, the strongest first: x, y, radius, circulation, gamma1, gamma2. */
wh_status wh_field_vortices(const wh_field *field, const wh_vortices_options *options,
                            wh_table **vortices);

#ifdef __cplusplus
}
#endif

#endif
