/* Random feature histories, kept as plain geometry so that an oracle can judge them without Betti's names. */
#ifndef BT_TEST_HISTORY_H
#define BT_TEST_HISTORY_H

#include "fixtures.h"

enum { MOST_STEPS = 10, MOST_COPIES = 3, SIDES = 6 };

typedef struct {
    int id;
    enum { BOX, CYLINDER, CHAMFER, FILLET } kind;
    bool cuts, suppressed;
    bt_vec origin, size; /* a cylinder starts at the origin, with its radius in x and its height in y */
    int axis, copies;
    bt_vec pitch;
    char edge[512]; /* of a blend */
} step;

typedef struct {
    int count, next_id;
    step steps[MOST_STEPS];
    double turn; /* of the whole part about z, in degrees */
} history;

/* One face of one copy of one primitive. A box's sides are -x, +x, -y, +y, -z, +z; a cylinder's are start, end, wall.
 */
typedef struct {
    int id, copy, side;
} facet;

typedef enum { GENTLE, ABRUPT } edit_style; /* a gentle edit moves nothing by more than 1 mm */

history history_start(GRand *random);
/* `edge` names some edge of the present solid. */
edit_style history_edit(history *h, GRand *random, const char *edge);
const char *history_json(bt_arena *arena, const history *h);

/* Whether the point lies on the facet, or with `extended` anywhere on its surface. */
bool history_touches(const history *h, facet f, bt_vec point, bool extended);
/* All facets that the point lies on. Returns their number. */
size_t history_facets(const history *h, bt_vec point, facet *found, size_t room);

#endif
