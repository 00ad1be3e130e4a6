/* Value-by-value arithmetic on arrays. Results are doubles, or complex. */
#include <complex.h>
#include <math.h>
#include <string.h>

#include "core/array.h"

/* Converts each operand to its type, broadcasts, and fills a new array. */
static wh_status compute(const wh_array *const *given, const wh_type *types, int count,
                         wh_type type, walk_visitor visit, wh_array **result)
{
    wh_shape shape = {0};
    for (int k = 0; k < count; k++)
        WH_TRY(shape_broadcast(&shape, given[k]->shape));
    wh_array *converted[WALK_ARRAYS] = {NULL};
    const wh_array *arrays[WALK_ARRAYS] = {NULL};
    wh_status status = WH_OK;
    for (int k = 0; k < count && status == WH_OK; k++) {
        if (given[k]->type != types[k])
            status = wh_array_copy(given[k], types[k], &converted[k]);
        arrays[k + 1] = converted[k] ? converted[k] : given[k];
    }
    if (status == WH_OK)
        status = array_unfilled(type, shape, result);
    if (status == WH_OK) {
        arrays[0] = *result;
        array_walk(arrays, count + 1, visit);
    }
    for (int k = 0; k < count; k++)
        wh_array_free(converted[k]);
    return status;
}

#define EACH_PAIR(first, second, formula)                  \
    _Pragma("omp simd") for (size_t i = 0; i < count; i++) \
    {                                                      \
        const double a = (first), b = (second);            \
        out[i] = (formula);                                \
    }

/* The usual layouts have loops of their own, which the compiler can vectorise. */
#define OPERATION(name, formula)                                           \
    static void name(char *const *at, const ptrdiff_t *step, size_t count) \
    {                                                                      \
        double *out = (double *)at[0];                                     \
        const double *x = (double *)at[1], *y = (double *)at[2];           \
        const double x0 = *x, y0 = *y;                                     \
        if (step[1] == sizeof *x && step[2] == sizeof *y)                  \
            EACH_PAIR(x[i], y[i], formula)                                 \
        else if (step[1] == sizeof *x && step[2] == 0)                     \
            EACH_PAIR(x[i], y0, formula)                                   \
        else if (step[1] == 0 && step[2] == sizeof *y)                     \
            EACH_PAIR(x0, y[i], formula)                                   \
        else                                                               \
            EACH_PAIR(WALKED(double, 1), WALKED(double, 2), formula)       \
    }

#define MIXED(name, result, first, second, formula)                        \
    static void name(char *const *at, const ptrdiff_t *step, size_t count) \
    {                                                                      \
        result *restrict out = (result *)at[0];                            \
        for (size_t i = 0; i < count; i++) {                               \
            const first a = WALKED(first, 1);                              \
            const second b = WALKED(second, 2);                            \
            out[i] = (formula);                                            \
        }                                                                  \
    }

typedef double complex pair;

static pair complex_power(pair a, pair b)
{
    return b == 2 ? a * a : b == 0 ? 1 : cpow(a, b);
}

OPERATION(add, a + b)
OPERATION(subtract, a - b)
OPERATION(multiply, (a * b))
OPERATION(divide, a / b)
OPERATION(power, b == 2 ? a * a : pow(a, b))
OPERATION(modulo, a - floor(a / b) * b)
OPERATION(lesser, a < b || isnan(a) ? a : b)
OPERATION(greater, a > b || isnan(a) ? a : b)
OPERATION(angle, atan2(a, b))
OPERATION(length, hypot(a, b))
OPERATION(below, a < b ? 1.0 : 0.0)
OPERATION(at_most, a <= b ? 1.0 : 0.0)
OPERATION(above, a > b ? 1.0 : 0.0)
OPERATION(at_least, a >= b ? 1.0 : 0.0)
OPERATION(equal, a == b ? 1.0 : 0.0)
MIXED(add_pairs, pair, pair, pair, a + b)
MIXED(subtract_pairs, pair, pair, pair, a - b)
MIXED(multiply_pairs, pair, pair, pair, (a * b))
MIXED(divide_pairs, pair, pair, pair, a / b)
MIXED(power_pairs, pair, pair, pair, complex_power(a, b))
MIXED(equal_pairs, double, pair, pair, a == b)
MIXED(multiply_by_real, pair, pair, double, (a * b))
MIXED(divide_by_real, pair, pair, double, a / b)
MIXED(join, pair, double, double, __builtin_complex(a, b))

typedef struct {
    const char *name;
    walk_visitor real, pairs, by_real;
} binary_operation;

static wh_status combine(const binary_operation *how, const wh_array *a, const wh_array *b,
                         wh_array **result)
{
    if (how->real == multiply && a->type != WH_COMPLEX && b->type == WH_COMPLEX)
        return combine(how, b, a, result);
    const wh_array *operands[] = {a, b};
    if (wide_type(a, b) == WH_FLOAT64)
        return compute(operands, (wh_type[]){WH_FLOAT64, WH_FLOAT64}, 2,
                       how->real == join ? WH_COMPLEX : WH_FLOAT64, how->real, result);
    if (!how->pairs)
        return WH_FAIL(WH_ERROR_ARGUMENT, "complex values have no operation '%s'", how->name);
    const bool by_real = how->by_real && b->type != WH_COMPLEX;
    return compute(operands, (wh_type[]){WH_COMPLEX, by_real ? WH_FLOAT64 : WH_COMPLEX}, 2,
                   how->real == equal ? WH_FLOAT64 : WH_COMPLEX,
                   by_real ? how->by_real : how->pairs, result);
}

