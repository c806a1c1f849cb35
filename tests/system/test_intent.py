"""Constraints, rules, requirements, sketches, cells and views. Expected values are worked out by hand."""

import json
from math import pi, sqrt

import pytest
from pytest import approx

from support.bus import Bus, Event, settings
from support.programs import ROOT, STEEL, betti, example, lines, message, run

BASE = {"name": "base", "box": {"size": [100, 40, 20]}}
DOWN = [0, 0, -1]


def holds(name, text, *adjust, strength="required", **more):
    return {"name": name, "constraint": {"holds": text, "adjust": adjust, "strength": strength}, **more}


def rule(name, when, strength="required", **values):
    return {"name": name, "rule": {"when": when, "set": values, "strength": strength}}


def steps(parameters, features, *edits, flags=(), **top):
    return run({"name": "m", "parameters": parameters, "features": features, **top}, edits, "--no-solve", *flags)


def values(reports, *names):
    return [tuple(report["parameters"][name] for name in names) for report in reports]


def doubts(report):
    return [warning["feature"] for warning in report["warnings"]]


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("a * a == 2 * b", sqrt(200)),
        ("a <= b / 40", 2.5),
        ("a > 1 in", 25.4),
        ("a < 7 || a >= 12", 12),
        ("a >= 4000 && a <= 4000.001", 4000),
        ("ceil(a / 3) >= 6", 15),
        ("twice == 7 && a + 3 > 0", 3.5),
        ("a == 0", 0),
        ("sqrt(a) >= 1000", 1e6),
    ],
)
def test_a_parameter_moves_by_the_least_amount(text, wanted):
    (report,) = steps({"a": 10, "b": 100, "twice": "2 * a"}, [holds("c", text, "a")])
    assert report["parameters"]["a"] == approx(wanted, rel=2e-6)


def test_a_derived_value_goes_with_its_support():
    edits = [{"set": {"load": 9}}, {"set": {"other": 1}}, {"set": {"load": 1}}, {"undo": True}, {"suppress": ["c"]}]
    reports = steps({"load": 1, "a": "0.5 cm", "other": 0}, [holds("c", "a >= load", "a")], *edits)
    assert values(reports, "a") == [(5,), (9,), (9,), (5,), (9,), (5,)]
    assert [r["reached"] for r in reports[1:4]] == [1, 0, 1]
    assert [r["adjustments"] for r in reports[1:4]] == [
        [{"name": "a", "from": 5, "to": 9, "by": "c"}],
        [],
        [{"name": "a", "from": 9, "to": 5, "by": ""}],
    ]


def test_an_equality_runs_either_way_and_never_moves_what_is_set():
    chain = [holds(f"c{i}", f"x{i + 1} == x{i} + 1", f"x{i}", f"x{i + 1}") for i in range(3)]
    reports = steps(
        {f"x{i}": i + 1 for i in range(4)}, chain, {"set": {"x0": 10}}, {"set": {"x3": 0}}, {"set": {"x0": 1, "x3": 1}}
    )
    assert values(reports[1:], "x0", "x1", "x2", "x3") == [(10, 11, 12, 13), (-3, -2, -1, 0), (-3, -2, -1, 0)]
    assert reports[3]["error"]["code"] == "constraint_violated"


def test_two_parameters_share_what_neither_can_do_alone():
    (report,) = steps(
        {"a": {"value": 30, "max": 60}, "b": {"value": 30, "max": 60}}, [holds("c", "a + b >= 100", "a", "b")]
    )
    assert sorted(report["parameters"].values()) == [40, 60]


def test_the_next_choice_is_tried_when_the_nearest_leads_nowhere():
    parameters = {"size": {"value": 6, "choices": [6, 8, 10]}, "gap": {"value": 0, "max": 3}}
    (report,) = steps(parameters, [holds("big", "size > 7", "size"), holds("clear", "gap >= 2 * (11 - size)", "gap")])
    assert report["parameters"] == {"size": 10, "gap": 2}


