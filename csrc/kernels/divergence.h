/* The beta divergence between a spectrogram and its model. */
#ifndef ISEP_DIVERGENCE_H
#define ISEP_DIVERGENCE_H

#include "runtime.h"

/* Sums over `n_cells` into `total`, for beta 0, 1 or 2. `least` is added to the model, and for beta 0 to the data.
 * Returns nonzero when memory is short. */
ISEP_DECLARE(int, isep_divergence,
             (const float *data, const float *model, ptrdiff_t n_cells, int beta, float least, double *total));

#endif
