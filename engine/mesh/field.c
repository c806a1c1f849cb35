/* The size field. */
#include "mesh/private.h"

enum { RUN = 8 };

/* A ball round some sources. Group i is halved into 2 i and 2 i + 1, as bt_cluster halves. */
typedef struct bt_size_group {
    bt_vec center;
    double radius, least;
    size_t first, count;
} group;

void bt_plan_add_edge(bt_arena *arena, bt_mesh_plan *plan, int edge, double size) {
    const bt_shape_edge *info = &bt_shape_topology(plan->shape)->edges[edge];
    int steps =
        info->straight || info->degenerate ? 1 : (int)bt_clamp(bt_edge_measure(plan->shape, edge).size / size, 2, 12);
    bt_vec from = bt_edge_point(plan->shape, edge, info->range[0], NULL);
    for (int i = 1; size < plan->size && i <= steps; i++) {
        bt_vec to =
            bt_edge_point(plan->shape, edge, info->range[0] + (info->range[1] - info->range[0]) * i / steps, NULL);
        BT_APPEND(arena, plan, sources, (bt_size_source){from, to, size});
        from = to;
    }
}

static void fill_group(const bt_mesh_plan *plan, size_t index, size_t first, size_t count) {
    const bt_size_source *sources = plan->sources + first;
    bt_bounds bounds = bt_bounds_empty();
    double least = INFINITY;
    for (size_t i = 0; i < count; i++) {
        bt_bounds_add(&bounds, sources[i].from);
        bt_bounds_add(&bounds, sources[i].to);
        least = fmin(least, sources[i].size);
    }
    plan->groups[index] =
        (group){bt_middle(bounds.low, bounds.high), bt_bounds_diagonal(bounds) / 2, least, first, count};
    size_t half = (count + RUN - 1) / RUN / 2 * RUN;
    if (count <= RUN)
        return;
    fill_group(plan, 2 * index, first, half);
    fill_group(plan, 2 * index + 1, first + half, count - half);
}

const bt_mesh_plan *bt_plan_indexed(bt_arena *arena, const bt_mesh_plan *plan) {
    bt_mesh_plan *copy = bt_arena_copy(arena, plan, sizeof *plan);
    size_t count = plan->n_sources;
    int *order = bt_sets_new(arena, count);
    bt_vec *middles = BT_NEW(arena, bt_vec, count);
    for (size_t i = 0; i < count; i++)
        middles[i] = bt_middle(plan->sources[i].from, plan->sources[i].to);
    bt_cluster(order, count, middles, RUN);
    copy->sources = BT_NEW(arena, bt_size_source, count);
    for (size_t i = 0; i < count; i++)
        copy->sources[i] = plan->sources[order[i]];
    copy->groups = BT_NEW(arena, group, 4 * (count / RUN + 1));
    fill_group(copy, 1, 0, count);
    return copy;
}

static double lower_size(const bt_mesh_plan *plan, size_t index, bt_vec at, double size) {
    const group *g = &plan->groups[index];
    if (!g->count || g->least + plan->growth * fmax(bt_distance(g->center, at) - g->radius, 0) >= size)
        return size;
    if (g->count > RUN)
        return lower_size(plan, 2 * index + 1, at, lower_size(plan, 2 * index, at, size));
    for (const bt_size_source *s = plan->sources + g->first; s < plan->sources + g->first + g->count; s++) {
        bt_vec run = bt_sub(s->to, s->from), arm = bt_sub(at, s->from);
        double along = bt_dot(arm, run), square = bt_dot(run, run);
        bt_vec gap = along <= 0 ? arm : along >= square ? bt_sub(arm, run) : bt_along(arm, -along / square, run);
        size = MIN(size, s->size + plan->growth * bt_norm(gap));
    }
    return size;
}

double bt_plan_size_at(const bt_mesh_plan *plan, bt_vec at) {
    return lower_size(plan, 1, at, plan->size);
}

double bt_plan_angle(const bt_mesh_plan *plan, int sheet, double radius) {
    if (plan->sheets[sheet].angle > 0)
        return plan->sheets[sheet].angle;
    return bt_clamp(plan->floor / radius, plan->angle, BT_PI / 2);
}
