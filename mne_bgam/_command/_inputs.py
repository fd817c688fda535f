"""From the command's files to the data of a fit."""

from pathlib import Path
from typing import Any

import mne

from .._utils._checks import warn_unused
from ..adapters import EpochsAdapter, SourceAdapter
from ..readers._recordings import is_recording

_TABLE_OPTIONS = ("column", "time_unit", "encoding")


def condition_and_file(text: str) -> tuple[str, str]:
    """Split ``face=s1.fif``; a plain file has the condition ``""``."""
    condition, equals, file = text.partition("=")
    return (condition, file) if equals and not Path(text).exists() else ("", text)


def open_data(files: list[str], given: dict[str, Any]) -> Any:
    """Open the input, taking the options that concern it out of ``given``."""
    table_options = {name: given.pop(name) for name in _TABLE_OPTIONS if name in given}
    if files == ["demo"]:
        from ..study import simulate

        of_files = [n for n in ("src", "epochs_are_participants") if given.pop(n, None)]
        for name in [*table_options, *of_files]:
            warn_unused(
                f"--{name.replace('_', '-')}", "on the demo, which reads no file"
            )
        print(
            "A simulated study of 20 participants. The true effect runs from 160 to "
            "342 ms."
        )
        given.setdefault("contrast", ["effect", "control"])
        return simulate(rng=given["rng"]).to_epochs()
    keyed = [condition_and_file(text) for text in files]
    paths = [file for _, file in keyed]
    for file in paths:
        if not Path(file).is_file():
            raise FileNotFoundError(f"There is no file {file}.")
    data: Any = paths[0] if len(paths) == 1 else paths
    if any(key for key, _ in keyed):
        if not all(key for key, _ in keyed):
            raise ValueError(
                "Give every file its condition, as in face=s1.fif, or none."
            )
        data = {
            key: [file for other, file in keyed if other == key] for key, _ in keyed
        }
        if len(data) == len(paths):
            data = dict(keyed)
    if not any(map(is_recording, paths)):
        table_options["columns"] = dict(table_options.pop("column", ()))
        given.update(table_options)
    elif table_options or not all(map(is_recording, paths)):
        raise ValueError(
            "Give recordings or tables, and not both. --column, --time-unit and "
            "--encoding are for tables."
        )
    if given.pop("epochs_are_participants", False):
        return EpochsAdapter(data, rows="participants")
    if "src" in given:
        return SourceAdapter(data, src=mne.read_source_spaces(given.pop("src")))
    return data
