"""Power and precision of a future study, from a pilot's effect and its own noise."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import ndimage

from .._utils._arrays import runs
from .._utils._checks import check_count, is_number, warn
from .._utils._types import Array, Panels, Seed, Verbose
from ..adapters._base import numbered
from ..analysis._pipeline import analyse
from ..analysis._record import OnsetRecord
from ..clusters._familywise import ClusterTest
from ..clusters._neighbours import find_neighbours
from ..designs._dataset import Dataset
from ..designs._least_squares import Regression
from ..options._options import Settings
from ..output._measures import described
from ..output._tables import milliseconds
from ..result import OnsetResult, record_of
from ._jobs import Rows, chunks, entropy_of, run_jobs, stream

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEAST_PER_CELL = 2  # fewer have no variance


@dataclass(frozen=True, eq=False)
class _Pilot:
    """What a future study is drawn from."""

    dataset: Dataset
    truth: Array  # from the null, in the data's units
    residuals: Array
    cells: list[Array]  # the rows of each group
    settings: Settings
    entropy: int

    def counts(self, n: int) -> Array:
        """Share n among the groups as the pilot does, by largest remainders."""
        exact = n * np.array(list(map(len, self.cells))) / len(self.residuals)
        counts = exact.astype(int)
        counts[np.argsort(counts - exact, kind="stable")[: n - counts.sum()]] += 1
        return counts

    def drawn(self, n: int, rng: np.random.Generator) -> Dataset:
        """Draw a study of n, each with a resampled residual curve of a random sign."""
        pairs = list(zip(self.cells, self.counts(n)))
        rows = np.concatenate([rng.choice(cell, count) for cell, count in pairs])
        real, noise = self.dataset, self.residuals[rows] * rng.choice([-1, 1], (n, 1))
        design = real.design[rows]
        # Repeats of a few people could leave a slope without variation.
        if np.linalg.matrix_rank(design) < design.shape[1]:
            return self.drawn(n, rng)
        values = np.outer(real.unit_effect[rows], real.chance + self.truth) + noise
        return replace(
            real, values=values, design=design, names=numbered(n), trial_noise=None
        )


def _check_pilot(record: OnsetRecord) -> None:
    """Refuse a pilot whose result does not hold the noise of a new study."""
    if len(record.dims) > 1:
        raise ValueError(
            f"plan takes one time course, and the pilot has the axes {record.dims}. "
            "Fit the channels that the study will test, with picks=."
        )
    if not record.used.is_default_model or record.used.items:
        raise ValueError(
            "plan resamples participants' curves, which hold neither the trials of a "
            f"published model nor items; the pilot has model={record.used.model!r} and "
            f"{'' if record.used.items else 'no '}items. Fit it with the defaults."
        )


def _truth(
    record: OnsetRecord, tmin: float | None, tmax: float | None
) -> tuple[Array, list[str]]:
    """Keep the lobes of the fitted curve that hold a cluster. The rest is noise."""
    curve, (window,) = record.mean - record.chance, record.layout.window(tmin, tmax)
    wanted = np.zeros(len(curve), dtype=bool)
    wanted[window] = True
    if record.used.earliest is not None:
        wanted &= record.times >= record.used.earliest - 1e-9
    tail = record.used.tail
    lobes = ndimage.label(curve > 0)[0] - ndimage.label(curve < 0)[0]
    lobes *= wanted & (tail * curve >= 0)
    held = [lobes[c.samples][c.sign * lobes[c.samples] > 0] for c in record.retained]
    chosen, notes = np.concatenate([np.zeros(0, int), *held]), []
    if not len(chosen):
        masses = {
            lobe: np.sum(record.stat_obs[lobes == lobe] ** 2)
            for lobe in set(lobes) - {0}
        }
        if not masses:
            raise ValueError(
                f"The pilot's curve has nothing to plan for with tmin={tmin}, "
                f"tmax={tmax} and tail={tail}. Widen the window."
            )
        chosen = np.array([max(masses, key=masses.__getitem__)])
        notes.append(
            "The pilot has no cluster there, so the plan is for its strongest "
            "deviation, which may be noise. Name the expected effect with tmin and "
            "tmax, and lower scale."
        )
    return curve * np.isin(lobes, chosen), notes


def _residuals(dataset: Dataset) -> Array:
    """Give each observation's noise at its full size, which fitting has shrunk."""
    residuals = Regression(dataset.design, dataset.centred()).residuals()
    residuals = residuals / np.sqrt(1 - dataset.least_squares.leverage)[:, None]
    return np.where(np.isnan(dataset.values), np.nan, dataset.scale * residuals)


