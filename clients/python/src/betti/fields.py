"""The fields of a solve, as arrays."""

from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from betti import analysis_pb2

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]


def von_mises(stress: Floats) -> Floats:
    """Along the last axis, which holds xx, yy, zz, xy, yz, zx."""
    normal, shear = stress[..., :3], stress[..., 3:]
    square: Floats = ((normal - np.roll(normal, 1, -1)) ** 2).sum(-1) / 2 + 3 * (shear**2).sum(-1)
    return np.sqrt(square)


@cache
def subdivision(size: int, steps: int) -> tuple[Floats, Indices]:
    """The weights of an element's nodes at each point of a grid over it, and the flat triangles between those."""
    triangle = size in (3, 6)
    corners = np.array([[0, 0], [1, 0], [0, 1]] if triangle else [[0, 0], [1, 0], [1, 1], [0, 1]], float)
    nodes = np.concatenate([corners, (corners + np.roll(corners, -1, 0)) / 2, [[0.5, 0.5]]])[:size]
    degree = 1 + (size > 4)
    powers = np.array([(i, j) for i in range(degree + 1) for j in range(degree + 1 - i * triangle)])
    grid = [(i, j) for i in range(steps + 1) for j in range(steps + 1 - i * triangle)]
    at_grid, at_nodes = ((places[:, None] ** powers).prod(-1) for places in (np.array(grid) / steps, nodes))
    halves = [
        half for i, j in grid for half in (((i, j), (i + 1, j), (i, j + 1)), ((i + 1, j), (i + 1, j + 1), (i, j + 1)))
    ]
    triangles = [[grid.index(corner) for corner in half] for half in halves if set(half) <= set(grid)]
    return at_grid @ np.linalg.inv(at_nodes), np.array(triangles, np.intp)


class Fields:
    """Arrays with a row for each point. A node on the border of a face is a point of each face there, because stress
    and traction jump between faces. Units are mm and MPa."""

    def __init__(self, packed: bytes) -> None:
        self.message = analysis_pb2.Fields.FromString(packed)
        self.mesh = analysis_pb2.Mesh.FromString(self.message.mesh)
        self.nodes: Indices = np.array(self.mesh.slot_nodes, np.intp)
        self.points: Floats = np.array(self.mesh.points).reshape(-1, 3)[self.nodes]
        self.normals: Floats = np.array(self.mesh.slot_normals, float).reshape(-1, 3)
        self.displacement: Floats = np.array(self.message.displacement, float).reshape(-1, 3)[self.nodes]
        self.traction: Floats = np.array(self.message.traction, float).reshape(-1, 3)
        self.stress: Floats = np.array(self.message.stress, float).reshape(-1, 6)
        self.zones: Indices = np.repeat(np.arange(len(self.mesh.zones)), [zone.slots for zone in self.mesh.zones])

    @property
    def von_mises(self) -> Floats:
        return von_mises(self.stress)

    @cached_property
    def faces(self) -> NDArray[np.str_]:
        """The name of each point's face."""
        names: NDArray[np.str_] = np.array([zone.face for zone in self.mesh.zones])[self.zones]
        return names

    @cached_property
    def elements(self) -> dict[int, Indices]:
        """By their number of points: the corners counter-clockwise from outside, the mid-sides, and the centre."""
        sizes, points = np.array(self.mesh.element_sizes, np.intp), np.array(self.mesh.element_slots, np.intp)
        starts = np.cumsum(sizes) - sizes
        return {int(size): points[starts[sizes == size, None] + np.arange(size)] for size in np.unique(sizes)}
