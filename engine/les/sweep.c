/* Threaded passes over the grid. */
#include <omp.h>

#include "les/solver.h"

void les_each_tile(const wh_les *les, tile_layout layout, size_t skipped, const les_pass *pass)
{
#pragma omp parallel for schedule(static) \
    num_threads(loop_threads_up_to(les->threads)) if (les->count > THREADED_NODES)
    for (size_t index = 0; index < tile_count(layout); index++) {
        tile_place place = tile_at(layout, index);
        place.skipped = skipped;
        tile_row *tiles = les->tiles + (size_t)omp_get_thread_num() * LES_TILES * les->tile_rows;
        pass->run(les, pass->job, pass->axis, skipped / TILE_LANES + index, &place, tiles);
    }
}

void les_port_add(les_pass *pass, double **field, size_t rows, les_access access)
{
    if (*field)
        pass->ports[pass->port_count++] = (les_port){field, rows, access};
}

void les_pass_run(const wh_les *les, const size_t size[3], const les_pass *pass)
{
    if (les->cuts[pass->axis].parts > 1)
        les_pencils_run(les, size, pass);
    else
        les_each_tile(les, tile_layout_along(size, pass->axis), 0, pass);
}

void les_sweep_run(const wh_les *les, const size_t size[3], int axis, const les_sweep *sweep)
{
    les_sweep own = *sweep;
    les_pass pass = {.axis = axis, .run = WH_DISPATCH(sweep_tile), .job = &own};
    for (les_term *term = own.terms; term < own.terms + own.count; term++) {
        les_port_add(&pass, &term->in, term->op->inputs, LES_READS);
        les_port_add(&pass, &term->out, term->op->outputs, term->adds ? LES_ADDS : LES_WRITES);
    }
    les_pass_run(les, size, &pass);
}

void les_momentum_ports(const wh_les *les, les_momentum *momentum, les_pass *pass)
{
    const size_t rows = les->axes[pass->axis].nodes;
    les_port_add(pass, &momentum->velocity.at[pass->axis], rows, LES_READS);
    les_port_add(pass, &momentum->drift.at[pass->axis], rows, LES_READS);
    les_port_add(pass, &momentum->noise.at[pass->axis], rows, LES_READS);
    for (int c = 0; c < les->rank; c++)
        les_port_add(pass, &momentum->carried.at[c], rows, LES_READS);
}

void les_momentum_run(const wh_les *les, const les_momentum *momentum)
{
    for (int axis = 0; axis < les->rank; axis++) {
        les_momentum own = *momentum;
        les_pass pass = {.axis = axis, .run = WH_DISPATCH(momentum_tile), .job = &own};
        les_momentum_ports(les, &own, &pass);
        for (int c = 0; c < les->rank; c++) {
            les_port_add(&pass, &own.flux.at[c][axis], les->axes[axis].nodes, LES_READS);
            les_port_add(&pass, &own.rate.at[c], les->axes[axis].nodes, LES_ADDS);
        }
        les_pass_run(les, les->grid.size, &pass);
    }
}

void les_blur(const wh_les *les, op_kind kind, bool transposed, double *const *fields, int count)
{
    /* A field at a time, so that it stays in the cache from one axis to the next. */
    for (int i = 0; i < count; i++)
        for (int axis = 0; axis < les->rank; axis++) {
            const line_operator *op = &les->axes[axis].ops[kind][transposed];
            const les_sweep sweep = {{{op, fields[i], fields[i], 1, false}}, 1, false};
            if (kind != OP_TEST || les->axes[axis].boundary != WH_LES_NO_SLIP)
                les_sweep_run(les, les->grid.size, axis, &sweep);
        }
}

void les_combine(const wh_les *les, les_vector to, double keep, double scale, les_vector from)
{
    for (int c = 0; c < les->rank; c++) {
        double *out = to.at[c];
        const double *in = from.at[c];
        if (keep == 0) {
#pragma omp parallel for simd num_threads(loop_threads()) if (parallel \
                                                              : les->count > THREADED_NODES)
            for (size_t i = 0; i < les->count; i++)
                out[i] = scale * in[i];
        } else {
#pragma omp parallel for simd num_threads(loop_threads()) if (parallel \
                                                              : les->count > THREADED_NODES)
            for (size_t i = 0; i < les->count; i++)
                out[i] = keep * out[i] + scale * in[i];
        }
    }
}
