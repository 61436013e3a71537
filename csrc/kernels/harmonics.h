/* The partials of one note in the time domain: complex envelopes on whole multiples of one phase. */
#ifndef ISEP_HARMONICS_H
#define ISEP_HARMONICS_H

#include "runtime.h"

/* Knots lie `hop` samples apart, and the samples run from the first knot up to the last. Between knots the phase
 * follows a parabola and envelopes a straight line. The sound sums over h Re(envelope_h exp(2 pi i h turns)). */
typedef struct {
    ptrdiff_t n_knots, hop, n_partials;
    const double *turns; /* (n_knots): the fundamental's phase */
    float *samples;      /* ((n_knots - 1) hop) */
    float *envelopes;    /* (n_knots, n_partials), complex */
} isep_harmonics;

/* Each returns nonzero when memory is short. The first writes `envelopes`; the second adds to `samples`. */
ISEP_DECLARE(int, isep_demodulate, (const isep_harmonics *note));
ISEP_DECLARE(int, isep_add_harmonics, (const isep_harmonics *note));

/* For each column, the u that minimises the sum of weights |u - targets|^2 + stiffness |u - u one row on|^2.
 * All are (n_rows, n_columns), and weights are positive. `values` holds the targets and receives u. */
ISEP_DECLARE(int, isep_smooth,
             (float *values, const float *weights, const float *stiffness, ptrdiff_t n_rows, ptrdiff_t n_columns));

/* How much of another note's power lies near each partial of this one. Partial h meets the other's nearest, whose power
 * is loudness x timbre, and gets 1 / (1 + (distance / width)^2)^2 of that for each of the widths. */
typedef struct {
    ptrdiff_t n_frames, n_channels, n_partials, n_other_partials, n_widths;
    const float *f0, *other_f0, *other_loudness; /* (n_frames) */
    const float *other_timbre;                   /* (n_channels, n_other_partials) */
    const float *widths;                         /* (n_widths), in the unit of the fundamentals */
    float *power;                                /* (n_frames, n_widths, n_channels, n_partials), added to */
} isep_neighbour;

ISEP_DECLARE(void, isep_add_crowding, (const isep_neighbour *pair));

#endif
