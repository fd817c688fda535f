"""A comparison of timing as three tables with their description."""

from collections.abc import Sequence
from html import escape

import numpy as np
import pandas as pd

from .._notes import Note, texts
from .._utils._checks import in_words
from .._utils._numbers import digits_of, milliseconds, probability_text
from ..design._question import with_minus
from ..questions._edge_difference import OnsetDifference
from ..questions._timing import Timing
from ._described import described, described_as_html, described_as_text
from ._measures import caveats, delay_sentences
from ._methods import PROJECTION
from ._several import key_name

_MOST_LISTED = 10  # pairs, in a paragraph
_ONE_MODEL = (
    "in one model, which averages over the case that the curves are one wave that is "
    "shifted and scaled, and the case that they are unrelated"
)


def _text(row: Sequence[float], digits: int) -> str:
    """Write a time and its interval in milliseconds, more finely if that is narrow."""
    if np.isnan(row).all():
        return ""
    digits = max(digits, int(row[2] - row[1] < 0.01))
    estimate, low, high = (
        milliseconds(time, digits) if np.isfinite(time) else "open" for time in row[:3]
    )
    return f"{'unknown' if np.isnan(row[0]) else estimate} [{low}, {high}]"


def _p_text(p_value: float) -> str:
    if np.isnan(p_value):
        return "not tested"
    return probability_text(p_value).replace("> 0.999", "1")


def _p_phrase(p_value: float) -> str:
    text = _p_text(p_value)
    return text if np.isnan(p_value) else f"p {'' if '<' in text else '= '}{text}"


def _columns(*names: str) -> list[str]:
    return [name + end for name in names for end in ("", "_low", "_high")]


def _digits(timing: Timing) -> int:
    return max(digits_of(record.times) for record in timing.records.values())


def _window(timing: Timing) -> str:
    ends = (milliseconds(time, _digits(timing)) for time in timing.delays.window)
    return "from {} to {} ms".format(*ends)


def _opening(timing: Timing) -> str:
    records = timing.records.values()
    how = _ONE_MODEL
    if any(record.rope for record in records):
        how = "as the times at which each curve passes its margin"
    text = (
        f"We compared the timing of {len(records)} curves {_window(timing)}. Their "
        f"onsets were estimated {how}. {delay_sentences(timing.delays)}"
    )
    if len(records) > 2:
        text += " The delays of all pairs were reconciled by weighted least squares."
    courses = [one.course for one in timing.curves.values() if one.course is not None]
    if any(course.used.pattern for course in courses):
        text += " Onsets and peaks are those of the strongest cluster in the window. "
        text += PROJECTION.format(courses[0].used.unit)
    return text + caveats(timing.notes)


def _curves_table(timing: Timing) -> pd.DataFrame:
    key, digits = key_name(timing.records), _digits(timing)
    rows = [(one.onset, one.peak, one.spread) for one in timing.curves.values()]
    table = pd.DataFrame(
        np.reshape(rows, (len(rows), -1)),
        pd.Index(timing.curves, name=key),
        _columns("onset", "peak", "spread"),
    )
    readable, phrases = [], []
    for (name, record), row in zip(timing.records.items(), rows):
        cells = dict(zip(("onset", "peak", "spread"), (_text(r, digits) for r in row)))
        readable.append({key: name, "n": str(record.n_observations)} | cells)
        each = in_words(f"{what} {text} ms" for what, text in cells.items() if text)
        phrases.append(f"for {name}, {each}")
    return described(
        table,
        "Each curve, in ms, with 95% intervals",
        "With 95% intervals in brackets, the times were:",
        readable,
        timing.notes,
        _opening(timing),
        phrases,
    )


def _differing(table: pd.DataFrame, readable: list[dict[str, str]], what: str) -> str:
    """Say which of many pairs differ."""
    differs = (table[f"{what}_low"] > 0) | (table[f"{what}_high"] < 0)
    listed = [f"{r['pair']}, {r[what]}" for r, d in zip(readable, differs) if d]
    text = f"{len(listed) or 'none'} of the {len(table)} pairs differed in {what}"
    return (
        f"{text} ({'; '.join(listed)} ms)" if 0 < len(listed) <= _MOST_LISTED else text
    )


