// Scalar decoders for shops with terms: one genome at a time, no checks. Each mix is compiled by itself,
// with FLOW, GOAL, RELEASE, CHANGEOVERS and BREAKS defined, so that it pays for nothing else.
#include <stdint.h>
#include <string.h>

enum { BUFFERED, BLOCKING, NO_WAIT, NO_IDLE };
enum { MAKESPAN, COMPLETION, TARDINESS };
#define TERMS                                                                                         \
    long kinds, const int32_t *restrict release, const int32_t *restrict due,                         \
        const int32_t *restrict family, const int32_t *restrict changeovers,                          \
        const int32_t *restrict first_break, const int32_t *restrict breaks

static inline int32_t max(int32_t a, int32_t b) { return a > b ? a : b; }

static inline int64_t with_job(int64_t value, int32_t end, int32_t due) {
    return GOAL == MAKESPAN ? max(value, end) : value + (GOAL == COMPLETION ? end : max(end - due, 0));
}

// Not resumable. Each machine's breaks end with one that never comes.
static inline int32_t past_breaks(const int32_t *breaks, int32_t *next, int32_t start, int32_t time) {
    for (; start + time > breaks[2 * *next] || start >= breaks[2 * *next]; ++*next)
        start = max(start, breaks[2 * *next + 1]);
    return start;
}

void flowshop(long count, long n, long m, const int32_t *restrict times, TERMS,
              const int32_t *restrict sequences, int64_t *restrict out) {
    int32_t free_at[m], next[m], ends[n];
    for (long row = 0; row < count; row++, sequences += n) {
        int64_t value = 0;
        if (FLOW == NO_IDLE) {
            int32_t begins = 0;
            memset(ends, 0, sizeof ends);
            for (long k = 0; k < m; k++) {
                int32_t through = 0, least = 0;
                for (long s = 0; s < n; s++) {
                    least = max(least, begins + ends[s] - through);
                    ends[s] = through += times[sequences[s] * m + k];
                }
                begins = least;
            }
            out[row] = begins + ends[n - 1];
            continue;
        }
        memset(free_at, 0, sizeof free_at);
        if (BREAKS) memcpy(next, first_break, sizeof next);
        for (long s = 0, last = kinds; s < n; s++) {
            const int32_t job = sequences[s], *p = times + job * m, *c = changeovers + (last * kinds + family[job]) * m;
            int32_t end = RELEASE ? release[job] : 0, through = 0;
            for (long k = 0; FLOW == NO_WAIT && k < m; through += p[k++]) end = max(end, free_at[k] - through);
            for (long k = 0; k < m; k++) {
                int32_t start = FLOW == NO_WAIT ? end : max(end, free_at[k] + (CHANGEOVERS ? c[k] : 0));
                if (BREAKS) start = past_breaks(breaks, next + k, start, p[k]);
                if (FLOW == BLOCKING && k) free_at[k - 1] = start;
                free_at[k] = end = start + p[k];
            }
            value = with_job(value, end, due[job]), last = family[job];
        }
        out[row] = value;
    }
}

void fjsp(long count, long jobs, long m, long operations, long width, const int32_t *restrict first,
          const int32_t *restrict times, TERMS, const int32_t *restrict sequences,
          const int32_t *restrict machines, int64_t *restrict out) {
    int32_t following[jobs], ready[jobs], free_at[m], load[m], last[m], next[m];
    for (long row = 0; row < count; row++, sequences += operations, machines += operations, out += width) {
        memcpy(following, first, sizeof following), memcpy(ready, release, sizeof ready);
        for (long k = 0; k < m; k++) free_at[k] = load[k] = 0, last[k] = kinds, next[k] = first_break[k];
        for (long s = 0; s < operations; s++) {
            const int32_t job = sequences[s], operation = following[job]++, k = machines[operation];
            int32_t time = times[operation * m + k], opens = free_at[k];
            if (CHANGEOVERS) opens += changeovers[(last[k] * kinds + family[operation]) * m + k], last[k] = family[operation];
            int32_t start = max(ready[job], opens);
            if (BREAKS) start = past_breaks(breaks, next + k, start, time);
            ready[job] = free_at[k] = start + time;
            if (GOAL == MAKESPAN) load[k] += time;
        }
        out[width - 1] = out[0] = 0;
        for (long job = 0; job < jobs; job++) out[0] = with_job(out[0], ready[job], due[job]);
        for (long k = 0; width > 1 && k < m; k++) out[1] = max(out[1], load[k]);
    }
}
