/* Synthetic particle images (Raffel et al., Particle Image Velocimetry, 3rd edition, chapter 6).
 * A particle at depth z in a sheet of e^-2 thickness 1 shines as B exp(-8 z^2) exp(-8 r^2 / d^2).
 */
#include "whorl/piv.h"

#include <math.h>

#include "field/support.h"

enum { MAX_DIAMETER = 100, MAX_SPAN = 256, BAND = 256 };

WH_SCHEMA(synthesize,
          WH_NUMBER(wh_synthesize_options, density, 0.04, 0, 2, "particles for each pixel"),
          WH_NUMBER(wh_synthesize_options, diameter, 2.5, 0.1, MAX_DIAMETER,
                    "px, where a particle has e^-2 of its peak"),
          WH_NUMBER(wh_synthesize_options, spread, 0, 0, MAX_DIAMETER,
                    "px, the standard deviation of the diameter"),
          WH_NUMBER(wh_synthesize_options, brightness, NAN, 0, 1e30,
                    "peak in the middle of the sheet; by default 200/255 of the full scale"),
          WH_NUMBER(wh_synthesize_options, sheet, 1, 0, 10,
                    "seeded depth, in e^-2 thicknesses of the light sheet; 0 lights all alike"),
          WH_NUMBER(wh_synthesize_options, loss, 0, 0, 1,
                    "share of the particles that is replaced between frames"),
          WH_NUMBER(wh_synthesize_options, background, 0, 0, 1e30, "grey level between particles"),
          WH_NUMBER(wh_synthesize_options, noise, 0, 0, 1e30, "standard deviation, in grey levels"),
          WH_INTEGER(wh_synthesize_options, bits, 8, 1, 32, "depth; 32 leaves unclipped floats"),
          WH_INTEGER(wh_synthesize_options, seed, 1, INT32_MIN, INT32_MAX,
                     "the same seed gives the same images"))

typedef struct {
    double *x, *y, *brightness, *diameter;
    size_t count;
} spot_list;

static const char *const column_names[] = {"x", "y", "brightness", "diameter"};

static wh_status open_spots(const wh_table *table, spot_list *spots)
{
    const double *columns[4];
    for (int c = 0; c < 4; c++)
        WH_TRY(wh_table_require(table, column_names[c], &columns[c]));
    *spots = (spot_list){(double *)columns[0], (double *)columns[1], (double *)columns[2],
                         (double *)columns[3], wh_table_rows(table)};
    return WH_OK;
}

static wh_status new_spots(size_t count, wh_table **table, spot_list *spots)
{
    WH_TRY(wh_table_new(count, table));
    double *column;
    for (int c = 0; c < 4; c++)
        WH_TRY(wh_table_add(*table, column_names[c], c == 2 ? "1" : "px", &column));
    return open_spots(*table, spots);
}

/* ---- Seeding */

typedef struct {
    double left, top, width, height;
} box;

static box box_of(wh_view view)
{
    const double corner = -0.5 - view.margin;
    return (box){corner, corner, view.width + 2 * view.margin, view.height + 2 * view.margin};
}

static bool holds(box area, double x, double y)
{
    return x >= area.left && x < area.left + area.width && y >= area.top &&
           y < area.top + area.height;
}

/* Rounds at random, so that thin strips get their share. */
static size_t count_in(box area, const wh_synthesize_options *options, wh_random *random)
{
    const double count = area.width * area.height * options->density + wh_random_uniform(random);
    return count > 0 ? (size_t)fmin(count, 1e15) : 0;
}

static double full_scale(const wh_synthesize_options *options)
{
    return options->bits == 32 ? 255 : ldexp(1, options->bits) - 1;
}

static void place(const spot_list *spots, size_t n, box area, const wh_synthesize_options *options,
                  wh_random *random)
{
    const double peak =
        isnan(options->brightness) ? full_scale(options) * 200 / 255 : options->brightness;
    spots->x[n] = area.left + area.width * wh_random_uniform(random);
    spots->y[n] = area.top + area.height * wh_random_uniform(random);
    const double depth = options->sheet * (wh_random_uniform(random) - 0.5);
    const double diameter = options->diameter + options->spread * wh_random_normal(random);
    spots->brightness[n] = peak * exp(-8 * depth * depth);
    spots->diameter[n] = WH_CLAMP(diameter, options->diameter / 5, MAX_DIAMETER);
}

