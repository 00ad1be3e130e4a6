/* Particles: their motion, and remeshing by the M4' kernel. */
#include "vic/state.h"

/* A particle reaches three nodes from its start, so tiles of this many rows that are not
 * neighbours write to different nodes. */
enum { TILE = 6, GROUP = 4 };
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

typedef struct {
    axis_stencil y, z;
    int first;
    f64x4 along[4]; /* the strength, shared out along x */
} spreading;

WH_INLINE spreading spreading_of(const wh_vic *vic, size_t row, int i, int j, int k)
{
    const size_t n = row + (size_t)WH_CLAMP(i, 0, vic->size[0] - 1);
    const f64x4 shift = vic->shift[n], strength = vic->strength[n];
    const axis_stencil x = remeshing_stencil(i, shift[0]);
    return (spreading){remeshing_stencil(j, shift[1]),
                       vic->size[2] > 1 ? remeshing_stencil(k, shift[2])
                                        : (axis_stencil){0, 1, {1}},
                       x.first,
                       {x.weight[0] * strength, x.weight[1] * strength, x.weight[2] * strength,
                        x.weight[3] * strength}};
}

/* Stores bound the time, so `count` particles on nodes that follow each other add to a row
 * together. */
WH_INLINE void spread(const wh_vic *vic, const spreading *s, int count)
{
    const int width = vic->size[0] + 2 * MARGIN;
    for (int c = 0; c < s->z.count; c++) {
        f64x4 *row = padded_row(vic, s->y.first, s->z.first + c) + s->first;
        for (int b = 0; b < 4; b++, row += width) {
            f64x4 sums[GROUP + 3];
#pragma GCC unroll 8
            for (int a = 0; a < count + 3; a++)
                sums[a] = row[a];
#pragma GCC unroll 4
            for (int p = 0; p < count; p++) {
                const double weight = s[p].y.weight[b] * s[p].z.weight[c];
#pragma GCC unroll 4
                for (int a = 0; a < 4; a++)
                    sums[p + a] += weight * s[p].along[a];
            }
#pragma GCC unroll 8
            for (int a = 0; a < count + 3; a++)
                row[a] = sums[a];
        }
    }
}

WH_INLINE void spread_row(const wh_vic *vic, int j, int k)
{
    const int on_grid[] = {0, WH_CLAMP(j, 0, vic->size[1] - 1), WH_CLAMP(k, 0, vic->size[2] - 1)};
    const size_t row = node_index(vic, on_grid);
    for (int i = -GHOSTS; i < vic->size[0] + GHOSTS; i += GROUP) {
        const int count = WH_MIN(GROUP, vic->size[0] + GHOSTS - i);
        spreading s[GROUP];
        bool in_step = count == GROUP;
        for (int p = 0; p < count; p++) {
            s[p] = spreading_of(vic, row, i + p, j, k);
            in_step &= s[p].first == s->first + p && s[p].y.first == s->y.first &&
                       s[p].z.first == s->z.first;
        }
        if (in_step)
            spread(vic, s, GROUP);
        for (int p = 0; !in_step && p < count; p++)
            spread(vic, s + p, 1);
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
