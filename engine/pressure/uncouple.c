/* The Glowinski-Pironneau uncoupling (Montagnani and Zagaglia 2013, section 2.3).
 *
 * The pressure is p0, which is zero on the rim, plus the harmonic extension H of its rim values.
 * Those follow from asking that the divergence of the velocity be orthogonal to every harmonic
 * function, which is condition 2.77. With A the velocity's matrix, the influence matrix
 * H' B A^-1 B' H is dense. It is applied without being formed, unless a series repays storing it.
 */
#include <lapacke.h>
#include <string.h>

#include "pressure/elements.h"
#include "solve/conjugate.h"
#include "solve/dense.h"

enum { BLOCK = 8, MAX_STORED = 8192, MAX_ITERATIONS = 2000 };
static const double TOLERANCE = 1e-6;

/* Each function here takes `count` vectors, one after another. */

static wh_status solve_inside(const wh_elements *fem, size_t count, double *values)
{
    for (size_t c = 0; c < count; c++)
        for (size_t r = 0; r < fem->rim_count; r++)
            values[c * fem->vertex_count + (size_t)fem->rim[r]] = 0;
    return sparse_solve(fem->dirichlet, count, values);
}

/* Replaces the load in `pressure` by the solution with the given rim values. */
static wh_status extend(const wh_elements *fem, size_t count, const double *rim, double *pressure)
{
    WH_SCRATCH(scratch);
    double *lift = WH_TAKE(&scratch, double, fem->vertex_count);
    WH_TRY(scratch.status);
    for (size_t c = 0; c < count; c++) {
        for (size_t r = 0; r < fem->rim_count; r++)
            lift[fem->rim[r]] = rim[c * fem->rim_count + r];
        add_stiffness(fem, -1, lift, pressure + c * fem->vertex_count);
    }
    WH_TRY(solve_inside(fem, count, pressure));
    for (size_t c = 0; c < count; c++)
        for (size_t r = 0; r < fem->rim_count; r++)
            pressure[c * fem->vertex_count + (size_t)fem->rim[r]] = rim[c * fem->rim_count + r];
    return WH_OK;
}

/* H' B A^-1 (momentum + B' pressure) + H' divergence. It overwrites all three. */
static wh_status respond(const wh_elements *fem, size_t count, double *pressure, double *momentum,
                         double *divergence, double *rim)
{
    const size_t vertices = fem->vertex_count, nodes = fem->node_count;
    for (size_t c = 0; c < count; c++)
        add_divergence_transposed(fem, pressure + c * vertices, momentum + 2 * c * nodes);
    for (size_t c = 0; c < 2 * count; c++)
        for (size_t n = 0; n < nodes; n++)
            momentum[c * nodes + n] *= !fem->on_boundary[n];
    WH_TRY(sparse_solve(fem->velocity, 2 * count, momentum));
    for (size_t c = 0; c < count; c++)
        add_divergence(fem, 1, momentum + 2 * c * nodes, divergence + c * vertices);
    double *potential = memcpy(pressure, divergence, count * vertices * sizeof *pressure);
    WH_TRY(solve_inside(fem, count, potential));
    for (size_t c = 0; c < count; c++) {
        add_stiffness(fem, -1, potential + c * vertices, divergence + c * vertices);
        for (size_t r = 0; r < fem->rim_count; r++)
            rim[c * fem->rim_count + r] = divergence[c * vertices + (size_t)fem->rim[r]];
    }
    return WH_OK;
}

static wh_status influence_of(const wh_elements *fem, size_t count, const double *in, double *out)
{
    WH_SCRATCH(scratch);
    double *pressure = WH_TAKE(&scratch, double, count * fem->vertex_count);
    double *divergence = WH_TAKE(&scratch, double, count * fem->vertex_count);
    double *momentum = WH_TAKE(&scratch, double, 2 * count * fem->node_count);
    WH_TRY(scratch.status);
    WH_TRY(extend(fem, count, in, pressure));
    return respond(fem, count, pressure, momentum, divergence, out);
}

static wh_status apply_influence(const void *fem, const double *in, double *out)
{
    return influence_of(fem, 1, in, out);
}

static int rim_region(const wh_elements *fem, size_t r)
{
    return fem->mesh->vertices[fem->rim[r]].region;
}

/* In each region, spreads the net flux evenly along the rim, or else takes the mean off a
 * pressure. The one is the transpose of the other. */
