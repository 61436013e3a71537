from libc.stdint cimport uint8_t

include "runtime.pxi"

cdef extern from "kernels/factorize.h" nogil:
    ctypedef struct isep_factorization:
        ptrdiff_t n_bins, n_frames
        int rank, beta, n_iter
        const float *data
        float *templates
        float *activations
        const uint8_t *fixed
        const float *penalty
        int penalty_per_cell
        float least

    int isep_factorize "ISEP_DISPATCH(isep_factorize)" (const isep_factorization *)
    int isep_update_terms "ISEP_DISPATCH(isep_update_terms)" (const isep_factorization *, int, float *, float *)


cdef isep_factorization describe(
    const float[:, ::1] v, const float[:, ::1] w, const float[:, ::1] h, int beta, float least
) except *:
    if w.shape[0] != v.shape[0] or h.shape[1] != v.shape[1] or w.shape[1] != h.shape[0]:
        raise ValueError("the factors do not fit the data")
    if not (v.shape[0] and v.shape[1] and h.shape[0] and 0 <= beta <= 2):
        raise ValueError("a size is zero, or there is no such cost")
    return isep_factorization(
        v.shape[0], v.shape[1], h.shape[0], beta, 1, &v[0, 0], <float *> &w[0, 0], <float *> &h[0, 0], NULL, NULL, 0, least
    )


def factorize(
    v, float[:, ::1] w, float[:, ::1] h, const uint8_t[::1] fixed, const float[:, ::1] penalty,
    int n_iter, int beta, float least,
):
    cdef isep_factorization problem = describe(v, w, h, beta, least)
    cdef int failed
    if fixed.shape[0] != problem.rank or penalty.shape[0] != problem.rank or penalty.shape[1] not in (1, h.shape[1]):
        raise ValueError("the fixed templates or the penalty do not fit the factors")
    problem.n_iter, problem.fixed, problem.penalty = n_iter, &fixed[0], &penalty[0, 0]
    problem.penalty_per_cell = penalty.shape[1] > 1
    with nogil:
        failed = isep_factorize(&problem)
    if failed:
        raise MemoryError


def update_terms(v, w, h, bint of_templates, float[:, :, ::1] terms, int beta, float least):
    cdef isep_factorization problem = describe(v, w, h, beta, least)
    cdef int failed
    if (terms.shape[0], terms.shape[1], terms.shape[2]) != (2, *(w if of_templates else h).shape):
        raise ValueError("the terms do not fit the factor")
    with nogil:
        failed = isep_update_terms(&problem, of_templates, &terms[0, 0, 0], &terms[1, 0, 0])
    if failed:
        raise MemoryError
