/* Measuring one mark. Dots, rings, crosses and corners all look the same after a half turn, however
 * oblique and blurred, so a mark's centre c is where I(c + s) - I(c - s) is least over a window
 * (Schoeps et al., CVPR 2020). A gradient of the light is fitted with it. */
#include <math.h>
#include <string.h>

#include "camera/plate.h"

enum { MOST_REACH = 48, MIDDLE = MOST_REACH + 4, SIDE = 2 * MIDDLE + 1, RINGS = 20, SPOKES = 24 };

bool solve_small(double *a, int size, double *values, int sides)
{
    for (int i = 0; i < size; i++)
        for (int j = 0; j <= i; j++) {
            double sum = a[i * size + j];
            for (int k = 0; k < j; k++)
                sum -= a[i * size + k] * a[j * size + k];
            if (i == j && !(sum > 0))
                return false;
            a[i * size + j] = i == j ? sqrt(sum) : sum / a[j * size + j];
        }
    for (double *x = values; x < values + sides * size; x += size) {
        for (int i = 0; i < size; i++) {
            for (int k = 0; k < i; k++)
                x[i] -= a[i * size + k] * x[k];
            x[i] /= a[i * size + i];
        }
        for (int i = size - 1; i >= 0; i--) {
            for (int k = i + 1; k < size; k++)
                x[i] -= a[k * size + i] * x[k];
            x[i] /= a[i * size + i];
        }
    }
    return true;
}

typedef struct {
    const pyramid_level *level;
    double at[2];                          /* on the level */
    double extent[2];                      /* of the window, each way */
    double form[3];                        /* the window is where this quadratic form is below 1 */
    int reach[2];                          /* the extent, less what lies outside the image */
    float patch[2 * MOST_REACH + 3][SIDE]; /* with room for the last of four pixels */
} mark_window;

static bool sample_window(mark_window *window)
{
    const pyramid_level *level = window->level;
    const int size[2] = {level->width, level->height};
    for (int c = 0; c < 2; c++) {
        const double room = fmin(window->at[c] - 1, size[c] - 2.001 - window->at[c]);
        if (!(room >= fmax(0.55 * window->extent[c] - 1, 2)))
            return false;
        window->reach[c] = (int)fmin(fmin(room, window->extent[c]), MOST_REACH);
    }
    const ptrdiff_t x = (ptrdiff_t)window->at[0], y = (ptrdiff_t)window->at[1];
    const float across = (float)(window->at[0] - (double)x),
                down = (float)(window->at[1] - (double)y);
    for (int j = -window->reach[1] - 1; j <= window->reach[1] + 1; j++) {
        const float *top = level->pixels + (y + j) * level->width + x, *bottom = top + level->width;
        float *row = window->patch[MOST_REACH + 1 + j] + MIDDLE;
        const int last = window->reach[0] + 1;
        memset(row - last - 3, 0, 3 * sizeof *row);
        memset(row + last + 1, 0, 3 * sizeof *row);
#pragma omp simd
        for (int i = -last; i <= last; i++)
            row[i] = (1 - down) * (top[i] + across * (top[i + 1] - top[i])) +
                     down * (bottom[i] + across * (bottom[i + 1] - bottom[i]));
    }
    return true;
}

enum {
    QUANTITIES = 6
}; /* of a pair of pixels: the four slopes of the odd part, that part, and the even one */

typedef struct {
    double products[QUANTITIES][QUANTITIES], weights, even, spread;
} window_sums;

static inline double total(quad values)
{
    return (values[0] + values[1]) + (values[2] + values[3]);
}

/* Four pixels from `from` on, or with a `way` of -1, back from it. */
static inline quad four_from(const float *from, ptrdiff_t way)
{
    return (quad){from[0], from[way], from[2 * way], from[3 * way]};
}

