/* Where the interrogation windows lie, and how they weigh their pixels. Each image is multiplied by
 * w(x) w(y), so a pixel's share in the correlation is the square of that. */
#ifndef WHORL_PIV_WINDOWS_H
#define WHORL_PIV_WINDOWS_H

#include "piv/frame.h"

enum { LEAST_FFT_WINDOW = 8, LEAST_HALVED_WINDOW = 32, MAX_WINDOW = 256 };

/* Along one axis. The lists of weights are 0 past `size`. */
typedef struct {
    int size, step, count;
    float weight[MAX_WINDOW + WH_LANES];
    float square[MAX_WINDOW + WH_LANES];   /* w(i) w(i) */
    float adjacent[MAX_WINDOW + WH_LANES]; /* w(i) w(i + 1) */
    float overlap[MAX_WINDOW + 1];         /* the sum of w(i) w(i + lag), as a share of lag 0's */
    double span; /* the size of a uniform window with the same second moment */
    bool even;   /* every weight is 1 */
} window_axis;

typedef struct {
    window_axis x, y;
} window_grid;

wh_status window_grid_init(window_grid *windows, const wh_piv_options *options, int width,
                           int height);
/* The same windows on the image at half the resolution; count and step are not for use. */
void window_grid_halve(const window_grid *windows, wh_piv_weight weight, window_grid *half);
/* An empty field in the image frame. `origin` counts from the mask's region, if there is a mask. */
wh_status piv_field_new(const size_t size[2], const double origin[2], const double spacing[2],
                        const wh_piv_mask *mask, int height, wh_field **field);

static inline double window_centre(const window_axis *axis, int index)
{
    return index * axis->step + 0.5 * (axis->size - 1);
}

static inline size_t window_count(const window_grid *windows)
{
    return (size_t)windows->x.count * (size_t)windows->y.count;
}

#endif
