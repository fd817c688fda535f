"""Several curves in one figure, with their onsets and peaks stacked beneath."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import is_color_like
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..._notes import on_timing
from ..._utils._checks import check_option, listing
from ...fit._record import OnsetRecord
from ...questions._bayes_factor import bayes_factors
from ...questions._timing import CurveTiming, Timing, own_timing
from ...timing._stretches import Stretches
from .._evidence import STRONG_EVIDENCE, prior_of
from .._several import key_name
from ._style import (
    DATA_COLOUR,
    MODEL_COLOUR,
    PALETTE,
    effect_label,
    finish,
    given_axes,
    legend_beside,
    literal,
    tidy,
)

_N_STRETCHES = 25
_ROW = 0.2  # inches for each curve in a stacked panel
_DEEPEST_COLOUR = 3  # powers of ten


@dataclass(frozen=True, eq=False)
class _Curve:
    name: str
    colour: Any
    timing: CurveTiming


def _one_each(given: Any, what: str, keys: list[str], defaults: list[Any]) -> list[Any]:
    """Read a list in the results' order, or a dict by key that may leave some out."""
    if given is None:
        return defaults
    if isinstance(given, Mapping):
        by_key = {str(key): value for key, value in given.items()}
        if by_key.keys() <= set(keys):
            return [by_key.get(key, default) for key, default in zip(keys, defaults)]
    elif isinstance(given, list | tuple | np.ndarray) and len(given) == len(keys):
        return list(given)
    raise ValueError(
        f"{what} must list one for each of {listing(keys)}, or be a dict by those "
        f"keys; got {given!r}."
    )


def _styled(curves: dict[str, CurveTiming], names: Any, colors: Any) -> list[_Curve]:
    keys, count = list(curves), len(curves)
    usual: list[Any] = list(PALETTE[:count])
    are_amounts = count > 2 and all(key.replace(".", "", 1).isdecimal() for key in keys)
    if are_amounts or count > len(PALETTE):
        shades = colormaps["viridis" if are_amounts else "turbo"]
        usual = list(shades(np.linspace(0.03, 0.88, count)))
    colours = _one_each(colors, "colors", keys, usual)
    if wrong := [colour for colour in colours if not is_color_like(colour)]:
        raise ValueError(f"colors must be Matplotlib's colours, got {listing(wrong)}.")
    shown = map(literal, _one_each(names, "names", keys, keys))
    return list(map(_Curve, shown, colours, curves.values()))


def _draw_curves(curves: list[_Curve], title: str, ax: Axes) -> None:
    drawn = [(c, c.timing.course) for c in curves if c.timing.course is not None]
    if not drawn:
        raise ValueError(
            "No result has a cluster in the window, so none has a curve to draw. Name "
            "channels with picks=."
        )
    if len(units := {record.layout.unit_text or "no unit" for _, record in drawn}) > 1:
        raise ValueError(
            f"The results are in {listing(sorted(units))}, which cannot share an axis. "
            "Draw them in panels, with OnsetResults.plot()."
        )
    for curve, record in drawn:
        times, scaling = 1e3 * record.times, record.layout.scaling
        low, high = scaling * np.array(record.band(0.95))
        ax.axhline(scaling * record.chance, color=DATA_COLOUR, lw=0.6, zorder=0)
        ax.fill_between(times, low, high, color=curve.colour, alpha=0.16, lw=0)
        mean = scaling * np.where(np.isfinite(high), record.mean, np.nan)
        ax.plot(times, mean, color=curve.colour, lw=1.4, label=curve.name)
    ax.margins(x=0)
    ax.set_ylabel(effect_label(record.layout, all(r.is_joint for _, r in drawn)))
    legend_beside(
        ax,
        title=literal(title) if title not in ("result", "term", "condition") else None,
    )


def _as_rows(curves: list[_Curve], ax: Axes) -> None:
    ax.set_yticks(range(len(curves)), [c.name for c in curves], fontsize="small")
    ax.set_ylim(len(curves) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)


def _draw_intervals(curves: list[_Curve], limits: Any, window: Any, ax: Axes) -> None:
    markers: dict[str, dict[str, Any]] = {
        "Onset": {"marker": "o", "lw": 2.4},
        "Peak": {"marker": "D", "lw": 1, "mfc": "white", "ms": 4.5},
    }
    for row, curve in enumerate(curves):
        both = curve.timing.onset, curve.timing.peak
        if np.isnan([times[0] for times in both]).all():
            ax.text(np.mean(limits), row, "not timed", color=DATA_COLOUR, va="center")
        for times, style, y, reach in zip(
            both, markers.values(), (row - 0.1, row + 0.1), (limits, window)
        ):
            estimate, *ends = 1e3 * np.array(times)
            if np.isnan(estimate):
                continue
            bounds, colour = np.clip(ends, *reach), curve.colour
            ax.plot(bounds, [y, y], color=colour, lw=style["lw"], solid_capstyle="butt")
            ax.plot(estimate, y, color=colour, **style)
            for bound, end, arrow in zip(bounds, ends, "<>"):
                if np.isinf(end):
                    ax.plot(bound, y, arrow, color=colour, ms=5, clip_on=False)
    _as_rows(curves, ax)
    legend_beside(
        ax,
        [Line2D([], [], color=MODEL_COLOUR, **style) for style in markers.values()],
        list(markers),
        title="95% intervals",
    )


