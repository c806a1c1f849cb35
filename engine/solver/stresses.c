/* Surface stress: the strain along the surface comes from the displacement's derivatives, and the rest from the
 * traction. Elements are averaged within a zone only. */
#include <string.h>

#include "element/stress.h"
#include "solver/private.h"

/* An element this many times longer than wide gives no usable derivative across itself. */
#define SLIVER 60
/* An edge that turns inwards by more than this is a sharp inner corner. */
#define SHARP (10 * BT_DEGREE)

typedef struct { double weight, strain[6]; } sample;

static sample strain_at(const bt_solution *solution, const bt_element *element, const bt_basis *basis) {
    bt_vec displacements[BT_MOST_NODES];
    for (int k = 0; k < element->size; k++) displacements[k] = solution->total.displacements[element->nodes[k]];
    bt_element_point x = bt_element_evaluate(element->size, element->points, basis), u = bt_element_evaluate(element->size, displacements, basis);
    double square = bt_dot(x.area, x.area), slenderness = 2 * element->radius * element->radius / element->area;
    double spanned = sqrt(square) * (bt_corners_of(element->size) == 3 ? 0.5 : 1) / element->area;
    sample s = {0};
    if (spanned < 0.1) return s;
    s.weight = (slenderness > SLIVER ? 1e-9 : 1) * spanned / (element->radius * slenderness);
    bt_vec dual_s = bt_scale(1 / square, bt_cross(x.dt, x.area)), dual_t = bt_scale(1 / square, bt_cross(x.area, x.ds));
    bt_tensor_add(s.strain, bt_dot(u.ds, x.ds), dual_s, dual_s);
    bt_tensor_add(s.strain, bt_dot(u.dt, x.dt), dual_t, dual_t);
    bt_tensor_add(s.strain, bt_dot(u.ds, x.dt) + bt_dot(u.dt, x.ds), dual_s, dual_t);
    return s;
}

static void stress_from(const Betti__Problem *problem, const double strain[6], bt_vec n, bt_vec traction, double stress[6]) {
    double nu = problem->poisson, shear = bt_shear_modulus(problem), pull = bt_dot(traction, n);
    bt_mat matrix = bt_tensor_matrix(strain);
    bt_vec across = bt_mat_apply(&matrix, n); /* what is left because the element is not quite the surface */
    double even = nu / (1 - nu) * (2 * shear * (strain[0] + strain[1] + strain[2] - bt_dot(across, n)) + pull);
    for (int i = 0; i < 6; i++) stress[i] = 2 * shear * strain[i] + (i < 3 ? even : 0);
    bt_tensor_add(stress, 2, bt_along(traction, -2 * shear, across), n);
    bt_tensor_add(stress, 2 * shear * bt_dot(across, n) - pull - even, n, n);
}

/* A slot that only slivers touch takes the stress of its node in the zone beside it. */
static void borrow_stresses(bt_solution *solution, const sample *sums) {
    const bt_boundary *b = solution->system->boundary;
    for (int slot = 0; slot < b->n_slots; slot++) {
        if (sums[slot].weight * b->diagonal > 1e-4) continue;
        const bt_indices *around = &b->node_elements[bt_slot_node(b, slot)];
        int best = slot;
        double nearest = INFINITY;
        for (size_t i = 0; i < around->n_items; i++)
            for (int k = 0; k < b->elements[around->items[i]].size; k++) {
                const bt_indices *others = &b->node_slots[b->elements[around->items[i]].nodes[k]];
                for (const int *other = others->items; other < others->items + others->n_items; other++) {
                    double gap = bt_distance(b->points[bt_slot_node(b, *other)], b->points[bt_slot_node(b, slot)]);
                    if (sums[*other].weight * b->diagonal <= 1e-4 || gap >= nearest) continue;
                    nearest = gap;
                    best = *other;
                }
            }
        memmove(solution->stresses[slot], solution->stresses[best], sizeof solution->stresses[slot]);
        solution->slot_errors[slot] = solution->slot_errors[best];
    }
}

