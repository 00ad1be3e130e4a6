/* The solution at any points. */
#include "fv/solver.h"

typedef struct {
    size_t count;
    ptrdiff_t *cell;
    lanes *offset;
} located_nodes;

/* The parabola about each cell's centre, from its slope and the slope of that. */
static void sample_variable(const wh_fv *solver, int variable, const located_nodes *nodes,
                            double *out)
{
    lanes *slope = solver->work, *bend = slope + solver->cells;
    const double *value = solver->variables[variable].value, level = fv_level_of(solver, variable);
    fv_refresh(solver, variable, slope);
    for (size_t cell = 0; variable == WH_FV_P && solver->links->head && cell < solver->cells;
         cell++)
        slope[cell] += lanes_of(fv_uneven_force(solver, cell));
    for (size_t node = 0; node < nodes->count; node++) {
        const ptrdiff_t cell = nodes->cell[node];
        out[node] =
            cell < 0 ? NAN : value[cell] - level + lanes_dot(slope[cell], nodes->offset[node]);
        if (variable == WH_FV_P && cell >= 0)
            out[node] += fv_datum_at(solver, (size_t)cell) +
                         vec_dot(solver->datum.slope, vec_of(nodes->offset[node]));
    }
    for (int axis = 0; axis < (solver->mesh->layout.planar ? 2 : 3); axis++) {
        fv_slope_of(solver, (const float *)slope + axis, 4, NULL, bend);
        for (size_t node = 0; node < nodes->count; node++) {
            const lanes offset = nodes->offset[node];
            if (nodes->cell[node] >= 0)
                out[node] += offset[axis] * lanes_dot(bend[nodes->cell[node]], offset) / 2;
        }
    }
    for (size_t node = 0; node < nodes->count; node++)
        if ((variable == WH_FV_K || variable == WH_FV_EPSILON) && out[node] < 0)
            out[node] = 0;
}

/* A node's foot on a wall of its cell, where the parabola must meet the wall's value. */
typedef struct {
    size_t node;
    lanes offset;
    float nearness; /* 0 at the cell's centre, 1 on the wall */
    double value;
} wall_foot;

static void mark_even_walls(const wh_fv *solver, const fv_variable *own, bool *even)
{
    const wh_blocks *mesh = solver->mesh;
    const double *outer = own->value + solver->cells;
    for (size_t patch = 0; patch < mesh->block_count * WH_BLOCK_SIDES; patch++) {
        even[patch] = solver->kind[patch] == WH_FV_WALL && own->rule[patch] == FV_HELD;
        for (size_t b = mesh->first_boundary[patch] + 1; b < mesh->first_boundary[patch + 1]; b++)
            even[patch] = even[patch] && outer[b] == outer[b - 1];
    }
}

/* Only for walls with one value throughout: a face does not know how others vary along it. */
static wh_status find_feet(const wh_fv *solver, int variable, const located_nodes *nodes,
                           item_list *feet)
{
    WH_SCRATCH(scratch);
    const wh_blocks *mesh = solver->mesh;
    const fv_variable *own = &solver->variables[variable];
    bool *even = WH_TAKE(&scratch, bool, mesh->block_count *WH_BLOCK_SIDES);
    WH_TRY(scratch.status);
    mark_even_walls(solver, own, even);
    for (size_t node = 0; node < nodes->count; node++) {
        const size_t cell = (size_t)nodes->cell[node];
        const lanes offset = nodes->offset[node];
        wall_foot foot = {0};
        for (size_t k = blocks_boundary_from(mesh, cell);
             k < mesh->boundary_count && mesh->boundary[mesh->boundary_order[k]].cell == cell;
             k++) {
            const size_t b = mesh->boundary_order[k], face = mesh->inner_count + b;
            const lanes area = mesh->area[face], reach = area / mesh->conductance[face];
            const float nearness = lanes_dot(offset, area) / lanes_dot(reach, area);
            if (even[mesh->boundary[b].patch] && nearness > foot.nearness)
                foot = (wall_foot){node, offset + (1 - nearness) * reach, nearness,
                                   own->value[solver->cells + b]};
        }
        if (foot.nearness > 0)
            WH_TRY(list_append(feet, &foot));
    }
    return WH_OK;
}

/* `nodes` has room for as many again. */
static wh_status sample_to_walls(const wh_fv *solver, int variable, located_nodes nodes,
                                 wh_array **samples)
{
    WH_SCRATCH(scratch);
    WH_LIST(list, wall_foot);
    WH_TRY(find_feet(solver, variable, &nodes, &list));
    const wall_foot *feet = list.items;
    const size_t count = nodes.count;
    for (size_t k = 0; k < list.count; k++, nodes.count++) {
        nodes.cell[count + k] = nodes.cell[feet[k].node];
        nodes.offset[count + k] = feet[k].offset;
    }
    double *values = WH_TAKE(&scratch, double, nodes.count), *out = NULL;
    WH_TRY(scratch.status);
    WH_TRY(fv_new_rows(0, count, samples, &out));
    sample_variable(solver, variable, &nodes, values);
    memcpy(out, values, count * sizeof *out);
    for (size_t k = 0; k < list.count; k++)
        out[feet[k].node] += pow(feet[k].nearness, 2) * (feet[k].value - values[count + k]);
    return WH_OK;
}

wh_status wh_fv_locate(const wh_fv *solver, const wh_grid *grid, wh_array **places)
{
    WH_SCRATCH(scratch);
    const size_t count = wh_grid_count(grid);
    ptrdiff_t *cells = WH_TAKE(&scratch, ptrdiff_t, count);
    lanes *offsets = WH_TAKE(&scratch, lanes, count);
    double *out = NULL;
    WH_TRY(scratch.status);
    WH_TRY(blocks_locate(solver->mesh, grid, cells, offsets));
    WH_TRY(fv_new_rows(4, count, places, &out));
    for (size_t node = 0; node < count; node++) {
        out[node] = (double)cells[node];
        for (size_t axis = 0; axis < 3; axis++)
            out[(axis + 1) * count + node] = offsets[node][axis];
    }
    return WH_OK;
}

wh_status wh_fv_sample(wh_fv *solver, const double *places, size_t count, int variable,
                       wh_array **samples)
{
    WH_SCRATCH(scratch);
    WH_TRY(fv_check_variable(solver, variable));
    WH_TRY(fv_prepare(solver));
    const located_nodes nodes = {count, WH_TAKE(&scratch, ptrdiff_t, 2 * count),
                                 WH_TAKE(&scratch, lanes, 2 * count)};
    WH_TRY(scratch.status);
    for (size_t node = 0; node < count; node++) {
        const bool inside = places[node] >= 0 && places[node] < (double)solver->cells;
        nodes.cell[node] = inside ? (ptrdiff_t)places[node] : -1;
        for (size_t axis = 0; axis < 3; axis++)
            nodes.offset[node][axis] = (float)places[(axis + 1) * count + node];
    }
    return sample_to_walls(solver, variable, nodes, samples);
}
