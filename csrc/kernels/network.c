/* Frames pass through all the stages one by one. Each stage keeps only the frames that the next can reach, in a ring. */
#include "network.h"

#include "simd.h"

#define VECTORS 3
#define UNITS (VF_REGISTERS / 4) /* by VECTORS: the sums that the registers hold */
#define LEAST_FRAMES_PER_TASK 16 /* each works out its margins anew */

typedef struct {
    const isep_network *network;
    ptrdiff_t width, ring_starts[ISEP_MOST_STAGES], n_scratch, n_tasks;
    int most_taps;
    float *scratch;
    const float **sources;
} pass;

/* One frame of one stage. */
typedef struct {
    const isep_stage *stage;
    const float *const *sources;
    const float *bias, *base;
    float *out;
    ptrdiff_t out_step, base_step, n_positions;
} row_job;

ISEP_INLINE void run_block(const row_job *job, ptrdiff_t position, int first, const int n_vectors, const int n_units) {
    const isep_stage *stage = job->stage;
    const float *weights = stage->weights + first;
    vf sums[UNITS][VECTORS];
    ISEP_UNROLL for (int u = 0; u < n_units; u++) {
        ISEP_UNROLL for (int v = 0; v < n_vectors; v++) sums[u][v] = vf_set(job->bias[first + u]);
    }
    /* While it works on this block, each group of units fetches a line of the next. */
    const ptrdiff_t coming = VECTORS * VF_LANES + first / UNITS % VECTORS * VF_LANES;
    for (int tap = 0; tap < stage->n_taps; tap++, weights += stage->n_live) {
        const float *source = job->sources[tap] + position;
        vf inputs[VECTORS];
        ISEP_PREFETCH(source + coming);
        ISEP_UNROLL for (int v = 0; v < n_vectors; v++) inputs[v] = vf_load(source + v * VF_LANES);
        ISEP_UNROLL for (int u = 0; u < n_units; u++) {
            const vf weight = vf_set(weights[u]);
            ISEP_UNROLL for (int v = 0; v < n_vectors; v++) sums[u][v] = vf_fma(weight, inputs[v], sums[u][v]);
        }
    }
    const vf least = vf_set(stage->rectify ? 0.0f : -3.4e38f);
    const ptrdiff_t left = job->n_positions - position;
    ISEP_UNROLL for (int u = 0; u < n_units; u++) {
        const ptrdiff_t channel = stage->order[first + u];
        float *out = job->out + channel * job->out_step + position;
        ISEP_UNROLL for (int v = 0; v < n_vectors; v++) {
            vf value = vf_max(least, sums[u][v]);
            if (job->base) value = vf_add(value, vf_load(job->base + channel * job->base_step + position + v * VF_LANES));
            if (v < n_vectors - 1 || left >= n_vectors * VF_LANES)
                vf_store(out + v * VF_LANES, value);
            else
                vf_store_n(out + v * VF_LANES, value, left - v * VF_LANES);
        }
    }
}

ISEP_INLINE void run_units(const row_job *job, ptrdiff_t position, const int n_vectors) {
    int first = 0;
    for (; first + UNITS <= job->stage->n_live; first += UNITS) run_block(job, position, first, n_vectors, UNITS);
    if (UNITS > ISEP_UNIT_MULTIPLE && first < job->stage->n_live) run_block(job, position, first, n_vectors, ISEP_UNIT_MULTIPLE);
}

static void run_row(const row_job *given) {
    const row_job job = *given;
    for (ptrdiff_t position = 0; position < job.n_positions;) {
        const ptrdiff_t left = ISEP_CEIL_DIV(job.n_positions - position, VF_LANES);
        const int n_vectors = left == 4 ? 2 : (int)ISEP_MIN(left, VECTORS);
        if (n_vectors == 3)
            run_units(&job, position, 3);
        else if (n_vectors == 2)
            run_units(&job, position, 2);
        else
            run_units(&job, position, 1);
        position += n_vectors * VF_LANES;
    }
    for (int unit = job.stage->n_live; unit < job.stage->n_out; unit++) {
        const ptrdiff_t channel = job.stage->order[unit];
        if (job.base)
            memcpy(job.out + channel * job.out_step, job.base + channel * job.base_step, job.n_positions * sizeof(float));
        else
            memset(job.out + channel * job.out_step, 0, job.n_positions * sizeof(float));
    }
}