/* Adds the pairs of row j and row -j. The even part counts from the middle's level. */
static void sum_row(const mark_window *window, int j, window_sums *sums)
{
    const float *middle = &window->patch[0][0] + (MOST_REACH + 1) * SIDE + MIDDLE;
    const double *q = window->form, half = q[1] * j / q[0],
                 room = half * half + (1 - q[2] * j * j) / q[0];
    if (!(room > 0))
        return;
    const int first = (int)fmax(ceil(-half - sqrt(room)), j > 0 ? -window->reach[0] : 1),
              last = (int)fmin(floor(sqrt(room) - half), window->reach[0]);
    quad products[QUANTITIES][QUANTITIES] = {0}, weights = {0}, evens = {0}, spread = {0};
    for (int i = first; i <= last; i += 4) {
        const float *a = middle + j * SIDE + i, *b = middle - j * SIDE - i, y = (float)j;
        const quad x = (quad){0, 1, 2, 3} + (float)i, from_middle = x + (float)half,
                   even = (four_from(a, 1) + four_from(b, -1)) * 0.5f;
        quad weight = (float)(2 * q[0]) * ((float)room - from_middle * from_middle);
        for (int k = 0; k < 4; k++)
            weight[k] = i + k > last ? 0 : WH_MIN(weight[k], 1);
        const quad own[QUANTITIES] = {(four_from(a - 1, 1) - four_from(a + 1, 1) +
                                       four_from(b + 1, -1) - four_from(b - 1, -1)) *
                                          0.25f,
                                      (four_from(a - SIDE, 1) - four_from(a + SIDE, 1) +
                                       four_from(b + SIDE, -1) - four_from(b - SIDE, -1)) *
                                          0.25f,
                                      even * x,
                                      even * y,
                                      four_from(a, 1) - even,
                                      even - *middle};
#pragma GCC unroll 5
        for (int m = 0; m < 5; m++)
#pragma GCC unroll 5
            for (int k = 0; k <= m; k++)
                products[m][k] += weight * own[m] * own[k];
        products[5][5] += weight * own[5] * own[5];
        weights += weight;
        evens += weight * own[5];
        spread += weight * (x * x + y * y);
    }
    for (int m = 0; m < QUANTITIES; m++)
        for (int k = m < 5 ? 0 : 5; k <= m; k++)
            sums->products[m][k] += total(products[m][k]);
    sums->weights += total(weights);
    sums->even += total(evens);
    sums->spread += total(spread);
}

/* One step of Gauss and Newton's method. The even part E of the window explains its odd part O
 * as O = -shift . grad E + (g . s) E. Gives the length of the shift, or NaN. */
static double step_to_centre(mark_window *window, plate_mark *mark)
{
    window_sums sums = {0};
    for (int j = 0; j <= window->reach[1]; j++)
        sum_row(window, j, &sums);
    const double *side = sums.products[4], weights = sums.weights, spread = sums.spread;
    double normal[4][4], odds = side[4];
    for (int m = 0; m < 4; m++)
        memcpy(normal[m], sums.products[m], sizeof normal[m]);
    const double pattern = sums.products[5][5] - sums.even * sums.even / weights;
    for (int m = 2; m < 4; m++) /* to a soft dot on black, a gradient looks just like a shift */
        normal[m][m] += 2 * pattern * spread / weights;
    double found[4] = {side[0], side[1], side[2], side[3]};
    if (!(pattern > 1e-8 * weights * pow(window->level->range, 2)) ||
        !solve_small(&normal[0][0], 4, found, 1))
        return NAN;
    for (int m = 0; m < 4; m++)
        odds -= found[m] * side[m];
    const double noise = weights * window->level->noise * window->level->noise / 2;
    mark->asymmetry = pattern > 2 * noise ? fmax(odds - noise, 0) / (pattern - noise) : 1;
    mark->contrast = sqrt(pattern / weights);
    const double length = hypot(found[0], found[1]), share = fmin(1, 2 / length);
    for (int c = 0; c < 2; c++)
        window->at[c] += share * found[c];
    return length;
}

bool mark_centre(const image_pyramid *pyramid, bool is_rough, plate_mark *mark)
{
    double(*step)[2] = mark->frame.step;
    const double across = hypot(step[0][0], step[0][1]), down = hypot(step[1][0], step[1][1]),
                 area = frame_area(&mark->frame);
    mark_window window;
    window.level =
        level_for(pyramid, mark->radius * fmax(across, down), is_rough ? 7 : 0.5 * MOST_REACH);
    const double scale = window.level->scale, unit = pow(scale / (mark->radius * area), 2);
    window.extent[0] = mark->radius * across / scale;
    window.extent[1] = mark->radius * down / scale;
    window.form[0] = unit * down * down;
    window.form[1] = -unit * (step[0][0] * step[1][0] + step[0][1] * step[1][1]);
    window.form[2] = unit * across * across;
    if (!(fmin(window.extent[0], window.extent[1]) > 1.5))
        return false;
    for (int c = 0; c < 2; c++)
        window.at[c] = (mark->frame.at[c] + 0.5) / scale - 0.5;
    for (int iteration = 0; iteration < 20; iteration++) {
        const double moved = sample_window(&window) ? step_to_centre(&window, mark) : NAN;
        if (isnan(moved) || (iteration > 3 && mark->asymmetry > 0.5))
            return false;
        if (moved < (iteration > 12 ? 0.05 : is_rough ? 0.02 : 0.002)) {
            for (int c = 0; c < 2; c++)
                mark->frame.at[c] = (window.at[c] + 0.5) * scale - 0.5;
            return true;
        }
    }
    return false;
}

