"""Files of recordings, as MNE objects in volts and seconds."""

import importlib.util
import warnings
from pathlib import Path
from typing import Any

import mne

from ..._notes import on_files
from ._formats import ENDINGS, format_of
from ._matlab import Reading, UnsupportedError

_HARMLESS = "naming conventions"  # a file's name changes nothing that is read


def read_recording(path: Path, reading: Reading | None = None) -> list[Any]:
    """Read every object in a file, and leave in ``reading`` what the reader said."""
    kind, reading = format_of(path), reading or Reading()
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}.")
    if kind is None or kind.read is None:
        raise ValueError(
            f"{path} is not a file of recordings, though the others are. Pass files of "
            f"one kind, of {ENDINGS}."
        )
    try:
        if kind.package and importlib.util.find_spec(kind.package) is None:
            raise ImportError(name=kind.package)
        with mne.use_log_level("warning"), warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            found = kind.read(path, reading)
    except ImportError as error:
        raise ImportError(
            f"Reading {path.name} needs the package {error.name or 'pymatreader'}. "
            "Install it, or mne-bgam with the extra 'files'."
        ) from None
    except UnsupportedError as error:
        raise ValueError(f"In {path}, {error}.") from None
    except Exception as error:  # readers raise many kinds, and name no file
        raise ValueError(
            f"{path} cannot be read ({error}). Check that it is whole, and that it "
            f"holds {kind.content}."
        ) from error
    reading.notes += [
        on_files.from_reader(str(one.message))
        for one in said
        if issubclass(one.category, RuntimeWarning)
        and _HARMLESS not in str(one.message)
    ]
    return found
