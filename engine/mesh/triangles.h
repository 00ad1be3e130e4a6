/* The inside of a triangle mesh. Each vertex comes from a grid node, and each triangle from a cell,
 * which has the index of its first node. */
#ifndef WHORL_MESH_TRIANGLES_H
#define WHORL_MESH_TRIANGLES_H

#include "field/support.h"
#include "whorl/mesh.h"

typedef struct {
    double at[2];
    int node, region;
    int body; /* from 1, if it lies on an outline */
    bool boundary, moved;
} mesh_vertex;

typedef struct {
    int end[2];
    bool boundary;
} mesh_edge;

typedef struct {
    int vertex[3], edge[3]; /* edge k faces vertex k */
} mesh_triangle;

struct wh_triangles {
    memory_arena memory;
    wh_grid grid;
    double *holes; /* on the grid: NaN where there is no fluid or no value, else 0 */
    size_t vertex_count, edge_count, triangle_count, region_count;
    mesh_vertex *vertices;
    mesh_edge *edges;
    mesh_triangle *triangles;
    int *first_in_cell; /* its triangles end where those of the next cell begin */
};

WH_OWNABLE(wh_triangles)

/* Twice the signed area of three points. */
static inline double twice_area(const double *a, const double *b, const double *c)
{
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);
}

static inline void plane_point(const wh_grid *grid, size_t node, double point[2])
{
    point[0] = grid->axis[0][node % grid->size[0]];
    point[1] = grid->axis[1][node / grid->size[0]];
}

/* The distance to the outline, and its nearest point. */
double outline_nearest(const wh_outline *outline, const double *point, double nearest[2]);
/* From each point to the outline, negative inside. */
void outline_distances(const wh_outline *outline, size_t count, const double *x, const double *y,
                       double *distances);
wh_status triangles_fit_rims(wh_triangles *mesh, const wh_outline *bodies, size_t body_count,
                             const wh_triangles_options *options);
/* From values at the vertices to the grid, which is NaN off the mesh. */
void triangles_to_grid(const wh_triangles *mesh, const double *at_vertices, double *at_nodes);

#endif
