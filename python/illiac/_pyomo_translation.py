"""From a Pyomo model to flat arrays, for both of Pyomo's solver interfaces."""

from __future__ import annotations

from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.core import Constraint, Objective, SOSConstraint, maximize

from ._flat import FlatModel, start_value
from ._native import UnsupportedModelError
from ._pyomo_components import refuse_what_would_be_lost
from ._pyomo_constants import evaluate
from ._pyomo_polynomial import NotPolynomialError, multiply_out, quadratic_form


class Translation:
    """A Pyomo model as a `FlatModel`, with the variables that its expressions use."""

    def __init__(self, block: Any) -> None:
        self.model = FlatModel()
        self.columns = ComponentMap()
        self.one: int | None = None
        refuse_what_would_be_lost(block)
        self.rows = list(block.component_data_objects(Constraint, active=True))
        objectives = list(block.component_data_objects(Objective, active=True))
        if len(objectives) > 1:
            raise ValueError("the model has more than one active objective")
        for objective in objectives:
            self._add_objective(objective)
        self.has_objective = bool(objectives)
        for index, row in enumerate(self.rows):
            terms, constant = self._split(row.body, row.name, index)
            # Subtracting in floats would round the side, so a constant is a column fixed at 1.
            if constant:
                terms.append((self._one(), constant))
            sides = ((row.lb, row.lower), (row.ub, row.upper))
            lower, upper = (None if rough is None else evaluate(side) for rough, side in sides)
            self.model.add_row(row.name, terms, lower, upper)
        for sos in block.component_data_objects(SOSConstraint, active=True):
            # Outside `pyomo.kernel`, a scalar set's `items` are those of its one index.
            weighted = getattr(sos, "get_items", sos.items)()
            members = [(self._column(one), evaluate(weight)) for one, weight in weighted]
            self.model.sets.append((sos.name, sos.level, members))

    def _one(self) -> int:
        if self.one is None:
            self.one = self.model.add_variable("(constant)", 1, 1, integer=True)
        return self.one

    def _add_objective(self, objective: Any) -> None:
        terms, self.model.offset = self._split(objective.expr, objective.name, None)
        self.model.maximize = objective.sense == maximize
        for column, cost in terms:
            self.model.set_cost(column, cost)

    def _split(
        self, expression: Any, name: str, row: int | None
    ) -> tuple[list[tuple[int, float]], float]:
        """Gives the products to this row or the objective. Returns the terms and the constant."""
        form = quadratic_form(expression)
        if form.nonlinear_expr is None:
            linear = zip(form.linear_vars, map(evaluate, form.linear_coefs), strict=True)
            terms = [(self._column(one), a) for one, a in linear if a]
            pairs = zip(form.quadratic_vars, map(evaluate, form.quadratic_coefs), strict=True)
            products = ((list(map(self._column, pair)), q) for pair, q in pairs if q)
            constant = evaluate(form.constant)
        else:
            try:
                whole = multiply_out(expression, self._column)
            except NotPolynomialError:
                raise UnsupportedModelError(f"`{name}` is not a polynomial") from None
            terms = [(key[0], float(a)) for key, a in whole.items() if len(key) == 1]
            products = ((list(key), float(q)) for key, q in whole.items() if len(key) > 1)
            constant = float(whole.get((), 0))
        for columns, coefficient in products:
            self.model.add_product(row, columns, coefficient)
        return terms, constant

    def _column(self, variable: Any) -> int:
        if variable not in self.columns:
            if not (variable.is_integer() or variable.is_continuous()):
                raise UnsupportedModelError(f"`{variable.name}` has a domain that is not a range")
            # Only a set still holds a fixed variable.
            lower, upper = [variable.value] * 2 if variable.fixed else (variable.lb, variable.ub)
            self.columns[variable] = self.model.add_variable(
                variable.name, lower, upper, integer=variable.is_integer()
            )
        return int(self.columns[variable])

    def start(self) -> dict[str, float]:
        values = {
            self.model.names[column]: start_value(variable.value, integer=variable.is_integer())
            for variable, column in self.columns.items()
        }
        return values if self.one is None else values | {self.model.names[self.one]: 1}
