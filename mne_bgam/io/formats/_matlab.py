"""What the readers of MATLAB files share."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..._notes import Note
from ..._utils._types import Array

MICROVOLT = 1e-6
CONTINUOUS = (
    "it is a continuous recording, which must be epoched first, or regressed with "
    "mne.stats.linear_regression_raw"
)
_HEAD_RADIUS = 0.095  # metres; MNE's default, for positions that have no unit


class UnsupportedError(ValueError):
    """A file is whole, and holds what cannot be analysed. The text has the remedy."""


@dataclass
class Reading:
    """What a reader is told, and what it has to say."""

    preload: bool = False  # a FIF file's trials stay on disk unless asked for
    unit: Any = None  # the user's, for a format that stores none
    used_unit: bool = False
    notes: list[Note] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Member:
    """One participant's data, in a file that holds several participants."""

    data: Any
    number: int
    total: int  # places in its variable, with any that are empty


def variables(path: Path, names: list[str] | None = None) -> dict[str, Any]:
    """Read some or all variables, with structs as dicts."""
    from scipy.io import loadmat

    try:
        return loadmat(path, simplify_cells=True, variable_names=names)
    except NotImplementedError:  # MATLAB 7.3
        from pymatreader import read_mat

        return read_mat(path, variable_names=names)


def _holds_objects(value: Any) -> bool:
    return hasattr(value, "dtype") and value.dtype.kind == "O"


def grids(path: Path) -> dict[str, tuple[int, ...]]:
    """Give the shapes of the arrays of cells or structures that have several axes.

    The readers flatten these, or nest them in ways that look like one structure.
    """
    from scipy.io import whosmat

    try:
        shapes = {n: s for n, s, kind in whosmat(path) if kind in ("cell", "struct")}
    except NotImplementedError:  # MATLAB 7.3
        import h5py

        shapes = {}
        with h5py.File(path) as file:
            for name, node in file.items():
                if is_struct := isinstance(node, h5py.Group):
                    node = next(iter(node.values()), None)
                # The fields of an array of structures are references without a class.
                if _holds_objects(node) and name[0] != "#":
                    if not (is_struct and "MATLAB_class" in node.attrs):
                        shapes[name] = node.shape[::-1]
    return {n: s for n, s in shapes.items() if np.sum(np.greater(s, 1)) > 1}


def cells(value: Any) -> list[Any]:
    """List the cells of a cell array. The readers unwrap one that has a single cell."""
    if isinstance(value, np.ndarray):
        return list(value.ravel())
    return value if isinstance(value, list) else [value]


def has_fields(value: Any, fields: set[str]) -> bool:
    """Tell whether a variable, or any cell of it, is a structure with some fields."""
    if isinstance(value, dict):
        return fields <= value.keys()
    holds = isinstance(value, list) or _holds_objects(value)
    return holds and any(has_fields(cell, fields) for cell in cells(value))


def column(structs: Any, name: str) -> list[Any]:
    """Give one field of a struct array, which the two readers lay out apart."""
    if isinstance(structs, dict):
        values = structs.get(name, [])
        return values if isinstance(values, list) else [values]
    return [struct.get(name, []) for struct in structs]


def type_in_name(name: str) -> str | None:
    """Give the type of a channel whose name says that it is no brain signal."""
    if found := re.search("(?i)eog|ecg|ekg|emg", name):
        return found[0].lower().replace("ekg", "ecg")
    return "stim" if re.match(r"(?i)status$|trig|sti(m|[ _]?\d)|marker", name) else None


def nose_along_y(places: Array) -> Array:
    """Turn rows whose x points to the nose and y to the left into MNE's axes."""
    return np.c_[-places[:, 1], places[:, 0], places[:, 2]]


def set_positions(
    info: mne.Info, places: dict[str, Array], scale: float | None
) -> None:
    """Place electrodes. Without a ``scale`` to metres, they get a usual head's size."""
    places = {name: place for name, place in places.items() if np.isfinite(place).all()}
    if not places:
        return
    radius = np.median(np.linalg.norm(list(places.values()), axis=1))
    scaled = {n: (scale or _HEAD_RADIUS / radius) * p for n, p in places.items()}
    montage = mne.channels.make_dig_montage(scaled, coord_frame="head")
    info.set_montage(montage, on_missing="ignore", verbose="error")


def as_evoked(
    data: Array, info: mne.Info, start: float, comment: str, count: int
) -> mne.Evoked:
    """Make an average whose first time is exactly ``start``."""
    evoked = mne.EvokedArray(data, info, comment=comment, nave=max(count, 1))
    # EvokedArray would round its tmin to a whole number of samples.
    return evoked.shift_time(start, relative=False)
