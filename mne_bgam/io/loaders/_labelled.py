"""xarray's arrays, which name their own axes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._utils._checks import listing
from .._identity import is_id_column
from .._spelling import checked_labels
from .._times import common_times
from ._array import ArrayLoader


def _axis(array: Any, *names: str) -> Any:
    return next((dim for dim in array.dims if str(dim).casefold() in names), None)


def is_labelled(value: Any) -> bool:
    """Tell whether it is a DataArray with an axis of time, without importing xarray."""
    is_xarray = type(value).__module__.partition(".")[0] == "xarray"
    return is_xarray and hasattr(value, "dtype") and bool(_axis(value, "time", "times"))


def _times(array: Any, time: Any, given: Any) -> Any:
    if time not in array.coords:
        return given
    own = array[time].to_numpy()
    own = own / np.timedelta64(1, "s") if own.dtype.kind == "m" else own
    if given is None:
        return own
    # The user may be giving the same axis in seconds, or times for sample numbers.
    if np.shape(given) == own.shape and own.dtype.kind == "f":
        if not any(np.allclose(given, own / unit, atol=1e-6) for unit in (1, 1e3)):
            raise ValueError(
                f"times= starts at {given[0]:g}, and the array's own {time!r} runs "
                f"from {own[0]:g} to {own[-1]:g}. Leave times out, or correct either."
            )
    return given


def labelled_loader(
    X: Any, times: Any = None, coords: Any = None, **others: Any
) -> ArrayLoader:
    """Find the participants, conditions, times and places by the names of the axes."""
    import xarray

    if isinstance(X, Mapping):
        axis = _axis(next(iter(X.values())), "time", "times")
        own = [one[axis].to_numpy() for one in X.values()]
        if own[0].dtype.kind == "f":  # rounding must not make two samples of one
            shared = {axis: common_times(own, list(map(str, X)))}
            X = {key: one.assign_coords(shared) for key, one in X.items()}
        keys = pd.Index(list(map(str, X)), name="condition")
        X = xarray.concat(
            list(X.values()), keys, join="outer", coords="minimal", compat="override"
        )
    time, condition = _axis(X, "time", "times"), _axis(X, "condition")
    rest = [dim for dim in X.dims if dim not in (time, condition)]
    person = next(
        (dim for dim in rest if is_id_column(dim, True)), rest[0] if rest else None
    )
    if person is None or _axis(X, "trial", "epoch", "fold") not in (None, person):
        raise ValueError(
            "An xarray needs one axis of observations beside time, conditions and "
            f"places, and has {listing(X.dims)}. Pass trials as a table, with "
            "X.to_dataframe('value').reset_index()."
        )
    places = [dim for dim in rest if dim != person]
    if coords is None and others.get("info") is None:
        # Frequencies come before channels.
        places.sort(key=lambda dim: not str(dim).casefold().startswith("freq"))
        coords = {dim: X[dim].to_numpy() for dim in places} or None
    if (info := others.get("info")) is not None and places and places[-1] in X.coords:
        if set(X[places[-1]].to_numpy().tolist()) == set(info["ch_names"]):
            X = X.sel({places[-1]: info["ch_names"]})
    X = X.transpose(*[condition] * (condition is not None), person, time, *places)
    data: Any = X.to_numpy()
    if condition is not None:
        data = dict(zip(checked_labels(X[condition].to_series(), condition), data))
    loader = ArrayLoader(data, _times(X, time, times), coords=coords, **others)
    if person in X.coords and is_id_column(person, True):
        ids = checked_labels(X[person].to_series(), person, are_ids=True)
        if not ids.is_unique:
            raise ValueError(
                f"The axis {person!r} has {listing(ids[ids.duplicated()], 4)} more "
                "than once. Average each person's rows, or give them different IDs."
            )
        loader.names, loader.named = ids.tolist(), True
    return loader
