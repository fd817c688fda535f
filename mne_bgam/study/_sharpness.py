"""Tests on a user's own recordings that punish vagueness as well as false claims."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Unpack

import mne
import numpy as np
import pandas as pd

from .._utils._checks import check_count, is_number
from .._utils._types import Array, Data, Seed, Verbose
from ..design._dataset import Dataset
from ..estimator import BayesianOnset
from ..fit._keywords import FitArguments
from ..fit._record import OnsetRecord
from ..questions._component import Component
from ..questions._edge_difference import compare_edges
from ..questions._measure import compare
from ._jobs import Rows, chunks, run_jobs, stream
from ._replays import RealStudy, delayed, for_replay, real_study
from ._timing_rivals import (
    first_significant_runs,
    jackknife_difference,
    percentile_interval,
)

_LEAD_IN = 0.04  # seconds over which a replayed truth is led out of zero
_RISE_TIMES = (0.04, 0.15)  # seconds
_FALL_TIMES = (1, 3)  # times the rise's
_STARTS = (0.1, 0.25)  # seconds
_SIZE_SD = 0.3  # of the logarithm of participants' sizes
_SPREAD_COLUMNS = ("spread", "spread_low", "spread_high")
_MISS_PENALTY = 40  # 2 / alpha, in the interval score of Gneiting and Raftery (2007)
PLANTED_SHAPES = ("corner", "flat start", "gamma", "two stages")


def planted_wave(shape: str, u: Array, rng: np.random.Generator) -> Array:
    """Draw a wave that starts at u = 0 and peaks at u = 1, with a height of 1."""
    u = u.clip(min=0)
    if shape == "gamma":
        return (u * np.exp(1 - u)) ** rng.uniform(1.5, 3)
    fall = np.cos(np.pi / 2 * np.clip((u - 1) / rng.uniform(*_FALL_TIMES), 0, 1)) ** 2
    u = u.clip(max=1)
    if shape == "two stages":
        height, length = rng.uniform(0.3, 0.7), rng.uniform(0.15, 0.35)
        step = np.sin(np.pi / 2 * (u / length).clip(max=1))
        return fall * (height * step + (1 - height) * u)
    return fall * np.sin(np.pi / 2 * u) ** (1 if shape == "corner" else 2)


def scored(
    onset: float, interval: tuple[float, float], truth: float, times: Array
) -> dict[str, float]:
    """Judge an estimate and its interval against the truth."""
    low, high = np.clip(interval, times[0], times[-1])
    miss = np.max([low - truth, truth - high, 0])
    scores = {
        "onset": onset,
        "low": interval[0],
        "high": interval[1],
        "error": abs(onset - truth),
        "covered": np.nan if np.isnan(miss) else miss == 0,
        "width": high - low,
        "score": high - low + _MISS_PENALTY * miss,
    }
    return {name: float(value) for name, value in scores.items()}


@dataclass(frozen=True)
class Planting:
    """How a wave is added to a study's residuals."""

    t: float
    lowpass: float | None = None
    spread: float = 0.0

    def dataset(
        self, study: RealStudy, shape: str, rng: np.random.Generator
    ) -> tuple[Dataset, float, Array]:
        """Give a data set, its true onset, and a typical participant's wave."""
        times, count = study.dataset.layout.times, study.n_participants
        start, rise = rng.uniform(*_STARTS), rng.uniform(*_RISE_TIMES)
        lags = np.r_[0, rng.normal(0, self.spread, count)]
        waves = planted_wave(shape, (times - start - lags[:, None]) / rise, rng)
        wave, waves, residuals = waves[0], waves[1:], study.residuals
        if self.spread:
            waves *= rng.lognormal(0, _SIZE_SD, (count, 1))
        if self.lowpass is not None:
            sfreq, known = (
                1 / (times[1] - times[0]),
                np.nan_to_num(residuals).astype(float),
            )
            waves, known = (
                mne.filter.filter_data(rows, sfreq, None, self.lowpass, verbose="error")
                for rows in (waves, known)
            )
            residuals = np.where(np.isnan(residuals), np.nan, known)
        # Draw without replacement: a participant who came twice with opposite signs
        # would cancel their own noise.
        rows = np.resize(rng.permutation(len(residuals)), count)
        se = np.nanstd(residuals[:, wave.argmax()], ddof=1) / np.sqrt(count)
        noise = rng.choice([-1, 1], (count, 1)) * residuals[rows]
        height = (study.settings.tail or 1) * self.t * se / wave.max()
        return study.with_effects(height * waves + noise), start, wave


