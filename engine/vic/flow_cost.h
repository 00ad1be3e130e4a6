/* How far a fitted flow is from the particles, and the adjoint that gives the slope of that. */
#ifndef WHORL_VIC_FLOW_COST_H
#define WHORL_VIC_FLOW_COST_H

#include "vic/flow_fit.h"

typedef struct {
    box_stencil stencil;
    float values[2][3], weights[2][3]; /* of its velocity and its acceleration */
    float miss;
    int step;
} observation;

typedef struct {
    flow_march march;
    observation *observations;
    size_t count;
    size_t
        first[2 * MOST_STEPS + 2]; /* the observations of each step, from the earliest possible */
    double weights[2];             /* summed, for one component */
    float *slope[3], *seen[3];
    modes acceleration;
} flow_cost;

wh_status flow_cost_init(flow_cost *cost, wh_flow_fit *fit, const wh_table *rows,
                         const wh_flow_fit_options *options, memory_arena *memory);
/* The cost of fit->unknown. Its slope by each part is left in that `gradient`. */
double flow_cost_evaluate(flow_cost *cost, const float **gradient);

#endif
