include "runtime.pxi"
include "spectra.pxi"

cdef extern from "kernels/fourier.h" nogil:
    enum: ISEP_LARGEST_RADIX
    ctypedef struct isep_frames:
        const float *window
        const float *turns
        ptrdiff_t size, hop
    int isep_analyse "ISEP_DISPATCH(isep_analyse)" (const isep_frames *, const float *, const isep_spectra *)
    int isep_synthesise "ISEP_DISPATCH(isep_synthesise)" (const isep_frames *, const isep_spectra *, ptrdiff_t, ptrdiff_t,
                                                          float *)


cdef isep_frames _frames(const float[::1] window, const float[::1] turns, ptrdiff_t hop) except *:
    cdef ptrdiff_t size = window.shape[0], left = size, factor
    if hop < 1 or size < 2 or size % 2 or size % hop or turns.shape[0] != 2 * size:
        raise ValueError("the window must be an even multiple of the hop, with a turn for each sample")
    for factor in range(2, ISEP_LARGEST_RADIX + 1):
        while left % factor == 0:
            left //= factor
    if left > 1:
        raise ValueError(f"the window's size has a prime factor above {ISEP_LARGEST_RADIX}")
    return isep_frames(&window[0], &turns[0], size, hop)


cdef isep_spectra _spectra(const float[:, :, :] parts, ptrdiff_t size, ptrdiff_t n_channels) except *:
    if parts.shape[0] != n_channels or parts.shape[2] > size + 2:
        raise ValueError("the spectra do not fit the window or the channels")
    return as_spectra(parts)


def analyse(const float[::1] window, const float[::1] turns, ptrdiff_t hop, const float[:, ::1] samples,
            float[:, :, ::1] parts):
    cdef isep_frames frames = _frames(window, turns, hop)
    cdef isep_spectra spectra = _spectra(parts, frames.size, samples.shape[1])
    cdef int failed
    if samples.shape[0] < (spectra.n_frames - 1) * hop + frames.size:
        raise ValueError("there are too few samples for these frames")
    with nogil:
        failed = isep_analyse(&frames, &samples[0, 0], &spectra)
    if failed:
        raise MemoryError


def synthesise(const float[::1] window, const float[::1] turns, ptrdiff_t hop, const float[:, :, :] parts,
               ptrdiff_t offset, float[:, ::1] samples):
    cdef isep_frames frames = _frames(window, turns, hop)
    cdef isep_spectra spectra = _spectra(parts, frames.size, samples.shape[1])
    cdef int failed
    if offset < 0 or not samples.shape[0]:
        raise ValueError("the samples are none, or begin before the first frame")
    with nogil:
        failed = isep_synthesise(&frames, &spectra, offset, samples.shape[0], &samples[0, 0])
    if failed:
        raise MemoryError
