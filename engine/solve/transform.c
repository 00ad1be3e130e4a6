/* The public transforms: their plans, and the order of their axes. */
#include "solve/transform.h"

#include <math.h>
#include <omp.h>

#include "whorl/solve.h"

enum { MAX_LENGTH = 1 << 28 };

struct wh_fft {
    wh_fft_kind kind;
    wh_shape shape;
    unsigned axes;
    int last;                              /* of the axes */
    transform_pass passes[2][WH_MAX_RANK]; /* forward and inverse */
    memory_arena memory;
};

WH_OWNABLE(wh_fft)

static row_mix just(size_t row, double complex factor)
{
    return (row_mix){row, row, factor, 0};
}

static double complex turn(double half_turns)
{
    return __builtin_complex(cos(M_PI * half_turns), -sin(M_PI * half_turns));
}

static void fourier_mixes(transform_pass *pass, bool inverse)
{
    const size_t n = pass->period;
    for (size_t k = 0; k < n; k++) /* the real part of a half spectrum counts its mirror too */
        pass->before[k] =
            k >= pass->in ? just(0, 0) : just(k, pass->real_out && k > 0 && 2 * k != n ? 2 : 1);
    for (size_t k = 0; k < pass->out; k++)
        pass->after[k] = inverse ? just(k ? n - k : 0, 1 / (double)n) : just(k, 1);
}

/* Types 2 and 3 in the order of Makhoul (1980). Sines are the cosines reversed, with every second
 * node negated. */
static void cell_mixes(transform_pass *pass, int type, bool sine)
{
    const size_t n = pass->in;
    for (size_t k = 0; k < n; k++) {
        const size_t place = k % 2 ? n - 1 - k / 2 : k / 2, mirror = k ? n - k : 0;
        const size_t mode = sine ? n - 1 - k : k, mirror_mode = sine ? n - 1 - mirror : mirror;
        const double sign = sine && k % 2 ? -1 : 1;
        const double complex w = turn((double)k / (double)(2 * n));
        if (type == 2) {
            pass->before[place] = just(k, sign);
            pass->after[mode] = (row_mix){k, mirror, w, conj(w)};
        } else {
            pass->before[k] = (row_mix){mode, mirror_mode, w, k ? I * w : 0};
            pass->after[k] = just(place, sign);
        }
    }
}

static void trigonometric_mixes(transform_pass *pass, int type, bool sine)
{
    const size_t n = pass->in, period = pass->period;
    if (type == 2 || type == 3) {
        cell_mixes(pass, type, sine);
        return;
    }
    for (size_t k = 0; k < n; k++)
        if (type == 4) {
            const double complex w = (sine ? I : 1) * turn((double)(2 * k + 1) / (double)(4 * n));
            pass->before[k] = just(k, turn((double)k / (double)period));
            pass->after[k] = (row_mix){k, period - 1 - k, w, conj(w)};
        } else if (sine) {
            pass->before[k + 1] = just(k, 1);
            pass->before[period - 1 - k] = just(k, -1);
            pass->after[k] = just(k + 1, I);
        } else {
            pass->before[k] = pass->before[(period - k) % period] = pass->after[k] = just(k, 1);
        }
}

static bool is_fourier(const wh_fft *plan)
{
    return plan->kind <= WH_FFT_REAL;
}

static wh_status plan_axis(wh_fft *plan, int axis, bool inverse)
{
    const size_t n = plan->shape.size[axis];
    const bool sine = plan->kind >= WH_FFT_SINE_1,
               halved = plan->kind == WH_FFT_REAL && axis == plan->last;
    const int type = is_fourier(plan) ? 0 : (int)(plan->kind - WH_FFT_COSINE_1) % 4 + 1;
    if (n < (plan->kind == WH_FFT_COSINE_1 ? 2 : 1) || n > MAX_LENGTH)
        return WH_FAIL(WH_ERROR_ARGUMENT, "cannot transform along an axis of %zu values", n);
    transform_pass *pass = &plan->passes[inverse][axis];
    *pass = (transform_pass){.in = halved && inverse ? n / 2 + 1 : n,
                             .out = halved && !inverse ? n / 2 + 1 : n,
                             .period = type == 4   ? 2 * n
                                       : type != 1 ? n
                                       : sine      ? 2 * n + 2
                                                   : 2 * n - 2,
                             .real_in = type || (halved && !inverse),
                             .real_out = type || (halved && inverse)};
    if (is_fourier(plan) && axis == plan->shape.rank - 1)
        return WH_OK; /* FFTW takes rows as they are */
    pass->before = WH_TAKE(&plan->memory, row_mix, pass->period);
    pass->after = WH_TAKE(&plan->memory, row_mix, pass->out);
    WH_TRY(plan->memory.status);
    if (type == 0) {
        fourier_mixes(pass, inverse);
        return WH_OK;
    }
    trigonometric_mixes(pass, inverse && (type == 2 || type == 3) ? 5 - type : type, sine);
    const double scale = 1 / (double)(type == 1 ? pass->period : 2 * n);
    for (size_t k = 0; inverse && k < n; k++)
        pass->after[k].p *= scale, pass->after[k].q *= scale;
    return WH_OK;
}

