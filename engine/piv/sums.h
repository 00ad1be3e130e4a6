/* Correlation round lag 0 by direct sums, for a whole row of windows at once. */
#ifndef WHORL_PIV_SUMS_H
#define WHORL_PIV_SUMS_H

#include "piv/peak.h"
#include "piv/strip.h"

typedef struct {
    peak_cross cross;
    float energy_a, energy_b;
} window_sums;

enum { SUM_LINES = 7, SUM_ROOM = 3 * SUM_LINES };

/* `lines` has room for SUM_ROOM lines of strip->stride floats. `follows` if they last served the
 * row of windows above, in the same pair. */
WH_KERNEL_DECLARE(void, sum_windows,
                  (const piv_strip *strip, const window_grid *windows, int row, bool follows,
                   float *lines, window_sums *sums));

#endif
