include "runtime.pxi"

cdef extern from "kernels/chain.h" nogil:
    enum: ISEP_CHAIN_KEYS
    const float ISEP_CHAIN_FORGETTING
    ctypedef struct isep_chain:
        const float *begin
        const float *hold
        const float *release
        const float *leaps
        float *sounding
        float *onset
        ptrdiff_t n_frames
    int isep_chain_posteriors "ISEP_DISPATCH(isep_chain_posteriors)" (const isep_chain *)

N_KEYS, FORGETTING = ISEP_CHAIN_KEYS, ISEP_CHAIN_FORGETTING


def posteriors(const float[:, :, ::1] weights, const float[:, ::1] leaps, float[:, :, ::1] out):
    cdef int failed
    if weights.shape[0] != 3 or out.shape[0] != 2 or out.shape[1] != weights.shape[1]:
        raise ValueError("a chain takes three weights and gives two probabilities for each frame")
    if not weights.shape[2] == out.shape[2] == ISEP_CHAIN_KEYS:
        raise ValueError(f"a chain has {N_KEYS} keys")
    if leaps is not None and not leaps.shape[0] == leaps.shape[1] == ISEP_CHAIN_KEYS:
        raise ValueError("leaps go from every key to every key")
    cdef isep_chain chain = isep_chain(
        &weights[0, 0, 0], &weights[1, 0, 0], &weights[2, 0, 0], NULL, &out[0, 0, 0], &out[1, 0, 0], out.shape[1]
    )
    if leaps is not None:
        chain.leaps = &leaps[0, 0]
    with nogil:
        failed = isep_chain_posteriors(&chain)
    if failed:
        raise MemoryError
