/* Status, memory, threads, progress, options, random numbers and arrays.
 *
 * Throughout the library, a function that can fail returns a wh_status and leaves its message in
 * wh_error_message(). A new object comes back through the last parameter, which a failure leaves
 * untouched. Every wh_*_free accepts NULL. */
#ifndef WHORL_CORE_H
#define WHORL_CORE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

const char *wh_version(void);

/* ---- Status */

typedef enum {
    WH_OK,
    WH_ERROR_ARGUMENT,   /* the call cannot be right */
    WH_ERROR_MEMORY,     /* memory ran out */
    WH_ERROR_IO,         /* the system refused a read or a write */
    WH_ERROR_FORMAT,     /* a file is damaged, or is not what it claims */
    WH_ERROR_LIMIT,      /* a stated limit of size is passed */
    WH_ERROR_NUMERIC,    /* singular, diverged or unconverged */
    WH_ERROR_INTERRUPTED /* wh_interrupt was called */
} wh_status;

/* The message of this thread's last failure. */
const char *wh_error_message(void);
/* Sets it. The old message may be one of the arguments. */
void wh_error_set(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* ---- Memory */

/* Zeroed and aligned to 64 bytes. NULL, with the message set, on overflow or past the limit. */
void *wh_alloc(size_t count, size_t size);
void wh_free(void *block);
size_t wh_memory_in_use(void);
/* Caps wh_memory_in_use. 0 restores the default, the machine's memory or the job's share. */
void wh_memory_set_limit(size_t bytes);

/* ---- Threads and instruction sets */

enum { WH_MAX_THREADS = 1024 };

/* From WHORL_THREADS, else OMP_NUM_THREADS, else the core count. Fewer work while other programs
 * hold cores. No result depends on it. */
int wh_threads(void);
wh_status wh_threads_set(int count);

typedef enum { WH_SIMD_BASELINE, WH_SIMD_AVX2, WH_SIMD_AVX512 } wh_simd;

/* The processor's best level, unless WHORL_SIMD (baseline, avx2) or wh_simd_cap lowers it. */
wh_simd wh_simd_level(void);
const char *wh_simd_name(wh_simd level);
void wh_simd_cap(wh_simd level);

/* ---- Progress and interruption */

typedef void (*wh_progress_observer)(const char *task, size_t done, size_t total, double seconds);

/* Seconds on a steady clock. */
double wh_clock(void);
/* Tells the observer about a task that began at wh_clock() = `started`, and fails if interrupted.
 * Call it outside threaded loops. */
wh_status wh_progress(const char *task, size_t done, size_t total, double started);
void wh_progress_observe(wh_progress_observer observer);
/* Asks long work to stop, or withdraws the request. Safe in a signal handler. */
void wh_interrupt(bool stop);
wh_status wh_interrupt_check(void);

/* ---- Options: one declaration gives a struct's defaults, its checks, and its Lua face */

typedef enum {
    WH_OPTION_NUMBER,  /* double; with a default of NaN it may be left unset */
    WH_OPTION_INTEGER, /* int */
    WH_OPTION_BOOLEAN, /* bool */
    WH_OPTION_CHOICE   /* an enum, in the order of `choices` */
} wh_option_type;

typedef struct {
    const char *name;
    size_t offset;
    size_t size; /* of the member: one that is an array takes a list */
    wh_option_type type;
    double initial, min, max;
    const char *choices; /* "first|second" */
    const char *help;
} wh_option;

typedef struct {
    const char *name;
    size_t size;
    const wh_option *options; /* ends with a NULL name */
} wh_schema;

size_t wh_option_count(const wh_option *option);
double wh_option_get(const wh_option *option, const void *values, size_t index);
void wh_option_set(const wh_option *option, void *values, size_t index, double value);
void wh_options_init(const wh_schema *schema, void *values);
wh_status wh_options_check(const wh_schema *schema, const void *values);

/* ---- Random numbers: xoshiro256++ */

typedef struct {
    uint64_t state[4];
} wh_random;

/* Streams of one seed are independent, so each row or member can have its own in any thread. */
wh_random wh_random_seeded(uint64_t seed, uint64_t stream);
uint64_t wh_random_bits(wh_random *random);
double wh_random_uniform(wh_random *random); /* in [0, 1) */
double wh_random_normal(wh_random *random);

/* ---- Arrays: the last index fastest, shared by counted references. Only a section and a part of a
 * complex array may have gaps. The functions here and the toolbox's take any array; the methods
 * take contiguous, real ones, which wh_array_copy makes. Axes count from 0. */

enum { WH_MAX_RANK = 5 };

typedef enum { WH_FLOAT32, WH_FLOAT64, WH_COMPLEX /* two doubles */ } wh_type;

typedef struct {
    int rank;
    size_t size[WH_MAX_RANK];
} wh_shape;

typedef struct wh_array wh_array;

bool wh_shape_equal(wh_shape a, wh_shape b);

wh_status wh_array_new(wh_type type, wh_shape shape, wh_array **array); /* of zeros */
wh_status wh_array_copy(const wh_array *source, wh_type type, wh_array **copy);
/* `shape` values of `source` from `offset` on, in the same storage. */
wh_status wh_array_view(wh_array *source, size_t offset, wh_shape shape, wh_array **view);
wh_array *wh_array_retain(wh_array *array);
void wh_array_free(wh_array *array);

wh_type wh_array_type(const wh_array *array);
wh_shape wh_array_shape(const wh_array *array);
size_t wh_array_count(const wh_array *array);
bool wh_array_contiguous(const wh_array *array);
/* Each is NULL for another type, and for an array with gaps. Pairs are real, imaginary. */
float *wh_array_floats(const wh_array *array);
double *wh_array_doubles(const wh_array *array);
double *wh_array_pairs(const wh_array *array);
double wh_array_get(const wh_array *array, size_t index); /* the real part */
void wh_array_set(wh_array *array, size_t index, double value);

typedef struct {
    size_t first, count;
    ptrdiff_t step;
} wh_range;

/* A copy of one range along each axis. */
wh_status wh_array_slice(const wh_array *source, const wh_range *ranges, wh_array **slice);
/* The same in the source's storage. In both, one value with the step WH_DROP_AXIS drops its axis.
 */
enum { WH_DROP_AXIS = -2147483647 };
wh_status wh_array_section(wh_array *source, const wh_range *ranges, wh_array **section);
/* The real or the imaginary parts, in the source's storage. */
wh_status wh_array_part(wh_array *source, bool imaginary, wh_array **part);
/* Copies `source`, broadcast, into `target`. They may overlap. */
wh_status wh_array_assign(wh_array *target, const wh_array *source);
/* A copy whose axis k is the source's axes[k]. NULL reverses them. */
wh_status wh_array_transpose(const wh_array *source, const int *axes, wh_array **result);
wh_status wh_array_concatenate(const wh_array *const *parts, size_t count, int axis,
                               wh_array **result);

/* Arrays of indices count from `base`: 0 in C, 1 in Lua. An `axis` of -1 runs through all values.
 */
wh_status wh_array_take(const wh_array *source, const wh_array *indices, int axis, int base,
                        wh_array **result);
wh_status wh_array_put(wh_array *target, const wh_array *indices, int base, const wh_array *values,
                       bool add);
/* Where the values are not 0. */
wh_status wh_array_find(const wh_array *condition, int base, wh_array **indices);
/* Rising and stable, with NaN last; and the indices that sort so. */
wh_status wh_array_sort(const wh_array *source, int axis, wh_array **sorted);
wh_status wh_array_order(const wh_array *source, int axis, int base, wh_array **order);

/* Value by value: + - * / ^ %, min, max, atan, hypot, complex, and lt le gt ge eq, which give 0
 * or 1. Shapes broadcast as NumPy's do; rank 0 is a number. */
wh_status wh_array_combine(const char *operation, const wh_array *a, const wh_array *b,
                           wh_array **result);
/* abs, sqrt, exp, log, sin, cos, tanh, floor, isnan, conj, angle */
wh_status wh_array_apply(const char *function, const wh_array *a, wh_array **result);
/* a where the condition is not 0, else b. */
wh_status wh_array_where(const wh_array *condition, const wh_array *a, const wh_array *b,
                         wh_array **result);

/* Reductions pass over NaN. With nothing left, count and sum are 0 and the rest NaN. */
typedef struct {
    size_t count, argmin, argmax;
    double sum, mean, min, max, rms, std;
} wh_summary;

wh_summary wh_array_summarise(const wh_array *array);
/* The mean along one axis, which the result lacks. */
wh_status wh_array_mean_along(const wh_array *array, int axis, wh_array **mean);
/* Likewise sum, mean, count, min, max, rms, std, and argmin and argmax, which count from 0. */
wh_status wh_array_reduce(const char *reduction, const wh_array *array, int axis,
                          wh_array **result);
wh_status wh_array_cumulate(const wh_array *array, int axis, wh_array **sums);
wh_status wh_array_quantile(const wh_array *array, double fraction, double *quantile);

#ifdef __cplusplus
}
#endif

#endif
