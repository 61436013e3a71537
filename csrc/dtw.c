#include "dtw.h"

#include <math.h>
#include <stdlib.h>

enum { ENTERED = 255 }; /* a cell's move, when it is not a step */

static void distances(const isep_dtw_problem *p, ptrdiff_t row, float *restrict out)
{
    const float *a = p->rows + row * p->n_features, *band = p->columns + p->first[row];
    const ptrdiff_t stride = p->n_columns, width = p->width;
    ptrdiff_t k = 0;
    for (ptrdiff_t j = 0; j < width; j++) out[j] = 0;
    for (; k + 4 <= p->n_features; k += 4) { /* four features a pass, or storing `out` would take most of the time */
        const float *b = band + k * stride, a0 = a[k], a1 = a[k + 1], a2 = a[k + 2], a3 = a[k + 3];
        for (ptrdiff_t j = 0; j < width; j++) {
            const float d0 = a0 - b[j], d1 = a1 - b[stride + j];
            const float d2 = a2 - b[2 * stride + j], d3 = a3 - b[3 * stride + j];
            out[j] += (d0 * d0 + d1 * d1) + (d2 * d2 + d3 * d3);
        }
    }
    for (; k < p->n_features; k++) {
        const float *b = band + k * stride, a0 = a[k];
        for (ptrdiff_t j = 0; j < width; j++) out[j] += (a0 - b[j]) * (a0 - b[j]);
    }
}

/* Lowers each cell's cost to that of its cheapest step from the row before. */
static void take_steps(const isep_dtw_problem *p, ptrdiff_t row, const float *restrict before, float *restrict now,
                       int32_t *restrict moves)
{
    const ptrdiff_t shift = (ptrdiff_t)(p->first[row] - p->first[row - 1]);
    for (int32_t step = 0; step < p->n_steps; step++) {
        const ptrdiff_t lag = shift - step, start = lag < 0 ? -lag : 0, stop = lag > 0 ? p->width - lag : p->width;
        const float step_cost = p->step_costs[row * p->n_steps + step];
        for (ptrdiff_t j = start; j < stop; j++) {
            const float cost = before[j + lag] + step_cost, held = now[j];
            const int32_t better = -(int32_t)(cost < held);
            moves[j] = (step & better) | (moves[j] & ~better);
            now[j] = cost < held ? cost : held;
        }
    }
}

int isep_dtw(const isep_dtw_problem *p, int64_t *path, double *total)
{
    const ptrdiff_t width = p->width;
    const int may_jump = p->enter_costs != NULL;
    uint8_t *moves = malloc((size_t)p->n_rows * (size_t)width);
    float *scratch = malloc(3 * (size_t)width * sizeof(float));
    int32_t *row_moves = malloc((size_t)width * sizeof(int32_t));
    if (!moves || !scratch || !row_moves) {
        free(moves), free(scratch), free(row_moves);
        return -1;
    }
    float *before = scratch, *now = scratch + width, *distance = scratch + 2 * width;

    /* Costs are held relative to `*total`, the best that has left so far, so float32 serves any length. Until the
       way back is traced, path[row] is the column that this best way left from. */
    *total = 0;
    for (ptrdiff_t row = 0; row < p->n_rows; row++) {
        const ptrdiff_t first = (ptrdiff_t)p->first[row];
        for (ptrdiff_t j = 0; j < width; j++) {
            now[j] = may_jump ? p->enter_costs[first + j] : row ? INFINITY : 0;
            row_moves[j] = ENTERED;
        }
        if (row) take_steps(p, row, before, now, row_moves);
        distances(p, row, distance);

        float best = may_jump ? p->outside_costs[row] : INFINITY;
        path[row] = ISEP_DTW_OUTSIDE;
        for (ptrdiff_t j = 0; j < width; j++) {
            now[j] += distance[j];
            const float left = may_jump ? now[j] + p->leave_costs[first + j] : now[j];
            if (left < best) best = left, path[row] = first + j;
        }
        *total += best;
        if (!(best < INFINITY)) break;
        for (ptrdiff_t j = 0; j < width; j++) before[j] = now[j] - best;
        for (ptrdiff_t j = 0; j < width; j++) moves[row * width + j] = (uint8_t)row_moves[j];
    }

    if (*total < INFINITY)
        for (ptrdiff_t row = p->n_rows - 1; row > 0; row--) {
            if (path[row] == ISEP_DTW_OUTSIDE) continue;
            const uint8_t move = moves[row * width + (ptrdiff_t)(path[row] - p->first[row])];
            if (move != ENTERED) path[row - 1] = path[row] - move;
        }
    free(moves), free(scratch), free(row_moves);
    return 0;
}
