#include "client.h"

#include <string.h>

#include "base/clock.h"
#include "base/limits.h"

#define PULSE 0.5 /* seconds */

bt_client *bt_client_new(bt_arena *arena, const char *endpoint, const bt_keys *keys, bt_status *status) {
    bt_client *client = BT_NEW(arena, bt_client, 1);
    *client = (bt_client){.arena = arena,
                          .context = bt_wire_context(arena),
                          .endpoint = bt_arena_printf(arena, "%s", endpoint),
                          .keys = *keys,
                          .patience = 10};
    client->socket = bt_wire_socket(arena, client->context, ZMQ_DEALER);
    g_autofree char *identity =
        g_uuid_string_random(); /* the same after a reconnection, so that replies still arrive */
    zmq_setsockopt(client->socket, ZMQ_ROUTING_ID, identity, strlen(identity));
    bt_wire_set(client->socket, ZMQ_RCVHWM, 0);
    if (keys->secret_key[0]) {
        zmq_socket_monitor(client->socket, "inproc://refusals", ZMQ_EVENT_HANDSHAKE_FAILED_AUTH);
        client->monitor = bt_wire_socket(arena, client->context, ZMQ_PAIR);
        zmq_connect(client->monitor, "inproc://refusals");
    }
    return bt_wire_connect(client->socket, endpoint, keys, status) ? client : NULL;
}

Betti__Request *bt_request_new(bt_arena *arena, const char *model, Betti__Request__VerbCase verb) {
    Betti__Request *request = BT_MESSAGE(arena, request);
    const ProtobufCFieldDescriptor *field = protobuf_c_message_descriptor_get_field(&betti__request__descriptor, verb);
    request->model = (char *)model;
    *(void **)bt_field_add(arena, &request->base, field) = bt_message_new(arena, field->descriptor);
    return request;
}

typedef struct {
    bt_client *client;
    const Betti__Envelope *question;
    double heard;
    uint32_t round;   /* how often it has been sent again; pulses from before that say nothing */
    bool *items_seen; /* an evaluation that is sent again repeats its items */
} call;

static void take_item(const call *c, const Betti__Item *item) {
    const Betti__Request *request = c->question->request;
    if (!c->items_seen || item->index >= request->evaluate->n_cases || !item->reply || c->items_seen[item->index])
        return;
    c->items_seen[item->index] = true;
    if (c->client->on_item)
        c->client->on_item(c->client->listener, item);
}

static Betti__Reply *take_message(call *c, bt_arena *holder) {
    g_autoptr(bt_arena) arena = bt_arena_new();
    bt_client *client = c->client;
    const Betti__Envelope *answer = bt_wire_receive(arena, client->socket, &betti__envelope__descriptor);
    c->heard = bt_now();
    if (!answer || answer->id != c->question->id)
        return NULL;
    switch (answer->content_case) {
    case BETTI__ENVELOPE__CONTENT_REPLY: bt_arena_hold(holder, arena); return answer->reply;
    case BETTI__ENVELOPE__CONTENT_ITEM: take_item(c, answer->item); break;
    case BETTI__ENVELOPE__CONTENT_PROGRESS:
        if (client->on_progress)
            client->on_progress(client->listener, answer->progress);
        break;
    case BETTI__ENVELOPE__CONTENT_PULSE: /* a reply would have come before this, so the request has been lost */
        if (answer->pulse->known || answer->pulse->round != c->round)
            break;
        c->round++;
        bt_wire_send(client->socket, c->question);
        break;
    default: break;
    }
    return NULL;
}

static bool keep_waiting(const call *c, bt_arena *arena, bt_status *status) {
    bt_client *client = c->client;
    if (client->stop && *client->stop) {
        Betti__Request *cancel = bt_request_new(arena, "", BETTI__REQUEST__VERB_CANCEL);
        cancel->cancel->id = c->question->id;
        bt_wire_set(client->socket, ZMQ_LINGER, 100);
        bt_wire_send(client->socket, BT_ENVELOPE(++client->last_id, REQUEST, request, cancel));
        return BT_FAIL(status, BT_CANCELLED, "interrupted");
    }
    if (client->monitor && bt_wire_wait(client->monitor, 0))
        return BT_FAIL(status, BT_UNAUTHORIZED, "the daemon does not allow key %s; have it put on the allow-list",
                       client->keys.public_key);
    if (bt_now() - c->heard < client->patience)
        return true;
    return BT_FAIL(status, BT_TIMEOUT,
                   "no daemon has answered at %s for %g s; check that it runs, and that the keys are right if it needs "
                   "any. A change that was sent may still have been made",
                   client->endpoint, client->patience);
}

