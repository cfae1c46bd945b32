// Makespans. One thread takes one genome through the shop, or two in the halves of its registers. The
// machines' free times are in its registers, and the processing times in shared memory where they fit.
// Reference: cpu_fallback/flowshop/plain.py.
KERNEL {
    stage_tables(tables);
    BY_MACHINE(free_at);
    EACH_MACHINE free_at[k] = 0;
    // A bit for each job, and one for a gene that is out of range, which takes a row of zeros in the table.
    constexpr unsigned WORDS = JOBS / 32 + 1;
    const auto seen = STATE(seen);
    if (CHECK) seen.fill(GENOMES * WORDS, 0);
    for_each_column<JOBS, JOBS>(vector0, count, [&](unsigned, const unsigned (&jobs)[GENOMES]) {
        for (int half = 0; CHECK && half < GENOMES; half++) seen[half * WORDS + jobs[half] / 32] |= 1u << jobs[half] % 32;
        makespan_type end = 0;
#if GENOMES == 2
        const uint4 *low = (const uint4 *)(TABLE(times) + jobs[0] * ROW_WORDS), *high = (const uint4 *)(TABLE(times) + jobs[1] * ROW_WORDS);
        uint4 a, b;
        EACH_MACHINE {
            if (k % 8 == 0) a = low[k / 8], b = high[k / 8];
            const unsigned times = __byte_perm(word_of(a, k / 2 % 4), word_of(b, k / 2 % 4), k % 2 ? 0x7632 : 0x5410);
            free_at[k] = end = __vmaxu2(end, free_at[k]) + times;  // Neither half can carry.
        }
#else
        const times_type *row = TABLE(times) + jobs[0] * ROW_WORDS;
        EACH_MACHINE free_at[k] = end = plus_time(larger(end, free_at[k]), row, k);
#endif
    });
    for (int half = 0; half < GENOMES; half++) {
        const int64 row = FIRST_ROW + half * BLOCK + threadIdx.x;
        if (row >= count) return;
        values[row] = GENOMES == 2 ? free_at[MACHINES - 1] >> 16 * half & 0xFFFF : free_at[MACHINES - 1];
        unsigned missing = ~seen[half * WORDS + WORDS - 1] & (1u << JOBS % 32) - 1;
        for (unsigned word = 0; word + 1 < WORDS; word++) missing |= ~seen[half * WORDS + word];
        REFUSE_UNLESS(!missing, row);
    }
}
