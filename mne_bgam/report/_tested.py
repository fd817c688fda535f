"""The opening of a methods paragraph: what was tested, where and in whom."""

from collections.abc import Sequence

from .._utils._checks import in_words
from ..design._question import effect_of, with_minus
from ..fit._record import OnsetRecord
from ..io._layout import Layout
from ._tables import plural
from ._words import people_text

_MOST_NAMED = 8  # channels


def _claim(record: OnsetRecord) -> str:
    if record.question.get("claim") and not record.chance:
        return record.question["claim"]
    null = record.layout.amplitude(record.chance) if record.chance else "zero"
    if record.chance and record.layout.unit == "score":
        null = f"chance ({null})"
    verb = {0: "differed from", 1: "was above", -1: "was below"}[record.used.tail]
    return f"{effect_of(record.question, record.layout)} {verb} {null}"


def _places(layout: Layout) -> str:
    channels = layout.averaged
    sizes = [
        f"{len(axis.values):,} {plural(axis.name).replace('_', ' ')}"
        for axis in layout.axes[1:]
    ]
    parts = [f"over {in_words(sizes)}"] if sizes else []
    if layout.weights:
        parts.append(f"in the weighted sum {with_minus(channels[0])}")
    elif len(channels) > _MOST_NAMED:
        parts.append(f"in the mean of {len(channels)} channels")
    elif channels:
        parts.append(
            f"{'in the mean of' if channels[1:] else 'at'} {in_words(channels)}"
        )
    return " and ".join(parts)


def _regions(records: Sequence[OnsetRecord]) -> str:
    regions = {one.used.region: one.layout.averaged for one in records}
    return "in the regions " + in_words(
        f"{name} ({', '.join(places)})" if places != (name,) else name
        for name, places in regions.items()
    )


def what_was_tested(records: Sequence[OnsetRecord], window: str) -> str:
    """Say it for results that were fitted alike."""
    used, each = records[0].used, ""
    claims = [f"whether {claim}" for claim in dict.fromkeys(map(_claim, records))]
    asked = "; ".join([*claims[:-1], "and " * (len(claims) > 1) + claims[-1]])
    cells = list(dict.fromkeys("/".join(one.used.cell) for one in records))
    if used.is_one_of_participants and cells[1:]:
        each = f", in each of {len(cells)} participants separately,"
    elif used.by and cells[1:]:
        each = f", for each {in_words(used.by)} ({', '.join(cells)}),"
    elif used.cell:
        levels = in_words(f"{name} {level}" for name, level in used.levels.items())
        each = f", for {levels},"
    are_regions = len({one.used.region for one in records}) > 1
    where = _regions(records) if are_regions else _places(records[0].layout)
    window += " of training time" * (records[0].dims[0] == "train_time")
    data = f"The analysis covered {people_text(records)} {window}"
    return f"We tested{each} {asked}. {', '.join(filter(None, [data, where]))}."
