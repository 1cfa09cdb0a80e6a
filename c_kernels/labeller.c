#include "labeller.h"

#include "fixed.h"

#define ONE 1024
#define LEVEL_FLOOR 5    /* half a count, so that silence has a logarithm */
#define SLOWEST_MEAN 7   /* 128 steps, about 2.6 s */
#define OLDEST_R 128     /* a peak found later than this says nothing about the present */

void labeller_init(labeller_state *state) {
    clear_words(state, sizeof *state / 4);
    state->row[LABELLER_ROW - 2] = 2 * ONE;
    state->row[LABELLER_ROW - 1] = ONE / 4;
}

const int16_t tanh_of_eighths[34] = {0,    127,  251,  367,  473,  568,  650,  721,  780,  829,  869,  901,
                                     927,  948,  964,  977,  987,  995,  1001, 1006, 1010, 1013, 1016, 1018,
                                     1019, 1020, 1021, 1022, 1022, 1023, 1023, 1023, 1023, 1023};

static int32_t tanh_q10(int32_t x) {
    int32_t size = clamp(magnitude(x), 0, 4 * ONE);
    const int16_t *entry = tanh_of_eighths + (size >> 7);
    int32_t y = entry[0] + (((entry[1] - entry[0]) * (size & 127) + 64) >> 7);
    return x < 0 ? -y : y;
}

static int32_t sigmoid_q11(int32_t x) { return ONE + tanh_q10(x >> 1); }

/* Four rows at once, so that each input is loaded once. Weights are stored unsigned because a
 * Cortex-M0+ has no signed byte load with a fixed offset; `excess` takes their 128 out again. */
OUT_OF_LINE void four_sums(const uint8_t *weights, const int32_t *row, int32_t excess,
                                                int32_t *sums) {
    int32_t a = 0, b = 0, c = 0, d = 0;
    for (const int32_t *end = row + LABELLER_ROW; row < end; weights += 8, row += 2) {
        int32_t x = row[0];
        a += weights[0] * x, b += weights[1] * x, c += weights[2] * x, d += weights[3] * x;
        x = row[1];
        a += weights[4] * x, b += weights[5] * x, c += weights[6] * x, d += weights[7] * x;
    }
    sums[0] = (a - excess) >> 5, sums[1] = (b - excess) >> 5, sums[2] = (c - excess) >> 5, sums[3] = (d - excess) >> 5;
}

static int32_t excess_of(const int32_t *row) {
    int32_t sum = 0;
    for (int i = 0; i < LABELLER_ROW; i++) sum += row[i];
    return 128 * sum;
}

/* The mean starts as a near average of what has come and slows to its final pace. */
static void load_levels(labeller_state *state, const envelope_frame *frames) {
    state->steps = clamp(state->steps, 0, (1 << SLOWEST_MEAN) - 1) + 1;
    int32_t pace = log2_q8((uint32_t)state->steps) >> 8;
    for (int band = 0; band < BANDS; band++) {
        int32_t early = log2_q8((uint32_t)frames[0].band[band] + LEVEL_FLOOR);
        int32_t late = log2_q8((uint32_t)frames[1].band[band] + LEVEL_FLOOR);
        state->mean[band] += (((early + late) << 7) - state->mean[band]) >> pace;
        state->row[band] = clamp(2 * early - (state->mean[band] >> 7), -4 * ONE, 4 * ONE);
        state->row[BANDS + band] = clamp(2 * late - (state->mean[band] >> 7), -4 * ONE, 4 * ONE);
    }
}

static void update_cells(labeller_state *state, const uint8_t *weights) {
    int32_t hidden[LABELLER_CELLS], gate[4], excess = excess_of(state->row);
    for (int i = 0; i < LABELLER_CELLS; i++, weights += 4 * LABELLER_ROW) {
        four_sums(weights, state->row, excess, gate); /* input, forget, candidate, output */
        int32_t cell = sigmoid_q11(gate[1]) * state->cell[i] + sigmoid_q11(gate[0]) * tanh_q10(gate[2]);
        state->cell[i] = clamp((cell + ONE) >> 11, -16 * ONE, 16 * ONE);
        hidden[i] = (sigmoid_q11(gate[3]) * tanh_q10(state->cell[i]) + ONE) >> 11;
    }
    volatile int32_t *kept = state->row + LABELLER_INPUTS; /* volatile, or the compiler calls memcpy */
    for (int i = 0; i < LABELLER_CELLS; i++) kept[i] = hidden[i];
}

/* exp(-x) in Q12 for x in Q10, by a straight line between powers of two. */
static int32_t decay_q12(int32_t x) {
    int32_t octaves = (clamp(x, 0, 10 * ONE) * 1477) >> 10;
    return (4096 - 2 * (octaves & 1023)) >> (octaves >> 10);
}

static void classify(const labeller_state *state, const uint8_t *weights, labeller_output *out) {
    int32_t logit[8], excess = excess_of(state->row), best = 0, total = 0;
    four_sums(weights, state->row, excess, logit);
    four_sums(weights + 4 * LABELLER_ROW, state->row, excess, logit + 4);
    for (int i = 1; i < LABELLER_CLASSES; i++) {
        if (logit[i] > logit[best]) best = i;
    }
    for (int i = 0; i < LABELLER_CLASSES; i++) total += out->percent[i] = decay_q12(logit[best] - logit[i]);
    int32_t scale = (int32_t)divide(100 << 16, (uint32_t)total);
    for (int i = 0; i < LABELLER_CLASSES; i++) out->percent[i] = (out->percent[i] * scale + (1 << 15)) >> 16;
    out->best = best;
    out->murmur = logit[LABELLER_CLASSES] >> 2;
}

void labeller_step(labeller_state *state, const uint8_t *weights, const envelope_frame *frames, int32_t r_age,
                   int32_t ecg_good, labeller_output *out) {
    load_levels(state, frames);
    state->row[LABELLER_INPUTS - 2] = r_age > 0 && r_age <= OLDEST_R ? r_age * 32 : 0;
    state->row[LABELLER_INPUTS - 1] = ecg_good ? ONE : 0;
    update_cells(state, weights);
    classify(state, weights + LABELLER_CELLS * 4 * LABELLER_ROW, out);
}
