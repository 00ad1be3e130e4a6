/* Pressure on the grid itself. Each edge between two active nodes asks that the pressure rise along
 * it by the integral of the gradient. The normal equations of that fit are a Laplacian, and are
 * what omnidirectional integration converges to (Zigunov and Charonko 2024). A plane is factored;
 * a volume iterates, with the fast Poisson solver of its box as the preconditioner. */
#include <math.h>
#include <string.h>

#include "field/regions.h"
#include "field/support.h"
#include "solve/conjugate.h"
#include "solve/poisson.h"
#include "solve/sparse.h"
#include "whorl/pressure.h"

enum { MAX_NODES = 1 << 28, MAX_ITERATIONS = 3000 };
static const double TOLERANCE = 1e-9;

typedef enum { HOLE, UNKNOWN, KNOWN } node_role;

struct wh_integrator {
    memory_arena memory;
    wh_grid grid;
    size_t count, region_count;
    unsigned char *role;
    int *region;
    bool *anchored;    /* whether a region has a known node */
    double *weight[3]; /* of the edge to the next node; 0 if there is none */
    double *diagonal;
    bool *inner;       /* whether a node has all its neighbours */
    double spacing[3]; /* the mean */
    sparse_factor *factor;
    poisson_solver *box;
};

WH_OWNABLE(wh_integrator)

static size_t place(const wh_grid *grid, int axis, size_t node)
{
    // NOLINTNEXTLINE(clang-analyzer-core.DivideZero): every axis has at least two nodes
    return node / grid_stride(grid, axis) % grid->size[axis];
}

static double edge_length(const wh_grid *grid, int axis, size_t node)
{
    const double *at = grid->axis[axis] + place(grid, axis, node);
    return at[1] - at[0];
}

static double width(const wh_grid *grid, int axis, size_t node)
{
    const size_t i = place(grid, axis, node);
    const size_t low = i - (i > 0), high = i + (i + 1 < grid->size[axis]);
    return (grid->axis[axis][high] - grid->axis[axis][low]) / (double)(high - low);
}

/* Against that of the mean cell. */
static double volume(const wh_integrator *it, size_t node)
{
    double product = 1;
    for (int axis = 0; axis < it->grid.rank; axis++)
        product *= width(&it->grid, axis, node) / it->spacing[axis];
    return product;
}

static void connect_nodes(wh_integrator *it, int *parent)
{
    const wh_grid *grid = &it->grid;
    for (size_t n = 0; n < it->count; n++)
        parent[n] = (int)n;
    for (int axis = 0; axis < grid->rank; axis++)
        for (size_t n = 0, next = grid_stride(grid, axis); next < it->count; n++, next++) {
            if (place(grid, axis, next) == 0 || it->role[n] == HOLE || it->role[next] == HOLE)
                continue;
            const double weight = volume(it, n) / width(grid, axis, n) / edge_length(grid, axis, n);
            it->weight[axis][n] = weight;
            it->diagonal[n] += weight;
            it->diagonal[next] += weight;
            region_join(parent, (int)n, (int)next);
        }
    for (int n = 0; n < (int)it->count; n++) {
        if (it->role[n] == HOLE)
            continue;
        const int root = region_root(parent, n);
        it->region[n] = root == n ? (int)it->region_count++ : it->region[root];
        it->anchored[it->region[n]] |= it->role[n] == KNOWN;
    }
    for (size_t n = 0; n < it->count; n++) /* holds one node of a region whose level is free */
        if (it->role[n] == UNKNOWN && parent[n] == (int)n && !it->anchored[it->region[n]])
            it->diagonal[n] += 1 / (it->spacing[0] * it->spacing[0]);
}

static bool couples(const wh_integrator *it, int axis, size_t n)
{
    return it->weight[axis][n] > 0 && it->role[n] == UNKNOWN &&
           it->role[n + grid_stride(&it->grid, axis)] == UNKNOWN;
}

static bool is_inner(const wh_integrator *it, size_t n)
{
    bool inner = true;
    for (int axis = 0; axis < it->grid.rank; axis++) {
        const size_t stride = grid_stride(&it->grid, axis);
        inner &= it->weight[axis][n] > 0 && n >= stride && it->weight[axis][n - stride] > 0;
    }
    return inner;
}

