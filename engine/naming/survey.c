#include "naming/survey.h"

#define SMOOTH 0.05 /* the sine of the bend at an edge */
#define SAME_AREA 2e-3

bt_survey *bt_survey_new(bt_arena *arena, const bt_shape *shape) {
    const bt_topology *topology = bt_shape_topology(shape);
    int *groups = bt_sets_new(arena, topology->n_sheets);
    for (size_t e = 0; e < topology->n_edges; e++)
        if (topology->edges[e].joins)
            bt_sets_join(groups, topology->edges[e].sheets[0], topology->edges[e].sheets[1]);
    bt_survey *survey = BT_NEW(arena, bt_survey, 1);
    *survey = (bt_survey){.shape = shape,
                          .faces = BT_NEW(arena, bt_portrait, topology->n_sheets),
                          .face_of_sheet = BT_NEW(arena, int, topology->n_sheets),
                          .back = bt_motion_shift(bt_v(0, 0, 0)),
                          .diagonal = bt_bounds_diagonal(bt_shape_bounds(shape))};
    survey->tolerance = fmin(1e-4 * survey->diagonal, 0.01);
    for (int sheet = 0; sheet < (int)topology->n_sheets; sheet++) {
        int first = bt_sets_find(groups, sheet);
        survey->face_of_sheet[sheet] = first == sheet ? (int)survey->n_faces++ : survey->face_of_sheet[first];
        bt_portrait *face = &survey->faces[survey->face_of_sheet[sheet]];
        bt_measure measure = bt_sheet_measure(shape, sheet);
        face->measure = first == sheet ? measure : bt_measure_join(face->measure, measure);
        face->surface = topology->sheets[first].surface;
        BT_APPEND(arena, &face->sheets, items, sheet);
    }
    return survey;
}

static bt_vec normal_at_edge(const bt_shape *shape, int sheet, int edge, double t) {
    int use = 0;
    while (bt_shape_topology(shape)->sheets[sheet].uses[use].edge != edge)
        use++;
    return bt_sheet_point(shape, sheet, bt_use_point(shape, sheet, use, t)).normal;
}

static void add_neighbour(bt_arena *arena, const bt_survey *survey, int sheet, const bt_use *use) {
    const bt_shape_edge *edge = &bt_shape_topology(survey->shape)->edges[use->edge];
    int other = edge->sheets[edge->sheets[0] == sheet];
    if (other < 0 || edge->degenerate || survey->face_of_sheet[other] == survey->face_of_sheet[sheet])
        return;
    bt_vec tangent;
    double t = (edge->range[0] + edge->range[1]) / 2;
    bt_edge_point(survey->shape, use->edge, t, &tangent);
    double sine = bt_dot(bt_cross(normal_at_edge(survey->shape, sheet, use->edge, t),
                                  normal_at_edge(survey->shape, other, use->edge, t)),
                         bt_scale(use->reversed ? -1 : 1, bt_unit(tangent)));
    bt_neighbour found = {survey->face_of_sheet[other], (sine > SMOOTH) - (sine < -SMOOTH)};
    bt_portrait *face = &survey->faces[survey->face_of_sheet[sheet]];
    for (size_t i = 0; i < face->n_neighbours; i++)
        if (face->neighbours[i].face == found.face && face->neighbours[i].bend == found.bend)
            return;
    BT_APPEND(arena, face, neighbours, found);
}

static void study_face(bt_arena *arena, const bt_survey *survey, bt_portrait *face) {
    for (const int *sheet = face->sheets.items; sheet < face->sheets.items + face->sheets.n_items; sheet++) {
        const bt_sheet *info = &bt_shape_topology(survey->shape)->sheets[*sheet];
        bt_sheet_scatter(arena, survey->shape, *sheet, &face->points);
        for (size_t u = 0; u < info->n_uses; u++)
            add_neighbour(arena, survey, *sheet, &info->uses[u]);
    }
    double bulge = 0;
    for (const bt_sample *p = face->points.items; p < face->points.items + face->points.n_items; p++) {
        face->normal = bt_along(face->normal, p->weight / face->measure.size, p->normal);
        face->radius = fmax(face->radius, bt_distance(p->at, face->measure.center));
    }
    for (const bt_sample *p = face->points.items; p < face->points.items + face->points.n_items; p++)
        bulge += p->weight * bt_dot(bt_sub(p->normal, face->normal), bt_sub(p->at, face->measure.center));
    bt_frame frame;
    if (bt_sheet_is_flat(survey->shape, face->sheets.items[0])) {
        face->surface = BT_PLANE;
        face->axis = bt_unit(face->normal);
    } else if (face->surface != BT_SPHERE && bt_sheet_frame(survey->shape, face->sheets.items[0], &frame)) {
        face->axis = frame.normal;
    }
    face->hollow = face->surface != BT_PLANE && bulge < 0;
}

void bt_survey_study(bt_arena *arena, bt_survey *survey) {
    for (size_t i = 0; i < survey->n_faces; i++)
        study_face(arena, survey, &survey->faces[i]);
}

static bt_sample moved(const bt_motion *motion, bt_sample point) {
    return (bt_sample){bt_motion_point(motion, point.at), bt_mat_apply(&motion->linear, point.normal), point.weight};
}

void bt_survey_move(bt_survey *survey, const bt_motion *motion) {
    survey->back = bt_motion_inverse(motion);
    for (bt_portrait *face = survey->faces; face < survey->faces + survey->n_faces; face++) {
        face->measure.center = bt_motion_point(motion, face->measure.center);
        face->normal = bt_mat_apply(&motion->linear, face->normal);
        face->axis = bt_mat_apply(&motion->linear, face->axis);
        for (size_t i = 0; i < face->points.n_items; i++)
            face->points.items[i] = moved(motion, face->points.items[i]);
    }
}

static bool holds(const bt_survey *survey, int index, bt_sample point) {
    const bt_indices *sheets = &survey->faces[index].sheets;
    for (size_t i = 0; i < sheets->n_items; i++)
        if (bt_sheet_holds(survey->shape, sheets->items[i], moved(&survey->back, point), survey->tolerance))
            return true;
    return false;
}

double bt_survey_overlap(const bt_survey *survey, int index, const bt_portrait *face) {
    const bt_portrait *own = &survey->faces[index];
    double area = 0;
    if (bt_distance(own->measure.center, face->measure.center) > 1.5 * (own->radius + face->radius))
        return 0;
    for (const bt_sample *p = face->points.items; p < face->points.items + face->points.n_items; p++)
        area += holds(survey, index, *p) ? p->weight : 0;
    return area / face->measure.size;
}

int bt_survey_find(const bt_survey *survey, const bt_portrait *face, const bt_motion *motion) {
    bt_vec center = bt_motion_point(motion, face->measure.center);
    for (int i = 0; i < (int)survey->n_faces; i++) {
        const bt_measure *own = &survey->faces[i].measure;
        bool same = fabs(own->size - face->measure.size) <= SAME_AREA * own->size &&
                    bt_distance(own->center, center) <= survey->tolerance;
        for (size_t k = 0; same && k < face->points.n_items; k += 1 + face->points.n_items / 4)
            same = holds(survey, i, moved(motion, face->points.items[k]));
        if (same)
            return i;
    }
    return -1;
}
