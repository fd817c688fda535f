"""Power and precision of a future study, from a pilot's effect and its own noise."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import ndimage

from .._notes import Note, on_questions, warn_of
from .._utils._arrays import runs
from .._utils._checks import check_count, is_number
from .._utils._numbers import digits_of, milliseconds
from .._utils._types import Array, Pairs, Panels, Places, Seed, Verbose
from ..clusters._familywise import ClusterTest
from ..design._dataset import Dataset
from ..design._least_squares import Regression
from ..fit._options import Settings
from ..fit._pipeline import analyse
from ..fit._record import OnsetRecord
from ..io._base import numbered
from ..io.places._neighbours import find_neighbours
from ..model._direct_field import smoothed
from ..model.smooths._scales import Scales, spline_scales
from ..questions._component import Component, timed_alike
from ..questions._pairing import identify, pair_up
from ..questions._refit import settings_of
from ..report._described import described
from ..result import OnsetResult, record_of
from ._jobs import Rows, chunks, entropy_of, run_jobs, stream
from ._replays import delay_between, delayed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEAST_PER_CELL = 2  # fewer have no variance


@dataclass(frozen=True, eq=False)
class _Pilot:
    """What a future study is drawn from."""

    dataset: Dataset
    truth: Array  # from the null, in the data's units
    direction: Array  # of the contrasts, whose length the truth is
    residuals: Array
    cells: list[Array]  # the rows of each group
    settings: Settings
    entropy: int
    delay: "_PlannedDelay | None"

    def counts(self, n: int) -> Array:
        """Share n among the groups as the pilot does, by largest remainders."""
        exact = n * np.array(list(map(len, self.cells))) / len(self.residuals)
        counts = exact.astype(int)
        counts[np.argsort(counts - exact, kind="stable")[: n - counts.sum()]] += 1
        return counts

    def drawn(self, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Draw the rows of a study of n, and a random sign for each one's residuals."""
        pairs = list(zip(self.cells, self.counts(n)))
        rows = np.concatenate([rng.choice(cell, count) for cell, count in pairs])
        signs = rng.choice([-1, 1], (n, *[1] * (self.residuals.ndim - 1)))
        design = self.dataset.design[rows]
        # Repeats of a few people could leave a slope without variation.
        if np.linalg.matrix_rank(design) < design.shape[1]:
            return self.drawn(n, rng)
        return rows, signs

    def study(self, truth: Array, rows: Array, noise: Array) -> Dataset:
        """Give the data of those rows, with a true effect and their noise."""
        real = self.dataset
        by_row = real.design[rows] @ np.linalg.pinv(real.contrast)
        effect = self.direction * (real.chance + truth)[:, None]
        values = np.tensordot(by_row, effect, 1).reshape(noise.shape) + noise
        design, names = real.design[rows], numbered(len(rows))
        return replace(
            real, values=values, design=design, names=names, trial_noise=None
        )


@dataclass(frozen=True, eq=False)
class _PlannedDelay:
    """A second condition or group, whose wave is the pilot's but later."""

    seconds: float
    curve: Array  # the whole fitted one, since a cut-out wave has corners
    window: tuple[float, float]
    paired_residuals: Array | None  # of the same people in the other condition

    def interval(
        self, pilot: _Pilot, n: int, scale: float, rng: np.random.Generator
    ) -> tuple[float, ...]:
        """Simulate both, and give the 95% interval of their delay."""
        times, truth = pilot.dataset.layout.times, scale * self.curve
        rows, signs = pilot.drawn(n, rng)
        early = pilot.study(truth, rows, signs * pilot.residuals[rows])
        residuals = self.paired_residuals
        if residuals is None:
            (rows, signs), residuals = pilot.drawn(n, rng), pilot.residuals
        late = pilot.study(
            delayed(truth, times, self.seconds), rows, signs * residuals[rows]
        )
        is_paired = self.paired_residuals is not None
        return delay_between(late, early, self.window, is_paired)[1:3]


def _check_pilot(record: OnsetRecord) -> None:
    """Refuse a pilot whose result does not hold the noise of a new study."""
    if not record.used.is_default_model or record.used.items:
        raise ValueError(
            "plan resamples participants' curves, which hold neither the trials of a "
            f"published model nor items; the pilot has model={record.used.model!r} and "
            f"{'' if record.used.items else 'no '}items. Fit it with the defaults."
        )


