/* OpenBLAS's own threads, and room for it under a cap on the address space, as batch systems set
 * one. */
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include "solve/dense.h"

/* OpenBLAS's pool, which keeps what it has mapped. Another BLAS has neither function. */
void *blas_memory_alloc(int position) __attribute__((weak));
void blas_memory_free(void *buffer) __attribute__((weak));

int openblas_get_parallel(void) __attribute__((weak));
void openblas_set_num_threads(int count) __attribute__((weak));
int blas_thread_shutdown_(void) __attribute__((weak));

/* The build with threads of its own does not heed OpenMP's count, and would split its sums. */
static bool hold_own_threads(void)
{
    const bool has_own = openblas_get_parallel && openblas_get_parallel() == 1;
    if (has_own)
        openblas_set_num_threads(1);
    return has_own;
}

void blas_end_own_threads(void)
{
    if (hold_own_threads() && blas_thread_shutdown_)
        blas_thread_shutdown_();
}

static bool has_room(size_t buffers)
{
    const size_t bytes = buffers * BLAS_BUFFER_BYTES;
    void *trial = mmap(NULL, bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return trial != MAP_FAILED && munmap(trial, bytes) == 0;
}

wh_status blas_reserve(void)
{
    static atomic_int reserved;
    const int wanted = wh_threads();
    if (wanted <= reserved || omp_in_parallel())
        return WH_OK;
    hold_own_threads();
    struct rlimit cap;
    if (!blas_memory_alloc || getrlimit(RLIMIT_AS, &cap) != 0 || cap.rlim_cur == RLIM_INFINITY) {
        reserved = WH_MAX_THREADS;
        return WH_OK;
    }
    void *buffers[WH_MAX_THREADS];
    int count = 0;
    /* Further threads leave as much room for the data as they take. */
    while (count < wanted && (count < reserved || has_room((size_t)count + 1)))
        buffers[count++] = blas_memory_alloc(0);
    for (int i = 0; i < count; i++)
        blas_memory_free(buffers[i]);
    reserved = count;
    if (count == 0)
        return WH_FAIL(WH_ERROR_MEMORY,
                       "out of memory: OpenBLAS needs %d MB more address space than the cap of "
                       "%.0f MB leaves; raise it (ulimit -v)",
                       BLAS_BUFFER_BYTES >> 20, (double)(cap.rlim_cur >> 20));
    return wh_threads_set(count);
}
