#include "recycler.h"

#include "runtime.h"
#include "runtime/locks.h"

#ifndef _WIN32
#include <sys/mman.h>
#endif

#define SMALLEST_KEPT ((size_t)128 << 10) /* malloc recycles smaller blocks by itself */
#define LARGEST_KEPT ((size_t)48 << 20)
#define PAGE ((size_t)64 << 10) /* a multiple of every system's */
#define LEAST_MAPPED ((size_t)16 << 20)
#define MOST_IDLE 512 /* ranges */
#define N_COLOURS 32  /* cache lines by which arrays are staggered, lest they compete for the same sets */

/* Whole pages. */
typedef struct {
    char *start;
    size_t size;
} range;

/* It lies just before the memory that is handed out, which starts on a cache line. `pages.size` is 0 for malloc's. */
typedef struct {
    range pages;
    size_t n_bytes;
} header;

/* One heap for all threads. In glibc's, one for each thread, the gaps between arrays came to 300 MB. */
static struct {
    mutex guard;
    range ranges[MOST_IDLE]; /* the oldest first; no two touch */
    int count;
    unsigned colour;
    size_t n_bytes, most_bytes;
} idle = {.guard = MUTEX_INIT};

static header *header_of(void *memory) { return (header *)memory - 1; }

#ifdef MAP_ANONYMOUS

static range mapped(size_t size) {
    void *start = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (start == MAP_FAILED) return (range){NULL, 0};
    isep_ask_for_huge_pages(start, size);
    return (range){start, size};
}

static void unmap(range pages) { munmap(pages.start, pages.size); }

#else /* where a part of a mapping cannot be given back, malloc does it all */

static range mapped(size_t size) { return (void)size, (range){NULL, 0}; }
static void unmap(range pages) { (void)pages; }

#endif

/* This and the next three are called with the lock held. */
static range take_idle(int index) {
    const range pages = idle.ranges[index];
    idle.n_bytes -= pages.size;
    memmove(idle.ranges + index, idle.ranges + index + 1, (size_t)(--idle.count - index) * sizeof pages);
    return pages;
}

static void trim(void) {
    if (idle.count == MOST_IDLE) unmap(take_idle(0));
    while (idle.n_bytes > idle.most_bytes) {
        range *oldest = idle.ranges;
        const size_t excess = ISEP_ROUND_UP(idle.n_bytes - idle.most_bytes, PAGE);
        if (excess >= oldest->size) {
            unmap(take_idle(0));
        } else {
            oldest->size -= excess, idle.n_bytes -= excess;
            unmap((range){oldest->start + oldest->size, excess});
        }
    }
}

static void add_idle(range pages) {
    for (int index = idle.count - 1; index >= 0; index--) {
        const range other = idle.ranges[index];
        if (other.start + other.size == pages.start || pages.start + pages.size == other.start)
            pages = (range){ISEP_MIN(pages.start, other.start), pages.size + take_idle(index).size};
    }
    idle.ranges[idle.count++] = pages;
    idle.n_bytes += pages.size;
    trim();
}

/* From the smallest range that is large enough, and of those the one that is likeliest to be in cache. */
static range take_pages(size_t size) {
    int best = -1;
    for (int index = 0; index < idle.count; index++)
        if (size <= idle.ranges[index].size && (best < 0 || idle.ranges[index].size <= idle.ranges[best].size)) best = index;
    const range whole = best < 0 ? mapped(ISEP_ROUND_UP(ISEP_MAX(size, LEAST_MAPPED), (size_t)2 << 20)) : take_idle(best);
    if (whole.size > size) add_idle((range){whole.start + size, whole.size - size});
    return (range){whole.start, ISEP_MIN(size, whole.size)};
}

static void *recycled(size_t n_bytes) {
    if (n_bytes < SMALLEST_KEPT || n_bytes > LARGEST_KEPT) return NULL;
    lock(&idle.guard);
    const size_t lead = ISEP_ALIGNMENT * (1 + (idle.colour += 11) % N_COLOURS);
    const range pages = take_pages(ISEP_ROUND_UP(n_bytes + ISEP_ALIGNMENT * N_COLOURS, PAGE));
    unlock(&idle.guard);
    if (!pages.start) return NULL;
    *header_of(pages.start + lead) = (header){pages, n_bytes};
    return pages.start + lead;
}

static void *fresh(size_t n_bytes, int cleared) {
    const size_t extra = sizeof(header) + ISEP_ALIGNMENT;
    if (n_bytes > SIZE_MAX / 2) return NULL;
    char *start = cleared ? calloc(n_bytes + extra, 1) : malloc(n_bytes + extra);
    if (!start) return NULL;
    char *memory = start + extra - (uintptr_t)(start + extra) % ISEP_ALIGNMENT;
    isep_ask_for_huge_pages(memory, n_bytes);
    *header_of(memory) = (header){{start, 0}, n_bytes};
    return memory;
}

static void *allocate(void *context, size_t n_bytes) {
    void *memory = recycled(n_bytes);
    (void)context;
    return memory ? memory : fresh(n_bytes, 0);
}

static void *allocate_zeros(void *context, size_t count, size_t item_size) {
    (void)context;
    if (item_size && count > SIZE_MAX / item_size) return NULL;
    void *memory = recycled(count * item_size);
    return memory ? memset(memory, 0, count * item_size) : fresh(count * item_size, 1);
}

static void release(void *context, void *memory, size_t n_bytes) {
    (void)context, (void)n_bytes;
    if (!memory) return;
    const range pages = header_of(memory)->pages;
    if (!pages.size) {
        free(pages.start);
        return;
    }
    lock(&idle.guard);
    add_idle(pages);
    unlock(&idle.guard);
}

static void *resize(void *context, void *memory, size_t n_bytes) {
    void *moved = allocate(context, n_bytes);
    if (moved && memory) {
        memcpy(moved, memory, ISEP_MIN(n_bytes, header_of(memory)->n_bytes));
        release(context, memory, 0);
    }
    return moved;
}

/* A forked child may have inherited the lock while another thread held it. */
static void forget_blocks(void) {
    static const mutex unheld = MUTEX_INIT;
    idle.guard = unheld;
    idle.count = 0;
    idle.n_bytes = 0;
}

void isep_limit_idle_memory(size_t n_bytes) {
    static int fork_is_handled;
    lock(&idle.guard);
    if (!fork_is_handled) after_fork_call(forget_blocks);
    fork_is_handled = 1;
    idle.most_bytes = n_bytes;
    trim();
    unlock(&idle.guard);
}

size_t isep_idle_memory(void) {
    lock(&idle.guard);
    const size_t n_bytes = idle.n_bytes;
    unlock(&idle.guard);
    return n_bytes;
}

isep_allocator isep_recycler = {"isep", 1, NULL, allocate, allocate_zeros, resize, release};
