#include "bus/log.h"

#include <errno.h>
#include <glib.h>
#include <stdio.h>

static bt_log_level limit = BT_LOG_INFO;

void bt_log_limit(bt_log_level most) {
    limit = most;
}

void bt_log(bt_log_level level, const char *format, ...) {
    if (level > limit)
        return;
    va_list arguments;
    va_start(arguments, format);
    g_autofree char *line = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    for (char *at = line; *at; at++)
        *at = g_ascii_iscntrl(*at) ? ' ' : *at; /* users' text must not forge lines */
    if (g_getenv("JOURNAL_STREAM"))
        fprintf(stderr, "<%d>%s\n", level, line);
    else
        fprintf(stderr, "%s: %s\n", program_invocation_short_name, line);
}
