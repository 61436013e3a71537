/* Each lane works on the patch of bins around one partial. isep/_bench/cases/peaks.py has the same steps in NumPy.
 * A step is one long chain of dependent operations, so each runs over several batches before the next begins. */
#include "peaks.h"

#include "simd.h"

#define WIDTH 8             /* bins in a patch; the frequency of interest lies between bins BELOW and BELOW + 1 */
#define BELOW 3
#define N_ROUNDS 5          /* of estimating each component again without the other */
#define LEAST_GAP 0.75f     /* bins; closer components are one partial that swells or glides */
#define LEAST_POWER 0.0025f /* of the second component against the first: -26 dB */
#define N_BATCHES 4
#define GROUP (N_BATCHES * VF_LANES)
#define FRAMES_PER_TASK 32
#define EACH_BATCH for (int i = 0; i < N_BATCHES; i++)

typedef struct {
    vf re[WIDTH], im[WIDTH]; /* with the sign (-1)^k taken out, which makes the window's transform real */
} patch;

typedef struct {
    vf place, fraction, sine; /* in bins from the patch's first; what that is past a whole bin; sin(pi place) / pi */
    vf re, im;
    vf shape[WIDTH], energy, fit_re, fit_im; /* the window's transform there; its products with itself and the patch */
} component;

ISEP_INLINE vf clamp(vf x, float low, float high) { return vf_min(vf_max(x, vf_set(low)), vf_set(high)); }
ISEP_INLINE vf power(vf re, vf im) { return vf_fma(re, re, vf_mul(im, im)); }

/* (-1)^whole */
ISEP_INLINE vf parity(vf whole) {
    const vf odd = vf_abs(vf_fnma(vf_round(vf_mul(whole, vf_set(0.5f))), vf_set(2.0f), whole));
    return vf_fnma(odd, vf_set(2.0f), vf_set(1.0f));
}

/* The highest peak once `without` is subtracted, from the three bins at its top. Exact for one steady sinusoid. */
ISEP_INLINE vf locate(const patch *bins, const component *without) {
    vf re[WIDTH], im[WIDTH], highest = vf_set(-1.0f), top = vf_zero(), slope = vf_zero();
    ISEP_UNROLL
    for (int k = 0; k < WIDTH; k++) {
        re[k] = without ? vf_fnma(without->re, without->shape[k], bins->re[k]) : bins->re[k];
        im[k] = without ? vf_fnma(without->im, without->shape[k], bins->im[k]) : bins->im[k];
        if (k < 2) continue;
        const vf lobe_re = vf_add(vf_add(re[k - 2], re[k - 1]), vf_add(re[k - 1], re[k]));
        const vf lobe_im = vf_add(vf_add(im[k - 2], im[k - 1]), vf_add(im[k - 1], im[k]));
        const vf rise = vf_fma(vf_sub(re[k], re[k - 2]), lobe_re, vf_mul(vf_sub(im[k], im[k - 2]), lobe_im));
        const vf height = power(lobe_re, lobe_im);
        const vmask higher = vf_gt(height, highest);
        highest = vf_max(height, highest);
        top = vf_select(higher, vf_set((float)(k - 1)), top), slope = vf_select(higher, rise, slope);
    }
    return vf_add(top, clamp(vf_div(vf_add(slope, slope), vf_add(highest, vf_set(1e-30f))), -1.0f, 1.0f));
}

/* All bins share one sine, since they lie whole half-turns apart. */
ISEP_INLINE void set_sine(component *it) {
    const vf whole = vf_round(it->place), nudge = vf_set(1.0f / 65536), exact = vf_sub(it->place, whole);
    const vf x = vf_select(vf_lt(vf_abs(exact), nudge), nudge, exact); /* off the removable poles */
    const vf square = vf_mul(x, x);
    vf sine = vf_fma(square, vf_set(0.02482169f), vf_set(-0.19049057f)); /* a fit to sinc on [-1/2, 1/2], to 2e-8 */
    sine = vf_fma(square, sine, vf_set(0.81172218f));
    sine = vf_fma(square, sine, vf_set(-1.64493358f));
    it->fraction = x;
    it->sine = vf_mul(vf_mul(x, parity(whole)), vf_fma(square, sine, vf_set(1.0f)));
}

