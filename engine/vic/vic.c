/* The vortex-in-cell solver (Schneiders 2014, chapter 5). */
#include <math.h>

#include "field/support.h"
#include "vic/state.h"

enum { MAX_NODES = 1 << 28, LIFTED_LAYERS = 8 };

WH_SCHEMA(vic, WH_CHOICE(wh_vic_options, scheme, WH_VIC_MIDPOINT, "midpoint|euler",
                         "of the time step: of second order, or of first as in the thesis"))

WH_OWNABLE(wh_vic)

/* Along each axis the Laplacian is Numerov's, D / (1 + h^2 D / 12) with D the second difference. */
static wh_status build_poisson(wh_vic *vic)
{
    WH_SCRATCH(scratch);
    poisson_axis axes[3];
    for (int axis = 0; axis < vic->grid.rank; axis++) {
        const size_t size = vic->grid.size[axis] - 2;
        const double h = 1 / vic->per_length[axis];
        double *stiffness = WH_TAKE(&scratch, double, size);
        WH_TRY(scratch.status);
        for (size_t mode = 0; mode < size; mode++) {
            const double second = 2 - 2 * cos(poisson_angle(POISSON_SINE_NODES, size, mode));
            stiffness[mode] = second / (1 - second / 12) / (h * h);
        }
        axes[axis] = (poisson_axis){POISSON_SINE_NODES, size, h, stiffness, NULL};
    }
    return poisson_solver_new(vic->grid.rank, axes, &vic->poisson);
}

wh_status wh_vic_new(const wh_grid *grid, const wh_vic_options *options, wh_vic **result)
{
    WH_TRY(wh_options_check(&wh_vic_schema, options));
    if (wh_grid_count(grid) > MAX_NODES)
        return WH_FAIL(WH_ERROR_LIMIT, "vortex-in-cell takes at most %d vectors", MAX_NODES);
    WH_OWNED(wh_vic) vic = wh_alloc(1, sizeof *vic);
    if (!vic)
        return WH_ERROR_MEMORY;
    vic->options = *options;
    vic->count = wh_grid_count(grid);
    vic->duration = 1;
    size_t padded = 1;
    for (int axis = 0; axis < 3; axis++) {
        double spacing = INFINITY;
        if (axis < grid->rank && grid->size[axis] < 4)
            return WH_FAIL(WH_ERROR_ARGUMENT, "vortex-in-cell needs 4 vectors along %c",
                           'x' + axis);
        if (axis < grid->rank)
            WH_TRY(wh_grid_spacing(grid, axis, &spacing));
        vic->per_length[axis] = 1 / spacing;
        vic->size[axis] = (int)grid->size[axis];
        vic->stride[axis] = grid_stride(grid, axis);
        vic->margin[axis] = axis < grid->rank ? MARGIN : 0;
        vic->unknowns[axis] = WH_TAKE(&vic->memory, double, vic->count);
        padded *= grid->size[axis] + 2 * (size_t)vic->margin[axis];
    }
    f64x4 **vectors[] = {&vic->frames[0].velocity,
                         &vic->frames[0].vorticity,
                         &vic->frames[1].velocity,
                         &vic->frames[1].vorticity,
                         &vic->now.velocity,
                         &vic->now.vorticity,
                         &vic->carrier,
                         &vic->stretching,
                         &vic->shift,
                         &vic->strength,
                         &vic->first_strength};
    for (size_t k = 0; k < WH_COUNT(vectors); k++)
        *vectors[k] = WH_TAKE(&vic->memory, f64x4, vic->count);
    vic->padded = WH_TAKE(&vic->memory, f64x4, padded);
    WH_TRY(grid_keep(grid, &vic->memory, &vic->grid));
    WH_TRY(build_poisson(vic));
    *result = WH_RELEASE(vic);
    return WH_OK;
}

void wh_vic_free(wh_vic *vic)
{
    if (!vic)
        return;
    poisson_solver_free(vic->poisson);
    arena_free(&vic->memory);
    wh_free(vic);
}

