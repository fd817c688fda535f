"""Simulation studies and split-half reliability."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd
from sklearn.base import clone

from .._utils._checks import check_count, warn_unused
from .._utils._types import (
    Array,
    Data,
    Panels,
    Seed,
    Verbose,
)
from ..estimator import BayesianOnset
from ..fit._keywords import FitArguments
from ..fit._options import Settings
from ..io._base import Loader, Participant, numbered
from ..io._layout import Axis, Layout
from ._jobs import Rows, chunks, entropy_of, run_jobs, stream
from ._methods import DEFAULT, Methods, ReadyMethod, named_methods, ready_methods
from ._scenarios import Scenario
from ._simulate import CONDITIONS, Simulation

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _SimulatedMeans(Loader):
    """A simulation's means, SDs and counts, which is all that any method needs."""

    def __init__(self, study: Simulation) -> None:
        self.names, self._times = numbered(len(study.data)), study.times
        self._means = study.data.mean(axis=2)
        n_trials = study.data.shape[2]
        self._counts = np.full((len(CONDITIONS), 1), float(n_trials))
        squares = np.einsum("pcit,pcit->pct", study.data, study.data)
        self._sd = np.sqrt(
            np.abs(squares - n_trials * self._means**2) / max(n_trials - 1, 1)
        )

    @cached_property
    def layout(self) -> Layout:
        return Layout((Axis("time", self._times),))

    def conditions(self) -> list[Array]:
        return [np.array(CONDITIONS)] * len(self.names)

    def participants(self) -> Iterator[Participant]:
        for name, mean, sd in zip(self.names, self._means, self._sd):
            yield Participant(name, mean, np.array(CONDITIONS), self._counts, sd)


def _ready_for(study: Simulation, methods: Methods) -> dict[str, ReadyMethod]:
    return ready_methods(methods, _SimulatedMeans(study), contrast=CONDITIONS[::-1])


def _simulated(task: tuple[str, Scenario, Methods, int], number: int) -> Rows:
    name, scenario, methods, entropy = task
    study = scenario.draw(stream(entropy, f"data {name}", number))
    active = np.count_nonzero(study.signal, axis=0)
    truth = dict(
        zip(("true_onset", "true_offset"), map(float, scenario.edges(study.times)))
    )
    rows = []
    ready = _ready_for(study, methods)
    for label, method in ready.items():
        found = method.detect(stream(entropy, f"test {name}", number))
        hits = [bool(active[first : last + 1].any()) for first, last in found.spans]
        outcome = {"detected": any(hits), "false_cluster": not all(hits)}
        where = {"scenario": name, "method": label, "dataset": number}
        rows.append(where | outcome | truth | found.row(study.times))
    return rows


def run_study(
    scenarios: Mapping[str, Scenario],
    methods: Sequence[str] | Mapping[str, str | BayesianOnset] = (
        DEFAULT,
        "cluster_mass",
    ),
    n_datasets: int = 1000,
    *,
    rng: Seed = 0,
    n_jobs: int | None = None,
    checkpoint: str | Path | None = None,
    verbose: Verbose = None,
) -> pd.DataFrame:
    """Apply methods to simulated data sets whose truth is known.

    The numbers do not depend on ``n_jobs``. Inside
    ``joblib.parallel_config(backend="dask")``, the same call runs on a Dask cluster.

    Parameters
    ----------
    scenarios : dict of Scenario
        The kinds of data, by name.
    methods : list of str | dict
        Names as in :func:`compare_methods`, or a dict whose values are such names or
        :class:`~mne_bgam.BayesianOnset` estimators.
    n_datasets : int
        Data sets for each scenario. All methods get the same ones.
    rng : int | numpy.random.Generator | None
        Source of randomness. Resuming needs the same int.
    n_jobs : int | None
        Number of workers.
    checkpoint : path-like | None
        A folder for finished work. The same call resumes from it.
    verbose : bool | str | int | None
        MNE's log level; above ``"info"`` there is no progress bar.

    Returns
    -------
    estimates : pandas.DataFrame
        A row for each scenario, data set and method, in seconds. Pass it to
        :func:`summarise`.
    """
    if not isinstance(scenarios, Mapping) or not all(
        isinstance(s, Scenario) for s in scenarios.values()
    ):
        raise TypeError(
            f"scenarios must be like {{'name': Scenario()}}, got {scenarios!r}."
        )
    named, entropy = named_methods(methods), entropy_of(rng)
    count = check_count("n_datasets", n_datasets)
    given = methods.values() if isinstance(methods, Mapping) else ()
    if scenarios and any(isinstance(method, BayesianOnset) for method in given):
        # Workers keep quiet, so an estimator's unused options are warned of here.
        _ready_for(next(iter(scenarios.values())).draw(0), named)
    jobs = [
        job
        for name, scenario in scenarios.items()
        for job in chunks((name, scenario, named, entropy), count)
    ]
    return run_jobs(_simulated, jobs, n_jobs, checkpoint, verbose)


