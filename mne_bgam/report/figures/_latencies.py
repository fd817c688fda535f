"""Each participant's curve, with the template that was matched to it."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from ...questions._latencies import Latencies
from ._style import (
    DATA_COLOUR,
    PALETTE,
    finish,
    given_axes,
    literal,
    tidy,
    value_label,
)

MOST_PANELS = 120
_PANEL = 1.45, 1.05  # inches


def plot_latencies(found: Latencies, axes: Any, show: bool) -> Figure:
    """Draw a small panel for each participant, in the order of the table."""
    dataset, matches = found.course.dataset, found.matches
    count, layout = len(dataset.names), dataset.layout
    if axes is None and count > MOST_PANELS:
        raise ValueError(
            f"{count} {dataset.unit}s are too many to draw one by one. Pass as many "
            "axes, or plot the table of latencies()."
        )
    if axes is None:
        columns = min(count, max(5, int(np.ceil(np.sqrt(count)))))
        rows = -(-count // columns)
        size = (columns * _PANEL[0] + 0.6, rows * _PANEL[1] + 0.6)
        figure, grid = plt.subplots(
            rows,
            columns,
            sharex=True,
            figsize=size,
            layout="constrained",
            squeeze=False,
        )
        for spare in grid.ravel()[count:]:
            spare.set_visible(False)
        axes = grid.ravel()[:count]
        figure.supxlabel("Time (ms)", fontsize="medium")
        figure.supylabel(value_label(layout), fontsize="medium")
    shown = (layout.times >= matches.times[0]) & (layout.times <= matches.times[-1])
    inside = (layout.times >= found.window[0]) & (layout.times <= found.window[1])
    panels, colour, times = (
        given_axes(axes, (count,)),
        PALETTE[1],
        layout.times,
    )
    for row, ax in enumerate(panels):
        latency, se = found.latency[row], found.se[row]
        curve = layout.scaling * (dataset.values[row] - dataset.chance)
        ax.axhline(0, color=DATA_COLOUR, lw=0.4)
        ax.plot(1e3 * times[shown], curve[shown], color="0.3", lw=0.8)
        title = dataset.names[row]
        if np.isfinite(latency):
            moved = matches.times + latency - matches.latency
            fitted = np.interp(times[inside], moved, matches.template)
            fitted /= matches.heights.mean()
            style = "-" if found.visible[row] else ":"
            ax.plot(
                1e3 * times[inside],
                layout.scaling * found.amplitude[row] * fitted,
                style,
                color=colour,
            )
            ends = np.clip(
                [latency - 1.96 * se, latency + 1.96 * se], *times[shown][[0, -1]]
            )
            ax.axvspan(*1e3 * ends, color=colour, alpha=0.12, lw=0)
        detail = f"{1e3 * latency:.0f} ms" if found.visible[row] else "not visible"
        ax.set_title(literal(f"{title[-18:]}: {detail}"), fontsize="x-small", pad=2)
        ax.tick_params(labelsize="xx-small")
        ax.margins(x=0)
        tidy(ax)
    return finish(panels[0], show)
