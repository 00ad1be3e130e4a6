/* Blocks and the shapes of their cells. */
#include "mesh/blocks.h"

#include <stdio.h>

/* Squares of areas must fit in a float. */
static const double LEAST_VOLUME = 1e-24;

static const char *const side_names[] = {"west", "east", "south", "north", "bottom", "top"};

patch_words patch_text(const wh_blocks *mesh, size_t patch)
{
    patch_words words;
    snprintf(words.text, sizeof words.text, "block '%.63s', face %s",
             mesh->blocks[patch / WH_BLOCK_SIDES].given.name, side_names[patch % WH_BLOCK_SIDES]);
    return words;
}

/* The centre is the mean of the corners, moved by how the area grows along each of its two ways. */
static inline facet quad_facet(const vec3 *corners)
{
    const vec3 first = vec_sub(corners[2], corners[0]), second = vec_sub(corners[3], corners[1]);
    const vec3 even = vec_add(corners[0], corners[2]), odd = vec_add(corners[1], corners[3]);
    const vec3 area = vec_scale(vec_cross(first, second), 0.5), warp = vec_sub(even, odd);
    const vec3 middle = vec_scale(vec_add(even, odd), 0.25);
    const double square = vec_dot(area, area);
    if (!(square > 0))
        return (facet){middle, area};
    const vec3 normal = vec_cross(warp, area);
    const vec3 shift =
        vec_step(vec_scale(first, vec_dot(normal, second)), vec_dot(normal, first), second);
    return (facet){vec_step(middle, -1 / (24 * square), shift), area};
}

facet polygon_facet(const vec3 *corners, size_t count)
{
    if (count == 4)
        return quad_facet(corners);
    vec3 middle = {0}, moment = {0}, area = {0};
    for (size_t k = 0; k < count; k++)
        middle = vec_step(middle, 1.0 / (double)count, corners[k]);
    for (size_t k = 1; k + 1 < count; k++)
        area = vec_add(
            area, vec_cross(vec_sub(corners[k], corners[0]), vec_sub(corners[k + 1], corners[0])));
    for (size_t k = 0; k < count; k++) {
        const vec3 a = vec_sub(corners[k], middle);
        const vec3 b = vec_sub(corners[k + 1 < count ? k + 1 : 0], middle);
        moment = vec_step(moment, vec_dot(vec_cross(a, b), area), vec_add(a, b));
    }
    const double square = vec_dot(area, area);
    return (facet){square > 0 ? vec_step(middle, 1 / (3 * square), moment) : middle,
                   vec_scale(area, 0.5)};
}

bounds bounds_of(const vec3 *points, size_t count)
{
    bounds box = {points[0], points[0]};
    for (size_t k = 1; k < count; k++)
        for (int axis = 0; axis < 3; axis++) {
            box.low.at[axis] = WH_MIN(box.low.at[axis], points[k].at[axis]);
            box.high.at[axis] = WH_MAX(box.high.at[axis], points[k].at[axis]);
        }
    return box;
}

void block_place(const mesh_block *block, size_t nth, size_t place[3])
{
    place[0] = nth % block->size[0];
    place[1] = nth / block->size[0] % block->size[1];
    place[2] = nth / block->size[0] / block->size[1];
}

void block_corners(const mesh_block *block, const size_t place[3], vec3 corners[8])
{
    for (size_t corner = 0; corner < 8; corner++) {
        const size_t i = place[0] + corner % 2, j = place[1] + corner / 2 % 2;
        const size_t k = place[2] + corner / 4;
        const size_t node = (k * (block->size[1] + 1) + j) * (block->size[0] + 1) + i;
        const double x = block->nodes[0][node], y = block->nodes[1][node];
        corners[corner] = (vec3){{block->cosine * x - block->sine * y,
                                  block->sine * x + block->cosine * y, block->nodes[2][node]}};
    }
}

void side_corners(const mesh_block *block, const vec3 corners[8], size_t side, vec3 quad[4])
{
    static const int order[WH_BLOCK_SIDES][4] = {{0, 4, 6, 2}, {1, 3, 7, 5}, {0, 1, 5, 4},
                                                 {2, 6, 7, 3}, {0, 2, 3, 1}, {4, 5, 7, 6}};
    for (int k = 0; k < 4; k++)
        quad[k] = corners[order[side][block->handedness > 0 ? k : 3 - k]];
}

typedef struct {
    vec3 centre;
    double volume, aspect;
    size_t worst_side; /* has the least pyramid */
    double least_pyramid;
} cell_shape;

