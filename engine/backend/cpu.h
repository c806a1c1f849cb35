/* The CPU back end, and the parts of it that preconditioners are set up with. */
#ifndef BT_CPU_H
#define BT_CPU_H

#include "backend/kernels.h"
#include "backend/room.h"

typedef struct {
    bt_backend base;
    const bt_kernels *kernels;
} bt_cpu;

const bt_cpu *bt_cpu_new(bt_arena *arena, const bt_kernels *kernels);

static inline const bt_kernels *bt_cpu_kernels(const bt_backend *backend) {
    return ((const bt_cpu *)backend)->kernels;
}

/* Shows each equation of a dense matrix, by unknown, from several threads at once. */
void bt_cpu_rows(const bt_matrix *matrix, void (*take)(void *context, int equation, const float *row), void *context);

/* Adds sets of strengths at the same places to the expansions from `first` on, which share one ball. `strengths` has
 * `sets` times BT_STRENGTHS for each place. */
void bt_cpu_expand_points(const bt_kernels *kernels, const bt_harmonics *tables, const bt_vec *places,
                          const double *strengths, size_t count, int sets, const bt_expansions *out, int first,
                          int order);
/* The same for sets of sources on a list of elements. */
void bt_cpu_expand_elements(const bt_kernels *kernels, const bt_harmonics *tables, const bt_surface *surface,
                            const bt_sources *sources, int sets, bt_span elements, const bt_expansions *out, int first,
                            int order);

/* Each file of the back end fills in its part of the table. */
void bt_cpu_add_matrices(bt_backend *table);
void bt_cpu_add_factors(bt_backend *table);
void bt_cpu_add_expansions(bt_backend *table, const bt_kernels *kernels);

#endif
