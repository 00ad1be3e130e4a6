/* The layer under every text format: decoding, cells and numbers. No locale changes it. */
#ifndef WHORL_IO_TEXT_H
#define WHORL_IO_TEXT_H

#include "field/support.h"
#include "whorl/io.h"

typedef struct {
    const char *start, *end;
} text_span;

/* A file as UTF-8 without a byte-order mark. Every line ends in LF, perhaps after a CR, and a NUL
 * follows the last. */
wh_status text_load(const char *path, memory_arena *memory, text_span *text);

/* Reads a number with the given decimal mark, and gives its end, or NULL if none starts here. */
const char *number_parse(const char *at, char mark, double *value);
/* NaN, infinity, true, false and spreadsheets' words for a missing value. */
bool number_word(text_span word, double *value);
/* The length of the spreadsheet error at `at`, such as #N/A or #DIV/0!, or 0. It is no comment. */
size_t spreadsheet_error(const char *at);

enum { NUMBER_SIZE = 32 };
/* Writes digits that read back as the same number, and gives their count. */
size_t number_format(double value, char *digits);

static inline bool text_is_blank(char c)
{
    return c == ' ' || c == '\t' || c == '\r';
}

/* Whether a spreadsheet would take this cell, less any leading apostrophes, for a formula. CSV
 * files get one more apostrophe before such a name. */
static inline bool text_is_formula(const char *cell)
{
    while (*cell == '\'')
        cell++;
    return *cell == '=' || *cell == '+' || *cell == '-' || *cell == '@' || *cell == '\t';
}

/* Takes the cell at *at, without quotes and padding. A separator of ' ' is any run of blanks.
 * Gives whether the line has another cell; if not, *at is left on the line's LF. */
bool cell_next(const char **at, char separator, text_span *cell);

typedef enum { CELL_EMPTY, CELL_NUMBER, CELL_TEXT } cell_kind;

/* A `*mark` of 0 allows both decimal marks, and becomes the first that is met. */
cell_kind cell_value(text_span cell, char *mark, double *value);

typedef struct {
    char name[WH_NAME_SIZE], unit[WH_UNIT_SIZE];
    bool words; /* it holds no numbers */
} text_column;

/* Where a table's rows are, and how they are written. */
typedef struct {
    const char *rows;
    char separator, mark;
    size_t count;
    text_column *columns;
} text_layout;

wh_status layout_detect(const char *path, text_span text, memory_arena *memory,
                        text_layout *layout);
/* The quoted names of the columns of words, for a message. */
void layout_list_words(const text_layout *layout, char *list, size_t room);
wh_status rows_parse(const char *path, text_span text, text_layout *layout, wh_table **table);
/* Reads up to `most` numbers in free format, over lines and # comments, and gives their count. The
 * text's start moves to the first thing that was not taken. */
size_t numbers_parse(text_span *text, char mark, double *values, size_t most);
/* From 1, for messages. */
size_t text_line_number(text_span text, const char *at);

#endif
