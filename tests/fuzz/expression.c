#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    g_autoptr(bt_arena) arena = bt_arena_new();
    bt_status status = {0};
    const char *text = bt_arena_text(arena, (const char *)data, size);
    if (!g_utf8_validate(text, -1, NULL))
        return 0; /* the bus refuses it first */
    const Betti__Model *model = fixture_message(arena, &betti__model__descriptor,
                                                "{'parameters': {'t': 2, 'w': '3 in', 'p': '5 MPa * t'}}", &status);
    bt_amount amount;
    if (!bt_parameters_evaluate(bt_parameters_new(arena, model, &status), text, &(bt_vec){1, 2, 3}, NULL, &amount,
                                &status))
        check_refusal(&status);
    else if (!isfinite(amount.value))
        g_error("a value that is not finite");
    return 0;
}
