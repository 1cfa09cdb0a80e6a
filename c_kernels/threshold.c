#include "threshold.h"

#include "fixed.h"

#define PEAKS_EACH 4
#define MOST_ITERATIONS 12

typedef struct {
    int32_t at, start, end, interval;
} peak;

typedef struct {
    const uint16_t *envelope;
    int32_t start, end, count;
    peak peaks[INTERVALS * PEAKS_EACH];
} search;

/* A flat top counts once, at its first point. */
static int is_peak(const search *s, int32_t at) {
    const uint16_t *e = s->envelope;
    if (at <= s->start || e[at] <= e[at - 1]) return 0;
    int32_t after = at + 1;
    while (after < s->end && e[after] == e[at]) after++;
    return after < s->end && e[after] < e[at];
}

static void add_highest_peaks(search *s, int32_t interval, int32_t start, int32_t end) {
    peak *kept = s->peaks + s->count;
    int32_t count = 0;
    for (int32_t at = start; at < end; at++) {
        if (!is_peak(s, at)) continue;
        int32_t slot = count;
        if (count < PEAKS_EACH) {
            count++;
        } else {
            slot = 0;
            for (int i = 1; i < PEAKS_EACH; i++) {
                if (s->envelope[kept[i].at] < s->envelope[kept[slot].at]) slot = i;
            }
            if (s->envelope[at] <= s->envelope[kept[slot].at]) continue;
        }
        kept[slot].at = at;
        kept[slot].interval = interval;
    }
    s->count += count;
}

static void bound_at_minima(const search *s, peak *p) {
    const uint16_t *e = s->envelope;
    for (p->start = p->at; p->start > s->start && e[p->start - 1] < e[p->start];) p->start--;
    for (p->end = p->at + 1; p->end < s->end && e[p->end] <= e[p->end - 1];) p->end++;
    /* The minima themselves are noise, so that some always remains. */
    p->start++, p->end--;
}

static void bound_at_level(const search *s, peak *p, int32_t level) {
    for (p->start = p->at; p->start > s->start && s->envelope[p->start - 1] > level;) p->start--;
    for (p->end = p->at + 1; p->end < s->end && s->envelope[p->end] > level;) p->end++;
}

/* The first index from `at` on that no peak covers. */
static int32_t next_noise(const search *s, int32_t at) {
    for (int32_t i = 0; i < s->count; i++) {
        if (s->peaks[i].start <= at && at < s->peaks[i].end) at = s->peaks[i].end, i = -1;
    }
    return at;
}

/* Leaves `out` as it was where the peaks cover everything. */
static void estimate_noise(const search *s, int32_t c_tenths, threshold_result *out) {
    uint64_t sum = 0, squares = 0;
    uint32_t count = 0;
    for (int32_t at = next_noise(s, s->start); at < s->end; at = next_noise(s, at + 1)) {
        sum += s->envelope[at];
        count++;
    }
    if (!count) return;
    out->noise_mean = (int32_t)divide(sum + (count >> 1), count);
    for (int32_t at = next_noise(s, s->start); at < s->end; at = next_noise(s, at + 1)) {
        uint32_t distance = (uint32_t)magnitude(s->envelope[at] - out->noise_mean);
        squares += distance * distance;
    }
    uint32_t deviation = square_root(divide(squares, count));
    out->threshold = out->noise_mean + (int32_t)divide((uint32_t)c_tenths * deviation, 10);
}

static void drop_noise_peaks(search *s, const threshold_result *level) {
    int32_t kept = 0;
    for (int32_t i = 0; i < s->count; i++) {
        if (s->envelope[s->peaks[i].at] <= level->noise_mean) continue;
        s->peaks[kept].at = s->peaks[i].at;
        s->peaks[kept].interval = s->peaks[i].interval;
        bound_at_level(s, &s->peaks[kept++], level->noise_mean);
    }
    s->count = kept;
}

static void gather_events(const search *s, const int32_t *edges, threshold_result *out) {
    for (int32_t i = 0; i < s->count; i++) {
        const peak *p = &s->peaks[i];
        if (s->envelope[p->at] <= out->threshold) continue;
        threshold_event *event = &out->event[p->interval];
        int32_t start = clamp(p->start, edges[p->interval], p->at), end = clamp(p->end, p->at, edges[p->interval + 1]);
        int first = event->start == event->end;
        if (first || s->envelope[p->at] > s->envelope[event->peak]) event->peak = p->at;
        if (first || start < event->start) event->start = start;
        if (first || end > event->end) event->end = end;
    }
}

void threshold_detect(const uint16_t *envelope, const int32_t *edges, int32_t c_tenths, threshold_result *out) {
    search s;
    s.envelope = envelope, s.start = edges[0], s.end = edges[INTERVALS], s.count = 0;
    clear_words(out, sizeof *out / 4);
    for (int32_t i = 0; i < INTERVALS; i++) add_highest_peaks(&s, i, edges[i], edges[i + 1]);
    for (int32_t i = 0; i < s.count; i++) bound_at_minima(&s, &s.peaks[i]);
    for (int settled = 0; !settled && out->iterations < MOST_ITERATIONS;) {
        int32_t before = out->threshold;
        estimate_noise(&s, c_tenths, out);
        drop_noise_peaks(&s, out);
        settled = out->iterations++ > 0 && 25 * magnitude(out->threshold - before) <= before;
    }
    gather_events(&s, edges, out);
}
