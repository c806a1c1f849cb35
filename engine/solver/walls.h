/* The errors that coarse elements on thin walls spread over the whole part, and that no local scatter shows. */
#ifndef BT_WALLS_H
#define BT_WALLS_H

#include "element/boundary.h"

/* As a share of any result. */
double bt_wall_error(const bt_boundary *boundary);

/* How far a stretched plate may bend because its two sides are meshed unlike, for a root mean square strain. */
double bt_false_bending(const bt_boundary *boundary, double strain);

#endif
