/* A kernel is a function of one struct and a thread's index. No thread waits for another or shares memory with it, so
 * the same sources also run as C, one thread after the other, over the tests' stand-in. */
#ifndef BT_LAUNCH_H
#define BT_LAUNCH_H

#include "kernels.h"

#ifdef __CUDACC__
#define INLINE static inline __device__
#define CONSTANT static __constant__ const

enum { BLOCK = 128, MOST_BLOCKS = 1 << 20 };

#define KERNEL(name)                                                                                                   \
    INLINE void name(const bt_##name##_job *job, size_t i);                                                            \
    static __global__ void __launch_bounds__(BLOCK)                                                                    \
        run_##name(size_t count, const __grid_constant__ bt_##name##_job job) {                                        \
        for (size_t i = blockIdx.x * (size_t)BLOCK + threadIdx.x; i < count; i += gridDim.x * (size_t)BLOCK)           \
            name(&job, i);                                                                                             \
    }                                                                                                                  \
    void bt_launch_##name(size_t count, const bt_##name##_job *job) {                                                  \
        size_t blocks = count / BLOCK + 1;                                                                             \
        run_##name<<<(unsigned)(blocks < MOST_BLOCKS ? blocks : MOST_BLOCKS), BLOCK>>>(count, *job);                   \
    }                                                                                                                  \
    INLINE void name(const bt_##name##_job *job, size_t i)
#else
#include "stand_in.h"
#endif

/* The list that holds item i of all. */
INLINE size_t list_of(const bt_lists *lists, size_t i) {
    size_t low = 0, high = lists->count;
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        low = lists->starts[middle] <= i ? middle : low;
        high = lists->starts[middle] <= i ? high : middle;
    }
    return low;
}

#endif
