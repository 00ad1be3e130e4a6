/* native.digest: digests of text and of arrays in memory. */
#include <math.h>
#include <nettle/base16.h>
#include <nettle/sha2.h>
#include <string.h>

#include "bind/bind.h"

/* As doubles, whatever the array holds. All NaNs count alike, and so do both zeros. */
static void add_values(struct sha256_ctx *state, const wh_array *array)
{
    enum { BLOCK = 512 };
    const size_t count = wh_array_count(array);
    const double *doubles = wh_array_doubles(array);
    double block[BLOCK];
    for (size_t first = 0; first < count; first += BLOCK) {
        const size_t size = WH_MIN(count - first, (size_t)BLOCK);
        for (size_t i = 0; i < size; i++) {
            const double value = doubles ? doubles[first + i] : wh_array_get(array, first + i);
            block[i] = isnan(value) ? (double)NAN : value + 0.0;
        }
        sha256_update(state, size * sizeof *block, (const uint8_t *)block);
    }
}

/* (string or array, ...) -> the digest of them end to end, in hexadecimal */
static int sha256(lua_State *L)
{
    struct sha256_ctx state;
    sha256_init(&state);
    for (int i = 1; i <= lua_gettop(L); i++) {
        size_t size;
        const char *bytes = lua_tolstring(L, i, &size);
        if (bytes)
            sha256_update(&state, size, (const uint8_t *)bytes);
        else
            add_values(&state, check_array(L, i));
    }
    uint8_t digest[SHA256_DIGEST_SIZE];
    char digits[BASE16_ENCODE_LENGTH(SHA256_DIGEST_SIZE)];
    sha256_digest(&state, sizeof digest, digest);
    base16_encode_update(digits, sizeof digest, digest);
    lua_pushlstring(L, digits, sizeof digits);
    return 1;
}

/* Vigna's finaliser of SplitMix64. */
static uint64_t mixed(uint64_t bits)
{
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9U;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111ebU;
    return bits ^ bits >> 31;
}

/* (array (..., z, y, x), rows before it, planes before it) -> a hash of 40 bits. Those of a grid's
 * parts add up to that of the whole, modulo 2^40, however it is cut across y and z. */
static int of_part(lua_State *L)
{
    size_t count = 0;
    const double *values = bind_doubles(L, 1, &count);
    const wh_shape shape = wh_array_shape(check_array(L, 1));
    const size_t rows_before = bind_size(L, 2), planes_before = bind_size(L, 3);
    luaL_argcheck(L, shape.rank >= 3, 1, "it needs three axes");
    const size_t *size = shape.size + shape.rank - 3;
    uint64_t sum = 0;
    for (size_t row = 0; row * size[2] < count; row++) {
        const size_t plane = row / size[1];
        const uint64_t place =
            mixed((plane / size[0]) << 48 | (plane % size[0] + planes_before) << 24 |
                  (row % size[1] + rows_before));
        for (size_t i = 0; i < size[2]; i++) {
            const double value = values[row * size[2] + i] + 0.0;
            uint64_t bits;
            memcpy(&bits, &value, sizeof bits);
            sum += mixed(bits ^ mixed(place + i));
        }
    }
    lua_pushinteger(L, (lua_Integer)(sum & ((UINT64_C(1) << 40) - 1)));
    return 1;
}

const bind_module bind_digest = {
    .name = "digest",
    .functions = (const luaL_Reg[]){{"sha256", sha256}, {"of_part", of_part}, {0}},
};
