// Total completion time. One thread takes one genome: it packs the orders, then runs the carriers. A
// carrier is one word of its state: wafers, orders and family, in 32, 16 and 16 bits.
// Reference: cpu_fallback/mopj/plain.py.

KERNEL {
    stage_tables(tables);
    const auto held = STATE(held);
    const auto last_seen = STATE(last_seen);
    held.fill(CARRIERS, 0), last_seen.fill(FAMILIES, -CARRIERS - 1);

    bool packed = true;
    bool valid = for_each_gene<ORDERS, CARRIERS>(vector1, count, [&](unsigned order, unsigned carrier) {
        const uint64 before = held[carrier], word = TABLE(words)[order];
        packed &= !before || (unsigned short)before == (unsigned short)word;
        held[carrier] = (before & ~0xFFFFull) + word;
    });
    uint64 now = 0, completions = 0;
    valid &= for_each_gene<CARRIERS, CARRIERS>(vector0, count, [&](unsigned position, unsigned carrier) {
        const uint64 word = held[carrier];
        if (CHECK) held[carrier] = 0;  // A carrier that comes again is then found empty.
        packed &= word && word >> 32 <= CAPACITY;
        const unsigned short family = word;
        const auto row = TABLE(families) + 4 * family;  // Unit time, setup, adjustment, and after how many.
        const int gap = (int)position - last_seen[family];
        last_seen[family] = position;
        now += row[0] * (word >> 32) + (gap > 1 ? row[1] : 0) + (gap > row[3] ? row[2] : 0);
        completions += now * (unsigned short)(word >> 16);
    });
    if (ROW >= count) return;
    values[ROW] = completions;
    REFUSE_UNLESS(valid && packed, ROW);
}
