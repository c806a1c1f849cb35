import sys
from functools import partial
from pathlib import Path

from bench import clients, costs, large, parts, peers, verification

USUAL = {
    "assembly": costs.assembly,
    "memory": costs.memory,
    "rebuild": costs.rebuild,
    "bus": costs.bus,
    "peers": peers.measure,
}
LONG = {
    "verification": verification.table,
    "history": costs.history,
    "soak": costs.soak,
    "crashes": costs.crashes,
    "naming": costs.naming,
    "search": peers.search,
    "agreement": large.agreement,
    "steps": large.steps,
    "scaling": large.scaling,
    "largest": large.largest,
    "manifold": large.beside_peers,
    "designs": clients.designs,
    "twin": clients.samples,
    "constraints": clients.constraints,
}

for name in sys.argv[1:] or USUAL:
    if name not in USUAL | LONG and not Path(name).is_dir():
        sys.exit(f"Give a folder of CAD files, or some of {', '.join(USUAL | LONG)}.")
    print(f"\n## {name}\n", flush=True)
    (USUAL | LONG).get(name, partial(parts.measure, name))()
