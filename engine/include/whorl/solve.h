/* Transforms, linear systems, and what rests on them. From wh_fft on, functions take arrays of any
 * type and layout, give doubles or complex values, and refuse NaN unless they say otherwise. */
#ifndef WHORL_SOLVE_H
#define WHORL_SOLVE_H

#include "whorl/field.h"

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Spectra and autocorrelation of the lines along one axis of an array, averaged over them.
 * Each line, or segment of one, loses its own mean first. */

typedef struct {
    enum { WH_TAPER_HANN, WH_TAPER_NONE } window;
    int segment;
    double gaps;
} wh_spectrum_options;

wh_spectrum_options wh_spectrum_defaults(void);
extern const wh_schema wh_spectrum_schema;

/* Columns `frequency`, in cycles for each sample, and the one-sided `power`, whose integral over
 * the frequency is the variance. */
wh_status wh_array_spectrum(const wh_array *values, int axis, const wh_spectrum_options *options,
                            wh_table **spectrum);
/* The coefficient at lags from 0 to half the length, from the pairs in which neither is NaN. */
wh_status wh_array_autocorrelation(const wh_array *values, int axis, wh_array **correlation);

/* ---- Smoothing of u, v (and w) on an even grid */

typedef struct {
    double strength;
    bool robust;
} wh_smooth_options;

wh_smooth_options wh_smooth_defaults(void);
extern const wh_schema wh_smooth_schema;

/* NaN stays NaN. Vectors with valid = 0 have no say, and those that are rejected get valid = 0. */
wh_status wh_field_smooth(const wh_field *field, const wh_smooth_options *options, double *strength,
                          wh_field **smoothed);

/* ---- Dense algebra. A matrix is an array of doubles with rows and columns. */

/* total += left right, with either transposed. */
wh_status wh_matrix_accumulate(const wh_array *left, bool turn_left, const wh_array *right,
                               bool turn_right, wh_array *total);
/* From the lower triangle of a symmetric matrix, the largest first. Each vector is a row. */
wh_status wh_matrix_largest_eigenpairs(const wh_array *symmetric, size_t count, wh_array **values,
                                       wh_array **vectors);
/* Rows v with v A = lambda v. `values` has a row of real and one of imaginary parts. A complex pair
 * comes as two rows of `vectors`: the real and the imaginary part of its first. */
wh_status wh_matrix_eigenpairs(const wh_array *square, wh_array **values, wh_array **vectors);
/* Gram-Schmidt's result on the rows, by QR. Rows that depend on earlier ones become new directions.
 */
wh_status wh_matrix_orthonormalise(const wh_array *rows, wh_array **result);
/* For each row of `targets`, the factors of the rows of `basis` that come closest to it. */
wh_status wh_matrix_least_squares(const wh_array *basis, const wh_array *targets,
                                  wh_array **result);

/* ---- Minimising a smooth function of many variables, by L-BFGS */

typedef struct {
    int iterations, pairs, patience;
    double tolerance;
} wh_minimise_options;

wh_minimise_options wh_minimise_defaults(void);
extern const wh_schema wh_minimise_schema;

typedef struct {
    /* A value that is not finite shortens the step. A failure ends the search. */
    wh_status (*evaluate)(void *context, const double *x, double *gradient, double *value);
    /* Hears of the start, as iteration 0, and of each iteration. It may be NULL. */
    wh_status (*progress)(void *context, int iteration, const double *x, double value);
    void *context;
} wh_objective;

typedef struct {
    int iterations, evaluations;
    double value;
    enum { WH_MINIMISE_CONVERGED, WH_MINIMISE_ITERATIONS, WH_MINIMISE_STALLED } ending;
} wh_minimum;

/* Moves x to the best point found. The first step is scaled for a least value near zero. */
wh_status wh_minimise(const wh_objective *objective, const wh_minimise_options *options,
                      size_t count, double *x, wh_minimum *minimum);

/* ---- Transforms, scaled as SciPy's: not at all forward, so that the inverse undoes them */

typedef enum {
    WH_FFT_COMPLEX,
    WH_FFT_REAL, /* keeps n / 2 + 1 frequencies along the last of its axes */
    WH_FFT_COSINE_1,
    WH_FFT_COSINE_2,
    WH_FFT_COSINE_3,
    WH_FFT_COSINE_4,
    WH_FFT_SINE_1,
    WH_FFT_SINE_2,
    WH_FFT_SINE_3,
    WH_FFT_SINE_4
} wh_fft_kind;

