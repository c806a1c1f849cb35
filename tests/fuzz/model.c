/* Model files, from their bytes up to the geometry kernel, which runs in a process that may die. */
#include <string.h>

#include "base/json.h"
#include "fuzz.h"
#include "model/edit.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    g_autoptr(bt_arena) arena = bt_arena_new();
    bt_status status = {0};
    json_t *value = NULL;
    bool parsed = bt_json_parse(arena, (const char *)data, size, &value, &status);
    const Betti__Edit *edit = parsed ? bt_json_read(arena, &betti__edit__descriptor, value, &status) : NULL;
    Betti__Model *model =
        edit     ? fixture_message(arena, &betti__model__descriptor,
                                   "{'parameters': {'t': 2}, 'features': [{'name': 'a', 'box': {'size': [1, 2, 't']}}, "
                                       "{'name': 'b', 'fillet': {'edges': ['a.xmin & a.ymin']}}]}",
                                   &status)
        : parsed ? bt_json_read(arena, &betti__model__descriptor, value, &status)
                 : NULL;
    if (!model || (edit && !bt_edit_apply(arena, model, edit, &status)) || !bt_message_check(model, &status) ||
        !bt_model_evaluate(arena, model, &status)) {
        check_refusal(&status);
        return 0;
    }
    const char *text = bt_json_write(arena, model, BT_JSON_MODEL);
    if (!bt_json_parse(arena, text, strlen(text), &value, &status) ||
        !bt_json_read(arena, &betti__model__descriptor, value, &status))
        g_error("a model that was written cannot be read: %s", status.message);
    return 0;
}
