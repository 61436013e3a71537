#include "unet.h"

#include "simd.h"

#define CELLS (VF_LANES == 16 ? 8 : 4) /* by up to three vectors of outputs: what the registers hold */
#define FRAMES_PER_TASK 8

typedef struct {
    const isep_layer *layer;
    isep_grid in, base, out;
    ptrdiff_t n_frames, n_positions;
} pass;

ISEP_INLINE float *cell_of(isep_grid grid, ptrdiff_t frame, ptrdiff_t position) {
    return grid.origin + frame * grid.frame_step + position * grid.position_step;
}

ISEP_INLINE void run_block(const pass *job, ptrdiff_t frame, ptrdiff_t position, int first, const int n_vectors) {
    const isep_layer *layer = job->layer;
    const float *in = cell_of(job->in, frame, position);
    const float *base = job->base.origin ? cell_of(job->base, frame, position) : NULL;
    float *out = cell_of(job->out, frame, position);
    const ptrdiff_t in_step = job->in.position_step, out_step = job->out.position_step;
    const float *weights = layer->weights + first;
    vf sums[CELLS][3];
    ISEP_UNROLL for (int cell = 0; cell < CELLS; cell++) {
        ISEP_UNROLL for (int v = 0; v < n_vectors; v++) sums[cell][v] = vf_load(layer->bias + first + v * VF_LANES);
    }
    for (int tap = 0; tap < layer->n_taps; tap++, weights += layer->n_out) {
        const float *inputs = in + layer->offsets[tap];
        vf row[3];
        ISEP_UNROLL for (int v = 0; v < n_vectors; v++) row[v] = vf_load(weights + v * VF_LANES);
        ISEP_UNROLL for (int cell = 0; cell < CELLS; cell++) {
            const vf input = vf_set(inputs[cell * in_step]);
            ISEP_UNROLL for (int v = 0; v < n_vectors; v++) sums[cell][v] = vf_fma(input, row[v], sums[cell][v]);
        }
    }
    ISEP_UNROLL for (int cell = 0; cell < CELLS; cell++) {
        ISEP_UNROLL for (int v = 0; v < n_vectors; v++) {
            const int channel = first + v * VF_LANES;
            vf value = layer->rectify ? vf_max(sums[cell][v], vf_zero()) : sums[cell][v];
            if (base) value = vf_add(value, vf_load(base + cell * job->base.position_step + channel));
            vf_store(out + cell * out_step + channel, value);
        }
    }
}

static void run_frames(void *context, ptrdiff_t task, int thread) {
    const pass *job = context;
    const ptrdiff_t stop = ISEP_MIN((task + 1) * FRAMES_PER_TASK, job->n_frames);
    (void)thread;
    for (ptrdiff_t frame = task * FRAMES_PER_TASK; frame < stop; frame++) {
        for (ptrdiff_t next = 0; next < job->n_positions; next += CELLS) {
            const ptrdiff_t position = ISEP_MIN(next, job->n_positions - CELLS); /* the last block overlaps */
            for (int first = 0; first < job->layer->n_out;) {
                const int left = (job->layer->n_out - first) / VF_LANES, n_vectors = left == 4 ? 2 : ISEP_MIN(left, 3);
                if (n_vectors == 3)
                    run_block(job, frame, position, first, 3);
                else if (n_vectors == 2)
                    run_block(job, frame, position, first, 2);
                else
                    run_block(job, frame, position, first, 1);
                first += n_vectors * VF_LANES;
            }
        }
    }
}

void ISEP_KERNEL(isep_run_layer)(const isep_layer *layer, isep_grid in, isep_grid base, isep_grid out,
                                 ptrdiff_t n_frames, ptrdiff_t n_positions) {
    pass job = {layer, in, base, out, n_frames, n_positions};
    isep_parallel_for(ISEP_CEIL_DIV(n_frames, FRAMES_PER_TASK), isep_n_threads(), run_frames, &job);
}