def _draw_bayes_factors(
    curves: list[_Curve], prior: Mapping[str, Any], ax: Axes
) -> None:
    for row, curve in enumerate(curves):
        if (record := curve.timing.course) is None:
            continue
        if record.used.pattern is not None:
            raise ValueError(
                "A cluster's curve was chosen for its size, which would inflate its "
                "Bayes factors. Name the channels with picks=."
            )
        ms, powers = 1e3 * record.times, bayes_factors(record, **prior).log_values
        borders = np.r_[ms, 2 * ms[-1] - ms[-2]] - (ms[1] - ms[0]) / 2
        strip = ax.pcolormesh(
            borders,
            [row - 0.4, row + 0.4],
            powers[None] / np.log(10),
            cmap="RdBu_r",
            vmin=-_DEEPEST_COLOUR,
            vmax=_DEEPEST_COLOUR,
            rasterized=True,
        )
    _as_rows(curves, ax)
    bar = ax.figure.colorbar(
        strip, ax.inset_axes((1.03, 0, 0.02, 1)), label="$BF_{10}$"
    )
    ticks = np.log10(STRONG_EVIDENCE) * np.array([-2, 0, 2])
    bar.set_ticks(ticks, labels=[f"{10**power:g}" for power in ticks], fontsize="small")


def _draw_delays(timing: Timing, curves: list[_Curve], ax: Axes) -> None:
    """Draw how much later each stretch of a wave is than that of the first wave."""
    delays = timing.delays.network.delays
    if not delays:
        raise ValueError("delays=True needs two curves with a wave in the window.")
    first = min(delays)[0]
    ax.axhline(0, color=curves[first].colour, lw=1)
    for (a, b), delay in delays.items():
        if a == first:
            stretches = Stretches.of(delay, _N_STRETCHES)
            times, (local, high, low) = (
                1e3 * stretches.times,
                -1e3 * stretches.intervals(),
            )
            ax.fill_between(times, low, high, color=curves[b].colour, alpha=0.16, lw=0)
            ax.plot(times, local, ".-", color=curves[b].colour, lw=1.2, ms=4)
    ax.set_ylabel(f"Delay after\n{curves[first].name} (ms)")


def _panels(axes: Any, heights: list[float]) -> list[Axes]:
    """Give the panels. One set of axes of the user's is divided among them."""
    if axes is None:
        size = 7.5, sum(heights) + 0.7
        options: dict[str, Any] = {"sharex": True, "height_ratios": heights}
        return list(
            plt.subplots(len(heights), figsize=size, layout="constrained", **options)[1]
        )
    panels = given_axes(axes, (1, len(heights)))
    if len(panels) == 1:
        from mpl_toolkits.axes_grid1 import make_axes_locatable

        divider = make_axes_locatable(panels[0])
        for height in heights[1:]:
            share = f"{100 * height / heights[0]}%"
            panels.append(
                divider.append_axes("bottom", share, pad=0.1, sharex=panels[0])
            )
        for ax in panels[:-1]:
            ax.tick_params(labelbottom=False)
    return panels


def _plot(
    curves: list[_Curve],
    title: str,
    axes: Any,
    bayes_factor: Any,
    window: Any = None,
    with_delays: Timing | None = None,
) -> list[Axes]:
    prior, rows = prior_of(bayes_factor), 0.3 + _ROW * len(curves)
    heights = [
        3,
        rows,
        *[rows] * (prior is not None),
        *[1.6] * (with_delays is not None),
    ]
    panels = _panels(axes, heights)
    _draw_curves(curves, title, panels[0])
    limits = panels[0].get_xlim()
    # A curve without an onset sorts last.
    in_order = [
        curves[k]
        for k in np.argsort([c.timing.onset[0] for c in curves], kind="stable")
    ]
    _draw_intervals(in_order, limits, limits if window is None else window, panels[1])
    if prior is not None:
        _draw_bayes_factors(in_order, prior, panels[2])
    if with_delays is not None:
        _draw_delays(with_delays, curves, panels[-1])
    for ax in panels:
        tidy(ax)
        ax.set_xlim(limits)
    panels[-1].set_xlabel("Time (ms)")
    return panels


def plot_timing(
    timing: Timing,
    axes: Any = None,
    show: bool = False,
    names: Any = None,
    colors: Any = None,
    bayes_factor: Any = False,
    delays: bool | None = None,
) -> Figure:
    """Draw a comparison. By default, delays are drawn if the window decides them."""
    check_option("delays", delays, (None, True, False))
    if delays is None:
        doubts = on_timing.window_decides, on_timing.shapes_differ
        delays = axes is None and any(note.is_one_of(*doubts) for note in timing.notes)
    curves, title = _styled(timing.curves, names, colors), key_name(timing.records)
    window = 1e3 * np.array(timing.delays.window)
    panels = _plot(
        curves, title, axes, bayes_factor, window, timing if delays else None
    )
    if not np.allclose(window, panels[0].get_xlim()):
        panels[0].axvspan(*window, color=DATA_COLOUR, alpha=0.08, lw=0, zorder=-1)
    return finish(panels[0], show)


def plot_overlay(
    records: dict[str, OnsetRecord],
    axes: Any,
    show: bool,
    names: Any,
    colors: Any,
    bayes_factor: Any,
) -> Figure:
    """Draw time courses, each with the onset and the peak of its own first cluster."""
    if fields := [name for name, record in records.items() if len(record.dims) > 1]:
        raise ValueError(
            f"overlay=True needs time courses, and {listing(fields, 4)} keep their "
            "channels. Fit with picks=, or use compare_timing(results).plot()."
        )
    curves = _styled({n: own_timing(r) for n, r in records.items()}, names, colors)
    return finish(_plot(curves, key_name(records), axes, bayes_factor)[0], show)
