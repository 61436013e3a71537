#include "beats.h"

#include "simd.h"

#define WIDTH ISEP_MOST_PERIODS

ISEP_INLINE void choose(const isep_pulse *pulse, const float *totals, ptrdiff_t first, float *best, uint8_t *origins) {
    vf highest[2] = {vf_set(-3e38f), vf_set(-3e38f)}, chosen[2] = {vf_zero(), vf_zero()};
    float places[2 * VF_LANES];
    for (ptrdiff_t p = 0; p < pulse->n_periods; p++) {
        ISEP_UNROLL for (int v = 0; v < 2; v++) {
            const vf total = vf_sub(vf_set(totals[p]), vf_load(pulse->costs + p * WIDTH + first + v * VF_LANES));
            chosen[v] = vf_select(vf_gt(total, highest[v]), vf_set((float)p), chosen[v]);
            highest[v] = vf_max(total, highest[v]);
        }
    }
    ISEP_UNROLL for (int v = 0; v < 2; v++) {
        vf_store(best + first + v * VF_LANES, highest[v]);
        vf_store(places + v * VF_LANES, chosen[v]);
    }
    for (int lane = 0; lane < 2 * VF_LANES; lane++) origins[first + lane] = (uint8_t)places[lane];
}

void ISEP_KERNEL(isep_track_beats)(const isep_pulse *pulse, uint8_t *origins, float *onward, double *offset) {
    const ptrdiff_t n_periods = pulse->n_periods, longest = pulse->periods[n_periods - 1];
    float totals[WIDTH];
    *offset = 0;
    for (ptrdiff_t frame = 0; frame < pulse->n_frames; frame++) {
        const ptrdiff_t row = frame % longest;
        for (ptrdiff_t p = 0; p < n_periods; p++) {
            const ptrdiff_t before = row - pulse->periods[p] + (row < pulse->periods[p] ? longest : 0);
            totals[p] = onward[before * WIDTH + p] + pulse->accents[frame] * pulse->weights[p] - pulse->pulls[p];
        }
        for (ptrdiff_t first = 0; first < n_periods; first += 2 * VF_LANES)
            choose(pulse, totals, first, onward + row * WIDTH, origins + frame * WIDTH);
        if (row == longest - 1) { /* or a float would lose the small costs of a long recording */
            const float level = onward[row * WIDTH];
            for (ptrdiff_t at = 0; at < longest * WIDTH; at++) onward[at] -= level;
            *offset += level;
        }
    }
}
