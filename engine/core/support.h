/* What every source file of the engine uses: failing, scratch memory and option tables. */
#ifndef WHORL_CORE_SUPPORT_H
#define WHORL_CORE_SUPPORT_H

#include "whorl/core.h"

#define WH_COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define WH_MIN(a, b) ((a) < (b) ? (a) : (b))
#define WH_MAX(a, b) ((a) > (b) ? (a) : (b))
#define WH_CLAMP(x, low, high) WH_MIN(WH_MAX(x, low), high)

/* return WH_FAIL(WH_ERROR_FORMAT, "%s: ...", path); */
#define WH_FAIL(status, ...) (wh_error_set(__VA_ARGS__), (status))

/* Passes a failure up. */
#define WH_TRY(call)               \
    do {                           \
        wh_status tried_ = (call); \
        if (tried_ != WH_OK)       \
            return tried_;         \
    } while (0)

/* ---- Ownership. A WH_OWNED(wh_field) field = NULL; is freed on every way out of its scope, unless
 * *result = WH_RELEASE(field); hands it on. WH_OWNABLE(type) allows that for a type. */

#define WH_OWNABLE(type)                         \
    static inline void type##_cleanup(type **at) \
    {                                            \
        type##_free(*at);                        \
    }
#define WH_OWNED(type) __attribute__((cleanup(type##_cleanup))) type *
#define WH_RELEASE(pointer)                        \
    __extension__({                                \
        __typeof__(pointer) released_ = (pointer); \
        (pointer) = NULL;                          \
        released_;                                 \
    })

WH_OWNABLE(wh_array)

/* As wh_alloc, but not zeroed. */
void *alloc_unfilled(size_t count, size_t size);
size_t memory_limit(void);

/* ---- Arenas hold blocks that are freed together: take several, then check `status` once. */

typedef struct {
    void *newest;
    wh_status status;
} memory_arena;

void *arena_take(memory_arena *arena, size_t count, size_t size);
void arena_free(memory_arena *arena);

#define WH_TAKE(arena, type, count) ((type *)arena_take(arena, count, sizeof(type)))
/* Declares an arena that is freed on every way out of its scope. */
#define WH_SCRATCH(name) __attribute__((cleanup(arena_free))) memory_arena name = {NULL, WH_OK}

/* ---- Lists of items whose number is not known beforehand. */

typedef struct {
    void *items;
    size_t size, count, capacity;
} item_list;

wh_status list_append(item_list *list, const void *item);
void list_free(item_list *list);

/* Declares a list that is freed on every way out of its scope. */
#define WH_LIST(name, type) \
    __attribute__((cleanup(list_free))) item_list name = {.size = sizeof(type)}

/* ---- The size of a threaded loop's team: wh_threads(), less those that would have to wait for a
 * core. It varies from loop to loop, so scratch memory is sized by wh_threads(). */

int loop_threads(void);
int loop_threads_up_to(int most);

/* a * b, or SIZE_MAX, which no allocation grants, on overflow. */
static inline size_t size_product(size_t a, size_t b)
{
    size_t product;
    return __builtin_mul_overflow(a, b, &product) ? SIZE_MAX : product;
}

/* ---- Rows of a wh_option table for the struct `type`. */

#define WH_MEMBER(type, member) #member, offsetof(type, member), sizeof(((type *)0)->member)
#define WH_NUMBER(type, member, initial, min, max, help)                         \
    {                                                                            \
        WH_MEMBER(type, member), WH_OPTION_NUMBER, initial, min, max, NULL, help \
    }
#define WH_INTEGER(type, member, initial, min, max, help)                         \
    {                                                                             \
        WH_MEMBER(type, member), WH_OPTION_INTEGER, initial, min, max, NULL, help \
    }
#define WH_BOOLEAN(type, member, initial, help)                               \
    {                                                                         \
        WH_MEMBER(type, member), WH_OPTION_BOOLEAN, initial, 0, 1, NULL, help \
    }
#define WH_CHOICE(type, member, initial, choices, help)                         \
    {                                                                           \
        WH_MEMBER(type, member), WH_OPTION_CHOICE, initial, 0, 0, choices, help \
    }

/* Defines wh_NAME_schema and wh_NAME_defaults() for the struct wh_NAME_options. */
#define WH_SCHEMA(name, ...)                                                                \
    static const wh_option name##_rows[] = {__VA_ARGS__, {0}};                              \
    const wh_schema wh_##name##_schema = {#name, sizeof(wh_##name##_options), name##_rows}; \
    wh_##name##_options wh_##name##_defaults(void)                                          \
    {                                                                                       \
        wh_##name##_options values;                                                         \
        wh_options_init(&wh_##name##_schema, &values);                                      \
        return values;                                                                      \
    }

/* "3 x 4", for messages: shape_text(shape).text */
typedef struct {
    char text[WH_MAX_RANK * 24];
} shape_words;

shape_words shape_text(wh_shape shape);

/* Reorders `values` so that values[rank] is in its sorted place, and returns it. No NaN. */
double select_rank(double *values, size_t count, size_t rank);

#endif
