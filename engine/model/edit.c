#include "model/edit.h"

#include <string.h>

#include "base/suggest.h"

static bool locate(const Betti__Model *model, const char *verb, const char *name, size_t *index, bt_status *status) {
    for (*index = 0; *index < model->n_features; ++*index)
        if (strcmp(model->features[*index]->name, name) == 0)
            return true;
    bt_suggestion nearest = {.word = name};
    for (size_t i = 0; i < model->n_features; i++)
        bt_suggestion_offer(&nearest, model->features[i]->name);
    return BT_FAIL(status, BT_UNKNOWN_REFERENCE, "%s: there is no feature '%.100s'%s", verb, name,
                   bt_suggestion_hint(&nearest));
}

static Betti__Feature *take(Betti__Model *model, size_t index) {
    Betti__Feature *feature = model->features[index];
    memmove(&model->features[index], &model->features[index + 1], (--model->n_features - index) * sizeof(void *));
    return feature;
}

static bool insert(bt_arena *arena, Betti__Model *model, Betti__Feature *feature, const char *before,
                   bt_status *status) {
    size_t index = model->n_features;
    BT_TRY(!before[0] || locate(model, "before", before, &index, status));
    BT_APPEND(arena, model, features, feature);
    memmove(&model->features[index + 1], &model->features[index], (model->n_features - 1 - index) * sizeof(void *));
    model->features[index] = feature;
    return true;
}

static bool head_is_gone(const char *name, GHashTable *gone) {
    g_autofree char *head = g_strndup(name, bt_name_head(name));
    return g_hash_table_contains(gone, g_strstrip(head));
}

/* Only the faces that a reference asks for count: what bounds a piece may go without taking the piece along. */
static bool reference_needs(const char *text, GHashTable *gone) {
    int braces = 0;
    for (const char *at = text; *at; at++) {
        braces += (*at == '{') - (*at == '}');
        if (!braces && (at == text || at[-1] == '&' || at[-1] == '(') && head_is_gone(at, gone))
            return true;
    }
    return false;
}

static bool stands_without(ProtobufCMessage *message, const ProtobufCFieldDescriptor *field G_GNUC_UNUSED, void *gone) {
    if (message->descriptor == &betti__link__descriptor)
        return !g_hash_table_contains(gone, ((Betti__Link *)message)->value);
    if (message->descriptor == &betti__direction__descriptor)
        return !g_hash_table_contains(gone, ((Betti__Direction *)message)->datum);
    return message->descriptor != &betti__reference__descriptor ||
           !reference_needs(((Betti__Reference *)message)->value, gone);
}

/* The named features and, with `cascade`, the geometry that depends on them. Dependencies point backwards. */
static bool collect(const Betti__Model *model, const char *verb, char **names, size_t count, bool cascade,
                    GHashTable *gone, bt_status *status) {
    for (size_t i = 0, index = 0; i < count; i++) {
        BT_TRY(locate(model, verb, names[i], &index, status));
        g_hash_table_add(gone, names[i]);
    }
    for (size_t i = 0; cascade && count && i < model->n_features; i++)
        if (bt_feature_is_geometry(model->features[i]) && !bt_message_walk(model->features[i], stands_without, gone))
            g_hash_table_add(gone, model->features[i]->name);
    return true;
}

static bool remove_features(Betti__Model *model, const Betti__Edit *edit, bt_status *status) {
    g_autoptr(GHashTable) gone = g_hash_table_new(g_str_hash, g_str_equal);
    BT_TRY(collect(model, "remove", edit->remove, edit->n_remove, edit->cascade, gone, status));
    for (size_t i = model->n_features; edit->n_remove && i--;)
        if (g_hash_table_contains(gone, model->features[i]->name))
            take(model, i);
    return true;
}

static bool switch_features(Betti__Model *model, const Betti__Edit *edit, bt_status *status) {
    g_autoptr(GHashTable) gone = g_hash_table_new(g_str_hash, g_str_equal);
    BT_TRY(collect(model, "suppress", edit->suppress, edit->n_suppress, edit->cascade, gone, status));
    for (size_t i = 0; edit->n_suppress && i < model->n_features; i++)
        model->features[i]->suppressed |= g_hash_table_contains(gone, model->features[i]->name);
    for (size_t i = 0, index = 0; i < edit->n_unsuppress; i++) {
        BT_TRY(locate(model, "unsuppress", edit->unsuppress[i], &index, status));
        model->features[index]->suppressed = false;
    }
    return true;
}

static Betti__Parameter *find_parameter(const Betti__Model *model, const char *name) {
    for (size_t i = 0; i < model->n_parameters; i++)
        if (strcmp(model->parameters[i]->key, name) == 0)
            return model->parameters[i]->value;
    return NULL;
}

bool bt_edit_set(Betti__Model *model, const char *name, const Betti__Parameter *given, bt_status *status) {
    Betti__Parameter *parameter = find_parameter(model, name);
    if (!parameter) {
        bt_suggestion nearest = {.word = name};
        for (size_t i = 0; i < model->n_parameters; i++)
            bt_suggestion_offer(&nearest, model->parameters[i]->key);
        return BT_FAIL(status, BT_INVALID_MODEL, "set: there is no parameter '%.100s' ('define' adds one)%s", name,
                       bt_suggestion_hint(&nearest));
    }
    parameter->value = given->value ? given->value : parameter->value;
    parameter->min = given->min ? given->min : parameter->min;
    parameter->max = given->max ? given->max : parameter->max;
    parameter->domain = given->domain ? given->domain : parameter->domain;
    if (given->n_choices) {
        parameter->choices = given->choices;
        parameter->n_choices = given->n_choices;
    }
    return true;
}

static bool change_parameters(bt_arena *arena, Betti__Model *model, const Betti__Edit *edit, bt_status *status) {
    for (size_t i = 0; i < edit->n_define; i++) {
        if (find_parameter(model, edit->define[i]->key))
            return BT_FAIL(status, BT_INVALID_MODEL, "define: parameter '%.100s' exists; use 'set'",
                           edit->define[i]->key);
        Betti__Model__ParametersEntry *entry = BT_MESSAGE(arena, model__parameters_entry);
        entry->key = edit->define[i]->key;
        entry->value = edit->define[i]->value;
        BT_APPEND(arena, model, parameters, entry);
    }
    for (size_t i = 0; i < edit->n_set; i++)
        BT_TRY(bt_edit_set(model, edit->set[i]->key, edit->set[i]->value, status));
    return true;
}

bool bt_edit_apply(bt_arena *arena, Betti__Model *model, const Betti__Edit *edit, bt_status *status) {
    size_t index = 0;
    if (edit->before[0] && !edit->n_add)
        return BT_FAIL(status, BT_INVALID_MODEL, "'before' needs features to 'add'");
    BT_TRY(remove_features(model, edit, status));
    for (size_t i = 0; i < edit->n_add; i++)
        BT_TRY(insert(arena, model, edit->add[i], edit->before, status));
    for (size_t i = 0; i < edit->n_replace; i++) {
        BT_TRY(locate(model, "replace", edit->replace[i]->name, &index, status));
        model->features[index] = edit->replace[i];
    }
    if (edit->reorder) {
        BT_TRY(locate(model, "reorder", edit->reorder->feature, &index, status));
        if (strcmp(edit->reorder->feature, edit->reorder->before) == 0)
            return BT_FAIL(status, BT_INVALID_MODEL, "reorder: a feature cannot go before itself");
        BT_TRY(insert(arena, model, take(model, index), edit->reorder->before, status));
    }
    return change_parameters(arena, model, edit, status) && switch_features(model, edit, status);
}
