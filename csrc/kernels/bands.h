/* What the layers' network hears of a stereo spectrogram, band by band. */
#ifndef ISEP_BANDS_H
#define ISEP_BANDS_H

#include "runtime.h"

#define ISEP_N_TRAITS 7

/* Two channels of n_frames + 2 rows, each of n_bins complex numbers. Band b holds bins edges[b] to edges[b + 1] - 1. */
typedef struct {
    const float *left, *right;
    const int32_t *edges;
    ptrdiff_t n_frames, n_bins, n_bands;
} isep_banded;

/* Fills (n_frames, n_bands, ISEP_N_TRAITS), for all rows but the first and last: power, balance, width, and two complex
 * numbers within the unit circle, whose angles are the group delay and the bend in frequency. `quiet` is added to each
 * divisor. Returns nonzero when memory is short. */
ISEP_DECLARE(int, isep_band_traits, (const isep_banded *sound, float quiet, float *traits));

#endif
