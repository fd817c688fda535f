"""Which observations of two results are the same people."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._notes import Note, on_questions
from .._utils._checks import check_option, listing
from .._utils._types import Pairs
from ..fit._record import OnsetRecord
from ..io._identity import shared_people
from ..io._same_people import Identity, Matches, same_people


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
        and all(record.used.unit == "participant" for record in records)
        and _n_given(records[0]) == _n_given(records[1])
    ):
        doubt = on_questions.ids_on_one_side if n_with_ids else on_questions.no_ids
        notes.append(doubt())
    return Pairing([(first[i], second[j]) for i, j in same], notes)
