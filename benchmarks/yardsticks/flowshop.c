// Scalar flow shop decoders: one genome at a time, no checks.
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

static inline int32_t max(int32_t a, int32_t b) { return a > b ? a : b; }

void makespans(long count, long n, long m, const int32_t *restrict times, const int32_t *restrict sequences,
               int64_t *restrict out) {
    int32_t free_at[m];
    for (long row = 0; row < count; row++, sequences += n) {
        memset(free_at, 0, sizeof free_at);
        for (long s = 0; s < n; s++) {
            const int32_t *p = times + sequences[s] * m;
            int32_t end = 0;
            for (long k = 0; k < m; k++) free_at[k] = end = max(end, free_at[k]) + p[k];
        }
        out[row] = free_at[m - 1];
    }
}

// Taillard's acceleration. Heads before the removed job and tails after it are those of the whole
// sequence, so they are computed once.
void insertions(long count, long n, long m, const int32_t *restrict times, const int32_t *restrict sequences,
                int32_t *restrict out) {
    int32_t (*heads)[m] = calloc(n + 1, sizeof *heads), (*tails)[m] = calloc(n + 1, sizeof *tails);
    for (long row = 0; row < count; row++, sequences += n) {
        for (long a = 0; a < n; a++, out += n) {
            for (long s = a ? a - 1 : 0; s < n - 1; s++) {
                const int32_t *p = times + sequences[s + (s >= a)] * m;
                int32_t end = 0;
                for (long k = 0; k < m; k++) heads[s + 1][k] = end = max(end, heads[s][k]) + p[k];
            }
            for (long s = a ? a - 1 : n - 2; s >= 0; s--) {
                const int32_t *p = times + sequences[s + (s >= a)] * m;
                int32_t end = 0;
                for (long k = m - 1; k >= 0; k--) tails[s][k] = end = max(end, tails[s + 1][k]) + p[k];
            }
            const int32_t *p = times + sequences[a] * m;
            for (long b = 0; b < n; b++) {
                int32_t end = 0, makespan = 0;
                for (long k = 0; k < m; k++) {
                    end = max(end, heads[b][k]) + p[k];
                    makespan = max(makespan, end + tails[b][k]);
                }
                out[b] = makespan;
            }
        }
    }
    free(heads);
    free(tails);
}
