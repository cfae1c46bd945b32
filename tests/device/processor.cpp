// Threads and memory. A block's threads take turns, each running until its next barrier, and every
// access is checked. instructions.h follows this file.
#include <algorithm>
#include <cfenv>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>
#include <map>
#include <string>
#include <type_traits>
#include <vector>

typedef uint64_t Word;
struct Thread;
struct Instruction;
typedef void (*Handler)(Thread &, const Instruction &);
struct Instruction { Handler run; int64_t guard, negated, offset, operands[6]; };
struct Span { Word start, end; };
struct Grid {
    const Instruction *code; Word start;
    const Word *registers; Word register_count;
    const char *local; Word local_bytes;
    const Span *spans; Word span_count;
    Word blocks, threads, shared_bytes, backward;
    mutable Word instructions, global_accesses;  // Counted here.
};
struct Fault { std::string cause; };

// Where shared and local memory lie among generic addresses. No allocation of the host is there.
constexpr Word SHARED_WINDOW = 0xF1ull << 56, LOCAL_WINDOW = 0xF2ull << 56;
constexpr int POISON = 0xA5, SEVERAL = -1;
enum Space { GENERIC, GLOBAL, SHARED, LOCAL };
enum State { RUNNING, WAITING, DONE };

// Who touched a byte of shared memory, and between which two barriers.
struct Touch { Word written = 0, read = 0; int writer = 0, reader = 0; };
struct Block {
    const Grid &grid;
    std::vector<char> shared;
    std::vector<Touch> touches;
    Word epoch = 0;
};

struct Thread {
    Block *block;
    Word *registers;
    char *local;
    Word next;
    int number;
    State state;

    // `stored` is what a store writes, and null for a load. Atomics cannot race with each other.
    char *reach(Space space, Word address, Word size, const void *stored, bool atomic = false) {
        if (space == GENERIC) {
            const Word window = address >> 56 << 56;
            space = window == SHARED_WINDOW ? SHARED : window == LOCAL_WINDOW ? LOCAL : GLOBAL;
            if (space != GLOBAL) address -= window;
        }
        const char *name = space == GLOBAL ? "global" : space == SHARED ? "shared" : "local";
        if (space != GLOBAL) address = (uint32_t)address;
        if (address % size) throw Fault{std::string("misaligned access to ") + name + " memory"};
        if (!inside(space, address, size))
            throw Fault{std::string(stored ? "store" : "load") + " out of bounds in " + name + " memory"};
        block->grid.global_accesses += space == GLOBAL;
        if (space == SHARED && !atomic) watch(address, size, (const char *)stored);
        return space == GLOBAL ? (char *)address : space == SHARED ? &block->shared[address] : local + address;
    }

    bool inside(Space space, Word address, Word size) const {
        const Grid &grid = block->grid;
        if (space != GLOBAL) return address + size <= (space == SHARED ? grid.shared_bytes : grid.local_bytes);
        const Span *after = std::upper_bound(grid.spans, grid.spans + grid.span_count, address,
                                             [](Word at, const Span &span) { return at < span.start; });
        return after != grid.spans && address + size <= after[-1].end;
    }

    void watch(Word address, Word size, const char *stored) {
        for (Word at = address; at < address + size; at++) {
            Touch &touch = block->touches[at];
            const bool written = touch.written == block->epoch && touch.writer != number;
            const bool read = touch.read == block->epoch && touch.reader != number;
            if (!stored && written) throw Fault{"race in shared memory: read after write"};
            if (stored && read) throw Fault{"race in shared memory: write after read"};
            if (stored && written && block->shared[at] != stored[at - address])
                throw Fault{"race in shared memory: two different writes"};
            if (stored) touch.writer = written ? SEVERAL : number, touch.written = block->epoch;
            else touch.reader = read ? SEVERAL : number, touch.read = block->epoch;
        }
    }

    void run() {
        const Instruction *code = block->grid.code;
        for (state = RUNNING; state == RUNNING;) {
            const Instruction &step = code[next++];
            block->grid.instructions++;
            if (step.guard < 0 || (registers[step.guard] & 1) != (Word)step.negated) step.run(*this, step);
        }
    }
};

extern "C" const char *run(const Grid &grid) {
    static thread_local std::string message;
    Block block{grid, std::vector<char>(grid.shared_bytes), std::vector<Touch>(grid.shared_bytes)};
    std::vector<Word> registers(grid.threads * grid.register_count);
    std::vector<char> local(grid.threads * grid.local_bytes);
    std::vector<Thread> threads(grid.threads);
    const auto in_turn = [&](Word turn, Word count) { return grid.backward ? count - 1 - turn : turn; };
    Word index = 0, number = 0;
    try {
        for (Word turn = 0; turn < grid.blocks; turn++) {
            index = in_turn(turn, grid.blocks);
            std::fill(block.shared.begin(), block.shared.end(), POISON);
            for (number = 0; number < grid.threads; number++) {
                Word *own = &registers[number * grid.register_count];
                memcpy(own, grid.registers, grid.register_count * sizeof(Word));
                own[0] = number, own[1] = index, own[2] = grid.threads, own[3] = grid.blocks;
                threads[number] = {&block, own, &local[number * grid.local_bytes], grid.start, (int)number, RUNNING};
                memcpy(threads[number].local, grid.local, grid.local_bytes);
            }
            while (threads[0].state != DONE) {
                block.epoch++;
                for (Word at = 0; at < grid.threads; at++) threads[number = in_turn(at, grid.threads)].run();
                for (number = 1; number < grid.threads; number++) {
                    const Thread &thread = threads[number], &first = threads[0];
                    if (thread.state != first.state || (thread.state == WAITING && thread.next != first.next))
                        throw Fault{"divergent barrier: not all threads reach the same one"};
                }
            }
        }
    } catch (const Fault &fault) {
        message = fault.cause + ", in block " + std::to_string(index) + ", thread " + std::to_string(number);
        return message.c_str();
    }
    return nullptr;
}
