/* A real frame is transformed as a complex one of half its size, by Stockham's self-sorting stages.
 *
 * Frames overlap, so their samples are turned into lanes once for all of them: row r of `columns` holds sample r of each
 * hop, and the lanes for any sample of a run of frames lie side by side in it. */
#include "fourier.h"

#include "simd.h"

#define FRAMES_PER_TASK 96

typedef struct {
    vf re, im;
} wave;

typedef struct {
    const isep_frames *frames;
    const isep_spectra *spectra;
    float *samples, *scratch;
    ptrdiff_t offset, n_samples, overlap, width, n_scratch, hops_per_task;
} transform;

typedef struct {
    wave *values, *spare;
    float *columns;
} room;

ISEP_INLINE wave plus(wave a, wave b) { return (wave){vf_add(a.re, b.re), vf_add(a.im, b.im)}; }
ISEP_INLINE wave minus(wave a, wave b) { return (wave){vf_sub(a.re, b.re), vf_sub(a.im, b.im)}; }
ISEP_INLINE wave conjugate(wave a) { return (wave){a.re, vf_neg(a.im)}; }
ISEP_INLINE wave times_minus_i(wave a) { return (wave){a.im, vf_neg(a.re)}; }
ISEP_INLINE wave turn_at(const float *turns, ptrdiff_t k) { return (wave){vf_set(turns[2 * k]), vf_set(turns[2 * k + 1])}; }

ISEP_INLINE wave times(wave a, wave b) {
    return (wave){vf_fnma(a.im, b.im, vf_mul(a.re, b.re)), vf_fma(a.re, b.im, vf_mul(a.im, b.re))};
}

/* Each of `stride` interleaved sequences of radix * count values becomes `radix` of them, of `count` values. */
static void stage_of_four(const isep_frames *f, const wave *from, wave *to, ptrdiff_t count, ptrdiff_t stride) {
    const ptrdiff_t apart = count * stride;
    for (ptrdiff_t j = 0; j < count; j++, from += stride, to += 4 * stride) {
        const ptrdiff_t k = 2 * stride * j;
        const wave one = turn_at(f->turns, k), two = turn_at(f->turns, 2 * k), three = turn_at(f->turns, 3 * k);
        for (ptrdiff_t q = 0; q < stride; q++) {
            const wave a = from[q], b = from[q + apart], c = from[q + 2 * apart], d = from[q + 3 * apart];
            const wave even = plus(a, c), odd = plus(b, d), real = minus(a, c), turned = times_minus_i(minus(b, d));
            to[q] = plus(even, odd);
            to[q + stride] = times(plus(real, turned), one);
            to[q + 2 * stride] = times(minus(even, odd), two);
            to[q + 3 * stride] = times(minus(real, turned), three);
        }
    }
}

static void last_stage_of_two(const wave *from, wave *to, ptrdiff_t stride) {
    for (ptrdiff_t q = 0; q < stride; q++) {
        to[q] = plus(from[q], from[q + stride]);
        to[q + stride] = minus(from[q], from[q + stride]);
    }
}

/* Outputs k and radix - k share their sums. */
static void odd_stage(const isep_frames *f, const wave *from, wave *to, ptrdiff_t count, ptrdiff_t stride, int radix) {
    const ptrdiff_t apart = count * stride, root = f->size / radix;
    for (ptrdiff_t j = 0; j < count; j++, from += stride, to += radix * stride)
        for (ptrdiff_t q = 0; q < stride; q++) {
            wave sums[ISEP_LARGEST_RADIX / 2 + 1], gaps[ISEP_LARGEST_RADIX / 2 + 1], total = from[q];
            for (int r = 1; r <= radix / 2; r++) {
                sums[r] = plus(from[q + r * apart], from[q + (radix - r) * apart]);
                gaps[r] = minus(from[q + r * apart], from[q + (radix - r) * apart]);
                total = plus(total, sums[r]);
            }
            to[q] = total;
            for (int k = 1; k <= radix / 2; k++) {
                wave even = from[q], odd = {vf_zero(), vf_zero()};
                for (int r = 1, power = k; r <= radix / 2; r++, power += k - radix * (power + k >= radix)) {
                    const wave turn = turn_at(f->turns, power * root);
                    even = (wave){vf_fma(sums[r].re, turn.re, even.re), vf_fma(sums[r].im, turn.re, even.im)};
                    odd = (wave){vf_fnma(gaps[r].im, turn.im, odd.re), vf_fma(gaps[r].re, turn.im, odd.im)};
                }
                to[q + k * stride] = times(plus(even, odd), turn_at(f->turns, 2 * stride * j * k));
                to[q + (radix - k) * stride] = times(minus(even, odd), turn_at(f->turns, 2 * stride * j * (radix - k)));
            }
        }
}

/* Transforms the size / 2 values of `r`, and returns where they then are. */
static wave *transformed(const isep_frames *f, room r) {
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
        r = (room){r.spare, r.values, r.columns};
    }
    return r.values;
}

static room room_of(const transform *job, int thread) {
    float *own = job->scratch + thread * job->n_scratch;
    const ptrdiff_t n_values = job->frames->size / 2 + 1;
    return (room){(wave *)own, (wave *)own + n_values, (float *)((wave *)own + 2 * n_values)};
}

static float *row_of(const isep_spectra *s, ptrdiff_t channel, ptrdiff_t frame) {
    return s->origin + channel * s->channel_step + frame * s->frame_step;
}