def test_strength_and_then_the_domains_priority_settle_conflicts():
    wishes = [
        holds("thin", "t <= 5", "t", strength="medium", domain="concept"),
        holds("thick", "t >= 12", "t", strength="medium", domain="process"),
    ]
    edits = [{"priority": ["process"]}, {"add": [holds("mid", "t <= 9", "t", strength="strong")]}, {"remove": ["mid"]}]
    reports = steps({"t": 8}, wishes, *edits)
    assert values(reports, "t") == [(5,), (12,), (5,), (12,)]
    assert [doubts(report) for report in reports] == [["thick"], ["thin"], ["thick"], ["thin"]]


def test_a_weak_wish_is_dropped_rather_than_break_a_required_constraint_further_on():
    features = [holds("wish", "a >= 50", "a", strength="weak"), holds("link", "b >= a", "b")]
    (report,) = steps({"a": 1, "b": {"value": 2, "max": 20}}, features)
    assert report["parameters"] == {"a": 1, "b": 2} and doubts(report) == ["wish"]


def test_the_error_shows_the_chain_from_the_edit():
    features = [
        holds("pin", "bore >= load / 250", "bore"),
        rule("big", "bore > 30", grade=2),
        holds("stock", "grade < 2"),
    ]
    _, refused = steps({"load": 100, "bore": 20, "grade": 1}, features, {"set": {"load": 10000}})
    assert refused["error"]["feature"] == "stock" and refused["parameters"] == {"load": 100, "bore": 20, "grade": 1}
    assert (
        "the edit sets load to 10000 → 'pin' moves bore to 40 → 'big' moves grade to 2 → 'stock' fails"
        in refused["error"]["message"]
    )


def test_cycles_settle_or_are_reported():
    (report,) = steps({"a": 0, "b": 0}, [holds("p", "a == b / 2 + 1", "a"), holds("q", "b == a / 2 + 4", "b")])
    assert report["parameters"] == approx({"a": 4, "b": 6})
    (report,) = steps({"a": 0, "b": 0}, [holds("p", "a >= b + 1", "a"), holds("q", "b >= a + 1", "b")])
    assert "'p', 'q' form a cycle" in report["error"]["message"]
    (report,) = steps({"t": 8}, [rule("flip", "t < 10", t=12)])
    assert "'flip' would oscillate" in report["error"]["message"]


def test_a_rule_cannot_support_itself_nor_be_overridden_in_silence():
    features = [rule("heavy", "load > 5 || t > 10", t=12)]
    reports = steps({"load": 9, "t": 8}, features, {"set": {"t": 9}}, {"set": {"load": 1}})
    assert values(reports, "t") == [(12,), (12,), (8,)] and "t is set by this edit" in reports[1]["error"]["message"]


def test_a_long_chain_is_swept_once_in_any_order_and_only_where_it_is_reached():
    chain = [holds(f"c{i}", f"x{i + 1} >= x{i} + 1", f"x{i + 1}") for i in reversed(range(1000))]
    first, second = steps(
        {f"x{i}": 0 for i in range(1001)} | {"lift": 0},
        [*chain, holds("up", "x995 >= lift", "x995")],
        {"set": {"lift": 2000}},
    )
    assert (first["parameters"]["x1000"], second["parameters"]["x1000"], second["reached"]) == (1000, 2005, 7)


@pytest.mark.parametrize(
    ("feature", "words"),
    [
        (holds("c", "a >= 1", "aa"), "did you mean 'a'"),
        (holds("c", "a >= mas"), "unknown parameter 'mas'"),
        (holds("c", "a >="), "it ends where"),
        (holds("c", "mass <= 3 mm"), "a mass"),
        (holds("c", "rim.von_mises < 3"), "no result 'rim.von_mises'"),
        (holds("c", "mass < 3", "a"), "cannot 'adjust'"),
        ({"name": "c", "rule": {"set": {"a": 1}}}, "'when' is missing"),
        ({"name": "c", "apart": {"features": ["base", "bsae"]}}, "did you mean 'base'"),
        ({"name": "c", "area": {"on": ["base.xmin & base.ymin"]}}, "needs faces"),
        ({"name": "c", "realises": ["nothing"], "function": {}}, "no feature 'nothing'"),
    ],
)
def test_malformed_intent_is_named(feature, words):
    (report,) = steps({"a": 2}, [BASE, feature])
    assert report["error"]["feature"] == "c" and words in report["error"]["message"]


