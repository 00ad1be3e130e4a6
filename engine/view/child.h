/* A program that runs beside the viewer, which never waits for it. */
#ifndef WHORL_VIEW_CHILD_H
#define WHORL_VIEW_CHILD_H

#include "io/process.h"

typedef struct wh_child wh_child;

typedef struct {
    char text[16384]; /* what it has written to standard error since the last look */
    size_t size;
    bool has_ended; /* and all its text has been given */
    int status;     /* then its exit status, or minus the signal that ended it */
} child_news;

wh_status child_start(const char *const *arguments, wh_child **child);
void child_look(wh_child *child, child_news *news);
/* Asks it to end, as a queue would, so that it leaves its files whole. */
void child_ask_to_end(wh_child *child);
/* Asks likewise, and kills it if that takes seconds. */
void wh_child_free(wh_child *child);

#endif
