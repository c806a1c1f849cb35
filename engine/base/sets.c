#include "base/sets.h"

#include <stdlib.h>

static int rising(const void *a, const void *b) {
    return (*(const int *)a > *(const int *)b) - (*(const int *)a < *(const int *)b);
}

void bt_indices_sort(bt_indices *list) {
    if (!list->n_items)
        return;
    qsort(list->items, list->n_items, sizeof(int), rising);
    size_t kept = 1;
    for (size_t i = 1; i < list->n_items; i++)
        if (list->items[i] != list->items[kept - 1])
            list->items[kept++] = list->items[i];
    list->n_items = kept;
}
