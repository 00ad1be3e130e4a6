/* From one time step to the next, and the state that a restart needs. */
#include "core/tape.h"
#include "fv/solver.h"

/* Faces on a sliding interface come and go. A new face takes its history, for each unit of area,
 * from the old faces on the same side of its owner. */
static void inherit_faces(const wh_blocks *old, const fv_links *from, const wh_blocks *mesh,
                          const fv_links *to)
{
    for (size_t cell = 0; cell < mesh->cell_count; cell++) {
        double area[WH_BLOCK_SIDES] = {0}, flux[WH_BLOCK_SIDES] = {0}, before[WH_BLOCK_SIDES] = {0};
        for (size_t face = old->first_face[cell]; face < old->first_face[cell + 1]; face++) {
            area[old->side[face]] += vec_length(vec_of(old->area[face]));
            flux[old->side[face]] += from->flux[face];
            before[old->side[face]] += from->departure[face];
        }
        for (size_t face = mesh->first_face[cell]; face < mesh->first_face[cell + 1]; face++) {
            const int side = mesh->side[face];
            const double share =
                area[side] > 0 ? vec_length(vec_of(mesh->area[face])) / area[side] : 0;
            to->flux[face] = share * flux[side];
            to->departure[face] = (float)(share * before[side]);
        }
    }
    const size_t count = mesh->boundary_count;
    memcpy(to->flux + mesh->inner_count, from->flux + old->inner_count, count * sizeof(double));
    memcpy(to->departure + mesh->inner_count, from->departure + old->inner_count,
           count * sizeof(float));
}

/* The mesh and its links after a number of steps. */
static wh_status turned(const wh_fv *solver, size_t steps, wh_blocks **mesh, fv_links **links)
{
    const wh_blocks *old = solver->mesh;
    WH_TRY(blocks_at_time(old, (double)steps * solver->options.dt, mesh));
    for (size_t patch = 0; patch < old->block_count * WH_BLOCK_SIDES; patch++)
        if (wh_blocks_patch_size(*mesh, patch) != wh_blocks_patch_size(old, patch))
            return WH_FAIL(WH_ERROR_ARGUMENT,
                           "%s: it parts from its neighbours as blocks spin; a sliding interface "
                           "is a whole cylinder or disc about the z axis",
                           patch_text(old, patch).text);
    return fv_links_new(solver, *mesh, links);
}

static void take_mesh(wh_fv *solver, wh_blocks *mesh, fv_links *links)
{
    fv_links_free(solver->links);
    wh_blocks_free(solver->mesh);
    solver->links = links;
    solver->mesh = mesh;
    solver->boundary_ready = false;
}

/* Each step starts from the trend of the last, but for the jolt of the first. */
static double extrapolate_rows(const void *context, size_t first, size_t end)
{
    const wh_fv *solver = context;
    for (int k = 0; k < WH_FV_VARIABLES; k++) {
        const fv_variable own = solver->variables[k];
        const float trend = solver->steps > 2 && k != WH_FV_K && k != WH_FV_EPSILON ? 1 : 0;
        for (size_t cell = first; cell < end && own.change; cell++) {
            own.last[cell] = own.change[cell];
            own.change[cell] *= trend;
            own.value[cell] += own.change[cell];
        }
    }
    return 0;
}

wh_status wh_fv_advance(wh_fv *solver)
{
    if (fv_is_steady(solver))
        return WH_FAIL(WH_ERROR_ARGUMENT, "a steady solver has no time step; give it dt");
    WH_TRY(fv_prepare(solver));
    WH_OWNED(wh_blocks) mesh = NULL;
    fv_links *links = NULL;
    if (solver->mesh->swept)
        WH_TRY(turned(solver, solver->steps + 1, &mesh, &links));
    solver->steps++;
    fv_add_carried(solver, -1);
    if (links) {
        inherit_faces(solver->mesh, solver->links, mesh, links);
        take_mesh(solver, WH_RELEASE(mesh), links);
        WH_TRY(fv_prepare_boundary(solver));
    }
    links = solver->links;
    const fv_clock clock = fv_clock_of(solver);
#pragma omp parallel for simd num_threads(loop_threads()) if (parallel : links->graph.blocks > 1)
    for (size_t face = 0; face < solver->mesh->quality.faces; face++) {
        links->history[face] = (float)((clock.now + clock.before) * links->flux[face] -
                                       clock.before * links->departure[face]);
        links->departure[face] = (float)links->flux[face];
    }
    graph_each(&links->graph, extrapolate_rows, solver);
    fv_add_carried(solver, 1);
    return WH_OK;
}

/* ---- Restarts. The state is the count of steps, then each array in turn, then whether the
 * pressure has been started. The first release's lacks that, and its pressure includes the datum.
 */

/* Gives the state's length. */
static size_t pass_state(const wh_fv *solver, const wh_blocks *mesh, const fv_links *links,
                         state_tape own)
{
    own.count = 1;
    for (int k = 0; k < WH_FV_VARIABLES; k++) {
        tape_doubles(&own, solver->variables[k].value, solver->cells);
        tape_floats(&own, solver->variables[k].change, solver->cells);
    }
    tape_floats(&own, solver->rate, solver->cells);
    tape_doubles(&own, links->flux, mesh->quality.faces);
    tape_floats(&own, links->departure, mesh->quality.faces);
    return own.count;
}

wh_status wh_fv_state(wh_fv *solver, wh_array **state)
{
    WH_TRY(fv_prepare(solver));
    const size_t count = pass_state(solver, solver->mesh, solver->links, (state_tape){0});
    WH_TRY(wh_array_new(WH_FLOAT64, (wh_shape){1, {count + 1}}, state));
    double *out = wh_array_doubles(*state);
    out[0] = (double)solver->steps;
    out[count] = solver->started;
    pass_state(solver, solver->mesh, solver->links, (state_tape){.out = out});
    return WH_OK;
}

wh_status wh_fv_restore(wh_fv *solver, const double *state, size_t count)
{
    if (count == 0 || !(state[0] >= 0 && state[0] < 1e15))
        return WH_FAIL(WH_ERROR_ARGUMENT, "this is not a solver's state");
    WH_OWNED(wh_blocks) mesh = NULL;
    fv_links *links = NULL;
    if (solver->mesh->swept)
        WH_TRY(turned(solver, (size_t)state[0], &mesh, &links));
    const size_t arrays = pass_state(solver, links ? mesh : solver->mesh,
                                     links ? links : solver->links, (state_tape){0});
    if (count != arrays && count != arrays + 1) {
        fv_links_free(links);
        return WH_FAIL(WH_ERROR_ARGUMENT, "the state is of another mesh or model");
    }
    if (links)
        take_mesh(solver, WH_RELEASE(mesh), links);
    solver->steps = (size_t)state[0];
    pass_state(solver, solver->mesh, solver->links, (state_tape){.in = state});
    solver->pressure_is_whole = count == arrays;
    solver->started = count == arrays || state[arrays] != 0;
    solver->flux_ready = solver->rate_ready = true;
    solver->boundary_ready = false;
    solver->mixer.done = 0;
    solver->cycles = 0;
    return WH_OK;
}
