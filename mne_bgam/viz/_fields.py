"""Figures of results with more than one axis."""

from typing import Any

import matplotlib.pyplot as plt
import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, ScalarFormatter

from .._utils._types import Array
from ..adapters._layout import Axis
from ..analysis._record import OnsetRecord
from ..output._words import subject
from ._levels import draw_levels
from ._style import (
    by_region,
    effect_label,
    finish,
    given_axes,
    head_info,
    literal,
    new_axes,
    shown_axis,
    tidy,
)
from ._time_course import draw_clusters

_MOST_PANELS = 3
_MOST_ROWS = 400
_MOST_LABELS = 32


def _borders(centres: Array, log: bool = False) -> Array:
    values = np.log(centres) if log else np.asarray(centres, dtype=float)
    half = np.diff(values) / 2 if len(values) > 1 else np.array([0.5])
    borders = np.r_[values[0] - half[0], values[:-1] + half, values[-1] + half[-1]]
    return np.exp(borders) if log else borders


def _outline(ax: Axes, x: Array, y: Array, mask: Array) -> None:
    """Trace cell borders, so that the contour holds exactly the mask's samples."""
    rows, columns = np.nonzero(np.diff(np.pad(mask, ((0, 0), (1, 1))), axis=1))
    lines = [[(x[c], y[r]), (x[c], y[r + 1])] for r, c in zip(rows, columns)]
    rows, columns = np.nonzero(np.diff(np.pad(mask, ((1, 1), (0, 0))), axis=0))
    lines += [[(x[c], y[r]), (x[c + 1], y[r])] for r, c in zip(rows, columns)]
    ax.add_collection(LineCollection(lines, colors="k", linewidths=0.8))


def _colours(record: OnsetRecord) -> tuple[str, float, float]:
    """Give a colour map and its limits, which for a spread start at zero."""
    null = record.layout.scaling * record.chance
    reach = record.layout.scaling * np.abs(record.mean - record.chance).max()
    return (
        ("Reds", 0, reach or 1)
        if record.is_joint
        else ("RdBu_r", null - reach, null + reach)
    )