const wh_grid *wh_vic_grid(const wh_vic *vic)
{
    return &vic->grid;
}

static void interleave(const wh_vic *vic, const double *const *components, int count, f64x4 *vector)
{
    for (size_t n = 0; n < vic->count; n++)
        vector[n] = (f64x4){components[0][n], components[1][n], count > 2 ? components[2][n] : 0};
}

void wh_vic_set_frames(wh_vic *vic, const double *const *before, const double *const *after)
{
    for (int f = 0; f < 2; f++) {
        interleave(vic, f ? after : before, vic->grid.rank, vic->frames[f].velocity);
        WH_DISPATCH(vic_curl)(vic, vic->frames[f].velocity, vic->frames[f].vorticity);
    }
}

void wh_vic_set_carrier(wh_vic *vic, const double *const *carrier, double duration)
{
    interleave(vic, carrier, vic->grid.rank, vic->carrier);
    for (size_t n = 0; n < vic->count; n++)
        vic->carrier[n] *= duration * vic->per_length;
    vic->duration = duration;
}

wh_status wh_vic_set_walls(wh_vic *vic, const double *held)
{
    if (held && !vic->held_room)
        vic->held_room = WH_TAKE(&vic->memory, double, vic->count);
    WH_TRY(vic->memory.status);
    vic->held = held ? memcpy(vic->held_room, held, vic->count * sizeof *held) : NULL;
    return WH_OK;
}

void wh_vic_set_viscosity(wh_vic *vic, double nu)
{
    vic->nu = nu > 0 ? nu : 0;
}

double wh_vic_mismatch(const wh_vic *vic)
{
    enum { EVERY = 7, LEAST_OVERLAP = 5 }; /* a fifth of the nodes that are tried */
    double sum = 0;
    size_t matched = 0;
    for (size_t n = 0; n < vic->count; n += EVERY) {
        const double square = mismatch_at(vic, n);
        sum += isnan(square) ? 0 : square;
        matched += isnan(square) ? 0 : 1;
    }
    return matched * EVERY * LEAST_OVERLAP > vic->count ? sum / (double)matched : INFINITY;
}

void wh_vic_mismatches(const wh_vic *vic, double *squares)
{
    WH_DISPATCH(vic_mismatches)(vic, squares);
}

void wh_vic_advect(const wh_vic *vic, double share, double *const *velocity)
{
    WH_DISPATCH(vic_advect)(vic, WH_CLAMP(share, 0, 1), velocity);
}

/* The eroded length of equation 6.3 is half the way that the pattern goes between the frames. */
void wh_vic_trusted(const wh_vic *vic, double *trusted)
{
    for (size_t n = 0; n < vic->count; n++) {
        const f64x4 here = node_place(vic, n), half = vic->carrier[n] / 2;
        trusted[n] = outside(vic, here - half) + outside(vic, here + half) == 0;
    }
}

/* A value on a face enters Numerov's operator as a source that dies away by a tenth each layer. */
static void lift_faces(const wh_vic *vic, int axis, int c)
{
    const int face = vic->grid.rank == 3, a = axis == 0 ? 1 : 0, b = axis == 2 ? 1 : 2;
    const int inner[] = {vic->size[0] - 2, vic->size[1] - 2, vic->size[2] - 2 * face};
    const ptrdiff_t step[] = {1, inner[0], (ptrdiff_t)inner[0] * inner[1]};
    const int size = inner[axis], layers = WH_MIN(size, LIFTED_LAYERS);
    const double root = sqrt(24) - 5, scale = -12 * vic->per_length[axis] * vic->per_length[axis];
    double weight[LIFTED_LAYERS];
    for (int i = 1; i <= layers; i++)
        weight[i - 1] =
            scale * (pow(root, i) - pow(root, 2 * size + 2 - i)) / (1 - pow(root, 2 * size + 2));
#pragma omp parallel for num_threads(loop_threads()) if (inner[b] > 1)
    for (int k = 0; k < inner[b]; k++)
        for (int j = 0; j < inner[a]; j++) {
            int at[3] = {0};
            at[a] = j + 1;
            at[b] = k + face;
            const f64x4 *low = vic->now.velocity + node_index(vic, at);
            const double near = (*low)[c], far = low[(size_t)(size + 1) * vic->stride[axis]][c];
            double *line = vic->unknowns[c] + j * step[a] + k * step[b];
            for (int i = 0; i < layers; i++) {
                line[i * step[axis]] += weight[i] * near;
                line[(size - 1 - i) * step[axis]] += weight[i] * far;
            }
        }
}