typedef struct wh_fft wh_fft;

/* A plan for values of `shape`. Bit k of `axes` picks axis k, and 0 picks all. Threads may share
 * it. */
wh_status wh_fft_new(wh_fft_kind kind, wh_shape shape, unsigned axes, wh_fft **plan);
void wh_fft_free(wh_fft *plan);
wh_status wh_fft_forward(const wh_fft *plan, const wh_array *values, wh_array **spectrum);
wh_status wh_fft_inverse(const wh_fft *plan, const wh_array *spectrum, wh_array **values);
/* In cycles for each unit of length: 0, the positive ones, and unless `half` the negative ones. */
wh_status wh_fft_frequencies(size_t count, double spacing, bool half, wh_array **frequencies);

/* ---- Sparse matrices of real values, with under 2^31 rows, columns and entries */

typedef struct wh_sparse wh_sparse;

/* From triplets whose indices count from `base`. Entries at one place add up. */
wh_status wh_sparse_new(size_t height, size_t width, const wh_array *rows, const wh_array *columns,
                        const wh_array *values, int base, wh_sparse **matrix);
void wh_sparse_free(wh_sparse *matrix);
wh_shape wh_sparse_shape(const wh_sparse *matrix);
size_t wh_sparse_count(const wh_sparse *matrix);
/* Columns row, column and value, row by row. */
wh_status wh_sparse_entries(const wh_sparse *matrix, int base, wh_table **entries);
/* `x` is one vector in any shape, which a square matrix keeps, or has a column for each vector.
 * NaN in it reaches only the rows that read it. */
wh_status wh_sparse_times(const wh_sparse *matrix, const wh_array *x, wh_array **product);
wh_status wh_sparse_product(const wh_sparse *a, const wh_sparse *b, wh_sparse **product);
/* p a + q b, where b may be NULL. */
wh_status wh_sparse_add(double p, const wh_sparse *a, double q, const wh_sparse *b,
                        wh_sparse **sum);
wh_status wh_sparse_transpose(const wh_sparse *matrix, wh_sparse **transposed);

/* Automatic is Cholesky's where the matrix is symmetric and definite, of either sign, and else LU.
 */
typedef enum { WH_FACTOR_AUTOMATIC, WH_FACTOR_CHOLESKY, WH_FACTOR_LU } wh_factor_method;

typedef struct wh_factor wh_factor;

/* Fails for a matrix that is singular to rounding, and says so. */
wh_status wh_factor_new(const wh_sparse *matrix, wh_factor_method method, wh_factor **factor);
void wh_factor_free(wh_factor *factor);
wh_factor_method wh_factor_used(const wh_factor *factor);
/* `b` is laid out as for wh_sparse_times. */
wh_status wh_factor_solve(const wh_factor *factor, const wh_array *b, wh_array **x);

typedef struct {
    enum {
        WH_PRECONDITION_INCOMPLETE,
        WH_PRECONDITION_JACOBI,
        WH_PRECONDITION_NONE
    } preconditioner;
    double tolerance;
    int iterations;
} wh_conjugate_options;

wh_conjugate_options wh_conjugate_defaults(void);
extern const wh_schema wh_conjugate_schema;

typedef struct {
    int iterations;
    double residual; /* |b - A x| / |b| */
} wh_convergence;

/* Conjugate gradients, for a symmetric, definite matrix. `start` may be NULL. So may `near`, the
 * factor of a similar matrix, which then preconditions. */
wh_status wh_sparse_conjugate(const wh_sparse *matrix, const wh_array *b, const wh_array *start,
                              const wh_factor *near, const wh_conjugate_options *options,
                              wh_convergence *report, wh_array **x);

/* ---- The fast solver of laplacian(p) - shift p = f on an even grid of 1 to 3 axes */

typedef enum {
    WH_BOX_PERIODIC,
    WH_BOX_NEUMANN_CELLS,   /* zero slope half a spacing beyond the first and last values */
    WH_BOX_NEUMANN_NODES,   /* zero slope at them */
    WH_BOX_DIRICHLET_CELLS, /* zero half a spacing beyond them */
    WH_BOX_DIRICHLET_NODES  /* zero one spacing beyond them */
} wh_box_boundary;

