/* One layer of a convolutional network, as an indirect matrix product. */
#ifndef ISEP_UNET_H
#define ISEP_UNET_H

#include "runtime.h"

#define ISEP_LAYER_LEAST_POSITIONS 8

/* A grid of cells, frames by positions, whose channels are adjacent. Steps count floats. */
typedef struct {
    float *origin;
    ptrdiff_t frame_step, position_step;
} isep_grid;

/* Input `tap` of a cell lies `offsets[tap]` floats from its origin. `weights` is n_taps by n_out, a multiple of 16. */
typedef struct {
    const int32_t *offsets;
    const float *weights, *bias;
    int n_taps, n_out, rectify;
} isep_layer;

/* out = bias + weights . taps, then rectified, then plus the same cell of `base` unless its origin is NULL. `out`
 * overlaps neither of the others. */
ISEP_DECLARE(void, isep_run_layer,
             (const isep_layer *layer, isep_grid in, isep_grid base, isep_grid out, ptrdiff_t n_frames,
              ptrdiff_t n_positions));

#define ISEP_TILE_POSITIONS 4
#define ISEP_TILE_POINTS 6
#define ISEP_CONVOLVED_FRAMES 8

/* A 3 x 3 convolution in half the multiplications: F(4, 3) along the positions, from Lavin and Gray, "Fast
 * algorithms for convolutional neural networks". `weights` is (ISEP_TILE_POINTS, 3 frames, n_in, n_out), already
 * transformed. The frames are `spacing` apart. Channels come in sixteens. */
typedef struct {
    const float *weights, *bias;
    int n_in, n_out, spacing, rectify;
} isep_convolution;

/* `in` can be read one position and `spacing` frames beyond its cells. Frames come in multiples of
 * ISEP_CONVOLVED_FRAMES, and positions of ISEP_TILE_POSITIONS. Returns nonzero when memory is short. */
ISEP_DECLARE(int, isep_convolve,
             (const isep_convolution *layer, isep_grid in, isep_grid out, ptrdiff_t n_frames, ptrdiff_t n_positions));

#endif
