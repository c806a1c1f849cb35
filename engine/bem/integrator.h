/* Integrates one element for one panel, with the cheapest rule that is accurate at that distance. */
#ifndef BT_INTEGRATOR_H
#define BT_INTEGRATOR_H

#include "bem/system.h"

enum { BT_TIERS = 3 };

typedef struct {
    uint64_t key; /* of the element's and the point's coordinates */
    bt_integrals integrals;
} bt_near_record;

typedef struct {
    size_t n_items, capacity;
    bt_near_record *items;
} bt_near_records;

/* Near integrals cost the most. Those of a mesh are remembered, for the elements and points that an edit leaves alone.
 */
typedef struct {
    int n_panels;
    bt_near_records *panels;
    size_t n_table;
    const bt_near_record **table; /* NULL until bt_near_memory_index */
} bt_near_memory;

typedef struct {
    const bt_system *system;
    const bt_kernels *kernels;
    const bt_source_point **points[BT_TIERS]; /* per element */
    float (*shapes[BT_TIERS][BT_MOST_NODES + 1])[BT_MOST_NODES];
    uint64_t *node_keys, *element_keys;
    const bt_near_memory *earlier; /* may be NULL */
} bt_integrator;

bt_integrator *bt_integrator_new(bt_arena *arena, const bt_system *system, const bt_kernels *kernels);

/* Adds to one block per node of the element. `t` or `u` may be NULL, and so may `records`, which gains the near
 * integrals of T. Returns how many of those were taken from the earlier mesh. */
int bt_integrate(const bt_integrator *integrator, const bt_panel *panel, int element, bt_block *const *t,
                 bt_block *const *u, bt_near_records *records);

/* The points of the cheapest rule, which is accurate from this many radii from the element's centre. */
#define BT_FAR_RADII 3.2
bt_far_task bt_far_task_of(const bt_integrator *integrator, const bt_panel *panel, int element, int tier);

bt_near_memory *bt_near_memory_new(bt_arena *arena, int n_panels);
void bt_near_memory_index(bt_arena *arena, bt_near_memory *memory);

#endif
