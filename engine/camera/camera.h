#ifndef WHORL_CAMERA_CAMERA_H
#define WHORL_CAMERA_CAMERA_H

#include "field/support.h"
#include "whorl/camera.h"

typedef float quad __attribute__((vector_size(16)));

static inline double dot3(const double *a, const double *b)
{
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static inline void cross3(const double *a, const double *b, double *product)
{
    for (int k = 0; k < 3; k++)
        product[k] = a[(k + 1) % 3] * b[(k + 2) % 3] - a[(k + 2) % 3] * b[(k + 1) % 3];
}

/* Soloff's terms: cubic in X and Y, and quadratic in Z. */
void polynomial_terms(const double *point, double *terms);
/* Both in the camera's own scaled coordinates. */
void project_scaled(const wh_camera *camera, const double *point, double *pixel);

/* Rodrigues' formula. */
void rotation_matrix(const double *vector, double (*matrix)[3]);
/* As wh_camera_from_optics, but smooth in every parameter: the distortion may fold back. */
void optics_pack(const wh_optics *optics, wh_camera *camera);
bool has_optics(const wh_camera *camera);
/* These take points less the world's centre, and pixels less the image's. */
void optics_project(const wh_camera *camera, const double *point, double *pixel);
wh_ray optics_ray(const wh_camera *camera, const double *pixel);

/* A connected patch of pixels. Its sums are about the image's first pixel. */
typedef struct {
    double area, x, y, xx, xy, yy;
    int left, right, top, bottom;
} pixel_patch;

/* Appends the patches of the pixels that equal `value`, in the order of their first pixels. */
wh_status find_patches(const signed char *classes, int width, int height, int value,
                       item_list *patches);
/* x, y, and the variances xx, xy, yy. */
void patch_moments(const pixel_patch *patch, double *moments);

#endif
