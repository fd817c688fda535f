"""Tests of calibration on a user's own recordings, which need no simulator."""

from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd
from scipy import special

from .._utils._checks import check_count
from .._utils._types import Data, Seed, Verbose
from ..estimator import BayesianOnset
from ..fit._keywords import FitArguments
from ..fit._record import OnsetRecord
from ..questions._component import Component
from ..questions._delays import course_delays
from ..questions._edge_difference import compare_edges
from ..questions._pairing import identify
from ..questions._time_course import TimeCourse
from ..timing._locate import EDGES
from ._jobs import Rows, chunks, run_jobs, stream
from ._replays import RealStudy, for_replay, real_study

_NOTABLE = 0.25  # of the truth's peak; size and coverage are scored above it
_LEAST_HALF = 6  # participants; fewer can give no two-sided cluster


def _replay_once(study: RealStudy, number: int) -> Rows:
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
    study: RealStudy, first: OnsetRecord, second: OnsetRecord, rng: np.random.Generator
) -> Rows:
    found: dict[str, Any] = dict.fromkeys(("onset", "offset", "delay"), (np.nan,) * 3)
    for edge in EDGES if first.retained and second.retained else ():
        one = compare_edges(first, second, edge, Component(), False, rng)
        found[edge] = (one.difference, *one.interval)
    if study.dataset.is_signed:
        both = [TimeCourse(r, r.observed_data("A delay")) for r in (first, second)]
        people = identify([first, second], False)[0]
        found["delay"] = course_delays(both, people, study.main_component).pairs.row(0)[
            :3
        ]
    row: dict[str, float] = {}
    for name, (difference, low, high) in found.items():
        differs = np.nan if np.isnan(low) else float(low > 0 or high < 0)
        values = {
            "differs": differs,
            "difference": difference,
            "low": low,
            "high": high,
        }
        row |= {f"{name}_{part}": value for part, value in values.items()}
    return [row]


def _halves_once(study: RealStudy, number: int) -> Rows:
    rng, dataset = stream(study.entropy, "halves", number), study.dataset
    order = rng.permutation(len(dataset.names))
    # Deal each cell of a design to both halves, so that both can estimate the effect.
    cell = np.unique(dataset.design, axis=0, return_inverse=True)[1]
    if np.bincount(cell).min() > 1:
        order = order[np.argsort(cell[order], kind="stable")]
    first, second = (study.fit(dataset.take(order[i::2]), rng) for i in (0, 1))
    return _compared(study, first, second, rng)


def _weaker_once(study: RealStudy, number: int) -> Rows:
    rng = stream(study.entropy, "weaker", number)
    weak, strong = (study.fit(study.replayed(s, rng)[0], rng) for s in (study.scale, 1))
    return _compared(study, weak, strong, rng)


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
    study = real_study("replay", X, estimator, rng, fit_arguments)
    jobs = chunks(
        for_replay(study, n_participants, start, 1.0),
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
        A row for each split; read its ``.mean()``. For ``onset_``, ``offset_`` and
        ``delay_``: ``differs``, 1 if the 95% interval excludes zero and else 0; and the
        ``difference`` with its ``low`` and ``high``, in seconds. Edges are NaN where a
        half has no cluster. The delay is that of the study's largest wave.
    """
    study = real_study("halves", X, estimator, rng, fit_arguments)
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
    study = real_study("weaker_is_not_later", X, estimator, rng, fit_arguments)
    jobs = chunks(
        for_replay(study, n_participants, start, scale),
        check_count("n_datasets", n_datasets),
    )
    return run_jobs(_weaker_once, jobs, n_jobs, checkpoint, verbose)