static wh_status factor_plane(wh_integrator *it)
{
    WH_OWNED(sparse_entries) entries = NULL;
    WH_TRY(sparse_entries_new(it->count, 3 * it->count, true, &entries));
    for (size_t n = 0; n < it->count; n++) {
        sparse_add(entries, n, n, it->role[n] == UNKNOWN ? it->diagonal[n] : 1);
        for (int axis = 0; axis < 2; axis++)
            if (couples(it, axis, n))
                sparse_add(entries, n + grid_stride(&it->grid, axis), n, -it->weight[axis][n]);
    }
    return sparse_factor_new(entries, NULL, &it->factor);
}

wh_status wh_integrator_new(const wh_grid *grid, const double *active, const double *known,
                            wh_integrator **result)
{
    const size_t count = wh_grid_count(grid);
    if (count > MAX_NODES)
        return WH_FAIL(WH_ERROR_LIMIT, "pressure takes at most %d vectors", MAX_NODES);
    WH_OWNED(wh_integrator) it = wh_alloc(1, sizeof *it);
    if (!it)
        return WH_ERROR_MEMORY;
    poisson_axis axes[3];
    for (int axis = 0; axis < grid->rank; axis++) {
        const size_t size = grid->size[axis];
        if (size < 2)
            return WH_FAIL(WH_ERROR_ARGUMENT, "pressure needs two nodes along %c", 'x' + axis);
        it->spacing[axis] = (grid->axis[axis][size - 1] - grid->axis[axis][0]) / (double)(size - 1);
        it->weight[axis] = WH_TAKE(&it->memory, double, count);
        axes[axis] = (poisson_axis){POISSON_COSINE_CELLS, size, it->spacing[axis], NULL, NULL};
    }
    it->count = count;
    it->role = WH_TAKE(&it->memory, unsigned char, count);
    it->region = WH_TAKE(&it->memory, int, count);
    it->anchored = WH_TAKE(&it->memory, bool, count);
    it->inner = WH_TAKE(&it->memory, bool, count);
    it->diagonal = WH_TAKE(&it->memory, double, count);
    WH_TRY(grid_keep(grid, &it->memory, &it->grid));
    for (size_t n = 0; n < count; n++)
        it->role[n] = !isfinite(active[n]) ? HOLE : known && isfinite(known[n]) ? KNOWN : UNKNOWN;
    WH_SCRATCH(scratch);
    int *parent = WH_TAKE(&scratch, int, count);
    WH_TRY(scratch.status);
    connect_nodes(it, parent);
    for (size_t n = 0; n < count; n++)
        it->inner[n] = is_inner(it, n);
    WH_TRY(grid->rank == 2 ? factor_plane(it) : poisson_solver_new(3, axes, &it->box));
    *result = WH_RELEASE(it);
    return WH_OK;
}

void wh_integrator_free(wh_integrator *it)
{
    if (!it)
        return;
    sparse_factor_free(it->factor);
    poisson_solver_free(it->box);
    arena_free(&it->memory);
    wh_free(it);
}

const wh_grid *wh_integrator_grid(const wh_integrator *it)
{
    return &it->grid;
}

void wh_integrator_regions(const wh_integrator *it, double *labels)
{
    for (size_t n = 0; n < it->count; n++)
        labels[n] = it->role[n] == HOLE ? NAN : (double)it->region[n] + 1;
}

static wh_status apply_laplacian(const void *context, const double *in, double *out)
{
    const wh_integrator *it = context;
    for (size_t n = 0; n < it->count; n++)
        out[n] = it->diagonal[n] * in[n];
    for (int axis = 0; axis < it->grid.rank; axis++)
        for (size_t n = 0, next = grid_stride(&it->grid, axis); next < it->count; n++, next++) {
            out[n] -= it->weight[axis][n] * in[next];
            out[next] -= it->weight[axis][n] * in[n];
        }
    for (size_t n = 0; n < it->count; n++)
        out[n] *= it->role[n] == UNKNOWN;
    return WH_OK;
}

static wh_status solve_box(const void *context, const double *in, double *out)
{
    const wh_integrator *it = context;
    double longest = 0;
    for (int axis = 0; axis < it->grid.rank; axis++)
        longest = fmax(longest, it->spacing[axis] * (double)it->grid.size[axis]);
    memcpy(out, in, it->count * sizeof *out);
    WH_TRY(poisson_solve(it->box, 1 / (longest * longest), out)); /* the shift keeps the mean */
    for (size_t n = 0; n < it->count; n++)
        out[n] *= it->role[n] == UNKNOWN;
    return WH_OK;
}

