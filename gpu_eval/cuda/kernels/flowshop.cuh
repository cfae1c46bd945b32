// What the two flow shop kernels share. Loops over the machines are unrolled when there are few enough
// for a thread to keep one number for each in registers.

#if IN_REGISTERS
#define EACH_MACHINE _Pragma("unroll") for (int k = 0; k < MACHINES; k++)
#define BY_MACHINE(name) makespan_type name[MACHINES]
#else
#define EACH_MACHINE for (int k = 0; k < MACHINES; k++)
#define BY_MACHINE(name) const auto name = STATE(name)
#endif

// Short times are packed into words, so that one load serves several machines.
__device__ inline makespan_type time_on(const times_type *row, int k) {
    constexpr int bits = 8 * sizeof(times_type) / PACKED;
    return (row[k / PACKED] >> (k % PACKED * bits)) & (times_type)(~0ull >> (64 - bits));
}

// For packed bytes, one instruction picks the time and adds it.
__device__ inline makespan_type plus_time(makespan_type start, const times_type *row, int k) {
#if __CUDA_ARCH__ >= 610
    if (PACKED == 4 && sizeof(makespan_type) == 4) return __dp4a((unsigned)row[k / 4], 1u << k % 4 * 8, (unsigned)start);
#endif
    return start + time_on(row, k);
}

__device__ inline unsigned word_of(uint4 words, int at) { return at == 0 ? words.x : at == 1 ? words.y : at == 2 ? words.z : words.w; }
