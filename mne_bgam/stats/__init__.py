"""Drop-in replacements for the cluster tests of :mod:`mne.stats`.

Each takes its twin's arguments in the same order, and returns the same four values
in the same layouts.

A call that chooses its own test fits no model, and gives MNE's statistic and p-values.
That is one with a ``stat_fun`` other than MNE's two t tests, with TFCE, with a
threshold for three groups or more, or with a first axis shorter than five.
"""

import inspect
import textwrap
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._utils._types import Adjacency, Array, Seed, Verbose
from ._drop_in import Output, as_groups, run_test

__all__ = [
    "bayesian_cluster_1samp_test",
    "bayesian_cluster_test",
    "spatio_temporal_bayesian_cluster_1samp_test",
    "spatio_temporal_bayesian_cluster_test",
]

_Function = TypeVar("_Function", bound=Callable[..., Any])

_SHARED_DOC = """
    threshold : float | dict | None
        Clusters are then exactly the samples where ``stat_obs`` passes it, and a dict
        asks for TFCE. ``None`` forms them from ``odds``, and estimates their edges.
    n_permutations : int | "all"
        Randomisations behind the p-values.
    tail : 0 | 1 | -1
        Both signs, positive only, or negative only.
    stat_fun : callable | None
        As in MNE. With ``None``, ``ttest_1samp_no_p`` or ``ttest_ind_no_p``, the model
        gives the statistic. Any other is used as it is, with no model.
    adjacency : scipy.sparse array | None | False
        Neighbours among the axes after time, or among all samples. ``None`` is a
        lattice, and ``False`` links nothing.
    n_jobs : int | None
        Threads for the randomisations.
    max_step : int
        How many samples apart in time neighbours may be, if ``adjacency`` leaves
        time out.
    {exclude}
    step_down_p : float
        Leave clusters with a smaller p-value out of the null, and repeat.
    t_power : float
        Power of the t values that are summed to a cluster's mass.
    out_type : "indices" | "mask"
        The form of each cluster.
    check_disjoint, buffer_size : object
        They tune MNE's speed and memory, and are passed on where its test runs.
    verbose : bool | str | int | None
        MNE's log level.
    rng, seed : int | numpy.random.Generator | None
        Source of the randomisations. Give one of them.
    **options : dict
        Options of :class:`~mne_bgam.BayesianOnset`, such as ``odds``, ``k``,
        ``chance`` or ``rope``. Edges are estimated for clusters that pass ``alpha``.

    Returns
    -------
    stat_obs : array
        Posterior mean over posterior SD, shaped like one observation; or the F, the
        value of ``stat_fun``, or the TFCE score.
    clusters : list
        Every candidate. Opposite signs never share one.
    cluster_p_values : array
        Their family-wise p-values.
    H0 : array
        The largest cluster mass under each randomisation.
    """
_EXCLUDE = "exclude : array of bool | None\n        Samples that no cluster may hold."
_SPATIAL_EXCLUDE = (
    "spatial_exclude : list of int | None\n        Indices of the last axis, left out."
)


def _documented(exclude: str) -> Callable[[_Function], _Function]:
    def complete(function: _Function) -> _Function:
        # Python 3.13 dedents docstrings, so both parts are brought to one margin.
        summary = inspect.cleandoc(function.__doc__ or "")
        shared = textwrap.dedent(_SHARED_DOC.format(exclude=exclude))
        function.__doc__ = summary + shared
        return function

    return complete


@_documented(_EXCLUDE)
def bayesian_cluster_1samp_test(
    X: ArrayLike,
    threshold: float | dict[str, float] | None = None,
    n_permutations: int | str = 1024,
    tail: int = 0,
    stat_fun: Callable[..., Array] | None = None,
    adjacency: Adjacency = None,
    n_jobs: int | None = None,
    max_step: int = 1,
    exclude: ArrayLike | None = None,
    step_down_p: float = 0,
    t_power: float = 1,
    out_type: str = "indices",
    check_disjoint: bool = False,
    buffer_size: int | None = 1000,
    verbose: Verbose = None,
    *,
    rng: Seed | np.random.RandomState = None,
    seed: Seed | np.random.RandomState = None,
    **options: Any,
) -> Output:
    """Test a mean, in place of :func:`mne.stats.permutation_cluster_1samp_test`.

    Parameters
    ----------
    X : array, shape (n_observations, n_times, ...)
        Differences, or values whose mean is tested.
    """
    return run_test([X], locals())


