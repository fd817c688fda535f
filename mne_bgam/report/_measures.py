"""Measures and their differences as tables with a description."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from .._notes import Note, on_timing
from .._utils._numbers import digits_of, milliseconds, probability_text
from ..io._layout import Layout
from ..questions._delays import Delays
from ..questions._measure import AMPLITUDES, Measures
from ..timing._waveform import LATENCIES
from ._described import described
from ._methods import PROJECTION
from ._words import component_text, subject, subject_in_prose

_COLUMNS = ["estimate", "low", "high", "probability"]


def _cells(name: str, row: tuple[float, ...], layout: Layout) -> dict[str, str]:
    unit = "ms" if name in LATENCIES else layout.unit_text if name in AMPLITUDES else ""
    scaling = layout.scaling if name in AMPLITUDES else 1
    digits = digits_of(layout.times)

    def number(value: float) -> str:
        if not np.isfinite(value):
            return "undefined" if np.isnan(value) else "open"
        if name in LATENCIES:
            return milliseconds(value, digits)
        return f"{scaling * value:.3g}"

    cells = {
        "measure": name.replace("_", " "),
        "estimate": f"{number(row[0])} {unit * bool(np.isfinite(row[0]))}".strip(),
        "95% interval": f"[{number(row[1])}, {number(row[2])}]",
    }
    return cells | ({"P(first is larger)": probability_text(row[3])} if row[3:] else {})


_CAVEATS: dict[Callable[..., Note], str] = {
    on_timing.window_decides: "Parts of the window gave delays that disagree, so the "
    "delay depends on the window.",
    on_timing.shapes_differ: "The waves differed in shape, so no single delay turns "
    "one into another.",
    on_timing.gap_in_window: "A gap in the window was bridged by straight lines, which "
    "may shorten a delay.",
    on_timing.other_ropes: "The curves had different margins, so their onsets are not "
    "the same quantity.",
    on_timing.some_of_the_mean: "Only some onsets are those of the recorded mean.",
    on_timing.some_typical: "Only some onsets are a typical participant's.",
    on_timing.opposite_signs: "The waves had opposite signs.",
}


def delay_sentences(delays: Delays) -> str:
    """Say how delays were found."""
    text = "A delay is the lag of the highest cross-correlation of two filtered curves"
    if delays.n_places > 1:
        text += f", over {delays.n_places} places that were weighted by their noise"
    if delays.uses_own_waves:
        text += (
            ". Each participant's own two curves were correlated too, before averaging"
        )
    return f"{text}. Its interval comes from a wild bootstrap."


def caveats(notes: list[Note]) -> str:
    """Say in a paper's words what the warnings say against a comparison."""
    return "".join(
        f" {sentence}"
        for kind, sentence in _CAVEATS.items()
        if any(note.is_one_of(kind) for note in notes)
    )


def _definitions(found: Measures) -> str:
    share, dataset = f"{100 * found.fraction:g}%", found.courses[0].dataset
    size = "its SD" if dataset.is_plain_mean else "the pooled SD"
    if dataset.term and not dataset.is_plain_mean:
        size = "the SD of the regression's residuals"
    text = (
        f"Rise and fall latencies are where the curve passes {share} of its peak, and "
        f"the area latency is where it reaches {share} of its area. The effect size is "
        f"the window's mean over {size} across {dataset.unit}s"
        f"{', for one SD of the predictor' * (dataset.predictor_sd != 1)}."
    )
    if found.delays is not None:
        text += f" {delay_sentences(found.delays)}{caveats(found.notes)}"
    if any(course.is_projected for course in found.courses):
        text += " The strongest cluster in the window was used. "
        text += PROJECTION.format(dataset.unit)
    if found.sign and not all(course.has_own_model for course in found.courses):
        text += " For this, the default model was fitted to the time course."
    if any(course.dataset.chance for course in found.courses):
        text += " Amplitudes count from chance."
    return text


def measures_table(found: Measures) -> pd.DataFrame:
    """Tabulate measures, or their differences."""
    datasets = [course.dataset for course in found.courses]
    names = [f"{subject_in_prose(d)} ({len(d.names)} {d.unit}s)" for d in datasets]
    readable = [_cells(n, row, datasets[0].layout) for n, row in found.rows.items()]
    component = component_text(found.sign, found.window, datasets[0].layout.times)
    if len(names) == 1:
        title = f"Measures of {component} of {subject(datasets[0])}"
        title += " (amplitudes count from chance)" * bool(datasets[0].chance)
        opening = (
            f"We measured {component} of {names[0]} on posterior draws of the curve."
        )
    else:
        pairing = "paired" if found.n_pairs else "unpaired"
        title = f"Differences in {component}, {pairing}"
        opening = (
            f"We compared {component} between {names[0]} and {names[1]}, on {pairing} "
            "posterior draws of two equally smoothed curves."
        )
        if 0 < found.n_pairs < max(len(dataset.names) for dataset in datasets):
            opening += f" {found.n_pairs} participants were in both, and all were used."
    phrases = [
        f"{row['measure']} {row['estimate']} {row['95% interval']}" for row in readable
    ]
    lead = "first minus second was" if names[1:] else "we found"
    outcome = f"With 95% intervals in brackets, {lead}:"
    table = pd.DataFrame(
        list(found.rows.values()), index=pd.Index(found.rows, name="measure")
    )
    table.columns = pd.Index(_COLUMNS[: table.shape[1]])
    table.attrs = {
        "sign": found.sign,
        **(
            {"paired": found.n_pairs > 0, "n_pairs": found.n_pairs} if names[1:] else {}
        ),
    }
    methods = " ".join([opening, _definitions(found), outcome])
    return described(table, title, methods, readable, found.notes, phrases=phrases)


def joined_measures(
    each: dict[str, Measures], key: str, doubts: list[Note]
) -> pd.DataFrame:
    """Tabulate the measures of several results, whose names ``key`` heads."""
    tables = {name: measures_table(found) for name, found in each.items()}
    table = pd.concat(
        {name: pd.DataFrame(t) for name, t in tables.items()}, names=[key]
    )
    table.attrs = {"sign": {name: found.sign for name, found in each.items()}}
    first, signs = next(iter(each.values())), {found.sign for found in each.values()}
    times = first.courses[0].dataset.layout.times
    component = component_text(first.sign * (len(signs) == 1), first.window, times)
    definitions = " ".join(dict.fromkeys(map(_definitions, each.values())))
    return described(
        table,
        f"Measures of {component}",
        f"We measured {component} of each result on posterior draws of its curve. "
        f"{definitions} With 95% intervals in brackets, we found:",
        [{key: n} | row for n, t in tables.items() for row in t.attrs["readable"]],
        [note for found in each.values() for note in found.notes] + doubts,
        phrases=[f"{p} for {n}" for n, t in tables.items() for p in t.attrs["phrases"]],
    )
