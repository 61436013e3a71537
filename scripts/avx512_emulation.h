/* Lets an AVX2 machine run the AVX-512 path: check_kernels.py puts this before every C file.
 * SIMDe emulates the intrinsics, but for those that it lacks, or with which it touches memory outside the mask. */
#define __builtin_cpu_supports(feature) 1

#if ISEP_BUILD_PATH == 2
#define SIMDE_ENABLE_NATIVE_ALIASES
#include <math.h>
#include <simde/x86/avx512.h>

typedef union {
    simde__m512 vector;
    float lanes[16];
} emulated;

#define EACH_LANE(input, statement)           \
    emulated a = {input};                     \
    for (int i = 0; i < 16; i++) statement;

static inline simde__m512 emulated_load(unsigned mask, const float *from) {
    EACH_LANE(simde_mm512_setzero_ps(), if (mask >> i & 1) a.lanes[i] = from[i])
    return a.vector;
}

static inline void emulated_store(float *to, unsigned mask, simde__m512 x) {
    EACH_LANE(x, if (mask >> i & 1) to[i] = a.lanes[i])
}

static inline simde__m512 emulated_exponent(simde__m512 x) {
    EACH_LANE(x, a.lanes[i] = logbf(a.lanes[i]))
    return a.vector;
}

static inline simde__m512 emulated_mantissa(simde__m512 x) {
    int exponent;
    EACH_LANE(x, a.lanes[i] = a.lanes[i] == 0 ? 1.0f : 2 * frexpf(fabsf(a.lanes[i]), &exponent))
    return a.vector;
}

static inline float emulated_sum(simde__m512 x) {
    float sum = 0;
    EACH_LANE(x, sum += a.lanes[i])
    return sum;
}

#undef EACH_LANE
#undef _mm512_maskz_loadu_ps
#undef _mm512_mask_storeu_ps
#undef _mm512_getexp_ps
#undef _mm512_getmant_ps
#undef _mm512_reduce_add_ps
#undef _mm512_roundscale_ps
#define _mm512_roundscale_ps(x, mode) simde_mm512_roundscale_ps(x, (mode)) /* its macro lacks these brackets */
#define _mm512_maskz_loadu_ps emulated_load
#define _mm512_mask_storeu_ps emulated_store
#define _mm512_getexp_ps emulated_exponent
#define _mm512_getmant_ps(x, interval, sign) emulated_mantissa(x)
#define _mm512_reduce_add_ps emulated_sum
#endif
