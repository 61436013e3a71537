#include "chain.h"

#include "simd.h"

#define KEYS ISEP_CHAIN_KEYS
#define VECTORS (KEYS / VF_LANES)
#define LEAST 1e-24f /* keeps every rest possible, so that no frame's weights all vanish */

enum { FIRST, SECOND, THIRD, HELD, RESTING, N_STATES };
typedef float states[N_STATES][KEYS];

typedef struct {
    const isep_chain *chain;
    states *forward;
} decoding;

static void leap(const float *leaps, const float *from, float *to) {
    vf sums[VECTORS];
    if (!leaps) {
        memcpy(to, from, KEYS * sizeof(float));
        return;
    }
    ISEP_UNROLL for (int v = 0; v < VECTORS; v++) sums[v] = vf_zero();
    for (int key = 0; key < KEYS; key++) {
        const vf weight = vf_set(from[key]);
        ISEP_UNROLL for (int v = 0; v < VECTORS; v++) {
            sums[v] = vf_fma(weight, vf_load(leaps + key * KEYS + v * VF_LANES), sums[v]);
        }
    }
    ISEP_UNROLL for (int v = 0; v < VECTORS; v++) vf_store(to + v * VF_LANES, sums[v]);
}

static float total(const float *values, int count) {
    vf sum = vf_zero();
    for (int at = 0; at < count; at += VF_LANES) sum = vf_add(sum, vf_load(values + at));
    return vf_sum(sum);
}

static void forget(int one_voice, const float *from, float *to) {
    const float share = one_voice ? ISEP_CHAIN_FORGETTING : 0.0f;
    const vf kept = vf_set(1.0f - share), spread = vf_set(share * total(from, KEYS) / KEYS);
    for (int key = 0; key < KEYS; key += VF_LANES) vf_store(to + key, vf_fma(vf_load(from + key), kept, spread));
}

/* Scales each chain's weights to a sum of 1. */
static void normalise(int one_voice, states weights) {
    const vf overall = vf_set(one_voice ? total(weights[0], N_STATES * KEYS) : 0.0f);
    for (int key = 0; key < KEYS; key += VF_LANES) {
        vf sum = overall;
        for (int state = 0; state < N_STATES && !one_voice; state++) sum = vf_add(sum, vf_load(weights[state] + key));
        const vf scale = vf_div(vf_set(1.0f), vf_max(sum, vf_set(1e-36f)));
        for (int state = 0; state < N_STATES; state++) {
            const vf least = vf_set(state == RESTING ? LEAST : 0.0f);
            vf_store(weights[state] + key, vf_fma(vf_load(weights[state] + key), scale, least));
        }
    }
}

static void step_forward(const isep_chain *chain, ptrdiff_t at, states before, states now) {
    float idle[KEYS], arriving[KEYS];
    for (int key = 0; key < KEYS; key += VF_LANES) {
        const vf release = vf_load(chain->release + at + key);
        vf_store(idle + key, vf_fma(vf_load(before[HELD] + key), release, vf_load(before[RESTING] + key)));
    }
    leap(chain->leaps, idle, arriving);
    forget(chain->leaps != NULL, idle, now[RESTING]);
    for (int key = 0; key < KEYS; key += VF_LANES) {
        const vf hold = vf_load(chain->hold + at + key), begin = vf_load(chain->begin + at + key);
        vf_store(now[FIRST] + key, vf_mul(hold, vf_mul(begin, vf_load(arriving + key))));
        vf_store(now[SECOND] + key, vf_mul(hold, vf_load(before[FIRST] + key)));
        vf_store(now[THIRD] + key, vf_mul(hold, vf_load(before[SECOND] + key)));
        vf_store(now[HELD] + key, vf_mul(hold, vf_add(vf_load(before[THIRD] + key), vf_load(before[HELD] + key))));
    }
    normalise(chain->leaps != NULL, now);
}

/* Turns the weights of what follows the frame at `at` into those of what follows the frame before. */
static void step_back(const isep_chain *chain, ptrdiff_t at, states after) {
    float beginning[KEYS], leaving[KEYS], resting[KEYS];
    for (int key = 0; key < KEYS; key += VF_LANES) {
        const vf weight = vf_mul(vf_load(chain->begin + at + key), vf_load(chain->hold + at + key));
        vf_store(beginning + key, vf_mul(weight, vf_load(after[FIRST] + key)));
    }
    leap(chain->leaps, beginning, leaving);
    forget(chain->leaps != NULL, after[RESTING], resting);
    for (int key = 0; key < KEYS; key += VF_LANES) {
        const vf hold = vf_load(chain->hold + at + key), held = vf_mul(hold, vf_load(after[HELD] + key));
        const vf idle = vf_add(vf_load(leaving + key), vf_load(resting + key));
        vf_store(after[FIRST] + key, vf_mul(hold, vf_load(after[SECOND] + key)));
        vf_store(after[SECOND] + key, vf_mul(hold, vf_load(after[THIRD] + key)));
        vf_store(after[THIRD] + key, held);
        vf_store(after[HELD] + key, vf_fma(idle, vf_load(chain->release + at + key), held));
        vf_store(after[RESTING] + key, idle);
    }
    normalise(chain->leaps != NULL, after);
}

static void write_posteriors(const isep_chain *chain, ptrdiff_t at, states joint, states after) {
    for (int cell = 0; cell < N_STATES * KEYS; cell += VF_LANES) {
        float *weights = (float *)joint + cell;
        vf_store(weights, vf_mul(vf_mul(vf_load(weights), vf_set(1e18f)), vf_load((float *)after + cell)));
    }
    normalise(chain->leaps != NULL, joint);
    for (int key = 0; key < KEYS; key += VF_LANES) {
        vf sounding = vf_zero();
        for (int state = FIRST; state <= HELD; state++) sounding = vf_add(sounding, vf_load(joint[state] + key));
        vf_store(chain->sounding + at + key, sounding);
        vf_store(chain->onset + at + key, vf_load(joint[FIRST] + key));
    }
}

static void decode(void *context, ptrdiff_t task, int thread) {
    const decoding *job = context;
    const isep_chain *chain = job->chain;
    states edge = {{0}};
    (void)task, (void)thread;
    for (int key = 0; key < KEYS; key++) edge[RESTING][key] = 1.0f;
    for (ptrdiff_t frame = 0; frame < chain->n_frames; frame++) {
        step_forward(chain, frame * KEYS, frame ? job->forward[frame - 1] : edge, job->forward[frame]);
    }
    for (int state = 0; state < N_STATES; state++) {
        for (int key = 0; key < KEYS; key++) edge[state][key] = 1.0f;
    }
    for (ptrdiff_t frame = chain->n_frames - 1; frame >= 0; frame--) {
        write_posteriors(chain, frame * KEYS, job->forward[frame], edge);
        step_back(chain, frame * KEYS, edge);
    }
}

int ISEP_KERNEL(isep_chain_posteriors)(const isep_chain *chain) {
    decoding job = {chain, isep_alloc((size_t)chain->n_frames * sizeof(states))};
    if (!job.forward) return 1;
    isep_parallel_for(1, 1, decode, &job); /* for its flushing of denormals */
    isep_free(job.forward);
    return 0;
}
