"""Choosing among a table's channels, by name or by the column ``ch_type``."""

from dataclasses import dataclass, field
from typing import Any

from ..._notes import Note, on_channels
from ..._utils._checks import check_option
from .._picks import NamedPlaces, Picked, resolve_picks


@dataclass(frozen=True, eq=False)
class TableChannels:
    """The chosen channels, and whether they are combined."""

    picked: Picked
    average: bool
    offered: NamedPlaces | None = None
    notes: list[Note] = field(default_factory=list)


def table_channels(
    known: list[str], kinds: dict[str, str], picks: Any, combine: Any
) -> TableChannels:
    """Resolve picks. Like MNE's objects, a table gives its data channels by default."""
    if picks is None and not known:
        check_option("combine", combine, ("auto", "mean", None))
        return TableChannels(Picked([0], [], []), True)
    offered, notes = NamedPlaces.of(known, kinds), []
    picked = resolve_picks(picks, offered)
    average = picked.combines(picks, combine)
    if picks is None and (
        others := [n for n in offered.names if n not in picked.names]
    ):
        notes.append(on_channels.auxiliary_channels(others))
    types = sorted({offered.types[row] for row in picked.rows} - {""})
    if len(types) > 1:
        notes.append(on_channels.mixed_types(types))
        if average:
            raise ValueError(notes[-1].text)
    return TableChannels(picked, average or len(picked.rows) == 1, offered, notes)
