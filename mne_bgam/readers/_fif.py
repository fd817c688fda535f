"""Reading MNE's own files."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import mne

_EPOCHS_ENDINGS = ("-epo.fif", "_epo.fif", "-epo.fif.gz", "_epo.fif.gz")


def is_path(value: Any) -> bool:
    """Tell whether a value names a file."""
    return isinstance(value, str | Path)


def is_fif(path: str | Path) -> bool:
    """Tell whether a name is that of a FIF file."""
    return str(path).endswith((".fif", ".fif.gz"))


def is_epochs_file(path: str | Path) -> bool:
    """Tell whether a name is that of a FIF file of single trials."""
    return str(path).endswith(_EPOCHS_ENDINGS)


def _read(read: Callable[[Any], Any], path: Any) -> Any:
    try:
        return read(path)
    except FileNotFoundError:
        raise
    except Exception as error:  # MNE raises many kinds, and names no file
        raise ValueError(
            f"{path} cannot be read ({error}). Check that it is whole, and that the "
            "files are all -ave.fif or all -epo.fif."
        ) from error


def read_epochs(path: str | Path) -> mne.BaseEpochs:
    """Open single trials without loading them."""
    return _read(lambda p: mne.read_epochs(p, preload=False, verbose=False), path)


def read_evokeds(path: str | Path) -> list[mne.Evoked]:
    """Read every average in a file."""
    return _read(lambda p: mne.read_evokeds(p, verbose=False), path)
