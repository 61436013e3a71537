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

static void run_frame(const pass *job, ptrdiff_t frame) {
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

static void run_frames(void *context, ptrdiff_t task, int thread) {
    const pass *job = context;
    const ptrdiff_t stop = ISEP_MIN((task + 1) * FRAMES_PER_TASK, job->n_frames);
    (void)thread;
    for (ptrdiff_t frame = task * FRAMES_PER_TASK; frame < stop; frame++) run_frame(job, frame);
}

void ISEP_KERNEL(isep_run_layer)(const isep_layer *layer, isep_grid in, isep_grid base, isep_grid out,
                                 ptrdiff_t n_frames, ptrdiff_t n_positions) {
    pass job = {layer, in, base, out, n_frames, n_positions};
    isep_parallel_for(ISEP_CEIL_DIV(n_frames, FRAMES_PER_TASK), isep_n_threads(), run_frames, &job);
}

/* A task's scratch holds `points`, as (point, frame with its margins, tile, n_in), then their `products`, as (point,
 * frame, tile, n_out). Each point's product is a plain layer, whose one row has the tiles of all the frames. */
typedef struct {
    const isep_convolution *layer;
    isep_grid in, out;
    ptrdiff_t n_tiles, point_step, product_step, n_scratch;
    const int32_t *offsets;
    const float *zeros;
    float *scratch;
} convolving;

ISEP_INLINE void to_points(const float *cells, ptrdiff_t cell_step, float *points, ptrdiff_t step) {
    vf d[ISEP_TILE_POINTS];
    ISEP_UNROLL for (int at = 0; at < ISEP_TILE_POINTS; at++) d[at] = vf_load(cells + (at - 1) * cell_step);
    const vf two = vf_set(2.0f), four = vf_set(4.0f), five = vf_set(5.0f);
    const vf even = vf_fnma(four, d[2], d[4]), odd = vf_fnma(four, d[1], d[3]);
    const vf outer_even = vf_sub(d[4], d[2]), outer_odd = vf_sub(d[3], d[1]);
    vf_store(points, vf_fma(four, d[0], vf_fnma(five, d[2], d[4])));
    vf_store(points + step, vf_add(even, odd));
    vf_store(points + 2 * step, vf_sub(even, odd));
    vf_store(points + 3 * step, vf_fma(two, outer_odd, outer_even));
    vf_store(points + 4 * step, vf_fnma(two, outer_odd, outer_even));
    vf_store(points + 5 * step, vf_fma(four, d[1], vf_fnma(five, d[3], d[5])));
}

ISEP_INLINE void to_cells(const float *products, ptrdiff_t step, vf bias, vf least, float *cells, ptrdiff_t cell_step) {
    vf m[ISEP_TILE_POINTS];
    ISEP_UNROLL for (int at = 0; at < ISEP_TILE_POINTS; at++) m[at] = vf_load(products + at * step);
    const vf even = vf_add(vf_add(m[1], m[2]), bias), odd = vf_add(vf_sub(m[1], m[2]), bias);
    const vf outer_even = vf_add(m[3], m[4]), outer_odd = vf_sub(m[3], m[4]);
    const vf sums[ISEP_TILE_POSITIONS] = {
        vf_add(vf_add(m[0], even), outer_even),
        vf_fma(vf_set(2.0f), outer_odd, odd),
        vf_fma(vf_set(4.0f), outer_even, even),
        vf_add(vf_fma(vf_set(8.0f), outer_odd, odd), m[5]),
    };
    ISEP_UNROLL for (int at = 0; at < ISEP_TILE_POSITIONS; at++) vf_store(cells + at * cell_step, vf_max(least, sums[at]));
}

static void convolve_frames(void *context, ptrdiff_t task, int thread) {
    const convolving job = *(const convolving *)context;
    const int n_in = job.layer->n_in, n_out = job.layer->n_out, spacing = job.layer->spacing;
    const ptrdiff_t first = task * ISEP_CONVOLVED_FRAMES, stop = first + ISEP_CONVOLVED_FRAMES;
    float *points = job.scratch + thread * job.n_scratch, *products = points + ISEP_TILE_POINTS * job.point_step;
    float *next = points;
    const vf least = vf_set(job.layer->rectify ? 0.0f : -3.4e38f);
    for (ptrdiff_t frame = first - spacing; frame < stop + spacing; frame++)
        for (ptrdiff_t tile = 0; tile < job.n_tiles; tile++, next += n_in) {
            const float *cells = cell_of(job.in, frame, tile * ISEP_TILE_POSITIONS);
            for (int at = 0; at < n_in; at += VF_LANES) to_points(cells + at, job.in.position_step, next + at, job.point_step);
        }
    for (ptrdiff_t point = 0; point < ISEP_TILE_POINTS; point++) {
        const isep_layer plain = {job.offsets, job.layer->weights + point * 3 * n_in * n_out, job.zeros, 3 * n_in, n_out, 0};
        const isep_grid in = {points + point * job.point_step, 0, n_in}, out = {products + point * job.product_step, 0, n_out};
        run_frame(&(pass){&plain, in, {NULL, 0, 0}, out, 1, ISEP_CONVOLVED_FRAMES * job.n_tiles}, 0);
    }
    for (ptrdiff_t frame = first; frame < stop; frame++)
        for (ptrdiff_t tile = 0; tile < job.n_tiles; tile++, products += n_out) {
            float *cells = cell_of(job.out, frame, tile * ISEP_TILE_POSITIONS);
            for (int at = 0; at < n_out; at += VF_LANES)
                to_cells(products + at, job.product_step, vf_load(job.layer->bias + at), least, cells + at, job.out.position_step);
        }
}

int ISEP_KERNEL(isep_convolve)(const isep_convolution *layer, isep_grid in, isep_grid out, ptrdiff_t n_frames,
                               ptrdiff_t n_positions) {
    const int n_threads = isep_n_threads();
    convolving job = {layer, in, out, .n_tiles = n_positions / ISEP_TILE_POSITIONS};
    /* A line more than is needed, so that the points do not compete for one set of the cache. */
    job.point_step = (ISEP_CONVOLVED_FRAMES + 2 * layer->spacing) * job.n_tiles * layer->n_in + VF_MAX_LANES;
    job.product_step = ISEP_CONVOLVED_FRAMES * job.n_tiles * layer->n_out + VF_MAX_LANES;
    job.n_scratch = ISEP_TILE_POINTS * (job.point_step + job.product_step);
    int32_t *offsets = isep_alloc(3 * layer->n_in * sizeof(int32_t));
    float *zeros = isep_alloc_zeros(layer->n_out * sizeof(float));
    job.scratch = isep_alloc((size_t)(n_threads * job.n_scratch) * sizeof(float));
    const int failed = !offsets || !zeros || !job.scratch;
    if (!failed) {
        for (int tap = 0; tap < 3 * layer->n_in; tap++)
            offsets[tap] = (int32_t)(tap / layer->n_in * layer->spacing * job.n_tiles * layer->n_in + tap % layer->n_in);
        job.offsets = offsets, job.zeros = zeros;
        isep_parallel_for(n_frames / ISEP_CONVOLVED_FRAMES, n_threads, convolve_frames, &job);
    }
    isep_free(offsets);
    isep_free(zeros);
    isep_free(job.scratch);
    return failed;
}