/* At distance d the transform is -sin(pi d) / (pi (d - 1) d (d + 1)), and two bins share one division. */
ISEP_INLINE void set_shape(component *it, const patch *bins) {
    const vf place = vf_add(vf_round(it->place), it->fraction), sine = vf_neg(it->sine);
    vf before = vf_add(place, vf_set(1.0f)), here = place; /* distances to bins k - 1 and k */
    vf energy = vf_zero(), fit_re = vf_zero(), fit_im = vf_zero();
    ISEP_UNROLL
    for (int k = 0; k < WIDTH; k += 2) {
        const vf next = vf_sub(place, vf_set((float)(k + 1))), beyond = vf_sub(vf_set((float)(k + 2)), place);
        const vf common = vf_div(sine, vf_mul(vf_mul(before, here), vf_mul(next, beyond)));
        const vf even = it->shape[k] = vf_mul(common, beyond), odd = it->shape[k + 1] = vf_mul(common, before);
        energy = vf_fma(even, even, vf_fma(odd, odd, energy));
        fit_re = vf_fma(even, bins->re[k], vf_fma(odd, bins->re[k + 1], fit_re));
        fit_im = vf_fma(even, bins->im[k], vf_fma(odd, bins->im[k + 1], fit_im));
        before = next, here = vf_neg(beyond);
    }
    it->energy = energy, it->fit_re = fit_re, it->fit_im = fit_im;
}

/* Both amplitudes by least squares. A little ridge keeps coinciding components finite. */
ISEP_INLINE void fit_pair(component *a, component *b) {
    vf cross = vf_zero();
    ISEP_UNROLL
    for (int k = 0; k < WIDTH; k++) cross = vf_fma(a->shape[k], b->shape[k], cross);
    const vf both = vf_mul(vf_mul(a->energy, b->energy), vf_set(1.001f));
    const vf scale = vf_div(vf_set(1.0f), vf_fnma(cross, cross, both));
    a->re = vf_mul(scale, vf_fnma(cross, b->fit_re, vf_mul(b->energy, a->fit_re)));
    a->im = vf_mul(scale, vf_fnma(cross, b->fit_im, vf_mul(b->energy, a->fit_im)));
    b->re = vf_mul(scale, vf_fnma(cross, a->fit_re, vf_mul(a->energy, b->fit_re)));
    b->im = vf_mul(scale, vf_fnma(cross, a->fit_im, vf_mul(a->energy, b->fit_im)));
}

/* Moves `it` to the highest peak that `other` leaves, and fits both. */
static void estimate(const patch *restrict bins, component *restrict it, component *restrict other) {
    EACH_BATCH it[i].place = locate(&bins[i], &other[i]);
    EACH_BATCH set_sine(&it[i]);
    EACH_BATCH set_shape(&it[i], &bins[i]);
    EACH_BATCH fit_pair(&it[i], &other[i]);
}

typedef struct {
    vf place, re, im;
} sinusoid;

ISEP_INLINE sinusoid choose(vmask which, sinusoid yes, sinusoid no) {
    return (sinusoid){vf_select(which, yes.place, no.place), vf_select(which, yes.re, no.re),
                      vf_select(which, yes.im, no.im)};
}

ISEP_INLINE sinusoid sinusoid_of(const component *it) { return (sinusoid){it->place, it->re, it->im}; }

