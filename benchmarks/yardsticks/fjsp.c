// Scalar flexible job shop decoders: one genome at a time, no checks.
#include <stdint.h>
#include <string.h>

static inline int32_t max(int32_t a, int32_t b) { return a > b ? a : b; }

static inline void finish(long m, const int32_t *free_at, const int32_t *load, int64_t *out) {
    int32_t makespan = 0, heaviest = 0;
    for (long k = 0; k < m; k++) makespan = max(makespan, free_at[k]), heaviest = max(heaviest, load[k]);
    out[0] = makespan, out[1] = heaviest;
}

void plain(long count, long jobs, long m, long operations, const int32_t *restrict first,
           const int32_t *restrict times, const int32_t *restrict sequences, const int32_t *restrict machines,
           int64_t *restrict out) {
    int32_t next[jobs], ready[jobs], free_at[m], load[m];
    for (long row = 0; row < count; row++, sequences += operations, machines += operations) {
        memcpy(next, first, sizeof next);
        memset(ready, 0, sizeof ready), memset(free_at, 0, sizeof free_at), memset(load, 0, sizeof load);
        for (long s = 0; s < operations; s++) {
            int32_t job = sequences[s], operation = next[job]++, k = machines[operation];
            int32_t time = times[operation * m + k];
            ready[job] = free_at[k] = max(ready[job], free_at[k]) + time;
            load[k] += time;
        }
        finish(m, free_at, load, out + 2 * row);
    }
}

// Setups are on the machine. The last row of `setup` is zeros, for a job's first operation.
void with_resources(long count, long jobs, long m, long operations, long types, const int32_t *restrict first,
                    const int32_t *restrict times, const int32_t *restrict setup,
                    const int32_t *restrict first_need, const int32_t *restrict needs,
                    const int32_t *restrict first_unit, const int32_t *restrict sequences,
                    const int32_t *restrict machines, int64_t *restrict out) {
    int32_t next[jobs], ready[jobs], from[jobs], free_at[m], load[m], released[first_unit[types]];
    for (long row = 0; row < count; row++, sequences += operations, machines += operations) {
        memcpy(next, first, sizeof next);
        memset(ready, 0, sizeof ready), memset(free_at, 0, sizeof free_at), memset(load, 0, sizeof load);
        memset(released, 0, sizeof released);
        for (long job = 0; job < jobs; job++) from[job] = m;
        for (long s = 0; s < operations; s++) {
            int32_t job = sequences[s], operation = next[job]++, k = machines[operation];
            int32_t time = times[operation * m + k];
            int32_t start = max(ready[job], free_at[k] + setup[from[job] * m + k]);
            // Each type's units are kept sorted by release time.
            for (int32_t i = first_need[k]; i < first_need[k + 1]; i++)
                start = max(start, released[first_unit[needs[i]]]);
            int32_t end = start + time;
            for (int32_t i = first_need[k]; i < first_need[k + 1]; i++) {
                int32_t u = first_unit[needs[i]], last = first_unit[needs[i] + 1] - 1;
                while (u < last && released[u + 1] <= start) u++;
                for (; u < last && released[u + 1] < end; u++) released[u] = released[u + 1];
                released[u] = end;
            }
            ready[job] = free_at[k] = end;
            from[job] = k;
            load[k] += time;
        }
        finish(m, free_at, load, out + 2 * row);
    }
}
