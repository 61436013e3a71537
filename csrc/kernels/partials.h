/* A magnitude spectrogram as the partials of notes over a low-rank background, fitted under the KL divergence. */
#ifndef ISEP_PARTIALS_H
#define ISEP_PARTIALS_H

#include "runtime.h"

#define ISEP_PARTIALS 48
#define ISEP_LOBE_RADIUS 2.2f  /* bins: a steady partial under a Hann window */
#define ISEP_WIDEST_LOBE 12.0f /* bins */
#define ISEP_SKIRT 0.15f       /* the share of a partial that lies in a triangle around its lobe */
#define ISEP_SKIRT_REACH 6     /* bins */

/* A row is one note in one frame. Its partial h lies at h f0 sqrt(1 + stretch h^2) bins, as a lobe (1 - (d/r)^2)^3
 * whose radius r grows by `blur` times its frequency. Frame t has the rows order[starts[t]] to order[starts[t + 1]].
 * Spectra are n_frames by n_bins, a multiple of 16. */
typedef struct {
    const int32_t *starts, *order;
    const float *f0, *blur, *stretch;
    float *amplitudes; /* ISEP_PARTIALS a row */
    ptrdiff_t n_frames, n_bins;
} isep_rows;

/* `spectra` is rank by n_bins, each summing to 1; `gains` is n_frames by rank, and its zeros cost nothing. */
typedef struct {
    float *spectra, *gains;
    ptrdiff_t rank;
} isep_background;

/* The functions that return int return nonzero when memory is short. */

/* Writes the sum of all rows, each times its weight and, for a `moment`, each partial times its frequency. */
ISEP_DECLARE(int, isep_spread_partials, (const isep_rows *rows, const float *weights, int moment, float *out));

/* One step of expectation-maximisation on the amplitudes and the background. `pulls` receives two numbers a row, whose
 * ratio is the change of f0 that would centre its lobes on their share of the data. `ratios` is scratch like `data`. */
ISEP_DECLARE(int, isep_update_partials,
             (const isep_rows *rows, const isep_background *background, const float *data, float *ratios, float *pulls));

/* Note n has the rows bounds[n] to bounds[n + 1], in order of time. Its amplitudes are drawn toward its row of `timbres`
 * times one envelope, and keep the power `freedom[n]` of their smoothed departure from that. The envelope may rise to
 * no more than `growth` of a row times its value in the row before. */
ISEP_DECLARE(int, isep_shape_notes,
             (float *amplitudes, const int32_t *bounds, ptrdiff_t n_notes, const float *timbres, const float *freedom,
              const float *growth));

/* scores[i][c] sums `data` in frame frames[i] at the first `n_partials` partials of the fundamental f0[i] * ratios[c]
 * with stretch[i] * stretches[c], interpolated, and partial h weighted by 1 / sqrt(h). */
typedef struct {
    const float *data, *f0, *stretch, *ratios, *stretches;
    const int32_t *frames;
    float *scores;
    ptrdiff_t n_rows, n_bins, n_candidates;
    int n_partials;
} isep_combs;

ISEP_DECLARE(void, isep_score_combs, (const isep_combs *combs));

/* For each note, the path through its rows' candidates with the best sum of scores, less `step_cost` for each
 * candidate that it moves by. */
ISEP_DECLARE(int, isep_best_contours,
             (const float *scores, ptrdiff_t n_candidates, const int32_t *bounds, ptrdiff_t n_notes, float step_cost,
              int32_t *path));

#endif
