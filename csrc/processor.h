/* The live host's audio processor, in the manner of a plug-in: prepare, then process one block at a time.
 *
 * The host and the processor share only a deck, which holds no pointers and so may lie in memory that two processes
 * map. The host lays pages of sound in it and publishes controls; the processor answers with marks that say what is
 * heard when. Processing takes no lock, allocates nothing and never waits for the host.
 */
#ifndef ISEP_PROCESSOR_H
#define ISEP_PROCESSOR_H

#include <stddef.h>
#include <stdint.h>

enum { ISEP_TRACKS = 10, ISEP_SLOTS = 96, ISEP_HOPS_PER_PAGE = 16, ISEP_PAGES_PER_CLIP = 128, ISEP_KEYS = 256 };
enum { ISEP_PITCHED, ISEP_DRUMS, ISEP_BUSES, ISEP_CLICKS = 256 }; /* only the first bus is transposed */
enum { ISEP_PAUSED, ISEP_PLAYING, ISEP_WAITING, ISEP_ENDED };

/* Page `number` of the recording lies in `slot`, as n_tracks stereo tracks. */
typedef struct {
    int32_t number, slot, n_tracks;
} isep_page;

/* Clicks that begin a bar and come `period` apart. The music starts `length` after the first. */
typedef struct {
    double period, length;
    int32_t n_clicks, per_bar;
} isep_count_in;

/* Positions are in samples of the recording. A new `cue` moves to `seek_to`. At `end`, playing starts again from
 * the top until it has done so `last_round` times. A new `clip_cue` plays the clip in buffer `clip_cue % 2` once, for
 * as long as the recording is not `playing`. `tones` gives the MIDI pitch that each key sounds, or 0.
 *
 * The speed is `next_speed` once the lap has passed `speed_lap`. `ratio` multiplies the pitch. A cue is counted in by
 * `seek_count`, and each jump back in the loop by `loop_count`. Each of `gains` is a matrix from a track's two sides to
 * a bus's, by rows. `clicks` are positions.
 */
typedef struct {
    double speed, next_speed, ratio;
    isep_count_in seek_count, loop_count;
    int64_t clicks[ISEP_CLICKS];
    int64_t seek_to, end, loop_start, loop_stop, clip_size;
    int32_t cue, clip_cue, playing, last_round, n_pages, speed_lap, n_clicks;
    float gains[ISEP_BUSES][ISEP_TRACKS][4];
    uint8_t tones[ISEP_KEYS], accents[ISEP_CLICKS];
    isep_page pages[ISEP_SLOTS];
} isep_controls;

/* `position` is heard at `time_s`. `lap` counts the jumps back, of which `round` were from the recording's end.
 * A clip is over once `clip_position` has passed its size. While it is counting in, `position` runs up to `entry`,
 * before which the recording is silent. `peaks` are those of each side, and `limiting` is the limiter's gain.
 */
typedef struct {
    double time_s, position, clip_position, speed, entry;
    float peaks[2], limiting;
    int32_t state, cue, clip_cue, lap, round;
} isep_mark;

/* `acknowledged` is the version of the controls in use: slots that it does not name are the host's to write. */
typedef struct {
    uint32_t acknowledged, n_blocks, n_starvations, n_underflows;
} isep_counts;

typedef struct isep_deck isep_deck;
typedef struct isep_processor isep_processor;

/* The host's side. One thread publishes at a time. */
int isep_deck_hop(int rate);
size_t isep_deck_size(int rate);
size_t isep_deck_slots_offset(void); /* where float[ISEP_SLOTS][ISEP_TRACKS][samples in a page][2] begins */
size_t isep_deck_clips_offset(int rate); /* where float[2][samples in a clip][2] begins */
void isep_deck_format(isep_deck *zeroed, int rate);
uint32_t isep_deck_publish(isep_deck *deck, const isep_controls *controls); /* returns their version */
isep_counts isep_deck_counts(const isep_deck *deck);
isep_mark isep_deck_newest(const isep_deck *deck);
isep_mark isep_deck_heard(const isep_deck *deck, double time_s);

/* The controller's side, which may be a third process. Velocity 0 releases the key. */
void isep_deck_press(isep_deck *deck, uint8_t key, uint8_t velocity);

/* The audio side. A deck has one processor at a time, and a new one carries on where the last stopped. */
isep_processor *isep_processor_prepare(isep_deck *deck, int device_rate, int n_channels); /* NULL: no memory */
void isep_processor_release(isep_processor *processor);
void isep_processor_process(isep_processor *processor, float *interleaved, size_t n_frames, double heard_at_s);

/* When a block that is asked for at `now_s` will be heard, given the device's two clocks, which may be wrong. */
double isep_processor_heard_at(isep_processor *processor, size_t n_frames, double now_s, double device_now_s,
                               double device_output_s);
void isep_processor_set_latency(isep_processor *processor, double reported_s);

/* A PaStreamCallback whose user data is the processor. `times` is a PaStreamCallbackTimeInfo. */
int isep_processor_callback(const void *input, void *output, unsigned long n_frames, const double *times,
                            unsigned long flags, void *processor);

#endif
