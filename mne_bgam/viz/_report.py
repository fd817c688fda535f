"""The figure that suits a record, alone or in a section of an ``mne.Report``."""

from html import escape
from typing import Any

import matplotlib.pyplot as plt
import mne
import pandas as pd
from matplotlib.figure import Figure

from ..analysis._record import OnsetRecord
from ..output._evidence import Extras
from ..output._measures import description
from ..output._words import as_html, participants_as_html, subject
from ._evidence import plot_bayes_factors
from ._fields import plot_field
from ._study import draw_plan
from ._time_course import plot_time_course


def plot_record(
    record: OnsetRecord, axes: Any, show: bool, rope: float | None = None
) -> Figure:
    """Draw a time course, with its verdicts if there is a rope, or a field."""
    if len(record.dims) == 1:
        return plot_time_course(record, axes, show, rope)
    if rope is not None:
        raise ValueError(
            f"Verdicts are drawn for one time course, and the result has the axes "
            f"{record.dims}. Leave rope out, and use the array of verdicts()."
        )
    return plot_field(record, axes, show)


def _table_as_html(table: pd.DataFrame) -> str:
    parts = description(table)
    rows = pd.DataFrame(parts["readable"]).to_html(
        index=False, border=0, classes="table"
    )
    return rows + "".join(f"<p>Note: {escape(note)}</p>" for note in parts["notes"])


def add_to_report(
    record: OnsetRecord, report: mne.Report, title: str | None, extras: Extras
) -> None:
    """Add a section to an ``mne.Report``."""
    place = {
        "section": title or subject(record),
        "tags": ("onset",),
    }  # MNE escapes titles

    def add_figure(figure: Figure, name: str) -> None:
        try:
            report.add_figure(figure, name, **place)
        finally:
            plt.close(figure)

    rope = extras.rope if len(record.dims) == 1 else None
    text = f"{as_html(record)}\n<p>{escape(extras.paragraph(record))}</p>"
    add_figure(plot_record(record, None, False, rope), "Effect")
    report.add_html(text, "Clusters", **place)
    if extras.factors is not None and extras.factors.log_values.ndim == 1:
        add_figure(plot_bayes_factors(extras.factors, None, False), "Bayes factors")
    for table in extras.tables:
        report.add_html(_table_as_html(table), description(table)["title"], **place)
        if "power" in table:
            add_figure(draw_plan(table, None, False), "Power and precision")
    report.add_html(participants_as_html(record), "Participants", **place)
