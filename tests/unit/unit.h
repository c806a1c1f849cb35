#ifndef BT_UNIT_H
#define BT_UNIT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "fixtures.h"

#define TEST(name) static void name(void **state G_GNUC_UNUSED)

#define assert_near(got, wanted, slack)                                                                                \
    do {                                                                                                               \
        double got_ = (got), wanted_ = (wanted);                                                                       \
        if (!(fabs(got_ - wanted_) <= (slack)))                                                                        \
            fail_msg("%s is %.12g, not %.12g", #got, got_, wanted_);                                                   \
    } while (0)

#define assert_mentions(text, part)                                                                                    \
    do {                                                                                                               \
        if (!strstr(text, part))                                                                                       \
            fail_msg("\"%s\" lacks \"%s\"", text, part);                                                               \
    } while (0)

#endif