/* From the pyramids between each side and the mean of the corners. */
static cell_shape shape_of_cell(const mesh_block *block, size_t nth, size_t sides)
{
    size_t place[3];
    vec3 corners[8], quad[4], middle = {0}, moment = {0};
    block_place(block, nth, place);
    block_corners(block, place, corners);
    for (int k = 0; k < 8; k++)
        middle = vec_step(middle, 0.125, corners[k]);
    cell_shape cell = {.least_pyramid = INFINITY};
    double least = INFINITY, most = 0;
    for (size_t side = 0; side < WH_BLOCK_SIDES; side++) {
        side_corners(block, corners, side, quad);
        const facet face = polygon_facet(quad, 4);
        const vec3 height = vec_sub(face.centre, middle);
        const double pyramid = vec_dot(height, face.area) / 3;
        cell.volume += pyramid;
        moment = vec_step(moment, 0.75 * pyramid, height);
        if (!(pyramid >= cell.least_pyramid)) {
            cell.least_pyramid = pyramid;
            cell.worst_side = side;
        }
        if (side < sides) {
            least = WH_MIN(least, vec_dot(height, height));
            most = WH_MAX(most, vec_dot(height, height));
        }
    }
    cell.centre = vec_step(middle, 1 / cell.volume, moment);
    cell.aspect = sqrt(most / least);
    return cell;
}

vec3 blocks_centre(const wh_blocks *mesh, size_t cell)
{
    const mesh_block *block = &mesh->blocks[blocks_holding(mesh, cell)];
    return shape_of_cell(block, cell - block->first_cell, 0).centre;
}

/* That of most cells, in a sample of them. */
static double handedness_of(const mesh_block *block)
{
    enum { SAMPLES = 101 };
    int votes = 0;
    for (size_t k = 0; k < SAMPLES; k++)
        votes += shape_of_cell(block, k * block_cells(block) / SAMPLES, 0).volume < 0 ? -1 : 1;
    return votes < 0 ? -1 : 1;
}

static wh_status bad_cell(const wh_blocks *mesh, size_t index, size_t nth)
{
    const cell_shape cell = shape_of_cell(&mesh->blocks[index], nth, blocks_sides(mesh));
    size_t place[3];
    block_place(&mesh->blocks[index], nth, place);
    return WH_FAIL(WH_ERROR_ARGUMENT, "%s of cell (%zu, %zu, %zu): the cell is %s",
                   patch_text(mesh, index * WH_BLOCK_SIDES + cell.worst_side).text, place[0] + 1,
                   place[1] + 1, place[2] + 1,
                   !isfinite(cell.volume) ? "not finite"
                   : cell.least_pyramid > 0
                       ? "too small or too large; choose another unit of length"
                       : "inverted or flat");
}

static wh_status measure_cells(wh_blocks *mesh, size_t index, vec3 *centres)
{
    mesh_block *block = &mesh->blocks[index];
    wh_blocks_quality *quality = &mesh->quality;
    block->handedness = 1;
    block->handedness = handedness_of(block);
    WH_SCRATCH(scratch);
    const size_t cells = block_cells(block);
    double *volumes = WH_TAKE(&scratch, double, cells), aspect = quality->max_aspect;
    WH_TRY(scratch.status);
#pragma omp parallel for num_threads(loop_threads()) if (cells > BLOCK_CELLS_TO_SHARE) \
    reduction(max                                                                      \
              : aspect)
    for (size_t nth = 0; nth < cells; nth++) {
        const cell_shape cell = shape_of_cell(block, nth, blocks_sides(mesh));
        centres[block->first_cell + nth] = cell.centre;
        volumes[nth] = cell.least_pyramid > 0 ? cell.volume : NAN;
        aspect = WH_MAX(aspect, cell.aspect);
    }
    quality->max_aspect = aspect;
    for (size_t nth = 0; nth < cells; nth++) {
        if (!(volumes[nth] > LEAST_VOLUME && volumes[nth] < 1 / LEAST_VOLUME))
            return bad_cell(mesh, index, nth);
        mesh->volume[block->first_cell + nth] = (float)volumes[nth];
        quality->volume += volumes[nth];
        quality->min_volume = WH_MIN(quality->min_volume, volumes[nth]);
    }
    return WH_OK;
}

