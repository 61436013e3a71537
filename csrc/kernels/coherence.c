#include "coherence.h"

#include "phasors.h"

#define STRIP 64 /* bins in a task, which runs through all frames */
#define STRIP_VECTORS (STRIP / VF_LANES)
#define FRAMES_PER_TASK 16
#define NEAR_MEMORY 0.45f
#define LONG_MEMORY 0.82f
#define RIVAL_MEMORY 0.7f
#define TAIL_DECAY 0.85f
#define MASK_POWER 1.6f

typedef struct {
    const isep_cells *cells;
    const float *const *planes;
    const float *levels, *outputs;
    float *features, *stem, *mask;
    ptrdiff_t n_features, output_step, first, n_frames;
} job_of_cells;

ISEP_INLINE ptrdiff_t plane_size(const isep_cells *cells) { return cells->n_frames * cells->n_bins; }

ISEP_INLINE phasor load(const isep_cells *cells, const float *planes, ptrdiff_t pair, ptrdiff_t at) {
    const float *re = planes + 2 * pair * plane_size(cells) + at;
    const phasor value = {vf_load(re), vf_load(re + plane_size(cells))};
    return value;
}

ISEP_INLINE void store_view(const isep_cells *cells, ptrdiff_t pair, ptrdiff_t at, phasor value) {
    float *re = cells->views + 2 * pair * plane_size(cells) + at;
    vf_store(re, value.re);
    vf_store(re + plane_size(cells), value.im);
}

ISEP_INLINE phasor mixed(phasor a, float a_share, phasor b, float b_share) {
    const vf x = vf_set(a_share), y = vf_set(b_share);
    const phasor sum = {vf_fma(a.re, x, vf_mul(b.re, y)), vf_fma(a.im, x, vf_mul(b.im, y))};
    return sum;
}

ISEP_INLINE vf cross(phasor a, phasor b) { return vf_fnma(a.re, b.im, vf_mul(a.im, b.re)); }

/* How far above each bin the partials of a plane lie, or 0 where there are none. */
ISEP_INLINE vf detuning(const job_of_cells *job, int plane, ptrdiff_t at, vf bins) {
    const vf magnitude = vf_load(job->planes[plane] + at);
    return vf_div(vf_fnma(magnitude, bins, vf_load(job->planes[plane + 1] + at)), vf_add(magnitude, vf_set(1e-6f)));
}

/* The turn of those partials from the frame at `from` to its neighbour at `to`. */
ISEP_INLINE phasor turn(const job_of_cells *job, int plane, ptrdiff_t from, ptrdiff_t to, vf bins) {
    const vf above = vf_mul(vf_set(0.5f), vf_add(detuning(job, plane, from, bins), detuning(job, plane, to, bins)));
    const vf quarters = vf_fnma(vf_set(4.0f), vf_floor(vf_mul(bins, vf_set(0.25f))), bins);
    phasor unit;
    vf_sincos(vf_mul(vf_add(quarters, above), vf_set(to > from ? 1.57079633f : -1.57079633f)), &unit.im, &unit.re);
    return unit;
}

