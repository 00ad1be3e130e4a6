/* Connected patches of pixels, such as the dots of a target, from the runs in each row. */
#include <math.h>
#include <string.h>

#include "camera/camera.h"

enum { LEAST_AREA = 5 };

typedef struct {
    int row, first, last;
    int parent; /* an earlier run of its patch, or itself; later, the patch */
} pixel_run;

static int root_of(pixel_run *runs, int at)
{
    while (runs[at].parent != at)
        at = runs[at].parent = runs[runs[at].parent].parent;
    return at;
}

static wh_status join_runs(const signed char *classes, int width, int height, int value,
                           item_list *list)
{
    int above = 0;
    for (int y = 0; y < height; y++) {
        const signed char *row = classes + (ptrdiff_t)y * width;
        const int start = (int)list->count;
        for (int x = 0; x < width; x++) {
            const signed char *next = memchr(row + x, value, (size_t)(width - x));
            if (!next)
                break;
            x = (int)(next - row);
            pixel_run run = {y, x, x, (int)list->count};
            while (x + 8 < width && memcmp(row + x, row + x + 1, 8) == 0)
                x += 8;
            while (x + 1 < width && row[x + 1] == value)
                x++;
            run.last = x;
            WH_TRY(list_append(list, &run));
            pixel_run *runs = list->items;
            while (above < start && runs[above].last < run.first)
                above++;
            for (int other = above; other < start && runs[other].first <= run.last; other++) {
                const int a = root_of(runs, other), b = root_of(runs, run.parent);
                runs[WH_MAX(a, b)].parent = WH_MIN(a, b);
            }
        }
        above = start;
    }
    return WH_OK;
}

wh_status find_patches(const signed char *classes, int width, int height, int value,
                       item_list *patches)
{
    WH_LIST(list, pixel_run);
    WH_TRY(join_runs(classes, width, height, value, &list));
    pixel_run *runs = list.items;
    for (int n = 0; n < (int)list.count; n++) {
        pixel_run *run = &runs[n];
        if (run->parent == n) {
            run->parent = (int)patches->count;
            WH_TRY(list_append(patches, &(pixel_patch){.left = run->first, .top = run->row}));
        } else {
            run->parent = runs[run->parent].parent;
        }
        pixel_patch *p = (pixel_patch *)patches->items + run->parent;
        const double count = run->last - run->first + 1, x = 0.5 * (run->first + run->last),
                     y = run->row;
        p->area += count;
        p->x += count * x;
        p->y += count * y;
        p->xx += count * (x * x + (count * count - 1) / 12);
        p->xy += count * x * y;
        p->yy += count * y * y;
        p->left = WH_MIN(p->left, run->first);
        p->right = WH_MAX(p->right, run->last);
        p->bottom = run->row;
    }
    return WH_OK;
}

void patch_moments(const pixel_patch *p, double *moments)
{
    const double x = moments[0] = p->x / p->area, y = moments[1] = p->y / p->area, pixel = 1.0 / 12;
    moments[2] = p->xx / p->area - x * x + pixel;
    moments[3] = p->xy / p->area - x * y;
    moments[4] = p->yy / p->area - y * y + pixel;
}

wh_status wh_image_blobs(const wh_image *image, double threshold, wh_table **result)
{
    const int width = (int)wh_image_width(image), height = (int)wh_image_height(image);
    const size_t count = (size_t)width * (size_t)height;
    WH_SCRATCH(scratch);
    WH_LIST(patches, pixel_patch);
    signed char *bright = WH_TAKE(&scratch, signed char, count);
    WH_TRY(scratch.status);
    const float *pixels = wh_image_pixels(image);
    for (size_t n = 0; n < count; n++)
        bright[n] = (signed char)(pixels[n] > threshold);
    WH_TRY(find_patches(bright, width, height, 1, &patches));
    double *rows = WH_TAKE(&scratch, double, 4 * patches.count + 1);
    WH_TRY(scratch.status);
    size_t found = 0;
    for (size_t n = 0; n < patches.count; n++) {
        const pixel_patch *p = (const pixel_patch *)patches.items + n;
        if (p->area < LEAST_AREA || p->left == 0 || p->top == 0 || p->right == width - 1 ||
            p->bottom == height - 1)
            continue;
        double m[5], *row = rows + 4 * found++;
        patch_moments(p, m);
        row[0] = m[0];
        row[1] = m[1];
        row[2] = p->area;
        row[3] = 4 * M_PI * sqrt(m[2] * m[4] - m[3] * m[3]) / p->area;
    }
    return table_from_rows((const char *const[]){"x", "y", "area", "shape"}, 4, rows, found,
                           result);
}
