/* What the algebra of units and their conversion share. */
#ifndef WHORL_FIELD_UNITS_H
#define WHORL_FIELD_UNITS_H

#include "field/support.h"

/* A unit as a product of powers of symbols, known or not. */
typedef struct {
    size_t count;
    struct {
        char symbol[WH_UNIT_SIZE];
        int power;
    } factor[WH_UNIT_SIZE];
} unit_product;

/* Multiplies the product by unit^power. False for text that is no such product. */
bool unit_gather(unit_product *product, const char *unit, int power);
/* As in "kg/m/s^2"; "" if that is too long. */
wh_unit unit_spell(const unit_product *product);

#endif
