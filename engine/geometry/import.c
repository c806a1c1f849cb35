/* Imported solids. A face takes the name that the file gave it, if that is usable and its own. The others are named
 * by their kind of surface and a fingerprint of their geometry, so that neither the file's order matters nor can a
 * name come to mean another face in another file. */
#include <string.h>

#include "base/sets.h"
#include "geometry/features.h"
#include "kernel/exchange.h"

static const char *fingerprint(bt_arena *arena, bt_surface_kind surface, bt_measure measure) {
    /* An odd grid, in mm, keeps round dimensions away from its steps, where noise would change the name. */
    const double grid = 0.001 * BT_PI;
    double numbers[] = {measure.center.x,
                        measure.center.y,
                        measure.center.z,
                        sqrt(measure.size),
                        sqrt(fabs(measure.spread.x)),
                        sqrt(fabs(measure.spread.y)),
                        sqrt(fabs(measure.spread.z))};
    g_autoptr(GString) text = g_string_new("");
    for (size_t i = 0; i < G_N_ELEMENTS(numbers); i++)
        g_string_append_printf(text, "%lld ", llround(numbers[i] / grid));
    bt_digest digest = bt_digest_of(text->str, text->len);
    return bt_arena_printf(arena, "%s_%.8s", bt_surface_name(surface), bt_digest_hex(arena, &digest));
}

static bool is_usable(const char *name) {
    bt_status ignored;
    return g_utf8_validate(name, -1, NULL) && bt_name_check(name, &ignored) && g_ascii_strcasecmp(name, "none") != 0;
}

static const char **label_faces(bt_arena *arena, const bt_shape *shape) {
    const bt_topology *topology = bt_shape_topology(shape);
    int *faces = bt_sets_new(arena, topology->n_sheets);
    for (size_t e = 0; e < topology->n_edges; e++)
        if (topology->edges[e].joins)
            bt_sets_join(faces, topology->edges[e].sheets[0], topology->edges[e].sheets[1]);
    bt_measure *measures = BT_NEW(arena, bt_measure, topology->n_sheets);
    const char **labels = BT_NEW(arena, const char *, topology->n_sheets);
    g_autoptr(GHashTable) owners =
        g_hash_table_new(g_str_hash, g_str_equal); /* NULL where several faces share a name */
    for (int sheet = 0; sheet < (int)topology->n_sheets; sheet++) {
        int face = bt_sets_find(faces, sheet);
        const char *name = bt_sheet_file_name(shape, sheet);
        measures[face] = face == sheet ? bt_sheet_measure(shape, sheet)
                                       : bt_measure_join(measures[face], bt_sheet_measure(shape, sheet));
        bool shared = g_hash_table_contains(owners, name) && g_hash_table_lookup(owners, name) != &labels[face];
        g_hash_table_insert(owners, (void *)name, shared ? NULL : &labels[face]);
    }
    for (int sheet = 0; sheet < (int)topology->n_sheets; sheet++) {
        const char *name = bt_sheet_file_name(shape, sheet), **label = g_hash_table_lookup(owners, name);
        if (label && is_usable(name) && (!*label || strcmp(name, *label) < 0))
            *label = name;
    }
    for (int sheet = 0; sheet < (int)topology->n_sheets; sheet++) {
        int face = bt_sets_find(faces, sheet);
        labels[sheet] =
            labels[face] ? labels[face] : fingerprint(arena, topology->sheets[face].surface, measures[face]);
    }
    return labels;
}

bool bt_make_import(const bt_tool_order *order, const void *spec, bt_tool *tool, bt_status *status) {
    const Betti__Import *import = spec;
    const bt_workshop *workshop = order->chain->workshop;
    double solid = BT_VALUE_OR(import->solid, -1);
    if (import->solid && (solid < 0 || solid > G_MAXINT || solid != floor(solid)))
        return BT_FAIL(status, BT_INVALID_MODEL, "'solid' is a whole number, counted from 0");
    if (!import->digest[0])
        return BT_FAIL(status, BT_INVALID_MODEL,
                       "the bytes of '%s' are missing: the file is empty, or the client did not send them in 'data'",
                       import->file);
    bt_bytes data;
    BT_TRY(workshop->file(workshop->context, import->digest, &data, status));
    tool->shape = bt_shape_read(order->arena, data.data, data.len, (int)solid, status);
    if (!tool->shape) {
        bt_status_prefix(status, "%s", import->file);
        return false;
    }
    tool->labels = label_faces(order->arena, tool->shape);
    return true;
}
