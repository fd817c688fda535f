"""Figures of results with more than one axis."""

from functools import partial
from typing import Any

import matplotlib.pyplot as plt
import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from ..._utils._checks import in_words
from ...clusters._cluster import Cluster
from ...fit._record import OnsetRecord
from ...questions._component import Component, time_course
from ...questions._poles import pole_pairs
from .._tables import cluster_table, edge_text
from .._words import subject
from ._image import FADING, colours, draw_image, draw_plane
from ._levels import draw_levels
from ._style import (
    effect_label,
    finish,
    given_axes,
    head_of,
    literal,
    new_axes,
    shown_axis,
    tidy,
    value_label,
)
from ._time_course import draw_effect

_MOST_SLICES = 3
_MOST_CLUSTERS = 4  # that get a row of their own
_WIDTH, _IMAGE_HEIGHT, _ROW_HEIGHT = 7.5, 3.8, 1.65  # in inches


def _topography(
    record: OnsetRecord, cluster: Cluster, ax: Axes, head: mne.Info
) -> None:
    """Draw the head at a cluster's peak, on its own scale, and fade all beside it."""
    top = record.peak(cluster)
    *at, _ = np.unravel_index(top, record.stat_obs.shape)
    row, channel = np.divmod(cluster.samples, head["nchan"])
    inside = np.isin(np.arange(head["nchan"]), channel[row == top // head["nchan"]])
    values = record.layout.scaling * record.mean[tuple(at)]
    null = record.layout.scaling * record.chance
    reach = np.abs(values - null)[inside].max()
    low, high = null - reach * (not record.is_joint), null + reach
    draw = partial(
        mne.viz.plot_topomap, pos=head, axes=ax, contours=0, sensors=False, show=False
    )
    image, _ = draw(values.clip(low, high), cmap=colours(record)[0], vlim=(low, high))
    draw(
        1.0 * inside,
        cmap=ListedColormap([(1, 1, 1, FADING), (1, 1, 1, 0)]),
        vlim=(0, 1),
        res=200,
        mask=inside,
        mask_params={"markersize": 2.5, "markeredgewidth": 0.5},
    )
    bar = ax.figure.colorbar(image, cax=ax.inset_axes((1.04, 0.15, 0.06, 0.7)))
    bar.set_ticks(sorted({low, null, high}))
    bar.formatter = FuncFormatter(lambda value, _: f"{value:.3g}".replace("-", "−"))
    bar.ax.tick_params(labelsize="x-small")
    unit = value_label(record.layout).replace(" per ", " per\n")
    bar.ax.set_title(unit, fontsize="x-small", loc="left")
    title = f"{1e3 * record.times[at[0]]:.0f} ms"
    if len(at) > 1 and record.dims[1] == "frequency":
        title += f", {record.coords['frequency'][at[1]]:.3g} Hz"
    ax.set_title(title, fontsize="small", pad=2)


def _draw_own_curve(record: OnsetRecord, cluster: Cluster, ax: Axes) -> None:
    """Draw a cluster's time course."""
    number = record.retained.index(cluster)
    course = time_course(record, Component(cluster=number))
    draw_effect(course, ax, None, legend=False)
    (row,) = cluster_table(course).to_dict("records")
    onset = edge_text(row, "onset", course)
    title = f"Cluster {number + 1} (p = {cluster.p_value:.2g}), "
    title += f"{course.layout.averaged[0]}: starts at {onset} ms"
    if others := [sum(p) - number + 1 for p in pole_pairs(record) if number in p]:
        title += f"\nThe opposite pole of cluster {in_words(others)}"
    ax.set_title(literal(title), fontsize="small", loc="left", pad=3)
    ax.set_ylabel(effect_label(record.layout, False).replace(" per ", "\nper "))
    tidy(ax)


def _draw_slices(record: OnsetRecord, panels: list[Axes]) -> Any:
    """Draw the first two axes at the strongest places of the third."""
    first, second, last = record.layout.axes
    mask = record.mask
    strength = np.abs(record.stat_obs) * (mask if mask.any() else 1)
    places = np.sort(np.argsort(strength.sum(axis=(0, 1)))[-len(panels) :])
    for ax, place in zip(panels, places):
        values = record.mean[..., place].T
        mesh = draw_image(record, ax, first, second, values, mask[..., place].T)
        ax.set_title(literal(last.values[place]), fontsize="medium")
        if ax is not panels[0]:
            ax.set_ylabel("")
    return mesh


def _draw_field(record: OnsetRecord, panels: list[Axes]) -> Any:
    if len(record.dims) == 3:
        return _draw_slices(record, panels)
    panels[0].set_title(literal(subject(record)), fontsize="medium")
    return draw_plane(record, panels[0])


def _draw_conditions(record: OnsetRecord, ax: Axes) -> None:
    draw_levels(record, ax)
    tidy(ax)
    ax.set_xlabel(shown_axis(record.layout.axes[0])[1])


def _paper_figure(record: OnsetRecord, conditions: bool) -> Axes:
    """Draw the image, and below it each strong cluster's curve and topography."""
    shown = Component().strongest_first(record, record.retained)[:_MOST_CLUSTERS]
    shown = [c for c in record.retained if c in shown and c.onset is not None]
    if record.dataset is None or (record.used.items and record.dataset.items is None):
        shown = []  # an old file, which lacks the observations
    is_plane, head = len(record.dims) == 2, head_of(record.layout)
    heights = [_IMAGE_HEIGHT if is_plane else 0.6 * _IMAGE_HEIGHT]
    heights += [_ROW_HEIGHT] * (len(shown) + conditions)
    figure = plt.figure(figsize=(_WIDTH, sum(heights) + 0.7), layout="constrained")
    side = 0.26 if head is not None and shown else 0.001
    grid = figure.add_gridspec(
        len(heights), 2, height_ratios=heights, width_ratios=(1, side)
    )
    count = 1 if is_plane else min(_MOST_SLICES, record.stat_obs.shape[-1])
    top = grid[0, 0].subgridspec(1, count)
    levels = figure.add_subplot(grid[-1, 0]) if conditions else None
    panels = [
        figure.add_subplot(grid[0, 0] if is_plane else top[i]) for i in range(count)
    ]
    mesh = _draw_field(record, panels)
    if not is_plane:
        figure.suptitle(literal(subject(record)), fontsize="medium")
    bar = panels[-1].inset_axes((1 + 0.02 * count, 0, 0.025 * count, 1))
    bar.set_in_layout(side < 0.1)
    figure.colorbar(mesh, cax=bar, label=effect_label(record.layout, record.is_joint))
    for row, cluster in enumerate(shown, 1):
        ax = figure.add_subplot(grid[row, 0])
        _draw_own_curve(record, cluster, ax)
        if row == len(shown) and not conditions:
            ax.set_xlabel(shown_axis(record.layout.axes[0])[1])
        if head is not None:
            _topography(record, cluster, figure.add_subplot(grid[row, 1]), head)
    if levels is not None:
        _draw_conditions(record, levels)
    return panels[0]


def plot_field(record: OnsetRecord, axes: Any, show: bool, conditions: bool) -> Figure:
    """Draw a figure for a paper or, on the user's axes, only the image."""
    if len(record.dims) > 3:
        raise ValueError(f"The axes {record.dims} cannot be drawn; plot result.mean.")
    if axes is None:
        return finish(_paper_figure(record, conditions), show)
    if conditions:
        levels, axes = given_axes(axes, (2,))
        _draw_conditions(record, levels)
    most = min(np.size(axes), record.stat_obs.shape[-1])
    panels = new_axes(axes, 1 if len(record.dims) == 2 else most)
    label = effect_label(record.layout, record.is_joint)
    panels[0].figure.colorbar(_draw_field(record, panels), ax=panels, label=label)
    return finish(panels[0], show)


def plot_onset_topomap(record: OnsetRecord, axes: Any, show: bool) -> Figure:
    """Colour each channel's patch of the head by its onset."""
    if (head := head_of(record.layout)) is None:
        info = record.layout.info
        if info and len(record.dims) > 1 and "grad" in info.get_channel_types():
            raise ValueError(
                "An onset topomap needs at least 4 channels with distinct positions, "
                "and "
                "two planar gradiometers share each. Pick one of every pair, or the "
                "magnetometers, with combine=None."
            )
        raise ValueError(
            "An onset topomap needs at least 4 channels with distinct positions, and "
            f"the result has the axes {record.dims}. Set a montage, or pass an array's "
            "info=, and fit with combine=None."
        )
    onsets = 1e3 * record.onset_map.reshape(-1, head["nchan"])
    onsets = np.fmin.reduce(onsets, axis=0)
    found = ~np.isnan(onsets)
    low, high = (
        (onsets[found].min(), onsets[found].max() + 1) if found.any() else (0, 1)
    )
    cmap = plt.get_cmap("viridis").with_extremes(under="0.92")
    (ax,) = new_axes(axes, size=(4.5, 3.8))
    image, _ = mne.viz.plot_topomap(
        np.where(found, onsets, low - 1e3),
        head,
        axes=ax,
        cmap=cmap,
        vlim=(low - 0.5, high),
        image_interp="nearest",
        contours=0,
        show=False,
    )
    ax.figure.colorbar(image, ax=ax, label="Onset (ms); grey: none")
    ax.set_title(literal(subject(record)), fontsize="medium")
    return finish(ax, show)
