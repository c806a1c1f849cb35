/* The operator as a full matrix of floats, stored panel by panel. */
#include <omp.h>
#include <stdlib.h>
#include <string.h>

#include "bem/buffer.h"
#include "bem/operator.h"
#include "bem/rigid.h"

typedef struct {
    bt_operator base;
    bt_integrator *integrator;
    bt_block *blocks;
    bt_corrections *corrections; /* kept apart, in double precision */
} dense;

static bt_block *panel_blocks(const dense *d, int panel) { return d->blocks + (size_t)panel * (size_t)d->base.system->n_columns; }

static void fit_rigid_motion(const dense *d, int index, const bt_vec *arms) {
    const bt_system *system = d->base.system;
    const bt_panel *panel = &system->panels[index];
    double sums[4][3][BT_PANEL_ROWS];
    d->integrator->kernels->moments(panel_blocks(d, index), NULL, (size_t)system->boundary->n_nodes, arms, sums);
    for (int lane = 0; lane < panel->count; lane++) {
        double errors[6][3];
        for (int j = 0; j < 3; j++)
            for (int i = 0, row = lane; i < 3; i++, row += BT_LANES) {
                int next = (j + 1) % 3, last = (j + 2) % 3;
                errors[j][i] = sums[0][j][row];
                errors[3 + j][i] = sums[1 + next][last][row] - sums[1 + last][next][row];
            }
        bt_vec vectors[6];
        for (int m = 0; m < 6; m++) vectors[m] = bt_load(errors[m]);
        bt_corrections_fit(system, panel->points[lane], vectors, &d->corrections[panel->points[lane]]);
    }
}

/* Bodies do not act on each other, so their blocks stay zero. */
static size_t assemble_panel(const dense *d, int index, bt_near_records *records) {
    const bt_system *system = d->base.system;
    const bt_panel *panel = &system->panels[index];
    bt_block *blocks = memset(panel_blocks(d, index), 0, sizeof(bt_block) * (size_t)system->n_columns), unused = {0};
    size_t reused = 0;
    for (int e = 0; e < system->boundary->n_elements; e++) {
        const bt_element *element = &system->boundary->elements[e];
        bt_block *t[BT_MOST_NODES], *u[BT_MOST_NODES];
        bool supported = false;
        for (int k = 0; k < element->size; k++) {
            int column = system->slot_columns[element->slots[k]];
            t[k] = &blocks[element->nodes[k]];
            u[k] = column < 0 ? &unused : &blocks[column];
            supported |= column >= 0;
        }
        if (element->body == panel->body) reused += (size_t)bt_integrate(d->integrator, panel, e, t, supported ? u : NULL, records);
    }
    return reused;
}

static void apply(const bt_operator *self, const bt_vec *columns, double *rows) {
    const dense *d = (const dense *)self;
#pragma omp parallel for schedule(dynamic, 2)
    for (int p = 0; p < self->system->n_panels; p++) {
        double *own = memset(&rows[(size_t)p * BT_PANEL_ROWS], 0, sizeof(double) * BT_PANEL_ROWS);
        d->integrator->kernels->multiply(panel_blocks(d, p), NULL, (size_t)self->system->n_columns, columns, own);
        bt_corrections_apply(&self->system->panels[p], d->corrections, columns, own);
    }
}

/* Loads are integrated afresh: keeping their blocks would double the matrix for a load on every face. */
static void load(const bt_operator *self, const bt_vec *tractions, double *rows) {
    const dense *d = (const dense *)self;
    const bt_boundary *b = self->system->boundary;
    g_autoptr(bt_arena) scratch = bt_arena_new();
    bt_indices loaded = {0};
    for (int e = 0; e < b->n_elements; e++) {
        double size = 0;
        for (int k = 0; k < b->elements[e].size; k++) size += bt_norm(tractions[b->elements[e].slots[k]]);
        if (size > 0) BT_APPEND(scratch, &loaded, items, e);
    }
#pragma omp parallel for schedule(dynamic)
    for (int p = 0; p < self->system->n_panels; p++)
        for (size_t i = 0; i < loaded.n_items; i++) {
            const bt_element *element = &b->elements[loaded.items[i]];
            if (element->body != self->system->panels[p].body) continue;
            bt_block blocks[BT_MOST_NODES], *u[BT_MOST_NODES];
            for (int k = 0; k < element->size; k++) u[k] = memset(&blocks[k], 0, sizeof(bt_block));
            bt_integrate(d->integrator, &self->system->panels[p], loaded.items[i], NULL, u, NULL);
            d->integrator->kernels->multiply(blocks, element->slots, (size_t)element->size, tractions, &rows[(size_t)p * BT_PANEL_ROWS]);
        }
}

