/* The cavity's grid, and its steps in time: d(omega)/dt = curl(u x omega - nu curl omega). As a
 * curl, the transport keeps the vorticity free of divergence. */
#include <float.h>
#include <math.h>

#include "cavity/state.h"
#include "core/tape.h"

WH_SCHEMA(cavity,
          WH_NUMBER(wh_cavity_options, re, 100, 1e-6, 1e6,
                    "the Reynolds number of unit length and unit speed"),
          WH_INTEGER(wh_cavity_options, cells, 32, 4, 1024, "along x, y and z"),
          WH_NUMBER(wh_cavity_options, length, 1, 1e-3, 1e3, "of the box along x, y and z"),
          WH_NUMBER(wh_cavity_options, stretch, 4, 1, 100,
                    "how much wider the middle cells are than those at the walls; 1 is uniform"),
          WH_CHOICE(wh_cavity_options, flux, WH_CAVITY_MOMENTUM, "momentum|vorticity",
                    "convection is the curl of the momentum flux, or of u x omega as in the paper"),
          WH_CHOICE(wh_cavity_options, poisson, WH_CAVITY_DIRECT, "direct|adi",
                    "how a step gets velocity from vorticity; adi is the paper's false transient"),
          WH_INTEGER(wh_cavity_options, sweeps, 1, 1, 10000, "of adi in each time step"))

WH_OWNABLE(wh_cavity)

/* Faces follow a hyperbolic tangent, whose slope falls by `stretch` towards the walls. */
static wh_status make_axis(wh_cavity *self, int d)
{
    cavity_axis *axis = &self->axis[d];
    const size_t cells = axis->cells = (size_t)self->options.cells[d];
    double **lists[] = {&axis->face,      &axis->centre, &axis->width,
                        &axis->per_width, &axis->gap,    &axis->per_gap};
    for (size_t k = 0; k < WH_COUNT(lists); k++)
        *lists[k] = WH_TAKE(&self->memory, double, cells + 2);
    WH_TRY(self->memory.status);
    const double length = self->options.length[d], bend = acosh(sqrt(self->options.stretch));
    for (size_t i = 1; i <= cells; i++) {
        const double s = 2 * (double)i / (double)cells - 1;
        axis->face[i] = length * (1 + (bend > 0 ? tanh(bend * s) / tanh(bend) : s)) / 2;
        axis->width[i] = axis->face[i] - axis->face[i - 1];
        axis->per_width[i] = 1 / axis->width[i];
        axis->centre[i] = axis->face[i] - axis->width[i] / 2;
    }
    axis->centre[cells + 1] = length;
    for (size_t i = 0; i <= cells; i++) {
        axis->gap[i] = axis->centre[i + 1] - axis->centre[i];
        axis->per_gap[i] = 1 / axis->gap[i];
    }
    axis->finest = axis->width[1];
    axis->stride = self->count;
    self->count *= cells + 2;
    return WH_OK;
}

wh_status wh_cavity_new(const wh_cavity_options *options, wh_cavity **cavity)
{
    WH_TRY(wh_options_check(&wh_cavity_schema, options));
    WH_OWNED(wh_cavity) self = wh_alloc(1, sizeof *self);
    if (!self)
        return WH_ERROR_MEMORY;
    *self = (wh_cavity){.options = *options, .count = 1, .nu = 1 / options->re};
    for (int d = 0; d < 3; d++)
        WH_TRY(make_axis(self, d));
    for (int a = 0; a < 3; a++) {
        self->velocity[a] = WH_TAKE(&self->memory, double, self->count);
        self->vorticity[a] = WH_TAKE(&self->memory, double, self->count);
        self->rate[a] = WH_TAKE(&self->memory, double, self->count);
        self->old_rate[a] = WH_TAKE(&self->memory, double, self->count);
    }
    self->pressure = WH_TAKE(&self->memory, double, self->count);
    self->work = WH_TAKE(&self->memory, double, self->count);
    WH_TRY(self->memory.status);
    WH_TRY(cavity_make_poisson(self, 0));
    WH_TRY(cavity_make_poisson(self, 2));
    WH_TRY(cavity_make_poisson(self, CAVITY_CENTRES));
    wh_cavity_set_lid(self, 1);
    *cavity = WH_RELEASE(self);
    return WH_OK;
}

