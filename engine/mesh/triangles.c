/* Cuts triangles from a grid (Montagnani and Zagaglia 2013, section 3.1). */
#include "mesh/triangles.h"

#include <math.h>
#include <string.h>

#include "field/regions.h"

enum { MAX_NODES = 1 << 25 };

WH_SCHEMA(triangles,
          WH_NUMBER(wh_triangles_options, reach, 2, 0, 20,
                    "cells within which the edge of a hole is moved to a body's outline"),
          WH_INTEGER(wh_triangles_options, smoothing, 2, 0, 100,
                     "passes that smooth the edges without an outline"))

/* While the mesh is cut, a triangle is a cell less one corner. Corners count anticlockwise from
 * the cell's first node, and bit k of a cell says that it holds the triangle without corner k. */
enum { RISING_DIAGONAL = 1 << 1 | 1 << 3, FALLING_DIAGONAL = 1 << 0 | 1 << 2 };

typedef struct {
    wh_triangles *mesh;
    size_t width, count;
    unsigned char *cells;
    unsigned char *octants; /* of the full turn round each node, that triangles fill */
} cutting;

static size_t corner_node(const cutting *cut, size_t cell, int corner)
{
    corner %= 4;
    return cell + (corner == 1 || corner == 2) + (corner >= 2 ? cut->width : 0);
}

static void count_octants(const cutting *cut)
{
    memset(cut->octants, 0, cut->count);
    for (size_t cell = 0; cell < cut->count; cell++)
        for (int absent = 0; absent < 4; absent++)
            for (int k = 1; k <= 3 && cut->cells[cell] >> absent & 1; k++) {
                unsigned char *octants = &cut->octants[corner_node(cut, cell, absent + k)];
                *octants = (unsigned char)(*octants + (k == 2 ? 2 : 1));
            }
}

/* The triangles of a cell that have an inner vertex, which P2/P1 elements need to be stable. */
static unsigned char anchored(const cutting *cut, size_t cell, unsigned triangles)
{
    unsigned kept = 0;
    for (int absent = 0; absent < 4; absent++)
        for (int k = 1; k <= 3 && triangles >> absent & 1; k++)
            kept |= (unsigned)(cut->octants[corner_node(cut, cell, absent + k)] == 8) << absent;
    return (unsigned char)kept;
}

static void choose_triangles(const cutting *cut)
{
    for (size_t cell = 0; cell + cut->width + 1 < cut->count; cell++) {
        unsigned absent = 0;
        for (int corner = 0; corner < 4; corner++)
            absent |= (unsigned)!!isnan(cut->mesh->holes[corner_node(cut, cell, corner)]) << corner;
        if (cell % cut->width + 1 < cut->width && __builtin_popcount(absent) < 2)
            cut->cells[cell] = (unsigned char)(absent ? absent : RISING_DIAGONAL);
    }
    count_octants(cut);
    for (size_t cell = 0; cell < cut->count; cell++) {
        const bool is_whole = cut->cells[cell] == RISING_DIAGONAL;
        cut->cells[cell] = anchored(cut, cell, cut->cells[cell]);
        if (is_whole && cut->cells[cell] != RISING_DIAGONAL)
            cut->cells[cell] = anchored(cut, cell, FALLING_DIAGONAL);
    }
    count_octants(cut);
}

/* Each node owns the edge along x, the edge along y, and the diagonal of its cell. */
static size_t edge_slot(const cutting *cut, size_t cell, size_t a, size_t b)
{
    if (a / cut->width == b / cut->width)
        return 3 * WH_MIN(a, b);
    return a % cut->width == b % cut->width ? 3 * WH_MIN(a, b) + 1 : 3 * cell + 2;
}

/* `edge_at` counts from 1. */
static void add_triangle(const cutting *cut, size_t cell, int absent, const int *vertex_at,
                         int *edge_at)
{
    wh_triangles *mesh = cut->mesh;
    mesh_triangle *triangle = &mesh->triangles[mesh->triangle_count++];
    for (int k = 0; k < 3; k++) {
        const size_t a = corner_node(cut, cell, absent + 1 + (k + 1) % 3);
        const size_t b = corner_node(cut, cell, absent + 1 + (k + 2) % 3);
        int *edge = &edge_at[edge_slot(cut, cell, a, b)];
        const bool is_new = *edge == 0;
        if (is_new)
            *edge = (int)++mesh->edge_count;
        mesh->edges[*edge - 1] = (mesh_edge){{vertex_at[a], vertex_at[b]}, .boundary = is_new};
        triangle->vertex[k] = vertex_at[corner_node(cut, cell, absent + 1 + k)];
        triangle->edge[k] = *edge - 1;
    }
}

static void label_regions(wh_triangles *mesh, int *parent)
{
    for (size_t v = 0; v < mesh->vertex_count; v++)
        parent[v] = (int)v;
    for (size_t e = 0; e < mesh->edge_count; e++)
        region_join(parent, mesh->edges[e].end[0], mesh->edges[e].end[1]);
    for (int v = 0; v < (int)mesh->vertex_count; v++) {
        const int root = region_root(parent, v);
        mesh->vertices[v].region =
            root == v ? (int)mesh->region_count++ : mesh->vertices[root].region;
    }
}

