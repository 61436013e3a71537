/* An allocator for NumPy that hands freed blocks out again. The system clears every fresh page, and with a method's
 * many short-lived arrays that took a fifth of its time. */
#ifndef ISEP_RECYCLER_H
#define ISEP_RECYCLER_H

#include <stddef.h>
#include <stdint.h>

/* PyDataMem_Handler of NumPy's enhancement proposal 49. */
typedef struct {
    char name[127];
    uint8_t version;
    void *context;
    void *(*allocate)(void *context, size_t n_bytes);
    void *(*allocate_zeros)(void *context, size_t count, size_t item_size);
    void *(*resize)(void *context, void *memory, size_t n_bytes);
    void (*release)(void *context, void *memory, size_t n_bytes);
} isep_allocator;

extern isep_allocator isep_recycler;

/* Frees idle blocks, the oldest first, down to so many bytes, and keeps no more from then on. */
void isep_limit_idle_memory(size_t n_bytes);

size_t isep_idle_memory(void);

#endif
