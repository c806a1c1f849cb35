/* Vectors, and sparse matrices. */
#include "launch.h"

KERNEL(mix) {
    job->y[i] = (job->a == 0 ? 0 : job->a * job->y[i]) + job->b * job->x[i];
}

KERNEL(narrow) {
    job->floats[i] = (float)(job->doubles[i] / job->scale);
}

KERNEL(widen) {
    job->doubles[i] = job->scale * job->floats[i];
}

KERNEL(sparse) {
    const bt_lists *rows = &job->matrix.rows;
    double sum = 0;
    for (size_t k = rows->starts[i]; k < rows->starts[i + 1]; k++)
        sum += job->matrix.weights[k] * job->x[rows->items[k]];
    job->y[i] += sum;
}

KERNEL(tiles) {
    const bt_tiles *tiles = &job->matrix;
    size_t tile = list_of(&tiles->rows, i);
    bt_span columns = bt_span_of(&tiles->columns, tile, 0);
    const float *row = tiles->entries + tiles->starts[tile] + (i - tiles->rows.starts[tile]) * columns.count;
    double sum = 0;
    for (size_t k = 0; k < columns.count; k++)
        sum += row[k] * job->x[bt_span_at(columns, k)];
    job->y[tiles->rows.items[i]] += sum;
}
