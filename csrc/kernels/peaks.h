/* Sinusoidal peak subtraction on Hann-windowed spectra, after Parsons and after Delgado Castro and Szymanski. */
#ifndef ISEP_PEAKS_H
#define ISEP_PEAKS_H

#include "runtime.h"

/* Complex numbers are pairs of floats, and frequencies are in bins. A sinusoid of frequency f and complex amplitude a
 * puts a (-1)^k sinc(k - f) / (1 - (k - f)^2) into bin k: a has the height of its peak and its phase at mid-frame. */
typedef struct {
    ptrdiff_t n_frames, n_bins, n_partials;
    const float *spectra;       /* (n_frames, n_bins), complex */
    const float *ideal, *reach; /* (n_frames, n_partials): where a partial should be, and how far off it may lie */
    float *frequencies;         /* (2, n_frames, n_partials): the note's component, then the other one */
    float *amplitudes;          /* the same, complex; zero where there is no such component */
    float *kept;                /* (n_frames, n_bins), complex: the spectra of the note's components */
} isep_peaks;

ISEP_DECLARE(void, isep_resolve_peaks, (const isep_peaks *job));

#endif