def _as_time_courses(
    record: OnsetRecord, component: Component, other: OnsetRecord | None
) -> tuple[OnsetRecord, Component, OnsetRecord | None]:
    """Give the pilot's curve, and that of its other condition at the same places."""
    if other is None:
        return *component.timed(record, "plan"), None
    _check_pilot(other)
    both = record, other
    _everyone_paired(*both)
    records, components, notes = timed_alike(
        both, component.for_each(both), identify(both, True)[0], "plan"
    )
    warn_of(notes)
    return records[0], components[0], records[1]


def _everyone_paired(record: OnsetRecord, other: OnsetRecord) -> Pairs:
    names, pairs = (record.observations, other.observations), None
    with suppress(ValueError):  # its remedy is an option that plan does not have
        pairs = pair_up((record, other), True).rows(*names)
    if (
        pairs is None
        or not pairs.shape[1] == len(names[0]) == len(names[1])
        or not np.array_equal(other.times, record.times)
    ):
        raise ValueError(
            "paired_with= needs a result with the pilot's participants and times. "
            "Fit both alike, or leave it out to plan for independent groups."
        )
    return pairs


def _truth(record: OnsetRecord, component: Component) -> tuple[Array, list[Note]]:
    """Keep the lobes of the fitted curve that hold a cluster. The rest is noise."""
    tmin, tmax = component.tmin, component.tmax
    curve, window = record.mean - record.chance, component.window(record)
    record.layout.warn_of_milliseconds(tmin=tmin, tmax=tmax)
    wanted = np.zeros(len(curve), dtype=bool)
    wanted[window] = True
    if record.used.earliest is not None:
        wanted &= record.times >= record.used.earliest - 1e-9
    tail = component.sign or record.used.tail
    lobes = ndimage.label(curve > 0)[0] - ndimage.label(curve < 0)[0]
    lobes *= wanted & (tail * curve >= 0)
    held = [
        lobes[c.samples][c.direction * lobes[c.samples] > 0]
        for c in component.clusters(record)
    ]
    chosen, notes = np.concatenate([np.zeros(0, int), *held]), []
    if not len(chosen):
        masses = {
            lobe: np.sum(record.stat_obs[lobes == lobe] ** 2)
            for lobe in set(lobes) - {0}
        }
        if not masses:
            raise ValueError(
                f"The pilot's curve has nothing to plan for with tmin={tmin}, "
                f"tmax={tmax} and a sign or tail of {tail}. Widen the window."
            )
        chosen = np.array([max(masses, key=masses.__getitem__)])
        notes.append(on_questions.pilot_without_cluster())
    return curve * np.isin(lobes, chosen), notes


def _residuals(dataset: Dataset) -> Array:
    """Give each observation's noise at its full size, which fitting has shrunk."""
    residuals = Regression(dataset.design, dataset.centred()).residuals()
    residuals = (residuals.T / np.sqrt(1 - dataset.least_squares.leverage)).T
    return np.where(np.isnan(dataset.values), np.nan, dataset.scale * residuals)


def _cells(design: Array) -> list[Array]:
    """List the rows of each group, by the columns that have two values."""
    marks = design[:, [len(np.unique(column)) <= 2 for column in design.T]]
    cell = np.unique(marks, axis=0, return_inverse=True)[1]
    return [np.flatnonzero(cell == number) for number in range(cell.max() + 1)]


def _direction(record: OnsetRecord, dataset: Dataset) -> Array:
    """Give the unit vector of contrasts at each time, as (q, n_times, n_parts)."""
    n_times, used = len(record.times), record.used
    means = np.ones((1, n_times))
    if not dataset.is_signed:
        scales: list[Scales] = [spline_scales(used.basis, n_times, used.k)]
        means = smoothed(dataset.effect, scales)[0].contrasts
        means /= np.linalg.norm(means, axis=0).clip(min=1e-300)
    return means.reshape(len(dataset.contrast), -1, n_times).mT


def _one_study(task: tuple[_Pilot, int, float], number: int) -> Rows:
    pilot, n, scale = task
    rng, used = stream(pilot.entropy, f"plan {n}", number), pilot.settings
    rows, signs = pilot.drawn(n, rng)
    dataset = pilot.study(scale * pilot.truth, rows, signs * pilot.residuals[rows])
    row = {"n": n, "power": 0.0, "onset_width": np.nan}
    test = ClusterTest(
        find_neighbours(dataset.layout.shape), used.tail, used.n_permutations
    )
    for cluster in analyse(dataset, used, test, rng).clusters:
        if cluster.onset is not None and np.any(
            cluster.direction * pilot.truth[cluster.samples] > 0
        ):
            low, high = cluster.onset.interval(dataset.layout.times, -1)
            row |= {"power": 1.0, "onset_width": high - low}
            break
    if pilot.delay is not None:
        low, high = pilot.delay.interval(pilot, n, scale, rng)
        found = high < 0 if pilot.delay.seconds < 0 else low > 0
        row |= {"delay_power": float(found), "delay_width": high - low}
    return [row]


