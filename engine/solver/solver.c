#include "solver/solver.h"

#include <string.h>

#include "base/cache.h"
#include "bem/buffer.h"
#include "solver/private.h"

enum { MOST_CASES = 48, LU_UP_TO = 900, STEPS_ON_OLD_FACTORS = 25, STEPS_WORTH_REFACTORING = 8, MOST_STEPS = 300 };
#define TOLERANCE 1e-6

/* A solved set of boundary values. Those of a model are orthonormal, so that any mixture of them is quickly found. */
typedef struct {
    double *values, *unknowns;
} load_case;

/* Everything held for one model. */
typedef struct {
    bt_arena *arena;        /* holds the mesh and the system */
    bt_arena *matrix_arena; /* holds the operator and the load cases */
    bt_arena *memory_arena;
    bt_digest matrix_key, topology_key;
    Betti__Method method;
    bt_system *system;
    const bt_recovery *recovery;
    bt_operator *op;
    bt_preconditioner *factors;
    bool factors_are_old, wants_refactoring, needs_lu;
    int fresh_steps; /* that the factors took on their own matrix */
    bt_near_memory *memory;
    size_t n_cases;
    load_case *cases;
} setup;

struct bt_solver {
    const bt_kernels *kernels;
    size_t budget;
    bt_cache *setups;
    bt_digest newest;
};

typedef struct {
    bt_solver *solver;
    bt_arena *arena;
    const bt_progress *progress;
    Betti__Result *result;
    double clock;
    bt_status *status;
} run;

static void lap(run *r, const char *stage) {
    size_t i = 0;
    while (i < r->result->n_timings && strcmp(r->result->timings[i]->key, stage) != 0)
        i++;
    if (i == r->result->n_timings)
        BT_APPEND(r->arena, r->result, timings, BT_MESSAGE(r->arena, result__timings_entry));
    double now = bt_now();
    r->result->timings[i]->key = (char *)stage;
    r->result->timings[i]->value += now - r->clock;
    r->clock = now;
}

static void trim(void *unused G_GNUC_UNUSED) {
    bt_buffers_trim();
}

bt_solver *bt_solver_new(bt_arena *arena, const bt_kernels *kernels, size_t budget) {
    bt_solver *solver = bt_arena_adopt(arena, BT_NEW(arena, bt_solver, 1), trim);
    *solver = (bt_solver){.kernels = kernels, .budget = budget, .setups = bt_cache_new(arena, budget)};
    return solver;
}

static void drop_factors(setup *s) {
    if (s->factors)
        bt_arena_destroy(s->factors->arena);
    s->factors = NULL;
}

static void drop_matrix(setup *s) {
    bt_arena_destroy(s->matrix_arena);
    s->matrix_arena = NULL;
    s->op = NULL;
}

static void release_setup(void *any) {
    drop_factors(any);
    drop_matrix(any);
    bt_arena_destroy(((setup *)any)->memory_arena);
}

/* The matrix depends on neither the loads, nor the prescribed values, nor the modulus unless there are springs. */
static bt_digest matrix_key_of(const Betti__Problem *problem) {
    bt_digest key = bt_digest_of(problem->mesh_digest.data, problem->mesh_digest.len);
    bt_digest_add(&key, &problem->poisson, sizeof(double));
    for (size_t i = 0; i < problem->n_supports; i++) {
        Betti__Support support = *problem->supports[i];
        support.n_value = 0;
        support.stiffness /= problem->young;
        bt_message_digest(&key, &support);
    }
    return key;
}

static bt_digest topology_key_of(const bt_system *system) {
    const Betti__Mesh *mesh = system->boundary->mesh;
    bt_digest key = bt_digest_of(mesh->element_slots, sizeof(uint32_t) * mesh->n_element_slots);
    bt_digest_add(&key, mesh->slot_nodes, sizeof(uint32_t) * mesh->n_slot_nodes);
    bt_digest_add(&key, system->first_unknowns, sizeof(int) * (size_t)(system->boundary->n_nodes + 1));
    bt_digest_add(&key, system->slot_columns, sizeof(int) * mesh->n_slot_nodes);
    return key;
}

