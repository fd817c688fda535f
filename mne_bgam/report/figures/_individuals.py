"""The figure of participants' own curves and onsets."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...questions._individuals import IndividualsRecord
from .._tables import individuals_table
from ._style import (
    DATA_COLOUR,
    MODEL_COLOUR,
    finish,
    literal,
    new_axes,
    tidy,
    value_label,
)


def plot_individuals(individuals: IndividualsRecord, axes: Any, show: bool) -> Figure:
    """Draw the curves beside the onsets, earliest at the top."""
    table = individuals_table(individuals).sort_values("onset", kind="stable")
    left, right = new_axes(axes, 2, (9, min(max(3.6, 0.15 * len(table)), 10)))
    times, scaling = 1e3 * individuals.layout.times, individuals.layout.scaling
    left.plot(
        times, scaling * individuals.curves.T, color=DATA_COLOUR, lw=0.6, alpha=0.7
    )
    left.plot(
        times,
        scaling * individuals.group_curve,
        color=MODEL_COLOUR,
        lw=2,
        label="Group",
    )
    left.set(xlabel="Time (ms)", ylabel=value_label(individuals.layout))
    left.legend(frameon=False)
    rows = np.arange(len(table))
    right.hlines(
        rows, 1e3 * table["onset_low"], 1e3 * table["onset_high"], color=DATA_COLOUR
    )
    right.plot(1e3 * table["onset"], rows, "o", color=MODEL_COLOUR, ms=4)
    right.set_yticks(rows, map(literal, table["participant"]), fontsize="x-small")
    right.set(
        xlabel="Onset and 95% interval (ms)", ylabel="Participant", ylim=(len(rows), -1)
    )
    tidy(left)
    tidy(right)
    return finish(left, show)
