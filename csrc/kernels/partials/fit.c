#include "kernels/partials.h"
#include "simd.h"

#define FRAMES_PER_TASK 16
#define GUARD 32      /* bins on each side of a frame's scratch, where lobes and skirts may spill */
#define STRIP 16      /* bins of the background's spectra that one task updates */
#define SILENCE 1e-7f /* added to the model, for data of mean 1 */

typedef struct {
    const isep_rows *rows;
    const isep_background *background;
    const float *data, *weights;
    float *out, *pulls, *scratch;
    int moment;
} fitting;

typedef struct {
    float centre[ISEP_PARTIALS], radius[ISEP_PARTIALS], inverse_radius[ISEP_PARTIALS];
    int count;
} lobes;

static void place_lobes(const isep_rows *rows, int32_t row, lobes *placed) {
    const vf f0 = vf_set(rows->f0[row]), stretch = vf_set(rows->stretch[row]), one = vf_set(1.0f);
    for (int at = 0; at < ISEP_PARTIALS; at += VF_LANES) {
        const vf number = vf_add(vf_iota(), vf_set((float)(at + 1)));
        const vf centre = vf_mul(vf_mul(number, f0), vf_sqrt(vf_fma(vf_mul(number, number), stretch, one)));
        const vf smear = vf_mul(centre, vf_set(rows->blur[row]));
        const vf free_radius = vf_sqrt(vf_fma(smear, smear, vf_set(ISEP_LOBE_RADIUS * ISEP_LOBE_RADIUS)));
        const vf radius = vf_min(free_radius, vf_set(ISEP_WIDEST_LOBE));
        vf_store(placed->centre + at, centre);
        vf_store(placed->radius + at, radius);
        vf_store(placed->inverse_radius + at, vf_div(one, radius));
    }
    int count = 0;
    while (count < ISEP_PARTIALS && placed->centre[count] > 0 && placed->centre[count] < (float)rows->n_bins) count++;
    placed->count = count;
}

/* Lobes are walked in whole aligned vectors, so that a load finds the store before it. */
ISEP_INLINE int first_bin(const lobes *placed, int h) {
    return ((int)(placed->centre[h] - placed->radius[h] + (GUARD + 1)) & -VF_LANES) - GUARD;
}

ISEP_INLINE int last_bin(const lobes *placed, int h) { return (int)(placed->centre[h] + placed->radius[h]); }

ISEP_INLINE vf distances(const lobes *placed, int h, int bin) {
    return vf_mul(vf_add(vf_iota(), vf_set((float)bin - placed->centre[h])), vf_set(placed->inverse_radius[h]));
}

ISEP_INLINE vf lobe(vf distance) {
    const vf root = vf_max(vf_fnma(distance, distance, vf_set(1.0f)), vf_zero());
    return vf_mul(root, vf_mul(root, root));
}

ISEP_INLINE float lobe_height(const lobes *placed, int h) { return 35.0f / 32.0f * placed->inverse_radius[h]; }

static void add_skirts(const float *in, float *out, ptrdiff_t n_bins) {
    const float slope = ISEP_SKIRT / ((ISEP_SKIRT_REACH + 1) * (ISEP_SKIRT_REACH + 1));
    for (ptrdiff_t bin = 0; bin < n_bins; bin += VF_LANES) {
        vf sum = vf_mul(vf_load(in + bin), vf_set(1.0f - ISEP_SKIRT + slope * (ISEP_SKIRT_REACH + 1)));
        ISEP_UNROLL for (int away = 1; away <= ISEP_SKIRT_REACH; away++) {
            const vf sides = vf_add(vf_load(in + bin - away), vf_load(in + bin + away));
            sum = vf_fma(sides, vf_set(slope * (float)(ISEP_SKIRT_REACH + 1 - away)), sum);
        }
        vf_store(out + bin, sum);
    }
}

static void spread_frame(const fitting *job, ptrdiff_t frame, float *scratch, float *out) {
    const isep_rows *rows = job->rows;
    lobes placed;
    memset(scratch - GUARD, 0, (size_t)(rows->n_bins + 2 * GUARD) * sizeof(float));
    for (int32_t at = rows->starts[frame]; at < rows->starts[frame + 1]; at++) {
        const int32_t row = rows->order[at];
        const float weight = job->weights ? job->weights[row] : 1.0f;
        if (weight == 0) continue;
        place_lobes(rows, row, &placed);
        for (int h = 0; h < placed.count; h++) {
            const float amplitude = weight * rows->amplitudes[(ptrdiff_t)row * ISEP_PARTIALS + h];
            const vf height = vf_set(amplitude * lobe_height(&placed, h) * (job->moment ? placed.centre[h] : 1.0f));
            for (int bin = first_bin(&placed, h); bin <= last_bin(&placed, h); bin += VF_LANES) {
                vf_store(scratch + bin, vf_fma(height, lobe(distances(&placed, h, bin)), vf_load(scratch + bin)));
            }
        }
    }
    add_skirts(scratch, out, rows->n_bins);
}

