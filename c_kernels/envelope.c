#include "envelope.h"

#include "fixed.h"

#define CLIPPING_LEVEL 7130316

/* y = gain * (x - x2) + a1 * y1 + a2 * y2, in Q14. */
typedef struct {
    int32_t gain, a1, a2;
} section_design;

const section_design band_designs[BANDS][2] = {
    {{549, 31346, -15286}, {714, 31980, -15714}},
    {{1059, 29398, -14266}, {1405, 30987, -15068}},
    {{1966, 24200, -12453}, {2743, 28433, -13825}},
    {{3344, 10395, -9696}, {5415, 21431, -11428}},
    {{3887, -15956, -8609}, {11565, 4486, -7077}},
};

void envelope_init(envelope_state *state) { clear_words(state, sizeof *state / 4); }

/* As in the decimator, a wrapping sum gives the low bits and a coarse one the high. What the shift drops
 * goes into the next sample, or the narrow bands would stick at an offset in silence. */
OUT_OF_LINE void run_section(section_state *state, const section_design *design,
                                                  const int32_t *in, int32_t *out) {
    section_state s = *state;
    for (int i = 0; i < FRAME_SAMPLES; i++) {
        int32_t x = in[i], change = x - s.x2;
        uint32_t exact = (uint32_t)s.residue + (uint32_t)change * (uint32_t)design->gain +
                         (uint32_t)s.y1 * (uint32_t)design->a1 + (uint32_t)s.y2 * (uint32_t)design->a2;
        int32_t coarse = (change >> 14) * design->gain + (s.y1 >> 14) * design->a1 + (s.y2 >> 14) * design->a2;
        int32_t fine = (int32_t)(exact - ((uint32_t)coarse << 14));
        s.residue = fine & 16383;
        s.x2 = s.x1, s.x1 = x;
        s.y2 = s.y1, s.y1 = out[i] = coarse + (fine >> 14);
    }
    state->x1 = s.x1, state->x2 = s.x2, state->y1 = s.y1, state->y2 = s.y2, state->residue = s.residue;
}

static void measure_level(const int32_t *samples, int32_t *scaled, envelope_frame *out) {
    int32_t peak = 0, clipped = 0;
    for (int i = 0; i < FRAME_SAMPLES; i++) {
        int32_t sample = clamp(samples[i], -SAMPLE_MAX, SAMPLE_MAX), size = magnitude(sample);
        if (size > peak) peak = size;
        clipped += size > CLIPPING_LEVEL;
        scaled[i] = sample * 4;
    }
    out->peak = peak;
    out->clipped = clipped;
}

void envelope_process(envelope_state *state, const int32_t *samples, envelope_frame *out, int32_t frames) {
    int32_t scaled[FRAME_SAMPLES], passed[FRAME_SAMPLES];
    for (; frames > 0; frames--, samples += FRAME_SAMPLES, out++) {
        measure_level(samples, scaled, out);
        for (int band = 0; band < BANDS; band++) {
            run_section(&state->section[band][0], &band_designs[band][0], scaled, passed);
            run_section(&state->section[band][1], &band_designs[band][1], passed, passed);
            uint32_t sum = 0;
            for (int i = 0; i < FRAME_SAMPLES; i++) sum += (uint32_t)magnitude(passed[i]);
            out->band[band] = (int32_t)(sum >> 3);
        }
    }
}
