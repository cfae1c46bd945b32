// What every kernel starts with. Before it, program.py puts the sizes, the types and the layout of the
// tables and the state, so all of those are constants here.

typedef long long int64;
typedef unsigned long long uint64;

extern __shared__ __align__(16) unsigned char shared[];

// Every kernel has this signature. A problem with one vector gets it twice. Asking for only two
// resident blocks keeps the compiler from spilling registers to make room for more.
#define KERNEL                                                                                          \
    extern "C" __global__ void __launch_bounds__(BLOCK, 2)                                              \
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

// Readable after the next barrier.
__device__ inline void stage_tables(const unsigned char *tables) {
    for (int at = threadIdx.x; at < (int)(SHARED_TABLE_BYTES / 8); at += BLOCK)
        ((uint64 *)(shared + TILE_BYTES))[at] = ((const uint64 *)tables)[at];
}

// Calls visit(position, gene) for each gene of this thread's genome, and returns whether all are below
// `limit`; one that is not is visited as 0. The block reads its genomes together, TILE genes of each at
// a time, so the reads are coalesced. Every thread of the block must call it, even one past the batch.
template <class Gene, class Visit>
__device__ inline bool for_each_gene(const Gene *rows, int64 count, unsigned length, unsigned limit, Visit visit) {
    // A row is an odd number of words long, so a warp's rows start in different banks.
    unsigned short(*tile)[TILE + 2] = (unsigned short(*)[TILE + 2])shared;
    const int64 first = (int64)blockIdx.x * BLOCK;
    bool in_range = true;
    for (unsigned start = 0; start < length; start += TILE) {
        const unsigned width = smaller(length - start, (unsigned)TILE);
        __syncthreads();
        for (unsigned at = threadIdx.x; at < BLOCK * TILE; at += BLOCK) {
            const unsigned row = at / TILE, column = at % TILE;
            if (column < width && first + row < count)
                tile[row][column] = smaller((uint64)rows[(first + row) * length + start + column], (uint64)limit);
        }
        __syncthreads();
        if (first + threadIdx.x >= count) continue;
        for (unsigned column = 0; column < width; column++) {
            const unsigned gene = tile[threadIdx.x][column];
            in_range &= gene < limit;
            visit(start + column, gene < limit ? gene : 0u);
        }
    }
    return in_range;
}

// Sets a gene's bit, and returns whether it was clear.
__device__ inline bool first_visit(Column<unsigned> seen, unsigned gene) {
    const unsigned word = seen[gene / 32], bit = 1u << gene % 32;
    seen[gene / 32] = word | bit;
    return !(word & bit);
}

#define ROW ((int64)blockIdx.x * BLOCK + threadIdx.x)
#define REFUSE_UNLESS(valid, row) \
    if (CHECK && !(valid)) atomicMin(first_bad, (uint64)(first_row + (row)))
