#include "spectra.h"

#include "phasors.h"

#define FRAMES_PER_TASK 32
#define STRIP 128 /* bins in a task that sums over all frames */

#define EACH_FRAME                                                                                         \
    (void)thread;                                                                                          \
    for (ptrdiff_t frame = task * FRAMES_PER_TASK, n_bins = job->in->n_bins;                               \
         frame < ISEP_MIN((task + 1) * FRAMES_PER_TASK, job->in->n_frames); frame++)
#define EACH_VECTOR for (ptrdiff_t bin = 0; bin < n_bins; bin += VF_LANES)

typedef struct {
    const isep_spectra *in, *other;
    const isep_gains *gains;
    const float *mask, *seats;
    float *out;
    int as_share;
} cell_job;

typedef struct {
    vf left, right;
    phasor cross;
} covariance;

ISEP_INLINE phasor cell_at(const isep_spectra *s, ptrdiff_t channel, ptrdiff_t frame, ptrdiff_t bin) {
    return load_phasors(isep_row_of(s, channel, frame) + 2 * bin, s->n_bins - bin);
}

ISEP_INLINE void set_cell(const isep_spectra *s, ptrdiff_t channel, ptrdiff_t frame, ptrdiff_t bin, phasor value) {
    store_phasors(isep_row_of(s, channel, frame) + 2 * bin, value, s->n_bins - bin);
}

static void over_frames(isep_task task, cell_job job) {
    isep_parallel_for(ISEP_CEIL_DIV(job.in->n_frames, FRAMES_PER_TASK), isep_n_threads(), task, &job);
}

/* The parts are divided by the larger, since their squares may be too large or too small for a float. */
static void find_magnitudes(void *context, ptrdiff_t task, int thread) {
    const cell_job *job = context;
    EACH_FRAME for (ptrdiff_t channel = 0; channel < job->in->n_channels; channel++) EACH_VECTOR {
        const phasor cell = cell_at(job->in, channel, frame, bin);
        const vf larger = vf_max(vf_abs(cell.re), vf_abs(cell.im));
        const vf ratio = vf_div(vf_min(vf_abs(cell.re), vf_abs(cell.im)), vf_max(larger, vf_set(1e-37f)));
        vf_store_n(job->out + (channel * job->in->n_frames + frame) * n_bins + bin,
                   vf_mul(larger, vf_sqrt(vf_fma(ratio, ratio, vf_set(1.0f)))), n_bins - bin);
    }
}

static void find_products(void *context, ptrdiff_t task, int thread) {
    const cell_job *job = context;
    EACH_FRAME EACH_VECTOR {
        vf sum = vf_zero(), power = vf_set(1e-20f);
        for (ptrdiff_t channel = 0; channel < job->in->n_channels; channel++) {
            const phasor other = cell_at(job->other, channel, frame, bin);
            sum = vf_add(sum, dot(cell_at(job->in, channel, frame, bin), other));
            power = vf_add(power, dot(other, other));
        }
        if (job->as_share) sum = vf_min(vf_max(vf_div(sum, power), vf_zero()), vf_set(1.0f));
        vf_store_n(job->out + frame * n_bins + bin, sum, n_bins - bin);
    }
}

static void scale_cells(void *context, ptrdiff_t task, int thread) {
    const cell_job *job = context;
    const isep_gains *g = job->gains;
    EACH_FRAME for (ptrdiff_t channel = 0; channel < job->in->n_channels; channel++) {
        const float *row = g->gains + (channel % g->n_sides * job->in->n_frames + frame) * g->n_gains;
        EACH_VECTOR {
            const vf gain = g->places ? vf_gather(row, vf_load_n(g->places + bin, n_bins - bin)) : vf_load_n(row + bin, n_bins - bin);
            set_cell(job->other, channel, frame, bin, scaled(cell_at(job->in, channel, frame, bin), gain));
        }
    }
}

ISEP_INLINE covariance covariance_at(const isep_spectra *s, ptrdiff_t frame, ptrdiff_t bin) {
    const phasor left = cell_at(s, 0, frame, bin), right = cell_at(s, 1, frame, bin);
    return (covariance){dot(left, left), dot(right, right), times(left, conjugate(right))};
}

ISEP_INLINE covariance seat_at(const cell_job *job, int which, ptrdiff_t bin) {
    const ptrdiff_t n_bins = job->in->n_bins, n = n_bins - bin;
    const float *p = job->seats + 4 * which * n_bins + bin;
    return (covariance){vf_load_n(p, n), vf_load_n(p + n_bins, n), {vf_load_n(p + 2 * n_bins, n), vf_load_n(p + 3 * n_bins, n)}};
}

