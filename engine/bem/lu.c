/* Single-precision LU. LAPACK sees the transpose, since the matrix is written row by row. */
#include <cblas.h>
#include <lapacke.h>
#include <string.h>

#include "bem/buffer.h"
#include "bem/operator.h"

enum { STRIP = 192 };

typedef struct {
    bt_preconditioner base;
    int size, stride;
    float *factors;
    lapack_int *pivots;
} lu;

/* OpenBLAS solves a triangle on one thread. In strips, nearly all the work is a product, which it runs on all. */
static void apply(const bt_preconditioner *self, const double *right, double *solution) {
    const lu *f = (const lu *)self;
    int n = f->size;
    g_autofree float *x = g_new(float, n);
    double largest = 1e-300;
    for (int i = 0; i < n; i++)
        largest = MAX(largest, fabs(right[i]));
    for (int i = 0; i < n; i++)
        x[i] = (float)(right[i] / largest);
    for (int first = 0; first < n; first += STRIP) {
        int width = MIN(STRIP, n - first);
        const float *strip = &f->factors[(size_t)first * (size_t)f->stride];
        cblas_sgemv(CblasColMajor, CblasTrans, first, width, -1, strip, f->stride, x, 1, 1, x + first, 1);
        cblas_strsv(CblasColMajor, CblasUpper, CblasTrans, CblasNonUnit, width, strip + first, f->stride, x + first, 1);
    }
    for (int end = n; end > 0; end -= STRIP) {
        int first = MAX(end - STRIP, 0);
        const float *strip = &f->factors[(size_t)first * (size_t)f->stride];
        cblas_sgemv(CblasColMajor, CblasTrans, n - end, end - first, -1, strip + end, f->stride, x + end, 1, 1,
                    x + first, 1);
        cblas_strsv(CblasColMajor, CblasLower, CblasTrans, CblasUnit, end - first, strip + first, f->stride, x + first,
                    1);
    }
    LAPACKE_slaswp_work(LAPACK_COL_MAJOR, 1, x, n, 1, n, f->pivots, -1);
    for (int i = 0; i < n; i++)
        solution[i] = largest * x[i];
}

bt_preconditioner *bt_lu_new(bt_arena *arena, int size, void (*fill)(const void *context, float *matrix, size_t stride),
                             const void *context, bt_status *status) {
    int stride = (size + 15) / 32 * 32 + 16; /* an odd number of cache lines, so that columns do not share cache sets */
    size_t bytes = sizeof(float) * (size_t)stride * (size_t)size;
    lu *f = BT_NEW(arena, lu, 1);
    *f =
        (lu){{arena, bytes, apply}, size, stride, bt_buffer_new(arena, bytes, status), BT_NEW(arena, lapack_int, size)};
    if (!f->factors)
        return NULL;
    fill(context, f->factors, (size_t)stride);
    if (LAPACKE_sgetrf_work(LAPACK_COL_MAJOR, size, size, f->factors, stride, f->pivots) == 0)
        return &f->base;
    bt_status_set(
        status, BT_NOT_CONVERGED,
        "the equations are singular; look for faces that touch each other, or for supports that barely hold the part");
    return NULL;
}

typedef struct {
    float *matrix;
    size_t stride, size;
} destination;

static void copy_row(void *context, int equation, const float *row) {
    const destination *d = context;
    memcpy(&d->matrix[(size_t)equation * d->stride], row, sizeof(float) * d->size);
}

static void copy_rows(const void *context, float *matrix, size_t stride) {
    const bt_operator *op = context;
    op->rows(op, copy_row, &(destination){matrix, stride, (size_t)op->system->n_unknowns});
}

bt_preconditioner *bt_factors_new(bt_arena *arena, const bt_operator *op, bt_status *status) {
    return bt_lu_new(arena, op->system->n_unknowns, copy_rows, op, status);
}
