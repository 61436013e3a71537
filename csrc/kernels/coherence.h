/* What a network needs to know of each cell of a spectrogram to refine a stem there, and the stem that it then makes.
 *
 * A partial's phase advances at a known rate, so the frames before and after a cell, turned by that advance, are further
 * views of it in which other sounds cancel. The stem is a blend of the cell and five such views. */
#ifndef ISEP_COHERENCE_H
#define ISEP_COHERENCE_H

#include "runtime.h"

/* Along the stem's partials: the near past, the near future, and a long stretch of both. Then the bins on either side,
 * which amount to a shorter window, and a stretch along the other notes' partials. */
enum { ISEP_PAST, ISEP_FUTURE, ISEP_LONG, ISEP_SIDES, ISEP_RIVAL, ISEP_VIEWS };

/* Planes of magnitude. A moment is the magnitude of partials times their frequency in bins. */
enum { ISEP_OWN, ISEP_OWN_MOMENT, ISEP_OTHERS, ISEP_OTHERS_MOMENT, ISEP_ATTACKS, ISEP_BACKGROUND, ISEP_PLANES };

#define ISEP_CELL_FEATURES 23
#define ISEP_FEATURE_MARGIN 16 /* bins on each side of a row of features, left untouched */
#define ISEP_BLEND_OUTPUTS 7   /* rows for each frame: a correction to the mask's log odds, the cell's gain, the views' */

/* A plane is n_frames by n_bins, a multiple of 16, and frames lie a quarter of a window apart. `spectra` has a real and
 * an imaginary plane for each channel, and `views` has those for each view of each channel. */
typedef struct {
    const float *spectra;
    float *views, *odds;
    ptrdiff_t n_channels, n_frames, n_bins;
} isep_cells;

/* Writes `views`, the plain mask's log `odds`, and the first ISEP_CELL_FEATURES of each frame's `n_features` rows.
 * `levels` is the usual magnitude around each frame. */
ISEP_DECLARE(void, isep_describe_cells,
             (const isep_cells *cells, const float *const *planes, const float *levels, float *features,
              ptrdiff_t n_features));

/* For `n_frames` frames from `first`: stem = m cell + 4 m (1 - m) (gains . cell and views), where m is the corrected
 * mask, so that a cell that is wholly one sound's passes untouched. `stem` is n_channels by n_frames by n_bins complex
 * numbers, and `mask` receives m. The frames of `outputs` lie `frame_step` floats apart. */
ISEP_DECLARE(void, isep_blend_cells,
             (const isep_cells *cells, const float *outputs, ptrdiff_t frame_step, ptrdiff_t first, ptrdiff_t n_frames,
              float *stem, float *mask));

#endif
