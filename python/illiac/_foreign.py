"""Options under the names that other solvers give them, so that illiac can take their place."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

from ._options import Options

_SPELLINGS = {
    "gap": "gaprel miprelgap relgap mipgap ratiogap ratio epgap limits/gap miptolerancesmipgap",
    "absolute_gap": "gapabs mipabsgap absgap mipgapabs allowablegap limits/absgap",
    "time_limit": "timelimit seconds sec tmlim limits/time",
    "node_limit": "maxnodes mipmaxnodes nodelimit limits/nodes",
    "threads": "threads",
    "log_file": "logfile logpath",
}
_MEANINGS = {word: own for own, words in _SPELLINGS.items() for word in words.split()}


def _meaning(name: str) -> str | None:
    return _MEANINGS.get(name.lower().replace("_", "").replace(" ", ""))


def translate(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options under illiac's names. Those that it has no use for draw a warning."""
    own, unused = {}, {}
    for name, value in options.items():
        if name in Options.__annotations__:
            own[name] = value
        elif (meaning := _meaning(name)) is None:
            unused[name] = value
        elif meaning == "log_file":
            own[meaning] = value or None
        elif value is not None:
            own[meaning] = float(value)
    # To other solvers, no threads means all of them.
    if own.get("threads") == 0:
        del own["threads"]
    ignore(unused)
    return own


def has_standard_gap(options: Mapping[str, Any]) -> bool:
    """Whether a gap goes by another solver's name, and so is a success as it is there."""
    return any(
        name not in Options.__annotations__
        and _meaning(name) in ("gap", "absolute_gap")
        and value is not None
        for name, value in options.items()
    )


def ignore(options: Mapping[str, Any]) -> None:
    if names := sorted(name for name, value in options.items() if value is not None):
        warnings.warn(f"illiac ignores these options: {', '.join(names)}", stacklevel=4)
