/* The table of operations that the solver runs on: the CPU's, or a device's.
 *
 * Structs are passed in host memory, and the arrays that they point to lie in the back end's. A device may fail in any
 * operation. It then does nothing, and reads back zeros, until `check` has reported the failure. */
#ifndef BT_BACKEND_H
#define BT_BACKEND_H

#include "backend/expansions.h"
#include "base/clock.h"
#include "base/status.h"

/* Raise it with any change to the table or to its structs. */
enum { BT_BACKEND_VERSION = 1 };

typedef struct bt_backend bt_backend;
typedef struct bt_near_memory bt_near_memory;

typedef struct {
    const bt_matrix *matrix;
    double *rigid_rows;            /* receives the rows for three unit translations, and then three unit rotations */
    const bt_near_memory *earlier; /* may be NULL. A device ignores this and the next */
    bt_near_memory *memory;
    const bt_progress *progress;
} bt_integration;

/* c = a b, all row by row. */
typedef struct {
    int rows, columns, inner;
    const double *a;
    int a_stride;
    const double *b;
    int b_stride;
    double *c;
    int c_stride;
} bt_product;

struct bt_backend {
    const char *name, *description;
    bool device;
    size_t memory;    /* of a device, in bytes */
    int batch_shifts; /* how many it takes at once */

    bool (*check)(bt_status *status);
    void *(*allocate)(size_t size);
    void (*release)(void *room);
    void (*clear)(void *room, size_t size);
    void (*put)(void *room, const void *host, size_t size);
    void (*get)(void *host, const void *room, size_t size);

    double (*dot)(int n, const double *x, const double *y);
    /* y = a y + b x. With a = 0, y is not read. */
    void (*mix)(int n, double a, double *y, double b, const double *x);
    /* These add the product to y. */
    void (*add_sparse)(const bt_sparse *matrix, const double *x, double *y);
    void (*add_tiles)(const bt_backend *self, const bt_tiles *matrix, const double *x, double *y);

    /* Fills in the blocks. Returns how many near integrals came from the earlier mesh. */
    size_t (*assemble)(const bt_backend *self, const bt_integration *integration);
    /* These add to the panels' rows: the blocks times the columns, and the integrals of U over each panel's elements
     * times a traction per slot. */
    void (*add_blocks)(const bt_backend *self, const bt_matrix *matrix, const bt_vec *columns, double *rows);
    void (*add_load)(const bt_backend *self, const bt_matrix *matrix, const bt_vec *tractions, double *rows);

    /* Writes a dense matrix as equations by unknowns. */
    void (*flatten)(const bt_matrix *matrix, const bt_lu *lu);
    /* Returns false if the matrix is singular. */
    bool (*factor)(const bt_lu *lu);
    void (*substitute)(const bt_lu *lu, const double *right, double *solution);

    /* Adds leaves of elements to their multipole expansions. */
    void (*expand)(const bt_backend *self, const bt_harmonics *tables, const bt_surface *surface,
                   const bt_sources *sources, const bt_leaves *leaves, const bt_expansions *out);
    /* Adds the local expansions of leaves of panels to their rows. */
    void (*evaluate)(const bt_backend *self, const bt_harmonics *tables, const bt_surface *surface,
                     const bt_expansions *locals, const bt_leaves *leaves, double *rows);
    /* The stages of a batch of shifts. `gather` scales and turns the expansions into `work`, `turn` tilts them, forth
     * or back, and `scatter` undoes the first turn, scales, and adds them at their new centres. */
    void (*gather)(const bt_batch *batch, double *work);
    void (*turn)(const bt_batch *batch, double sign, double *work);
    void (*scatter)(const bt_batch *batch, const double *work);
    void (*product)(const bt_product *product);
};

/* What a device's module exports, under the name BT_BACKEND_ENTRY. NULL on failure. */
typedef const bt_backend *bt_backend_entry(int version, int device, bt_status *status);
#define BT_BACKEND_ENTRY "bt_backend_open"

#endif
