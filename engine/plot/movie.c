/* Frames stream to ffmpeg, which writes the draft of an output file. */
#include <math.h>
#include <string.h>

#include "io/output.h"
#include "io/process.h"
#include "whorl/plot.h"

struct wh_movie {
    output_file file;
    child_process encoder;
    size_t frame_bytes;
};

WH_OWNABLE(wh_movie)

static wh_status named(const wh_movie *movie, wh_status status)
{
    return status == WH_ERROR_IO ? WH_FAIL(status, "%s: %s", movie->file.path, wh_error_message())
                                 : status;
}

/* Other encoders do not know its measure of quality. */
static bool has_x264(void)
{
    const char *const arguments[] = {"ffmpeg", "-v", "error", "-h", "encoder=libx264", NULL};
    WH_PROCESS(child);
    char head[16] = "";
    size_t got;
    return process_start(&child, arguments, PROCESS_READ) == WH_OK &&
           process_read(&child, head, sizeof head - 1, &got) == WH_OK &&
           strcmp(head, "Encoder libx264") == 0;
}

wh_status wh_movie_new(const char *path, wh_movie_format format, size_t width, size_t height,
                       double rate, wh_movie **movie)
{
    if (width % 2 || height % 2 || WH_MIN(width, height) < 2 ||
        WH_MAX(width, height) > WH_MAX_CANVAS_SIDE)
        return WH_FAIL(WH_ERROR_ARGUMENT, "%s: a movie's sides must be even, from 2 to %d pixels",
                       path, WH_MAX_CANVAS_SIDE);
    if (!(rate >= 0.01 && rate <= 1000))
        return WH_FAIL(WH_ERROR_ARGUMENT, "%s: a movie has 0.01 to 1000 frames a second", path);
    WH_OWNED(wh_movie) made = wh_alloc(1, sizeof *made);
    if (!made)
        return WH_ERROR_MEMORY;
    made->frame_bytes = 3 * width * height;
    WH_TRY(output_open(&made->file, path));

    char size[48], fraction[48], target[PATH_MAX + 8];
    snprintf(size, sizeof size, "%zux%zu", width, height);
    snprintf(fraction, sizeof fraction, "%ld/1000", lrint(1000 * rate));
    snprintf(target, sizeof target, "file:%s",
             made->file.draft); /* never an option or a protocol */
    /* A palette for each frame of a GIF, since one for all would hold them all in memory. */
    const bool gif = format == WH_MOVIE_GIF, x264 = !gif && has_x264();
    const char *filter =
        gif ? "split[a][b];[a]palettegen=stats_mode=single[p];[b][p]paletteuse=new=1:dither=none"
            : "scale=out_color_matrix=bt709,format=yuv420p,setparams=colorspace=bt709";
    const char *const arguments[] = {"ffmpeg",
                                     "-nostdin",
                                     "-y",
                                     "-loglevel",
                                     "error",
                                     "-f",
                                     "rawvideo",
                                     "-pixel_format",
                                     "rgb24",
                                     "-video_size",
                                     size,
                                     "-framerate",
                                     fraction,
                                     "-i",
                                     "pipe:0",
                                     "-vf",
                                     filter,
                                     "-c:v",
                                     gif    ? "gif"
                                     : x264 ? "libx264"
                                            : "mpeg4",
                                     gif    ? "-loop"
                                     : x264 ? "-crf"
                                            : "-q:v",
                                     gif    ? "0"
                                     : x264 ? "18"
                                            : "2",
                                     "-f",
                                     gif ? "gif" : "mp4",
                                     target,
                                     NULL};
    WH_TRY(named(made, process_start(&made->encoder, arguments, PROCESS_FEED)));
    *movie = WH_RELEASE(made);
    return WH_OK;
}

wh_status wh_movie_add(wh_movie *movie, const void *rgb, size_t count)
{
    if (count != movie->frame_bytes)
        return WH_FAIL(WH_ERROR_ARGUMENT, "%s: a frame has %zu bytes, not %zu", movie->file.path,
                       movie->frame_bytes, count);
    return named(movie, process_write(&movie->encoder, rgb, count));
}

wh_status wh_movie_finish(wh_movie *movie)
{
    WH_TRY(named(movie, process_finish(&movie->encoder)));
    if (movie->encoder
            .complaint[0]) /* ffmpeg exits with 0 if the disk fills as it closes the file */
        return WH_FAIL(WH_ERROR_IO, "%s: ffmpeg failed: %s", movie->file.path,
                       movie->encoder.complaint);
    return output_commit(&movie->file);
}

void wh_movie_free(wh_movie *movie)
{
    if (!movie)
        return;
    process_stop(&movie->encoder);
    output_discard(&movie->file);
    wh_free(movie);
}
