/* The rows of a delimited table. */
#include <stdio.h>
#include <string.h>

#include "io/input.h"
#include "io/rows.h"

static wh_status bad_cell(const row_reader *reader, text_span cell, size_t column)
{
    double value;
    const bool other_mark = cell_value(cell, &(char){0}, &value) == CELL_NUMBER;
    return WH_FAIL(WH_ERROR_FORMAT, "%s: line %zu, column '%s': '%.*s' %s", reader->path,
                   text_line_number(reader->text, cell.start), reader->layout->columns[column].name,
                   (int)WH_MIN(cell.end - cell.start, 40), cell.start,
                   other_mark ? "has another decimal mark than the numbers before it"
                              : "is not a number");
}

static wh_status careful_row(row_reader *reader, const char **at)
{
    text_layout *layout = reader->layout;
    const char *line = *at, *first = line + strspn(line, " \t");
    if (*first == '%' || (*first == '#' && !spreadsheet_error(first))) {
        *at = strchr(line, '\n');
        return WH_OK;
    }
    size_t cells = 0, used = 0;
    for (bool more = true; more; cells++) {
        text_span cell;
        more = cell_next(at, layout->separator, &cell);
        used = cell.start < cell.end ? cells + 1 : used;
        if (cells < layout->count && !layout->columns[cells].words &&
            cell_value(cell, &layout->mark, &reader->values[cells][reader->rows]) == CELL_TEXT)
            return bad_cell(reader, cell, cells);
    }
    if (used > 0 && (cells < layout->count || used > layout->count))
        return WH_FAIL(WH_ERROR_FORMAT, "%s: line %zu has %zu values, but there are %zu columns",
                       reader->path, text_line_number(reader->text, line), cells, layout->count);
    reader->rows += used > 0;
    return WH_OK;
}

enum { PARTS = 64 };

/* The body cut at line ends, so that threads can share it. */
typedef struct {
    const char *start[PARTS + 1];
    size_t lines_before[PARTS + 1];
} text_parts;

static text_parts cut_into_parts(text_span body)
{
    while (body.end - body.start > 1 && body.end[-2] == '\n')
        body.end--;
    const size_t step = (size_t)(body.end - body.start) / PARTS;
    text_parts parts = {.start = {body.start}};
    for (size_t i = 1; i < PARTS; i++) {
        const char *from = WH_MAX(body.start + i * step, parts.start[i - 1]);
        parts.start[i] = from < body.end ? strchr(from, '\n') + 1 : body.end;
    }
    parts.start[PARTS] = body.end;
#pragma omp parallel for num_threads(loop_threads()) if (step > 4096)
    for (size_t i = 0; i < PARTS; i++) {
        const text_span part = {parts.start[i], parts.start[i + 1]};
        parts.lines_before[i + 1] = text_line_number(part, part.end) - 1;
    }
    for (size_t i = 0; i < PARTS; i++)
        parts.lines_before[i + 1] += parts.lines_before[i];
    return parts;
}

/* Reads a body of nothing but bare numbers with decimal points, or gives false. */
static bool read_plain_rows(row_reader *reader, const text_parts *parts)
{
    bool plain = true;
#pragma omp parallel for num_threads(loop_threads()) reduction(&& : plain) if (parts->lines_before[PARTS] > 4096)
    for (size_t i = 0; i < PARTS; i++)
        plain = plain && WH_DISPATCH(bare_rows)(reader, parts->start[i], '.',
                                                parts->lines_before[i], parts->lines_before[i + 1]);
    reader->rows = plain ? parts->lines_before[PARTS] : 0;
    return plain;
}

static wh_status read_rows(row_reader *reader)
{
    enum { BETWEEN_REPORTS = 1 << 16 };
    const double started = wh_clock();
    const text_span text = reader->text;
    const size_t size = (size_t)(text.end - text.start);
    size_t lines = 0;
    for (const char *at = reader->layout->rows; at < text.end; at++) {
        const char mark = reader->layout->mark;
        const size_t row = reader->rows;
        const char *next = mark ? WH_DISPATCH(bare_rows)(reader, at, mark, row, row + 1) : NULL;
        if (next)
            at = next - 1, reader->rows++;
        else
            WH_TRY(careful_row(reader, &at));
        if (++lines % BETWEEN_REPORTS == 0)
            WH_TRY(wh_progress("reading", (size_t)(at - text.start), size, started));
    }
    return wh_progress("reading", size, size, started);
}

wh_status rows_parse(const char *path, text_span text, text_layout *layout, wh_table **result)
{
    const text_span body = {layout->rows, text.end};
    const text_parts parts = cut_into_parts(body);
    const size_t lines = parts.lines_before[PARTS];
    /* A row has a byte for each column at least, however many blank lines there are. */
    const size_t most =
        WH_MIN(lines + 1, (size_t)(body.end - body.start) / WH_MAX(layout->count, 1) + 1);
    WH_SCRATCH(scratch);
    row_reader reader = {path, text, layout, WH_TAKE(&scratch, double *, layout->count), 0};
    WH_TRY(scratch.status);
    WH_OWNED(wh_table) roomy = NULL;
    WH_TRY(wh_table_new(most, &roomy));
    for (size_t i = 0; i < layout->count; i++)
        WH_TRY(
            input_blame(path, wh_table_add(roomy, layout->columns[i].name, "", &reader.values[i])));
    if (wh_table_columns(roomy) != layout->count || layout->count == 0)
        return WH_FAIL(WH_ERROR_FORMAT, "%s: its columns need names that differ", path);
    if (lines > most || !read_plain_rows(&reader, &parts))
        WH_TRY(read_rows(&reader));

    WH_OWNED(wh_table) table = NULL;
    WH_TRY(wh_table_new(reader.rows, &table));
    for (size_t i = 0; i < layout->count; i++) {
        WH_OWNED(wh_array) values = NULL;
        WH_TRY(wh_array_view(wh_table_array(roomy, i), 0, (wh_shape){1, {reader.rows}}, &values));
        if (!layout->columns[i].words)
            WH_TRY(wh_table_put(table, layout->columns[i].name, layout->columns[i].unit, values));
    }
    *result = WH_RELEASE(table);
    return WH_OK;
}

void layout_list_words(const text_layout *layout, char *list, size_t room)
{
    snprintf(list, room, "%s", "");
    for (size_t i = 0, used = 0; i < layout->count && used < room; i++)
        if (layout->columns[i].words)
            used += (size_t)snprintf(list + used, room - used, "%s'%s'", used ? ", " : "",
                                     layout->columns[i].name);
}

wh_status wh_delimited_read(const char *path, char *skipped, size_t room, wh_table **table)
{
    WH_SCRATCH(memory);
    text_span text;
    text_layout layout;
    WH_TRY(text_load(path, &memory, &text));
    WH_TRY(layout_detect(path, text, &memory, &layout));
    layout_list_words(&layout, skipped, room);
    return rows_parse(path, text, &layout, table);
}
