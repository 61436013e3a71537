/* A real frame is transformed as a complex one of half its size, by Stockham's self-sorting stages. */
#include "fourier.h"

#include "phasors.h"

#define FRAMES_PER_TASK 96

typedef struct {
    const isep_frames *frames;
    const isep_spectra *spectra;
    float *samples, *scratch;
    ptrdiff_t offset, n_samples, overlap, n_scratch, hops_per_task;
} transform;

typedef struct {
    phasor *values, *spare;
    float *line;
} room;

ISEP_INLINE phasor times_minus_i(phasor a) { return (phasor){a.im, vf_neg(a.re)}; }
ISEP_INLINE phasor turn_at(const float *turns, ptrdiff_t k) { return (phasor){vf_set(turns[2 * k]), vf_set(turns[2 * k + 1])}; }

/* Each of `stride` interleaved sequences of radix * count values becomes `radix` of them, of `count` values. */
static void stage_of_four(const isep_frames *f, const phasor *from, phasor *to, ptrdiff_t count, ptrdiff_t stride) {
    const ptrdiff_t apart = count * stride;
    for (ptrdiff_t j = 0; j < count; j++, from += stride, to += 4 * stride) {
        const ptrdiff_t k = 2 * stride * j;
        const phasor one = turn_at(f->turns, k), two = turn_at(f->turns, 2 * k), three = turn_at(f->turns, 3 * k);
        for (ptrdiff_t q = 0; q < stride; q++) {
            const phasor a = from[q], b = from[q + apart], c = from[q + 2 * apart], d = from[q + 3 * apart];
            const phasor even = plus(a, c), odd = plus(b, d), real = minus(a, c), turned = times_minus_i(minus(b, d));
            to[q] = plus(even, odd);
            to[q + stride] = times(plus(real, turned), one);
            to[q + 2 * stride] = times(minus(even, odd), two);
            to[q + 3 * stride] = times(minus(real, turned), three);
        }
    }
}

static void last_stage_of_two(const phasor *from, phasor *to, ptrdiff_t stride) {
    for (ptrdiff_t q = 0; q < stride; q++) {
        to[q] = plus(from[q], from[q + stride]);
        to[q + stride] = minus(from[q], from[q + stride]);
    }
}

/* Outputs k and radix - k share their sums. */
static void odd_stage(const isep_frames *f, const phasor *from, phasor *to, ptrdiff_t count, ptrdiff_t stride, int radix) {
    const ptrdiff_t apart = count * stride, root = f->size / radix;
    for (ptrdiff_t j = 0; j < count; j++, from += stride, to += radix * stride)
        for (ptrdiff_t q = 0; q < stride; q++) {
            phasor sums[ISEP_LARGEST_RADIX / 2 + 1], gaps[ISEP_LARGEST_RADIX / 2 + 1], total = from[q];
            for (int r = 1; r <= radix / 2; r++) {
                sums[r] = plus(from[q + r * apart], from[q + (radix - r) * apart]);
                gaps[r] = minus(from[q + r * apart], from[q + (radix - r) * apart]);
                total = plus(total, sums[r]);
            }
            to[q] = total;
            for (int k = 1; k <= radix / 2; k++) {
                phasor even = from[q], odd = {vf_zero(), vf_zero()};
                for (int r = 1, power = k; r <= radix / 2; r++, power += k - radix * (power + k >= radix)) {
                    const phasor turn = turn_at(f->turns, power * root);
                    even = (phasor){vf_fma(sums[r].re, turn.re, even.re), vf_fma(sums[r].im, turn.re, even.im)};
                    odd = (phasor){vf_fnma(gaps[r].im, turn.im, odd.re), vf_fma(gaps[r].re, turn.im, odd.im)};
                }
                to[q + k * stride] = times(plus(even, odd), turn_at(f->turns, 2 * stride * j * k));
                to[q + (radix - k) * stride] = times(minus(even, odd), turn_at(f->turns, 2 * stride * j * (radix - k)));
            }
        }
}

/* Transforms the size / 2 values of `r`, and returns where they then are. */
static phasor *transformed(const isep_frames *f, room r) {
    for (ptrdiff_t length = f->size / 2, stride = 1; length > 1;) {
        const int radix = length % 4 == 0 ? 4 : length % 3 == 0 ? 3 : length % 5 == 0 ? 5 : length % 7 == 0 ? 7 : 2;
        length /= radix;
        if (radix == 4)
            stage_of_four(f, r.values, r.spare, length, stride);
        else if (radix == 2)
            last_stage_of_two(r.values, r.spare, stride);
        else
            odd_stage(f, r.values, r.spare, length, stride, radix);
        stride *= radix;
        r = (room){r.spare, r.values, r.line};
    }
    return r.values;
}

