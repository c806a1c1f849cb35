/* The kernels, written once for vectors of WIDTH floats. Each instruction set's file defines that type and a few
 * operations on it, and then includes this. */
#include <string.h>

#define INLINE static inline __attribute__((always_inline))

typedef float aliased_floats __attribute__((vector_size(4 * WIDTH), may_alias, aligned(4)));
typedef float half_floats __attribute__((vector_size(2 * WIDTH), may_alias, aligned(4)));
typedef double doubles __attribute__((vector_size(4 * WIDTH), may_alias, aligned(8)));

enum { CHUNKS = BT_LANES / WIDTH, HALF = WIDTH / 2, ROW_CHUNKS = BT_PANEL_ROWS / HALF };

INLINE floats load(const float *p) {
    return *(const aliased_floats *)p;
}

INLINE doubles widen(const float *p) {
#if WIDTH == 16
    return _mm512_cvtps_pd(_mm256_loadu_ps(p));
#elif WIDTH == 8
    return _mm256_cvtps_pd(_mm_loadu_ps(p));
#else
    return __builtin_convertvector(*(const half_floats *)p, doubles);
#endif
}

/* `n` is the normal times the weight, and `inverse` is 1 / |r|. */
INLINE void kelvin_t(const floats r[3], floats inverse, const floats n[3], float poisson, floats out[9]) {
    float soft = 1 - 2 * poisson, constant = -1 / (8 * (float)BT_PI * (1 - poisson));
    floats square = inverse * inverse, cube = constant * square * inverse;
    floats along = (r[0] * n[0] + r[1] * n[1] + r[2] * n[2]) * cube, diagonal = soft * along, dyad = 3 * along * square,
           twist = soft * cube;
    for (int i = 0; i < 3; i++) {
        int j = (i + 1) % 3;
        floats row = dyad * r[i], both = row * r[j], skew = twist * (r[i] * n[j] - r[j] * n[i]);
        out[4 * i] = diagonal + row * r[i];
        out[3 * j + i] = both - skew;
        out[3 * i + j] = both + skew;
    }
}

INLINE void kelvin_u(const floats r[3], floats inverse, floats weight, float poisson, floats out[9]) {
    floats scale = -1 / (16 * (float)BT_PI * (1 - poisson)) * weight * inverse, diagonal = (3 - 4 * poisson) * scale,
           dyad = scale * inverse * inverse;
    for (int i = 0; i < 3; i++) {
        int j = (i + 1) % 3;
        out[4 * i] = diagonal + dyad * r[i] * r[i];
        out[3 * j + i] = out[3 * i + j] = dyad * r[i] * r[j];
    }
}

static void distances(const bt_lanes *points, const float center[3], float squares[BT_LANES]) {
    for (int lane = 0; lane < BT_LANES; lane += WIDTH) {
        floats x = load(points->x + lane) - center[0], y = load(points->y + lane) - center[1],
               z = load(points->z + lane) - center[2];
        *(aliased_floats *)(squares + lane) = x * x + y * y + z * z;
    }
}

INLINE void add_to_blocks(floats values[][9], int count, const bt_far_task *task, int first, int nodes,
                          bt_block *const *blocks, int lane) {
    floats sums[2][9] = {0};
    for (int q = 0; q < count; q++)
        for (int c = 0; c < 9; c++)
            for (int k = 0; k < nodes; k++)
                sums[k][c] += task->shapes[q][first + k] * values[q][c];
    for (int k = 0; k < nodes; k++) {
        float *block = &blocks[first + k]->at[0][0][lane];
        for (int c = 0; c < 9; c++)
            *(aliased_floats *)(block + c * BT_LANES) += sums[k][c];
    }
}

