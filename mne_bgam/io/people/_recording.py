"""MNE objects with what the input says about them: file, condition and factors."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..._notes import Note, on_files
from .._base import NO_CONDITION
from .._labels import matching, read_comment
from ..formats._matlab import Member, Reading
from ..formats._names import first_part, is_path
from ..formats._recordings import read_recording
from ._naming import pooled_entities, varying_within

# Trials are read three times as fast all at once. Files beyond this total stay on disk.
_PRELOADED_BYTES = ContextVar("preloaded_bytes", default=10**8)


@contextmanager
def without_preloading() -> Iterator[None]:
    """Leave even small files' trials on disk, though they are then read twice."""
    token = _PRELOADED_BYTES.set(0)
    try:
        yield
    finally:
        _PRELOADED_BYTES.reset(token)


@dataclass(frozen=True, eq=False)
class Recording:
    """One MNE object, with what the input says about it."""

    data: Any
    file: Path | None = None
    label: str | None = None  # given from outside, in place of the object's own
    facts: Mapping[str, Any] = field(default_factory=dict)  # usable as predictors
    member: Member | None = None  # if its file holds several participants

    @property
    def is_trials(self) -> bool:
        """Whether it holds single trials."""
        return hasattr(self.data, "events")

    @property
    def comment(self) -> str:
        """An average's own description."""
        comment = getattr(self.data, "comment", None) or NO_CONDITION
        # An average of time-frequency trials says only how many they were.
        return (
            NO_CONDITION
            if re.fullmatch(r"\w+ of \d+ EpochsTFRs?", comment)
            else comment
        )

    def name_and_tags(self) -> tuple[str, frozenset[str]]:
        """Read the comment, in which a time-frequency average lists its events."""
        name, tags = read_comment(self.comment)
        if hasattr(self.data, "freqs") and tags and "," in name:
            tags = frozenset.intersection(
                *(read_comment(e)[1] for e in name.split(","))
            )
        return name, tags

    def labels(self) -> list[str]:
        """Give the condition of each row."""
        if not self.is_trials:
            return [self.label or read_comment(self.comment)[0]]
        if self.label:
            return [self.label] * len(self.data.events)
        # Several names may share an event code; each of them then selects it.
        by_code: dict[int, str] = {}
        for name, code in self.data.event_id.items():
            by_code[code] = f"{by_code[code]}/{name}" if code in by_code else name
        # Python's integers are looked up much faster than NumPy's.
        return list(map(by_code.__getitem__, self.data.events[:, 2].tolist()))


@dataclass(eq=False)
class Gathered:
    """Each participant's recordings, and their places in the input."""

    names: list[str]
    recordings: list[list[Recording]]
    positions: list[list[int]]
    named: bool  # False if the names are only positions
    one_person: bool = False  # trials, if there are any, are the observations
    notes: list[Note] = field(default_factory=list)
    pooled_over: list[str] = field(default_factory=list)  # entities, such as "task"


def tags_of(recordings: Sequence[Recording]) -> dict[str, frozenset[str]]:
    """Give the tags of the labels that come from averages' comments."""
    return dict(r.name_and_tags() for r in recordings if not (r.label or r.is_trials))


def as_list(value: Any) -> list[Any]:
    """Give the items of a list or tuple, or else the one value."""
    return list(value) if isinstance(value, list | tuple) else [value]


def refuse_repeated_files(paths: Sequence[Path]) -> None:
    """Refuse a file that is given twice, under any name or link."""
    seen = set()
    for path in paths:
        status = path.stat() if path.exists() else None
        key = (
            (status.st_dev, status.st_ino)
            if status and status.st_ino
            else path.resolve()
        )
        if key in seen:
            raise ValueError(
                f"{str(path)!r} is listed more than once, which would count its data "
                "twice. List each file once."
            )
        seen.add(key)


class Opener:
    """Opens entries, reading each file once."""

    def __init__(self, unit: Any = None) -> None:
        self._read: dict[Path, list[Any]] = {}
        self._readings: dict[Path, Reading] = {}
        self._listed: set[Path] = set()
        self._bytes, self._unit = 0, unit
        self.has_standard_errors = False

    def notes(self) -> list[Note]:
        """Give the readers' notes, each once with its files."""
        files: dict[Note, dict[str, None]] = {}
        for path, reading in self._readings.items():
            for note in reading.notes:
                files.setdefault(note, {})[path.name] = None
        return [on_files.in_files(note, names) for note, names in files.items()]

    @property
    def used_unit(self) -> bool:
        """Whether some file needed the unit that the user gave."""
        return any(reading.used_unit for reading in self._readings.values())

    def entries(self, given: Sequence[Any]) -> list[list[Recording] | None]:
        """Give each entry's recordings, or None if it only continues another file."""
        paths = [
            Path(p).expanduser().absolute()
            for e in given
            for p in as_list(e)
            if is_path(p)
        ]
        refuse_repeated_files(paths)
        self._listed = set(paths)
        return [self._entry(entry) for entry in given]

    def _entry(self, entry: Any) -> list[Recording] | None:
        found = []
        if isinstance(entry, Mapping):  # as mne.stats.linear_regression_raw returns
            each = ((key, self._entry(value) or []) for key, value in entry.items())
            return [replace(r, label=str(key)) for key, own in each for r in own]
        for item in as_list(entry):
            if not is_path(item):
                found += [Recording(item)] * (item is not None)
                continue
            # A symbolic link keeps its own name, since tools such as DataLad name the
            # target by a checksum.
            path = Path(item).expanduser().absolute()
            first = first_part(path)
            if first != path and first in self._listed:
                if is_path(entry):
                    return None
                continue
            path = first if first.exists() else path
            if path not in self._read:
                self._bytes += path.stat().st_size if path.is_file() else 0
                reading = Reading(self._bytes <= _PRELOADED_BYTES.get(), self._unit)
                self._read[path] = read_recording(path, reading)
                self._readings[path] = reading
            found += [
                Recording(one.data, path, member=one)
                if isinstance(one, Member)
                else Recording(one, path)
                for one in self._read[path]
            ]
        means = [r for r in found if getattr(r.data, "kind", None) != "standard_error"]
        self.has_standard_errors |= len(means) < len(found)
        return means


