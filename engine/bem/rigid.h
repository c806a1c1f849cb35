/* Makes an approximate operator annihilate rigid motion exactly. The free term follows from the translations. Doing
 * the rotations too keeps quadrature and rounding errors from being magnified by the large rigid motions of a slender
 * part. */
#ifndef BT_RIGID_H
#define BT_RIGID_H

#include "bem/system.h"

typedef struct {
    int node;
    bt_mat matrix; /* from the node's displacement to the point's equations */
} bt_correction;

typedef struct {
    size_t n_items;
    bt_correction *items;
} bt_corrections;

/* Per collocation point, with the nodes filled in: those of the elements that it lies on. */
bt_corrections *bt_corrections_new(bt_arena *arena, const bt_system *system);

/* `errors` holds the point's equations for unit translations along x, y and z, and then for unit rotations about
 * those axes through the boundary's centre. */
void bt_corrections_fit(const bt_system *system, int point, const bt_vec errors[6], bt_corrections *corrections);

/* Adds to the rows of one panel. */
void bt_corrections_apply(const bt_panel *panel, const bt_corrections *all, const bt_vec *columns,
                          double rows[BT_PANEL_ROWS]);

#endif