/* Takes the pair where it is a real one and `single` elsewhere, then tells the note's component from the other. */
ISEP_INLINE void decide(sinusoid a, sinusoid b, sinusoid single, vf ideal, vf reach, sinusoid found[2]) {
    const sinusoid none = {ideal, vf_zero(), vf_zero()};
    const vmask shared = vm_and(vf_ge(vf_abs(vf_sub(a.place, b.place)), vf_set(LEAST_GAP)),
                                vf_gt(power(b.re, b.im), vf_mul(vf_set(LEAST_POWER), power(a.re, a.im))));
    a = choose(shared, a, single), b = choose(shared, b, none);
    const vf miss_a = vf_abs(vf_sub(a.place, ideal));
    const vf miss_b = vf_select(shared, vf_abs(vf_sub(b.place, ideal)), vf_set(1e30f));
    const vmask near = vf_le(vf_min(miss_a, miss_b), reach);
    found[0] = choose(near, choose(vf_lt(miss_b, miss_a), b, a), none);
    found[1] = choose(vm_and(near, vf_le(miss_a, miss_b)), b, a);
}

/* The first bin of the patch around a frequency. It stays inside the spectrum, whatever the input. */
ISEP_INLINE vf patch_start(vf frequency, ptrdiff_t n_bins) {
    return clamp(vf_sub(vf_floor(frequency), vf_set(BELOW)), 0.0f, (float)(n_bins - WIDTH));
}

static void gather(const float *spectra, const ptrdiff_t *rows, const float *starts, patch *bins) {
    float columns[2 * WIDTH][GROUP];
    for (int peak = 0; peak < GROUP; peak++) {
        const float *from = spectra + rows[peak] + 2 * (ptrdiff_t)starts[peak];
        ISEP_UNROLL
        for (int k = 0; k < 2 * WIDTH; k++) columns[k][peak] = from[k];
    }
    EACH_BATCH {
        vf sign = parity(vf_load(starts + i * VF_LANES));
        ISEP_UNROLL
        for (int k = 0; k < WIDTH; k++, sign = vf_neg(sign)) {
            bins[i].re[k] = vf_mul(sign, vf_load(columns[2 * k] + i * VF_LANES));
            bins[i].im[k] = vf_mul(sign, vf_load(columns[2 * k + 1] + i * VF_LANES));
        }
    }
}

enum { START, WHOLE, FRACTION, SCALED_RE, SCALED_IM, N_TERMS }; /* what `scatter` needs of a component */

/* Adds the window's transform around one component. Here the lanes are the patch's floats. */
ISEP_INLINE void scatter(float *row, float terms[N_TERMS][GROUP], int peak) {
    static const float bins[2 * WIDTH] = {0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6, 7, 7};
    const vmask real = vf_eq(vf_iota(), vf_add(vf_load(bins), vf_load(bins)));
    const vf scaled = vf_select(real, vf_set(terms[SCALED_RE][peak]), vf_set(terms[SCALED_IM][peak]));
    const vf one = vf_set(1.0f), fraction = vf_set(terms[FRACTION][peak]);
    float *to = row + 2 * (ptrdiff_t)terms[START][peak];
    ISEP_UNROLL
    for (int at = 0; at < 2 * WIDTH; at += VF_LANES) {
        const vf steps = vf_sub(vf_load(bins + at), vf_set(terms[WHOLE][peak]));
        const vf sides = vf_mul(vf_sub(vf_sub(steps, one), fraction), vf_sub(vf_add(steps, one), fraction));
        vf_store(to + at, vf_add(vf_load(to + at), vf_div(scaled, vf_mul(sides, vf_sub(steps, fraction)))));
    }
}

