/* bench_bus ENDPOINT FOLDER: round trips to a daemon that holds the bracket, beside a bare ZeroMQ echo from another
 * process and a bare LMDB commit in the folder. Prints medians. */
#include <lmdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/clock.h"
#include "client.h"

enum { ROUNDS = 1001, SUBSCRIBERS = 100, PAYLOAD = 1024 };

typedef struct {
    bt_client *client;
    void *echo, *subscribers[SUBSCRIBERS];
    MDB_env *environment;
    int round;
} rig;

static int ascending(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static double median(rig *r, void (*once)(rig *r)) {
    double seconds[ROUNDS];
    for (int i = 0; i < ROUNDS; i++, r->round++) {
        double start = bt_now();
        once(r);
        seconds[i] = bt_now() - start;
    }
    qsort(seconds, ROUNDS, sizeof(double), ascending);
    return 1e6 * seconds[ROUNDS / 2];
}

static void echo(rig *r) {
    char payload[PAYLOAD] = {0};
    zmq_send(r->echo, payload, sizeof payload, 0);
    zmq_recv(r->echo, payload, sizeof payload, 0);
}

static void commit(rig *r) {
    char payload[PAYLOAD] = {0};
    MDB_txn *txn = NULL;
    MDB_dbi table = 0;
    if (mdb_txn_begin(r->environment, NULL, 0, &txn) || mdb_dbi_open(txn, NULL, 0, &table) ||
        mdb_put(txn, table, &(MDB_val){sizeof r->round, &r->round}, &(MDB_val){sizeof payload, payload}, 0) ||
        mdb_txn_commit(txn))
        g_error("LMDB failed");
}

static void ask(const rig *r, bt_arena *arena, Betti__Request *request) {
    const Betti__Reply *reply = bt_client_call(r->client, arena, request);
    if (reply->error)
        g_error("%s", reply->error->message);
}

static void show(rig *r) {
    g_autoptr(bt_arena) arena = bt_arena_new();
    ask(r, arena, bt_request_new(arena, "bracket", BETTI__REQUEST__VERB_SHOW));
}

static void edit_load(rig *r) {
    g_autoptr(bt_arena) arena = bt_arena_new();
    Betti__Request *request = bt_request_new(arena, "bracket", BETTI__REQUEST__VERB_EDIT);
    Betti__Edit__SetEntry *entry = BT_MESSAGE(arena, edit__set_entry);
    entry->key = "load";
    entry->value = BT_MESSAGE(arena, parameter);
    entry->value->value = BT_MESSAGE(arena, quantity);
    entry->value->value->value = 1000 + r->round;
    BT_APPEND(arena, request->edit, set, entry);
    ask(r, arena, request);
}

static void edit_and_hear(rig *r) {
    g_autoptr(bt_arena) arena = bt_arena_new();
    edit_load(r);
    for (int i = 0; i < SUBSCRIBERS; i++)
        if (!bt_wire_wait(r->subscribers[i], 10) ||
            !bt_wire_receive(arena, r->subscribers[i], &betti__event__descriptor))
            g_error("a subscriber heard nothing");
}

static pid_t start_echo(const char *endpoint) {
    pid_t child = fork();
    if (child)
        return child;
    void *socket = zmq_socket(zmq_ctx_new(), ZMQ_ROUTER);
    zmq_bind(socket, endpoint);
    zmq_msg_t frame;
    zmq_msg_init(&frame);
    while (zmq_msg_recv(&frame, socket, 0) >= 0)
        zmq_msg_send(&frame, socket, zmq_msg_more(&frame) ? ZMQ_SNDMORE : 0);
    _exit(0);
}

static void subscribe_all(bt_arena *arena, rig *r) {
    const char *events =
        bt_client_call(r->client, arena, bt_request_new(arena, "", BETTI__REQUEST__VERB_HELLO))->welcome->events;
    for (int i = 0; i < SUBSCRIBERS; i++) {
        r->subscribers[i] = bt_wire_socket(arena, r->client->context, ZMQ_SUB);
        zmq_setsockopt(r->subscribers[i], ZMQ_SUBSCRIBE, "bracket/revision/", sizeof "bracket/revision/" - 1);
        zmq_connect(r->subscribers[i], events);
    }
    g_usleep(G_USEC_PER_SEC);
}

int main(int argc, char **argv) {
    if (argc < 3)
        return 2;
    g_autoptr(bt_arena) arena = bt_arena_new();
    const char *echo_endpoint = bt_arena_printf(arena, "ipc://%s/echo", argv[2]);
    pid_t child = start_echo(echo_endpoint);
    bt_status status;
    rig r = {.client = bt_client_new(arena, argv[1], &(bt_keys){.public_key = ""}, &status)};
    zmq_connect(r.echo = bt_wire_socket(arena, r.client->context, ZMQ_DEALER), echo_endpoint);
    if (mdb_env_create(&r.environment) || mdb_env_set_mapsize(r.environment, (size_t)1 << 30U) ||
        mdb_env_open(r.environment, argv[2], 0, 0600))
        g_error("LMDB failed");
    double bare = median(&r, echo), read = median(&r, show);
    printf("echo %.0f us; read %.0f us: %.2f times\n", bare, read, read / bare);
    if (argc == 3) { /* any further argument stops at the reads */
        double synced = median(&r, commit), edit = median(&r, edit_load);
        printf("bare commit %.0f us; load edit %.0f us: %.2f times the commit and the echo\n", synced, edit,
               edit / (synced + bare));
        subscribe_all(arena, &r);
        printf("from sending an edit until %d subscribers have it: %.0f us\n", SUBSCRIBERS, median(&r, edit_and_hear));
    }
    kill(child, SIGKILL);
    waitpid(child, NULL, 0);
    mdb_env_close(r.environment);
    return 0;
}
