"""The side panels' text, as HTML. Every word of the user's passes through `_tag`, which escapes it."""

from html import escape
from typing import Any

from betti.codec import as_dict
from betti.view import palette
from betti.view.scene import Legend
from betti.view.snapshot import Snapshot

STYLE = """<style>
.betti {font-size: 13px; line-height: 1.5; padding: 2px 12px 8px; overflow-wrap: anywhere}
.betti .title {font-size: 20px; font-weight: 650}
.betti .quiet {color: #64748b}
.betti .row {display: flex; gap: 8px; align-items: center; padding: 4px 6px; border-bottom: 1px solid #eef1f5}
.betti .name {font-weight: 600}
.betti .rest {flex: 1; color: #64748b}
.betti .dot {width: 10px; height: 10px; border-radius: 5px; flex: none; background: #d5dae2}
.betti .state {font-size: 11px; padding: 0 8px; border-radius: 9px; background: #fef3c7; color: #92400e; flex: none}
.betti .alive, .betti .met, .betti .created {background: #dcfce7; color: #166534}
.betti .lost, .betti .violated {background: #dc2626; color: white; font-weight: 700}
.betti .broken, .betti .error {background: #fee2e2; color: #991b1b}
.betti .error, .betti .warning {padding: 6px 10px; margin-top: 6px; border-radius: 6px}
.betti .warning {background: #fef9e7; color: #854d0e}
.betti .off {opacity: 0.45}
.betti .bar {height: 14px; border-radius: 4px; margin: 4px 0 2px}
.betti .ticks {display: flex; justify-content: space-between; font-size: 11px}
</style>"""
COMMON_KEYS = ("name", "op", "suppressed", "when", "domain", "attributes", "realises")


def _tag(kind: str, text: str, element: str = "div") -> str:
    return f'<{element} class="{escape(kind)}">{escape(text)}</{element}>'


def _box(kind: str, *parts: str) -> str:
    return f'<div class="{kind}">{"".join(parts)}</div>'


def notice(text: str, kind: str = "quiet") -> str:
    return _box("betti", _tag(kind, text)) if text else ""


def heading(snapshot: Snapshot, newest: int) -> str:
    report = snapshot.report
    facts = [
        f"revision {report.revision}" + (f" of {newest}" if newest > report.revision else ""),
        f"{report.solid.faces} faces",
    ]
    facts += [f"{report.solid.mass:.4g} kg"] if report.solid.mass else []
    parts = [_tag("title", report.model), _tag("quiet", " · ".join(facts))]
    if report.message:
        parts.append(_tag("quiet", f"“{report.message}”"))
    if snapshot.error:
        parts.append(_tag("error", f"Not solved: {snapshot.error.message}"))
    elif not snapshot.solution:
        parts.append(_tag("quiet", "Solving …"))
    return _box("betti", *parts, *(_tag("warning", w.message) for w in report.warnings if w.code != "lost_reference"))


def _feature_row(
    snapshot: Snapshot, feature: dict[str, Any], states: dict[str, str], colour: palette.Colour | None
) -> str:
    name, kind = feature["name"], next(key for key in feature if key not in COMMON_KEYS)
    state, probe = states.get(name, ""), snapshot.solution.probes.get(name) if snapshot.solution else None
    about = (
        f"{probe.von_mises:.4g} MPa{' (singular)' * probe.singular} · {probe.movement:.3g} mm"
        if probe
        else f"{feature.get('op', '')} {kind}"
    )
    dot = (
        f'<span class="dot" style="background: {palette.css(colour)}"></span>'
        if colour
        else '<span class="dot"></span>'
    )
    look = "broken" if state in ("lost", "violated") else "off" if feature.get("suppressed") else ""
    return _box(
        f"row {look}",
        dot,
        _tag("name", name, "span"),
        _tag("rest", about, "span"),
        state and _tag(f"state {state}", state, "span"),
    )


def chain(snapshot: Snapshot) -> str:
    report, colours = snapshot.report, palette.of_conditions(snapshot.report)
    states = {c.name: "lost" if c.lost else as_dict(c)["state"] for c in report.conditions}
    states |= {r.name: as_dict(r)["state"] for r in report.requirements}
    states |= {w.feature: "violated" for w in report.warnings if w.code == "constraint_violated"}
    return _box("betti", *(_feature_row(snapshot, f, states, colours.get(f["name"])) for f in snapshot.model.features))


def legend(scale: Legend | None) -> str:
    if not scale:
        return ""
    stops = ", ".join(map(palette.css, palette.SCALE))
    bar = f'<div class="bar" style="background: linear-gradient(to right, {stops})"></div>'
    ticks = _box(
        "ticks",
        *(
            _tag("", f"{scale.top * i / 4:.3g}" if scale.top < 1000 else f"{scale.top * i / 4:.0f}", "span")
            for i in range(5)
        ),
    )
    notes = [f"{scale.beyond:.4g} at a singular point"] * bool(scale.beyond) + [
        f"deformation × {scale.magnification:.3g}"
    ] * bool(scale.magnification)
    return _box("betti", _tag("name", scale.title), bar, ticks, _tag("quiet", " · ".join(notes)))
