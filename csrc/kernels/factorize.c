/* Each half of an iteration multiplies one factor X by (numerator / (denominator + penalty))^exponent. With F the
 * other factor, V the data and M the model:
 *
 *   beta   numerator     denominator   exponent
 *   2      F' V          (F' F) X      1
 *   1      F' (V / M)    F' 1          1
 *   0      F' (V / M^2)  F' (1 / M)    1/2      (Fevotte and Idier's, under which the cost never rises)
 *
 * Strips of X are independent, so each is one task and no sum crosses threads. */
#include "factorize.h"

#include <float.h>

#include "factorize/runs.h"

#define CELLS_WORTH_A_THREAD 2e6 /* cells x rank in one loop; with less, waking a worker costs more than it saves */

/* One factor, and what its update needs. */
typedef struct side {
    factor own;
    matrix source, data, penalty; /* source and penalty are (rank, length); data is (other length, length) */
    const uint8_t *fixed;
    struct side *other;
    float *packed_data; /* every strip of the data; NULL where a strip is used in one go, from scratch memory */
    int data_is_packed;
    int goes_along_bins; /* see runs.h */
    float *other_sums; /* for beta 1: F' 1 */
    float *gram_values; /* for beta 2: F' F, as a matrix and in strips */
    factor gram;
    matrix numerators, denominators; /* where set, the update's terms go here and the factor stays as it is */
} side;

typedef struct {
    const isep_factorization *problem;
    side templates, activations, *updated;
    int n_repeats, n_threads;
    float *scratch;
    size_t scratch_per_thread;
} job;

static ptrdiff_t padded(ptrdiff_t length) { return ISEP_ROUND_UP(length, STRIP); }

static void multiply(const side *s, ptrdiff_t strip, const strip_update *u, int beta) {
    const ptrdiff_t width = s->own.length - strip * STRIP;
    for (int index = 0; index < u->updated.n; index++) {
        const int32_t component = u->updated.components[index];
        const float *penalty = s->penalty.first + component * s->penalty.row_step;
        for (ptrdiff_t lane = 0; lane < ISEP_MIN(width, STRIP); lane += VF_LANES) {
            const ptrdiff_t at = component * STRIP + lane;
            const vf cost = s->penalty.column_step ? vf_load_n(penalty + strip * STRIP + lane, width - lane)
                                                   : vf_set(*penalty);
            const vf below = vf_add(beta == 1 ? vf_set(s->other_sums[component]) : vf_load(u->denominators + at), cost);
            vf step = vf_select(vf_gt(below, vf_zero()), vf_div(vf_load(u->numerators + at), below), vf_set(1.0f));
            step = vf_min(beta == 0 ? vf_sqrt(step) : step, vf_set(FLT_MAX)); /* finite, so that zero stays zero */
            float *values = strip_of(&s->own, strip) + at;
            vf_store(values, vf_mul(vf_load(values), step));
        }
    }
}

static void hand_over(const side *s, ptrdiff_t strip, const strip_update *u, int beta) {
    for (int component = 0; component < s->own.rank; component++)
        for (ptrdiff_t at = component * STRIP; at < (component + 1) * STRIP; at += VF_LANES) {
            const vmask is_live = vf_gt(vf_load(u->values + at), vf_zero());
            const vf below = beta == 1 ? vf_set(s->other_sums[component]) : vf_load(u->denominators + at);
            vf_store(u->numerators + at, vf_select(is_live, vf_load(u->numerators + at), vf_zero()));
            vf_store(u->denominators + at, vf_select(is_live, below, vf_set(1.0f)));
        }
    unpack_strip(u->numerators, strip, s->numerators);
    unpack_strip(u->denominators, strip, s->denominators);
}

static void clear(float *sums, support rows) {
    for (int index = 0; index < rows.n; index++) memset(sums + rows.components[index] * STRIP, 0, STRIP * sizeof(float));
}

static support without_fixed(support present, const uint8_t *fixed, int rank, support spare) {
    if (!fixed) return present;
    for (int component = 0; component < rank; component++)
        note_component(&spare, component, present.includes[component] && !fixed[component]);
    return spare;
}

static const float *strip_of_data(const side *s, ptrdiff_t strip, float *scratch) {
    if (s->goes_along_bins) return s->other->packed_data + strip * STRIP * STRIP;
    const ptrdiff_t n_rows = padded(s->data.n_rows);
    float *data = s->packed_data ? s->packed_data + strip * n_rows * STRIP : scratch;
    if (!s->data_is_packed) pack_strip(s->data, strip, n_rows, data);
    return data;
}

