"""Benchmarks. `./run bench` runs the usual ones; `./run bench NAME` runs one."""
