"""From the command's files to the data of a fit."""

import glob
import re
from pathlib import Path
from typing import Any

import mne
import pandas as pd

from .._notes import Note, remarks_among, texts, warn_of
from .._utils._checks import warn_unused
from .._utils._files import write_text
from ..adapters import EpochsAdapter, SourceAdapter
from ..io.formats._formats import is_recording
from ..io.formats._names import below_common_folder, natural_order
from ..io.formats._tables import read_table
from ..io.people._folders import as_study, participants_file, recordings_table
from ..io.people._gather import gather
from ..io.people._recording_table import recordings_column

_OF_FILES = ("column", "time_unit", "encoding", "data_unit", "pattern", "src")


def condition_and_file(text: str) -> tuple[str, str]:
    """Split ``face=s1.fif``; a plain file has the condition ``""``."""
    condition, equals, file = text.partition("=")
    return (condition, file) if equals and not Path(text).exists() else ("", text)


def expanded(files: list[str]) -> list[str]:
    """Expand the wildcards that Windows' shells pass on, also after ``face=``."""
    found = []
    for text in files:
        condition, file = condition_and_file(text)
        paths = (
            [] if Path(file).exists() else sorted(glob.glob(file), key=natural_order)
        )
        found += [f"{condition}={path}" if condition else path for path in paths] or [
            text
        ]
    return found


def _tell(notes: list[Note]) -> None:
    warn_of(notes)
    for remark in texts(remarks_among(notes)):
        print(f"Note: {remark}")


def _found(files: list[str], given: dict[str, Any], others: list[Any]) -> pd.DataFrame:
    """List the files of a folder or a pattern. ``others`` are no data, though near."""
    if any(condition_and_file(text)[0] for text in files):
        raise ValueError(
            "CONDITION=FILE does not go with --pattern or --list. Put {condition} in "
            "the pattern instead."
        )
    source = files[0] if len(files) == 1 else files
    excluded = list(map(Path, others))
    table, notes = recordings_table(source, given.pop("pattern", None), excluded)
    _tell(notes)
    return table


def list_files(
    files: list[str], given: dict[str, Any], others: list[Any], fname: Any
) -> None:
    """Print whose each file is, and save that for the user to correct."""
    table = _found(files, given, others)
    root, names = below_common_folder(list(map(Path, table["file"])))
    shown = table.assign(file=names)
    count = table["participant"].nunique()
    print(f"{len(table)} files of {count} participants, in {root or 'several drives'}")
    print(shown.to_string(index=False))
    if fname is not None:
        write_text(fname, table.to_csv(index=False), overwrite=True)
        print(f"Wrote {fname}")


def _demo(given: dict[str, Any]) -> Any:
    from ..study import simulate

    for name in (*_OF_FILES, "epochs_are_participants"):
        if given.pop(name, None):
            warn_unused(
                f"--{name.replace('_', '-')}", "on the demo, which reads no file"
            )
    print(
        "A simulated study of 20 participants. The true effect runs from 160 to 342 ms."
    )
    if "by" not in given:
        given.setdefault("contrast", ["effect", "control"])
    return simulate(rng=given["rng"]).to_epochs()


def _as_typed(files: list[str]) -> tuple[Any, list[str]]:
    """Give the files as one, a list or a dict by condition, and all their paths."""
    keyed = [condition_and_file(text) for text in files]
    paths = [file for _, file in keyed]
    for file in paths:
        if Path(file).is_dir():
            raise ValueError(f"{file} is a folder. Give one folder, or only files.")
        if not Path(file).is_file():
            raise FileNotFoundError(f"There is no file {file}.")
    if not any(key for key, _ in keyed):
        return paths[0] if len(paths) == 1 else paths, paths
    if not all(key for key, _ in keyed):
        raise ValueError("Give every file its condition, as in face=s1.fif, or none.")
    data = {key: [file for other, file in keyed if other == key] for key, _ in keyed}
    return dict(keyed) if len(data) == len(paths) else data, paths


def _add_participants_file(path: str, given: dict[str, Any], *designs: str) -> None:
    """Take BIDS' table of participants as the covariates, if a design names them."""
    named = re.findall(r"\w+", " ".join(str(given.get(name, "")) for name in designs))
    file = participants_file(Path(path))
    if "covariates" in given or not named or file is None:
        return
    columns = read_table(file, given.get("encoding")).columns.str.casefold()
    if any(name.casefold() in columns for name in named):
        print(f"Note: The covariates are those of {file}.")
        given["covariates"] = file


def open_data(
    files: list[str],
    given: dict[str, Any],
    additions: dict[str, Any],
    others: list[Any],
) -> Any:
    """Open the input, taking the options that concern it out of ``given``."""
    if files == ["demo"]:
        return _demo(given)
    if "pattern" in given:
        data: Any = _found(files, given, others)
    elif len(files) == 1 and Path(files[0]).is_dir():
        data, notes = as_study(files[0], exclude=list(map(Path, others)))
        paths = data
        _tell(notes)
    else:
        data, paths = _as_typed(files)
        data = as_study(data, given.get("encoding"))[0]
    if isinstance(data, pd.DataFrame):
        paths = list(data[recordings_column(data)].dropna())
    _add_participants_file(paths[0], given, "formula", "groups", "by")
    _add_participants_file(paths[0], additions, "latency_formula")
    if "column" in given:
        given["columns"] = dict(given.pop("column"))
    if len(set(map(is_recording, paths))) > 1:
        raise ValueError("Give recordings or tables, and not both.")
    are_people = given.pop("epochs_are_participants", False)
    if are_people or "src" in given:
        data = gather(data, given.pop("columns", None), given.pop("data_unit", None))
    if are_people:
        return EpochsAdapter(data, rows="participants")
    if "src" in given:
        return SourceAdapter(data, src=mne.read_source_spaces(given.pop("src")))
    return data


def regions_in(flags: list[tuple[str, str]]) -> dict[str, Any]:
    """Read each region's channels, or its label."""
    if len(dict(flags)) < len(flags):
        raise ValueError(
            "Two regions have the same name. Give a region's channels together, as in "
            "--region left=P7,PO7."
        )
    return {
        name: mne.read_label(text)
        if text.endswith(".label")
        else picks_in(text.split(","))
        for name, text in flags
    }


def picks_in(words: list[str]) -> list[str] | dict[str, float]:
    """Read channels, or their weights as in ``PO7=1 PO8=-1``."""
    if not any("=" in word for word in words):
        return words
    words = ",".join(words).split(",")
    try:
        weights = {
            name: float(weight) for name, weight in (w.split("=") for w in words)
        }
    except ValueError:
        weights = {}
    if len(weights) < len(words):
        raise ValueError(
            "Give every channel one weight, as in PO7=1 PO8=-1, or none; got "
            f"{' '.join(words)}."
        )
    return weights
