// Makespans. One thread takes one genome through the shop. The machines' free times are in its
// registers, and the processing times in shared memory where they fit.
// Reference: cpu_fallback/flowshop/plain.py.

KERNEL {
    stage_tables(tables);
    BY_MACHINE(free_at);
    EACH_MACHINE free_at[k] = 0;
    const auto seen = STATE(seen);
    if (CHECK) seen.fill((JOBS + 31) / 32, 0);

    bool valid = true;
    const bool in_range = for_each_gene(vector0, count, JOBS, JOBS, [&](unsigned, unsigned job) {
        if (CHECK) valid &= first_visit(seen, job);
        const times_type *row = TABLE(times) + job * ROW_WORDS;
        makespan_type end = 0;
        EACH_MACHINE free_at[k] = end = larger(end, free_at[k]) + time_on(row, k);
    });
    if (ROW >= count) return;
    values[ROW] = free_at[MACHINES - 1];
    REFUSE_UNLESS(valid && in_range, ROW);
}
