/* A design's mesh, and where each scope lies on it. It does not depend on the values of loads or on the material. */
#ifndef BT_LAYOUT_H
#define BT_LAYOUT_H

#include "conditions/design.h"
#include "mesh/mesh.h"

/* The sheets, edges or vertices of the imprinted solid that a scope covers, by its dimension. */
typedef bt_indices bt_cover;

typedef struct {
    bt_arena *arena;
    bt_digest key;
    bt_digest style; /* meshes of one style can pass their elements on to each other */
    const bt_shape *shape;
    int *face_of_sheet;
    bt_cover *covers; /* per scope */
    const bt_mesh *mesh;
    int *zone_of_sheet;
    bt_bytes packed;
    bt_digest digest;
    GHashTable *gauges; /* the zones at each point that has been probed */
} bt_layout;

typedef struct {
    const bt_layout *earlier;            /* may be NULL */
    bool insist;                         /* on the elements of `earlier`, moved */
    const Betti__Refinement *refinement; /* empty for the first pass */
    const bt_progress *progress;
} bt_layout_order;

/* NULL on failure. `holder` keeps the result alive. */
const bt_layout *bt_layout_make(bt_arena *holder, const bt_design *design, const bt_layout_order *order,
                                bt_status *status);

static inline const bt_cover *bt_layout_cover(const bt_layout *layout, const bt_design *design, const bt_scope *scope) {
    return &layout->covers[scope - design->scopes->items];
}

/* The settings for the whole part: those of the last such feature that gives each. */
Betti__MeshSettings bt_design_mesh_settings(const bt_design *design);

/* Chooses the element sizes. */
bt_mesh_plan bt_layout_plan(bt_arena *arena, const bt_design *design, const bt_layout *layout,
                            const Betti__Refinement *refinement);

/* Refuses a design that cannot be solved whatever its mesh. `candidates` is set for a lost reference. */
bool bt_design_check_solvable(const bt_design *design, bt_names *candidates, bt_status *status);

/* NULL on failure. Marks are added to `study` unless that is NULL. */
Betti__Problem *bt_problem_make(bt_arena *arena, const bt_design *design, const bt_layout *layout, Betti__Study *study,
                                bt_status *status);

/* Adds the tractions of all loads to the problem. */
bool bt_problem_load(bt_arena *arena, const bt_design *design, const bt_layout *layout, Betti__Problem *problem,
                     Betti__Study *study, bt_status *status);
/* The nodes of a line or point scope, each once, and notes the width that it is spread over. */
bt_indices bt_problem_spread(bt_arena *arena, const bt_design *design, const bt_layout *layout,
                             const bt_condition *condition, Betti__Problem *problem);

#endif