static bool is_inner_corner(const bt_boundary *b, int node, int slot, int other) {
    if (bt_angle(b->normals[slot], b->normals[other]) < SHARP) return false;
    for (size_t i = 0; i < b->node_elements[node].n_items; i++) {
        const bt_element *element = &b->elements[b->node_elements[node].items[i]];
        int k = bt_element_find(element, node), corners = bt_corners_of(element->size);
        bt_vec along = bt_unit(bt_cross(b->normals[slot], b->normals[other]));
        /* Elements run counter-clockwise, so the side that leaves the node tells an inner edge from an outer one. */
        int next = element->nodes[k >= corners ? (k - corners + 1) % corners : element->size > corners ? k + corners : (k + 1) % corners];
        for (size_t s = 0; element->zone == b->slot_zones[slot] && s < b->node_slots[next].n_items; s++)
            if (b->slot_zones[b->node_slots[next].items[s]] == b->slot_zones[other] && bt_dot(bt_unit(bt_sub(b->points[next], b->points[node])), along) < -0.7) return true;
    }
    return false;
}

static int held_directions(const bt_holds *holds, int slot, bt_vec *direction) {
    int count = 0;
    for (size_t i = 0; i < holds->n_items; i++)
        if (holds->items[i].slot == slot && count++ == 0) *direction = holds->items[i].direction;
    return count;
}

/* The rim of a support is singular, unless it only mirrors a face that meets it squarely or slopes away. */
static bool is_support_rim(const bt_system *system, int node, int slot, int other) {
    bt_vec direction = {0}, unused;
    int count = held_directions(&system->holds[node], slot, &direction);
    if (count <= held_directions(&system->holds[node], other, &unused)) return false;
    bt_vec normal = system->boundary->normals[slot];
    return count > 1 || fabs(bt_dot(direction, normal)) < 0.999 || bt_dot(normal, system->boundary->normals[other]) > sin(SHARP);
}

static void find_singular_nodes(bt_solution *solution) {
    const bt_boundary *b = solution->system->boundary;
    for (int node = 0; node < b->n_nodes; node++) {
        const bt_indices *slots = &b->node_slots[node];
        for (size_t i = 0; slots->n_items > 1 && i < slots->n_items * slots->n_items; i++) {
            int slot = slots->items[i / slots->n_items], other = slots->items[i % slots->n_items];
            solution->singular[node] |= slot != other && (is_support_rim(solution->system, node, slot, other) || is_inner_corner(b, node, slot, other));
        }
    }
    for (size_t i = 0; i < solution->problem->n_singular_nodes; i++)
        if (solution->problem->singular_nodes[i] < (uint32_t)b->n_nodes) solution->singular[solution->problem->singular_nodes[i]] = true;
}

void bt_recover_stresses(bt_arena *arena, bt_solution *solution) {
    const bt_boundary *b = solution->system->boundary;
    g_autofree sample *sums = g_new0(sample, b->n_slots);
    g_autofree double *squares = g_new0(double, b->n_slots);
    solution->stresses = bt_arena_alloc(arena, sizeof(double[6]) * (size_t)b->n_slots);
    solution->slot_errors = BT_NEW(arena, double, b->n_slots);
    solution->singular = BT_NEW(arena, bool, b->n_nodes);
    for (const bt_element *element = b->elements; element < b->elements + b->n_elements; element++)
        for (int k = 0; k < element->size; k++) {
            sample s = strain_at(solution, element, &bt_nodal_rule(element->size)->bases[k]), *sum = &sums[element->slots[k]];
            sum->weight += s.weight;
            for (int i = 0; i < 6; i++) {
                sum->strain[i] += s.weight * s.strain[i];
                squares[element->slots[k]] += (i < 3 ? 1 : 2) * s.weight * s.strain[i] * s.strain[i];
            }
        }
    for (int slot = 0; slot < b->n_slots; slot++) {
        double share = sums[slot].weight > 0 ? 1 / sums[slot].weight : 0, variance = share * squares[slot], *mean = sums[slot].strain;
        for (int i = 0; i < 6; i++) {
            mean[i] *= share;
            variance -= (i < 3 ? 1 : 2) * mean[i] * mean[i];
        }
        stress_from(solution->problem, mean, b->normals[slot], solution->total.tractions[slot], solution->stresses[slot]);
        solution->slot_errors[slot] = solution->problem->young * sqrt(fmax(variance, 0));
    }
    borrow_stresses(solution, sums);
    find_singular_nodes(solution);
}
