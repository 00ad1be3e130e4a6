/* A camera by its parts: a flat wall (Snell), a pinhole, a lens's distortion (Brown, Photogramm.
 * Eng. 37, 1971; Kannala and Brandt, IEEE PAMI 28, 2006) and a sensor that may be tilted. */
#include <math.h>
#include <string.h>

#include "camera/camera.h"

/* Places in the first polynomial, and in the second. Place 0 of each stays 0. */
enum { TAG = 1, DISTORTION = 2, FISHEYE = 16, LIMIT = 17, IS_BENT = 18 };
enum { SENSOR = 1, NORMAL = 9, HEIGHT = 12, THICKNESS = 13, RATIOS = 14, PINHOLE = 16 };

bool has_optics(const wh_camera *camera)
{
    return camera->polynomial[0][TAG] == 1 && camera->polynomial[0][0] == 0 &&
           camera->polynomial[1][0] == 0;
}

void rotation_matrix(const double *vector, double (*matrix)[3])
{
    const double angle = sqrt(dot3(vector, vector)), sine = angle > 0 ? sin(angle) / angle : 1,
                 versine = angle > 0 ? 2 * pow(sin(angle / 2) / angle, 2) : 0.5;
    for (int i = 0; i < 3; i++) {
        const int j = (i + 1) % 3, k = (i + 2) % 3;
        matrix[i][i] = cos(angle) + versine * vector[i] * vector[i];
        matrix[i][j] = versine * vector[i] * vector[j] - sine * vector[k];
        matrix[j][i] = versine * vector[i] * vector[j] + sine * vector[k];
    }
}

/* The homography from the distorted plane to pixels, less its last entry, which is 1. */
static void pack_sensor(const wh_optics *optics, double *sensor)
{
    const double cx = cos(optics->distortion[12]), sx = sin(optics->distortion[12]),
                 cy = cos(optics->distortion[13]), sy = sin(optics->distortion[13]);
    const double tilt[3][2] = {
        {1 / cy, 0}, {-sx * sy / (cx * cy), 1 / cx}, {sy / (cx * cy), -sx / cx}};
    for (int k = 0; k < 2; k++) {
        sensor[k] = optics->focal * (tilt[0][k] + optics->skew * tilt[1][k]);
        sensor[3 + k] = optics->focal * optics->aspect * tilt[1][k];
        sensor[6 + k] = tilt[2][k];
    }
}

void optics_pack(const wh_optics *optics, wh_camera *camera)
{
    *camera = (wh_camera){.world_scale = 1, .image_scale = 1};
    double *lens = camera->polynomial[0], *rest = camera->polynomial[1], turn[3][3];
    memcpy(camera->world_centre, optics->origin, sizeof optics->origin);
    memcpy(camera->image_centre, optics->centre, sizeof optics->centre);
    memcpy(lens + DISTORTION, optics->distortion, sizeof optics->distortion);
    lens[TAG] = 1;
    lens[LIMIT] = 1e100;
    lens[IS_BENT] = lens[FISHEYE] = optics->fisheye != 0;
    for (int k = 0; k < 12; k++)
        lens[IS_BENT] = lens[IS_BENT] != 0 || optics->distortion[k] != 0;
    pack_sensor(optics, rest + SENSOR);
    rotation_matrix(optics->rotation, turn);
    double *pinhole = rest + PINHOLE;
    for (int i = 0; i < 3; i++) {
        double *row = memcpy(camera->projection[i], turn[i], sizeof turn[i]);
        row[1] = optics->shear * row[0] + (1 + optics->stretch) * row[1];
        row[3] = optics->translation[i];
        for (int k = 0; k < 3; k++)
            pinhole[k] -= turn[i][k] * optics->translation[i];
    }
    pinhole[1] /= 1 + optics->stretch;
    pinhole[0] -= optics->shear * pinhole[1];
    const double length = sqrt(dot3(optics->normal, optics->normal));
    if (!(length > 0))
        return;
    for (int k = 0; k < 3; k++)
        rest[NORMAL + k] = optics->normal[k] / length;
    rest[HEIGHT] = dot3(rest + NORMAL, pinhole) - optics->wall - optics->thickness;
    rest[THICKNESS] = optics->thickness;
    rest[RATIOS] = optics->index[0] / optics->index[1];
    rest[RATIOS + 1] = optics->index[0] / optics->index[2];
}

