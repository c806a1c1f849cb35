/* Expressions with units. The parser is our own because it carries dimensions through every operator. */
#ifndef BT_EXPRESSION_H
#define BT_EXPRESSION_H

#include "model/units.h"

typedef struct {
    bool (*find)(void *context, const char *name, bt_amount *amount, bt_status *status);
    void *context;
} bt_variables;

/* The result is finite. */
bool bt_expression_evaluate(const char *text, const bt_variables *variables, bt_amount *result, bt_status *status);

/* Whether an expression could use the text as a variable. */
bool bt_expression_is_name(const char *text);

#endif
