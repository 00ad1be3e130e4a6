#ifndef WHORL_SOLVE_DENSE_H
#define WHORL_SOLVE_DENSE_H

#include <omp.h>

#include "core/support.h"

/* OpenBLAS splits its sums by OpenMP's thread count, and results must not depend on that. From
 * WH_SERIAL_BLAS to the end of its scope it has one thread; threaded loops over fixed tiles remain.
 */
static inline int serial_blas_begin(void)
{
    const int before = omp_get_max_threads();
    omp_set_num_threads(1);
    return before;
}

static inline void serial_blas_end(const int *before)
{
    omp_set_num_threads(*before);
}

/* OpenBLAS maps this much for each thread that calls it, and tries for ever if it cannot. */
enum { BLAS_BUFFER_BYTES = 129 << 20 };

/* Under a cap on the address space: takes those buffers now, with fewer threads if need be. */
wh_status blas_reserve(void);
/* For a process that is Whorl's alone: ends the idle threads of OpenBLAS's pthread build. */
void blas_end_own_threads(void);

#define WH_SERIAL_BLAS      \
    WH_TRY(blas_reserve()); \
    __attribute__((cleanup(serial_blas_end), unused)) const int blas_threads_ = serial_blas_begin()

#endif
