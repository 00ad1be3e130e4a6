/* Finds a delimited table's separator, header and first row, from the lines that open the file. */
#include <stdio.h>
#include <string.h>

#include "io/text.h"

enum { SAMPLE_LINES = 1000 };

typedef struct {
    size_t cells, used; /* `used` leaves out empty cells at the end */
    size_t numbers, words;
} line_census;

static const char *next_line(const char *line)
{
    return strchr(line, '\n') + 1;
}

/* What follows the mark of a comment, or the line itself if it is none. */
static const char *past_comment_mark(const char *line)
{
    const char *at = line + strspn(line, " \t");
    const size_t marks = spreadsheet_error(at) ? 0 : strspn(at, "#%");
    return marks ? at + marks + strspn(at + marks, " \t") : line;
}

static line_census census(const char *line, char separator)
{
    line_census found = {0};
    for (bool more = true; more;) {
        text_span cell;
        double value;
        more = cell_next(&line, separator, &cell);
        const cell_kind kind = cell_value(cell, &(char){0}, &value);
        found.cells++;
        found.numbers += kind == CELL_NUMBER;
        found.words += kind == CELL_TEXT;
        found.used = kind == CELL_EMPTY ? found.used : found.cells;
    }
    return found;
}

static bool is_row(const char *line, line_census found)
{
    return found.numbers > 0 && 2 * found.numbers >= found.words && past_comment_mark(line) == line;
}

/* How well a separator cuts the sample into numbers, and the row that most rows are like. Without
 * rows, that is the last line with words. */
static size_t score(text_span sample, char separator, line_census *typical)
{
    size_t total = 0, votes = 0;
    line_census last = {0};
    for (const char *line = sample.start; line < sample.end; line = next_line(line)) {
        const line_census found = census(line, separator);
        last = found.words > 0 ? found : last;
        if (!is_row(line, found))
            continue;
        total += 2 * found.numbers - found.words + (found.words == 0);
        if (votes == 0 || (found.cells == typical->cells && found.used > typical->used))
            *typical = found;
        votes = found.cells == typical->cells ? votes + 1 : votes - 1;
    }
    if (total > 0)
        return WH_MAX_COLUMNS + total;
    *typical = last;
    return WH_MIN(last.cells, WH_MAX_COLUMNS);
}

static bool is_bracketed(text_span cell)
{
    return cell.end - cell.start >= 2 && strchr("[(", *cell.start) && strchr("])", cell.end[-1]);
}

static void copy_text(text_span from, char *to, size_t room)
{
    size_t count = 0;
    for (const char *at = from.start; at < from.end && count + 1 < room; at++) {
        to[count++] = *at;
        at += at[0] == '"' && at[1] == '"';
    }
    to[count] = '\0';
}

/* "u [m/s]", "u[m/s]", "u (m/s)" and "u(m/s)". */
static void name_column(text_span cell, text_column *column)
{
    const char *open = NULL;
    cell.start += cell.end - cell.start > 1 && *cell.start == '\'' && text_is_formula(cell.start);
    if (cell.end > cell.start && strchr("])", cell.end[-1]))
        open =
            memrchr(cell.start, cell.end[-1] == ']' ? '[' : '(', (size_t)(cell.end - cell.start));
    if (open && open > cell.start && cell.end - open - 2 < WH_UNIT_SIZE &&
        (*open == '[' || open[-1] == ' ' || open == cell.start + 1)) {
        copy_text((text_span){open + 1, cell.end - 1}, column->unit, sizeof column->unit);
        for (cell.end = open; text_is_blank(cell.end[-1]);)
            cell.end--;
    }
    copy_text(cell, column->name, sizeof column->name);
}

/* Counts the names in a line, and puts them in `columns` if that has room for them. */
static size_t read_names(const char *line, char separator, text_column *columns, size_t room)
{
    size_t count = 0, used = 0;
    for (bool more = true; more;) {
        text_span cell;
        more = cell_next(&line, separator, &cell);
        if (separator == ' ' && count > 0 && is_bracketed(cell)) {
            if (count <= room)
                copy_text((text_span){cell.start + 1, cell.end - 1}, columns[count - 1].unit,
                          WH_UNIT_SIZE);
            continue;
        }
        if (count < room)
            name_column(cell, &columns[count]);
        count++;
        used = cell.start < cell.end ? count : used;
    }
    return used;
}

/* Whether a line under the header gives its units. */
static bool read_units(const char *line, char separator, text_column *columns, size_t room)
{
    static const char *const common[] = {"m",  "cm",  "mm",    "um", "\u00b5m",
                                         "px", "pix", "pixel", "s"};
    bool known = false, more = true;
    for (size_t i = 0; more; i++) {
        text_span cell;
        char unit[WH_UNIT_SIZE];
        more = cell_next(&line, separator, &cell);
        const bool bracketed = is_bracketed(cell);
        copy_text((text_span){cell.start + bracketed, cell.end - bracketed}, unit, sizeof unit);
        known |= (bracketed && i == 0) || strcmp(unit, "-") == 0;
        for (size_t k = 0; k < WH_COUNT(common) && i < 2; k++)
            known |= strcmp(unit, common[k]) == 0;
        if (i < room && strcmp(unit, "-") != 0)
            memcpy(columns[i].unit, unit, sizeof unit);
    }
    return known;
}