static void sum_strip(void *context, ptrdiff_t task, int thread) {
    const cell_job *job = context;
    const ptrdiff_t n_bins = job->in->n_bins, first = task * STRIP, stop = ISEP_MIN(first + STRIP, n_bins);
    float sums[8][STRIP] = {{0}};
    (void)thread;
    for (ptrdiff_t frame = 0; frame < job->in->n_frames; frame++)
        for (ptrdiff_t bin = first; bin < stop; bin += VF_LANES) {
            const covariance c = covariance_at(job->in, frame, bin);
            const vf mask = vf_load_n(job->mask + frame * n_bins + bin, n_bins - bin), terms[4] = {c.left, c.right, c.cross.re, c.cross.im};
            const vf evenness = vf_div(vf_set(1.0f), vf_sqrt(vf_add(vf_add(c.left, c.right), vf_set(1e-6f))));
            ISEP_UNROLL for (int row = 0; row < 8; row++) {
                const vf share = row < 4 ? mask : vf_sub(vf_set(1.0f), mask);
                float *sum = sums[row] + bin - first;
                vf_store(sum, vf_fma(vf_mul(vf_mul(share, share), vf_mul(share, evenness)), terms[row % 4], vf_load(sum)));
            }
        }
    for (int row = 0; row < 8; row++) memcpy(job->out + row * n_bins + first, sums[row], (stop - first) * sizeof(float));
}

ISEP_INLINE vf distance(covariance cell, covariance seat) {
    return vf_abs(vf_fnma(vf_set(2.0f), dot(seat.cross, cell.cross), vf_fma(seat.right, cell.left, vf_mul(seat.left, cell.right))));
}

static void find_nearness(void *context, ptrdiff_t task, int thread) {
    const cell_job *job = context;
    EACH_FRAME EACH_VECTOR {
        const covariance cell = covariance_at(job->in, frame, bin);
        const vf own = distance(cell, seat_at(job, 0, bin)), rest = distance(cell, seat_at(job, 1, bin));
        vf_store_n(job->out + frame * n_bins + bin, vf_div(vf_sub(rest, own), vf_add(vf_add(rest, own), vf_set(1e-9f))), n_bins - bin);
    }
}

/* m (1 - m) (own - rest) (m own + (1 - m) rest)^-1 times the cell. */
static void filter_cells(void *context, ptrdiff_t task, int thread) {
    const cell_job *job = context;
    EACH_FRAME EACH_VECTOR {
        const covariance own = seat_at(job, 0, bin), rest = seat_at(job, 1, bin);
        const covariance apart = {vf_sub(own.left, rest.left), vf_sub(own.right, rest.right), minus(own.cross, rest.cross)};
        const vf m = vf_load_n(job->mask + frame * n_bins + bin, n_bins - bin);
        const covariance both = {vf_fma(m, apart.left, rest.left), vf_fma(m, apart.right, rest.right),
                                 plus(rest.cross, scaled(apart.cross, m))};
        const vf gain = vf_div(vf_fnma(m, m, m), vf_sub(vf_mul(both.left, both.right), dot(both.cross, both.cross)));
        const phasor left = scaled(cell_at(job->in, 0, frame, bin), gain), right = scaled(cell_at(job->in, 1, frame, bin), gain);
        const phasor one = minus(scaled(left, both.right), times(both.cross, right));
        const phasor two = minus(scaled(right, both.left), times(conjugate(both.cross), left));
        set_cell(job->other, 0, frame, bin, plus(scaled(one, apart.left), times(apart.cross, two)));
        set_cell(job->other, 1, frame, bin, plus(times(conjugate(apart.cross), one), scaled(two, apart.right)));
    }
}

void ISEP_KERNEL(isep_magnitudes)(const isep_spectra *spectra, float *out) {
    over_frames(find_magnitudes, (cell_job){spectra, .out = out});
}

void ISEP_KERNEL(isep_products)(const isep_spectra *one, const isep_spectra *other, int as_share, float *out) {
    over_frames(find_products, (cell_job){one, other, .out = out, .as_share = as_share});
}

void ISEP_KERNEL(isep_scale)(const isep_spectra *spectra, const isep_gains *gains, const isep_spectra *out) {
    over_frames(scale_cells, (cell_job){spectra, out, .gains = gains});
}

void ISEP_KERNEL(isep_sum_seats)(const isep_spectra *spectra, const float *mask, float *seats) {
    cell_job job = {spectra, .mask = mask, .out = seats};
    isep_parallel_for(ISEP_CEIL_DIV(spectra->n_bins, STRIP), isep_n_threads(), sum_strip, &job);
}

void ISEP_KERNEL(isep_nearness)(const isep_spectra *spectra, const float *seats, float *out) {
    over_frames(find_nearness, (cell_job){spectra, .seats = seats, .out = out});
}

void ISEP_KERNEL(isep_wiener)(const isep_spectra *spectra, const float *mask, const float *seats, const isep_spectra *out) {
    over_frames(filter_cells, (cell_job){spectra, out, .mask = mask, .seats = seats});
}
