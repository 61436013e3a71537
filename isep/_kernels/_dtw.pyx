# cython: language_level=3, boundscheck=False, wraparound=False
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t


cdef extern from "dtw.h":
    enum: ISEP_DTW_MAX_STEPS
    ctypedef struct isep_dtw_problem:
        ptrdiff_t n_rows, n_columns, n_features, width, n_steps
        const float *rows
        const float *columns
        const int64_t *first
        const float *step_costs
        const float *enter_costs
        const float *leave_costs
        const float *outside_costs
    int isep_dtw(const isep_dtw_problem *problem, int64_t *path, double *total) nogil


def warp(
    const float[:, ::1] rows,
    const float[:, ::1] columns,
    const int64_t[::1] first,
    Py_ssize_t width,
    const float[:, ::1] step_costs,
    int64_t[::1] path,
    const float[::1] enter_costs=None,
    const float[::1] leave_costs=None,
    const float[::1] outside_costs=None,
):
    cdef isep_dtw_problem p
    cdef double total
    cdef int failed
    cdef Py_ssize_t row
    p.n_rows, p.n_features, p.n_columns = rows.shape[0], rows.shape[1], columns.shape[1]
    p.width, p.n_steps = width, step_costs.shape[1]
    if min(p.n_rows, p.n_features, width) < 1 or not 1 <= p.n_steps <= ISEP_DTW_MAX_STEPS:
        raise ValueError("there must be rows, features, a band and a few steps")
    if columns.shape[0] != p.n_features or not first.shape[0] == path.shape[0] == step_costs.shape[0] == p.n_rows:
        raise ValueError("the shapes disagree")
    for row in range(p.n_rows):
        if not 0 <= first[row] <= p.n_columns - width:
            raise ValueError("the band leaves the matrix")
    p.rows, p.columns, p.first, p.step_costs = &rows[0, 0], &columns[0, 0], &first[0], &step_costs[0, 0]
    p.enter_costs = p.leave_costs = p.outside_costs = NULL
    if enter_costs is not None:
        if leave_costs is None or outside_costs is None or outside_costs.shape[0] != p.n_rows:
            raise ValueError("jumps need a cost for leaving, and one for each row outside")
        if enter_costs.shape[0] != p.n_columns or leave_costs.shape[0] != p.n_columns:
            raise ValueError("jumps need costs for each column")
        p.enter_costs, p.leave_costs, p.outside_costs = &enter_costs[0], &leave_costs[0], &outside_costs[0]
    with nogil:
        failed = isep_dtw(&p, &path[0], &total)
    if failed:
        raise MemoryError
    return total
