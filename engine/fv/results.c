/* What a solver shows of its cells and its boundary. */
#include "fv/solver.h"

wh_status fv_new_rows(size_t rows, size_t count, wh_array **array, double **values)
{
    WH_TRY(wh_array_new(WH_FLOAT64,
                        rows > 0 ? (wh_shape){2, {rows, count}} : (wh_shape){1, {count}}, array));
    *values = wh_array_doubles(*array);
    return WH_OK;
}

static wh_status patch_span(const wh_fv *solver, size_t patch, fv_span *span)
{
    WH_TRY(fv_span_of(solver, (ptrdiff_t)WH_MIN(patch, (size_t)PTRDIFF_MAX), span));
    span->first -= solver->cells;
    return WH_OK;
}

wh_status wh_fv_centres(const wh_fv *solver, ptrdiff_t patch, wh_array **centres)
{
    fv_span span;
    double *out = NULL;
    WH_TRY(fv_span_of(solver, patch, &span));
    WH_TRY(fv_new_rows(3, span.count, centres, &out));
    for (size_t k = 0; k < span.count; k++) {
        const vec3 at = patch < 0 ? blocks_centre(solver->mesh, k)
                                  : solver->mesh->boundary[span.first - solver->cells + k].centre;
        for (size_t axis = 0; axis < 3; axis++)
            out[axis * span.count + k] = at.at[axis];
    }
    return WH_OK;
}

double fv_level_of(const wh_fv *solver, int variable)
{
    if (variable != WH_FV_P || solver->has_outlet)
        return 0;
    const double *p = solver->variables[WH_FV_P].value;
    double sum = 0, volume = 0;
    for (size_t cell = 0; cell < solver->cells; cell++) {
        sum += solver->mesh->volume[cell] * (p[cell] + fv_datum_at(solver, cell));
        volume += solver->mesh->volume[cell];
    }
    return sum / volume;
}

static wh_status bring_up_to_date(wh_fv *solver, int variable)
{
    WH_TRY(fv_check_variable(solver, variable));
    WH_TRY(fv_prepare(solver));
    fv_refresh(solver, variable, solver->variables[variable].slope);
    return WH_OK;
}

wh_status wh_fv_values(wh_fv *solver, ptrdiff_t patch, int variable, wh_array **values)
{
    fv_span span;
    double *out = NULL;
    WH_TRY(fv_span_of(solver, patch, &span));
    WH_TRY(bring_up_to_date(solver, variable));
    WH_TRY(fv_new_rows(0, span.count, values, &out));
    const double level = fv_level_of(solver, variable);
    for (size_t k = 0; k < span.count; k++)
        out[k] = fv_carried(solver, &solver->variables[variable], span.first + k) - level +
                 (variable == WH_FV_P ? fv_datum_at(solver, span.first + k) : 0);
    return WH_OK;
}

wh_status wh_fv_diffusion(wh_fv *solver, size_t patch, int variable, wh_array **inflow)
{
    fv_span span;
    double *out = NULL;
    WH_TRY(patch_span(solver, patch, &span));
    WH_TRY(bring_up_to_date(solver, variable));
    WH_TRY(fv_new_rows(0, span.count, inflow, &out));
    const fv_variable *own = &solver->variables[variable];
    for (int k = 0; k < WH_FV_P && variable < WH_FV_P; k++)
        fv_refresh(solver, k, solver->variables[k].slope);
    for (size_t k = 0, b = span.first; k < span.count; k++, b++)
        if (variable < WH_FV_P)
            out[k] = fv_diffusivity(solver, own, solver->cells + b) *
                     fv_boundary_shear(solver, b).at[variable];
        else if (own->rule[patch] == FV_HELD)
            out[k] = fv_diffusivity(solver, own, solver->cells + b) *
                     fv_boundary_gradient(solver, own, b);
        else if (own->supply)
            out[k] = own->supply[b] *
                     vec_length(vec_of(solver->mesh->area[solver->mesh->inner_count + b]));
    return WH_OK;
}

wh_status wh_fv_faces(wh_fv *solver, size_t patch, wh_array **faces)
{
    fv_span span;
    double *out = NULL;
    WH_TRY(patch_span(solver, patch, &span));
    WH_TRY(fv_prepare(solver));
    WH_TRY(fv_new_rows(4, span.count, faces, &out));
    for (size_t k = 0, face = solver->mesh->inner_count + span.first; k < span.count; k++, face++) {
        for (size_t axis = 0; axis < 3; axis++)
            out[axis * span.count + k] = solver->mesh->area[face][axis];
        out[3 * span.count + k] = fv_relative_flux(solver, face);
    }
    return WH_OK;
}

wh_status wh_fv_cells(wh_fv *solver, wh_array **cells)
{
    double *out = NULL;
    const size_t count = solver->cells;
    WH_TRY(fv_prepare(solver));
    WH_TRY(fv_new_rows(3, count, cells, &out));
    fv_net_outflow(solver, out + count);
    for (size_t cell = 0; cell < count; cell++) {
        out[cell] = solver->mesh->volume[cell];
        out[2 * count + cell] = solver->eddy ? solver->eddy[cell] : 0;
    }
    return WH_OK;
}
