/* A narrow convolutional network over frames by positions. Vectors lie along the positions, so a layer may have any
 * taps, and units that never fire cost nothing. */
#ifndef ISEP_NETWORK_H
#define ISEP_NETWORK_H

#include "runtime.h"

#define ISEP_UNIT_MULTIPLE 4
#define ISEP_POSITION_MULTIPLE 16
#define ISEP_MOST_STAGES 16

typedef struct {
    int32_t ahead, above, channel;
} isep_tap;

/* Unit u writes channel `order[u]`: bias + weights . taps, then rectified, then plus the input's same channel if the
 * stage is residual. Only the first n_live units have a bias and a column of `weights`; the others give zero. */
typedef struct {
    const isep_tap *taps;
    const float *weights, *bias;
    const int32_t *order;
    int n_taps, n_live, n_out, reach, rectify, residual;
} isep_stage;

/* Rows of positions, by frame and channel. Steps count floats. */
typedef struct {
    float *origin;
    ptrdiff_t frame_step, channel_step;
} isep_planes;

/* `in` has the stages' whole reach before and after `n_frames`, and can be read as far as the first stage's taps go
 * from n_positions rounded up. Later stages see zeros up to `margin` beyond the positions. Unless it is NULL, `biases`
 * has a row for each frame of `in`, which stands for the first stage's bias. */
typedef struct {
    const isep_stage *stages;
    const float *biases;
    isep_planes in, out;
    ptrdiff_t n_frames, n_positions, margin;
    int n_stages;
} isep_network;

/* Returns nonzero when memory is short. */
ISEP_DECLARE(int, isep_run_network, (const isep_network *network));

#endif