def _pairs_table(timing: Timing) -> pd.DataFrame:
    names, digits = timing.pair_names, _digits(timing)
    rows = [
        (timing.delays.pairs.row(k)[:3], timing.onsets.row(k)[:3])
        for k in range(len(names))
    ]
    table = pd.DataFrame(
        np.reshape(rows, (len(rows), -1)),
        pd.Index(names, name="pair"),
        _columns("delay", "onset"),
    )
    readable = [
        {"pair": name, "delay": _text(delay, digits), "onset": _text(onset, digits)}
        for name, (delay, onset) in zip(names, rows)
    ]
    intervals = "95% intervals" + " that hold for all pairs together" * (len(names) > 1)
    table = described(
        table,
        f"Each pair, first minus second, in ms, with {intervals}",
        f"With {intervals}, the differences were:",
        readable,
        timing.notes,
        opening := _opening(timing),
        [
            f"for {with_minus(r['pair'])}, {r['delay']} ms in delay and {r['onset']} "
            "ms in onset"
            for r in readable
        ],
    )
    if len(names) > _MOST_LISTED:
        each = (_differing(table, readable, what) for what in ("delay", "onset"))
        table.attrs["methods"] = f"{opening} By {intervals}, {', and '.join(each)}."
    return table


def _terms_table(timing: Timing) -> pd.DataFrame:
    unit = next(iter(timing.records.values())).used.unit
    table = pd.DataFrame(
        [(test.delay_p, test.onset_p) for test in timing.terms.values()],
        pd.Index(timing.terms, name="term"),
        ["delay_p", "onset_p"],
    )
    readable, phrases = [], []
    for name, test in timing.terms.items():
        kind = test.kind + f" {unit}s" * (test.kind != "mixed")
        p_values = {"delay p": _p_text(test.delay_p), "onset p": _p_text(test.onset_p)}
        readable.append({"term": name, "design": kind} | p_values)
        phrases.append(
            f"for {name} ({kind}), {_p_phrase(test.delay_p)} for the delay and "
            f"{_p_phrase(test.onset_p)} for the onset"
        )
    return described(
        table,
        "Each term",
        "Each term was tested by the largest of its pairwise contrasts:",
        readable,
        timing.notes,
        _opening(timing),
        phrases,
    )


class TimingTables:
    """The tables of a comparison, which a paragraph or a report takes as one."""

    def __init__(self, timing: Timing) -> None:
        self._timing = timing
        self.curves = _curves_table(timing)
        self.pairs = _pairs_table(timing)
        self.terms = _terms_table(timing)
        self.notes = texts(timing.notes)

    def _headline(self) -> str:
        return f"{len(self.curves)} curves {_window(self._timing)}"

    def __repr__(self) -> str:
        parts = list(map(described_as_text, (self.curves, self.pairs, self.terms)))
        parts += ["\n".join(f"Note: {note}" for note in self.notes)] * bool(self.notes)
        return f"<{type(self).__name__} | {self._headline()}>\n" + "\n\n".join(parts)

    def _repr_html_(self) -> str:
        parts = [f"<p><strong>{type(self).__name__}</strong>: {self._headline()}</p>"]
        for table in (self.curves, self.pairs, self.terms):
            parts.append(f"<p>{escape(table.attrs['title'])}</p>")
            parts.append(described_as_html(table, with_notes=table is self.terms))
        return "\n".join(parts)


def timing_of(tables: TimingTables) -> Timing:
    """Give the rest of the package what a comparison hides from users."""
    return tables._timing  # noqa: SLF001


def difference_table(found: OnsetDifference) -> pd.DataFrame:
    row = found.difference, *found.interval
    text, chance = _text(row, 0), probability_text(found.probability)
    pairing = "paired" if found.paired else "unpaired"
    which = "the two results"
    if len(set(found.labels)) == 2 and all(found.labels):
        which = " and of ".join(map(with_minus, found.labels))
    return described(
        pd.DataFrame(
            [[*row, found.probability]],
            [found.edge],
            ["estimate", "low", "high", "probability"],
        ),
        f"Difference in {found.edge}, {pairing}",
        f"We compared the {found.edge}s of {which}, {pairing}, by their joint "
        f"posterior. First minus second was {text} ms, with the 95% interval in "
        f"brackets, and the probability that the first is later was {chance}.",
        [{"first - second (ms)": text, "P(first is later)": chance}],
        [Note("compared", "warning", note) for note in found.notes],
    )
