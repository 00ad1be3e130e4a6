/* JPEG, through libjpeg, which leaves a failed call by longjmp. */
#include "io/image.h"

#include <jpeglib.h>
#include <setjmp.h>

/* After jpeglib.h, whose version decides how the messages are numbered. */
#include <jerror.h>

typedef struct {
    struct jpeg_decompress_struct jpeg;
    struct jpeg_error_mgr errors;
    jmp_buf escape;
    wh_image *image;
} jpeg_job;

static void on_error(j_common_ptr jpeg)
{
    longjmp(((jpeg_job *)jpeg->client_data)->escape, 1);
}

/* After most warnings libjpeg goes on with pixels that it makes up. */
static void on_message(j_common_ptr jpeg, int level)
{
    const int code = jpeg->err->msg_code;
    if (level < 0 && code != JWRN_JFIF_MAJOR && code != JWRN_ADOBE_XFORM)
        on_error(jpeg);
}

static wh_status decode(jpeg_job *job, const input_file *file)
{
    struct jpeg_decompress_struct *jpeg = &job->jpeg;
    jpeg_create_decompress(jpeg);
    jpeg_stdio_src(jpeg, file->stream);
    jpeg_read_header(jpeg, TRUE);
    if (jpeg->num_components > 3)
        return WH_FAIL(WH_ERROR_FORMAT, "%s: a CMYK JPEG is not supported", file->path);
    /* Huffman coding spends at least a bit on each block of 64 pixels. */
    const double least_bytes = jpeg->arith_code ? 1.0 / 65536 : 1.0 / 512;
    const size_t width = jpeg->image_width, height = jpeg->image_height;
    WH_TRY(image_begin(file, (image_claim){width, height, 8, least_bytes}, &job->image));

    jpeg->out_color_space = JCS_GRAYSCALE; /* the luma, as it is stored */
    jpeg_start_decompress(jpeg);
    JSAMPARRAY row = jpeg->mem->alloc_sarray((j_common_ptr)jpeg, JPOOL_IMAGE, jpeg->image_width, 1);
    for (size_t y = 0; y < height; y++) {
        jpeg_read_scanlines(jpeg, row, 1);
        samples_to_grey(&(sample_layout){.bits = 8, .channels = 1}, row[0], width,
                        wh_image_pixels(job->image) + y * width);
    }
    jpeg_finish_decompress(jpeg);
    return WH_OK;
}

static wh_status try_decode(jpeg_job *job, const input_file *file)
{
    if (!setjmp(job->escape))
        return decode(job, file);
    char problem[JMSG_LENGTH_MAX];
    job->errors.format_message((j_common_ptr)&job->jpeg, problem);
    return WH_FAIL(WH_ERROR_FORMAT, "%s: the JPEG is %s: %s", file->path,
                   job->errors.msg_code == JWRN_JPEG_EOF ? "truncated" : "damaged", problem);
}

static wh_status read_jpeg(input_file *file, wh_image **image)
{
    jpeg_job job = {0};
    job.jpeg.err = jpeg_std_error(&job.errors);
    job.jpeg.client_data = &job;
    job.errors.error_exit = on_error;
    job.errors.emit_message = on_message;
    const wh_status status = try_decode(&job, file);
    jpeg_destroy_decompress(&job.jpeg);
    if (status != WH_OK)
        wh_image_free(job.image);
    else
        *image = job.image;
    return status;
}

static bool is_jpeg(const uint8_t *head, size_t count)
{
    return count >= 3 && memcmp(head, "\xff\xd8\xff", 3) == 0;
}

const image_format jpeg_format = {"JPEG", is_jpeg, read_jpeg, NULL};
