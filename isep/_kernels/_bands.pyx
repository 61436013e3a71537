include "runtime.pxi"

from libc.stdint cimport int32_t

cdef extern from "kernels/bands.h" nogil:
    enum: ISEP_N_TRAITS
    ctypedef struct isep_banded:
        const float *left
        const float *right
        const int32_t *edges
        ptrdiff_t n_frames, n_bins, n_bands
    int isep_band_traits "ISEP_DISPATCH(isep_band_traits)" (const isep_banded *, float, float *)

N_TRAITS = ISEP_N_TRAITS


def band_traits(const float[:, ::1] left, const float[:, ::1] right, const int32_t[::1] edges, float quiet,
                float[:, :, ::1] traits):
    cdef ptrdiff_t n_frames = traits.shape[0], n_bands = traits.shape[1], band
    cdef int failed
    if not left.shape[0] == right.shape[0] == n_frames + 2 or left.shape[1] != right.shape[1] or left.shape[1] % 2:
        raise ValueError("both channels need the same bins, and a frame more at each end than the traits have")
    if edges.shape[0] != n_bands + 1 or traits.shape[2] != ISEP_N_TRAITS or not (n_frames and n_bands and left.shape[1]):
        raise ValueError("the traits do not fit the bands")
    for band in range(n_bands):
        if not 0 <= edges[band] <= edges[band + 1]:
            raise ValueError("the bands' edges must rise from zero or above")
    cdef isep_banded sound = isep_banded(&left[0, 0], &right[0, 0], &edges[0], n_frames, left.shape[1] // 2, n_bands)
    with nogil:
        failed = isep_band_traits(&sound, quiet, &traits[0, 0, 0])
    if failed:
        raise MemoryError
