#include "bem/rigid.h"

bt_corrections *bt_corrections_new(bt_arena *arena, const bt_system *system) {
    const bt_boundary *b = system->boundary;
    bt_corrections *all = BT_NEW(arena, bt_corrections, system->n_points);
    g_autofree size_t *seen = g_new0(size_t, b->n_nodes);
    g_autofree int *nodes = g_new(int, b->n_nodes);
    for (size_t p = 0; p < system->n_points; p++) {
        bt_collocation point = system->points[p];
        bt_indices elements = point.element < 0 ? b->node_elements[point.node] : (bt_indices){1, &point.element};
        size_t count = 0;
        for (const int *e = elements.items; e < elements.items + elements.n_items; e++)
            for (const int *node = b->elements[*e].nodes; node < b->elements[*e].nodes + b->elements[*e].size; node++) {
                if (seen[*node] != p + 1)
                    nodes[count++] = *node;
                seen[*node] = p + 1;
            }
        all[p] = (bt_corrections){count, BT_NEW(arena, bt_correction, count)};
        for (size_t i = 0; i < count; i++)
            all[p].items[i].node = nodes[i];
    }
    return all;
}

static bt_mat inverse(const bt_mat *m) {
    bt_mat out;
    for (int i = 0; i < 3; i++)
        out.row[i] = bt_cross(m->row[(i + 1) % 3], m->row[(i + 2) % 3]);
    double determinant = bt_dot(out.row[0], m->row[0]);
    for (int i = 0; i < 3; i++)
        out.row[i] = bt_scale(1 / determinant, out.row[i]);
    return out;
}

/* The translation's error is put at the point itself. The rotation's is cancelled by the smallest couple on the nodes
 * around it. */
void bt_corrections_fit(const bt_system *system, int index, const bt_vec errors[6], bt_corrections *c) {
    const bt_boundary *b = system->boundary;
    const bt_collocation *point = &system->points[index];
    const bt_element *host = point->element < 0 ? NULL : &b->elements[point->element];
    bt_basis basis = host ? bt_basis_at(host->size, point->place) : (bt_basis){0};
    bt_vec mean = {0};
    bt_mat inertia = {0};
    for (size_t k = 0; k < c->n_items; k++)
        mean = bt_along(mean, 1.0 / (double)c->n_items, bt_sub(b->points[c->items[k].node], point->at));
    for (size_t k = 0; k < c->n_items; k++)
        bt_mat_add_inertia(&inertia, 1, bt_sub(bt_sub(b->points[c->items[k].node], point->at), mean));
    /* A sliver has next to no lever about its length, and is left with that error rather than given a huge couple. */
    double least = 1e-8 * (inertia.row[0].x + inertia.row[1].y + inertia.row[2].z);
    for (int i = 0; i < 3; i++)
        inertia.row[i] = bt_along(inertia.row[i], least, bt_axis(i));
    bt_mat compliance = inverse(&inertia);
    for (int i = 0; i < 3; i++) {
        bt_vec shift = bt_v(bt_component(errors[0], i), bt_component(errors[1], i), bt_component(errors[2], i));
        bt_vec twist = bt_v(bt_component(errors[3], i), bt_component(errors[4], i), bt_component(errors[5], i));
        bt_vec couple = bt_mat_apply(&compliance, bt_sub(bt_cross(bt_sub(point->at, b->center), shift), twist));
        for (bt_correction *item = c->items; item < c->items + c->n_items; item++) {
            double share = host ? basis.n[bt_element_find(host, item->node)] : item->node == point->node;
            item->matrix.row[i] =
                bt_along(bt_cross(couple, bt_sub(bt_sub(b->points[item->node], point->at), mean)), -share, shift);
        }
    }
}

void bt_corrections_apply(const bt_panel *panel, const bt_corrections *all, const bt_vec *columns,
                          double rows[BT_PANEL_ROWS]) {
    for (int lane = 0; lane < panel->count; lane++) {
        const bt_corrections *c = &all[panel->points[lane]];
        bt_vec sum = {0};
        for (const bt_correction *item = c->items; item < c->items + c->n_items; item++)
            sum = bt_add(sum, bt_mat_apply(&item->matrix, columns[item->node]));
        for (int i = 0; i < 3; i++)
            rows[i * BT_LANES + lane] += bt_component(sum, i);
    }
}
