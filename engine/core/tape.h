/* A solver's state as one list of doubles. One function names its parts, and so counts, stores or
 * restores them. */
#ifndef WHORL_CORE_TAPE_H
#define WHORL_CORE_TAPE_H

#include "whorl/core.h"

typedef struct {
    double *out;
    const double *in;
    size_t count;
} state_tape;

/* A part that is NULL is left out. */
void tape_doubles(state_tape *tape, double *values, size_t count);
void tape_floats(state_tape *tape, float *values, size_t count);
void tape_size(state_tape *tape, size_t *value);

typedef void tape_parts(void *solver, state_tape *tape);

wh_status tape_store(tape_parts *parts, void *solver, wh_array **state);
/* Changes nothing if the state has another length. */
wh_status tape_restore(tape_parts *parts, void *solver, const double *state, size_t count);

#endif