/* A cache line of each row at a time, since rows may lie a power of two apart. */
ISEP_INLINE void exchange(wave *bins, const isep_spectra *s, ptrdiff_t channel, ptrdiff_t first, int n_lanes, int out) {
    for (ptrdiff_t block = 0; block < s->n_bins; block += 16) {
        const ptrdiff_t stop = 2 * ISEP_MIN(block + 16, s->n_bins);
        for (int lane = 0; lane < n_lanes; lane++) {
            float *row = row_of(s, channel, first + lane), *lanes = (float *)bins + lane;
            for (ptrdiff_t at = 2 * block; at < stop; at++)
                if (out)
                    memcpy(row + at, lanes + at * VF_LANES, sizeof(float));
                else
                    memcpy(lanes + at * VF_LANES, row + at, sizeof(float));
        }
    }
}

static void analyse_lanes(const transform *job, room r, ptrdiff_t channel, ptrdiff_t first) {
    const isep_frames *f = job->frames;
    const isep_spectra *s = job->spectra;
    const ptrdiff_t half = f->size / 2, n_channels = s->n_channels;
    const int n_lanes = (int)ISEP_MIN(VF_LANES, s->n_frames - first);
    for (ptrdiff_t block = 0; block < f->hop; block += 16)
        for (ptrdiff_t hop = 0; hop < job->width; hop++) {
            const int is_there = hop < n_lanes + job->overlap - 1;
            for (ptrdiff_t at = block; at < ISEP_MIN(block + 16, f->hop); at++)
                r.columns[at * job->width + hop] =
                    is_there ? job->samples[((first + hop) * f->hop + at) * n_channels + channel] : 0;
        }
    for (ptrdiff_t hop = 0, n = 0; hop < job->overlap; hop++)
        for (ptrdiff_t at = 0; at < f->hop; at++, n++) {
            const vf sample = vf_load(r.columns + at * job->width + hop);
            vf_store((float *)r.values + n * VF_LANES, vf_mul(sample, vf_set(0.5f * f->window[n])));
        }
    const wave *packed = transformed(f, r);
    wave *bins = packed == r.values ? r.spare : r.values;
    for (ptrdiff_t k = 0; k < s->n_bins; k++) {
        const wave own = packed[k < half ? k : 0], mirrored = conjugate(packed[k ? half - k : 0]);
        bins[k] = plus(plus(own, mirrored), times(times_minus_i(minus(own, mirrored)), turn_at(f->turns, k)));
    }
    exchange(bins, s, channel, first, n_lanes, 1);
}

static void analyse_task(void *context, ptrdiff_t task, int thread) {
    const transform *job = context;
    const ptrdiff_t stop = ISEP_MIN((task + 1) * FRAMES_PER_TASK, job->spectra->n_frames);
    for (ptrdiff_t first = task * FRAMES_PER_TASK; first < stop; first += VF_LANES)
        for (ptrdiff_t channel = 0; channel < job->spectra->n_channels; channel++)
            analyse_lanes(job, room_of(job, thread), channel, first);
}

/* Leaves the windowed frames in `columns`, added up. The inverse is the conjugate of the conjugate's transform. */
static void synthesise_lanes(const transform *job, room r, ptrdiff_t channel, ptrdiff_t first, int n_lanes) {
    const isep_frames *f = job->frames;
    const ptrdiff_t half = f->size / 2, n_filled = n_lanes == VF_LANES ? job->spectra->n_bins : 0;
    wave *bins = r.spare;
    memset(bins + n_filled, 0, (size_t)(half + 1 - n_filled) * sizeof(wave));
    exchange(bins, job->spectra, channel, first, n_lanes, 0);
    bins[0].im = bins[half].im = vf_zero();
    for (ptrdiff_t k = 0; k < half; k++) {
        const wave own = conjugate(bins[k]), mirrored = bins[half - k];
        r.values[k] = plus(plus(own, mirrored), times(times_minus_i(minus(own, mirrored)), turn_at(f->turns, k)));
    }
    const float *sound = (const float *)transformed(f, r);
    memset(r.columns, 0, (size_t)(f->hop * job->width) * sizeof(float));
    for (ptrdiff_t hop = 0, n = 0; hop < job->overlap; hop++)
        for (ptrdiff_t at = 0; at < f->hop; at++, n++) {
            float *sums = r.columns + at * job->width + hop;
            const vf weight = vf_set(n % 2 ? -f->window[n] : f->window[n]);
            vf_store(sums, vf_fma(vf_load(sound + n * VF_LANES), weight, vf_load(sums)));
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
    for (ptrdiff_t first = ISEP_MAX(begin / hop - job->overlap + 1, 0); first < stop; first += VF_LANES)
        for (ptrdiff_t channel = 0; channel < n_channels; channel++) {
            synthesise_lanes(job, r, channel, first, (int)ISEP_MIN(VF_LANES, stop - first));
            for (ptrdiff_t block = 0; block < hop; block += 16)
                for (ptrdiff_t column = 0; column < job->width; column++) {
                    const ptrdiff_t start = (first + column) * hop, last = ISEP_MIN(ISEP_MIN(block + 16, hop), end - start);
                    for (ptrdiff_t at = ISEP_MAX(block, begin - start); at < last; at++)
                        job->samples[(start + at - job->offset) * n_channels + channel] += r.columns[at * job->width + column];
                }
        }
}

static int run(transform *job, ptrdiff_t n_tasks, isep_task task) {
    const isep_frames *f = job->frames;
    const int n_threads = (int)ISEP_MIN(isep_n_threads(), ISEP_MAX(n_tasks, 1));
    job->width = VF_LANES + job->overlap - 1;
    job->n_scratch = ISEP_ROUND_UP(2 * (f->size + 2) * VF_LANES + f->hop * job->width, VF_MAX_LANES);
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