def bar():
    return {
        "name": "bar",
        "parameters": {"pull": 100, "side": 10},
        "features": [
            {"name": "bar", "box": {"size": [50, "side", 10]}},
            {"name": "steel", "material": {**STEEL["material"], "yield": 300}},
            {"name": "rollers", "slide": {"on": ["bar.xmin", "bar.ymin", "bar.zmin"]}},
            {"name": "load", "force": {"on": ["bar.xmax"], "value": ["pull * 100", 0, 0]}},
            {"name": "mid", "probe": {"at": [25, 5, 10]}},
            holds("strong", "mid.von_mises <= yield / 1.5", domain="analysis"),
            holds("light", "mass <= 50 g"),
        ],
    }


def test_requirements_are_judged_after_each_solve_and_go_stale(daemon):
    def states(report):
        return [r["state"] for r in report["requirements"]]

    assert states(daemon.create(bar())) == ["stale", "stale"]
    with Bus(daemon.endpoint) as bus, bus.subscribe("bar/requirements/", "bar/heartbeat/") as events:
        events.recv_multipart()
        solved = daemon.json("solve", "bar")
        assert [(r["value"], r["limit"]) for r in solved["requirements"]] == [
            approx((100, 200), rel=2e-3),
            approx((0.03925, 0.05)),
        ]
        assert states(solved) == states(daemon.json("show", "bar")) == ["met", "met"]
        assert states(daemon.json("solve", "bar", "--set", "side=14")) == ["met", "violated"]
        daemon.json("edit", "bar", {"set": {"pull": 250}})
        assert states(daemon.json("show", "bar")) == ["stale", "stale"]
        assert doubts(daemon.json("solve", "bar")) == ["strong"]
        heard = []
        while len(heard) < 3 and events.poll(10000):
            event = Event.FromString(events.recv_multipart()[1])
            heard += [(event.revision, r.state) for r in event.report.requirements[:1]]
        assert heard == [(1, 1), (2, 0), (2, 2)]  # met, stale, violated
        rows = bus.ask("bar", judge={"names": ["mid.von_mises"], "values": [199, 201]}).verdicts
        assert [verdict.state for verdict in rows] == [1, 1, 2, 1]


def test_what_ifs_and_derivatives_follow_the_constraints(daemon):
    model = bar()
    model["features"] += [holds("wide", "side >= pull / 8", "side"), holds("most", "pull <= 200")]
    daemon.create(model)
    result = daemon.json("solve", "bar", "--set", "pull=200", "--derivative", "pull")
    assert result["parameters"]["side"] == 25 and result["result"]["probes"][0]["von_mises"] == approx(80, rel=2e-3)
    assert result["result"]["derivatives"][0]["mass"] == approx(7850e-9 * 500 / 8)
    assert "constraint_violated" in daemon.betti("solve", "bar", "--set", "pull=201").stderr


def line(name, start, end):
    return {"name": name, "line": {"from": start, "to": end}}


def extruded(curves, constraints, *edits, **parameters):
    sketch = {"name": "s", "sketch": {"plane": "xy", "curves": curves, "constraints": constraints}}
    return steps(parameters, [sketch, {"name": "e", "extrude": {"sketch": "s", "distance": 1}}], *edits)


def size(kind, value, *of, **more):
    return {kind: {"of": of, "value": value}, **more}


QUADRANGLE = [
    line("a", [1, 1], [38, 2]),
    line("b", [38, 2], [41, 22]),
    line("c", [41, 22], [-1, 19]),
    line("d", [-1, 19], [1, 1]),
]