/* The transpose, so that each equation is written in one run. */
static void write_equation(const dense *d, const bt_equation *equation, float *columns, float *out) {
    const bt_system *system = d->base.system;
    int row = system->points[equation->point].row;
    const float *first = &panel_blocks(d, row / BT_PANEL_ROWS)->at[0][0][row % BT_PANEL_ROWS];
    memset(columns, 0, sizeof(float) * 3 * (size_t)system->n_columns);
    for (int i = 0; i < 3; i++) {
        float weight = (float)bt_component(equation->direction, i);
        for (size_t c = 0; weight != 0 && c < 3 * (size_t)system->n_columns; c++) columns[c] += weight * first[c * BT_PANEL_ROWS + (size_t)i * BT_LANES];
    }
    const bt_corrections *corrections = &d->corrections[equation->point];
    for (const bt_correction *item = corrections->items; item < corrections->items + corrections->n_items; item++)
        for (int k = 0; k < 9; k++) columns[3 * item->node + k % 3] += (float)(bt_component(equation->direction, k / 3) * bt_component(item->matrix.row[k / 3], k % 3));
    memset(out, 0, sizeof(float) * (size_t)system->n_unknowns);
    for (const bt_term *term = system->terms; term < system->terms + system->n_terms; term++)
        out[term->unknown] += (float)bt_dot(term->direction, bt_load_float(&columns[3 * term->column]));
}

static void write_matrix(const void *context, float *matrix, size_t stride) {
    const dense *d = context;
    const bt_system *system = d->base.system;
    g_autoptr(bt_arena) scratch = bt_arena_new();
    bt_indices *equations = BT_NEW(scratch, bt_indices, system->n_panels);
    for (int i = 0; i < (int)system->n_equations; i++) BT_APPEND(scratch, &equations[system->points[system->equations[i].point].row / BT_PANEL_ROWS], items, i);
#pragma omp parallel for schedule(dynamic)
    for (int p = 0; p < system->n_panels; p++) {
        g_autofree float *columns = g_new(float, 3 * system->n_columns);
        for (const int *i = equations[p].items; i < equations[p].items + equations[p].n_items; i++) write_equation(d, &system->equations[*i], columns, &matrix[(size_t)*i * stride]);
    }
}

static bt_preconditioner *factor(const bt_operator *self, bt_arena *arena, const bt_progress *progress, bt_status *status) {
    bt_progress_report(progress, "factoring", "", 0);
    return bt_lu_new(arena, self->system->n_unknowns, write_matrix, self, status);
}

static size_t matrix_bytes(const bt_system *system) {
    return sizeof(bt_block) * (system->n_points / BT_LANES + (size_t)system->boundary->n_bodies) * (size_t)system->n_columns;
}

size_t bt_dense_bytes(const bt_system *system) { return matrix_bytes(system) + sizeof(float) * (size_t)system->n_unknowns * (size_t)system->n_unknowns; }

bt_operator *bt_dense_new(const bt_assembly *a, bt_status *status) {
    bt_system *system = a->system;
    const bt_boundary *b = system->boundary;
    bt_system_group(a->arena, system, NULL);
    dense *d = BT_NEW(a->arena, dense, 1);
    *d = (dense){{system, matrix_bytes(system), 0, apply, load, factor}, bt_integrator_new(a->arena, system, a->kernels),
                 bt_buffer_new(a->arena, matrix_bytes(system), status), bt_corrections_new(a->arena, system)};
    if (!d->blocks) return NULL;
    bt_near_memory *memory = *a->memory = bt_near_memory_new(a->memory_arena, system->n_panels);
    g_autofree bt_vec *arms = g_new(bt_vec, b->n_nodes);
    for (int node = 0; node < b->n_nodes; node++) arms[node] = bt_sub(b->points[node], b->center);
    size_t reused = 0;
    d->integrator->earlier = a->earlier;
#pragma omp parallel for schedule(dynamic) reduction(+ : reused)
    for (int p = 0; p < system->n_panels; p++) {
        if (omp_get_thread_num() == 0) bt_progress_report(a->progress, "assembling", "", (double)p / system->n_panels);
        reused += assemble_panel(d, p, &memory->panels[p]);
        fit_rigid_motion(d, p, arms);
    }
    d->integrator->earlier = NULL;
    d->base.reused = reused;
    return &d->base;
}