def _image(
    record: OnsetRecord, ax: Axes, across: Axis, up: Axis, values: Array, mask: Array
) -> Any:
    """Draw values of shape (up, across) with the retained samples outlined."""
    (x, xlabel), (y, ylabel) = shown_axis(across), shown_axis(up)
    log = up.name == "frequency" and len(y) > 2 and y.min() > 0
    log = log and bool(np.ptp(np.diff(np.log(y))) < 0.01)
    scaling = record.layout.scaling
    colours, low, high = _colours(record)
    borders = _borders(x), _borders(y, log)
    mesh = ax.pcolormesh(
        *borders,
        scaling * values,
        cmap=colours,
        vmin=low,
        vmax=high,
        rasterized=True,
    )
    _outline(ax, *borders, mask)
    ax.set(xlabel=xlabel, ylabel=ylabel)
    if log:
        ax.set_yscale("log")
        ax.yaxis.set(major_formatter=ScalarFormatter(), minor_locator=NullLocator())
        ax.set_yticks(np.round(y[:: 1 + len(y) // 8], 1))
    if up.values.dtype.kind == "U":
        step = -(-len(y) // _MOST_LABELS)
        ax.set_yticks(y[::step], map(literal, up.values[::step]), fontsize="x-small")
    return mesh


def _has_positions(record: OnsetRecord) -> bool:
    return record.dims[-1] == "channel" and head_info(record.layout.info) is not None


def _topographies(record: OnsetRecord, clusters: list[Any], panels: list[Axes]) -> None:
    scaled = record.layout.scaling * record.mean
    colours, low, high = _colours(record)
    for cluster, ax in zip(clusters, panels):
        time, channel = np.unravel_index(cluster.samples, scaled.shape)
        peak = time[np.argmax(cluster.direction * scaled[time, channel])]
        inside = np.isin(np.arange(scaled.shape[1]), channel[time == peak])
        mne.viz.plot_topomap(
            scaled[peak],
            head_info(record.layout.info),
            axes=ax,
            mask=inside,
            cmap=colours,
            vlim=(low, high),
            contours=0,
            show=False,
        )
        ax.set_title(f"{1e3 * record.times[peak]:.0f} ms", fontsize="small")


def _plot_plane(record: OnsetRecord, axes: Any, figure: Any) -> Axes:
    first, second = record.layout.axes
    clusters = sorted(record.retained, key=lambda c: -len(c.samples))[
        : _MOST_PANELS + 1
    ]
    if axes is None and clusters and _has_positions(record):
        figure = figure or plt.figure(figsize=(7.5, 6.5), layout="constrained")
        grid = figure.add_gridspec(2, 1, height_ratios=(1, 3))
        row = grid[0].subgridspec(1, len(clusters))
        panels = [figure.add_subplot(row[i]) for i in range(len(clusters))]
        _topographies(record, sorted(clusters, key=lambda c: c.samples[0]), panels)
        axes = figure.add_subplot(grid[1])
    elif figure:
        axes = figure.subplots()
    (ax,) = new_axes(axes, size=(6.5, 5))
    values, mask = record.mean, record.mask
    if second.name == "test_time":  # training runs upward, as in MNE's examples
        mesh = _image(record, ax, second, first, values, mask)
    elif _has_positions(record) and len(second.values) <= _MOST_ROWS:
        rows = by_region(record.layout.info, [c.samples for c in clusters])
        shown = Axis("channel, by region", second.values[rows], ordered=False)
        mesh = _image(record, ax, first, shown, values.T[rows], mask.T[rows])
    elif second.ordered or len(second.values) <= _MOST_ROWS:
        mesh = _image(record, ax, first, second, values.T, mask.T)
    else:
        strength = np.abs(record.stat_obs).max(axis=0) + 1e6 * mask.any(axis=0)
        rows = np.argsort(strength)[-_MOST_ROWS:]
        rows = rows[np.argsort(record.onset_map[rows], kind="stable")]
        shown = Axis(f"strongest {_MOST_ROWS} places, by onset", rows, ordered=False)
        mesh = _image(record, ax, first, shown, values.T[rows], mask.T[rows])
    ax.figure.colorbar(mesh, ax=ax, label=effect_label(record.layout, record.is_joint))
    ax.set_title(literal(subject(record)), fontsize="medium")
    return ax


def _plot_slices(record: OnsetRecord, axes: Any, figure: Any) -> Axes:
    first, second, last = record.layout.axes
    count = min(_MOST_PANELS if axes is None else np.size(axes), len(last.values))
    axes = figure.subplots(1, count) if figure else axes
    panels = new_axes(axes, count, (1.5 + 3 * count, 3.4))
    mask = record.mask
    strength = np.abs(record.stat_obs) * (mask if mask.any() else 1)
    for ax, place in zip(
        panels, np.sort(np.argsort(strength.sum(axis=(0, 1)))[-count:])
    ):
        mesh = _image(
            record, ax, first, second, record.mean[..., place].T, mask[..., place].T
        )
        ax.set_title(
            literal(f"{subject(record)}: {last.values[place]}"), fontsize="medium"
        )
    panels[0].figure.colorbar(
        mesh, ax=panels, label=effect_label(record.layout, record.is_joint)
    )
    return panels[0]


def plot_field(record: OnsetRecord, axes: Any, show: bool, conditions: bool) -> Figure:
    """Draw two axes as an image, and three as a few, with the levels below if asked."""
    if len(record.dims) > 3:
        raise ValueError(f"The axes {record.dims} cannot be drawn; plot result.mean.")
    draw = _plot_plane if len(record.dims) == 2 else _plot_slices
    if not conditions:
        return finish(draw(record, axes, None), show)
    if axes is None:
        figure = plt.figure(figsize=(8.5, 8.5), layout="constrained")
        grid = figure.add_gridspec(2, height_ratios=(5, 2))
        upper = figure.add_subfigure(grid[0])
        levels = figure.add_subfigure(grid[1]).subplots()
    else:
        upper, (levels, axes) = None, given_axes(axes, (2,))
    draw_levels(record, levels)
    draw_clusters(record, levels, edges=False)
    tidy(levels)
    levels.set_xlabel(shown_axis(record.layout.axes[0])[1])
    return finish(draw(record, axes, upper), show)


def plot_onset_topomap(record: OnsetRecord, axes: Any, show: bool) -> Figure:
    """Colour each channel's patch of the head by its onset."""
    if not _has_positions(record):
        raise ValueError(
            "An onset topomap needs at least 4 channels with distinct positions, and "
            f"the result has the axes {record.dims}. Set a montage, and fit with "
            "combine=None."
        )
    onsets = 1e3 * record.onset_map.reshape(-1, len(record.coords["channel"]))
    onsets = np.fmin.reduce(onsets, axis=0)
    found = ~np.isnan(onsets)
    low, high = (
        (onsets[found].min(), onsets[found].max() + 1) if found.any() else (0, 1)
    )
    colours = plt.get_cmap("viridis").with_extremes(under="0.92")
    (ax,) = new_axes(axes, size=(4.5, 3.8))
    image, _ = mne.viz.plot_topomap(
        np.where(found, onsets, low - 1e3),
        head_info(record.layout.info),
        axes=ax,
        cmap=colours,
        vlim=(low - 0.5, high),
        image_interp="nearest",
        contours=0,
        show=False,
    )
    ax.figure.colorbar(image, ax=ax, label="Onset (ms); grey: none")
    ax.set_title(literal(subject(record)), fontsize="medium")
    return finish(ax, show)
