"""Tables with a row for each MNE object or file, and columns that describe it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import mne
import pandas as pd

from .._utils._checks import listing
from ..readers._names import is_path
from ..readers._recordings import is_recording
from ._identity import is_id_column
from ._recording import (
    Gathered,
    Opener,
    Recording,
    conditions_in,
    grouped,
    refuse_shared_data,
    under_key,
)


def _holds_recordings(column: pd.Series) -> bool:
    first = next(iter(column.dropna()), None)
    if is_path(first):
        return is_recording(first)
    first = first[0] if isinstance(first, list) and first else first
    return type(first).__module__.partition(".")[0] == mne.__name__


def recordings_column(frame: pd.DataFrame) -> Any:
    """Find the column of a table that holds MNE objects or their files, if one does."""
    if (
        any(str(name).casefold().startswith("time") for name in frame)
        and len(frame) > 1
    ):
        columns = [
            n
            for n in frame
            if frame[n].dtype == object and not is_path(frame[n].iloc[0])
        ]
    else:
        columns = list(frame.columns.unique()) if frame.columns.is_unique else []
    found = [name for name in columns if _holds_recordings(frame[name])]
    objects = [name for name in found if not is_path(frame[name].dropna().iloc[0])]
    return next(iter(objects or found), None)


def from_frame(frame: pd.DataFrame, columns: Mapping[str, Any]) -> Gathered:
    """Sort the rows into participants. Factors within them make the conditions."""
    unknown = [
        f"{k}: {v}"
        for k, v in columns.items()
        if k not in ("participant", "condition") or v not in frame
    ]
    if unknown:
        raise ValueError(
            f"columns can name the 'participant' and 'condition' columns among "
            f"{listing(frame.columns)}; got {listing(unknown)}."
        )
    held = recordings_column(frame)
    facts = frame.drop(columns=held).reset_index(drop=frame.index.names == [None])
    person = columns.get(
        "participant", next((n for n in facts if is_id_column(n, True)), None)
    )
    if person is None or facts[person].isna().any():
        raise ValueError(
            f"A table of recordings needs a participant on every row, and has the "
            f"columns {listing(facts.columns)}. Say which it is, as in "
            "columns={'participant': 'name'}, and fill it in."
        )
    condition = columns.get(
        "condition", next((n for n in facts if str(n).casefold() == "condition"), None)
    )
    factors = (
        [condition]
        if condition is not None
        else [
            n
            for n in facts
            if n != person
            and not pd.api.types.is_float_dtype(facts[n])
            and facts[n].nunique() < len(facts)
            and (facts.groupby(person, observed=True)[n].nunique() > 1).any()
        ]
    )
    keys = ["/".join(map(str, row)) for row in facts[factors].to_numpy()]
    cells = [
        None if cell is None or isinstance(cell, float) else cell
        for cell in frame[held]
    ]
    opener = Opener()
    entries: list[list[Recording]] = [[] for _ in keys]
    notes: list[str] = []
    by_key = {}
    for key in dict.fromkeys(keys):
        rows = [row for row, row_key in enumerate(keys) if row_key == key]
        opened = [entry or [] for entry in opener.entries([cells[row] for row in rows])]
        if key and (
            condition is not None
            or all(len(conditions_in(entry)) < 2 for entry in opened)
        ):
            opened = under_key(key, opened, notes)
        by_key[key] = opened
        for row, entry in zip(rows, opened):
            known = {str(k): v for k, v in facts.iloc[row].items() if k != condition}
            entries[row] = [replace(recording, facts=known) for recording in entry]
    refuse_shared_data(by_key)
    found = grouped(facts[person].astype(str).tolist(), entries, range(len(keys)), True)
    found.one_person, found.notes = len(found.names) == 1, notes
    return found
