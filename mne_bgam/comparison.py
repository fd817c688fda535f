"""How onsets, latencies and sizes differ between results or between participants."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ._utils._checks import as_generator, check_option
from ._utils._types import Places, Seed
from .questions._component import Component
from .questions._edge_difference import OnsetDifference, compare_edges
from .questions._latency_regression import regress
from .questions._measure import compare
from .report._latencies import regression_table
from .report._measures import measures_table
from .result import OnsetResult, record_of

__all__ = ["OnsetDifference", "compare_measures", "compare_onsets", "regress_latency"]


def compare_onsets(
    first: OnsetResult,
    second: OnsetResult,
    *,
    paired: bool | None = None,
    edge: str = "onset",
    tmin: float | None = None,
    tmax: float | None = None,
    sign: int | None = None,
    rng: Seed = 0,
    picks: Places = None,
    cluster: int | tuple[int, int] | None = None,
) -> OnsetDifference:
    """Estimate how much later one effect starts than another.

    Parameters
    ----------
    first, second : OnsetResult
        Results with at least one cluster each. Over several axes, the strongest cluster
        in the window is timed, on a pattern that both results share if they can.
    paired : bool | None
        Whether the same participants are behind both. ``None`` pairs those who have one
        ID, one file or the same data, and uses the others too. ``True`` also pairs two
        equally long inputs without IDs, by position.
    edge : "onset" | "offset"
        Compare the first clusters' onsets, or the last clusters' offsets. If only one
        result has such an outer component, the next one that both have is compared,
        with a warning.
    tmin, tmax : float | None
        Name a component by a window, in seconds. Only clusters that reach into it
        count, and their edges may lie outside it.
    sign : 1 | -1 | None
        Count only clusters of this sign.
    rng : int | numpy.random.Generator | None
        Source of the resampling.
    picks : str | list | dict | None
        Time these places of each result that has several axes, as if they had been
        picked in the fit.
    cluster : int | tuple of int | None
        A row of both cluster tables, or one of each.

    Returns
    -------
    difference : OnsetDifference
        First minus second.

    Examples
    --------
    >>> import mne_bgam
    >>> study = mne_bgam.study.simulate(jitter=0, rng=0)  # true from 160 to 340 ms
    >>> X, times = study.to_array(), study.times
    >>> early = mne_bgam.estimate_onset(X[:10], times=times, rng=0)
    >>> late = mne_bgam.estimate_onset(X[10:], times=times + 0.05, rng=0)
    >>> low, high = mne_bgam.compare_onsets(late, early, paired=False).interval
    >>> low < 0.05 < high
    True
    """
    check_option("edge", edge, ("onset", "offset"))
    records, component = (
        (record_of(first), record_of(second)),
        Component(tmin, tmax, sign, picks, cluster),
    )
    return compare_edges(*records, edge, component, paired, as_generator(rng))


def compare_measures(
    first: OnsetResult,
    second: OnsetResult,
    *,
    tmin: float | None = None,
    tmax: float | None = None,
    sign: int | None = None,
    fraction: float = 0.5,
    paired: bool | None = None,
    picks: Places = None,
    rng: Seed = 0,
    cluster: int | tuple[int, int] | None = None,
) -> pd.DataFrame:
    """Estimate how a component's latencies and size differ between two results.

    The most powerful test of which wave is earlier is ``delay``. It asks whether the
    wave in the window is shifted, whatever its size, and not whether it starts at the
    same time. For the other rows both curves get the lighter of their two smoothings,
    so they may depart a little from two :meth:`OnsetResult.measure` tables.

    Parameters
    ----------
    first, second : OnsetResult
        The results. They need no cluster.
    tmin, tmax, sign, fraction : object
        As in :meth:`OnsetResult.measure`. One sign serves both results.
    paired : bool | None
        As in :func:`compare_onsets`.
    picks : str | list | dict | None
        The places to average, in each result that has several axes. ``None`` projects
        both on the pattern of the strongest cluster in the window.
    rng : int | numpy.random.Generator | None
        Source of the posterior draws.
    cluster : int | tuple of int | None
        A row of both cluster tables, or one of each. The window then holds both.

    Returns
    -------
    table : pandas.DataFrame
        The rows and columns of :meth:`OnsetResult.measure`, for first minus second, and
        the ``probability`` that the first is larger. Amplitudes keep their sign, so of
        two negative peaks the deeper is the smaller. A last row, ``delay``, is how much
        later the first curve is; ``sign`` and ``fraction`` play no part in it.

    Examples
    --------
    >>> import mne_bgam
    >>> study = mne_bgam.study.simulate(jitter=0, rng=0)  # true from 160 to 340 ms
    >>> X, times = study.to_array(), study.times
    >>> early = mne_bgam.estimate_onset(X[:10], times=times, rng=0)
    >>> late = mne_bgam.estimate_onset(X[10:], times=times + 0.05, rng=0)
    >>> window = dict(tmin=0.1, tmax=0.45)
    >>> table = mne_bgam.compare_measures(late, early, paired=False, **window)
    >>> print(round(table.loc["rise_latency", "estimate"], 2))
    0.05
    """
    component = Component(tmin, tmax, sign, picks, cluster)
    records = [record_of(first), record_of(second)]
    found = compare(records, component, paired, as_generator(rng), fraction)
    return measures_table(found)


def regress_latency(
    result: OnsetResult,
    formula: str,
    *,
    covariates: pd.DataFrame | Mapping[str, Any] | str | Path | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    sign: int | None = None,
    picks: Places = None,
    cluster: int | None = None,
) -> pd.DataFrame:
    """Estimate how a component's latency depends on age, group or any predictor.

    Each participant counts by how sure their own latency is. A predictor that changes
    only the component's size does not seem to change its latency.

    Parameters
    ----------
    result : OnsetResult
        A fit of all participants together. It needs no cluster.
    formula : str
        Predictors with one value for each participant, as in ``"~ age + group"``. They
        are coded as in :meth:`BayesianOnset.fit`.
    covariates : DataFrame | dict | path-like | None
        The predictors, joined by an ID column or index. A result does not keep the
        fit's own covariates or metadata, so pass them again. Without IDs, the rows
        follow ``result.observations``. If the input had no IDs either, there is a row
        for each of its participants, also for any who were left out.
    tmin, tmax, sign, picks, cluster : object
        As in :meth:`OnsetResult.latencies`.

    Returns
    -------
    table : pandas.DataFrame
        By ``term``: the ``estimate`` in seconds for each unit of the predictor, its 95%
        interval ``low, high``, and the ``probability`` that it is positive.
    """
    component = Component(tmin, tmax, sign, picks, cluster)
    return regression_table(regress(record_of(result), formula, covariates, component))
