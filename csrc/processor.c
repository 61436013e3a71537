/* Plays the recording as overlapping grains, each mixed afresh from the deck's pages at the gains of the moment.
 *
 * At full speed the grains add up to the recording itself. Whatever changes between two grains (a gain, a newer stem,
 * a seek, a loop, a pause, a page that is late) is crossfaded by their overlap, so nothing can click.
 */
#if !defined(_WIN32) && !defined(__APPLE__) && !defined(_POSIX_C_SOURCE)
#define _POSIX_C_SOURCE 200809L
#endif

#include "processor.h"

#include "processor/clock.h"
#include "processor/deck.h"
#include "processor/resample.h"
#include "processor/stretch.h"
#include "processor/tones.h"

enum { HOPS_PER_GRAIN = 4, PA_OUTPUT_UNDERFLOW = 4, PA_CONTINUE = 0 };
#define OVERLAP_GAIN 1.5f /* what four squared Hann windows add up to */

struct isep_processor {
    isep_deck *deck;
    int device_rate, n_channels, hop, grain_size;
    isep_controls controls;
    uint32_t version;
    isep_mark head; /* the centre of the next grain, and the state of the last */
    float *window, *mix, *grain, *overlap;
    stretcher stretcher;
    resampler resampler;
    device_clock clock;
    tone tones[ISEP_KEYS];
};

void isep_processor_release(isep_processor *p) {
    if (!p) return;
    stretcher_release(&p->stretcher);
    resampler_release(&p->resampler);
    free(p->window);
    free(p);
}

isep_processor *isep_processor_prepare(isep_deck *deck, int device_rate, int n_channels) {
    isep_processor *p = calloc(1, sizeof *p);
    if (!p) return NULL;
    const int size = HOPS_PER_GRAIN * deck->hop;
    p->deck = deck;
    p->device_rate = device_rate;
    p->n_channels = n_channels;
    p->hop = deck->hop;
    p->grain_size = size;
    p->head = isep_deck_newest(deck);
    p->window = calloc(7 * (size_t)size + 2 * (size_t)p->hop, sizeof(float));
    if (!p->window || !stretcher_prepare(&p->stretcher, size) ||
        !resampler_prepare(&p->resampler, deck->rate, device_rate, p->hop)) {
        isep_processor_release(p);
        return NULL;
    }
    p->grain = p->window + size;
    p->overlap = p->grain + 2 * size;
    p->mix = p->overlap + 2 * size; /* a grain and the hop before it */
    for (int i = 0; i < size; i++) p->window[i] = (float)(0.5 - 0.5 * cos(2 * PI * i / size));
    clock_prepare(&p->clock);
    deck_receive(deck, &p->controls, &p->version);
    for (int key = 0; key < ISEP_KEYS; key++) p->tones[key].strikes = deck->keys[key].strikes;
    return p;
}

static void jump(isep_processor *p, double position) {
    p->head.position = position;
    p->stretcher.continues = 0;
}

static void advance(isep_processor *p) {
    const isep_controls *c = &p->controls;
    const double from = p->head.position, to = from + p->hop * c->speed;
    p->head.position = to;
    if (c->loop_start < c->loop_stop && from < (double)c->loop_stop && to >= (double)c->loop_stop) {
        jump(p, to - (double)(c->loop_stop - c->loop_start));
        p->head.lap++;
    }
}

/* Whether the last grain that overlaps the recording is done, and no further round is due. */
static int has_ended(isep_processor *p) {
    if (p->head.position < (double)(p->controls.end + 2 * p->hop)) return 0;
    if (p->head.round >= p->controls.last_round) return 1;
    jump(p, -p->hop); /* the first grain that overlaps it */
    p->head.lap++;
    p->head.round++;
    return 0;
}

static int mix_grain(isep_processor *p) {
    const int64_t start = (int64_t)floor(p->head.position) - p->grain_size / 2;
    return deck_mix(p->deck, &p->controls, start - p->hop, start + p->grain_size, p->mix);
}

static void overlap_grain(isep_processor *p, double speed) {
    const float *sound = p->mix + 2 * p->hop;
    if (speed == 1) {
        p->stretcher.continues = 0;
        for (int i = 0; i < 2 * p->grain_size; i++) p->grain[i] = sound[i] * p->window[i / 2];
    } else {
        stretch(&p->stretcher, sound, p->hop, p->window, p->grain);
    }
    for (int i = 0; i < 2 * p->grain_size; i++) p->overlap[i] += p->grain[i] * p->window[i / 2] / OVERLAP_GAIN;
}