typedef struct wh_poisson wh_poisson;

/* A spacing and a boundary for each axis of `shape`. Differences are of second order, unless
 * `spectral`. */
wh_status wh_poisson_new(wh_shape shape, const double *spacing, const wh_box_boundary *boundaries,
                         bool spectral, wh_poisson **solver);
void wh_poisson_free(wh_poisson *solver);
/* With no shift and no Dirichlet axis, f loses its mean and p has none. */
wh_status wh_poisson_solve(const wh_poisson *solver, const wh_array *f, double shift, wh_array **p);

/* ---- Dense matrices, real or complex. An array of one axis is a vector. */

wh_status wh_matrix_product(const wh_array *a, const wh_array *b,
                            wh_array **product); /* NaN spreads */
wh_status wh_matrix_solve(const wh_array *a, const wh_array *b, wh_array **x);
/* The x of least norm among those that bring a x closest to b. */
wh_status wh_matrix_fit(const wh_array *a, const wh_array *b, int *rank, wh_array **x);
/* Vectors are columns of unit length. A Hermitian matrix has real values, the largest first; any
 * other has complex ones, by falling modulus. */
wh_status wh_matrix_eigen(const wh_array *a, wh_array **values, wh_array **vectors);
/* a = u diag(values) v^H, the largest first, with as many columns as the shorter side. */
wh_status wh_matrix_svd(const wh_array *a, wh_array **u, wh_array **values, wh_array **v);
/* Likewise thin. r's diagonal is not negative. */
wh_status wh_matrix_qr(const wh_array *a, wh_array **q, wh_array **r);

/* ---- Nonlinear least squares, by Levenberg and Marquardt's method */

typedef struct {
    int iterations;
    double tolerance;
} wh_fit_options;

wh_fit_options wh_fit_defaults(void);
extern const wh_schema wh_fit_schema;

typedef struct {
    wh_status (*evaluate)(void *context, const double *x, double *residuals);
    void *context;
    size_t unknowns, residuals;
} wh_fit_problem;

/* Moves x to the least sum of squares. `covariance` gets (J^T J)^-1, of unknowns^2 values, or NaN
 * if the residuals do not fix every unknown. Fails if it does not converge. */
wh_status wh_fit(const wh_fit_problem *problem, const wh_fit_options *options, double *x,
                 double *covariance);

/* ---- Operators as matrices on all nodes of a grid. `mask` may be NULL; nodes where it is not 0
 * are never read. Grid axes are x, y, z. */

/* Of second order, and one-sided beside edges and the mask. Masked rows are empty. */
wh_status wh_operator_derivative(const wh_grid *grid, const wh_array *mask, int axis,
                                 wh_sparse **matrix);
/* With `fixed_mask` the value is zero at masked nodes, else the slope is half-way to them. With
 * `fixed_edges` it is zero a spacing beyond the grid, else the slope is half a spacing beyond. A
 * masked row has only -1 on the diagonal. Each row is divided by its cell's volume. */
wh_status wh_operator_laplacian(const wh_grid *grid, const wh_array *mask, bool fixed_mask,
                                bool fixed_edges, wh_sparse **matrix);
/* Linear, to points with a row each. Fails for a point outside the grid or deep in the mask. */
wh_status wh_operator_interpolation(const wh_grid *grid, const wh_array *mask,
                                    const wh_array *points, wh_sparse **matrix);
/* Of linear elements: the integrals of f g, or with `stiffness` of grad f . grad g. */
wh_status wh_operator_elements(const wh_array *points, const wh_array *corners, int base,
                               bool stiffness, wh_sparse **matrix);

/* ---- Compact schemes (Lele 1992) along an even axis: sixth order, falling to third at open ends
 */

wh_status wh_compact_derivative(const wh_array *values, int axis, int order, double spacing,
                                bool periodic, wh_array **derivative);
/* Removes the shortest wave. `alpha`, below 0.5, spares more of the others as it grows. */
wh_status wh_compact_filter(const wh_array *values, int axis, double alpha, bool periodic,
                            wh_array **filtered);

#ifdef __cplusplus
}
#endif

#endif
