"""Betti's Python client. Start with `betti.local()` or `betti.connect()`."""

from importlib.metadata import version

from betti.bus import Bus, connect, local
from betti.codec import as_dict
from betti.errors import BettiError
from betti.events import Watch
from betti.fields import Fields
from betti.functions import Function, Functions
from betti.model import Model, load
from betti.part import Edit, Part
from betti.solution import Solution

__version__ = version("betti")
__all__ = [
    "BettiError",
    "Bus",
    "Edit",
    "Fields",
    "Function",
    "Functions",
    "Model",
    "Part",
    "Solution",
    "Watch",
    "as_dict",
    "connect",
    "load",
    "local",
]
