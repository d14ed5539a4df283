#!/usr/bin/env python3
"""Compare `illiac solve` with brute force on random models that other tools wrote.

Needs pulp, pyomo, highspy, pyscipopt and ortools. The binary is $ILLIAC, or else
target/release/illiac. Exits with 1 if any answer differs, and then keeps the files.
"""

from __future__ import annotations

import argparse
import itertools
import json
import math
import os
import random
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from importlib import import_module
from pathlib import Path
from typing import Any

NAMES = ["x{}", "pick_{}", "y({},a)", "e{}", "a_rather_long_name_{}", "Bin{}"]


@dataclass(frozen=True)
class Column:
    name: str
    lower: int
    upper: int
    cost: Fraction

    @property
    def is_binary(self) -> bool:
        return (self.lower, self.upper) == (0, 1)


@dataclass(frozen=True)
class Row:
    name: str
    weights: Sequence[Fraction]
    lower: Fraction | None
    upper: Fraction | None

    def holds(self, point: Sequence[int]) -> bool:
        total = dot(self.weights, point)
        above = self.lower is None or total >= self.lower
        return above and (self.upper is None or total <= self.upper)

    def sides(self) -> tuple[float, float]:
        return (
            -math.inf if self.lower is None else float(self.lower),
            math.inf if self.upper is None else float(self.upper),
        )


@dataclass(frozen=True)
class Model:
    maximize: bool
    offset: Fraction
    columns: Sequence[Column]
    rows: Sequence[Row]

    @property
    def costs(self) -> list[Fraction]:
        return [column.cost for column in self.columns]


@dataclass(frozen=True)
class Style:
    """One way in which one tool writes a file."""

    tool: str
    extension: str
    option: bool = False
    has_offset: bool = True


STYLES = [
    # PuLP leaves the objective's constant out of its files.
    Style("pulp", "lp", has_offset=False),
    Style("pulp", "mps", has_offset=False),
    Style("pulp", "mps", option=True, has_offset=False),
    Style("pyomo", "lp"),
    Style("pyomo", "lp", option=True),
    Style("pyomo", "mps"),
    Style("pyomo", "mps", option=True),
    Style("highspy", "lp"),
    Style("highspy", "mps"),
    Style("pyscipopt", "lp"),
    Style("pyscipopt", "mps"),
    Style("pyscipopt", "opb"),
    Style("ortools", "lp"),
    Style("ortools", "mps"),
    Style("ortools", "mps", option=True),
]


def dot(weights: Iterable[Fraction], point: Iterable[int]) -> Fraction:
    return sum((w * x for w, x in zip(weights, point, strict=True)), Fraction())


def random_row(rng: random.Random, name: str, point: list[int], unit: int) -> Row:
    """A row that is tight or nearly so at `point`, and now and then excludes it."""
    weights = [Fraction(rng.randint(-20, 20), unit) for _ in point]
    weights = [weight if rng.random() < 0.8 else Fraction() for weight in weights]
    weights[rng.randrange(len(point))] = Fraction(rng.randint(1, 20), unit)
    total = dot(weights, point)
    lower = total - Fraction(rng.randint(-1, 8), unit)
    upper = max(lower, total + Fraction(rng.randint(-1, 8), unit))
    sides = [(lower, None), (None, upper), (lower, upper), (total, total)]
    return Row(name, weights, *rng.choice(sides))


def random_model(seed: int, style: Style) -> Model:
    rng = random.Random(seed)
    is_opb = style.extension == "opb"
    # OR-Tools prints six digits, too few to tell a third from a decimal.
    has_thirds = style.tool != "ortools" and not is_opb
    units = [1, 1, 4, 10] + ([3, 7] if has_thirds else [])
    pattern, unit = rng.choice(NAMES), rng.choice(units)
    columns = []
    for index in range(rng.randint(1, 6)):
        lower = rng.randint(-4, 2)
        bounds = (lower, lower + rng.randint(0, 3))
        lower, upper = (0, 1) if is_opb or rng.random() < 0.5 else bounds
        cost = Fraction(rng.randint(-30, 30), unit)
        columns.append(Column(pattern.format(index), lower, upper, cost))
    point = [rng.randint(column.lower, column.upper) for column in columns]
    rows = [
        random_row(rng, f"row{index}", point, rng.choice(units))
        for index in range(rng.randint(1, 4))
    ]
    offset = rng.choice([0, rng.randint(-9, 9)]) if style.has_offset else 0
    return Model(rng.random() < 0.5, Fraction(offset), columns, rows)


def brute_force(model: Model) -> Fraction | None:
    ranges = [range(column.lower, column.upper + 1) for column in model.columns]
    objectives = [
        dot(model.costs, point) + model.offset
        for point in itertools.product(*ranges)
        if all(row.holds(point) for row in model.rows)
    ]
    return (max if model.maximize else min)(objectives, default=None)


def linear(weights: Iterable[Fraction], variables: Iterable[Any]) -> Any:
    return sum(float(w) * x for w, x in zip(weights, variables, strict=True))


def write_pulp(model: Model, path: Path, with_objsense: bool) -> None:
    pulp = import_module("pulp")
    sense = pulp.LpMaximize if model.maximize else pulp.LpMinimize
    problem = pulp.LpProblem("random", sense)
    add = getattr(problem, "add_variable", pulp.LpVariable)
    variables = [add(c.name, c.lower, c.upper, "Integer") for c in model.columns]
    problem += linear(model.costs, variables)
    for row in model.rows:
        total, (lower, upper) = linear(row.weights, variables), row.sides()
        if lower == upper:
            problem += total == lower, row.name
        if -math.inf < lower < upper:
            problem += total >= lower, f"{row.name}_lower"
        if lower < upper < math.inf:
            problem += total <= upper, f"{row.name}_upper"
    if path.suffix == ".lp":
        problem.writeLP(str(path))
    else:
        problem.writeMPS(str(path), with_objsense=with_objsense)


