/* Which keys a player holds in each frame, by the forward-backward algorithm. */
#ifndef ISEP_CHAIN_H
#define ISEP_CHAIN_H

#include "runtime.h"

#define ISEP_CHAIN_KEYS 96
#define ISEP_CHAIN_FORGETTING 0.02f /* the chance, in each frame of a rest, that the last key stops mattering */

/* Every array is n_frames by ISEP_CHAIN_KEYS. A note lasts at least four frames. Its weight is `begin` in its first
 * frame, times `hold` in each of its frames, times `release` in the frame after; silence weighs 1.
 *
 * With `leaps`, a symmetric square of weights from one key to the next, one note sounds at a time. With NULL, each key
 * is a chain of its own. `sounding` and `onset` receive the posterior probabilities. */
typedef struct {
    const float *begin, *hold, *release, *leaps;
    float *sounding, *onset;
    ptrdiff_t n_frames;
} isep_chain;

/* Returns nonzero when memory is short. */
ISEP_DECLARE(int, isep_chain_posteriors, (const isep_chain *chain));

#endif
