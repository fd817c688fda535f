"""Tests of calibration on a user's own recordings, which need no simulator."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd
from scipy import ndimage, special

from .._utils._arrays import mean_of_known
from .._utils._checks import check_count, is_number
from .._utils._types import Array, Data, Seed, Verbose
from ..adapters._base import numbered
from ..analysis._models import check_draws
from ..analysis._pipeline import analyse
from ..analysis._prepare import prepare
from ..analysis._record import OnsetRecord, build_record
from ..analysis._time_course import Component
from ..clusters._familywise import ClusterTest
from ..clusters._neighbours import Neighbours
from ..designs._dataset import Cells, Dataset
from ..estimator import BayesianOnset
from ..options._keywords import FitArguments
from ..options._options import Settings
from ..timing._comparison import compare_edges
from ._jobs import Rows, chunks, entropy_of, run_jobs, stream
from ._methods import check_study_method

_SMOOTHING = 0.008  # seconds; takes the noise off a grand mean, and leaves an N170
_NOTABLE = 0.25  # of the truth's peak; size and coverage are scored above it
_LEAST_HALF = 6  # participants; fewer can give no two-sided cluster


@dataclass(frozen=True, eq=False)
class _Study:
    """A real study with the way to analyse it, and how to replay it."""

    dataset: Dataset
    settings: Settings
    test: ClusterTest
    entropy: int
    n_participants: int = 0
    start: float = 0.0
    scale: float = 1.0

    def fit(self, dataset: Dataset, rng: np.random.Generator) -> OnsetRecord:
        """Analyse a data set like the study's."""
        found = analyse(dataset, self.settings, self.test, rng)
        return build_record(dataset, self.settings, self.test, found, [])

    def replayed(self, scale: float, rng: np.random.Generator) -> tuple[Dataset, Array]:
        """Give a new data set and its true effect, measured from the null."""
        real, count = self.dataset, self.n_participants
        mean, times = mean_of_known(real.values), real.layout.times
        width = _SMOOTHING / (times[1] - times[0])
        truth = ndimage.gaussian_filter1d(
            np.nan_to_num(mean - real.chance), width, axis=0
        )
        truth[times < self.start] = 0
        signs = rng.choice([-1, 1], (count, *[1] * mean.ndim))
        residuals = signs * (
            real.values[rng.integers(len(real.values), size=count)] - mean
        )
        values, cells = real.chance + scale * truth + residuals, None
        if self.settings.family != "gaussian":
            values = values.clip(0, 1)
            cells = Cells({"": 1.0}, values[:, None])
        new = replace(
            real,
            values=values,
            design=np.ones((count, 1)),
            names=numbered(count),
            cells=cells,
            trial_noise=None,
            levels=None,
        )
        if not real.is_signed:
            truth = np.linalg.norm(truth, axis=-1)
        return new, scale * truth


def _check_calibration(
    name: str, dataset: Dataset, settings: Settings, neighbours: Neighbours
) -> None:
    """Refuse what one of the tests of calibration cannot take."""
    check_draws(dataset, settings, neighbours, exported=False)
    if name != "replay" and not neighbours.is_time_course:
        raise ValueError(
            f"{name} compares the edges of one time course, and the data have the axes "
            f"{dataset.layout.dims}. Choose channels with picks=."
        )
    if name == "halves":
        return
    if not dataset.is_plain_mean or dataset.items is not None:
        raise ValueError(
            f"{name} needs a one-sample or paired design without items, and this "
            f"is {dataset.label!r}. Pass one group at a time, or use halves."
        )
    one_score = settings.family == "gaussian" or dataset.n_conditions == 1
    if settings.model != "mixed" or not one_score:
        raise ValueError(
            f"{name} makes effect curves without trials or conditions, which "
            f"model={settings.model!r} with family={settings.family!r} cannot take. "
            "Use the defaults, or halves."
        )


