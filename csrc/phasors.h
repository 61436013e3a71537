/* A vector of complex numbers. */
#ifndef ISEP_PHASORS_H
#define ISEP_PHASORS_H

#include "simd.h"

typedef struct {
    vf re, im;
} phasor;

ISEP_INLINE phasor plus(phasor a, phasor b) { return (phasor){vf_add(a.re, b.re), vf_add(a.im, b.im)}; }
ISEP_INLINE phasor minus(phasor a, phasor b) { return (phasor){vf_sub(a.re, b.re), vf_sub(a.im, b.im)}; }
ISEP_INLINE phasor scaled(phasor a, vf gain) { return (phasor){vf_mul(a.re, gain), vf_mul(a.im, gain)}; }
ISEP_INLINE phasor conjugate(phasor a) { return (phasor){a.re, vf_neg(a.im)}; }
ISEP_INLINE vf dot(phasor a, phasor b) { return vf_fma(a.re, b.re, vf_mul(a.im, b.im)); }

ISEP_INLINE phasor times(phasor a, phasor b) {
    return (phasor){vf_fnma(a.im, b.im, vf_mul(a.re, b.re)), vf_fma(a.re, b.im, vf_mul(a.im, b.re))};
}

/* From and to pairs of floats. They touch only the first n pairs, and other lanes load as 0. */
ISEP_INLINE phasor load_phasors(const float *p, ptrdiff_t n) {
    const int is_whole = n >= VF_LANES;
    const vf low = is_whole ? vf_load(p) : vf_load_n(p, 2 * n);
    const vf high = is_whole ? vf_load(p + VF_LANES) : 2 * n > VF_LANES ? vf_load_n(p + VF_LANES, 2 * n - VF_LANES) : vf_zero();
    return (phasor){vf_evens(low, high), vf_odds(low, high)};
}

ISEP_INLINE void store_phasors(float *p, phasor a, ptrdiff_t n) {
    if (n >= VF_LANES) {
        vf_store(p, vf_zip_low(a.re, a.im));
        vf_store(p + VF_LANES, vf_zip_high(a.re, a.im));
    } else {
        vf_store_n(p, vf_zip_low(a.re, a.im), 2 * n);
        if (2 * n > VF_LANES) vf_store_n(p + VF_LANES, vf_zip_high(a.re, a.im), 2 * n - VF_LANES);
    }
}

#endif
