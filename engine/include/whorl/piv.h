/* Particle image velocimetry: displacement fields from pairs of images.
 *
 * Results are in the image frame and in pixels, with each vector half-way between the exposures.
 * They have u, v, valid, correlation (the peak's height, 1 at best) and peak_ratio. */
#ifndef WHORL_PIV_H
#define WHORL_PIV_H

#include "whorl/field.h"

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Walls: polylines with the solid on their right, as seen with y down */

enum { WH_MAX_WALL_POINTS = 20000 };

typedef struct wh_walls wh_walls;

/* A row for each point: x, y, the wall's own displacement u, v there, and the number of its `wall`.
 * A wall is closed if it ends where it began. */
wh_status wh_walls_new(const wh_table *points, wh_walls **walls);
void wh_walls_free(wh_walls *walls);
/* To the nearest wall; negative in the solid. */
double wh_walls_distance(const wh_walls *walls, double x, double y);
/* Sets the pixels in the solid to 1. */
void wh_walls_paint(const wh_walls *walls, wh_image *mask);

typedef struct {
    double depth, reach;
    bool curved;
} wh_wall_shear_options;

extern const wh_schema wh_wall_shear_schema;
wh_wall_shear_options wh_wall_shear_defaults(void);

/* Along one wall in the field's own units: s, x, y, and shear_rate, which is positive where the
 * flow runs the way of the polyline. */
wh_status wh_piv_wall_shear(const wh_field *field, const wh_walls *wall,
                            const wh_wall_shear_options *options, wh_table **shear);

/* ---- Masks: the pixels that take no part */

typedef struct {
    int left, top, width, height;
} wh_region;

typedef struct wh_piv_mask wh_piv_mask;

/* Pixels of `image` that are not 0 are masked; they must include the solid behind any `walls`.
 * Windows cover `region`, which may reach past the image. Both of those may be NULL. */
wh_status wh_piv_mask_new(const wh_image *image, const wh_region *region, const wh_walls *walls,
                          wh_piv_mask **mask);
void wh_piv_mask_free(wh_piv_mask *mask);

/* ---- Frames: images made ready for correlation. One frame can load image after image. */

typedef struct wh_piv_frame wh_piv_frame;

wh_status wh_piv_frame_new(wh_piv_frame **frame);
/* `mask` may be NULL. Pixels that are not finite count as masked. */
wh_status wh_piv_frame_load(wh_piv_frame *frame, const wh_image *image, wh_piv_mask *mask);
void wh_piv_frame_free(wh_piv_frame *frame);
/* The width (axis 0) or the height of what windows cover, px. */
int wh_piv_frame_size(const wh_piv_frame *frame, int axis);
/* Particles for each open pixel. Those that are faint, or touch another, are missed. */
wh_status wh_piv_seeding(const wh_piv_frame *frame, double *density);

/* ---- Passes */

typedef enum { WH_PIV_UNIFORM, WH_PIV_GAUSSIAN, WH_PIV_LFC } wh_piv_weight;

typedef struct {
    int window[2];
    double overlap;
    wh_piv_weight weight;
    double outlier_threshold;
    double outlier_noise;
    double wall_smoothing;
    bool second_peak;
    bool replace;
    bool uncertainty;
    bool positions;
    bool last;
} wh_piv_options;

extern const wh_schema wh_piv_schema;
wh_piv_options wh_piv_defaults(void);

/* Deforms both frames by `predictor`, which may be NULL, correlates, and validates. */
wh_status wh_piv_pass(const wh_piv_frame *a, const wh_piv_frame *b, const wh_field *predictor,
                      const wh_piv_options *options, wh_field **result);

/* One pass for each of `passes` square windows, such as 64, 32, 32. */
wh_status wh_piv_correlate(const wh_image *a, const wh_image *b, const int *windows, size_t passes,
                           const wh_piv_options *options, wh_field **result);

/* ---- The steps of a pass, for methods of the user's own. wh_field_mend validates. */

