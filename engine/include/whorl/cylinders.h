/* Free circular cylinders in an ideal fluid of density 1, in the plane. */
#ifndef WHORL_CYLINDERS_H
#define WHORL_CYLINDERS_H

#include "whorl/field.h"

#ifdef __cplusplus
extern "C" {
#endif

/* What a motion keeps. Momentum counts the fluid's impulse. */
typedef struct {
    double energy, momentum[2];
    size_t steps, collisions;
} wh_invariants;

/* ---- Many cylinders in potential flow, in a periodic box or in open fluid */

enum { WH_MAX_CYLINDERS = 2000 };

typedef struct {
    double box[2];
    int order;
    double restitution, tolerance;
} wh_cylinders_options;

wh_cylinders_options wh_cylinders_defaults(void);
extern const wh_schema wh_cylinders_schema;

typedef struct wh_cylinders wh_cylinders;

/* `bodies` has x, y, u, v, radius and density. */
wh_status wh_cylinders_new(const wh_table *bodies, const wh_cylinders_options *options,
                           wh_cylinders **cylinders);
void wh_cylinders_free(wh_cylinders *cylinders);
wh_status wh_cylinders_advance(wh_cylinders *cylinders, double duration);
/* x, y, u, v, and the impulse of the fluid on each, impulse_x and impulse_y. */
wh_status wh_cylinders_state(wh_cylinders *cylinders, wh_invariants *kept, wh_table **state);
/* Adds u, v and mask to a plane. */
wh_status wh_cylinders_flow(wh_cylinders *cylinders, wh_field *field);
/* All that changes as it runs. One with the same options and start goes on from it bit for bit. */
wh_status wh_cylinders_store(wh_cylinders *cylinders, wh_array **state);
wh_status wh_cylinders_restore(wh_cylinders *cylinders, const double *state, size_t count);

/* ---- Point vortices and one cylinder in open fluid. Anticlockwise is positive. */

typedef struct {
    double radius, density, centre[2], velocity[2], stream[2], circulation, core, tolerance;
    bool held;
} wh_wake_options;

wh_wake_options wh_wake_defaults(void);
extern const wh_schema wh_wake_schema;

typedef struct wh_wake wh_wake;

/* `vortices` has x, y and circulation. */
wh_status wh_wake_new(const wh_table *vortices, const wh_wake_options *options, wh_wake **wake);
void wh_wake_free(wh_wake *wake);
wh_status wh_wake_advance(wh_wake *wake, double duration);
/* x, y, u and v of the vortices, and then of the cylinder. */
wh_status wh_wake_state(wh_wake *wake, wh_invariants *kept, wh_table **state);
wh_status wh_wake_flow(wh_wake *wake, wh_field *field);
/* All that changes as it runs. One with the same options and start goes on from it bit for bit. */
wh_status wh_wake_store(wh_wake *wake, wh_array **state);
wh_status wh_wake_restore(wh_wake *wake, const double *state, size_t count);

#ifdef __cplusplus
}
#endif

#endif
