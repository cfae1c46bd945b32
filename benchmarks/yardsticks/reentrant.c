// A scalar re-entrant decoder, with the machine's age as the clock: one genome at a time, no checks.
#include <math.h>
#include <stdint.h>
#include <string.h>

typedef struct { double lo, hi; } Interval;
typedef struct { double threshold; Interval pm; double kept, busy, running, oil, fixed, unit; } Constants;
typedef struct { Interval free, age, busy, opened; int maintained, used; } Machine;
typedef struct { double key; int32_t job; } Entry;

static inline double max(double a, double b) { return a > b ? a : b; }
static inline double sum(Interval a) { return a.lo + a.hi; }
static inline Interval plus(Interval a, Interval b) { return (Interval){a.lo + b.lo, a.hi + b.hi}; }
static inline Interval times(Interval a, double b) { return (Interval){a.lo * b, a.hi * b}; }
static inline Interval later(Interval a, Interval b) { return (Interval){max(a.lo, b.lo), max(a.hi, b.hi)}; }
static inline int whole(double wait) { return wait < 0 ? 0 : wait > 65535 ? 65535 : (int)wait; }

void objectives(long count, long n, long steps, long stages, double deterioration,
                const int32_t *restrict first, const Constants *restrict constants,
                const Interval *restrict bases, const double *restrict forgetting,
                const int32_t *restrict sequences, Interval *restrict out) {
    Machine floor_[first[stages]];
    Interval ready[n];
    Entry order[n];
    for (long row = 0; row < count; row++, sequences += n, out += 3) {
        memset(floor_, 0, sizeof floor_), memset(ready, 0, sizeof ready);
        for (long s = 0; s < n; s++) order[s].job = sequences[s];
        for (long step = 0; step < steps; step++) {
            // The last order is nearly right, so an insertion sort is the fastest.
            for (long s = 0; s < n; s++) {
                Entry entry = {sum(ready[order[s].job]), order[s].job};
                long at = s;
                for (; at && order[at - 1].key > entry.key; at--) order[at] = order[at - 1];
                order[at] = entry;
            }
            long stage = step % stages;
            for (long s = 0; s < n; s++) {
                int32_t job = order[s].job;
                Interval base = bases[job * steps + step], arrives = ready[job];
                if (base.hi == 0) continue;
                Interval best_start = {0}, best_time = {0}, best_age = {0};
                double start_key = INFINITY, free_key = INFINITY;
                int winner = first[stage], best_due = 0;
                for (int k = first[stage]; k < first[stage + 1]; k++) {
                    const Machine *machine = floor_ + k;
                    const Constants *c = constants + k;
                    Interval start = later(arrives, machine->free), age = machine->age;
                    if (sum(start) > start_key) continue;
                    Interval time = plus(base, times(age, deterioration));
                    int due = 0;
                    if (machine->used) {
                        time.lo = max(time.lo, base.lo * forgetting[whole(arrives.lo - machine->free.hi)]);
                        time.hi = max(time.hi, base.hi * forgetting[whole(ceil(arrives.hi - machine->free.lo))]);
                        due = sum(plus(age, time)) >= c->threshold;
                    }
                    if (due) {
                        int early = sum(age) >= c->threshold || sum(arrives) - sum(machine->free) >= sum(c->pm);
                        start = later(plus(early ? machine->free : start, c->pm), arrives);
                        age = times(age, c->kept);
                        time = plus(base, times(age, deterioration));
                    }
                    if (sum(start) < start_key || (sum(start) == start_key && sum(machine->free) < free_key)) {
                        start_key = sum(start), free_key = sum(machine->free);
                        winner = k, best_start = start, best_time = time, best_age = age, best_due = due;
                    }
                }
                Machine *machine = floor_ + winner;
                if (!machine->used) machine->used = 1, machine->opened = best_start;
                ready[job] = machine->free = plus(best_start, best_time);
                machine->age = plus(best_age, best_time);
                machine->busy = plus(machine->busy, best_time);
                machine->maintained += best_due;
            }
        }
        Interval makespan = {0}, carbon = {0}, cost = {0};
        for (int k = 0; k < first[stages]; k++) {
            const Machine *machine = floor_ + k;
            const Constants *c = constants + k;
            Interval pm = times(c->pm, machine->maintained), busy = machine->busy;
            Interval span = {max(busy.lo + pm.lo, machine->free.lo - machine->opened.hi),
                             machine->free.hi - machine->opened.lo};
            Interval running = {max(busy.lo, span.lo - pm.hi), span.hi - pm.lo};
            double fixed = machine->maintained * c->fixed;
            makespan = later(makespan, machine->free);
            carbon = plus(carbon, plus(plus(times(busy, c->busy), times(running, c->running)), times(span, c->oil)));
            cost = plus(cost, plus((Interval){fixed, fixed}, times(pm, c->unit)));
        }
        out[0] = makespan, out[1] = carbon, out[2] = cost;
    }
}
