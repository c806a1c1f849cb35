import sys

from bench import costs, peers, verification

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
}

for name in sys.argv[1:] or USUAL:
    if name not in USUAL | LONG:
        sys.exit(f"The benchmarks are {', '.join(USUAL | LONG)}.")
    print(f"\n## {name}\n", flush=True)
    (USUAL | LONG)[name]()
