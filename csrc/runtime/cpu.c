/* Which SIMD paths this machine runs. */
#include "runtime.h"

#if !ISEP_X86

isep_path isep_best_path(void) { return ISEP_ARM ? ISEP_NEON : ISEP_PORTABLE; }

#elif defined(__GNUC__) && !defined(_MSC_VER)

isep_path isep_best_path(void) {
    __builtin_cpu_init();
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return ISEP_PORTABLE;
    const int wide = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                     __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw");
    return wide ? ISEP_AVX512 : ISEP_AVX2;
}

#else

#include <immintrin.h>
#include <intrin.h>

static int has_all(uint64_t bits, uint64_t wanted) { return (bits & wanted) == wanted; }

isep_path isep_best_path(void) {
    const uint64_t fma_xsave_avx = 1u << 12 | 1u << 27 | 1u << 28, avx2 = 1u << 5;
    const uint64_t avx512_f_dq_bw_vl = 1u << 16 | 1u << 17 | 1u << 30 | 1u << 31;
    const uint64_t saves_ymm = 0x06, saves_zmm = 0xe6; /* the system has to keep the registers across switches */
    int highest[4], basic[4], extended[4];
    __cpuid(highest, 0);
    __cpuid(basic, 1);
    if (highest[0] < 7 || !has_all((unsigned)basic[2], fma_xsave_avx)) return ISEP_PORTABLE;
    __cpuidex(extended, 7, 0);
    const uint64_t saved = _xgetbv(0), features = (unsigned)extended[1];
    if (!has_all(saved, saves_ymm) || !has_all(features, avx2)) return ISEP_PORTABLE;
    return has_all(saved, saves_zmm) && has_all(features, avx512_f_dq_bw_vl) ? ISEP_AVX512 : ISEP_AVX2;
}

#endif
