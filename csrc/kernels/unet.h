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

#endif
