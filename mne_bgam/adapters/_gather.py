"""Sorting MNE objects and their files into participants, however they were passed."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from .._utils._checks import listing
from ..readers._names import entities, is_path
from ._base import NO_CONDITION, numbered
from ._identity import is_id_column, people_by_condition, people_in_list, repeats
from ._recording import (
    Gathered,
    Opener,
    Recording,
    as_list,
    conditions_in,
    grouped,
    refuse_shared_data,
    source_file,
    under_key,
)
from ._recording_table import from_frame

_REPEATS = ("sub", "ses", "run", "split")  # BIDS entities that name no condition
_MODALITIES = ("eeg", "meg", "ieeg", "nirs")


def _id_in_metadata(recordings: Sequence[Recording]) -> str | None:
    tables = [getattr(recording.data, "metadata", None) for recording in recordings]
    if not tables or any(table is None for table in tables):
        return None
    table = pd.concat(tables)
    columns = [name for name in table if is_id_column(name)]
    if not columns or table[columns[0]].nunique(dropna=False) != 1:
        return None
    return str(table[columns[0]].iloc[0])


def _files(entries: Sequence[Sequence[Recording]]) -> list[Path] | None:
    """Give a file for each entry, if that is enough to tell who they are."""
    files = [source_file(entry[0]) if entry else None for entry in entries]
    known = [file for file in files if file is not None]
    if len(known) < len(files) or not known:
        return None
    # Objects in memory may all be copies of one template, whatever file that names.
    passed = all(entry[0].file for entry in entries)
    subjects = {entities(file).get("sub") for file in known}
    return known if passed or (None not in subjects and len(subjects) > 1) else None


def _ids_in_metadata(entries: Sequence[Sequence[Recording]]) -> list[str] | None:
    ids = [found for entry in entries if (found := _id_in_metadata(entry))]
    return ids if len(ids) == len(entries) and len(set(ids)) > 1 else None


def _study_folder(file: Path) -> Path:
    folder = file.parent
    while folder.name in _MODALITIES or folder.name.startswith(("sub-", "ses-")):
        folder = folder.parent
    return folder


def _part_namesakes(
    ids: list[str], files: list[Path], held: list[set[str]]
) -> list[str]:
    """Keep apart the ``sub-01`` of two studies, whose files differ only in folder."""
    folders: dict[Any, set[Path]] = {}
    for who, file, labels in zip(ids, files, held):
        key = (who, tuple(entities(file).items()), repeats(file), frozenset(labels))
        folders.setdefault(key, set()).add(_study_folder(file))
    if all(len(found) == 1 for found in folders.values()):
        return ids
    return [f"{_study_folder(file).name}/{who}" for who, file in zip(ids, files)]


def _with_entities(
    entries: list[list[Recording]], files: list[Path]
) -> list[list[Recording]]:
    """Make predictors of the entities that vary, and conditions if there are none."""
    table = pd.DataFrame([entities(file) for file in files])
    if "sub" not in table:
        return entries
    varying = [name for name in table if name != "sub" and table[name].nunique() > 1]
    within = [
        name
        for name in varying
        if name not in _REPEATS and (table.groupby("sub")[name].nunique() > 1).any()
    ]
    unlabelled = len(set().union(*map(conditions_in, entries))) == 1
    rows = table.fillna("").to_dict("records")
    return [
        [
            replace(
                recording,
                facts={name: row[name] for name in varying},
                label="/".join(row[n] for n in within)
                if within and unlabelled
                else recording.label,
            )
            for recording in entry
        ]
        for entry, row in zip(entries, rows)
    ]


def _from_list(given: Sequence[Any]) -> Gathered:
    opened = Opener().entries(given)
    positions = [position for position, entry in enumerate(opened) if entry is not None]
    entries = [entry for entry in opened if entry is not None]
    files, notes = _files(entries), []
    if files is None:
        ids = _ids_in_metadata(entries)
        found = grouped(
            ids or numbered(len(entries)), entries, positions, ids is not None
        )
    else:
        held = [conditions_in(entry) for entry in entries]
        people = people_in_list(files, held)
        ids = _part_namesakes(people, files, held)
        if ids != people:
            notes.append(
                "Files in different folders have the same subject and nothing else to "
                "tell them apart, and count as different people: "
                f"{listing(sorted(set(ids)), 4)}. If they are visits, add ses- to "
                "their names."
            )
        found = grouped(ids, _with_entities(entries, files), positions, True)
        if len(found.names) == len(entries) and all(is_path(entry) for entry in given):
            names = [file.name for file in files]
            unique = len(set(names)) == len(names)
            found.names = names if unique else [str(given[i]) for i in positions]
    found.notes = notes
    if len(found.names) < len(entries):
        found.one_person = len(found.names) == 1
        found.remarks.append(_pooling_remark(found, len(entries)))
    return found


def _pooling_remark(found: Gathered, count: int) -> str:
    pooled = [
        name for name, places in zip(found.names, found.positions) if len(places) > 1
    ]
    return (
        f"{count} entries belong to {len(found.names)} participants. The visits, runs "
        f"or conditions of {listing(pooled, 4)} were pooled, each as one person."
    )


def _ids_by_condition(
    entries: dict[str, list[list[Recording]]],
) -> dict[str, list[str]] | None:
    """Name the person behind each entry, if their files or metadata say."""
    files = {key: paths for key in entries if (paths := _files(entries[key]))}
    if len(files) == len(entries):
        return people_by_condition(files)
    ids = {key: names for key in entries if (names := _ids_in_metadata(entries[key]))}
    return ids if len(ids) == len(entries) else None


def _from_dict(given: Mapping[Any, Any]) -> Gathered:
    opener = Opener()
    notes: list[str] = []
    opened = {
        str(key): [e for e in opener.entries(as_list(value)) if e is not None]
        for key, value in given.items()
    }
    present = {
        key: [entry for entry in entries if entry] for key, entries in opened.items()
    }
    one_each = not any(isinstance(value, list | tuple) for value in given.values())
    ids = None if one_each else _ids_by_condition(present)
    named = ids is not None
    sizes = {key: len(entries) for key, entries in opened.items()}
    if ids is None:
        if len(set(sizes.values())) != 1:
            raise ValueError(
                f"Every condition needs one entry per participant, got {sizes}. "
                "Keep the same order, with None where a participant lacks one."
            )
        ids = {key: numbered(size) for key, size in sizes.items()}
    labelled = {
        key: under_key(key, entries, notes)
        for key, entries in (present if named else opened).items()
    }
    refuse_shared_data(labelled)
    everyone = [who for key in labelled for who in ids[key]]
    entries = [entry for key in labelled for entry in labelled[key]]
    # A person's place is that of their entry in the first list that has them.
    places = [
        p
        for key in labelled
        for p, entry in enumerate(opened[key])
        if entry or not named
    ]
    found = grouped(everyone, entries, places, named)
    order = sorted(range(len(found.names)), key=lambda i: found.positions[i][0])
    found = Gathered(
        [found.names[i] for i in order],
        [found.recordings[i] for i in order],
        [[i] for i in range(len(order))],
        named,
        one_each or (named and len(order) == 1),
        notes,
    )
    if any(len(set(names)) < len(names) for names in ids.values()):
        found.remarks.append(
            f"{len(entries)} files belong to {len(order)} participants. Each one's "
            "visits and runs were pooled."
        )
    return found


def gather(given: Any, columns: Mapping[str, Any] | None = None) -> Gathered:
    """Sort a list, a dict by condition, a table or one recording into participants."""
    if isinstance(given, Gathered):
        return given
    if isinstance(given, pd.DataFrame):
        found = from_frame(given, columns or {})
    elif isinstance(given, Mapping):
        found = _from_dict(given)
    else:
        found = _from_list(as_list(given))
        found.one_person |= not isinstance(given, list | tuple)
    if not any(found.recordings):
        raise ValueError("The list is empty. Pass one entry per participant.")
    return found


def epochs_as_people(found: Gathered) -> Gathered:
    """Make a participant of each epoch, for files that stack participants' averages."""
    people = Gathered([], [], [], named=False)
    for name, recordings in zip(found.names, found.recordings):
        counts = {r.label or name: len(r.labels()) for r in recordings}
        if len(set(counts.values())) > 1 or len(counts) < len(recordings):
            raise ValueError(
                "rows='participants' needs one Epochs for each condition, with the "
                f"same people in the same order; got {len(recordings)} with {counts} "
                "epochs."
            )
        for averages in zip(
            *(r.data.copy().iter_evoked(copy=True) for r in recordings)
        ):
            people.recordings.append(
                [
                    Recording(
                        average,
                        r.file,
                        r.label or NO_CONDITION,
                        {**r.facts, "file": name},
                    )
                    for r, average in zip(recordings, averages)
                ]
            )
    people.names = numbered(len(people.recordings))
    people.positions = [[position] for position in range(len(people.names))]
    return people
