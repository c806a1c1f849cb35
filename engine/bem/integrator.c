#include "bem/integrator.h"

#include <string.h>

/* Each tier is the order of a rule, and the distance in radii from which it serves. Nearer points go one by one. */
static const struct {
    int order;
    float radii;
} tiers[BT_TIERS] = {{3, BT_FAR_RADII}, {4, 1.9F}, {6, 1.3F}};

static uint64_t mix(uint64_t key, uint64_t more) {
    key = (key ^ more) * 0x9E3779B97F4A7C15U;
    return (key ^ key >> 29U) * 0xBF58476D1CE4E5B9U;
}

/* Coordinates on a grid far below the kernel's tolerance, so that rounding does not hide an unmoved node. */
static uint64_t key_of(bt_vec at) {
    uint64_t key = 1;
    for (int i = 0; i < 3; i++)
        key = mix(key, (uint64_t)llround(bt_component(at, i) * 1e8 / BT_PI));
    return key;
}

static void put_floats(float *out, bt_vec v) {
    for (int i = 0; i < 3; i++)
        out[i] = (float)bt_component(v, i);
}

static void prepare_tier(bt_arena *arena, bt_integrator *in, int tier) {
    const bt_boundary *b = in->system->boundary;
    bt_source_point **points = BT_NEW(arena, bt_source_point *, b->n_elements);
    for (int e = 0; e < b->n_elements; e++) {
        int size = b->elements[e].size;
        const bt_rule *rule = bt_rule_of(size, tiers[tier].order);
        points[e] = BT_NEW(arena, bt_source_point, rule->count);
        if (in->shapes[tier][size])
            continue;
        in->shapes[tier][size] = bt_arena_alloc(arena, sizeof(float) * BT_MOST_NODES * (size_t)rule->count);
        for (int i = 0; i < rule->count * size; i++)
            in->shapes[tier][size][i / size][i % size] = (float)rule->bases[i / size].n[i % size];
    }
#pragma omp parallel for schedule(static)
    for (int e = 0; e < b->n_elements; e++) {
        const bt_element *element = &b->elements[e];
        const bt_rule *rule = bt_rule_of(element->size, tiers[tier].order);
        for (int q = 0; q < rule->count; q++) {
            bt_element_point p = bt_element_evaluate(element->size, element->points, &rule->bases[q]);
            put_floats(points[e][q].at, bt_sub(p.at, element->center));
            put_floats(points[e][q].normal, bt_scale(rule->weights[q], p.area));
            points[e][q].weight = (float)(rule->weights[q] * bt_norm(p.area));
        }
    }
    in->points[tier] = (const bt_source_point **)points;
}

bt_integrator *bt_integrator_new(bt_arena *arena, const bt_system *system, const bt_kernels *kernels) {
    const bt_boundary *b = system->boundary;
    bt_integrator *in = BT_NEW(arena, bt_integrator, 1);
    *in = (bt_integrator){.system = system,
                          .kernels = kernels,
                          .node_keys = BT_NEW(arena, uint64_t, b->n_nodes),
                          .element_keys = BT_NEW(arena, uint64_t, b->n_elements)};
    for (int tier = 0; tier < BT_TIERS; tier++)
        prepare_tier(arena, in, tier);
    for (int node = 0; node < b->n_nodes; node++)
        in->node_keys[node] = key_of(b->points[node]);
    for (int e = 0; e < b->n_elements; e++) {
        in->element_keys[e] = key_of(bt_v(system->poisson, 0, 0));
        for (int k = 0; k < b->elements[e].size; k++)
            in->element_keys[e] = mix(in->element_keys[e], in->node_keys[b->elements[e].nodes[k]]);
    }
    return in;
}

static void free_records(void *any) {
    const bt_near_memory *memory = any;
    for (int i = 0; i < memory->n_panels; i++)
        g_free(memory->panels[i].items);
}

bt_near_memory *bt_near_memory_new(bt_arena *arena, int n_panels) {
    bt_near_memory *memory = BT_NEW(arena, bt_near_memory, 1);
    *memory = (bt_near_memory){.n_panels = n_panels, .panels = BT_NEW(arena, bt_near_records, n_panels)};
    return bt_arena_adopt(arena, memory, free_records);
}

static const bt_near_record **place_of(const bt_near_memory *memory, uint64_t key) {
    size_t at = (key >> 32U) & (memory->n_table - 1);
    while (memory->table[at] && memory->table[at]->key != key)
        at = (at + 1) & (memory->n_table - 1);
    return &memory->table[at];
}

