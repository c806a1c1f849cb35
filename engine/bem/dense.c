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

static bt_block *panel_blocks(const dense *d, int panel) {
    return d->blocks + (size_t)panel * (size_t)d->base.system->n_columns;
}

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
        for (int m = 0; m < 6; m++)
            vectors[m] = bt_load(errors[m]);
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
        if (element->body == panel->body)
            reused += (size_t)bt_integrate(d->integrator, panel, e, t, supported ? u : NULL, records);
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
        for (int k = 0; k < b->elements[e].size; k++)
            size += bt_norm(tractions[b->elements[e].slots[k]]);
        if (size > 0)
            BT_APPEND(scratch, &loaded, items, e);
    }
#pragma omp parallel for schedule(dynamic)
    for (int p = 0; p < self->system->n_panels; p++)
        for (size_t i = 0; i < loaded.n_items; i++) {
            const bt_element *element = &b->elements[loaded.items[i]];
            if (element->body != self->system->panels[p].body)
                continue;
            bt_block blocks[BT_MOST_NODES], *u[BT_MOST_NODES];
            for (int k = 0; k < element->size; k++)
                u[k] = memset(&blocks[k], 0, sizeof(bt_block));
            bt_integrate(d->integrator, &self->system->panels[p], loaded.items[i], NULL, u, NULL);
            d->integrator->kernels->multiply(blocks, element->slots, (size_t)element->size, tractions,
                                             &rows[(size_t)p * BT_PANEL_ROWS]);
        }
}

/* A panel's rows, one after the other. They are turned in tiles, so that each block is read from memory once. */
static void unfold_panel(const dense *d, int panel, float *rows) {
    size_t width = 3 * (size_t)d->base.system->n_columns;
    const float *blocks = (const float *)panel_blocks(d, panel);
    for (size_t first = 0; first < width; first += 64)
        for (size_t row = 0; row < BT_PANEL_ROWS; row++)
            for (size_t c = first; c < MIN(first + 64, width); c++)
                rows[row * width + c] = blocks[c * BT_PANEL_ROWS + row];
}

/* The terms in single precision, one entry for each component that is not zero. */
typedef struct {
    int unknown, column;
    float weight;
} entry;
typedef struct {
    size_t n_items;
    entry *items;
} entries;

static void write_equation(const dense *d, const entries *terms, const bt_equation *equation, const float *rows,
                           float *columns, float *out) {
    const bt_system *system = d->base.system;
    size_t width = 3 * (size_t)system->n_columns;
    const float *x = &rows[(size_t)(system->points[equation->point].row % BT_PANEL_ROWS) * width],
                *y = x + BT_LANES * width, *z = y + BT_LANES * width;
    float along[] = {(float)equation->direction.x, (float)equation->direction.y, (float)equation->direction.z};
#pragma omp simd
    for (size_t c = 0; c < width; c++)
        columns[c] = along[0] * x[c] + along[1] * y[c] + along[2] * z[c];
    const bt_corrections *corrections = &d->corrections[equation->point];
    for (const bt_correction *item = corrections->items; item < corrections->items + corrections->n_items; item++)
        for (int k = 0; k < 9; k++)
            columns[3 * item->node + k % 3] += along[k / 3] * (float)bt_component(item->matrix.row[k / 3], k % 3);
    memset(out, 0, sizeof(float) * (size_t)system->n_unknowns);
    for (const entry *e = terms->items; e < terms->items + terms->n_items; e++)
        out[e->unknown] += e->weight * columns[e->column];
}

static void show_rows(const bt_operator *self, void (*take)(void *context, int equation, const float *row),
                      void *context) {
    const dense *d = (const dense *)self;
    const bt_system *system = self->system;
    g_autoptr(bt_arena) scratch = bt_arena_new();
    bt_indices *equations = BT_NEW(scratch, bt_indices, system->n_panels);
    entries terms = {0};
    for (int i = 0; i < (int)system->n_equations; i++)
        BT_APPEND(scratch, &equations[system->points[system->equations[i].point].row / BT_PANEL_ROWS], items, i);
    for (const bt_term *term = system->terms; term < system->terms + system->n_terms; term++)
        for (int i = 0; i < 3; i++)
            if (bt_component(term->direction, i) != 0)
                BT_APPEND(scratch, &terms, items,
                          (entry){term->unknown, 3 * term->column + i, (float)bt_component(term->direction, i)});
    size_t width = 3 * (size_t)system->n_columns;
#pragma omp parallel
    {
        g_autofree float *rows = g_new(float, (BT_PANEL_ROWS + 1) * width + (size_t)system->n_unknowns);
        float *columns = rows + BT_PANEL_ROWS * width, *row = columns + width;
#pragma omp for schedule(dynamic)
        for (int p = 0; p < system->n_panels; p++) {
            unfold_panel(d, p, rows);
            for (const int *i = equations[p].items; i < equations[p].items + equations[p].n_items; i++) {
                write_equation(d, &terms, &system->equations[*i], rows, columns, row);
                take(context, *i, row);
            }
        }
    }
}

size_t bt_dense_bytes(const bt_system *system) {
    return sizeof(bt_block) * (system->n_points / BT_LANES + (size_t)system->boundary->n_bodies) *
           (size_t)system->n_columns;
}

bt_operator *bt_dense_new(const bt_assembly *a, bt_status *status) {
    bt_system *system = a->system;
    const bt_boundary *b = system->boundary;
    bt_system_group(a->arena, system, NULL);
    dense *d = BT_NEW(a->arena, dense, 1);
    *d = (dense){{system, bt_dense_bytes(system), 0, apply, load, show_rows},
                 bt_integrator_new(a->arena, system, a->kernels),
                 bt_buffer_new(a->arena, bt_dense_bytes(system), status),
                 bt_corrections_new(a->arena, system)};
    if (!d->blocks)
        return NULL;
    bt_near_memory *memory = *a->memory = bt_near_memory_new(a->memory_arena, system->n_panels);
    g_autofree bt_vec *arms = g_new(bt_vec, b->n_nodes);
    for (int node = 0; node < b->n_nodes; node++)
        arms[node] = bt_sub(b->points[node], b->center);
    size_t reused = 0;
    d->integrator->earlier = a->earlier;
#pragma omp parallel for schedule(dynamic) reduction(+ : reused)
    for (int p = 0; p < system->n_panels; p++) {
        if (omp_get_thread_num() == 0)
            bt_progress_report(a->progress, "assembling", "", (double)p / system->n_panels);
        reused += assemble_panel(d, p, &memory->panels[p]);
        fit_rigid_motion(d, p, arms);
    }
    d->integrator->earlier = NULL;
    d->base.reused = reused;
    return &d->base;
}
