"""What a pilot tells of a future study: its effect, its noise and its groups."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import ndimage

from .._notes import Note, on_questions, warn_of
from .._utils._arrays import mean_of_known
from .._utils._checks import is_number
from .._utils._types import Array, Pairs
from ..design._dataset import Dataset
from ..design._least_squares import Regression
from ..fit._options import Settings
from ..fit._record import OnsetRecord
from ..io._base import numbered
from ..model._direct_field import smoothed
from ..model.smooths._scales import Scales, spline_scales
from ..questions._component import Component, timed_alike
from ..questions._pairing import identify, pair_up
from ._replays import delay_between, delayed_rows


def shared_among(n: int, groups: list[Array]) -> Array:
    """Divide n in proportion to the groups' sizes, by largest remainders."""
    sizes = np.array(list(map(len, groups)))
    exact = n * sizes / sizes.sum()
    counts = exact.astype(int)
    counts[np.argsort(counts - exact, kind="stable")[: n - counts.sum()]] += 1
    return counts


def with_random_signs(residuals: Array, rng: np.random.Generator) -> Array:
    """Flip (n_cells, n, n_times) residuals: what a person's cells share, and the rest.

    With one sign for both, the delays that chance put between the pilot's own waves
    would recur in every study, as if they were true.
    """
    shared = np.nan_to_num(mean_of_known(residuals))
    first, second = rng.choice([-1, 1], (2, residuals.shape[1], 1))
    return first * shared + second * (residuals - shared)


@dataclass(frozen=True, eq=False)
class Pilot:
    """What a future study is drawn from."""

    dataset: Dataset
    truth: Array  # from the null, in the data's units
    direction: Array  # of the contrasts, whose length the truth is
    residuals: Array
    cells: list[Array]  # the rows of each group
    settings: Settings
    entropy: int
    delay: "PlannedDelay | None"

    def counts(self, n: int) -> Array:
        """Share n among the groups as the pilot does."""
        return shared_among(n, self.cells)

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
class PlannedDelay:
    """A second condition or group, whose wave is the pilot's but later."""

    seconds: float
    curve: Array  # the whole fitted one, since a cut-out wave has corners
    window: tuple[float, float]
    paired_residuals: Array | None  # of the same people in the other condition
    spread: float  # of participants' latencies

    def interval(
        self, pilot: Pilot, n: int, scale: float, rng: np.random.Generator
    ) -> tuple[float, ...]:
        """Simulate both, and give the 95% interval of their delay."""
        times, truth = pilot.dataset.layout.times, scale * self.curve
        rows, signs = pilot.drawn(n, rng)
        is_paired = self.paired_residuals is not None
        if self.paired_residuals is not None:
            both = np.array([pilot.residuals, self.paired_residuals])[:, rows]
            others, (noise, other_noise) = rows, with_random_signs(both, rng)
        else:
            others, other_signs = pilot.drawn(n, rng)
            noise = signs * pilot.residuals[rows]
            other_noise = other_signs * pilot.residuals[others]
        # A person's own wave is part of their residuals, and is delayed with the mean.
        late = pilot.study(truth, others, other_noise)
        late = replace(late, values=delayed_rows(late.values, times, self.seconds))
        early = pilot.study(truth, rows, noise)
        return delay_between(late, early, self.window, is_paired)[1:3]


def check_pilot(record: OnsetRecord) -> None:
    """Refuse a pilot whose result does not hold the noise of a new study."""
    if not record.used.is_default_model or record.used.items:
        raise ValueError(
            "plan resamples participants' curves, which hold neither the trials of a "
            f"published model nor items; the pilot has model={record.used.model!r} and "
            f"{'' if record.used.items else 'no '}items. Fit it with the defaults."
        )


def as_time_courses(
    record: OnsetRecord, component: Component, other: OnsetRecord | None
) -> tuple[OnsetRecord, Component, OnsetRecord | None]:
    """Give the pilot's curve, and that of its other condition at the same places."""
    if other is None:
        return *component.timed(record, "plan"), None
    check_pilot(other)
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


def true_effect(record: OnsetRecord, component: Component) -> tuple[Array, list[Note]]:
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


def residuals_of(dataset: Dataset) -> Array:
    """Give each observation's noise at its full size, which fitting has shrunk."""
    residuals = Regression(dataset.design, dataset.centred()).residuals()
    residuals = (residuals.T / np.sqrt(1 - dataset.least_squares.leverage)).T
    return np.where(np.isnan(dataset.values), np.nan, dataset.scale * residuals)


def cells_of(design: Array) -> list[Array]:
    """List the rows of each group, by the columns that have two values."""
    marks = design[:, [len(np.unique(column)) <= 2 for column in design.T]]
    cell = np.unique(marks, axis=0, return_inverse=True)[1]
    return [np.flatnonzero(cell == number) for number in range(cell.max() + 1)]


def direction_of(record: OnsetRecord, dataset: Dataset) -> Array:
    """Give the unit vector of contrasts at each time, as (q, n_times, n_parts)."""
    n_times, used = len(record.times), record.used
    means = np.ones((1, n_times))
    if not dataset.is_signed:
        scales: list[Scales] = [spline_scales(used.basis, n_times, used.k)]
        means = smoothed(dataset.effect, scales)[0].contrasts
        means /= np.linalg.norm(means, axis=0).clip(min=1e-300)
    return means.reshape(len(dataset.contrast), -1, n_times).mT


def planned_delay(
    record: OnsetRecord,
    truth: Array,
    delay: Any,
    other: OnsetRecord | None,
) -> PlannedDelay | None:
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
        residuals = residuals_of(dataset)[others[np.argsort(own)]]
    window = (first + min(delay, 0), last + max(delay, 0))
    edges = [c.onset for c in record.retained if truth[c.samples].any()]
    spread = edges[0].spread[0] if edges and edges[0] and edges[0].spread else np.nan
    curve = record.mean - record.chance
    return PlannedDelay(float(delay), curve, window, residuals, spread)
