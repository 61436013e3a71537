/* Kusaka et al.'s Equations 25 and 26. With R = data / model, the share of the data that falls to a component is
 * W . (R (H . S)') by bin and (H . S) . (W' R) by frame; one pass over the data makes both. */
#include "draws.h"
#include "model.h"

#define FEWEST_FRAMES 128 /* in a task */
#define MOST_TASKS 32     /* each has sums of its own by bin */

typedef struct {
    const isep_gibbs_chain *chain;
    ptrdiff_t n_tasks, frames_per_task;
    float *by_bin;   /* (n_tasks, rank, stride) */
    float *by_frame; /* (rank, n_frames) */
    float *ratios;   /* (n_threads, GROUP, stride) */
    voice *voices;   /* (n_threads, rank) */
} shares;

static void divide_data(const isep_gibbs_chain *c, ptrdiff_t first, float *model) {
    for (int frame = 0; frame < GROUP; frame++, model += c->stride) {
        const float *data = c->data + ISEP_MIN(first + frame, c->n_frames - 1) * c->stride; /* spare frames are silent */
        for (ptrdiff_t bin = 0; bin < c->n_bins; bin += VF_LANES)
            vf_store(model + bin, vf_quick_div(vf_load(data + bin), vf_load(model + bin)));
    }
}

static void share_out(const isep_gibbs_chain *c, const voice *own, const float *ratios, float *by_bin, float *totals) {
    const ptrdiff_t stride = c->stride, n_bins = c->n_bins;
    const float *shape = c->templates + own->component * stride;
    vf level[GROUP], total[GROUP];
    EACH_FRAME level[frame] = vf_set(own->levels[frame]), total[frame] = vf_zero();
    for (ptrdiff_t bin = 0; bin < n_bins; bin += VF_LANES) {
        const vf weight = vf_load(shape + bin);
        vf sum = vf_load(by_bin + bin);
        EACH_FRAME {
            const vf ratio = vf_load(ratios + frame * stride + bin);
            total[frame] = vf_fma(weight, ratio, total[frame]);
            sum = vf_fma(level[frame], ratio, sum);
        }
        vf_store(by_bin + bin, sum);
    }
    EACH_FRAME totals[frame] = own->levels[frame] * vf_sum(total[frame]);
}

static void find_shares(void *context, ptrdiff_t task, int thread) {
    const shares *job = context;
    const isep_gibbs_chain *c = job->chain;
    const ptrdiff_t start = task * job->frames_per_task, stop = ISEP_MIN(start + job->frames_per_task, c->n_frames);
    float *by_bin = job->by_bin + task * c->rank * c->stride, *ratios = job->ratios + thread * GROUP * c->stride;
    voice *voices = job->voices + (ptrdiff_t)thread * c->rank;
    memset(by_bin, 0, (size_t)(c->rank * c->stride) * sizeof(float));
    for (ptrdiff_t first = start; first < stop; first += GROUP) {
        const int n_voices = find_voices(c, first, stop - first, voices);
        make_model(c, voices, n_voices, ratios);
        divide_data(c, first, ratios);
        for (const voice *each = voices; each < voices + n_voices; each++) {
            float totals[GROUP], *by_frame = job->by_frame + each->component * c->n_frames + first;
            share_out(c, each, ratios, by_bin + each->component * c->stride, totals);
            EACH_FRAME if (first + frame < stop) by_frame[frame] = totals[frame];
        }
    }
}

static vf load_masks(const uint8_t *masks, ptrdiff_t n) {
    float lanes[VF_LANES] = {0};
    for (int lane = 0; lane < ISEP_MIN(n, VF_LANES); lane++) lanes[lane] = masks[lane];
    return vf_load(lanes);
}

static void draw_component(void *context, ptrdiff_t component, int thread) {
    const shares *job = context;
    const isep_gibbs_chain *c = job->chain;
    const uint8_t *masks = c->masks + component * c->n_frames;
    const float *by_frame = job->by_frame + component * c->n_frames;
    float *shape = c->templates + component * c->stride, *levels = c->activations + component * c->n_frames;
    (void)thread;

    double sounding = 0.0;
    for (ptrdiff_t frame = 0; frame < c->n_frames; frame++) sounding += levels[frame] * masks[frame];
    const vf scale = vf_set((float)(1.0 / (c->priors.template_rate + sounding)));
    uint64_t key = branch(branch(c->key, TEMPLATE_DRAWS), (uint64_t)component);
    for (ptrdiff_t bin = 0; bin < c->n_bins; bin += VF_LANES) {
        vf sum = vf_zero();
        for (ptrdiff_t task = 0; task < job->n_tasks; task++)
            sum = vf_add(sum, vf_load(job->by_bin + (task * c->rank + component) * c->stride + bin));
        const vf count = vf_fma(vf_load(shape + bin), sum, vf_set(c->priors.template_shape));
        vf_store_n(shape + bin, vf_mul(gammas(count, key, bin), scale), c->n_bins - bin);
    }

    const vf weight = vf_set(sum_of(shape, c->n_bins));
    key = branch(branch(c->key, ACTIVATION_DRAWS), (uint64_t)component);
    for (ptrdiff_t frame = 0; frame < c->n_frames; frame += VF_LANES) {
        const ptrdiff_t n_left = c->n_frames - frame;
        const vf count = vf_add(vf_load_n(by_frame + frame, n_left), vf_set(c->priors.activation_shape));
        const vf rate = vf_fma(load_masks(masks + frame, n_left), weight, vf_set(c->priors.activation_rate));
        vf_store_n(levels + frame, vf_div(gammas(count, key, frame), rate), n_left);
    }
}

int ISEP_KERNEL(isep_draw_factors)(const isep_gibbs_chain *c) {
    const int n_threads = isep_n_threads();
    const ptrdiff_t per_task = ISEP_MAX(FEWEST_FRAMES, ISEP_ROUND_UP(ISEP_CEIL_DIV(c->n_frames, MOST_TASKS), GROUP));
    shares job = {.chain = c, .n_tasks = ISEP_CEIL_DIV(c->n_frames, per_task), .frames_per_task = per_task};
    job.by_bin = isep_alloc((size_t)(job.n_tasks * c->rank * c->stride) * sizeof(float));
    job.by_frame = isep_alloc_zeros((size_t)(c->rank * c->n_frames) * sizeof(float));
    job.ratios = isep_alloc((size_t)(n_threads * GROUP * c->stride) * sizeof(float));
    job.voices = isep_alloc((size_t)n_threads * c->rank * sizeof(voice));
    const int ready = job.by_bin && job.by_frame && job.ratios && job.voices;
    if (ready) {
        isep_parallel_for(job.n_tasks, n_threads, find_shares, &job);
        isep_parallel_for(c->rank, n_threads, draw_component, &job);
    }
    isep_free(job.by_bin);
    isep_free(job.by_frame);
    isep_free(job.ratios);
    isep_free(job.voices);
    return !ready;
}
