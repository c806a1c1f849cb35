/* What the CUDA kernels need to run as C on the host. */
#ifndef BT_STAND_IN_H
#define BT_STAND_IN_H

#include <math.h>
#include <stddef.h>

#define INLINE static inline
#define CONSTANT static const
#define rsqrtf(x) (1 / sqrtf(x))
#define atomicAdd(place, value) (*(place) += (value))

/* Turns the device addresses among the arguments into the host's. Aborts on an address that was the host's already.
 * It goes word by word, so the arguments must have no padding. */
void stand_in_translate(void *arguments, size_t size);

/* Threads run backwards, so that a kernel cannot lean on their order unnoticed. */
#define KERNEL(name)                                                                                                   \
    INLINE void name(const bt_##name##_job *job, size_t i);                                                            \
    void bt_launch_##name(size_t count, const bt_##name##_job *job) {                                                  \
        bt_##name##_job own = *job;                                                                                    \
        stand_in_translate(&own, sizeof own);                                                                          \
        while (count--)                                                                                                \
            name(&own, count);                                                                                         \
    }                                                                                                                  \
    INLINE void name(const bt_##name##_job *job, size_t i)

#endif
