/* The values of a model's parameters. */
#ifndef BT_PARAMETERS_H
#define BT_PARAMETERS_H

#include "base/message.h"
#include "betti/model.pb-c.h"
#include "model/units.h"

typedef struct bt_parameters bt_parameters;

/* Evaluates all of them, and checks their ranges. The model must outlive the result. NULL on failure. */
bt_parameters *bt_parameters_new(bt_arena *arena, const Betti__Model *model, bt_status *status);

/* The value of the model's i-th parameter, in the default unit of its dimension. */
double bt_parameters_value(const bt_parameters *parameters, size_t index);

/* With a `place`, the expression may use x, y and z. `uses_place` may be NULL. */
bool bt_parameters_evaluate(bt_parameters *parameters, const char *expression, const bt_vec *place, bool *uses_place,
                            bt_amount *amount, bt_status *status);

#endif