static bool check_problem(const Betti__Problem *p, bt_status *status) {
    bool sound = p && p->young > 0 && p->poisson > -1 && p->poisson < 0.5 && p->n_body_force == 3 &&
                 p->n_tractions == 3 * p->n_loaded_slots && p->n_spin == p->n_spin_origins;
    return sound || BT_FAIL(status, BT_INVALID_REQUEST, "the problem is malformed");
}

/* A setup with its system, but no matrix yet. It lives as long as `r->arena`, or a cache, holds it. */
static setup *begin_setup(run *r, const Betti__Problem *problem) {
    g_autoptr(bt_arena) arena = bt_arena_new();
    bt_arena_hold(r->arena, arena);
    setup *s = bt_arena_adopt(arena, BT_NEW(arena, setup, 1), release_setup);
    const bt_boundary *boundary = bt_boundary_new(arena, BT_UNPACK(arena, mesh, problem->mesh), r->status);
    *s = (setup){.arena = arena,
                 .matrix_key = matrix_key_of(problem),
                 .system = boundary ? bt_system_new(arena, boundary, problem, r->status) : NULL};
    if (!s->system)
        return NULL;
    s->topology_key = topology_key_of(s->system);
    s->recovery = bt_recovery_new(arena, s->system);
    return s;
}

static bool assemble(run *r, setup *s, setup *earlier) {
    s->matrix_arena = bt_arena_new();
    s->memory_arena = bt_arena_new();
    if (earlier && earlier->memory)
        bt_near_memory_index(earlier->memory_arena, earlier->memory);
    bt_assembly assembly = {s->matrix_arena, s->system,  r->solver->kernels, earlier ? earlier->memory : NULL,
                            s->memory_arena, &s->memory, r->progress};
    s->op = bt_dense_new(&assembly, r->status);
    lap(r, "assembly");
    return s->op;
}

static void adopt_factors(setup *s, const setup *earlier) {
    if (!earlier || !earlier->factors || earlier->method != s->method ||
        !bt_digest_equal(&earlier->topology_key, &s->topology_key))
        return;
    s->factors = earlier->factors;
    s->factors_are_old = true;
    s->needs_lu |= earlier->needs_lu;
    s->fresh_steps = earlier->fresh_steps;
    bt_arena_retain(s->factors->arena);
}

static bool factor(setup *s, const bt_progress *progress, bt_status *status) {
    drop_factors(s);
    bt_arena *arena = bt_arena_new();
    bt_progress_report(progress, "factoring", "", 0);
    s->factors = (s->needs_lu ? bt_factors_new : bt_two_level_new)(arena, s->op, status);
    s->factors_are_old = s->wants_refactoring = false;
    if (!s->factors)
        bt_arena_destroy(arena);
    return s->factors;
}

static bool choose_method(const run *r, setup *s, Betti__Method wanted, size_t *bytes) {
    if (wanted == BETTI__METHOD__METHOD_FMM)
        return BT_FAIL(r->status, BT_UNSUPPORTED, "this version has no multipole method; use 'dense' or 'auto'");
    s->method = BETTI__METHOD__METHOD_DENSE;
    size_t n = (size_t)s->system->n_unknowns;
    s->needs_lu = n <= LU_UP_TO || s->system->boundary->elements->size <= 4; /* linear elements have no coarser level */
    *bytes = bt_dense_bytes(s->system) + (s->needs_lu ? 4 * n * n : 11 * n * n / 8) + 8000 * n;
    return *bytes <= r->solver->budget ||
           BT_FAIL(r->status, BT_LIMIT_EXCEEDED,
                   "%d unknowns need about %.1f GB, and the solver has %.1f GB; use a coarser mesh",
                   s->system->n_unknowns, 1e-9 * (double)*bytes, 1e-9 * (double)r->solver->budget);
}

static setup *prepare(run *r, const bt_digest *model, const Betti__Problem *problem, Betti__Method method) {
    setup *earlier = bt_cache_find(r->solver->setups, model, r->arena);
    bt_digest key = matrix_key_of(problem);
    r->result->reuse = BETTI__REUSE__REUSE_LOADS;
    if (earlier && bt_digest_equal(&earlier->matrix_key, &key) && (!method || method == earlier->method))
        return earlier;
    setup *s = begin_setup(r, problem);
    size_t bytes = 0;
    if (!s || !choose_method(r, s, method, &bytes))
        return NULL;
    adopt_factors(s, earlier);
    if (earlier) { /* its buffers go to the new matrix */
        drop_matrix(earlier);
        drop_factors(earlier);
    }
    bt_cache_remove(r->solver->setups, model);
    bt_cache_make_room(r->solver->setups, bytes);
    lap(r, "setup");
    if (!assemble(r, s, earlier))
        return NULL;
    bool patched = s->op->reused > (size_t)s->system->boundary->n_elements / 4;
    r->result->reuse = s->factors ? BETTI__REUSE__REUSE_MORPH
                       : patched  ? BETTI__REUSE__REUSE_PATCH
                                  : BETTI__REUSE__REUSE_NONE;
    bt_cache_add(r->solver->setups, model, s->arena, s, bytes);
    return s;
}

