"""The C audio processor and the deck that it shares with the host. csrc/processor.h states their contract."""

from collections import namedtuple

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uintptr_t
from libc.string cimport memcpy, memset


cdef extern from "processor.h" nogil:
    enum:
        ISEP_TRACKS, ISEP_SLOTS, ISEP_KEYS, ISEP_HOPS_PER_PAGE, ISEP_PAGES_PER_CLIP, ISEP_BUSES, ISEP_CLICKS
        ISEP_PAUSED, ISEP_PLAYING, ISEP_WAITING, ISEP_ENDED

    ctypedef struct isep_page:
        int32_t number, slot, n_tracks

    ctypedef struct isep_count_in:
        double period, length
        int32_t n_clicks, per_bar

    ctypedef struct isep_controls:
        double speed, next_speed, ratio
        isep_count_in seek_count, loop_count
        int64_t *clicks
        int64_t seek_to, end, loop_start, loop_stop, clip_size
        int32_t cue, clip_cue, playing, last_round, n_pages, speed_lap, n_clicks
        float *gains
        uint8_t *tones
        uint8_t *accents
        isep_page *pages

    ctypedef struct isep_mark:
        double time_s, position, clip_position, speed, entry
        float peaks[2]
        float limiting
        int32_t state, cue, clip_cue, lap, round

    ctypedef struct isep_counts:
        uint32_t acknowledged, n_blocks, n_starvations, n_underflows

    ctypedef struct isep_deck
    ctypedef struct isep_processor

    int isep_deck_hop(int)
    size_t isep_deck_size(int)
    size_t isep_deck_slots_offset()
    size_t isep_deck_clips_offset(int)
    void isep_deck_press(isep_deck *, uint8_t, uint8_t)
    void isep_deck_format(isep_deck *, int)
    uint32_t isep_deck_publish(isep_deck *, const isep_controls *)
    isep_counts isep_deck_counts(const isep_deck *)
    isep_mark isep_deck_newest(const isep_deck *)
    isep_mark isep_deck_heard(const isep_deck *, double)
    isep_processor *isep_processor_prepare(isep_deck *, int, int)
    void isep_processor_release(isep_processor *)
    void isep_processor_process(isep_processor *, float *, size_t, double)
    double isep_processor_heard_at(isep_processor *, size_t, double, double, double)
    void isep_processor_set_latency(isep_processor *, double)
    int isep_processor_callback(const void *, void *, unsigned long, const double *, unsigned long, void *)


N_TRACKS, N_SLOTS, N_KEYS, N_CLICKS = ISEP_TRACKS, ISEP_SLOTS, ISEP_KEYS, ISEP_CLICKS
PAUSED, PLAYING, WAITING, ENDED = ISEP_PAUSED, ISEP_PLAYING, ISEP_WAITING, ISEP_ENDED
SLOTS_OFFSET = isep_deck_slots_offset()
CALLBACK_ADDRESS = <uintptr_t>&isep_processor_callback

Mark = namedtuple("Mark", "time_s position clip_position speed state cue clip_cue lap round entry peaks limiting")
Counts = namedtuple("Counts", "acknowledged n_blocks n_starvations n_underflows")


def deck_size(int rate):
    return isep_deck_size(rate)


cdef _mark(isep_mark m):
    levels = (m.peaks[0], m.peaks[1]), m.limiting
    counts = m.state, m.cue, m.clip_cue, m.lap, m.round
    return Mark(m.time_s, m.position, m.clip_position, m.speed, *counts, m.entry, *levels)


cdef isep_count_in _count_in(count, int rate):
    if count is None:
        return isep_count_in(0, 0, 0, 1)
    if count.per_bar < 1 or not count.period_s > 0:
        raise ValueError("a count-in needs beats in its bar, and a positive period")
    return isep_count_in(count.period_s * rate, count.length_s * rate, count.n_clicks, count.per_bar)