wh_status wh_spots_seed(wh_view view, const wh_synthesize_options *options, uint64_t stream,
                        wh_table **result)
{
    WH_TRY(wh_options_check(&wh_synthesize_schema, options));
    wh_random random = wh_random_seeded((uint64_t)options->seed, stream << 20);
    WH_OWNED(wh_table) table = NULL;
    spot_list spots;
    WH_TRY(new_spots(count_in(box_of(view), options, &random), &table, &spots));
    for (size_t n = 0; n < spots.count; n++)
        place(&spots, n, box_of(view), options, &random);
    *result = WH_RELEASE(table);
    return WH_OK;
}

wh_status wh_spots_surround(const wh_table *source, wh_view view, double reach,
                            const wh_synthesize_options *options, uint64_t stream,
                            wh_table **result)
{
    WH_TRY(wh_options_check(&wh_synthesize_schema, options));
    spot_list old, spots;
    WH_TRY(open_spots(source, &old));
    wh_random random = wh_random_seeded((uint64_t)options->seed, stream << 20 | 1);
    const box in = box_of(view);
    const box strips[4] = {
        {in.left - reach, in.top - reach, in.width + 2 * reach, reach},
        {in.left - reach, in.top + in.height, in.width + 2 * reach, reach},
        {in.left - reach, in.top, reach, in.height},
        {in.left + in.width, in.top, reach, in.height},
    };
    size_t counts[4], total = 0, at = 0;
    for (int s = 0; s < 4; s++)
        total += counts[s] = count_in(strips[s], options, &random);
    for (size_t n = 0; n < old.count; n++)
        total += holds(in, old.x[n], old.y[n]);
    WH_OWNED(wh_table) table = NULL;
    WH_TRY(new_spots(total, &table, &spots));
    for (size_t n = 0; n < old.count; n++)
        if (holds(in, old.x[n], old.y[n])) {
            spots.x[at] = old.x[n];
            spots.y[at] = old.y[n];
            spots.brightness[at] = old.brightness[n];
            spots.diameter[at++] = old.diameter[n];
        }
    for (int s = 0; s < 4; s++)
        for (size_t n = 0; n < counts[s]; n++)
            place(&spots, at++, strips[s], options, &random);
    *result = WH_RELEASE(table);
    return WH_OK;
}

wh_status wh_spots_replace(wh_table *table, wh_view view, const wh_synthesize_options *options,
                           uint64_t stream)
{
    WH_TRY(wh_options_check(&wh_synthesize_schema, options));
    spot_list spots;
    WH_TRY(open_spots(table, &spots));
    wh_random random = wh_random_seeded((uint64_t)options->seed, stream << 20 | 2);
    for (size_t n = 0; n < spots.count; n++)
        if (wh_random_uniform(&random) < options->loss)
            place(&spots, n, box_of(view), options, &random);
    return WH_OK;
}

/* ---- Drawing */

typedef struct {
    size_t first, count;
} span;

/* The pixels from `low` to before `high` that get more than 1e-5 of the peak. */
static span span_of(double centre, double diameter, size_t low, size_t high)
{
    const double radius = 1.2 * diameter + 0.5;
    const double first = WH_MAX(centre - radius, (double)low);
    const double last = WH_MIN(centre + radius, (double)high - 1);
    if (isnan(centre) || first > last)
        return (span){0, 0};
    const size_t start = (size_t)ceil(first);
    return (span){start, (size_t)last + 1 - start};
}

/* exp(-8 (x - centre)^2 / d^2), integrated over each pixel. */
static void integrate(span pixels, double centre, double diameter, double *shares)
{
    const double rate = sqrt(8) / diameter, edge = (double)pixels.first - 0.5 - centre;
    double before = erf(rate * edge);
    for (size_t i = 0; i < pixels.count; i++) {
        const double after = erf(rate * (edge + (double)i + 1));
        shares[i] = (after - before) * sqrt(M_PI) / (2 * rate);
        before = after;
    }
}

