// The three interval objectives, and each step's order. One thread takes one genome, with its jobs and
// machines in its columns of the state. The arithmetic is that of the reference, in the same order and
// with no fused multiply-add, so the bits are the same.
// Reference: cpu_fallback/reentrant/plain.py.

struct Interval {
    double lo, hi;
    __device__ double sum() const { return lo + hi; }
    __device__ Interval operator+(Interval other) const { return {lo + other.lo, hi + other.hi}; }
    __device__ Interval operator*(double factor) const { return {lo * factor, hi * factor}; }
};

struct Intervals {
    Column<double> ends;
    __device__ Interval operator[](unsigned index) const { return {ends[2 * index], ends[2 * index + 1]}; }
    __device__ void set(unsigned index, Interval value) const { ends[2 * index] = value.lo, ends[2 * index + 1] = value.hi; }
};

struct Machine {
    double threshold;
    Interval pm;
    double age_kept, busy_rate, running_rate, oil_rate, fixed_cost, unit_cost;
};

struct Offer {
    Interval start, time, age;
    double free_sum;
    bool maintained;
};

__device__ inline Interval later(Interval a, Interval b) { return {larger(a.lo, b.lo), larger(a.hi, b.hi)}; }
__device__ inline int whole(double wait) { return (int)smaller(larger(wait, 0.0), (double)LONGEST_WAIT); }

__device__ inline Offer offer(const Machine &machine, Interval free_at, Interval age, Interval ready, Interval base,
                              double deterioration, const double *forgetting) {
    Interval start = later(ready, free_at);
    Interval time = base + (BY_AGE ? age : start) * deterioration;
    if (!(free_at.hi > 0)) return {start, time, age, free_at.sum(), false};  // It has not been used.
    if (FORGETS)
        time = later({base.lo * forgetting[whole(ready.lo - free_at.hi)],
                      base.hi * forgetting[whole(ceil(ready.hi - free_at.lo))]}, time);
    if (!((age + time).sum() >= machine.threshold)) return {start, time, age, free_at.sum(), false};
    const bool early = age.sum() >= machine.threshold || ready.sum() - free_at.sum() >= machine.pm.sum();
    start = later((early ? free_at : start) + machine.pm, ready);
    age = age * machine.age_kept;
    return {start, base + (BY_AGE ? age : start) * deterioration, age, free_at.sum(), true};
}

// A stable merge sort, since its loops are the same length in every thread. It may swap the two columns.
__device__ inline void sort_by_ready(Column<unsigned short> &order, Column<unsigned short> &spare, Intervals ready) {
    for (int width = 1; width < JOBS; width *= 2) {
        for (int first = 0; first < JOBS; first += 2 * width) {
            const int middle = smaller(first + width, JOBS), last = smaller(middle + width, JOBS);
            for (int at = first, left = first, right = middle; at < last; at++) {
                const bool from_right = left == middle || (right < last && ready[order[right]].sum() < ready[order[left]].sum());
                spare[at] = order[from_right ? right++ : left++];
            }
        }
        const auto sorted = spare;
        spare = order, order = sorted;
    }
}

KERNEL {
    stage_tables(tables);
    const Machine *park = (const Machine *)TABLE(constants);
    const Intervals ready{STATE(ready)}, free_at{STATE(free_at)}, age{STATE(age)}, busy{STATE(busy)}, opened{STATE(opened)};
    const auto maintained = STATE(maintained), seen = STATE(seen);
    auto order = STATE(order), spare = STATE(spare);
    ready.ends.fill(2 * JOBS, 0), maintained.fill(MACHINES, 0), seen.fill((JOBS + 31) / 32, 0);
    free_at.ends.fill(2 * MACHINES, 0), age.ends.fill(2 * MACHINES, 0);
    busy.ends.fill(2 * MACHINES, 0), opened.ends.fill(2 * MACHINES, 0);

    bool valid = true;
    const bool inside = for_each_gene<JOBS, JOBS>(vector0, count, [&](unsigned position, unsigned job) {
        order[position] = job;
        if (CHECK) valid &= first_visit(seen, job);
    });
    if (ROW >= count) return;
    REFUSE_UNLESS(valid && inside, ROW);

    for (int step = 0; step < STEPS; step++) {
        if (step) sort_by_ready(order, spare, ready);
        const int first = TABLE(first_machine)[step % STAGES], last = TABLE(first_machine)[step % STAGES + 1];
        for (int position = 0; position < JOBS; position++) {
            const unsigned job = order[position];
            if (DETAILED) details[(ROW * STEPS + step) * JOBS + position] = job;
            const Interval base = ((const Interval *)TABLE(times))[step * JOBS + job], arrives = ready[job];
            if (base.hi == 0) continue;
            Offer best = {};
            int winner = first;
            for (int k = first; k < last; k++) {
                const Offer next = offer(park[k], free_at[k], age[k], arrives, base, *TABLE(deterioration), TABLE(forgetting));
                const double a = next.start.sum(), b = best.start.sum();
                if (k == first || a < b || (a == b && next.free_sum < best.free_sum)) best = next, winner = k;
            }
            if (free_at[winner].hi == 0) opened.set(winner, best.start);
            free_at.set(winner, best.start + best.time), ready.set(job, best.start + best.time);
            age.set(winner, best.age + best.time), busy.set(winner, busy[winner] + best.time);
            maintained[winner] += best.maintained;
        }
    }

    Interval makespan = {}, carbon = {}, cost = {};
    for (int k = 0; k < MACHINES; k++) {
        const Machine &machine = park[k];
        const Interval pm = machine.pm * maintained[k], worked = busy[k], end = free_at[k], begun = opened[k];
        const Interval span = {larger(worked.lo + pm.lo, end.lo - begun.hi), end.hi - begun.lo};
        const Interval running = {larger(worked.lo, span.lo - pm.hi), span.hi - pm.lo};
        const double fixed = maintained[k] * machine.fixed_cost;
        makespan = later(makespan, end);
        carbon = carbon + (worked * machine.busy_rate + running * machine.running_rate + span * machine.oil_rate);
        cost = cost + (Interval{fixed, fixed} + pm * machine.unit_cost);
    }
    Interval *found = (Interval *)values + 3 * ROW;
    found[0] = makespan, found[1] = carbon, found[2] = cost;
}
