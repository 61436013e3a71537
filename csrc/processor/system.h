/* The two things that the processor needs of the system. `monotonic_s` is the clock of Python's perf_counter. */
#ifndef ISEP_PROCESSOR_SYSTEM_H
#define ISEP_PROCESSOR_SYSTEM_H

#define PI 3.14159265358979323846

#ifdef _WIN32
#include <windows.h>

static void memory_fence(void) { MemoryBarrier(); }

static double monotonic_s(void) {
    LARGE_INTEGER ticks, frequency;
    QueryPerformanceCounter(&ticks);
    QueryPerformanceFrequency(&frequency);
    return (double)ticks.QuadPart / (double)frequency.QuadPart;
}
#else
#include <time.h>

static void memory_fence(void) { __atomic_thread_fence(__ATOMIC_SEQ_CST); }

static double monotonic_s(void) {
    struct timespec now;
#ifdef __APPLE__
    clock_gettime(CLOCK_UPTIME_RAW, &now);
#else
    clock_gettime(CLOCK_MONOTONIC, &now);
#endif
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}
#endif

#endif