def test_a_rough_quadrangle_becomes_a_parallelogram():
    constraints = [
        {"coincident": ["a.from", "origin"]},
        {"horizontal": ["a"]},
        {"parallel": ["a", "c"]},
        {"equal": ["a", "c"]},
        size("distance", "width", "a"),
        size("distance", 20, "c.from", "a"),
        size("angle", 60, "a", "d"),
    ]
    reports = extruded(QUADRANGLE, constraints, {"set": {"width": 55}}, width=40)
    assert [r["solid"]["volume"] for r in reports] == approx([800, 1100]) and reports[0]["sketches"] == [
        {"name": "s", "freedom": 0}
    ]
    assert reports[0]["solid"]["center"] == approx([20 + 10 / sqrt(3), 10, 0.5])


def test_a_slot_with_tangent_arcs_and_a_circle_that_touches():
    curves = [
        line("low", [0, -5], [31, -4]),
        {"name": "right", "arc": {"from": [31, -4], "through": [36, 0], "to": [30, 6]}},
        line("high", [0, 5], [30, 6]),
        {"name": "left", "arc": {"from": [0, -5], "through": [-4, 0], "to": [0, 5]}},
        {"name": "eye", "circle": {"center": [1, 0], "radius": 1}},
    ]
    constraints = [{"tangent": [side, end]} for side in ("low", "high") for end in ("left", "right")]
    constraints += [
        {"equal": ["left", "right"]},
        size("radius", 6, "left"),
        size("distance", 30, "left.center", "right.center"),
    ]
    (report,) = extruded(curves, [*constraints, {"coincident": ["eye", "left"]}, size("radius", 2, "eye")])
    assert report["solid"]["volume"] == approx(360 + 32 * pi) and report["sketches"][0]["freedom"] == 3


def test_tangents_between_curves_that_share_no_end():
    curves = [
        line("floor", [-20, 0], [40, 0]),
        *({"name": n, "circle": {"center": c, "radius": 4}} for n, c in (("p", [1, 8]), ("q", [14, 5]))),
    ]
    constraints = [
        {"fixed": ["floor"]},
        {"tangent": ["floor", "p"]},
        {"tangent": ["q", "floor"]},
        {"tangent": ["p", "q"]},
    ]
    constraints += [{"vertical": ["p.center", "origin"]}, size("radius", 9, "p"), size("radius", 4, "q")]
    aim = {"name": "aim", "point": {"at": [9, 9]}}
    sketch = {"plane": "xy", "offset": 5, "curves": [*curves, aim, line("drill", [10, 5], [30, 30])]}
    sketch["constraints"] = [
        *constraints,
        {"coincident": ["drill.from", "q.center"]},
        {"coincident": ["aim", "drill.to"]},
        {"perpendicular": ["drill", "floor"]},
        size("distance", 10, "drill"),
    ]
    hole = {"name": "h", "hole": {"along": "s", "curve": "drill", "diameter": 2}}
    (report,) = steps({}, [BASE, {"name": "s", "sketch": sketch}, hole, {"name": "f", "fix": {"on": ["h.side"]}}])
    assert report["conditions"][0]["center"] == approx(
        [2 * sqrt(9 * 4), 9, 5]
    )  # as the tangent between two circles is long


def test_a_sketch_s_conflict_names_its_constraints():
    constraints = [
        {"horizontal": ["a"], "name": "flat"},
        size("distance", 40, "a", name="long"),
        size("distance", 50, "a.from", "a.to", name="longer"),
    ]
    (report,) = extruded(QUADRANGLE, constraints)
    assert report["error"]["code"] == "constraint_violated"
    assert (
        "'long'" in report["error"]["message"]
        and "'longer'" in report["error"]["message"]
        and "flat" not in report["error"]["message"]
    )
    assert "'radius' takes an arc or a circle" in extruded(QUADRANGLE, [size("radius", 3, "a")])[0]["error"]["message"]


def hole(name, x, **more):
    return {"name": name, "hole": {"at": [x, 20, 20], "axis": DOWN, "diameter": 8, **more}}


