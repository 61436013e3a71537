/* The memory that the host and the processor share, and both sides of the protocol on it. */
#ifndef ISEP_PROCESSOR_DECK_H
#define ISEP_PROCESSOR_DECK_H

#include "../processor.h"
#include "system.h"

#include <math.h>
#include <string.h>

#define HOP_S 0.0116 /* a shorter hop answers controls sooner, but blurs low notes in slow playback */
enum { N_MARKS = 4096, SAFE_MARKS = N_MARKS - 256 }; /* the oldest may be overwritten as the host reads */
enum { HOPS_TO_CENTRE = 2 };                          /* from the start of a grain */

typedef struct {
    uint8_t strikes, velocity, held; /* a count of strikes, so that none is missed between two blocks */
} key_state;

struct isep_deck {
    int32_t rate, hop;
    volatile uint32_t version; /* odd while the controls are being written */
    volatile uint32_t n_marks;
    volatile isep_counts counts;
    volatile key_state keys[ISEP_KEYS];
    isep_controls controls;
    isep_mark marks[N_MARKS];
};

int isep_deck_hop(int rate) {
    int hop = 16;
    while (hop * sqrt(2.0) < HOP_S * rate) hop *= 2;
    return hop;
}

size_t isep_deck_slots_offset(void) { return (sizeof(isep_deck) + 63) / 64 * 64; }

static size_t floats_per_track(int hop) { return (size_t)hop * ISEP_HOPS_PER_PAGE * 2; }

static size_t floats_per_clip(int hop) { return ISEP_PAGES_PER_CLIP * floats_per_track(hop); }

static size_t clips_offset(int hop) {
    return isep_deck_slots_offset() + sizeof(float) * ISEP_SLOTS * ISEP_TRACKS * floats_per_track(hop);
}

size_t isep_deck_clips_offset(int rate) { return clips_offset(isep_deck_hop(rate)); }

size_t isep_deck_size(int rate) {
    return isep_deck_clips_offset(rate) + 2 * sizeof(float) * floats_per_clip(isep_deck_hop(rate));
}

void isep_deck_format(isep_deck *zeroed, int rate) {
    zeroed->rate = rate;
    zeroed->hop = isep_deck_hop(rate);
    zeroed->n_marks = 1 + HOPS_TO_CENTRE; /* marks of zeros: paused at the start */
}

uint32_t isep_deck_publish(isep_deck *deck, const isep_controls *controls) {
    const uint32_t version = deck->version + 2;
    deck->version = version - 1;
    memory_fence();
    deck->controls = *controls;
    memory_fence();
    deck->version = version;
    return version;
}

void isep_deck_press(isep_deck *deck, uint8_t key, uint8_t velocity) {
    volatile key_state *state = &deck->keys[key];
    state->held = velocity > 0;
    if (!velocity) return;
    state->velocity = velocity;
    memory_fence();
    state->strikes = (uint8_t)(state->strikes + 1);
}

isep_counts isep_deck_counts(const isep_deck *deck) {
    const isep_counts counts = {deck->counts.acknowledged, deck->counts.n_blocks, deck->counts.n_starvations,
                                deck->counts.n_underflows};
    memory_fence();
    return counts;
}

isep_mark isep_deck_newest(const isep_deck *deck) {
    const uint32_t n_marks = deck->n_marks;
    memory_fence();
    return deck->marks[(n_marks - 1) % N_MARKS];
}

/* A grain's centre leaves for the device two grains later, so it is that grain which knows of a stall in between. */
static double centre_heard_s(const isep_deck *deck, uint32_t index) {
    return deck->marks[(index + HOPS_TO_CENTRE) % N_MARKS].time_s - (double)HOPS_TO_CENTRE * deck->hop / deck->rate;
}

