/* The operations of simd.h without intrinsics. GCC and Clang turn their generic vectors into NEON or SSE2; other
 * compilers get loops over four lanes, as any compiler does with ISEP_PLAIN_LANES. */
#include <math.h>

#define VF_LANES 4
#if ISEP_ARM
#define VF_REGISTERS 32
#else
#define VF_REGISTERS 16
#endif

/* The body of a function that returns `value` for each lane i. */
#define VF_EACH(type, value)                                   \
    type result = {0};                                         \
    for (int i = 0; i < VF_LANES; i++) LANE(result) = (value); \
    return result

#if defined(__GNUC__) && !defined(ISEP_PLAIN_LANES)

typedef float vf __attribute__((vector_size(16)));
typedef int32_t vmask __attribute__((vector_size(16)));
#define LANE(a) (a)[i]
#ifdef __clang__
#define PICKED __builtin_shufflevector
#else
#define PICKED(a, b, ...) __builtin_shuffle(a, b, (vmask){__VA_ARGS__})
#endif

ISEP_INLINE vf vf_add(vf a, vf b) { return a + b; }
ISEP_INLINE vf vf_sub(vf a, vf b) { return a - b; }
ISEP_INLINE vf vf_mul(vf a, vf b) { return a * b; }
ISEP_INLINE vf vf_div(vf a, vf b) { return a / b; }
ISEP_INLINE vf vf_fma(vf a, vf b, vf c) { return a * b + c; }
ISEP_INLINE vf vf_fnma(vf a, vf b, vf c) { return c - a * b; }
ISEP_INLINE vf vf_set(float x) { return (vf){x, x, x, x}; }
ISEP_INLINE vmask vf_lt(vf a, vf b) { return a < b; }
ISEP_INLINE vmask vf_le(vf a, vf b) { return a <= b; }
ISEP_INLINE vmask vf_eq(vf a, vf b) { return a == b; }
ISEP_INLINE vmask vm_and(vmask a, vmask b) { return a & b; }
ISEP_INLINE vmask vm_or(vmask a, vmask b) { return a | b; }
ISEP_INLINE vf vf_select(vmask m, vf a, vf b) { return (vf)((m & (vmask)a) | (~m & (vmask)b)); }
ISEP_INLINE vf vf_abs(vf a) { return (vf)((vmask)a & 0x7fffffff); }

/* For a positive normal a = mantissa 2^exponent, with the mantissa in [1, 2); and 2^n for whole n in [-126, 127]. */
ISEP_INLINE vf vf_exponent(vf a) { return __builtin_convertvector(((vmask)a >> 23) - 127, vf); }
ISEP_INLINE vf vf_mantissa(vf a) { return (vf)(((vmask)a & 0x007fffff) | 0x3f800000); }
ISEP_INLINE vf vf_bits_above_one(vf a) { return __builtin_convertvector((vmask)a - 0x3f800000, vf); }
ISEP_INLINE vf vf_power_of_two(vf n) { return (vf)((__builtin_convertvector(n, vmask) + 127) << 23); }

#else

typedef struct { float lanes[VF_LANES]; } vf;
typedef struct { int32_t lanes[VF_LANES]; } vmask;
typedef union { float real; uint32_t bits; } vf_pun;
#define LANE(a) (a).lanes[i]
#define PICKED(a, b, w, x, y, z) (vf){{a.lanes[w], (x < 4 ? a : b).lanes[x % 4], (y < 4 ? a : b).lanes[y % 4], b.lanes[z % 4]}}

ISEP_INLINE vf vf_add(vf a, vf b) { VF_EACH(vf, LANE(a) + LANE(b)); }
ISEP_INLINE vf vf_sub(vf a, vf b) { VF_EACH(vf, LANE(a) - LANE(b)); }
ISEP_INLINE vf vf_mul(vf a, vf b) { VF_EACH(vf, LANE(a) * LANE(b)); }
ISEP_INLINE vf vf_div(vf a, vf b) { VF_EACH(vf, LANE(a) / LANE(b)); }
ISEP_INLINE vf vf_fma(vf a, vf b, vf c) { VF_EACH(vf, LANE(a) * LANE(b) + LANE(c)); }
ISEP_INLINE vf vf_fnma(vf a, vf b, vf c) { VF_EACH(vf, LANE(c) - LANE(a) * LANE(b)); }
ISEP_INLINE vf vf_set(float x) { VF_EACH(vf, x); }
ISEP_INLINE vmask vf_lt(vf a, vf b) { VF_EACH(vmask, -(LANE(a) < LANE(b))); }
ISEP_INLINE vmask vf_le(vf a, vf b) { VF_EACH(vmask, -(LANE(a) <= LANE(b))); }
ISEP_INLINE vmask vf_eq(vf a, vf b) { VF_EACH(vmask, -(LANE(a) == LANE(b))); }
ISEP_INLINE vmask vm_and(vmask a, vmask b) { VF_EACH(vmask, LANE(a) & LANE(b)); }
ISEP_INLINE vmask vm_or(vmask a, vmask b) { VF_EACH(vmask, LANE(a) | LANE(b)); }
ISEP_INLINE vf vf_select(vmask m, vf a, vf b) { VF_EACH(vf, LANE(m) ? LANE(a) : LANE(b)); }
ISEP_INLINE vf vf_abs(vf a) { VF_EACH(vf, fabsf(LANE(a))); }

