include "runtime.pxi"

cdef extern from "kernels/coherence.h" nogil:
    enum: ISEP_VIEWS, ISEP_PLANES, ISEP_CELL_FEATURES, ISEP_FEATURE_MARGIN, ISEP_BLEND_OUTPUTS
    ctypedef struct isep_cells:
        const float *spectra
        float *views
        float *odds
        ptrdiff_t n_channels, n_frames, n_bins
    void isep_describe_cells "ISEP_DISPATCH(isep_describe_cells)" (
        const isep_cells *, const float **, const float *, float *, ptrdiff_t)
    void isep_blend_cells "ISEP_DISPATCH(isep_blend_cells)" (
        const isep_cells *, const float *, ptrdiff_t, ptrdiff_t, ptrdiff_t, float *, float *)

N_VIEWS, N_FEATURES, MARGIN = ISEP_VIEWS, ISEP_CELL_FEATURES, ISEP_FEATURE_MARGIN


cdef isep_cells checked_cells(cells) except *:
    """The pointers last as long as `cells` keeps its arrays."""
    cdef const float[:, :, :, ::1] spectra = cells.spectra
    cdef float[:, :, :, :, ::1] views = cells.views
    cdef float[:, ::1] odds = cells.odds
    n_channels, shape = len(cells.spectra), cells.odds.shape
    if cells.spectra.shape[1:] != (2, *shape) or cells.views.shape != (n_channels, N_VIEWS, 2, *shape):
        raise ValueError("the spectra and their views differ in shape")
    if shape[1] % 16 or shape[1] < 32:
        raise ValueError("bins come in two or more sixteens")
    return isep_cells(&spectra[0, 0, 0, 0], &views[0, 0, 0, 0, 0], &odds[0, 0], n_channels, shape[0], shape[1])


def describe(cells, planes, const float[::1] levels, float[:, :, ::1] features):
    cdef isep_cells checked = checked_cells(cells)
    cdef const float *pointers[6]
    cdef const float[:, ::1] plane
    if [each.shape for each in planes] != [cells.odds.shape] * ISEP_PLANES:
        raise ValueError("the model's planes do not fit the spectra")
    if not (levels.shape[0] == features.shape[0] == checked.n_frames and features.shape[1] >= ISEP_CELL_FEATURES
            and features.shape[2] == checked.n_bins + 2 * ISEP_FEATURE_MARGIN):
        raise ValueError("the levels or the features do not fit the spectra")
    for index in range(ISEP_PLANES):
        plane = planes[index]
        pointers[index] = &plane[0, 0]
    with nogil:
        isep_describe_cells(&checked, pointers, &levels[0], &features[0, 0, 0], features.shape[1])


def blend(cells, const float[:, :, :] outputs, ptrdiff_t first, float[:, :, ::1] stem, float[:, ::1] mask):
    cdef isep_cells checked = checked_cells(cells)
    cdef ptrdiff_t n_frames = outputs.shape[0]
    if not (0 <= first <= checked.n_frames - n_frames and outputs.shape[1] == ISEP_BLEND_OUTPUTS
            and outputs.strides[1] == 4 * checked.n_bins and outputs.strides[2] == 4
            and outputs.shape[2] == mask.shape[1] == checked.n_bins and stem.shape[2] == 2 * checked.n_bins
            and stem.shape[0] == checked.n_channels and stem.shape[1] == mask.shape[0] == n_frames):
        raise ValueError("the network's outputs do not fit the spectra")
    with nogil:
        isep_blend_cells(&checked, &outputs[0, 0, 0], outputs.strides[0] // 4, first, n_frames, &stem[0, 0, 0], &mask[0, 0])
