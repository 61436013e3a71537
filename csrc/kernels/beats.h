/* Dynamic programming over the time and length of each beat. isep/_methods/beats/tracking.py gives the model. */
#ifndef ISEP_BEATS_H
#define ISEP_BEATS_H

#include "runtime.h"

#define ISEP_MOST_PERIODS 64

/* `periods` rise from at least 1. A beat at frame t that ends a period p earns accents[t] weights[p] - pulls[p], and
 * costs[p][q] is taken off if the next is q. The rows of `costs`, and of the outputs, are ISEP_MOST_PERIODS long. */
typedef struct {
    const float *accents, *weights, *pulls, *costs;
    const int32_t *periods;
    ptrdiff_t n_frames, n_periods;
} isep_pulse;

/* origins[t][q] is the period that ends at t in the best run that goes on from there with q. `onward` has a row for
 * each frame of the longest period, and must be zero. Row t modulo that ends up with those runs' totals, for the last
 * frames, less what `offset` receives. */
ISEP_DECLARE(void, isep_track_beats, (const isep_pulse *pulse, uint8_t *origins, float *onward, double *offset));

#endif
