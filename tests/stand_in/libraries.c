/* cuBLAS and cuSOLVER on OpenBLAS, against their real headers, and with the argument checks that their manuals state.
 */
#include <cblas.h>
#include <cublas_v2.h>
#include <cusolverDn.h>
#include <glib.h>
#include <lapacke.h>
#include <string.h>

#include "stand_in.h"

#define ON_DEVICE(pointer) stand_in_translate((void *)&(pointer), sizeof(void *))

static char context;

/* OpenBLAS is not built with the sanitizer, which sees the matrix's last entry only if it is read here. */
static void touch(const void *matrix, size_t size, int rows, int columns, int stride) {
    (void)((const volatile char *)matrix)[size * ((size_t)(columns - 1) * (size_t)stride + (size_t)rows) - 1];
}

cublasStatus_t cublasCreate(cublasHandle_t *handle) {
    *handle = (cublasHandle_t)&context;
    return CUBLAS_STATUS_SUCCESS;
}

const char *cublasGetStatusString(cublasStatus_t status G_GNUC_UNUSED) {
    return "an error of the stand-in";
}

cublasStatus_t cublasDdot(cublasHandle_t handle, int n, const double *x, int x_step, const double *y, int y_step,
                          double *result) {
    if (!handle)
        return CUBLAS_STATUS_NOT_INITIALIZED;
    ON_DEVICE(x);
    ON_DEVICE(y);
    touch(x, sizeof *x, 1, n, x_step);
    touch(y, sizeof *y, 1, n, y_step);
    *result = cblas_ddot(n, x, x_step, y, y_step);
    return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasDgemm(cublasHandle_t handle, cublasOperation_t a_turn, cublasOperation_t b_turn, int m, int n,
                           int k, const double *alpha, const double *a, int lda, const double *b, int ldb,
                           const double *beta, double *c, int ldc) {
    if (!handle || a_turn != CUBLAS_OP_N || b_turn != CUBLAS_OP_N || m < 1 || n < 1 || k < 1 || lda < m || ldb < k ||
        ldc < m)
        return CUBLAS_STATUS_INVALID_VALUE;
    ON_DEVICE(a);
    ON_DEVICE(b);
    ON_DEVICE(c);
    touch(a, sizeof *a, m, k, lda);
    touch(b, sizeof *b, k, n, ldb);
    touch(c, sizeof *c, m, n, ldc);
    cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, m, n, k, *alpha, a, lda, b, ldb, *beta, c, ldc);
    return CUBLAS_STATUS_SUCCESS;
}

cusolverStatus_t cusolverDnCreate(cusolverDnHandle_t *handle) {
    *handle = (cusolverDnHandle_t)&context;
    return CUSOLVER_STATUS_SUCCESS;
}

cusolverStatus_t cusolverDnSgetrf_bufferSize(cusolverDnHandle_t handle, int m, int n, float *a, int lda, int *size) {
    *size = 7 * n;
    return handle && a && lda >= m ? CUSOLVER_STATUS_SUCCESS : CUSOLVER_STATUS_INVALID_VALUE;
}

cusolverStatus_t cusolverDnSgetrf(cusolverDnHandle_t handle, int m, int n, float *a, int lda, float *work, int *pivots,
                                  int *info) {
    if (!handle || lda < m)
        return CUSOLVER_STATUS_INVALID_VALUE;
    ON_DEVICE(a);
    ON_DEVICE(work);
    ON_DEVICE(pivots);
    ON_DEVICE(info);
    memset(work, 0xFF, sizeof(float) * 7 * (size_t)n);
    touch(a, sizeof *a, m, n, lda);
    touch(pivots, sizeof *pivots, MIN(m, n), 1, 0);
    *info = LAPACKE_sgetrf_work(LAPACK_COL_MAJOR, m, n, a, lda, pivots);
    return CUSOLVER_STATUS_SUCCESS;
}

cusolverStatus_t cusolverDnSgetrs(cusolverDnHandle_t handle, cublasOperation_t turn, int n, int count, const float *a,
                                  int lda, const int *pivots, float *b, int ldb, int *info) {
    if (!handle || lda < n || ldb < n)
        return CUSOLVER_STATUS_INVALID_VALUE;
    ON_DEVICE(a);
    ON_DEVICE(pivots);
    ON_DEVICE(b);
    ON_DEVICE(info);
    touch(b, sizeof *b, n, count, ldb);
    *info = LAPACKE_sgetrs_work(LAPACK_COL_MAJOR, turn == CUBLAS_OP_N ? 'N' : 'T', n, count, a, lda, pivots, b, ldb);
    return CUSOLVER_STATUS_SUCCESS;
}
