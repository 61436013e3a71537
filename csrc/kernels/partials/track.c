#include <math.h>

#include "kernels/partials.h"
#include "simd.h"

#define ROWS_PER_TASK 128

static void score_rows(void *context, ptrdiff_t task, int thread) {
    const isep_combs *combs = context;
    const ptrdiff_t stop = ISEP_MIN((task + 1) * ROWS_PER_TASK, combs->n_rows);
    const vf top = vf_set((float)(combs->n_bins - 2)), one = vf_set(1.0f);
    (void)thread;
    for (ptrdiff_t row = task * ROWS_PER_TASK; row < stop; row++) {
        const float *data = combs->data + combs->frames[row] * combs->n_bins;
        for (ptrdiff_t at = 0; at < combs->n_candidates; at += VF_LANES) {
            const ptrdiff_t left = combs->n_candidates - at;
            const vf f0 = vf_mul(vf_load_n(combs->ratios + at, left), vf_set(combs->f0[row]));
            const vf stretch = vf_mul(vf_load_n(combs->stretches + at, left), vf_set(combs->stretch[row]));
            vf sum = vf_zero();
            for (int h = 1; h <= combs->n_partials && (float)h * combs->f0[row] < (float)combs->n_bins; h++) {
                const vf widening = vf_sqrt(vf_fma(stretch, vf_set((float)(h * h)), one));
                const vf place = vf_min(vf_max(vf_mul(vf_mul(f0, vf_set((float)h)), widening), vf_zero()), top);
                const vf bin = vf_floor(place), below = vf_gather(data, bin), above = vf_gather(data + 1, bin);
                const vf value = vf_fma(vf_sub(place, bin), vf_sub(above, below), below);
                sum = vf_fma(value, vf_set(1.0f / sqrtf((float)h)), sum);
            }
            vf_store_n(combs->scores + row * combs->n_candidates + at, sum, left);
        }
    }
}

void ISEP_KERNEL(isep_score_combs)(const isep_combs *combs) {
    isep_parallel_for(ISEP_CEIL_DIV(combs->n_rows, ROWS_PER_TASK), isep_n_threads(), score_rows, (void *)combs);
}

typedef struct {
    const float *scores;
    const int32_t *bounds;
    float *totals, step_cost;
    int32_t *path;
    ptrdiff_t n_candidates;
} tracking;

static int32_t best_before(const tracking *job, const float *totals, int32_t next, float step_cost) {
    int32_t best = 0;
    float highest = -INFINITY;
    for (int32_t candidate = 0; candidate < job->n_candidates; candidate++) {
        const float total = totals[candidate] - step_cost * (float)abs(candidate - next);
        if (total > highest) highest = total, best = candidate;
    }
    return best;
}

/* With a cost linear in the step, one sweep each way finds every candidate's best predecessor. */
static void track_note(void *context, ptrdiff_t note, int thread) {
    const tracking *job = context;
    const ptrdiff_t first = job->bounds[note], stop = job->bounds[note + 1], n = job->n_candidates;
    (void)thread;
    for (ptrdiff_t row = first; row < stop; row++) {
        float *totals = job->totals + row * n;
        for (ptrdiff_t at = 0; at < n; at++) totals[at] = row > first ? totals[at - n] : 0;
        for (ptrdiff_t at = 1; at < n; at++) totals[at] = ISEP_MAX(totals[at], totals[at - 1] - job->step_cost);
        for (ptrdiff_t at = n - 2; at >= 0; at--) totals[at] = ISEP_MAX(totals[at], totals[at + 1] - job->step_cost);
        for (ptrdiff_t at = 0; at < n; at++) totals[at] += job->scores[row * n + at];
    }
    for (ptrdiff_t row = stop - 1; row >= first; row--) {
        const int last = row == stop - 1;
        job->path[row] = best_before(job, job->totals + row * n, last ? 0 : job->path[row + 1], last ? 0 : job->step_cost);
    }
}

int ISEP_KERNEL(isep_best_contours)(const float *scores, ptrdiff_t n_candidates, const int32_t *bounds,
                                    ptrdiff_t n_notes, float step_cost, int32_t *path) {
    tracking job = {scores, bounds, isep_alloc((size_t)(bounds[n_notes] * n_candidates) * sizeof(float)), step_cost, path,
                    n_candidates};
    if (!job.totals) return 1;
    isep_parallel_for(n_notes, isep_n_threads(), track_note, &job);
    isep_free(job.totals);
    return 0;
}