isep_mark isep_deck_heard(const isep_deck *deck, double time_s) {
    const uint32_t n_marks = deck->n_marks, n_readable = n_marks < SAFE_MARKS ? n_marks : SAFE_MARKS;
    const double hop_s = (double)deck->hop / deck->rate;
    memory_fence();
    uint32_t age = 1 + HOPS_TO_CENTRE;
    while (age < n_readable && centre_heard_s(deck, n_marks - age) > time_s + hop_s / 2) age++;
    isep_mark mark = deck->marks[(n_marks - age) % N_MARKS];
    /* Marks further apart than a hop mean that the device stalled, and then the music stood still too. */
    const double since = fmin(fmax(time_s - centre_heard_s(deck, n_marks - age), -hop_s), hop_s) * deck->rate;
    if (mark.state == ISEP_PLAYING) mark.position += since * mark.speed;
    mark.clip_position += since;
    mark.time_s = time_s;
    return mark;
}

/* Takes newer controls if there are any. A copy that the host tore is dropped: the next block gets them. */
static void deck_receive(isep_deck *deck, isep_controls *controls, uint32_t *version) {
    const uint32_t offered = deck->version;
    if (offered == *version || offered % 2) return;
    memory_fence();
    const isep_controls copy = deck->controls;
    memory_fence();
    if (deck->version != offered) return;
    *controls = copy;
    deck->counts.acknowledged = *version = offered;
}

static void deck_mark(isep_deck *deck, const isep_mark *mark) {
    deck->marks[deck->n_marks % N_MARKS] = *mark;
    memory_fence();
    deck->n_marks = deck->n_marks + 1;
}

static const isep_page *find_page(const isep_controls *controls, int64_t number) {
    for (int i = 0; i < controls->n_pages; i++)
        if (controls->pages[i].number == number) return &controls->pages[i];
    return NULL;
}

/* Mixes samples [start, stop) of a bus into interleaved stereo, which is silent outside [first, last). Returns 0 if a
 * page has not arrived.
 */
static int deck_mix(const isep_deck *deck, const isep_controls *controls, int bus, int64_t start, int64_t stop,
                    int64_t first, int64_t last, float *mix) {
    const float *slots = (const float *)((const char *)deck + isep_deck_slots_offset());
    const int64_t page_size = (int64_t)deck->hop * ISEP_HOPS_PER_PAGE;
    if (stop < last) last = stop;
    memset(mix, 0, sizeof(float) * 2 * (size_t)(stop - start));
    for (int64_t at = start > first ? start : first, n; at < last; at += n) {
        const isep_page *page = find_page(controls, at / page_size);
        if (!page) return 0;
        n = page_size - at % page_size < last - at ? page_size - at % page_size : last - at;
        for (int track = 0; track < page->n_tracks; track++) {
            const float *sound = slots + (size_t)(page->slot * ISEP_TRACKS + track) * floats_per_track(deck->hop);
            const float *from = sound + 2 * (at % page_size), *gains = controls->gains[bus][track];
            float *to = mix + 2 * (at - start);
            if (gains[0] == 0 && gains[1] == 0 && gains[2] == 0 && gains[3] == 0) continue;
            for (int64_t i = 0; i < 2 * n; i += 2) {
                to[i] += gains[0] * from[i] + gains[2] * from[i + 1];
                to[i + 1] += gains[1] * from[i] + gains[3] * from[i + 1];
            }
        }
    }
    return 1;
}

/* Copies samples [start, stop) of the clip as interleaved stereo. */
static void deck_clip(const isep_deck *deck, const isep_controls *controls, int64_t start, int64_t stop, float *mix) {
    const float *clips = (const float *)((const char *)deck + clips_offset(deck->hop));
    const float *clip = clips + (size_t)(controls->clip_cue & 1) * floats_per_clip(deck->hop);
    const int64_t first = start > 0 ? start : 0, last = stop < controls->clip_size ? stop : controls->clip_size;
    memset(mix, 0, sizeof(float) * 2 * (size_t)(stop - start));
    if (first < last) memcpy(mix + 2 * (first - start), clip + 2 * first, sizeof(float) * 2 * (size_t)(last - first));
}

#endif
