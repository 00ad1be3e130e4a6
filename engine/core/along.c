/* Reductions and running sums along one axis of an array. Reductions pass over NaN. */
#include <math.h>
#include <string.h>

#include "core/array.h"

/* Each folds `length` rows of `width` values into one, row by row, as they lie in memory. */
typedef void (*folder)(const double *in, size_t length, size_t width, double *out, double *spare);

#define FOLD(total, start, update)                                  \
    if (width == 1) {                                               \
        double t = (start);                                         \
        for (size_t k = 0, i = 0; k < length; k++, (void)i) {       \
            const double a = in[k];                                 \
            t = (update);                                           \
        }                                                           \
        *(total) = t;                                               \
    } else {                                                        \
        for (size_t i = 0; i < width; i++)                          \
            (total)[i] = (start);                                   \
        for (size_t k = 0; k < length; k++)                         \
            _Pragma("omp simd") for (size_t i = 0; i < width; i++)  \
            {                                                       \
                const double a = in[k * width + i], t = (total)[i]; \
                (total)[i] = (update);                              \
            }                                                       \
    }

#define FOLDER(name)                                                             \
    static void name(const double *in, size_t length, size_t width, double *out, \
                     __attribute__((unused)) double *spare)

FOLDER(fold_sum){FOLD(out, 0, t + (a == a ? a : 0))}

FOLDER(fold_count){FOLD(out, 0, t + (a == a ? 1.0 : 0.0))}

FOLDER(fold_min){FOLD(out, NAN, a < t || t != t ? a : t)}

FOLDER(fold_max){FOLD(out, NAN, a > t || t != t ? a : t)}

FOLDER(fold_mean)
{
    fold_sum(in, length, width, out, NULL);
    fold_count(in, length, width, spare, NULL);
    for (size_t i = 0; i < width; i++)
        out[i] = spare[i] > 0 ? out[i] / spare[i] : NAN;
}

/* The root mean square about the centres in `out`. `spare` holds the counts. */
FOLDER(fold_scatter)
{
    double *squares = spare + width;
    FOLD(squares, 0, t + (a == a ? (a - out[i]) * (a - out[i]) : 0))
    for (size_t i = 0; i < width; i++)
        out[i] = spare[i] > 0 ? sqrt(squares[i] / spare[i]) : NAN;
}

FOLDER(fold_std)
{
    fold_mean(in, length, width, out, spare);
    fold_scatter(in, length, width, out, spare);
}

FOLDER(fold_rms)
{
    memset(out, 0, width * sizeof *out);
    fold_count(in, length, width, spare, NULL);
    fold_scatter(in, length, width, out, spare);
}

static void locate(const double *in, size_t length, size_t width, const double *sought, double *out)
{
    for (size_t i = 0; i < width; i++)
        out[i] = NAN;
    for (size_t k = length; k-- > 0;)
        for (size_t i = 0; i < width; i++)
            if (in[k * width + i] == sought[i])
                out[i] = (double)k;
}

FOLDER(fold_argmin)
{
    fold_min(in, length, width, spare, NULL);
    locate(in, length, width, spare, out);
}

FOLDER(fold_argmax)
{
    fold_max(in, length, width, spare, NULL);
    locate(in, length, width, spare, out);
}

static wh_status fold_along(folder fold, const wh_array *array, int axis, wh_array **result)
{
    array_lines lines;
    wh_shape shape = array->shape;
    WH_TRY(array_lines_along(shape, axis, &lines));
    const bool pairs = array->type == WH_COMPLEX && (fold == fold_sum || fold == fold_mean);
    WH_OWNED(wh_array) packed = NULL;
    WH_TRY(array_packed(array, pairs ? WH_COMPLEX : WH_FLOAT64, &packed));
    const size_t width = size_product(lines.inner, pairs ? 2 : 1);
    WH_SCRATCH(scratch);
    double *spare = WH_TAKE(&scratch, double, size_product(2, width));
    WH_TRY(scratch.status);
    shape.rank--;
    for (int k = axis; k < shape.rank; k++)
        shape.size[k] = shape.size[k + 1];
    WH_TRY(array_unfilled(packed->type, shape, result));
    for (size_t block = 0; block < lines.outer; block++)
        fold((double *)packed->values + block * lines.length * width, lines.length, width,
             (double *)(*result)->values + block * width, spare);
    return WH_OK;
}

wh_status wh_array_reduce(const char *reduction, const wh_array *array, int axis, wh_array **result)
{
    static const struct {
        const char *name;
        folder fold;
    } known[] = {
        {"sum", fold_sum},       {"mean", fold_mean},     {"count", fold_count},
        {"min", fold_min},       {"max", fold_max},       {"rms", fold_rms},
        {"argmin", fold_argmin}, {"argmax", fold_argmax}, {"std", fold_std},
    };
    for (size_t k = 0; k < WH_COUNT(known); k++)
        if (strcmp(reduction, known[k].name) == 0)
            return fold_along(known[k].fold, array, axis, result);
    return WH_FAIL(WH_ERROR_ARGUMENT, "arrays have no reduction '%s'", reduction);
}

wh_status wh_array_mean_along(const wh_array *array, int axis, wh_array **mean)
{
    return fold_along(fold_mean, array, axis, mean);
}

wh_status wh_array_cumulate(const wh_array *array, int axis, wh_array **sums)
{
    array_lines lines;
    WH_TRY(array_lines_along(array->shape, axis, &lines));
    WH_TRY(wh_array_copy(array, wide_type(array, array), sums));
    const size_t width = lines.inner * type_size((*sums)->type) / sizeof(double);
    for (size_t block = 0; array->count > 0 && block < lines.outer; block++) {
        double *at = (double *)(*sums)->values + block * lines.length * width;
        for (size_t i = width; i < lines.length * width; i++)
            at[i] += at[i - width];
    }
    return WH_OK;
}
