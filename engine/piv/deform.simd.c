/* Symmetric image deformation by quintic B-splines, eight pixels at a time.
 *
 * Neighbours move nearly alike, so all eight use the same 6 x 6 offsets and no gather is needed. A
 * pixel a little outside that cell takes the cell's polynomial, which is wrong by the fifth power
 * of the excess. The two images move oppositely, so one set of weights, reversed, serves both.
 *
 * Along a run of blocks with one cell in x, the sum may be split: down the columns, and then along
 * the line that this gives (Catmull and Smith 1980). A column then takes the vertical shift of its
 * own place. That moves both images alike, by under a pixel times the shear, and shears the kernel,
 * which stays even. Neither changes a displacement. */
#include <math.h>

#include "piv/strip.h"

enum { CUBIC = 4, QUINTIC = 6 }; /* taps along each axis */

/* From the middle of a cell: 0.4 px of excess errs by under 0.3 % of a particle's peak. */
static const float farthest = 0.9F;

typedef struct {
    f32x8 a, b;
} pixel_pair;

/* The B-splines' weights at t from the middle of a cell, as even and odd parts. */
WH_INLINE void cubic_weights(f32x8 t, f32x8 *weight)
{
    const f32x8 square = t * t;
    const f32x8 outer = 1.0F / 48 + 0.25F * square, outer_odd = 0.125F + square * (1.0F / 6);
    const f32x8 inner = 0.5F - outer, inner_odd = 0.625F - 0.5F * square;
    weight[0] = outer - t * outer_odd;
    weight[1] = inner - t * inner_odd;
    weight[2] = inner + t * inner_odd;
    weight[3] = outer + t * outer_odd;
}

WH_INLINE void quintic_weights(f32x8 t, f32x8 *weight)
{
    static const float even[3][3] = {
        {1.0F / 3840, 1.0F / 96, 1.0F / 48},
        {79.0F / 1280, 7.0F / 32, -1.0F / 16},
        {841.0F / 1920, -11.0F / 48, 1.0F / 24},
    };
    static const float odd[3][3] = {
        {1.0F / 384, 1.0F / 48, 1.0F / 120},
        {25.0F / 128, 1.0F / 16, -1.0F / 24},
        {77.0F / 192, -7.0F / 24, 1.0F / 12},
    };
    const f32x8 square = t * t;
#pragma GCC unroll 3
    for (int k = 0; k < 3; k++) {
        const f32x8 e = even[k][0] + square * (even[k][1] + square * even[k][2]);
        const f32x8 o = odd[k][0] + square * (odd[k][1] + square * odd[k][2]);
        weight[k] = e - t * o;
        weight[QUINTIC - 1 - k] = e + t * o;
    }
}

/* What a row needs of its frames, held where no store can change it. */
typedef struct {
    const float *a, *b;
    ptrdiff_t stride;
    int width, height, y;
} row_source;

WH_INLINE bool is_inside(const row_source *source, int taps, int x, int cell_x, int cell_y)
{
    const int half = taps / 2, y = source->y;
    const int reach_x = WH_MAX(cell_x + half, half - 1 - cell_x),
              reach_y = WH_MAX(cell_y + half, half - 1 - cell_y);
    return x - reach_x >= -FRAME_PAD && x + reach_x + WH_LANES <= source->width + FRAME_PAD &&
           y - reach_y >= -FRAME_RIM && y + reach_y < source->height + FRAME_RIM;
}

WH_INLINE void spline_weights(int taps, f32x8 t, f32x8 *weight)
{
    if (taps == CUBIC)
        cubic_weights(t, weight);
    else
        quintic_weights(t, weight);
}

WH_INLINE pixel_pair where_present(pixel_pair sum)
{
    const i32x8 present = sum.a + sum.b < INFINITY;
    return (pixel_pair){(f32x8)((i32x8)sum.a & present), (f32x8)((i32x8)sum.b & present)};
}

/* Samples a at (x, y) - d and b at (x, y) + d, where d = cell + 1/2 + t. */
WH_INLINE pixel_pair sample(const row_source *source, int taps, int x, int cell_x, int cell_y,
                            f32x8 tx, f32x8 ty)
{
    const int half = taps / 2, y = source->y;
    if (!is_inside(source, taps, x, cell_x, cell_y))
        return (pixel_pair){{0}, {0}};
    f32x8 wx[QUINTIC], wy[QUINTIC];
    spline_weights(taps, tx, wx);
    spline_weights(taps, ty, wy);
    const ptrdiff_t stride = source->stride, centre = y * stride + x;
    const ptrdiff_t corner = (cell_y + 1 - half) * stride + cell_x + 1 - half;
    __builtin_prefetch(source->a + centre - corner + 2 * stride, 0, 2); /* for rows to come */
    __builtin_prefetch(source->b + centre + corner + (taps + 1) * stride, 0, 2);
    pixel_pair sum = {{0}, {0}};
#pragma GCC unroll 6
    for (int j = 0; j < taps; j++) {
        const float *from_a = source->a + centre - corner - j * stride;
        const float *from_b = source->b + centre + corner + j * stride;
        f32x8 row_a = wx[0] * f32x8_load(from_a), row_b = wx[0] * f32x8_load(from_b);
#pragma GCC unroll 5
        for (int i = 1; i < taps; i++) {
            row_a += wx[i] * f32x8_load(from_a - i);
            row_b += wx[i] * f32x8_load(from_b + i);
        }
        sum.a += wy[j] * row_a;
        sum.b += wy[j] * row_b;
    }
    return where_present(sum);
}

