"""Power and precision of a future study, from a pilot's effect and its own noise."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._notes import Note, on_questions, warn_of
from .._utils._arrays import runs
from .._utils._checks import check_count, is_number
from .._utils._numbers import digits_of, milliseconds, width_text
from .._utils._types import Panels, Places, Seed, Verbose
from ..clusters._familywise import ClusterTest
from ..fit._pipeline import analyse
from ..io.places._neighbours import find_neighbours
from ..questions._component import Component
from ..questions._refit import settings_of
from ..report._described import described
from ..result import OnsetResult, record_of
from ..results import records_by_name
from ._design_pilot import DesignPilot
from ._design_plan import design_table, one_study
from ._jobs import Rows, chunks, entropy_of, run_jobs, stream
from ._limit import best_power, limit_sentence
from ._pilot import (
    Pilot,
    as_time_courses,
    cells_of,
    check_pilot,
    direction_of,
    planned_delay,
    residuals_of,
    true_effect,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEAST_PER_CELL = 2  # fewer have no variance


def _one_study(task: tuple[Pilot, int, float], number: int) -> Rows:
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


def _sizes(n: int | Sequence[int], pilot: Pilot | DesignPilot, least: int) -> list[int]:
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
    table: pd.DataFrame, pilot: Pilot, scale: float, count: int, notes: list[Note]
) -> pd.DataFrame:
    unit, times = pilot.dataset.unit, pilot.dataset.layout.times
    digits = digits_of(times)
    readable = [
        {
            f"{unit}s": str(n),
            "power": f"{power:.0%}",
            "onset interval": width_text(width, digits),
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
            row["delay interval"] = width_text(own["delay_width"], digits)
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
        if delay.paired_residuals is None and np.isfinite(delay.spread):
            effect, weights = np.array([delay.seconds]), np.array([[1, -1]])
            table["delay_limit"] = [
                best_power(effect, weights, n, delay.spread) for n in table["n"]
            ]
            for row, limit in zip(readable, table["delay_limit"]):
                row["limit of any method"] = f"{limit:.0%}"
            limits = ", ".join(
                f"{row['limit of any method']} with {row[f'{unit}s']}"
                for row in readable
            )
            methods += f" {limit_sentence(delay.spread)} {limits}."
        table.attrs["delay"] = heading
    table.attrs |= {"n_datasets": count, "unit": unit}
    title = f"Sample size for {scale:g} × the effect from {spans} ms"
    return described(table, title, methods, readable, notes)


def _refuse(pilot: str, **options: Any) -> None:
    for name, value in options.items():
        if value is not None:
            raise ValueError(
                f"{name}= has no meaning in a plan for {pilot}. Leave it out."
            )


def plan(
    result: OnsetResult | Mapping[Any, OnsetResult],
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
    delay: float | Mapping[str, float] | None = None,
    paired_with: OnsetResult | None = None,
    sign: int | None = None,
    picks: Places = None,
    cluster: int | None = None,
    factors: Sequence[str] | None = None,
    paired: bool | None = None,
) -> pd.DataFrame:
    """Estimate power, and the precision of the onset, for each sample size.

    The true effect is the pilot's fitted curve around its clusters, out to where it
    changes sign. Simulated participants add one of the pilot's residual curves, from
    their own group, and each study is analysed with the pilot's options.

    Parameters
    ----------
    result : OnsetResult | dict of OnsetResult
        The pilot, of the default model and without items. It may test several levels,
        whose pattern of means the studies then share. With several results, the plan is
        for the terms of :func:`mne_bgam.compare_timing` in the window. They then get
        one wave, each at its own size, and people lack the cells that they do in the
        pilot.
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
    delay : float | dict | None
        Also plan for finding that the same wave comes this much later, in seconds, with
        the ``delay`` of :func:`mne_bgam.compare_measures`. By default that is in a
        second, independent group, which also has ``n`` participants. For several
        results, a dict names the results or levels that come later, as in
        ``{"slow": 0.01}``; a number is for the last level of the first factor; and
        ``None`` keeps the pilot's own delays.
    paired_with : OnsetResult | None
        Plan the delay within participants. This is the pilot's other condition, of
        which only the noise is used.
    sign, picks, cluster : object
        With ``tmin`` and ``tmax``, the component, as in
        :meth:`mne_bgam.OnsetResult.measure`.
    factors, paired : object
        For several results, as in :func:`mne_bgam.compare_timing`.

    Returns
    -------
    table : pandas.DataFrame
        ``n``; ``power``, the share of studies with a cluster that overlaps the effect
        and has its sign; and ``onset_width``, the median width in seconds of that
        cluster's onset interval, which is infinite if most are open. With ``delay``,
        also ``delay_power`` and the median ``delay_width``; and between groups
        ``delay_limit``, the power that exact latencies would give at the pilot's
        ``spread``. Several results get a row for each ``n`` and ``term``, with its
        largest true contrast as ``effect``, ``delay_power``, ``onset_power``,
        ``delay_width``, ``onset_width`` and ``delay_limit``.

    Examples
    --------
    >>> import mne_bgam
    >>> study = mne_bgam.study.simulate(jitter=0, rng=0)  # true from 160 to 340 ms
    >>> result = mne_bgam.estimate_onset(study.to_array(), times=study.times, rng=0)
    >>> table = mne_bgam.study.plan(result, [8, 16], scale=0.5, n_datasets=10)
    >>> table["power"].tolist()
    [1.0, 1.0]
    """
    count = check_count("n_datasets", n_datasets)
    if not (is_number(scale) and scale >= 0):
        raise ValueError(f"scale must be a factor of 0 or more, got {scale!r}.")
    asked = Component(tmin, tmax, sign, picks, cluster)
    if isinstance(result, Mapping):
        _refuse("several results", paired_with=paired_with, cluster=cluster)
        records = records_by_name(result)
        design, notes = DesignPilot.of(records, asked, delay, factors, paired)
        warn_of(notes)
        entropy, sizes = entropy_of(rng), _sizes(n, design, 3 * len(design.groups))
        jobs = [
            j for size in sizes for j in chunks((design, size, scale, entropy), count)
        ]
        studies = run_jobs(one_study, jobs, n_jobs, checkpoint, verbose)
        return design_table(studies, design, list(records), scale, notes)
    _refuse("one result", factors=factors, paired=paired)
    check_pilot(record := record_of(result))
    if cluster is not None:
        asked.required_clusters(record)
    other = None if paired_with is None else record_of(paired_with)
    record, component, other = as_time_courses(record, asked, other)
    dataset = record.observed_data("plan")
    if delay is not None:
        dataset.require_sign("A plan for a delay")
    truth, notes = true_effect(record, component)
    pilot = Pilot(
        dataset,
        truth,
        direction_of(record, dataset),
        residuals_of(dataset),
        cells_of(dataset.design),
        settings_of(record),
        entropy_of(rng),
        planned_delay(record, truth, delay, other),
    )
    sizes = _sizes(n, pilot, dataset.design.shape[1] + 2)
    jobs = [job for size in sizes for job in chunks((pilot, size, scale), count)]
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

    A plan for several results gets each term's power, for the delay and the onset.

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
