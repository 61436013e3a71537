/* Given all else, a row of the masks is a two-state hidden Markov chain, so a stretch of it can be drawn exactly by
 * forward filtering and backward sampling. Time is cut into blocks, each drawn given its two neighbouring frames: the
 * even blocks in parallel, then the odd ones. A block's model stays in cache for all rows. The cuts move each call. */
#include "draws.h"
#include "model.h"

#define MOST_EVIDENCE 55.0f /* nats: certainty, and little enough that odds fit a float */

typedef struct {
    const isep_gibbs_chain *chain;
    ptrdiff_t block_frames, shift, room; /* the first block is `shift` frames short; room >= block_frames */
    int parity;
    float *weights; /* (rank): each template's sum */
    float *scratch; /* (n_threads, room, stride + 4) */
    voice *voices;  /* (n_threads, rank) */
} sweep;

typedef struct {
    ptrdiff_t start, n_frames;
    float *model;         /* (n_frames, stride) */
    float *fit, *flipped; /* (n_frames): sum of data x log(model), as it is and with this row's mask flipped */
    float *odds, *chances;
} block;

/* Sum over bins of data x log(model + level x shape), but for a multiple of the data's sum, which cancels. This is
 * nearly all of a sweep's time. The logarithm is a float's bits plus a polynomial in its mantissa, good to 1.1e-5. */
ISEP_INLINE float weigh(const isep_gibbs_chain *c, const float *data, const float *model, const float *shape,
                        float level, int sign) {
    const float unit = 8388608.0f; /* of vf_bits_above_one */
    const vf least = vf_set(c->least), change = vf_set(level);
    const ptrdiff_t n_bins = c->n_bins;
    vf sum = vf_zero();
    for (ptrdiff_t bin = 0; bin < n_bins; bin += STEP) {
        vf x[STEP_VECTORS], m[STEP_VECTORS], series[STEP_VECTORS];
        EACH_VECTOR x[v] = vf_load(model + bin + v * VF_LANES);
        if (sign > 0) EACH_VECTOR x[v] = vf_fma(change, vf_load(shape + bin + v * VF_LANES), x[v]);
        if (sign < 0) EACH_VECTOR x[v] = vf_max(vf_fnma(change, vf_load(shape + bin + v * VF_LANES), x[v]), least);
        EACH_VECTOR m[v] = vf_mantissa(x[v]);
        EACH_VECTOR series[v] = vf_fma(m[v], vf_set(0.0451491213f * unit), vf_set(-0.419321092f * unit));
        EACH_VECTOR series[v] = vf_fma(m[v], series[v], vf_set(1.6413986f * unit));
        EACH_VECTOR series[v] = vf_fma(m[v], series[v], vf_set(-3.56885648f * unit));
        EACH_VECTOR series[v] = vf_fma(m[v], series[v], vf_set(4.10697291f * unit));
        EACH_VECTOR series[v] = vf_fma(m[v], series[v], vf_bits_above_one(x[v]));
        EACH_VECTOR sum = vf_fma(vf_load(data + bin + v * VF_LANES), series[v], sum);
    }
    return vf_sum(sum) * (0.693147181f / unit);
}

/* Leaves in `odds` how much likelier each frame's data are with the component on than off: Equation 22. */
static void find_evidence(const sweep *job, const block *b, ptrdiff_t component) {
    const isep_gibbs_chain *c = job->chain;
    const ptrdiff_t row = component * c->n_frames + b->start;
    const float *shape = c->templates + component * c->stride;
    for (ptrdiff_t frame = 0; frame < b->n_frames; frame++) {
        const float *data = c->data + (b->start + frame) * c->stride, *model = b->model + frame * c->stride;
        const float level = c->activations[row + frame], cost = level * job->weights[component];
        if (!c->masks[row + frame]) {
            b->flipped[frame] = weigh(c, data, model, shape, level, +1);
            b->odds[frame] = b->flipped[frame] - b->fit[frame] - cost;
        } else if (!c->onsets[row + frame]) {
            b->flipped[frame] = weigh(c, data, model, shape, level, -1);
            b->odds[frame] = b->fit[frame] - b->flipped[frame] - cost;
        }
        if (c->onsets[row + frame]) b->odds[frame] = MOST_EVIDENCE;
    }
    const uint64_t key = branch(branch(c->key, MASK_DRAWS), (uint64_t)component);
    for (ptrdiff_t frame = 0; frame < b->n_frames; frame += VF_LANES) {
        const vf nats = vf_max(vf_load_n(b->odds + frame, b->n_frames - frame), vf_set(-MOST_EVIDENCE));
        const vf uniform = uniforms(key, b->start + frame);
        vf_store(b->odds + frame, vf_exp(vf_min(nats, vf_set(MOST_EVIDENCE))));
        vf_store(b->chances + frame, vf_div(uniform, vf_sub(vf_set(1.0f), uniform)));
    }
}

