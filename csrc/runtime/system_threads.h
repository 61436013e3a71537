/* The few thread primitives that the pool needs, on POSIX and on Win32. */
#ifndef ISEP_SYSTEM_THREADS_H
#define ISEP_SYSTEM_THREADS_H

#include "locks.h"

static void work_forever(void);

#ifdef _WIN32

#include <process.h>

typedef CONDITION_VARIABLE condition;
#define CONDITION_INIT CONDITION_VARIABLE_INIT

static void wait_for(condition *c, mutex *m) { SleepConditionVariableSRW(c, m, INFINITE, 0); }
static void wake_one(condition *c) { WakeConditionVariable(c); }

static unsigned __stdcall worker_main(void *unused) {
    (void)unused;
    work_forever();
    return 0;
}

static int start_worker(void) {
    const uintptr_t handle = _beginthreadex(NULL, 0, worker_main, NULL, 0, NULL);
    return handle && CloseHandle((HANDLE)handle);
}

#else

#include <signal.h>

typedef pthread_cond_t condition;
#define CONDITION_INIT PTHREAD_COND_INITIALIZER

static void wait_for(condition *c, mutex *m) { pthread_cond_wait(c, m); }
static void wake_one(condition *c) { pthread_cond_signal(c); }

static void *worker_main(void *unused) {
    work_forever();
    return unused;
}

/* Workers block signals, so that Ctrl-C always reaches a thread that can act on it. */
static int start_worker(void) {
    pthread_t thread;
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    const int failed = pthread_create(&thread, NULL, worker_main, NULL);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return !failed && !pthread_detach(thread);
}

#endif
#endif
