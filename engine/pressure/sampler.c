/* From the grid to the velocity nodes, by cubics: linear interpolation would cost an order. */
#include <math.h>

#include "pressure/elements.h"
#include "pressure/fit.h"
#include "solve/dense.h"

enum { LINE = 4 };

/* The cubic through four nodes in line with an edge, if they exist, evenly spaced. */
static bool along_edge(const wh_triangles *mesh, const mesh_vertex *a, const mesh_vertex *b,
                       fit_stencil *stencil)
{
    static const int starts[] = {-1, 0, -2};
    static const double sixteenths[][LINE] = {{-1, 9, 9, -1}, {5, 15, -5, 1}, {1, -5, 15, 5}};
    const int nx = (int)mesh->grid.size[0], ny = (int)mesh->grid.size[1];
    const int di = b->node % nx - a->node % nx, dj = b->node / nx - a->node / nx;
    const double dx = b->at[0] - a->at[0], dy = b->at[1] - a->at[1];
    const double slack = 1e-3 * (fabs(dx) + fabs(dy)); /* for coordinates rounded in text */
    for (size_t s = 0; s < WH_COUNT(starts); s++) {
        stencil->count = 0;
        for (int k = starts[s]; k < starts[s] + LINE; k++) {
            const int i = a->node % nx + k * di, j = a->node / nx + k * dj;
            if (i < 0 || j < 0 || i >= nx || j >= ny || isnan(mesh->holes[j * nx + i]) ||
                fabs(mesh->grid.axis[0][i] - a->at[0] - k * dx) > slack ||
                fabs(mesh->grid.axis[1][j] - a->at[1] - k * dy) > slack)
                break;
            stencil->weight[stencil->count] = sixteenths[s][stencil->count] / 16;
            stencil->node[stencil->count++] = (size_t)j * (size_t)nx + (size_t)i;
        }
        if (stencil->count == LINE)
            return true;
    }
    return false;
}

static void stencil_of(const wh_triangles *mesh, size_t node, fit_stencil *stencil)
{
    const bool is_vertex = node < mesh->vertex_count;
    const int *ends = is_vertex ? NULL : mesh->edges[node - mesh->vertex_count].end;
    const mesh_vertex *a = &mesh->vertices[ends ? (size_t)ends[0] : node];
    const mesh_vertex *b = ends ? &mesh->vertices[ends[1]] : a;
    if (is_vertex && !a->moved) {
        stencil->count = 1;
        stencil->node[0] = (size_t)a->node;
        stencil->weight[0] = 1;
    } else if (a->moved || b->moved || !along_edge(mesh, a, b, stencil)) {
        const double middle[] = {(a->at[0] + b->at[0]) / 2, (a->at[1] + b->at[1]) / 2};
        fit_weights(&mesh->grid, mesh->holes, (size_t)a->node, middle, stencil);
    }
}

wh_status sampler_build(wh_elements *fem)
{
    WH_TRY(blas_reserve());
    node_sampler *sampler = &fem->sampler;
    fit_stencil stencil;
    sampler->first = WH_TAKE(&fem->memory, size_t, fem->node_count + 1);
    WH_TRY(fem->memory.status);
    for (size_t n = 0; n < fem->node_count; n++) {
        stencil_of(fem->mesh, n, &stencil);
        sampler->first[n + 1] = sampler->first[n] + stencil.count;
    }
    sampler->node = WH_TAKE(&fem->memory, int, sampler->first[fem->node_count]);
    sampler->weight = WH_TAKE(&fem->memory, double, sampler->first[fem->node_count]);
    WH_TRY(fem->memory.status);
    for (size_t n = 0; n < fem->node_count; n++) {
        stencil_of(fem->mesh, n, &stencil);
        for (size_t k = 0; k < stencil.count; k++) {
            sampler->node[sampler->first[n] + k] = (int)stencil.node[k];
            sampler->weight[sampler->first[n] + k] = stencil.weight[k];
        }
    }
    return wh_interrupt_check();
}

wh_status sampler_apply(const wh_elements *fem, const double *on_grid, double *at_nodes)
{
    const node_sampler *sampler = &fem->sampler;
    for (size_t n = 0; n < fem->node_count; n++) {
        double sum = 0;
        for (size_t k = sampler->first[n]; k < sampler->first[n + 1]; k++)
            sum += sampler->weight[k] * on_grid[sampler->node[k]];
        if (!isfinite(sum))
            return WH_FAIL(WH_ERROR_ARGUMENT, "the flow has a gap where the mesh has none");
        at_nodes[n] = sum;
    }
    return WH_OK;
}
