"""A result in words: its repr and its HTML."""

from collections.abc import Collection, Mapping
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from .._notes import texts
from .._utils._numbers import digits_of, milliseconds
from .._utils._types import Array
from ..design._cells import cell_text
from ..design._dataset import Dataset
from ..design._question import effect_of, titled
from ..fit._record import OnsetRecord
from ..io._layout import Layout
from ..questions._bands import bounds_on_effect
from ._certainty import certainty, near_misses, poles, whose_edges
from ._tables import html_table, participants_table, plural, readable


def place_text(layout: Layout) -> str:
    """Say where a time course is from, to follow its name."""
    channels = layout.averaged
    if len(channels) > 1:
        shown = (
            ", ".join(channels) if len(channels) <= 8 else f"{len(channels)} channels"
        )
        return f", mean of {shown}"
    return f" at {channels[0]}" if channels else ""


def subject(record: OnsetRecord | Dataset) -> str:
    """Say what was estimated, and where."""
    name = titled(record.label, record.question) or "Signal against zero"
    if record.chance and not record.label:
        name = f"Score against chance of {record.layout.amplitude(record.chance)}"
    return name + place_text(record.layout)


def subject_in_prose(record: OnsetRecord | Dataset) -> str:
    """Say the same within a sentence."""
    name = titled(record.label, record.question, "name")
    return (name or effect_of({}, record.layout)) + place_text(record.layout)


def effect_of_cells(record: OnsetRecord) -> str:
    """Give a result's label without its cell, as it would be without ``by``."""
    text = cell_text(record.used.levels)
    return "" if record.label == text else record.label.removesuffix(f" ({text})")


def component_text(sign: int, window: tuple[float, float], times: Array) -> str:
    """Name a component by its sign and its window."""
    first, last = (milliseconds(time, digits_of(times)) for time in window)
    what = {1: "positive component", -1: "negative component", 0: "wave"}[sign]
    return f"the {what} from {first} to {last} ms"


def axes_text(record: OnsetRecord) -> str:
    """Give the lengths and names of the axes."""
    return " × ".join(
        f"{n} {plural(name)}" for name, n in zip(record.dims, record.stat_obs.shape)
    )


def headline(record: OnsetRecord) -> str:
    """Sum a result up in a line."""
    count, axes = len(record.retained), axes_text(record)
    return (
        f"{subject(record)} | {record.n_observations} {record.used.unit}s, "
        f"{axes} | {count or 'no'} cluster{'' if count == 1 else 's'}"
        + (
            f", corrected for {len(family)} {record.used.members}"
            if (family := record.used.family_of)
            else ""
        )
    )


def ruled_out(record: OnsetRecord) -> list[str]:
    """Say how large an effect may have been missed, if none was found."""
    # The published models' bands are too narrow for such a claim.
    if record.retained or not record.used.is_default_model:
        return []
    low, high = (record.layout.amplitude(end) for end in bounds_on_effect(record))
    if record.is_joint:
        return [
            f"A simultaneous 95% band rules out a spread above {high} at any sample."
        ]
    what = "a value" if record.chance else "an effect"
    return [
        f"A simultaneous 95% band rules out {what} below {low} or above {high} at "
        "any sample."
    ]


def as_text(record: OnsetRecord) -> str:
    """Give the headline, the cluster table and the notes."""
    lines = [f"<OnsetResult | {headline(record)}>", *ruled_out(record)]
    if record.retained:
        lines += [readable(record).to_string(index=False), *whose_edges(record)]
    lines += certainty(record) + poles(record) + near_misses(record)
    return "\n".join(lines + [f"Note: {note}" for note in texts(record.notes)])


def as_html(record: OnsetRecord) -> str:
    """Give the same as HTML, in which users' labels stay text."""
    parts = [f"<p><strong>OnsetResult</strong>: {escape(headline(record))}</p>"]
    parts += [f"<p>{escape(sentence)}</p>" for sentence in ruled_out(record)]
    if record.retained:
        table = readable(record)
        parts.append(html_table(table))
        parts += [f"<p>{escape(line)}</p>" for line in whose_edges(record)]
    remarks = certainty(record) + poles(record) + near_misses(record)
    parts += [f"<p>{escape(remark)}</p>" for remark in remarks]
    return "\n".join(
        parts + [f"<p>Note: {escape(note)}</p>" for note in texts(record.notes)]
    )


def participants_as_html(record: OnsetRecord) -> str:
    """Count who went in, and list them behind a click, without empty columns."""
    table = participants_table(record)
    if "files" in table:
        table["files"] = [", ".join(files) or None for files in table["files"]]
    shown = table.dropna(axis=1, how="all")
    shown = shown.astype(object).where(shown.notna(), "")
    count = f"{len(table)} participant{'s' * (len(table) != 1)}"
    if len(sizes := shown.get("group", pd.Series()).value_counts(sort=False)) > 1:
        count += f" ({', '.join(f'{n} {name}' for name, n in sizes.items())})"
    if (left_out := (record.used.n_given or 0) - len(table)) > 0:
        count += f", and {left_out} left out"
    summary = f"<summary>{escape(count)}. Show who was read.</summary>"
    return f"<details>{summary}{html_table(shown)}</details>"


def span(values: list[Any]) -> str:
    """Write one value, or the range of several."""
    ends = dict.fromkeys([min(values), max(values)])
    return " to ".join(" × ".join(map(str, np.ravel(end))) for end in ends)


def distinct_labels(records: Mapping[str, OnsetRecord]) -> list[str]:
    """Give each result's label, after its name if the labels do not tell them apart."""
    labels = [record.label for record in records.values()]
    if len(set(labels)) == len(labels):
        return labels
    return [
        name
        if label in name or record.used.region == name or record.used.by
        else f"{name}: {label}"
        for (name, record), label in zip(records.items(), labels)
    ]


def people_text(records: Collection[OnsetRecord]) -> str:
    """Count the observations, and those of each cell if the cells have fewer."""
    each = span([record.n_observations for record in records])
    unit = next(iter(records)).used.unit
    total = len({name for record in records for name in record.observations})
    if all(record.used.is_one_of_participants for record in records):
        return f"{each} {unit}s" + " each" * (len(records) > 1)
    if all(record.used.by for record in records) and each != str(total):
        return f"{total} {unit}s ({each} in each)"
    return f"{each} {unit}s"