static void play_clip(isep_processor *p) {
    const int64_t start = (int64_t)p->head.clip_position - p->grain_size / 2;
    if (start < p->controls.clip_size) {
        deck_clip(p->deck, &p->controls, start - p->hop, start + p->grain_size, p->mix);
        overlap_grain(p, 1);
    }
    p->head.clip_position += p->hop;
}

static void take_cues(isep_processor *p) {
    const isep_controls *c = &p->controls;
    if (p->head.cue != c->cue) jump(p, (double)(c->seek_to ? c->seek_to : -p->hop)); /* no fade over the first note */
    if (p->head.clip_cue != c->clip_cue) p->head.clip_position = -p->hop;
    p->head.cue = c->cue;
    p->head.clip_cue = c->clip_cue;
}

/* Adds the grain whose centre is heard at `centre_s`, and hands the hop that this completes to the resampler. */
static void play_hop(isep_processor *p, double centre_s) {
    const isep_controls *c = &p->controls;
    const int was_flowing = p->head.state == ISEP_PLAYING && p->head.cue == c->cue;
    take_cues(p);
    p->head.state = !c->playing ? ISEP_PAUSED : has_ended(p) ? ISEP_ENDED : mix_grain(p) ? ISEP_PLAYING : ISEP_WAITING;
    p->head.speed = c->speed;
    p->head.time_s = centre_s;
    deck_mark(p->deck, &p->head);
    if (p->head.state == ISEP_PLAYING) {
        overlap_grain(p, c->speed);
        advance(p);
    } else if (p->head.state == ISEP_PAUSED) {
        play_clip(p);
    } else if (p->head.state == ISEP_WAITING && was_flowing) {
        p->deck->counts.n_starvations = p->deck->counts.n_starvations + 1;
    }
    const size_t n_done = 2 * (size_t)p->hop, n_kept = 2 * (size_t)p->grain_size - n_done;
    resampler_push(&p->resampler, p->overlap, p->hop);
    memmove(p->overlap, p->overlap + n_done, sizeof(float) * n_kept);
    memset(p->overlap + n_kept, 0, sizeof(float) * n_done);
}

void isep_processor_process(isep_processor *p, float *out, size_t n_frames, double heard_at_s) {
    deck_receive(p->deck, &p->controls, &p->version);
    for (size_t i = 0; i < n_frames; i++) {
        while (resampler_is_hungry(&p->resampler)) {
            const double lead_s = (resampler_backlog(&p->resampler) + p->grain_size / 2) / p->deck->rate;
            play_hop(p, heard_at_s + (double)i / p->device_rate + lead_s);
        }
        float left, right;
        resampler_pull(&p->resampler, &left, &right);
        if (p->n_channels == 1) {
            out[i] = (left + right) / 2;
        } else {
            out[2 * i] = left;
            out[2 * i + 1] = right;
        }
    }
    for (int key = 0; key < ISEP_KEYS; key++)
        add_tone(&p->tones[key], p->deck->keys[key], p->controls.tones[key], p->device_rate, out, n_frames,
                 p->n_channels);
    for (size_t i = 0; i < n_frames * (size_t)p->n_channels; i++) out[i] = out[i] > 1 ? 1 : out[i] < -1 ? -1 : out[i];
    p->deck->counts.n_blocks = p->deck->counts.n_blocks + 1;
}

void isep_processor_set_latency(isep_processor *p, double reported_s) { p->clock.latency_s = reported_s; }

double isep_processor_heard_at(isep_processor *p, size_t n_frames, double now_s, double device_now_s,
                               double device_output_s) {
    return clock_heard_at(&p->clock, (double)n_frames / p->device_rate, now_s, device_now_s, device_output_s);
}

int isep_processor_callback(const void *input, void *output, unsigned long n_frames, const double *times,
                            unsigned long flags, void *processor) {
    isep_processor *p = processor;
    (void)input;
    if (flags & PA_OUTPUT_UNDERFLOW && p->head.state == ISEP_PLAYING)
        p->deck->counts.n_underflows = p->deck->counts.n_underflows + 1;
    const double heard_at_s = isep_processor_heard_at(p, n_frames, monotonic_s(), times[1], times[2]);
    isep_processor_process(p, output, n_frames, heard_at_s);
    return PA_CONTINUE;
}
