#!/usr/bin/env python3
"""Race illiac against HiGHS, SCIP and CP-SAT, on generated models or on a folder of your own.

Needs `pip install highspy pyscipopt ortools`. The binary is $ILLIAC, or else
target/release/illiac. Each solver runs alone, with every core and a gap of zero. illiac is timed as
a whole process, and a peer for its solve call alone. A run that proves nothing counts as the limit.
With --quality the table has each solver's best objective at the limit, and the generated models are
the applied families. Exits with 1 if a proved answer is contradicted by another proof.
"""

from __future__ import annotations

import argparse
import json
import math
import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

ILLIAC = os.environ.get("ILLIAC", "target/release/illiac")
CORES = os.cpu_count() or 1
# With fewer workers CP-SAT leaves out its LP-based searches, however many cores there are.
CPSAT_WORKERS = 8
GENERATED = [
    ("knapsack", 5, 100),
    ("knapsack", 5, 250),
    ("knapsack", 10, 100),
    ("packing", 256, 1000),
    ("covering", 50, 500),
    ("market-split", 4, 30),
]
APPLIED = [
    ("matching", 20, 3000),
    ("matching", 40, 20000),
    ("teams", 6, 60),
    ("teams", 10, 400),
    ("menu", 15, 200),
    ("menu", 40, 1000),
]


class Answer(NamedTuple):
    """The best objective, if any. With a proof and no objective, the model is infeasible."""

    objective: float | None
    is_proved: bool


Search = Callable[[], Answer]


def highs(path: str, limit: float) -> Search:
    solver = import_module("highspy").Highs()
    solver.silent()
    solver.setOptionValue("time_limit", limit)
    solver.setOptionValue("mip_rel_gap", 0.0)
    solver.setOptionValue("threads", CORES)
    solver.readModel(path)

    def search() -> Answer:
        solver.run()
        has_solution = solver.getSolution().value_valid
        objective = solver.getObjectiveValue() if has_solution else math.inf
        is_proved = solver.getModelStatus().name in ("kOptimal", "kInfeasible")
        return Answer(objective if math.isfinite(objective) else None, is_proved)

    return search


def scip(path: str, limit: float) -> Search:
    model = import_module("pyscipopt").Model()
    model.hideOutput()
    model.readProblem(path)
    model.setRealParam("limits/time", limit)

    def search() -> Answer:
        model.optimize()
        objective = model.getObjVal() if model.getNSols() else None
        return Answer(objective, model.getStatus() in ("optimal", "infeasible"))

    return search


def cpsat(path: str, limit: float) -> Search:
    builder = import_module("ortools.linear_solver.python.model_builder")
    model, solver = builder.Model(), builder.Solver("sat")
    if not model.import_from_mps_file(path):
        raise ValueError(f"CP-SAT could not read {path}")
    solver.set_time_limit_in_seconds(limit)
    solver.set_solver_specific_parameters(f"num_workers:{max(CORES, CPSAT_WORKERS)}")

    def search() -> Answer:
        status = solver.solve(model).name
        objective = solver.objective_value if status in ("OPTIMAL", "FEASIBLE") else None
        return Answer(objective, status in ("OPTIMAL", "INFEASIBLE"))

    return search


def illiac(path: str, limit: float) -> Search:
    def search() -> Answer:
        command = [ILLIAC, "solve", path, "--json", "--quiet", "--time-limit", str(limit)]
        report = json.loads(subprocess.check_output(command))
        return Answer(report["objective"], report["status"] in ("optimal", "infeasible"))

    return search


SOLVERS = {solver.__name__: solver for solver in (illiac, highs, scip, cpsat)}


def timed(solver: str, path: str, limit: float) -> tuple[Answer, float]:
    search = SOLVERS[solver](path, limit)
    start = time.perf_counter()
    answer = search()
    return answer, time.perf_counter() - start if answer.is_proved else limit


def isolated(solver: str, path: Path, limit: float) -> tuple[Answer, float]:
    """The peers' libraries clash, so each run has a process of its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(timed, solver, str(path), limit).result()


def prepare(
    folder: Path | None, families: list[tuple[str, int, int]], seed: int, scratch: Path
) -> list[Path]:
    """Every model as plain MPS, which all four solvers read."""
    jobs: dict[str, list[str]] = {}
    if folder is None:
        for family, rows, columns in families:
            sizes = ["-m", str(rows), "-n", str(columns), "--seed", str(seed)]
            jobs[f"{family}-{rows}x{columns}"] = ["generate", family, *sizes, "--output"]
    else:
        for path in sorted(folder.resolve().iterdir()):
            if {".mps", ".lp", ".opb"} & set(path.suffixes):
                jobs[path.name] = ["convert", str(path)]
    for name, arguments in jobs.items():
        subprocess.run([ILLIAC, *arguments, scratch / f"{name}.mps"], check=True)
    return [scratch / f"{name}.mps" for name in jobs]


def cell(answer: Answer, seconds: float, quality: bool) -> str:
    if not quality:
        return f"{seconds:.3f}" if answer.is_proved else f">{seconds:g}"
    objective = "none" if answer.objective is None else f"{answer.objective:.6g}"
    return f"{objective} in {seconds:.2f} s" if answer.is_proved else objective


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", help="MPS, LP and OPB files")
    parser.add_argument("--peers", nargs="+", choices=list(SOLVERS)[1:], default=list(SOLVERS)[1:])
    parser.add_argument("--limit", type=float, default=60.0, help="seconds for each run")
    parser.add_argument("--seed", type=int, default=1, help="of the generated models")
    parser.add_argument("--quality", action="store_true", help="compare solutions, not proofs")
    arguments = parser.parse_args()
    families = APPLIED if arguments.quality else GENERATED
    solvers, ratios, agreed = ["illiac", *arguments.peers], [], True
    print("model", *solvers, "best peer / illiac", sep="\t")
    with tempfile.TemporaryDirectory() as scratch:
        for path in prepare(arguments.folder, families, arguments.seed, Path(scratch)):
            runs = [isolated(solver, path, arguments.limit) for solver in solvers]
            objectives = (answer.objective for answer, _ in runs if answer.is_proved)
            proved = [math.inf if objective is None else objective for objective in objectives]
            same = all(math.isclose(one, proved[0], rel_tol=1e-6, abs_tol=1e-6) for one in proved)
            agreed &= same
            ratios.append(min(seconds for _, seconds in runs[1:]) / runs[0][1])
            cells = [cell(answer, took, arguments.quality) for answer, took in runs]
            verdict = f"{ratios[-1]:.1f}" if same else f"DISAGREE {proved}"
            print(path.stem, *cells, verdict, sep="\t", flush=True)
    if not ratios:
        parser.error("the folder holds no model")
    print(f"geometric mean {statistics.geometric_mean(ratios):.1f}, worst {min(ratios):.2f}")
    return 0 if agreed else 1


if __name__ == "__main__":
    sys.exit(main())
