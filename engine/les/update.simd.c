#include "les/update.h"

#include "les/points.h"

typedef int64_t i64x4 __attribute__((vector_size(32)));

WH_INLINE i64x4 update_at(const update_job *job, node_run run)
{
    f64x4 value = load(job->values, run) + job->push;
    for (int i = 0; i < job->count; i++)
        value += job->weights[i] * load(job->terms[i], run);
    store(job->values, run, value);
    return (i64x4)(value * value <= job->limit * job->limit);
}

bool WH_KERNEL(update_component)(const wh_les *les, const update_job *job)
{
    const size_t whole = les->count / 4 * 4;
    i64x4 tail = update_at(job, (node_run){whole, les->count - whole});
    bool bounded = tail[0] && tail[1] && tail[2];
#pragma omp parallel num_threads(loop_threads_up_to(les->threads)) if (whole > THREADED_NODES) reduction(&& : bounded)
    {
        const update_job own = *job;
        i64x4 within = {-1, -1, -1, -1};
#pragma omp for
        for (size_t first = 0; first < whole; first += 4)
            within &= update_at(&own, (node_run){first, 4});
        bounded = within[0] && within[1] && within[2] && within[3];
    }
    return bounded;
}