def _planted_once(task: tuple[RealStudy, Planting], number: int) -> Rows:
    study, planting = task
    rng, times = stream(study.entropy, "planted", number), study.dataset.layout.times
    shape, sign = PLANTED_SHAPES[number % len(PLANTED_SHAPES)], study.settings.tail or 1
    dataset, start, wave = planting.dataset(study, shape, rng)
    ours: tuple[float, Any] = np.nan, (np.nan, np.nan)
    spreads: dict[str, Any] = {}
    for cluster in study.fit(dataset, rng).retained[::-1]:
        if cluster.onset and cluster.sign == sign and wave[cluster.samples].max() > 0.1:
            ours = times[cluster.onset.sample], cluster.onset.interval(times, -1)
            spreads["bgam"] = cluster.onset.spread
    runs = first_significant_runs(sign * np.nan_to_num(dataset.centred()), times, rng)
    found = {"bgam": ours, "bootstrap": (runs[0], percentile_interval(runs[1:]))}
    return [
        {"method": method, "shape": shape, "true_onset": start}
        | scored(*one, start, times)
        | dict(zip(_SPREAD_COLUMNS, spreads.get(method) or [np.nan] * 3))
        for method, one in found.items()
    ]


def planted(
    X: Data,
    n_datasets: int = 200,
    *,
    t: float = 5.0,
    lowpass: float | None = None,
    n_participants: int = 20,
    estimator: BayesianOnset | None = None,
    rng: Seed = 0,
    n_jobs: int | None = None,
    checkpoint: str | Path | None = None,
    verbose: Verbose = None,
    spread: float = 0.0,
    **fit_arguments: Unpack[FitArguments],
) -> pd.DataFrame:
    """Check the onset's error and interval on components planted in real residuals.

    Each component starts between 100 and 250 ms, and rises for 40 to 150 ms. Its shapes
    take turns: from a corner, from a flat start, like a gamma density, in two stages.

    Parameters
    ----------
    X : object
        One time course in a one-sample or paired design, from 50 to 400 ms at least.
    n_datasets : int
        Number of data sets.
    t : float
        The component's peak, in standard errors of the mean.
    lowpass : float | None
        Pass the component and the noise through MNE's low-pass filter of this edge, in
        Hz, and tell the fit so. The truth stays the start of the unfiltered component.
    n_participants, estimator, rng, n_jobs, checkpoint, verbose : object
        As in :func:`replay`. No participant is drawn twice unless there are too few.
    spread : float
        Give each participant a normal lag with this SD, in seconds, and a lognormal
        size with an SD of 0.3. The truth is the start at lag 0.
    **fit_arguments : dict
        Such as ``contrast``, ``picks`` and ``times``.

    Returns
    -------
    scores : pandas.DataFrame
        A row for each data set and ``method``: ``"bgam"``, and the ``"bootstrap"`` of
        the first significant run of 20 ms. It has the ``shape`` and ``true_onset``; the
        ``onset`` with its ``low`` and ``high``; its absolute ``error``; whether the
        truth is ``covered``; the ``width``; and the interval ``score``, which is the
        width plus 40 times any miss; and our ``spread`` with its ``spread_low`` and
        ``spread_high``. Times are in seconds, open ends are cut at the window, and all
        is NaN where the component was not found.
    """
    study = real_study("planted", X, estimator, rng, fit_arguments)
    study.dataset.require_sign("planted")
    times = study.dataset.layout.times
    if times[0] > _STARTS[0] / 2 or times[-1] < _STARTS[1] + _RISE_TIMES[1]:
        raise ValueError(
            "planted needs a window from 0.05 to 0.4 s at least, and this one runs "
            f"from {times[0]:g} to {times[-1]:g} s. Widen it, or shift the times."
        )
    if not (is_number(t) and t > 0):
        raise ValueError(f"t must be a positive number of standard errors, got {t!r}.")
    nyquist = 0.5 / (times[1] - times[0])
    if lowpass is not None and not (is_number(lowpass) and 0 < lowpass < nyquist):
        raise ValueError(
            f"lowpass must be None or from 0 to {nyquist:g} Hz, got {lowpass!r}."
        )
    if not (is_number(spread) and 0 <= spread < _STARTS[0]):
        raise ValueError(f"spread must be from 0 to {_STARTS[0]:g} s, got {spread!r}.")
    settings = study.settings
    if settings.lowpass is None:  # the recording's own filter has not touched the wave
        settings = replace(settings, lowpass=lowpass or False)
    count = check_count("n_participants", n_participants, 3)
    study = replace(study, n_participants=count, settings=settings)
    jobs = chunks(
        (study, Planting(t, lowpass, spread)), check_count("n_datasets", n_datasets)
    )
    return run_jobs(_planted_once, jobs, n_jobs, checkpoint, verbose)


