"""Evaluates Pyomo's constant expressions in fractions, with each float as its shortest decimal."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from pyomo.common.numeric_types import native_numeric_types, value
from pyomo.core import expr


def evaluate(constant: Any) -> float:
    """The value of an expression of numbers, parameters and fixed variables, rounded once."""
    if type(constant) in native_numeric_types or not constant.is_expression_type():
        return float(value(constant))
    walker = expr.StreamBasedExpressionVisitor(beforeChild=_leaf, exitNode=_combine)
    return float(walker.walk_expression(constant))


def _exact(number: Any) -> Fraction | float:
    return Fraction(str(number)) if math.isfinite(number) else float(number)


def _leaf(_parent: Any, child: Any, _place: int) -> tuple[bool, Any]:
    is_node = type(child) not in native_numeric_types and hasattr(child, "is_expression_type")
    if is_node and child.is_expression_type():
        return True, None
    found = value(child)
    return False, _exact(found) if isinstance(found, float) else found


def _combine(node: Any, operands: Sequence[Any]) -> Any:
    if isinstance(node, expr.DivisionExpression) and all(isinstance(one, int) for one in operands):
        return Fraction(*operands)
    found = node._apply_operation(operands)
    return _exact(found) if isinstance(found, float) else found