INLINE void far_chunk(const bt_lanes *points, const bt_far_task *task, bt_block *const *blocks, int lane, bool traction,
                      int size, int count) {
    floats values[BT_MOST_RULE_POINTS][9], keep = {0}, zero = {0};
    floats base[] = {task->offset[0] - load(points->x + lane), task->offset[1] - load(points->y + lane),
                     task->offset[2] - load(points->z + lane)};
    keep += 1;
    for (int i = 0; task->skipped && i < WIDTH; i++)
        keep[i] = (float)!(task->skipped >> (lane + i) & 1);
    floats guard = 1 - keep; /* a skipped point may lie on a quadrature point */
    for (int q = 0; q < count; q++) {
        for (int c = 0; !lane && q < size && c < 9; c++) /* the blocks arrive while the kernel is evaluated */
            __builtin_prefetch(&blocks[q]->at[0][0][0] + c * BT_LANES, 1);
        const bt_source_point *p = &task->points[q];
        floats r[] = {base[0] + p->at[0], base[1] + p->at[1], base[2] + p->at[2]};
        floats inverse = keep * inverse_root(guard + r[0] * r[0] + r[1] * r[1] + r[2] * r[2]);
        if (traction)
            kelvin_t(r, inverse, (floats[]){p->normal[0] - zero, p->normal[1] - zero, p->normal[2] - zero},
                     task->poisson, values[q]);
        else
            kelvin_u(r, inverse, p->weight - zero, task->poisson, values[q]);
    }
    /* Two nodes at a time: each value is then loaded half as often. */
    int k = 0;
    for (; WIDTH == 16 && k + 1 < size; k += 2)
        add_to_blocks(values, count, task, k, 2, blocks, lane);
    for (; k < size; k++)
        add_to_blocks(values, count, task, k, 1, blocks, lane);
}

/* The commonest case gets loops of known length. */
INLINE void far(const bt_lanes *points, const bt_far_task *task, bt_block *const *blocks, bool traction) {
    for (int lane = 0; lane < BT_LANES; lane += WIDTH)
        if (task->size == 6 && task->count == 7)
            far_chunk(points, task, blocks, lane, traction, 6, 7);
        else
            far_chunk(points, task, blocks, lane, traction, task->size, task->count);
}

static void far_t(const bt_lanes *points, const bt_far_task *task, bt_block *const *blocks) {
    far(points, task, blocks, true);
}

static void far_u(const bt_lanes *points, const bt_far_task *task, bt_block *const *blocks) {
    far(points, task, blocks, false);
}

/* A quadrilateral in the element's coordinates, integrated with 4 by 4 Gauss points: a runs from corner 0 to 1, and b
 * from 0 to 3. In a triangle, corners 0 and 3 coincide; at the collocation point that cancels the singularity (Duffy).
 */
typedef struct {
    float s[4], t[4];
    int depth;
    bool at_singularity;
} cell;

typedef struct {
    floats r[3], normal[3], shapes[BT_MOST_NODES];
} cell_points;

#define GAUSS_A 0.0694318442F, 0.3300094782F, 0.6699905218F, 0.9305681558F
#define FOUR(x) x, x, x, x
#define WEIGHTS(w) 0.1739274226F * (w), 0.3260725774F * (w), 0.3260725774F * (w), 0.1739274226F * (w)
static const float gauss_a[] = {GAUSS_A, GAUSS_A, GAUSS_A, GAUSS_A};
static const float gauss_b[] = {FOUR(0.0694318442F), FOUR(0.3300094782F), FOUR(0.6699905218F), FOUR(0.9305681558F)};
static const float gauss_weights[] = {WEIGHTS(0.1739274226F), WEIGHTS(0.3260725774F), WEIGHTS(0.3260725774F),
                                      WEIGHTS(0.1739274226F)};

/* A cell is halved in a direction in which it is longer than this many times its distance from the point. */
#define LONGEST 1.25F
enum { DEEPEST = 22, STACK = 3 * DEEPEST + 8 };

