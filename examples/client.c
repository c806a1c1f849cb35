/* Build with: cc client.c $(pkg-config --cflags --libs betti) */
#include <betti.h>
#include <stdio.h>
#include <stdlib.h>

static const char *const bar = "{\"name\": \"bar\", \"parameters\": {\"pull\": 1000}, \"features\": ["
                               "{\"name\": \"b\", \"box\": {\"size\": [40, 10, 10]}},"
                               "{\"name\": \"steel\", \"material\": {\"young\": \"210 GPa\", \"poisson\": 0.3}},"
                               "{\"name\": \"rollers\", \"slide\": {\"on\": [\"b.xmin\", \"b.ymin\", \"b.zmin\"]}},"
                               "{\"name\": \"load\", \"force\": {\"on\": [\"b.xmax\"], \"value\": [\"pull\", 0, 0]}}]}";

static void *checked(void *answer) {
    if (answer)
        return answer;
    fprintf(stderr, "%s: %s\n", betti_error_code(), betti_error_message());
    exit(1);
}

static void print(char *report) {
    puts(checked(report));
    betti_free(report);
}

int main(void) {
    betti_client *client = checked(betti_local());
    betti_free(checked(betti_create(client, bar, NULL)));
    betti_free(checked(betti_edit(client, "bar", "{\"set\": {\"pull\": \"2 kN\"}}", NULL)));
    print(betti_solve(client, "bar", 0));
    betti_free(checked(betti_undo(client, "bar")));

    betti_watch *watch = betti_watch_start(client, "bar", 0);
    for (int revision = 1; revision <= 3; revision++)
        print(betti_watch_next(watch, 10));
    betti_watch_end(watch);
    betti_close(client);
    return 0;
}
