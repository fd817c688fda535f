"""Tables with a row for each MNE object or file, and columns that describe it."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from types import NoneType
from typing import Any

import mne
import pandas as pd

from ..._notes import Note
from ..._utils._checks import listing
from .._identity import is_id_column
from .._labels import as_text
from .._spelling import about_levels, checked_labels
from ..formats._formats import format_of
from ..formats._names import entities, is_path
from ..tables._columns import has_time_course
from ._recording import (
    Gathered,
    Opener,
    Recording,
    conditions_in,
    grouped,
    named_by_entities,
    note_pooling,
    refuse_shared_data,
    under_key,
)

_LEAST_SAMPLES = 3  # rows for each file, in a table of data that names its sources


def first_cell(column: pd.Series) -> Any:
    """Give the first value that is not missing, or the first item of such a list."""
    first = next(
        (
            cell
            for cell in column
            if not isinstance(cell, float | NoneType | type(pd.NA))
        ),
        None,
    )
    return first[0] if isinstance(first, list) and first else first


def recordings_column(frame: pd.DataFrame) -> Any:
    """Find the column of a table that holds MNE objects or files, if one does."""
    if not frame.columns.is_unique:
        return None
    firsts = {n: first_cell(frame[n]) for n in frame if frame[n].dtype.kind == "O"}
    for name, first in firsts.items():
        if type(first).__module__.partition(".")[0] == mne.__name__:
            return name
    for name, first in firsts.items():
        if is_path(first) and format_of(first):
            rows_each = len(frame) / frame[name].astype(str).nunique()
            if not has_time_course(frame, rows_each >= _LEAST_SAMPLES):
                return name
    return None


def described_rows(
    frame: pd.DataFrame, columns: Mapping[str, Any]
) -> tuple[list[Any], pd.DataFrame, Any, Any]:
    """Give the rows' data, their other columns, and those of person and condition."""
    held = recordings_column(frame)
    facts = frame.drop(columns=held).reset_index(drop=frame.index.names == [None])
    person = columns.get("participant")
    for loosely in (False, True):
        person = person or next((n for n in facts if is_id_column(n, loosely)), None)
    if person is None or facts[person].isna().any():
        raise ValueError(
            f"A table of recordings needs a participant on every row, and has the "
            f"columns {listing(facts.columns)}. Name the column of participants, as in "
            "columns={'participant': 'name'}, and fill it in."
        )
    condition = columns.get(
        "condition", next((n for n in facts if str(n).casefold() == "condition"), None)
    )
    checked_labels(facts[person], person, are_ids=True)
    if condition is not None:
        checked_labels(facts[condition][frame[held].notna().to_numpy()], condition)
    cells = [None if c is None or isinstance(c, float) else c for c in frame[held]]
    return cells, facts, person, condition


def entity_columns(cells: list[Any], facts: pd.DataFrame) -> list[dict[str, str]]:
    """Give each row's values in the columns that are BIDS entities of the files."""
    keys = {key for cell in cells if is_path(cell) for key in entities(Path(cell))}
    names = [name for name in facts if name in keys - {"sub"}]
    texts = [["" if pd.isna(v) else as_text(v) for v in facts[name]] for name in names]
    return [{n: own[row] for n, own in zip(names, texts)} for row in range(len(facts))]


def from_frame(
    frame: pd.DataFrame, columns: Mapping[str, Any], opener: Opener
) -> Gathered:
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
    cells, facts, person, condition = described_rows(frame, columns)
    people, bids = facts[person].astype(str).tolist(), entity_columns(cells, facts)
    factors = [condition]
    if condition is None:
        factors = [
            n
            for n in facts
            if n != person
            and n not in bids[0]
            and not pd.api.types.is_float_dtype(facts[n])
            and facts[n].nunique() < len(facts)
            and (facts.groupby(person, observed=True)[n].nunique() > 1).any()
        ]
        if all(str(name).casefold() in ("run", "split") for name in factors):
            factors = []
    keys = ["/".join(map(as_text, row)) for row in facts[factors].to_numpy()]
    entries: list[list[Recording]] = [[] for _ in keys]
    notes: list[Note] = [n for name in factors for n in about_levels(facts[name], name)]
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
    named, pooled = named_by_entities(people, entries, bids)
    if not factors:  # the table's own values stay the predictors, whatever their type
        entries = [
            [replace(new, facts=old.facts) for old, new in zip(*pair)]
            for pair in zip(entries, named)
        ]
    found = grouped(people, entries, range(len(keys)), True)
    found.one_person, found.notes, found.pooled_over = (
        len(found.names) == 1,
        notes,
        pooled,
    )
    if len({(who, *sorted(conditions_in(e))) for who, e in zip(people, entries)}) < len(
        keys
    ):
        note_pooling(found, len(keys))
    return found
