// The four decoders of benchmarks/custom.py in scalar C: one genome at a time, no checks, 64-bit data.
#include <stdint.h>
#include <string.h>

typedef const int64_t *restrict Data;
static inline int64_t max(int64_t a, int64_t b) { return a > b ? a : b; }

void tardiness(long count, long n, Data times, Data weights, Data due, const int32_t *restrict order, int64_t *out) {
    for (long row = 0; row < count; row++, order += n) {
        int64_t now = 0, total = 0;
        for (long s = 0; s < n; s++) {
            now += times[order[s]];
            total += weights[order[s]] * max(now - due[order[s]], 0);
        }
        out[row] = total;
    }
}

void flow_tardiness(long count, long n, long m, Data times, Data due, const int32_t *restrict order, int64_t *out) {
    int64_t free_at[m];
    for (long row = 0; row < count; row++, order += n) {
        memset(free_at, 0, sizeof free_at);
        int64_t total = 0;
        for (long s = 0; s < n; s++) {
            int64_t end = 0;
            for (long k = 0; k < m; k++) free_at[k] = end = max(end, free_at[k]) + times[order[s] * m + k];
            total += max(end - due[order[s]], 0);
        }
        out[row] = total;
    }
}

void makespan(long count, long n, long m, Data machines, Data times, const int32_t *restrict sequence, int64_t *out) {
    int64_t done[n], ready[n], free_at[m];
    for (long row = 0; row < count; row++, sequence += n * m) {
        memset(done, 0, sizeof done), memset(ready, 0, sizeof ready), memset(free_at, 0, sizeof free_at);
        for (long s = 0; s < n * m; s++) {
            const int64_t job = sequence[s], at = job * m + done[job]++;
            ready[job] = free_at[machines[at]] = max(ready[job], free_at[machines[at]]) + times[at];
        }
        int64_t latest = 0;
        for (long job = 0; job < n; job++) latest = max(latest, ready[job]);
        out[row] = latest;
    }
}

// gcc would vectorise this with gathers, which are slower than plain loads here.
__attribute__((optimize("no-tree-vectorize")))
void cost(long count, long n, Data flows, Data distances, const int32_t *restrict place, int64_t *out) {
    for (long row = 0; row < count; row++, place += n) {
        int64_t total = 0;
        for (long i = 0; i < n; i++)
            for (long j = 0; j < n; j++) total += flows[i * n + j] * distances[place[i] * n + place[j]];
        out[row] = total;
    }
}