/* What the radius is multiplied by, from its square. */
static double radial_factor(const double *lens, double square)
{
    const double *k = lens + DISTORTION;
    if (lens[FISHEYE] != 0)
        return 1 + square * (k[0] + square * (k[1] + square * (k[4] + square * k[5])));
    return (1 + square * (k[0] + square * (k[1] + square * k[4]))) /
           (1 + square * (k[5] + square * (k[6] + square * k[7])));
}

/* Far from the axis a polynomial turns back, and would bring points outside the view into it. So
 * from where its slope has nearly gone, the distortion grows no more. */
void wh_camera_from_optics(const wh_optics *optics, wh_camera *camera)
{
    optics_pack(optics, camera);
    double *lens = camera->polynomial[0], radius = 0, bent = 0;
    for (int step = 0; step < 800; step++) {
        const double next = 0.002 * pow(1.01, step),
                     reached = next * radial_factor(lens, next * next);
        if (!(reached - bent > 0.02 * (next - radius)))
            break;
        radius = next;
        bent = reached;
    }
    lens[LIMIT] = radius * radius;
}

static void distort(const double *lens, const double *from, double *to)
{
    const double *k = lens + DISTORTION, full = from[0] * from[0] + from[1] * from[1];
    const double beyond = full > lens[LIMIT] ? sqrt(full / lens[LIMIT]) : 1;
    const double x = from[0] / beyond, y = from[1] / beyond, square = x * x + y * y,
                 radial = radial_factor(lens, square);
    to[0] = beyond * (x * radial + 2 * k[2] * x * y + k[3] * (square + 2 * x * x) +
                      square * (k[8] + square * k[9]));
    to[1] = beyond * (y * radial + k[2] * (square + 2 * y * y) + 2 * k[3] * x * y +
                      square * (k[10] + square * k[11]));
}

/* Newton's method, with steps that shorten until they help. */
static void undistort(const double *lens, const double *target, double *at)
{
    double seen[2] = {0, 0}, share = 1;
    at[0] = at[1] = 0;
    for (int iteration = 0; iteration < 60; iteration++) {
        const double miss[2] = {target[0] - seen[0], target[1] - seen[1]}, h = 1e-7;
        if (!(hypot(miss[0], miss[1]) > 1e-14))
            break;
        double right[2], below[2], reached[2];
        distort(lens, (double[]){at[0] + h, at[1]}, right);
        distort(lens, (double[]){at[0], at[1] + h}, below);
        const double a = right[0] - seen[0], b = below[0] - seen[0], c = right[1] - seen[1],
                     d = below[1] - seen[1], scale = share * h / (a * d - b * c);
        const double next[2] = {at[0] + scale * (d * miss[0] - b * miss[1]),
                                at[1] + scale * (a * miss[1] - c * miss[0])};
        distort(lens, next, reached);
        if (hypot(target[0] - reached[0], target[1] - reached[1]) < hypot(miss[0], miss[1])) {
            memcpy(at, next, sizeof next);
            memcpy(seen, reached, sizeof seen);
            share = 1;
        } else {
            share /= 2;
        }
    }
}

/* Moves a point beyond the wall to where the camera seems to see it. With t the tangent of the
 * ray's angle at the camera, a layer of depth d and ratio m of the indices takes it sideways by
 * d m t / sqrt(1 + (1 - m^2) t^2). */
static void refract(const double *rest, double *point)
{
    const double *normal = rest + NORMAL, *pinhole = rest + PINHOLE, *ratio = rest + RATIOS;
    double aside[3] = {point[0] - pinhole[0], point[1] - pinhole[1], point[2] - pinhole[2]};
    const double depth = -dot3(aside, normal), beyond = depth - rest[HEIGHT];
    for (int k = 0; k < 3; k++)
        aside[k] += depth * normal[k];
    const double radius = sqrt(dot3(aside, aside)), glass = fmin(beyond, rest[THICKNESS]),
                 layers[2] = {glass * ratio[0], (beyond - glass) * ratio[1]};
    if (!(beyond > 0 && radius > 0))
        return;
    double tangent = radius / (rest[HEIGHT] + layers[0] + layers[1]);
    for (int iteration = 0; iteration < 20; iteration++) {
        double reach = rest[HEIGHT], slope = rest[HEIGHT];
        for (int layer = 0; layer < 2; layer++) {
            const double square =
                             fmax(1 + (1 - ratio[layer] * ratio[layer]) * tangent * tangent, 1e-6),
                         part = layers[layer] / sqrt(square);
            reach += part;
            slope += part / square;
        }
        const double change = (radius - reach * tangent) / slope;
        tangent += change;
        if (!(fabs(change) > 1e-8 * tangent))
            break;
    }
    for (int k = 0; k < 3; k++)
        point[k] = pinhole[k] + depth * (tangent * aside[k] / radius - normal[k]);
}

