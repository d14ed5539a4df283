"""illiac as a CVXPY solver: `problem.solve(solver=illiac.cvxpy.ILLIAC())`."""

from __future__ import annotations

from typing import Any

import numpy as np
from cvxpy import settings
from cvxpy.error import SolverError
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import utilities
from cvxpy.reductions.solvers.conic_solvers.scipy_conif import SCIPY
from scipy.optimize import LinearConstraint

from ._foreign import translate
from ._linear import show_result
from ._milp import flat_arrays, in_order
from ._native import UnboundedError, UnsupportedModelError
from ._result import Result
from ._solve import solve_source

_SUCCESSES = ("optimal", "gap_limit")


class ILLIAC(SCIPY):  # type: ignore[misc]
    """Solves linear and mixed-integer linear problems.

    Options go here or to `solve`. `problem.solver_stats.extra_stats` is illiac's own `Result`.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__()
        self.options = options

    def name(self) -> str:
        return "ILLIAC"

    def cite(self, data: Any) -> str:
        return "@misc{illiac, title = {illiac: an exact solver of dense integer programs}}"

    def apply(self, problem: Any) -> Any:
        """SciPy's matrices, and the objective's constant, which a relative gap depends on."""
        data, inverse_data = super().apply(problem)
        data[settings.OFFSET] = float(inverse_data[settings.OFFSET])
        return data, inverse_data

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: dict[str, Any] | None = None,
    ) -> Result | None:
        """`None` if the problem is unbounded."""
        given = self.options | solver_opts
        given.pop("use_quad_obj", None)
        options, cache = (
            {"verbose": verbose} | translate(given),
            {} if solver_cache is None else solver_cache,
        )
        if warm_start and len(cache.get(self.name()) or ()) == len(data[settings.C]):
            options.setdefault("start", cache[self.name()])
        try:
            result = solve_source(_arrays(data), options)
        except UnboundedError:
            return None
        except UnsupportedModelError as error:
            raise SolverError(str(error)) from error
        if verbose:
            show_result(result, "problem.solver_stats.extra_stats")
        cache[self.name()] = result.solution
        return result

    def invert(self, result: Result | None, inverse_data: Any) -> Any:
        if result is None:
            return failure_solution(settings.UNBOUNDED)
        facts = {
            settings.SOLVE_TIME: result.seconds,
            settings.NUM_ITERS: result.stats["nodes"],
            settings.EXTRA_STATS: result,
        }
        if result.solution is None:
            is_proved = result.status == "infeasible"
            return failure_solution(
                settings.INFEASIBLE if is_proved else settings.SOLVER_ERROR, facts
            )
        status = settings.OPTIMAL if result.status in _SUCCESSES else settings.USER_LIMIT
        values = {inverse_data[self.VAR_ID]: in_order(result.solution)}
        # CVXPY up to 1.9.0 looks for every constraint in a dictionary of duals, even an empty one.
        duals = None
        if (rates := in_order(result.duals)) is not None:
            rows = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
            duals = utilities.get_dual_values(-rates, utilities.extract_dual_value, rows)
        return Solution(status, result.objective, values, duals, facts)


def _arrays(data: dict[str, Any]) -> dict[str, object]:
    size, binary = len(data[settings.C]), data[settings.BOOL_IDX]
    ends = ((data.get("lower_bounds"), -np.inf), (data.get("upper_bounds"), np.inf))
    lower, upper = (np.full(size, none if end is None else end, np.float64) for end, none in ends)
    lower[binary], upper[binary] = lower[binary].clip(min=0), upper[binary].clip(max=1)
    kinds = np.zeros(size)
    kinds[binary + data[settings.INT_IDX]] = 1
    blocks = (
        (data[settings.A], data[settings.B], data[settings.B]),
        (data[settings.G], -np.inf, data[settings.H]),
    )
    rows = [LinearConstraint(*block) for block in blocks if block[0] is not None]
    arrays = flat_arrays(data[settings.C], kinds, (lower, upper), rows)
    return arrays | {"offset": data[settings.OFFSET]}