def _study(
    test_name: str, X: Data, estimator: BayesianOnset | None, rng: Seed, arguments: Any
) -> _Study:
    estimator = estimator or BayesianOnset()
    check_study_method("estimator", estimator.rng, estimator.verbose)
    settings = Settings.of(estimator)
    prepared = prepare(settings, X, **arguments)
    dataset = prepared.only_dataset()
    _check_calibration(test_name, dataset, settings, prepared.test.neighbours)
    return _Study(dataset, settings, prepared.test, entropy_of(rng))


def _for_replay(
    study: _Study, n_participants: int, start: float, scale: float
) -> _Study:
    last = study.dataset.layout.times[-1]
    if not (is_number(start) and start < last):
        raise ValueError(
            f"start must be a time in seconds before {last:g}, got {start!r}."
        )
    if not (is_number(scale) and scale > 0):
        raise ValueError(f"scale must be a positive factor, got {scale!r}.")
    count = check_count("n_participants", n_participants, 3)
    return replace(study, n_participants=count, start=start, scale=scale)


def _replay_once(study: _Study, number: int) -> Rows:
    rng = stream(study.entropy, "replay", number)
    dataset, truth = study.replayed(study.scale, rng)
    record, effect = study.fit(dataset, rng), dataset.effect
    notable = (np.abs(truth) > _NOTABLE * np.abs(truth).max()) & effect.usable
    truth, raw = truth[notable], dataset.scale * effect.mean[notable]
    mean, low, high = (
        a[notable] - dataset.chance for a in (record.mean, *record.band(0.95))
    )
    t_margin = special.stdtrit(effect.df, 0.975) * dataset.scale * effect.se[notable]
    scores = {
        "size": mean @ truth / (truth @ truth),
        "coverage": np.mean((low <= truth) & (truth <= high)),
        "squared_error": np.mean((mean - truth) ** 2),
        "raw_size": raw @ truth / (truth @ truth),
        "raw_coverage": np.mean(np.abs(raw - truth) <= t_margin),
        "raw_squared_error": np.mean((raw - truth) ** 2),
    }
    return [{name: float(value) for name, value in scores.items()}]


def _compared(
    first: OnsetRecord, second: OnsetRecord, rng: np.random.Generator
) -> Rows:
    row: dict[str, float] = {}
    for edge in ("onset", "offset"):
        values = [np.nan] * 4
        if first.retained and second.retained:
            found = compare_edges(first, second, edge, Component(), False, rng)
            low, high = found.interval
            values = [float(low > 0 or high < 0), found.difference, low, high]
        parts = ("differs", "difference", "low", "high")
        row |= {f"{edge}_{part}": value for part, value in zip(parts, values)}
    return [row]


def _halves_once(study: _Study, number: int) -> Rows:
    rng, dataset = stream(study.entropy, "halves", number), study.dataset
    order = rng.permutation(len(dataset.names))
    # Deal each cell of a design to both halves, so that both can estimate the effect.
    cell = np.unique(dataset.design, axis=0, return_inverse=True)[1]
    if np.bincount(cell).min() > 1:
        order = order[np.argsort(cell[order], kind="stable")]
    first, second = (study.fit(dataset.take(order[i::2]), rng) for i in (0, 1))
    return _compared(first, second, rng)


def _weaker_once(study: _Study, number: int) -> Rows:
    rng = stream(study.entropy, "weaker", number)
    weak, strong = (study.fit(study.replayed(s, rng)[0], rng) for s in (study.scale, 1))
    return _compared(weak, strong, rng)


