"""Choosing the loader for whatever a user passes."""

from collections.abc import Mapping
from typing import Any

import mne
import pandas as pd

from ..readers._fif import is_epochs_file, is_fif, is_path
from ._array import ArrayLoader
from ._base import Loader
from ._public import Adapter, loader_of
from ._sensors import EpochsLoader, EvokedLoader, TFRLoader
from ._source import SourceLoader
from ._table import TableLoader


def _first_leaf(X: Any) -> Any:
    if not isinstance(X, Mapping | list | tuple):
        return X
    leaves = map(_first_leaf, X.values() if isinstance(X, Mapping) else X)
    return next((leaf for leaf in leaves if leaf is not None), None)


def _loader_class(X: Any) -> type[Loader]:
    leaf = _first_leaf(X)
    if leaf is None:
        raise ValueError(f"X holds no data: got {X!r}. Pass one entry per participant.")
    if is_path(leaf) and is_fif(leaf):
        return EpochsLoader if is_epochs_file(leaf) else EvokedLoader
    if is_path(leaf) or isinstance(leaf, pd.DataFrame):
        if leaf is not X:
            raise TypeError("Several tables cannot be passed. Join them into one.")
        return TableLoader
    for loader in (EpochsLoader, EvokedLoader, TFRLoader, SourceLoader):
        if isinstance(leaf, loader.kinds):
            return loader
    if type(leaf).__module__.partition(".")[0] == mne.__name__:
        raise TypeError(
            f"A {type(leaf).__name__} cannot be analysed. Pass Epochs, Evoked, TFR or "
            "scalar source estimates, an array or a table."
        )
    return ArrayLoader


def as_loader(
    X: Any,
    *,
    picks: Any = None,
    combine: Any = "auto",
    times: Any = None,
    columns: Any = None,
    totals: Any = None,
    coords: Any = None,
) -> Loader:
    """Wrap the data, refusing the arguments that do not apply to them."""
    kind: Any = None if isinstance(X, Adapter | Loader) else _loader_class(X)
    for name, value, owner, data in (
        ("times", times, ArrayLoader, "arrays"),
        ("totals", totals, ArrayLoader, "arrays"),
        ("coords", coords, ArrayLoader, "arrays"),
        ("columns", columns, TableLoader, "tables"),
    ):
        if value is not None and kind is not owner:
            raise ValueError(
                f"{name}= is only for {data}, and X is a {type(X).__name__}. Leave it "
                "out; use tmin and tmax to choose a window."
            )
    loader: Loader
    if kind is ArrayLoader:
        loader = ArrayLoader(X, times, totals, coords)
    elif kind is TableLoader:
        loader = TableLoader(X, columns=columns)
    elif kind is not None:
        loader = kind(X)
    else:
        loader = loader_of(X) if isinstance(X, Adapter) else X
    if picks is None and isinstance(combine, str) and combine == "auto":
        return loader
    return loader.picked(picks, combine)
