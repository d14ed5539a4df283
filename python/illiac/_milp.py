"""`scipy.optimize.milp`'s interface."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, OptimizeResult

from . import _native
from ._linear import conflict_hint, show_result
from ._options import Options
from ._result import Result
from ._solve import solve_source

Floats = NDArray[np.float64]

# SciPy counts a stop at the gap that was asked for as success.
_STATUSES = {
    "optimal": (0, "Optimal solution found and proved."),
    "gap_limit": (0, "Solution within mip_rel_gap of the bound; not proved optimal."),
    "time_limit": (1, "Time limit reached."),
    "node_limit": (1, "Node limit reached."),
    "infeasible": (2, "The problem is infeasible. " + conflict_hint("result.illiac")),
    "interrupted": (4, "Interrupted."),
}


def milp(
    c: ArrayLike,
    *,
    integrality: ArrayLike | None = None,
    bounds: Any = None,
    constraints: Any = None,
    options: Mapping[str, Any] | None = None,
) -> Any:
    """Minimises `c @ x`. It takes and returns what `scipy.optimize.milp` does.

    As there, variables are continuous and non-negative unless `integrality` and `bounds` say
    otherwise. An unbounded model raises `UnsupportedModelError`. `options` takes
    SciPy's keys and those of `illiac.Options`. The result also has `duals` and `reduced_costs`,
    with the signs of `linprog`'s marginals, and illiac's own result as `illiac`.
    """
    arrays = flat_arrays(c, integrality, bounds, constraints)
    result = solve_source(arrays, _own_options(options or {}))
    if options and options.get("disp"):
        show_result(result, "result.illiac")
    return _scipy_result(result)


def flat_arrays(
    c: ArrayLike, integrality: ArrayLike | None, bounds: Any, constraints: Any
) -> dict[str, object]:
    """The arguments of `milp`, as the extension module takes them."""
    costs = np.atleast_1d(_floats(c, "c"))
    if costs.ndim != 1 or costs.size == 0 or not np.isfinite(costs).all():
        raise ValueError("`c` must be a non-empty one-dimensional array of finite numbers")
    kinds = _vector(0 if integrality is None else integrality, costs.size, "integrality")
    if ((kinds == 2) | (kinds == 3)).any():
        raise _native.UnsupportedModelError(
            "semi-continuous and semi-integer variables are refused"
        )
    if ((kinds != 0) & (kinds != 1)).any():
        raise ValueError("`integrality` must hold 0 for a continuous variable and 1 for an integer")
    lower, upper = _bounds(bounds)
    return {
        "maximize": False,
        "offset": 0.0,
        "names": None,
        "row_names": None,
        "costs": costs.tobytes(),
        "integer": kinds.astype(np.uint8).tobytes(),
        "lower": _vector(lower, costs.size, "bounds.lb").tobytes(),
        "upper": _vector(upper, costs.size, "bounds.ub").tobytes(),
        **_rows(constraints, costs.size),
    }


def _floats(values: Any, name: str) -> Floats:
    """A narrower float keeps its own shortest decimal: float32's 0.1 is 0.1."""
    try:
        found = np.asarray(values)
        if found.dtype.kind == "c":
            raise TypeError("complex")
        if found.dtype.kind == "f" and found.itemsize < 8:
            found = found.astype(str)
        floats = found.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise ValueError(f"`{name}` must be a dense array of real numbers") from error
    if np.isnan(floats).any():
        raise ValueError(f"`{name}` holds NaN")
    if found.dtype.kind in "iu" and np.abs(floats).max(initial=0) >= 2**53:
        raise ValueError(f"`{name}` holds integers that a float would round; use a model file")
    return floats


def _vector(values: Any, size: int, name: str) -> Floats:
    floats = _floats(values, name)
    if floats.shape == (size,):
        return floats
    if floats.shape not in ((), (1,)):
        raise ValueError(f"`{name}` has shape {floats.shape}, which does not fit ({size},)")
    return np.full(size, floats.item())


