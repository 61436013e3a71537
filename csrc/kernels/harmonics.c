/* Lanes are samples. Partial h + 1 follows from h and h - 1 by the Chebyshev recurrence, so a sample costs one sine. */
#include "harmonics.h"

#include <math.h>

#include "simd.h"

#define BLOCKS_PER_TASK 32 /* a block is the samples between two knots */
#define TWO_PI 6.283185307179586

typedef struct {
    isep_harmonics note;
    ptrdiff_t padded; /* the hop in whole vectors */
    float *scratch;   /* for each thread, the rows below */
    float *ends;      /* (n_knots - 1, n_partials), complex: what each block adds to the knot after it */
} work;

enum { RAMP, TWICE_COS, COS, SIN, LAST_COS, LAST_SIN, SOUND, N_ROWS };

/* Sets the oscillators of a block to the first partial, with the zeroth behind it. */
static void start_block(const work *job, ptrdiff_t block, float *rows[N_ROWS], int thread) {
    const double *turns = job->note.turns;
    const ptrdiff_t before = ISEP_MAX(block - 1, 0), after = ISEP_MIN(block + 1, job->note.n_knots - 2);
    const double bend = (turns[after + 1] - turns[after] - turns[before + 1] + turns[before]) / 4;
    const vf origin = vf_set((float)(turns[block] - floor(turns[block])));
    const vf slope = vf_set((float)(turns[block + 1] - turns[block] - bend)), curve = vf_set((float)bend);
    for (int row = 0; row < N_ROWS; row++) rows[row] = job->scratch + (thread * N_ROWS + row) * job->padded;
    for (ptrdiff_t at = 0; at < job->padded; at += VF_LANES) {
        const vf ramp = vf_mul(vf_add(vf_iota(), vf_set((float)at)), vf_set(1.0f / (float)job->note.hop));
        const vf phase = vf_fma(vf_fma(curve, ramp, slope), ramp, origin);
        vf sine, cosine;
        vf_sincos(vf_mul(vf_sub(phase, vf_round(phase)), vf_set((float)TWO_PI)), &sine, &cosine);
        vf_store(rows[RAMP] + at, ramp), vf_store(rows[TWICE_COS] + at, vf_add(cosine, cosine));
        vf_store(rows[COS] + at, cosine), vf_store(rows[SIN] + at, sine);
        vf_store(rows[LAST_COS] + at, vf_set(1.0f)), vf_store(rows[LAST_SIN] + at, vf_zero());
        const ptrdiff_t n_left = job->note.hop - at;
        vf_store(rows[SOUND] + at, vf_load_n(job->note.samples + block * job->note.hop + at, n_left));
    }
}

/* Reads this partial's oscillator, and writes the next one's over the last one's. */
ISEP_INLINE void oscillate(float *const rows[N_ROWS], ptrdiff_t partial, ptrdiff_t at, vf *cosine, vf *sine) {
    const int now = partial % 2 ? LAST_COS : COS, next = partial % 2 ? COS : LAST_COS;
    const vf factor = vf_load(rows[TWICE_COS] + at);
    *cosine = vf_load(rows[now] + at), *sine = vf_load(rows[now + 1] + at);
    vf_store(rows[next] + at, vf_sub(vf_mul(factor, *cosine), vf_load(rows[next] + at)));
    vf_store(rows[next + 1] + at, vf_sub(vf_mul(factor, *sine), vf_load(rows[next + 1] + at)));
}

static void demodulate_blocks(void *context, ptrdiff_t task, int thread) {
    const work *job = context;
    const ptrdiff_t n_partials = job->note.n_partials, padded = job->padded;
    const float scale = 2.0f / (float)job->note.hop;
    float *rows[N_ROWS];
    const ptrdiff_t stop = ISEP_MIN((task + 1) * BLOCKS_PER_TASK, job->note.n_knots - 1);
    for (ptrdiff_t block = task * BLOCKS_PER_TASK; block < stop; block++) {
        start_block(job, block, rows, thread);
        for (ptrdiff_t partial = 0; partial < n_partials; partial++) {
            vf re = vf_zero(), im = vf_zero(), late_re = vf_zero(), late_im = vf_zero(), cosine, sine;
            for (ptrdiff_t at = 0; at < padded; at += VF_LANES) {
                const vf sound = vf_load(rows[SOUND] + at), late = vf_mul(sound, vf_load(rows[RAMP] + at));
                oscillate(rows, partial, at, &cosine, &sine);
                re = vf_fma(sound, cosine, re), im = vf_fnma(sound, sine, im);
                late_re = vf_fma(late, cosine, late_re), late_im = vf_fnma(late, sine, late_im);
            }
            const ptrdiff_t cell = 2 * (block * n_partials + partial);
            job->note.envelopes[cell] = scale * vf_sum(vf_sub(re, late_re));
            job->note.envelopes[cell + 1] = scale * vf_sum(vf_sub(im, late_im));
            job->ends[cell] = scale * vf_sum(late_re), job->ends[cell + 1] = scale * vf_sum(late_im);
        }
    }
}