Betti__Reply *bt_client_call(bt_client *client, bt_arena *arena, Betti__Request *request) {
    bool writes = request->verb_case == BETTI__REQUEST__VERB_CREATE || request->verb_case == BETTI__REQUEST__VERB_EDIT;
    if (writes && !request->request_id[0])
        request->request_id = bt_arena_adopt(arena, g_uuid_string_random(), g_free);
    call c = {client, BT_ENVELOPE(++client->last_id, REQUEST, request, request), bt_now(), 0, NULL};
    if (request->verb_case == BETTI__REQUEST__VERB_EVALUATE)
        c.items_seen = BT_NEW(arena, bool, request->evaluate->n_cases);
    bt_status status;
    bool sent = protobuf_c_message_get_packed_size(&request->base) <= BT_MAX_MESSAGE ||
                BT_FAIL(&status, BT_LIMIT_EXCEEDED, "a request may be %d MiB", BT_MAX_MESSAGE >> 20);
    if (sent)
        bt_wire_send(client->socket, c.question);
    for (double pulsed = c.heard; sent && keep_waiting(&c, arena, &status);) {
        Betti__Reply *reply =
            bt_wire_wait(client->socket, fmin(PULSE, client->patience)) ? take_message(&c, arena) : NULL;
        if (reply)
            return reply;
        if (bt_now() - fmax(c.heard, pulsed) < PULSE)
            continue;
        Betti__Pulse pulse = BETTI__PULSE__INIT;
        pulse.round = c.round;
        bt_wire_send(client->socket, BT_ENVELOPE(c.question->id, PULSE, pulse, &pulse));
        pulsed = bt_now();
    }
    Betti__Reply *failure = BT_MESSAGE(arena, reply);
    failure->error = bt_notice_new(arena, &status);
    return failure;
}

typedef struct {
    bt_arena *arena;
    const char *folder;
    bt_status *status;
} attaching;

static bool attach(ProtobufCMessage *message, const ProtobufCFieldDescriptor *field G_GNUC_UNUSED, void *context) {
    const attaching *a = context;
    const Betti__Feature *feature = (const Betti__Feature *)message;
    if (message->descriptor != &betti__feature__descriptor || feature->kind_case != BETTI__FEATURE__KIND_IMPORT)
        return true;
    Betti__Import *import = feature->import;
    if (import->data.len || import->digest[0])
        return true;
    g_autoptr(GString) name = g_string_new(import->file);
    g_autofree char *base = g_canonicalize_filename(a->folder, NULL), *path = g_canonicalize_filename(name->str, base);
    if (!g_file_test(path, G_FILE_TEST_EXISTS) && g_string_replace(name, "\\", "/", 0)) { /* written on Windows */
        g_free(path);
        path = g_canonicalize_filename(name->str, base);
    }
    g_autoptr(GError) error = NULL;
    char *data = NULL;
    if (!import->file[0])
        bt_status_set(a->status, BT_INVALID_MODEL, "'file' is missing");
    else if (!g_file_test(path, G_FILE_TEST_IS_REGULAR))
        bt_status_set(a->status, BT_NOT_FOUND, "there is no file %s; 'file' is relative to the file that names it",
                      path);
    else if (!g_file_get_contents(path, &data, &import->data.len, &error))
        bt_status_set(a->status, BT_NOT_FOUND, "%s", error->message);
    import->data.data = bt_arena_adopt(a->arena, data, g_free);
    return data || bt_status_blame(a->status, feature->name);
}

bool bt_attach_files(bt_arena *arena, void *message, const char *folder, bt_status *status) {
    return bt_message_walk(message, attach, &(attaching){arena, folder, status});
}
