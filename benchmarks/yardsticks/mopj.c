// A scalar decoder for multiple orders per job: one genome at a time, no checks.
#include <stdint.h>
#include <string.h>

typedef struct { int64_t unit, setup, adjustment, after; } Family;

void completions(long count, long orders, long carriers, long families, const int32_t *restrict sizes,
                 const int32_t *restrict family_of, const Family *restrict table,
                 const int32_t *restrict sequences, const int32_t *restrict assigned, int64_t *restrict out) {
    struct { int32_t wafers, orders, family; } held[carriers];
    long last_seen[families];
    for (long row = 0; row < count; row++, sequences += carriers, assigned += orders) {
        memset(held, 0, sizeof held);
        for (long f = 0; f < families; f++) last_seen[f] = -carriers - 1;
        for (long o = 0; o < orders; o++) {
            int32_t c = assigned[o];
            held[c].wafers += sizes[o], held[c].orders++, held[c].family = family_of[o];
        }
        int64_t now = 0, total = 0;
        for (long s = 0; s < carriers; s++) {
            int32_t c = sequences[s], f = held[c].family;
            long gap = s - last_seen[f];
            last_seen[f] = s;
            now += table[f].unit * held[c].wafers + table[f].setup * (gap > 1) +
                   table[f].adjustment * (gap > table[f].after);
            total += now * held[c].orders;
        }
        out[row] = total;
    }
}
