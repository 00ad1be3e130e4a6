/* Reynolds stresses from the shape of a summed correlation peak. */
#ifndef WHORL_PIV_STRESSES_H
#define WHORL_PIV_STRESSES_H

#include "piv/batch.h"

enum { LEAST_STRESS_WINDOW = 16 };

typedef struct {
    bool fits;        /* false if the peak is too wide for the window, or there is none */
    double mean[2];   /* px, from lag 0 */
    double stress[3]; /* uu, vv and uv, px^2 */
} peak_moments;

/* For one lane of summed planes like those of `batch`: between the exposures, and of each with
 * itself. `noise` is what the images' noise would add to lag 0 of the second, were they not
 * filtered. */
peak_moments peak_stresses(const window_batch *batch, const f32x8 *cross, const f32x8 *own,
                           int lane, double noise);

#endif
