"""A model as flat arrays, which the PuLP and Pyomo interfaces fill."""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterable, Mapping
from typing import Any

from ._result import Result
from ._solve import solve_source

_DOUBLES = ("costs", "lower", "upper", "coefficients", "row_lower", "row_upper")


class FlatModel:
    def __init__(self) -> None:
        self.maximize = False
        self.offset = 0.0
        self.names: list[str] = []
        self.row_names: list[str] = []
        self.sets: list[tuple[str, int, list[tuple[int, float]]]] = []
        """Each special ordered set's name, its kind, and its columns with their weights."""
        self._products: dict[int | None, list[tuple[list[int], float]]] = {}
        self._pairs = (array("q"), array("q"), array("d"))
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

    def add_product(self, row: int | None, columns: list[int], coefficient: float) -> None:
        """To a row, or under `None` to the objective, whose many pairs are kept packed."""
        if row is None and len(columns) == 2:
            self._pairs[0].append(columns[0])
            self._pairs[1].append(columns[1])
            self._pairs[2].append(coefficient)
        else:
            self._products.setdefault(row, []).append((columns, coefficient))

    def add_row(
        self,
        name: str,
        terms: Iterable[tuple[int, float]],
        lower: float | None,
        upper: float | None,
    ) -> None:
        self.row_names.append(name)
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
            "row_names": self.row_names,
            "sets": self.sets,
            "dense_rows": [],
            "kinds": bytes(self._integer),
            "row_starts": self._row_starts.tobytes(),
            "columns": self._columns.tobytes(),
            "quadratic": tuple(part.tobytes() for part in self._pairs),
            "products": list(self._products.items()),
        }
        return solve_source(arrays, options)


def start_value(value: float | None, *, integer: bool) -> float:
    """Another solver's 0.9999999 is meant as 1, and a missing value as 0."""
    if value is None:
        return 0
    return round(value) if integer and abs(value - round(value)) < 1e-5 else value


def conflict_hint(holder: str) -> str:
    """`holder` is how the user's program reaches the result."""
    return f"To see which rows and bounds conflict: print({holder}.explain())"


def show_result(result: Result, holder: str) -> None:
    print(*result.notices, *result.warnings, f"illiac: {result}", sep="\n")
    if result.status == "infeasible":
        print(conflict_hint(holder))