def conditions_in(recordings: Sequence[Recording]) -> set[str]:
    """Give the conditions that some recordings hold."""
    return {label for recording in recordings for label in recording.labels()}


def source_file(recording: Recording) -> Path | None:
    """Give the file that was passed, or the one that an object remembers."""
    remembered = getattr(recording.data, "filename", None)
    return recording.file or (
        Path(remembered) if is_path(remembered) and remembered else None
    )


def grouped(
    ids: Sequence[str],
    entries: Sequence[list[Recording]],
    positions: Sequence[int],
    named: bool,
) -> Gathered:
    """Join the entries that have one ID."""
    found = Gathered([], [], [], named)
    for who, entry, position in zip(ids, entries, positions):
        if who not in found.names:
            found.names.append(who)
            found.recordings.append([])
            found.positions.append([])
        found.recordings[found.names.index(who)] += entry
        found.positions[found.names.index(who)].append(position)
    return found


def named_by_entities(
    people: Sequence[str],
    entries: list[list[Recording]],
    facts: Sequence[dict[str, str]],
) -> tuple[list[list[Recording]], list[str]]:
    """Make predictors of BIDS entities, and conditions if the files have none.

    Also list the entities over which a condition's files would be pooled.
    """
    within = varying_within(people, facts)
    unlabelled = len(set().union(*map(conditions_in, entries))) == 1
    held = list(map(conditions_in, entries))
    # Versions of the same trials must not be pooled, whatever they are called.
    pooled = pooled_entities(people, facts, held)
    if unlabelled:
        are_trials = any(r.is_trials for entry in entries for r in entry)
        pooled = [name for name in pooled if are_trials and name in ("proc", "desc")]
    return [
        [
            replace(
                recording,
                facts={**recording.facts, **own},
                label="/".join(filter(None, (own[n] for n in within)))
                if within and unlabelled
                else recording.label,
            )
            for recording in entry
        ]
        for entry, own in zip(entries, facts)
    ], pooled


def note_pooling(found: Gathered, n_entries: int) -> None:
    """Say whose entries were joined, if anyone's were."""
    each = zip(found.names, found.positions)
    if pooled := [name for name, places in each if len(places) > 1]:
        found.notes.append(on_files.entries_pooled(n_entries, len(found.names), pooled))


def under_key(
    key: str, entries: list[list[Recording]], notes: list[Note]
) -> list[list[Recording]]:
    """Label entries with a key, which selects its condition where they hold several."""
    every = [recording for entry in entries for recording in entry]
    by_full_name = not any(recording.is_trials for recording in every)
    wanted = set(
        matching(key, sorted(conditions_in(every)), tags_of(every), by_full_name)
    )
    several = [held for entry in entries if len(held := conditions_in(entry)) > 1]
    selects = any(held & wanted for held in several)
    if several and not selects and any(recording.file for recording in every):
        notes.append(on_files.key_pools_conditions(key, several[0]))

    def chosen(recording: Recording, entry: list[Recording]) -> list[Recording]:
        keep = [label in wanted for label in recording.labels()]
        alone = len(conditions_in(entry)) == 1 and recording.file is None
        if not selects or alone or all(keep):
            return [replace(recording, label=key)]
        rows = [row for row, kept in enumerate(keep) if kept]
        return (
            [replace(recording, data=recording.data[rows], label=key)] if rows else []
        )

    return [
        [new for recording in entry for new in chosen(recording, entry)]
        for entry in entries
    ]


def refuse_shared_data(by_key: dict[str, list[list[Recording]]]) -> None:
    """Refuse a file whose same data stand for two conditions."""
    keys: dict[int, str] = {}
    for key, entries in by_key.items():
        for recording in (r for entry in entries for r in entry if r.file):
            if keys.setdefault(id(recording.data), key) != key:
                raise ValueError(
                    f"The same data of {recording.file} are listed under "
                    f"{keys[id(recording.data)]!r} and {key!r}. Use the names of the "
                    "file's conditions as keys, or list other files."
                )