static void flip(const isep_gibbs_chain *c, const block *b, ptrdiff_t component, ptrdiff_t frame) {
    const ptrdiff_t at = component * c->n_frames + b->start + frame;
    const float *shape = c->templates + component * c->stride;
    const vf change = vf_set(c->masks[at] ? -c->activations[at] : c->activations[at]), least = vf_set(c->least);
    float *model = b->model + frame * c->stride;
    for (ptrdiff_t bin = 0; bin < c->n_bins; bin += VF_LANES)
        vf_store(model + bin, vf_max(vf_fma(change, vf_load(shape + bin), vf_load(model + bin)), least));
    b->fit[frame] = b->flipped[frame];
    c->masks[at] = !c->masks[at];
}

static void draw_row(const isep_gibbs_chain *c, const block *b, ptrdiff_t component) {
    const ptrdiff_t row = component * c->n_frames + b->start;
    const float stay_on = c->priors.stay_on, turn_on = c->priors.turn_on;
    const float first_on = !b->start ? c->priors.start_on : c->masks[row - 1] ? stay_on : turn_on;
    float on = first_on, off = 1.0f - first_on;
    for (ptrdiff_t frame = 0; frame < b->n_frames; frame++) {
        const float odds = b->odds[frame] *= on / off;
        on = turn_on + stay_on * odds;
        off = (1.0f - turn_on) + (1.0f - stay_on) * odds;
    }
    /* What the next frame's state says of this one: after off, after on, and at the end. */
    const float hindsight[] = {(1.0f - stay_on) / (1.0f - turn_on), stay_on / turn_on, 1.0f};
    int next = b->start + b->n_frames == c->n_frames ? 2 : c->masks[row + b->n_frames] != 0;
    for (ptrdiff_t frame = b->n_frames - 1; frame >= 0; frame--) {
        next = (c->onsets[row + frame] != 0) | (b->odds[frame] * hindsight[next] > b->chances[frame]);
        if (next != c->masks[row + frame]) flip(c, b, component, frame);
    }
}

static void draw_block(void *context, ptrdiff_t task, int thread) {
    const sweep *job = context;
    const isep_gibbs_chain *c = job->chain;
    const ptrdiff_t cut = (2 * task + job->parity) * job->block_frames - job->shift, room = job->room;
    const ptrdiff_t start = ISEP_MAX(cut, 0), n_frames = ISEP_MIN(cut + job->block_frames, c->n_frames) - start;
    float *model = job->scratch + thread * room * (c->stride + 4), *rows = model + room * c->stride;
    const block b = {start, n_frames, model, rows, rows + room, rows + 2 * room, rows + 3 * room};
    voice *voices = job->voices + (ptrdiff_t)thread * c->rank;

    for (ptrdiff_t frame = 0; frame < n_frames; frame += GROUP) {
        const int n_voices = find_voices(c, start + frame, n_frames - frame, voices);
        make_model(c, voices, n_voices, model + frame * c->stride);
    }
    for (ptrdiff_t frame = 0; frame < n_frames; frame++)
        b.fit[frame] = weigh(c, c->data + (start + frame) * c->stride, model + frame * c->stride, NULL, 0.0f, 0);
    for (ptrdiff_t component = 0; component < c->rank; component++) {
        find_evidence(job, &b, component);
        draw_row(c, &b, component);
    }
}

int ISEP_KERNEL(isep_draw_masks)(const isep_gibbs_chain *c, int block_frames) {
    const int n_threads = isep_n_threads();
    sweep job = {.chain = c, .block_frames = block_frames, .room = ISEP_ROUND_UP((ptrdiff_t)block_frames, VF_MAX_LANES)};
    job.shift = (ptrdiff_t)(branch(c->key, BLOCK_DRAWS) % (uint64_t)block_frames);
    job.weights = isep_alloc((size_t)c->rank * sizeof(float));
    job.scratch = isep_alloc((size_t)(n_threads * job.room * (c->stride + 4)) * sizeof(float));
    job.voices = isep_alloc((size_t)n_threads * c->rank * sizeof(voice));
    const int ready = job.weights && job.scratch && job.voices;
    if (ready) {
        const ptrdiff_t n_blocks = ISEP_CEIL_DIV(c->n_frames + job.shift, job.block_frames);
        for (ptrdiff_t component = 0; component < c->rank; component++)
            job.weights[component] = sum_of(c->templates + component * c->stride, c->n_bins);
        for (job.parity = 0; job.parity < 2; job.parity++)
            isep_parallel_for((n_blocks + 1 - job.parity) / 2, n_threads, draw_block, &job);
    }
    isep_free(job.weights);
    isep_free(job.scratch);
    isep_free(job.voices);
    return !ready;
}