wh_status wh_fft_new(wh_fft_kind kind, wh_shape shape, unsigned axes, wh_fft **result)
{
    if (shape.rank < 1 || shape.rank > WH_MAX_RANK || axes >> shape.rank)
        return WH_FAIL(WH_ERROR_ARGUMENT, "the values lack an axis to transform along");
    if ((unsigned)kind > WH_FFT_SINE_4)
        return WH_FAIL(WH_ERROR_ARGUMENT, "there is no transform of kind %d", (int)kind);
    WH_OWNED(wh_fft) plan = wh_alloc(1, sizeof *plan);
    if (!plan)
        return WH_ERROR_MEMORY;
    *plan = (wh_fft){.kind = kind, .shape = shape, .axes = axes ? axes : (1U << shape.rank) - 1};
    plan->last = 31 - __builtin_clz(plan->axes);
    for (int axis = 0; axis < shape.rank; axis++)
        for (int inverse = 0; inverse < 2 && plan->axes >> axis & 1; inverse++)
            WH_TRY(plan_axis(plan, axis, inverse));
    *result = WH_RELEASE(plan);
    return WH_OK;
}

void wh_fft_free(wh_fft *plan)
{
    if (plan)
        arena_free(&plan->memory);
    wh_free(plan);
}

/* Along the last axis. A real row goes through a buffer, since it may not be aligned. */
static wh_status transform_rows(const transform_pass *pass, bool inverse, size_t count,
                                const double *from, double *to)
{
    const size_t n = pass->period, room = (2 * n + 9) / 8 * 8;
    const size_t in = pass->in * (pass->real_in ? 1 : 2),
                 out = pass->out * (pass->real_out ? 1 : 2);
    const fft_kind kind = pass->real_in    ? FFT_FORWARD
                          : pass->real_out ? FFT_BACKWARD
                          : inverse        ? FFT_COMPLEX_BACKWARD
                                           : FFT_COMPLEX;
    const int threads = count == 1 || count * n < 1 << 15 ? 1 : wh_threads();
    WH_SCRATCH(scratch);
    double *buffers = WH_TAKE(&scratch, double, 2 * room * (size_t)threads);
    WH_TRY(scratch.status);
    fft_plan plan;
    WH_TRY(fft_plan_line(kind, n, buffers, buffers + room, &plan));
    const double scale = inverse ? 1 / (double)n : 1;
#pragma omp parallel for schedule(static) num_threads(loop_threads_up_to(threads))
    for (size_t row = 0; row < count; row++) {
        double *a = buffers + 2 * room * (size_t)omp_get_thread_num(), *b = a + room;
        double *source = (double *)from + row * in, *target = to + row * out;
        if (from == to || pass->real_out || (uintptr_t)source % 16)
            source = memcpy(a, source, in * sizeof *a);
        fft_line(kind, plan, source, inverse ? b : target);
        if (inverse)
#pragma omp simd
            for (size_t i = 0; i < out; i++)
                target[i] = scale * b[i];
    }
    return wh_interrupt_check();
}

/* Replaces `values` by their transform along one axis: in place, unless the caller holds them too.
 */
