#!/usr/bin/env python3
"""Race illiac against HiGHS, SCIP and CP-SAT, on generated models or on a folder of your own.

Needs `pip install highspy pyscipopt ortools`. The binary is $ILLIAC, or else
target/release/illiac. Each solver runs alone, with every core and a gap of zero. illiac is timed as
a whole process, and a peer for its solve call alone. A run that proves nothing counts as the limit.
Exits with 1 if two solvers prove different answers.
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

# The proved optimum, infinity for proved infeasibility, or None.
Answer = float | None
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
        answers = {"kOptimal": solver.getObjectiveValue(), "kInfeasible": math.inf}
        return answers.get(solver.getModelStatus().name)

    return search


def scip(path: str, limit: float) -> Search:
    model = import_module("pyscipopt").Model()
    model.hideOutput()
    model.readProblem(path)
    model.setRealParam("limits/time", limit)

    def search() -> Answer:
        model.optimize()
        if model.getStatus() == "optimal":
            return float(model.getObjVal())
        return math.inf if model.getStatus() == "infeasible" else None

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
        if status == "OPTIMAL":
            return float(solver.objective_value)
        return math.inf if status == "INFEASIBLE" else None

    return search


def illiac(path: str, limit: float) -> Search:
    def search() -> Answer:
        command = [ILLIAC, "solve", path, "--json", "--quiet", "--time-limit", str(limit)]
        report = json.loads(subprocess.check_output(command))
        return {"optimal": report["objective"], "infeasible": math.inf}.get(report["status"])

    return search


SOLVERS = {solver.__name__: solver for solver in (illiac, highs, scip, cpsat)}


def timed(solver: str, path: str, limit: float) -> tuple[Answer, float]:
    search = SOLVERS[solver](path, limit)
    start = time.perf_counter()
    answer = search()
    return answer, limit if answer is None else time.perf_counter() - start


def isolated(solver: str, path: Path, limit: float) -> tuple[Answer, float]:
    """The peers' libraries clash, so each run has a process of its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(timed, solver, str(path), limit).result()


def prepare(folder: Path | None, seed: int, scratch: Path) -> list[Path]:
    """Every model as plain MPS, which all four solvers read."""
    jobs: dict[str, list[str]] = {}
    if folder is None:
        for family, rows, columns in GENERATED:
            sizes = ["-m", str(rows), "-n", str(columns), "--seed", str(seed)]
            jobs[f"{family}-{rows}x{columns}"] = ["generate", family, *sizes, "--output"]
    else:
        for path in sorted(folder.resolve().iterdir()):
            if {".mps", ".lp", ".opb"} & set(path.suffixes):
                jobs[path.name] = ["convert", str(path)]
    for name, arguments in jobs.items():
        subprocess.run([ILLIAC, *arguments, scratch / f"{name}.mps"], check=True)
    return [scratch / f"{name}.mps" for name in jobs]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", help="MPS, LP and OPB files")
    parser.add_argument("--peers", nargs="+", choices=list(SOLVERS)[1:], default=list(SOLVERS)[1:])
    parser.add_argument("--limit", type=float, default=60.0, help="seconds for each run")
    parser.add_argument("--seed", type=int, default=1, help="of the generated models")
    arguments = parser.parse_args()
    solvers, ratios, agreed = ["illiac", *arguments.peers], [], True
    print("model", *solvers, "best peer / illiac", sep="\t")
    with tempfile.TemporaryDirectory() as scratch:
        for path in prepare(arguments.folder, arguments.seed, Path(scratch)):
            runs = [isolated(solver, path, arguments.limit) for solver in solvers]
            proved = [answer for answer, _ in runs if answer is not None]
            same = all(math.isclose(one, proved[0], rel_tol=1e-6, abs_tol=1e-6) for one in proved)
            agreed &= same
            ratios.append(min(seconds for _, seconds in runs[1:]) / runs[0][1])
            cells = [f">{took:g}" if answer is None else f"{took:.3f}" for answer, took in runs]
            verdict = f"{ratios[-1]:.1f}" if same else f"DISAGREE {proved}"
            print(path.stem, *cells, verdict, sep="\t", flush=True)
    if not ratios:
        parser.error("the folder holds no model")
    print(f"geometric mean {statistics.geometric_mean(ratios):.1f}, worst {min(ratios):.2f}")
    return 0 if agreed else 1


if __name__ == "__main__":
    sys.exit(main())
