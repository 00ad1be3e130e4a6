/* Weak-constraint 4D-Var on a plane. The unknown is the velocity at every time, so no side needs a
 * boundary condition and no run can diverge. The curl of the momentum equation is
 *
 *     D omega / Dt + (u - c) . grad omega + omega div u - nu laplacian omega = curl f,
 *
 * with D / Dt along the carrier c, by the trapezoidal rule. The cost counts the least force f that
 * has this curl, which takes one Poisson solve a step. The gradient is exact. */
#include <string.h>

#include "assimilate/plane.h"
#include "solve/poisson.h"

#define FORCE_LENGTH 8.0 /* nodes, beyond which a wider force costs no more */

/* Of one level, or the cost's derivatives by them. */
typedef struct {
    double *omega, *source, *slope[2], *laplacian;
} level_terms;

enum { TERMS = 5 };

typedef struct {
    const plane_problem *problem;
    plane_size size;
    size_t nodes;
    plane_stencil slope[2], curvature[2], roughness[2];
    level_terms terms[2], adjoints[2]; /* of even and odd levels */
    double *work[3];
    plane_place *places[2];
    const poisson_solver *poisson;
    const double *velocity;
    double *gradient, cost;
} evaluation;

static double *cleared(double *values, size_t count)
{
    return memset(values, 0, count * sizeof *values);
}

static level_terms terms_at(double *all, size_t n)
{
    return (level_terms){all, all + n, {all + 2 * n, all + 3 * n}, all + 4 * n};
}

static void derive(evaluation *e, size_t level)
{
    const level_terms *t = &e->terms[level % 2];
    const double *u = e->velocity + 2 * level * e->nodes, *v = u + e->nodes;
    cleared(t->omega, TERMS * e->nodes);
    cleared(e->adjoints[level % 2].omega, TERMS * e->nodes);
    stencil_add(&e->slope[0], false, 1, v, t->omega);
    stencil_add(&e->slope[1], false, -1, u, t->omega);
    for (int axis = 0; axis < 2; axis++) {
        stencil_add(&e->slope[axis], false, 1, axis ? v : u, t->source);
        stencil_add(&e->slope[axis], false, 1, t->omega, t->slope[axis]);
        stencil_add(&e->curvature[axis], false, 1, t->omega, t->laplacian);
    }
}

static void derive_adjoint(evaluation *e, size_t level)
{
    const level_terms *a = &e->adjoints[level % 2];
    double *u = e->gradient + 2 * level * e->nodes, *v = u + e->nodes;
    for (int axis = 0; axis < 2; axis++) {
        stencil_add(&e->curvature[axis], true, 1, a->laplacian, a->omega);
        stencil_add(&e->slope[axis], true, 1, a->slope[axis], a->omega);
        stencil_add(&e->slope[axis], true, 1, a->source, axis ? v : u);
    }
    stencil_add(&e->slope[0], true, 1, a->omega, v);
    stencil_add(&e->slope[1], true, -1, a->omega, u);
}

/* Adds half the weighted squares to the cost, and leaves their derivatives in `values`. */
static void charge(evaluation *e, double scale, const double *weight, double *values)
{
    double sum = 0;
    for (size_t i = 0; i < e->nodes; i++) {
        const double weighted = scale * weight[i] * values[i];
        sum += weighted * values[i];
        values[i] = weighted;
    }
    e->cost += sum / 2;
}

