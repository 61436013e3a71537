/* Plays the recording as overlapping grains, each mixed afresh from the deck's pages at the gains of the moment.
 *
 * At full speed the grains add up to the recording itself. Whatever changes between two grains (a gain, a newer stem,
 * a seek, a loop, a pause, a page that is late) is crossfaded by their overlap, so nothing can click.
 */
#if !defined(_WIN32) && !defined(__APPLE__) && !defined(_POSIX_C_SOURCE)
#define _POSIX_C_SOURCE 200809L
#endif

#include "processor.h"

#include "processor/clicks.h"
#include "processor/clock.h"
#include "processor/deck.h"
#include "processor/limiter.h"
#include "processor/resample.h"
#include "processor/stretch.h"
#include "processor/tones.h"
#include "processor/transpose.h"

enum { HOPS_PER_GRAIN = 4, PA_OUTPUT_UNDERFLOW = 4, PA_CONTINUE = 0 };
#define OVERLAP_GAIN 1.5f /* what four squared Hann windows add up to */
#define EDGE_S 0.002      /* the fade where a count-in cuts the recording */

struct isep_processor {
    isep_deck *deck;
    int device_rate, n_channels, hop, grain_size, overlap_size;
    isep_controls controls;
    uint32_t version;
    isep_mark head; /* the centre of the next grain, and the state of the last */
    isep_count_in count;
    float *window, *grain, *overlap, *source, *mixes[ISEP_BUSES], sinc[SINC_SIZE];
    stretcher stretchers[ISEP_BUSES];
    limiter limiter;
    resampler resampler;
    device_clock clock;
    tone tones[ISEP_KEYS];
};

void isep_processor_release(isep_processor *p) {
    if (!p) return;
    for (int bus = 0; bus < ISEP_BUSES; bus++) stretcher_release(&p->stretchers[bus]);
    resampler_release(&p->resampler);
    free(p->window);
    free(p);
}

isep_processor *isep_processor_prepare(isep_deck *deck, int device_rate, int n_channels) {
    isep_processor *p = calloc(1, sizeof *p);
    if (!p) return NULL;
    const int size = HOPS_PER_GRAIN * deck->hop, mix_size = size + deck->hop; /* a grain and the hop before it */
    const int source_size = (int)(MOST_RATIO * mix_size) + 2 * sinc_reach(MOST_RATIO) + 4;
    p->deck = deck;
    p->device_rate = device_rate;
    p->n_channels = n_channels;
    p->hop = deck->hop;
    p->grain_size = size;
    p->overlap_size = size + click_size(deck->rate);
    p->head = isep_deck_newest(deck);
    p->window = calloc((size_t)(size + 2 * (size + p->overlap_size + source_size + 2 * mix_size)), sizeof(float));
    if (!p->window || !stretcher_prepare(&p->stretchers[ISEP_PITCHED], size) ||
        !stretcher_prepare(&p->stretchers[ISEP_DRUMS], size) ||
        !resampler_prepare(&p->resampler, deck->rate, device_rate, p->hop)) {
        isep_processor_release(p);
        return NULL;
    }
    p->grain = p->window + size;
    p->overlap = p->grain + 2 * size;
    p->source = p->overlap + 2 * p->overlap_size;
    p->mixes[ISEP_PITCHED] = p->source + 2 * source_size;
    p->mixes[ISEP_DRUMS] = p->mixes[ISEP_PITCHED] + 2 * mix_size;
    for (int i = 0; i < size; i++) p->window[i] = (float)(0.5 - 0.5 * cos(2 * PI * i / size));
    sinc_prepare(p->sinc);
    limiter_prepare(&p->limiter, p->hop, deck->rate);
    clock_prepare(&p->clock);
    deck_receive(deck, &p->controls, &p->version);
    for (int key = 0; key < ISEP_KEYS; key++) p->tones[key].strikes = deck->keys[key].strikes;
    return p;
}

static void jump(isep_processor *p, double position) {
    p->head.position = position;
    p->head.entry = 0;
    p->count.n_clicks = 0;
    for (int bus = 0; bus < ISEP_BUSES; bus++) p->stretchers[bus].continues = 0;
}

static void count_in(isep_processor *p, int64_t entry, const isep_count_in *count) {
    jump(p, (double)entry - count->length);
    p->head.entry = (double)entry;
    p->count = *count;
}

static double speed_now(const isep_processor *p) {
    return p->head.lap > p->controls.speed_lap ? p->controls.next_speed : p->controls.speed;
}

static int is_looping(const isep_processor *p) {
    const isep_controls *c = &p->controls;
    return c->loop_start < c->loop_stop && p->head.position < (double)c->loop_stop;
}

/* The clicks in [from, to), in a hop whose centre is at `centre`. */
static void play_clicks(isep_processor *p, double from, double to, double centre) {
    const isep_controls *c = &p->controls;
    const int n_counted = p->count.n_clicks;
    for (int i = 0; i < n_counted + c->n_clicks; i++) {
        const int counted = i < n_counted;
        const double at = counted ? p->head.entry - p->count.length + i * p->count.period : (double)c->clicks[i - n_counted];
        if (at < from || at >= to || (!counted && at < p->head.entry)) continue;
        const long offset = p->grain_size / 2 + lround((at - centre) / p->head.speed);
        add_click(p->overlap + 2 * offset, p->deck->rate, counted ? i % p->count.per_bar == 0 : c->accents[i - n_counted]);
    }
}

