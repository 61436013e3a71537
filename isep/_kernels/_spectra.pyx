include "runtime.pxi"
include "spectra.pxi"

cdef extern from "kernels/spectra.h" nogil:
    ctypedef struct isep_gains:
        const float *gains
        const float *places
        ptrdiff_t n_sides, n_gains
    void isep_magnitudes "ISEP_DISPATCH(isep_magnitudes)" (const isep_spectra *, float *)
    void isep_products "ISEP_DISPATCH(isep_products)" (const isep_spectra *, const isep_spectra *, int, float *)
    void isep_scale "ISEP_DISPATCH(isep_scale)" (const isep_spectra *, const isep_gains *, const isep_spectra *)
    void isep_sum_seats "ISEP_DISPATCH(isep_sum_seats)" (const isep_spectra *, const float *, float *)
    void isep_nearness "ISEP_DISPATCH(isep_nearness)" (const isep_spectra *, const float *, float *)
    void isep_wiener "ISEP_DISPATCH(isep_wiener)" (const isep_spectra *, const float *, const float *,
                                                   const isep_spectra *)


cdef isep_spectra _like(isep_spectra spectra, const float[:, :, :] parts) except *:
    cdef isep_spectra other = as_spectra(parts)
    if (other.n_channels, other.n_frames, other.n_bins) != (spectra.n_channels, spectra.n_frames, spectra.n_bins):
        raise ValueError("the spectra differ in shape")
    return other


cdef float *_plane(isep_spectra spectra, const float[:, ::1] plane) except NULL:
    if (plane.shape[0], plane.shape[1]) != (spectra.n_frames, spectra.n_bins):
        raise ValueError("a plane does not fit the spectra")
    return <float *> &plane[0, 0]


cdef float *_seats(isep_spectra spectra, const float[:, :, ::1] seats) except NULL:
    if (spectra.n_channels, seats.shape[0], seats.shape[1], seats.shape[2]) != (2, 2, 4, spectra.n_bins):
        raise ValueError("the spectra are not in stereo, or the seats do not fit them")
    return <float *> &seats[0, 0, 0]


def magnitudes(parts, float[:, :, ::1] out):
    cdef isep_spectra spectra = as_spectra(parts)
    if (out.shape[0], out.shape[1], out.shape[2]) != (spectra.n_channels, spectra.n_frames, spectra.n_bins):
        raise ValueError("the magnitudes do not fit the spectra")
    with nogil:
        isep_magnitudes(&spectra, &out[0, 0, 0])


def products(parts, other_parts, bint as_share, float[:, ::1] out):
    cdef isep_spectra one = as_spectra(parts), other = _like(one, other_parts)
    cdef float *plane = _plane(one, out)
    with nogil:
        isep_products(&one, &other, as_share, plane)


def scale(parts, const float[:, :, ::1] gains, const float[::1] places, float[:, :, :] out_parts):
    cdef isep_spectra spectra = as_spectra(parts), out = _like(spectra, out_parts)
    cdef ptrdiff_t at, n_places = gains.shape[2] if places is None else places.shape[0]
    if not gains.shape[0] or (gains.shape[1], n_places) != (spectra.n_frames, spectra.n_bins):
        raise ValueError("the gains do not fit the spectra")
    for at in range(0 if places is None else n_places):
        if not 0 <= places[at] < gains.shape[2]:
            raise ValueError("a bin has no gain")
    cdef isep_gains each = isep_gains(&gains[0, 0, 0], NULL, gains.shape[0], gains.shape[2])
    if places is not None:
        each.places = &places[0]
    with nogil:
        isep_scale(&spectra, &each, &out)


def sum_seats(parts, mask, float[:, :, ::1] seats):
    cdef isep_spectra spectra = as_spectra(parts)
    cdef float *plane = _plane(spectra, mask)
    cdef float *sums = _seats(spectra, seats)
    with nogil:
        isep_sum_seats(&spectra, plane, sums)


def nearness(parts, seats, float[:, ::1] out):
    cdef isep_spectra spectra = as_spectra(parts)
    cdef float *plane = _plane(spectra, out)
    cdef float *terms = _seats(spectra, seats)
    with nogil:
        isep_nearness(&spectra, terms, plane)


def wiener(parts, mask, seats, float[:, :, :] out_parts):
    cdef isep_spectra spectra = as_spectra(parts), out = _like(spectra, out_parts)
    cdef float *plane = _plane(spectra, mask)
    cdef float *terms = _seats(spectra, seats)
    with nogil:
        isep_wiener(&spectra, plane, terms, &out)
