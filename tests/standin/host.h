// Enough of CUDA for g++ to run a kernel's own source. A block's threads are fibres that take turns
// from barrier to barrier, so shared memory behaves as on a device.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <ucontext.h>

#define __global__
#define __device__
#define __shared__
#define __align__(bytes) __attribute__((aligned(bytes)))
#define __launch_bounds__(...)

static struct { unsigned x; } threadIdx, blockIdx;
enum { SHARED_ROOM = 1 << 17, STACK = 1 << 16, POISON = 0xA5 };
__align__(16) unsigned char shared[SHARED_ROOM];

static ucontext_t scheduler, fibres[1024];
static bool finished[1024];

static void __syncthreads() { swapcontext(&fibres[threadIdx.x], &scheduler); }
static void atomicMin(unsigned long long *target, unsigned long long value) {
    if (value < *target) *target = value;
}