ISEP_INLINE uint32_t float_to_bits(float real) { return ((vf_pun){.real = real}).bits; }
ISEP_INLINE float bits_to_float(uint32_t bits) { return ((vf_pun){.bits = bits}).real; }
ISEP_INLINE vf vf_exponent(vf a) { VF_EACH(vf, (float)(float_to_bits(LANE(a)) >> 23) - 127.0f); }
ISEP_INLINE vf vf_mantissa(vf a) { VF_EACH(vf, bits_to_float((float_to_bits(LANE(a)) & 0x007fffff) | 0x3f800000)); }
ISEP_INLINE vf vf_bits_above_one(vf a) { VF_EACH(vf, (float)(int32_t)(float_to_bits(LANE(a)) - 0x3f800000)); }
ISEP_INLINE vf vf_power_of_two(vf n) { VF_EACH(vf, bits_to_float((uint32_t)(LANE(n) + 127.0f) << 23)); }

#endif

ISEP_INLINE vf vf_load(const float *p) {
    vf a;
    memcpy(&a, p, sizeof a);
    return a;
}

ISEP_INLINE void vf_store(float *p, vf a) { memcpy(p, &a, sizeof a); }

ISEP_INLINE vf vf_load_n(const float *p, ptrdiff_t n) {
    if (n >= VF_LANES) return vf_load(p);
    VF_EACH(vf, i < n ? p[i] : 0.0f);
}

ISEP_INLINE void vf_store_n(float *p, vf a, ptrdiff_t n) {
    if (n >= VF_LANES)
        vf_store(p, a);
    else
        for (int i = 0; i < n; i++) p[i] = LANE(a);
}

ISEP_INLINE vf vf_gather(const float *p, vf index) { VF_EACH(vf, p[(int32_t)LANE(index)]); }
ISEP_INLINE vf vf_zip_low(vf a, vf b) { return PICKED(a, b, 0, 4, 1, 5); }
ISEP_INLINE vf vf_zip_high(vf a, vf b) { return PICKED(a, b, 2, 6, 3, 7); }
ISEP_INLINE vf vf_evens(vf a, vf b) { return PICKED(a, b, 0, 2, 4, 6); }
ISEP_INLINE vf vf_odds(vf a, vf b) { return PICKED(a, b, 1, 3, 5, 7); }
ISEP_INLINE vf vf_quick_div(vf a, vf b) { return vf_div(a, b); }
ISEP_INLINE vf vf_min(vf a, vf b) { return vf_select(vf_lt(a, b), a, b); }
ISEP_INLINE vf vf_max(vf a, vf b) { return vf_select(vf_lt(b, a), a, b); }
ISEP_INLINE vf vf_sqrt(vf a) { VF_EACH(vf, sqrtf(LANE(a))); }

/* From 2^23 up every float is whole, so adding that much rounds; SSE2 has no instruction for it. */
ISEP_INLINE vf vf_round(vf a) {
    const vf whole = vf_set(8388608.0f), shift = vf_select(vf_lt(a, vf_set(0.0f)), vf_set(-8388608.0f), whole);
    return vf_select(vf_lt(vf_abs(a), whole), vf_sub(vf_add(a, shift), shift), a);
}

ISEP_INLINE vf vf_floor(vf a) {
    const vf nearest = vf_round(a);
    return vf_select(vf_lt(a, nearest), vf_sub(nearest, vf_set(1.0f)), nearest);
}

ISEP_INLINE unsigned vm_bits(vmask m) {
    unsigned bits = 0;
    for (int i = 0; i < VF_LANES; i++) bits |= (unsigned)LANE(m) & 1u << i;
    return bits;
}

ISEP_INLINE float vf_sum(vf a) {
    float x[VF_LANES];
    vf_store(x, a);
    return (x[0] + x[2]) + (x[1] + x[3]);
}

ISEP_INLINE float vf_largest(vf a) {
    float x[VF_LANES];
    vf_store(x, a);
    return ISEP_MAX(ISEP_MAX(x[0], x[2]), ISEP_MAX(x[1], x[3]));
}

#undef LANE
#undef PICKED
#undef VF_EACH
