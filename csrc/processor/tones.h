/* A soft tone for each key, since most controllers make no sound of their own. */
#include "deck.h"
#include "system.h"

#include <math.h>

#define LOUDEST_TONE 0.12
#define OCTAVE_LEVEL 0.3 /* lets small speakers carry the low keys */
#define ATTACK_S 0.003
#define RELEASE_S 0.03
#define SHORTEST_TONE_S 0.04 /* so that a pad, which is never held, still sounds */
#define INAUDIBLE 1e-5

typedef struct {
    double phase, level;
    int frames_owed;
    uint8_t strikes, pitch;
} tone;

/* `pitch` is what a new strike sounds. A tone that has begun keeps its own, and fades if its key is silenced. */
static void add_tone(tone *t, key_state key, uint8_t pitch, int rate, float *out, size_t n_frames, int n_channels) {
    if (t->strikes != key.strikes && pitch) {
        t->frames_owed = (int)(SHORTEST_TONE_S * rate);
        t->pitch = pitch;
    }
    t->strikes = key.strikes;
    if (!t->frames_owed && t->level < INAUDIBLE) return;
    const double step = 2 * PI * 440 * pow(2, (t->pitch - 69) / 12.0) / rate;
    const double fundamental = step < PI ? 1 : 0, octave = 2 * step < PI ? OCTAVE_LEVEL : 0;
    const double full = LOUDEST_TONE * sqrt(key.velocity / 127.0);
    for (size_t i = 0; i < n_frames; i++) {
        const int sounding = t->frames_owed || (key.held && pitch);
        if (t->frames_owed) t->frames_owed--;
        t->level += sounding ? (full - t->level) / (ATTACK_S * rate) : -t->level / (RELEASE_S * rate);
        t->phase = fmod(t->phase + step, 2 * PI);
        const float sample = (float)(t->level * (fundamental * sin(t->phase) + octave * sin(2 * t->phase)));
        for (int channel = 0; channel < n_channels; channel++) *out++ += sample;
    }
}
