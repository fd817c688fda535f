"""Which observations of two results are the same people."""

from collections.abc import Sequence

import numpy as np

from .._utils._checks import check_option, listing, warn
from .._utils._types import Pairs
from ..fit._record import OnsetRecord
from ..io._identity import shared_people


def _n_positions(record: OnsetRecord) -> int | None:
    """Count the entries of an input whose names are only positions; None with IDs."""
    names, used = record.observations, record.used
    if used.unit == "trial":
        return len(names)
    if used.has_ids is not None:
        return None if used.has_ids else used.n_given
    # An older file does not say, but positions are whole numbers that start at 0.
    is_numbered = "0" in names and all(name.isdecimal() for name in names)
    return 1 + max(map(int, names)) if is_numbered else None


def pair_up(
    records: Sequence[OnsetRecord], names: Sequence[Sequence[str]], paired: bool | None
) -> Pairs | None:
    """Pair the observations in ``names`` that both results have, or give None.

    IDs pair whoever is in both. Positions mean the same people only if both inputs
    were equally long, and even then they may not, so that earns a warning.
    """
    check_option("paired", paired, (None, True, False))
    first, second = (record.used for record in records)
    if paired is None and first.region and second.region and first.family_of:
        # Two regions of one fit have the same observations.
        paired = first.family_of == second.family_of and names[0] == names[1] or None
    are_people = all(record.used.unit == "participant" for record in records)
    if paired is False or not (paired or are_people):
        return None
    shared, counts = shared_people(*names), list(map(_n_positions, records))
    by_position = counts != [None, None]
    if by_position and counts[0] != counts[1]:
        is_same = len(shared) == len(names[0]) == len(names[1])
        shared = shared if is_same else []
    if None in counts and by_position and not shared:
        cause = "Only one result's participants have IDs, so they cannot be paired."
        remedy = "Give both the same IDs, or pass paired=False if they are two groups."
        if paired:
            raise ValueError(f"{cause} {remedy}")
        if records[0].used.n_given == records[1].used.n_given:
            warn(f"{cause} {remedy}")
    if paired and not shared:
        raise ValueError(
            "paired=True needs the same participants in both: some whose IDs agree, "
            "or two inputs of one length. The first has "
            f"{len(names[0])} ({listing(names[0], 3)}) and the second {len(names[1])} "
            f"({listing(names[1], 3)}). Give both the same IDs, or pass paired=False."
        )
    if shared and by_position and paired is None:
        warn(
            "The participants have no IDs, and were paired by their position in the "
            "two inputs. Pass paired=True if they are the same people in the same "
            "order, and paired=False if they are two groups."
        )
    return np.array(shared).T if shared else None
