include "runtime.pxi"

from libc.stdint cimport int32_t, uint8_t

cdef extern from "kernels/beats.h" nogil:
    enum: ISEP_MOST_PERIODS
    ctypedef struct isep_pulse:
        const float *accents
        const float *weights
        const float *pulls
        const float *costs
        const int32_t *periods
        ptrdiff_t n_frames, n_periods
    void isep_track_beats "ISEP_DISPATCH(isep_track_beats)" (const isep_pulse *, uint8_t *, float *, double *)

MOST_PERIODS = ISEP_MOST_PERIODS


def track(const float[::1] accents, const int32_t[::1] periods, const float[::1] weights, const float[::1] pulls,
          const float[:, ::1] costs, uint8_t[:, ::1] origins, float[:, ::1] onward):
    cdef ptrdiff_t n_periods = periods.shape[0], at
    cdef double offset
    if not (0 < n_periods == weights.shape[0] == pulls.shape[0] == costs.shape[0] <= ISEP_MOST_PERIODS
            and costs.shape[1] == origins.shape[1] == onward.shape[1] == ISEP_MOST_PERIODS
            and origins.shape[0] == accents.shape[0] > 0 and onward.shape[0] == periods[n_periods - 1]):
        raise ValueError("the periods are none, too many, or do not fit their costs")
    for at in range(n_periods):
        if periods[at] <= (periods[at - 1] if at else 0):
            raise ValueError("the periods must rise from 1")
    cdef isep_pulse pulse = isep_pulse(&accents[0], &weights[0], &pulls[0], &costs[0, 0], &periods[0], accents.shape[0],
                                       n_periods)
    with nogil:
        isep_track_beats(&pulse, &origins[0, 0], &onward[0, 0], &offset)
    return offset
