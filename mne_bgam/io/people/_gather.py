"""Sorting MNE objects and their files into participants, however they were passed."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..._notes import Note, on_files
from ..._utils._checks import listing, warn_unused
from .._base import NO_CONDITION, numbered
from .._identity import is_id_column
from .._spelling import checked_labels
from ..formats._fieldtrip_channels import check_unit
from ..formats._names import entities, is_path
from ._folders import as_study
from ._naming import (
    about_leaving_out,
    about_order,
    name_files,
    not_for_analysis,
    people_by_condition,
)
from ._recording import (
    Gathered,
    Opener,
    Recording,
    as_list,
    conditions_in,
    grouped,
    named_by_entities,
    note_pooling,
    refuse_shared_data,
    source_file,
    under_key,
)
from ._recording_table import from_frame


def _ids_of_trials(recordings: Sequence[Recording]) -> pd.Series | None:
    tables = [getattr(recording.data, "metadata", None) for recording in recordings]
    if not tables or any(table is None for table in tables):
        return None
    table = pd.concat(tables)
    columns = [name for name in table if is_id_column(name)]
    return table[columns[0]] if columns and len(table) else None


def _files(entries: Sequence[Sequence[Recording]]) -> list[Path] | None:
    """Give a file for each entry, if that is enough to tell who they are."""
    files = [source_file(entry[0]) if entry else None for entry in entries]
    known = [file for file in files if file is not None]
    if len(known) < len(files) or not known:
        return None
    # Objects in memory may be copies of one template, and then all name the template's
    # file.
    passed = all(entry[0].file for entry in entries)
    subjects = {entities(file).get("sub") for file in known}
    return known if passed or (None not in subjects and len(subjects) > 1) else None


def _ids_in_metadata(entries: Sequence[Sequence[Recording]]) -> list[str] | None:
    each = [ids for entry in entries if (ids := _ids_of_trials(entry)) is not None]
    alone = [str(ids.iloc[0]) for ids in each if ids.nunique(dropna=False) == 1]
    # A column that varies in most entries is about something else, such as a picture.
    if len(each) < len(entries) or 2 * len(alone) < len(each) or len(set(alone)) < 2:
        return None
    name, by_entry = each[0].name, [ids.drop_duplicates() for ids in each]
    for number, ids in enumerate(by_entry):
        if len(ids) > 1:
            raise ValueError(
                f"The metadata of entry {number} have {listing(ids, 3)} in {name!r}, "
                "where the others have one ID. Correct that, or pass each person's "
                "trials as an entry of their own."
            )
    every = pd.Series([ids.iloc[0] for ids in by_entry])
    return checked_labels(every, name, are_ids=True).tolist()


def _opened(
    given: Sequence[Any], opener: Opener, notes: list[Note]
) -> list[list[Recording] | None]:
    """Open a list's entries. A file that is not for analysis becomes None."""
    paths = {
        i: Path(e).expanduser().absolute() for i, e in enumerate(given) if is_path(e)
    }
    unwanted = not_for_analysis(list(paths.values()))
    notes += about_leaving_out(unwanted)
    skipped = [paths.get(i) in unwanted for i in range(len(given))]
    opened = opener.entries([None if skip else e for e, skip in zip(given, skipped)])
    return [None if skip else entry for entry, skip in zip(opened, skipped)]


def _from_list(given: Sequence[Any], opener: Opener) -> Gathered:
    notes: list[Note] = []
    opened = _opened(given, opener, notes)
    positions = [position for position, entry in enumerate(opened) if entry is not None]
    entries = [entry for entry in opened if entry is not None]
    if (files := _files(entries)) is None:
        ids = _ids_in_metadata(entries)
        found = grouped(
            ids or numbered(len(entries)), entries, positions, ids is not None
        )
    else:
        naming = name_files(files, list(map(conditions_in, entries)))
        entries, pooled = named_by_entities(naming.people, entries, naming.facts)
        found = grouped(naming.people, entries, positions, True)
        found.pooled_over, notes = pooled, notes + naming.notes
        if len(found.names) == len(entries) and all(is_path(entry) for entry in given):
            names = [file.name for file in files]
            unique = len(set(names)) == len(names)
            found.names = names if unique else [str(given[i]) for i in positions]
    found.notes = notes
    found.one_person = len(found.names) == 1 < len(given)
    note_pooling(found, len(entries))
    return found


def _ids_by_condition(
    entries: dict[str, list[list[Recording]]], notes: list[Note]
) -> dict[str, list[str]] | None:
    """Name the person behind each entry, if their files or metadata say."""
    files = {key: paths for key in entries if (paths := _files(entries[key]))}
    if len(files) == len(entries) and (ids := people_by_condition(files)):
        return ids
    ids = {key: names for key in entries if (names := _ids_in_metadata(entries[key]))}
    if len(ids) == len(entries):
        return ids
    if len(files) == len(entries):
        notes += about_order(files)
    return None


