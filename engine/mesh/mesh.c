/* Meshes every sheet, refining edges and trying again until all elements are sound. */
#include "base/limits.h"
#include "mesh/private.h"

enum { MOST_ROUNDS = 14 };

static bool check_manifold(const bt_mesher *m, bt_status *status) {
    for (const bt_shape_edge *edge = m->topology->edges; edge < m->topology->edges + m->topology->n_edges; edge++)
        if (!edge->degenerate && edge->n_uses != 2)
            return BT_FAIL(
                status, BT_MESH_FAILED,
                "the part touches itself along an edge of face '%s', which carries no load; leave a gap or an overlap",
                m->plan->sheets[MAX(edge->sheets[0], 0)].face);
    return true;
}

static bool check_count(const bt_mesher *m, bt_status *status) {
    double nodes = 0;
    for (int i = 0; i < (int)m->topology->n_sheets; i++) {
        double size = m->plan->sheets[i].size > 0 ? fmin(m->plan->sheets[i].size, m->plan->size) : m->plan->size;
        nodes += 1.2 * m->plan->order * m->plan->order * bt_sheet_measure(m->plan->shape, i).size / (size * size);
    }
    return nodes <= BT_MAX_MESH_NODES ||
           BT_FAIL(status, BT_LIMIT_EXCEEDED,
                   "the mesh would have about %.3g nodes, and the limit is %d; ask for larger elements", nodes,
                   BT_MAX_MESH_NODES);
}

static void mesh_waiting_patches(const bt_mesher *m) {
    struct {
        size_t n_all;
        bt_patch **all;
    } fresh = {0};
    for (bt_patch *patch = m->patches; patch < m->patches + m->topology->n_sheets; patch++) {
        if (patch->done || !bt_patch_outline(m, patch))
            continue;
        patch->done = bt_patch_inherit(m, patch);
        if (!patch->done)
            BT_APPEND(m->arena, &fresh, all, patch);
    }
    bt_patches_triangulate(m, fresh.all, fresh.n_all);
    for (size_t i = 0; i < fresh.n_all; i++) {
        bt_patch_tidy(m, fresh.all[i]);
        fresh.all[i]->done = bt_patch_check(m, fresh.all[i], true);
    }
}

static const bt_patch *first_waiting(const bt_mesher *m) {
    for (const bt_patch *patch = m->patches; patch < m->patches + m->topology->n_sheets; patch++)
        if (!patch->done)
            return patch;
    return NULL;
}

static bool mesh_patches(const bt_mesher *m, bt_status *status) {
    for (int round = 1;; round++) {
        mesh_waiting_patches(m);
        const bt_patch *waiting = first_waiting(m);
        if (!waiting)
            return true;
        size_t most_cuts = 0;
        for (size_t e = 0; e < m->topology->n_edges; e++) {
            if (!bt_division_refine(m->arena, &m->edges[e]))
                continue;
            most_cuts = MAX(most_cuts, m->edges[e].n_cuts / (size_t)(1 + m->edges[e].wanted));
            for (int side = 0; side < 2; side++)
                m->patches[m->topology->edges[e].sheets[side]].done = false;
        }
        if (round == MOST_ROUNDS || most_cuts > 100)
            return BT_FAIL(status, BT_MESH_FAILED,
                           "face '%s' cannot be meshed; try a local mesh size on it, or repair the face",
                           m->plan->sheets[waiting->sheet].face);
    }
}

bt_mesh *bt_mesh_make(bt_arena *arena, const bt_mesh_plan *plan, const bt_mesh *earlier, bool insist,
                      bt_status *status) {
    bt_mesher m = {.arena = arena,
                   .plan = plan,
                   .topology = bt_shape_topology(plan->shape),
                   .earlier = earlier ? earlier->memory : NULL,
                   .insist = insist};
    m.patches = BT_NEW(arena, bt_patch, m.topology->n_sheets);
    for (int i = 0; i < (int)m.topology->n_sheets; i++)
        m.patches[i] = (bt_patch){.key = bt_arena_printf(arena, "%s", plan->sheets[i].key), .sheet = i, .shrink = 1};
    return check_manifold(&m, status) && check_count(&m, status) && bt_divide_edges(&m, status) &&
                   mesh_patches(&m, status)
               ? bt_mesh_assemble(&m, status)
               : NULL;
}
