/* The boundary integral operator, however it is stored, and an approximate inverse of it. */
#ifndef BT_OPERATOR_H
#define BT_OPERATOR_H

#include "base/clock.h"
#include "bem/integrator.h"

typedef struct bt_operator bt_operator;

typedef struct bt_preconditioner bt_preconditioner;
struct bt_preconditioner {
    bt_arena *arena; /* it outlives its operator, to serve the next mesh of the same topology */
    size_t bytes;
    /* From equations to unknowns. */
    void (*apply)(const bt_preconditioner *self, const double *right, double *solution);
};

struct bt_operator {
    const bt_system *system;
    size_t bytes;
    size_t reused; /* near integrals taken from an earlier mesh */
    /* Writes the panels' rows for these values of the columns. */
    void (*apply)(const bt_operator *self, const bt_vec *columns, double *rows);
    /* Adds the rows for a traction over the shear modulus on every slot. */
    void (*load)(const bt_operator *self, const bt_vec *tractions, double *rows);
    /* Shows each equation's coefficients, by unknown, from several threads at once. */
    void (*rows)(const bt_operator *self, void (*take)(void *context, int equation, const float *row), void *context);
};

typedef struct {
    bt_arena *arena;
    bt_system *system;
    const bt_kernels *kernels;
    const bt_near_memory *earlier; /* may be NULL */
    bt_arena *memory_arena;
    bt_near_memory **memory; /* receives this mesh's near integrals, if the method keeps them */
    const bt_progress *progress;
} bt_assembly;

/* Groups the system's points into panels, and assembles. NULL on failure. */
bt_operator *bt_dense_new(const bt_assembly *assembly, bt_status *status);
/* Of the matrix alone. */
size_t bt_dense_bytes(const bt_system *system);

/* Preconditioners live in the arena, and are NULL on failure. The first is exact but for rounding; the second needs
 * quadratic elements. */
bt_preconditioner *bt_factors_new(bt_arena *arena, const bt_operator *op, bt_status *status);
bt_preconditioner *bt_two_level_new(bt_arena *arena, const bt_operator *op, bt_status *status);

/* An LU decomposition of the matrix that `fill` writes, row by row with the given stride. */
bt_preconditioner *bt_lu_new(bt_arena *arena, int size, void (*fill)(const void *context, float *matrix, size_t stride),
                             const void *context, bt_status *status);

typedef struct {
    double tolerance; /* on the residual, relative to the right-hand side */
    int most_steps;
    const bt_progress *progress;
} bt_iteration;

/* Flexible GMRES, from the guess in `solution`. Returns whether it converged, and adds to `steps`. */
bool bt_gmres(const bt_operator *op, const bt_preconditioner *preconditioner, const bt_iteration *limits,
              const double *right, double *solution, int *steps);

#endif
