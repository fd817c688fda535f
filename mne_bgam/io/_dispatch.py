"""Choosing the loader for whatever a user passes."""

from collections.abc import Mapping
from typing import Any

import mne
import numpy as np
import pandas as pd

from ._adapters import Adapter, loader_of
from ._base import Loader
from .formats._formats import is_recording
from .formats._names import is_path
from .loaders._array import ArrayLoader
from .loaders._labelled import is_labelled, labelled_loader
from .loaders._score_files import ScoreFilesLoader
from .loaders._sensors import EpochsLoader, EvokedLoader, TFRLoader
from .loaders._source import SourceLoader
from .loaders._table import TableLoader
from .people._folders import as_study
from .people._gather import gather
from .people._recording_table import first_cell, recordings_column

# The forms of data to which each argument applies.
_FORMS_OF = {
    "times": ("arrays",),
    "totals": ("arrays",),
    "coords": ("arrays",),
    "info": ("arrays",),
    "columns": ("tables", "tables of recordings"),
    "time_unit": ("tables",),
    "encoding": ("tables",),
    "data_unit": ("recordings", "tables of recordings"),
}


def _first_leaf(X: Any) -> Any:
    if not isinstance(X, Mapping | list | tuple):
        return X
    leaves = map(_first_leaf, X.values() if isinstance(X, Mapping) else X)
    return next((leaf for leaf in leaves if leaf is not None), None)


def _form(X: Any) -> str:
    leaf = _first_leaf(X)
    if leaf is None:
        raise ValueError(f"X holds no data: got {X!r}. Pass one entry per participant.")
    if isinstance(leaf, Adapter | Loader):
        return "adapters"
    if isinstance(leaf, pd.DataFrame):
        held = recordings_column(leaf)
        first = None if held is None else first_cell(leaf[held])
        is_table = first is None or (is_path(first) and not is_recording(first))
        return "tables" if is_table else "tables of recordings"
    if is_path(leaf):
        return "recordings" if is_recording(leaf) else "tables"
    is_mne = any(
        c.__module__.partition(".")[0] == mne.__name__ for c in type(leaf).__mro__
    )
    return "recordings" if is_mne else "arrays"


def _of_recordings(X: Any, columns: Any, data_unit: Any) -> Loader:
    if isinstance(_first_leaf(X), mne.io.BaseRaw):
        raise TypeError(
            "A Raw is a continuous recording, and cannot be analysed. Pass Epochs. If "
            "responses overlap, pass a list of what mne.stats.linear_regression_raw "
            "returns for each participant; the tutorial on overlap shows how."
        )
    people = gather(X, columns, data_unit)
    first = next(person[0].data for person in people.recordings if person)
    for loader in (
        EpochsLoader,
        EvokedLoader,
        TFRLoader,
        SourceLoader,
        ScoreFilesLoader,
    ):
        if isinstance(first, loader.kinds):
            return loader(people)
    raise TypeError(
        f"A {type(first).__name__} cannot be analysed. Pass Epochs, Evoked, TFR or "
        "scalar source estimates, an array or a table."
    )


def as_loader(X: Any, *, other_text: bool = False, **given: Any) -> Loader:
    """Wrap the data, refusing the arguments that do not apply to them.

    ``other_text`` says that a file beside the data has a use for ``encoding``.
    """
    study, notes = as_study(X, given.get("encoding"))
    if other_text or study is not X:
        is_text = _form(study) == "tables" and (
            not isinstance(leaf := _first_leaf(study), pd.DataFrame)
            or recordings_column(leaf) is not None
        )
        given["encoding"] = given.get("encoding") if is_text else None
    loader = _loader(study, **given)
    if notes:
        loader.about_source = notes
    return loader


def _loader(
    X: Any, *, picks: Any = None, combine: Any = "auto", **given: Any
) -> Loader:
    if isinstance(X, pd.Series | np.ndarray) and X.dtype.kind in "OU" and X.ndim == 1:
        X = list(X)  # of paths or objects
    given = {name: value for name, value in given.items() if value is not None}
    form = _form(X)
    for name in given:
        if name not in _FORMS_OF:
            raise TypeError(
                f"{name}= is not an argument of fit. If it is an option of the "
                f"estimator, pass estimator=BayesianOnset({name}=...)."
            )
        if form not in _FORMS_OF[name]:
            raise ValueError(
                f"{name}= is only for {_FORMS_OF[name][0]}, and X is a "
                f"{type(X).__name__} of {form}. Leave it out."
                + " Use tmin and tmax to choose a window."
                * (name == "times")
            )
    loader: Loader
    if form == "arrays" and all(
        map(is_labelled, X.values() if isinstance(X, Mapping) else [X])
    ):
        loader = labelled_loader(X, **given)
    elif form == "arrays":
        loader = ArrayLoader(X, **{"times": None} | given)
    elif form == "tables":
        return TableLoader(X, picks=picks, combine=combine, **given)
    elif form == "adapters":
        if not isinstance(X, Adapter | Loader):
            raise TypeError(
                "Several adapters cannot be passed. Give all the data to one."
            )
        loader = loader_of(X) if isinstance(X, Adapter) else X
    else:
        loader = _of_recordings(X, given.get("columns"), given.get("data_unit"))
    if picks is None and isinstance(combine, str) and combine == "auto":
        return loader
    return loader.picked(picks, combine)
