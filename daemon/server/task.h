/* A request on its way through the daemon. */
#ifndef BT_TASK_H
#define BT_TASK_H

#include "base/cache.h"
#include "server/server.h"

typedef struct bt_task bt_task;
typedef struct bt_stopwatch bt_stopwatch;

struct bt_server {
    bt_bus *bus;
    bt_store *store;
    bt_pool *pool;
    bt_cache *heads;     /* the newest revision of the models in use */
    GHashTable *writers; /* from a model's name to the queue of its edits; the first is under way */
    GQueue tasks;
    bt_stopwatch *stopwatches;
    double started;
    bool stopping;
};

/* One revision, as the daemon holds it. */
typedef struct {
    bt_revision revision;
    bt_bytes packed; /* the model */
    bt_digest digest;
} bt_snapshot;

typedef void (*bt_continuation)(bt_task *task, Betti__Outcome *outcome);

struct bt_task {
    bt_server *server;
    bt_arena *arena;
    GList link;
    bt_peer peer;
    uint64_t id;
    Betti__Request *request;
    size_t verb;
    double arrived;
    const bt_snapshot *subject, *other;
    size_t n_files;
    Betti__File **files; /* that came with the request */
    Betti__Job job;
    bt_ticket ticket;
    bt_continuation next;
    bool resent_files, is_writing;
    Betti__ResultRecord *record; /* while its requirements are being judged */

    bt_task *batch; /* the evaluation that this is a case of */
    uint32_t index, launched, finished;
    bool launching;
};

/* The new task holds the arena. */
bt_task *bt_task_new(bt_server *server, bt_arena *arena, const bt_peer *peer, uint64_t id, Betti__Request *request);
/* Both end the task. A refusal describes the revision that stands, if there is one. */
void bt_task_reply(bt_task *task, Betti__Reply *reply);
void bt_task_fail(bt_task *task, const bt_status *status);
void bt_task_refuse(bt_task *task, Betti__Reply *reply);

/* Sends `task->job` to a worker. `next` gets only outcomes without an error. */
void bt_task_submit(bt_task *task, Betti__Role role, bt_continuation next);

/* Replies with what the worker said. */
void bt_task_pass_on(bt_task *task, Betti__Outcome *outcome);

/* Revision 0 is the newest. NULL on failure. */
const bt_snapshot *bt_snapshot_load(bt_server *server, bt_arena *holder, const char *model, uint64_t revision,
                                    bt_status *status);
void bt_snapshot_remember(bt_server *server, const bt_revision *revision);
/* A copy that may be changed, though its parts may not. */
Betti__Report *bt_task_report(const bt_task *task);

/* The verbs. Each ends the task, now or later. */
void bt_start_write(bt_task *task);
void bt_start_solve(bt_task *task);
void bt_start_evaluate(bt_task *task);
void bt_start_export(bt_task *task);

/* What a task's end sets going. */
void bt_write_ended(bt_task *task);
void bt_case_ended(bt_task *batch, uint32_t index, Betti__Reply *reply);

bool bt_check_label(const char *what, const char *text, bt_status *status);
bool bt_answer_find(bt_task *task, Betti__Reply *reply, bt_status *status);

/* `report` may be a part of `whole`. */
void bt_publish_report(bt_server *server, const char *kind, Betti__Report *report, const Betti__Report *whole);
void bt_publish_requirements(bt_server *server, const Betti__Report *report);
void bt_publish_revision(bt_server *server, const bt_revision *revision);

bt_stopwatch *bt_stopwatches_new(bt_arena *arena, size_t count);
void bt_stopwatch_add(bt_stopwatch *all, size_t verb, double seconds);
Betti__Latency *bt_stopwatch_read(bt_arena *arena, const bt_stopwatch *all, size_t verb);

#endif
