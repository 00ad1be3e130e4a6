/* Whole correlation planes by FFT, for eight windows at once: one in each SIMD lane. */
#ifndef WHORL_PIV_BATCH_H
#define WHORL_PIV_BATCH_H

#include "piv/peak.h"
#include "piv/strip.h"

typedef struct {
    f32x8 re, im;
} complex_lanes;

typedef struct {
    const window_grid *windows;
    int nx, ny; /* of the transform: powers of two, from 8 */
    int filled;
    size_t owner[WH_LANES]; /* for the caller: whose window each lane holds */
    float norm[WH_LANES];   /* the root of the product of its two energies */
    float *staged;          /* [lane][image][y][x] */
    complex_lanes *spectrum, *work;
    f32x8 *plane; /* [ny][nx], circular, with lag 0 at (nx / 2, ny / 2) */
    float cosine[MAX_WINDOW / 2], sine[MAX_WINDOW / 2];
} window_batch;

/* The places in a plane of each lane's two tallest local maxima, or 0. */
typedef struct {
    i32x8 best, second;
} peak_places;

void batch_init(window_batch *batch, const window_grid *windows, memory_arena *arena);
/* Gives each lane's two tallest peaks to its owner, and empties the batch. `pixel` is the size of
 * the plane's pixels. */
void batch_take_peaks(window_batch *batch, float pixel, piv_estimate *estimates);

/* Puts the windows from column `left` of `rows` in the next lane. With `bin`, each of its pixels is
 * the sum of 2 x 2. */
WH_KERNEL_DECLARE(void, batch_stage,
                  (window_batch * batch, const row_pairs *rows, int left, bool bin));
/* One row of sums of 2 x 2 pixels, from two of `width`. */
WH_KERNEL_DECLARE(void, bin_row,
                  (const float *upper, const float *lower, int width, float *binned));
WH_KERNEL_DECLARE(void, batch_correlate, (window_batch * batch));
WH_KERNEL_DECLARE(peak_places, batch_find_peaks, (const window_batch *batch));

#endif
