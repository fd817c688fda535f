"""The cluster table, and its forms for people and spreadsheets."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._utils._numbers import digits_of, milliseconds
from ..clusters._cluster import Cluster
from ..clusters._randomise import toward
from ..fit._record import OnsetRecord
from ..io._layout import TIME_AXES, Axis
from ..questions._hidden import hidden_effects

_EDGE_COLUMNS = [
    f"{edge}_{part}" for edge in ("onset", "offset") for part in ("low", "high")
] + [
    f"{edge}_{part}"
    for part in ("crossing", "censored")
    for edge in ("onset", "offset")
]
_COLUMNS = ["sign", "onset", "offset", "duration", "peak_time", "peak", "p_value"]
_LAST_COLUMNS = [
    "onset_median",
    "offset_median",
    "present_from",
    "present_to",
    "hidden_before",
    "hidden_after",
    "spread",
    "spread_low",
    "spread_high",
]
_SIGNS = {1: "+", -1: "-", 0: "±"}
_PLURALS = {"channel": "channels", "vertex": "vertices", "frequency": "frequencies"}


def plural(name: str) -> str:
    """Give the plural of one of our axis names, and leave a user's own alone."""
    return f"{name}s" if name in TIME_AXES else _PLURALS.get(name, name)


def _extent_columns(axis: Axis) -> list[str]:
    if axis.ordered:
        return [f"{axis.name}_min", f"{axis.name}_max", f"peak_{axis.name}"]
    return [plural(axis.name), f"peak_{axis.name}"]


def _row(cluster: Cluster, record: OnsetRecord) -> list[Any]:
    assert cluster.onset is not None and cluster.offset is not None
    layout, mean = record.layout, record.mean
    times, onset, offset = layout.times, cluster.onset, cluster.offset
    places = np.unravel_index(cluster.samples, layout.shape)
    top = np.argmax(toward(mean[places], cluster.sign))
    start, end = times[onset.sample], times[offset.sample]
    row = [cluster.sign, start, end, end - start, times[places[0][top]]]
    row += [mean[places][top], cluster.p_value]
    row += [*onset.interval(times, -1), *offset.interval(times, 1)]
    row += [
        times[onset.crossing],
        times[offset.crossing],
        onset.censored,
        offset.censored,
    ]
    for axis, place in zip(layout.axes[1:], places[1:]):
        held = axis.values[np.unique(place)]
        row += [held.min(), held.max()] if axis.ordered else [tuple(held.tolist())]
        row.append(axis.values[place[top]])
    row += times[[onset.median, offset.median]].tolist()
    row += [*record.presence(cluster), *hidden_effects(record, cluster)]
    return [*row, *(onset.spread or [np.nan] * 3)]


def cluster_table(record: OnsetRecord) -> pd.DataFrame:
    """Give a row for each retained cluster."""
    layout = record.layout
    extents = [name for axis in layout.axes[1:] for name in _extent_columns(axis)]
    rows = [_row(cluster, record) for cluster in record.retained]
    if record.is_omnibus:
        rows = [[0, *row[1:]] for row in rows]
    kinds = dict.fromkeys(_COLUMNS + _EDGE_COLUMNS + _LAST_COLUMNS, "float")
    kinds |= {"sign": "int", "onset_censored": "bool", "offset_censored": "bool"}
    columns: dict[str, Any] = {}
    for number, name in enumerate(_COLUMNS + _EDGE_COLUMNS + extents + _LAST_COLUMNS):
        cells = [row[number] for row in rows]
        columns[name] = (
            np.array(cells, kinds[name]) if name in kinds else pd.Series(cells)
        )
    return pd.DataFrame(columns)


def participants_table(record: OnsetRecord) -> pd.DataFrame:
    """Give a row for each participant who went in."""
    if record.roster is None:  # saved before results listed more than names
        people = record.observations * (record.used.unit == "participant")
        return pd.DataFrame({"participant": people})
    table = pd.DataFrame(record.roster)
    return table.astype({name: "Int64" for name in table if name.startswith("trials")})


def time_text(seconds: float, record: OnsetRecord) -> str:
    """Write a time of a result. An older result reads as it did when it was saved."""
    is_older = record.used.method_version < 3
    return milliseconds(seconds, 1 if is_older else digits_of(record.times))


def html_table(table: pd.DataFrame) -> str:
    """Give a table as HTML, with each heading aligned as its column is."""
    html = table.to_html(index=False, border=0, classes="table", justify="left")
    return f'<div style="overflow-x: auto">{html}</div>'


def edge_text(row: Mapping[str, Any], name: str, record: OnsetRecord) -> str:
    """Write an edge with its interval, in milliseconds.

    Where a rule sets the edge, the interval belongs to the median, which is shown too.
    """
    time = time_text(row[name], record)
    if row[f"{name}_censored"] and np.isfinite(
        row[f"{name}_low"] - row[f"{name}_high"]
    ):
        return f"{time} (censored)"
    low, high = (
        time_text(end, record) if np.isfinite(end) else "open"
        for end in (row[f"{name}_low"], row[f"{name}_high"])
    )
    if not record.edges_are_medians and row[f"{name}_median"] != row[name]:
        median = time_text(row[f"{name}_median"], record)
        return f"{time} (median {median} [{low}, {high}])"
    return f"{time} [{low}, {high}]"


def spread_text(row: Mapping[str, Any], record: OnsetRecord) -> str:
    """Write the SD of participants' onsets with its interval, in milliseconds."""
    ends = (row[name] for name in ("spread", "spread_low", "spread_high"))
    return "{} [{}, {}]".format(*(time_text(end, record) for end in ends))


def readable(record: OnsetRecord) -> pd.DataFrame:
    """Give the table as text, in milliseconds and the displayed unit."""
    rows, layout = [], record.layout
    for row in cluster_table(record).to_dict("records"):
        text = {
            "sign": _SIGNS[row["sign"]],
            "onset (ms)": edge_text(row, "onset", record),
            "offset (ms)": edge_text(row, "offset", record),
            **(
                {"spread (ms)": spread_text(row, record)} if record.used.typical else {}
            ),
            "peak": f"{layout.amplitude(row['peak'])} at "
            f"{time_text(row['peak_time'], record)} ms",
            "p": f"{row['p_value']:.3g}",
        }
        for axis in layout.axes[1:]:
            first, *others = (row[name] for name in _extent_columns(axis))
            if axis.name in TIME_AXES and record.used.method_version > 3:
                ends = (time_text(time, record) for time in (first, others[0]))
                text[f"{axis.name} (ms)"] = " to ".join(ends)
            elif axis.ordered:
                text[axis.name] = f"{first:.3g} to {others[0]:.3g}"
            else:
                text[_extent_columns(axis)[0]] = f"{len(first)}, peak at {others[0]}"
        rows.append(text)
    return pd.DataFrame(rows)


def _inert(value: Any) -> Any:
    """Keep a spreadsheet from running text as a formula."""
    if isinstance(value, tuple):
        value = " ".join(map(str, value))
    risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if risky else value


def as_csv(tables: Mapping[str, pd.DataFrame]) -> str:
    """Join cluster tables, with a first column that names each one's effect."""
    return inert_csv(pd.concat(tables, names=["effect"]).reset_index(level=0))


def inert_csv(table: pd.DataFrame) -> str:
    """Write a table so that a spreadsheet runs none of its text."""
    safe = table.astype(object).map(_inert).rename(columns=_inert)
    return safe.to_csv(index=False, lineterminator="\n")
