include "runtime.pxi"

cdef extern from "kernels/divergence.h" nogil:
    int isep_divergence "ISEP_DISPATCH(isep_divergence)" (const float *, const float *, ptrdiff_t, int, float, double *)


def divergence(const float[::1] data, const float[::1] model, int beta, float least):
    cdef double total = 0
    cdef int failed
    if data.shape[0] != model.shape[0]:
        raise ValueError("the data and the model differ in size")
    with nogil:
        failed = isep_divergence(&data[0], &model[0], data.shape[0], beta, least, &total)
    if failed:
        raise MemoryError
    return total