/* Solves -laplacian(u) = curl(vorticity) within the velocity on the faces. */
static wh_status induce(wh_vic *vic)
{
    WH_DISPATCH(vic_poisson_source)(vic);
    for (int c = 0; c < vic->grid.rank; c++) {
        for (int axis = 0; axis < vic->grid.rank; axis++)
            lift_faces(vic, axis, c);
        WH_TRY(poisson_solve(vic->poisson, 0, vic->unknowns[c]));
    }
    const int nx = vic->size[0] - 2, ny = vic->size[1] - 2, face = vic->grid.rank == 3;
    double *const *solved = vic->unknowns;
#pragma omp parallel for num_threads(loop_threads()) collapse(2)
    for (int k = face; k < vic->size[2] - face; k++)
        for (int j = 1; j <= ny; j++) {
            f64x4 *row = vic->now.velocity + node_index(vic, (int[]){1, j, k});
            size_t n = (size_t)((k - face) * ny + j - 1) * (size_t)nx;
            for (int i = 0; i < nx; i++, n++)
                row[i] = (f64x4){solved[0][n], solved[1][n], face ? solved[2][n] : 0};
        }
    vic->greatest_rate = WH_DISPATCH(vic_stretch)(vic);
    if (!isfinite(vic->greatest_rate))
        return WH_FAIL(WH_ERROR_NUMERIC, "vortex-in-cell diverged: the velocity is not finite");
    return wh_interrupt_check();
}

wh_status wh_vic_start(wh_vic *vic, bool at_second)
{
    memcpy(vic->now.velocity, vic->frames[at_second].velocity, vic->count * sizeof(f64x4));
    memcpy(vic->now.vorticity, vic->frames[at_second].vorticity, vic->count * sizeof(f64x4));
    vic->time = at_second ? vic->duration : 0;
    return induce(vic);
}

wh_status wh_vic_induce(wh_vic *vic, const double *const *vorticity, const double *const *boundary)
{
    interleave(vic, boundary, vic->grid.rank, vic->now.velocity);
    interleave(vic, vorticity, 3, vic->now.vorticity);
    vic->time = 0;
    return induce(vic);
}

/* Equations 5.6 and 5.7. */
double wh_vic_step_limit(const wh_vic *vic)
{
    const f64x4 square = vic->per_length * vic->per_length;
    return 1 / (vic->greatest_rate + 4 * vic->nu * (square[0] + square[1] + square[2]));
}

static wh_status stage(wh_vic *vic, double dt, bool from_places)
{
    const double share = (vic->time + dt) / vic->duration;
    if (vic->nu > 0)
        WH_DISPATCH(vic_diffuse)(vic, dt);
    WH_DISPATCH(vic_push)(vic, dt, from_places);
    WH_DISPATCH(vic_remesh)(vic);
    WH_DISPATCH(vic_impose_boundary)(vic, WH_CLAMP(share, 0, 1), dt);
    return induce(vic);
}

wh_status wh_vic_step(wh_vic *vic, double dt)
{
    const bool midpoint = vic->options.scheme == WH_VIC_MIDPOINT;
    if (midpoint)
        WH_TRY(stage(vic, dt / 2, false));
    WH_TRY(stage(vic, dt, midpoint));
    vic->time += dt;
    return WH_OK;
}

void wh_vic_velocity(const wh_vic *vic, double *const *velocity)
{
    for (size_t n = 0; n < vic->count; n++)
        for (int c = 0; c < vic->grid.rank; c++)
            velocity[c][n] = vic->now.velocity[n][c];
}
