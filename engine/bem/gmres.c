#include <string.h>

#include "bem/operator.h"

enum { RESTART = 150 };

typedef struct {
    const bt_operator *op;
    bt_arena *arena;
    int n;
    bt_vec *columns;
    double *rows;
    double *bases[RESTART + 1], *images[RESTART]; /* the Krylov basis, and the preconditioner's image of it */
    double triangle[RESTART][RESTART + 1], cosines[RESTART], sines[RESTART], target[RESTART + 1];
} krylov;

static double dot(int n, const double *a, const double *b) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int i = 0; i < n; i++)
        sum += a[i] * b[i];
    return sum;
}

static void add_scaled(int n, double *a, double scale, const double *b) {
#pragma omp simd
    for (int i = 0; i < n; i++)
        a[i] += scale * b[i];
}

static double normalize(int n, double *a) {
    double norm = sqrt(dot(n, a, a));
    for (int i = 0; norm > 0 && i < n; i++)
        a[i] /= norm;
    return norm;
}

static void multiply(const krylov *k, const double *x, double *y) {
    bt_system_expand(k->op->system, x, k->columns);
    k->op->apply(k->op, k->columns, k->rows);
    bt_system_project(k->op->system, k->rows, y);
}

/* One Arnoldi step with modified Gram-Schmidt and Givens rotations. Returns the residual's norm. */
static double extend(krylov *k, const bt_preconditioner *preconditioner, int j) {
    if (!k->images[j])
        k->images[j] = BT_NEW(k->arena, double, k->n);
    if (!k->bases[j + 1])
        k->bases[j + 1] = BT_NEW(k->arena, double, k->n);
    double *h = k->triangle[j], *next = k->bases[j + 1];
    preconditioner->apply(preconditioner, k->bases[j], k->images[j]);
    multiply(k, k->images[j], next);
    for (int i = 0; i <= j; i++)
        add_scaled(k->n, next, -(h[i] = dot(k->n, next, k->bases[i])), k->bases[i]);
    h[j + 1] = normalize(k->n, next);
    for (int i = 0; i < j; i++) {
        double turned = k->cosines[i] * h[i] + k->sines[i] * h[i + 1];
        h[i + 1] = k->cosines[i] * h[i + 1] - k->sines[i] * h[i];
        h[i] = turned;
    }
    double length = hypot(h[j], h[j + 1]);
    k->cosines[j] = h[j] / length;
    k->sines[j] = h[j + 1] / length;
    h[j] = length;
    k->target[j + 1] = -k->sines[j] * k->target[j];
    k->target[j] *= k->cosines[j];
    return fabs(k->target[j + 1]);
}

static void update(krylov *k, int count, double *solution) {
    for (int j = count - 1; j >= 0; j--) {
        double share = k->target[j] / k->triangle[j][j];
        add_scaled(j, k->target, -share, k->triangle[j]);
        add_scaled(k->n, solution, share, k->images[j]);
    }
}

bool bt_gmres(const bt_operator *op, const bt_preconditioner *preconditioner, const bt_iteration *limits,
              const double *right, double *solution, int *steps) {
    g_autoptr(bt_arena) arena = bt_arena_new();
    int n = op->system->n_unknowns, taken = 0;
    krylov *k = BT_NEW(arena, krylov, 1);
    k->op = op;
    k->arena = arena;
    k->n = n;
    k->columns = BT_NEW(arena, bt_vec, op->system->n_columns);
    k->rows = BT_NEW(arena, double, BT_PANEL_ROWS * op->system->n_panels);
    k->bases[0] = BT_NEW(arena, double, n);
    double size = sqrt(dot(n, right, right)), goal = limits->tolerance * size, residual = INFINITY;
    while (residual > goal && taken < limits->most_steps) {
        if (dot(n, solution, solution) > 0)
            multiply(k, solution, k->bases[0]);
        else
            memset(k->bases[0], 0, sizeof(double) * (size_t)n);
        for (int i = 0; i < n; i++)
            k->bases[0][i] = right[i] - k->bases[0][i];
        residual = k->target[0] = normalize(n, k->bases[0]);
        int count = 0;
        for (; residual > goal && count < RESTART && taken < limits->most_steps; taken++) {
            residual = extend(k, preconditioner, count++);
            bt_progress_report(limits->progress, "iterating", "",
                               bt_clamp(log(residual / size) / log(limits->tolerance), 0, 1));
        }
        update(k, count, solution);
    }
    *steps += taken;
    return residual <= goal;
}