static double sample_frame(const pyramid_level *level, const lattice_frame *frame, double u,
                           double v)
{
    double place[2];
    frame_place(frame, u, v, place);
    return level_sample(level, place[0], place[1]);
}

void mark_portrait(const image_pyramid *pyramid, const lattice_frame *frame, double radius,
                   double *portrait)
{
    const pyramid_level *level = level_for(pyramid, radius * sqrt(fabs(frame_area(frame))), 5);
    const int half = PORTRAIT_SIDE / 2;
    double mean = 0, squares = 0;
    for (int n = 0; n < PORTRAIT; n++) {
        const int i = n % PORTRAIT_SIDE - half, j = n / PORTRAIT_SIDE - half;
        portrait[n] = sample_frame(level, frame, 0.8 * radius * i / half, 0.8 * radius * j / half);
        mean += portrait[n] / PORTRAIT;
    }
    for (int n = 0; n < PORTRAIT; n++)
        squares += pow(portrait[n] -= mean, 2);
    for (int n = 0; n < PORTRAIT; n++)
        portrait[n] /= sqrt(squares) + 1e-300;
}

void mark_describe(const image_pyramid *pyramid, const lattice_frame *frame, double reach,
                   double sign, double *traits)
{
    const pyramid_level *level = level_for(pyramid, reach * sqrt(fabs(frame_area(frame))), RINGS);
    double turn[SPOKES][2], mean[RINGS] = {0}, waves[RINGS][4] = {{0}}, values[SPOKES];
    const double cosine = cos(2 * M_PI / SPOKES), sine = sin(2 * M_PI / SPOKES);
    for (int k = 0; k < SPOKES; k++) {
        turn[k][0] = k > 0 ? cosine * turn[k - 1][0] - sine * turn[k - 1][1] : 1;
        turn[k][1] = k > 0 ? sine * turn[k - 1][0] + cosine * turn[k - 1][1] : 0;
    }
    int top = 0;
    for (int ring = 0; ring < RINGS; ring++) {
        const double radius = reach * (ring + 0.5) / RINGS;
        for (int k = 0; k < SPOKES; k++) {
            values[k] = sign * sample_frame(level, frame, radius * turn[k][0], radius * turn[k][1]);
            const double share = values[k] * (1.0 / SPOKES);
            mean[ring] += share;
            for (int c = 0; c < 2; c++) {
                waves[ring][c] += share * turn[3 * k % SPOKES][c];
                waves[ring][2 + c] += share * turn[4 * k % SPOKES][c];
            }
        }
        top = mean[ring] > mean[top] ? ring : top;
    }
    double scatter = 0;
    for (int k = 0; k < SPOKES; k++)
        scatter += pow(values[k] - mean[RINGS - 1], 2) / SPOKES;
    const double ground = select_rank(values, SPOKES, SPOKES / 2), peak = mean[top] - ground;
    double mass = 0, sums[4] = {0};
    for (int ring = 0; ring < RINGS && (ring <= top || mean[ring] - ground > 0.05 * peak); ring++) {
        mass += (ring < top ? peak : mean[ring] - ground) * (ring + 0.5);
        for (int m = 0; m < 4; m++)
            sums[m] += waves[ring][m] * (ring + 0.5);
    }
    const bool is_mark = peak > 0 && mass > 0;
    traits[0] = is_mark ? reach / RINGS * sqrt(2 * mass / peak) : 0;
    traits[1] = is_mark ? (mean[top] - mean[0]) / peak : 0;
    traits[2] = is_mark ? hypot(sums[0], sums[1]) / mass : 0;
    traits[3] = is_mark ? hypot(sums[2], sums[3]) / mass : 0;
    traits[4] = peak;
    traits[5] = is_mark ? sqrt(scatter) / peak : 1;
}
