/* Point vortices and a cylinder. By the circle theorem, each vortex has an opposite image at its
 * inverse point and a like one at the centre. The momentum of cylinder and fluid,
 *
 *     (mass + displaced) velocity - i sum of circulation times position, over vortices and images,
 *
 * is constant, and gives a free cylinder's velocity. The state is the vortices, then the centre,
 * in the frame of the distant fluid. */
#include <math.h>
#include <string.h>

#include "core/tape.h"
#include "cylinders/plane.h"
#include "solve/extrapolate.h"
#include "whorl/cylinders.h"

WH_SCHEMA(wake, WH_NUMBER(wh_wake_options, radius, 1, 1e-50, 1e50, "of the cylinder"),
          WH_NUMBER(wh_wake_options, density, 1, 0, 1e50, "of the cylinder over the fluid's"),
          WH_NUMBER(wh_wake_options, centre, 0, -1e50, 1e50, "of the cylinder at the start"),
          WH_NUMBER(wh_wake_options, velocity, 0, -1e50, 1e50, "of the cylinder at the start"),
          WH_NUMBER(wh_wake_options, stream, 0, -1e50, 1e50, "the fluid's velocity far away"),
          WH_NUMBER(wh_wake_options, circulation, 0, -1e50, 1e50, "round the cylinder itself"),
          WH_NUMBER(wh_wake_options, core, 0, 0, 1e50,
                    "the radius within which vortices turn one another less"),
          WH_NUMBER(wh_wake_options, tolerance, 1e-10, 1e-13, 1e-3,
                    "the error of a time step, in radii"),
          WH_BOOLEAN(wh_wake_options, held, false, "the cylinder keeps its velocity"))

enum { MOST_VORTICES = 100000 };

struct wh_wake {
    wh_wake_options options;
    size_t count, steps;
    double inertia, time;
    double complex stream, momentum;
    double *circulation;
    double complex *state, *slope, *next, *images;
    extrapolation method;
    memory_arena memory;
};

WH_OWNABLE(wh_wake)

static double complex pair_of(const double *values)
{
    return values[0] + I * values[1];
}

/* The impulse of the vortices and their images, which it places. */
static double complex vortex_impulse(wh_wake *self, const double complex *state)
{
    const double complex centre = state[self->count];
    double complex moment = self->options.circulation * centre;
    for (size_t k = 0; k < self->count; k++) {
        const double complex offset = state[k] - centre;
        self->images[k] = centre + offset * (pow(self->options.radius, 2) / square_of(offset));
        moment += self->circulation[k] * (state[k] - self->images[k] + centre);
    }
    return -I * moment;
}

/* A vortex does not move itself. */
static double complex swirl(double complex offset, double core)
{
    const double square = square_of(offset) + core * core;
    return square > 0 ? offset / square : 0;
}

static double complex fluid_at(const wh_wake *self, const double complex *state,
                               double complex velocity, double complex z)
{
    const double complex offset = z - state[self->count], outward = swirl(offset, 0);
    double complex sum = self->options.circulation * outward;
    for (size_t k = 0; k < self->count; k++)
        sum += self->circulation[k] *
               (swirl(z - state[k], self->options.core) - swirl(z - self->images[k], 0) + outward);
    return I * sum / (2 * M_PI) + pow(self->options.radius, 2) * conj(velocity) * outward * outward;
}

static wh_status motion(void *context, const double *values, double *slope)
{
    wh_wake *self = context;
    const double complex *state = (const double complex *)values;
    double complex *rates = (double complex *)slope;
    for (size_t k = 0; k < self->count; k++)
        if (!(cabs(state[k] - state[self->count]) > self->options.radius))
            return WH_FAIL(WH_ERROR_NUMERIC, "vortex %zu lies within the cylinder", k + 1);
    const double complex own = self->momentum - vortex_impulse(self, state);
    rates[self->count] =
        self->options.held ? pair_of(self->options.velocity) - self->stream : own / self->inertia;
#pragma omp parallel for num_threads(loop_threads()) if (self->count > 64)
    for (size_t k = 0; k < self->count; k++)
        rates[k] = fluid_at(self, state, rates[self->count], state[k]);
    return wh_interrupt_check();
}

static wh_status refresh(wh_wake *self)
{
    return motion(self, (const double *)self->state, (double *)self->slope);
}

