/* The multipole passes, but for the matrix products of the shifts, which cuBLAS does. */
#include "launch.h"

/* The harmonics of one m, degree by degree: Y(n, m) is `value` times `phase`. */
typedef struct {
    bt_vec2 phase;
    double value, last;
} ladder;

INLINE ladder ladder_of(const bt_harmonics *tables, int m, bt_vec place) {
    ladder l = {{1, 0}, 1, 0};
    for (int k = 1; k <= m; k++) {
        bt_vec2 step = {tables->rise[k][k] * place.x, tables->rise[k][k] * place.y};
        l.phase = bt_complex_times(l.phase, step);
    }
    return l;
}

/* To degree n. */
INLINE void climb(ladder *l, const bt_harmonics *tables, int n, int m, bt_vec place) {
    if (n == m)
        return;
    double next = tables->rise[m][n] * place.z * l->value - tables->fall[m][n] * bt_dot(place, place) * l->last;
    l->last = l->value;
    l->value = next;
}

INLINE double *sums_of(const bt_leaf_job *job, size_t own) {
    return job->sums + own * (size_t)(BT_STRENGTHS * bt_harmonic_count(job->expansions.order));
}

INLINE void add_strengths(double *to, double weight, const double *from) {
    for (int k = 0; k < BT_STRENGTHS; k++)
        to[k] += weight * from[k];
}

KERNEL(expand) {
    size_t own = i / (size_t)(job->expansions.order + 1), leaf = job->first + own;
    int m = (int)(i % (size_t)(job->expansions.order + 1)), order = job->leaves.orders[leaf];
    const size_t *starts = job->surface.tiers[BT_EXPANSION_TIER].starts;
    bt_span elements = bt_span_of(&job->leaves.members, leaf, 0);
    double *sums = sums_of(job, own), strengths[BT_STRENGTHS];
    for (size_t k = 0; m <= order && k < elements.count; k++)
        for (int e = bt_span_at(elements, k), q = 0; q < (int)(starts[e + 1] - starts[e]); q++) {
            bt_vec place = bt_source_strengths(&job->surface, &job->sources, e, q,
                                               &job->expansions.balls[job->leaves.balls[leaf]], strengths);
            ladder l = ladder_of(job->tables, m, place);
            for (int n = m; n <= order; n++) {
                climb(&l, job->tables, n, m, place);
                add_strengths(sums + BT_STRENGTHS * bt_harmonic_index(n, m, 0), l.value * l.phase.x, strengths);
                if (m)
                    add_strengths(sums + BT_STRENGTHS * bt_harmonic_index(n, m, 1), l.value * l.phase.y, strengths);
            }
        }
}

KERNEL(fold) {
    int ball = job->leaves.balls[job->first + i];
    bt_fold_dipoles(job->tables, job->leaves.orders[job->first + i], job->expansions.balls[ball].radius,
                    sums_of(job, i), bt_expansion_at(&job->expansions, ball));
}

KERNEL(unfold) {
    int ball = job->leaves.balls[job->first + i];
    bt_unfold_gradients(job->tables, job->leaves.orders[job->first + i], job->expansions.balls[ball].radius,
                        bt_expansion_at(&job->expansions, ball), sums_of(job, i));
}

KERNEL(evaluate) {
    size_t leaf = job->first + i / BT_LANES;
    int lane = (int)(i % BT_LANES), order = job->leaves.orders[leaf];
    const bt_ball *ball = &job->expansions.balls[job->leaves.balls[leaf]];
    const double *sums = sums_of(job, i / BT_LANES);
    bt_span panels = bt_span_of(&job->leaves.members, leaf, 0);
    for (size_t k = 0; k < panels.count; k++) {
        bt_vec arm = bt_lane_arm(&job->surface.panels[bt_span_at(panels, k)], lane, ball),
               place = bt_scale(1 / ball->radius, arm);
        double values[BT_STRENGTHS] = {0};
        for (int m = 0; m <= order; m++) {
            ladder l = ladder_of(job->tables, m, place);
            for (int n = m; n <= order; n++) {
                climb(&l, job->tables, n, m, place);
                add_strengths(values, l.value * l.phase.x, sums + BT_STRENGTHS * bt_harmonic_index(n, m, 0));
                add_strengths(values, l.value * l.phase.y, sums + BT_STRENGTHS * bt_harmonic_index(n, m, 1));
            }
        }
        for (int axis = 0; axis < 3; axis++)
            job->rows[bt_span_at(panels, k) * BT_PANEL_ROWS + axis * BT_LANES + lane] +=
                bt_field_of(job->surface.poisson, arm, values, axis);
    }
}