def _planned_delay(
    record: OnsetRecord,
    truth: Array,
    delay: float | None,
    other: OnsetRecord | None,
) -> _PlannedDelay | None:
    if delay is None:
        if other is not None:
            raise ValueError("paired_with= has no meaning without delay=. Pass both.")
        return None
    first, last = record.times[np.flatnonzero(truth)[[0, -1]]]
    if not (is_number(delay) and abs(delay) < (last - first) / 2):
        raise ValueError(
            f"delay must be in seconds, and below half of the {last - first:.3g} s "
            f"that the pilot's effect lasts; got {delay!r}."
        )
    residuals = None
    if other is not None:
        (dataset := other.observed_data("plan")).require_sign("plan")
        own, others = _everyone_paired(record, other)
        residuals = _residuals(dataset)[others[np.argsort(own)]]
    window = (first + min(delay, 0), last + max(delay, 0))
    return _PlannedDelay(float(delay), record.mean - record.chance, window, residuals)


def _width_text(width: float, digits: int) -> str:
    if np.isfinite(width):
        return f"{milliseconds(width, digits)} ms"
    return "open" if width > 0 else "none"


def _sizes(n: int | Sequence[int], pilot: _Pilot) -> list[int]:
    least = pilot.dataset.design.shape[1] + 2
    sizes = [
        check_count("n", size, least) for size in np.ravel(np.array(n, dtype=object))
    ]
    if not sizes:
        raise ValueError("n is empty. List the sample sizes, as in n=[20, 30, 40].")
    for size in sizes:
        if pilot.counts(size).min() < _LEAST_PER_CELL:
            raise ValueError(
                f"n={size} in all gives the pilot's groups "
                f"{pilot.counts(size).tolist()}, and each needs {_LEAST_PER_CELL}. "
                "Raise it."
            )
    return list(dict.fromkeys(sizes))


def _described(
    table: pd.DataFrame, pilot: _Pilot, scale: float, count: int, notes: list[Note]
) -> pd.DataFrame:
    unit, times = pilot.dataset.unit, pilot.dataset.layout.times
    digits = digits_of(times)
    readable = [
        {
            f"{unit}s": str(n),
            "power": f"{power:.0%}",
            "onset interval": _width_text(width, digits),
        }
        for n, power, width, *_ in table.itertuples(index=False)
    ]
    spans = " and ".join(
        f"{milliseconds(times[a], digits)} to {milliseconds(times[b], digits)}"
        for a, b in runs(pilot.truth != 0)
    )
    outcomes = "; ".join(
        "{1} and {2} with {0}".format(*row.values()) for row in readable
    )
    methods = (
        f"To plan the sample size, we simulated {count} studies of each size from the "
        f"pilot's fitted effect from {spans} ms, scaled by {scale:g}, and the "
        f"resampled residuals of its {len(pilot.residuals)} {unit}s. Power and the "
        f"median width of the onset's interval were {outcomes} {unit}s."
    )
    if (delay := pilot.delay) is not None:
        heading = f"power for {milliseconds(delay.seconds)} ms"
        heading += " against a second such group" * (delay.paired_residuals is None)
        for row, own in zip(readable, table.to_dict("records")):
            row[heading] = f"{own['delay_power']:.0%}"
            row["delay interval"] = _width_text(own["delay_width"], digits)
        design = (
            "between two groups of that size"
            if delay.paired_residuals is None
            else "within participants"
        )
        powers = ", ".join(f"{r[heading]} with {r[f'{unit}s']}" for r in readable)
        methods += (
            f" The power to find a delay of {milliseconds(delay.seconds)} ms {design} "
            f"was {powers}."
        )
        table.attrs["delay"] = heading
    table.attrs |= {"n_datasets": count, "unit": unit}
    title = f"Sample size for {scale:g} × the effect from {spans} ms"
    return described(table, title, methods, readable, notes)


