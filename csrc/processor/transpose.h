/* Reads sound at another pace, by a windowed sinc. With the stretcher to keep the time, that transposes it. */
#include "system.h"

#include <math.h>

enum { SINC_CROSSINGS = 12, SINC_STEPS = 64, SINC_SIZE = SINC_CROSSINGS * SINC_STEPS + 2 };
#define MOST_RATIO 2.2
#define SINC_CUTOFF 0.9

static void sinc_prepare(float *sinc) {
    for (int i = 0; i < SINC_SIZE - 2; i++) {
        const double x = PI * i / SINC_STEPS, angle = x / SINC_CROSSINGS;
        sinc[i] = (float)((i ? sin(x) / x : 1) * (0.42 + 0.5 * cos(angle) + 0.08 * cos(2 * angle)));
    }
}

/* How many frames are read on each side of a place. */
static int sinc_reach(double ratio) { return (int)ceil(SINC_CROSSINGS * fmax(ratio, 1) / SINC_CUTOFF); }

/* Frame i of `out` is `stereo` at `first + i * ratio`. */
static void read_at_pace(const float *sinc, const float *stereo, double first, double ratio, int n_frames, float *out) {
    const float cutoff = (float)(SINC_CUTOFF / fmax(ratio, 1));
    const int reach = sinc_reach(ratio);
    for (int i = 0; i < n_frames; i++) {
        const double place = first + i * ratio;
        const float *centre = stereo + 2 * (int)place, fraction = (float)(place - (int)place);
        float left = 0, right = 0;
        for (int tap = 1 - reach; tap <= reach; tap++) {
            const float x = fminf(fabsf((float)tap - fraction) * cutoff * SINC_STEPS, SINC_SIZE - 2);
            const float weight = sinc[(int)x] + (x - (float)(int)x) * (sinc[(int)x + 1] - sinc[(int)x]);
            left += weight * centre[2 * tap];
            right += weight * centre[2 * tap + 1];
        }
        out[2 * i] = cutoff * left;
        out[2 * i + 1] = cutoff * right;
    }
}
