/* Settings from the command line and, under it, from a file of `name = value` lines. */
#ifndef BT_OPTIONS_H
#define BT_OPTIONS_H

#include "base/arena.h"

typedef struct {
    const char *name, *argument, *help; /* `argument` is NULL for a switch */
    const char **text;                  /* receives the value, or "true" */
    double *number;                     /* instead; it must lie from `least` to `most` */
    double least, most;
} bt_option;

/* Also handles --help, --version and --config. Exits with status 2 on a wrong call. */
void bt_options_parse(bt_arena *arena, const char *summary, const bt_option *options, size_t count, int argc,
                      char **argv);

/* The bytes that this process may use: the machine's, or its control group's if that is less. */
double bt_memory_limit(void);

#endif
