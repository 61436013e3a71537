/* One pool of sleeping workers for the whole process. The caller of a loop works too, and waits only for workers
 * that really joined, so a busy machine makes a loop no slower than running it alone. */
#include "denormals.h"
#include "runtime.h"
#include "system_threads.h"

typedef struct {
    isep_task run;
    void *context;
    ptrdiff_t n_tasks, next_task;
    int n_threads, n_joined, n_working;
} loop;

typedef struct {
    mutex guard;
    condition has_work, all_left;
    loop *current;
    int n_workers;
} worker_pool;

static worker_pool pool = {MUTEX_INIT, CONDITION_INIT, CONDITION_INIT, NULL, 0};

/* A forked child has none of the workers, and may have inherited the lock while one of them held it. */
static void forget_workers(void) {
    static const worker_pool fresh = {MUTEX_INIT, CONDITION_INIT, CONDITION_INIT, NULL, 0};
    pool = fresh;
}

/* Called with the lock held. */
static void take_tasks(loop *job, int thread) {
    while (job->next_task < job->n_tasks) {
        const ptrdiff_t task = job->next_task++;
        unlock(&pool.guard);
        job->run(job->context, task, thread);
        lock(&pool.guard);
    }
}

static void work_forever(void) {
    isep_flush_denormals();
    lock(&pool.guard);
    for (;;) {
        loop *job = pool.current;
        if (!job || job->n_joined == job->n_threads || job->next_task == job->n_tasks) {
            wait_for(&pool.has_work, &pool.guard);
            continue;
        }
        job->n_working++;
        take_tasks(job, job->n_joined++);
        if (!--job->n_working) wake_one(&pool.all_left);
    }
}

/* Returns 0, having done nothing, while another loop has the workers. */
static int run_on_pool(loop *job) {
    static int fork_is_handled;
    lock(&pool.guard);
    if (pool.current) {
        unlock(&pool.guard);
        return 0;
    }
    if (!fork_is_handled) after_fork_call(forget_workers);
    fork_is_handled = 1;
    while (pool.n_workers < job->n_threads - 1 && start_worker()) pool.n_workers++;
    pool.current = job;
    for (int helper = 1; helper < job->n_threads; helper++) wake_one(&pool.has_work);
    take_tasks(job, 0);
    while (job->n_working) wait_for(&pool.all_left, &pool.guard);
    pool.current = NULL;
    unlock(&pool.guard);
    return 1;
}

static void parallel_for(ptrdiff_t n_tasks, int n_threads, isep_task run, void *context) {
    loop job = {run, context, n_tasks, 0, (int)ISEP_MIN(n_threads, n_tasks), 1, 0};
    const uint64_t mode = isep_flush_denormals();
    if (job.n_threads < 2 || !run_on_pool(&job))
        for (ptrdiff_t task = 0; task < n_tasks; task++) run(context, task, 0);
    isep_set_float_mode(mode);
}

static isep_runtime_state state = {ISEP_PORTABLE, 1, parallel_for};
isep_runtime_state *isep_runtime = &state;
