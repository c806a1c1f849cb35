"""Time to an answer, beside Gmsh with CalculiX and beside NGSolve.

`search` finds each tool's cheapest settings that bring displacement and stress within 2 %, and writes settings.json.
`measure` runs those, and checks the accuracy again.
"""

import itertools
import json
import math
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from support.bus import Bus, settings
from support.programs import Daemon, example, message, named

SETTINGS = Path(__file__).with_name("settings.json")
STEPS = ("cold", "dimension", "feature", "load")
TARGETS = {"calculix": (3, 12, 4, 1000), "ngsolve": (1, 4, 1.5, None)}
ROUNDS = 3


def notch(origin, size):
    return {"add": [{"name": "notch", "op": "cut", "box": {"origin": origin, "size": size}}]}


def drill(at, diameter):
    return {"add": [{"name": "tap", "hole": {"at": at, "axis": [0, 0, -1], "diameter": diameter}}]}


# Converged displacement and stress from refined CalculiX runs; the probe of the stress; then the three changes.
PARTS = {
    "plate": ((0.09957, 319.5), "peak", {"set": {"bore": 22}}, notch([160, 90, -1], [12, 11, 12]), {"pull": 130}),
    "bracket": ((0.4779, 202.0), "peak", {"set": {"thick": 11}}, notch([88, 25, -1], [20, 10, 30]), {"load": 2600}),
    "housing": ((0.0110, 31.6), "peak", {"set": {"bore": 43}}, notch([62, 12, 8], [10, 10, 10]), {"load": 13000}),
    "cantilever": ((0.7583, 30.0), "span", {"set": {"width": 21.5}}, drill([170, 10, 10], 6), {"load": 130}),
    "channel": ((0.1865, 40.6), "rim", {"set": {"width": 43}}, notch([120, -1, 24], [10, 4, 7]), {"load": 0.26}),
}
HEADLINE = ("plate", "bracket", "housing")


def describe_step(daemon, part, report, folder):
    """Exports the newest solid for the peers, with the faces that carry conditions."""
    gauge, file = PARTS[part][1], str(Path(folder) / f"{report['revision']}.step")
    daemon.betti("export", part, file)
    faces, load = daemon.json("faces", part)["faces"], report["conditions"][1]
    probes = {f["name"]: f["probe"] for f in example(part)["features"] if "probe" in f}
    point = {n: [eval(str(c), {}, report["parameters"]) for c in p["at"]] for n, p in probes.items() if "at" in p}
    heads = tuple(reference.rstrip("*") for reference in probes[gauge].get("on", []))
    return {
        "file": file,
        "remesh": True,
        "force": load["force"],
        "tip": point["tip"],
        "center": report["solid"]["center"],
        "gauge": point.get(gauge),
        "held": [f["center"] for f in faces if "clamp" in f["conditions"]],
        "loaded": [f["center"] for f in faces if load["name"] in f["conditions"]],
        "probed": [f["center"] for f in faces if f["name"].startswith(heads)],
    }


def describe_steps(part, folder):
    with Daemon(folder) as daemon:
        steps = [describe_step(daemon, part, daemon.create(example(part)), folder)]
        steps += [describe_step(daemon, part, daemon.json("edit", part, edit), folder) for edit in PARTS[part][2:4]]
    return [*steps, {**steps[-1], "remesh": False, "force": [1.3 * f for f in steps[-1]["force"]]}]


def run_peer(tool, chosen, steps, folder, limit=300):
    job = Path(folder) / "job.json"
    job.write_text(json.dumps({"settings": chosen, "steps": steps}))
    command = ["timeout", str(limit), sys.executable, Path(__file__).with_name("peer.py"), tool, job]
    start, answers = time.perf_counter(), []
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        for line in process.stdout:
            if line.startswith("ANSWER"):
                answers.append(json.loads(line[7:]))
                answers[-1]["work"] = answers[-1]["seconds"]
                answers[-1]["seconds"] = answers[-1]["work"] if answers[1:] else time.perf_counter() - start
    return answers


def run_betti(part, chosen, count):
    """Each step follows the one before at once, and its time is the client's, commit included."""
    _, gauge, *edits, what_if = PARTS[part]
    model = example(part)
    model["features"] += [{"name": "grid", "mesh": chosen}] if chosen else []
    writes = [
        {"create": {"model": message("Model", model)}},
        *({"edit": message("Edit", edit)} for edit in edits),
        None,
    ]
    answers = []
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        with Daemon(folder) as daemon, Bus(daemon.endpoint) as bus:
            for write in writes[:count]:
                if write:
                    bus.ask(part, **write)
                result = bus.ask(part, solve={} if write else {"set": settings(**what_if)}).report.result
                seconds = time.perf_counter() - start
                answers.append(
                    {
                        "seconds": seconds,
                        "work": result.seconds,
                        "unknowns": result.unknowns,
                        "reuse": result.DESCRIPTOR.fields_by_name["reuse"]
                        .enum_type.values[result.reuse]
                        .name[6:]
                        .lower(),
                        "movement": named(result.probes, "tip").movement,
                        "stress": named(result.probes, gauge).von_mises,
                        "timings": dict(result.timings),
                    }
                )
                bus.ask(hello={})  # the result is stored after it is sent; that belongs to no step
                start = time.perf_counter()
    return answers


