"""The delays between several results in one window, over all places that they share."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Self

import numpy as np

from .._notes import Note, on_timing
from .._utils._types import Array
from ..design._dataset import Dataset
from ..fit._record import OnsetRecord
from ..timing._curves import Curve
from ..timing._delay import has_wave
from ..timing._grid import Grid
from ..timing._joint import Contrasts, JointDraws, pair_weights
from ..timing._lag_network import LagNetwork
from ..timing._stretches import disagreement
from ._cluster_pattern import LEAST_SHARED, shared_places
from ._component import Component
from ._pairing import People
from ._time_course import TimeCourse

# No sensor array has so many places. Of vertices, the strongest are used.
_MOST_PLACES = 400


def recorded_at(dataset: Dataset) -> Hashable:
    """Name the places of which each participant has their own wave, or give None."""
    if not (dataset.is_plain_mean and dataset.is_own_wave) or dataset.items is not None:
        return None
    return dataset.layout.dims, frozenset(dataset.layout.averaged)


def curve_of(dataset: Dataset, people: Array, df: float | None = None) -> Curve:
    """Give a time course's curve, whose rows are these people."""
    effect = dataset.effect if df is None else replace(dataset.effect, df=df)
    return Curve(effect, dataset.layout.times, people, recorded_at(dataset))


def _field_curve(dataset: Dataset, people: People, places: Array) -> Curve:
    count, whole = len(dataset.layout.times), dataset.effect
    effect = replace(
        whole,
        contrasts=whole.contrasts.reshape(1, count, -1)[..., places],
        shares=whole.shares.reshape(1, -1, count, whole.mean[0].size)[..., places],
    )
    rows = people.of(dataset.names, len(effect.influence))
    return Curve(effect, dataset.layout.times, rows, recorded_at(dataset))


def _has_cluster(record: OnsetRecord, window: tuple[float, float]) -> bool:
    """Tell whether a cluster has half its length in the window, or fills a quarter."""
    return any(
        min(last, window[1]) - max(first, window[0])
        >= min(last - first, np.ptp(window) / 2) / 2
        for first, last in map(record.span, record.retained)
    )


@dataclass(frozen=True, eq=False)
class Delays:
    """The delays between the curves that have a wave in a window."""

    network: LagNetwork
    window: tuple[float, float]
    have_waves: list[bool]
    n_places: int = 1

    @classmethod
    def of(
        cls,
        curves: Sequence[Curve],
        window: tuple[float, float],
        have_clusters: Sequence[bool] = (),
        were_chosen: bool = False,
    ) -> Self:
        """Time some curves. A cluster in the window shows that there is a wave.

        Nothing else does if the places ``were_chosen`` for being strong.
        """
        grid = Grid.of(window, min(curve.times[1] - curve.times[0] for curve in curves))
        sure = have_clusters or [False] * len(curves)
        have_waves = [
            is_sure or (not were_chosen and has_wave(curve, grid))
            for curve, is_sure in zip(curves, sure)
        ]
        network = LagNetwork.in_window(curves, grid, have_waves)
        return cls(network, window, have_waves, curves[0].effect.mean[0].size)

    @cached_property
    def pairs(self) -> Contrasts:
        """The delay of every pair."""
        return self.network.pairs()

    @property
    def uses_own_waves(self) -> bool:
        """Whether some people's own two waves were correlated."""
        return any(delay.uses_own_waves for delay in self.network.delays.values())

    @cached_property
    def lags(self) -> JointDraws:
        """Draws of each curve's lag; NaN for one whose delays have no bound at all."""
        pairs, values = self.pairs, self.network.joint.values
        has_bound = np.isfinite(pairs.low) | np.isfinite(pairs.high)
        is_known = has_bound @ np.abs(pair_weights(len(self.have_waves))) > 0
        return JointDraws(np.where(is_known, values, np.nan))

    def _has_gap(self, curve: Curve) -> bool:
        inside = (curve.times > self.window[0]) & (curve.times < self.window[1])
        return bool(curve.unusable[inside].all(axis=1).any())

    def notes(self, names: Sequence[str], pair_names: Sequence[str]) -> list[Note]:
        """Say which curves have no wave, and which pairs have no single delay."""
        notes, delays = [], self.network.delays
        if flat := [name for name, has in zip(names, self.have_waves) if not has]:
            notes.append(on_timing.no_wave(flat, *1e3 * np.array(self.window)))
        for link, delay in delays.items():
            if gaps := [
                names[k]
                for k, c in zip(link, (delay.first, delay.second))
                if self._has_gap(c)
            ]:
                notes.append(on_timing.gap_in_window(gaps[0]))
        notes = list(dict.fromkeys(notes))
        unbounded, split, unlike = [], {}, []
        for row, link in enumerate(combinations(range(len(names)), 2)):
            if link not in delays:
                continue
            misfit = delays[link].misfit
            if np.isinf([self.pairs.low[row], self.pairs.high[row]]).any():
                unbounded.append(pair_names[row])
            elif parts := disagreement(
                delays[link], self.pairs.estimate[row], len(delays)
            ):
                split[pair_names[row]] = parts
                continue
            if misfit.shapes_differ(len(delays)):
                unlike.append(pair_names[row])
        if split:
            parts = next(iter(split.values()))
            notes.append(on_timing.window_decides(list(split), parts))
        if unlike:
            notes.append(on_timing.shapes_differ(unlike))
        if unbounded:
            notes.append(
                on_timing.delay_beyond_reach(unbounded, np.ptp(self.window) / 2)
            )
        return notes