/* Lanes are filled and emptied in whole blocks. */
static ptrdiff_t room_for(const isep_frames *f) { return f->size / 2 + 1 + VF_LANES / 2; }

static room room_of(const transform *job, int thread) {
    float *own = job->scratch + thread * job->n_scratch;
    const ptrdiff_t n_values = room_for(job->frames);
    return (room){(phasor *)own, (phasor *)own + n_values, (float *)((phasor *)own + 2 * n_values)};
}

/* Lane i of `lanes[k]` becomes float k of the row at `rows + i * step`, or zero beyond `n_rows`. */
static void into_lanes(const float *rows, ptrdiff_t step, int n_rows, ptrdiff_t n_floats, vf *lanes) {
    for (ptrdiff_t at = 0; at < n_floats; at += VF_LANES) {
        vf block[VF_LANES];
        ISEP_UNROLL for (int i = 0; i < VF_LANES; i++)
            block[i] = i < n_rows ? vf_load_n(rows + i * step + at, n_floats - at) : vf_zero();
        vf_transpose(block);
        ISEP_UNROLL for (int i = 0; i < VF_LANES; i++) lanes[at + i] = block[i];
    }
}

/* The way back, which may add to the rows. They may then overlap. */
ISEP_INLINE void out_of_lanes(const vf *lanes, ptrdiff_t n_floats, float *rows, ptrdiff_t step, int n_rows, int adding) {
    for (ptrdiff_t at = 0; at < n_floats; at += VF_LANES) {
        vf block[VF_LANES];
        ISEP_UNROLL for (int i = 0; i < VF_LANES; i++) block[i] = lanes[at + i];
        vf_transpose(block);
        ISEP_UNROLL for (int i = 0; i < VF_LANES; i++) {
            if (i >= n_rows) continue;
            float *row = rows + i * step + at;
            vf_store_n(row, adding ? vf_add(block[i], vf_load_n(row, n_floats - at)) : block[i], n_floats - at);
        }
    }
}

/* A constant number of channels lets the compiler use shuffles. */
ISEP_INLINE void copy_channel(const float *samples, ptrdiff_t n_channels, ptrdiff_t n_samples, float *line) {
    for (ptrdiff_t at = 0; at < n_samples; at++) line[at] = samples[at * n_channels];
}

static void analyse_lanes(const transform *job, room r, ptrdiff_t channel, ptrdiff_t first) {
    const isep_frames *f = job->frames;
    const isep_spectra *s = job->spectra;
    const int n_lanes = (int)ISEP_MIN(VF_LANES, s->n_frames - first);
    const ptrdiff_t half = f->size / 2, n_samples = (n_lanes - 1) * f->hop + f->size;
    const float *samples = job->samples + first * f->hop * s->n_channels + channel;
    if (s->n_channels == 2)
        copy_channel(samples, 2, n_samples, r.line);
    else if (s->n_channels > 2)
        copy_channel(samples, s->n_channels, n_samples, r.line);
    vf *sound = (vf *)r.values;
    into_lanes(s->n_channels > 1 ? r.line : samples, f->hop, n_lanes, f->size, sound);
    for (ptrdiff_t n = 0; n < f->size; n++) sound[n] = vf_mul(sound[n], vf_set(0.5f * f->window[n]));
    const phasor *packed = transformed(f, r);
    phasor *bins = packed == r.values ? r.spare : r.values;
    for (ptrdiff_t k = 0; k < s->n_bins; k++) {
        const phasor own = packed[k < half ? k : 0], mirrored = conjugate(packed[k ? half - k : 0]);
        bins[k] = plus(plus(own, mirrored), times(times_minus_i(minus(own, mirrored)), turn_at(f->turns, k)));
    }
    out_of_lanes((const vf *)bins, 2 * s->n_bins, isep_row_of(s, channel, first), s->frame_step, n_lanes, 0);
}

static void analyse_task(void *context, ptrdiff_t task, int thread) {
    const transform *job = context;
    const ptrdiff_t stop = ISEP_MIN((task + 1) * FRAMES_PER_TASK, job->spectra->n_frames);
    for (ptrdiff_t first = task * FRAMES_PER_TASK; first < stop; first += VF_LANES)
        for (ptrdiff_t channel = 0; channel < job->spectra->n_channels; channel++)
            analyse_lanes(job, room_of(job, thread), channel, first);
}

