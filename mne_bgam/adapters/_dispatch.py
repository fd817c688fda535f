"""Choosing the adapter for whatever a user passes."""

from collections.abc import Mapping
from typing import Any

import mne
import pandas as pd

from ._array import ArrayAdapter
from ._base import Adapter
from ._mne_objects import is_path
from ._sensors import EpochsAdapter, EvokedAdapter, TFRAdapter
from ._source import SourceAdapter
from ._table import TableAdapter

_EPOCHS_FILES = ("-epo.fif", "_epo.fif", "-epo.fif.gz", "_epo.fif.gz")


def _first_leaf(X: Any) -> Any:
    if not isinstance(X, Mapping | list | tuple):
        return X
    leaves = map(_first_leaf, X.values() if isinstance(X, Mapping) else X)
    return next((leaf for leaf in leaves if leaf is not None), None)


def _adapter_class(X: Any) -> type[Adapter]:
    leaf = _first_leaf(X)
    if leaf is None:
        raise ValueError(f"X holds no data: got {X!r}. Pass one entry per participant.")
    if is_path(leaf) and str(leaf).endswith((".fif", ".fif.gz")):
        return EpochsAdapter if str(leaf).endswith(_EPOCHS_FILES) else EvokedAdapter
    if is_path(leaf) or isinstance(leaf, pd.DataFrame):
        if leaf is not X:
            raise TypeError("Several tables cannot be passed. Join them into one.")
        return TableAdapter
    for adapter in (EpochsAdapter, EvokedAdapter, TFRAdapter, SourceAdapter):
        if isinstance(leaf, adapter._kinds):
            return adapter
    if type(leaf).__module__.partition(".")[0] == mne.__name__:
        raise TypeError(
            f"A {type(leaf).__name__} cannot be analysed. Pass Epochs, Evoked, TFR or "
            "scalar source estimates, an array or a table."
        )
    return ArrayAdapter


def as_adapter(
    X: Any,
    *,
    picks: Any = None,
    combine: Any = "auto",
    times: Any = None,
    columns: Any = None,
    totals: Any = None,
    coords: Any = None,
) -> Adapter:
    """Wrap the data, refusing the arguments that do not apply to them."""
    kind: Any = None if isinstance(X, Adapter) else _adapter_class(X)
    for name, value, owner, data in (
        ("times", times, ArrayAdapter, "arrays"),
        ("totals", totals, ArrayAdapter, "arrays"),
        ("coords", coords, ArrayAdapter, "arrays"),
        ("columns", columns, TableAdapter, "tables"),
    ):
        if value is not None and kind is not owner:
            raise ValueError(
                f"{name}= is only for {data}, and X is a {type(X).__name__}. Leave it "
                "out; use tmin and tmax to choose a window."
            )
    adapter: Adapter
    if kind is ArrayAdapter:
        adapter = ArrayAdapter(X, times, totals, coords)
    elif kind is TableAdapter:
        adapter = TableAdapter(X, columns=columns)
    else:
        adapter = X if kind is None else kind(X)
    if picks is None and isinstance(combine, str) and combine == "auto":
        return adapter
    return adapter._picked(picks, combine)
