"""Which observations of two results are the same people."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from .._notes import Note, on_questions
from .._utils._checks import check_option, listing
from .._utils._types import Array, Pairs
from ..fit._record import OnsetRecord
from ..io._identity import shared_people
from ..io._same_people import Identity, Matches, are_of_one_input, same_people
from ..timing._curves import numbered_people

_MOST_ROWS = 2**24  # more than any study has people or items


@dataclass(frozen=True)
class Pairing:
    """The two names of everyone who is in both results."""

    names: list[tuple[str, str]]
    notes: list[Note]

    def rows(self, first: Sequence[str], second: Sequence[str]) -> Pairs | None:
        """Find the pairs among some observations of each result, or give None."""
        one, other = ({n: row for row, n in enumerate(own)} for own in (first, second))
        found = [(one[a], other[b]) for a, b in self.names if a in one and b in other]
        return np.array(found).T if found else None


def _identities(record: OnsetRecord) -> list[Identity]:
    return [record.identities.get(name, Identity()) for name in record.observations]


def _n_given(record: OnsetRecord) -> int:
    """Count the entries of the input, with those that were left out."""
    names, used = record.observations, record.used
    if used.unit == "trial":
        return len(names)
    is_numbered = all(name.isdecimal() for name in names)
    return used.n_given or (1 + max(map(int, names)) if is_numbered else len(names))


def _as_stated(
    records: Sequence[OnsetRecord], known: Matches, n_with_ids: int
) -> Matches:
    """Pair two results of which the user says that they have the same people."""
    first, second = (record.observations for record in records)
    by_name = shared_people(first, second) if n_with_ids < 2 else []
    is_as_long = not n_with_ids and _n_given(records[0]) == _n_given(records[1])
    # The order of the inputs counts, unless the identities show that it is another.
    if is_as_long or len(by_name) == len(first) == len(second):
        known = by_name if set(known) <= set(by_name) else known
    if known:
        return known
    if n_with_ids == 1:
        raise ValueError(on_questions.ids_on_one_side().text)
    raise ValueError(
        "paired=True needs the same participants in both: some whose IDs agree, or two "
        f"inputs of one length. The first has {len(first)} ({listing(first, 3)}) and "
        f"the second {len(second)} ({listing(second, 3)}). Give both the same IDs, or "
        "pass paired=False."
    )


def pair_up(records: Sequence[OnsetRecord], paired: bool | None) -> Pairing:
    """Pair those who have one identity, and note any who only might be the same."""
    check_option("paired", paired, (None, True, False))
    if paired is False:
        return Pairing([], [])
    first, second = (record.observations for record in records)
    each = list(map(_identities, records))
    (same, doubtful), notes = same_people(*each), []
    n_with_ids = sum(own[0].id is not None for own in each)
    if paired:
        same = _as_stated(records, same + doubtful, n_with_ids)
    elif doubtful:
        notes.append(
            on_questions.same_ids_in_other_files([first[i] for i, _ in doubtful])
        )
    elif (
        not same
        and n_with_ids < 2
        and not are_of_one_input(*each)
        and all(record.used.unit == "participant" for record in records)
        and _n_given(records[0]) == _n_given(records[1])
    ):
        doubt = on_questions.ids_on_one_side if n_with_ids else on_questions.no_ids
        notes.append(doubt())
    return Pairing([(first[i], second[j]) for i, j in same], notes)


@dataclass(frozen=True)
class People:
    """A number for each observation of one result, the same in any other result."""

    numbers: dict[str, int]
    spare: int  # from here on, the numbers are nobody's in any result

    def of(self, names: Sequence[str], count: int = 0) -> Array:
        """Number some observations, and after them items, to fill ``count`` rows."""
        items = self.spare + np.arange(count - len(names))
        return np.r_[[self.numbers[name] for name in names], items].astype(int)


def identify(
    records: Sequence[OnsetRecord], paired: bool | None
) -> tuple[list[People], list[Note]]:
    """Number the people of several results, by pairing every two."""
    names, pairs, notes = [record.observations for record in records], {}, []
    for a, b in combinations(range(len(records)), 2):
        pairing = pair_up([records[a], records[b]], paired)
        notes += pairing.notes
        if (rows := pairing.rows(names[a], names[b])) is not None:
            pairs[a, b] = rows
    numbers = numbered_people(list(map(len, names)), pairs)
    return [
        People(dict(zip(own, found.tolist())), (k + 1) * _MOST_ROWS)
        for k, (own, found) in enumerate(zip(names, numbers))
    ], list({note.code: note for note in notes}.values())


def rows_in_both(first: Array, second: Array) -> Pairs | None:
    """Find the rows of those who are among both sets of people, or give None."""
    rows = np.array(np.intersect1d(first, second, return_indices=True)[1:])
    return rows if rows.size else None
