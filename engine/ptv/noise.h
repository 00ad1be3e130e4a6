/* The noise in a spot filter's response, all over an image and from place to place. */
#ifndef WHORL_PTV_NOISE_H
#define WHORL_PTV_NOISE_H

#include "field/support.h"

typedef struct {
    float *at;
    int width, height;
    const float *pixels; /* that were filtered */
    double gain;         /* of the filter, for white noise */
} response;

enum { NOISE_SAMPLES = 8192 }; /* that `samples` must have room for, and one more */

/* From the median size of the response where the image is not flat; 0 if most of it is. */
double response_noise(response r, double *samples);
/* Where a black level clips the noise, only its tips show, as lone pixels: their RMS, or 0. */
double clipped_noise(const wh_image *image);

typedef struct {
    int side, columns, rows;
    float *tiles;
    float loud; /* from here on, it is a glow */
} noise_map;

/* Where a glow makes it more than `overall`. */
wh_status noise_map_init(noise_map *map, response r, double overall, double diameter,
                         double *samples, memory_arena *memory);
double noise_at(const noise_map *map, int x, int y);

#endif