static void add_blocks(void *context, ptrdiff_t task, int thread) {
    const work *job = context;
    const ptrdiff_t n_partials = job->note.n_partials, padded = job->padded, hop = job->note.hop;
    float *rows[N_ROWS];
    const ptrdiff_t stop = ISEP_MIN((task + 1) * BLOCKS_PER_TASK, job->note.n_knots - 1);
    for (ptrdiff_t block = task * BLOCKS_PER_TASK; block < stop; block++) {
        start_block(job, block, rows, thread);
        for (ptrdiff_t partial = 0; partial < n_partials; partial++) {
            const float *from = job->note.envelopes + 2 * (block * n_partials + partial), *to = from + 2 * n_partials;
            const vf re = vf_set(from[0]), im = vf_set(from[1]);
            const vf rise_re = vf_set(to[0] - from[0]), rise_im = vf_set(to[1] - from[1]);
            for (ptrdiff_t at = 0; at < padded; at += VF_LANES) {
                const vf ramp = vf_load(rows[RAMP] + at);
                vf cosine, sine;
                oscillate(rows, partial, at, &cosine, &sine);
                const vf sound = vf_fma(vf_fma(rise_re, ramp, re), cosine, vf_load(rows[SOUND] + at));
                vf_store(rows[SOUND] + at, vf_fnma(vf_fma(rise_im, ramp, im), sine, sound));
            }
        }
        memcpy(job->note.samples + block * hop, rows[SOUND], (size_t)hop * sizeof(float));
    }
}

static int run(const isep_harmonics *note, isep_task task, float *ends) {
    const int n_threads = isep_n_threads();
    const ptrdiff_t padded = ISEP_ROUND_UP(note->hop, VF_LANES);
    work job = {*note, padded, isep_alloc((size_t)(n_threads * N_ROWS * padded) * sizeof(float)), ends};
    if (!job.scratch) return 1;
    isep_parallel_for(ISEP_CEIL_DIV(note->n_knots - 1, BLOCKS_PER_TASK), n_threads, task, &job);
    isep_free(job.scratch);
    return 0;
}

int ISEP_KERNEL(isep_demodulate)(const isep_harmonics *note) {
    const ptrdiff_t row = 2 * note->n_partials, n_cells = (note->n_knots - 1) * row;
    float *ends = isep_alloc((size_t)n_cells * sizeof(float));
    const int failed = !ends || run(note, demodulate_blocks, ends);
    memset(note->envelopes + n_cells, 0, (size_t)row * sizeof(float));
    for (ptrdiff_t cell = 0; cell < n_cells && !failed; cell++) note->envelopes[row + cell] += ends[cell];
    isep_free(ends);
    return failed;
}

int ISEP_KERNEL(isep_add_harmonics)(const isep_harmonics *note) { return run(note, add_blocks, NULL); }

/* A Kalman filter in information form, then its smoother: no difference of large numbers, however stiff the curve. */
int ISEP_KERNEL(isep_smooth)(float *values, const float *weights, const float *stiffness, ptrdiff_t n_rows,
                             ptrdiff_t n_columns) {
    float *gains = isep_alloc((size_t)(n_rows * VF_LANES) * sizeof(float));
    if (!gains) return 1;
    for (ptrdiff_t column = 0; column < n_columns; column += VF_LANES) {
        const ptrdiff_t n = n_columns - column;
        vf known = vf_zero(), mean = vf_zero();
        for (ptrdiff_t row = 0, cell = column; row < n_rows; row++, cell += n_columns) {
            const vf weight = vf_max(vf_load_n(weights + cell, n), vf_set(1e-30f));
            const vf link = vf_load_n(stiffness + cell, n);
            known = vf_add(known, weight);
            mean = vf_fma(vf_div(weight, known), vf_sub(vf_load_n(values + cell, n), mean), mean);
            const vf gain = vf_div(link, vf_add(link, known));
            known = vf_mul(known, gain);
            vf_store_n(values + cell, mean, n), vf_store(gains + row * VF_LANES, gain);
        }
        for (ptrdiff_t row = n_rows - 2; row >= 0; row--) {
            const vf filtered = vf_load_n(values + row * n_columns + column, n);
            mean = vf_fma(vf_load(gains + row * VF_LANES), vf_sub(mean, filtered), filtered);
            vf_store_n(values + row * n_columns + column, mean, n);
        }
    }
    isep_free(gains);
    return 0;
}

void ISEP_KERNEL(isep_add_crowding)(const isep_neighbour *pair) {
    const vf one = vf_set(1.0f), highest = vf_set((float)pair->n_other_partials);
    for (ptrdiff_t frame = 0; frame < pair->n_frames; frame++) {
        const vf other_f0 = vf_set(pair->other_f0[frame]), loudness = vf_set(pair->other_loudness[frame]);
        for (ptrdiff_t first = 0; first < pair->n_partials; first += VF_LANES) {
            const ptrdiff_t n = pair->n_partials - first;
            const vf at = vf_mul(vf_add(vf_iota(), vf_set((float)(first + 1))), vf_set(pair->f0[frame]));
            const vf nearest = vf_min(vf_max(vf_round(vf_div(at, other_f0)), one), highest);
            const vf distance = vf_fnma(nearest, other_f0, at);
            for (ptrdiff_t channel = 0; channel < pair->n_channels; channel++) {
                const float *timbre = pair->other_timbre + channel * pair->n_other_partials;
                const vf power = vf_mul(loudness, vf_gather(timbre, vf_sub(nearest, one)));
                for (ptrdiff_t width = 0; width < pair->n_widths; width++) {
                    const ptrdiff_t row = (frame * pair->n_widths + width) * pair->n_channels + channel;
                    const vf away = vf_mul(distance, vf_set(1.0f / pair->widths[width]));
                    const vf spread = vf_fma(away, away, one);
                    float *sum = pair->power + row * pair->n_partials + first;
                    vf_store_n(sum, vf_add(vf_load_n(sum, n), vf_div(power, vf_mul(spread, spread))), n);
                }
            }
        }
    }
}
