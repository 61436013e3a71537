#include "recycler.h"

#include "runtime.h"
#include "runtime/locks.h"

#define SMALLEST_KEPT ((size_t)128 << 10) /* malloc recycles smaller blocks by itself */
#define LARGEST_KEPT ((size_t)48 << 20)
#define MOST_IDLE 256 /* blocks */

/* It lies just before the memory that is handed out, which starts on a cache line. */
typedef struct {
    void *start;
    size_t capacity;
} header;

#define EXTRA (sizeof(header) + ISEP_ALIGNMENT)

static struct {
    mutex guard;
    header *blocks[MOST_IDLE]; /* the oldest first */
    int count;
    size_t n_bytes, most_bytes;
} idle = {.guard = MUTEX_INIT};

static header *header_of(void *memory) { return (header *)memory - 1; }
static int is_kept(size_t capacity) { return SMALLEST_KEPT <= capacity && capacity <= LARGEST_KEPT; }

/* Kept blocks come straight from the system, and go straight back. In glibc's heaps, one for each thread, the gaps that
 * they left behind came to 300 MB. */
static void *obtain(size_t capacity, int cleared) {
#ifdef MAP_ANONYMOUS
    if (is_kept(capacity)) {
        void *start = mmap(NULL, capacity + EXTRA, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        return start == MAP_FAILED ? NULL : start;
    }
#endif
    return cleared ? calloc(capacity + EXTRA, 1) : malloc(capacity + EXTRA);
}

static void give_back(header *block) {
#ifdef MAP_ANONYMOUS
    if (is_kept(block->capacity)) {
        munmap(block->start, block->capacity + EXTRA);
        return;
    }
#endif
    free(block->start);
}

/* Called with the lock held. */
static header *take_idle(int index) {
    header *block = idle.blocks[index];
    idle.n_bytes -= block->capacity;
    memmove(idle.blocks + index, idle.blocks + index + 1, (size_t)(--idle.count - index) * sizeof block);
    return block;
}

static void trim(void) {
    while (idle.n_bytes > idle.most_bytes || idle.count == MOST_IDLE) give_back(take_idle(0));
}

/* The smallest that is not half as large again, and of those the one that is likeliest to be in cache. */
static void *recycled(size_t n_bytes) {
    if (!is_kept(n_bytes)) return NULL;
    size_t smallest = n_bytes + n_bytes / 2;
    int best = -1;
    lock(&idle.guard);
    for (int index = 0; index < idle.count; index++) {
        const size_t capacity = idle.blocks[index]->capacity;
        if (n_bytes <= capacity && capacity <= smallest) smallest = capacity, best = index;
    }
    header *block = best < 0 ? NULL : take_idle(best);
    unlock(&idle.guard);
    return block ? block + 1 : NULL;
}

static void *fresh(size_t n_bytes, int cleared) {
    if (n_bytes > SIZE_MAX / 2) return NULL;
    const size_t capacity = is_kept(n_bytes) ? n_bytes + n_bytes / 16 : n_bytes; /* spans differ by a few frames */
    char *start = obtain(capacity, cleared);
    if (!start) return NULL;
    char *memory = start + EXTRA - (uintptr_t)(start + EXTRA) % ISEP_ALIGNMENT;
    isep_ask_for_huge_pages(memory, capacity);
    *header_of(memory) = (header){start, capacity};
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
    header *block = header_of(memory);
    if (!is_kept(block->capacity)) {
        give_back(block);
        return;
    }
    lock(&idle.guard);
    idle.blocks[idle.count++] = block;
    idle.n_bytes += block->capacity;
    trim();
    unlock(&idle.guard);
}

static void *resize(void *context, void *memory, size_t n_bytes) {
    void *moved = allocate(context, n_bytes);
    if (moved && memory) {
        memcpy(moved, memory, ISEP_MIN(n_bytes, header_of(memory)->capacity));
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
