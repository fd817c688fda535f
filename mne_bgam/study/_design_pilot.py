"""A pilot of several results, as one wave at each cell's own size and lag."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.sparse.csgraph import connected_components

from .._notes import Note, on_questions
from .._utils._checks import is_number, listing
from .._utils._types import Array
from ..fit._options import Settings
from ..fit._record import OnsetRecord
from ..questions._component import Component, timed_alike
from ..questions._factorial import Factorial
from ..questions._pairing import People, identify
from ..questions._refit import settings_of
from ..questions._timing import Timing, compare_all
from ._pilot import check_pilot, residuals_of, shared_among, with_random_signs
from ._replays import delayed, delayed_rows


@dataclass(frozen=True, eq=False)
class DesignPilot:
    """What a future study of several curves is drawn from. Times are in seconds."""

    design: Factorial
    kinds: dict[str, str]  # of each term: within, between or mixed
    component: Component
    settings: Settings
    times: Array
    waves: Array  # (n_cells, n_times), from the null, all at the same latency
    residuals: Array  # (n_cells, n_people, n_times), alike; NaN for whom a cell lacks
    delays: Array  # of each cell in the future study
    spread: float  # of participants' latencies
    unit: str

    @classmethod
    def of(
        cls,
        given: Mapping[str, OnsetRecord],
        component: Component,
        delay: Any,
        factors: Any,
        paired: bool | None,
    ) -> tuple[Self, list[Note]]:
        """Time the pilot's curves, and take their own delays out of them."""
        names, design = list(given), Factorial.of(given, factors)
        records, people = _time_courses(given, component, paired)
        component, first = replace(component, picks=None), records[0]
        timing = compare_all(
            dict(zip(names, records)),
            component,
            factors,
            paired,
            np.random.default_rng(0),
        )
        lags, times = _lags(timing), first.times
        curves = np.array(
            [delayed(r.mean - r.chance, times, -lag) for r, lag in zip(records, lags)]
        )
        # The first principal component is the wave that all cells share.
        shares = np.linalg.svd(curves[:, component.window(first)])[0][:, 0]
        rows = [own.of(record.observations) for own, record in zip(people, records)]
        everyone = np.unique(np.concatenate(rows))
        residuals = np.full((len(records), len(everyone), len(times)), np.nan)
        for cell, record, own, lag in zip(residuals, records, rows, lags):
            noise = residuals_of(record.observed_data("plan"))
            cell[np.searchsorted(everyone, own)] = delayed_rows(noise, times, -lag)
        spreads = [one.spread[0] for one in timing.curves.values()]
        spreads = [spread for spread in spreads if np.isfinite(spread)]
        longest = np.ptp(timing.delays.window) / 2
        pilot = cls(
            design,
            {name: test.kind for name, test in timing.terms.items()},
            replace(
                component, tmin=timing.delays.window[0], tmax=timing.delays.window[1]
            ),
            replace(settings_of(first), chance=0, lowpass=first.used.cutoff or False),
            times,
            np.outer(shares, shares @ curves),
            residuals,
            lags if delay is None else _planned(delay, names, design, longest),
            float(np.median(spreads)) if spreads else np.nan,
            first.used.unit,
        )
        is_projected = any(record.used.pattern for record in records)
        return pilot, [on_questions.plan_for_patterns()] * is_projected

    @cached_property
    def _has(self) -> Array:
        """Who has which cell, as (n_cells, n_people)."""
        return np.asarray(~np.isnan(self.residuals).all(axis=2))

    @cached_property
    def group_of_cell(self) -> Array:
        """Cells are of one group if they have participants in common."""
        return connected_components(self._has @ self._has.T, directed=False)[1]

    @cached_property
    def groups(self) -> list[Array]:
        """The people of each group."""
        return [
            np.flatnonzero(self._has[self.group_of_cell == group].any(axis=0))
            for group in range(self.group_of_cell.max() + 1)
        ]

    def counts(self, n: int) -> Array:
        """Share n among the groups as the pilot does."""
        return shared_among(n, self.groups)

    def study(self, n: int, scale: float, rng: np.random.Generator) -> Array:
        """Draw (n_cells, n, n_times) curves. People lack the cells that they did."""
        each = zip(self.groups, self.counts(n))
        rows = np.concatenate([rng.choice(group, count) for group, count in each])
        noise = with_random_signs(self.residuals[:, rows], rng)
        return np.array(
            [
                delayed_rows(scale * wave + own, self.times, delay)
                for wave, own, delay in zip(self.waves, noise, self.delays)
            ]
        )


def _time_courses(
    given: Mapping[str, OnsetRecord], component: Component, paired: bool | None
) -> tuple[list[OnsetRecord], list[People]]:
    records = list(given.values())
    for name, record in given.items():
        check_pilot(record)
        dataset = record.observed_data("plan")
        if not (dataset.is_signed and dataset.is_plain_mean):
            raise ValueError(
                f"A plan for several results needs each to be a mean over its "
                f"observations, and {name!r} is {record.label!r}. Give each group and "
                "level its own result, with by=."
            )
        if not np.array_equal(record.times, records[0].times):
            raise ValueError(
                f"A plan for several results needs the same times in all, and {name!r} "
                "has others than the first. Fit all alike."
            )
    people = identify(records, paired)[0]
    each = component.for_each(records)
    return timed_alike(records, each, people, "plan", list(map(repr, given)))[0], people


def _lags(timing: Timing) -> Array:
    """Give each curve's delay after the earliest."""
    if np.isnan(timing.delays.pairs.estimate).any():
        which = zip(timing.pair_names, timing.delays.pairs.estimate)
        raise ValueError(
            "The pilot has no delay for "
            f"{listing([name for name, one in which if np.isnan(one)], 4)}, so it has "
            "no common wave to plan with. Choose a window that holds the wave in all "
            "results, or leave out those that lack it."
        )
    lags = timing.delays.network.joint.estimates
    return lags - lags.min()


def _planned(delay: Any, names: list[str], design: Factorial, longest: float) -> Array:
    """Add up, for each cell, the delays of all the names that it has."""
    asked = delay if isinstance(delay, Mapping) else {design.levels[0][-1]: delay}
    delays = np.zeros(len(names))
    for key, seconds in asked.items():
        has = np.array(
            [
                str(key) in (name, *cell) or set(str(key).split("/")) <= set(cell)
                for name, cell in zip(names, design.cells)
            ]
        )
        if not has.any():
            raise ValueError(
                f"delay names {key!r}, which is neither a result nor a level. The "
                f"results are {listing(names)}."
            )
        if sum(str(key) in levels for levels in design.levels) > 1:
            raise ValueError(
                f"delay names {key!r}, which is a level of several factors. Name whole "
                f"results instead, such as {names[int(has.argmax())]!r}."
            )
        delays += has * (seconds if is_number(seconds) else np.nan)
    if not np.ptp(delays) < longest:
        raise ValueError(
            f"delay must be in seconds, and below half of the window of "
            f"{2 * longest:.3g} s, "
            f"as in 0.01 or {{{names[-1]!r}: 0.01}}; got {delay!r}."
        )
    return delays
