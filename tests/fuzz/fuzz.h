#ifndef BT_FUZZ_H
#define BT_FUZZ_H

#include "fixtures.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Every refusal must be fit to show. */
static inline void check_refusal(const bt_status *status) {
    if (!status->code || !status->message[0] || !g_utf8_validate(status->message, -1, NULL))
        g_error("a refusal without a proper message");
}

#endif
