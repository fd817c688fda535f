"""A row for each participant, with their effect as colour and their onset."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._utils._types import Array
from ...fit._record import OnsetRecord
from ...io._layout import Layout
from ...questions._individuals import IndividualsRecord
from ._style import (
    DATA_COLOUR,
    MODEL_COLOUR,
    finish,
    given_axes,
    literal,
    tidy,
    value_label,
)

_MOST_NAMED = 60  # rows; more names would overlap
_SATURATED = (
    0.99  # the quantile at which the colours end, so that an artefact is one row
)


def _new_panels(n: int, columns: int = 1) -> Array:
    """Give a (2, columns) array of axes, for so many participants."""
    heights = [1.3, float(np.clip(0.13 * n, 2, 8))]
    size = (7.5 * columns, sum(heights) + 0.8)
    options: dict[str, Any] = {"figsize": size, "layout": "constrained"}
    options |= {"sharex": True, "squeeze": False, "height_ratios": heights}
    return np.asarray(plt.subplots(2, columns, **options)[1])


def _panels(axes: Any, n: int) -> list[Axes]:
    return given_axes(_new_panels(n) if axes is None else axes, (2,))


def _draw_rows(
    ax: Axes,
    layout: Layout,
    names: Sequence[str],
    effects: Array,
    onsets: Array,
    ties: Array,
) -> Array:
    """Draw the earliest on top, and those without an onset last. Give their order."""
    order = np.lexsort([ties, np.nan_to_num(onsets[:, 0], nan=np.inf)])
    ms, rows, shown = (
        1e3 * layout.times,
        np.arange(len(names)),
        layout.scaling * effects,
    )
    limit = np.sort(np.nanquantile(np.abs(shown), _SATURATED, axis=1))[-2:][0]
    image = ax.pcolormesh(
        ms, rows, shown[order], cmap="RdBu_r", vmin=-limit, vmax=limit, rasterized=True
    )
    ax.figure.colorbar(
        image, ax=ax, label=value_label(layout), aspect=30, extend="both"
    )
    at, low, high = np.clip(1e3 * onsets[order].T, ms[0], ms[-1])
    ax.hlines(rows, low, high, color=MODEL_COLOUR, lw=1)
    ax.plot(at, rows, "o", color=MODEL_COLOUR, mec="white", mew=0.5, ms=4)
    if 0 < (timed := np.sum(~np.isnan(at))) < len(rows):
        ax.axhline(timed - 0.5, color=MODEL_COLOUR, ls=":", lw=1)
    if len(rows) <= _MOST_NAMED:
        ax.set_yticks(rows, [literal(names[row]) for row in order], fontsize="x-small")
    else:
        ax.set_yticks([])
    ax.set(
        xlabel="Time (ms), with the 95% interval of each onset",
        xlim=ms[[0, -1]],
        ylim=(len(rows) - 0.5, -0.5),
    )
    ax.set_ylabel("Participant, by onset")
    return order


def plot_individuals(found: IndividualsRecord, axes: Any, show: bool) -> Figure:
    """Draw the rows beneath the typical onset and its spread."""
    top, bottom = _panels(axes, len(found.participants))
    layout, effects, chances = (
        found.layout,
        found.curves - found.chance,
        found.prob_effect,
    )
    order = _draw_rows(
        bottom, layout, found.participants, effects, found.onsets, -chances
    )
    if len(order) <= _MOST_NAMED:
        right = bottom.secondary_yaxis("right")
        right.set_yticks(range(len(order)), [f"{chances[row]:.2f}" for row in order])
        right.tick_params(labelsize="x-small", length=0)
        right.set_ylabel("P(effect)")
    mean = np.average(effects, axis=0, weights=chances + 1e-12)
    label = "Mean, weighted by P(effect)"
    top.plot(1e3 * layout.times, layout.scaling * mean, color=MODEL_COLOUR, label=label)
    top.axhline(0, color=DATA_COLOUR, lw=0.6)
    (at, low, high), spread = 1e3 * found.typical, 1e3 * found.spread[0]
    if np.isfinite(at):
        top.errorbar(
            at,
            0,
            xerr=[[at - low], [high - at]],
            fmt="o",
            color=MODEL_COLOUR,
            capsize=3,
            label=f"Typical onset, {at:.0f} [{low:.0f}, {high:.0f}] ms",
        )
    if np.isfinite(spread):
        label = f"± spread, {spread:.0f} ms"
        top.axvspan(
            at - spread, at + spread, color=DATA_COLOUR, alpha=0.3, lw=0, label=label
        )
    top.set(ylabel=value_label(layout), xlim=bottom.get_xlim())
    top.legend(
        frameon=False,
        fontsize="small",
        ncols=3,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        borderaxespad=0,
        columnspacing=1,
    )
    tidy(top)
    return finish(top, show)


def side_by_side(each: Mapping[str, IndividualsRecord]) -> Figure:
    """Draw that figure for each of several results."""
    if not each:
        raise ValueError(
            "No result has a signed effect, and so none has individuals to draw."
        )
    panels = _new_panels(max(len(one.participants) for one in each.values()), len(each))
    for (name, one), axes in zip(each.items(), panels.T):
        figure = plot_individuals(one, axes, False)
        axes[0].set_title(literal(name) * (len(each) > 1), pad=24)
    return figure


def plot_own_tests(records: Mapping[str, OnsetRecord], axes: Any, show: bool) -> Figure:
    """Draw time courses that were tested alone, beneath how many have a cluster."""
    top, bottom = _panels(axes, len(records))
    each = list(records.values())
    layout, times = each[0].layout, each[0].times
    onsets = np.full((len(each), 3), np.nan)
    for row, record in zip(onsets, each):
        if record.retained and (edge := record.retained[0].onset):
            row[:] = times[edge.sample], *edge.interval(times, -1)
    effects = np.array([record.mean - record.chance for record in each])
    _draw_rows(bottom, layout, list(records), effects, onsets, np.arange(len(each)))
    counts = np.sum([record.mask for record in each], axis=0)
    top.fill_between(1e3 * times, counts, step="mid", color=DATA_COLOUR, lw=0)
    top.set(
        ylabel="Participants\nin a cluster", ylim=(0, len(each)), xlim=bottom.get_xlim()
    )
    top.locator_params(axis="y", integer=True)
    tidy(top)
    return finish(top, show)
