/* Multiplicative updates drive unused values toward zero, through denormals, which can be a hundred times slower. */
#ifndef ISEP_DENORMALS_H
#define ISEP_DENORMALS_H

#include "runtime.h"

#if ISEP_X86
#include <xmmintrin.h>
#define ISEP_FLUSH_BITS 0x8040u /* flush to zero, and denormals are zero */
static inline uint64_t isep_float_mode(void) { return _mm_getcsr(); }
static inline void isep_set_float_mode(uint64_t mode) { _mm_setcsr((unsigned)mode); }
#elif defined(__aarch64__) && defined(__GNUC__)
#define ISEP_FLUSH_BITS (1u << 24)
static inline uint64_t isep_float_mode(void) {
    uint64_t mode;
    __asm__ volatile("mrs %0, fpcr" : "=r"(mode));
    return mode;
}
static inline void isep_set_float_mode(uint64_t mode) { __asm__ volatile("msr fpcr, %0" : : "r"(mode) : "memory"); }
#else
#define ISEP_FLUSH_BITS 0u
static inline uint64_t isep_float_mode(void) { return 0; }
static inline void isep_set_float_mode(uint64_t mode) { (void)mode; }
#endif

/* Flushes denormals on this thread, and returns the mode to put back with isep_set_float_mode. */
static inline uint64_t isep_flush_denormals(void) {
    const uint64_t before = isep_float_mode();
    isep_set_float_mode(before | ISEP_FLUSH_BITS);
    return before;
}

#endif