/* Carries three running means through the frames, forward or back. The way back completes the two-sided views. */
ISEP_INLINE void sweep(const job_of_cells *job, ptrdiff_t channel, ptrdiff_t first_bin, const int back) {
    const isep_cells *cells = job->cells;
    const ptrdiff_t stop_bin = ISEP_MIN(first_bin + STRIP, cells->n_bins), views = channel * ISEP_VIEWS;
    phasor means[STRIP_VECTORS][3];
    memset(means, 0, sizeof means);
    for (ptrdiff_t step = 0; step < cells->n_frames; step++) {
        for (ptrdiff_t bin = first_bin; bin < stop_bin; bin += VF_LANES) {
            const ptrdiff_t at = (back ? cells->n_frames - 1 - step : step) * cells->n_bins + bin;
            phasor *mean = means[(bin - first_bin) / VF_LANES];
            if (step) {
                const ptrdiff_t from = back ? at + cells->n_bins : at - cells->n_bins;
                const vf bins = vf_add(vf_iota(), vf_set((float)bin));
                const phasor last = load(cells, cells->spectra, channel, from), own = turn(job, ISEP_OWN, from, at, bins);
                mean[0] = times(own, mixed(mean[0], NEAR_MEMORY, last, 1 - NEAR_MEMORY));
                mean[1] = times(own, mixed(mean[1], LONG_MEMORY, last, 1 - LONG_MEMORY));
                mean[2] = times(turn(job, ISEP_OTHERS, from, at, bins), mixed(mean[2], RIVAL_MEMORY, last, 1 - RIVAL_MEMORY));
            }
            store_view(cells, views + (back ? ISEP_FUTURE : ISEP_PAST), at, mean[0]);
            ISEP_UNROLL for (int which = 1; which < 3; which++) {
                const ptrdiff_t view = views + (which == 1 ? ISEP_LONG : ISEP_RIVAL);
                store_view(cells, view, at, back ? mixed(load(cells, cells->views, view, at), 0.5f, mean[which], 0.5f) : mean[which]);
            }
        }
    }
}

static void sweep_strip(void *context, ptrdiff_t task, int thread) {
    const job_of_cells *job = context;
    (void)thread;
    sweep(job, task % job->cells->n_channels, task / job->cells->n_channels * STRIP, 0);
    sweep(job, task % job->cells->n_channels, task / job->cells->n_channels * STRIP, 1);
}

/* The cells one bin higher (side 1) or lower (side -1), silent beyond the ends. */
ISEP_INLINE phasor beside(const isep_cells *cells, ptrdiff_t channel, ptrdiff_t at, ptrdiff_t bin, int side) {
    if (bin + side >= 0 && bin + side + VF_LANES <= cells->n_bins) return load(cells, cells->spectra, channel, at + side);
    float padded[2][VF_LANES + 2] = {{0}};
    const phasor here = load(cells, cells->spectra, channel, at);
    vf_store(padded[0] + 1, here.re);
    vf_store(padded[1] + 1, here.im);
    const phasor shifted = {vf_load(padded[0] + 1 + side), vf_load(padded[1] + 1 + side)};
    return shifted;
}

ISEP_INLINE vf log_share(vf part, vf inverse_whole) {
    return vf_fma(vf_log(vf_min(vf_fma(part, inverse_whole, vf_set(0.01f)), vf_set(100.0f))), vf_set(1 / 3.0f), vf_set(0.5f));
}

ISEP_INLINE vf clipped(vf value, float limit) { return vf_min(vf_max(value, vf_set(-limit)), vf_set(limit)); }

