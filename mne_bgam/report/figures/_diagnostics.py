"""Figures of model checks."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..._utils._types import Array
from ...io._layout import Layout
from ._style import (
    DATA_COLOUR,
    MODEL_COLOUR,
    PALETTE,
    finish,
    literal,
    new_axes,
    tidy,
    value_label,
)

_EXPECTED = PALETTE[0]


def draw_predictive(
    layout: Layout, observed: Array, simulated: Array, level: str, axes: Any, show: bool
) -> Figure:
    """Draw observed curves, a predictive band and one simulated curve."""
    (ax,) = new_axes(axes)
    times, scaling = 1e3 * layout.times, layout.scaling
    low, high = np.quantile(simulated, [0.025, 0.975], axis=0)
    inside = np.mean(((observed >= low) & (observed <= high))[~np.isnan(observed)])
    ax.fill_between(
        times,
        scaling * low,
        scaling * high,
        color=_EXPECTED,
        alpha=0.2,
        lw=0,
        label="95% predicted",
    )
    lines = ax.plot(
        times,
        scaling * observed.T,
        color=MODEL_COLOUR,
        lw=0.7,
        alpha=max(1 / len(observed), 0.35),
    )
    lines[0].set_label("Observed")
    ax.plot(
        times, scaling * simulated[0], color=_EXPECTED, lw=0.8, label="One simulation"
    )
    ax.set(xlabel="Time (ms)", ylabel=value_label(layout), xlim=times[[0, -1]])
    ax.set_title(
        f"{level.capitalize()} level: {inside:.0%} of the data in the band",
        fontsize="medium",
    )
    ax.legend(frameon=False, fontsize="small")
    tidy(ax)
    return finish(ax, show)


def draw_autocorrelation(table: pd.DataFrame, axes: Any, show: bool) -> Figure:
    """Draw observed and implied autocorrelation over the lag."""
    (ax,) = new_axes(axes)
    ax.axhline(0, color=DATA_COLOUR, lw=0.6)
    ax.plot(
        1e3 * table["lag"], table["observed"], color=MODEL_COLOUR, label="Residuals"
    )
    ax.plot(
        1e3 * table["lag"],
        table["implied"],
        "--",
        color=_EXPECTED,
        label="Implied by the model",
    )
    ax.set(xlabel="Lag (ms)", ylabel="Autocorrelation")
    ax.legend(frameon=False, fontsize="small")
    tidy(ax)
    return finish(ax, show)


def draw_comparison(table: pd.DataFrame, axes: Any, show: bool) -> Figure:
    """Draw each model's distance from the best."""
    (ax,) = new_axes(axes, size=(6, 1.2 + 0.4 * len(table)))
    rows = np.arange(len(table))
    ax.axvline(0, color=DATA_COLOUR, lw=0.6)
    ax.errorbar(
        -table["elpd_diff"], rows, xerr=2 * table["dse"], fmt="o", color=MODEL_COLOUR
    )
    ax.set_yticks(rows, map(literal, table.index))
    ax.set(
        xlabel="Log predictive density, relative to the best (± 2 SE)",
        ylim=(len(rows) - 0.5, -0.5),
    )
    tidy(ax)
    return finish(ax, show)
