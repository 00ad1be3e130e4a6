/* Which cell holds each node of a regular grid. */
#include "field/axis.h"
#include "mesh/blocks.h"

/* A node this far outside a cell, in half widths, may still belong to it: warped faces and sliding
 * interfaces leave thin gaps. */
static const double MARGIN = 0.1;

/* The nodes round a cell. Gives false if there are none. */
static bool nodes_near(const wh_grid *grid, const vec3 corners[8], size_t *first, size_t *end)
{
    const bounds box = bounds_of(corners, 8);
    for (int axis = 0; axis < grid->rank; axis++) {
        const double margin = MARGIN * (box.high.at[axis] - box.low.at[axis]) / 2;
        first[axis] =
            axis_nodes_below(grid->axis[axis], grid->size[axis], box.low.at[axis] - margin);
        end[axis] =
            axis_nodes_below(grid->axis[axis], grid->size[axis], box.high.at[axis] + margin);
        if (first[axis] == end[axis])
            return false;
    }
    return true;
}

static void claim_nodes(const wh_blocks *mesh, const mesh_block *block, size_t nth,
                        const wh_grid *grid, ptrdiff_t *cells, lanes *offsets, double *best)
{
    size_t place[3], first[3] = {0, 0, 0}, end[3] = {1, 1, 1};
    vec3 corners[8], quad[4], gauges[WH_BLOCK_SIDES];
    block_place(block, nth, place);
    block_corners(block, place, corners);
    if (!nodes_near(grid, corners, first, end))
        return;
    const size_t cell = block->first_cell + nth, sides = blocks_sides(mesh);
    const vec3 centre = blocks_centre(mesh, cell);
    for (size_t side = 0; side < sides; side++) {
        side_corners(block, corners, side, quad);
        const facet face = polygon_facet(quad, 4);
        gauges[side] = vec_scale(face.area, 1 / vec_dot(face.area, vec_sub(face.centre, centre)));
    }
    for (place[2] = first[2]; place[2] < end[2]; place[2]++)
        for (place[1] = first[1]; place[1] < end[1]; place[1]++)
            for (place[0] = first[0]; place[0] < end[0]; place[0]++) {
                const size_t node =
                    (place[2] * grid->size[1] + place[1]) * grid->size[0] + place[0];
                const vec3 offset = vec_sub(grid_point(grid, place), centre);
                double reach = 0; /* 1 on the cell's surface */
                for (size_t side = 0; side < sides; side++)
                    reach = fmax(reach, vec_dot(gauges[side], offset));
                if (reach < best[node]) {
                    best[node] = reach;
                    cells[node] = (ptrdiff_t)cell;
                    offsets[node] = lanes_of(offset);
                }
            }
}

wh_status blocks_locate(const wh_blocks *mesh, const wh_grid *grid, ptrdiff_t *cells,
                        lanes *offsets)
{
    if (grid->rank != (mesh->layout.planar ? 2 : 3))
        return WH_FAIL(WH_ERROR_ARGUMENT, "this mesh is sampled along %s",
                       mesh->layout.planar ? "x and y" : "x, y and z");
    WH_SCRATCH(scratch);
    double *best = WH_TAKE(&scratch, double, wh_grid_count(grid));
    WH_TRY(scratch.status);
    for (size_t node = 0; node < wh_grid_count(grid); node++) {
        best[node] = 1 + MARGIN;
        cells[node] = -1;
    }
    for (size_t k = 0; k < mesh->block_count; k++)
        for (size_t nth = 0; nth < block_cells(&mesh->blocks[k]); nth++)
            claim_nodes(mesh, &mesh->blocks[k], nth, grid, cells, offsets, best);
    return WH_OK;
}