static wh_status run_pass(const transform_pass *pass, int axis, bool inverse, wh_array **values)
{
    wh_array *from = *values;
    WH_OWNED(wh_array) to = NULL;
    array_lines lines;
    wh_shape shape = from->shape;
    WH_TRY(array_lines_along(shape, axis, &lines));
    shape.size[axis] = pass->out;
    if (from->references == 1 && !from->owner && pass->real_in == pass->real_out)
        to = wh_array_retain(from);
    else
        WH_TRY(array_unfilled(pass->real_out ? WH_FLOAT64 : WH_COMPLEX, shape, &to));
    if (to->count > 0 && pass->before)
        WH_TRY(transform_tiles(pass, lines, (double *)from->values, (double *)to->values));
    else if (to->count > 0)
        WH_TRY(transform_rows(pass, inverse, lines.outer, (double *)from->values,
                              (double *)to->values));
    wh_array_free(from);
    *values = WH_RELEASE(to);
    return WH_OK;
}

/* The whole spectrum of real values, from its half along the last axis. */
static wh_status mirror_half(const wh_fft *plan, const wh_array *half, wh_array **whole)
{
    const wh_shape shape = plan->shape;
    WH_TRY(array_unfilled(WH_COMPLEX, shape, whole));
    const size_t n = shape.size[plan->last], kept = n / 2 + 1;
    for (size_t row = 0; row < (*whole)->count / n; row++) {
        size_t mirror = 0, rest = row, stride = 1;
        for (int axis = plan->last - 1; axis >= 0;
             rest /= shape.size[axis], stride *= shape.size[axis--]) {
            const size_t k = rest % shape.size[axis];
            mirror += stride * (k && plan->axes >> axis & 1 ? shape.size[axis] - k : k);
        }
        double complex *out = (double complex *)(*whole)->values + row * n;
        const double complex *in = (double complex *)half->values;
        memcpy(out, in + row * kept, kept * sizeof *out);
        for (size_t k = kept; k < n; k++)
            out[k] = conj(in[mirror * kept + n - k]);
    }
    return WH_OK;
}

static wh_status transform(const wh_fft *plan, bool inverse, const wh_array *given,
                           wh_array **result)
{
    transform_pass last = plan->passes[inverse][plan->last];
    wh_shape shape = plan->shape;
    shape.size[plan->last] = last.in;
    if (!wh_shape_equal(shape, given->shape))
        return WH_FAIL(WH_ERROR_ARGUMENT, "the transform takes %s values, not %s",
                       shape_text(shape).text, shape_text(given->shape).text);
    const bool by_half =
        plan->kind == WH_FFT_COMPLEX && !inverse && given->type != WH_COMPLEX && !last.before;
    if (by_half)
        last.real_in = true, last.out = last.in / 2 + 1;
    WH_OWNED(wh_array) values = NULL;
    WH_TRY(array_finite(given, last.real_in ? WH_FLOAT64 : WH_COMPLEX, "the values to transform",
                        &values));
    const bool ends_real = last.real_out && !last.real_in;
    if (!ends_real)
        WH_TRY(run_pass(&last, plan->last, inverse, &values));
    for (int axis = plan->last - 1; axis >= 0; axis--)
        if (plan->axes >> axis & 1)
            WH_TRY(run_pass(&plan->passes[inverse][axis], axis, inverse, &values));
    if (ends_real)
        WH_TRY(run_pass(&last, plan->last, inverse, &values));
    if (by_half)
        return mirror_half(plan, values, result);
    *result = WH_RELEASE(values);
    return WH_OK;
}

wh_status wh_fft_forward(const wh_fft *plan, const wh_array *values, wh_array **spectrum)
{
    return transform(plan, false, values, spectrum);
}

wh_status wh_fft_inverse(const wh_fft *plan, const wh_array *spectrum, wh_array **values)
{
    return transform(plan, true, spectrum, values);
}

wh_status wh_fft_frequencies(size_t count, double spacing, bool half, wh_array **frequencies)
{
    if (count == 0 || !isfinite(1 / spacing))
        return WH_FAIL(WH_ERROR_ARGUMENT, "frequencies need a count and a spacing that are not 0");
    WH_TRY(array_unfilled(WH_FLOAT64, (wh_shape){1, {half ? count / 2 + 1 : count}}, frequencies));
    for (size_t k = 0; k < (*frequencies)->count; k++)
        wh_array_set(*frequencies, k,
                     ((double)k - (half || 2 * k < count ? 0 : (double)count)) /
                         ((double)count * spacing));
    return WH_OK;
}
