"""The verification table: each reference on the default mesh, and the order of convergence on three finer ones."""

import json
import math

from support.programs import ROOT, named, run

CALCULIX = "CalculiX, refined"
# The case, the probe and its quantity, the reference and its source, and the element size of the first of three meshes.
ROWS = [
    ("solver-lame-sphere", "wall", "movement", 0.0003809524, "Lamé", 8),
    ("solver-lame-sphere", "wall", "von_mises", 17.14286, "Lamé", 8),
    ("solver-lame-sphere", "inside", "von_mises", 5.07937, "Lamé", 8),
    ("solver-torsion", "mid", "movement", 0.0394098, "Coulomb torsion", 16),
    ("solver-torsion", "mid", "von_mises", 110.2658, "Coulomb torsion", 16),
    ("solver-spin", "hub", "von_mises", 65.42451, "rotating disc", 24),
    ("solver-gravity", "tip", "movement", 1.650182e-05, "hanging bar", 40),
    ("solver-nafems-le10", "d", "stress.1", -5.38, "NAFEMS LE10", 600),
    ("solver-cantilever", "span", "von_mises", 30.0, "beam theory", 16),
    ("solver-cantilever", "tip", "movement", 0.7583, CALCULIX, 16),
    ("first-plate", "tip", "movement", 0.09957, CALCULIX, 36),
    ("first-plate", "peak", "von_mises", 319.5, CALCULIX, 36),
    ("first-bracket", "tip", "movement", 0.4779, CALCULIX, 22),
    ("first-bracket", "peak", "von_mises", 202.0, CALCULIX, 22),
    ("solver-housing", "tip", "movement", 0.0110, CALCULIX, 30),
    ("solver-housing", "peak", "von_mises", 31.6, CALCULIX, 30),
    ("solver-thin-channel", "tip", "movement", 0.1865, CALCULIX, 14),
    ("solver-thin-channel", "rim", "von_mises", 40.6, CALCULIX, 14),
]
REFINEMENTS = (1, 1.4, 2)


def solve(case, size):
    model = json.loads((ROOT / f"tests/cases/{case}.json").read_text())["model"]
    grids = [[], *([{"name": "grid", "mesh": {"size": size / r, "angle": 60 / r}}] for r in REFINEMENTS)]
    return [run({**model, "features": model["features"] + grid})[0]["result"] for grid in grids]


def table():
    print(
        "| Part | Quantity | Reference | Source | Betti | Error | Estimate | Errors at h, h/1.4, h/2 | Order |\n|"
        + "---|" * 9
    )
    results = {}
    for case, probe, quantity, reference, source, size in ROWS:
        results[case] = results.get(case) or solve(case, size)
        key, *index = quantity.split(".")
        readings = [named(result["probes"], probe) for result in results[case]]
        values = [reading[key][int(index[0])] if index else reading[key] for reading in readings]
        errors = [100 * (value / reference - 1) for value in values]
        estimate = (
            results[case][0]["displacement_error_estimate"] if key == "movement" else readings[0]["error_estimate"]
        )
        # An order means nothing once the error is down to that of the reference or of the quadrature.
        resolved = abs(errors[1]) > (0.5 if source in (CALCULIX, "NAFEMS LE10") else 0.02)
        order = f"{math.log2(abs(errors[1] / errors[3])):.1f}" if resolved else "-"
        name = {"movement": "movement", "von_mises": "von Mises", "stress": "stress yy"}[key]
        print(
            f"| {case.split('-', 1)[1]} | {probe}, {name} | {reference:.4g} | {source} |",
            f"{values[0]:.4g} | {errors[0]:+.2f} % | {100 * estimate:.1f} % |",
            ", ".join(f"{e:+.2f}" for e in errors[1:]),
            f"| {order} |",
            flush=True,
        )
