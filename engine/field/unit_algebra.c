/* Units as products of powers. "m^2/s^2", "m2 s-2", "m²·s⁻²" and "(m/s)**2" read alike. Symbols
 * that nothing knows, such as a diameter D, multiply and cancel like the others. */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "field/units.h"

enum { MOST_POWER = 99 };

static const char *const marks[][2] = {
    {"**", "^"}, {"·", " "}, {"⋅", " "}, {" per ", "/"}, {"⁻", "-"}, {"¹", "1"},
    {"²", "2"},  {"³", "3"}, {"⁴", "4"}, {"μ", "µ"},     {"[", "("}, {"]", ")"},
};

/* Labs' spellings in any letter case. UDUNITS would take "pa" for picoares, and "Mm" is no lab's.
 */
static const char *const spellings[][2] = {
    {"px", "px pix pixel pixels pxl"},
    {"frame", "frame frames"},
    {"m", "m meter meters metre metres"},
    {"cm", "cm centimeter centimeters centimetre centimetres"},
    {"mm", "mm millimeter millimeters millimetre millimetres"},
    {"µm", "um micron microns micrometer micrometers micrometre micrometres"},
    {"s", "s sec secs second seconds"},
    {"ms", "ms msec millisecond milliseconds"},
    {"µs", "us usec µsec microsecond microseconds"},
    {"Pa", "pa pascal pascals"},
};

/* `plain` holds WH_UNIT_SIZE bytes; no replacement is longer than its mark. */
static void replace_marks(const char *unit, char *plain)
{
    while (*unit) {
        size_t k = 0;
        while (k < WH_COUNT(marks) && strncmp(unit, marks[k][0], strlen(marks[k][0])) != 0)
            k++;
        if (k == WH_COUNT(marks)) {
            *plain++ = *unit++;
            continue;
        }
        plain = stpcpy(plain, marks[k][1]);
        unit += strlen(marks[k][0]);
    }
    *plain = '\0';
}

static void respell(char *symbol)
{
    const size_t length = strlen(symbol);
    for (size_t k = 0; k < WH_COUNT(spellings); k++)
        for (const char *word = spellings[k][1]; *word; word += *word == ' ') {
            const size_t size = strcspn(word, " ");
            if (size == length && strncasecmp(word, symbol, size) == 0) {
                snprintf(symbol, WH_UNIT_SIZE, "%s", spellings[k][0]);
                return;
            }
            word += size;
        }
}

static size_t place_of(const unit_product *product, const char *symbol)
{
    size_t at = 0;
    while (at < product->count && strcmp(product->factor[at].symbol, symbol) != 0)
        at++;
    return at;
}

static bool multiply(unit_product *product, const char *symbol, int power)
{
    const size_t at = place_of(product, symbol);
    if (at == WH_UNIT_SIZE || abs(power) > MOST_POWER * MOST_POWER)
        return false;
    snprintf(product->factor[at].symbol, WH_UNIT_SIZE, "%s", symbol);
    product->factor[at].power += power;
    product->count = WH_MAX(product->count, at + 1);
    return true;
}

/* Reads "^-2", "-2", "2" or nothing. 0 for anything else. */
static int take_exponent(const char **text)
{
    const char *digits = *text + (**text == '^');
    if (!isdigit((unsigned char)digits[*digits == '-']))
        return digits == *text;
    char *end;
    const long exponent = strtol(digits, &end, 10);
    *text = end;
    return exponent > MOST_POWER || exponent < -MOST_POWER ? 0 : (int)exponent;
}

/* Reads up to the end or a closing bracket. All that follows a slash divides, as in "kg/m s". */
static bool take_product(unit_product *product, const char **text) // NOLINT(misc-no-recursion)
{
    *text += **text == '1';
    for (int sign = 1; **text && **text != ')';) {
        if (strchr(" */", **text) || (**text == '.' && isalpha((unsigned char)(*text)[1]))) {
            sign = *(*text)++ == '/' ? -1 : sign;
            continue;
        }
        unit_product part = {0};
        if (**text == '(') {
            ++*text;
            if (!take_product(&part, text) || *(*text)++ != ')')
                return false;
        } else {
            const size_t length = strcspn(*text, " */^-().0123456789");
            if (length == 0)
                return false;
            memcpy(part.factor[0].symbol, *text, length);
            respell(part.factor[0].symbol);
            part.factor[part.count++].power = 1;
            *text += length;
        }
        const int exponent = sign * take_exponent(text);
        for (size_t i = 0; i < part.count; i++)
            if (!exponent ||
                !multiply(product, part.factor[i].symbol, exponent * part.factor[i].power))
                return false;
    }
    return true;
}

bool unit_gather(unit_product *product, const char *unit, int power)
{
    if (!*unit || strlen(unit) >= WH_UNIT_SIZE || power > MOST_POWER || power < -MOST_POWER)
        return false;
    char plain[WH_UNIT_SIZE];
    replace_marks(unit, plain);
    const char *text = plain;
    unit_product own = {0};
    if (!take_product(&own, &text) || *text)
        return false;
    for (size_t i = 0; i < own.count; i++)
        if (!multiply(product, own.factor[i].symbol, power * own.factor[i].power))
            return false;
    return true;
}

wh_unit unit_spell(const unit_product *product)
{
    wh_unit unit = {""};
    char text[WH_UNIT_SIZE * 16] = "";
    int used = 0;
    for (int sign = 1; sign >= -1; sign -= 2) {
        for (size_t i = 0; i < product->count && used < WH_UNIT_SIZE; i++) {
            const int exponent = sign * product->factor[i].power;
            const char *joint = sign < 0 ? "/" : used > 0 ? " " : "";
            if (exponent > 0)
                used += snprintf(text + used, 64, "%s%s", joint, product->factor[i].symbol);
            if (exponent > 1)
                used += snprintf(text + used, 16, "^%d", exponent);
        }
        if (used == 0)
            text[used++] = '1';
    }
    if (used < WH_UNIT_SIZE)
        memcpy(unit.text, text, (size_t)used);
    return unit;
}

wh_unit wh_unit_multiply(const char *a, const char *b, int power)
{
    unit_product product = {0};
    const bool known = unit_gather(&product, a, 1) && unit_gather(&product, b, power);
    return known ? unit_spell(&product) : (wh_unit){""};
}

int wh_unit_power(const char *unit, const char *symbol)
{
    unit_product product = {0};
    if (!unit_gather(&product, unit, 1))
        return 0;
    const size_t at = place_of(&product, symbol);
    return at < product.count ? product.factor[at].power : 0;
}
