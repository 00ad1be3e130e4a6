/* Dimensions and factors of units, from UDUNITS-2. Its database takes some milliseconds to load, so
 * that waits for the first unit that is not in SI's base units or in pixels. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <udunits2.h>

#include "field/units.h"

static bool is_among(const char *symbol, const char *const *list)
{
    while (*list && strcmp(*list, symbol) != 0)
        list++;
    return *list != NULL;
}

/* Decimal prefixes come out as the nearest doubles, whatever UDUNITS' products round to. */
static double rounded(double factor)
{
    const double exponent = round(log10(factor));
    return fabs(factor / pow(10, exponent) - 1) < 1e-13 ? pow(10, exponent) : factor;
}

static bool ask_library(const char *from, const char *to, double *factor, double *offset)
{
    static ut_system *system;
    bool found = false;
#pragma omp critical(udunits)
    {
        const ut_error_message_handler hosts = ut_set_error_message_handler(ut_ignore);
        if (!system)
            system = ut_read_xml(NULL);
        ut_unit *a = system ? ut_parse(system, from, UT_UTF8) : NULL;
        ut_unit *b = system ? ut_parse(system, to, UT_UTF8) : NULL;
        /* UDUNITS also converts a unit to its reciprocal, which is no factor. */
        ut_unit *ratio = a && b ? ut_divide(a, b) : NULL;
        cv_converter *converter =
            ratio && ut_is_dimensionless(ratio) ? ut_get_converter(a, b) : NULL;
        if (converter) {
            *offset = cv_convert_double(converter, 0);
            *factor = rounded(cv_convert_double(converter, 1) - *offset);
            found = isfinite(*factor + *offset) && *factor > 0;
        }
        cv_free(converter);
        ut_free(ratio);
        ut_free(a);
        ut_free(b);
        ut_set_error_message_handler(hosts);
    }
    return found;
}

bool wh_unit_convert(const char *from, const char *to, double *factor, double *offset)
{
    static const char *const base[] = {"m", "s", "kg", "px", "frame", NULL};
    *factor = 1;
    *offset = 0;
    if (!*from || !*to)
        return false;
    if (strcmp(from, to) == 0)
        return true;
    unit_product sides[2] = {0}, ratio = {0};
    if (!unit_gather(&ratio, from, 1) || !unit_gather(&ratio, to, -1))
        return ask_library(from, to, factor, offset);
    bool only_base = true;
    for (size_t i = 0; i < ratio.count; i++) {
        const int power = ratio.factor[i].power;
        if (power == 0)
            continue;
        unit_gather(&sides[power < 0], ratio.factor[i].symbol, abs(power));
        only_base &= is_among(ratio.factor[i].symbol, base);
    }
    if (only_base)
        return sides[0].count + sides[1].count == 0;
    return ask_library(unit_spell(&sides[0]).text, unit_spell(&sides[1]).text, factor, offset);
}

double wh_unit_factor(const char *from, const char *to)
{
    double factor, offset;
    return wh_unit_convert(from, to, &factor, &offset) && offset == 0 ? factor : NAN;
}

wh_unit wh_unit_rebase(const char *unit, const char *length, const char *time, double *factor)
{
    /* In a flow, these are a height and a diameter more often than an hour and a day. */
    static const char *const doubtful[] = {"h", "d", NULL};
    static const char *const kinds[] = {"m", "s"};
    const char *wanted[] = {length, time};
    unit_product product = {0}, rebased = {0};
    wh_unit same = {""};
    snprintf(same.text, sizeof same.text, "%s", unit);
    *factor = 1;
    if (!unit_gather(&product, unit, 1))
        return same;
    const bool per_hour = wh_unit_power(unit, "h") < 0 && isfinite(wh_unit_factor(unit, "m/s"));
    double total = 1;
    for (size_t i = 0; i < product.count; i++) {
        const char *symbol = product.factor[i].symbol;
        const bool is_plain =
            product.factor[i].power != 0 && (per_hour || !is_among(symbol, doubtful));
        for (int kind = 0; kind < 2 && is_plain; kind++) {
            if (isnan(wh_unit_factor(symbol, kinds[kind])))
                continue;
            wanted[kind] = wanted[kind] && *wanted[kind] ? wanted[kind] : symbol;
            const double step = wh_unit_factor(symbol, wanted[kind]);
            if (isfinite(step)) {
                total *= pow(step, product.factor[i].power);
                symbol = wanted[kind];
            }
            break;
        }
        unit_gather(&rebased, symbol, product.factor[i].power);
    }
    const wh_unit result = unit_spell(&rebased);
    *factor = result.text[0] ? rounded(total) : 1;
    return result.text[0] ? result : same;
}
