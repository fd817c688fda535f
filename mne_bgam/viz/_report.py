"""The figure that suits a record, alone or in a section of an ``mne.Report``."""

from html import escape
from typing import Any

import matplotlib.pyplot as plt
import mne
from matplotlib.figure import Figure

from ..analysis._record import OnsetRecord
from ..output._words import as_html, methods_paragraph, participants_as_html, subject
from ._fields import plot_field
from ._time_course import plot_time_course


def plot_record(record: OnsetRecord, axes: Any, show: bool) -> Figure:
    """Draw a time course or a field."""
    draw = plot_time_course if len(record.dims) == 1 else plot_field
    return draw(record, axes, show)


def add_to_report(record: OnsetRecord, report: mne.Report, title: str | None) -> None:
    """Add a section to an ``mne.Report``."""
    section = title or subject(record)  # MNE escapes titles itself
    figure = plot_record(record, None, show=False)
    try:
        report.add_figure(figure, "Effect", section=section, tags=("onset",))
    finally:
        plt.close(figure)
    text = f"{as_html(record)}\n<p>{escape(methods_paragraph(record))}</p>"
    report.add_html(text, "Clusters", section=section, tags=("onset",))
    people = participants_as_html(record)
    report.add_html(people, "Participants", section=section, tags=("onset",))