static void update_row(const fitting *job, int32_t row, const float *ratios) {
    float *amplitudes = job->rows->amplitudes + (ptrdiff_t)row * ISEP_PARTIALS, resistance = 0;
    vf pull = vf_zero();
    lobes placed;
    place_lobes(job->rows, row, &placed);
    for (int h = 0; h < placed.count; h++) {
        const float height = amplitudes[h] * lobe_height(&placed, h);
        const float lever = (float)(h + 1) * placed.inverse_radius[h]; /* radii moved for each bin of f0 */
        vf share = vf_zero();
        for (int bin = first_bin(&placed, h); bin <= last_bin(&placed, h); bin += VF_LANES) {
            const vf distance = distances(&placed, h, bin), claimed = vf_mul(lobe(distance), vf_load(ratios + bin));
            share = vf_add(share, claimed);
            pull = vf_fma(vf_mul(claimed, distance), vf_set(height * lever), pull);
        }
        amplitudes[h] = height * vf_sum(share);
        resistance += amplitudes[h] * lever * lever;
    }
    for (int h = placed.count; h < ISEP_PARTIALS; h++) amplitudes[h] = 0;
    job->pulls[2 * (ptrdiff_t)row] = vf_sum(pull);
    job->pulls[2 * (ptrdiff_t)row + 1] = resistance;
}

static float *scratch_of(const fitting *job, int thread) {
    return job->scratch + 2 * thread * (job->rows->n_bins + 2 * GUARD) + GUARD;
}

static void spread_frames(void *context, ptrdiff_t task, int thread) {
    const fitting *job = context;
    const ptrdiff_t stop = ISEP_MIN((task + 1) * FRAMES_PER_TASK, job->rows->n_frames);
    for (ptrdiff_t frame = task * FRAMES_PER_TASK; frame < stop; frame++) {
        spread_frame(job, frame, scratch_of(job, thread), job->out + frame * job->rows->n_bins);
    }
}

static void update_frames(void *context, ptrdiff_t task, int thread) {
    const fitting *job = context;
    const isep_rows *rows = job->rows;
    const ptrdiff_t n_bins = rows->n_bins, rank = job->background->rank;
    const ptrdiff_t stop = ISEP_MIN((task + 1) * FRAMES_PER_TASK, rows->n_frames);
    float *wide = scratch_of(job, thread), *model = wide + n_bins + 2 * GUARD; /* the model's guards stay zero */
    for (ptrdiff_t frame = task * FRAMES_PER_TASK; frame < stop; frame++) {
        const float *data = job->data + frame * n_bins, *spectra = job->background->spectra;
        float *gains = job->background->gains + frame * rank;
        spread_frame(job, frame, wide, model);
        for (ptrdiff_t k = 0; k < rank; k++) {
            const vf gain = vf_set(gains[k]);
            if (gains[k] == 0) continue;
            for (ptrdiff_t bin = 0; bin < n_bins; bin += VF_LANES) {
                vf_store(model + bin, vf_fma(gain, vf_load(spectra + k * n_bins + bin), vf_load(model + bin)));
            }
        }
        for (ptrdiff_t bin = 0; bin < n_bins; bin += VF_LANES) {
            const vf ratio = vf_div(vf_load(data + bin), vf_add(vf_load(model + bin), vf_set(SILENCE)));
            vf_store(model + bin, ratio);
            vf_store(job->out + frame * n_bins + bin, ratio);
        }
        memset(wide - GUARD, 0, (size_t)(n_bins + 2 * GUARD) * sizeof(float));
        add_skirts(model, wide, n_bins);
        for (int32_t at = rows->starts[frame]; at < rows->starts[frame + 1]; at++) update_row(job, rows->order[at], wide);
    }
}