static bool try_factors(run *r, setup *s, const double *right, double *unknowns) {
    int steps = 0, most = s->factors_are_old ? s->fresh_steps + STEPS_ON_OLD_FACTORS : MOST_STEPS;
    bool converged =
        bt_gmres(s->op, s->factors, &(bt_iteration){TOLERANCE, most, r->progress}, right, unknowns, &steps);
    if (!converged)
        memset(unknowns, 0, sizeof(double) * (size_t)s->system->n_unknowns);
    if (!s->factors_are_old)
        s->fresh_steps = steps;
    s->wants_refactoring |= steps > s->fresh_steps + STEPS_WORTH_REFACTORING;
    r->result->iterations += (uint32_t)steps;
    lap(r, "iteration");
    return converged;
}

/* First with the factors at hand, then with fresh ones, and last with a full LU if that fits. */
static bool iterate(run *r, setup *s, const double *right, double *unknowns) {
    size_t n = (size_t)s->system->n_unknowns;
    while (!s->factors || !try_factors(r, s, right, unknowns)) {
        bool fresh = s->factors && !s->factors_are_old;
        if (fresh && (s->needs_lu || s->op->bytes + 4 * n * n > r->solver->budget))
            return BT_FAIL(
                r->status, BT_NOT_CONVERGED,
                "the equations did not converge in %d steps; the part may be too slender for its mesh, or barely held",
                MOST_STEPS);
        s->needs_lu |= fresh;
        if (r->result->reuse == BETTI__REUSE__REUSE_MORPH)
            r->result->reuse = BETTI__REUSE__REUSE_NONE;
        BT_TRY(factor(s, r->progress, r->status));
        lap(r, "factoring");
    }
    return true;
}

bt_boundary_values bt_boundary_values_new(bt_arena *arena, const bt_boundary *b) {
    bt_vec *all = BT_NEW(arena, bt_vec, b->n_nodes + b->n_slots);
    return (bt_boundary_values){all, all + b->n_nodes};
}

/* `values` has displacements over the diagonal, and tractions over the shear modulus. */
static bool solve_case(run *r, setup *s, const bt_vec *values, double *unknowns) {
    const bt_system *system = s->system;
    const bt_boundary *b = system->boundary;
    g_autoptr(bt_arena) scratch = bt_arena_new();
    double *rows = BT_NEW(scratch, double, BT_PANEL_ROWS * system->n_panels),
           *right = BT_NEW(scratch, double, system->n_unknowns), moved = 0;
    bt_vec *columns = BT_NEW(scratch, bt_vec, system->n_columns);
    for (int node = 0; node < b->n_nodes; node++)
        moved += bt_norm(columns[node] = bt_scale(b->diagonal, values[node]));
    if (moved > 0)
        s->op->apply(s->op, columns, rows);
    s->op->load(s->op, values + b->n_nodes, rows);
    bt_system_project(system, rows, right);
    for (int i = 0; i < system->n_unknowns; i++)
        right[i] = -right[i];
    lap(r, "loads");
    return iterate(r, s, right, unknowns);
}

static double take_out(size_t n, double *values, const double *unit) {
    double share = 0;
#pragma omp simd reduction(+ : share)
    for (size_t i = 0; i < n; i++)
        share += values[i] * unit[i];
    for (size_t i = 0; i < n; i++)
        values[i] -= share * unit[i];
    return share;
}

static double length_of(size_t n, const double *values) {
    double square = 0;
#pragma omp simd reduction(+ : square)
    for (size_t i = 0; i < n; i++)
        square += values[i] * values[i];
    return sqrt(square);
}

