#include "core/tape.h"

#include <string.h>

#include "core/support.h"

void tape_doubles(state_tape *tape, double *values, size_t count)
{
    if (values && tape->out)
        memcpy(tape->out + tape->count, values, count * sizeof *values);
    if (values && tape->in)
        memcpy(values, tape->in + tape->count, count * sizeof *values);
    tape->count += values ? count : 0;
}

void tape_floats(state_tape *tape, float *values, size_t count)
{
    for (size_t k = 0; values && tape->out && k < count; k++)
        tape->out[tape->count + k] = values[k];
    for (size_t k = 0; values && tape->in && k < count; k++)
        values[k] = (float)tape->in[tape->count + k];
    tape->count += values ? count : 0;
}

void tape_size(state_tape *tape, size_t *value)
{
    double number = (double)*value;
    tape_doubles(tape, &number, 1);
    *value = number >= 0 && number < 1e18 ? (size_t)number : 0;
}

static size_t length_of(tape_parts *parts, void *solver)
{
    state_tape tape = {0};
    parts(solver, &tape);
    return tape.count;
}

wh_status tape_store(tape_parts *parts, void *solver, wh_array **state)
{
    WH_TRY(wh_array_new(WH_FLOAT64, (wh_shape){1, {length_of(parts, solver)}}, state));
    parts(solver, &(state_tape){.out = wh_array_doubles(*state)});
    return WH_OK;
}

wh_status tape_restore(tape_parts *parts, void *solver, const double *state, size_t count)
{
    if (count != length_of(parts, solver))
        return WH_FAIL(WH_ERROR_ARGUMENT, "the state is of another solver");
    parts(solver, &(state_tape){.in = state});
    return WH_OK;
}