/* Returns bit 0 if the cell is too long along a, and bit 1 along b. */
INLINE unsigned place_points(const bt_near_task *task, int size, const cell *c, int lane, cell_points *p) {
    floats a = load(gauss_a + lane), b = load(gauss_b + lane), along[2][2], place[2];
    for (int i = 0; i < 2; i++) {
        const float *v = i ? c->t : c->s;
        float twist = v[0] - v[1] + v[2] - v[3];
        along[0][i] = (v[1] - v[0]) + twist * b;
        along[1][i] = (v[3] - v[0]) + twist * a;
        place[i] = v[0] + (v[1] - v[0]) * a + along[1][i] * b;
    }
    floats ds[BT_MOST_NODES], dt[BT_MOST_NODES], tangents[2][3], lengths[2] = {0}, square = {0};
    BT_SHAPE_FUNCTIONS(floats, size, place[0], place[1], p->shapes, ds, dt);
    for (int i = 0; i < 3; i++) {
        floats at = {0}, by_s = {0}, by_t = {0};
        for (int k = 0; k < size; k++) {
            at += p->shapes[k] * task->nodes[k][i];
            by_s += ds[k] * task->nodes[k][i];
            by_t += dt[k] * task->nodes[k][i];
        }
        p->r[i] = at;
        square += at * at;
        for (int d = 0; d < 2; d++) {
            tangents[d][i] = by_s * along[d][0] + by_t * along[d][1];
            lengths[d] += tangents[d][i] * tangents[d][i];
        }
    }
    for (int i = 0; i < 3; i++)
        p->normal[i] = load(gauss_weights + lane) * (tangents[0][(i + 1) % 3] * tangents[1][(i + 2) % 3] -
                                                     tangents[0][(i + 2) % 3] * tangents[1][(i + 1) % 3]);
    square *= LONGEST * LONGEST;
    return (unsigned)any_greater(lengths[0], square) | (unsigned)any_greater(lengths[1], square) << 1U;
}

INLINE void add_points(int size, const cell_points *p, float poisson, bool traction, floats sums[][9]) {
    floats values[9], inverse = inverse_root(p->r[0] * p->r[0] + p->r[1] * p->r[1] + p->r[2] * p->r[2] + 1e-30F);
    if (traction) {
        kelvin_t(p->r, inverse, p->normal, poisson, values);
    } else {
        floats square =
            p->normal[0] * p->normal[0] + p->normal[1] * p->normal[1] + p->normal[2] * p->normal[2] + 1e-36F;
        kelvin_u(p->r, inverse, square * inverse_root(square), poisson, values);
    }
    for (int k = 0; k < size; k++)
        for (int c = 0; c < 9; c++)
            sums[k][c] += p->shapes[k] * values[c];
}

/* Halves the cell, and writes the second half to `other`. */
INLINE void halve(cell *c, cell *other, bool along_b) {
    *other = *c;
    other->at_singularity &= along_b;
    for (int side = 0; side < 2; side++) {
        int from = along_b ? side : 3 * side, to = along_b ? 3 - side : 1 + side;
        c->s[to] = other->s[from] = (c->s[from] + c->s[to]) / 2;
        c->t[to] = other->t[from] = (c->t[from] + c->t[to]) / 2;
    }
}

INLINE int first_cells(const bt_near_task *task, int size, cell *cells) {
    static const float triangle[2][4] = {{0, 1, 0}, {0, 0, 1}}, square[2][4] = {{0, 1, 1, 0}, {0, 0, 1, 1}};
    int corners = bt_corners_of(size), count = 0, shortest = 0;
    const float *s = corners == 3 ? triangle[0] : square[0], *t = corners == 3 ? triangle[1] : square[1];
    float least = INFINITY;
    for (int k = 0; k < corners; k++) {
        int next = (k + 1) % corners;
        if (task->on_element && (s[k] - task->s) * (t[next] - task->t) - (t[k] - task->t) * (s[next] - task->s) > 1e-6F)
            cells[count++] = (cell){{task->s, s[k], s[next], task->s}, {task->t, t[k], t[next], task->t}, 0, true};
        float length = 0;
        for (int i = 0; i < 3; i++)
            length += (task->nodes[k][i] - task->nodes[next][i]) * (task->nodes[k][i] - task->nodes[next][i]);
        shortest = length < least ? k : shortest;
        least = length < least ? length : least;
    }
    if (task->on_element)
        return count;
    int apex = (shortest + 2) % 3, next = (shortest + 1) % 3;
    cells[0] =
        corners == 4
            ? (cell){{0, 1, 1, 0}, {0, 0, 1, 1}, 0, false}
            : (cell){{s[apex], s[shortest], s[next], s[apex]}, {t[apex], t[shortest], t[next], t[apex]}, 0, false};
    return 1;
}

