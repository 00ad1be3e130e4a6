/* Tracers and small spheres that a flow carries, on a plane or in a volume. */
#ifndef WHORL_PARTICLES_H
#define WHORL_PARTICLES_H

#include "whorl/field.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    enum { WH_CARRY_CUBIC, WH_CARRY_LINEAR } method;
    enum { WH_EDGE_OPEN, WH_EDGE_WALL, WH_EDGE_PERIODIC } boundary[3];
    double diameter, density, nu, gravity[3], restitution;
    enum { WH_DRAG_SCHILLER_NAUMANN, WH_DRAG_STOKES } drag;
} wh_carry_options;

wh_carry_options wh_carry_defaults(void);
extern const wh_schema wh_carry_schema;

typedef struct {
    double position[3], velocity[3]; /* a velocity of NaN becomes the fluid's */
    double time;
    double lost;      /* 1 once it has left the grid or met a gap; it then keeps its last state */
    double crossings; /* of the section, so far */
} wh_particle;

/* A plane whose crossings are recorded. */
typedef struct {
    int axis, direction; /* 1 counts crossings along the axis, -1 against it, 0 both */
    double level;
    size_t capacity;      /* for each particle */
    wh_particle *records; /* `capacity` for each particle in turn */
} wh_section;

enum { WH_CARRIER_FRAMES = 4 };

/* A flow over a window of up to four frames. It is a polynomial in time through them. */
typedef struct wh_carrier wh_carrier;

wh_status wh_carrier_new(const wh_grid *grid, const wh_carry_options *options,
                         wh_carrier **carrier);
void wh_carrier_free(wh_carrier *carrier);
const wh_grid *wh_carrier_grid(const wh_carrier *carrier);
/* Adds a frame, with an array for each axis, in place of the one that has been there longest. */
wh_status wh_carrier_push(wh_carrier *carrier, double time, const double *const *velocity);
/* The least time in which the window's flow crosses a cell. */
double wh_carrier_cell_time(const wh_carrier *carrier);
/* Takes the particles to the time `until`, by equal steps of at most `step`, which is negative to
 * go back. Those already past it stay. `section` may be NULL. */
wh_status wh_carrier_move(const wh_carrier *carrier, wh_particle *particles, size_t count,
                          double until, double step, const wh_section *section);

/* The finite-time Lyapunov exponent at each node, from where its tracer is after `duration`. */
wh_status wh_lyapunov(const wh_grid *grid, const wh_particle *particles, double duration,
                      double *exponent);

#ifdef __cplusplus
}
#endif

#endif
