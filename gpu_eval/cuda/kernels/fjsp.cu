// Makespan, largest load and start times. One thread takes one genome: first its machines, then its
// sequence. What it knows of each job, machine and resource unit is in its columns of the state.
// Reference: cpu_fallback/fjsp/plain.py.

KERNEL {
    typedef ready_type Time;
    stage_tables(tables);
    const auto chosen = STATE(chosen);
    const auto done = STATE(done);
    const auto ready = STATE(ready), free_at = STATE(free_at), load = STATE(load), released = STATE(released);
    done.fill(JOBS, 0), ready.fill(JOBS, 0), free_at.fill(MACHINES, 0), load.fill(MACHINES, 0);
    released.fill(UNITS, 0);

    bool valid = for_each_gene<OPERATIONS, MACHINES>(vector1, count, [&](unsigned at, unsigned machine) {
        chosen[at] = machine;
    });
    bool eligible = true;
    valid &= for_each_gene<OPERATIONS, JOBS>(vector0, count, [&](unsigned, unsigned job) {
        const unsigned step = done[job], operation = TABLE(first_operation)[job] + step;
        if (operation == TABLE(first_operation)[job + 1]) {
            eligible = false;  // The job appears too often.
            return;
        }
        done[job] = step + 1;
        const unsigned machine = chosen[operation];
        const Time time = TABLE(durations)[(uint64)operation * MACHINES + machine];
        eligible &= time >= 0;
        const Time setup = HAS_SETUPS && step ? TABLE(setups)[chosen[operation - 1] * MACHINES + machine] : 0;
        Time start = ON_JOB ? larger(ready[job] + setup, free_at[machine]) : larger(ready[job], free_at[machine] + setup);
        if (UNITS > 0) {
            // Each type's release times are kept sorted. A need is the range of its type's units.
            const auto first = TABLE(needs) + 2 * TABLE(first_need)[machine];
            const auto last = TABLE(needs) + 2 * TABLE(first_need)[machine + 1];
            for (auto need = first; need < last; need += 2) start = larger(start, released[need[0]]);
            for (auto need = first; need < last; need += 2) {
                unsigned unit = need[0];
                for (; unit + 1 < need[1]; unit++) {
                    const Time following = released[unit + 1];
                    if (following > start && following >= start + time) break;
                    if (following > start) released[unit] = following;
                }
                released[unit] = start + time;
            }
        }
        ready[job] = free_at[machine] = start + time;
        load[machine] += time;
        if (DETAILED) details[ROW * OPERATIONS + operation] = start;
    });
    if (ROW >= count) return;

    Time makespan = 0, heaviest = 0;
    for (int machine = 0; machine < MACHINES; machine++)
        makespan = larger(makespan, free_at[machine]), heaviest = larger(heaviest, load[machine]);
    values[2 * ROW] = makespan, values[2 * ROW + 1] = heaviest;
    REFUSE_UNLESS(valid && eligible, ROW);
}
