/* Reading and writing files. Every message names the file. */
#ifndef WHORL_IO_H
#define WHORL_IO_H

#include "whorl/field.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Makes the folder and its parents. */
wh_status wh_folder_make(const char *path);
/* Like every writer here, it puts a file under its name only when the file is whole. */
wh_status wh_file_write(const char *path, const void *bytes, size_t count);

enum { WH_SHA256_SIZE = 65 }; /* hexadecimal digits, and a NUL */
wh_status wh_file_sha256(const char *path, char *digits);

/* From now on, and for good, this process writes only within the folder, and starts no program but
 * ffmpeg and ffprobe. Call it before any threaded work. */
wh_status wh_confine(const char *folder);

/* ---- Images: TIFF, PNG, JPEG, BMP and PGM/PPM, told apart by content. Colour becomes luma. */

/* The name of the image format that starts with these bytes, or NULL. 32 bytes are enough. */
const char *wh_image_format(const void *head, size_t count);
/* Fails for a file of several pages: open that as a stack. */
wh_status wh_image_read(const char *path, wh_image **image);
/* Decodes files side by side. One that fails gives NULL, and wh_image_read says why. */
void wh_image_read_many(const char *const *paths, size_t count, wh_image **images);

/* The pages of an image file, of which most have one. It holds no file open. */
typedef struct wh_stack wh_stack;

wh_status wh_stack_open(const char *path, wh_stack **stack);
void wh_stack_free(wh_stack *stack);
size_t wh_stack_count(const wh_stack *stack);
wh_status wh_stack_read(const wh_stack *stack, size_t page, wh_image **image);

/* `format` is "TIFF", "PNG" or "PGM". With 8 or 16 `bits`, values are rounded and clipped; 32 is
 * float, for TIFF. 0 picks a depth that holds the values, and fails if the format has none. */
wh_status wh_image_write(const char *path, const char *format, const wh_image *image, int bits);

/* A TIFF of several pages. Freeing it before the finish discards it. */
typedef struct wh_stack_writer wh_stack_writer;

/* `pixels` is about how many are to come: past 4 GB the file must be a BigTIFF. */
wh_status wh_stack_writer_new(const char *path, size_t pixels, wh_stack_writer **writer);
wh_status wh_stack_writer_append(wh_stack_writer *writer, const wh_image *image, int bits);
wh_status wh_stack_writer_finish(wh_stack_writer *writer);
void wh_stack_writer_free(wh_stack_writer *writer);

/* ---- Fields in HDF5 format 1, with their units, frame and time. Frames count from 0. */

wh_status wh_field_frames(const char *path, size_t *count);
wh_status wh_field_read(const char *path, size_t frame, wh_field **field);
wh_status wh_field_write(const char *path, const wh_field *field);

/* ---- Delimited text, in any common encoding, with any separator and decimal mark */

/* Columns that hold words are left out, and `skipped` gets their names. */
wh_status wh_delimited_read(const char *path, char *skipped, size_t room, wh_table **table);

/* Writes CSV whose numbers read back exactly. Freeing it before the finish discards it. */
typedef struct wh_csv wh_csv;

wh_status wh_csv_new(const char *path, const char *const *names, size_t count, wh_csv **csv);
/* Each adds rows. A field gives x, y and z from its grid, and t or frame from `time`. */
wh_status wh_csv_add_table(wh_csv *csv, const wh_table *table);
wh_status wh_csv_add_field(wh_csv *csv, const wh_field *field, double time);
wh_status wh_csv_finish(wh_csv *csv);
void wh_csv_free(wh_csv *csv);

/* ---- Fields from rows: the grid that a table's x, y and perhaps z and t lie on, in any order */

typedef struct wh_lattice wh_lattice;

/* Fails if two rows share a node, or if rows cover less than the share `least_fill` of the nodes.
 */
wh_status wh_lattice_find(const wh_table *table, double least_fill, wh_lattice **lattice);
void wh_lattice_free(wh_lattice *lattice);
size_t wh_lattice_frames(const wh_lattice *lattice);
double wh_lattice_time(const wh_lattice *lattice, size_t frame); /* NaN without t */
/* The other columns of the same table. A node without a row has NaN, and 0 in `valid`. */
wh_status wh_lattice_field(const wh_lattice *lattice, const wh_table *table, size_t frame,
                           wh_field **field);

/* ---- HDF5: a file's numeric datasets, by their paths, and attributes. docs/files.md has the
 * layout of results. An `owner` is a dataset's name, or "/" for the root. Use it from one thread.
 */
/* ---- Journals: the finished results of a run, kept where a kill cannot harm them */

typedef struct wh_journal wh_journal;

/* Keeps the whole frames of an old file with the same `key`, and else starts it anew. */
wh_status wh_journal_open(const char *path, const char *key, size_t frames, wh_journal **journal);
void wh_journal_free(wh_journal *journal);
size_t wh_journal_frames(const wh_journal *journal);
/* Where a frame lies in the file, or 0 if it is not there. */
size_t wh_journal_offset(const wh_journal *journal, size_t frame);
wh_status wh_journal_put(wh_journal *journal, size_t frame, const void *bytes, size_t count);
/* From a journal that any process may have open. With NULL `bytes`, it only sets their count. */
wh_status wh_journal_read(const char *path, size_t frame, size_t offset, void *bytes,
                          size_t *count);

/* ---- HDF5: the numeric datasets in a file's root, and attributes. docs/files.md has the layout
 * of results. An `owner` is a dataset's name, or "/" for the root. Use it from one thread. */

typedef struct wh_hdf5 wh_hdf5;

wh_status wh_hdf5_open(const char *path, wh_hdf5 **file);
/* Discards a new file that is not finished. */
void wh_hdf5_free(wh_hdf5 *file);
/* Datasets come in the order of their making where the file keeps that, else by name. */
size_t wh_hdf5_count(const wh_hdf5 *file);
const char *wh_hdf5_name(const wh_hdf5 *file, size_t dataset);
wh_shape wh_hdf5_shape(const wh_hdf5 *file, size_t dataset);
/* As doubles: one index along the first axis, or everything for a `frame` of -1. */
wh_status wh_hdf5_read(wh_hdf5 *file, const char *name, ptrdiff_t frame, wh_array **values);
/* Gives text or a number, and NULL and NaN for what it is not. The text lasts to the next call. */
wh_status wh_hdf5_attribute(wh_hdf5 *file, const char *owner, const char *key, const char **text,
                            double *number);

wh_status wh_hdf5_create(const char *path, wh_hdf5 **file);
/* A dataset of doubles. One that `grows` has a further, first axis, which starts empty. */
wh_status wh_hdf5_define(wh_hdf5 *file, const char *name, wh_shape shape, bool grows);
/* Fills a dataset, or adds a frame to one that grows. */
wh_status wh_hdf5_write(wh_hdf5 *file, const char *name, const wh_array *values);
/* Makes a dataset a dimension scale, and ties an axis of another to it. */
wh_status wh_hdf5_make_scale(wh_hdf5 *file, const char *name, const char *label);
wh_status wh_hdf5_attach_scale(wh_hdf5 *file, const char *name, int axis, const char *scale);
wh_status wh_hdf5_set_text(wh_hdf5 *file, const char *owner, const char *key, const char *text);
wh_status wh_hdf5_set_number(wh_hdf5 *file, const char *owner, const char *key, double number);
wh_status wh_hdf5_set_integer(wh_hdf5 *file, const char *owner, const char *key, int64_t integer);
wh_status wh_hdf5_finish(wh_hdf5 *file);

#ifdef __cplusplus
}
#endif

#endif