static void advance(isep_processor *p) {
    const isep_controls *c = &p->controls;
    const double from = p->head.position, step = p->hop * p->head.speed, beyond = from + step - (double)c->loop_stop;
    const int turns = is_looping(p) && beyond >= 0;
    play_clicks(p, from, turns ? (double)c->loop_stop : from + step, from);
    p->head.position = from + step;
    if (!turns) return;
    if (c->loop_count.n_clicks)
        count_in(p, c->loop_start, &c->loop_count);
    else
        jump(p, (double)c->loop_start);
    const double start = p->head.position;
    p->head.position += beyond;
    play_clicks(p, start, p->head.position, p->head.position - step);
    p->head.lap++;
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

/* The music before a count-in and after it is cut, so that the count is heard alone. */
static int mix_bus(isep_processor *p, int bus, int64_t start, int n_frames, float *mix) {
    const isep_controls *c = &p->controls;
    const int64_t first = (int64_t)p->head.entry, edge = (int64_t)(EDGE_S * p->deck->rate) + 1;
    const int64_t last = is_looping(p) && c->loop_count.n_clicks ? c->loop_stop : c->end;
    if (!deck_mix(p->deck, c, bus, start, start + n_frames, first, last, mix)) return 0;
    for (int64_t i = 0; i < 2 * n_frames && (first || last < c->end); i++) {
        const int64_t at = start + i / 2, inside = at - first < last - at ? at - first : last - at;
        if (inside < edge) mix[i] *= (float)inside / (float)edge;
    }
    return 1;
}

static int mix_grain(isep_processor *p) {
    const int64_t centre = (int64_t)floor(p->head.position);
    const int size = p->grain_size + p->hop, before = p->grain_size / 2 + p->hop;
    const double ratio = p->controls.ratio;
    if (ratio == 1) return mix_bus(p, ISEP_PITCHED, centre - before, size, p->mixes[ISEP_PITCHED]);
    const int reach = sinc_reach(ratio), lead = (int)ceil(before * ratio) + reach;
    if (!mix_bus(p, ISEP_PITCHED, centre - lead, (int)(size * ratio) + 2 * reach + 3, p->source)) return 0;
    read_at_pace(p->sinc, p->source, lead - before * ratio, ratio, size, p->mixes[ISEP_PITCHED]);
    return mix_bus(p, ISEP_DRUMS, centre - before, size, p->mixes[ISEP_DRUMS]);
}

static void overlap_grain(isep_processor *p, int bus, int stretched) {
    const float *sound = p->mixes[bus] + 2 * p->hop;
    if (stretched) {
        stretch(&p->stretchers[bus], sound, p->hop, p->window, p->grain);
    } else {
        p->stretchers[bus].continues = 0;
        for (int i = 0; i < 2 * p->grain_size; i++) p->grain[i] = sound[i] * p->window[i / 2];
    }
    for (int i = 0; i < 2 * p->grain_size; i++) p->overlap[i] += p->grain[i] * p->window[i / 2] / OVERLAP_GAIN;
}

static void play_clip(isep_processor *p) {
    const int64_t start = (int64_t)p->head.clip_position - p->grain_size / 2;
    if (start < p->controls.clip_size) {
        deck_clip(p->deck, &p->controls, start - p->hop, start + p->grain_size, p->mixes[ISEP_PITCHED]);
        overlap_grain(p, ISEP_PITCHED, 0);
    }
    p->head.clip_position += p->hop;
}

static void take_cues(isep_processor *p) {
    const isep_controls *c = &p->controls;
    if (p->head.cue != c->cue && c->seek_count.n_clicks)
        count_in(p, c->seek_to, &c->seek_count);
    else if (p->head.cue != c->cue)
        jump(p, (double)(c->seek_to ? c->seek_to : -p->hop)); /* no fade over the first note */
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
    p->head.speed = speed_now(p);
    p->head.time_s = centre_s;
    p->head.limiting = p->limiter.gain;
    memcpy(p->head.peaks, p->limiter.peaks, sizeof p->head.peaks);
    deck_mark(p->deck, &p->head);
    if (p->head.state == ISEP_PLAYING) {
        overlap_grain(p, ISEP_PITCHED, p->head.speed != 1 || c->ratio != 1);
        if (c->ratio != 1) overlap_grain(p, ISEP_DRUMS, p->head.speed != 1);
        advance(p);
    } else if (p->head.state == ISEP_PAUSED) {
        play_clip(p);
    } else if (p->head.state == ISEP_WAITING && was_flowing) {
        p->deck->counts.n_starvations = p->deck->counts.n_starvations + 1;
    }
    const size_t n_done = 2 * (size_t)p->hop, n_kept = 2 * (size_t)p->overlap_size - n_done;
    limit(&p->limiter, p->overlap, p->hop);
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