def _cells(design: Array) -> list[Array]:
    """Group the rows by the columns that mark groups, which have two values."""
    marks = design[:, [len(np.unique(column)) <= 2 for column in design.T]]
    cell = np.unique(marks, axis=0, return_inverse=True)[1]
    return [np.flatnonzero(cell == number) for number in range(cell.max() + 1)]


def _settings(record: OnsetRecord) -> Settings:
    """Give the pilot's options, for the quickest form of its model."""
    used = Settings.of(record.used, engine="direct", sampler_kwargs=None, n_jobs=None)
    # A logit family has the same test, and simulated scores may leave 0 to 1.
    return (
        used
        if used.family == "gaussian"
        else replace(used, family="gaussian", priors=None)
    )


def _one_study(task: tuple[_Pilot, int, float], number: int) -> Rows:
    pilot, n, scale = task
    rng, used = stream(pilot.entropy, f"plan {n}", number), pilot.settings
    dataset = replace(pilot, truth=scale * pilot.truth).drawn(n, rng)
    test = ClusterTest(
        find_neighbours(dataset.layout.shape), used.tail, used.n_permutations
    )
    for cluster in analyse(dataset, used, test, rng).clusters:
        if cluster.onset is not None and np.any(
            cluster.sign * pilot.truth[cluster.samples] > 0
        ):
            low, high = cluster.onset.interval(dataset.layout.times, -1)
            return [{"n": n, "found": True, "width": high - low}]
    return [{"n": n, "found": False, "width": np.nan}]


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
    table: pd.DataFrame, pilot: _Pilot, scale: float, count: int, notes: list[str]
) -> pd.DataFrame:
    unit, times = pilot.dataset.unit, pilot.dataset.layout.times
    readable = [
        {
            f"{unit}s": str(n),
            "power": f"{power:.0%}",
            "onset interval": f"{milliseconds(width)} ms"
            if np.isfinite(width)
            else "open"
            if width > 0
            else "none",
        }
        for n, power, width in table.itertuples(index=False)
    ]
    spans = " and ".join(
        f"{milliseconds(times[a])} to {milliseconds(times[b])}"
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
    table.attrs = {"n_datasets": count, "unit": unit}
    title = f"Sample size for {scale:g} × the effect from {spans} ms"
    return described(table, title, " ".join([methods, *notes]), readable, notes)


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
) -> pd.DataFrame:
    """Estimate power, and the precision of the onset, for each sample size.

    The true effect is the pilot's fitted curve around its clusters, out to where it
    changes sign. Simulated participants add one of the pilot's residual curves, from
    their own group, and each study is analysed with the pilot's options.

    Parameters
    ----------
    result : OnsetResult
        The pilot: one time course, of the default model and without items.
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

    Returns
    -------
    table : pandas.DataFrame
        ``n``; ``power``, the share of studies with a cluster that overlaps the effect
        and has its sign; and ``onset_width``, the median width in seconds of that
        cluster's onset interval, which is infinite if most are open.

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
    dataset = record.observed_data("plan")
    dataset.require_sign("plan")
    truth, notes = _truth(record, tmin, tmax)
    pilot = _Pilot(
        dataset,
        truth,
        _residuals(dataset),
        _cells(dataset.design),
        _settings(record),
        entropy_of(rng),
    )
    jobs = [
        job for size in _sizes(n, pilot) for job in chunks((pilot, size, scale), count)
    ]
    if record.used.family_of:
        notes.append(
            "This plan is for the one pair alone, without the pilot's correction for "
            "the others."
        )
    for note in notes:
        warn(note)
    studies = run_jobs(_one_study, jobs, n_jobs, checkpoint, verbose)
    table = studies.groupby("n", sort=False, as_index=False).agg(
        power=("found", "mean"), onset_width=("width", "median")
    )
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
    from ..viz._study import draw_plan

    return draw_plan(table, axes, show)
