"""Solves every CAD file of a folder on the default mesh, with one flat face held and another pushed."""

import math
import tempfile
import time
from pathlib import Path

from bench.tables import heading, row
from support.programs import STEEL, Daemon, lines, memory_mb

ENDINGS = {".step", ".stp", ".iges", ".igs", ".brep", ".brp"}


def conditions(faces):
    """The largest flat face is held. The pushed one is the farthest of the ten next largest."""
    held, *others = sorted((face for face in faces if face["surface"] == "plane"), key=lambda face: -face["area"])
    pushed = max(others[:10], key=lambda face: math.dist(face["center"], held["center"]))
    return [
        {"name": "clamp", "fix": {"on": [held["name"]]}},
        {"name": "push", "force": {"on": [pushed["name"]], "value": [100, 200, -300]}},
    ]


def solve(path):
    start = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder, Daemon(folder) as daemon:
        model = {"name": "part", "features": [{"name": "part", "import": {"file": str(path)}}, STEEL]}
        if error := lines(daemon.betti("create", model, "--json"))[0].get("error"):
            return [error["message"][:80]]
        faces = daemon.json("faces", "part")["faces"]
        if sum(face["surface"] == "plane" for face in faces) < 2:
            return [len(faces), "no two flat faces"]
        daemon.json("edit", "part", {"add": conditions(faces)})
        report = lines(daemon.betti("solve", "part", "--json"))[0]
        seconds = time.perf_counter() - start
        peak = sum(memory_mb(pid) for pid in (*daemon.workers(0), *daemon.workers(1), daemon.process.pid))
    if "error" in report:
        return [len(faces), report["error"]["message"]]
    result = report["result"]
    figures = f"{100 * result['balance']:.2f} %", f"{seconds:.1f} s", f"{peak / 1024:.2f} GB"
    return [len(faces), result["unknowns"], result["method"], result["iterations"], *figures]


def measure(folder):
    heading("File", "Faces", "Unknowns", "Method", "Steps", "Balance", "Time", "Memory")
    for path in sorted(Path(folder).resolve().iterdir()):
        if path.suffix.lower() in ENDINGS:
            row(path.name, *solve(path))
