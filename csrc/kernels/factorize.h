/* Multiplicative updates for data ~ templates x activations. */
#ifndef ISEP_FACTORIZE_H
#define ISEP_FACTORIZE_H

#include "runtime.h"

/* Matrices are in C order. No size is zero. */
typedef struct {
    ptrdiff_t n_bins, n_frames;
    int rank, beta, n_iter;
    const float *data;    /* (n_bins, n_frames) */
    float *templates;     /* (n_bins, rank), updated in place */
    float *activations;   /* (rank, n_frames), updated in place */
    const uint8_t *fixed; /* (rank): nonzero for a template that stays as it is */
    const float *penalty; /* (rank, n_frames) if penalty_per_cell, else (rank) */
    int penalty_per_cell;
    float least; /* added to the model, and for beta 0 to the data */
} isep_factorization;

/* Returns nonzero when memory is short. */
ISEP_DECLARE(int, isep_factorize, (const isep_factorization *problem));

/* The numerator and denominator of one factor's update, each in that factor's shape; 0 and 1 where the factor is zero.
 * Nothing of the problem is changed. Its `fixed` and `penalty` are NULL, and `n_iter` is not read. */
ISEP_DECLARE(int, isep_update_terms,
             (const isep_factorization *problem, int of_templates, float *numerators, float *denominators));

#endif
