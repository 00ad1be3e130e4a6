/* The faces of a mesh of blocks: within blocks, between them, and on the boundary. */
#include <stdlib.h>

#include "mesh/blocks.h"

/* Less twist or skewness than this is rounding. */
static const double NO_DISTORTION = 1e-8;

typedef struct {
    wh_blocks *mesh;
    const vec3 *centres;
    size_t count;
    double least_cosine, max_skewness;
    bool distorted;
} face_list;

static wh_status add_face(face_list *list, const joint *link)
{
    wh_blocks *mesh = list->mesh;
    const size_t index = list->count++;
    const bool inner = index < mesh->inner_count;
    const vec3 from = list->centres[link->owner], area = link->shape.area;
    const vec3 to = inner ? list->centres[link->neighbour] : link->shape.centre;
    const vec3 step = vec_sub(vec_sub(to, link->shift), from);
    const vec3 reach = vec_sub(link->shape.centre, from);
    const double depth = vec_dot(area, step), square = vec_dot(area, area);
    if (!(depth > 0))
        return WH_FAIL(WH_ERROR_ARGUMENT, "%s: cells fold over near (%g, %g, %g)",
                       patch_text(mesh, link->patch).text, from.x, from.y, from.z);
    const double share = vec_dot(area, reach) / depth, conductance = square / depth;
    const vec3 twist = vec_step(area, -conductance, step), skew = vec_step(reach, -share, step);
    const double length = vec_length(step), skewness = vec_length(skew) / length;
    const bool twisted = vec_dot(twist, twist) > NO_DISTORTION * NO_DISTORTION * square;
    mesh->area[index] = lanes_of(area);
    mesh->area[index][3] = (float)share;
    mesh->conductance[index] = (float)conductance;
    if (inner)
        mesh->neighbour[index] = link->neighbour;
    mesh->side[index] = (uint8_t)(link->patch % WH_BLOCK_SIDES);
    if (twisted || skewness > NO_DISTORTION) {
        mesh->distortion[index] = (face_distortion){lanes_of(twist), lanes_of(skew)};
        list->distorted = true;
    }
    if (mesh->swept)
        mesh->swept[index] = mesh->blocks[link->patch / WH_BLOCK_SIDES].given.spin *
                             vec_cross(link->shape.centre, area).z;
    list->least_cosine = WH_MIN(list->least_cosine, depth / (length * sqrt(square)));
    list->max_skewness = WH_MAX(list->max_skewness, skewness);
    return WH_OK;
}

/* The faces between a cell and the next along each of its block's axes. */
static wh_status add_inner_faces(face_list *list, size_t index, size_t nth)
{
    const mesh_block *block = &list->mesh->blocks[index];
    const size_t cell = block->first_cell + nth;
    size_t place[3], stride = 1;
    vec3 corners[8], quad[4];
    block_place(block, nth, place);
    block_corners(block, place, corners);
    for (size_t axis = 0; axis < 3; stride *= block->size[axis++]) {
        if (place[axis] + 1 == block->size[axis])
            continue;
        side_corners(block, corners, 2 * axis + 1, quad);
        const joint link = {.owner = (uint32_t)cell,
                            .neighbour = (uint32_t)(cell + stride),
                            .patch = (uint32_t)(index * WH_BLOCK_SIDES + 2 * axis + 1),
                            .shape = polygon_facet(quad, 4)};
        WH_TRY(add_face(list, &link));
    }
    return WH_OK;
}

static int by_number(const void *first, const void *second)
{
    const uint64_t *a = first, *b = second;
    return (*a > *b) - (*a < *b);
}

static wh_status order_boundary(wh_blocks *mesh)
{
    WH_SCRATCH(scratch);
    uint64_t *keys = WH_TAKE(&scratch, uint64_t, mesh->boundary_count + 1);
    WH_TRY(scratch.status);
    for (size_t k = 0; k < mesh->boundary_count; k++)
        keys[k] = (uint64_t)mesh->boundary[k].cell << 32 | k;
    qsort(keys, mesh->boundary_count, sizeof *keys, by_number);
    for (size_t k = 0; k < mesh->boundary_count; k++)
        mesh->boundary_order[k] = (uint32_t)keys[k];
    return WH_OK;
}

