"""Figures that compare methods, settings and sample sizes."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..._utils._checks import check_option
from ..._utils._types import Array
from ._style import (
    DATA_COLOUR,
    MODEL_COLOUR,
    PALETTE,
    finish,
    given_axes,
    literal,
    new_axes,
    tidy,
)

_USUAL_POWER = 0.8


def draw_methods(
    times: Array,
    t_values: Array,
    spans: dict[str, list[tuple[int, int]]],
    truth: Sequence[float],
    axes: Any,
    show: bool,
) -> Figure:
    """Draw squared t, and a row of bars for each method."""
    if axes is None:
        axes = plt.subplots(2, sharex=True, figsize=(7, 5.5), layout="constrained")[1]
    top, bottom = given_axes(axes, (2,))
    ms = 1e3 * times
    step = ms[1] - ms[0]
    top.plot(ms, t_values**2, color=MODEL_COLOUR, lw=1)
    top.set(ylabel="Squared t", xlim=(ms[0], ms[-1]))
    for row, method_spans in enumerate(spans.values()):
        bars = [
            (ms[first] - step / 2, ms[last] - ms[first] + step)
            for first, last in method_spans
        ]
        bottom.broken_barh(bars, (row - 0.3, 0.6), color=f"C{row}", lw=0)
    bottom.set_yticks(range(len(spans)), map(literal, spans))
    bottom.set(xlabel="Time (ms)", ylim=(len(spans) - 0.4, -0.6))
    for ax in (top, bottom):
        tidy(ax)
        for edge in truth:
            ax.axvline(1e3 * edge, color=DATA_COLOUR, ls="--", lw=1)
    return finish(top, show)


def draw_error_map(summary: pd.DataFrame, metric: str, axes: Any, show: bool) -> Figure:
    """Draw a measure over k and odds, with each cell's value."""
    check_option("metric", metric, [c[6:] for c in summary if c.startswith("onset_")])
    panels = new_axes(axes, 2, (8, 3.4))
    for ax, edge in zip(panels, ("onset", "offset")):
        grid = summary[f"{edge}_{metric}"].unstack("k")
        ax.imshow(grid, origin="lower", cmap="YlOrRd", alpha=0.7, aspect="auto")
        for (row, column), value in np.ndenumerate(grid):
            ax.text(
                column, row, f"{value:.3g}", ha="center", va="center", fontsize="small"
            )
        ax.set_xticks(range(grid.shape[1]), grid.columns)
        ax.set_yticks(range(grid.shape[0]), grid.index)
        ax.set(xlabel="k", ylabel="Odds", title=f"{edge.capitalize()}: {metric} (ms)")
    return finish(panels[0], show)


def _draw_terms(table: pd.DataFrame, axes: Any, show: bool) -> Figure:
    """Draw the power of each term, for the delay and for the onset."""
    panels, count = new_axes(axes, 2, (8, 3.2)), table.attrs.get("n_datasets", np.inf)
    for ax, test in zip(panels, ("delay", "onset")):
        for k, (term, own) in enumerate(table.groupby("term", sort=False)):
            own, colour = own.sort_values("n"), f"C{k}"
            share, limit = own[f"{test}_power"], own["delay_limit"]
            error = np.sqrt(share * (1 - share) / count)
            label = literal(f"{term}, {1e3 * own['effect'].iloc[0]:.3g} ms")
            ax.errorbar(
                own["n"], share, error, color=colour, marker="o", ms=4, label=label
            )
            if test == "delay" and limit.notna().all() and own["effect"].any():
                ax.plot(
                    own["n"], limit, ":_", color=colour, label=literal(f"{term}: limit")
                )
        ax.axhline(_USUAL_POWER, color=DATA_COLOUR, ls="--", lw=1)
        ax.set(
            ylabel=f"Power for the {test}", ylim=(0, 1.03), xticks=table["n"].unique()
        )
        ax.set_xlabel(f"{table.attrs.get('unit', 'participant').capitalize()}s in all")
        tidy(ax)
    panels[0].legend(frameon=False, fontsize="small")
    return finish(panels[0], show)


def draw_plan(table: pd.DataFrame, axes: Any, show: bool) -> Figure:
    """Draw power, and the width of the onset's interval, over the sample size."""
    if {"n", "term", "delay_power"} <= set(getattr(table, "columns", ())):
        return _draw_terms(table, axes, show)
    if not {"n", "power", "onset_width"} <= set(getattr(table, "columns", ())):
        raise TypeError(
            f"A table from study.plan is needed, got a {type(table).__name__}."
        )
    left, right = new_axes(axes, 2, (8, 3.2))
    table = table.sort_values("n")
    n, power, width = table["n"], table["power"], 1e3 * table["onset_width"]
    count = table.attrs.get("n_datasets", np.inf)
    style: dict[str, Any] = {"color": MODEL_COLOUR, "marker": "o", "ms": 4}

    def draw_power(share: pd.Series, label: str, **changes: Any) -> None:
        error = np.sqrt(share * (1 - share) / count)
        left.errorbar(n, share, error, label=label, **style | changes)

    draw_power(power, "power for the effect")
    if "delay_power" in table:
        label = table.attrs.get("delay", "power for the delay")
        draw_power(table["delay_power"], label, color=PALETTE[1], ls="--")
        if "delay_limit" in table:
            limit = table["delay_limit"]
            left.plot(n, limit, ":_", color=PALETTE[1], label="limit of any method")
        left.legend(frameon=False, fontsize="small")
    left.axhline(_USUAL_POWER, color=DATA_COLOUR, ls="--", lw=1)
    left.set(ylabel="Power ± its standard error", ylim=(0, 1.03))
    right.plot(n, width.where(np.isfinite(width)), **style)
    for size in n[np.isinf(width)]:
        right.text(
            size,
            0.97,
            "open",
            transform=right.get_xaxis_transform(),
            ha="center",
            va="top",
            fontsize="small",
        )
    right.set(ylabel="Width of onset interval (ms)", xlim=left.get_xlim())
    right.set_ylim(0, 1.15 * np.max(width[np.isfinite(width)].to_numpy(), initial=1))
    for ax in (left, right):
        ax.set_xticks(n)
        ax.set_xlabel(f"{table.attrs.get('unit', 'participant').capitalize()}s in all")
        tidy(ax)
    return finish(left, show)
