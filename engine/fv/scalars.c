/* Convection and diffusion of heat, of passive scalars, and of k and epsilon. */
#include "fv/solver.h"

enum { SWEEPS = 2 };
/* The least share of k or epsilon that one iteration leaves. */
static const double LEAST_KEPT = 0.1;

typedef struct {
    double low, high, source;
} extent;

typedef struct {
    const wh_fv *solver;
    const fv_variable *own;
    int variable;
    double *residual;
    float *right, *step;
    extent *extents; /* of each block */
} scalar_job;

static bool is_turbulent(int variable)
{
    return variable < WH_FV_SCALAR;
}

typedef struct {
    double owner, neighbour;
    float upper, lower;
} face_gains;

WH_INLINE face_gains cross_face(const scalar_job *job, size_t face, size_t cell, size_t other)
{
    const wh_fv *solver = job->solver;
    const wh_blocks *mesh = solver->mesh;
    const fv_variable *own = job->own;
    const float share = mesh->area[face][3];
    const double near = fv_diffusivity(solver, own, cell);
    const double diffusivity = near + share * (fv_diffusivity(solver, own, other) - near);
    const double jump = own->value[other] - own->value[cell], flux = fv_relative_flux(solver, face);
    const double diffusion = diffusivity * mesh->conductance[face];
    const double inflow = 0.5 * (fabs(flux) - flux);
    const double blend = is_turbulent(job->variable) ? 0 : solver->options.blend;
    double shift = share * jump, gain = (diffusion + (1 - blend) * inflow) * jump;
    if (mesh->distortion) {
        const lanes slope = lanes_mix(own->slope[cell], own->slope[other], share);
        gain += diffusivity * lanes_dot(mesh->distortion[face].twist, slope);
        shift += fv_corrects_skew(solver) ? lanes_dot(mesh->distortion[face].skew, slope) : 0;
    }
    gain -= blend * flux * shift;
    if (solver->options.convection == WH_FV_QUADRATIC) {
        const float rise = lanes_dot(own->slope[flux > 0 ? cell : other], fv_along(mesh, face));
        gain += blend * fabs(flux) * share * (1 - share) * (jump - rise / mesh->conductance[face]);
    }
    return (face_gains){gain, -gain - flux * jump, (float)(diffusion + inflow),
                        (float)(diffusion + inflow + flux)};
}

static void add_inner_faces(const scalar_job *job, size_t first, size_t end)
{
    const wh_blocks *mesh = job->solver->mesh;
    const graph_matrix matrix = job->solver->links->transport;
    const crossing_range entering = graph_entering(matrix.graph, first);
    for (const graph_crossing *at = entering.first; at < entering.end; at++) {
        const size_t other = mesh->neighbour[at->link];
        const face_gains gains = cross_face(job, at->link, at->row, other);
        job->residual[other] += gains.neighbour;
        matrix.pivot[other] += gains.lower;
    }
    for (size_t cell = first; cell < end; cell++)
        for (size_t face = mesh->first_face[cell]; face < mesh->first_face[cell + 1]; face++) {
            const size_t other = mesh->neighbour[face];
            const face_gains gains =
                other == cell ? (face_gains){0} : cross_face(job, face, cell, other);
            matrix.upper[face] = gains.upper;
            matrix.lower[face] = gains.lower;
            job->residual[cell] += gains.owner;
            matrix.pivot[cell] += gains.upper;
            if (other < end) {
                job->residual[other] += gains.neighbour;
                matrix.pivot[other] += gains.lower;
            }
        }
}

static void widen(extent *range, double value)
{
    range->low = WH_MIN(range->low, value);
    range->high = WH_MAX(range->high, value);
}

static void add_boundary_faces(const scalar_job *job, size_t first, size_t end, extent *range)
{
    const wh_fv *solver = job->solver;
    const wh_blocks *mesh = solver->mesh;
    const fv_variable *own = job->own;
    const size_t stop = blocks_boundary_from(mesh, end);
    for (size_t k = blocks_boundary_from(mesh, first); k < stop; k++) {
        const size_t b = mesh->boundary_order[k], cell = mesh->boundary[b].cell;
        const size_t face = mesh->inner_count + b, outer = solver->cells + b;
        const double flux = fv_relative_flux(solver, face);
        const double carried = fv_carried(solver, own, outer);
        job->residual[cell] -= flux * (carried - own->value[cell]);
        widen(range, carried);
        if (own->rule[mesh->boundary[b].patch] == FV_HELD) {
            const double diffusivity = fv_diffusivity(solver, own, outer);
            job->residual[cell] += diffusivity * fv_boundary_gradient(solver, own, b);
            solver->links->transport.excess[cell] +=
                (float)(diffusivity * mesh->conductance[face] + fmax(-flux, 0));
        } else if (fv_brings_in(solver, own, b)) {
            solver->links->transport.excess[cell] -= (float)flux;
        } else if (own->supply) {
            job->residual[cell] += own->supply[b] * vec_length(vec_of(mesh->area[face]));
        }
    }
}