/* The misfit, the roughness and the divergence. A window's mean adds width^2 / 24 of u''. */
static void charge_level(evaluation *e, size_t level)
{
    const plane_problem *p = e->problem;
    const size_t n = e->nodes;
    const double *fluid = wh_array_doubles(p->fluid) + level * n;
    const double widths[2] = {p->window[0], p->window[1] * p->aspect};
    double *work = e->work[0];
    for (size_t start = 2 * level * n; start < 2 * (level + 1) * n; start += n) {
        const double *u = e->velocity + start, *target = wh_array_doubles(p->target) + start;
        double *gradient = e->gradient + start;
        for (size_t i = 0; i < n; i++)
            work[i] = u[i] - target[i];
        for (int axis = 0; axis < 2 && widths[0] > 0; axis++)
            stencil_add(&e->curvature[axis], false, widths[axis] * widths[axis] / 24, u, work);
        charge(e, 1, wh_array_doubles(p->weight) + level * n, work);
        for (size_t i = 0; i < n; i++)
            gradient[i] += work[i];
        for (int axis = 0; axis < 2 && widths[0] > 0; axis++)
            stencil_add(&e->curvature[axis], true, widths[axis] * widths[axis] / 24, work,
                        gradient);
        for (int axis = 0; axis < 2 && p->smoothing > 0; axis++) {
            stencil_add(&e->roughness[axis], false, 1, u, cleared(work, n));
            charge(e, p->smoothing, fluid, work);
            stencil_add(&e->roughness[axis], true, 1, work, gradient);
        }
    }
    double *source = e->adjoints[level % 2].source;
    memcpy(source, e->terms[level % 2].source, n * sizeof *source);
    charge(e, p->divergence, fluid, source);
}

/* The vorticity of a level, less what it gains in `span`. */
static void rewind_level(const evaluation *e, size_t level, const double *carrier, double span,
                         double *omega)
{
    const level_terms *t = &e->terms[level % 2];
    const size_t n = e->nodes;
    const double *u = e->velocity + 2 * level * n, nu = e->problem->nu;
#pragma omp simd
    for (size_t i = 0; i < n; i++)
        omega[i] = t->omega[i] + span * ((u[i] - carrier[i]) * t->slope[0][i] +
                                         (u[n + i] - carrier[n + i]) * t->slope[1][i] +
                                         t->omega[i] * t->source[i] - nu * t->laplacian[i]);
}

static void rewind_adjoint(evaluation *e, size_t level, const double *carrier, double span,
                           const double *omega)
{
    const level_terms *t = &e->terms[level % 2], *a = &e->adjoints[level % 2];
    const size_t n = e->nodes;
    const double *u = e->velocity + 2 * level * n, nu = e->problem->nu;
    double *gradient = e->gradient + 2 * level * n;
#pragma omp simd
    for (size_t i = 0; i < n; i++) {
        const double rate = span * omega[i];
        a->omega[i] += omega[i] + rate * t->source[i];
        a->source[i] += rate * t->omega[i];
        a->slope[0][i] += rate * (u[i] - carrier[i]);
        a->slope[1][i] += rate * (u[n + i] - carrier[n + i]);
        a->laplacian[i] -= rate * nu;
        gradient[i] += rate * t->slope[0][i];
        gradient[n + i] += rate * t->slope[1][i];
    }
}

/* Where each node's path lies at one end of the step. It counts as far as it is in the fluid. */
static void trace(evaluation *e, size_t level, const double *carrier, double span,
                  plane_place *places)
{
    const double *fluid = wh_array_doubles(e->problem->fluid) + level * e->nodes;
    const double span_y = span / e->problem->aspect;
    for (size_t j = 0, at = 0; j < e->size.ny; j++)
        for (size_t i = 0; i < e->size.nx; i++, at++) {
            places[at] = place_at(e->size, (double)i + span * carrier[at],
                                  (double)j + span_y * carrier[e->nodes + at]);
            const double *near = fluid + places[at].corner + e->size.nx + 1;
            places[at].inside *= near[0] * near[1] * near[e->size.nx] * near[e->size.nx + 1];
        }
}

