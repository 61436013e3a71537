/* The inner loops. A tile of the model is made, compared with the data and folded into the update's sums without
 * ever leaving the registers. */
#ifndef ISEP_TILES_H
#define ISEP_TILES_H

#include "strips.h"

#define AHEAD 4         /* tiles by which the data is prefetched */
#define LARGEST_TERM 1e30f /* finite, so that a weight of zero still cancels it */

#define EACH_VECTOR ISEP_UNROLL for (int v = 0; v < STRIP_VECTORS; v++)
#define EACH_ROW ISEP_UNROLL for (int row = 0; row < TILE; row++)
#define EACH_CELL EACH_ROW EACH_VECTOR
#define CELL(values) vf_load((values) + row * STRIP + v * VF_LANES)

typedef vf cells[TILE][STRIP_VECTORS];

/* `weights` points at a tile of the other factor. */
ISEP_INLINE void make_model(cells model, float least, const float *strip, const float *weights, support used) {
    EACH_CELL model[row][v] = vf_set(least);
    for (int index = 0; index < used.n; index++) {
        const ptrdiff_t at = (ptrdiff_t)used.components[index] * STRIP;
        vf values[STRIP_VECTORS];
        EACH_VECTOR values[v] = vf_load(strip + at + v * VF_LANES);
        EACH_CELL model[row][v] = vf_fma(vf_set(weights[at + row]), values[v], model[row][v]);
    }
}

ISEP_INLINE void fold_in(cells terms, float *sums, const float *weights, support wanted) {
    for (int index = 0; index < wanted.n; index++) {
        const ptrdiff_t at = (ptrdiff_t)wanted.components[index] * STRIP;
        vf sum[STRIP_VECTORS];
        EACH_VECTOR sum[v] = vf_load(sums + at + v * VF_LANES);
        EACH_CELL sum[v] = vf_fma(vf_set(weights[at + row]), terms[row][v], sum[v]);
        EACH_VECTOR vf_store(sums + at + v * VF_LANES, sum[v]);
    }
}

/* The components in both, listed in `spare` unless one of them has all. */
ISEP_INLINE support common(support a, support b, int rank, int32_t *spare) {
    const support fewer = a.n < b.n ? a : b, more = a.n < b.n ? b : a;
    if (more.n == rank) return fewer;
    support both = {0, spare, NULL};
    for (int index = 0; index < fewer.n; index++) {
        spare[both.n] = fewer.components[index];
        both.n += more.includes[fewer.components[index]];
    }
    return both;
}

/* What the update of one strip works with. The sums are (rank, STRIP), and only those in `updated` mean anything. */
typedef struct {
    const float *data, *values;
    support present, updated;
    float *numerators, *denominators;
    int32_t *spare; /* (2, rank) */
    float least;
} strip_update;

ISEP_INLINE void sum_over_tiles(const strip_update *update, const factor *other, int beta) {
    const strip_update u = *update;
    for (ptrdiff_t tile = 0; tile < other->n_tiles; tile++) {
        const support wanted = common(u.updated, other->in_tiles[tile], other->rank, u.spare);
        if (!wanted.n) continue;
        const float *weights = strip_of(other, tile / TILES_PER_STRIP) + tile % TILES_PER_STRIP * TILE;
        const float *data = u.data + tile * TILE * STRIP;
        cells terms;
        for (int cell = 0; cell < TILE * STRIP; cell += 16) ISEP_PREFETCH(data + AHEAD * TILE * STRIP + cell);
        if (beta == 2) {
            EACH_CELL terms[row][v] = CELL(data);
        } else {
            const int all = u.updated.n == u.present.n;
            const support used = all ? wanted : common(u.present, other->in_tiles[tile], other->rank, u.spare + other->rank);
            make_model(terms, u.least, u.values, weights, used);
        }
        if (beta == 1) {
            EACH_CELL terms[row][v] = vf_div(CELL(data), terms[row][v]);
        } else if (beta == 0) {
            EACH_CELL terms[row][v] = vf_div(vf_set(1.0f), terms[row][v]);
            fold_in(terms, u.denominators, weights, wanted);
            EACH_CELL {
                const vf ratio = vf_mul(vf_add(CELL(data), vf_set(u.least)), terms[row][v]);
                terms[row][v] = vf_min(vf_mul(ratio, terms[row][v]), vf_set(LARGEST_TERM));
            }
        }
        fold_in(terms, u.numerators, weights, wanted);
    }
}

/* Adds the tiles' share of the numerators, and for beta 0 of the denominators. */
static void sum_terms(const strip_update *update, const factor *other, int beta) {
    if (beta == 0)
        sum_over_tiles(update, other, 0);
    else if (beta == 1)
        sum_over_tiles(update, other, 1);
    else
        sum_over_tiles(update, other, 2);
}

#endif