/* Where a stage finds `frame`, which counts as the input's frames do. */
static float *input_of(const pass *job, float *scratch, int index, ptrdiff_t frame) {
    const isep_network *n = job->network;
    if (!index) return n->in.origin + frame * n->in.frame_step;
    const ptrdiff_t slot = frame % (2 * n->stages[index].reach + 1);
    return scratch + job->ring_starts[index] + slot * n->stages[index - 1].n_out * job->width + n->margin;
}

static void run_frames(void *context, ptrdiff_t task, int thread) {
    const pass *job = context;
    const isep_network *n = job->network;
    const ptrdiff_t first = n->n_frames * task / job->n_tasks, stop = n->n_frames * (task + 1) / job->n_tasks;
    float *scratch = job->scratch + thread * job->n_scratch;
    const float **sources = job->sources + thread * job->most_taps;
    ptrdiff_t reach = 0;
    for (int index = 0; index < n->n_stages; index++) reach += n->stages[index].reach;
    for (ptrdiff_t row = 0; row < job->n_scratch; row += job->width) {
        memset(scratch + row, 0, n->margin * sizeof(float));
        memset(scratch + row + n->margin + n->n_positions, 0, (job->width - n->margin - n->n_positions) * sizeof(float));
    }
    for (ptrdiff_t newest = first; newest < stop + 2 * reach; newest++) {
        ptrdiff_t lag = 0;
        for (int index = 0; index < n->n_stages; index++) {
            const isep_stage *stage = &n->stages[index];
            const ptrdiff_t frame = newest - (lag += stage->reach), step = index ? job->width : n->in.channel_step;
            const int is_last = index == n->n_stages - 1;
            if (frame < first + lag) break;
            const float *near = NULL;
            for (int tap = 0; tap < stage->n_taps; tap++) {
                const isep_tap at = stage->taps[tap];
                if (!tap || at.ahead != stage->taps[tap - 1].ahead) near = input_of(job, scratch, index, frame + at.ahead);
                sources[tap] = near + at.channel * step + at.above;
            }
            run_row(&(row_job){
                stage,
                sources,
                !index && n->biases ? n->biases + frame * stage->n_live : stage->bias,
                stage->residual ? input_of(job, scratch, index, frame) : NULL,
                is_last ? n->out.origin + (frame - reach) * n->out.frame_step : input_of(job, scratch, index + 1, frame),
                is_last ? n->out.channel_step : job->width,
                step,
                n->n_positions,
            });
        }
    }
}

/* A frame comes out the same wherever its task begins, so the tasks may follow the number of threads. */
int ISEP_KERNEL(isep_run_network)(const isep_network *n) {
    const int n_allowed = isep_n_threads();
    pass job = {n, ISEP_ROUND_UP(n->n_positions, ISEP_POSITION_MULTIPLE) + 2 * n->margin, .most_taps = n->stages[0].n_taps};
    job.n_tasks = ISEP_MAX(ISEP_MIN(n->n_frames / LEAST_FRAMES_PER_TASK, n_allowed), 1);
    for (int index = 1; index < n->n_stages; index++) {
        job.ring_starts[index] = job.n_scratch;
        job.n_scratch += (2 * n->stages[index].reach + 1) * n->stages[index - 1].n_out * job.width;
        job.most_taps = ISEP_MAX(job.most_taps, n->stages[index].n_taps);
    }
    job.scratch = isep_alloc((size_t)(job.n_tasks * job.n_scratch) * sizeof(float));
    job.sources = isep_alloc((size_t)(job.n_tasks * job.most_taps) * sizeof(float *));
    const int failed = !job.scratch || !job.sources;
    if (!failed) isep_parallel_for(job.n_tasks, (int)job.n_tasks, run_frames, &job);
    isep_free(job.scratch);
    isep_free((void *)job.sources);
    return failed;
}