/* The cell that holds each displacement. Far ones, and NaN, go to a cell outside every image. */
WH_INLINE i32x8 cells_of(f32x8 displacement)
{
    enum { FAR = 2 * WH_MAX_IMAGE_SIDE };
    const f32x8 near = f32x8_min(f32x8_max(displacement, f32x8_all(-FAR)), f32x8_all(FAR));
    return __builtin_convertvector(near + FAR, i32x8) - FAR;
}

WH_INLINE f32x8 from_middle(f32x8 displacement, i32x8 cell)
{
    return displacement - 0.5F - __builtin_convertvector(cell, f32x8);
}

/* For gradients too steep to share a cell. */
static pixel_pair sample_each(row_source source, int x, f32x8 dx, f32x8 dy)
{
    const i32x8 cell_x = cells_of(dx), cell_y = cells_of(dy), none = {0};
    pixel_pair result = {{0}, {0}};
    i32x8 left = ~none;
    for (int lane = 0; lane < WH_LANES; lane++) {
        if (!left[lane])
            continue;
        const f32x8 tx = from_middle(dx, none + cell_x[lane]),
                    ty = from_middle(dy, none + cell_y[lane]);
        const i32x8 served = left & (f32x8_max(tx * tx, ty * ty) <= farthest * farthest);
        const pixel_pair pair = sample(&source, QUINTIC, x, cell_x[lane], cell_y[lane], tx, ty);
        result.a = f32x8_select(served, pair.a, result.a);
        result.b = f32x8_select(served, pair.b, result.b);
        left &= ~served;
    }
    return result;
}

/* Blocks that are placed before any is sampled, so that none waits for its cell. */
enum { RUN = 64 };

typedef struct {
    f32x8 tx, ty;
    int cell_x, cell_y;
    bool steep;
} block_place;

WH_INLINE void find_shifts(const float *const *rows, const float *weight, ptrdiff_t stride, int x,
                           block_place *at)
{
    f32x8 dx = weight[0] * f32x8_load(rows[0] + x), dy = weight[0] * f32x8_load(rows[1] + x);
    for (int k = 1; k < 4; k++) {
        dx += weight[k] * f32x8_load(rows[0] + k * stride + x);
        dy += weight[k] * f32x8_load(rows[1] + k * stride + x);
    }
    at->tx = dx, at->ty = dy;
}

/* Turns a block's shifts into its cell and the place within. Most stay in the cell before them. */
WH_INLINE void place_block(block_place *at, int cell[2], f32x8 middle[2])
{
    const f32x8 dx = at->tx, dy = at->ty;
    f32x8 tx = dx - middle[0], ty = dy - middle[1];
    if (!(fabsf(tx[4]) < 0.5F && fabsf(ty[4]) < 0.5F)) {
        const i32x8 none = {0};
        cell[0] = cells_of(dx)[4], cell[1] = cells_of(dy)[4];
        for (int axis = 0; axis < 2; axis++)
            middle[axis] = -from_middle((f32x8){0}, none + cell[axis]);
        tx = dx - middle[0], ty = dy - middle[1];
    }
    *at = (block_place){tx, ty, cell[0], cell[1],
                        i32x8_any(f32x8_max(tx * tx, ty * ty) > farthest * farthest)};
}

/* The two images' columns under a block, moved by `shift` along x. */
WH_INLINE pixel_pair sample_down(const row_source *source, int taps, int x, int shift,
                                 const block_place *at)
{
    f32x8 weight[QUINTIC];
    spline_weights(taps, at->ty, weight);
    const ptrdiff_t stride = source->stride, centre = source->y * stride + x;
    const ptrdiff_t corner = (at->cell_y + 1 - taps / 2) * stride + shift;
    const float *a = source->a + centre - corner, *b = source->b + centre + corner;
    __builtin_prefetch(a + 2 * stride, 0, 2); /* for rows to come */
    __builtin_prefetch(b + (taps + 1) * stride, 0, 2);
    pixel_pair sum = {weight[0] * f32x8_load(a), weight[0] * f32x8_load(b)};
#pragma GCC unroll 5
    for (int j = 1; j < taps; j++) {
        sum.a += weight[j] * f32x8_load(a - j * stride);
        sum.b += weight[j] * f32x8_load(b + j * stride);
    }
    return sum;
}

