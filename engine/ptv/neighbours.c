/* What a particle's neighbours say of its motion. */
#include <math.h>

#include "ptv/follow.h"

enum { VOTERS = 12, FITTED = 12, LEAST_FITTED = 4, MOST_CHOICES = 400 };
static const double SHEAR = 0.15, JITTER = 0.5; /* that steps may differ by: a share, and px */

typedef struct {
    float step[3];
    int point;
} choice;

static int choices_of(const point_index *points, const double *from, double reach, choice *found)
{
    point_search search = points_near(points, from, reach);
    int count = 0;
    for (int n; count < MOST_CHOICES && (n = point_search_next(&search)) >= 0;) {
        const double *to = points->at[n];
        if (distance_squared(to, from) <= reach * reach)
            found[count++] = (choice){
                {(float)(to[0] - from[0]), (float)(to[1] - from[1]), (float)(to[2] - from[2])}, n};
    }
    return count;
}

static int vote(const point_index *starts, int start, const point_index *points, double reach)
{
    choice own[MOST_CHOICES], other[MOST_CHOICES];
    float support[MOST_CHOICES] = {0};
    int voters[VOTERS + 1];
    double squares[VOTERS + 1];
    const int count = choices_of(points, starts->at[start], reach, own),
              heard = count ? nearest_points(starts, starts->at[start], VOTERS + 1, voters, squares)
                            : 0;
    for (int v = 1; v < heard; v++) {
        const int others = choices_of(points, starts->at[voters[v]], reach, other);
        const float room = (float)(JITTER * JITTER + SHEAR * SHEAR * squares[v]);
        for (int n = 0; n < count; n++) {
            float least = INFINITY;
            for (int m = 0; m < others; m++) {
                const float *a = own[n].step, *b = other[m].step;
                const float square = (a[0] - b[0]) * (a[0] - b[0]) + (a[1] - b[1]) * (a[1] - b[1]) +
                                     (a[2] - b[2]) * (a[2] - b[2]);
                least = WH_MIN(least, square);
            }
            support[n] += 1 / ((1 + least / room) * (1 + least / room));
        }
    }
    int best = 0;
    float second = 0;
    for (int n = 1; n < count; n++) {
        second = WH_MAX(second, WH_MIN(support[n], support[best]));
        best = support[n] > support[best] ? n : best;
    }
    return count > 0 && support[best] > WH_MAX(1.5f, 1.6f * second) ? own[best].point : -1;
}

wh_status tracks_vote(const point_index *starts, const point_index *points, double reach,
                      int *chosen)
{
    /* With many choices each vote is dear, and a few are enough to start from. */
    const double choices = fmin(4.2 * pow(reach / points->cell, 3), points->count);
    const int stride = (int)fmin(3 + choices * choices / 200, 1 + starts->count / 1000.0);
#pragma omp parallel for schedule(dynamic, 256) num_threads(loop_threads())
    for (int n = 0; n < starts->count; n++)
        chosen[n] = n % stride ? -1 : vote(starts, n, points, reach);
    return wh_interrupt_check();
}

/* Gauss-Jordan on a definite matrix with three right sides. */
static void eliminate(double rows[4][7])
{
    for (int i = 0; i < 4; i++) {
        const double inverse = 1 / rows[i][i];
        for (int j = i; j < 7; j++)
            rows[i][j] *= inverse;
        for (int other = 0; other < 4; other++)
            for (int j = 6; other != i && j >= i; j--)
                rows[other][j] -= rows[other][i] * rows[i][j];
    }
}

double neighbours_fit(const point_index *index, const double (*vectors)[3], const double *at,
                      double *result)
{
    int near[FITTED];
    double squares[FITTED], terms[FITTED][7], misses[FITTED], sorted[FITTED], fit[4][7] = {{0}};
    const int count = nearest_points(index, at, FITTED, near, squares);
    if (count < LEAST_FITTED)
        return INFINITY;
    const double span = squares[count - 1] + 1e-12, unit = 1 / sqrt(span);
    for (int axis = 0; axis < 3; axis++) {
        for (int n = 0; n < count; n++) {
            terms[n][0] = 1;
            terms[n][1 + axis] = (index->at[near[n]][axis] - at[axis]) * unit;
            sorted[n] = terms[n][4 + axis] = vectors[near[n]][axis];
        }
        fit[0][4 + axis] = select_rank(sorted, (size_t)count, (size_t)count / 2);
    }
    for (int round = 0;; round++) {
        for (int n = 0; n < count; n++) {
            for (int axis = 0; axis < 3; axis++) {
                result[axis] = 0;
                for (int i = 0; i < 4; i++)
                    result[axis] += fit[i][4 + axis] * terms[n][i];
            }
            sorted[n] = misses[n] = distance_squared(result, &terms[n][4]);
        }
        const double typical = select_rank(sorted, (size_t)count, (size_t)count / 2) + 1e-4;
        if (round == 2) {
            for (int axis = 0; axis < 3; axis++)
                result[axis] = fit[0][4 + axis];
            return sqrt(typical);
        }
        double rows[4][7] = {{1e-9}, {0, 0.02}, {0, 0, 0.02}, {0, 0, 0, 0.02}};
        for (int n = 0; n < count; n++) {
            const double doubt = 1 + misses[n] / (4 * typical),
                         weight = 1 / (doubt * doubt * (0.3 + squares[n] / span));
            for (int i = 0; i < 4; i++)
                for (int j = 0; j < 7; j++)
                    rows[i][j] += weight * terms[n][i] * terms[n][j];
        }
        eliminate(rows);
        for (int i = 0; i < 4; i++)
            for (int j = 4; j < 7; j++)
                fit[i][j] = rows[i][j];
    }
}
