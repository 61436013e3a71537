include "runtime.pxi"

from libc.stdint cimport int32_t

cdef extern from "kernels/partials.h" nogil:
    enum: ISEP_PARTIALS
    ctypedef struct isep_rows:
        const int32_t *starts
        const int32_t *order
        const float *f0
        const float *blur
        const float *stretch
        float *amplitudes
        ptrdiff_t n_frames, n_bins
    ctypedef struct isep_background:
        float *spectra
        float *gains
        ptrdiff_t rank
    ctypedef struct isep_combs:
        const float *data
        const float *f0
        const float *stretch
        const float *ratios
        const float *stretches
        const int32_t *frames
        float *scores
        ptrdiff_t n_rows, n_bins, n_candidates
        int n_partials
    int isep_spread_partials "ISEP_DISPATCH(isep_spread_partials)" (const isep_rows *, const float *, int, float *)
    int isep_update_partials "ISEP_DISPATCH(isep_update_partials)" (
        const isep_rows *, const isep_background *, const float *, float *, float *)
    int isep_shape_notes "ISEP_DISPATCH(isep_shape_notes)" (
        float *, const int32_t *, ptrdiff_t, const float *, const float *, const float *)
    void isep_score_combs "ISEP_DISPATCH(isep_score_combs)" (const isep_combs *)
    int isep_best_contours "ISEP_DISPATCH(isep_best_contours)" (
        const float *, ptrdiff_t, const int32_t *, ptrdiff_t, float, int32_t *)

N_PARTIALS = ISEP_PARTIALS


cdef int require_indices(const int32_t[::1] indices, ptrdiff_t stop) except -1:
    cdef ptrdiff_t at
    for at in range(indices.shape[0]):
        if not 0 <= indices[at] < stop:
            raise ValueError("an index is out of range")
    return 0


cdef int require_bounds(const int32_t[::1] bounds, ptrdiff_t n_rows) except -1:
    cdef ptrdiff_t at, last = bounds.shape[0] - 1
    if last < 0 or bounds[0] != 0 or bounds[last] != n_rows:
        raise ValueError("the bounds do not cover the rows")
    for at in range(last):
        if bounds[at] > bounds[at + 1]:
            raise ValueError("the bounds are out of order")
    return 0


cdef isep_rows checked_rows(rows, const float[:, ::1] like) except *:
    """The pointers last as long as `rows` keeps its arrays."""
    cdef const int32_t[::1] starts = rows.starts, order = rows.order
    cdef const float[::1] f0 = rows.f0, blur = rows.blur, stretch = rows.stretch
    cdef float[:, ::1] amplitudes = rows.amplitudes
    if not order.shape[0] == f0.shape[0] == blur.shape[0] == stretch.shape[0] == amplitudes.shape[0]:
        raise ValueError("the rows' arrays differ in length")
    if amplitudes.shape[1] != ISEP_PARTIALS or starts.shape[0] != like.shape[0] + 1 or like.shape[1] % 16:
        raise ValueError("the rows do not fit the spectrogram, whose bins come in sixteens")
    require_indices(order, order.shape[0])
    require_bounds(starts, order.shape[0])
    return isep_rows(
        &starts[0], &order[0], &f0[0], &blur[0], &stretch[0], &amplitudes[0, 0], like.shape[0], like.shape[1]
    )


def spread(rows, const float[::1] weights, bint moment, float[:, ::1] out):
    cdef isep_rows checked = checked_rows(rows, out)
    cdef int failed
    if weights.shape[0] != len(rows.f0):
        raise ValueError("each row needs a weight")
    with nogil:
        failed = isep_spread_partials(&checked, &weights[0], moment, &out[0, 0])
    if failed:
        raise MemoryError


def update(rows, float[:, ::1] spectra, float[:, ::1] gains, const float[:, ::1] data, float[:, ::1] ratios,
           float[:, ::1] pulls):
    cdef isep_rows checked = checked_rows(rows, data)
    cdef isep_background background = isep_background(&spectra[0, 0], &gains[0, 0], spectra.shape[0])
    cdef int failed
    if not (gains.shape[0] == ratios.shape[0] == data.shape[0] and gains.shape[1] == spectra.shape[0]
            and spectra.shape[1] == ratios.shape[1] == data.shape[1]
            and pulls.shape[0] == len(rows.f0) and pulls.shape[1] == 2):
        raise ValueError("the model does not fit the spectrogram")
    with nogil:
        failed = isep_update_partials(&checked, &background, &data[0, 0], &ratios[0, 0], &pulls[0, 0])
    if failed:
        raise MemoryError


def shape_notes(float[:, ::1] amplitudes, const int32_t[::1] bounds, const float[:, ::1] timbres,
                const float[::1] freedom, const float[::1] growth):
    cdef int failed
    require_bounds(bounds, amplitudes.shape[0])
    if not (timbres.shape[0] == freedom.shape[0] == bounds.shape[0] - 1 and growth.shape[0] == amplitudes.shape[0]
            and timbres.shape[1] == amplitudes.shape[1] == ISEP_PARTIALS):
        raise ValueError("the notes' arrays do not fit each other")
    with nogil:
        failed = isep_shape_notes(
            &amplitudes[0, 0], &bounds[0], timbres.shape[0], &timbres[0, 0], &freedom[0], &growth[0]
        )
    if failed:
        raise MemoryError


def score_combs(const float[:, ::1] data, const int32_t[::1] frames, const float[::1] f0, const float[::1] stretch,
                const float[::1] ratios, const float[::1] stretches, int n_partials, float[:, ::1] scores):
    require_indices(frames, data.shape[0])
    if not (frames.shape[0] == f0.shape[0] == stretch.shape[0] == scores.shape[0] and data.shape[1] >= 2
            and ratios.shape[0] == stretches.shape[0] == scores.shape[1]):
        raise ValueError("the combs' arrays do not fit each other")
    cdef isep_combs combs = isep_combs(
        &data[0, 0], &f0[0], &stretch[0], &ratios[0], &stretches[0], &frames[0], &scores[0, 0], scores.shape[0],
        data.shape[1], scores.shape[1], n_partials
    )
    with nogil:
        isep_score_combs(&combs)


def best_contours(const float[:, ::1] scores, const int32_t[::1] bounds, float step_cost, int32_t[::1] path):
    cdef int failed
    require_bounds(bounds, scores.shape[0])
    if path.shape[0] != scores.shape[0]:
        raise ValueError("the path needs a place for each row")
    with nogil:
        failed = isep_best_contours(
            &scores[0, 0], scores.shape[1], &bounds[0], bounds.shape[0] - 1, step_cost, &path[0]
        )
    if failed:
        raise MemoryError
