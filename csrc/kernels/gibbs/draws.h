/* Random numbers as a hash of where they are used, so that neither threads nor the vector's width changes them. */
#ifndef ISEP_DRAWS_H
#define ISEP_DRAWS_H

#include "simd.h"

enum { TEMPLATE_DRAWS, ACTIVATION_DRAWS, MASK_DRAWS, BLOCK_DRAWS };

#define MOST_ATTEMPTS 16 /* at a gamma draw; each succeeds at least 19 times in 20 */

/* Another stream for each `index`: a step of SplitMix64. */
ISEP_INLINE uint64_t branch(uint64_t key, uint64_t index) {
    key += (index + 1) * 0x9e3779b97f4a7c15u;
    key = (key ^ key >> 30) * 0xbf58476d1ce4e5b9u;
    key = (key ^ key >> 27) * 0x94d049bb133111ebu;
    return key ^ key >> 31;
}

/* MurmurHash3's finaliser. */
ISEP_INLINE uint32_t scramble(uint32_t bits) {
    bits = (bits ^ bits >> 16) * 0x85ebca6bu;
    bits = (bits ^ bits >> 13) * 0xc2b2ae35u;
    return bits ^ bits >> 16;
}

/* A stream's numbers from `first` on, all strictly between 0 and 1. */
ISEP_INLINE vf uniforms(uint64_t key, ptrdiff_t first) {
    float drawn[VF_LANES];
    ISEP_KEEP_LOOP for (uint32_t lane = 0; lane < VF_LANES; lane++) {
        const uint32_t bits = scramble(scramble((uint32_t)first + lane + (uint32_t)key) ^ (uint32_t)(key >> 32));
        drawn[lane] = (float)(int32_t)(bits >> 8 | 1) * (1.0f / 16777216);
    }
    return vf_load(drawn);
}

/* Gamma draws of rate 1, by Marsaglia and Tsang's method. Shapes below 1 are drawn one higher, then shrunk. */
static inline vf gammas(vf shape, uint64_t key, ptrdiff_t first) {
    const vf one = vf_set(1.0f);
    const vmask is_small = vf_lt(shape, one);
    const vf d = vf_sub(vf_select(is_small, vf_add(shape, one), shape), vf_set(1.0f / 3));
    const vf c = vf_div(vf_set(1.0f / 3), vf_sqrt(d));
    vf cube = vf_zero();
    for (int attempt = 0; attempt < MOST_ATTEMPTS && vm_any(vf_eq(cube, vf_zero())); attempt++) {
        const vf radius = vf_sqrt(vf_mul(vf_set(-2.0f), vf_log(uniforms(branch(key, 3 * attempt + 1), first))));
        const vf angle = vf_mul(vf_set(6.28318531f), uniforms(branch(key, 3 * attempt + 2), first));
        const vf normal = vf_mul(radius, vf_cos(angle));
        const vf root = vf_max(vf_fma(c, normal, one), vf_set(1e-10f)), tried = vf_mul(vf_mul(root, root), root);
        const vf excess = vf_add(vf_sub(one, tried), vf_log(tried));
        const vf bound = vf_fma(vf_mul(vf_set(0.5f), normal), normal, vf_mul(d, excess));
        const vmask passes = vf_lt(vf_log(uniforms(branch(key, 3 * attempt + 3), first)), bound);
        cube = vf_select(vm_and(passes, vf_eq(cube, vf_zero())), tried, cube);
    }
    if (!vm_any(is_small)) return vf_mul(d, cube);
    const vf shrink = vf_exp(vf_div(vf_log(uniforms(branch(key, 0), first)), shape));
    return vf_mul(vf_mul(d, cube), vf_select(is_small, shrink, one));
}

#endif