/* Solves only for the part of the values that no mixture of earlier cases gives. */
static bool superpose(run *r, setup *s, double *values, double *unknowns) {
    size_t n = 3 * (size_t)(s->system->boundary->n_nodes + s->system->boundary->n_slots),
           m = (size_t)s->system->n_unknowns;
    double whole = length_of(n, values);
    for (const load_case *c = s->cases; c < s->cases + s->n_cases; c++) {
        double share = take_out(n, values, c->values);
        for (size_t i = 0; i < m; i++)
            unknowns[i] += share * c->unknowns[i];
    }
    double rest = length_of(n, values);
    if (rest <= 1e-10 * whole)
        return true;
    for (size_t i = 0; i < n; i++)
        values[i] /= rest;
    double *fresh = BT_NEW(r->arena, double, m);
    BT_TRY(solve_case(r, s, (const bt_vec *)values, fresh));
    for (size_t i = 0; i < m; i++)
        unknowns[i] += rest * fresh[i];
    /* A faint remainder is not orthogonal enough to the others to be kept. */
    if (s->n_cases < MOST_CASES && rest > 1e-5 * whole)
        BT_APPEND(s->matrix_arena, s, cases,
                  (load_case){bt_arena_copy(s->matrix_arena, values, n * sizeof(double)),
                              bt_arena_copy(s->matrix_arena, fresh, m * sizeof(double))});
    return true;
}

static bool gather_given(bt_arena *arena, bt_solution *solution, bt_status *status) {
    const Betti__Problem *problem = solution->problem;
    const bt_boundary *b = solution->system->boundary;
    solution->total = bt_boundary_values_new(arena, b);
    solution->applied = BT_NEW(arena, bt_wrench, b->n_bodies);
    BT_TRY(bt_system_prescribed(solution->system, problem, solution->total.displacements, status));
    for (size_t i = 0; i < problem->n_loaded_slots; i++) {
        int slot = (int)problem->loaded_slots[i];
        if (slot < 0 || slot >= b->n_slots)
            return BT_FAIL(status, BT_INVALID_REQUEST, "a load is malformed");
        bt_vec traction = solution->total.tractions[slot] = bt_load(&problem->tractions[3 * i]);
        bt_wrench_add(&solution->applied[b->node_bodies[bt_slot_node(b, slot)]], b, slot, traction);
        solution->effort += b->slot_areas[slot] * bt_norm(traction);
    }
    for (int slot = 0; slot < b->n_slots; slot++)
        solution->total.tractions[slot] =
            bt_along(solution->total.tractions[slot], -bt_shear_modulus(problem) * solution->system->springs[slot],
                     solution->total.displacements[bt_slot_node(b, slot)]);
    if (bt_has_body_force(problem))
        bt_particular_solve(arena, solution);
    return true;
}

static bool solve_problem(run *r, setup *s, const Betti__Problem *problem, bt_solution *solution,
                          Betti__Result *result) {
    const bt_system *system = s->system;
    const bt_boundary *b = system->boundary;
    double shear = bt_shear_modulus(problem);
    *solution = (bt_solution){.recovery = s->recovery,
                              .problem = problem,
                              .system = system,
                              .unknowns = BT_NEW(r->arena, double, system->n_unknowns)};
    BT_TRY(gather_given(r->arena, solution, r->status));
    bt_vec *values = BT_NEW(r->arena, bt_vec, b->n_nodes + b->n_slots),
           *columns = BT_NEW(r->arena, bt_vec, system->n_columns), *total = solution->total.displacements;
    for (int i = 0; i < b->n_nodes + b->n_slots; i++)
        values[i] = bt_scale(
            1 / (i < b->n_nodes ? b->diagonal : shear),
            solution->particular.displacements ? bt_sub(total[i], solution->particular.displacements[i]) : total[i]);
    BT_TRY(superpose(r, s, (double *)values, solution->unknowns));
    bt_system_expand(system, solution->unknowns, columns);
    for (int c = 0; c < system->n_columns; c++) {
        bt_vec *value = c < b->n_nodes ? &total[c] : &solution->total.tractions[system->column_slots[c - b->n_nodes]];
        *value = bt_along(*value, c < b->n_nodes ? 1 : shear, columns[c]);
    }
    bt_recover_stresses(r->arena, solution);
    bt_report_reactions(r->arena, solution, result);
    BT_TRY(bt_report_probes(r->arena, solution, result, r->status));
    lap(r, "stresses");
    return isfinite(result->max_von_mises + result->max_displacement + result->balance) ||
           BT_FAIL(r->status, BT_NOT_CONVERGED,
                   "the result is not finite; check the magnitudes of the loads and the material");
}

