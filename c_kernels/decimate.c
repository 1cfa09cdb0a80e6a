#include "decimate.h"

#include "code.h"

void halver_init(halver_state *state) { clear_words(state, sizeof *state / 4); }

/* Q15 taps on 25-bit samples need 41 bits. The low 32 come from sums that wrap; the rest from the same
 * sums over samples without their low 10 bits, which cannot overflow as the taps' sizes add to 46,586. */
#define TAP(i)                                  \
    sum = x[2 * i] + x[22 - 2 * i], tap = taps[i]; \
    coarse += (sum >> 10) * tap;                \
    exact += (uint32_t)sum * (uint32_t)tap

/* The centre tap is one half, and every second one is zero. */
const int32_t half_band_taps[6] = {-41, 179, -516, 1242, -2898, 10226};

INLINE int32_t half_band(const int32_t *x) {
    /* volatile, or the compiler spells out each product in shifts, which takes half as long again. */
    const volatile int32_t *taps = half_band_taps;
    uint32_t exact = (uint32_t)(x[11] + 1) << 14;
    int32_t coarse = x[11] * 16, sum, tap;
    TAP(0);
    TAP(1);
    TAP(2);
    TAP(3);
    TAP(4);
    TAP(5);
    coarse >>= 5;
    return coarse + ((int32_t)(exact - ((uint32_t)coarse << 15)) >> 15);
}

/* Puts the next inputs behind the history and says how many it took. */
static int32_t load(halver_state *state, const int32_t *in, int32_t count, int up, int down) {
    if (count > HALVER_CHUNK) count = HALVER_CHUNK;
    int32_t *line = state->line + HALVER_HISTORY;
    for (const int32_t *end = in + count; in < end; in += 2, line += 2) {
        line[0] = (int32_t)((uint32_t)in[0] << up) >> down;
        line[1] = (int32_t)((uint32_t)in[1] << up) >> down;
    }
    if (!state->started) {
        state->started = 1;
        state->offset = state->line[HALVER_HISTORY];
        for (int i = 0; i < HALVER_HISTORY; i++) state->line[i] = state->offset;
    }
    return count;
}

static void keep_history(halver_state *state, int32_t taken) {
    volatile int32_t *line = state->line; /* volatile, or the compiler calls memmove */
    for (const volatile int32_t *end = line + HALVER_HISTORY; line < end; line++) *line = line[taken];
}

OUT_OF_LINE void filter(const int32_t *line, int32_t *out, int32_t count) {
    for (const int32_t *end = line + count; line < end; line += 2) *out++ = half_band(line);
}

static void remove_offset(halver_state *state, int32_t *samples, int32_t count) {
    int32_t offset = state->offset, residue = state->residue;
    for (int32_t *end = samples + count; samples < end; samples++) {
        int32_t centred = *samples - offset;
        residue += centred;
        offset += residue >> 11;
        residue &= 2047;
        *samples = code_round(centred);
    }
    state->offset = offset;
    state->residue = residue;
}

void halve_words(halver_state *state, const int32_t *words, int32_t *out, int32_t count) {
    for (int32_t taken; count > 0; words += taken, out += taken >> 1, count -= taken) {
        taken = load(state, words, count, 0, 8);
        filter(state->line, out, taken);
        remove_offset(state, out, taken >> 1);
        keep_history(state, taken);
    }
}

void halve(halver_state *state, const int32_t *samples, int32_t *out, int32_t count) {
    for (int32_t taken; count > 0; samples += taken, out += taken >> 1, count -= taken) {
        taken = load(state, samples, count, 7, 7);
        filter(state->line, out, taken);
        for (int32_t i = 0; i < taken >> 1; i++) out[i] = code_round(out[i]);
        keep_history(state, taken);
    }
}
