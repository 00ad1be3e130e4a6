/* Projection, rays and their meeting points. */
#include <math.h>
#include <string.h>

#include "camera/camera.h"

void polynomial_terms(const double *point, double *terms)
{
    const double x = point[0], y = point[1], z = point[2], xx = x * x, xy = x * y, yy = y * y,
                 zz = z * z;
    const double all[WH_CAMERA_TERMS] = {1,      x,      y,      z,      xx,     xy,     yy,
                                         x * z,  y * z,  zz,     xx * x, xx * y, x * yy, yy * y,
                                         xx * z, xy * z, yy * z, x * zz, y * zz};
    memcpy(terms, all, sizeof all);
}

/* Brown's radial and tangential terms. */
static void distort(const wh_camera *camera, double *pixel)
{
    const double(*p)[4] = camera->projection, *k = camera->distortion, depth = dot3(p[2], p[2]);
    const double x = pixel[0] - dot3(p[0], p[2]) / depth, y = pixel[1] - dot3(p[1], p[2]) / depth;
    const double square = x * x + y * y, radial = square * (k[0] + square * k[1]);
    pixel[0] += x * radial + k[2] * 2 * x * y + k[3] * (square + 2 * x * x);
    pixel[1] += y * radial + k[2] * (square + 2 * y * y) + k[3] * 2 * x * y;
}

void project_scaled(const wh_camera *camera, const double *point, double *pixel)
{
    if (has_optics(camera)) {
        optics_project(camera, point, pixel);
        return;
    }
    const double(*p)[4] = camera->projection, *k = camera->distortion;
    const double nearness = 1 / (dot3(p[2], point) + p[2][3]);
    for (int c = 0; c < 2; c++)
        pixel[c] = (dot3(p[c], point) + p[c][3]) * nearness;
    if (k[0] != 0 || k[1] != 0 || k[2] != 0 || k[3] != 0)
        distort(camera, pixel);
    if (camera->polynomial[0][0] == 0 && camera->polynomial[1][0] == 0)
        return;
    double terms[WH_CAMERA_TERMS];
    polynomial_terms(point, terms);
    for (int n = 0; n < WH_CAMERA_TERMS; n++)
        for (int c = 0; c < 2; c++)
            pixel[c] += camera->polynomial[c][n] * terms[n];
}

void wh_camera_project(const wh_camera *camera, const double *point, double *pixel)
{
    double scaled[3];
    for (int k = 0; k < 3; k++)
        scaled[k] = (point[k] - camera->world_centre[k]) / camera->world_scale;
    project_scaled(camera, scaled, pixel);
    for (int c = 0; c < 2; c++)
        pixel[c] = camera->image_centre[c] + camera->image_scale * pixel[c];
}

/* The point that the bare projection sends to `pixel`, `depth` past the ray's nearest to the
 * centre. */
static void unproject(const wh_camera *camera, const double *pixel, double depth, double *point)
{
    const double(*p)[4] = camera->projection;
    double plane[2][4], along[3], towards[2][3];
    for (int c = 0; c < 2; c++)
        for (int k = 0; k < 4; k++)
            plane[c][k] = p[c][k] - pixel[c] * p[2][k];
    cross3(plane[0], plane[1], along);
    cross3(plane[1], along, towards[0]);
    cross3(along, plane[0], towards[1]);
    const double square = dot3(along, along),
                 ahead = copysign(1, dot3(along, p[2])) * depth / sqrt(square);
    for (int k = 0; k < 3; k++)
        point[k] =
            ahead * along[k] - (plane[0][3] * towards[0][k] + plane[1][3] * towards[1][k]) / square;
}

/* The line through two points that project to the pixel. The corrections are small, so each is
 * found by moving the bare pixel by what it still misses. */
wh_ray wh_camera_ray(const wh_camera *camera, const double *pixel)
{
    const double half_length = 0.05;
    double target[2], bare[2], ends[2][3];
    for (int c = 0; c < 2; c++)
        bare[c] = target[c] = (pixel[c] - camera->image_centre[c]) / camera->image_scale;
    if (has_optics(camera))
        return optics_ray(camera, target);
    for (int end = 0; end < 2; end++)
        for (int iteration = 0; iteration < 30; iteration++) {
            double seen[2];
            unproject(camera, bare, end ? half_length : -half_length, ends[end]);
            project_scaled(camera, ends[end], seen);
            if (!(fabs(seen[0] - target[0]) + fabs(seen[1] - target[1]) > 1e-10))
                break;
            for (int c = 0; c < 2; c++)
                bare[c] += target[c] - seen[c];
        }
    wh_ray ray;
    for (int k = 0; k < 3; k++) {
        ray.point[k] =
            camera->world_centre[k] + camera->world_scale * (ends[0][k] + ends[1][k]) / 2;
        ray.direction[k] = ends[1][k] - ends[0][k];
    }
    const double length = sqrt(dot3(ray.direction, ray.direction));
    for (int k = 0; k < 3; k++)
        ray.direction[k] /= length;
    return ray;
}

/* Solves sum (I - d d') (x - p) = 0 by Cramer's rule. */
double wh_rays_meet(const wh_ray *rays, int count, double *point)
{
    double a[3][3] = {{0}}, b[3] = {0}, minors[3][3];
    for (const wh_ray *ray = rays; ray < rays + count; ray++)
        for (int i = 0; i < 3; i++) {
            b[i] += ray->point[i] - ray->direction[i] * dot3(ray->direction, ray->point);
            for (int j = 0; j < 3; j++)
                a[i][j] += (i == j) - ray->direction[i] * ray->direction[j];
        }
    for (int i = 0; i < 3; i++)
        cross3(a[(i + 1) % 3], a[(i + 2) % 3], minors[i]);
    const double determinant = dot3(a[0], minors[0]);
    for (int i = 0; i < 3; i++)
        point[i] = dot3(minors[i], b) / determinant;
    double squares = 0;
    for (const wh_ray *ray = rays; ray < rays + count; ray++) {
        const double offset[3] = {point[0] - ray->point[0], point[1] - ray->point[1],
                                  point[2] - ray->point[2]};
        double aside[3];
        cross3(offset, ray->direction, aside);
        squares += dot3(aside, aside);
    }
    return determinant > 1e-10 ? 2 * sqrt(squares / count) : INFINITY;
}