/* The trapezoidal rule with its end correction, which is of fourth order. */
static void add_rises(const wh_integrator *it, int axis, const double *gradient, double *slopes,
                      double *load)
{
    wh_grid_differentiate(&it->grid, gradient, axis, 2, slopes);
    const size_t size = it->grid.size[axis], stride = grid_stride(&it->grid, axis);
    const double *nodes = it->grid.axis[axis], *weight = it->weight[axis];
    for (size_t line = 0; line < it->count; line += size * stride)
        for (size_t i = 0, n = line; i + 1 < size; i++) {
            const double h = nodes[i + 1] - nodes[i];
            for (size_t next = n + stride, end = next; n < end; n++, next++) {
                const double rise = h / 2 * (gradient[n] + gradient[next]) -
                                    h * h / 12 * (slopes[next] - slopes[n]);
                const double pull = weight[n] == 0 ? 0 : weight[n] * rise;
                load[n] -= pull;
                load[next] += pull;
            }
        }
}

void wh_integrator_rim(const wh_integrator *it, double *rim)
{
    for (size_t n = 0; n < it->count; n++)
        rim[n] = it->role[n] == HOLE || it->inner[n] ? NAN : 0;
}

static void add_known(const wh_integrator *it, const double *known, double *load)
{
    for (int axis = 0; axis < it->grid.rank; axis++)
        for (size_t n = 0, next = grid_stride(&it->grid, axis); next < it->count; n++, next++) {
            load[n] += it->role[next] == KNOWN ? it->weight[axis][n] * known[next] : 0;
            load[next] += it->role[n] == KNOWN ? it->weight[axis][n] * known[n] : 0;
        }
}

static wh_status remove_free_means(const wh_integrator *it, double *values)
{
    WH_SCRATCH(scratch);
    double *sum = WH_TAKE(&scratch, double, it->region_count);
    double *count = WH_TAKE(&scratch, double, it->region_count);
    WH_TRY(scratch.status);
    for (size_t n = 0; n < it->count; n++)
        if (it->role[n] == UNKNOWN) {
            sum[it->region[n]] += values[n];
            count[it->region[n]]++;
        }
    for (size_t n = 0; n < it->count; n++)
        if (it->role[n] == UNKNOWN && !it->anchored[it->region[n]])
            values[n] -= sum[it->region[n]] / count[it->region[n]];
    return WH_OK;
}

wh_status wh_integrator_solve(const wh_integrator *it, const double *const *gradient,
                              const double *source, const double *known, double *pressure)
{
    WH_SCRATCH(scratch);
    double *slopes = WH_TAKE(&scratch, double, it->count);
    WH_TRY(scratch.status);
    memset(pressure, 0, it->count * sizeof *pressure);
    for (int axis = 0; axis < it->grid.rank; axis++)
        add_rises(it, axis, gradient[axis], slopes, pressure);
    for (size_t n = 0; source && n < it->count; n++)
        if (it->inner[n])
            pressure[n] = -volume(it, n) * source[n];
    if (known)
        add_known(it, known, pressure);
    for (size_t n = 0; n < it->count; n++) {
        pressure[n] = it->role[n] == UNKNOWN ? pressure[n] : 0;
        if (!isfinite(pressure[n]) || (it->role[n] == KNOWN && !known))
            return WH_FAIL(WH_ERROR_NUMERIC, "the pressure gradient is not finite at a vector");
    }
    WH_TRY(remove_free_means(it, pressure));
    const conjugate_problem problem = {
        "the pressure", it->count, apply_laplacian, solve_box, it, TOLERANCE, MAX_ITERATIONS};
    WH_TRY(it->factor ? sparse_solve(it->factor, 1, pressure)
                      : conjugate_solve(&problem, pressure));
    WH_TRY(remove_free_means(it, pressure));
    for (size_t n = 0; n < it->count; n++)
        if (it->role[n] != UNKNOWN)
            pressure[n] = known && it->role[n] == KNOWN ? known[n] : NAN;
    return WH_OK;
}