def replay(
    X: Data,
    n_datasets: int = 200,
    *,
    n_participants: int = 20,
    start: float = 0.04,
    estimator: BayesianOnset | None = None,
    rng: Seed = 0,
    n_jobs: int | None = None,
    checkpoint: str | Path | None = None,
    verbose: Verbose = None,
    **fit_arguments: Unpack[FitArguments],
) -> pd.DataFrame:
    """Check the size and the band of the curve on replays of a real study.

    The truth is the study's grand mean, smoothed over 8 ms. A replay adds to it the
    residual curves of participants drawn with replacement, each with a random sign.

    Parameters
    ----------
    X : object
        A one-sample or paired design, as in :meth:`mne_bgam.BayesianOnset.fit`.
    n_datasets : int
        Number of replays.
    n_participants : int
        Participants in each replay.
    start : float
        The truth is zero before this time, in seconds.
    estimator : BayesianOnset | None
        The options to test. ``None`` is the default estimator.
    rng, n_jobs, checkpoint, verbose : object
        As in :func:`run_study`.
    **fit_arguments : dict
        Such as ``contrast``, ``picks`` and ``times``.

    Returns
    -------
    scores : pandas.DataFrame
        A row for each replay; read its ``.mean()``. Where the truth is over a quarter
        of its peak: ``size``, the posterior mean over the truth, which should be 1;
        ``coverage`` of the 95% band; and ``squared_error``. The columns ``raw_...``
        have the same for the unsmoothed mean and its t interval.
    """
    study = _study("replay", X, estimator, rng, fit_arguments)
    jobs = chunks(
        _for_replay(study, n_participants, start, 1.0),
        check_count("n_datasets", n_datasets),
    )
    return run_jobs(_replay_once, jobs, n_jobs, checkpoint, verbose)


def halves(
    X: Data,
    n_splits: int = 200,
    *,
    estimator: BayesianOnset | None = None,
    rng: Seed = 0,
    n_jobs: int | None = None,
    checkpoint: str | Path | None = None,
    verbose: Verbose = None,
    **fit_arguments: Unpack[FitArguments],
) -> pd.DataFrame:
    """Check that random halves of the participants rarely seem to differ in timing.

    The halves have one truth, so :func:`mne_bgam.compare_onsets` should find a
    difference in at most 5% of splits.

    Parameters
    ----------
    X : object
        One time course, as in :meth:`mne_bgam.BayesianOnset.fit`.
    n_splits : int
        Number of splits.
    estimator, rng, n_jobs, checkpoint, verbose, **fit_arguments : object
        As in :func:`replay`.

    Returns
    -------
    comparisons : pandas.DataFrame
        A row for each split; read its ``.mean()``. For ``onset_`` and ``offset_``:
        ``differs``, 1 if the 95% interval excludes zero and else 0; and the
        ``difference`` with its ``low`` and ``high``, in seconds. All are NaN where a
        half has no cluster.
    """
    study = _study("halves", X, estimator, rng, fit_arguments)
    if (count := len(study.dataset.names)) < 2 * _LEAST_HALF:
        raise ValueError(
            f"Halves of {count} {study.dataset.unit}s are too small for any cluster "
            f"to be kept. At least {2 * _LEAST_HALF} are needed; use replay instead."
        )
    jobs = chunks(study, check_count("n_splits", n_splits))
    return run_jobs(_halves_once, jobs, n_jobs, checkpoint, verbose)


def weaker_is_not_later(
    X: Data,
    n_datasets: int = 200,
    *,
    scale: float = 0.4,
    n_participants: int = 20,
    start: float = 0.04,
    estimator: BayesianOnset | None = None,
    rng: Seed = 0,
    n_jobs: int | None = None,
    checkpoint: str | Path | None = None,
    verbose: Verbose = None,
    **fit_arguments: Unpack[FitArguments],
) -> pd.DataFrame:
    """Check that an effect does not seem to start later just because it is weaker.

    Each run compares two replays, as in :func:`replay`, whose truths differ only in
    size.

    Parameters
    ----------
    X : object
        One time course in a one-sample or paired design.
    n_datasets : int
        Number of pairs of replays.
    scale : float
        Size of the weaker truth, relative to the study's.
    n_participants, start, estimator, rng, n_jobs, checkpoint, verbose : object
        As in :func:`replay`.
    **fit_arguments : dict
        Such as ``contrast``, ``picks`` and ``times``.

    Returns
    -------
    comparisons : pandas.DataFrame
        As from :func:`halves`, for the weaker minus the stronger.
    """
    study = _study("weaker_is_not_later", X, estimator, rng, fit_arguments)
    jobs = chunks(
        _for_replay(study, n_participants, start, scale),
        check_count("n_datasets", n_datasets),
    )
    return run_jobs(_weaker_once, jobs, n_jobs, checkpoint, verbose)