def plan(
    result: OnsetResult,
    n: int | Sequence[int],
    *,
    scale: float = 1.0,
    tmin: float | None = None,
    tmax: float | None = None,
    n_datasets: int = 200,
    rng: Seed = 0,
    n_jobs: int | None = None,
    checkpoint: str | Path | None = None,
    verbose: Verbose = None,
    delay: float | None = None,
    paired_with: OnsetResult | None = None,
    sign: int | None = None,
    picks: Places = None,
    cluster: int | None = None,
) -> pd.DataFrame:
    """Estimate power, and the precision of the onset, for each sample size.

    The true effect is the pilot's fitted curve around its clusters, out to where it
    changes sign. Simulated participants add one of the pilot's residual curves, from
    their own group, and each study is analysed with the pilot's options.

    Parameters
    ----------
    result : OnsetResult
        The pilot, of the default model and without items. It may test several levels,
        whose pattern of means the studies then share.
    n : int | list of int
        Participants in all, or trials if the pilot is one participant. Groups keep
        the pilot's proportions.
    scale : float
        A factor on the pilot's effect. Pilots overstate it, so try 0.5 to 0.8.
    tmin, tmax : float | None
        Keep only the part of the effect in this window, in seconds.
    n_datasets : int
        Simulated studies of each size. With 200, power has a standard error of 3.5
        points at most.
    rng, n_jobs, checkpoint, verbose : object
        As in :func:`run_study`.
    delay : float | None
        Also plan for finding that the same wave comes this much later, in seconds, with
        the ``delay`` of :func:`mne_bgam.compare_measures`. By default that is in a
        second, independent group, which also has ``n`` participants.
    paired_with : OnsetResult | None
        Plan the delay within participants. This is the pilot's other condition, of
        which only the noise is used.
    sign, picks, cluster : object
        With ``tmin`` and ``tmax``, the component, as in
        :meth:`mne_bgam.OnsetResult.measure`.

    Returns
    -------
    table : pandas.DataFrame
        ``n``; ``power``, the share of studies with a cluster that overlaps the effect
        and has its sign; and ``onset_width``, the median width in seconds of that
        cluster's onset interval, which is infinite if most are open. With ``delay``,
        also ``delay_power`` and the median ``delay_width``.

    Examples
    --------
    >>> import mne_bgam
    >>> study = mne_bgam.study.simulate(jitter=0, rng=0)  # true from 160 to 340 ms
    >>> result = mne_bgam.estimate_onset(study.to_array(), times=study.times, rng=0)
    >>> table = mne_bgam.study.plan(result, [8, 16], scale=0.5, n_datasets=10)
    >>> table["power"].tolist()
    [1.0, 1.0]
    """
    record, count = record_of(result), check_count("n_datasets", n_datasets)
    _check_pilot(record)
    if not (is_number(scale) and scale >= 0):
        raise ValueError(f"scale must be a factor of 0 or more, got {scale!r}.")
    asked = Component(tmin, tmax, sign, picks, cluster)
    if cluster is not None:
        asked.required_clusters(record)
    other = None if paired_with is None else record_of(paired_with)
    record, component, other = _as_time_courses(record, asked, other)
    dataset = record.observed_data("plan")
    if delay is not None:
        dataset.require_sign("A plan for a delay")
    truth, notes = _truth(record, component)
    pilot = _Pilot(
        dataset,
        truth,
        _direction(record, dataset),
        _residuals(dataset),
        _cells(dataset.design),
        settings_of(record),
        entropy_of(rng),
        _planned_delay(record, truth, delay, other),
    )
    jobs = [
        job for size in _sizes(n, pilot) for job in chunks((pilot, size, scale), count)
    ]
    if len(result.dims) > 1 and picks is None:
        notes.append(on_questions.plan_for_pattern())
    if record.used.family_of:
        notes.append(on_questions.plan_outside_family())
    warn_of(notes)
    studies = run_jobs(_one_study, jobs, n_jobs, checkpoint, verbose)
    summary = {
        name: "mean" if "power" in name else "median" for name in studies.columns[1:]
    }
    table = studies.groupby("n", sort=False, as_index=False).agg(summary)
    return _described(table, pilot, scale, count, notes)


def plot_plan(
    table: pd.DataFrame, *, axes: Panels = None, show: bool = True
) -> "Figure":
    """Draw power and the width of the onset's interval over the sample size.

    Parameters
    ----------
    table : pandas.DataFrame
        From :func:`plan`.
    axes : list of two Axes | None
        Where to draw.
    show : bool
        Show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.
    """
    from ..report.figures._study import draw_plan

    return draw_plan(table, axes, show)
