/* The 16-bit floating code that carries a 24-bit sample: exact below 4096, then 12 significant bits.
 *
 * The decimator rounds to these values itself, so the wire loses nothing, and the host can repeat
 * the board's analysis bit for bit from a recording. */
#ifndef STETHO_CODE_H
#define STETHO_CODE_H

#include "fixed.h"

#define CODE_SAMPLE_MAX 0x7FF800 /* the largest 24-bit value that has a code */

/* How many low bits a magnitude below 2**23 gives up. */
INLINE int32_t code_shift(int32_t size) {
    int32_t shift = 0, top = size >> 12;
    if (!top) return 0;
    if (top >> 6) shift = 6, top >>= 6;
    if (top >> 3) shift += 3, top >>= 3;
    return shift + (top >> 2 ? 3 : top >> 1 ? 2 : 1);
}

/* The nearest value that has a code. |x| must be below 2**31. */
INLINE int32_t code_round(int32_t x) {
    int32_t size = magnitude(x);
    if (size > CODE_SAMPLE_MAX) size = CODE_SAMPLE_MAX;
    int32_t shift = code_shift(size);
    size = (size + ((1 << shift) >> 1)) >> shift << shift;
    return x < 0 ? -size : size;
}

#endif