/* Leaves the windowed frames in `line`, added up. The inverse is the conjugate of the conjugate's transform. */
static void synthesise_lanes(const transform *job, room r, ptrdiff_t channel, ptrdiff_t first, int n_lanes) {
    const isep_frames *f = job->frames;
    const isep_spectra *s = job->spectra;
    const ptrdiff_t half = f->size / 2;
    phasor *bins = r.spare;
    into_lanes(isep_row_of(s, channel, first), s->frame_step, n_lanes, 2 * s->n_bins, (vf *)bins);
    memset(bins + s->n_bins, 0, (size_t)(half + 1 - s->n_bins) * sizeof(phasor));
    bins[0].im = bins[half].im = vf_zero();
    for (ptrdiff_t k = 0; k < half; k++) {
        const phasor own = conjugate(bins[k]), mirrored = bins[half - k];
        r.values[k] = plus(plus(own, mirrored), times(times_minus_i(minus(own, mirrored)), turn_at(f->turns, k)));
    }
    phasor *sound = transformed(f, r);
    for (ptrdiff_t k = 0; k < half; k++)
        sound[k] = (phasor){vf_mul(sound[k].re, vf_set(f->window[2 * k])), vf_mul(sound[k].im, vf_set(-f->window[2 * k + 1]))};
    memset(r.line, 0, (size_t)((n_lanes - 1) * f->hop + f->size) * sizeof(float));
    out_of_lanes((const vf *)sound, f->size, r.line, f->hop, n_lanes, 1);
}

static void add_channel(const float *line, ptrdiff_t n_samples, ptrdiff_t channel, ptrdiff_t n_channels, float *samples) {
    if (n_channels != 2) {
        for (ptrdiff_t at = 0; at < n_samples; at++) samples[at * n_channels + channel] += line[at];
        return;
    }
    for (ptrdiff_t at = 0; at < n_samples; at += VF_LANES) {
        const vf sound = vf_load_n(line + at, n_samples - at);
        const phasor added = {channel ? vf_zero() : sound, channel ? sound : vf_zero()};
        store_phasors(samples + 2 * at, plus(load_phasors(samples + 2 * at, n_samples - at), added), n_samples - at);
    }
}

/* A task fills some hops of the output alone, so it also transforms the frames that reach into them from before. */
static void synthesise_task(void *context, ptrdiff_t task, int thread) {
    const transform *job = context;
    const room r = room_of(job, thread);
    const ptrdiff_t hop = job->frames->hop, n_channels = job->spectra->n_channels, first_hop = task * job->hops_per_task;
    const ptrdiff_t begin = ISEP_MAX(first_hop * hop, job->offset);
    const ptrdiff_t end = ISEP_MIN((first_hop + job->hops_per_task) * hop, job->offset + job->n_samples);
    if (begin >= end) return;
    memset(job->samples + (begin - job->offset) * n_channels, 0, (size_t)((end - begin) * n_channels) * sizeof(float));
    const ptrdiff_t stop = ISEP_MIN(ISEP_CEIL_DIV(end, hop), job->spectra->n_frames);
    for (ptrdiff_t first = ISEP_MAX(begin / hop - job->overlap + 1, 0); first < stop; first += VF_LANES) {
        const int n_lanes = (int)ISEP_MIN(VF_LANES, stop - first);
        const ptrdiff_t from = ISEP_MAX(begin, first * hop), to = ISEP_MIN(end, (first + n_lanes - 1 + job->overlap) * hop);
        for (ptrdiff_t channel = 0; channel < n_channels; channel++) {
            synthesise_lanes(job, r, channel, first, n_lanes);
            add_channel(r.line + from - first * hop, to - from, channel, n_channels, job->samples + (from - job->offset) * n_channels);
        }
    }
}

static int run(transform *job, ptrdiff_t n_tasks, isep_task task) {
    const isep_frames *f = job->frames;
    const int n_threads = (int)ISEP_MIN(isep_n_threads(), ISEP_MAX(n_tasks, 1));
    job->n_scratch = ISEP_ROUND_UP((4 * room_for(f) + f->hop) * VF_LANES + f->size, VF_MAX_LANES);
    if (!(job->scratch = isep_alloc((size_t)(n_threads * job->n_scratch) * sizeof(float)))) return 1;
    isep_parallel_for(n_tasks, n_threads, task, job);
    isep_free(job->scratch);
    return 0;
}

int ISEP_KERNEL(isep_analyse)(const isep_frames *frames, const float *samples, const isep_spectra *spectra) {
    transform job = {frames, spectra, (float *)samples, .overlap = frames->size / frames->hop};
    return run(&job, ISEP_CEIL_DIV(spectra->n_frames, FRAMES_PER_TASK), analyse_task);
}

int ISEP_KERNEL(isep_synthesise)(const isep_frames *frames, const isep_spectra *spectra, ptrdiff_t offset,
                                 ptrdiff_t n_samples, float *samples) {
    transform job = {frames, spectra, samples, .offset = offset, .n_samples = n_samples, .overlap = frames->size / frames->hop};
    job.hops_per_task = ISEP_MAX(FRAMES_PER_TASK - job.overlap + 1, job.overlap);
    return run(&job, ISEP_CEIL_DIV(offset + n_samples, job.hops_per_task * frames->hop), synthesise_task);
}