static void update_strip(void *context, ptrdiff_t strip, int thread) {
    const job *work = context;
    const side *s = work->updated;
    const int rank = s->own.rank, beta = work->problem->beta;
    const ptrdiff_t n_sums = padded(rank) * STRIP;
    float *terms = work->scratch + thread * work->scratch_per_thread, *numerators = terms + TILE * STRIP * STRIP;
    float *denominators = numerators + n_sums, *padded_values = denominators + n_sums;
    int32_t *lists = (int32_t *)(padded_values + n_sums);
    const support spare = {0, lists + 2 * rank, (uint8_t *)(lists + 3 * rank)};
    const float *data = strip_of_data(s, strip, padded_values + 2 * n_sums);

    for (int repeat = 0; repeat < work->n_repeats; repeat++) {
        const support present = s->own.in_strips[strip], updated = without_fixed(present, s->fixed, rank, spare);
        const float *values = strip_of(&s->own, strip), least = work->problem->least;
        const strip_update u = {data, values, present, updated, numerators, denominators, terms, lists, least};
        if (beta != 1) clear(denominators, updated);
        if (beta != 2 || !repeat) {
            clear(numerators, updated);
            if (s->goes_along_bins)
                sum_along_bins(&u, &s->own, strip, &s->other->own);
            else
                sum_terms(&u, &s->other->own, beta);
        }
        if (beta == 2) { /* (F' F) X has the form of F' V */
            strip_update through_gram = u;
            pack_strip((matrix){strip_of(&s->own, strip), rank, STRIP, STRIP, 1}, 0, padded(rank), padded_values);
            through_gram.data = padded_values;
            through_gram.numerators = denominators;
            sum_terms(&through_gram, &s->gram, 2);
        }
        if (s->numerators.first) {
            hand_over(s, strip, &u, beta);
        } else {
            multiply(s, strip, &u, beta);
            survey_strip(&s->own, strip);
        }
    }
}

static void find_gram_row(void *context, ptrdiff_t row, int thread) {
    const side *s = context;
    const factor *f = &s->other->own;
    (void)thread;
    for (ptrdiff_t column = 0; column <= row; column++) {
        vf sum[STRIP_VECTORS];
        EACH_VECTOR sum[v] = vf_zero();
        for (ptrdiff_t strip = 0; strip < f->n_strips; strip++) {
            const float *a = strip_of(f, strip) + row * STRIP, *b = strip_of(f, strip) + column * STRIP;
            EACH_VECTOR sum[v] = vf_fma(vf_load(a + v * VF_LANES), vf_load(b + v * VF_LANES), sum[v]);
        }
        for (int v = 1; v < STRIP_VECTORS; v++) sum[0] = vf_add(sum[0], sum[v]);
        s->gram_values[row * f->rank + column] = s->gram_values[column * f->rank + row] = vf_sum(sum[0]);
    }
}

static void update_side(job *work, side *s) {
    const factor *other = &s->other->own;
    const int rank = other->rank;
    if (work->problem->beta == 1) {
        memset(s->other_sums, 0, rank * sizeof(float));
        for (ptrdiff_t strip = 0; strip < other->n_strips; strip++)
            for (int component = 0; component < rank; component++)
                s->other_sums[component] += other->strip_sums[strip * rank + component];
    } else if (work->problem->beta == 2) {
        isep_parallel_for(rank, work->n_threads, find_gram_row, s);
        for (ptrdiff_t strip = 0; strip < s->gram.n_strips; strip++)
            load_strip(&s->gram, strip, (matrix){s->gram_values, rank, rank, rank, 1});
    }
    work->updated = s;
    isep_parallel_for(s->own.n_strips, work->n_threads, update_strip, work);
    s->data_is_packed = s->packed_data != NULL;
}

static void pack_data(void *context, ptrdiff_t strip, int thread) {
    (void)thread;
    strip_of_data(context, strip, NULL);
}

static void choose_direction(job *work) {
    side *templates = &work->templates, *activations = &work->activations;
    if (work->problem->beta != 1 || !templates->packed_data) return;
    if (!has_short_runs(&activations->own, &templates->own)) return;
    isep_parallel_for(templates->own.n_strips, work->n_threads, pack_data, templates);
    templates->data_is_packed = activations->goes_along_bins = 1;
}

static void load(void *context, ptrdiff_t strip, int thread) {
    const side *s = context;
    (void)thread;
    load_strip(&s->own, strip, s->source);
}

/* Fixed templates are not written back, so that even their denormals stay as they were. */
static void store(void *context, ptrdiff_t strip, int thread) {
    const side *s = context;
    (void)thread;
    for (int component = 0; component < s->own.rank; component++) {
        matrix row = s->source;
        row.first += component * row.row_step;
        row.n_rows = 1;
        if (!s->fixed || !s->fixed[component]) unpack_strip(strip_of(&s->own, strip) + component * STRIP, strip, row);
    }
}

