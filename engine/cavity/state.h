/* The staggered grid of the cavity.
 *
 * Every array has a layer round the cells, which count from 1. Velocity a lies on the face that
 * ends its cell along a; vorticity a on the edge that ends it along both other axes. The outer
 * layer has its centres on the walls and holds their velocity, so the differences that give the
 * vorticity inside give it on the walls too. */
#ifndef WHORL_CAVITY_STATE_H
#define WHORL_CAVITY_STATE_H

#include "core/simd.h"
#include "solve/poisson.h"
#include "whorl/cavity.h"

typedef struct {
    size_t cells, stride;
    double *face, *centre;
    double *width, *per_width; /* of cell i */
    double *gap, *per_gap;     /* from centre i to the next */
    double finest;
} cavity_axis;

/* The indices from `first` to `last`, both included. */
typedef struct {
    size_t first[3], last[3];
} cavity_box;

enum { CAVITY_CENTRES = 3 }; /* in place of a component: what lies at the cells' centres */

struct wh_cavity {
    wh_cavity_options options;
    cavity_axis axis[3];
    size_t count;
    double nu, lid, last_dt;
    double *velocity[3], *vorticity[3];
    double *rate[3], *old_rate[3]; /* of the velocity, less the pressure gradient */
    double *pressure, *work;
    poisson_solver *poisson[4]; /* for u, w and the centres */
    memory_arena memory;
};

/* Runs its statement for each row of a box, with at[1], at[2] and the index `row` of at[0] = 0. */
#define EACH_ROW(self, box)                                                             \
    for (size_t k_ = (box).first[2]; k_ <= (box).last[2]; k_++)                         \
        for (size_t at[3] = {0, (box).first[1], k_},                                    \
                    row = k_ * (self)->axis[2].stride + at[1] * (self)->axis[1].stride; \
             at[1] <= (box).last[1]; at[1]++, row += (self)->axis[1].stride)

/* The same for each place, with its index n. */
#define EACH_PLACE(self, box) \
    EACH_ROW (self, box)      \
        for (size_t n = row + (at[0] = (box).first[0]); at[0] <= (box).last[0]; at[0]++, n++)

static inline int cavity_threads(const wh_cavity *self)
{
    return self->count > 30000 ? loop_threads() : 1;
}

#define ACROSS_THREADS \
    _Pragma("omp parallel for schedule(static) num_threads(cavity_threads(self))")

/* The faces of a component that are not on a wall, or the cells. */
static inline cavity_box cavity_inner(const wh_cavity *self, int component)
{
    cavity_box box;
    for (int d = 0; d < 3; d++) {
        box.first[d] = 1;
        box.last[d] = self->axis[d].cells - (d == component);
    }
    return box;
}

/* The length of a component's control volume along an axis. */
static inline double cavity_extent(const wh_cavity *self, int component, int d, size_t i)
{
    return (d == component ? self->axis[d].gap : self->axis[d].width)[i];
}

static inline double cavity_divergence(const wh_cavity *self, double *const *vector,
                                       const size_t *at, size_t n)
{
    const cavity_axis *axis = self->axis;
    return (vector[0][n] - vector[0][n - 1]) * axis[0].per_width[at[0]] +
           (vector[1][n] - vector[1][n - axis[1].stride]) * axis[1].per_width[at[1]] +
           (vector[2][n] - vector[2][n - axis[2].stride]) * axis[2].per_width[at[2]];
}

/* ---- kinematics.c */

wh_status cavity_make_poisson(wh_cavity *self, int component);
/* Solves -laplacian(x) = values in place, with no flow through the walls and no shear on them. */
wh_status cavity_poisson(wh_cavity *self, int component, double *values);
/* Takes the gradient of `potential`, which it finds, out of a vector on the faces. */
wh_status cavity_project(wh_cavity *self, double *const *vector, double *potential);
void cavity_subtract_gradient(const wh_cavity *self, const double *potential,
                              double *const *vector);
cavity_box cavity_inner_edges(const wh_cavity *self, int a);
void cavity_vorticity_from_velocity(wh_cavity *self);
void cavity_wall_vorticity(wh_cavity *self);
/* Overwrites `rate`. */
wh_status cavity_velocity_from_vorticity(wh_cavity *self);

/* ---- stencils.simd.c */

/* Fills `rate`. */
WH_KERNEL_DECLARE(void, cavity_rates, (const wh_cavity *self));
/* vorticity a = keep * itself + scale * (curl of `vector`), on a box of edges. */
WH_KERNEL_DECLARE(void, cavity_curl,
                  (const wh_cavity *self, int a, cavity_box box, double *const *vector, double keep,
                   double scale));
/* Divides component a by 1 + carry * (upwind convection) - spread * (second difference) along each
 * axis in turn, with zero on the walls. */
WH_KERNEL_DECLARE(void, cavity_factors,
                  (const wh_cavity *self, int a, double carry, double spread, double *values));

#endif
