/* A mutex, on POSIX and on Win32. */
#ifndef ISEP_LOCKS_H
#define ISEP_LOCKS_H

#ifdef _WIN32

#define WIN32_LEAN_AND_MEAN
#include <windows.h>

typedef SRWLOCK mutex;
#define MUTEX_INIT SRWLOCK_INIT

static void lock(mutex *m) { AcquireSRWLockExclusive(m); }
static void unlock(mutex *m) { ReleaseSRWLockExclusive(m); }
static void after_fork_call(void (*in_child)(void)) { (void)in_child; }

#else

#include <pthread.h>

typedef pthread_mutex_t mutex;
#define MUTEX_INIT PTHREAD_MUTEX_INITIALIZER

static void lock(mutex *m) { pthread_mutex_lock(m); }
static void unlock(mutex *m) { pthread_mutex_unlock(m); }
static void after_fork_call(void (*in_child)(void)) { pthread_atfork(NULL, NULL, in_child); }

#endif
#endif
