#include "kernels/partials.h"
#include "simd.h"

#define REACH 3
#define TINY 1e-12f

static const float SMOOTHING[2 * REACH + 1] = {0.135f, 0.411f, 0.801f, 1.0f, 0.801f, 0.411f, 0.135f};

typedef struct {
    float *amplitudes, *scratch;
    const int32_t *bounds;
    const float *timbres, *freedom, *growth;
    ptrdiff_t longest;
} shaping;

static void shape_note(void *context, ptrdiff_t note, int thread) {
    const shaping *job = context;
    const ptrdiff_t first = job->bounds[note], n_rows = job->bounds[note + 1] - first;
    const float *timbre = job->timbres + note * ISEP_PARTIALS;
    float *amplitudes = job->amplitudes + first * ISEP_PARTIALS;
    float *before = job->scratch + thread * job->longest * (ISEP_PARTIALS + 1), *envelope = before + n_rows * ISEP_PARTIALS;
    memcpy(before, amplitudes, (size_t)n_rows * ISEP_PARTIALS * sizeof(float));
    for (ptrdiff_t row = 0; row < n_rows; row++) {
        vf sum = vf_zero();
        for (int h = 0; h < ISEP_PARTIALS; h += VF_LANES) sum = vf_add(sum, vf_load(before + row * ISEP_PARTIALS + h));
        envelope[row] = vf_sum(sum) + TINY;
    }
    float level = 0;
    for (ptrdiff_t row = 0; row < n_rows; row++) {
        const ptrdiff_t from = ISEP_MAX(row - REACH, 0), to = ISEP_MIN(row + REACH + 1, n_rows);
        float smooth_envelope = 0;
        for (ptrdiff_t near = from; near < to; near++) smooth_envelope += SMOOTHING[near - row + REACH] * envelope[near];
        level = row ? ISEP_MIN(envelope[row], job->growth[first + row] * level + TINY) : envelope[0];
        for (int h = 0; h < ISEP_PARTIALS; h += VF_LANES) {
            const vf usual = vf_add(vf_load(timbre + h), vf_set(TINY));
            vf smooth = vf_zero();
            for (ptrdiff_t near = from; near < to; near++) {
                smooth = vf_fma(vf_set(SMOOTHING[near - row + REACH]), vf_load(before + near * ISEP_PARTIALS + h), smooth);
            }
            const vf departure = vf_max(vf_div(smooth, vf_mul(usual, vf_set(smooth_envelope))), vf_set(TINY));
            const vf kept = vf_exp(vf_mul(vf_set(job->freedom[note]), vf_log(departure)));
            vf_store(amplitudes + row * ISEP_PARTIALS + h, vf_mul(vf_mul(usual, vf_set(level)), kept));
        }
    }
}

int ISEP_KERNEL(isep_shape_notes)(float *amplitudes, const int32_t *bounds, ptrdiff_t n_notes, const float *timbres,
                                  const float *freedom, const float *growth) {
    const int n_threads = isep_n_threads();
    shaping job = {amplitudes, NULL, bounds, timbres, freedom, growth, 0};
    for (ptrdiff_t note = 0; note < n_notes; note++) job.longest = ISEP_MAX(job.longest, bounds[note + 1] - bounds[note]);
    job.scratch = isep_alloc((size_t)(n_threads * job.longest) * (ISEP_PARTIALS + 1) * sizeof(float));
    if (!job.scratch) return 1;
    isep_parallel_for(n_notes, n_threads, shape_note, &job);
    isep_free(job.scratch);
    return 0;
}