static wh_status balance(const wh_elements *fem, bool is_flux, double *rim)
{
    WH_SCRATCH(scratch);
    double *sum = WH_TAKE(&scratch, double, fem->mesh->region_count);
    double *length = WH_TAKE(&scratch, double, fem->mesh->region_count);
    WH_TRY(scratch.status);
    for (size_t r = 0; r < fem->rim_count; r++) {
        sum[rim_region(fem, r)] += rim[r] * (is_flux ? 1 : fem->rim_length[r]);
        length[rim_region(fem, r)] += fem->rim_length[r];
    }
    for (size_t r = 0; r < fem->rim_count; r++)
        rim[r] -= sum[rim_region(fem, r)] / length[rim_region(fem, r)] *
                  (is_flux ? fem->rim_length[r] : 1);
    return WH_OK;
}

/* On a wave of number k along a straight rim, the inverse of the influence is inertia / k where
 * inertia rules, and 4 friction k where friction does. A Neumann solve divides by k, and a
 * Dirichlet solve multiplies by it. */
static wh_status precondition(const void *context, const double *in, double *out)
{
    const wh_elements *fem = context;
    WH_SCRATCH(scratch);
    double *harmonic = WH_TAKE(&scratch, double, fem->vertex_count);
    double *flux = WH_TAKE(&scratch, double, fem->vertex_count);
    double *neumann = WH_TAKE(&scratch, double, fem->vertex_count);
    WH_TRY(scratch.status);
    WH_TRY(balance(fem, true, memcpy(out, in, fem->rim_count * sizeof *out)));
    for (size_t r = 0; r < fem->rim_count; r++) {
        neumann[fem->rim[r]] = out[r];
        out[r] /= fem->rim_length[r];
    }
    if (fem->neumann)
        WH_TRY(sparse_solve(fem->neumann, 1, neumann));
    WH_TRY(extend(fem, 1, out, harmonic));
    add_stiffness(fem, 4 * fem->friction, harmonic, flux);
    for (size_t r = 0; r < fem->rim_count; r++)
        out[r] = fem->inertia * neumann[fem->rim[r]] + flux[fem->rim[r]] / fem->rim_length[r];
    return balance(fem, false, out);
}

wh_status influence_store(wh_elements *fem)
{
    const size_t size = fem->rim_count;
    if (size > MAX_STORED)
        return WH_OK;
    double *matrix = WH_TAKE(&fem->memory, double, size *size);
    WH_TRY(fem->memory.status);
    bool failed = false;
#pragma omp parallel for num_threads(loop_threads()) schedule(dynamic) reduction(|| : failed)
    for (size_t first = 0; first < size; first += BLOCK) {
        const size_t count = WH_MIN(BLOCK, size - first);
        double *columns = matrix + first * size;
        for (size_t c = 0; c < count; c++)
            columns[c * size + first + c] = 1;
        failed = failed || wh_interrupt_check() || influence_of(fem, count, columns, columns);
    }
    WH_TRY(wh_interrupt_check());
    if (failed)
        return WH_FAIL(WH_ERROR_MEMORY, "the influence matrix does not fit in memory");
    int regions_held = 0;
    for (size_t r = 0; r < size; r++) /* a level is free, so one vertex of each region is held */
        if (rim_region(fem, r) == regions_held) {
            matrix[r * size + r] *= 2;
            regions_held++;
        }
    WH_SERIAL_BLAS;
    if (LAPACKE_dpotrf(LAPACK_COL_MAJOR, 'L', (int)size, matrix, (int)size) == 0)
        fem->influence = matrix; /* else the iteration takes over, which bears a singular one */
    return WH_OK;
}

wh_status uncoupled_solve(const wh_elements *fem, const double *velocity, double *momentum,
                          double *poisson)
{
    WH_SCRATCH(scratch);
    double *pressure = WH_TAKE(&scratch, double, fem->vertex_count);
    double *divergence = WH_TAKE(&scratch, double, fem->vertex_count);
    double *rim = WH_TAKE(&scratch, double, fem->rim_count);
    WH_TRY(scratch.status);
    add_divergence(fem, fem->scale, velocity, divergence);
    for (size_t v = 0; v < fem->vertex_count; v++)
        pressure[v] = poisson[v] -= fem->inertia * divergence[v];
    WH_TRY(solve_inside(fem, 1, pressure));
    WH_TRY(respond(fem, 1, pressure, momentum, divergence, rim));
    for (size_t r = 0; r < fem->rim_count; r++)
        rim[r] = -rim[r];
    WH_TRY(balance(fem, true, rim));
    const conjugate_problem problem = {
        "the boundary pressure", fem->rim_count, apply_influence, precondition, fem, TOLERANCE,
        MAX_ITERATIONS};
    const int size = (int)fem->rim_count;
    if (fem->influence) {
        WH_SERIAL_BLAS;
        LAPACKE_dpotrs_work(LAPACK_COL_MAJOR, 'L', size, 1, fem->influence, size, rim, size);
    } else {
        WH_TRY(conjugate_solve(&problem, rim));
    }
    WH_TRY(balance(fem, false, rim));
    return extend(fem, 1, rim, poisson);
}
