/* Power spectra by averaged, tapered segments (Welch, IEEE Trans. Audio Electroacoust. 15, 1967),
 * and autocorrelation as the transform of the power of a zero-padded line. */
#include "solve/spectrum.h"

#include <math.h>

#include "field/support.h"
#include "solve/fft.h"
#include "whorl/solve.h"

WH_SCHEMA(spectrum,
          WH_CHOICE(wh_spectrum_options, window, WH_TAPER_HANN, "hann|none",
                    "the taper; none suits periodic data"),
          WH_INTEGER(wh_spectrum_options, segment, 0, 0, INT32_MAX,
                     "samples in each half-overlapping segment; 0 takes the whole length"),
          WH_NUMBER(wh_spectrum_options, gaps, 0.05, 0, 0.5,
                    "share of a segment that may be bridged linearly; one with more is left out"))

typedef struct {
    const wh_array *values;
    size_t count, length, stride;
} line_set;

static wh_status lines_of(const wh_array *values, int axis, line_set *lines)
{
    const wh_shape shape = wh_array_shape(values);
    if (axis < 0 || axis >= shape.rank || shape.size[axis] < 4)
        return WH_FAIL(WH_ERROR_ARGUMENT, "at least 4 samples are needed along that axis");
    *lines = (line_set){values, wh_array_count(values) / shape.size[axis], shape.size[axis], 1};
    for (int later = axis + 1; later < shape.rank; later++)
        lines->stride *= shape.size[later];
    return WH_OK;
}

static void copy_piece(const line_set *lines, size_t line, size_t first, size_t count,
                       double *piece)
{
    const size_t start =
        line / lines->stride * lines->stride * lines->length + line % lines->stride;
    for (size_t i = 0; i < count; i++)
        piece[i] = wh_array_get(lines->values, start + (first + i) * lines->stride);
}

/* Copies a piece of a line, less its mean, and gives the number of its gaps, which are NaN. */
static size_t fetch(const line_set *lines, size_t line, size_t first, size_t count, double *piece)
{
    copy_piece(lines, line, first, count, piece);
    size_t known = 0;
    double mean = 0;
    for (size_t i = 0; i < count; i++) {
        if (isfinite(piece[i]))
            mean += (piece[i] - mean) / (double)++known;
        else
            piece[i] = NAN;
    }
    for (size_t i = 0; i < count; i++)
        piece[i] -= mean;
    return count - known;
}

static void bridge(double *piece, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        size_t end = i;
        while (end < count && isnan(piece[end]))
            end++;
        const double before = i > 0 ? piece[i - 1] : 0, after = end < count ? piece[end] : 0;
        for (size_t m = i; m < end; m++)
            piece[m] = before + (after - before) * (double)(m - i + 1) / (double)(end - i + 1);
        i = end;
    }
}

static void add_squares(const double *transform, size_t length, double *power, size_t stride)
{
    for (size_t k = 0; k <= length / 2; k++)
        power[k * stride] +=
            transform[2 * k] * transform[2 * k] + transform[2 * k + 1] * transform[2 * k + 1];
}

/* ---- Welch's segments */

/* level - depth cos(2 pi i / period) */
typedef struct {
    double level, depth, period;
} taper_form;

typedef struct {
    size_t length, step, count; /* of the segments of a line */
    double *taper, *piece;
    double sum, energy; /* of the taper, and of its square */
} segment_plan;

static wh_status plan_segments(const line_set *lines, size_t length, size_t step, taper_form form,
                               memory_arena *memory, segment_plan *plan)
{
    if (length < 4 || length > lines->length || step == 0)
        return WH_FAIL(WH_ERROR_ARGUMENT, "option 'segment' must be from 4 to the %zu samples",
                       lines->length);
    *plan = (segment_plan){
        .length = length, .step = step, .count = (lines->length - length) / step + 1};
    plan->taper = WH_TAKE(memory, double, length);
    plan->piece = WH_TAKE(memory, double, length + 2);
    WH_TRY(memory->status);
    for (size_t i = 0; i < length; i++) {
        plan->taper[i] = form.level - form.depth * cos(2 * M_PI * (double)i / form.period);
        plan->sum += plan->taper[i];
        plan->energy += plan->taper[i] * plan->taper[i];
    }
    return WH_OK;
}

/* Tapers the plan's piece, and puts its transform in its place. */
static wh_status transform_piece(const segment_plan *plan)
{
    for (size_t i = 0; i < plan->length; i++)
        plan->piece[i] *= plan->taper[i];
    WH_TRY(fft_run(FFT_FORWARD, (wh_shape){1, {plan->length}}, plan->piece, plan->piece));
    return wh_interrupt_check();
}

