"""Joining several tables, each of one participant or of one condition."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._notes import Note
from ..._utils._checks import listing
from .._base import NO_CONDITION, numbered
from .._labels import as_text
from ..formats._names import is_path
from ..people._naming import (
    about_leaving_out,
    about_order,
    name_files,
    not_for_analysis,
    people_by_condition,
    pooled_entities,
)
from ..people._recording import as_list, refuse_repeated_files
from ..people._recording_table import described_rows, entity_columns
from ..tables._columns import as_floats, find_roles, seconds_per_unit
from ..tables._shapes import long_table

SOURCE = "source file"  # the column that says which table a row came from


@dataclass(frozen=True, eq=False)
class _Entry:
    """One table, with what the input says about it."""

    table: Any
    participant: str
    condition: str | None = None
    facts: Mapping[str, Any] = field(default_factory=dict)
    entities: dict[str, str] = field(default_factory=dict)  # those facts that are BIDS'


@dataclass(eq=False)
class Listed:
    """Several tables, and what their files' names left in doubt."""

    entries: list[_Entry] = field(default_factory=list)
    named: bool = True  # False if the participants are only positions
    is_stated: bool = False  # the user said who is who, whatever the tables say
    doubts: list[Note] = field(default_factory=list)  # void if the tables have IDs
    notes: list[Note] = field(default_factory=list)
    pooled_over: list[str] = field(default_factory=list)


def _from_files(paths: dict[str | None, list[Path]]) -> Listed | None:
    """Let the files' names say whose they are, if they can."""
    every = [path for files in paths.values() for path in files]
    refuse_repeated_files(every)
    unwanted = not_for_analysis(every)
    kept = {
        key: [p for p in files if p not in unwanted] for key, files in paths.items()
    }
    listed = Listed(notes=about_leaving_out(unwanted))
    if None in kept:
        naming = name_files(kept[None])
        each = zip(kept[None], naming.people, naming.facts)
        listed.entries = [_Entry(path, who, None, own, own) for path, who, own in each]
        listed.doubts = naming.notes
        return listed
    if (people := people_by_condition({str(k): v for k, v in kept.items()})) is None:
        return None
    for key, files in kept.items():
        listed.entries += [_Entry(*pair, key) for pair in zip(files, people[str(key)])]
    return listed


def _listed(given: Any, columns: dict[str, Any]) -> Listed:
    if isinstance(given, pd.DataFrame):
        roles = {
            k: columns.pop(k)
            for k in ("participant", "condition")
            if columns.get(k) in set(given)
        }
        cells, facts, person, condition = described_rows(given, roles)
        rows = zip(cells, facts.to_dict("records"), entity_columns(cells, facts))
        entries = [
            _Entry(
                cell,
                as_text(row.pop(person)),
                condition and as_text(row.pop(condition)),
                row,
                bids,
            )
            for cell, row, bids in rows
            if cell is not None
        ]
        for key in {entry.condition for entry in entries}:
            refuse_repeated_files(
                [Path(e.table) for e in entries if e.condition == key]
            )
        return Listed(entries, is_stated=True)
    lists: dict[str | None, list[Any]] = {None: as_list(given)}
    if isinstance(given, Mapping):
        lists = {str(key): as_list(tables) for key, tables in given.items()}
    listed = Listed(named=False)
    if all(is_path(table) for tables in lists.values() for table in tables):
        paths = {k: [Path(t).absolute() for t in own] for k, own in lists.items()}
        if (found := _from_files(paths)) is not None:
            return found
        listed.doubts = about_order({str(key): own for key, own in paths.items()})
    for key, tables in lists.items():
        listed.entries += [
            _Entry(*pair, key) for pair in zip(tables, numbered(len(tables)))
        ]
    return listed


def _with_standard_names(
    frame: pd.DataFrame, columns: Any, time_unit: str | None
) -> pd.DataFrame:
    """Rename columns to their roles, so that files may spell them differently."""
    roles = find_roles(list(frame.columns), columns)
    for role in ("time", "value"):
        if role not in roles:
            raise ValueError(
                f"It has no {role!r} column; it has {listing(frame.columns, 20)}. Name "
                f"the right column, as in columns={{{role!r}: 'name'}}."
                + " If columns are channels, name them in picks=."
                * (role == "value")
            )
    numbers = {
        r: as_floats(frame[roles[r]], roles[r])
        for r in ("time", "value", "sd", "total", "nave")
        if r in roles
    }
    distinct = np.unique(numbers["time"][np.isfinite(numbers["time"])])
    numbers["time"] = numbers["time"] * seconds_per_unit(
        roles["time"], distinct, time_unit
    )
    kept = frame.drop(
        columns=[r for r, name in roles.items() if r != name and r in frame]
    )
    return kept.rename(columns={name: role for role, name in roles.items()}).assign(
        **numbers
    )


def _described(frame: pd.DataFrame, entry: _Entry, is_stated: bool) -> pd.DataFrame:
    """Add what the input says about a table to its rows."""
    if (key := entry.condition) is not None:
        if "condition" in frame and (frame["condition"].map(as_text) == key).any():
            frame = frame[frame["condition"].map(as_text) == key]
        frame = frame.assign(condition=key)
    if "participant" not in frame or (
        is_stated and frame["participant"].nunique() == 1
    ):
        frame = frame.assign(participant=entry.participant)
    # A fact such as the visit's "time" must not replace a column of the data.
    taken = {str(name).casefold() for name in frame}
    return frame.assign(
        **{str(k): v for k, v in entry.facts.items() if str(k).casefold() not in taken}
    )


def joined_tables(
    given: Any, columns: Any, picks: Any, encoding: str | None, time_unit: str | None
) -> tuple[pd.DataFrame, Listed]:
    """Join a list of tables, a dict of lists or a table of files, in seconds."""
    columns = dict(columns or {})
    listed, frames, have_ids = _listed(given, columns), [], set()
    entries = [entry for entry in listed.entries if entry.table is not None]
    for entry in entries:
        source = f"table {entry.participant} {entry.condition or ''}".strip()
        source = str(entry.table) if is_path(entry.table) else source
        try:
            long = long_table(entry.table, columns, picks, encoding)
            frame = _with_standard_names(*long, time_unit)
        except ValueError as error:
            raise ValueError(f"{source}: {error}") from None
        have_ids.add("participant" in frame)
        frame = _described(frame, entry, listed.is_stated).assign(**{SOURCE: source})
        frames.append(
            frame.set_axis(frame.index.astype(str) + f" of {Path(source).name}")
        )
    layouts = {frozenset(find_roles(list(frame.columns), None)) for frame in frames}
    if (len(have_ids) > 1 and not listed.is_stated) or len(layouts) > 1:
        odd = set.union(*map(set, layouts)) - set.intersection(*map(set, layouts))
        raise ValueError(
            "Only some of the tables have a column for "
            f"{listing(sorted(odd) or ['participant'])}. Give all of them the same "
            "columns."
        )
    listed.named |= have_ids == {True}
    sizes = Counter(entry.condition for entry in listed.entries)
    if not listed.named and len(set(sizes.values())) > 1:
        raise ValueError(
            "Every condition needs one table per participant. Keep the same order, "
            "with None where a participant lacks one. If these are groups of different "
            "people, pass one list, and groups=."
        )
    listed.notes += listed.doubts * (have_ids != {True})
    listed.pooled_over = pooled_entities(
        [entry.participant for entry in entries],
        [entry.entities for entry in entries],
        [set(frame.get("condition", [NO_CONDITION])) for frame in frames],
    )
    return pd.concat(frames), listed