/* Sums each vector. Folding pairs of them into one takes fewer shuffles than summing each by itself. */
INLINE void sum_lanes(floats *vectors, int count, float *out) {
#if WIDTH == 16
    typedef int indices __attribute__((vector_size(64)));
    const indices even = {0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30};
    int left = count;
    for (int fold = 0; fold < 4; fold++) {
        for (int i = 0; 2 * i < left; i++) {
            floats a = vectors[2 * i], b = vectors[2 * i + 1 < left ? 2 * i + 1 : 2 * i];
            vectors[i] =
                _mm512_permutex2var_ps(a, (__m512i)even, b) + _mm512_permutex2var_ps(a, (__m512i)(even + 1), b);
        }
        left = (left + 1) / 2;
    }
    memcpy(out, vectors, sizeof(float) * (size_t)count);
#else
    for (int i = 0; i < count; i++)
        out[i] = total(vectors[i]);
#endif
}

INLINE void near_sized(const bt_near_task *task, int size, bt_integrals *t, bt_integrals *u) {
    floats sums[2][BT_MOST_NODES][9];
    for (int i = 0; i < 9 * size; i++) {
        if (t)
            sums[0][i / 9][i % 9] = (floats){0};
        if (u)
            sums[1][i / 9][i % 9] = (floats){0};
    }
    cell stack[STACK];
    for (int count = first_cells(task, size, stack); count;) {
        cell *c = &stack[count - 1];
        cell_points points[CHUNKS];
        unsigned too_long = 0;
        for (int chunk = 0; chunk < CHUNKS; chunk++)
            too_long |= place_points(task, size, c, chunk * WIDTH, &points[chunk]);
        too_long &= c->depth++ == DEEPEST ? 0 : c->at_singularity ? 2 : 3;
        if (too_long & 1)
            halve(c, &stack[count++], false);
        for (int half = (int)(too_long & 1); too_long & 2 && half >= 0; half--)
            halve(c + half, &stack[count++], true);
        for (int chunk = 0; !too_long && chunk < CHUNKS; chunk++) {
            if (t)
                add_points(size, &points[chunk], task->poisson, true, sums[0]);
            if (u)
                add_points(size, &points[chunk], task->poisson, false, sums[1]);
        }
        count -= !too_long;
    }
    if (t)
        sum_lanes((floats *)sums[0], 9 * size, (float *)t->at);
    if (u)
        sum_lanes((floats *)sums[1], 9 * size, (float *)u->at);
}

static void near(const bt_near_task *task, bt_integrals *t, bt_integrals *u) {
    switch (task->size) {
    case 3: near_sized(task, 3, t, u); break;
    case 4: near_sized(task, 4, t, u); break;
    case 6: near_sized(task, 6, t, u); break;
    default: near_sized(task, 9, t, u); break;
    }
}

static void multiply(const bt_block *blocks, const int *columns, size_t count, const bt_vec *values,
                     double rows[BT_PANEL_ROWS]) {
    doubles sums[ROW_CHUNKS];
    memcpy(sums, rows, sizeof sums);
    for (size_t b = 0; b < count; b++) {
        bt_vec v = values[columns ? (size_t)columns[b] : b];
        const float *block = (const float *)&blocks[b];
        for (int line = 0; line < 9; line++)
            __builtin_prefetch((const char *)block + 4 * sizeof(bt_block) + 64 * line);
        for (int i = 0; i < ROW_CHUNKS; i++)
            sums[i] += v.x * widen(block + i * HALF) + v.y * widen(block + BT_PANEL_ROWS + i * HALF) +
                       v.z * widen(block + 2 * BT_PANEL_ROWS + i * HALF);
    }
    memcpy(rows, sums, sizeof sums);
}

static void moments(const bt_block *blocks, const int *columns, size_t count, const bt_vec *positions,
                    double sums[4][3][BT_PANEL_ROWS]) {
    for (int j = 0; j < 3; j++) {
        doubles parts[4][ROW_CHUNKS] = {0};
        for (size_t b = 0; b < count; b++) {
            bt_vec at = positions[columns ? (size_t)columns[b] : b];
            for (int i = 0; i < ROW_CHUNKS; i++) {
                doubles value = widen((const float *)blocks[b].at[j] + i * HALF);
                parts[0][i] += value;
                parts[1][i] += at.x * value;
                parts[2][i] += at.y * value;
                parts[3][i] += at.z * value;
            }
        }
        for (int m = 0; m < 4; m++)
            memcpy(sums[m][j], parts[m], sizeof parts[m]);
    }
}

const bt_kernels TABLE = {TABLE_NAME, distances, far_t, far_u, near, multiply, moments};
