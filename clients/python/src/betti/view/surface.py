"""Triangles to show: those of the plain solid, or those of a solve with its fields."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from betti.bus_pb2 import FaceMesh
from betti.fields import Fields, Floats, Indices, subdivision

STEPS = 4  # along each side of a curved element


@dataclass
class Surface:
    points: Floats
    triangles: Indices
    faces: Indices  # of each point, as a place in `names`
    names: list[str]
    displacement: Floats
    stress: Floats
    covers: dict[str, Floats] = field(default_factory=dict)  # per condition, 1 at the points that it lies on

    @classmethod
    def of_solid(cls, meshes: Sequence[FaceMesh]) -> "Surface":
        counts = [len(mesh.points) // 3 for mesh in meshes]
        points = np.array([number for mesh in meshes for number in mesh.points], float).reshape(-1, 3)
        corners = [
            first + corner
            for first, mesh in zip(np.cumsum([0, *counts]), meshes, strict=False)
            for corner in mesh.triangles
        ]
        faces = np.repeat(np.arange(len(meshes)), counts)
        return cls(
            points,
            np.array(corners, np.intp).reshape(-1, 3),
            faces,
            [mesh.face for mesh in meshes],
            0 * points,
            np.zeros(len(points)),
        )

    @classmethod
    def of_fields(cls, fields: Fields) -> "Surface":
        names, faces = np.unique(fields.faces, return_inverse=True)
        covers = {support.name: np.isin(fields.zones, support.zones) for support in fields.message.supports}
        covers |= {mark.name: np.isin(np.arange(len(faces)), mark.slots) for mark in fields.message.marks}
        nodal = np.column_stack([fields.points, fields.displacement, fields.von_mises, faces, *covers.values()])
        rows, triangles, count = [], [], 0
        for size, elements in fields.elements.items():
            weights, flat = subdivision(size, STEPS if size > 4 else 1)
            rows.append((weights @ nodal[elements]).reshape(-1, nodal.shape[1]))
            triangles.append((count + len(weights) * np.arange(len(elements))[:, None, None] + flat).reshape(-1, 3))
            count += len(rows[-1])
        fine = np.concatenate(rows)
        return cls(
            fine[:, :3],
            np.concatenate(triangles),
            np.rint(fine[:, 7]).astype(np.intp),
            names.tolist(),
            fine[:, 3:6],
            fine[:, 6],
            {name: fine[:, 8 + i] for i, name in enumerate(covers)},
        )

    @property
    def size(self) -> float:
        return float(np.linalg.norm(np.ptp(self.points, axis=0))) if len(self.points) else 1

    def welded(self) -> tuple[Indices, Indices]:
        """The first point at each place on each face, and the triangles in terms of those, which shade smoothly."""
        keys = np.column_stack(
            [np.rint(self.points / self.size * 1e5 + 0.123), self.faces, *(np.rint(c) for c in self.covers.values())]
        )
        _, firsts, numbers = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        return firsts, numbers.ravel()[self.triangles]

    def hit(self, points: Floats, origin: Floats, direction: Floats) -> str | None:
        """The face that a ray meets first when the triangles are at `points` (Möller and Trumbore's test)."""
        a, b, c = (points[self.triangles[:, k]] for k in range(3))
        across, arm = np.cross(direction, c - a), np.cross(origin - a, b - a)
        with np.errstate(divide="ignore", invalid="ignore"):
            u, v, reach = np.array([((origin - a) * across).sum(1), arm @ direction, ((c - a) * arm).sum(1)]) / (
                (b - a) * across
            ).sum(1)
            reach[~((u >= 0) & (v >= 0) & (u + v <= 1) & (reach > 0))] = np.inf
        return self.names[self.faces[self.triangles[reach.argmin(), 0]]] if np.isfinite(reach).any() else None


def borders(triangles: Indices) -> Indices:
    """The sides that only one triangle has."""
    sides, counts = np.unique(np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0, return_counts=True)
    found: Indices = sides[counts == 1]
    return found


def scatter(points: Floats, spacing: float, most: int = 16) -> list[int]:
    """Some of the points, spread evenly from the middle outwards."""
    gaps = np.linalg.norm(points - points.mean(0), axis=1)
    chosen, gaps = [int(gaps.argmin())], np.full(len(points), np.inf)
    while (
        len(chosen) < most
        and (gaps := np.minimum(gaps, np.linalg.norm(points - points[chosen[-1]], axis=1))).max() > spacing
    ):
        chosen.append(int(gaps.argmax()))
    return chosen
