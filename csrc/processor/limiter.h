/* Keeps the monitor under full scale, and meters it. Sound that stays under passes untouched.
 *
 * It adds no delay: it looks one step into the next hop, whose start the grains so far have all but completed.
 */
#include <math.h>

enum { STEPS_PER_HOP = 8 };
#define RELEASE_DB_S 40.0
#define METER_FALL_DB_S 24.0

typedef struct {
    float gain, release, fall, peaks[2];
} limiter;

static void limiter_prepare(limiter *l, int hop, int rate) {
    l->gain = 1;
    l->release = (float)pow(10, RELEASE_DB_S / 20 * hop / STEPS_PER_HOP / rate);
    l->fall = (float)pow(10, -METER_FALL_DB_S / 20 * hop / rate);
}

static float allowed_gain(const float *stereo, int n_frames) {
    float peak = 1;
    for (int i = 0; i < 2 * n_frames; i++) peak = fmaxf(peak, fabsf(stereo[i]));
    return 1 / peak;
}

/* `stereo` can be read for one step beyond the hop. */
static void limit(limiter *l, float *stereo, int hop) {
    const int step = hop / STEPS_PER_HOP;
    for (int side = 0; side < 2; side++) l->peaks[side] = l->peaks[side] < 1e-6f ? 0 : l->peaks[side] * l->fall;
    for (float *at = stereo; at < stereo + 2 * hop; at += 2 * step) {
        const float from = fminf(l->gain, allowed_gain(at, step));
        l->gain = fminf(from * l->release, allowed_gain(at, 2 * step));
        for (int i = 0; i < 2 * step; i++) {
            at[i] *= from + (l->gain - from) * (float)(i / 2) / (float)step;
            l->peaks[i % 2] = fmaxf(l->peaks[i % 2], fabsf(at[i]));
        }
    }
}