void optics_project(const wh_camera *camera, const double *point, double *pixel)
{
    const double(*p)[4] = camera->projection, *lens = camera->polynomial[0],
          *rest = camera->polynomial[1], *sensor = rest + SENSOR;
    double at[3] = {point[0], point[1], point[2]};
    if (rest[RATIOS] != 0)
        refract(rest, at);
    const double x = dot3(p[0], at) + p[0][3], y = dot3(p[1], at) + p[1][3],
                 z = dot3(p[2], at) + p[2][3], radius = lens[FISHEYE] != 0 ? hypot(x, y) : 0;
    /* What lies behind the camera goes far outside the image. */
    const double scale = radius > 0 ? atan2(radius, z) / radius : 1 / (z > 0 ? z : 1e-9 * (1 - z));
    double plane[2] = {x * scale, y * scale};
    if (lens[IS_BENT] != 0)
        distort(lens, (double[]){plane[0], plane[1]}, plane);
    const double nearness = 1 / (1 + sensor[6] * plane[0] + sensor[7] * plane[1]);
    pixel[0] = (sensor[0] * plane[0] + sensor[1] * plane[1]) * nearness;
    pixel[1] = (sensor[3] * plane[0] + sensor[4] * plane[1]) * nearness;
}

static void advance(wh_ray *ray, double length)
{
    for (int k = 0; k < 3; k++)
        ray->point[k] += length * ray->direction[k];
}

static void cross_wall(const double *rest, wh_ray *ray)
{
    const double *normal = rest + NORMAL, depths[2] = {rest[HEIGHT], rest[THICKNESS]},
                 ratios[2] = {rest[RATIOS], rest[RATIOS + 1] / rest[RATIOS]};
    for (int face = 0; face < 2; face++) {
        const double cosine = -dot3(ray->direction, normal), m = ratios[face];
        if (!(cosine > 0))
            return;
        advance(ray, depths[face] / cosine);
        const double further = sqrt(1 - m * m * (1 - cosine * cosine));
        for (int k = 0; k < 3; k++)
            ray->direction[k] = m * ray->direction[k] + (m * cosine - further) * normal[k];
    }
}

wh_ray optics_ray(const wh_camera *camera, const double *pixel)
{
    const double(*p)[4] = camera->projection, *lens = camera->polynomial[0],
          *rest = camera->polynomial[1], *s = rest + SENSOR;
    const double a = s[0] - pixel[0] * s[6], b = s[1] - pixel[0] * s[7], c = s[3] - pixel[1] * s[6],
                 d = s[4] - pixel[1] * s[7];
    double sight[3] = {(d * pixel[0] - b * pixel[1]) / (a * d - b * c),
                       (a * pixel[1] - c * pixel[0]) / (a * d - b * c), 1};
    if (lens[IS_BENT] != 0)
        undistort(lens, (double[]){sight[0], sight[1]}, sight);
    const double angle = lens[FISHEYE] != 0 ? fmin(hypot(sight[0], sight[1]), 3) : 0;
    if (angle > 0)
        sight[2] = hypot(sight[0], sight[1]) / tan(angle);
    wh_ray ray = {0};
    double minor[3];
    for (int i = 0; i < 3; i++) {
        cross3(p[(i + 1) % 3], p[(i + 2) % 3], minor);
        for (int k = 0; k < 3; k++)
            ray.direction[k] += sight[i] * minor[k];
    }
    const double length = copysign(sqrt(dot3(ray.direction, ray.direction)), dot3(p[2], minor));
    for (int k = 0; k < 3; k++) {
        ray.direction[k] /= length;
        ray.point[k] = rest[PINHOLE + k];
    }
    if (rest[RATIOS] != 0)
        cross_wall(rest, &ray);
    advance(&ray, -dot3(ray.point, ray.direction));
    for (int k = 0; k < 3; k++)
        ray.point[k] = camera->world_centre[k] + camera->world_scale * ray.point[k];
    return ray;
}
