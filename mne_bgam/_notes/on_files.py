"""Notes on how files were read, and on whose they are."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from .._utils._checks import listing
from ._note import Note, remark, warning


@remark
def assumed_unit(said: str) -> str:
    return (
        f"FieldTrip stores no unit. The size of the values suggests {said}. If "
        "that is wrong, pass data_unit=."
    )


@warning
def empty_cell(name: str, number: int) -> str:
    return f"{name}{{{number + 1}}} holds no data."


@remark
def event_at_zero() -> str:
    return "An epoch's condition is its event at time 0."


@warning
def no_event_at_zero() -> str:
    return (
        "Some epochs have several events and none at time 0, so the nearest gives "
        "their condition. Check the trials of each in result.participants()."
    )


@remark
def marked_epochs() -> str:
    return (
        "Epochs that are marked as artefacts were left out, as ERPLAB leaves them "
        "out of an average."
    )


@remark
def assumed_density_unit() -> str:
    return "Current source densities were taken to be in µV/cm²."


@warning
def not_for_analysis(reason: str, files: list[str]) -> str:
    return f"Left out, since {reason}: {listing(files, 2)}."


@warning
def two_readings(first: str, second: str, example: str, whole: str) -> str:
    return (
        f"The files {first!r} and {second!r} count as two "
        "participants, but may be one person's. If so, pass mne_bgam.find_recordings("
        f"files, pattern={example!r}) as X, or --pattern to the command. "
        + (
            "If not, pass a table with a 'participant' for each 'file'."
            if "/" in example
            else f"If not, the pattern {whole!r} says so."
        )
    )


@warning
def namesakes(ids: list[str]) -> str:
    return (
        "Files in different folders have the same subject and nothing else to tell "
        f"them apart, and count as different people: {listing(sorted(set(ids)), 4)}"
        ". If they are visits, add ses- to their names."
    )


@warning
def paired_in_order(first: list[str]) -> str:
    return (
        "The files' names do not say which are one person's, so they were paired in "
        f"the order of the lists, as are {listing(first, 3)}. Check that in "
        "result.participants(), or pass a table with 'participant', 'condition' and "
        "'file'. If the lists are groups, use groups=."
    )


@remark
def one_kind_taken(folder: str, ending: str, others: Iterable[str]) -> str:
    return (
        f"Of the files in {folder}, those ending in {ending} "
        f"were taken. For others, pass a pattern such as {listing(others, 4)}."
    )


@warning
def pattern_misses(pattern: str, missed: list[str]) -> str:
    return (
        f"{len(missed)} files do not fit pattern={pattern!r}, and were left out: "
        f"{listing(missed, 4)}."
    )


@remark
def passed_over(why: str) -> str:
    return f"Passed over, since {why}."


@remark
def group_before_id() -> str:
    return (
        "The groups use the same IDs, so the group's name was put in front of each ID."
    )


@remark
def files_pooled(n_files: int, n_people: int) -> str:
    return (
        f"{n_files} files belong to {n_people} participants. Each one's "
        "visits and runs were pooled."
    )


@remark
def members_paired(variables: Iterable[str]) -> str:
    return (
        f"The participants of {listing(variables)} were paired by their order in "
        "the file. If these are groups, save each in its own file."
    )


@remark
def entries_pooled(n_entries: int, n_people: int, pooled: list[str]) -> str:
    return (
        f"{n_entries} entries belong to {n_people} participants. The "
        f"visits, runs or conditions of {listing(pooled, 4)} were pooled, each as "
        "one person."
    )


@warning
def key_pools_conditions(key: str, held: set[str]) -> str:
    return (
        f"No condition in the files is called or tagged {key!r}, so it stands for "
        f"all of {listing(sorted(held))} pooled. To choose among "
        "those, pass the files as a list, with contrast=."
    )


@remark
def repeated_rows(columns: list[Any]) -> str:
    return (
        f"Rows that differ in {listing(columns)} are repeated "
        "measurements of one participant."
    )


@remark
def pooled_within_cells() -> str:
    return "Within each cell, any visits, runs or files of one participant were pooled."


@remark
def tables_pooled(n_people: int) -> str:
    return (
        f"The visits, runs or files of each of the {n_people} "
        "participants were pooled, each as one person."
    )


@warning
def entity_pooled(name: str) -> str:
    return (
        f"A participant's files that differ in {name}- are pooled, as if they were "
        + (
            "runs, though they may be versions of the same trials. "
            if name in ("proc", "desc")
            else "runs. "
        )
        + f"Choose one with a pattern such as '*_{name}-x_*', or put it in a formula."
    )


@warning
def from_reader(message: str) -> str:
    return " ".join(message.split())


def in_files(note: Note, names: Iterable[str]) -> Note:
    """Say which files a reader's note is about."""
    return replace(note, text=f"In {listing(names, 2)}: {note.text}")


# These take a file for one participant's, and its events for conditions.
OF_ONE_PERSONS_FILE = (two_readings, namesakes, paired_in_order, key_pools_conditions)


@warning
def not_named_as_bids(names: list[str]) -> str:
    return (
        f"Left out, since the other files have 'sub-' and an ID, and these do not: "
        f"{listing(names, 6)}. If they are participants', rename them as the others."
    )


@warning
def pooled_across_folders(first: str, second: str, pattern: str) -> str:
    return (
        f"{first!r} and {second!r} count as one participant's. If the folders hold "
        f"different people, pass pattern={pattern!r}."
    )


@remark
def assumed_milliseconds() -> str:
    return (
        "The file stores no unit of time, and its values were taken for milliseconds."
    )
