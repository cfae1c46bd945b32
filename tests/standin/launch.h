// Follows a kernel's source: describes its parameters, and runs a grid of it.

template <class T> struct Kind { static constexpr char letter = T(0.5) > 0 ? 'f' : T(-1) < 0 ? 'i' : 'u'; };
template <class T> struct Describe {
    static int into(char *text) { return sprintf(text, "%c%zu ", Kind<T>::letter, sizeof(T)); }
};
template <class T> struct Describe<T *> {
    static int into(char *text) { return sprintf(text, "*%c%zu ", Kind<T>::letter, sizeof(T)); }
};
template <class... Parameters> static void describe(char *text, void (*)(Parameters...)) {
    ((text += Describe<Parameters>::into(text)), ...);
}

extern "C" void signature(char *text) { describe(text, decode); }

// Every parameter is a pointer or a 64-bit integer, which the caller has checked against `signature`.
static long long *arguments;
template <class... Parameters> static void call(void (*kernel)(Parameters...)) {
    struct Call {
        Call(void (*kernel)(Parameters...), Parameters... given) { kernel(given...); }
    };
    long long *next = arguments;
    Call{kernel, (Parameters)*next++...};
}
static void fibre() {
    call(decode);
    finished[threadIdx.x] = true;
}

// Returns what went wrong, or null.
extern "C" const char *launch(unsigned blocks, unsigned threads, unsigned shared_bytes, long long *given, bool backward) {
    static char *stacks = (char *)malloc(1024 * STACK);
    if (threads != BLOCK) return "the block is not of the size that the kernel was compiled for";
    arguments = given;
    for (unsigned block = 0; block < blocks; block++) {
        blockIdx.x = backward ? blocks - 1 - block : block;
        memset(shared, POISON, SHARED_ROOM);
        for (unsigned thread = 0; thread < threads; thread++) {
            getcontext(&fibres[thread]);
            fibres[thread].uc_stack = {stacks + thread * STACK, 0, STACK};
            fibres[thread].uc_link = &scheduler;
            makecontext(&fibres[thread], fibre, 0);
            finished[thread] = false;
        }
        for (unsigned done = 0; done < threads;) {
            for (unsigned turn = 0; turn < threads; turn++) {
                threadIdx.x = backward ? threads - 1 - turn : turn;
                swapcontext(&scheduler, &fibres[threadIdx.x]);
                done += finished[threadIdx.x];
            }
            if (done && done < threads) return "some threads left while others wait at a barrier";
        }
        for (unsigned at = shared_bytes; at < SHARED_ROOM; at++)
            if (shared[at] != POISON) return "a write went past the shared memory that was asked for";
    }
    return nullptr;
}
