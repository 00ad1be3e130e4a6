/* Carries the lines of an array through a transform, a tile at a time. */
#include <omp.h>

#include "solve/transform.h"

enum { LANES = 2 * TRANSFORM_COLUMNS, THREADED_VALUES = 1 << 15 };

/* Where the doubles of a tile's rows lie in the array. */
typedef struct {
    size_t offset[LANES], count, step;
    size_t spread; /* 2 where real values become complex ones in the tile */
    bool whole;    /* they lie as in the tile, which they fill */
} tile_side;

static tile_side side_of(array_lines lines, size_t rows, bool real, bool paired, size_t first,
                         size_t count, size_t columns)
{
    const size_t width = real ? 1 : 2;
    tile_side side = {
        .count = count * width, .step = lines.inner * width, .spread = real && !paired ? 2 : 1};
    size_t block = first / lines.inner, place = first % lines.inner;
    side.whole = side.count == 2 * columns && place + count <= lines.inner;
    for (size_t line = 0; line < count; line++) {
        for (size_t part = 0; part < width; part++)
            side.offset[line * width + part] = (block * rows * lines.inner + place) * width + part;
        if (++place == lines.inner)
            place = 0, block++;
    }
    return side;
}

static void gather(const tile_side *side, size_t rows, size_t lanes, const double *from,
                   double *tile)
{
    if (side->count < lanes)
        memset(tile, 0, rows * lanes * sizeof *tile);
    for (size_t k = 0; k < side->count; k++) {
        const double *in = from + side->offset[k];
        double *out = tile + k * side->spread;
#pragma GCC unroll 4
        for (size_t row = 0, step = side->step; row < rows; row++)
            out[row * lanes] = in[row * step];
    }
}

static void scatter(const tile_side *side, size_t rows, size_t lanes, const double *tile,
                    double *to)
{
    for (size_t k = 0; k < side->count; k++) {
        const double *in = tile + k * side->spread;
        double *out = to + side->offset[k];
#pragma GCC unroll 4
        for (size_t row = 0, step = side->step; row < rows; row++)
            out[row * step] = in[row * lanes];
    }
}

wh_status transform_tiles(const transform_pass *pass, array_lines lines, const double *from,
                          double *to)
{
    const bool paired = pass->real_in && pass->real_out;
    const size_t total = lines.outer * lines.inner;
    const size_t columns = WH_MIN(paired ? (total + 1) / 2 : total, TRANSFORM_COLUMNS);
    const size_t lanes = 2 * columns, each = paired ? lanes : columns;
    const size_t room = (WH_MAX(pass->period, WH_MAX(pass->in, pass->out)) * lanes + 7) / 8 * 8;
    const int threads = total * pass->period < THREADED_VALUES || total <= each ? 1 : wh_threads();
    WH_SCRATCH(scratch);
    double *tiles = WH_TAKE(&scratch, double, size_product(2 * room, (size_t)threads));
    WH_TRY(scratch.status);
    fft_plan plan;
    WH_TRY(fft_plan_columns(pass->period, columns, &plan));
    __typeof__(&mix_rows_baseline) mix = WH_DISPATCH(mix_rows);
#pragma omp parallel for schedule(static) num_threads(loop_threads_up_to(threads))
    for (size_t first = 0; first < total; first += each) {
        double *a = tiles + 2 * room * (size_t)omp_get_thread_num(), *b = a + room;
        const size_t count = WH_MIN(each, total - first);
        const tile_side in = side_of(lines, pass->in, pass->real_in, paired, first, count, columns);
        const tile_side out =
            side_of(lines, pass->out, pass->real_out, paired, first, count, columns);
        if (!in.whole)
            gather(&in, pass->in, lanes, from, b);
        mix(pass->before, pass->period, columns, in.whole ? from + in.offset[0] : b,
            in.whole ? in.step : lanes, a, lanes);
        fft_columns(plan, a, b);
        mix(pass->after, pass->out, columns, b, lanes, out.whole ? to + out.offset[0] : a,
            out.whole ? out.step : lanes);
        if (!out.whole)
            scatter(&out, pass->out, lanes, a, to);
    }
    return wh_interrupt_check();
}
