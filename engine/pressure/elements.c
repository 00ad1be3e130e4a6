/* Pressure by finite elements: the set-up, and the way from the grid and back. */
#include "pressure/elements.h"

#include <math.h>

WH_SCHEMA(elements, WH_NUMBER(wh_elements_options, nu, 0, 0, INFINITY, "the kinematic viscosity"),
          WH_NUMBER(wh_elements_options, step, 0, 0, INFINITY,
                    "of an implicit time term; 0 makes the term explicit"),
          WH_BOOLEAN(wh_elements_options, no_slip, true, "the fluid rests on the outlines"),
          WH_BOOLEAN(wh_elements_options, project, false, "makes the velocity divergence-free"),
          WH_BOOLEAN(wh_elements_options, store, false,
                     "stores the influence matrix, which takes long and makes each frame quick"))

WH_OWNABLE(wh_elements)

enum { MOST_ROUNDED = 1 << 19 }; /* vertices; beyond, memory counts for more than time */
static const wh_wall_motion AT_REST;

static wh_status find_boundary(wh_elements *fem)
{
    const wh_triangles *mesh = fem->mesh;
    WH_SCRATCH(scratch);
    double *length = WH_TAKE(&scratch, double, fem->vertex_count);
    WH_TRY(scratch.status);
    for (size_t v = 0; v < fem->vertex_count; v++)
        fem->rim_count += mesh->vertices[v].boundary;
    fem->on_boundary = WH_TAKE(&fem->memory, bool, fem->node_count);
    fem->on_body = WH_TAKE(&fem->memory, bool, fem->node_count);
    fem->rim = WH_TAKE(&fem->memory, int, fem->rim_count);
    fem->rim_length = WH_TAKE(&fem->memory, double, fem->rim_count);
    WH_TRY(fem->memory.status);
    for (size_t e = 0; e < mesh->edge_count; e++) {
        const mesh_edge *edge = &mesh->edges[e];
        const mesh_vertex *a = &mesh->vertices[edge->end[0]], *b = &mesh->vertices[edge->end[1]];
        fem->on_boundary[fem->vertex_count + e] = edge->boundary;
        fem->on_body[fem->vertex_count + e] = edge->boundary && a->body && a->body == b->body;
        for (int k = 0; k < 2 && edge->boundary; k++)
            length[edge->end[k]] += hypot(a->at[0] - b->at[0], a->at[1] - b->at[1]) / 2;
    }
    for (size_t v = 0, r = 0; v < fem->vertex_count; v++) {
        fem->on_boundary[v] = mesh->vertices[v].boundary;
        fem->on_body[v] = mesh->vertices[v].body > 0;
        if (fem->on_boundary[v]) {
            fem->rim[r] = (int)v;
            fem->rim_length[r++] = length[v];
        }
    }
    return WH_OK;
}

wh_status wh_elements_new(const wh_triangles *mesh, const wh_elements_options *options,
                          wh_elements **result)
{
    WH_TRY(wh_options_check(&wh_elements_schema, options));
    WH_OWNED(wh_elements) fem = wh_alloc(1, sizeof *fem);
    if (!fem)
        return WH_ERROR_MEMORY;
    const bool implicit = options->step > 0;
    fem->mesh = mesh;
    fem->options = *options;
    fem->vertex_count = mesh->vertex_count;
    fem->node_count = mesh->vertex_count + mesh->edge_count;
    fem->inertia = implicit ? 1 / options->step : 0;
    fem->friction = implicit ? options->nu : 1;
    fem->scale = implicit ? 1 : options->nu;
    WH_TRY(find_boundary(fem));
    WH_TRY(assemble_velocity(fem)); /* first, for it needs the most memory while it is factored */
    WH_TRY(assemble_pressure(fem));
    WH_TRY(sampler_build(fem));
    if (options->store)
        WH_TRY(influence_store(fem));
    if (!fem->influence && fem->vertex_count <= MOST_ROUNDED) /* it only weighs the residuals */
        WH_TRY(sparse_factor_round(fem->velocity));
    *result = WH_RELEASE(fem);
    return WH_OK;
}