/* A varied problem borrows the factors, and leaves the model's setup as it is. */
static bool solve_varied(run *r, setup *base, const Betti__Problem *problem, Betti__Result *result) {
    BT_TRY(check_problem(problem, r->status));
    bt_digest key = matrix_key_of(problem);
    bt_solution solution;
    if (bt_digest_equal(&key, &base->matrix_key))
        return solve_problem(r, base, problem, &solution, result);
    setup *s = begin_setup(r, problem);
    BT_TRY(s);
    s->method = base->method;
    adopt_factors(s, base);
    bool solved = assemble(r, s, base) && solve_problem(r, s, problem, &solution, result);
    drop_matrix(s);
    drop_factors(s);
    return solved;
}

static double *slopes(bt_arena *arena, const double *lower, const double *higher, size_t count, double step) {
    double *out = BT_NEW(arena, double, count);
    for (size_t i = 0; i < count; i++)
        out[i] = (higher[i] - lower[i]) / (2 * step);
    return out;
}

static bool differentiate(run *r, setup *base, const Betti__Variation *variation) {
    Betti__Result lower = BETTI__RESULT__INIT, higher = BETTI__RESULT__INIT;
    Betti__Reuse reuse = r->result->reuse;
    BT_TRY(solve_varied(r, base, variation->lower, &lower) && solve_varied(r, base, variation->higher, &higher));
    r->result->reuse = reuse;
    Betti__Derivative *derivative = BT_MESSAGE(r->arena, derivative);
    derivative->name = variation->parameter;
    derivative->mass = variation->mass;
    for (size_t i = 0; i < MIN(lower.n_probes, higher.n_probes); i++) {
        const Betti__ProbeResult *a = lower.probes[i], *b = higher.probes[i];
        Betti__ProbeDerivative *probe = BT_MESSAGE(r->arena, probe_derivative);
        probe->name = a->name;
        probe->displacement =
            slopes(r->arena, a->displacement, b->displacement, probe->n_displacement = 3, variation->step);
        probe->stress = slopes(r->arena, a->stress, b->stress, probe->n_stress = 6, variation->step);
        probe->movement = (b->movement - a->movement) / (2 * variation->step);
        probe->von_mises = (b->von_mises - a->von_mises) / (2 * variation->step);
        BT_APPEND(r->arena, derivative, probes, probe);
    }
    BT_APPEND(r->arena, r->result, derivatives, derivative);
    return true;
}

bool bt_solver_solve(bt_solver *solver, bt_arena *arena, const char *model, const Betti__Study *study,
                     Betti__Method method, const bt_progress *progress, bt_answer *answer, bt_status *status) {
    *answer = (bt_answer){.result = BT_MESSAGE(arena, result)};
    Betti__Result *result = answer->result;
    run r = {solver, arena, progress, result, bt_now() - study->meshing_seconds, status};
    lap(&r, "meshing");
    BT_TRY(check_problem(study->problem, status));
    solver->newest = bt_digest_of(model, strlen(model));
    setup *s = prepare(&r, &solver->newest, study->problem, method);
    bt_solution solution;
    BT_TRY(s && solve_problem(&r, s, study->problem, &solution, result));
    result->method = s->method;
    result->unknowns = (uint32_t)s->system->n_unknowns;
    result->elements = (uint32_t)s->system->boundary->n_elements;
    result->spreads = study->problem->spreads;
    result->n_spreads = study->problem->n_spreads;
    BT_TRY(bt_judge_tolerance(arena, &solution, answer, status));
    if (answer->refinement)
        return true;
    for (size_t i = 0; i < study->n_variations; i++)
        BT_TRY(differentiate(&r, s, study->variations[i]));
    bt_report_warnings(arena, &solution, answer);
    answer->fields = bt_report_fields(arena, &solution, study);
    return true;
}

bool bt_solver_idle(bt_solver *solver) {
    setup *s = bt_cache_find(solver->setups, &solver->newest, NULL);
    bt_status ignored;
    return s && s->wants_refactoring && factor(s, NULL, &ignored);
}
