/* Slower or faster playback at the same pitch: a phase vocoder with identity phase locking (Laroche and Dolson, "Improved phase
 * vocoder time-scale modification of audio").
 *
 * Each peak's region is turned so that it continues the grain before. The turn comes from a second spectrum taken one
 * hop earlier in the recording, which needs no phase unwrapping and suits any speed. Stereo is one complex signal,
 * left + i right, and both sides turn alike, so the image holds still.
 */
#include "system.h"

#include <math.h>
#include <stdlib.h>

typedef struct {
    float re, im;
} complex32;

typedef struct {
    int size, continues;
    complex32 *twiddles, *now, *earlier, *last, *turns;
    float *power;
} stretcher;

static complex32 times(complex32 a, complex32 b) {
    const complex32 product = {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
    return product;
}

static complex32 conjugate(complex32 a) {
    a.im = -a.im;
    return a;
}

static int stretcher_prepare(stretcher *s, int size) {
    s->size = size;
    s->twiddles = calloc(5 * (size_t)size, sizeof(complex32));
    s->power = calloc((size_t)size, sizeof(float));
    if (!s->twiddles || !s->power) return 0;
    s->now = s->twiddles + size;
    s->earlier = s->now + size;
    s->last = s->earlier + size;
    s->turns = s->last + size;
    for (int k = 0; k < size / 2; k++) {
        s->twiddles[k].re = (float)cos(2 * PI * k / size);
        s->twiddles[k].im = (float)-sin(2 * PI * k / size);
    }
    return 1;
}

static void stretcher_release(stretcher *s) {
    free(s->twiddles);
    free(s->power);
}

static void fft(const stretcher *s, complex32 *z) {
    for (int i = 1, j = 0; i < s->size; i++) {
        int bit = s->size / 2;
        for (; j & bit; bit /= 2) j ^= bit;
        j |= bit;
        if (i < j) {
            const complex32 swapped = z[i];
            z[i] = z[j];
            z[j] = swapped;
        }
    }
    for (int half = 1, stride = s->size / 2; half < s->size; half *= 2, stride /= 2)
        for (complex32 *low = z; low < z + s->size; low += 2 * half)
            for (int k = 0; k < half; k++) {
                const complex32 a = low[k], b = times(low[k + half], s->twiddles[k * stride]);
                const complex32 sum = {a.re + b.re, a.im + b.im}, difference = {a.re - b.re, a.im - b.im};
                low[k] = sum;
                low[k + half] = difference;
            }
}

static void analyse(const stretcher *s, const float *stereo, const float *window, complex32 *spectrum) {
    for (int i = 0; i < s->size; i++) {
        spectrum[i].re = stereo[2 * i] * window[i];
        spectrum[i].im = stereo[2 * i + 1] * window[i];
    }
    fft(s, spectrum);
}

/* The last turn at this bin, plus the phase by which the last grain led the sound one hop before this one. */
static complex32 next_turn(const stretcher *s, int bin) {
    const complex32 up = times(s->last[bin], conjugate(s->earlier[bin]));
    const complex32 down = times(conjugate(s->last[s->size - bin]), s->earlier[s->size - bin]);
    const complex32 lead = {up.re + down.re, up.im + down.im};
    complex32 turn = times(s->turns[bin], lead);
    const float length = hypotf(turn.re, turn.im);
    const int known = s->continues && length > 1e-30f;
    turn.re = known ? turn.re / length : 1;
    turn.im = known ? turn.im / length : 0;
    return turn;
}

static void lock_phases(stretcher *s) {
    const int nyquist = s->size / 2;
    for (int k = 1; k < nyquist; k++) {
        const complex32 up = s->now[k], down = s->now[s->size - k];
        s->power[k] = up.re * up.re + up.im * up.im + down.re * down.re + down.im * down.im;
    }
    for (int first = 1, stop; first < nyquist; first = stop) {
        int peak = first;
        while (peak + 1 < nyquist && s->power[peak + 1] >= s->power[peak]) peak++;
        for (stop = peak + 1; stop < nyquist && s->power[stop] < s->power[stop - 1];) stop++;
        const complex32 turn = next_turn(s, peak);
        for (int k = first; k < stop; k++) s->turns[k] = turn;
    }
}

/* Writes the windowed grain for `stereo`, which can also be read from `hop` frames before its start. */
static void stretch(stretcher *s, const float *stereo, int hop, const float *window, float *grain) {
    analyse(s, stereo, window, s->now);
    analyse(s, stereo - 2 * hop, window, s->earlier);
    lock_phases(s);
    s->continues = 1;
    for (int k = 0; k < s->size; k++) s->last[k] = s->now[k];
    for (int k = 1; k < s->size / 2; k++) {
        s->now[k] = times(s->now[k], s->turns[k]);
        s->now[s->size - k] = times(s->now[s->size - k], conjugate(s->turns[k]));
    }
    fft(s, s->now); /* a second forward transform gives the signal backwards */
    for (int i = 0; i < s->size; i++) {
        const complex32 frame = s->now[(s->size - i) & (s->size - 1)];
        grain[2 * i] = frame.re / (float)s->size;
        grain[2 * i + 1] = frame.im / (float)s->size;
    }
}