static bool is_hidden(const wh_image *mask, double x, double y)
{
    if (!mask)
        return false;
    const size_t width = wh_image_width(mask), height = wh_image_height(mask);
    const size_t i = (size_t)WH_CLAMP(x + 0.5, 0, (double)width - 1);
    const size_t j = (size_t)WH_CLAMP(y + 0.5, 0, (double)height - 1);
    return wh_image_pixels(mask)[j * width + i] != 0;
}

/* Every pixel gets its spots in their order, however the rows are shared out. */
static void draw_rows(const spot_list *spots, const wh_image *mask, wh_image *image, size_t top,
                      size_t bottom)
{
    const size_t width = wh_image_width(image);
    float *pixels = wh_image_pixels(image);
    double across[MAX_SPAN], down[MAX_SPAN];
    for (size_t n = 0; n < spots->count; n++) {
        const double x = spots->x[n], y = spots->y[n], diameter = spots->diameter[n];
        const span rows = span_of(y, diameter, top, bottom);
        if (rows.count == 0)
            continue;
        const span columns = span_of(x, diameter, 0, width);
        if (columns.count == 0 || is_hidden(mask, x, y))
            continue;
        integrate(columns, x, diameter, across);
        integrate(rows, y, diameter, down);
        for (size_t j = 0; j < rows.count; j++) {
            float *row = pixels + (rows.first + j) * width + columns.first;
            for (size_t i = 0; i < columns.count; i++)
                row[i] += (float)(spots->brightness[n] * down[j] * across[i]);
        }
    }
}

static wh_status check_mask(const wh_image *mask, const wh_image *image)
{
    if (mask && (wh_image_width(mask) != wh_image_width(image) ||
                 wh_image_height(mask) != wh_image_height(image)))
        return WH_FAIL(WH_ERROR_ARGUMENT, "the mask is %zu x %zu pixels, but the image %zu x %zu",
                       wh_image_width(mask), wh_image_height(mask), wh_image_width(image),
                       wh_image_height(image));
    return WH_OK;
}

wh_status wh_spots_draw(const wh_table *table, const wh_image *mask, wh_image *image)
{
    spot_list spots;
    WH_TRY(open_spots(table, &spots));
    WH_TRY(check_mask(mask, image));
    for (size_t n = 0; n < spots.count; n++)
        if (!(spots.diameter[n] > 0 && spots.diameter[n] <= MAX_DIAMETER) ||
            !isfinite(spots.brightness[n]))
            return WH_FAIL(
                WH_ERROR_ARGUMENT,
                "spot %zu needs a finite brightness, and a diameter above 0 and up to %d", n + 1,
                MAX_DIAMETER);
    const size_t height = wh_image_height(image), band = WH_MAX(BAND, height / 16);
#pragma omp parallel for num_threads(loop_threads()) schedule(dynamic)
    for (size_t top = 0; top < height; top += band)
        draw_rows(&spots, mask, image, top, WH_MIN(top + band, height));
    return wh_interrupt_check();
}

wh_status wh_image_expose(wh_image *image, const wh_image *mask,
                          const wh_synthesize_options *options, uint64_t stream)
{
    WH_TRY(wh_options_check(&wh_synthesize_schema, options));
    WH_TRY(check_mask(mask, image));
    const size_t width = wh_image_width(image), height = wh_image_height(image);
    float *pixels = wh_image_pixels(image);
    const float *body = mask ? wh_image_pixels(mask) : NULL;
    const double top = full_scale(options);
#pragma omp parallel for num_threads(loop_threads())
    for (size_t j = 0; j < height; j++) {
        wh_random random = wh_random_seeded((uint64_t)options->seed, stream << 20 | (j + 3));
        for (size_t n = j * width; n < (j + 1) * width; n++) {
            double grey = body && body[n] != 0 ? 0 : pixels[n] + options->background;
            if (options->noise > 0)
                grey += options->noise * wh_random_normal(&random);
            pixels[n] = (float)(options->bits == 32 ? grey : rint(WH_CLAMP(grey, 0, top)));
        }
    }
    wh_image_about(image)->bits = options->bits;
    return wh_interrupt_check();
}