wh_status spectrum_segments(const wh_array *columns, size_t length, size_t step, wh_array **result)
{
    line_set lines;
    segment_plan plan;
    WH_SCRATCH(scratch);
    WH_OWNED(wh_array) spectra = NULL;
    WH_TRY(lines_of(columns, 0, &lines));
    WH_TRY(plan_segments(&lines, length, step, (taper_form){0.54, 0.46, (double)length - 1},
                         &scratch, &plan));
    const size_t parts = 2 * (length / 2 + 1);
    WH_TRY(
        wh_array_new(WH_FLOAT64, (wh_shape){4, {parts / 2, 2, plan.count, lines.count}}, &spectra));
    double *out = wh_array_doubles(spectra);
    for (size_t segment = 0; segment < plan.count; segment++)
        for (size_t line = 0; line < lines.count; line++) {
            copy_piece(&lines, line, segment * step, length, plan.piece);
            WH_TRY(transform_piece(&plan));
            for (size_t k = 0; k < parts; k++)
                out[(k * plan.count + segment) * lines.count + line] = plan.piece[k] / plan.sum;
        }
    *result = WH_RELEASE(spectra);
    return WH_OK;
}

wh_status wh_array_spectrum(const wh_array *values, int axis, const wh_spectrum_options *options,
                            wh_table **result)
{
    WH_TRY(wh_options_check(&wh_spectrum_schema, options));
    line_set lines;
    WH_TRY(lines_of(values, axis, &lines));
    const size_t length = options->segment ? (size_t)options->segment : lines.length;
    const taper_form form = {1, options->window == WH_TAPER_HANN, (double)length};
    WH_SCRATCH(scratch);
    WH_OWNED(wh_table) table = NULL;
    segment_plan plan;
    double *frequency, *power, used = 0;
    WH_TRY(plan_segments(&lines, length, length - length / 2, form, &scratch, &plan));
    WH_TRY(wh_table_new(length / 2 + 1, &table));
    WH_TRY(wh_table_add(table, "frequency", "1", &frequency));
    WH_TRY(wh_table_add(table, "power", "", &power));
    for (size_t line = 0; line < lines.count; line++)
        for (size_t segment = 0; segment < plan.count; segment++) {
            const size_t gaps = fetch(&lines, line, segment * plan.step, length, plan.piece);
            if ((double)gaps > options->gaps * (double)length)
                continue;
            bridge(plan.piece, length);
            WH_TRY(transform_piece(&plan));
            add_squares(plan.piece, length, power, 1);
            used++;
        }
    if (used == 0)
        return WH_FAIL(WH_ERROR_ARGUMENT, "every segment has more gaps than option 'gaps' allows; "
                                          "fill them, or take a part without them");
    for (size_t k = 0; k <= length / 2; k++) {
        frequency[k] = (double)k / (double)length;
        power[k] *= (k == 0 || 2 * k == length ? 1 : 2) / (plan.energy * used);
    }
    *result = WH_RELEASE(table);
    return WH_OK;
}

/* ---- Autocorrelation */

/* Transforms `piece`, which has room for length + 2, and adds its power to complex numbers. */
static wh_status add_power(double *piece, size_t length, double *power)
{
    WH_TRY(fft_run(FFT_FORWARD, (wh_shape){1, {length}}, piece, piece));
    add_squares(piece, length, power, 2);
    return wh_interrupt_check();
}

wh_status wh_array_autocorrelation(const wh_array *values, int axis, wh_array **result)
{
    line_set lines;
    WH_TRY(lines_of(values, axis, &lines));
    const size_t length = lines.length, padded = 2 * length;
    WH_SCRATCH(scratch);
    double *piece = WH_TAKE(&scratch, double, padded + 2);
    double *known = WH_TAKE(&scratch, double, padded + 2);
    double *products = WH_TAKE(&scratch, double, padded + 2);
    double *pairs = WH_TAKE(&scratch, double, padded + 2);
    WH_TRY(scratch.status);
    for (size_t line = 0; line < lines.count; line++) {
        fetch(&lines, line, 0, length, piece);
        for (size_t i = 0; i < padded; i++) {
            known[i] = i < length && !isnan(piece[i]);
            piece[i] = known[i] > 0 ? piece[i] : 0;
        }
        WH_TRY(add_power(piece, padded, products));
        WH_TRY(add_power(known, padded, pairs));
    }
    WH_TRY(fft_run(FFT_BACKWARD, (wh_shape){1, {padded}}, products, products));
    WH_TRY(fft_run(FFT_BACKWARD, (wh_shape){1, {padded}}, pairs, pairs));
    if (!(products[0] > 0))
        return WH_FAIL(WH_ERROR_NUMERIC, "the values are constant or missing, so do not correlate");
    WH_TRY(wh_array_new(WH_FLOAT64, (wh_shape){1, {length / 2 + 1}}, result));
    double *correlation = wh_array_doubles(*result);
    for (size_t lag = 0; lag <= length / 2; lag++) {
        const bool has_pair = pairs[lag] > 0.5 * (double)padded;
        correlation[lag] = has_pair ? products[lag] / pairs[lag] / (products[0] / pairs[0]) : NAN;
    }
    return WH_OK;
}