def relations(report):
    return {(r["kind"], *r["features"]) for r in report["relations"]}


def test_cells_keep_removed_material_with_its_owners(daemon):
    slot = {"name": "slot", "op": "cut", "box": {"origin": [40, -5, 15], "size": [20, 50, 30]}}
    bevel = {"name": "bevel", "fillet": {"edges": ["base.xmin & base.zmin"], "radius": 4}}
    daemon.create([BASE, hole("eye", 50), slot, bevel, {"name": "shift", "move": {"translate": [0, 0, 100]}}])
    cells = daemon.json("cells", "part")
    corner = 40 * (16 - 4 * pi)
    assert {(*c["owners"], c["nature"]): c["volume"] for c in cells["solids"]} == approx(
        {
            ("base", "material"): 76000 - 240 * pi - corner,
            ("base", "eye", "void"): 240 * pi,
            ("base", "eye", "slot", "void"): 80 * pi,
            ("base", "slot", "void"): 4000 - 80 * pi,
            ("base", "bevel", "void"): corner,
        }
    )
    assert sum(f["area"] for f in cells["faces"] if f["nature"] == "boundary") == approx(
        daemon.json("show", "part")["solid"]["area"]
    )
    assert sorted(f["area"] for f in cells["faces"] if f["owners"] == ["eye.side"]) == approx([40 * pi, 120 * pi])
    assert min(c["center"][2] for c in cells["solids"]) > 100


def test_a_lid_transmutes_a_hole_and_the_edit_lists_what_to_validate_again():
    lid = {"name": "lid", "box": {"origin": ["x", 10, 20], "size": [20, 20, 3]}}
    features = [BASE, hole("eye", 20), hole("far", 80), lid, {"name": "pin", "fix": {"on": ["eye.side"]}}]
    closed, half = steps({"x": 10}, features, {"set": {"x": 20}}, flags=["--relations"])
    common = {
        ("overlap", "base", "eye"),
        ("overlap", "base", "far"),
        ("adjacent", "base", "lid"),
        ("adjacent", "eye", "lid"),
    }
    assert (relations(closed), relations(half)) == (common | {("transmutation", "eye", "lid")}, common)
    assert half["revalidate"] == ["base", "eye", "lid", "pin"]


@pytest.mark.parametrize(("x", "committed"), [(28.001, True), (28, False), (25, False)])
def test_apart_forbids_even_a_touch(x, committed):
    reports = steps(
        {"x": 60},
        [BASE, hole("a", 20), hole("b", "x"), {"name": "keep", "apart": {"features": ["a", "b"]}}],
        {"set": {"x": x}},
    )
    assert reports[1]["committed"] == committed and (committed or reports[1]["error"]["feature"] in ("keep", "b"))


def test_a_weak_area_warns_and_no_area_changes_the_mesh():
    model = example("cantilever")
    guard = {"name": "guard", "area": {"on": ["face@(50,10,10)"], "min_area": 1e6, "strength": "weak"}}
    plain, guarded = run(model, [{"add": [guard]}])
    assert doubts(guarded) == ["guard"] and guarded["result"]["reuse"] == "loads"
    assert guarded["result"]["unknowns"] == plain["result"]["unknowns"]


def test_the_order_of_dependency_makes_the_list_s_order_irrelevant(daemon):
    features = [
        {"name": "round", "chamfer": {"edges": ["tower.r[3] & tower.end"], "distance": 2}},
        {"name": "eye", "hole": {"at": [50, 20, 40], "axis": DOWN, "diameter": 8}},
        {"name": "tower", "extrude": {"sketch": "plan", "distance": 10}},
        {
            "name": "plan",
            "sketch": {
                "on": "base.zmax",
                "curves": [{"name": "r", "rectangle": {"corner": [40, 10], "size": [20, 20]}}],
            },
        },
        BASE,
    ]
    for name, listed in (("up", features), ("down", features[::-1])):
        assert daemon.create({"name": name, "order": "dependency", "features": listed})["solid"]["volume"] == approx(
            84000 - 480 * pi - 40
        )
    assert daemon.json("faces", "up") == daemon.json("faces", "down")
    assert daemon.json("edit", "up", {"remove": ["plan"], "cascade": True})["solid"]["volume"] == approx(
        80000 - 320 * pi
    )
    loop = {"name": "plan", "sketch": {**features[3]["sketch"], "on": "tower.end"}}
    assert "depends on itself" in daemon.betti("edit", "down", {"replace": [loop]}).stderr


