/* A metronome's click, the same as isep/_dsp/click.py makes. It is added after stretching, so it stays sharp. */
#include "system.h"

#include <math.h>

#define CLICK_S 0.03
#define CLICK_LEVEL 0.4
#define CLICK_HZ 1000.0
#define ACCENT_HZ 1500.0

static int click_size(int rate) { return (int)lround(CLICK_S * rate); }

static void add_click(float *stereo, int rate, int accented) {
    for (int i = 0; i < click_size(rate); i++) {
        const double time_s = (double)i / rate, phase = 2 * PI * (accented ? ACCENT_HZ : CLICK_HZ) * time_s;
        const float sample = (float)(CLICK_LEVEL * sin(phase) * exp(-6 * time_s / CLICK_S));
        stereo[2 * i] += sample;
        stereo[2 * i + 1] += sample;
    }
}