wh_status wh_array_combine(const char *operation, const wh_array *a, const wh_array *b,
                           wh_array **result)
{
    static const binary_operation known[] = {
        {"+", add, add_pairs, NULL},
        {"-", subtract, subtract_pairs, NULL},
        {"*", multiply, multiply_pairs, multiply_by_real},
        {"/", divide, divide_pairs, divide_by_real},
        {"^", power, power_pairs, NULL},
        {"%", modulo, NULL, NULL},
        {"min", lesser, NULL, NULL},
        {"max", greater, NULL, NULL},
        {"atan", angle, NULL, NULL},
        {"hypot", length, NULL, NULL},
        {"lt", below, NULL, NULL},
        {"le", at_most, NULL, NULL},
        {"gt", above, NULL, NULL},
        {"ge", at_least, NULL, NULL},
        {"eq", equal, equal_pairs, NULL},
        {"complex", join, NULL, NULL},
    };
    for (size_t k = 0; k < WH_COUNT(known); k++)
        if (strcmp(operation, known[k].name) == 0)
            return combine(&known[k], a, b, result);
    return WH_FAIL(WH_ERROR_ARGUMENT, "arrays have no operation '%s'", operation);
}

#define FUNCTION(name, result, type, formula)                              \
    static void name(char *const *at, const ptrdiff_t *step, size_t count) \
    {                                                                      \
        result *restrict out = (result *)at[0];                            \
        for (size_t i = 0; i < count; i++) {                               \
            const type a = WALKED(type, 1);                                \
            out[i] = (formula);                                            \
        }                                                                  \
    }
#define FUNCTIONS(name, real, result, pairs)    \
    FUNCTION(name##_real, double, double, real) \
    FUNCTION(name##_pairs, result, pair, pairs)

/* hypot is slow, and needed only where the squares leave the range of doubles. */
static double modulus(pair a)
{
    const double square = creal(a) * creal(a) + cimag(a) * cimag(a);
    return square > 1e-290 && square < 1e290 ? sqrt(square) : cabs(a);
}

FUNCTIONS(abs, fabs(a), double, modulus(a))
FUNCTIONS(sqrt, sqrt(a), pair, csqrt(a))
FUNCTIONS(exp, exp(a), pair, cexp(a))
FUNCTIONS(log, log(a), pair, clog(a))
FUNCTIONS(sin, sin(a), pair, csin(a))
FUNCTIONS(cos, cos(a), pair, ccos(a))
FUNCTIONS(tanh, tanh(a), pair, ctanh(a))
FUNCTIONS(floor, floor(a), pair, __builtin_complex(floor(creal(a)), floor(cimag(a))))
FUNCTIONS(isnan, isnan(a) ? 1 : 0, double, isnan(creal(a)) || isnan(cimag(a)))
FUNCTIONS(conj, a, pair, conj(a))
FUNCTIONS(angle, atan2(0, a), double, carg(a))

#define ROW(name, type)                        \
    {                                          \
#name, name##_real, name##_pairs, type \
    }

wh_status wh_array_apply(const char *function, const wh_array *a, wh_array **result)
{
    static const struct {
        const char *name;
        walk_visitor real, pairs;
        wh_type from_pairs;
    } known[] = {
        ROW(abs, WH_FLOAT64),  ROW(sqrt, WH_COMPLEX),  ROW(exp, WH_COMPLEX),
        ROW(log, WH_COMPLEX),  ROW(sin, WH_COMPLEX),   ROW(cos, WH_COMPLEX),
        ROW(tanh, WH_COMPLEX), ROW(floor, WH_COMPLEX), ROW(isnan, WH_FLOAT64),
        ROW(conj, WH_COMPLEX), ROW(angle, WH_FLOAT64),
    };
    const wh_type type = wide_type(a, a);
    for (size_t k = 0; k < WH_COUNT(known); k++)
        if (strcmp(function, known[k].name) == 0)
            return type == WH_COMPLEX
                       ? compute(&a, &type, 1, known[k].from_pairs, known[k].pairs, result)
                       : compute(&a, &type, 1, type, known[k].real, result);
    return WH_FAIL(WH_ERROR_ARGUMENT, "arrays have no function '%s'", function);
}

/* An index in place of a branch, which a random condition would mispredict. */
#define PICKER(name, type)                                                 \
    static void name(char *const *at, const ptrdiff_t *step, size_t count) \
    {                                                                      \
        type *restrict out = (type *)at[0];                                \
        for (size_t i = 0; i < count; i++)                                 \
            out[i] = WALKED(type, 2 + (WALKED(double, 1) == 0));           \
    }

PICKER(pick_real, double)
PICKER(pick_pairs, pair)

wh_status wh_array_where(const wh_array *condition, const wh_array *a, const wh_array *b,
                         wh_array **result)
{
    const wh_type type = wide_type(a, b);
    return compute((const wh_array *[]){condition, a, b}, (wh_type[]){WH_FLOAT64, type, type}, 3,
                   type, type == WH_COMPLEX ? pick_pairs : pick_real, result);
}
