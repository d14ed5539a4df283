"""Solving a model file."""

from __future__ import annotations

from typing import TYPE_CHECKING

from . import _native
from ._options import FilePath, Options, native_options
from ._result import Result, from_native

if TYPE_CHECKING:
    from typing_extensions import Unpack


def solve(path: FilePath, **options: Unpack[Options]) -> Result:
    """Proves the optimum of an MPS, LP, OPB or OR-Library file. `Options` lists the options.

    Raises `OSError` or `ValueError` for a file that cannot be read, `UnsupportedModelError` for a
    model that is unbounded or past a limit, and `DeviceError` if a required GPU fails.
    """
    return from_native(_native.solve_file(path, *native_options(options)))
