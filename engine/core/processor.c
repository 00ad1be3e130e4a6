/* The instruction set. */
#include <stdatomic.h>
#include <stdlib.h>
#include <strings.h>

#include "core/support.h"

static atomic_int simd_level = -1;

static wh_simd best_level(void)
{
#ifdef __x86_64__
    const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
                      __builtin_cpu_supports("bmi2");
    if (avx2 && __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512cd"))
        return WH_SIMD_AVX512;
    if (avx2)
        return WH_SIMD_AVX2;
#endif
    return WH_SIMD_BASELINE;
}

const char *wh_simd_name(wh_simd level)
{
    return level == WH_SIMD_AVX512 ? "avx512" : level == WH_SIMD_AVX2 ? "avx2" : "baseline";
}

void wh_simd_cap(wh_simd level)
{
    const wh_simd best = best_level();
    simd_level = (int)WH_MIN(level, best);
}

wh_simd wh_simd_level(void)
{
    if (simd_level < 0) {
        const char *asked = getenv("WHORL_SIMD");
        wh_simd cap = WH_SIMD_AVX512;
        for (wh_simd level = WH_SIMD_BASELINE; asked && level < WH_SIMD_AVX512; level++)
            if (strcasecmp(asked, wh_simd_name(level)) == 0)
                cap = level;
        wh_simd_cap(cap);
    }
    return (wh_simd)simd_level;
}
