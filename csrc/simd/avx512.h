/* The operations of simd.h on AVX-512 (F, DQ, VL and BW). */
#include <immintrin.h>

#define VF_LANES 16
#define VF_REGISTERS 32
typedef __m512 vf;
typedef __mmask16 vmask;

ISEP_INLINE vmask vm_first(ptrdiff_t n) { return (vmask)(n >= VF_LANES ? 0xffffu : (1u << n) - 1); }

ISEP_INLINE vf vf_set(float x) { return _mm512_set1_ps(x); }
ISEP_INLINE vf vf_load(const float *p) { return _mm512_loadu_ps(p); }
ISEP_INLINE void vf_store(float *p, vf a) { _mm512_storeu_ps(p, a); }
ISEP_INLINE vf vf_load_n(const float *p, ptrdiff_t n) { return _mm512_maskz_loadu_ps(vm_first(n), p); }
ISEP_INLINE void vf_store_n(float *p, vf a, ptrdiff_t n) { _mm512_mask_storeu_ps(p, vm_first(n), a); }
ISEP_INLINE vf vf_gather(const float *p, vf index) { return _mm512_i32gather_ps(_mm512_cvttps_epi32(index), p, 4); }

ISEP_INLINE vf vf_add(vf a, vf b) { return _mm512_add_ps(a, b); }
ISEP_INLINE vf vf_sub(vf a, vf b) { return _mm512_sub_ps(a, b); }
ISEP_INLINE vf vf_mul(vf a, vf b) { return _mm512_mul_ps(a, b); }
ISEP_INLINE vf vf_div(vf a, vf b) { return _mm512_div_ps(a, b); }
ISEP_INLINE vf vf_quick_div(vf a, vf b) { return vf_div(a, b); }
ISEP_INLINE vf vf_fma(vf a, vf b, vf c) { return _mm512_fmadd_ps(a, b, c); }
ISEP_INLINE vf vf_fnma(vf a, vf b, vf c) { return _mm512_fnmadd_ps(a, b, c); }
ISEP_INLINE vf vf_min(vf a, vf b) { return _mm512_min_ps(a, b); }
ISEP_INLINE vf vf_max(vf a, vf b) { return _mm512_max_ps(a, b); }
ISEP_INLINE vf vf_sqrt(vf a) { return _mm512_sqrt_ps(a); }
ISEP_INLINE vf vf_abs(vf a) { return _mm512_abs_ps(a); }
ISEP_INLINE vf vf_round(vf a) { return _mm512_roundscale_ps(a, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC); }
ISEP_INLINE vf vf_floor(vf a) { return _mm512_roundscale_ps(a, _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC); }

ISEP_INLINE vmask vf_lt(vf a, vf b) { return _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ); }
ISEP_INLINE vmask vf_le(vf a, vf b) { return _mm512_cmp_ps_mask(a, b, _CMP_LE_OQ); }
ISEP_INLINE vmask vf_eq(vf a, vf b) { return _mm512_cmp_ps_mask(a, b, _CMP_EQ_OQ); }
ISEP_INLINE vmask vm_and(vmask a, vmask b) { return (vmask)(a & b); }
ISEP_INLINE vmask vm_or(vmask a, vmask b) { return (vmask)(a | b); }
ISEP_INLINE unsigned vm_bits(vmask m) { return m; }
ISEP_INLINE vf vf_select(vmask m, vf if_true, vf if_false) { return _mm512_mask_blend_ps(m, if_false, if_true); }

#define PICKED(...) return _mm512_permutex2var_ps(a, _mm512_setr_epi32(__VA_ARGS__), b)
ISEP_INLINE vf vf_zip_low(vf a, vf b) { PICKED(0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23); }
ISEP_INLINE vf vf_zip_high(vf a, vf b) { PICKED(8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31); }
ISEP_INLINE vf vf_evens(vf a, vf b) { PICKED(0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30); }
ISEP_INLINE vf vf_odds(vf a, vf b) { PICKED(1, 3, 5, 7, 9, 11, 13, 15, 17, 19, 21, 23, 25, 27, 29, 31); }
#undef PICKED

ISEP_INLINE float vf_sum(vf a) { return _mm512_reduce_add_ps(a); }
ISEP_INLINE float vf_largest(vf a) { return _mm512_reduce_max_ps(a); }

/* For a positive normal a = mantissa 2^exponent, with the mantissa in [1, 2); and 2^n for whole n in [-126, 127]. */
ISEP_INLINE vf vf_exponent(vf a) { return _mm512_getexp_ps(a); }
ISEP_INLINE vf vf_mantissa(vf a) { return _mm512_getmant_ps(a, _MM_MANT_NORM_1_2, _MM_MANT_SIGN_zero); }
ISEP_INLINE vf vf_power_of_two(vf n) { return _mm512_scalef_ps(vf_set(1.0f), n); }

ISEP_INLINE vf vf_bits_above_one(vf a) {
    return _mm512_cvtepi32_ps(_mm512_sub_epi32(_mm512_castps_si512(a), _mm512_set1_epi32(0x3f800000)));
}
