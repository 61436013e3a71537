/* The operations of simd.h on AVX2 with FMA. */
#include <immintrin.h>

#define VF_LANES 8
#define VF_REGISTERS 16
typedef __m256 vf;
typedef __m256 vmask;

ISEP_INLINE __m256i first_lanes(ptrdiff_t n) {
    return _mm256_cmpgt_epi32(_mm256_set1_epi32((int)n), _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7));
}

ISEP_INLINE vf vf_set(float x) { return _mm256_set1_ps(x); }
ISEP_INLINE vf vf_load(const float *p) { return _mm256_loadu_ps(p); }
ISEP_INLINE void vf_store(float *p, vf a) { _mm256_storeu_ps(p, a); }
ISEP_INLINE vf vf_gather(const float *p, vf index) { return _mm256_i32gather_ps(p, _mm256_cvttps_epi32(index), 4); }

ISEP_INLINE vf vf_load_n(const float *p, ptrdiff_t n) {
    return n >= VF_LANES ? vf_load(p) : _mm256_maskload_ps(p, first_lanes(n));
}

ISEP_INLINE void vf_store_n(float *p, vf a, ptrdiff_t n) {
    if (n >= VF_LANES)
        vf_store(p, a);
    else
        _mm256_maskstore_ps(p, first_lanes(n), a);
}

ISEP_INLINE vf vf_add(vf a, vf b) { return _mm256_add_ps(a, b); }
ISEP_INLINE vf vf_sub(vf a, vf b) { return _mm256_sub_ps(a, b); }
ISEP_INLINE vf vf_mul(vf a, vf b) { return _mm256_mul_ps(a, b); }
ISEP_INLINE vf vf_div(vf a, vf b) { return _mm256_div_ps(a, b); }
ISEP_INLINE vf vf_fma(vf a, vf b, vf c) { return _mm256_fmadd_ps(a, b, c); }
ISEP_INLINE vf vf_fnma(vf a, vf b, vf c) { return _mm256_fnmadd_ps(a, b, c); }
ISEP_INLINE vf vf_min(vf a, vf b) { return _mm256_min_ps(a, b); }
ISEP_INLINE vf vf_max(vf a, vf b) { return _mm256_max_ps(a, b); }
ISEP_INLINE vf vf_sqrt(vf a) { return _mm256_sqrt_ps(a); }
ISEP_INLINE vf vf_abs(vf a) { return _mm256_andnot_ps(vf_set(-0.0f), a); }
ISEP_INLINE vf vf_round(vf a) { return _mm256_round_ps(a, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC); }
ISEP_INLINE vf vf_floor(vf a) { return _mm256_floor_ps(a); }

ISEP_INLINE vf vf_quick_div(vf a, vf b) {
    const vf rough = _mm256_rcp_ps(b), quotient = vf_mul(a, rough);
    return vf_fma(vf_fnma(b, rough, vf_set(1.0f)), quotient, quotient);
}

ISEP_INLINE vmask vf_lt(vf a, vf b) { return _mm256_cmp_ps(a, b, _CMP_LT_OQ); }
ISEP_INLINE vmask vf_le(vf a, vf b) { return _mm256_cmp_ps(a, b, _CMP_LE_OQ); }
ISEP_INLINE vmask vf_eq(vf a, vf b) { return _mm256_cmp_ps(a, b, _CMP_EQ_OQ); }
ISEP_INLINE vmask vm_and(vmask a, vmask b) { return _mm256_and_ps(a, b); }
ISEP_INLINE vmask vm_or(vmask a, vmask b) { return _mm256_or_ps(a, b); }
ISEP_INLINE unsigned vm_bits(vmask m) { return (unsigned)_mm256_movemask_ps(m); }
ISEP_INLINE vf vf_select(vmask m, vf if_true, vf if_false) { return _mm256_blendv_ps(if_false, if_true, m); }

/* Shuffles work within halves, so what they give is then put in order. */
ISEP_INLINE vf middle_quarters_swapped(vf a) { return _mm256_castpd_ps(_mm256_permute4x64_pd(_mm256_castps_pd(a), 0xd8)); }
ISEP_INLINE vf vf_zip_low(vf a, vf b) { return _mm256_permute2f128_ps(_mm256_unpacklo_ps(a, b), _mm256_unpackhi_ps(a, b), 0x20); }
ISEP_INLINE vf vf_zip_high(vf a, vf b) { return _mm256_permute2f128_ps(_mm256_unpacklo_ps(a, b), _mm256_unpackhi_ps(a, b), 0x31); }
ISEP_INLINE vf vf_evens(vf a, vf b) { return middle_quarters_swapped(_mm256_shuffle_ps(a, b, 0x88)); }
ISEP_INLINE vf vf_odds(vf a, vf b) { return middle_quarters_swapped(_mm256_shuffle_ps(a, b, 0xdd)); }

ISEP_INLINE float vf_sum(vf a) {
    __m128 half = _mm_add_ps(_mm256_castps256_ps128(a), _mm256_extractf128_ps(a, 1));
    half = _mm_add_ps(half, _mm_movehl_ps(half, half));
    return _mm_cvtss_f32(_mm_add_ss(half, _mm_movehdup_ps(half)));
}

ISEP_INLINE float vf_largest(vf a) {
    __m128 half = _mm_max_ps(_mm256_castps256_ps128(a), _mm256_extractf128_ps(a, 1));
    half = _mm_max_ps(half, _mm_movehl_ps(half, half));
    return _mm_cvtss_f32(_mm_max_ss(half, _mm_movehdup_ps(half)));
}

/* For a positive normal a = mantissa 2^exponent, with the mantissa in [1, 2); and 2^n for whole n in [-126, 127]. */
ISEP_INLINE vf vf_exponent(vf a) {
    return vf_sub(_mm256_cvtepi32_ps(_mm256_srli_epi32(_mm256_castps_si256(a), 23)), vf_set(127.0f));
}

ISEP_INLINE vf vf_mantissa(vf a) {
    return _mm256_or_ps(_mm256_and_ps(a, _mm256_castsi256_ps(_mm256_set1_epi32(0x007fffff))), vf_set(1.0f));
}

ISEP_INLINE vf vf_bits_above_one(vf a) {
    return _mm256_cvtepi32_ps(_mm256_sub_epi32(_mm256_castps_si256(a), _mm256_set1_epi32(0x3f800000)));
}

ISEP_INLINE vf vf_power_of_two(vf n) {
    return _mm256_castsi256_ps(_mm256_slli_epi32(_mm256_cvtps_epi32(vf_add(n, vf_set(127.0f))), 23));
}