def _bounds(bounds: Any) -> tuple[Any, Any]:
    if bounds is None:
        return 0, np.inf
    try:
        given = bounds if isinstance(bounds, Bounds) else Bounds(*bounds)
    except TypeError as error:
        raise ValueError("`bounds` must be a `scipy.optimize.Bounds`, or (lb, ub)") from error
    return given.lb, given.ub


def _constraint_list(constraints: Any) -> list[Any]:
    if constraints is None:
        return []
    if isinstance(constraints, LinearConstraint):
        return [constraints]
    try:
        listed = list(constraints)
        # Three items may be one (A, lb, ub), or three constraints.
        if len(listed) == 3 and not isinstance(listed[0], LinearConstraint):
            try:
                return [LinearConstraint(*listed)]
            except (TypeError, ValueError, Warning):  # NumPy 1.23's for a ragged list
                pass
        return [
            one if isinstance(one, LinearConstraint) else LinearConstraint(*one) for one in listed
        ]
    except TypeError as error:
        raise ValueError("`constraints` must be `LinearConstraint`s, or (A, lb, ub)") from error


def _rows(constraints: Any, size: int) -> dict[str, bytes]:
    """All the constraints' rows, as compressed sparse rows."""
    parts: dict[str, list[bytes]] = {
        name: [] for name in ("columns", "coefficients", "row_lower", "row_upper")
    }
    lengths = [np.zeros(1, np.int64)]
    for constraint in _constraint_list(constraints):
        if sparse.issparse(constraint.A):
            matrix = sparse.csr_array(constraint.A)
            counts, columns = np.diff(matrix.indptr), matrix.indices
            entries = _floats(matrix.data, "A")
        else:
            matrix = np.atleast_2d(_floats(constraint.A, "A"))
            filled = matrix != 0
            counts, columns, entries = filled.sum(axis=1), filled.nonzero()[-1], matrix[filled]
        if matrix.shape[1:] != (size,):
            raise ValueError(f"`A` has shape {matrix.shape}, and `c` has {size} entries")
        lengths.append(counts)
        parts["columns"].append(columns.astype(np.int64).tobytes())
        parts["coefficients"].append(entries.tobytes())
        parts["row_lower"].append(_vector(constraint.lb, len(counts), "lb").tobytes())
        parts["row_upper"].append(_vector(constraint.ub, len(counts), "ub").tobytes())
    parts["row_starts"] = [np.concatenate(lengths).cumsum(dtype=np.int64).tobytes()]
    return {name: b"".join(chunks) for name, chunks in parts.items()}


def _own_options(options: Mapping[str, Any]) -> dict[str, Any]:
    own = {name: value for name, value in options.items() if name in Options.__annotations__}
    if unknown := options.keys() - own.keys() - {"disp", "presolve", "mip_rel_gap"}:
        warnings.warn(f"Unrecognized options: {sorted(unknown)}", RuntimeWarning, stacklevel=3)
    if options.get("mip_rel_gap"):
        own["gap"] = options["mip_rel_gap"]
    if options.get("disp"):
        own.setdefault("verbose", True)
    return own


def in_order(named: Mapping[str, Any] | None) -> Floats | None:
    return None if named is None else np.fromiter(named.values(), np.float64, len(named))


def _scipy_result(result: Result) -> Any:
    status, message = _STATUSES[result.status]
    if result.widening:
        message += f" Note: {result.notices[-1]}."
    return OptimizeResult(
        status=status,
        success=status == 0,
        message=message,
        x=in_order(result.solution),
        fun=result.objective,
        mip_node_count=result.stats["nodes"],
        mip_dual_bound=result.bound,
        mip_gap=result.gap,
        duals=in_order(result.duals),
        reduced_costs=in_order(result.reduced_costs),
        illiac=result,
    )
