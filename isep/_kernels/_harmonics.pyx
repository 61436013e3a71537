include "runtime.pxi"

cdef extern from "kernels/harmonics.h" nogil:
    ctypedef struct isep_harmonics:
        ptrdiff_t n_knots, hop, n_partials
        const double *turns
        float *samples
        float *envelopes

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