def _half(
    task: tuple[dict[str, ReadyMethod], dict[str, dict], int], number: int
) -> Rows:
    ready, full, entropy = task
    rows = []
    for label, method in ready.items():
        count = len(method.dataset.names)
        half = stream(entropy, "split", number).permutation(count)[: count // 2]
        found = method.detect(stream(entropy, "test", number), half)
        where = {"scenario": "split half", "method": label, "dataset": number}
        truth = {f"true_{edge}": full[label][edge] for edge in ("onset", "offset")}
        row = found.row(method.dataset.layout.times)
        rows.append(where | {"detected": bool(found.spans)} | truth | row)
    return rows


def split_half(
    X: Data,
    methods: Sequence[str] | Mapping[str, str | BayesianOnset] = (
        DEFAULT,
        "cluster_mass",
    ),
    n_splits: int = 1000,
    *,
    chance: float | None = None,
    rng: Seed = 0,
    n_jobs: int | None = None,
    checkpoint: str | Path | None = None,
    verbose: Verbose = None,
    **fit_arguments: Unpack[FitArguments],
) -> pd.DataFrame:
    """Compare the edges in random halves of the participants with those in all.

    Parameters
    ----------
    X : object
        One time course, as in :meth:`mne_bgam.BayesianOnset.fit`.
    methods : list of str | dict
        As in :func:`run_study`.
    n_splits : int
        Number of halves.
    chance : float | None
        The null value, for every method that sets none.
    rng, n_jobs, checkpoint, verbose : object
        As in :func:`run_study`.
    **fit_arguments : dict
        Such as ``contrast``, ``picks`` and ``times``.

    Returns
    -------
    estimates : pandas.DataFrame
        As from :func:`run_study`; the truth is each method's result on all the data.
    """
    ready = ready_methods(named_methods(methods), X, chance, **fit_arguments)
    entropy = entropy_of(rng)
    full = {}
    for label, method in ready.items():
        if len(method.dataset.names) < 6:
            raise ValueError(
                f"Halves of {len(method.dataset.names)} participants are too small to "
                "analyse. At least 6 are needed, and 12 for any cluster to be kept."
            )
        full[label] = method.detect(stream(entropy, "all", 0)).row(
            method.dataset.layout.times
        )
    jobs = chunks((ready, full, entropy), check_count("n_splits", n_splits))
    return run_jobs(_half, jobs, n_jobs, checkpoint, verbose)


def _errors(rows: pd.DataFrame, edge: str) -> dict[str, float]:
    truth = rows[f"true_{edge}"]
    error = (1e3 * (rows[edge] - truth)).round(6).dropna()
    found = dict.fromkeys(
        ("bias", "mae", "rmse", "variance", "mad", "coverage", "width"), np.nan
    )
    if len(error):
        found |= {
            "bias": error.median(),
            "mae": error.abs().median(),
            "rmse": np.sqrt(np.mean(error**2)),
            "variance": error.var(),
            "mad": 1.4826 * (error - error.median()).abs().median(),
        }
        low, high = (
            rows.reindex(columns=[f"{edge}_{end}"]).iloc[:, 0][error.index]
            for end in ("low", "high")
        )
        if low.notna().any():
            inside = truth[error.index].between(low - 1e-9, high + 1e-9)
            found |= {"coverage": inside.mean(), "width": 1e3 * (high - low).median()}
    return {f"{edge}_{name}": value for name, value in found.items()}


def summarise(estimates: pd.DataFrame) -> pd.DataFrame:
    """Score the estimates of :func:`run_study` or :func:`split_half`.

    Parameters
    ----------
    estimates : pandas.DataFrame
        A row for each scenario, data set and method.

    Returns
    -------
    summary : pandas.DataFrame
        By scenario and method: ``n``; ``power``, the share with a cluster on the
        effect; ``false_clusters``, the share with one off it; and, for the ``onset_``
        and ``offset_`` of the data sets with any cluster, in milliseconds: ``bias``
        (median error), ``mae`` (median absolute error), ``rmse``, ``variance``,
        ``mad`` (scaled as in R), and the intervals' ``coverage`` and median ``width``.
    """
    summary = {
        key: {
            "n": len(rows),
            "power": rows["detected"].mean(),
            "false_clusters": rows["false_cluster"].mean()
            if "false_cluster" in rows
            else np.nan,
            **_errors(rows, "onset"),
            **_errors(rows, "offset"),
        }
        for key, rows in estimates.groupby(["scenario", "method"], sort=False)
    }
    return pd.DataFrame.from_dict(summary, orient="index").rename_axis(
        ["scenario", "method"]
    )


def error_map(
    scenario: Scenario,
    k: Sequence[int] = (10, 15, 20, 30, 40),
    odds: Sequence[float] = (3, 10, 20, 50, 100),
    n_datasets: int = 100,
    *,
    estimator: BayesianOnset | None = None,
    **study_arguments: Any,
) -> pd.DataFrame:
    """Score an estimator at every pair of basis dimension and odds.

    Parameters
    ----------
    scenario : Scenario
        The kind of data.
    k, odds : sequence
        The values to cross.
    n_datasets : int
        Data sets, the same for every pair.
    estimator : BayesianOnset | None
        Its other options are kept. ``None`` is the default estimator.
    **study_arguments : dict
        ``rng``, ``n_jobs``, ``checkpoint`` and ``verbose`` of :func:`run_study`.

    Returns
    -------
    summary : pandas.DataFrame
        The columns of :func:`summarise`, by ``k`` and ``odds``. Pass it to
        :func:`plot_error_map`.
    """
    pairs = pd.MultiIndex.from_product([k, odds], names=["k", "odds"])
    base = estimator or BayesianOnset()
    for name in filter(Settings.of(base).changed, ("k", "odds")):
        warn_unused(
            f"The estimator's {name}",
            "in an error map, which varies it",
            f"Pass {name}= to error_map.",
        )
    methods = {
        str(pair): clone(base).set_params(k=pair[0], odds=pair[1]) for pair in pairs
    }
    estimates = run_study({"map": scenario}, methods, n_datasets, **study_arguments)
    return summarise(estimates).set_axis(pairs)


def plot_error_map(
    summary: pd.DataFrame,
    metric: str = "rmse",
    *,
    axes: Panels = None,
    show: bool = True,
) -> "Figure":
    """Draw the result of :func:`error_map` for onsets and offsets.

    Parameters
    ----------
    summary : pandas.DataFrame
        From :func:`error_map`.
    metric : str
        A measure of :func:`summarise`, such as ``"mae"``.
    axes : list of matplotlib.axes.Axes | None
        Two axes.
    show : bool
        Show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.
    """
    from ..report.figures._study import draw_error_map

    return draw_error_map(summary, metric, axes, show)