static wh_status charge_step(evaluation *e, size_t step, double *force)
{
    const plane_problem *p = e->problem;
    const size_t n = e->nodes, nx = e->size.nx;
    const double *carrier = wh_array_doubles(p->carrier) + 2 * step * n;
    const double dt = wh_array_doubles(p->durations)[step], weight = p->model / dt;
    double *omega = e->work[0], *miss = cleared(e->work[1], n), *stream = e->work[2];
    for (size_t end = 0; end < 2; end++) {
        const double sign = end ? 1 : -1;
        trace(e, step + end, carrier, sign * dt / 2, e->places[end]);
        rewind_level(e, step + end, carrier, sign * dt / 2, omega);
        for (size_t i = 0; i < n; i++)
            miss[i] += sign * place_value(&e->places[end][i], nx, omega);
    }
    for (size_t i = 0; i < n; i++)
        stream[i] = miss[i] *= e->places[0][i].inside * e->places[1][i].inside;
    WH_TRY(poisson_solve(e->poisson, force ? 0 : 1 / (FORCE_LENGTH * FORCE_LENGTH), stream));
    if (force) {
        stencil_add(&e->slope[1], false, 1 / dt, stream, cleared(force, 2 * n));
        stencil_add(&e->slope[0], false, -1 / dt, stream, force + n);
    }
    for (size_t i = 0; i < n; i++) {
        e->cost += weight * stream[i] * miss[i] / 2;
        stream[i] *= weight * e->places[0][i].inside * e->places[1][i].inside;
    }
    for (size_t end = 0; end < 2; end++) {
        const double sign = end ? 1 : -1;
        cleared(omega, n);
        for (size_t i = 0; i < n; i++)
            place_spread(&e->places[end][i], nx, sign * stream[i], omega);
        rewind_adjoint(e, step + end, carrier, sign * dt / 2, omega);
    }
    return WH_OK;
}

static bool holds(const wh_array *array, size_t count)
{
    return wh_array_type(array) == WH_FLOAT64 && wh_array_count(array) == count;
}

wh_status plane_cost(const plane_problem *problem, const wh_array *velocity, double *cost,
                     wh_array *gradient, wh_array *force)
{
    evaluation e = {.problem = problem};
    WH_TRY(plane_size_of(problem->target, &e.size));
    const size_t n = e.nodes = e.size.nx * e.size.ny, steps = wh_array_count(problem->durations);
    const size_t all = size_product(steps + 1, n), both = size_product(2, all);
    if (!holds(problem->durations, steps) || !holds(velocity, both) || !holds(gradient, both) ||
        !holds(problem->target, both) || !holds(problem->weight, all) ||
        !holds(problem->fluid, all) || !holds(problem->carrier, both - 2 * n) ||
        (force && !holds(force, both - 2 * n)))
        return WH_FAIL(WH_ERROR_ARGUMENT, "the arrays of a plane's fit differ in size");

    WH_SCRATCH(memory);
    for (int k = 0; k < 2; k++) {
        const double spacing = k ? problem->aspect : 1;
        e.slope[k] = stencil_new(&memory, e.size, k, STENCIL_SLOPE, spacing);
        e.curvature[k] = stencil_new(&memory, e.size, k, STENCIL_CURVATURE, spacing);
        e.roughness[k] = stencil_new(&memory, e.size, k, STENCIL_ROUGHNESS, spacing);
        e.places[k] = WH_TAKE(&memory, plane_place, n);
    }
    for (size_t k = 0; k < WH_COUNT(e.work); k++)
        e.work[k] = WH_TAKE(&memory, double, n);
    double *terms = WH_TAKE(&memory, double, size_product((size_t)4 * TERMS, n));
    WH_TRY(memory.status);
    for (size_t k = 0; k < 2; k++) {
        e.terms[k] = terms_at(terms + 2 * k * TERMS * n, n);
        e.adjoints[k] = terms_at(terms + (2 * k + 1) * TERMS * n, n);
    }
    const poisson_axis axes[] = {
        {.kind = POISSON_SINE_CELLS, .size = e.size.nx, .spacing = 1},
        {.kind = POISSON_SINE_CELLS, .size = e.size.ny, .spacing = problem->aspect}};
    WH_OWNED(poisson_solver) poisson = NULL;
    WH_TRY(poisson_solver_new(2, axes, &poisson));
    e.poisson = poisson;
    e.velocity = wh_array_doubles(velocity);
    e.gradient = cleared(wh_array_doubles(gradient), both);

    for (size_t level = 0; level <= steps; level++) {
        derive(&e, level);
        charge_level(&e, level);
        if (level == 0)
            continue;
        if (problem->model > 0 || force)
            WH_TRY(charge_step(&e, level - 1,
                               force ? wh_array_doubles(force) + 2 * (level - 1) * n : NULL));
        derive_adjoint(&e, level - 1);
    }
    derive_adjoint(&e, steps);
    *cost = e.cost;
    return WH_OK;
}
