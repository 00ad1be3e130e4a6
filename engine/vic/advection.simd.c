/* The advection model (Schneiders 2014, equations 2.2 to 2.4), and the boundary values from it. */
#include "vic/state.h"

/* Where the pattern at a node lay in each frame, and the say of each. */
typedef struct {
    f64x4 place[2];
    double weight[2];
} origin;

/* A frame loses its say within half a cell of where the pattern leaves it. */
WH_INLINE origin origin_of(const wh_vic *vic, size_t node, double share)
{
    const f64x4 here = node_place(vic, node), shift = vic->carrier[node];
    origin from = {{here - share * shift, here + (1 - share) * shift}, {1 - share, share}};
    for (int f = 0; f < 2; f++) {
        const double doubt = 1 + 16 * outside(vic, from.place[f]);
        from.weight[f] /= doubt * doubt;
    }
    from.weight[0] /= from.weight[0] + from.weight[1];
    from.weight[1] = 1 - from.weight[0];
    return from;
}

WH_INLINE f64x4 blend(const wh_vic *vic, const origin *from, const f64x4 *first,
                      const f64x4 *second)
{
    return from->weight[0] * gather(vic, first, from->place[0]) +
           from->weight[1] * gather(vic, second, from->place[1]);
}

void WH_KERNEL(vic_advect)(const wh_vic *vic, double share, double *const *velocity)
{
#pragma omp parallel for num_threads(loop_threads())
    for (size_t n = 0; n < vic->count; n++) {
        const origin from = origin_of(vic, n, share);
        const f64x4 u = blend(vic, &from, vic->frames[0].velocity, vic->frames[1].velocity);
        for (int c = 0; c < vic->grid.rank; c++)
            velocity[c][n] = u[c];
    }
}

void WH_KERNEL(vic_mismatches)(const wh_vic *vic, double *squares)
{
#pragma omp parallel for num_threads(loop_threads())
    for (size_t n = 0; n < vic->count; n++)
        squares[n] = mismatch_at(vic, n);
}

WH_INLINE void impose_at(const wh_vic *vic, const int at[3], double share, double direction)
{
    const size_t n = node_index(vic, at);
    bool on_face = false, enters = false;
    for (int axis = 0; axis < (vic->grid.rank == 3 ? 3 : 2); axis++) {
        const int from_end = vic->size[axis] - 1 - at[axis];
        const double onwards = direction * vic->now.velocity[n][axis];
        on_face |= at[axis] == 0 || from_end == 0;
        enters |= (onwards > 0 ? at[axis] : from_end) < INFLOW_LAYERS;
    }
    const double held = enters ? 1 : vic->held ? vic->held[n] : 0;
    if (!on_face && !(held > 0))
        return;
    const origin from = origin_of(vic, n, share);
    if (on_face)
        vic->now.velocity[n] = blend(vic, &from, vic->frames[0].velocity, vic->frames[1].velocity);
    if (held > 0)
        vic->now.vorticity[n] =
            (1 - held) * vic->now.vorticity[n] +
            held * blend(vic, &from, vic->frames[0].vorticity, vic->frames[1].vorticity);
}

WH_INLINE bool is_deep(int i, int size)
{
    return size == 1 || (i >= INFLOW_LAYERS && i < size - INFLOW_LAYERS);
}

void WH_KERNEL(vic_impose_boundary)(const wh_vic *vic, double share, double direction)
{
#pragma omp parallel for num_threads(loop_threads()) collapse(2) schedule(static, 16)
    for (int k = 0; k < vic->size[2]; k++)
        for (int j = 0; j < vic->size[1]; j++) {
            const bool deep = is_deep(j, vic->size[1]) && is_deep(k, vic->size[2]);
            const double *held = vic->held ? vic->held + node_index(vic, (int[]){0, j, k}) : NULL;
            for (int i = 0; i < vic->size[0]; i++)
                if (!deep || !is_deep(i, vic->size[0]) || (held && held[i] > 0))
                    impose_at(vic, (int[]){i, j, k}, share, direction);
        }
}
