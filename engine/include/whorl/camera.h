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
 * that may be 0. They act on points and pixels less their centre, over their scale. Where both
 * polynomials start with 0, the rest of them is free, and wh_camera_from_optics keeps its lens and
 * wall there: so read a camera through wh_camera_project and wh_camera_ray. */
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

/* A camera by its parts, with OpenCV's conventions. Only doubles. A point X lies at
 * R S (X - origin) + translation in the camera's axes: x right, y down and z ahead. */
typedef struct {
    double origin[3], rotation[3], translation[3]; /* R's axis times its angle */
    double stretch,
        shear; /* S takes Y to (shear Y, (1 + stretch) Y): for any homography of Z = 0 */
    double focal, aspect, skew, centre[2]; /* px; fy = aspect focal, and x gains skew focal y */
    double distortion[14];                 /* k1 k2 p1 p2 k3 k4 k5 k6 s1 s2 s3 s4 tau_x tau_y */
    double fisheye; /* 1: k1 to k4 multiply powers of the angle from the axis */
    /* A flat wall, unless `normal` is 0. That points at the camera, and the wall's far face is at
     * normal . (X - origin) = wall. The indices are the camera's side's, the wall's and the far
     * side's. */
    double normal[3], wall, thickness, index[3];
} wh_optics;

void wh_camera_from_optics(const wh_optics *optics, wh_camera *camera);

/* Bundle adjustment. `points` has X, Y, Z on a plate, x, y, and `camera` and `pose`, from 1. A pose
 * is the rotation and the translation that take the plate into the world; the first stays. */
typedef struct {
    size_t cameras, poses;
    wh_optics *optics;
    const wh_optics *free; /* not 0 for what is to be fitted */
    wh_optics *errors;     /* gets the standard errors, infinite where the points fix nothing */
    double (*pose)[6];
    int iterations; /* at most */
    double rms;     /* gets the error that is left, px */
} wh_bundle;

wh_status wh_bundle_adjust(const wh_table *points, wh_bundle *bundle);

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

typedef enum { WH_PLATE_NONE, WH_PLATE_BRIGHT, WH_PLATE_DARK, WH_PLATE_CHECKER } wh_plate_kind;

/* The largest square lattice of marks in an image: dots, crosses, or a checkerboard's corners.
 * Columns: x, y; i, j along the lattice, from any mark and in any sense; `level`, which is 1 for a
 * second lattice in the cells of the first, and -1 for other marks among them. But for corners:
 * `size`, the radius of an equal disc in pitches; `hollow`, 1 for a ring; `three` and `four`, the
 * strength of those symmetries; `peak`, the contrast; and `uneven`, the ground's scatter over it.
 */
wh_status wh_plate_find(const wh_image *image, wh_plate_kind *kind, wh_table **marks);

#ifdef __cplusplus
}
#endif

#endif
