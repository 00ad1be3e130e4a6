/* The parts of the dense refinement: sums round its nodes, what is expected of the flow, and the
 * solve that weighs one against the other. */
#ifndef WHORL_PIV_DENSE_H
#define WHORL_PIV_DENSE_H

#include "piv/strip.h"

/* Sums of g g and g r, for the images' mean gradient g and their difference r; then of r r, and of
 * the product of the two images' own gradients. */
enum { SUM_XX, SUM_XY, SUM_YY, SUM_X, SUM_Y, SUM_MISFIT, SUM_SHARED, NODE_SUMS };

/* Every plane is wide x high, and periodic. The nodes that cover the image are its first nx x ny.
 */
typedef struct {
    int spacing, width; /* px */
    ptrdiff_t nx, ny, wide, high, count;
    float *sums[NODE_SUMS];
    float *trusted; /* 1 where the windows found particles */
    float *room;    /* four planes */
    double *flow;   /* u, then v, less a smooth base */
    double texture; /* the mean of SUM_XX and SUM_YY */
} dense_grid;

enum { USUAL_SPACING = 4, BASE_SPAN = 96 }; /* px */

static inline ptrdiff_t gather_stride(const dense_grid *grid)
{
    return whole_lanes(grid->width + 3 * grid->spacing) + WH_LANES;
}

/* Completes a row of nodes with the cells below it, under a strip that reaches 2 rows past them.
 * `lines` holds 2 NODE_SUMS of gather_stride: the sums that wait
 * for the next row of cells, and room. Nothing is stored if `row` is negative. */
WH_KERNEL_DECLARE(void, gather_cells,
                  (const dense_grid *grid, const piv_strip *strip, float gain, ptrdiff_t row,
                   float *lines));

enum { SWIRL, SPREAD }; /* the parts of a wave across and along its direction */
enum { RINGS = 48 };

/* The ratio of signal to noise in each part of each wave. */
typedef struct {
    double ratio[2][RINGS], waves_in[RINGS];
    double noise[2]; /* the variance at a node with the mean texture, px^2 */
    float *ring;     /* of each wave, with a fraction */
    float *hat;      /* the share of white noise that the nodes' hats leave in it */
    float (*direction)[2];
    float (*passed)[2]; /* ratio / (1 + ratio) */
    double *waves;      /* room for the transforms of u and v */
    double *tiles;      /* and for a few columns of both, twice */
    ptrdiff_t columns;  /* of waves, beyond which nothing passes */
} dense_prior;

wh_status prior_init(dense_prior *prior, const dense_grid *grid, memory_arena *arena);
/* From the flow and the sums. With a `smoothing` in px, only the noise is. `work` holds two planes.
 */
wh_status prior_estimate(dense_prior *prior, const dense_grid *grid, double smoothing,
                         double *work);
/* Keeps what is signal of two planes. */
wh_status prior_filter(const dense_prior *prior, const dense_grid *grid, double *in, double *out);
/* The variance of u or v where the texture is `share` of its mean. */
double prior_variance(const dense_prior *prior, const dense_grid *grid, double share);
/* The side of a uniform window that passes as much noise, px. */
double prior_window(const dense_prior *prior, const dense_grid *grid);

/* Turns the sums into weighted ones, and sets the texture. `work` holds 4 planes. */
void weigh_sums(dense_grid *grid, float *work);
/* The sum over `reach` nodes to each side. `work` holds a plane. */
void blur_nodes(const dense_grid *grid, float *plane, int reach, float *work);
/* Moves the flow towards the most probable one. `work` holds 8 planes. */
wh_status dense_solve(const dense_grid *grid, const dense_prior *prior, double *work);

#endif
