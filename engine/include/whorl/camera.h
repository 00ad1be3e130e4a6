/* Cameras: from points in the world to pixels, and from pixels to rays. */
#ifndef WHORL_CAMERA_H
#define WHORL_CAMERA_H

#include "whorl/field.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef enum { WH_CAMERA_LINEAR, WH_CAMERA_PINHOLE, WH_CAMERA_POLYNOMIAL } wh_camera_model;

enum { WH_CAMERA_TERMS = 19 };

/* Only doubles, so it can be stored as a list. Every model is a projection, and corrections to it
 * that may be 0. They act on points and pixels less their centre, over their scale. */
typedef struct {
    double world_centre[3], world_scale, image_centre[2], image_scale;
    double projection[3][4];
    double distortion[4]; /* k1, k2, p1, p2, about the projection's principal point */
    double polynomial[2][WH_CAMERA_TERMS];
} wh_camera;

typedef struct {
    double point[3], direction[3]; /* the direction has length 1, and points away from the camera */
} wh_ray;

/* From columns X, Y, Z, x and y. */
wh_status wh_camera_fit(const wh_table *points, wh_camera_model model, wh_camera *camera);
void wh_camera_project(const wh_camera *camera, const double *point, double *pixel);
wh_ray wh_camera_ray(const wh_camera *camera, const double *pixel);
/* The point nearest to the rays. Gives twice its RMS distance from them, which for two rays is
 * their own distance; infinity for parallel rays. */
double wh_rays_meet(const wh_ray *rays, int count, double *point);

/* Pixel (i, j) of the result shows the point corner + i across + j down; NaN outside the image. */
typedef struct {
    double corner[3], across[3], down[3];
    size_t width, height;
} wh_sheet;

wh_status wh_camera_dewarp(const wh_camera *camera, const wh_image *image, const wh_sheet *sheet,
                           wh_image **dewarped);

/* The patches above `threshold` that touch no edge: x, y, area, and shape, which is 1 for an
 * ellipse, 1.05 for a parallelogram and 1.21 for a triangle. */
wh_status wh_image_blobs(const wh_image *image, double threshold, wh_table **blobs);

#ifdef __cplusplus
}
#endif

#endif
