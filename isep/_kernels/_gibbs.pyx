from libc.stdint cimport uint8_t, uint64_t

include "runtime.pxi"

cdef extern from "kernels/gibbs.h" nogil:
    enum: ISEP_GIBBS_BIN_STEP

    ctypedef struct isep_gibbs_priors:
        float template_shape, template_rate, activation_shape, activation_rate
        float start_on, stay_on, turn_on

    ctypedef struct isep_gibbs_chain:
        ptrdiff_t n_frames, n_bins, stride
        int rank
        const float *data
        const uint8_t *onsets
        float *templates
        float *activations
        uint8_t *masks
        isep_gibbs_priors priors
        float least
        uint64_t key

    int isep_draw_factors "ISEP_DISPATCH(isep_draw_factors)" (const isep_gibbs_chain *)
    int isep_draw_masks "ISEP_DISPATCH(isep_draw_masks)" (const isep_gibbs_chain *, int)

BIN_STEP = ISEP_GIBBS_BIN_STEP


def draw(
    const float[:, ::1] data, ptrdiff_t n_bins, const uint8_t[:, ::1] onsets,
    float[:, ::1] templates, float[:, ::1] activations, uint8_t[:, ::1] masks,
    priors, float least, uint64_t key, int block_frames,
):
    cdef ptrdiff_t n_frames = data.shape[0], stride = data.shape[1], rank = templates.shape[0]
    cdef isep_gibbs_chain chain
    cdef int failed
    if not (n_frames and rank and 0 < n_bins <= stride == templates.shape[1]) or stride % ISEP_GIBBS_BIN_STEP:
        raise ValueError("a size is zero, or the templates do not fit the padded data")
    if not (
        rank == onsets.shape[0] == activations.shape[0] == masks.shape[0]
        and n_frames == onsets.shape[1] == activations.shape[1] == masks.shape[1]
    ):
        raise ValueError("the onsets, activations and masks do not fit the data and templates")
    chain.n_frames, chain.n_bins, chain.stride, chain.rank = n_frames, n_bins, stride, rank
    chain.data, chain.onsets, chain.least, chain.key = &data[0, 0], &onsets[0, 0], least, key
    chain.templates, chain.activations, chain.masks = &templates[0, 0], &activations[0, 0], &masks[0, 0]
    chain.priors.template_shape, chain.priors.template_rate = priors[:2]
    chain.priors.activation_shape, chain.priors.activation_rate = priors[2:4]
    chain.priors.start_on, chain.priors.stay_on, chain.priors.turn_on = priors[4:]
    with nogil:
        failed = isep_draw_masks(&chain, block_frames) if block_frames > 0 else isep_draw_factors(&chain)
    if failed:
        raise MemoryError
