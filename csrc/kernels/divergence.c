#include "divergence.h"

#include <float.h>

#include "simd.h"

#define CELLS_PER_TASK 16384 /* fixed, so that the sum's order does not depend on the number of threads */

typedef struct {
    const float *data, *model;
    ptrdiff_t n_cells;
    int beta;
    float least;
    double *sums;
} comparison;

ISEP_INLINE vf cell_costs(vf data, vf model, int beta, vf least) {
    const vf error = vf_sub(model, data);
    if (beta == 2) return vf_mul(vf_set(0.5f), vf_mul(error, error));
    const vf ratio = vf_div(beta == 0 ? vf_add(data, least) : data, vf_add(model, least));
    const vf log_ratio = vf_log(vf_max(ratio, vf_set(FLT_MIN)));
    return beta == 1 ? vf_fma(data, log_ratio, error) : vf_sub(vf_sub(ratio, vf_set(1.0f)), log_ratio);
}

static void sum_cells(void *context, ptrdiff_t task, int thread) {
    const comparison *job = context;
    const ptrdiff_t stop = ISEP_MIN((task + 1) * CELLS_PER_TASK, job->n_cells);
    vf sum = vf_zero();
    (void)thread;
    for (ptrdiff_t cell = task * CELLS_PER_TASK; cell < stop; cell += VF_LANES) {
        const vf data = vf_load_n(job->data + cell, stop - cell), model = vf_load_n(job->model + cell, stop - cell);
        sum = vf_add(sum, cell_costs(data, model, job->beta, vf_set(job->least)));
    }
    job->sums[task] = vf_sum(sum);
}

int ISEP_KERNEL(isep_divergence)(const float *data, const float *model, ptrdiff_t n_cells, int beta, float least,
                                 double *total) {
    const ptrdiff_t n_tasks = ISEP_CEIL_DIV(n_cells, CELLS_PER_TASK);
    comparison job = {data, model, n_cells, beta, least, isep_alloc((size_t)n_tasks * sizeof(double))};
    if (!job.sums) return 1;
    isep_parallel_for(n_tasks, isep_n_threads(), sum_cells, &job);
    *total = 0.0;
    for (ptrdiff_t task = 0; task < n_tasks; task++) *total += job.sums[task];
    isep_free(job.sums);
    return 0;
}
