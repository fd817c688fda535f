"""The figure of some places of a field."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..._utils._arrays import runs
from ...fit._record import OnsetRecord
from ...model._default import solve_mixed
from ...questions._region import find_region, is_by_axis, region_of
from ...questions._time_course import TimeCourse
from .._words import subject
from ._image import draw_image
from ._levels import draw_levels
from ._style import (
    CLUSTER_STYLE,
    DATA_COLOUR,
    Look,
    effect_label,
    finish,
    legend_beside,
    literal,
    new_axes,
    shown_axis,
    tidy,
)


def _shade_clusters(record: OnsetRecord, places: np.ndarray, ax: Any) -> None:
    """Shade the times at which a cluster holds at least half of the places."""
    label: str | None = "In a cluster of the whole field"
    if label in ax.get_legend_handles_labels()[1]:
        label = None
    for cluster in record.retained:
        time, place = np.divmod(cluster.samples, record.stat_obs[0].size)
        count = np.bincount(time[np.isin(place, places)], minlength=len(record.times))
        for span in runs(2 * count >= len(places)):
            ax.axvspan(*1e3 * record.times[list(span)], **CLUSTER_STYLE, label=label)
            label = None


def _plot_plane(record: OnsetRecord, picks: Any, axes: Any, show: bool) -> Figure:
    """Draw the first two axes, averaged over some places of the third."""
    first, second, last = record.layout.axes
    region = find_region(replace(record.layout, axes=(first, last)), picks)
    if region.layout.weights:
        raise ValueError(
            f"The image of {region.layout.averaged[0]} needs clusters of its own. Fit "
            f"with those picks, or name places on {second.name!r} too, in a dict by "
            "axis."
        )
    (ax,) = new_axes(axes)
    values, mask = (region.combined(x, 2).T for x in (record.mean, record.mask))
    mesh = draw_image(record, ax, first, second, values, mask >= 0.5)
    ax.figure.colorbar(mesh, ax=ax, label=effect_label(record.layout, record.is_joint))
    title = subject(replace(record, layout=region.layout))
    ax.set_title(literal(title), fontsize="medium")
    return finish(ax, show)


def plot_picks(
    record: OnsetRecord, picks: Any, axes: Any, show: bool, conditions: bool, look: Look
) -> Figure:
    """Draw the mean of some places, with the conditions' own curves if asked."""
    if (
        len(record.dims) == 3
        and not is_by_axis(record.layout, picks)
        and not conditions
    ):
        look.refuse("an image")
        return _plot_plane(record, picks, axes, show)
    region = find_region(record.layout, picks)
    (ax,) = new_axes(axes)
    times, scaling = 1e3 * record.times, record.layout.scaling
    if conditions or record.is_joint:
        draw_levels(record, ax, region)
    if record.is_joint:
        look.refuse("the levels")
    else:
        dataset = region_of(record.observed_data("plot"), picks)
        posterior = solve_mixed(TimeCourse(record, dataset).model)
        known = np.where(dataset.effect.usable, scaling, np.nan)
        low, middle, high = (known * posterior.quantile(p) for p in (0.025, 0.5, 0.975))
        ax.axhline(scaling * dataset.chance, color=DATA_COLOUR, lw=0.6)
        ax.fill_between(times, low, high, color=look.ink, alpha=0.17, lw=0)
        ax.plot(
            times, middle, color=look.ink, lw=1.5, label=look.named("Effect, 95% band")
        )
    if not region.layout.weights:  # a cluster at its channels says nothing of their sum
        _shade_clusters(record, region.places, ax)
    ax.margins(x=0)
    if conditions and (legend := ax.get_legend()):
        legend_beside(ax, title=legend.get_title().get_text(), alignment="left")
    else:
        ax.legend(frameon=False, fontsize="small")
    ax.set(
        xlabel=shown_axis(record.layout.axes[0])[1],
        ylabel=effect_label(record.layout, False),
    )
    chance = record.chance * region.layout.gain
    title = subject(replace(record, layout=region.layout, chance=chance))
    if look.label is None:
        ax.set_title(literal(title), fontsize="medium")
    tidy(ax)
    return finish(ax, show)
