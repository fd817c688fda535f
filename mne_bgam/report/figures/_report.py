"""The figure that suits a record, alone or in a section of an ``mne.Report``."""

import warnings
from dataclasses import replace
from functools import partial
from html import escape
from typing import Any

import matplotlib.pyplot as plt
import mne
import numpy as np
from matplotlib.figure import Figure

from ..._utils._checks import check_option
from ...fit._record import OnsetRecord
from ...questions._component import Component
from ...questions._latencies import estimate_latencies
from ...questions._region import check_own_picks
from .. import _several
from .._described import described_as_html, description
from .._evidence import Extras
from .._influence import influence_as_html
from .._regions import ABOUT_REGIONS, region_differences
from .._tables import html_table
from .._words import as_html, distinct_labels, participants_as_html, subject
from ._evidence import plot_bayes_factors
from ._fields import plot_field
from ._image import share_colours
from ._individuals import plot_individuals, plot_own_tests
from ._latencies import MOST_PANELS, plot_latencies
from ._levels import level_curves
from ._overlay import plot_timing
from ._picks import plot_picks
from ._study import draw_plan
from ._style import PLAIN, Look, finish, given_axes
from ._time_course import plot_time_course

TAGS = ("onset",)
_MOST_IN_ONE_COLUMN = 3


def plot_record(
    record: OnsetRecord,
    axes: Any,
    show: bool,
    rope: float | None = None,
    conditions: bool | None = None,
    picks: Any = None,
    look: Look = PLAIN,
) -> Figure:
    """Draw a time course, with its verdicts if there is a rope, or a field."""
    check_option("conditions", conditions, (None, True, False))
    is_course = len(record.dims) == 1
    if conditions is None:
        has_room = axes is None or (is_course and rope is None and look == PLAIN)
        conditions = record.is_omnibus and bool(record.levels) and has_room
    elif conditions:
        level_curves(record)
    if is_course:
        check_own_picks(record.layout, picks)
        return plot_time_course(record, axes, show, rope, bool(conditions), look)
    if rope is not None:
        raise ValueError(
            f"Verdicts are drawn for one time course, and the result has the axes "
            f"{record.dims}. Use the array of verdicts(), or fit with picks= and draw "
            "that."
        )
    if picks is not None:
        return plot_picks(record, picks, axes, show, bool(conditions), look)
    look.refuse("an image")
    return plot_field(record, axes, show, bool(conditions))


def plot_records(
    records: dict[str, OnsetRecord],
    axes: Any,
    show: bool,
    rope: float | None = None,
    conditions: bool | None = None,
) -> Figure:
    """Draw one panel for each record, or a row for each participant's time course."""
    has_one_axis = all(len(record.dims) == 1 for record in records.values())
    is_plain = rope is None and not conditions and np.size(axes) != len(records)
    if _several.are_participants(records) and has_one_axis and is_plain:
        return plot_own_tests(records, axes, show)
    if axes is None:
        columns = 1 + (len(records) > _MOST_IN_ONE_COLUMN)
        rows = -(-len(records) // columns)
        figure = plt.figure(figsize=(7 * columns, 2.9 * rows), layout="constrained")
        axes = [figure.add_subplot(rows, columns, i + 1) for i in range(len(records))]
    panels = given_axes(axes, (len(records),))
    for record, ax in zip(_relabelled(records), panels):
        plot_record(record, ax, False, rope, conditions)
    share_colours(list(records.values()), panels)
    return finish(panels[0], show)


def _add_figure(report: mne.Report, figure: Figure, name: str, section: str) -> None:
    try:
        report.add_figure(figure, name, section=section, tags=TAGS)
    finally:
        plt.close(figure)


def _relabelled(records: dict[str, OnsetRecord]) -> list[OnsetRecord]:
    labels = distinct_labels(records)
    return [replace(one, label=label) for one, label in zip(records.values(), labels)]


def section_titles(records: dict[str, OnsetRecord]) -> list[str]:
    """Give each result's section a title that no other has."""
    return list(map(subject, _relabelled(records)))


def add_overview(
    records: dict[str, OnsetRecord], report: mne.Report, title: str, extras: Extras
) -> None:
    """Add the table, the paragraph and the figure of several results."""
    add_html = partial(report.add_html, section=title, tags=TAGS)
    add_html(_several.as_html(records), "Clusters")
    _add_figure(report, plot_records(records, None, False), "Effects", title)
    most = max(records.values(), key=lambda record: record.n_observations)
    if _several.are_participants(records):
        most = replace(
            most, roster=[p for r in records.values() for p in r.roster or ()]
        )
    add_html(participants_as_html(most), "Participants")
    if not extras.timings and (pairs := region_differences(records)) is not None:
        table = html_table(pairs[0])
        table += "".join(f"<p>Note: {escape(note)}</p>" for note in pairs[1])
        add_html(f"<p>{escape(ABOUT_REGIONS)}</p>{table}", "Regions compared")
    add_tables(extras, report, title)
    paragraph = extras.after(_several.methods_paragraph(records))
    add_html(f"<p>{escape(paragraph)}</p>", "Methods and results")


def add_tables(extras: Extras, report: mne.Report, section: str) -> None:
    """Add tables and comparisons, with the figures that need no other result."""
    for table in extras.tables:
        html, name = described_as_html(table), description(table)["title"]
        report.add_html(html, name, section=section, tags=TAGS)
        if "onset_width" in table:
            figure = draw_plan(table, None, False)
            _add_figure(report, figure, "Power and precision", section)
    for people in extras.individuals:
        _add_figure(
            report, plot_individuals(people, None, False), "Who, and when", section
        )
    for timing in extras.timings:
        courses = [one.course for one in timing.curves.values() if one.course]
        if len({course.layout.unit_text for course in courses}) == 1:
            _add_figure(report, plot_timing(timing), "Timing", section)


def add_to_report(
    record: OnsetRecord, report: mne.Report, title: str | None, extras: Extras
) -> None:
    """Add a section to an ``mne.Report``."""
    section = title or subject(record)  # MNE escapes titles itself
    add_figure = partial(_add_figure, report, section=section)
    add_html = partial(report.add_html, section=section, tags=TAGS)
    rope = extras.rope if len(record.dims) == 1 else None
    add_html(as_html(record), "Clusters")
    add_figure(plot_record(record, None, False, rope), "Effect")
    add_html(participants_as_html(record), "Participants")
    add_html(f"<p>{escape(extras.paragraph(record))}</p>", "Methods and results")
    if extras.factors is not None and extras.factors.log_values.ndim == 1:
        add_figure(plot_bayes_factors(extras.factors, None, False), "Bayes factors")
    add_tables(extras, report, section)
    for table in extras.tables:
        if (
            "component" in table.attrs
            and len(table) <= MOST_PANELS
            and list(table.index) == record.observations
        ):
            with warnings.catch_warnings(action="ignore"):  # the table gave them
                found = estimate_latencies(
                    record, Component(**table.attrs["component"]), "latencies"
                )
            add_figure(plot_latencies(found, None, False), "Each participant's match")
    if (influence := influence_as_html(record)) is not None:
        add_html(influence, "Without each participant")
