/* Elementary functions, written once over the operations of simd.h: reduce the argument, then sum a short series. */

#define VF_LN2_HIGH 0.693359375f /* few bits, so that whole multiples of it are exact */
#define VF_LN2_LOW (-2.12194440e-4f)

/* For positive normal x, to 3e-7 relative. With s = (m - 1) / (m + 1), log m = 2 (s + s^3 / 3 + s^5 / 5 + ...). */
ISEP_INLINE vf vf_log(vf x) {
    const vf one = vf_set(1.0f);
    vf m = vf_mantissa(x), exponent = vf_exponent(x);
    const vmask high = vf_gt(m, vf_set(1.41421356f));
    m = vf_select(high, vf_mul(m, vf_set(0.5f)), m);
    exponent = vf_select(high, vf_add(exponent, one), exponent);
    const vf s = vf_div(vf_sub(m, one), vf_add(m, one)), s2 = vf_mul(s, s);
    vf series = vf_fma(s2, vf_set(2.0f / 7), vf_set(2.0f / 5));
    series = vf_fma(s2, series, vf_set(2.0f / 3));
    series = vf_fma(s2, series, vf_set(2.0f));
    return vf_fma(exponent, vf_set(0.693147181f), vf_mul(s, series));
}

/* To 3e-7 relative. Below -87 it is zero, and above 88 it stays at exp(88). */
ISEP_INLINE vf vf_exp(vf x) {
    const vmask vanishes = vf_lt(x, vf_set(-87.0f));
    x = vf_min(vf_max(x, vf_set(-87.0f)), vf_set(88.0f));
    const vf n = vf_round(vf_mul(x, vf_set(1.44269504f)));
    const vf r = vf_fnma(n, vf_set(VF_LN2_LOW), vf_fnma(n, vf_set(VF_LN2_HIGH), x));
    vf series = vf_fma(r, vf_set(1.0f / 720), vf_set(1.0f / 120));
    series = vf_fma(r, series, vf_set(1.0f / 24));
    series = vf_fma(r, series, vf_set(1.0f / 6));
    series = vf_fma(r, series, vf_set(0.5f));
    series = vf_fma(r, series, vf_set(1.0f));
    series = vf_fma(r, series, vf_set(1.0f));
    return vf_select(vanishes, vf_zero(), vf_mul(series, vf_power_of_two(n)));
}

/* In radians, to 3e-7 absolute for |x| up to 10000. */
ISEP_INLINE void vf_sincos(vf x, vf *sine, vf *cosine) {
    const vf quarters = vf_round(vf_mul(x, vf_set(0.636619772f)));
    vf r = vf_fnma(quarters, vf_set(1.5703125f), x); /* pi / 2 in three parts */
    r = vf_fnma(quarters, vf_set(4.837512969970703125e-4f), r);
    r = vf_fnma(quarters, vf_set(7.54978995e-8f), r);
    const vf r2 = vf_mul(r, r);
    vf s = vf_fma(r2, vf_set(1.0f / 362880), vf_set(-1.0f / 5040));
    s = vf_fma(r2, s, vf_set(1.0f / 120));
    s = vf_fma(r2, s, vf_set(-1.0f / 6));
    s = vf_fma(vf_mul(r2, r), s, r);
    vf c = vf_fma(r2, vf_set(1.0f / 40320), vf_set(-1.0f / 720));
    c = vf_fma(r2, c, vf_set(1.0f / 24));
    c = vf_fma(r2, c, vf_set(-0.5f));
    c = vf_fma(r2, c, vf_set(1.0f));
    const vf quadrant = vf_fnma(vf_floor(vf_mul(quarters, vf_set(0.25f))), vf_set(4.0f), quarters);
    const vmask odd = vm_or(vf_eq(quadrant, vf_set(1.0f)), vf_eq(quadrant, vf_set(3.0f)));
    const vmask lower_half = vf_gt(quadrant, vf_set(1.5f));
    const vf turned_sine = vf_select(odd, c, s), turned_cosine = vf_select(odd, vf_neg(s), c);
    *sine = vf_select(lower_half, vf_neg(turned_sine), turned_sine);
    *cosine = vf_select(lower_half, vf_neg(turned_cosine), turned_cosine);
}

ISEP_INLINE vf vf_sin(vf x) {
    vf sine, cosine;
    vf_sincos(x, &sine, &cosine);
    return sine;
}

ISEP_INLINE vf vf_cos(vf x) {
    vf sine, cosine;
    vf_sincos(x, &sine, &cosine);
    return cosine;
}