void wh_cavity_free(wh_cavity *self)
{
    if (!self)
        return;
    for (size_t k = 0; k < WH_COUNT(self->poisson); k++)
        poisson_solver_free(self->poisson[k]);
    arena_free(&self->memory);
    wh_free(self);
}

void wh_cavity_set_lid(wh_cavity *self, double speed)
{
    cavity_box lid = cavity_inner(self, 0);
    lid.first[1] = lid.last[1] = self->axis[1].cells + 1;
    EACH_PLACE (self, lid)
        self->velocity[0][n] = speed;
    self->lid = speed;
    cavity_wall_vorticity(self);
}

/* Adams-Bashforth reaches to -1 on the real axis, and is damped enough near the imaginary one. */
double wh_cavity_step_limit(const wh_cavity *self, double speed)
{
    double rate = fabs(speed) / self->axis[0].finest;
    for (int d = 0; d < 3; d++)
        rate += 4 * self->nu / pow(self->axis[d].finest, 2);
    return 1 / rate;
}

wh_status wh_cavity_step(wh_cavity *self, double dt, double lid)
{
    if (!(dt > 0 && dt <= DBL_MAX && isfinite(lid)))
        return WH_FAIL(WH_ERROR_ARGUMENT, "a step needs a positive dt and a finite lid speed");
    WH_DISPATCH(cavity_rates)(self);
    const double lean = self->last_dt > 0 ? dt / (2 * self->last_dt) : 0;
    double *mean[3];
    for (int a = 0; a < 3; a++) {
        double *now = self->rate[a], *old = mean[a] = self->old_rate[a];
#pragma omp parallel for simd num_threads(cavity_threads(self))
        for (size_t n = 0; n < self->count; n++)
            old[n] = lean > 0 ? now[n] + lean * (now[n] - old[n]) : now[n];
        self->old_rate[a] = now;
        self->rate[a] = old;
    }
    for (int a = 0; a < 3; a++)
        WH_DISPATCH(cavity_curl)(self, a, cavity_inner_edges(self, a), mean, 1, dt);
    self->last_dt = dt;
    WH_TRY(cavity_velocity_from_vorticity(self));
    wh_cavity_set_lid(self, lid);
    /* A blow-up anywhere reaches the middle row through the Poisson equation. */
    const double *row = self->velocity[0] + self->axis[2].cells / 2 * self->axis[2].stride +
                        self->axis[1].cells / 2 * self->axis[1].stride;
    for (size_t i = 1; i < self->axis[0].cells; i++)
        if (!(fabs(row[i]) < 1e6 * fmax(1, fabs(lid))))
            return WH_FAIL(WH_ERROR_NUMERIC, "the cavity diverged");
    return WH_OK;
}

static void state_parts(void *solver, state_tape *tape)
{
    wh_cavity *self = solver;
    tape_doubles(tape, &self->lid, 1);
    tape_doubles(tape, &self->last_dt, 1);
    tape_doubles(tape, self->pressure, self->count);
    for (int a = 0; a < 3; a++) {
        tape_doubles(tape, self->velocity[a], self->count);
        tape_doubles(tape, self->vorticity[a], self->count);
        tape_doubles(tape, self->rate[a], self->count);
        tape_doubles(tape, self->old_rate[a], self->count);
    }
}

wh_status wh_cavity_store(wh_cavity *self, wh_array **state)
{
    return tape_store(state_parts, self, state);
}

wh_status wh_cavity_restore(wh_cavity *self, const double *state, size_t count)
{
    return tape_restore(state_parts, self, state, count);
}
