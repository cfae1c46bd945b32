// What every kernel starts with. Before it, program.py puts the sizes, the types and the layout of the
// tables and the state, so all of those are constants here.

typedef long long int64;
typedef unsigned long long uint64;

extern __shared__ __align__(16) unsigned char shared[];

// Every kernel has this signature. A problem with one vector gets it twice. RESIDENT blocks must fit
// on a multiprocessor, which limits the registers.
#define KERNEL                                                                                          \
    extern "C" __global__ void __launch_bounds__(BLOCK, RESIDENT)                                             \
        decode(const gene0_type *__restrict__ vector0, const gene1_type *__restrict__ vector1,          \
               int64 count, int64 first_row, const unsigned char *__restrict__ tables,                  \
               unsigned char *scratch, value_type *__restrict__ values, detail_type *__restrict__ details, \
               uint64 *first_bad)

// Shared memory holds a tile of genes, then the tables that fit, then the state if it fits.
#define TABLE(name) \
    ((const name##_type *)((name##_at < SHARED_TABLE_BYTES ? shared + TILE_BYTES : tables) + name##_at))
#define BLOCK_STATE(name)                                                                     \
    ((name##_type *)((STATE_IS_SHARED ? shared + TILE_BYTES + SHARED_TABLE_BYTES              \
                                      : scratch + (uint64)blockIdx.x * BLOCK * STATE_BYTES) + \
                     name##_at * BLOCK))
#define STATE(name) (Column<name##_type>{BLOCK_STATE(name) + threadIdx.x})

// A thread's own array, interleaved with those of its block, so that equal indices are coalesced.
template <class T> struct Column {
    T *first;
    __device__ T &operator[](unsigned index) const { return first[(uint64)index * BLOCK]; }
    __device__ void fill(unsigned length, T value) const {
        for (unsigned index = 0; index < length; index++) (*this)[index] = value;
    }
};

template <class T> __device__ inline T larger(T a, T b) { return a > b ? a : b; }
template <class T> __device__ inline T smaller(T a, T b) { return a < b ? a : b; }

constexpr int staged_together = STAGED;

// Readable after the next barrier.
__device__ inline void stage_tables(const unsigned char *tables) {
    for (int at = threadIdx.x; at < (int)(SHARED_TABLE_BYTES / 8); at += BLOCK)
        ((uint64 *)(shared + TILE_BYTES))[at] = ((const uint64 *)tables)[at];
}

template <unsigned LIMIT, class Gene> __device__ inline unsigned in_range(Gene gene) {
    return sizeof(Gene) > 4 ? smaller((uint64)gene, (uint64)LIMIT) : smaller((unsigned)gene, LIMIT);
}

#define FIRST_ROW ((int64)blockIdx.x * BLOCK * GENOMES)

// Calls visit(position, genes) with the gene there of each of this thread's GENOMES; one that is out of
// range is given as LIMIT. The block reads its genomes together, a warp's width of each at a time, so the
// reads are coalesced. Every thread of the block must call it, even one past the batch.
template <unsigned LENGTH, unsigned LIMIT, class Gene, class Visit>
__device__ inline void for_each_column(const Gene *rows, int64 count, Visit visit) {
    // A row is an odd number of words long, so a warp's rows start in different banks.
    tile_type(*tile)[TILE_ROW] = (tile_type(*)[TILE_ROW])shared;
    constexpr unsigned WARPS = BLOCK / TILE;
    const unsigned warp = threadIdx.x / TILE, lane = threadIdx.x % TILE;
    const unsigned present = smaller(count - FIRST_ROW, (int64)BLOCK * GENOMES);
    const Gene *source = rows + (FIRST_ROW + warp) * LENGTH + lane;
#pragma unroll 1
    for (unsigned start = 0; start < LENGTH; start += TILE, source += TILE) {
        const unsigned width = smaller(LENGTH - start, (unsigned)TILE);
        __syncthreads();
        if (lane < width) {
#pragma unroll staged_together
            for (unsigned row = 0; row < BLOCK * GENOMES; row += WARPS)
                tile[warp + row][lane] = warp + row < present ? in_range<LIMIT>(source[(uint64)row * LENGTH]) : 0;
        }
        __syncthreads();
        if (threadIdx.x >= present) continue;
#pragma unroll 1
        for (unsigned column = 0; column < width; column++) {
            unsigned genes[GENOMES];
            for (int half = 0; half < GENOMES; half++) genes[half] = tile[half * BLOCK + threadIdx.x][column];
            visit(start + column, genes);
        }
    }
}

// The same for one genome, whose gene out of range is visited as 0. Returns whether it has none.
template <unsigned LENGTH, unsigned LIMIT, class Gene, class Visit>
__device__ inline bool for_each_gene(const Gene *rows, int64 count, Visit visit) {
    bool valid = true;
    for_each_column<LENGTH, LIMIT>(rows, count, [&](unsigned position, const unsigned (&genes)[GENOMES]) {
        valid &= genes[0] < LIMIT;
        visit(position, genes[0] < LIMIT ? genes[0] : 0u);
    });
    return valid;
}

// Sets a gene's bit, and returns whether it was clear.
__device__ inline bool first_visit(Column<unsigned> seen, unsigned gene) {
    const unsigned word = seen[gene / 32], bit = 1u << gene % 32;
    seen[gene / 32] = word | bit;
    return !(word & bit);
}

#define ROW (FIRST_ROW + threadIdx.x)
#define REFUSE_UNLESS(valid, row) \
    if (CHECK && !(valid)) atomicMin(first_bad, (uint64)(first_row + (row)))
