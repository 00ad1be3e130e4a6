/* The cost that wh_reconstruct lowers, after the idea of VIC+ (Schneiders and Scarano 2016).
 *
 * The unknowns are white noise on a periodic box round the grid. A filter makes them a smooth,
 * divergence-free velocity, whose material acceleration is minus its pressure gradient. One more
 * unknown field holds sources of pressure outside the grid, which stand for the unseen flow. The
 * cost is the square of the unknowns, plus that of the misses at the particles over their noise. */
#ifndef WHORL_VIC_MISFIT_H
#define WHORL_VIC_MISFIT_H

#include <complex.h>

#include "vic/cubic.h"
#include "whorl/vic.h"

typedef struct {
    double place[3]; /* in cells of the box */
    double velocity[3], acceleration[3];
} sample;

typedef struct {
    memory_arena memory;
    int rank, size[3], offset[3]; /* of the box, and of the grid within it */
    size_t count, modes, sample_count;
    wh_shape shape;
    sample *samples; /* with their mean velocity taken off */
    double mean[3], spread;
    double velocity_weight, acceleration_weight; /* 1 / noise^2; 0 leaves the accelerations out */
    double (*wave)[3], *filter;                  /* of each mode */
    double *outside; /* the size of a unit source of pressure; 0 on the grid */
    double *velocity[3], *slope[3], *work;
    double complex *spectra[3];
    double velocity_miss; /* the sum of squares, at the last evaluation */
} misfit;

static inline int rank_of(const misfit *fit)
{
    return fit->rank == 3 ? 3 : 2;
}

wh_status misfit_init(misfit *fit, const wh_table *particles, const wh_grid *grid,
                      const wh_reconstruct_options *options);
/* Over (rank + 1) * count unknowns. It leaves their velocity in the misfit, and the exact gradient.
 */
wh_status misfit_evaluate(void *fit, const double *unknowns, double *gradient, double *value);

#endif
