"""Figures of a window analysis."""

from typing import Any

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.stats import gaussian_kde

from .._utils._types import Array
from ..io._layout import Layout
from ..report.figures._style import (
    DATA_COLOUR,
    MODEL_COLOUR,
    ROPE_COLOUR,
    finish,
    given_axes,
    head_info,
    literal,
    new_axes,
    tidy,
    value_label,
)
from ._localiser import Localiser
from ._posterior import WindowPosterior

_HIGHLIGHT = "#E6C200"


def _density(values: Array) -> tuple[Array, Array]:
    margin = np.ptp(values) / 8
    grid = np.linspace(values.min() - margin, values.max() + margin, 200)
    density = gaussian_kde(values)(grid) if margin else np.zeros(len(grid))
    return grid, density / max(density.max(), 1e-300)


def plot_localiser(
    localiser: Localiser, window: tuple[float, float], axes: Any, show: bool
) -> Figure:
    """Draw the collapsed time course, and the window's topography."""
    layout, count = localiser.layout, 1 + (head_info(localiser.info) is not None)
    panels = (
        new_axes(None, count, (8, 3.2))
        if axes is None
        else given_axes(axes, (1, count))
    )
    ax = panels[0]
    ax.axvspan(*1e3 * np.array(window), color=_HIGHLIGHT, alpha=0.3, lw=0)
    ax.plot(1e3 * layout.times, layout.scaling * localiser.course, color=MODEL_COLOUR)
    ax.set(xlabel="Time (ms)", ylabel=value_label(layout), title="Collapsed localiser")
    ax.margins(x=0)
    tidy(ax)
    if (
        len(panels) == 2
        and localiser.topography is not None
        and localiser.info is not None
    ):
        region = np.isin(
            localiser.info["ch_names"], list(layout.weights or layout.averaged)
        )
        image, _ = mne.viz.plot_topomap(
            layout.scaling * localiser.topography,
            head_info(localiser.info),
            axes=panels[1],
            mask=region,
            show=False,
        )
        ax.figure.colorbar(image, ax=panels[1], label=value_label(layout), shrink=0.7)
        panels[1].set_title("Window and region")
    return finish(ax, show)


def plot_raincloud(
    trials: pd.DataFrame, layout: Layout, axes: Any, show: bool
) -> Figure:
    """Draw a density, a box and the points of each condition."""
    (ax,) = new_axes(axes, size=(4.5, 3.6))
    alone = trials["participant"].nunique() == 1
    if not alone:
        trials = trials.groupby(["condition", "participant"], as_index=False)[
            "value"
        ].mean()
    conditions = dict(list(trials.groupby("condition")["value"]))
    for x, column in enumerate(conditions.values()):
        values = layout.scaling * column.to_numpy()
        grid, density = _density(values)
        ax.fill_betweenx(
            grid, x + 0.1, x + 0.1 + 0.35 * density, color=f"C{x}", alpha=0.5, lw=0
        )
        ax.boxplot(
            values,
            positions=[x],
            widths=0.1,
            showfliers=False,
            medianprops={"color": "k"},
        )
        scatter = np.random.default_rng(0).uniform(-0.3, -0.12, len(values))
        ax.plot(x + scatter, values, ".", color=f"C{x}")
    ax.set_xticks(range(len(conditions)), map(literal, conditions))
    ax.set(
        ylabel=value_label(layout), title="Trials" if alone else "Participants' means"
    )
    tidy(ax)
    return finish(ax, show)


def plot_posterior(
    posterior: WindowPosterior, label: str, layout: Layout, axes: Any, show: bool
) -> Figure:
    """Draw the effect's density, its HDI and a ROPE."""
    (ax,) = new_axes(axes, size=(4.5, 3.6))
    largest = posterior.largest_rejected_rope
    rope = layout.scaling * (posterior.ropes[0] if np.isnan(largest) else largest)
    null = layout.scaling * posterior.chance
    verdict = "not rejected" if np.isnan(largest) else "rejected"
    if posterior.hdi_holds_chance:
        verdict = f"but the HDI holds {null:g}"
    ax.axvspan(
        null - rope,
        null + rope,
        color=ROPE_COLOUR,
        alpha=0.4,
        lw=0,
        label=f"ROPE ±{rope:.2g}, {verdict}",
    )
    ax.fill_between(
        *_density(layout.scaling * posterior.draws), color=DATA_COLOUR, alpha=0.6, lw=0
    )
    hdi = layout.scaling * np.array(posterior.hdi)
    ax.plot(
        hdi, [0, 0], color=MODEL_COLOUR, lw=4, label=f"{posterior.hdi_prob:.0%} HDI"
    )
    ax.set(
        xlabel=value_label(layout),
        yticks=[],
        ylim=(-0.04, 1.3),
        title=literal(label),
    )
    ax.legend(frameon=False, fontsize="small", loc="upper left")
    tidy(ax)
    return finish(ax, show)


def plot_all(
    label: str,
    window: tuple[float, float],
    trials: pd.DataFrame,
    posterior: WindowPosterior,
    localiser: Localiser,
    show: bool,
) -> Figure:
    """Put the three figures into one."""
    top: Any = ["course", "course" if head_info(localiser.info) is None else "head"]
    axes = plt.subplot_mosaic(
        [top, ["cloud", "posterior"]], figsize=(8.5, 6.5), layout="constrained"
    )[1]
    plot_localiser(
        localiser, window, [axes[name] for name in dict.fromkeys(top)], False
    )
    plot_raincloud(trials, localiser.layout, axes["cloud"], False)
    return plot_posterior(posterior, label, localiser.layout, axes["posterior"], show)