@_documented(_EXCLUDE)
def bayesian_cluster_test(
    X: Sequence[ArrayLike] | Array,
    threshold: float | dict[str, float] | None = None,
    n_permutations: int | str = 1024,
    tail: int = 0,
    stat_fun: Callable[..., Array] | None = None,
    adjacency: Adjacency = None,
    n_jobs: int | None = None,
    max_step: int = 1,
    exclude: ArrayLike | None = None,
    step_down_p: float = 0,
    t_power: float = 1,
    out_type: str = "indices",
    check_disjoint: bool = False,
    buffer_size: int | None = 1000,
    verbose: Verbose = None,
    *,
    rng: Seed | np.random.RandomState = None,
    seed: Seed | np.random.RandomState = None,
    **options: Any,
) -> Output:
    """Test groups, in place of :func:`mne.stats.permutation_cluster_test`.

    Parameters
    ----------
    X : list of arrays, shape (n_observations, n_times, ...)
        Independent groups. Three or more give an F. For two the statistic is a signed
        t, ``X[0]`` minus ``X[1]``, unless ``stat_fun=mne.stats.f_oneway``.
    """
    return run_test(as_groups(X, stat_fun), locals())


@_documented(_SPATIAL_EXCLUDE)
def spatio_temporal_bayesian_cluster_1samp_test(
    X: ArrayLike,
    threshold: float | dict[str, float] | None = None,
    n_permutations: int | str = 1024,
    tail: int = 0,
    stat_fun: Callable[..., Array] | None = None,
    adjacency: Adjacency = None,
    n_jobs: int | None = None,
    max_step: int = 1,
    spatial_exclude: ArrayLike | None = None,
    step_down_p: float = 0,
    t_power: float = 1,
    out_type: str = "indices",
    check_disjoint: bool = False,
    buffer_size: int | None = 1000,
    verbose: Verbose = None,
    *,
    rng: Seed | np.random.RandomState = None,
    seed: Seed | np.random.RandomState = None,
    **options: Any,
) -> Output:
    """Test a mean, in place of :func:`mne.stats.spatio_temporal_cluster_1samp_test`.

    Parameters
    ----------
    X : array, shape (n_observations, n_times, ...)
        Differences, or values whose mean is tested.
    """
    return run_test([X], locals())


@_documented(_SPATIAL_EXCLUDE)
def spatio_temporal_bayesian_cluster_test(
    X: Sequence[ArrayLike] | Array,
    threshold: float | dict[str, float] | None = None,
    n_permutations: int | str = 1024,
    tail: int = 0,
    stat_fun: Callable[..., Array] | None = None,
    adjacency: Adjacency = None,
    n_jobs: int | None = None,
    max_step: int = 1,
    spatial_exclude: ArrayLike | None = None,
    step_down_p: float = 0,
    t_power: float = 1,
    out_type: str = "indices",
    check_disjoint: bool = False,
    buffer_size: int | None = 1000,
    verbose: Verbose = None,
    *,
    rng: Seed | np.random.RandomState = None,
    seed: Seed | np.random.RandomState = None,
    **options: Any,
) -> Output:
    """Test groups, in place of :func:`mne.stats.spatio_temporal_cluster_test`.

    Parameters
    ----------
    X : list of arrays, shape (n_observations, n_times, ...)
        Independent groups. Three or more give an F. For two the statistic is a signed
        t, ``X[0]`` minus ``X[1]``, unless ``stat_fun=mne.stats.f_oneway``.
    """
    return run_test(as_groups(X, stat_fun), locals())
