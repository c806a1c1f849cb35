/* CAD files. */
#ifndef BT_KERNEL_EXCHANGE_H
#define BT_KERNEL_EXCHANGE_H

#include "kernel/shape.h"

G_BEGIN_DECLS
/* Reads one solid, in millimetres, from a STEP, IGES or BREP file, told apart by content. `solid` is -1 if the file
 * must hold exactly one. NULL on failure. */
bt_shape *bt_shape_read(bt_arena *arena, const void *data, size_t size, int solid, bt_status *status);

/* The name that the file gave the sheet, or "". */
const char *bt_sheet_file_name(const bt_shape *shape, int sheet);
G_END_DECLS

#endif
