/* The modeler's jobs. All that it keeps between them is a cache. */
#ifndef BT_MODELER_H
#define BT_MODELER_H

#include "betti/bus.pb-c.h"
#include "conditions/design.h"

typedef struct {
    bt_cache *bodies, *scopes, *designs, *files;
    bt_cache *layouts; /* each model's latest mesh, for the next to inherit from */
} bt_modeler;

typedef struct {
    bt_modeler *modeler;
    bt_arena *arena;
    const Betti__Job *job;
    Betti__Outcome *outcome;
    bt_workshop workshop;
    bt_status *status;
} bt_modeling;

bt_modeler *bt_modeler_new(bt_arena *arena);
bool bt_modeler_work(void *modeler, bt_arena *arena, const Betti__Job *job, const bt_progress *progress,
                     Betti__Outcome *outcome, bt_status *status);

/* The design of a committed model. NULL on failure. */
const bt_design *bt_modeling_design(bt_modeling *m, bt_bytes model);

bool bt_job_study(bt_modeling *m);
bool bt_job_export(bt_modeling *m);
bool bt_job_meshes(bt_modeling *m);

#endif
