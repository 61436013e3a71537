include "runtime.pxi"

cdef extern from "kernels/harmonics.h" nogil:
    ctypedef struct isep_harmonics:
        ptrdiff_t n_knots, hop, n_partials
        const double *turns
        float *samples
        float *envelopes

    ctypedef struct isep_neighbour:
        ptrdiff_t n_frames, n_channels, n_partials, n_other_partials, n_widths
        const float *f0
        const float *other_f0
        const float *other_loudness
        const float *other_timbre
        const float *widths
        float *power

    void isep_add_crowding "ISEP_DISPATCH(isep_add_crowding)" (const isep_neighbour *)
    int isep_demodulate "ISEP_DISPATCH(isep_demodulate)" (const isep_harmonics *)
    int isep_add_harmonics "ISEP_DISPATCH(isep_add_harmonics)" (const isep_harmonics *)
    int isep_smooth "ISEP_DISPATCH(isep_smooth)" (float *, const float *, const float *, ptrdiff_t, ptrdiff_t)


cdef isep_harmonics describe(const float[::1] samples, const double[::1] turns, const float[:, ::1] envelopes) except *:
    cdef isep_harmonics note
    note.n_knots, note.n_partials = turns.shape[0], envelopes.shape[1] // 2
    if note.n_knots < 2 or envelopes.shape[0] != note.n_knots or envelopes.shape[1] % 2:
        raise ValueError("a note needs two knots or more, and a row of complex envelopes for each")
    note.hop = samples.shape[0] // (note.n_knots - 1)
    if note.hop < 1 or samples.shape[0] % (note.n_knots - 1):
        raise ValueError("the samples do not divide evenly between the knots")
    note.turns, note.samples, note.envelopes = &turns[0], <float *> &samples[0], <float *> &envelopes[0, 0]
    return note


def demodulate(const float[::1] samples, const double[::1] turns, float[:, ::1] envelopes):
    cdef isep_harmonics note = describe(samples, turns, envelopes)
    cdef int failed
    with nogil:
        failed = isep_demodulate(&note)
    if failed:
        raise MemoryError


def add_harmonics(float[::1] samples, const double[::1] turns, const float[:, ::1] envelopes):
    cdef isep_harmonics note = describe(samples, turns, envelopes)
    cdef int failed
    with nogil:
        failed = isep_add_harmonics(&note)
    if failed:
        raise MemoryError


def smooth(float[:, ::1] values, const float[::1] weights, const float[::1] stiffness):
    cdef int failed
    if not values.shape[0] * values.shape[1] == weights.shape[0] == stiffness.shape[0]:
        raise ValueError("the values, their weights and the stiffness differ in size")
    with nogil:
        failed = isep_smooth(&values[0, 0], &weights[0], &stiffness[0], values.shape[0], values.shape[1])
    if failed:
        raise MemoryError


def add_crowding(float[:, :, :, ::1] power, const float[::1] f0, const float[::1] other_f0,
                 const float[::1] other_loudness, const float[:, ::1] other_timbre, const float[::1] widths):
    cdef isep_neighbour pair
    pair.n_frames, pair.n_widths, pair.n_channels = power.shape[0], power.shape[1], power.shape[2]
    pair.n_partials, pair.n_other_partials = power.shape[3], other_timbre.shape[1]
    if not pair.n_frames == f0.shape[0] == other_f0.shape[0] == other_loudness.shape[0]:
        raise ValueError("the two notes differ in their frames")
    if pair.n_widths != widths.shape[0] or pair.n_channels != other_timbre.shape[0] or pair.n_other_partials < 1:
        raise ValueError("the widths or the other note's timbre do not fit")
    pair.f0, pair.other_f0, pair.other_loudness = &f0[0], &other_f0[0], &other_loudness[0]
    pair.other_timbre, pair.widths, pair.power = &other_timbre[0, 0], &widths[0], &power[0, 0, 0, 0]
    with nogil:
        isep_add_crowding(&pair)