static wh_status add_block(wh_blocks *mesh, const wh_block *given, double time)
{
    mesh_block *block = &mesh->blocks[mesh->block_count++];
    block->given = *given;
    block->joined = mesh->block_count - 1;
    block->given.name[sizeof given->name - 1] = '\0';
    block->given.nodes[0] = block->given.nodes[1] = block->given.nodes[2] = NULL;
    const wh_shape shape = wh_array_shape(given->nodes[0]);
    for (int axis = 0; axis < 3; axis++) {
        if (shape.rank != 3 || shape.size[2 - axis] < 2 ||
            !wh_shape_equal(shape, wh_array_shape(given->nodes[axis])))
            return WH_FAIL(
                WH_ERROR_ARGUMENT,
                "block '%s' needs x, y and z of one shape, with 2 or more nodes each way",
                block->given.name);
        if (wh_array_doubles(given->nodes[axis]))
            block->given.nodes[axis] = wh_array_retain(given->nodes[axis]);
        else
            WH_TRY(wh_array_copy(given->nodes[axis], WH_FLOAT64, &block->given.nodes[axis]));
        block->nodes[axis] = wh_array_doubles(block->given.nodes[axis]);
        block->size[axis] = shape.size[2 - axis] - 1;
    }
    if (mesh->layout.planar && block->size[2] != 1)
        return WH_FAIL(WH_ERROR_ARGUMENT, "block '%s' is not planar", block->given.name);
    block->cosine = cos(given->spin * time);
    block->sine = sin(given->spin * time);
    block->first_cell = mesh->cell_count;
    mesh->cell_count += block_cells(block);
    if (mesh->cell_count > WH_MAX_BLOCK_CELLS)
        return WH_FAIL(WH_ERROR_LIMIT, "a mesh has at most %d cells", WH_MAX_BLOCK_CELLS);
    return WH_OK;
}

static wh_status build(const wh_block *blocks, size_t count, const wh_blocks_layout *layout,
                       double time, wh_blocks **result)
{
    WH_OWNED(wh_blocks) mesh = wh_alloc(1, sizeof *mesh);
    if (!mesh)
        return WH_ERROR_MEMORY;
    mesh->references = 1;
    mesh->layout = *layout;
    mesh->blocks = WH_TAKE(&mesh->memory, mesh_block, count);
    WH_TRY(mesh->memory.status);
    for (size_t k = 0; k < count; k++)
        WH_TRY(add_block(mesh, &blocks[k], time));
    WH_SCRATCH(scratch);
    vec3 *centres = WH_TAKE(&scratch, vec3, mesh->cell_count);
    mesh->volume = WH_TAKE(&mesh->memory, float, mesh->cell_count);
    WH_TRY(scratch.status);
    WH_TRY(mesh->memory.status);
    mesh->quality = (wh_blocks_quality){.cells = mesh->cell_count, .min_volume = INFINITY};
    for (size_t k = 0; k < count; k++)
        WH_TRY(measure_cells(mesh, k, centres));
    WH_TRY(blocks_connect(mesh, centres));
    *result = WH_RELEASE(mesh);
    return WH_OK;
}

wh_status wh_blocks_new(const wh_block *blocks, size_t count, const wh_blocks_layout *layout,
                        wh_blocks **mesh)
{
    if (count < 1 || count > WH_MAX_BLOCKS)
        return WH_FAIL(WH_ERROR_LIMIT, "a mesh has from 1 to %d blocks", WH_MAX_BLOCKS);
    if (layout->period_count < 0 || layout->period_count > 3)
        return WH_FAIL(WH_ERROR_ARGUMENT, "a mesh has at most 3 periods");
    return build(blocks, count, layout, 0, mesh);
}

wh_status blocks_at_time(const wh_blocks *mesh, double time, wh_blocks **turned)
{
    WH_SCRATCH(scratch);
    wh_block *blocks = WH_TAKE(&scratch, wh_block, mesh->block_count);
    WH_TRY(scratch.status);
    for (size_t k = 0; k < mesh->block_count; k++)
        blocks[k] = mesh->blocks[k].given;
    return build(blocks, mesh->block_count, &mesh->layout, time, turned);
}

wh_blocks *blocks_retain(wh_blocks *mesh)
{
    mesh->references++;
    return mesh;
}

void wh_blocks_free(wh_blocks *mesh)
{
    if (!mesh || --mesh->references > 0)
        return;
    for (size_t k = 0; k < mesh->block_count; k++)
        for (int axis = 0; axis < 3; axis++)
            wh_array_free(mesh->blocks[k].given.nodes[axis]);
    wh_free(mesh->distortion);
    arena_free(&mesh->memory);
    wh_free(mesh);
}

wh_blocks_quality wh_blocks_report(const wh_blocks *mesh)
{
    return mesh->quality;
}

size_t wh_blocks_patch_size(const wh_blocks *mesh, size_t patch)
{
    if (patch >= mesh->block_count * WH_BLOCK_SIDES)
        return 0;
    return mesh->first_boundary[patch + 1] - mesh->first_boundary[patch];
}