/* Writes out one batch, which holds `n_left` peaks or VF_LANES, and notes the terms of the note's components. */
ISEP_INLINE void report(const isep_peaks *job, ptrdiff_t first, ptrdiff_t n_left, vf start, const sinusoid found[2],
                        float *terms) {
    for (int which = 0; which < 2; which++) {
        const ptrdiff_t cell = first + which * job->n_frames * job->n_partials;
        float re[VF_LANES], im[VF_LANES], pairs[2 * VF_LANES];
        vf_store_n(job->frequencies + cell, vf_add(start, found[which].place), n_left);
        vf_store(re, found[which].re), vf_store(im, found[which].im);
        for (int lane = 0; lane < VF_LANES; lane++) pairs[2 * lane] = re[lane], pairs[2 * lane + 1] = im[lane];
        vf_store_n(job->amplitudes + 2 * cell, vf_load(pairs), 2 * n_left);
        if (2 * n_left > VF_LANES)
            vf_store_n(job->amplitudes + 2 * cell + VF_LANES, vf_load(pairs + VF_LANES), 2 * n_left - VF_LANES);
    }
    const vf own_start = patch_start(vf_add(start, vf_floor(found[0].place)), job->n_bins);
    component own;
    own.place = clamp(found[0].place, 0.0f, WIDTH);
    set_sine(&own);
    const vf sine = vf_mul(own.sine, parity(start));
    vf_store(terms + START * GROUP, own_start), vf_store(terms + FRACTION * GROUP, own.fraction);
    vf_store(terms + WHOLE * GROUP, vf_add(vf_sub(start, own_start), vf_round(own.place)));
    vf_store(terms + SCALED_RE * GROUP, vf_mul(sine, found[0].re));
    vf_store(terms + SCALED_IM * GROUP, vf_mul(sine, found[0].im));
}

/* Up to GROUP partials from number `first` on, counted through all frames. */
static void resolve_group(const isep_peaks *job, ptrdiff_t first, int n_peaks) {
    float ideal[GROUP] = {0}, reach[GROUP] = {0}, starts[GROUP], terms[N_TERMS][GROUP];
    ptrdiff_t rows[GROUP], row = 2 * (first / job->n_partials) * job->n_bins, partial = first % job->n_partials;
    for (int peak = 0; peak < GROUP; peak++) {
        rows[peak] = row;
        if (peak + 1 < n_peaks && ++partial == job->n_partials) partial = 0, row += 2 * job->n_bins;
    }
    for (int peak = 0; peak < n_peaks; peak++)
        ideal[peak] = job->ideal[first + peak], reach[peak] = job->reach[first + peak];
    EACH_BATCH vf_store(starts + i * VF_LANES, patch_start(vf_load(ideal + i * VF_LANES), job->n_bins));

    patch bins[N_BATCHES];
    component a[N_BATCHES], b[N_BATCHES];
    sinusoid single[N_BATCHES], found[2];
    gather(job->spectra, rows, starts, bins);
    EACH_BATCH a[i].place = locate(&bins[i], NULL);
    EACH_BATCH set_sine(&a[i]);
    EACH_BATCH {
        set_shape(&a[i], &bins[i]);
        a[i].re = vf_div(a[i].fit_re, a[i].energy), a[i].im = vf_div(a[i].fit_im, a[i].energy);
        single[i] = sinusoid_of(&a[i]);
    }
    for (int round = 0; round < N_ROUNDS; round++) estimate(bins, b, a), estimate(bins, a, b);
    for (int i = 0, at = 0; at < n_peaks; i++, at += VF_LANES) {
        const vf start = vf_load(starts + at), place = vf_sub(vf_load(ideal + at), start);
        decide(sinusoid_of(&a[i]), sinusoid_of(&b[i]), single[i], place, vf_load(reach + at), found);
        report(job, first + at, n_peaks - at, start, found, &terms[0][at]);
    }
    for (int peak = 0; peak < n_peaks; peak++) scatter(job->kept + rows[peak], terms, peak);
}

static void resolve_frames(void *context, ptrdiff_t task, int thread) {
    const isep_peaks *job = context;
    const ptrdiff_t first = task * FRAMES_PER_TASK, stop = ISEP_MIN(first + FRAMES_PER_TASK, job->n_frames);
    (void)thread;
    memset(job->kept + 2 * first * job->n_bins, 0, (size_t)(2 * (stop - first) * job->n_bins) * sizeof(float));
    for (ptrdiff_t peak = first * job->n_partials; peak < stop * job->n_partials; peak += GROUP)
        resolve_group(job, peak, (int)ISEP_MIN(GROUP, stop * job->n_partials - peak));
}

void ISEP_KERNEL(isep_resolve_peaks)(const isep_peaks *job) {
    isep_peaks context = *job;
    isep_parallel_for(ISEP_CEIL_DIV(job->n_frames, FRAMES_PER_TASK), isep_n_threads(), resolve_frames, &context);
}
