/* Triangle meshes, cut from a plane grid, and body-fitted meshes of blocks. */
#ifndef WHORL_MESH_H
#define WHORL_MESH_H

#include "whorl/field.h"

#ifdef __cplusplus
extern "C" {
#endif

/* A closed polygon, in either sense. */
typedef struct {
    size_t count;
    const double *points; /* x, y, x, y, ... */
} wh_outline;

/* Sets `mask` to 1 inside the outline, and at the nearer end of each grid edge that passes through
 * it, so that a body thinner than a cell still parts its two sides. Gives 0 if it misses the grid.
 */
size_t wh_outline_cover(const wh_outline *outline, const wh_grid *grid, double *mask);

typedef struct {
    double reach;
    int smoothing;
} wh_triangles_options;

wh_triangles_options wh_triangles_defaults(void);
extern const wh_schema wh_triangles_schema;

typedef struct wh_triangles wh_triangles;

/* Meshes the nodes at which `values` is finite and that no body covers. Triangles without an inner
 * vertex are left out. The rim of a hole goes to the outline of a body near it, or is smoothed. */
wh_status wh_triangles_new(const wh_grid *grid, const double *values, const wh_outline *bodies,
                           size_t body_count, const wh_triangles_options *options,
                           wh_triangles **mesh);
void wh_triangles_free(wh_triangles *mesh);
/* Columns x, y, region (from 1), boundary (0 or 1) and body (from 1 on an outline, else 0). */
wh_status wh_triangles_vertices(const wh_triangles *mesh, wh_table **vertices);
/* Rows of three vertices, counted from 1, anticlockwise with y up. */
wh_status wh_triangles_corners(const wh_triangles *mesh, wh_array **corners);

/* ---- Blocks of hexahedra. The sides of a block are west and east (along i), south and north (j),
 * bottom and top (k). Sides that touch are joined; what is left of each side is a patch, with the
 * number 6 * block + side. Cells are counted block by block, with i fastest. */

enum { WH_BLOCK_SIDES = 6, WH_MAX_BLOCKS = 4096, WH_MAX_BLOCK_CELLS = 200000000 };

typedef struct {
    char name[64];
    wh_array *nodes[3];          /* x, y and z: doubles of shape (k, j, i) */
    bool closed[WH_BLOCK_SIDES]; /* never joined, as the two sides of a thin plate */
    double spin;                 /* radians per unit of time, about the z axis */
} wh_block;

typedef struct {
    bool planar; /* one cell along z, without bottom and top */
    int period_count;
    double periods[3][3]; /* shifts that carry one side onto another */
} wh_blocks_layout;

typedef struct {
    size_t cells, faces, matched_faces, overlap_faces;
    double volume, min_volume, max_aspect, max_skewness;
    double max_angle; /* degrees between a face's normal and the line through its cells */
} wh_blocks_quality;

typedef struct wh_blocks wh_blocks;

/* The nodes are shared, and must not change afterwards. */
wh_status wh_blocks_new(const wh_block *blocks, size_t count, const wh_blocks_layout *layout,
                        wh_blocks **mesh);
void wh_blocks_free(wh_blocks *mesh);
wh_blocks_quality wh_blocks_report(const wh_blocks *mesh);
/* The count of faces; 0 for a patch that there is not. */
size_t wh_blocks_patch_size(const wh_blocks *mesh, size_t patch);

#ifdef __cplusplus
}
#endif

#endif