void bt_near_memory_index(bt_arena *arena, bt_near_memory *memory) {
    if (memory->table)
        return;
    size_t count = 0;
    for (int i = 0; i < memory->n_panels; i++)
        count += memory->panels[i].n_items;
    for (memory->n_table = 2; memory->n_table < 3 * count;)
        memory->n_table *= 2;
    memory->table = BT_NEW(arena, const bt_near_record *, memory->n_table);
    for (const bt_near_records *list = memory->panels; list < memory->panels + memory->n_panels; list++)
        for (size_t i = 0; i < list->n_items; i++)
            *place_of(memory, list->items[i].key) = &list->items[i];
}

static void remember(bt_near_records *records, const bt_near_record *record) {
    if (records->n_items == records->capacity)
        records->items = g_renew(bt_near_record, records->items, records->capacity = 128 + 3 * records->capacity / 2);
    records->items[records->n_items++] = *record;
}

static void add_to_lane(const bt_integrals *integrals, int size, bt_block *const *blocks, int lane) {
    for (int k = 0; blocks && k < size; k++)
        for (int c = 0; c < 9; c++)
            blocks[k]->at[c / 3][c % 3][lane] += integrals->at[k][c];
}

static bool integrate_near(const bt_integrator *in, const bt_panel *panel, int lane, int index, bt_block *const *t,
                           bt_block *const *u, bt_near_records *records) {
    const bt_element *element = &in->system->boundary->elements[index];
    const bt_collocation *point = &in->system->points[panel->points[lane]];
    bt_near_record own;
    own.key = mix(in->element_keys[index], point->element < 0 ? in->node_keys[point->node] : key_of(point->at));
    const bt_near_record *known = t && in->earlier ? *place_of(in->earlier, own.key) : NULL;
    bt_integrals of_u;
    if (u || !known) {
        int node = point->element < 0 ? bt_element_find(element, point->node) : -1;
        bt_vec2 place = node < 0 ? point->place : bt_node_place(element->size, node);
        bt_near_task task = {.size = element->size,
                             .on_element = node >= 0 || point->element == index,
                             .s = (float)place.x,
                             .t = (float)place.y,
                             .poisson = (float)in->system->poisson};
        for (int k = 0; k < element->size; k++)
            put_floats(task.nodes[k], bt_sub(element->points[k], point->at));
        in->kernels->near(&task, t && !known ? &own.integrals : NULL, u ? &of_u : NULL);
    }
    add_to_lane(known ? &known->integrals : &own.integrals, element->size, t, lane);
    add_to_lane(&of_u, element->size, u, lane);
    if (t && records)
        remember(records, known ? known : &own);
    return known;
}

bt_far_task bt_far_task_of(const bt_integrator *in, const bt_panel *panel, int index, int tier) {
    const bt_element *element = &in->system->boundary->elements[index];
    int order = tiers[tier].order;
    bt_far_task task = {.size = element->size,
                        .count = order == 3 && bt_corners_of(element->size) == 3 ? 7 : order * order,
                        .points = in->points[tier][index],
                        .shapes = (const float(*)[BT_MOST_NODES])in->shapes[tier][element->size],
                        .poisson = (float)in->system->poisson};
    put_floats(task.offset, bt_sub(element->center, panel->center));
    return task;
}

int bt_integrate(const bt_integrator *in, const bt_panel *panel, int index, bt_block *const *t, bt_block *const *u,
                 bt_near_records *records) {
    bt_far_task task = bt_far_task_of(in, panel, index, 0);
    float squares[BT_LANES], radius = (float)in->system->boundary->elements[index].radius, limits[BT_TIERS];
    in->kernels->distances(&panel->lanes, task.offset, squares);
    int closer[BT_TIERS] = {0}, tier = 0, reused = 0; /* how many points each tier would have to leave out */
    for (int i = 0; i < BT_TIERS; i++) {
        limits[i] = radius * radius * tiers[i].radii * tiers[i].radii;
        for (int lane = 0; (!i || closer[i - 1]) && lane < BT_LANES; lane++)
            closer[i] += squares[lane] < limits[i];
    }
    /* The dearest rule costs about as much as two points taken one by one. */
    if (closer[0])
        tier = closer[1] - closer[2] > 1 ? 2 : 1;
    if (tier)
        task = bt_far_task_of(in, panel, index, tier);
    for (int lane = 0; closer[tier] && lane < BT_LANES; lane++) {
        if (!(squares[lane] < limits[tier]))
            continue;
        task.skipped |= 1U << (unsigned)lane;
        if (lane < panel->count)
            reused += integrate_near(in, panel, lane, index, t, u, records);
    }
    if (t && closer[tier] < BT_LANES)
        in->kernels->far_t(&panel->lanes, &task, t);
    if (u && closer[tier] < BT_LANES)
        in->kernels->far_u(&panel->lanes, &task, u);
    return reused;
}
