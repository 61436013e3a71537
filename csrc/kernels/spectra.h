/* Work on each cell of a complex spectrogram. A plane of real numbers is n_frames by n_bins, with no gaps. */
#ifndef ISEP_SPECTRA_H
#define ISEP_SPECTRA_H

#include "runtime.h"

/* Rows of n_bins complex numbers. Steps count floats. */
typedef struct {
    float *origin;
    ptrdiff_t n_channels, n_frames, n_bins, channel_step, frame_step;
} isep_spectra;

static inline float *isep_row_of(const isep_spectra *s, ptrdiff_t channel, ptrdiff_t frame) {
    return s->origin + channel * s->channel_step + frame * s->frame_step;
}

/* A plane for each channel. */
ISEP_DECLARE(void, isep_magnitudes, (const isep_spectra *spectra, float *out));

/* The real part of one times the conjugate of the other, over the channels. With `as_share`, that over the other's own
 * power, from 0 to 1. */
ISEP_DECLARE(void, isep_products, (const isep_spectra *one, const isep_spectra *other, int as_share, float *out));

/* `gains` is n_sides by n_frames by n_gains, and channel c has side c mod n_sides. Bin b takes the gain `places[b]`, or
 * the gain b where `places` is NULL. */
typedef struct {
    const float *gains, *places;
    ptrdiff_t n_sides, n_gains;
} isep_gains;

ISEP_DECLARE(void, isep_scale, (const isep_spectra *spectra, const isep_gains *gains, const isep_spectra *out));

/* The rest are for two channels and a `mask`. `seats` is (2, 4, n_bins): the spatial covariance of what the mask takes
 * and of what it leaves, each as the left's power, the right's, and the two parts of left times right's conjugate. */

/* Sums each cell's covariance, weighted by its share cubed and divided by its magnitude. */
ISEP_DECLARE(void, isep_sum_seats, (const isep_spectra *spectra, const float *mask, float *seats));

/* From -1 where a cell sits as what is left does, to 1 where as what is taken. */
ISEP_DECLARE(void, isep_nearness, (const isep_spectra *spectra, const float *seats, float *out));

/* What a two-channel Wiener filter adds to the masked spectra. */
ISEP_DECLARE(void, isep_wiener, (const isep_spectra *spectra, const float *mask, const float *seats, const isep_spectra *out));

#endif
