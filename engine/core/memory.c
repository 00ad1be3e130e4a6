/* Counted, aligned allocation, arenas and lists. */
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/job.h"
#include "core/linux.h"
#include "core/support.h"

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(start, bytes) ((void)0)
#endif

enum { ALIGNMENT = 64 };

/* Stands just before each block. */
typedef struct {
    void *base;
    void *older; /* the next block of its arena */
    size_t bytes;
} block_header;

static atomic_size_t in_use, limit;

static block_header *header_of(void *block)
{
    return (block_header *)block - 1;
}

/* The system overcommits, and kills a process that then touches too much: refuse it here. */
static size_t current_limit(void)
{
    if (limit == 0) {
        const size_t machine =
            size_product((size_t)sysconf(_SC_PHYS_PAGES), (size_t)sysconf(_SC_PAGESIZE));
        const size_t granted = job_memory("");
        limit = WH_MIN(machine, granted);
    }
    return limit;
}

static void *allocate(size_t count, size_t size, bool zeroed)
{
    const size_t bytes = size_product(count, size), slack = sizeof(block_header) + ALIGNMENT;
    const size_t most = WH_MIN(current_limit(), SIZE_MAX / 2), used = in_use;
    const bool fits = bytes <= most && used <= most - bytes;
    char *base = !fits ? NULL : zeroed ? calloc(bytes + slack, 1) : malloc(bytes + slack);
    if (!base) {
        wh_error_set("out of memory: %.4g MB more are needed, with %.4g of %.4g MB in use",
                     (double)count * (double)size / 1e6, (double)used / 1e6, (double)most / 1e6);
        return NULL;
    }
    system_prefer_large_pages(base, bytes);
    const size_t offset = slack - (uintptr_t)(base + slack) % ALIGNMENT;
    *header_of(base + offset) = (block_header){base, NULL, bytes};
    ASAN_POISON_MEMORY_REGION(base + offset + bytes, slack - offset);
    in_use += bytes;
    return base + offset;
}

void *wh_alloc(size_t count, size_t size)
{
    return allocate(count, size, true);
}

void *alloc_unfilled(size_t count, size_t size)
{
    return allocate(count, size, false);
}

void wh_free(void *block)
{
    if (!block)
        return;
    in_use -= header_of(block)->bytes;
    free(header_of(block)->base);
}

size_t wh_memory_in_use(void)
{
    return in_use;
}

size_t memory_limit(void)
{
    return current_limit();
}

void wh_memory_set_limit(size_t bytes)
{
    limit = bytes;
}

void *arena_take(memory_arena *arena, size_t count, size_t size)
{
    void *block = arena->status == WH_OK ? wh_alloc(count, size) : NULL;
    if (!block) {
        arena->status = WH_ERROR_MEMORY;
        return NULL;
    }
    header_of(block)->older = arena->newest;
    arena->newest = block;
    return block;
}

void arena_free(memory_arena *arena)
{
    for (void *block = arena->newest, *older; block; block = older) {
        older = header_of(block)->older;
        wh_free(block);
    }
    *arena = (memory_arena){NULL, WH_OK};
}

wh_status list_append(item_list *list, const void *item)
{
    if (list->count == list->capacity) {
        const size_t capacity = WH_MAX(2 * list->capacity, 64);
        void *items = wh_alloc(capacity, list->size);
        if (!items)
            return WH_ERROR_MEMORY;
        if (list->items)
            memcpy(items, list->items, list->count * list->size);
        wh_free(list->items);
        list->items = items;
        list->capacity = capacity;
    }
    memcpy((char *)list->items + list->count++ * list->size, item, list->size);
    return WH_OK;
}

void list_free(item_list *list)
{
    wh_free(list->items);
    *list = (item_list){.size = list->size};
}
