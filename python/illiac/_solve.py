"""Solving and explaining a model, from a file or from flat arrays."""

from __future__ import annotations

import os
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from . import _native
from ._options import FilePath, Options, native_options
from ._result import Explanation, Result, explanation_from_native, from_native

if TYPE_CHECKING:
    from typing_extensions import Unpack

Source = FilePath | dict[str, object]
_HEEDED_BY_EXPLAIN = ("threads", "memory_limit", "format", "index", "exact", "tolerance")


def solve(path: FilePath, **options: Unpack[Options]) -> Result:
    """Proves the optimum of an MPS, LP, OPB or OR-Library file. `Options` lists the options.

    Raises `OSError` or `ValueError` for a file that cannot be read, `UnsupportedModelError` for a
    model that is unbounded or past a limit, and `DeviceError` if a required GPU fails.
    """
    return solve_source(os.fspath(path), options)


def explain(path: FilePath, **options: Unpack[Options]) -> Explanation:
    """Names rows and bounds that make a model file infeasible, within 60 s by default."""
    return _explain(os.fspath(path), options, options.get("time_limit", 60))


def _is_same_file(left: FilePath, right: FilePath) -> bool:
    try:
        return os.path.samefile(left, right)
    except OSError:
        return os.path.realpath(left) == os.path.realpath(right)


def solve_source(source: Source, options: Mapping[str, Any]) -> Result:
    if (log := options.get("log_file")) is not None:
        files = {name: options.get(name) for name in ("checkpoint", "resume", "start")}
        for name, path in {"model": source, **files}.items():
            if isinstance(path, str | os.PathLike) and _is_same_file(log, path):
                raise ValueError(f"{log}: the log would be added to the {name} file")
    heeded = {name: options.get(name) for name in _HEEDED_BY_EXPLAIN}
    fields = _native.solve(source, *native_options(options))
    return from_native(fields, partial(_explain, source, heeded))


def _explain(source: Source, options: Mapping[str, Any], time_limit: float | None) -> Explanation:
    settings, _ = native_options({**options, "time_limit": time_limit})
    return explanation_from_native(_native.explain(source, settings))