/* Twelve features of how the views agree with the cell. Returns the cell's magnitude. */
ISEP_INLINE vf compare_views(const isep_cells *cells, ptrdiff_t at, ptrdiff_t bin, vf least, vf *features) {
    vf power = vf_zero(), drift = vf_zero(), delay = vf_zero(), along[ISEP_VIEWS], powers[ISEP_VIEWS];
    ISEP_UNROLL for (int view = 0; view < ISEP_VIEWS; view++) along[view] = powers[view] = vf_zero();
    for (ptrdiff_t channel = 0; channel < cells->n_channels; channel++) {
        const phasor cell = load(cells, cells->spectra, channel, at);
        const phasor above = beside(cells, channel, at, bin, 1), below = beside(cells, channel, at, bin, -1);
        store_view(cells, channel * ISEP_VIEWS + ISEP_SIDES, at, mixed(above, -0.5f, below, -0.5f));
        power = vf_add(power, dot(cell, cell));
        delay = vf_add(delay, cross(mixed(above, 1, below, -1), cell));
        ISEP_UNROLL for (int view = 0; view < ISEP_VIEWS; view++) {
            const phasor seen = load(cells, cells->views, channel * ISEP_VIEWS + view, at);
            along[view] = vf_add(along[view], dot(seen, cell));
            powers[view] = vf_add(powers[view], dot(seen, seen));
            if (view == ISEP_PAST) drift = vf_add(drift, cross(seen, cell));
            if (view == ISEP_FUTURE) drift = vf_sub(drift, cross(seen, cell));
        }
    }
    const vf floored = vf_fma(vf_mul(least, least), vf_set((float)cells->n_channels), power);
    const vf inverse = vf_div(vf_set(1.0f), floored);
    ISEP_UNROLL for (int view = 0; view < ISEP_VIEWS; view++) {
        features[2 * view] = vf_div(vf_add(along[view], along[view]), vf_add(floored, powers[view]));
        features[2 * view + 1] = vf_sub(log_share(powers[view], inverse), vf_set(0.5f));
    }
    features[10] = clipped(vf_mul(drift, inverse), 2.0f);
    features[11] = clipped(vf_mul(delay, inverse), 2.0f);
    return vf_sqrt(vf_mul(power, vf_set(1.0f / (float)cells->n_channels)));
}

ISEP_INLINE vf emphasised(vf magnitude) { return vf_exp(vf_mul(vf_log(vf_add(magnitude, vf_set(1e-9f))), vf_set(MASK_POWER))); }
ISEP_INLINE vf sigmoid(vf odds) { return vf_div(vf_set(1.0f), vf_add(vf_set(1.0f), vf_exp(vf_neg(clipped(odds, 30.0f))))); }

static void describe_strip(void *context, ptrdiff_t task, int thread) {
    const job_of_cells *job = context;
    const isep_cells *cells = job->cells;
    const ptrdiff_t stop_bin = ISEP_MIN((task + 1) * STRIP, cells->n_bins), width = cells->n_bins + 2 * ISEP_FEATURE_MARGIN;
    vf tails[STRIP_VECTORS][2], features[ISEP_CELL_FEATURES];
    (void)thread;
    memset(tails, 0, sizeof tails);
    for (ptrdiff_t frame = 0; frame < cells->n_frames; frame++) {
        const float level = job->levels[frame] + 1e-9f;
        const vf least = vf_set(1e-3f * level);
        for (ptrdiff_t bin = task * STRIP; bin < stop_bin; bin += VF_LANES) {
            const ptrdiff_t at = frame * cells->n_bins + bin;
            const vf bins = vf_add(vf_iota(), vf_set((float)bin)), magnitude = compare_views(cells, at, bin, least, features);
            const vf own = vf_load(job->planes[ISEP_OWN] + at), others = vf_load(job->planes[ISEP_OTHERS] + at);
            const vf attacks = vf_load(job->planes[ISEP_ATTACKS] + at), background = vf_load(job->planes[ISEP_BACKGROUND] + at);
            const vf inverse = vf_div(vf_set(1.0f), vf_add(magnitude, least));
            const vf ours = emphasised(vf_add(own, attacks)), theirs = vf_add(emphasised(others), emphasised(vf_add(background, least)));
            const vf mask = vf_div(ours, vf_add(ours, theirs));
            vf *tail = tails[(bin - task * STRIP) / VF_LANES];
            features[12] = mask;
            features[13] = vf_mul(vf_log(vf_fma(magnitude, vf_set(1.0f / level), vf_set(0.003f))), vf_set(1 / 3.0f));
            features[14] = log_share(own, inverse);
            features[15] = log_share(others, inverse);
            features[16] = log_share(background, inverse);
            features[17] = log_share(attacks, inverse);
            features[18] = log_share(tail[0], inverse);
            features[19] = log_share(tail[1], inverse);
            features[20] = clipped(vf_mul(detuning(job, ISEP_OWN, at, bins), vf_set(0.4f)), 1.5f);
            features[21] = clipped(vf_mul(detuning(job, ISEP_OTHERS, at, bins), vf_set(0.4f)), 1.5f);
            features[22] = vf_mul(vf_log(vf_fma(bins, vf_set(1 / 64.0f), vf_set(0.03f))), vf_set(0.6f));
            tail[0] = vf_max(vf_mul(tail[0], vf_set(TAIL_DECAY)), own);
            tail[1] = vf_max(vf_mul(tail[1], vf_set(TAIL_DECAY)), others);
            vf_store(cells->odds + at, vf_log(vf_div(vf_add(mask, vf_set(0.01f)), vf_sub(vf_set(1.01f), mask))));
            float *out = job->features + frame * job->n_features * width + ISEP_FEATURE_MARGIN + bin;
            for (int feature = 0; feature < ISEP_CELL_FEATURES; feature++) vf_store(out + feature * width, features[feature]);
        }
    }
}

