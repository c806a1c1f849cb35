#include "fuzz.h"

static const char *const part = "{'features': [{'name': 'base', 'box': {'size': [60, 30, 10]}}, {'name': 'slot', 'op': "
                                "'cut', 'box': {'origin': [10, -1, 6], 'size': [4, 40, 9]}},"
                                "{'name': 'row', 'pattern': {'of': ['slot'], 'count': 2, 'step': [20, 0, 0]}}, "
                                "{'name': 'pad', 'box': {'origin': [60, 0, 0], 'size': [9, 30, 10]}},"
                                "{'name': 'eye', 'hole': {'at': [50, 0, 10], 'axis': [0, 0, -1], 'diameter': 5}}]}";

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static bt_arena *volatile lasting; /* stays reachable, for the leak checker */
    static const bt_design *design;
    bt_status status = {0};
    if (!design)
        design = fixture_design(lasting = bt_arena_new(), NULL, part, &status);
    g_autoptr(bt_arena) arena = bt_arena_new();
    const bt_body *body = design->geometry->body;
    char *text = bt_arena_text(arena, (const char *)data, size);
    bt_selection found;
    if (!g_utf8_validate(text, -1, NULL))
        return 0; /* the bus refuses it first */
    if (!bt_reference_settle_picks(arena, body, design->model->parameters, &text, &status) ||
        !bt_reference_resolve(arena, body, text, &found, &status) ||
        (!found.n_items && !bt_reference_fail(body, text, &found, found.unknown, &status))) {
        check_refusal(&status);
        return 0;
    }
    if (found.dimension == 2)
        bt_reference_footprints(arena, body, text, 0);
    bt_selection again;
    if (!bt_reference_resolve(arena, body, bt_entity_name(arena, body, found.dimension, found.items[0]), &again,
                              &status) ||
        again.n_items != 1 || again.items[0] != found.items[0])
        g_error("an exact name does not mean its own entity");
    return 0;
}
