#ifndef WHORL_PIV_UNCERTAINTY_H
#define WHORL_PIV_UNCERTAINTY_H

#include "piv/peak.h"
#include "piv/strip.h"

enum { NOISE_CELL = 4 }; /* px */

/* Floats of workspace for a row of windows. */
static inline size_t uncertainty_room(const piv_strip *strip, const window_grid *windows)
{
    const ptrdiff_t rows = windows->y.size / NOISE_CELL + 3,
                    columns = windows->x.size / NOISE_CELL + 4;
    return (size_t)(4 * rows * (strip->stride + columns));
}

/* Sets the standard deviations of u and v, in px, for the matched windows of a strip. A window of
 * one particle has 1 + `hidden` times the noise that it shows. `work` starts as zeros. */
WH_KERNEL_DECLARE(void, row_uncertainty,
                  (const piv_strip *strip, const window_grid *windows, float hidden, float *work,
                   piv_estimate *row));

#endif
