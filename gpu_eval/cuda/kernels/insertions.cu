// The whole insertion neighbourhood. One block takes one genome. It first finds the sequence's heads and
// tails, one antidiagonal at a time. Then one thread takes one job out, and sweeps it to the end and to
// the front, with its own heads or tails in registers. A warp steps through the positions together, so
// it reads one shared row and writes neighbouring results.
// Reference: cpu_fallback/flowshop/plain.py.

KERNEL {
    const int64 row = blockIdx.x;
    const auto jobs = BLOCK_STATE(jobs);
    const auto seen = BLOCK_STATE(seen);
    const auto heads = BLOCK_STATE(heads), tails = BLOCK_STATE(tails);  // Both by jobs done, then machine.
    const auto row_of = [&](int position) { return TABLE(times) + jobs[position] * ROW_WORDS; };
    stage_tables(tables);
    for (int job = threadIdx.x; job < JOBS; job += BLOCK) seen[job] = 0;
    __syncthreads();
    for (int s = threadIdx.x; s < JOBS; s += BLOCK) {
        const uint64 gene = vector0[row * JOBS + s];
        REFUSE_UNLESS(gene < JOBS, row);
        jobs[s] = gene < JOBS ? gene : 0;
        if (CHECK) seen[jobs[s]] = 1;
    }
    for (int k = threadIdx.x; k < MACHINES; k += BLOCK) heads[k] = tails[k] = 0;
    for (int diagonal = 0; diagonal < JOBS + MACHINES - 1; diagonal++) {
        __syncthreads();
        for (int k = threadIdx.x; k < MACHINES; k += BLOCK) {
            const int s = diagonal - k, mirror = MACHINES - 1 - k;
            if (s < 0 || s >= JOBS) continue;
            heads_type *head = heads + (s + 1) * MACHINES + k, *tail = tails + (s + 1) * MACHINES + mirror;
            *head = plus_time(larger<makespan_type>(head[-MACHINES], k ? head[-1] : 0), row_of(s), k);
            *tail = plus_time(larger<makespan_type>(tail[-MACHINES], k ? tail[1] : 0), row_of(JOBS - 1 - s), mirror);
        }
    }
    __syncthreads();
    const makespan_type unchanged = heads[JOBS * MACHINES + MACHINES - 1];
    if (threadIdx.x == 0) values[row] = unchanged;

    BY_MACHINE(free_at);
    for (int a = threadIdx.x; a < JOBS; a += BLOCK) {
        REFUSE_UNLESS(seen[a], row);
        const times_type *moved = row_of(a);
        detail_type *found = details + row * JOBS * JOBS + a;  // By new position, then old.
        found[(int64)a * JOBS] = unchanged;

        EACH_MACHINE free_at[k] = heads[a * MACHINES + k];
        for (int b = a & ~31; b < JOBS; b++) {
            if (b <= a) continue;
            const times_type *passed = row_of(b);
            makespan_type head = 0, end = 0, makespan = 0;
            EACH_MACHINE {
                free_at[k] = head = plus_time(larger(head, free_at[k]), passed, k);
                end = plus_time(larger(end, head), moved, k);
                makespan = larger<makespan_type>(makespan, end + tails[(JOBS - 1 - b) * MACHINES + k]);
            }
            found[(int64)b * JOBS] = makespan;
        }

        EACH_MACHINE free_at[k] = tails[(JOBS - 1 - a) * MACHINES + k];
        for (int b = a | 31; b >= 0; b--) {
            if (b >= a) continue;
            const times_type *passed = row_of(b);
            makespan_type tail = 0, end = 0, makespan = 0;
            EACH_MACHINE {
                const int mirror = MACHINES - 1 - k;
                free_at[mirror] = tail = plus_time(larger(tail, free_at[mirror]), passed, mirror);
                end = plus_time(larger(end, tail), moved, mirror);
                makespan = larger<makespan_type>(makespan, end + heads[b * MACHINES + mirror]);
            }
            found[(int64)b * JOBS] = makespan;
        }
    }
}
