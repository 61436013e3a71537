/* What all kernels share: the choice of SIMD path, the threads, and aligned memory. */
#ifndef ISEP_RUNTIME_H
#define ISEP_RUNTIME_H

#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#ifdef _WIN32
#include <malloc.h>
#elif defined(__linux__)
#include <sys/mman.h>
#endif

#if defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#define ISEP_X86 1
#else
#define ISEP_X86 0
#endif

#if defined(__aarch64__) || defined(_M_ARM64)
#define ISEP_ARM 1
#else
#define ISEP_ARM 0
#endif

#define ISEP_MAX_THREADS 64
#define ISEP_ALIGNMENT 64 /* bytes: a cache line, and the widest vector */
#define ISEP_MIN(a, b) ((a) < (b) ? (a) : (b))
#define ISEP_MAX(a, b) ((a) > (b) ? (a) : (b))
#define ISEP_CEIL_DIV(n, step) (((n) + (step)-1) / (step))
#define ISEP_ROUND_UP(n, step) (ISEP_CEIL_DIV(n, step) * (step))

typedef enum { ISEP_PORTABLE, ISEP_AVX2, ISEP_AVX512, ISEP_NEON = 1 } isep_path;

/* One piece of a parallel loop. No two tasks of a loop run at once with the same `thread`, so it can index scratch. */
typedef void (*isep_task)(void *context, ptrdiff_t task, int thread);

typedef struct {
    int path, n_threads;
    void (*parallel_for)(ptrdiff_t n_tasks, int n_threads, isep_task run, void *context);
} isep_runtime_state;

/* runtime.c owns the one state of the process; runtime.pxi points every other extension module at it. */
extern isep_runtime_state *isep_runtime;

/* The best path that this processor and system run. They also run all below it. */
isep_path isep_best_path(void);

/* Lets sound and MIDI go before the calling thread, and those that it starts. */
void isep_give_way(void);

/* Read it once a call, size the scratch by it and pass it to isep_parallel_for: it may change meanwhile. */
static inline int isep_n_threads(void) { return isep_runtime->n_threads; }

/* Runs tasks 0 to n_tasks - 1 with denormals flushed, on threads 0 to n_threads - 1 at most, and waits for them.
 * While another loop has the workers, the caller does all its tasks itself. */
static inline void isep_parallel_for(ptrdiff_t n_tasks, int n_threads, isep_task run, void *context) {
    isep_runtime->parallel_for(n_tasks, n_threads, run, context);
}

#define ISEP_HUGE_PAGE ((size_t)2 << 20)

/* Large blocks then take far fewer page faults, as NumPy's do. */
static inline void isep_ask_for_huge_pages(void *memory, size_t n_bytes) {
#ifdef MADV_HUGEPAGE
    const size_t lead = (ISEP_HUGE_PAGE - (uintptr_t)memory % ISEP_HUGE_PAGE) % ISEP_HUGE_PAGE;
    if (n_bytes >= 2 * ISEP_HUGE_PAGE) madvise((char *)memory + lead, n_bytes - lead, MADV_HUGEPAGE);
#else
    (void)memory, (void)n_bytes;
#endif
}

/* Aligned and not cleared; NULL when memory is short. */
static inline void *isep_alloc(size_t n_bytes) {
#ifdef _WIN32
    return _aligned_malloc(ISEP_MAX(n_bytes, 1), ISEP_ALIGNMENT);
#else
    void *memory;
    if (posix_memalign(&memory, n_bytes >= 2 * ISEP_HUGE_PAGE ? ISEP_HUGE_PAGE : ISEP_ALIGNMENT, ISEP_MAX(n_bytes, 1))) return NULL;
    isep_ask_for_huge_pages(memory, n_bytes);
    return memory;
#endif
}

static inline void *isep_alloc_zeros(size_t n_bytes) {
    void *memory = isep_alloc(n_bytes);
    return memory ? memset(memory, 0, n_bytes) : NULL;
}

static inline void isep_free(void *memory) {
#ifdef _WIN32
    _aligned_free(memory);
#else
    free(memory);
#endif
}

/* The dispatcher. A kernel's header declares a function for all paths, its source defines ISEP_KERNEL(name), and
 * callers write ISEP_DISPATCH(name)(arguments). */
#define ISEP_DECLARE(result, name, parameters) \
    result name##_portable parameters;         \
    result name##_neon parameters;             \
    result name##_avx2 parameters;             \
    result name##_avx512 parameters

#if ISEP_X86
#define ISEP_DISPATCH(name) \
    (isep_runtime->path == ISEP_AVX512 ? name##_avx512 : isep_runtime->path == ISEP_AVX2 ? name##_avx2 : name##_portable)
#elif ISEP_ARM
#define ISEP_DISPATCH(name) (isep_runtime->path == ISEP_NEON ? name##_neon : name##_portable)
#else
#define ISEP_DISPATCH(name) name##_portable
#endif

#if ISEP_BUILD_PATH == 2
#define ISEP_KERNEL(name) name##_avx512
#elif ISEP_BUILD_PATH == 1 && ISEP_ARM
#define ISEP_KERNEL(name) name##_neon
#elif ISEP_BUILD_PATH == 1
#define ISEP_KERNEL(name) name##_avx2
#else
#define ISEP_KERNEL(name) name##_portable
#endif

#endif
