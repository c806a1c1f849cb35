#include "history.h"

#include <string.h>

/* Whole millimetres make faces coincide often, which is where naming is hardest. */
static double whole(GRand *random, int low, int high) {
    return g_rand_int_range(random, low, high + 1);
}

static bool chance(GRand *random, double p) {
    return g_rand_double(random) < p;
}

static const bt_vec block = {40, 30, 12};

static step random_solid(history *h, GRand *random) {
    step s = {.id = h->next_id++,
              .kind = chance(random, 0.65) ? BOX : CYLINDER,
              .cuts = chance(random, 0.7),
              .axis = (int)whole(random, 0, 2),
              .copies = 1};
    double origin[3], size[3];
    for (int i = 0; i < 3; i++) {
        int extent = (int)bt_component(block, i);
        bool through = i == s.axis ? chance(random, 0.8) : s.kind == BOX && chance(random, 0.15);
        origin[i] = through ? -2 * whole(random, 0, 1) : 2 * whole(random, 0, extent / 2);
        size[i] = through ? extent - 2 * origin[i] : 2 * whole(random, 2, 5);
    }
    s.origin = bt_load(origin);
    s.size = s.kind == BOX ? bt_load(size) : bt_v(whole(random, 2, 8) + 0.3, size[s.axis], 0);
    s.pitch = bt_scale(whole(random, 7, 14), bt_axis((s.axis + 1) % 3));
    s.copies = chance(random, 0.2) ? (int)whole(random, 2, MOST_COPIES) : 1;
    return s;
}

history history_start(GRand *random) {
    history h = {.count = 1, .next_id = 1, .steps = {{.kind = BOX, .size = block, .copies = 1}}};
    while (h.count < 4)
        h.steps[h.count++] = random_solid(&h, random);
    return h;
}

static void insert(history *h, int at, step s) {
    memmove(&h->steps[at + 1], &h->steps[at], sizeof(step) * (size_t)(h->count++ - at));
    h->steps[at] = s;
}

static step take(history *h, int at) {
    step s = h->steps[at];
    memmove(&h->steps[at], &h->steps[at + 1], sizeof(step) * (size_t)(--h->count - at));
    return s;
}

edit_style history_edit(history *h, GRand *random, const char *edge) {
    int at = (int)whole(random, 1, MAX(h->count - 1, 1)),
        kind = h->count < 3 ? 0 : (int)whole(random, h->count == MOST_STEPS ? 4 : 0, 19);
    step *s = &h->steps[MIN(at, h->count - 1)],
         blend = {.id = h->next_id, .kind = chance(random, 0.5) ? FILLET : CHAMFER};
    bt_vec nudge = bt_scale(chance(random, 0.5) ? 1 : -1, bt_axis((int)whole(random, 0, 2)));
    if (kind < 3) {
        insert(h, at + chance(random, 0.5), random_solid(h, random));
    } else if (kind == 3) {
        g_strlcpy(blend.edge, edge, sizeof blend.edge);
        h->next_id++;
        insert(h, h->count, blend);
    } else if (kind < 7) {
        take(h, at);
    } else if (kind == 7) {
        s->suppressed = !s->suppressed;
    } else if (kind == 8) {
        step moved = take(h, at);
        insert(h, (int)whole(random, 1, h->count), moved);
    } else if (kind == 9) {
        s->copies = (int)whole(random, 1, MOST_COPIES);
    } else if (kind < 14) {
        s->origin = bt_add(s->origin, nudge);
    } else if (kind < 17) {
        s = kind == 16 ? h->steps : s;
        s->size = bt_add(s->size, nudge);
    } else {
        if (kind == 17)
            h->turn = 30 * whole(random, 0, 11);
        else
            s->origin = bt_along(s->origin, whole(random, 3, 20), nudge);
        return ABRUPT;
    }
    return GENTLE;
}

static void append_step(GString *json, const step *s) {
    const char *common = s->suppressed ? "'suppressed': true" : "'suppressed': false";
    bt_vec axis = bt_axis(s->axis);
    g_string_append_printf(json, "{'name': 'f%d', %s, ", s->id, common);
    if (s->kind >= CHAMFER) {
        g_string_append_printf(json,
                               s->kind == FILLET ? "'fillet': {'radius': 0.7, 'edges': ['%s']}},"
                                                 : "'chamfer': {'distance': 0.7, 'edges': ['%s']}},",
                               s->edge);
        return;
    }
    g_string_append_printf(json, "'op': '%s', '%s': {'origin': [%g, %g, %g], ", s->cuts ? "cut" : "add",
                           s->kind == BOX ? "box" : "cylinder", s->origin.x, s->origin.y, s->origin.z);
    if (s->kind == BOX)
        g_string_append_printf(json, "'size': [%g, %g, %g]}},", s->size.x, s->size.y, s->size.z);
    else
        g_string_append_printf(json, "'axis': [%g, %g, %g], 'radius': %g, 'height': %g}},", axis.x, axis.y, axis.z,
                               s->size.x, s->size.y);
    if (s->copies > 1)
        g_string_append_printf(json,
                               "{'name': 'p%d', %s, 'pattern': {'of': ['f%d'], 'count': %d, 'step': [%g, %g, %g]}},",
                               s->id, common, s->id, s->copies, s->pitch.x, s->pitch.y, s->pitch.z);
}

const char *history_json(bt_arena *arena, const history *h) {
    g_autoptr(GString) json = g_string_new("{'features': [");
    for (int i = 0; i < h->count; i++)
        append_step(json, &h->steps[i]);
    if (h->turn > 0)
        g_string_append_printf(json, "{'name': 'turn', 'move': {'rotate': {'angle': %g}}}", h->turn);
    return bt_arena_printf(arena, "%s]}", json->str);
}

static bool within(double value, double high) {
    return value > -1e-5 && value < high + 1e-5;
}

bool history_touches(const history *h, facet f, bt_vec point, bool extended) {
    const step *s = h->steps;
    while (s < h->steps + h->count && s->id != f.id)
        s++;
    if (s == h->steps + h->count || s->suppressed || s->kind >= CHAMFER || f.copy >= s->copies)
        return false;
    bt_motion back = bt_motion_turn(bt_v(0, 0, 0), bt_axis(2), -h->turn * BT_DEGREE);
    bt_vec p = bt_along(bt_sub(bt_motion_point(&back, point), s->origin), -f.copy, s->pitch);
    if (s->kind == BOX)
        return within(bt_component(p, f.side / 2) - f.side % 2 * bt_component(s->size, f.side / 2), 0) &&
               (extended || (within(p.x, s->size.x) && within(p.y, s->size.y) && within(p.z, s->size.z)));
    double along = bt_component(p, s->axis), radius = bt_norm(bt_reject(p, bt_axis(s->axis)));
    return f.side < 3 && within(f.side == 2 ? radius - s->size.x : along - f.side * s->size.y, 0) &&
           (extended || (within(along, s->size.y) && within(radius, s->size.x)));
}

size_t history_facets(const history *h, bt_vec point, facet *found, size_t room) {
    size_t count = 0;
    for (int i = 0; i < h->count * MOST_COPIES * SIDES && count < room; i++) {
        facet f = {h->steps[i / SIDES / MOST_COPIES].id, i / SIDES % MOST_COPIES, i % SIDES};
        if (history_touches(h, f, point, false))
            found[count++] = f;
    }
    return count;
}
