"""The one list of file formats: how each is named, what it holds, and its reader."""

import importlib.util
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

import mne

from ._cosmo import is_cosmo, read_cosmo
from ._decoding import read_decoding
from ._eeglab import read_eeglab
from ._erplab import read_erplab
from ._fieldtrip import is_fieldtrip, read_fieldtrip
from ._matlab import CONTINUOUS, Reading, UnsupportedError, grids, variables


def _read_epochs(path: Path, reading: Reading) -> list[Any]:
    return [mne.read_epochs(path, preload=reading.preload)]


def _read_evokeds(path: Path, reading: Reading) -> list[Any]:
    return mne.read_evokeds(path)


def _read_fif(path: Path, reading: Reading) -> list[Any]:
    if (content := mne.what(path)) == "raw":
        raise ValueError(CONTINUOUS)
    return (_read_epochs if content == "epochs" else _read_evokeds)(path, reading)


def _read_mat(path: Path, reading: Reading) -> list[Any]:
    """Tell by their variables the programs that save under this ending."""
    stored = variables(path, ["ERP", "scores", "times"])
    if isinstance(stored.get("ERP"), dict) and "bindata" in stored["ERP"]:
        return read_erplab(path, reading)
    if "scores" in stored:
        return read_decoding(path, reading)
    if importlib.util.find_spec("pymatreader") is None:
        raise ImportError(name="pymatreader")
    from pymatreader import read_mat

    stored = read_mat(path, ignore_fields=["previous"])
    for name, shape in grids(path).items():
        if is_cosmo(stored[name]) or is_fieldtrip(stored[name]):
            raise UnsupportedError(
                f"{name} is a grid of {' × '.join(map(str, shape))} structures, which "
                "does not say what its rows and columns are. Save each condition's "
                f"participants as a variable of its own, as in a = {name}(:, 1)"
            )
    if any(map(is_cosmo, stored.values())):
        return read_cosmo(stored, reading)
    return read_fieldtrip(stored, reading)


def _read_tfrs(path: Path, reading: Reading) -> list[Any]:
    found = mne.time_frequency.read_tfrs(path)
    return found if isinstance(found, list) else [found]


def _read_source(path: Path, reading: Reading) -> list[Any]:
    return [mne.read_source_estimate(path)]


@dataclass(frozen=True)
class Format:
    """A kind of file. Tables have no ``read``, since they become no MNE objects."""

    shown: str  # the ending, as messages give it
    ending: str  # a regular expression for all that the format adds to a name
    content: str
    read: Callable[[Path, Reading], list[Any]] | None = None
    package: str | None = None  # an optional one that the reader needs


_FIF, _H5 = r"\.fif(\.gz)?", r"\.(h5|hdf5)"
# A name has the first format that fits, and a folder gives the first that it holds.
FORMATS = (
    Format("ave.fif", rf"[-_]ave(-\d+)?{_FIF}", "MNE's Evoked", _read_evokeds),
    Format(".erp", r"\.erp", "ERPLAB averages", read_erplab),
    Format("epo.fif", rf"[-_]epo(-\d+)?{_FIF}", "MNE's Epochs", _read_epochs),
    Format(".set", r"\.set", "EEGLAB epochs", read_eeglab),
    Format(".fif", _FIF, "MNE's Epochs or Evoked", _read_fif),
    Format(".mat", r"\.mat", "FieldTrip data, an ERPset or decoding scores", _read_mat),
    Format(
        "tfr.h5", rf"[-_+]tfr{_H5}", "MNE's time-frequency data", _read_tfrs, "h5io"
    ),
    Format(".stc", r"(-(lh|rh|vl|vol))?\.stc", "a source estimate", _read_source),
    Format(
        "stc.h5", rf"([-_]stc|\+hemi){_H5}", "a source estimate", _read_source, "h5io"
    ),
    *(
        Format(f".{name}", rf"\.{name}(\.gz)?", "a table")
        for name in ("csv", "tsv", "xlsx", "txt", "dat")
    ),
)
ENDINGS = ", ".join(
    one.shown for one in FORMATS if not one.shown.endswith(("ave.fif", "epo.fif"))
)
_PATTERNS = [re.compile(f"{one.ending}$", re.IGNORECASE) for one in FORMATS]


def format_of(path: Any) -> Format | None:
    """Find a file's format by its name."""
    name = PurePath(path).name
    return next((f for f, p in zip(FORMATS, _PATTERNS) if p.search(name)), None)


def is_recording(path: Any) -> bool:
    """Tell whether a name is that of a file of recordings, and so of no table."""
    found = format_of(path)
    return found is not None and found.read is not None


def stem(name: str) -> str:
    """Drop a file's ending, with the suffix by which MNE names its kind."""
    found = next(filter(None, (pattern.search(name) for pattern in _PATTERNS)), None)
    return name if found is None else name[: found.start()]