wh_status wh_wake_new(const wh_table *vortices, const wh_wake_options *options, wh_wake **wake)
{
    static const char *const NAMES[] = {"x", "y", "circulation"};
    const double *column[WH_COUNT(NAMES)] = {0};
    const size_t count = wh_table_rows(vortices);
    WH_TRY(wh_options_check(&wh_wake_schema, options));
    if (count > MOST_VORTICES)
        return WH_FAIL(WH_ERROR_LIMIT, "there may be at most %d vortices", MOST_VORTICES);
    if (count > 0)
        WH_TRY(plane_columns(vortices, NAMES, WH_COUNT(NAMES), column));
    WH_OWNED(wh_wake) self = wh_alloc(1, sizeof *self);
    if (!self)
        return WH_ERROR_MEMORY;
    *self = (wh_wake){.options = *options, .count = count, .stream = pair_of(options->stream)};
    self->method = (extrapolation){.size = 2 * count + 2, .slope = motion, .context = self};
    self->circulation = WH_TAKE(&self->memory, double, count + 1);
    double complex **lists[] = {&self->state, &self->slope, &self->next, &self->images};
    for (size_t k = 0; k < WH_COUNT(lists); k++)
        *lists[k] = WH_TAKE(&self->memory, double complex, count + 1);
    WH_TRY(extrapolation_take(&self->memory, &self->method));
    for (size_t k = 0; k < self->method.size; k++)
        self->method.allowed[k] = options->tolerance * options->radius;
    for (size_t k = 0; k < count; k++) {
        self->state[k] = column[0][k] + I * column[1][k];
        self->circulation[k] = column[2][k];
    }
    self->state[count] = pair_of(options->centre);
    self->inertia = M_PI * pow(options->radius, 2) * (options->density + 1);
    self->momentum = self->inertia * (pair_of(options->velocity) - self->stream) +
                     vortex_impulse(self, self->state);
    WH_TRY(refresh(self));
    *wake = WH_RELEASE(self);
    return WH_OK;
}

void wh_wake_free(wh_wake *self)
{
    if (self)
        arena_free(&self->memory);
    wh_free(self);
}

wh_status wh_wake_advance(wh_wake *self, double duration)
{
    if (!(duration >= 0 && isfinite(duration)))
        return WH_FAIL(WH_ERROR_ARGUMENT, "the duration must be finite, and not negative");
    for (double left = duration; left > 0;) {
        double taken = 0;
        WH_TRY(extrapolation_step(&self->method, (const double *)self->state,
                                  (const double *)self->slope, left, (double *)self->next, &taken));
        memcpy(self->state, self->next, (self->count + 1) * sizeof *self->state);
        self->time += taken;
        self->steps++;
        WH_TRY(refresh(self));
        if (taken < 1e-9 * left && self->method.step < 2 * taken)
            return WH_FAIL(WH_ERROR_NUMERIC, "vortices turn too fast to follow, round one another "
                                             "or the cylinder; move them apart, or give a core");
        left -= taken;
    }
    return WH_OK;
}

/* Kirchhoff and Routh's function. */
static double vortex_energy(const wh_wake *self)
{
    const double complex centre = self->state[self->count];
    double sum = 0;
    for (size_t k = 0; k < self->count; k++) {
        const double complex offset = self->state[k] - centre;
        double potential = self->options.circulation * log(square_of(offset));
        for (size_t l = 0; l < self->count; l++) {
            const double apart = square_of(self->state[k] - self->state[l]);
            const double direct = l == k ? 1 : apart + pow(self->options.core, 2);
            const double image = square_of(self->state[k] - self->images[l]) / square_of(offset);
            potential += self->circulation[l] * log(direct / image) / 2;
        }
        sum += self->circulation[k] * potential;
    }
    return -sum / (4 * M_PI);
}

wh_status wh_wake_state(wh_wake *self, wh_invariants *kept, wh_table **state)
{
    const double complex velocity = self->slope[self->count];
    const double complex impulse = vortex_impulse(self, self->state);
    const double complex momentum = self->inertia * velocity + impulse;
    /* What holds a cylinder does work on the fluid, which is taken off. */
    const double work = self->options.held ? dot(velocity, momentum - self->momentum) : 0;
    *kept = (wh_invariants){self->inertia * square_of(velocity) / 2 + vortex_energy(self) - work,
                            {creal(momentum), cimag(momentum)},
                            self->steps,
                            0};
    WH_OWNED(wh_table) rows = NULL;
    WH_TRY(wh_table_new(self->count + 1, &rows));
    for (size_t k = 0; k <= self->count; k++)
        self->next[k] = self->state[k] + self->stream * self->time;
    WH_TRY(plane_add(rows, "x", "y", self->next, 1));
    for (size_t k = 0; k <= self->count; k++)
        self->next[k] = self->slope[k] + self->stream;
    WH_TRY(plane_add(rows, "u", "v", self->next, 1));
    *state = WH_RELEASE(rows);
    return WH_OK;
}

static double complex velocity_at(const void *context, double complex z)
{
    const wh_wake *self = context;
    z -= self->stream * self->time;
    if (cabs(z - self->state[self->count]) < (1 - 1e-12) * self->options.radius)
        return __builtin_complex((double)NAN, (double)NAN);
    return self->stream + fluid_at(self, self->state, self->slope[self->count], z);
}

wh_status wh_wake_flow(wh_wake *self, wh_field *field)
{
    return plane_fill(field, velocity_at, self);
}

static void state_parts(void *solver, state_tape *tape)
{
    wh_wake *self = solver;
    tape_size(tape, &self->steps);
    tape_doubles(tape, &self->time, 1);
    tape_doubles(tape, &self->method.step, 1);
    tape_doubles(tape, (double *)self->state, self->method.size);
}

wh_status wh_wake_store(wh_wake *self, wh_array **state)
{
    return tape_store(state_parts, self, state);
}

wh_status wh_wake_restore(wh_wake *self, const double *state, size_t count)
{
    WH_TRY(tape_restore(state_parts, self, state, count));
    return refresh(self);
}
