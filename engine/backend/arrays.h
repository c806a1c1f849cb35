/* The plain data that back ends work on. Host and device code both include this.
 *
 * A panel is 16 collocation points. A block holds what one node's displacement, or one slot's traction, adds to a
 * panel's equations. Blocks of U carry the minus sign. */
#ifndef BT_ARRAYS_H
#define BT_ARRAYS_H

#include <stdalign.h>
#include <stddef.h>
#include <stdint.h>

#include "element/element.h"

enum { BT_LANES = 16, BT_PANEL_ROWS = 3 * BT_LANES, BT_TIERS = 3 };

/* List i is items[starts[i]] up to items[starts[i + 1]]. */
typedef struct {
    size_t count, total;
    size_t *starts;
    int *items;
} bt_lists;

/* Compressed rows. */
typedef struct {
    bt_lists rows;
    double *weights;
} bt_sparse;

/* Small dense matrices, each row by row, on lists of rows and columns. No two share a row. */
typedef struct {
    bt_lists rows, columns;
    size_t *starts; /* in `entries`, and one more */
    float *entries;
} bt_tiles;

/* [component of the column][component of the equation][point] */
typedef struct {
    alignas(64) float at[3][3][BT_LANES];
} bt_block;

/* Relative to the panel's centre. */
typedef struct {
    alignas(64) float x[BT_LANES], y[BT_LANES], z[BT_LANES];
} bt_lanes;

typedef struct {
    bt_vec at;
    int node;
    int element; /* -1 at the node itself */
    bt_vec2 place;
    int row; /* of its first component among the panels' rows; the others are BT_LANES apart */
} bt_collocation;

typedef struct {
    bt_lanes lanes;
    int count, body, points[BT_LANES];
    bt_vec center;
} bt_panel;

/* A quadrature point, relative to its element's centre. The normal's length is the weight. */
typedef struct {
    float at[3], normal[3], weight;
} bt_source_point;

/* One quadrature rule on every element. */
typedef struct {
    size_t total;
    size_t *starts; /* per element, and one more */
    bt_source_point *points;
    float (*shapes)[BT_MOST_RULE_POINTS][BT_MOST_NODES]; /* by the element's size, then by point */
} bt_tier;

/* All that integration needs. A column is a node or, after those, a slot that a support touches. */
typedef struct {
    int n_elements, n_nodes, n_slots, n_points, n_panels, n_columns;
    double poisson;
    bt_element *elements;
    bt_collocation *points;
    bt_panel *panels;
    int *slot_columns; /* -1 where no support acts */
    bt_vec *arms;      /* of the nodes, from the centre of rigid rotations */
    bt_tier tiers[BT_TIERS];
} bt_surface;

/* The stored part of the operator. In a dense one the lists are empty, and stand for all elements and columns. */
typedef struct {
    bt_surface surface;
    bt_lists elements, columns; /* per panel, in rising order */
    bt_block *blocks;
    bt_sparse corrections; /* from columns to rows; kept apart, in double precision */
    bt_sparse expansion;   /* from unknowns to columns, */
    bt_sparse terms;       /* and its transpose */
    bt_sparse projection;  /* from rows to equations */
} bt_matrix;

/* LAPACK's LU of the transpose of a matrix that was written row by row. */
typedef struct {
    int size, stride;
    float *entries;
    int *pivots;
} bt_lu;

/* One list out of many; without `items`, it is 0, 1, 2, ... */
typedef struct {
    const int *items;
    size_t first, count;
} bt_span;

BT_INLINE bt_span bt_span_of(const bt_lists *lists, size_t index, int all) {
    bt_span span = {NULL, index * (size_t)all, (size_t)all};
    if (lists->count) {
        span.first = lists->starts[index];
        span.count = lists->starts[index + 1] - span.first;
        span.items = lists->items + span.first;
    }
    return span;
}

BT_INLINE int bt_span_at(bt_span span, size_t index) {
    return span.items ? span.items[index] : (int)index;
}

/* How many items of a rising span are below this one. */
BT_INLINE size_t bt_span_rank(bt_span span, int item) {
    size_t low = 0, high = span.count;
    if (!span.items)
        return (size_t)item;
    while (low < high) {
        size_t middle = (low + high) / 2;
        low = span.items[middle] < item ? middle + 1 : low;
        high = span.items[middle] < item ? high : middle;
    }
    return low;
}

BT_INLINE bool bt_span_has(bt_span span, int item) {
    size_t rank = bt_span_rank(span, item);
    return rank < span.count && bt_span_at(span, rank) == item;
}

BT_INLINE bt_span bt_panel_columns(const bt_matrix *matrix, int panel) {
    return bt_span_of(&matrix->columns, (size_t)panel, matrix->surface.n_columns);
}

BT_INLINE bt_span bt_panel_elements(const bt_matrix *matrix, int panel) {
    return bt_span_of(&matrix->elements, (size_t)panel, matrix->surface.n_elements);
}

#endif