/* Floats of shape (4, height, width): both frames, each moved by half of `predictor`, which may be
 * NULL, and the u and v that they were moved by. */
wh_status wh_piv_deform(const wh_piv_frame *a, const wh_piv_frame *b, const wh_field *predictor,
                        wh_array **deformed);
/* Correlation coefficients of shape (rows, columns, dy, dx), with lags from -reach to reach. */
wh_status wh_piv_planes(const wh_image *a, const wh_image *b, size_t window, size_t step,
                        size_t reach, wh_array **planes);
/* Shape (2, 3, rows, columns): the u, v and height of the tallest peak, and of the second. */
wh_status wh_piv_peaks(const wh_array *planes, size_t window, wh_array **peaks);

/* ---- Ensembles: one pass over many pairs, with windows down to one pixel */

typedef struct wh_piv_ensemble wh_piv_ensemble;

/* `model` gives the size and the mask. The pairs' correlations are summed, or with `multiply`
 * multiplied. */
wh_status wh_piv_ensemble_new(const wh_piv_frame *model, const wh_field *predictor,
                              const wh_piv_options *options, bool multiply,
                              wh_piv_ensemble **ensemble);
/* Before the first pair: the result then has the Reynolds stresses uu, vv and uv, in px^2. */
wh_status wh_piv_ensemble_want_stresses(wh_piv_ensemble *ensemble);
wh_status wh_piv_ensemble_add(wh_piv_ensemble *ensemble, const wh_piv_frame *a,
                              const wh_piv_frame *b);
wh_status wh_piv_ensemble_result(wh_piv_ensemble *ensemble, wh_field **result);
void wh_piv_ensemble_free(wh_piv_ensemble *ensemble);

/* ---- Dense refinement of a pass's field: u, v and valid at every pixel, and sigma_u and sigma_v
 * if that field has them */

typedef struct {
    double smoothing;
    int warps;
} wh_piv_dense_options;

extern const wh_schema wh_piv_dense_schema;
wh_piv_dense_options wh_piv_dense_defaults(void);

wh_status wh_piv_dense(const wh_piv_frame *a, const wh_piv_frame *b, const wh_field *coarse,
                       const wh_piv_dense_options *options, wh_field **result);

/* ---- Synthetic particle images, in the image frame.
 *
 * Spots are a table with the columns x, y, brightness (at the peak) and diameter (at e^-2 of it).
 * A `stream` picks one of the seed's independent sequences of random numbers. */

typedef struct {
    double density, diameter, spread, brightness, sheet, loss, background, noise;
    int bits, seed;
} wh_synthesize_options;

wh_synthesize_options wh_synthesize_defaults(void);
extern const wh_schema wh_synthesize_schema;

/* An image's size, and the width of a border round it. */
typedef struct {
    double width, height, margin;
} wh_view;

/* Random spots in the view. */
wh_status wh_spots_seed(wh_view view, const wh_synthesize_options *options, uint64_t stream,
                        wh_table **spots);
/* The spots that are in the view, and new ones round it, out to a further `reach`. */
wh_status wh_spots_surround(const wh_table *spots, wh_view view, double reach,
                            const wh_synthesize_options *options, uint64_t stream,
                            wh_table **surrounded);
/* Swaps the share `loss` of the spots for new ones anywhere in the view. */
wh_status wh_spots_replace(wh_table *spots, wh_view view, const wh_synthesize_options *options,
                           uint64_t stream);
/* Adds Gaussians, integrated over each pixel. Those centred where `mask` (which may be NULL) is not
 * 0, or at NaN, are left out. */
wh_status wh_spots_draw(const wh_table *spots, const wh_image *mask, wh_image *image);
/* What a camera records of this light: background, a dark mask, noise, clipping and rounding. */
wh_status wh_image_expose(wh_image *image, const wh_image *mask,
                          const wh_synthesize_options *options, uint64_t stream);

#ifdef __cplusplus
}
#endif

#endif
