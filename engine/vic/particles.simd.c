/* Particles: their motion, and remeshing by the M4' kernel. */
#include "vic/state.h"

/* A particle reaches three nodes from its start, so tiles of this many rows that are not
 * neighbours write to different nodes. */
enum { TILE = 6 };
static const double FARTHEST = 1.99; /* cells; a step within its limit goes about one */

void WH_KERNEL(vic_push)(const wh_vic *vic, double dt, bool from_places)
{
#pragma omp parallel for num_threads(loop_threads()) collapse(2)
    for (int k = 0; k < vic->size[2]; k++)
        for (int j = 0; j < vic->size[1]; j++) {
            size_t n = node_index(vic, (int[]){0, j, k});
            for (int i = 0; i < vic->size[0]; i++, n++) {
                f64x4 velocity = vic->now.velocity[n], stretching = vic->stretching[n];
                if (from_places) {
                    const f64x4 place = (f64x4){i, j, k} + vic->shift[n];
                    velocity = gather(vic, vic->now.velocity, place);
                    stretching = gather(vic, vic->stretching, place);
                } else {
                    vic->first_strength[n] = vic->now.vorticity[n];
                }
                vic->shift[n] = dt * velocity * vic->per_length;
                vic->strength[n] = vic->first_strength[n] + dt * stretching;
            }
        }
}

/* M4' at the four nodes round a particle that has left `node` by `shift`. */
WH_INLINE axis_stencil remeshing_stencil(int node, double shift)
{
    shift = WH_CLAMP(shift, -FARTHEST, FARTHEST);
    const int whole = (int)(shift + 2) - 2;
    const double t = shift - whole;
    const f64x4 cubic = {-0.5, 1.5, -1.5, 0.5}, square = {1, -2.5, 2, -0.5};
    const f64x4 linear = {-0.5, 0, 0.5, 0}, constant = {0, 1, 0, 0};
    return (axis_stencil){node + whole - 1, 4, ((cubic * t + square) * t + linear) * t + constant};
}

WH_INLINE f64x4 *padded_row(const wh_vic *vic, int j, int k)
{
    const size_t width = (size_t)vic->size[0] + 2 * (size_t)MARGIN;
    const int row = (k + vic->margin[2]) * (vic->size[1] + 2 * MARGIN) + j + MARGIN;
    return vic->padded + (size_t)row * width + MARGIN;
}

WH_INLINE void spread_row(const wh_vic *vic, int j, int k)
{
    const int on_grid[] = {0, WH_CLAMP(j, 0, vic->size[1] - 1), WH_CLAMP(k, 0, vic->size[2] - 1)};
    const size_t first = node_index(vic, on_grid);
    const int width = vic->size[0] + 2 * MARGIN;
    for (int i = -GHOSTS; i < vic->size[0] + GHOSTS; i++) {
        const size_t n = first + (size_t)WH_CLAMP(i, 0, vic->size[0] - 1);
        const f64x4 shift = vic->shift[n], strength = vic->strength[n];
        const axis_stencil x = remeshing_stencil(i, shift[0]), y = remeshing_stencil(j, shift[1]);
        const axis_stencil z =
            vic->size[2] > 1 ? remeshing_stencil(k, shift[2]) : (axis_stencil){0, 1, {1}};
        f64x4 along[4];
        for (int a = 0; a < 4; a++)
            along[a] = x.weight[a] * strength;
        for (int c = 0; c < z.count; c++) {
            f64x4 *row = padded_row(vic, y.first, z.first + c) + x.first;
            for (int b = 0; b < 4; b++, row += width)
                for (int a = 0; a < 4; a++)
                    row[a] += y.weight[b] * z.weight[c] * along[a];
        }
    }
}

void WH_KERNEL(vic_remesh)(const wh_vic *vic)
{
    const int ghosts_z = vic->size[2] > 1 ? GHOSTS : 0;
    const int end_y = vic->size[1] + GHOSTS, end_z = vic->size[2] + ghosts_z;
    const size_t row_bytes = (size_t)vic->size[0] * sizeof(f64x4);
#pragma omp parallel num_threads(loop_threads())
    {
        for (int colour = 0; colour < 4; colour++) {
#pragma omp for collapse(2) schedule(dynamic)
            for (int z = colour / 2 * TILE - ghosts_z; z < end_z; z += 2 * TILE)
                for (int y = colour % 2 * TILE - GHOSTS; y < end_y; y += 2 * TILE)
                    for (int k = z; k < WH_MIN(z + TILE, end_z); k++)
                        for (int j = y; j < WH_MIN(y + TILE, end_y); j++)
                            spread_row(vic, j, k);
        }
#pragma omp for collapse(2)
        for (int k = 0; k < vic->size[2]; k++)
            for (int j = 0; j < vic->size[1]; j++) { /* the margin is never read, or cleared */
                f64x4 *row = padded_row(vic, j, k);
                memcpy(vic->now.vorticity + node_index(vic, (int[]){0, j, k}), row, row_bytes);
                memset(row, 0, row_bytes);
            }
    }
}
