/* The lid-driven cavity in velocity and vorticity (Lo, Murugesan and Young, Int. J. Numer. Meth.
 * Fluids 47, 2005). The box starts at the origin. Its lid is the top in y, and moves along x.
 * The viscosity is 1 / re. */
#ifndef WHORL_CAVITY_H
#define WHORL_CAVITY_H

#include "whorl/field.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    double re;
    int cells[3];
    double length[3], stretch;
    enum { WH_CAVITY_MOMENTUM, WH_CAVITY_VORTICITY } flux;
    enum { WH_CAVITY_DIRECT, WH_CAVITY_ADI } poisson;
    int sweeps;
} wh_cavity_options;

wh_cavity_options wh_cavity_defaults(void);
extern const wh_schema wh_cavity_schema;

typedef struct wh_cavity wh_cavity;

/* At rest, under a lid that has just started at speed 1. */
wh_status wh_cavity_new(const wh_cavity_options *options, wh_cavity **cavity);
void wh_cavity_free(wh_cavity *cavity);
void wh_cavity_set_lid(wh_cavity *cavity, double speed);
/* Starts from the divergence-free part of a field's u, v and w, on any grid that spans the box. */
wh_status wh_cavity_set(wh_cavity *cavity, const wh_field *field);

/* A stable time step, for lid speeds up to `speed`. */
double wh_cavity_step_limit(const wh_cavity *cavity, double speed);
/* One Adams-Bashforth step, to where the lid has the speed `lid`. Fails if the run diverges. */
wh_status wh_cavity_step(wh_cavity *cavity, double dt, double lid);

/* The RMS of the acceleration that the present velocity would have: 0 in a steady flow. */
wh_status wh_cavity_residual(wh_cavity *cavity, double *residual);

typedef struct {
    int iterations;
    double residual;
} wh_cavity_report;

/* Iterates towards the steady state, until the residual is below `tolerance` or `iterations` are
 * spent. The way there is no history in time. */
wh_status wh_cavity_settle(wh_cavity *cavity, double tolerance, int iterations,
                           wh_cavity_report *report);

/* u, v and w at the cells' centres and on the walls. With `derived` also vorticity_x, _y, _z and
 * the cells' divergence. */
wh_status wh_cavity_field(wh_cavity *cavity, bool derived, wh_field **field);

/* All that changes as it runs. One with the same options and start goes on from it bit for bit. */
wh_status wh_cavity_store(wh_cavity *cavity, wh_array **state);
wh_status wh_cavity_restore(wh_cavity *cavity, const double *state, size_t count);

#ifdef __cplusplus
}
#endif

#endif
