/* Stereo from the recording's rate to the device's, by a windowed sinc. Equal rates pass through untouched. */
#include "system.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { N_PHASES = 128, ZERO_CROSSINGS = 32 }; /* more of either costs time and buys a cleaner top octave */
#define CUTOFF 0.93                           /* of the lower Nyquist frequency */

typedef struct {
    int from_rate, to_rate, n_taps;
    float *filters; /* [N_PHASES + 1][n_taps] */
    float *queue;
    int first, n_queued, fraction; /* the next frame's first tap is at first + fraction / to_rate */
} resampler;

static int frames_before_centre(const resampler *r) { return (r->n_taps - 1) / 2; }

static int resampler_prepare(resampler *r, int from_rate, int to_rate, int longest_push) {
    const double squeeze = from_rate > to_rate ? (double)from_rate / to_rate : 1, cutoff = CUTOFF / squeeze;
    r->from_rate = from_rate;
    r->to_rate = to_rate;
    r->n_taps = from_rate == to_rate ? 1 : 2 * (int)ceil(ZERO_CROSSINGS * squeeze);
    r->n_queued = frames_before_centre(r);
    r->filters = malloc(sizeof(float) * (N_PHASES + 1) * (size_t)r->n_taps);
    r->queue = calloc(2 * (size_t)(r->n_taps + longest_push), sizeof(float));
    if (!r->filters || !r->queue) return 0;
    for (int phase = 0; phase <= N_PHASES; phase++)
        for (int tap = 0; tap < r->n_taps; tap++) {
            const double x = tap - frames_before_centre(r) - (double)phase / N_PHASES, angle = 2 * PI * x / r->n_taps;
            const double blackman = 0.42 + 0.5 * cos(angle) + 0.08 * cos(2 * angle);
            const double sinc = x == 0 ? cutoff : sin(PI * cutoff * x) / (PI * x);
            r->filters[phase * r->n_taps + tap] = r->n_taps == 1 ? 1.0f : (float)(sinc * blackman);
        }
    return 1;
}

static void resampler_release(resampler *r) {
    free(r->filters);
    free(r->queue);
}

static int resampler_is_hungry(const resampler *r) { return r->first + r->n_taps > r->n_queued; }

/* How many input frames lie between the next output frame and the next frame to be pushed. */
static double resampler_backlog(const resampler *r) {
    return r->n_queued - r->first - frames_before_centre(r) - (double)r->fraction / r->to_rate;
}

/* Only while it is hungry. */
static void resampler_push(resampler *r, const float *stereo, int n_frames) {
    r->n_queued -= r->first;
    memmove(r->queue, r->queue + 2 * r->first, sizeof(float) * 2 * (size_t)r->n_queued);
    memcpy(r->queue + 2 * r->n_queued, stereo, sizeof(float) * 2 * (size_t)n_frames);
    r->first = 0;
    r->n_queued += n_frames;
}

static void resampler_pull(resampler *r, float *left, float *right) {
    const double phase = (double)r->fraction * N_PHASES / r->to_rate;
    const float *below = r->filters + (int)phase * r->n_taps, *above = below + r->n_taps;
    const float *stereo = r->queue + 2 * r->first, blend = (float)(phase - (int)phase);
    float sum_left = 0, sum_right = 0;
    for (int tap = 0; tap < r->n_taps; tap++) {
        const float weight = below[tap] + blend * (above[tap] - below[tap]);
        sum_left += weight * stereo[2 * tap];
        sum_right += weight * stereo[2 * tap + 1];
    }
    *left = sum_left;
    *right = sum_right;
    r->fraction += r->from_rate;
    r->first += r->fraction / r->to_rate;
    r->fraction %= r->to_rate;
}
