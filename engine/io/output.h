/* A file that appears under its name only when it is whole. */
#ifndef WHORL_IO_OUTPUT_H
#define WHORL_IO_OUTPUT_H

#include <limits.h>
#include <stdio.h>

#include "core/support.h"

/* Ends the name of a draft. Its writer holds it, so there is one at a time. */
#define OUTPUT_DRAFT ".whorl.partial"

typedef struct {
    FILE *stream;          /* write here, or give `draft` to a library that opens files itself */
    char path[PATH_MAX];   /* as the user gave it */
    char draft[PATH_MAX];  /* where the bytes go until the commit */
    char target[PATH_MAX]; /* `path` with its links followed; "" for a device or pipe */
} output_file;

wh_status output_open(output_file *file, const char *path);
/* Reports any write to `stream` that failed, so single writes need no check. */
wh_status output_commit(output_file *file);
/* Removes the draft. Does nothing after a commit, or to a zeroed output_file. */
void output_discard(output_file *file);
/* Removes the drafts in a folder whose writers have died. */
void output_sweep(const char *folder);
/* Fails with the file's name and the cause in errno. */
wh_status output_fail(const output_file *file);

/* Declares a file that is discarded on every way out of its scope, unless it was committed. */
#define WH_OUTPUT(name) __attribute__((cleanup(output_discard))) output_file name = {0}

#endif
