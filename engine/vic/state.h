/* The state of a vortex-in-cell solver. The three components of a vector lie together in one f64x4,
 * so that each kernel treats them at once. Places and shifts are in cells. */
#ifndef WHORL_VIC_STATE_H
#define WHORL_VIC_STATE_H

#include <math.h>

#include "solve/poisson.h"
#include "vic/cubic.h"
#include "whorl/vic.h"

/* Particles also start on GHOSTS layers outside the grid, as copies of those on its faces. Their
 * strength can then land up to MARGIN layers outside. */
enum { GHOSTS = 2, MARGIN = 5, INFLOW_LAYERS = 2 };

typedef struct {
    f64x4 *velocity, *vorticity;
} vic_frame;

struct wh_vic {
    f64x4 per_length; /* 1 / spacing; 0 along an axis that the grid lacks */
    memory_arena memory;
    wh_grid grid;
    wh_vic_options options;
    int size[3], margin[3];
    size_t count, stride[3];
    poisson_solver *poisson;
    double *unknowns[3]; /* of the Poisson problems: the inner nodes */

    vic_frame frames[2];
    f64x4 *carrier; /* the shift over the whole interval */
    double duration, time, nu;
    double *held; /* beside walls, the share of the vorticity that is the model's; or NULL */
    double *held_room;

    vic_frame now;
    f64x4 *stretching;
    double greatest_rate;
    f64x4 *shift, *strength, *first_strength; /* of the particle that starts at each node */
    f64x4 *padded;
};

WH_KERNEL_DECLARE(void, vic_curl, (const wh_vic *vic, const f64x4 *vector, f64x4 *curl));
/* Puts the curl of the vorticity into `unknowns`. */
WH_KERNEL_DECLARE(void, vic_poisson_source, (const wh_vic *vic));
/* Sets `stretching`, and gives the greatest of the strain rate and the cells crossed in unit time.
 */
WH_KERNEL_DECLARE(double, vic_stretch, (const wh_vic *vic));
/* Adds the diffusion of the vorticity to `stretching`, for a step in `direction`. */
WH_KERNEL_DECLARE(void, vic_diffuse, (const wh_vic *vic, double direction));
/* Moves and stretches the particles from their nodes for `dt`, at the rates that hold on the nodes,
 * or else at their present places. */
WH_KERNEL_DECLARE(void, vic_push, (const wh_vic *vic, double dt, bool from_places));
/* The particles' strength becomes the grid's vorticity. */
WH_KERNEL_DECLARE(void, vic_remesh, (const wh_vic *vic));
/* Gives the faces the model's velocity, and those that fluid enters in `direction` its vorticity.
 */
WH_KERNEL_DECLARE(void, vic_impose_boundary, (const wh_vic *vic, double share, double direction));
WH_KERNEL_DECLARE(void, vic_mismatches, (const wh_vic *vic, double *squares));
WH_KERNEL_DECLARE(void, vic_advect, (const wh_vic *vic, double share, double *const *velocity));

WH_INLINE size_t node_index(const wh_vic *vic, const int at[3])
{
    return (size_t)at[0] + (size_t)at[1] * vic->stride[1] + (size_t)at[2] * vic->stride[2];
}

WH_INLINE f64x4 node_place(const wh_vic *vic, size_t node)
{
    const size_t row = node / vic->stride[1], plane = node / vic->stride[2];
    return (f64x4){(double)(node % vic->stride[1]), (double)(row % (size_t)vic->size[1]),
                   (double)plane};
}

WH_INLINE f64x4 gather(const wh_vic *vic, const f64x4 *values, f64x4 place)
{
    const axis_stencil x = cubic_stencil(place[0], vic->size[0]);
    const axis_stencil y = cubic_stencil(place[1], vic->size[1]);
    const axis_stencil z = cubic_stencil(place[2], vic->size[2]);
    f64x4 sum = {0};
    for (int k = 0; k < z.count; k++) {
        const f64x4 *row = values + node_index(vic, (int[]){x.first, y.first, z.first + k});
        f64x4 plane = {0};
        for (int j = 0; j < 4; j++, row += vic->stride[1])
            plane += y.weight[j] * (x.weight[0] * row[0] + x.weight[1] * row[1] +
                                    (x.weight[2] * row[2] + x.weight[3] * row[3]));
        sum += z.weight[k] * plane;
    }
    return sum;
}

/* The square of the distance from the grid. */
WH_INLINE double outside(const wh_vic *vic, f64x4 place)
{
    double square = 0;
    for (int axis = 0; axis < 3; axis++) {
        const double beyond = place[axis] - WH_CLAMP(place[axis], 0, vic->size[axis] - 1);
        square += beyond * beyond;
    }
    return square;
}

/* The square by which the carrier misses the second frame at a node; NaN if it leaves the grid. */
WH_INLINE double mismatch_at(const wh_vic *vic, size_t node)
{
    const f64x4 here = node_place(vic, node), half = vic->carrier[node] / 2;
    if (outside(vic, here - half) + outside(vic, here + half) > 0)
        return NAN;
    const f64x4 change = gather(vic, vic->frames[1].velocity, here + half) -
                         gather(vic, vic->frames[0].velocity, here - half);
    return change[0] * change[0] + change[1] * change[1] + change[2] * change[2];
}

#endif
