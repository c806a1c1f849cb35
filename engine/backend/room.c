#include "backend/room.h"

#include <string.h>

#include "backend/buffer.h"

static void *on_device(bt_room room, size_t size) {
    return bt_arena_adopt(room.arena, room.backend->allocate(size), room.backend->release);
}

void *bt_room_new(bt_room room, size_t size) {
    if (!room.backend->device)
        return bt_arena_alloc(room.arena, size);
    void *fresh = on_device(room, size);
    room.backend->clear(fresh, size);
    return fresh;
}

void *bt_room_reserve(bt_room room, size_t size, bt_status *status) {
    if (!room.backend->device)
        return bt_buffer_new(room.arena, size, status);
    void *fresh = on_device(room, size);
    return room.backend->check(status) ? fresh : NULL;
}

void *bt_send(bt_room room, const void *host, size_t size) {
    if (!room.backend->device || !host)
        return (void *)host;
    void *copy = on_device(room, size);
    room.backend->put(copy, host, size);
    return copy;
}

bt_lists bt_send_lists(bt_room room, bt_lists lists) {
    lists.starts = BT_SEND(room, lists.starts, lists.count + 1);
    lists.items = BT_SEND(room, lists.items, lists.total);
    return lists;
}

bt_sparse bt_send_sparse(bt_room room, bt_sparse sparse) {
    return (bt_sparse){bt_send_lists(room, sparse.rows), BT_SEND(room, sparse.weights, sparse.rows.total)};
}

bt_tiles bt_send_tiles(bt_room room, bt_tiles tiles) {
    return (bt_tiles){bt_send_lists(room, tiles.rows), bt_send_lists(room, tiles.columns),
                      BT_SEND(room, tiles.starts, tiles.rows.count + 1),
                      BT_SEND(room, tiles.entries, tiles.starts[tiles.rows.count])};
}

bt_surface bt_send_surface(bt_room room, bt_surface s) {
    s.elements = BT_SEND(room, s.elements, s.n_elements);
    s.points = BT_SEND(room, s.points, s.n_points);
    s.panels = BT_SEND(room, s.panels, s.n_panels);
    s.slot_columns = BT_SEND(room, s.slot_columns, s.n_slots);
    s.arms = BT_SEND(room, s.arms, s.n_nodes);
    for (bt_tier *tier = s.tiers; tier < s.tiers + BT_TIERS; tier++) {
        tier->starts = BT_SEND(room, tier->starts, s.n_elements + 1);
        tier->points = BT_SEND(room, tier->points, tier->total);
        tier->shapes = BT_SEND(room, tier->shapes, BT_MOST_NODES + 1);
    }
    return s;
}

bt_lists bt_lists_new(bt_arena *arena, const size_t *lengths, size_t count) {
    size_t *starts = BT_NEW(arena, size_t, count + 1);
    for (size_t i = 0; i < count; i++)
        starts[i + 1] = starts[i] + lengths[i];
    return (bt_lists){count, starts[count], starts, BT_NEW(arena, int, starts[count])};
}

bt_lists bt_lists_join(bt_arena *arena, const bt_indices *each, size_t count) {
    g_autofree size_t *lengths = g_new0(size_t, count + 1);
    for (size_t i = 0; i < count; i++)
        lengths[i] = each[i].n_items;
    bt_lists lists = bt_lists_new(arena, lengths, count);
    for (size_t i = 0; i < count; i++)
        if (lengths[i])
            memcpy(lists.items + lists.starts[i], each[i].items, sizeof(int) * lengths[i]);
    return lists;
}

bt_tiles bt_tiles_new(bt_arena *arena, const bt_indices *rows, const bt_indices *columns, size_t count) {
    size_t *starts = BT_NEW(arena, size_t, count + 1);
    for (size_t i = 0; i < count; i++)
        starts[i + 1] = starts[i] + rows[i].n_items * columns[i].n_items;
    return (bt_tiles){bt_lists_join(arena, rows, count), bt_lists_join(arena, columns, count), starts,
                      BT_NEW(arena, float, starts[count])};
}