static int open_side(side *s, int beta, int keep_data) {
    const size_t rank = (size_t)s->source.n_rows;
    s->own = new_factor((int)rank, s->source.n_columns);
    s->other_sums = isep_alloc(rank * sizeof(float));
    if (keep_data) s->packed_data = isep_alloc((size_t)s->own.n_strips * padded(s->data.n_rows) * STRIP * sizeof(float));
    if (beta == 2) {
        s->gram = new_factor((int)rank, (ptrdiff_t)rank);
        s->gram_values = isep_alloc(rank * rank * sizeof(float));
    }
    return s->own.values && s->other_sums && (!keep_data || s->packed_data) &&
           (beta != 2 || (s->gram.values && s->gram_values));
}

static void close_side(side *s) {
    isep_free(s->own.values);
    isep_free(s->other_sums);
    isep_free(s->packed_data);
    isep_free(s->gram.values);
    isep_free(s->gram_values);
}

/* Returns zero when memory is short; close the job either way. */
static int open_job(job *work, int updates_templates, int keep_data) {
    static float no_penalty = 0.0f;
    const isep_factorization *p = work->problem;
    const matrix data = {(float *)p->data, p->n_bins, p->n_frames, p->n_frames, 1};
    const int per_cell = p->penalty_per_cell;
    work->templates = (side){
        .source = {p->templates, p->rank, p->n_bins, 1, p->rank},
        .data = transposed(data),
        .penalty = {&no_penalty, p->rank, p->n_bins, 0, 0},
        .fixed = p->fixed,
        .other = &work->activations,
    };
    work->activations = (side){
        .source = {p->activations, p->rank, p->n_frames, p->n_frames, 1},
        .data = data,
        .penalty = {(float *)p->penalty, p->rank, p->n_frames, per_cell ? p->n_frames : 1, per_cell},
        .other = &work->templates,
    };
    const double n_cells = (double)p->n_bins * (double)p->n_frames * p->rank * work->n_repeats;
    const int n_allowed = isep_n_threads();
    work->n_threads = (int)ISEP_MIN(1 + n_cells / CELLS_WORTH_A_THREAD, n_allowed);
    const ptrdiff_t data_rows = keep_data ? 0 : padded(ISEP_MAX(p->n_bins, updates_templates ? p->n_frames : 0));
    work->scratch_per_thread = (size_t)(TILE * STRIP + 4 * padded(p->rank) + data_rows) * STRIP;
    work->scratch = isep_alloc(work->n_threads * work->scratch_per_thread * sizeof(float));
    if (!work->scratch || !open_side(&work->templates, p->beta, keep_data)) return 0;
    if (!open_side(&work->activations, p->beta, keep_data)) return 0;
    isep_parallel_for(work->templates.own.n_strips, work->n_threads, load, &work->templates);
    isep_parallel_for(work->activations.own.n_strips, work->n_threads, load, &work->activations);
    return 1;
}

static void close_job(job *work) {
    close_side(&work->templates);
    close_side(&work->activations);
    isep_free(work->scratch);
}

int ISEP_KERNEL(isep_factorize)(const isep_factorization *p) {
    int learns = 0;
    for (int component = 0; component < p->rank; component++) learns |= !p->fixed[component];
    /* With fixed templates a strip goes through all its iterations at once, in cache. */
    job work = {.problem = p, .n_repeats = learns ? 1 : p->n_iter};
    const int ready = open_job(&work, learns, learns && p->n_iter > 1);
    if (ready) {
        choose_direction(&work);
        for (int iteration = 0; iteration < p->n_iter; iteration += work.n_repeats) {
            update_side(&work, &work.activations);
            if (learns) update_side(&work, &work.templates);
        }
        isep_parallel_for(work.activations.own.n_strips, work.n_threads, store, &work.activations);
        if (learns) isep_parallel_for(work.templates.own.n_strips, work.n_threads, store, &work.templates);
    }
    close_job(&work);
    return !ready;
}

int ISEP_KERNEL(isep_update_terms)(const isep_factorization *p, int of_templates, float *numerators,
                                   float *denominators) {
    job work = {.problem = p, .n_repeats = 1};
    const int ready = open_job(&work, of_templates, 0);
    if (ready) {
        side *s = of_templates ? &work.templates : &work.activations;
        s->numerators = s->denominators = s->source;
        s->numerators.first = numerators;
        s->denominators.first = denominators;
        update_side(&work, s);
    }
    close_job(&work);
    return !ready;
}
