/* Gibbs sampling for data ~ Poisson(templates x (activations . masks)), with gamma priors and Markov masks. */
#ifndef ISEP_GIBBS_H
#define ISEP_GIBBS_H

#include "runtime.h"

#define ISEP_GIBBS_BIN_STEP 48 /* `stride` is a multiple of this, and the bins beyond n_bins are zero */

typedef struct {
    float template_shape, template_rate, activation_shape, activation_rate;
    float start_on, stay_on, turn_on; /* the masks' probabilities, each from 1e-6 to 1 - 1e-6 */
} isep_gibbs_priors;

/* Matrices are in C order. No size is zero. */
typedef struct {
    ptrdiff_t n_frames, n_bins, stride;
    int rank;
    const float *data;     /* (n_frames, stride) */
    const uint8_t *onsets; /* (rank, n_frames): nonzero where a mask is held on */
    float *templates;      /* (rank, stride) */
    float *activations;    /* (rank, n_frames) */
    uint8_t *masks;        /* (rank, n_frames), 0 or 1 */
    isep_gibbs_priors priors;
    float least;  /* added to the model */
    uint64_t key; /* decides every draw; each call needs a new one */
} isep_gibbs_chain;

/* Draws the templates, then the activations, in place. Returns nonzero when memory is short. */
ISEP_DECLARE(int, isep_draw_factors, (const isep_gibbs_chain *chain));

/* Draws the masks in place, in blocks of `block_frames`. Returns nonzero when memory is short. */
ISEP_DECLARE(int, isep_draw_masks, (const isep_gibbs_chain *chain, int block_frames));

#endif
