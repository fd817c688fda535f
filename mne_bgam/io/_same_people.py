"""Who each participant is, so that two results can tell whom they share.

An identity is an ID, a file, or a place in one input. Files and inputs are kept as
digests, which reveal neither a path nor any data.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .._utils._arrays import digest
from ._base import Loader, numbered
from ._identity import identity, shared_people

# A recording with fewer distinct values, such as one of zeros and ones, may equal that
# of another person by chance.
_LEAST_DISTINCT = 9

Matches = list[tuple[int, int]]  # a position in the first and in the second


@dataclass(frozen=True)
class Identity:
    """What tells one participant, or one trial, from all others."""

    id: str | None = None  # None if the input only has them in some order
    marks: Sequence[str] = ()  # whoever shares one of these is the same
    files: Sequence[str] = ()  # the names of those that were read, without folders
    group: str | None = None


def identities_of(loader: Loader, groups: Sequence[str | None]) -> dict[str, Identity]:
    """Identify a loader's participants, or the trials of its one participant."""
    samples = loader.value_samples()
    digests = [[digest(values) for values in own] for own in samples]
    whole = digest(digests)
    if loader.unit == "trial":
        trials = numbered(len(loader.conditions()[0]))
        return {name: Identity(None, [f"{whole} {name}"]) for name in trials}
    ids = [name if loader.named else None for name in loader.names]
    marks = [
        {
            f"{whole} {position}",
            *(
                d
                for d, v in zip(*own)
                if len(set(v[np.isfinite(v)][:64].tolist())) >= _LEAST_DISTINCT
            ),
            *(digest([str(Path(file).resolve()), who]) for file in files),
        }
        for position, (who, files, *own) in enumerate(
            zip(ids, loader.files(), digests, samples)
        )
    ]
    # Several people may be in one file, or be copies of one template.
    counts = Counter(mark for own in marks for mark in own)
    return {
        name: Identity(
            who,
            sorted(mark for mark in own if counts[mark] == 1),
            sorted(Path(file).name for file in files),
            group,
        )
        for name, who, own, files, group in zip(
            loader.names, ids, marks, loader.files(), groups
        )
    }


def are_of_one_input(first: Sequence[Identity], second: Sequence[Identity]) -> bool:
    """Tell whether two sets of people have their places in the same input."""
    inputs = [
        {mark.split()[0] for who in own for mark in who.marks if " " in mark}
        for own in (first, second)
    ]
    return bool(inputs[0] & inputs[1])


def _may_be_namesakes(first: Identity, second: Identity) -> bool:
    """Tell whether an ID may be shared only as those of two groups often are.

    Each numbers its people from 1, or keeps the same file names in another folder.
    """
    if first.group and second.group and first.group != second.group:
        return True
    if not (first.files and second.files):
        return False
    return identity(first.id).isdecimal() or list(first.files) == list(second.files)


def same_people(
    first: Sequence[Identity], second: Sequence[Identity]
) -> tuple[Matches, Matches]:
    """List those who are the same, and those who share only a doubtful ID."""
    owner = {mark: row for row, who in enumerate(first) for mark in who.marks}
    shared = {
        (owner[mark], row)
        for row, who in enumerate(second)
        for mark in who.marks
        if mark in owner
    }
    # One fit may have pooled recordings that the other takes for several people.
    counts = [Counter(rows) for rows in zip(*shared)]
    same = [(i, j) for i, j in shared if counts[0][i] == counts[1][j] == 1]
    doubtful: Matches = []
    if all(who.id is not None for who in (*first, *second)):
        taken = [{pair[side] for pair in same} for side in (0, 1)]
        names = ([str(who.id) for who in own] for own in (first, second))
        for i, j in shared_people(*names):
            if i not in taken[0] and j not in taken[1]:
                is_doubtful = _may_be_namesakes(first[i], second[j])
                (doubtful if is_doubtful else same).append((i, j))
    return sorted(same, key=lambda pair: pair[1]), doubtful
