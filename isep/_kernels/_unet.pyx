include "runtime.pxi"

from libc.stdint cimport int32_t

cdef extern from "kernels/unet.h" nogil:
    enum: ISEP_LAYER_LEAST_POSITIONS, ISEP_TILE_POSITIONS, ISEP_TILE_POINTS, ISEP_CONVOLVED_FRAMES
    ctypedef struct isep_grid:
        float *origin
        ptrdiff_t frame_step, position_step
    ctypedef struct isep_layer:
        const int32_t *offsets
        const float *weights
        const float *bias
        int n_taps, n_out, rectify
    void isep_run_layer "ISEP_DISPATCH(isep_run_layer)" (
        const isep_layer *, isep_grid, isep_grid, isep_grid, ptrdiff_t, ptrdiff_t
    )
    ctypedef struct isep_convolution:
        const float *weights
        const float *bias
        int n_in, n_out, spacing, rectify
    int isep_convolve "ISEP_DISPATCH(isep_convolve)" (const isep_convolution *, isep_grid, isep_grid, ptrdiff_t, ptrdiff_t)


def run_layer(const float[::1] inputs, ptrdiff_t origin, ptrdiff_t frame_step, ptrdiff_t position_step,
              const int32_t[::1] offsets, const float[:, ::1] weights, const float[::1] bias, bint rectify,
              const float[:, :, :] base, float[:, :, :] out):
    cdef ptrdiff_t n_frames = out.shape[0], n_positions = out.shape[1], tap
    cdef ptrdiff_t lowest = 0, highest = 0
    cdef isep_grid added = isep_grid(NULL, 0, 0)
    if weights.shape[0] != offsets.shape[0] or not weights.shape[1] == bias.shape[0] == out.shape[2]:
        raise ValueError("the layer's weights do not fit its taps or its outputs")
    if out.shape[2] % 16 or out.strides[2] != sizeof(float) or n_positions < ISEP_LAYER_LEAST_POSITIONS:
        raise ValueError("a layer writes at least 8 positions, with adjacent channels in sixteens")
    if base is not None:
        if (base.shape[0], base.shape[1], base.shape[2], base.strides[2]) != (n_frames, n_positions, out.shape[2], 4):
            raise ValueError("what is added to a layer's output must have its shape, with adjacent channels")
        added = isep_grid(<float *> &base[0, 0, 0], base.strides[0] // 4, base.strides[1] // 4)
    for tap in range(offsets.shape[0]):
        lowest, highest = min(lowest, offsets[tap]), max(highest, offsets[tap])
    highest += (n_frames - 1) * frame_step + (n_positions - 1) * position_step
    if min(frame_step, position_step, origin + lowest) < 0 or origin + highest >= inputs.shape[0]:
        raise ValueError("the layer reaches outside its input")
    cdef isep_layer layer = isep_layer(
        &offsets[0], &weights[0, 0], &bias[0], <int> offsets.shape[0], <int> bias.shape[0], rectify
    )
    cdef isep_grid source = isep_grid(<float *> &inputs[origin], frame_step, position_step)
    cdef isep_grid target = isep_grid(&out[0, 0, 0], out.strides[0] // 4, out.strides[1] // 4)
    with nogil:
        isep_run_layer(&layer, source, added, target, n_frames, n_positions)


def convolve(const float[:, :, :] inputs, const float[:, :, :, ::1] weights, const float[::1] bias, bint rectify,
             float[:, :, :] out):
    """`inputs` has one more position than `out` on each side, and as many more frames as the taps are apart."""
    cdef ptrdiff_t n_frames = out.shape[0], n_positions = out.shape[1], spacing = (inputs.shape[0] - n_frames) // 2
    cdef int n_in = <int> inputs.shape[2], n_out = <int> out.shape[2], failed
    if [weights.shape[axis] for axis in range(4)] != [ISEP_TILE_POINTS, 3, n_in, n_out] or bias.shape[0] != n_out:
        raise ValueError("the convolution's weights do not fit its inputs or its outputs")
    if n_in % 16 or n_out % 16 or inputs.strides[2] != sizeof(float) or out.strides[2] != sizeof(float):
        raise ValueError("a convolution has adjacent channels in sixteens")
    if n_frames % ISEP_CONVOLVED_FRAMES or n_positions % ISEP_TILE_POSITIONS or min(n_frames, n_positions, n_in, n_out) < 1:
        raise ValueError("a convolution writes frames in eights and positions in fours")
    if spacing < 1 or inputs.shape[0] != n_frames + 2 * spacing or inputs.shape[1] != n_positions + 2:
        raise ValueError("the convolution's input lacks its margins")
    cdef isep_convolution layer = isep_convolution(&weights[0, 0, 0, 0], &bias[0], n_in, n_out, <int> spacing, rectify)
    cdef isep_grid source = isep_grid(<float *> &inputs[spacing, 1, 0], inputs.strides[0] // 4, inputs.strides[1] // 4)
    cdef isep_grid target = isep_grid(&out[0, 0, 0], out.strides[0] // 4, out.strides[1] // 4)
    with nogil:
        failed = isep_convolve(&layer, source, target, n_frames, n_positions)
    if failed:
        raise MemoryError
