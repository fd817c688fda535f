"""Choosing among a table's channels, by name or by the column ``ch_type``."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._notes import Note, on_channels
from ..._utils._checks import listing
from .._labels import spelt_as
from ._channels import check_combine

_AUXILIARY = ("eog", "ecg", "emg", "stim", "misc", "resp", "ref_meg", "chpi", "syst")


@dataclass(frozen=True, eq=False)
class TableChannels:
    """The positions of the chosen channels, and whether they are averaged."""

    chosen: list[int]
    average: bool
    notes: list[Note] = field(default_factory=list)


def _picked(picks: Any, known: list[str], kinds: dict[str, str]) -> list[str]:
    names: list[str] = []
    for pick in map(str, [picks] if np.isscalar(picks) else picks):
        of_type = [name for name, kind in kinds.items() if kind == pick.casefold()]
        own = [pick] if pick in known else of_type or [spelt_as(pick, known)]
        names += own
    if not names or not set(names) <= set(known):
        raise ValueError(
            f"picks={picks!r} is not among the data's channels: "
            f"{listing(known, 70) or 'it has no channel column'}."
        )
    return list(dict.fromkeys(names))


def table_channels(
    known: list[str], kinds: dict[str, str], picks: Any, combine: Any
) -> TableChannels:
    """Resolve picks. Like MNE's objects, a table gives its data channels by default."""
    average, notes = check_combine(picks, combine), []
    if picks is not None:
        names = _picked(picks, known, kinds)
    elif not known:
        return TableChannels([0], True)
    else:
        names = [name for name in known if kinds.get(name) not in _AUXILIARY] or known
        if others := [name for name in known if name not in names]:
            notes.append(on_channels.auxiliary_channels(others))
    types = sorted({kinds[name] for name in names if name in kinds})
    if len(types) > 1:
        notes.append(on_channels.mixed_types(types))
        if average:
            raise ValueError(notes[-1].text)
    chosen = [known.index(name) for name in names]
    return TableChannels(chosen, average or len(names) == 1, notes)
