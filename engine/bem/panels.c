/* Groups collocation points into panels of neighbours, which then agree on which elements are far. */
#include <stdlib.h>

#include "bem/system.h"

typedef struct {
    const bt_vec *positions;
    int axis;
} ordering;

static int by_coordinate(const void *a, const void *b, void *context) {
    const ordering *o = context;
    double gap =
        bt_component(o->positions[*(const int *)a], o->axis) - bt_component(o->positions[*(const int *)b], o->axis);
    return gap < 0 ? -1 : gap > 0 ? 1 : *(const int *)a - *(const int *)b;
}

void bt_cluster(int *items, size_t count, const bt_vec *positions, size_t run) {
    if (count <= run)
        return;
    bt_bounds bounds = bt_bounds_empty();
    for (size_t i = 0; i < count; i++)
        bt_bounds_add(&bounds, positions[items[i]]);
    bt_vec size = bt_sub(bounds.high, bounds.low);
    ordering o = {positions, size.x >= fmax(size.y, size.z) ? 0 : size.y >= size.z ? 1 : 2};
    qsort_r(items, count, sizeof *items, by_coordinate, &o);
    size_t half = (count + run - 1) / run / 2 * run;
    bt_cluster(items, half, positions, run);
    bt_cluster(items + half, count - half, positions, run);
}

static void fill_panel(bt_system *system, const int *points, int count) {
    bt_panel *panel = &system->panels[system->n_panels];
    bt_bounds bounds = bt_bounds_empty();
    for (int i = 0; i < count; i++)
        bt_bounds_add(&bounds, system->points[points[i]].at);
    *panel = (bt_panel){.count = count,
                        .body = system->boundary->node_bodies[system->points[points[0]].node],
                        .center = bt_middle(bounds.low, bounds.high)};
    for (int lane = 0; lane < BT_LANES; lane++) { /* spare lanes repeat the last point */
        bt_collocation *point = &system->points[panel->points[lane] = points[MIN(lane, count - 1)]];
        bt_vec arm = bt_sub(point->at, panel->center);
        panel->lanes.x[lane] = (float)arm.x;
        panel->lanes.y[lane] = (float)arm.y;
        panel->lanes.z[lane] = (float)arm.z;
        if (lane < count)
            point->row = system->n_panels * BT_PANEL_ROWS + lane;
    }
    system->n_panels++;
}

void bt_system_group(bt_arena *arena, bt_system *system) {
    g_autoptr(bt_arena) scratch = bt_arena_new();
    size_t n_bodies = (size_t)system->boundary->n_bodies, most_panels = system->n_points / BT_LANES + n_bodies;
    bt_vec *positions = BT_NEW(scratch, bt_vec, system->n_points);
    bt_indices *members = BT_NEW(scratch, bt_indices, n_bodies);
    for (int i = 0; i < (int)system->n_points; i++) {
        positions[i] = system->points[i].at;
        BT_APPEND(scratch, &members[system->boundary->node_bodies[system->points[i].node]], items, i);
    }
    system->panels = bt_arena_adopt(arena, aligned_alloc(alignof(bt_panel), sizeof(bt_panel) * most_panels), free);
    for (const bt_indices *body = members; body < members + n_bodies; body++) {
        bt_cluster(body->items, body->n_items, positions, BT_LANES);
        for (size_t i = 0; i < body->n_items; i += BT_LANES)
            fill_panel(system, &body->items[i], (int)MIN(BT_LANES, body->n_items - i));
    }
}
