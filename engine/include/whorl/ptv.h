/* Particle tracking: from images to spots, to points in space, to tracks, to smooth tracks. */
#ifndef WHORL_PTV_H
#define WHORL_PTV_H

#include "whorl/camera.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    double diameter, halo, significance, threshold;
    bool invert;
} wh_detect_options;

extern const wh_schema wh_detect_schema;
wh_detect_options wh_detect_defaults(void);

/* x, y and strength, which is about the spot's height above its surroundings. */
wh_status wh_ptv_detect(const wh_image *image, const wh_detect_options *options, wh_table **spots);

enum { WH_MAX_CAMERAS = 8 };

typedef struct {
    double tolerance;
    int min_views;
    bool pixels;
} wh_match_options;

extern const wh_schema wh_match_schema;
wh_match_options wh_match_defaults(void);

/* From each camera's spots: x, y, z, error (the ray distance) and views. `volume` holds the least
 * and the greatest of x, then of y and of z. */
wh_status wh_ptv_match(const wh_camera *cameras, const wh_table *const *spots, int count,
                       const double *volume, const wh_match_options *options, wh_table **points);

typedef struct {
    double max_step;
    bool predict;
    int gap;
} wh_link_options;

extern const wh_schema wh_link_schema;
wh_link_options wh_link_defaults(void);

/* `frames` holds each frame's x, y and perhaps z. Gives every point's track, from 1, frame after
 * frame. */
wh_status wh_ptv_link(const wh_table *const *frames, size_t count, const wh_link_options *options,
                      wh_array **ids);
/* The same, with the time from each frame to the next in usual intervals, or NULL. `by_stars`
 * matches points by their Voronoi neighbours, for grains that move together. */
wh_status wh_ptv_link_uneven(const wh_table *const *frames, size_t count, const double *steps,
                             bool by_stars, const wh_link_options *options, wh_array **ids);

typedef struct {
    double ratio, outliers;
} wh_kalman_options;

extern const wh_schema wh_kalman_schema;
wh_kalman_options wh_kalman_defaults(void);

/* From id, t, x, y and perhaps z: those without gaps, velocity, acceleration, valid, and sigmas. */
wh_status wh_ptv_smooth(const wh_table *tracks, const wh_kalman_options *options,
                        wh_table **smoothed);

/* The mean u, v (and w) of the rows nearest to each node of `model`, and their count. */
wh_status wh_ptv_bin(const wh_table *tracks, const wh_field *model, wh_field **binned);

#ifdef __cplusplus
}
#endif

#endif