void ISEP_KERNEL(isep_describe_cells)(const isep_cells *cells, const float *const *planes, const float *levels,
                                      float *features, ptrdiff_t n_features) {
    job_of_cells job = {cells, planes, levels, NULL, features, NULL, NULL, n_features, 0, 0, 0};
    const ptrdiff_t n_strips = ISEP_CEIL_DIV(cells->n_bins, STRIP);
    isep_parallel_for(n_strips * cells->n_channels, isep_n_threads(), sweep_strip, &job);
    isep_parallel_for(n_strips, isep_n_threads(), describe_strip, &job);
}

static void blend_frames(void *context, ptrdiff_t task, int thread) {
    const job_of_cells *job = context;
    const isep_cells *cells = job->cells;
    const ptrdiff_t stop = ISEP_MIN((task + 1) * FRAMES_PER_TASK, job->n_frames) * cells->n_bins;
    (void)thread;
    for (ptrdiff_t out = task * FRAMES_PER_TASK * cells->n_bins; out < stop; out += VF_LANES) {
        const ptrdiff_t at = job->first * cells->n_bins + out;
        const float *outputs = job->outputs + out / cells->n_bins * job->output_step + out % cells->n_bins;
        const vf mask = sigmoid(vf_add(vf_load(cells->odds + at), vf_load(outputs)));
        const vf doubt = vf_mul(vf_set(4.0f), vf_fnma(mask, mask, mask));
        const vf gain = vf_fma(doubt, vf_load(outputs + cells->n_bins), mask);
        vf gains[ISEP_VIEWS];
        ISEP_UNROLL for (int view = 0; view < ISEP_VIEWS; view++) gains[view] = vf_mul(doubt, vf_load(outputs + (2 + view) * cells->n_bins));
        vf_store(job->mask + out, mask);
        for (ptrdiff_t channel = 0; channel < cells->n_channels; channel++) {
            const phasor cell = load(cells, cells->spectra, channel, at);
            phasor sum = {vf_mul(gain, cell.re), vf_mul(gain, cell.im)};
            ISEP_UNROLL for (int view = 0; view < ISEP_VIEWS; view++) {
                const phasor seen = load(cells, cells->views, channel * ISEP_VIEWS + view, at);
                sum.re = vf_fma(gains[view], seen.re, sum.re);
                sum.im = vf_fma(gains[view], seen.im, sum.im);
            }
            store_phasors(job->stem + 2 * (channel * job->n_frames * cells->n_bins + out), sum, VF_LANES);
        }
    }
}

void ISEP_KERNEL(isep_blend_cells)(const isep_cells *cells, const float *outputs, ptrdiff_t frame_step, ptrdiff_t first,
                                   ptrdiff_t n_frames, float *stem, float *mask) {
    job_of_cells job = {cells, NULL, NULL, outputs, NULL, stem, mask, 0, frame_step, first, n_frames};
    isep_parallel_for(ISEP_CEIL_DIV(n_frames, FRAMES_PER_TASK), isep_n_threads(), blend_frames, &job);
}
