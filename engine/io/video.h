/* What ffprobe and ffmpeg make of a local file. The caller gives a path and numbers, and never an
 * argument. lua/whorl/io/formats/video.lua reads their output. */
#ifndef WHORL_IO_VIDEO_H
#define WHORL_IO_VIDEO_H

#include "io/process.h"

/* Starts a child that gives lines about the stream and its packets. */
wh_status video_probe(child_process *child, const char *path);

typedef struct {
    int bits;               /* 8, 9, 10, 12, 14 or 16 */
    bool seeks;             /* whether to begin at the time stamp */
    long long microseconds; /* that time stamp */
    long long skip;         /* frames to leave out first */
} video_request;

/* Starts a child that gives grey frames. */
wh_status video_frames(child_process *child, const char *path, video_request request);

#endif