cdef class Deck:
    cdef uint8_t[::1] memory
    cdef isep_deck *deck
    cdef readonly int rate, hop, page_size, clip_size
    cdef readonly size_t clips_offset

    def __cinit__(self, uint8_t[::1] memory, int rate):
        if rate <= 0 or <size_t>memory.shape[0] < isep_deck_size(rate):
            raise ValueError("the memory is too small for a deck at this rate")
        self.memory = memory
        self.deck = <isep_deck *>&memory[0]
        self.rate = rate
        self.hop = isep_deck_hop(rate)
        self.page_size = self.hop * ISEP_HOPS_PER_PAGE
        self.clip_size = self.page_size * ISEP_PAGES_PER_CLIP
        self.clips_offset = isep_deck_clips_offset(rate)

    def format(self):
        isep_deck_format(self.deck, self.rate)

    def publish(self, controls):
        cdef isep_controls c
        cdef bytes tones = controls.tones, gains = controls.gains
        memset(&c, 0, sizeof(c))
        if len(gains) != sizeof(float) * 4 * ISEP_BUSES * ISEP_TRACKS or len(controls.pages) > ISEP_SLOTS:
            raise ValueError("the wrong number of gains, or too many pages")
        if not (0 < controls.speed <= 2 and 0 < controls.next_speed <= 2 and 0.4 <= controls.ratio <= 2.2):
            raise ValueError("a speed outside (0, 2], or a ratio outside [0.4, 2.2]")
        if len(tones) > ISEP_KEYS or not 0 <= controls.clip_size <= self.clip_size:
            raise ValueError("too many tones, or too long a clip")
        c.clip_cue, c.clip_size = controls.clip_cue, controls.clip_size
        c.speed, c.playing, c.last_round = controls.speed, controls.playing, controls.last_round
        c.cue, c.seek_to, c.end = controls.cue, controls.seek_to, controls.end
        c.loop_start, c.loop_stop = controls.loop or (0, 0)
        c.next_speed, c.speed_lap, c.ratio = controls.next_speed, controls.speed_lap, controls.ratio
        c.seek_count, c.loop_count = _count_in(controls.seek_count, self.rate), _count_in(controls.loop_count, self.rate)
        for position, accented in controls.clicks[:ISEP_CLICKS]:
            c.clicks[c.n_clicks], c.accents[c.n_clicks] = position, accented
            c.n_clicks += 1
        memcpy(c.gains, <const char *>gains, len(gains))
        memcpy(c.tones, <const char *>tones, len(tones))
        for number, (slot, n_tracks) in controls.pages.items():
            if not (0 <= slot < ISEP_SLOTS and 0 <= n_tracks <= ISEP_TRACKS):
                raise ValueError("a page lies outside the deck")
            c.pages[c.n_pages] = isep_page(number, slot, n_tracks)
            c.n_pages += 1
        return isep_deck_publish(self.deck, &c)

    def press(self, uint8_t key, uint8_t velocity):
        isep_deck_press(self.deck, key, velocity)

    def counts(self):
        cdef isep_counts counts = isep_deck_counts(self.deck)
        return Counts(counts.acknowledged, counts.n_blocks, counts.n_starvations, counts.n_underflows)

    def newest(self):
        return _mark(isep_deck_newest(self.deck))

    def heard(self, double time_s):
        return _mark(isep_deck_heard(self.deck, time_s))


cdef class Processor:
    cdef isep_processor *processor
    cdef Deck deck
    cdef readonly int rate, n_channels

    def __cinit__(self, Deck deck not None, int rate, int n_channels):
        if rate <= 0 or n_channels not in (1, 2):
            raise ValueError("a processor needs a positive rate and one or two channels")
        self.deck, self.rate, self.n_channels = deck, rate, n_channels
        self.processor = isep_processor_prepare(deck.deck, rate, n_channels)
        if not self.processor:
            raise MemoryError

    def __dealloc__(self):
        isep_processor_release(self.processor)

    @property
    def address(self):
        return <uintptr_t>self.processor

    def process(self, float[:, ::1] block not None, double heard_at_s):
        if block.shape[1] != self.n_channels:
            raise ValueError(f"expected a block of {self.n_channels} channels")
        if block.shape[0]:
            with nogil:
                isep_processor_process(self.processor, &block[0, 0], block.shape[0], heard_at_s)

    def set_latency(self, double reported_s):
        isep_processor_set_latency(self.processor, reported_s)

    def heard_at(self, size_t n_frames, double now_s, double device_now_s, double device_output_s):
        return isep_processor_heard_at(self.processor, n_frames, now_s, device_now_s, device_output_s)