def write_pyomo(model: Model, path: Path, with_names: bool) -> None:
    pyomo = import_module("pyomo.environ")
    problem = pyomo.ConcreteModel()
    variables = []
    for column in model.columns:
        domain = pyomo.Binary if column.is_binary else pyomo.Integers
        variables.append(pyomo.Var(domain=domain, bounds=(column.lower, column.upper)))
        problem.add_component(column.name, variables[-1])
    problem.goal = pyomo.Objective(
        expr=linear(model.costs, variables) + float(model.offset),
        sense=pyomo.maximize if model.maximize else pyomo.minimize,
    )
    for row in model.rows:
        total, (lower, upper) = linear(row.weights, variables), row.sides()
        relation = total == lower if lower == upper else (lower, total, upper)
        problem.add_component(row.name, pyomo.Constraint(expr=relation))
    problem.write(str(path), io_options={"symbolic_solver_labels": with_names})


def write_highspy(model: Model, path: Path, _: bool) -> None:
    highspy = import_module("highspy")
    problem = highspy.Highs()
    problem.silent()
    for column in model.columns:
        problem.addIntegral(
            lb=column.lower, ub=column.upper, obj=float(column.cost), name=column.name
        )
    for index, row in enumerate(model.rows):
        used = [position for position, weight in enumerate(row.weights) if weight]
        weights = [float(row.weights[position]) for position in used]
        problem.addRow(*row.sides(), len(used), used, weights)
        problem.passRowName(index, row.name)
    problem.changeObjectiveOffset(float(model.offset))
    if model.maximize:
        problem.changeObjectiveSense(highspy.ObjSense.kMaximize)
    problem.writeModel(str(path))


def write_pyscipopt(model: Model, path: Path, _: bool) -> None:
    scip = import_module("pyscipopt")
    problem = scip.Model("random")
    problem.hideOutput()
    variables = [
        problem.addVar(c.name, "B" if c.is_binary else "I", c.lower, c.upper) for c in model.columns
    ]
    objective = linear(model.costs, variables) + float(model.offset)
    problem.setObjective(objective, "maximize" if model.maximize else "minimize")
    for row in model.rows:
        relation = scip.ExprCons(linear(row.weights, variables), *row.sides())
        problem.addCons(relation, name=row.name)
    is_opb = path.suffix == ".opb"
    problem.writeProblem(str(path), genericnames=is_opb, verbose=False)


def write_ortools(model: Model, path: Path, fixed_format: bool) -> None:
    problem = import_module("ortools.linear_solver.pywraplp").Solver.CreateSolver("SAT")
    variables = [problem.IntVar(c.lower, c.upper, c.name) for c in model.columns]
    objective = linear(model.costs, variables) + float(model.offset)
    (problem.Maximize if model.maximize else problem.Minimize)(objective)
    for row in model.rows:
        constraint = problem.RowConstraint(*row.sides(), row.name)
        for weight, variable in zip(row.weights, variables, strict=True):
            constraint.SetCoefficient(variable, float(weight))
    if path.suffix == ".lp":
        path.write_text(problem.ExportModelAsLpFormat(False))
    else:
        path.write_text(problem.ExportModelAsMpsFormat(fixed_format, fixed_format))


WRITERS: dict[str, Callable[[Model, Path, bool], None]] = {
    "pulp": write_pulp,
    "pyomo": write_pyomo,
    "highspy": write_highspy,
    "pyscipopt": write_pyscipopt,
    "ortools": write_ortools,
}


def disagreement(binary: str, model: Model, path: Path) -> str | None:
    command = [binary, "solve", str(path), "--json"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    if done.returncode != 0:
        return f"exit {done.returncode}: {done.stderr.strip()}"
    report, optimum = json.loads(done.stdout), brute_force(model)
    if optimum is None:
        agrees = report["status"] == "infeasible"
    else:
        agrees = report["status"] == "optimal" and math.isclose(
            report["objective"], optimum, abs_tol=1e-9
        )
    wanted = "infeasible" if optimum is None else optimum
    found = f"{report['status']} {report['objective']}"
    return None if agrees else f"wanted {wanted}, got {found}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=1000, help="default: 1000")
    parser.add_argument("--seed", type=int, default=0, help="of the first file")
    parser.add_argument("--write", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    binary = os.environ.get("ILLIAC", "target/release/illiac")
    if not options.write and not shutil.which(binary):
        parser.error(f"{binary} is not a program; build it, or set ILLIAC")

    folder = Path(options.write[1] if options.write else tempfile.mkdtemp())
    cases = []
    for seed in range(options.seed, options.seed + options.files):
        style = STYLES[seed % len(STYLES)]
        path = folder / f"{seed}-{style.tool}.{style.extension}"
        cases.append((style, random_model(seed, style), path))
    if options.write:
        for style, model, path in cases:
            if style.tool == options.write[0]:
                WRITERS[style.tool](model, path, style.option)
        return 0

    # A process for each tool, as highspy and OR-Tools bundle clashing copies of HiGHS.
    for tool in WRITERS:
        command = [sys.executable, *sys.argv, "--write", tool, str(folder)]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    wrong = 0
    for _, model, path in cases:
        if message := disagreement(binary, model, path):
            print(f"{path}: {message}")
            wrong += 1
    print(f"{len(cases) - wrong} of {len(cases)} files agree with brute force")
    if not wrong:
        shutil.rmtree(folder)
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main())