def run_tool(tool, part, chosen, steps, folder, limit=300):
    return run_betti(part, chosen, len(steps)) if tool == "betti" else run_peer(tool, chosen, steps, folder, limit)


def error_of(part, answer):
    return max(
        abs(got / wanted - 1)
        for got, wanted in zip((answer["movement"], answer["stress"]), PARTS[part][0], strict=True)
    )


def ladders(tool, part):
    """Lists of settings, each from cheap to dear."""
    slender = part not in HEADLINE
    if tool == "betti":
        sizes = () if part == "channel" else (60, 45, 35, 28, 23, 19, 16)
        return [[{"size": size, "angle": angle} for size in sizes] + [{}] for angle in ((45,) if slender else (75, 60))]
    if tool == "calculix":
        if slender:
            return [[{"size": size, "curve": 8, "local": 0} for size in (30, 20, 14, 10, 7, 5, 4, 3)]]
        return [
            [{"size": size, "curve": curve, "local": local} for local in (5, 3.5, 2.5, 1.8, 1.3)]
            for size, curve in ((7, 16), (11, 16), (11, 8), (22, 8))
        ]
    locals_ = (0,) if slender else (0, 4, 2.5)
    return [
        [{"size": size, "curve": curve, "local": local, "grading": grading, "order": order} for order in range(2, 8)]
        for size, curve, local, grading in itertools.product(
            (20, 60) if slender else (25,),
            (1,) if slender else (2.2, 1.5, 1),
            locals_,
            (0.7,) if slender else (0.7, 0.4),
        )
    ]


def search(parts=PARTS, tools=("betti", *TARGETS)):
    """Judged by the time of meshing and solving: start-up costs the same whatever the settings."""
    found = json.loads(SETTINGS.read_text()) if SETTINGS.exists() else {}
    for part, tool in itertools.product(parts, tools):
        with tempfile.TemporaryDirectory() as folder:
            steps, best = describe_steps(part, folder)[:1], 60.0
            for ladder in ladders(tool, part):
                for chosen in ladder:
                    answers = run_tool(tool, part, chosen, steps, folder, 1.5 + best)
                    print(
                        part,
                        tool,
                        chosen,
                        *(f"{a['work']:.2f} s, {100 * error_of(part, a):.1f} %" for a in answers),
                        flush=True,
                    )
                    if answers and answers[0]["work"] < best and error_of(part, answers[0]) <= 0.02:
                        best, found.setdefault(part, {})[tool] = answers[0]["work"], chosen
                    if not answers or answers[0]["work"] >= best:
                        break
        SETTINGS.write_text(json.dumps(found, indent=1) + "\n")


def measure(parts=PARTS):
    chosen, seconds = json.loads(SETTINGS.read_text()), {}
    print("| Part | Tool | Unknowns | Error |", " | ".join(step.capitalize() for step in STEPS), "|\n|" + "---|" * 8)
    for part in parts:
        with tempfile.TemporaryDirectory() as folder:
            steps = describe_steps(part, folder)
            rounds = [
                {t: run_tool(t, part, chosen[part][t], steps, folder) for t in ("betti", *TARGETS)}
                for _ in range(1 if part == "channel" else ROUNDS)
            ]
        for tool, answers in rounds[0].items():
            seconds[part, tool] = [statistics.median(r[tool][i]["seconds"] for r in rounds) for i in range(len(STEPS))]
            times = (
                f"{1000 * s:.{int(s < 0.01)}f} ms" + (f" ({a['reuse']})" if "reuse" in a else "")
                for s, a in zip(seconds[part, tool], answers, strict=True)
            )
            print(
                f"| {part} | {tool} | {answers[0]['unknowns']} | {100 * error_of(part, answers[0]):.1f} % |",
                " | ".join(times),
                "|",
                flush=True,
            )
        gap = max(
            abs(a[key] / b[key] - 1)
            for tool in TARGETS
            for a, b in zip(rounds[0]["betti"], rounds[0][tool], strict=True)
            for key in ("movement", "stress")
        )
        print(f"{part}: Betti and a peer differ by at most {100 * gap:.1f} % in any step", file=sys.stderr)
        for step, answer in zip(STEPS, rounds[0]["betti"], strict=True):
            print(
                f"  {step}:",
                ", ".join(f"{stage} {1000 * s:.1f}" for stage, s in sorted(answer["timings"].items())),
                "ms",
                file=sys.stderr,
            )
    print("\n| Step | Against CalculiX | Target | Against NGSolve | Target |\n|---|---|---|---|---|")
    for i, step in enumerate(STEPS):
        ratios = {
            t: math.prod(seconds[p, t][i] / seconds[p, "betti"][i] for p in HEADLINE) ** (1 / len(HEADLINE))
            for t in TARGETS
        }
        print(f"| {step} |", " | ".join(f"{ratios[t]:.1f} | {TARGETS[t][i] or '-'}" for t in TARGETS), "|")