/* Gives the sum of the errors. */
static double assemble_rows(const void *context, size_t first, size_t end)
{
    const scalar_job *job = context;
    const wh_fv *solver = job->solver;
    const fv_variable *own = job->own;
    const graph_matrix matrix = solver->links->transport;
    const fv_clock clock = fv_clock_of(solver);
    const double damping = fv_damping(solver), least_inertia = fv_least_inertia(solver);
    extent range = {INFINITY, -INFINITY, 0};
    memset(job->residual + first, 0, (end - first) * sizeof(double));
    memset(matrix.pivot + first, 0, (end - first) * sizeof(float));
    memset(matrix.excess + first, 0, (end - first) * sizeof(float));
    add_inner_faces(job, first, end);
    add_boundary_faces(job, first, end, &range);
    double error = 0;
    for (size_t cell = first; cell < end; cell++) {
        const double volume = solver->mesh->volume[cell], value = own->value[cell];
        const fv_balance eddies = is_turbulent(job->variable)
                                      ? fv_eddy_balance(solver, job->variable, cell)
                                      : (fv_balance){0, 0};
        double source = eddies.gain - eddies.loss * value + (own->source ? own->source[cell] : 0);
        if (own->change)
            source -= clock.now * own->change[cell] - clock.before * own->last[cell];
        job->residual[cell] += volume * source;
        matrix.excess[cell] += (float)(volume * eddies.loss);
        const double diagonal = matrix.pivot[cell] + matrix.excess[cell];
        matrix.excess[cell] += (float)WH_MAX(least_inertia * volume, damping * diagonal);
        if (job->variable == WH_FV_EPSILON && solver->wall_epsilon[cell] > 0) {
            const double miss = solver->wall_epsilon[cell] - value, stiffness = 1e4 * diagonal;
            job->residual[cell] = stiffness * miss * solver->options.relaxation;
            matrix.excess[cell] = (float)stiffness;
            error += volume * eddies.loss * fabs(miss);
        } else {
            error += fabs(job->residual[cell]);
        }
        job->right[cell] = (float)job->residual[cell];
        matrix.pivot[cell] += matrix.excess[cell];
        range.source += volume * eddies.gain;
        widen(&range, value);
    }
    graph_factor(&matrix, first, end);
    job->extents[first / matrix.graph->block_rows] = range;
    return error;
}

static scalar_job job_for(const wh_fv *solver, int variable)
{
    float *floats = (float *)solver->work + 2 * solver->cells;
    return (scalar_job){solver, &solver->variables[variable], variable, solver->work,
                        floats, floats + solver->cells,       NULL};
}

double fv_assemble_scalar(const wh_fv *solver, int variable)
{
    extent extents[GRAPH_MOST_BLOCKS], range = {INFINITY, -INFINITY, 0};
    scalar_job job = job_for(solver, variable);
    job.extents = extents;
    fv_refresh(solver, variable, job.own->slope);
    const double error = graph_each(&solver->links->graph, assemble_rows, &job);
    for (int block = 0; block < solver->links->graph.blocks; block++) {
        widen(&range, extents[block].low);
        widen(&range, extents[block].high);
        range.source += extents[block].source;
    }
    const double length = fv_length(solver);
    const double rate = (solver->speed + job.own->diffusivity / length) / length;
    const double spread = fmax(range.high - range.low, 1e-4 * fabs(range.high));
    return error == 0 ? 0
                      : error / (solver->mesh->quality.volume * rate * spread + range.source +
                                 1e-12 * error);
}

static double move_rows(const void *context, size_t first, size_t end)
{
    const scalar_job *job = context;
    for (size_t cell = first; cell < end; cell++) {
        double step = job->step[cell];
        if (is_turbulent(job->variable))
            step = WH_MAX(step, (LEAST_KEPT - 1) * job->own->value[cell]);
        job->own->value[cell] += step;
        if (job->own->change)
            job->own->change[cell] += (float)step;
    }
    return 0;
}

double fv_solve_scalar(const wh_fv *solver, int variable)
{
    const double error = fv_assemble_scalar(solver, variable);
    const scalar_job job = job_for(solver, variable);
    graph_relax(&solver->links->transport, job.right, job.step, job.step + solver->cells, SWEEPS);
    graph_each(&solver->links->graph, move_rows, &job);
    return error;
}
