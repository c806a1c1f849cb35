from collections.abc import Sequence
from functools import cached_property

import numpy as np

from betti.errors import BettiError
from betti.fields import Fields, Floats
from betti.report_pb2 import ProbeDerivative, ProbeResult, Reaction, Report

COMPONENTS = {
    **{f"u{axis}": ("displacement", i) for i, axis in enumerate("xyz")},
    **{f"s{axes}": ("stress", i) for i, axes in enumerate(("xx", "yy", "zz", "xy", "yz", "zx"))},
    **{f"s{i + 1}": ("principal", i) for i in range(3)},
    **{f"f{axis}": ("force", i) for i, axis in enumerate("xyz")},
}


def _reading(message: ProbeResult | ProbeDerivative | Reaction | None, name: str) -> float:
    field, index = COMPONENTS.get(name.rpartition(".")[2], (name.rpartition(".")[2], None))
    if not message or field not in message.DESCRIPTOR.fields_by_name or field == "name":
        raise BettiError(
            "not_found",
            f"there is no value {name!r}; name one as a requirement would, such as 'mass' or 'PROBE.von_mises'",
        )
    value = getattr(message, field)
    return float(value[index] if index is not None else value if isinstance(value, float) else np.linalg.norm(value))


class Solution:
    """A solved revision or what-if. `solution["rim.von_mises"]` reads a value by the name that a requirement uses."""

    def __init__(self, report: Report, packed_fields: bytes = b"") -> None:
        self.report, self.result, self._packed_fields = report, report.result, packed_fields
        self.probes = {probe.name: probe for probe in report.result.probes}
        self.reactions = {reaction.name: reaction for reaction in report.result.reactions}

    def __repr__(self) -> str:
        result = self.result
        peaks = f"{result.max_von_mises:.4g} MPa, {result.max_displacement:.4g} mm"
        return f"<Solution of {self.report.model!r} at revision {self.report.revision}: {peaks}>"

    def __getitem__(self, name: str) -> float:
        if name in ("mass", "volume", "area"):
            return float(getattr(self.report.solid, name))
        if name in ("max_von_mises", "max_displacement", "safety_factor"):
            return float(getattr(self.result, name))
        owner = name.rpartition(".")[0]
        return _reading(self.probes.get(owner) or self.reactions.get(owner), name)

    def gradient(self, name: str, parameters: Sequence[str]) -> Floats:
        """Of the mass or of a probe's value, by parameters whose derivatives were asked for."""
        derivatives = {derivative.name: derivative for derivative in self.result.derivatives}
        if missing := [parameter for parameter in parameters if parameter not in derivatives]:
            raise BettiError("not_found", f"the solve was not asked for the derivative by {missing[0]!r}")
        if name == "mass":
            return np.array([derivatives[parameter].mass for parameter in parameters])
        probes = [{probe.name: probe for probe in derivatives[parameter].probes} for parameter in parameters]
        if name.rpartition(".")[0] not in probes[0]:
            raise BettiError("not_found", f"{name!r} has no derivative; the mass and the probes have")
        return np.array([_reading(known[name.rpartition(".")[0]], name) for known in probes])

    @cached_property
    def fields(self) -> Fields:
        if not self._packed_fields:
            raise BettiError("not_found", "the solve was not asked for fields; pass fields=True")
        return Fields(self._packed_fields)
