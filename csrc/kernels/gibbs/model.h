/* The model of a few neighbouring frames, from only the components that are on in them. */
#ifndef ISEP_GIBBS_MODEL_H
#define ISEP_GIBBS_MODEL_H

#include "kernels/gibbs.h"
#include "simd.h"

#define GROUP 4 /* frames that share each load of a template */
#define STEP_VECTORS 3
#define STEP (STEP_VECTORS * VF_LANES)
#define EACH_VECTOR ISEP_UNROLL for (int v = 0; v < STEP_VECTORS; v++)
#define EACH_FRAME ISEP_UNROLL for (int frame = 0; frame < GROUP; frame++)

/* A component that sounds in a group of frames. */
typedef struct {
    float levels[GROUP];
    ptrdiff_t component;
} voice;

/* Lists in `voices`, which has room for the rank, what sounds in up to GROUP frames. Returns how many. */
static int find_voices(const isep_gibbs_chain *c, ptrdiff_t first, ptrdiff_t n_frames, voice *voices) {
    int n_voices = 0;
    for (ptrdiff_t component = 0; component < c->rank; component++) {
        const ptrdiff_t at = component * c->n_frames + first;
        int sounds = 0;
        EACH_FRAME {
            const int is_on = frame < n_frames && c->masks[at + frame];
            voices[n_voices].levels[frame] = is_on ? c->activations[at + frame] : 0.0f;
            sounds |= is_on;
        }
        voices[n_voices].component = component;
        n_voices += sounds;
    }
    return n_voices;
}

/* Fills `model`, (GROUP, stride). */
static void make_model(const isep_gibbs_chain *c, const voice *voices, int n_voices, float *model) {
    for (ptrdiff_t bin = 0; bin < c->n_bins; bin += STEP) {
        vf sum[GROUP][STEP_VECTORS];
        EACH_FRAME EACH_VECTOR sum[frame][v] = vf_set(c->least);
        for (const voice *each = voices; each < voices + n_voices; each++) {
            vf shape[STEP_VECTORS];
            EACH_VECTOR shape[v] = vf_load(c->templates + each->component * c->stride + bin + v * VF_LANES);
            EACH_FRAME EACH_VECTOR sum[frame][v] = vf_fma(vf_set(each->levels[frame]), shape[v], sum[frame][v]);
        }
        EACH_FRAME EACH_VECTOR vf_store(model + frame * c->stride + bin + v * VF_LANES, sum[frame][v]);
    }
}

static float sum_of(const float *values, ptrdiff_t n) {
    vf sum = vf_zero();
    for (ptrdiff_t at = 0; at < n; at += VF_LANES) sum = vf_add(sum, vf_load_n(values + at, n - at));
    return vf_sum(sum);
}

#endif
