"""Results as functions of a vector of parameters, in the form that scipy.optimize takes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from betti.fields import Floats
from betti.solution import Solution


class Functions:
    """`functions["mass"]` is one of them. All share one solve for each point, and one more for its gradients."""

    def __init__(
        self, solve: Callable[[Mapping[str, float], Sequence[str]], Solution], parameters: Sequence[str]
    ) -> None:
        self._solve, self.parameters = solve, list(parameters)
        self.solutions: dict[tuple[float, ...], Solution] = {}  # in the order in which they were asked for

    def __getitem__(self, name: str) -> "Function":
        return Function(self, name)

    def at(self, x: ArrayLike, derivatives: bool = False) -> Solution:
        point = tuple(np.asarray(x, float).ravel().tolist())
        if point not in self.solutions or (derivatives and not self.solutions[point].result.derivatives):
            self.solutions[point] = self._solve(
                dict(zip(self.parameters, point, strict=True)), self.parameters if derivatives else ()
            )
        return self.solutions[point]


@dataclass(frozen=True)
class Function:
    family: Functions
    name: str

    def __call__(self, x: ArrayLike) -> float:
        return self.family.at(x)[self.name]

    def gradient(self, x: ArrayLike) -> Floats:
        return self.family.at(x, derivatives=True).gradient(self.name, self.family.parameters)