def _shared_window(
    datasets: Sequence[Dataset], component: Component
) -> tuple[float, float]:
    """Give the window in seconds, or refuse results that hold different parts of it."""
    each = [
        dataset.layout.times[component.known_window(dataset)] for dataset in datasets
    ]
    spans = np.array([times[[0, -1]] for times in each])
    apart = np.abs(spans - spans[0]).max(axis=1)
    if apart.max() > 1.01 * max(times[1] - times[0] for times in each):
        raise ValueError(
            "The results cover different parts of the window: {:g} to {:g}, and {:g} "
            "to {:g} s. Pass a tmin and tmax that all hold.".format(
                *spans[0], *spans[apart.argmax()]
            )
        )
    return float(spans[:, 0].max()), float(spans[:, 1].min())


def course_delays(
    courses: Sequence[TimeCourse], people: Sequence[People], component: Component
) -> Delays:
    """Give the delays between time courses."""
    datasets = [course.dataset for course in courses]
    window = _shared_window(datasets, component)
    curves = [
        curve_of(
            data,
            own.of(data.names, len(data.effect.influence)),
            data.df_in(component.known_window(data)),
        )
        for data, own in zip(datasets, people)
    ]
    # A field's cluster may lie elsewhere than the places that were picked.
    sure = [
        (len(course.record.dims) == 1 or course.cluster is not None)
        and _has_cluster(course.record, window)
        for course in courses
    ]
    return Delays.of(curves, window, sure)


def field_delays(
    records: Sequence[OnsetRecord], people: Sequence[People], component: Component
) -> Delays | None:
    """Use all places that signed fields share, or give None if those are few."""
    if any(len(record.dims) == 1 or record.is_joint for record in records):
        return None
    places = shared_places(records)
    if places.shape[1] < LEAST_SHARED * min(r.stat_obs[0].size for r in records):
        return None
    datasets = [record.observed_data("A delay") for record in records]
    window = _shared_window(datasets, component)
    if are_many := places.shape[1] > _MOST_PLACES:
        strength = sum(
            np.sum(record.stat_obs[component.window(record)] ** 2, axis=0).ravel()[own]
            for record, own in zip(records, places)
        )
        places = places[:, np.argsort(strength)[-_MOST_PLACES:]]
    curves = list(map(_field_curve, datasets, people, places))
    sure = [_has_cluster(record, window) for record in records]
    return Delays.of(curves, window, sure, are_many)
