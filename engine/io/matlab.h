/* The variables of a .mat file. Arrays keep MATLAB's order in memory, so their axes are reversed.
 */
#ifndef WHORL_IO_MATLAB_H
#define WHORL_IO_MATLAB_H

#include "core/support.h"

typedef struct mat_reader mat_reader;
typedef struct matvar_t mat_value; /* lives until its reader moves on */

wh_status mat_open(const char *path, mat_reader **reader);
void mat_close(mat_reader *reader);
/* The next variable, or NULL after the last. */
wh_status mat_next(mat_reader *reader, const char **name, mat_value **value);

/* A cell array is a list, and one struct a record. */
typedef enum { MAT_OTHER, MAT_NUMBERS, MAT_TEXT, MAT_LIST, MAT_RECORD } mat_kind;

mat_kind mat_kind_of(const mat_value *value);
wh_status mat_numbers(const mat_value *value, wh_array **numbers);
const char *mat_text(const mat_value *value, size_t *length);
/* The items of a list or record. Only a record's have names. */
size_t mat_item_count(mat_value *value);
size_t mat_row_count(const mat_value *value);
mat_value *mat_item(mat_value *value, size_t index, const char **name);

typedef struct {
    const char *name, *text;
    const wh_array *values; /* doubles, if there is no text */
} mat_entry;

wh_status mat_write(const char *path, const mat_entry *entries, size_t count);

#endif