/* The gains and the spectra both need the other's old values, so the new spectra wait in `scratch`. */
static void update_strip(void *context, ptrdiff_t task, int thread) {
    const fitting *job = context;
    const ptrdiff_t n_bins = job->rows->n_bins, rank = job->background->rank;
    float *sums = job->scratch + task * STRIP * rank;
    (void)thread;
    memset(sums, 0, (size_t)(STRIP * rank) * sizeof(float));
    for (ptrdiff_t frame = 0; frame < job->rows->n_frames; frame++) {
        const float *gains = job->background->gains + frame * rank;
        vf ratios[STRIP / VF_LANES];
        for (int v = 0; v < STRIP / VF_LANES; v++) ratios[v] = vf_load(job->out + frame * n_bins + task * STRIP + v * VF_LANES);
        for (ptrdiff_t k = 0; k < rank; k++) {
            if (gains[k] == 0) continue;
            for (int v = 0; v < STRIP / VF_LANES; v++) {
                float *sum = sums + k * STRIP + v * VF_LANES;
                vf_store(sum, vf_fma(vf_set(gains[k]), ratios[v], vf_load(sum)));
            }
        }
    }
}

static void update_gains(void *context, ptrdiff_t task, int thread) {
    const fitting *job = context;
    const ptrdiff_t n_bins = job->rows->n_bins, rank = job->background->rank;
    const ptrdiff_t stop = ISEP_MIN((task + 1) * FRAMES_PER_TASK, job->rows->n_frames);
    (void)thread;
    for (ptrdiff_t frame = task * FRAMES_PER_TASK; frame < stop; frame++) {
        float *gains = job->background->gains + frame * rank;
        for (ptrdiff_t k = 0; k < rank; k++) {
            const float *spectrum = job->background->spectra + k * n_bins;
            vf sum = vf_zero();
            if (gains[k] == 0) continue;
            for (ptrdiff_t bin = 0; bin < n_bins; bin += VF_LANES) {
                sum = vf_fma(vf_load(spectrum + bin), vf_load(job->out + frame * n_bins + bin), sum);
            }
            gains[k] *= vf_sum(sum);
        }
    }
}

static void update_spectrum(void *context, ptrdiff_t k, int thread) {
    const fitting *job = context;
    const ptrdiff_t n_bins = job->rows->n_bins, rank = job->background->rank;
    float *spectrum = job->background->spectra + k * n_bins;
    vf sum = vf_zero();
    (void)thread;
    for (ptrdiff_t bin = 0; bin < n_bins; bin += VF_LANES) {
        const float *sums = job->scratch + (bin / STRIP * rank + k) * STRIP + bin % STRIP;
        const vf value = vf_fma(vf_load(spectrum + bin), vf_load(sums), vf_set(1e-20f));
        vf_store(spectrum + bin, value);
        sum = vf_add(sum, value);
    }
    const vf scale = vf_set(1.0f / vf_sum(sum));
    for (ptrdiff_t bin = 0; bin < n_bins; bin += VF_LANES) vf_store(spectrum + bin, vf_mul(vf_load(spectrum + bin), scale));
}

static float *new_scratch(ptrdiff_t n_bins, int n_threads, ptrdiff_t rank) {
    return isep_alloc_zeros((size_t)ISEP_MAX(2 * n_threads * (n_bins + 2 * GUARD), rank * n_bins) * sizeof(float));
}

int ISEP_KERNEL(isep_spread_partials)(const isep_rows *rows, const float *weights, int moment, float *out) {
    const int n_threads = isep_n_threads();
    fitting job = {rows, NULL, NULL, weights, out, NULL, new_scratch(rows->n_bins, n_threads, 0), moment};
    if (!job.scratch) return 1;
    isep_parallel_for(ISEP_CEIL_DIV(rows->n_frames, FRAMES_PER_TASK), n_threads, spread_frames, &job);
    isep_free(job.scratch);
    return 0;
}

int ISEP_KERNEL(isep_update_partials)(const isep_rows *rows, const isep_background *background, const float *data,
                                      float *ratios, float *pulls) {
    const int n_threads = isep_n_threads();
    const ptrdiff_t n_tasks = ISEP_CEIL_DIV(rows->n_frames, FRAMES_PER_TASK);
    fitting job = {rows, background, data, NULL, ratios, pulls, new_scratch(rows->n_bins, n_threads, background->rank), 0};
    if (!job.scratch) return 1;
    isep_parallel_for(n_tasks, n_threads, update_frames, &job);
    isep_parallel_for(rows->n_bins / STRIP, n_threads, update_strip, &job);
    isep_parallel_for(n_tasks, n_threads, update_gains, &job);
    isep_parallel_for(background->rank, 1, update_spectrum, &job);
    isep_free(job.scratch);
    return 0;
}
