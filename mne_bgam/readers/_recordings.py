"""Files of recordings, as MNE objects in volts and seconds."""

import importlib.util
import re
from pathlib import Path
from typing import Any

import mne

from ._matlab import read_eeglab, read_erplab, read_fieldtrip


def _read_fif(path: Path, preload: bool = False) -> list[Any]:
    if re.search(r"[-_]epo\.fif", path.name) or (
        not re.search(r"[-_]ave\.fif", path.name) and mne.what(path) == "epochs"
    ):
        return [mne.read_epochs(path, preload=preload)]
    return mne.read_evokeds(path)


def _read_tfrs(path: Path) -> list[Any]:
    found = mne.time_frequency.read_tfrs(path)
    return found if isinstance(found, list) else [found]


def _read_source(path: Path) -> list[Any]:
    return [mne.read_source_estimate(path)]


# The end of a name, what it holds, its reader, and an optional package that it needs.
_FORMATS = (
    (r"\.fif(\.gz)?", "MNE's Epochs or Evoked", _read_fif, None),
    (r"\.set", "EEGLAB epochs", read_eeglab, None),
    (r"\.erp", "ERPLAB averages", read_erplab, None),
    (r"\.mat", "a FieldTrip timelock structure", read_fieldtrip, "pymatreader"),
    (r"[-_]tfr\.(h5|hdf5)", "MNE's time-frequency data", _read_tfrs, "h5io"),
    (r"\.stc", "a source estimate", _read_source, None),
    (r"[-_]stc\.h5", "a source estimate", _read_source, "h5io"),
)


def _format(path: Any) -> Any:
    name = Path(path).name
    return next((f for f in _FORMATS if re.search(f"(?i){f[0]}$", name)), None)


def is_recording(path: Any) -> bool:
    """Tell whether a name is that of a file of recordings, and so of no table."""
    return _format(path) is not None


def read_recording(path: Path, preload: bool = False) -> list[Any]:
    """Read every object in a file. A FIF file's trials stay on disk unless asked."""
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}.")
    if not is_recording(path):
        raise ValueError(
            f"{path} is no .fif, .set, .erp, .mat, -tfr.h5 or .stc file, as the others "
            "are. Pass files of one kind."
        )
    _, content, read, package = _format(path)
    try:
        if package and importlib.util.find_spec(package) is None:
            raise ImportError(name=package)
        with mne.use_log_level("error"):
            return _read_fif(path, preload) if read is _read_fif else read(path)
    except ImportError as error:
        raise ImportError(
            f"Reading {path.name} needs the package {error.name or 'pymatreader'}. "
            "Install it, or mne-bgam with the extra 'files'."
        ) from None
    except Exception as error:  # readers raise many kinds, and name no file
        raise ValueError(
            f"{path} cannot be read ({error}). Check that it is whole, and that it "
            f"holds {content}."
        ) from error
