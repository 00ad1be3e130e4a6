#include "io/video.h"

#include <limits.h>
#include <stdio.h>

/* Containers that hold their own frames: a playlist could lead to other files or to a network. */
#define LOCAL_ONLY \
    "-v", "error", "-protocol_whitelist", "file", "-format_whitelist", "mov,avi,matroska"

enum { SOURCE_SIZE = PATH_MAX + 8 };

static wh_status name_source(const char *path, char source[SOURCE_SIZE])
{
    return snprintf(source, SOURCE_SIZE, "file:%s", path) < SOURCE_SIZE
               ? WH_OK
               : WH_FAIL(WH_ERROR_ARGUMENT, "the path of the video is too long");
}

wh_status video_probe(child_process *child, const char *path)
{
    char source[SOURCE_SIZE];
    WH_TRY(name_source(path, source));
    const char *entries =
        "stream=width,height,pix_fmt,avg_frame_rate,r_frame_rate,codec_name,time_base,nb_frames"
        ":stream_side_data=rotation:stream_tags=DURATION"
        ":packet=pts_time,flags";
    const char *const arguments[] = {
        "ffprobe", LOCAL_ONLY, "-select_streams", "V:0",  "-show_entries",
        entries,   "-of",      "compact",         source, NULL};
    return process_start(child, arguments, PROCESS_READ);
}

wh_status video_frames(child_process *child, const char *path, video_request request)
{
    char source[SOURCE_SIZE], from[32], filter[48], grey[24] = "gray";
    WH_TRY(name_source(path, source));
    snprintf(from, sizeof from, "%lldus", request.microseconds);
    snprintf(filter, sizeof filter, "select=gte(n\\,%lld)", request.skip);
    if (request.bits > 8)
        snprintf(grey, sizeof grey, "gray%dle", request.bits);
    /* Without a seek, a harmless option holds the place of -ss. */
    const char *const arguments[] = {"ffmpeg",
                                     "-nostdin",
                                     "-xerror",
                                     LOCAL_ONLY,
                                     "-seek_timestamp",
                                     request.seeks ? "1" : "0",
                                     request.seeks ? "-ss" : "-itsoffset",
                                     from,
                                     "-i",
                                     source,
                                     "-map",
                                     "0:V:0",
                                     "-vf",
                                     filter,
                                     "-fps_mode",
                                     "passthrough",
                                     "-pix_fmt",
                                     grey,
                                     "-f",
                                     "rawvideo",
                                     "pipe:1",
                                     NULL};
    return process_start(child, arguments, PROCESS_READ);
}
