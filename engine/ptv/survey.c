#include "ptv/survey.h"

enum { MOST_COMPARED = 50000 };

static void write_row(const float *at, const void *lanes_of, size_t bytes, double *row)
{
    for (int axis = 0; axis < 3; axis++)
        row[axis] = at[axis];
    for (size_t n = 0; n < bytes / sizeof(float); n++)
        row[3 + n] = ((const f32x8 *)lanes_of)[n / WH_LANES][n % WH_LANES];
}

wh_status swarm_evidence(const wh_swarm *swarm, size_t most, wh_array **rows)
{
    const size_t count = WH_MIN(swarm->count, most), width = 3 + sizeof(evidence) / sizeof(float);
    WH_TRY(wh_array_new(WH_FLOAT64, (wh_shape){2, {count, width}}, rows));
    for (size_t n = 0; n < count; n++) {
        const particle *it = &swarm->particles[n * swarm->count / count];
        evidence found;
        WH_DISPATCH(particle_examine)(swarm, it, &found);
        write_row(it->at, &found, sizeof found, wh_array_doubles(*rows) + n * width);
    }
    return WH_OK;
}

wh_status swarm_disparities(wh_swarm *swarm, const wh_shake_options *options, size_t most,
                            wh_array **rows)
{
    WH_LIST(found, disparity);
    WH_TRY(swarm_match(swarm, options, &found));
    const size_t count = WH_MIN(found.count, most), width = 3 + 2 * WH_LANES;
    WH_TRY(wh_array_new(WH_FLOAT64, (wh_shape){2, {count, width}}, rows));
    for (size_t n = 0; n < count; n++) {
        const disparity *it = (disparity *)found.items + n * found.count / count;
        write_row(it->point.at, it, 2 * sizeof(f32x8), wh_array_doubles(*rows) + n * width);
    }
    return WH_OK;
}

wh_status disparities_agreement(const wh_array *rows, double distance, double difference,
                                wh_array **counts)
{
    enum { WIDTH = 3 + 2 * WH_LANES };
    const wh_shape shape = wh_array_shape(rows);
    const double *values = wh_array_doubles(rows);
    if (!values || shape.rank != 2 || shape.size[1] != WIDTH || shape.size[0] > MOST_COMPARED)
        return WH_FAIL(WH_ERROR_ARGUMENT, "disparities cannot be %s", shape_text(shape).text);
    const size_t count = shape.size[0];
    WH_SCRATCH(scratch);
    float *columns = WH_TAKE(&scratch, float, WIDTH *count),
          *squares = WH_TAKE(&scratch, float, count);
    WH_TRY(scratch.status);
    WH_TRY(wh_array_new(WH_FLOAT64, (wh_shape){1, {count}}, counts));
    for (size_t n = 0; n < WIDTH * count; n++)
        columns[n % WIDTH * count + n / WIDTH] =
            (float)(values[n] / (n % WIDTH < 3 ? distance : difference));
    double *sums = wh_array_doubles(*counts);
    for (size_t n = 0; n < count; n++) {
        memset(squares, 0, n * sizeof *squares);
        for (const float *column = columns; column < columns + WIDTH * count; column += count) {
            const float own = column[n];
#pragma omp simd
            for (size_t m = 0; m < (own != 0 ? n : 0); m++)
                squares[m] += (column[m] - own) * (column[m] - own);
        }
        for (size_t m = 0; m < n; m++)
            if (squares[m] < 1)
                sums[n] += 1 - squares[m], sums[m] += 1 - squares[m];
    }
    return WH_OK;
}
