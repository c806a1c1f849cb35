/* Arrays in a back end's memory, which end with an arena. The CPU shares the host's arrays instead of copying them. */
#ifndef BT_ROOM_H
#define BT_ROOM_H

#include "backend/backend.h"
#include "base/sets.h"

typedef struct {
    const bt_backend *backend;
    bt_arena *arena;
} bt_room;

/* Zeroed. */
void *bt_room_new(bt_room room, size_t size);
#define BT_ROOM_NEW(room, type, count) ((type *)bt_room_new(room, sizeof(type) * (size_t)(count)))
/* For a matrix. The content is undefined. NULL if there is no memory. */
void *bt_room_reserve(bt_room room, size_t size, bt_status *status);

/* The host's array must last as long as the result. */
void *bt_send(bt_room room, const void *host, size_t size);
#define BT_SEND(room, host, count) bt_send(room, host, sizeof *(host) * (size_t)(count))
bt_lists bt_send_lists(bt_room room, bt_lists lists);
bt_sparse bt_send_sparse(bt_room room, bt_sparse sparse);
bt_tiles bt_send_tiles(bt_room room, bt_tiles tiles);
bt_surface bt_send_surface(bt_room room, bt_surface surface);

/* With room for lists of these lengths. */
bt_lists bt_lists_new(bt_arena *arena, const size_t *lengths, size_t count);
bt_lists bt_lists_join(bt_arena *arena, const bt_indices *each, size_t count);
bt_tiles bt_tiles_new(bt_arena *arena, const bt_indices *rows, const bt_indices *columns, size_t count);

#endif