static wh_status cut_cells(wh_triangles *mesh)
{
    WH_SCRATCH(scratch);
    const size_t count = wh_grid_count(&mesh->grid);
    const cutting cut = {mesh, mesh->grid.size[0], count, WH_TAKE(&scratch, unsigned char, count),
                         WH_TAKE(&scratch, unsigned char, count)};
    int *vertex_at = WH_TAKE(&scratch, int, count), *edge_at = WH_TAKE(&scratch, int, 3 * count);
    WH_TRY(scratch.status);
    choose_triangles(&cut);
    for (size_t node = 0; node < count; node++)
        if (cut.octants[node] > 0) {
            vertex_at[node] = (int)mesh->vertex_count;
            mesh_vertex *vertex = &mesh->vertices[mesh->vertex_count++];
            *vertex = (mesh_vertex){.node = (int)node, .boundary = cut.octants[node] < 8};
            plane_point(&mesh->grid, node, vertex->at);
        }
    for (size_t cell = 0; cell < count; cell++) {
        for (int absent = 0; absent < 4; absent++)
            if (cut.cells[cell] >> absent & 1)
                add_triangle(&cut, cell, absent, vertex_at, edge_at);
        mesh->first_in_cell[cell + 1] = (int)mesh->triangle_count;
    }
    if (mesh->triangle_count == 0)
        return WH_FAIL(WH_ERROR_ARGUMENT,
                       "there is nothing to mesh: no vector has four neighbours");
    label_regions(mesh, vertex_at);
    return WH_OK;
}

wh_status wh_triangles_new(const wh_grid *grid, const double *values, const wh_outline *bodies,
                           size_t body_count, const wh_triangles_options *options,
                           wh_triangles **result)
{
    WH_TRY(wh_options_check(&wh_triangles_schema, options));
    const size_t count = wh_grid_count(grid);
    if (grid->rank != 2)
        return WH_FAIL(WH_ERROR_ARGUMENT, "triangles need a plane, not a volume");
    if (count > MAX_NODES)
        return WH_FAIL(WH_ERROR_LIMIT, "a triangle mesh has at most %d vertices", MAX_NODES);
    WH_OWNED(wh_triangles) mesh = wh_alloc(1, sizeof *mesh);
    if (!mesh)
        return WH_ERROR_MEMORY;
    mesh->holes = WH_TAKE(&mesh->memory, double, count);
    mesh->vertices = WH_TAKE(&mesh->memory, mesh_vertex, count);
    mesh->edges = WH_TAKE(&mesh->memory, mesh_edge, 3 * count);
    mesh->triangles = WH_TAKE(&mesh->memory, mesh_triangle, 2 * count);
    mesh->first_in_cell = WH_TAKE(&mesh->memory, int, count + 1);
    WH_TRY(grid_keep(grid, &mesh->memory, &mesh->grid));
    for (size_t b = 0; b < body_count; b++)
        if (wh_outline_cover(&bodies[b], grid, mesh->holes) == 0)
            return WH_FAIL(WH_ERROR_ARGUMENT, "body %zu lies outside the field", b + 1);
    for (size_t n = 0; n < count; n++)
        mesh->holes[n] = mesh->holes[n] == 0 && isfinite(values[n]) ? 0 : NAN;
    WH_TRY(cut_cells(mesh));
    WH_TRY(triangles_fit_rims(mesh, bodies, body_count, options));
    *result = WH_RELEASE(mesh);
    return WH_OK;
}

void wh_triangles_free(wh_triangles *mesh)
{
    if (mesh)
        arena_free(&mesh->memory);
    wh_free(mesh);
}

wh_status wh_triangles_vertices(const wh_triangles *mesh, wh_table **result)
{
    static const char *const names[] = {"x", "y", "region", "boundary", "body"};
    WH_OWNED(wh_table) table = NULL;
    WH_TRY(wh_table_new(mesh->vertex_count, &table));
    for (size_t c = 0; c < WH_COUNT(names); c++) {
        double *column;
        WH_TRY(wh_table_add(table, names[c], "", &column));
        for (size_t v = 0; v < mesh->vertex_count; v++) {
            const mesh_vertex *it = &mesh->vertices[v];
            column[v] = (double[]){it->at[0], it->at[1], it->region + 1, it->boundary, it->body}[c];
        }
    }
    *result = WH_RELEASE(table);
    return WH_OK;
}

wh_status wh_triangles_corners(const wh_triangles *mesh, wh_array **corners)
{
    WH_TRY(wh_array_new(WH_FLOAT64, (wh_shape){2, {mesh->triangle_count, 3}}, corners));
    for (size_t t = 0; t < mesh->triangle_count; t++)
        for (size_t k = 0; k < 3; k++)
            wh_array_set(*corners, 3 * t + k, mesh->triangles[t].vertex[k] + 1);
    return WH_OK;
}
