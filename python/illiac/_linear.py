"""A model as flat arrays, which the PuLP and Pyomo interfaces fill."""

from __future__ import annotations

import math
from array import array
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from . import _native
from ._options import native_options
from ._result import Progress, Result, from_native

_DOUBLES = ("costs", "lower", "upper", "coefficients", "row_lower", "row_upper")


class LinearModel:
    def __init__(self) -> None:
        self.maximize = False
        self.offset = 0.0
        self.names: list[str] = []
        self._doubles = {name: array("d") for name in _DOUBLES}
        self._integer = bytearray()
        self._row_starts = array("q", [0])
        self._columns = array("q")

    def add_variable(
        self, name: str, lower: float | None, upper: float | None, *, integer: bool
    ) -> int:
        self.names.append(name)
        self._integer.append(integer)
        self._doubles["costs"].append(0.0)
        self._add_sides("lower", lower, "upper", upper)
        return len(self.names) - 1

    def set_cost(self, column: int, cost: float) -> None:
        self._doubles["costs"][column] = cost

    def add_row(
        self, terms: Iterable[tuple[int, float]], lower: float | None, upper: float | None
    ) -> None:
        for column, coefficient in terms:
            self._columns.append(column)
            self._doubles["coefficients"].append(coefficient)
        self._row_starts.append(len(self._columns))
        self._add_sides("row_lower", lower, "row_upper", upper)

    def _add_sides(self, low: str, lower: float | None, high: str, upper: float | None) -> None:
        self._doubles[low].append(-math.inf if lower is None else lower)
        self._doubles[high].append(math.inf if upper is None else upper)

    def solve(self, options: Mapping[str, Any]) -> Result:
        arrays: dict[str, object] = {name: data.tobytes() for name, data in self._doubles.items()}
        arrays |= {
            "maximize": self.maximize,
            "offset": self.offset,
            "names": self.names,
            "integer": bytes(self._integer),
            "row_starts": self._row_starts.tobytes(),
            "columns": self._columns.tobytes(),
        }
        return from_native(_native.solve_arrays(arrays, *native_options(options)))


def start_value(value: float | None, *, integer: bool) -> float:
    """Another solver's 0.9999999 is meant as 1, and a missing value as 0."""
    if value is None:
        return 0
    return round(value) if integer and abs(value - round(value)) < 1e-5 else value


def progress_printer() -> Callable[[Progress], None]:
    """A callback that prints a line after 1 s, 2 s, 4 s and so on, and then each minute."""
    due = 1.0

    def show(progress: Progress) -> None:
        nonlocal due
        if progress.seconds >= due:
            due += min(due, 60)
            print(progress)

    return show


def show_result(result: Result) -> None:
    print(*result.notices, *result.warnings, f"illiac: {result}", sep="\n")
