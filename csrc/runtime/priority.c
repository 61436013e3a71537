/* How a thread that works in the background makes way for sound. */
#if defined(__linux__)
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
#include <errno.h>
#include <sched.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>
#endif

#include "runtime.h"

#if defined(__linux__)

#define NICENESS 8
#define SLICE_NS 100000000 /* the longest there is */

/* A batch thread never takes a core from another on waking. From Linux 6.12, any thread with a shorter slice takes the
 * core from it at once. Unlike an idle thread, it cannot starve while it holds a lock. */
void isep_give_way(void) {
    errno = 0;
    const int present = getpriority(PRIO_PROCESS, 0); /* on Linux, the calling thread's */
    if (errno) return;
    const int niceness = ISEP_MIN(present + NICENESS, 19);
    struct {
        uint32_t size, policy;
        uint64_t flags;
        int32_t niceness;
        uint32_t priority;
        uint64_t slice_ns, deadline_ns, period_ns;
    } asked = {sizeof asked, SCHED_BATCH, 0, niceness, 0, SLICE_NS, 0, 0};
    if (syscall(SYS_sched_setattr, 0, &asked, 0)) setpriority(PRIO_PROCESS, 0, niceness);
}

#else

/* Other systems raise their audio threads by themselves. */
void isep_give_way(void) {}

#endif
