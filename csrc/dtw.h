/* Dynamic time warping within a band, in which every row takes exactly one column. */
#ifndef ISEP_DTW_H
#define ISEP_DTW_H

#include <stddef.h>
#include <stdint.h>

#define ISEP_DTW_OUTSIDE (-1)
#define ISEP_DTW_MAX_STEPS 16

typedef struct {
    ptrdiff_t n_rows, n_columns, n_features, width, n_steps;
    const float *rows;       /* (n_rows, n_features) */
    const float *columns;    /* (n_features, n_columns): transposed, so that distances vectorise along the band */
    const int64_t *first;    /* (n_rows): where each row's band begins; first + width <= n_columns */
    const float *step_costs; /* (n_rows, n_steps): for reaching a row by advancing 0, 1, ... columns */
    /* Either all three are NULL, and the path is unbroken, free to begin and end in any column; or the path may
       leave a column, rest outside for any number of rows, and enter any other. */
    const float *enter_costs;   /* (n_columns) */
    const float *leave_costs;   /* (n_columns) */
    const float *outside_costs; /* (n_rows) */
} isep_dtw_problem;

/* Writes each row's column to `path`, and the sum of squared distances and step costs to `total`, which is infinite
   if no path stays within the band. Takes a byte a cell. Returns 0, or -1 without memory. */
int isep_dtw(const isep_dtw_problem *problem, int64_t *path, double *total);

#endif
