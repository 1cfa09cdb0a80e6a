#include "fixed.h"

void clear_words(void *words, int32_t count) {
    volatile int32_t *word = words; /* volatile, or the compiler calls memset */
    while (count-- > 0) *word++ = 0;
}

uint32_t divide(uint64_t dividend, uint32_t divisor) {
    uint32_t remainder = (uint32_t)(dividend >> 32), quotient = (uint32_t)dividend;
    for (int bit = 0; bit < 32; bit++) {
        uint32_t carry = remainder >> 31;
        remainder = remainder << 1 | quotient >> 31;
        quotient <<= 1;
        if (carry || remainder >= divisor) {
            remainder -= divisor;
            quotient |= 1;
        }
    }
    return quotient;
}

uint32_t square_root(uint32_t x) {
    uint32_t root = 0;
    for (uint32_t bit = 1u << 15; bit; bit >>= 1) {
        if ((root | bit) * (root | bit) <= x) root |= bit;
    }
    return root;
}

const int16_t log2_sixteenths[17] = {0, 22, 44, 63, 82, 100, 118, 134, 150, 165, 179, 193, 207, 220, 232, 244, 256};

int32_t log2_q8(uint32_t x) {
    if (x == 0) return 0;
    int32_t whole = 31;
    for (; !(x >> 31); x <<= 1) whole--;
    const int16_t *entry = log2_sixteenths + (x >> 27 & 15);
    return (whole << 8) + entry[0] + (((entry[1] - entry[0]) * (int32_t)(x >> 19 & 255)) >> 8);
}