typedef struct {
    int column, potential, m;
    const bt_shift *shift;
} strand;

INLINE strand strand_of(const bt_batch *batch, size_t i) {
    size_t columns = BT_POTENTIALS * (size_t)batch->count;
    strand s = {(int)(i % columns), (int)(i % BT_POTENTIALS), (int)(i / columns),
                &batch->shifts[i % columns / BT_POTENTIALS]};
    return s;
}

/* size times (step times the unit `turn`) to the power m. */
INLINE bt_vec2 power_of(bt_vec2 turn, double step, int m, double size) {
    bt_vec2 power = {size, 0}, factor = {step * turn.x, step * turn.y};
    for (int k = 0; k < m; k++)
        power = bt_complex_times(power, factor);
    return power;
}

INLINE bt_vec2 read_pair(const bt_batch *batch, const double *work, int n, strand s) {
    const double *row = work + bt_batch_row(batch, n, s.m) + s.column;
    bt_vec2 pair = {row[0], s.m ? row[batch->stride] : 0};
    return pair;
}

INLINE void write_pair(const bt_batch *batch, double *work, int n, strand s, bt_vec2 pair) {
    double *row = work + bt_batch_row(batch, n, s.m) + s.column;
    row[0] = pair.x;
    row[batch->stride] = pair.y;
}

KERNEL(gather) {
    const bt_batch *batch = &job->batch;
    strand s = strand_of(batch, i);
    bt_aim aim = bt_aim_of(batch, s.shift);
    const double *in = bt_expansion_at(&batch->from, s.shift->from) + s.potential;
    bt_vec2 factor = power_of(aim.turn, aim.before, s.m, 1);
    if (!s.m) {
        batch->tilts[s.column] = aim.tilt.x;
        batch->tilts[batch->stride + s.column] = aim.tilt.y;
    }
    for (int n = s.m; n <= batch->order; n++, factor.x *= aim.before, factor.y *= aim.before) {
        bt_vec2 pair = {in[BT_POTENTIALS * bt_harmonic_index(n, s.m, 0)],
                        s.m ? in[BT_POTENTIALS * bt_harmonic_index(n, s.m, 1)] : 0};
        write_pair(batch, job->work, n, s, bt_complex_times(factor, pair));
    }
}

KERNEL(turn) {
    const bt_batch *batch = &job->batch;
    strand s = strand_of(batch, i);
    bt_vec2 tilt = {batch->tilts[s.column], job->sign * batch->tilts[batch->stride + s.column]},
            factor = power_of(tilt, 1, s.m, 1);
    for (int n = s.m; s.m && n <= batch->order; n++)
        write_pair(batch, job->work, n, s, bt_complex_times(factor, read_pair(batch, job->work, n, s)));
}

/* Moving the centre adds to the last potential, whose strengths hold the arm. */
INLINE void add_recentred(double *potentials, strand s, double value, bt_vec back) {
    atomicAdd(&potentials[s.potential], value);
    if (s.potential < 3)
        atomicAdd(&potentials[3], bt_component(back, s.potential) * value);
}

KERNEL(scatter) {
    const bt_batch *batch = &job->batch;
    strand s = strand_of(batch, i);
    bt_aim aim = bt_aim_of(batch, s.shift);
    double *out = bt_expansion_at(&batch->to, s.shift->to);
    bt_vec2 back = {aim.turn.x, -aim.turn.y}, factor = power_of(back, aim.after, s.m, aim.factor);
    for (int n = s.m; n <= batch->order; n++, factor.x *= aim.after, factor.y *= aim.after) {
        bt_vec2 pair = bt_complex_times(factor, read_pair(batch, job->work, n, s));
        add_recentred(out + BT_POTENTIALS * bt_harmonic_index(n, s.m, 0), s, pair.x, aim.back);
        if (s.m)
            add_recentred(out + BT_POTENTIALS * bt_harmonic_index(n, s.m, 1), s, pair.y, aim.back);
    }
}