size_t blocks_boundary_from(const wh_blocks *mesh, size_t cell)
{
    size_t low = 0, high = mesh->boundary_count;
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (mesh->boundary[mesh->boundary_order[middle]].cell < cell)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static size_t lowest_joined(const wh_blocks *mesh, size_t block)
{
    while (mesh->blocks[block].joined != block)
        block = mesh->blocks[block].joined;
    return block;
}

static void join_blocks(wh_blocks *mesh, const joint *link)
{
    const size_t a = lowest_joined(mesh, link->patch / WH_BLOCK_SIDES);
    const size_t b = lowest_joined(mesh, blocks_holding(mesh, link->neighbour));
    mesh->blocks[WH_MAX(a, b)].joined = WH_MIN(a, b);
}

size_t blocks_first_apart(const wh_blocks *mesh)
{
    for (size_t block = 1; block < mesh->block_count; block++)
        if (mesh->blocks[block].joined == block)
            return block;
    return 0;
}

static wh_status add_boundary_faces(face_list *list, const mesh_rim *rim)
{
    wh_blocks *mesh = list->mesh;
    for (size_t patch = 0; patch < mesh->block_count * WH_BLOCK_SIDES; patch++) {
        for (size_t k = rim->first[patch]; k < rim->first[patch + 1]; k++) {
            const rim_face *face = &rim->faces[k];
            if (face->covered > 0)
                continue;
            mesh->boundary[list->count - mesh->inner_count] =
                (boundary_face){face->cell, face->patch, face->shape.centre};
            WH_TRY(add_face(
                list, &(joint){.owner = face->cell, .patch = face->patch, .shape = face->shape}));
        }
        mesh->first_boundary[patch + 1] = list->count - mesh->inner_count;
    }
    return order_boundary(mesh);
}

static int by_owner(const void *first, const void *second)
{
    const joint *a = first, *b = second;
    if (a->owner != b->owner)
        return a->owner < b->owner ? -1 : 1;
    if (a->neighbour != b->neighbour)
        return a->neighbour < b->neighbour ? -1 : 1;
    return (a->patch > b->patch) - (a->patch < b->patch);
}

static wh_status take_faces(wh_blocks *mesh, const mesh_rim *rim)
{
    bool spins = false;
    mesh->inner_count = (blocks_sides(mesh) * mesh->cell_count - rim->count) / 2 + rim->joint_count;
    for (size_t k = 0; k < rim->count; k++)
        mesh->boundary_count += !(rim->faces[k].covered > 0);
    for (size_t k = 0; k < rim->joint_count; k++) {
        mesh->quality.overlap_faces += rim->joints[k].overlap;
        join_blocks(mesh, &rim->joints[k]);
    }
    for (size_t k = 0; k < mesh->block_count; k++)
        spins = spins || mesh->blocks[k].given.spin != 0;
    const size_t count = mesh->inner_count + mesh->boundary_count;
    mesh->quality.faces = count;
    mesh->quality.matched_faces = rim->joint_count - mesh->quality.overlap_faces;
    mesh->area = WH_TAKE(&mesh->memory, lanes, count);
    mesh->conductance = WH_TAKE(&mesh->memory, float, count);
    mesh->neighbour = WH_TAKE(&mesh->memory, uint32_t, mesh->inner_count + 1);
    mesh->boundary = WH_TAKE(&mesh->memory, boundary_face, mesh->boundary_count + 1);
    mesh->boundary_order = WH_TAKE(&mesh->memory, uint32_t, mesh->boundary_count + 1);
    mesh->side = WH_TAKE(&mesh->memory, uint8_t, count);
    mesh->swept = spins ? WH_TAKE(&mesh->memory, double, count) : NULL;
    mesh->first_face = WH_TAKE(&mesh->memory, uint32_t, mesh->cell_count + 1);
    mesh->first_boundary = WH_TAKE(&mesh->memory, size_t, mesh->block_count * WH_BLOCK_SIDES + 1);
    /* Its pages cost nothing until they are written. */
    mesh->distortion = wh_alloc(count, sizeof *mesh->distortion);
    return mesh->distortion ? mesh->memory.status : WH_ERROR_MEMORY;
}

/* Each cell's faces within its block come first, then its joints. */
static void count_faces(wh_blocks *mesh, const mesh_rim *rim)
{
    size_t next = 0, cell = 0, count = 0;
    for (const mesh_block *block = mesh->blocks; cell < mesh->cell_count; block++)
        for (size_t k = 1; k <= block->size[2]; k++)
            for (size_t j = 1; j <= block->size[1]; j++)
                for (size_t i = 1; i <= block->size[0]; i++) {
                    count +=
                        (size_t)(i < block->size[0]) + (j < block->size[1]) + (k < block->size[2]);
                    for (; next < rim->joint_count && rim->joints[next].owner == cell; next++)
                        count++;
                    mesh->first_face[++cell] = (uint32_t)count;
                }
}

static wh_status add_block_faces(face_list *list, size_t index)
{
    const mesh_block *block = &list->mesh->blocks[index];
    const size_t cells = block_cells(block);
    double least = list->least_cosine, most = list->max_skewness;
    bool distorted = list->distorted;
    size_t wrong = SIZE_MAX;
#pragma omp parallel for num_threads(loop_threads()) if (cells > BLOCK_CELLS_TO_SHARE) \
    reduction(min                                                                      \
              : least, wrong) reduction(max                                            \
                                        : most) reduction(||                           \
                                                          : distorted)
    for (size_t nth = 0; nth < cells; nth++) {
        face_list own = {list->mesh, list->centres, list->mesh->first_face[block->first_cell + nth],
                         least,      most,          distorted};
        if (add_inner_faces(&own, index, nth) != WH_OK)
            wrong = WH_MIN(wrong, nth);
        least = own.least_cosine;
        most = own.max_skewness;
        distorted = own.distorted;
    }
    *list = (face_list){list->mesh, list->centres, 0, least, most, distorted};
    if (wrong == SIZE_MAX)
        return WH_OK;
    return add_inner_faces(list, index, wrong); /* again, for the message on this thread */
}

static wh_status add_joints(face_list *list, const mesh_rim *rim)
{
    for (size_t first = 0, end = 0; first < rim->joint_count; first = end) {
        const uint32_t owner = rim->joints[first].owner;
        while (end < rim->joint_count && rim->joints[end].owner == owner)
            end++;
        list->count = list->mesh->first_face[owner + 1] - (end - first);
        for (size_t k = first; k < end; k++)
            WH_TRY(add_face(list, &rim->joints[k]));
    }
    list->count = list->mesh->inner_count;
    return WH_OK;
}

wh_status blocks_connect(wh_blocks *mesh, const vec3 *centres)
{
    WH_SCRATCH(scratch);
    mesh_rim rim = {0};
    WH_TRY(blocks_join(mesh, &scratch, &rim));
    WH_TRY(take_faces(mesh, &rim));
    if (rim.joint_count > 0)
        qsort(rim.joints, rim.joint_count, sizeof *rim.joints, by_owner);
    count_faces(mesh, &rim);
    face_list list = {.mesh = mesh, .centres = centres, .least_cosine = 1};
    for (size_t index = 0; index < mesh->block_count; index++)
        WH_TRY(add_block_faces(&list, index));
    WH_TRY(add_joints(&list, &rim));
    WH_TRY(add_boundary_faces(&list, &rim));
    if (!list.distorted)
        wh_free(WH_RELEASE(mesh->distortion));
    mesh->quality.max_skewness = list.max_skewness;
    mesh->quality.max_angle = acos(list.least_cosine) * 180 / M_PI;
    return WH_OK;
}