/* `count` blocks from `at`, which lies at x. The block before them and the one after lend columns.
 */
WH_INLINE void sample_run(const row_source *source, int taps, int x, const block_place *at,
                          int count, float *row_a, float *row_b)
{
    f32x8 line_a[RUN + 2], line_b[RUN + 2];
    const int shift = at->cell_x + (at->cell_x < 0); /* towards 0, so that the images may swap */
    const int first = taps / 2 - 1 + shift - at->cell_x;
    for (int k = -1; k <= count; k++) {
        const pixel_pair columns = sample_down(source, taps, x + k * WH_LANES, shift, at + k);
        line_a[k + 1] = columns.a, line_b[k + 1] = columns.b;
    }
    for (int k = 0; k < count; k++, x += WH_LANES) {
        f32x8 weight[QUINTIC];
        spline_weights(taps, at[k].tx, weight);
        const float *a = (const float *)(line_a + k + 1) + first,
                    *b = (const float *)(line_b + k + 1) - first;
        pixel_pair sum = {weight[0] * f32x8_load(a), weight[0] * f32x8_load(b)};
#pragma GCC unroll 5
        for (int i = 1; i < taps; i++) {
            sum.a += weight[i] * f32x8_load(a - i);
            sum.b += weight[i] * f32x8_load(b + i);
        }
        sum = where_present(sum);
        f32x8_store(row_a + x, sum.a);
        f32x8_store(row_b + x, sum.b);
    }
}

/* How many blocks from `at` on, of `most`, make a run. */
WH_INLINE int run_length(const row_source *source, int taps, int x, const block_place *at, int most)
{
    const int reach_x = WH_MAX(at->cell_x, -at->cell_x), rim = FRAME_RIM - taps / 2;
    const int room_y = WH_MIN(source->y + rim, source->height - 1 + rim - source->y);
    if (x - WH_LANES - reach_x < -FRAME_PAD)
        return 0;
    most = WH_MIN(most, (source->width + FRAME_PAD - reach_x - x) / WH_LANES - 1);
    for (int k = -1; k <= most; k++) {
        if (at[k].steep || WH_MAX(at[k].cell_y, -1 - at[k].cell_y) > room_y)
            return k - 1;
        if (k > 0 && at[k].cell_x != at->cell_x)
            return k;
    }
    return most;
}

WH_INLINE void deform(const deformed_pair *pair, int taps, int y, float *row_a, float *row_b)
{
    const row_source source = {pair->a->spline, pair->b->spline, pair->a->stride,
                               pair->a->width,  pair->a->height, y};
    const piv_predictor *predictor = pair->predictor;
    spline_taps down = predictor_taps(predictor, 1, y);
    for (int k = 0; k < 4; k++)
        down.weight[k] *= 0.5F;
    const ptrdiff_t stride = predictor->stride;
    const float *rows[2] = {predictor->rows[0] + down.first * stride,
                            predictor->rows[1] + down.first * stride};

    for (int start = 0; start < source.width; start += RUN * WH_LANES) {
        const int end = WH_MIN(start + RUN * WH_LANES, source.width);
        block_place places[RUN + 2], *at = places;
        int cell[2] = {0};
        f32x8 middle[2] = {f32x8_all(0.5F), f32x8_all(0.5F)};
        for (int x = start - WH_LANES; x < end + WH_LANES; x += WH_LANES, at++)
            if (x < 0 || x >= source.width) {
                at->steep = true;
            } else {
                find_shifts(rows, down.weight, stride, x, at);
                place_block(at, cell, middle);
            }
        const block_place *last = at - 1;
        at = places + 1;
        for (int x = start, count; x < end; x += count * WH_LANES, at += count) {
            count = !pair->split ? 0 : run_length(&source, taps, x, at, (int)(last - at));
            if (count > 1) {
                sample_run(&source, taps, x, at, count, row_a, row_b);
                continue;
            }
            const pixel_pair pixels =
                at->steep ? sample_each(source, x, at->tx + ((float)at->cell_x + 0.5F),
                                        at->ty + ((float)at->cell_y + 0.5F))
                          : sample(&source, taps, x, at->cell_x, at->cell_y, at->tx, at->ty);
            f32x8_store(row_a + x, pixels.a);
            f32x8_store(row_b + x, pixels.b);
            count = 1;
        }
    }
}

void WH_KERNEL(deform_row)(const deformed_pair *pair, int y, float *row_a, float *row_b)
{
    if (pair->rough)
        deform(pair, CUBIC, y, row_a, row_b);
    else
        deform(pair, QUINTIC, y, row_a, row_b);
}