def _later_once(task: tuple[RealStudy, list[float]], number: int) -> Rows:
    study, delays = task
    rng, times = stream(study.entropy, "later", number), study.dataset.layout.times
    lead_in = np.sin(np.pi / 2 * np.clip((times - study.start) / _LEAD_IN, 0, 1)) ** 2
    component = study.main_component
    (window,), sign = (
        study.dataset.layout.window(component.tmin, component.tmax),
        component.sign or 1,
    )

    def replayed(delay: float) -> tuple[OnsetRecord, Array, Array]:
        truth = delayed(lead_in * study.grand_mean, times, delay)
        dataset = study.with_truth(truth, study.resampled(rng), rng)
        values = sign * np.nan_to_num(dataset.centred())
        return (
            study.fit(dataset, rng),
            values[:, window],
            first_significant_runs(values, times, rng),
        )

    rows, (early, early_values, early_runs) = [], replayed(0)
    for delay in delays:
        late, values, runs = replayed(delay)
        found: dict[str, Any] = {"onset": (np.nan, np.nan)}
        if late.retained and early.retained:
            found["onset"] = compare_edges(
                late, early, "onset", Component(), False, rng
            ).interval
        measures = compare([late, early], component, False, rng).rows
        found |= {name: measures[name][1:3] for name in ("delay", "rise_latency")}
        found["jackknife"] = jackknife_difference(values, early_values, times[window])
        found["bootstrap"] = percentile_interval((runs - early_runs)[1:])
        for method, (low, high) in found.items():
            claim = low > 0 or (high < 0 and not delay)
            row = {"true_delay": delay, "method": method, "found": float(claim)}
            rows.append(row | {"low": low, "high": high})
    return rows


def later_is_found(
    X: Data,
    n_datasets: int = 200,
    *,
    delays: Sequence[float] = (0.0, 0.01, 0.02, 0.04),
    n_participants: int = 20,
    start: float = 0.04,
    estimator: BayesianOnset | None = None,
    rng: Seed = 0,
    n_jobs: int | None = None,
    checkpoint: str | Path | None = None,
    verbose: Verbose = None,
    **fit_arguments: Unpack[FitArguments],
) -> pd.DataFrame:
    """Check how often each method finds that a real effect has been delayed.

    Each run compares two independent replays, as in :func:`replay`, whose truths differ
    only by a delay. The truth is led out of zero over 40 ms, so that it has no corner.

    Parameters
    ----------
    X : object
        One time course in a one-sample or paired design.
    n_datasets : int
        Number of comparisons for each delay.
    delays : list of float
        In seconds. A delay of 0 gives the rate of false claims.
    n_participants, start, estimator, rng, n_jobs, checkpoint, verbose : object
        As in :func:`replay`.
    **fit_arguments : dict
        Such as ``contrast``, ``picks`` and ``times``.

    Returns
    -------
    comparisons : pandas.DataFrame
        A row for each run, ``true_delay`` and ``method``: ``"onset"`` from
        :func:`mne_bgam.compare_onsets`; ``"delay"`` and ``"rise_latency"`` from
        :func:`mne_bgam.compare_measures`, around the study's largest wave; the
        ``"jackknife"`` of that rise latency; and the ``"bootstrap"`` of the first
        significant run. ``found`` is 1 if the 95% interval, ``low`` to ``high``, lies
        above zero, or on either side of it when there is no delay. Without a cluster
        there is no interval, and nothing is found.
    """
    study = real_study("later_is_found", X, estimator, rng, fit_arguments)
    study.dataset.require_sign("later_is_found")
    lags, times = np.ravel(delays).tolist(), study.dataset.layout.times
    if not lags or not all(is_number(lag) and 0 <= lag < np.ptp(times) for lag in lags):
        raise ValueError(
            f"delays must list times from 0 to {np.ptp(times):g} s, got {delays!r}."
        )
    task = for_replay(study, n_participants, start, 1.0), [float(lag) for lag in lags]
    jobs = chunks(task, check_count("n_datasets", n_datasets))
    return run_jobs(_later_once, jobs, n_jobs, checkpoint, verbose)
