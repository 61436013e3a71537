#include "bands.h"

#include <math.h>

#include "simd.h"

#define FRAMES_PER_TASK 16

/* Sums over the channels, kept for each bin. STEP is a bin times the conjugate of the one below it. */
enum { LEFT, RIGHT, CROSS, STEP_REAL, STEP_IMAGINARY, BEND_REAL, BEND_IMAGINARY, AROUND, N_ROWS };

typedef struct {
    const isep_banded *sound;
    float quiet, *traits, *scratch;
    ptrdiff_t row_size;
} pass;

static void add_channel(const float *restrict now, ptrdiff_t n_bins, float *restrict power, float *restrict step_real,
                        float *restrict step_imaginary, float *restrict bend_real, float *restrict bend_imaginary,
                        float *restrict around) {
    const float *before = now - 2 * n_bins, *after = now + 2 * n_bins;
    for (ptrdiff_t k = 0; k < n_bins; k++) {
        const float a = now[2 * k], b = now[2 * k + 1], c = before[2 * k], d = before[2 * k + 1];
        const float e = after[2 * k], f = after[2 * k + 1];
        const float own = a * a + b * b, scale = 1 / (own + 1e-30f);
        const float back_real = (a * a - b * b) * scale, back_imaginary = -2 * a * b * scale;
        const float both_real = c * e - d * f, both_imaginary = c * f + d * e;
        power[k] = own;
        bend_real[k] += both_real * back_real - both_imaginary * back_imaginary;
        bend_imaginary[k] += both_real * back_imaginary + both_imaginary * back_real;
        around[k] += (c * c + d * d + e * e + f * f) / 2;
    }
    for (ptrdiff_t k = 1; k < n_bins; k++) {
        step_real[k] += now[2 * k] * now[2 * k - 2] + now[2 * k + 1] * now[2 * k - 1];
        step_imaginary[k] += now[2 * k + 1] * now[2 * k - 2] - now[2 * k] * now[2 * k - 1];
    }
}

static void describe_frame(const pass *job, ptrdiff_t frame, float *scratch) {
    const isep_banded *sound = job->sound;
    const ptrdiff_t n_bins = sound->n_bins;
    const float *left = sound->left + 2 * n_bins * (frame + 1), *right = sound->right + 2 * n_bins * (frame + 1);
    float *rows[N_ROWS]; /* each with a zero before its first bin and after its last */
    memset(scratch, 0, N_ROWS * job->row_size * sizeof(float));
    for (int row = 0; row < N_ROWS; row++) rows[row] = scratch + row * job->row_size + 1;
    for (int side = LEFT; side <= RIGHT; side++) {
        add_channel(side == LEFT ? left : right, n_bins, rows[side], rows[STEP_REAL], rows[STEP_IMAGINARY],
                    rows[BEND_REAL], rows[BEND_IMAGINARY], rows[AROUND]);
    }
    for (ptrdiff_t k = 0; k < n_bins; k++) rows[CROSS][k] = left[2 * k] * right[2 * k] + left[2 * k + 1] * right[2 * k + 1];
    for (ptrdiff_t band = 0; band < sound->n_bands; band++) {
        const ptrdiff_t first = ISEP_MIN(sound->edges[band], n_bins), stop = ISEP_MIN(sound->edges[band + 1], n_bins);
        float sums[N_ROWS] = {0}, *traits = job->traits + (frame * sound->n_bands + band) * ISEP_N_TRAITS;
        for (ptrdiff_t k = first; k < stop; k++) {
            ISEP_UNROLL for (int row = 0; row < N_ROWS; row++) sums[row] += rows[row][k];
        }
        const float power = sums[LEFT] + sums[RIGHT], any = first < stop ? 1.0f : 0.0f;
        const float beside = rows[LEFT][first - 1] + rows[RIGHT][first - 1] + rows[LEFT][stop] + rows[RIGHT][stop];
        const float steps = -any / (power + beside / 2 + job->quiet); /* negative: time is counted from the centre */
        traits[0] = power;
        traits[1] = (sums[LEFT] - sums[RIGHT]) / (power + job->quiet);
        traits[2] = sqrtf(ISEP_MAX(power - 2 * sums[CROSS], 0) / (power + job->quiet));
        traits[3] = (sums[STEP_REAL] + rows[STEP_REAL][stop]) * steps;
        traits[4] = (sums[STEP_IMAGINARY] + rows[STEP_IMAGINARY][stop]) * steps;
        traits[5] = sums[BEND_REAL] / (sums[AROUND] + job->quiet);
        traits[6] = sums[BEND_IMAGINARY] / (sums[AROUND] + job->quiet);
    }
}

static void describe_frames(void *context, ptrdiff_t task, int thread) {
    const pass *job = context;
    const ptrdiff_t stop = ISEP_MIN((task + 1) * FRAMES_PER_TASK, job->sound->n_frames);
    for (ptrdiff_t frame = task * FRAMES_PER_TASK; frame < stop; frame++)
        describe_frame(job, frame, job->scratch + thread * N_ROWS * job->row_size);
}

int ISEP_KERNEL(isep_band_traits)(const isep_banded *sound, float quiet, float *traits) {
    const int n_threads = isep_n_threads();
    const ptrdiff_t row_size = ISEP_ROUND_UP(sound->n_bins + 2, VF_MAX_LANES);
    pass job = {sound, quiet, traits, isep_alloc(n_threads * N_ROWS * row_size * sizeof(float)), row_size};
    if (!job.scratch) return 1;
    isep_parallel_for(ISEP_CEIL_DIV(sound->n_frames, FRAMES_PER_TASK), n_threads, describe_frames, &job);
    isep_free(job.scratch);
    return 0;
}