def _from_dict(given: Mapping[Any, Any], opener: Opener) -> Gathered:
    notes: list[Note] = []
    opened = {
        str(key): [e for e in _opened(as_list(value), opener, notes) if e is not None]
        for key, value in given.items()
    }
    present = {
        key: [entry for entry in entries if entry] for key, entries in opened.items()
    }
    one_each = not any(isinstance(value, list | tuple) for value in given.values())
    ids = None if one_each else _ids_by_condition(present, notes)
    named = ids is not None
    sizes = {key: len(entries) for key, entries in opened.items()}
    if ids is None:
        if len(set(sizes.values())) != 1:
            raise ValueError(
                f"Every condition needs one entry per participant, got {sizes}. "
                "Keep the same order, with None where a participant lacks one. If "
                "these are groups of different people, pass one list, and groups=."
            )
        ids = {key: numbered(size) for key, size in sizes.items()}
    labelled = {
        key: under_key(key, entries, notes)
        for key, entries in (present if named else opened).items()
    }
    refuse_shared_data(labelled)
    everyone = [who for key in labelled for who in ids[key]]
    entries = [entry for key in labelled for entry in labelled[key]]
    # Participants are ordered by the first list in which they appear.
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
        found.notes.append(on_files.files_pooled(len(entries), len(order)))
    return found


def _with_members(found: Gathered) -> Gathered:
    """Give each participant of a file that holds several their own place."""
    if all(r.member is None for own in found.recordings for r in own):
        return found
    people, notes = list[list[Recording]](), list(found.notes)
    for name, own in zip(found.names, found.recordings):
        sizes = {r.label or r.labels()[0]: r.member.total for r in own if r.member}
        if 0 < max(sizes.values(), default=0) < len(found.names) - 1:
            raise ValueError(
                f"Each of the {len(found.names)} files holds only a few structures in "
                f"{listing(sizes)}, and a cell array is read as one of participants. "
                "If the cells are conditions, save each as a variable of its own."
            )
        # Variables with equally many participants are paired. Those of other sizes are
        # groups.
        are_paired = len(set(sizes.values())) == 1
        if are_paired and len(sizes) > 1:
            notes.append(on_files.members_paired(sizes))
        members: dict[Any, list[Recording]] = {}
        # An empty cell keeps its place, or everyone after it would get another's group.
        for label, total in sizes.items():
            members |= {(number, are_paired or label): [] for number in range(total)}
        for r in own:
            # A plain grand average is not a participant, so it is skipped beside
            # others.
            if r.member is not None or not sizes:
                key = (
                    r.member and r.member.number,
                    are_paired or not sizes or r.labels()[0],
                )
                facts = {**r.facts, "file": name}
                members.setdefault(key, []).append(replace(r, facts=facts))
        people += members.values()
    positions = [[position] for position in range(len(people))]
    return replace(
        found,
        names=numbered(len(people)),
        recordings=people,
        positions=positions,
        named=False,
        one_person=False,
        notes=notes,
    )


def _refuse_everyone_in_one_file(found: Gathered) -> None:
    first = found.recordings[0]
    if len(found.names) > 1 or len({r.file for r in first}) > 1 or not first[0].file:
        return
    counts = Counter(label for r in first for label in r.labels()[:1])
    label, count = max(counts.items(), key=lambda pair: pair[1], default=("", 0))
    if count > 2:
        raise ValueError(
            f"{first[0].file.name} has {count} averages called {label!r}, and a file "
            "counts as one participant. If they are different people's, read them with "
            "mne.read_evokeds, and pass a list with an entry for each person, or a "
            "dict of such lists by condition."
        )


def gather(
    given: Any, columns: Mapping[str, Any] | None = None, data_unit: Any = None
) -> Gathered:
    """Sort a list, a dict by condition, a table or one recording into participants."""
    if isinstance(given, Gathered):
        return given
    check_unit(data_unit)
    opener, (given, notes) = Opener(data_unit), as_study(given)
    if isinstance(given, pd.DataFrame):
        found = from_frame(given, columns or {}, opener)
    elif isinstance(given, Mapping):
        found = _from_dict(given, opener)
    else:
        found = _from_list(as_list(given), opener)
        found.one_person |= not isinstance(given, list | tuple)
    if not any(found.recordings) and opener.has_standard_errors:
        raise ValueError(
            "X holds only averages of the kind 'standard_error'. Pass the means, from "
            "epochs.average()."
        )
    if not any(found.recordings):
        raise ValueError("The list is empty. Pass one entry per participant.")
    if data_unit is not None and not opener.used_unit:
        warn_unused("data_unit", "unless a FieldTrip file has channels of that kind")
    found.notes = list(dict.fromkeys(notes + found.notes + opener.notes()))
    found = _with_members(found)
    _refuse_everyone_in_one_file(found)
    return found


def epochs_as_people(found: Gathered) -> Gathered:
    """Make a participant of each epoch, for files that stack participants' averages."""
    notes = [n for n in found.notes if not n.is_one_of(*on_files.OF_ONE_PERSONS_FILE)]
    people = Gathered([], [], [], False, notes=notes)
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
