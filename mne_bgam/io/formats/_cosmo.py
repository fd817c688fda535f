"""CoSMoMVPA's time-resolved results."""

from typing import Any

import numpy as np

from ..._notes import on_files
from .._times import looks_like_milliseconds
from ._decoding import Scores
from ._matlab import Member, Reading, UnsupportedError, cells, has_fields


def is_cosmo(value: Any) -> bool:
    """Tell whether a variable is a data set of CoSMoMVPA, or a cell array of them."""
    return has_fields(value, {"samples", "fa"})


def _scores(dataset: dict[str, Any], name: str, reading: Reading) -> list[Scores]:
    """Give a time course for each row, or one for all if the rows are folds."""
    fdim = dataset.get("a", {}).get("fdim", {})
    axes = [str(label).strip() for label in cells(fdim.get("labels", []))]
    of_rows = dataset["sa"] if isinstance(dataset.get("sa"), dict) else {}
    kinds = [np.unique(of_rows.get(key, 0)).size for key in ("targets", "labels")]
    if axes != ["time"] or max(kinds) > 1:
        raise UnsupportedError(
            f"{name} is a CoSMoMVPA data set with the axes {axes} and {max(kinds)} "
            "kinds "
            "of rows, and only one score over time is read. Pass other results as an "
            "array, with times="
        )
    index = np.ravel(dataset["fa"]["time"]).astype(int) - 1
    times = np.ravel(np.asarray(fdim["values"], dtype=float))[np.sort(index)]
    if looks_like_milliseconds(times):
        times = times / 1e3
        reading.notes.append(on_files.assumed_milliseconds())
    rows = np.reshape(dataset["samples"], (-1, len(index)))[:, np.argsort(index)]
    rows = rows.mean(axis=0, keepdims=True) if "folds" in of_rows else rows
    return [Scores(row.astype(float), times, name, "") for row in rows]


def read_cosmo(stored: dict[str, Any], reading: Reading) -> list[Any]:
    """Read each result under its variable's name. Several rows or cells are people."""
    found: list[Any] = []
    for name, value in stored.items():
        if is_cosmo(value):
            each = [s for one in cells(value) for s in _scores(one, name, reading)]
            members = [Member(one, i, len(each)) for i, one in enumerate(each)]
            found += members if each[1:] else each
    return found