typedef struct {
    const char *names, *units, *rows, *misfit;
    char separator; /* of the names: in a comment, it may be a space */
    bool commented;
} header_lines;

/* The header is the last line above the rows that has a name for each column. */
static header_lines find_header(text_span sample, char separator, line_census typical)
{
    header_lines header = {.separator = separator};
    for (const char *line = sample.start; line < sample.end; line = next_line(line)) {
        const char *body = past_comment_mark(line);
        const line_census found = census(body, separator);
        const bool comment = body != line, settled = header.names && !header.commented;
        const bool all_words = found.words > found.numbers && found.words > typical.words;
        if (is_row(line, found) && !all_words) {
            header.rows = header.rows ? header.rows : line;
            if (settled || found.cells == typical.cells)
                break;
            continue;
        }
        if (found.words == 0 || (comment && settled))
            continue;
        if (header.names && line == next_line(header.names) &&
            read_units(body, separator, NULL, 0)) {
            header.units = body;
            continue;
        }
        const char own =
            (char)(found.cells == 1 && (comment || separator == '\t') ? ' ' : separator);
        const size_t names = read_names(body, own, NULL, 0);
        if (names >= typical.used && names <= typical.cells && found.numbers < found.words)
            header = (header_lines){.names = body, .separator = own, .commented = comment};
        else if (!comment && found.used > 1 && separator != ' ')
            header.misfit = line;
    }
    return header;
}

static void mark_word_columns(text_span sample, text_layout *layout)
{
    bool numeric[WH_MAX_COLUMNS] = {0};
    for (const char *line = layout->rows; line < sample.end; line = next_line(line)) {
        bool more = past_comment_mark(line) == line;
        for (size_t i = 0; more && i < layout->count; i++) {
            text_span cell;
            double value;
            more = cell_next(&line, layout->separator, &cell);
            const cell_kind kind = cell_value(cell, &(char){0}, &value);
            numeric[i] |= kind == CELL_NUMBER;
            layout->columns[i].words =
                !numeric[i] && (layout->columns[i].words || kind == CELL_TEXT);
        }
    }
}

static wh_status complete_names(const char *path, text_layout *layout)
{
    for (size_t i = 0; i < layout->count; i++) {
        text_column *column = &layout->columns[i];
        if (!column->name[0])
            snprintf(column->name, sizeof column->name, "column%zu", i + 1);
        for (size_t k = 0; k < i; k++) {
            const text_column *other = &layout->columns[k];
            if (strcmp(column->name, other->name) != 0)
                continue;
            if (strcmp(column->unit, other->unit) == 0)
                return WH_FAIL(WH_ERROR_FORMAT, "%s: two columns are called '%s'", path,
                               other->name);
            const text_column plain = *column;
            snprintf(column->name, sizeof column->name, "%.28s [%s]", plain.name, plain.unit);
        }
    }
    return WH_OK;
}

wh_status layout_detect(const char *path, text_span text, memory_arena *memory, text_layout *layout)
{
    text_span sample = {text.start, text.start};
    for (int i = 0; i < SAMPLE_LINES && sample.end < text.end; sample.end = next_line(sample.end))
        i += past_comment_mark(sample.end) == sample.end;
    *layout = (text_layout){.separator = ','};
    line_census typical = {0};
    size_t best = 0;
    for (const char *separator = "\t;|, "; *separator; separator++) {
        line_census found = {0};
        const size_t points = score(sample, *separator, &found);
        if (points > best)
            best = points, typical = found, layout->separator = *separator;
    }
    const bool has_rows = best > WH_MAX_COLUMNS;
    if (!has_rows)
        typical.words = 0;
    const header_lines header = find_header(sample, layout->separator, typical);
    if (!has_rows && (!header.names || header.names != text.start || typical.used < 2 ||
                      layout->separator == ' ' || next_line(header.names) + 1 < text.end))
        return WH_FAIL(WH_ERROR_FORMAT, "%s: there are no rows of numbers in it", path);
    if (!header.names && header.misfit)
        return WH_FAIL(WH_ERROR_FORMAT,
                       "%s: the header in line %zu does not fit the rows, which have %zu values",
                       path, text_line_number(text, header.misfit), typical.used);
    layout->rows = header.rows ? header.rows : text.end;
    layout->count =
        header.names ? read_names(header.names, header.separator, NULL, 0) : typical.used;
    if (layout->count > WH_MAX_COLUMNS)
        return WH_FAIL(WH_ERROR_LIMIT, "%s: there can be at most %d columns", path, WH_MAX_COLUMNS);
    layout->columns = WH_TAKE(memory, text_column, layout->count);
    WH_TRY(memory->status);
    if (header.names) {
        read_names(header.names, header.separator, layout->columns, layout->count);
        if (!header.commented) /* no line under it may pass unread */
            layout->rows = next_line(header.units ? header.units : header.names);
    }
    if (header.units)
        read_units(header.units, header.separator, layout->columns, layout->count);
    mark_word_columns(sample, layout);
    return complete_names(path, layout);
}