def test_the_mould_s_process_plan_vetoes_a_design_edit():
    examples = ROOT / "examples"
    _, hotter, wider, vetoed = lines(
        betti("run", examples / "mould.json", "--edits", examples / "mould-edits.json", "--json")
    )
    assert hotter["solid"]["volume"] == approx(384000 - 36000 - 2 * 25 * pi * 120) and hotter["domains"] == [
        "concept",
        "design",
    ]
    assert wider["committed"] and wider["requirements"][0]["state"] == "met"
    assert (
        vetoed["error"]["feature"] == "clamping"
        and "330 mm² are left. The process view requires it" in vetoed["error"]["message"]
    )


def test_explain_check_find_and_a_dry_run(daemon):
    daemon.create(example("mould"))
    assert daemon.json("edit", "mould", {"set": {"heat": 1800}}, "--dry-run")["adjustments"][0]["to"] == 12
    daemon.json("edit", "mould", {"set": {"heat": 1200}})
    told = daemon.betti("explain", "mould", "bore").stdout
    assert (
        "bore is 10, because 'flow' moves it from the given 8\n  constraint flow holds" in told
        and "    parameter heat is 1200, as given" in told
    )
    reach = daemon.json("explain", "mould", "heat")
    assert reach["reached_parameters"] == ["bore"] and set(reach["reached_features"]) == {
        "flow",
        "inlet",
        "outlet",
        "dry",
        "wall",
        "strong",
    }
    assert '"circuit" -> "inlet"' in daemon.betti("graph", "mould").stdout
    assert [
        f["name"]
        for f in lines(daemon.betti("find", "mould", "--kind", "hole", "--attribute", "machine=gun drill", "--json"))
    ] == ["inlet", "outlet"]
    assert "strong: it is stale" in daemon.betti("check", "mould").stdout
    daemon.json("solve", "mould")
    assert [(link["from"], link["to"]) for link in daemon.json("check", "mould")["links"]] == [
        ("circuit", "cool"),
        ("inlet", "circuit"),
        ("outlet", "circuit"),
    ]
    daemon.json("edit", "mould", {"remove": ["cool", "strong"]})
    done = daemon.betti("check", "mould", "--json")
    assert done.returncode == 1 and [view["domain"] for view in lines(done)[0]["views"] if not view["valid"]] == [
        "concept"
    ]


def test_a_view_is_read_and_followed_by_itself(daemon):
    daemon.create(example("mould"))
    shown = json.loads(daemon.betti("show", "mould", "--model", "--view", "process").stdout)
    assert [feature["name"] for feature in shown["features"]] == ["jaw", "clamping"] and shown["priority"][
        0
    ] == "process"
    with Bus(daemon.endpoint) as bus, bus.subscribe("mould/concept/", "mould/heartbeat/") as events:
        events.recv_multipart()
        bus.ask("mould", edit={"set": settings(pitch=44)})
        while (frames := events.recv_multipart())[0] != b"mould/concept/":
            pass
        assert dict(Event.FromString(frames[1]).report.parameters) == {"heat": 800, "pitch": 44}
        assert bus.ask("mould", edit=message("Edit", {"set": {"cavity": 62}})).report.revision == 3
    watched = lines(daemon.betti("watch", "mould", "--view", "design", "--since", "0", "--count", "3", "--json"))
    assert [report["parameters"] for report in watched] == [{"bore": 8, "cavity": cavity} for cavity in (60, 60, 62)]
