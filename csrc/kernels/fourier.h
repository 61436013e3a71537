/* The short-time Fourier transform and its inverse, with a frame in each lane of a vector. */
#ifndef ISEP_FOURIER_H
#define ISEP_FOURIER_H

#include "spectra.h"

#define ISEP_LARGEST_RADIX 7

/* `size` is an even multiple of `hop`, with no prime factor above ISEP_LARGEST_RADIX. `turns` has `size` pairs: the real
 * and imaginary parts of exp(-2 pi i k / size). Neither direction scales, so `window` does. */
typedef struct {
    const float *window, *turns;
    ptrdiff_t size, hop;
} isep_frames;

/* The spectra have the lowest of size / 2 + 1 bins. `samples` has interleaved channels, and frame k begins at its sample
 * k * hop. Both return nonzero when memory is short. */
ISEP_DECLARE(int, isep_analyse, (const isep_frames *frames, const float *samples, const isep_spectra *spectra));

/* Fills `samples` with n_samples of the frames' sum, from `offset` samples after the start of the first. */
ISEP_DECLARE(int, isep_synthesise,
             (const isep_frames *frames, const isep_spectra *spectra, ptrdiff_t offset, ptrdiff_t n_samples,
              float *samples));

#endif
