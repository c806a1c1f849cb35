/* The inner loops of the boundary element method, as one table per instruction set.
 *
 * With r = y - x, d = r / |r| and a shear modulus of 1, Kelvin's solutions are
 *   U_ij = ((3 - 4 nu) delta_ij + d_i d_j) / (16 pi (1 - nu) |r|)
 *   T_ij = -((d·n) ((1 - 2 nu) delta_ij + 3 d_i d_j) - (1 - 2 nu) (d_i n_j - d_j n_i)) / (8 pi (1 - nu) |r|²)
 * and the equation at each collocation point x is: free term + integral of (T u - U t) = 0.
 *
 * A panel is 16 collocation points. A block holds what one node's displacement, or one slot's traction, adds to a
 * panel's equations. Blocks of U carry the minus sign. */
#ifndef BT_KERNELS_H
#define BT_KERNELS_H

#include <stdalign.h>
#include <stddef.h>

#include "element/element.h"

enum { BT_LANES = 16, BT_PANEL_ROWS = 3 * BT_LANES };

/* [component of the column][component of the equation][point] */
typedef struct {
    alignas(64) float at[3][3][BT_LANES];
} bt_block;

/* Relative to the panel's centre. */
typedef struct {
    alignas(64) float x[BT_LANES], y[BT_LANES], z[BT_LANES];
} bt_lanes;

/* A quadrature point, relative to its element's centre. The normal's length is the weight. */
typedef struct {
    float at[3], normal[3], weight;
} bt_source_point;

typedef struct {
    int size, count;
    const bt_source_point *points;
    const float (*shapes)[BT_MOST_NODES]; /* per point */
    float offset[3];                      /* from the panel's centre to the element's */
    float poisson;
    unsigned skipped; /* one bit for each point of the panel that gets nothing */
} bt_far_task;

typedef struct {
    int size;
    float nodes[BT_MOST_NODES][3]; /* relative to the collocation point */
    bool on_element;
    float s, t; /* where, if it lies on the element */
    float poisson;
} bt_near_task;

/* [node][component of the column][component of the equation] */
typedef struct {
    float at[BT_MOST_NODES][9];
} bt_integrals;

typedef struct {
    const char *name;
    /* The squared distance of each point from `center`. */
    void (*distances)(const bt_lanes *points, const float center[3], float squares[BT_LANES]);
    /* Add to one block per node of the element. */
    void (*far_t)(const bt_lanes *points, const bt_far_task *task, bt_block *const *blocks);
    void (*far_u)(const bt_lanes *points, const bt_far_task *task, bt_block *const *blocks);
    /* Subdivides towards the point. On the element, T gets a finite part that is wrong by a multiple of the shape
     * functions there, which the rigid-motion correction then removes. Either result may be NULL. */
    void (*near)(const bt_near_task *task, bt_integrals *t, bt_integrals *u);
    /* Adds blocks times values to `rows`, in double precision. `columns` may be NULL for 0, 1, 2, ... */
    void (*multiply)(const bt_block *blocks, const int *columns, size_t count, const bt_vec *values,
                     double rows[BT_PANEL_ROWS]);
    /* sums[m][j] is the sum of column component j, weighted with 1 for m = 0 and with the position's m-th coordinate.
     */
    void (*moments)(const bt_block *blocks, const int *columns, size_t count, const bt_vec *positions,
                    double sums[4][3][BT_PANEL_ROWS]);
} bt_kernels;

/* The tables that this processor can run, the fastest first, ending with NULL. */
const bt_kernels *const *bt_kernels_available(void);

/* The fastest, unless the environment variable BETTI_KERNELS names another that is available. */
const bt_kernels *bt_kernels_choose(void);

#endif
