/* The operations of simd.h for 64-bit Arm. */
#include <arm_neon.h>

#define VF_LANES 4
#define VF_REGISTERS 32

typedef float32x4_t vf;
typedef uint32x4_t vmask;

ISEP_INLINE vf vf_set(float x) { return vdupq_n_f32(x); }
ISEP_INLINE vf vf_load(const float *p) { return vld1q_f32(p); }
ISEP_INLINE void vf_store(float *p, vf a) { vst1q_f32(p, a); }

ISEP_INLINE vf vf_load_n(const float *p, ptrdiff_t n) {
    if (n >= VF_LANES) return vf_load(p);
    vf a = vf_set(0.0f);
    if (n > 0) a = vld1q_lane_f32(p, a, 0);
    if (n > 1) a = vld1q_lane_f32(p + 1, a, 1);
    if (n > 2) a = vld1q_lane_f32(p + 2, a, 2);
    return a;
}

ISEP_INLINE void vf_store_n(float *p, vf a, ptrdiff_t n) {
    if (n >= VF_LANES) {
        vf_store(p, a);
        return;
    }
    if (n > 0) vst1q_lane_f32(p, a, 0);
    if (n > 1) vst1q_lane_f32(p + 1, a, 1);
    if (n > 2) vst1q_lane_f32(p + 2, a, 2);
}

ISEP_INLINE vf vf_gather(const float *p, vf index) {
    const int32x4_t at = vcvtq_s32_f32(index);
    vf a = vld1q_dup_f32(p + vgetq_lane_s32(at, 0));
    a = vld1q_lane_f32(p + vgetq_lane_s32(at, 1), a, 1);
    a = vld1q_lane_f32(p + vgetq_lane_s32(at, 2), a, 2);
    return vld1q_lane_f32(p + vgetq_lane_s32(at, 3), a, 3);
}

ISEP_INLINE vf vf_add(vf a, vf b) { return vaddq_f32(a, b); }
ISEP_INLINE vf vf_sub(vf a, vf b) { return vsubq_f32(a, b); }
ISEP_INLINE vf vf_mul(vf a, vf b) { return vmulq_f32(a, b); }
ISEP_INLINE vf vf_div(vf a, vf b) { return vdivq_f32(a, b); }
ISEP_INLINE vf vf_quick_div(vf a, vf b) { return vdivq_f32(a, b); } /* the estimate has 8 bits, and would need two steps */
ISEP_INLINE vf vf_fma(vf a, vf b, vf c) { return vfmaq_f32(c, a, b); }
ISEP_INLINE vf vf_fnma(vf a, vf b, vf c) { return vfmsq_f32(c, a, b); }
ISEP_INLINE vf vf_sqrt(vf a) { return vsqrtq_f32(a); }
ISEP_INLINE vf vf_abs(vf a) { return vabsq_f32(a); }
ISEP_INLINE vf vf_round(vf a) { return vrndnq_f32(a); }
ISEP_INLINE vf vf_floor(vf a) { return vrndmq_f32(a); }

ISEP_INLINE vmask vf_lt(vf a, vf b) { return vcltq_f32(a, b); }
ISEP_INLINE vmask vf_le(vf a, vf b) { return vcleq_f32(a, b); }
ISEP_INLINE vmask vf_eq(vf a, vf b) { return vceqq_f32(a, b); }
ISEP_INLINE vmask vm_and(vmask a, vmask b) { return vandq_u32(a, b); }
ISEP_INLINE vmask vm_or(vmask a, vmask b) { return vorrq_u32(a, b); }
ISEP_INLINE vf vf_select(vmask m, vf a, vf b) { return vbslq_f32(m, a, b); }

ISEP_INLINE unsigned vm_bits(vmask m) {
    static const uint32_t bits[VF_LANES] = {1, 2, 4, 8};
    return vaddvq_u32(vandq_u32(m, vld1q_u32(bits)));
}

/* Neither of Arm's two kinds gives the second argument whichever is a NaN. */
ISEP_INLINE vf vf_min(vf a, vf b) { return vf_select(vf_lt(a, b), a, b); }
ISEP_INLINE vf vf_max(vf a, vf b) { return vf_select(vf_lt(b, a), a, b); }

ISEP_INLINE vf vf_zip_low(vf a, vf b) { return vzip1q_f32(a, b); }
ISEP_INLINE vf vf_zip_high(vf a, vf b) { return vzip2q_f32(a, b); }
ISEP_INLINE vf vf_evens(vf a, vf b) { return vuzp1q_f32(a, b); }
ISEP_INLINE vf vf_odds(vf a, vf b) { return vuzp2q_f32(a, b); }
ISEP_INLINE float vf_sum(vf a) { return vaddvq_f32(a); }
ISEP_INLINE float vf_largest(vf a) { return vmaxnmvq_f32(a); }

ISEP_INLINE vf vf_exponent(vf a) {
    return vcvtq_f32_s32(vsubq_s32(vshrq_n_s32(vreinterpretq_s32_f32(a), 23), vdupq_n_s32(127)));
}

ISEP_INLINE vf vf_mantissa(vf a) { return vbslq_f32(vdupq_n_u32(0x007fffff), a, vf_set(1.0f)); }

ISEP_INLINE vf vf_bits_above_one(vf a) {
    return vcvtq_f32_s32(vsubq_s32(vreinterpretq_s32_f32(a), vdupq_n_s32(0x3f800000)));
}

ISEP_INLINE vf vf_power_of_two(vf n) {
    return vreinterpretq_f32_s32(vshlq_n_s32(vaddq_s32(vcvtq_s32_f32(n), vdupq_n_s32(127)), 23));
}
