/* Envelopes on ZeroMQ sockets, and CURVE keys. Clients, workers and the daemon share this. */
#ifndef BT_WIRE_H
#define BT_WIRE_H

#include <zmq.h>

#include "base/message.h"
#include "betti/bus.pb-c.h"

/* In Z85. All empty for a connection without encryption. */
typedef struct {
    char public_key[41], secret_key[41], server_key[41];
} bt_keys;

/* `file` is one that `betti keygen` wrote, or NULL. `server_key` may be NULL. */
bool bt_keys_load(const char *file, const char *server_key, bt_keys *keys, bt_status *status);
bool bt_key_is_valid(const char *text);

/* Both end with the arena. Sockets do not linger. */
void *bt_wire_context(bt_arena *arena);
void *bt_wire_socket(bt_arena *arena, void *context, int type);
void bt_wire_set(void *socket, int option, int value);
bool bt_wire_connect(void *socket, const char *endpoint, const bt_keys *keys, bt_status *status);

/* Never waits. Returns whether the message was queued. */
bool bt_wire_send(void *socket, const void *message);
/* Takes the rest of one message, and unpacks its last frame. NULL if none waits, or if it is malformed. */
void *bt_wire_receive(bt_arena *arena, void *socket, const ProtobufCMessageDescriptor *type);
/* Whether a message arrives within this many seconds. A signal ends the wait early. */
bool bt_wire_wait(void *socket, double seconds);

#define BT_ENVELOPE(number, KIND, field, value)                                                                        \
    (&(Betti__Envelope){.base = PROTOBUF_C_MESSAGE_INIT(&betti__envelope__descriptor),                                 \
                        .id = (number),                                                                                \
                        .content_case = BETTI__ENVELOPE__CONTENT_##KIND,                                               \
                        .field = (value)})

#endif