void wh_elements_free(wh_elements *fem)
{
    if (!fem)
        return;
    sparse_factor_free(fem->velocity);
    sparse_factor_free(fem->dirichlet);
    sparse_factor_free(fem->neumann);
    arena_free(&fem->memory);
    wh_free(fem);
}

const wh_grid *wh_elements_grid(const wh_elements *fem)
{
    return &fem->mesh->grid;
}

size_t wh_elements_size(const wh_elements *fem)
{
    return fem->vertex_count;
}

void wh_elements_regions(const wh_elements *fem, double *labels)
{
    const size_t count = wh_grid_count(&fem->mesh->grid);
    for (size_t n = 0; n < count; n++)
        labels[n] = NAN;
    for (size_t v = 0; v < fem->vertex_count; v++)
        labels[fem->mesh->vertices[v].node] = fem->mesh->vertices[v].region + 1;
}

static wh_status sample_vector(const wh_elements *fem, const double *const *on_grid, double *vector)
{
    for (size_t c = 0; c < 2 && on_grid[c]; c++)
        WH_TRY(sampler_apply(fem, on_grid[c], vector + c * fem->node_count));
    return WH_OK;
}

static double on_wall(const wh_elements *fem, const double *at_vertices, size_t node)
{
    if (!at_vertices || node < fem->vertex_count)
        return at_vertices ? at_vertices[node] : 0;
    const int *end = fem->mesh->edges[node - fem->vertex_count].end;
    return (at_vertices[end[0]] + at_vertices[end[1]]) / 2;
}

/* A velocity or its rate, either of which is the wall's on a wall and has no divergence. */
static wh_status sample_motion(const wh_elements *fem, const double *const *on_grid,
                               const double *const *walls, bool project, double *vector)
{
    WH_TRY(sample_vector(fem, on_grid, vector));
    for (size_t n = 0; n < fem->node_count; n++)
        for (size_t c = 0; c < 2 && fem->options.no_slip && fem->on_body[n]; c++)
            vector[c * fem->node_count + n] = on_wall(fem, walls[c], n);
    return project && on_grid[0] ? project_velocity(fem, vector) : WH_OK;
}

wh_status wh_elements_solve(const wh_elements *fem, const wh_plane_flow *flow, double *at_vertices,
                            double *on_grid)
{
    return wh_elements_solve_moving(fem, flow, NULL, at_vertices, on_grid);
}

wh_status wh_elements_solve_moving(const wh_elements *fem, const wh_plane_flow *flow,
                                   const wh_wall_motion *walls, double *at_vertices,
                                   double *on_grid)
{
    walls = walls ? walls : &AT_REST;
    const size_t length = 2 * fem->node_count;
    WH_SCRATCH(scratch);
    double *velocity = WH_TAKE(&scratch, double, length);
    double *forcing = WH_TAKE(&scratch, double, length);
    double *momentum = WH_TAKE(&scratch, double, length);
    WH_TRY(scratch.status);
    WH_TRY(sample_motion(fem, flow->velocity, walls->velocity, fem->options.project, velocity));
    WH_TRY(sample_motion(fem, flow->rate, walls->rate, fem->options.project, momentum));
    WH_TRY(sample_vector(fem, flow->force, forcing));
    for (size_t n = 0; n < length; n++) {
        forcing[n] -= momentum[n];
        momentum[n] = 0;
    }
    for (size_t v = 0; v < fem->vertex_count; v++)
        at_vertices[v] = 0;
    assemble_loads(fem, velocity, forcing, flow->convection, momentum, at_vertices);
    WH_TRY(uncoupled_solve(fem, velocity, momentum, at_vertices));
    triangles_to_grid(fem->mesh, at_vertices, on_grid);
    return WH_OK;
}

wh_status wh_elements_project(const wh_elements *fem, const double *const *velocity,
                              double *const *projected)
{
    WH_SCRATCH(scratch);
    double *vector = WH_TAKE(&scratch, double, 2 * fem->node_count);
    WH_TRY(scratch.status);
    WH_TRY(sample_motion(fem, velocity, AT_REST.velocity, true, vector));
    for (size_t c = 0; c < 2; c++)
        triangles_to_grid(fem->mesh, vector + c * fem->node_count, projected[c]);
    return WH_OK;
}
