/* Baranek's iterative threshold (Med Biol Eng Comput 27:449, 1989, section 2) on a mean envelope.
 *
 * The four highest peaks of each interval are candidates. The threshold is the mean plus C standard
 * deviations of all that lies outside the peaks; peaks below that mean become noise, and the others
 * reach to where the envelope falls to it. This repeats until the threshold moves by less than 4%, and
 * the peaks above it are the events. Values are 16 bits and the sums 64, so no length overflows. */
#ifndef STETHO_THRESHOLD_H
#define STETHO_THRESHOLD_H

#include <stdint.h>

#define INTERVALS 5

typedef struct {
    int32_t start, end, peak; /* indices, within the interval; start == end where nothing was found */
} threshold_event;

typedef struct {
    threshold_event event[INTERVALS];
    int32_t threshold, noise_mean, iterations;
} threshold_result;

/* `edges` are INTERVALS + 1 indices that do not decrease; `c_tenths` is from 0 to 1000. */
void threshold_detect(const uint16_t *envelope, const int32_t *edges, int32_t c_tenths, threshold_result *out);

#endif
