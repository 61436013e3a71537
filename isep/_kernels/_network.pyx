include "runtime.pxi"

from libc.stdint cimport int32_t

cdef extern from "kernels/network.h" nogil:
    enum: ISEP_UNIT_MULTIPLE, ISEP_POSITION_MULTIPLE, ISEP_MOST_STAGES
    ctypedef struct isep_tap:
        int32_t ahead, above, channel
    ctypedef struct isep_stage:
        const isep_tap *taps
        const float *weights
        const float *bias
        const int32_t *order
        int n_taps, n_live, n_out, reach, rectify, residual
    ctypedef struct isep_planes:
        float *origin
        ptrdiff_t frame_step, channel_step
    ctypedef struct isep_network:
        const isep_stage *stages
        const float *biases
        isep_planes source "in", out
        ptrdiff_t n_frames, n_positions, margin
        int n_stages
    int isep_run_network "ISEP_DISPATCH(isep_run_network)" (const isep_network *)

UNIT_MULTIPLE, POSITION_MULTIPLE = ISEP_UNIT_MULTIPLE, ISEP_POSITION_MULTIPLE


cdef isep_stage _stage(const int32_t[:, ::1] taps, const float[:, ::1] weights, const float[::1] bias,
                       const int32_t[::1] order, bint rectify, bint residual, ptrdiff_t n_in, ptrdiff_t below,
                       ptrdiff_t above) except *:
    cdef int reach = 0, n_out = <int> order.shape[0], n_live = <int> bias.shape[0]
    cdef ptrdiff_t at
    if not (taps.shape[0] == weights.shape[0] > 0 and taps.shape[1] == 3 and 0 < weights.shape[1] == n_live <= n_out):
        raise ValueError("a layer's weights do not fit its taps or its outputs")
    if n_live % ISEP_UNIT_MULTIPLE or (residual and n_in != n_out):
        raise ValueError("units come in fours, and a residual layer keeps its width")
    for at in range(n_out):
        if not 0 <= order[at] < n_out:
            raise ValueError("a unit writes outside its layer")
    for at in range(taps.shape[0]):
        reach = max(reach, taps[at, 0], -taps[at, 0])
        if not (-below <= taps[at, 1] <= above and 0 <= taps[at, 2] < n_in):
            raise ValueError("a layer reaches outside its input")
    return isep_stage(<const isep_tap *> &taps[0, 0], &weights[0, 0], &bias[0], &order[0], <int> taps.shape[0], n_live,
                      n_out, reach, rectify, residual)


def run(tuple stages, const float[:, :, ::1] planes, ptrdiff_t first_position, const float[:, ::1] biases,
        ptrdiff_t margin, float[:, :, ::1] out):
    cdef isep_stage checked[ISEP_MOST_STAGES]
    cdef ptrdiff_t n_in = planes.shape[1], width = planes.shape[2], n_positions = out.shape[2], reach = 0
    cdef ptrdiff_t below = first_position, above = width - first_position - n_positions
    cdef int n_stages = <int> len(stages), index, failed
    above -= (ISEP_POSITION_MULTIPLE - n_positions % ISEP_POSITION_MULTIPLE) % ISEP_POSITION_MULTIPLE
    if not 0 < n_stages <= ISEP_MOST_STAGES or min(below, above, margin, n_positions - 1, out.shape[0] - 1) < 0:
        raise ValueError("there are no layers, too many, or no room for their positions")
    for index in range(n_stages):
        taps, weights, bias, order, rectify, residual = stages[index]
        checked[index] = _stage(taps, weights, bias, order, rectify, residual, n_in, below, above)
        n_in, below, above = checked[index].n_out, margin, margin
        reach += checked[index].reach
    if planes.shape[0] != out.shape[0] + 2 * reach or out.shape[1] != n_in:
        raise ValueError("the output does not fit the input and the layers")
    if biases is not None and (biases.shape[0], biases.shape[1]) != (planes.shape[0], checked[0].n_live):
        raise ValueError("the biases do not fit the frames or the first layer")
    cdef isep_network network
    network.stages, network.n_stages, network.biases = checked, n_stages, NULL
    if biases is not None:
        network.biases = &biases[0, 0]
    network.source = isep_planes(<float *> &planes[0, 0, first_position], planes.shape[1] * width, width)
    network.out = isep_planes(&out[0, 0, 0], n_in * n_positions, n_positions)
    network.n_frames, network.n_positions, network.margin = out.shape[0], n_positions, margin
    with nogil:
        failed = isep_run_network(&network)
    if failed:
        raise MemoryError
