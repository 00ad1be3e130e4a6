/* Places on an axis, and the polynomial through some of its nodes. */
#ifndef WHORL_FIELD_AXIS_H
#define WHORL_FIELD_AXIS_H

#include "core/support.h"

/* The last of the rising nodes at or below x, short of the end; else the first. On an even axis the
 * first guess is right. */
static inline size_t axis_cell(const double *nodes, size_t size, double x)
{
    if (size < 3)
        return 0;
    size_t low = 0, high = size - 1;
    const double share = (x - nodes[0]) / (nodes[high] - nodes[0]);
    const size_t guess = share >= 1 ? high - 1 : share > 0 ? (size_t)(share * (double)high) : 0;
    if (guess < high && nodes[guess] <= x && x <= nodes[guess + 1])
        return guess + (x == nodes[guess + 1] && guess + 1 < high);
    while (high - low > 1) {
        const size_t middle = (low + high) / 2;
        *(nodes[middle] <= x ? &low : &high) = middle;
    }
    return low;
}

static inline size_t axis_nodes_below(const double *nodes, size_t size, double x)
{
    const size_t cell = axis_cell(nodes, size, x);
    return cell + (nodes[cell] < x) + (size > 1 && nodes[cell + 1] < x);
}

/* ---- Lagrange's basis: L_j is 1 at node j, and 0 at the other `count` - 1, in any order. */

/* L_j(x), less the factor of node `without`. */
static inline double lagrange_factors(const double *nodes, size_t count, size_t j, size_t without,
                                      double x)
{
    double above = 1, below = 1;
    for (size_t m = 0; m < count; m++)
        if (m != j) {
            above *= m == without ? 1 : x - nodes[m];
            below *= nodes[j] - nodes[m];
        }
    return above / below;
}

static inline double lagrange_weight(const double *nodes, size_t count, size_t j, double x)
{
    return lagrange_factors(nodes, count, j, j, x);
}

/* L_j' at another node. */
static inline double lagrange_slope(const double *nodes, size_t count, size_t j, size_t at)
{
    return lagrange_factors(nodes, count, j, at, nodes[at]);
}

/* The `count` coefficients of L_j, in rising powers of x - origin. */
static inline void lagrange_powers(const double *nodes, size_t count, size_t j, double origin,
                                   double *powers)
{
    for (size_t k = 0; k < count; k++)
        powers[k] = k == 0;
    for (size_t m = 0; m < count; m++)
        for (size_t k = count; m != j && k-- > 0;)
            powers[k] = ((k > 0 ? powers[k - 1] : 0) - (nodes[m] - origin) * powers[k]) /
                        (nodes[j] - nodes[m]);
}

#endif
