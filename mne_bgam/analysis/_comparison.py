"""The posterior of the difference between two effects' edges."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from .._utils._checks import listing, warn
from .._utils._threads import one_blas_thread
from .._utils._types import Array
from ..adapters._identity import same_people
from ..clusters._cluster import quantile_index
from ..designs._joint import JointDataset
from ..edges._locate import Search, edge_posterior
from ..edges._rise import EdgePosterior, Rise
from ..edges._weak_stretch import chance_probability
from ..engines._direct_field import solve_joint
from ..smooths import spline_scales
from ._pipeline import rises_of, search_of
from ._record import OnsetRecord

_N_RESAMPLES = 40  # they add less error to the correlation than the participants do
_N_DRAWS = 20_000  # 500 of them lie beyond each end of the interval
# Part of each posterior is doubt about the rise's shape, which pairing cannot cancel.
_HIGHEST_CORRELATION = 0.9


@dataclass(frozen=True)
class Component:
    """Which edge of which part of an effect is meant."""

    edge: str
    tmin: float | None = None
    tmax: float | None = None
    sign: int | None = None


@dataclass(frozen=True, eq=False)
class _ChosenEdge:
    """One result's side of a comparison."""

    record: OnsetRecord
    name: str
    numbers: list[int]  # of the retained clusters that count, the outermost first
    window: slice
    rises: dict[int, Rise]  # by those numbers
    search: Search

    def posterior(self, number: int, shift: Array | float = 0.0) -> EdgePosterior:
        """Locate one cluster's edge, after adding ``shift`` to the data."""
        retained = self.record.retained
        if self.record.rope:
            stored = getattr(retained[number], self.name).probability
            return EdgePosterior(stored, np.zeros(len(stored)))
        rise = self.rises[number]
        rise = replace(rise, effect=replace(rise.effect, mean=rise.effect.mean + shift))
        return edge_posterior(
            rise, self.record.clusters, number, self.name, self.search, self.window
        )

    def resampled(self, multipliers: Array) -> Array:
        """Locate the rise again with each participant's deviation reweighted."""
        rows = self.rises[self.numbers[0]].effect.influence
        shifts = multipliers @ rows[: multipliers.shape[1]]
        if self.record.rope:
            # To first order, a crossing moves with the data at that sample.
            cluster = self.record.retained[self.numbers[0]]
            outward = -1 if self.name == "onset" else 1
            return (
                outward * cluster.sign * shifts[:, getattr(cluster, self.name).median]
            )
        return np.array(
            [
                self.posterior(self.numbers[0], s).of_rise @ self.record.times
                for s in shifts
            ]
        )

    def draw(self, levels: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """Draw times, taking the rise at the given quantiles; mark the unbounded."""
        times, samples = self.record.times, np.zeros(len(levels), dtype=int)
        waiting = np.ones(len(levels), dtype=bool)
        for number in self.numbers:
            # Only the rise takes the levels. Whether a stretch was missed, or a cluster
            # is there by chance, is no error that pairing could cancel.
            posterior, (missed, real) = (
                self.posterior(number),
                rng.random((2, len(levels))),
            )
            samples[waiting] = np.where(
                missed < posterior.of_stretch.sum(),
                quantile_index(posterior.of_stretch, missed),
                quantile_index(posterior.of_rise, levels),
            )[waiting]
            inside = self.record.retained[number].samples
            waiting &= real < chance_probability(
                self.rises[number].joint or self.rises[number].effect, inside
            )
            if not waiting.any():
                break
        # The true edge lies anywhere within a sample of the first or last non-zero one.
        within = rng.random(len(levels)) * (times[1] - times[0])
        if self.name == "offset":
            return times[samples] + within, samples == len(times) - 1
        return times[samples] - within, (samples == 0) & (self.search.earliest < 0)


def _choose(record: OnsetRecord, component: Component, which: str) -> _ChosenEdge:
    dataset = record.dataset
    if dataset is None or len(record.dims) > 1:
        raise ValueError(
            f"The {which} result has the axes {record.dims}. Fit one time course "
            "(picks=...) to compare its edges."
        )
    if not record.retained:
        raise ValueError(
            f"The {which} result has no cluster, so it has no {component.edge}."
        )
    (window,) = record.layout.window(component.tmin, component.tmax)
    matching = [
        number
        for number, cluster in enumerate(record.retained)
        if component.sign in (None, cluster.sign)
        and cluster.samples[0] < window.stop
        and cluster.samples[-1] >= window.start
    ]
    if not matching:
        times = record.times
        spans = "; ".join(
            f"sign {c.sign} from {times[c.samples[0]]:g} to {times[c.samples[-1]]:g} s"
            for c in record.retained
        )
        raise ValueError(
            f"The {which} result has no cluster with tmin={component.tmin}, "
            f"tmax={component.tmax} and sign={component.sign}. It has {spans}. Widen "
            "the window, or leave the sign out."
        )
    used, smooth = record.settings, (record.mean - record.chance) / dataset.scale
    if isinstance(dataset, JointDataset):
        scales = spline_scales(used["basis"], len(smooth), used["k"])
        smooth = solve_joint(dataset.joint, [scales]).mean
    rise_of = rises_of(dataset, smooth)
    return _ChosenEdge(
        record,
        component.edge,
        matching if component.edge == "onset" else matching[::-1],
        window,
        {n: rise_of(record.retained[n], component.edge) for n in matching},
        search_of(dataset, component.sign or used["tail"], used.get("earliest")),
    )


def _correlation(
    first: _ChosenEdge, second: _ChosenEdge, rng: np.random.Generator
) -> float:
    """Correlate the two edges' errors, by a wild bootstrap of the participants."""
    order = same_people(first.record.observations, second.record.observations)
    assert order is not None
    multipliers = rng.choice([-1.0, 1.0], (_N_RESAMPLES, len(order)))
    one, other = first.resampled(multipliers), second.resampled(multipliers[:, order])
    if min(one.std(), other.std()) < 1e-9:
        return 0.0
    found = np.corrcoef(one, other)[0, 1]
    return float(np.clip(found, -_HIGHEST_CORRELATION, _HIGHEST_CORRELATION))


def is_paired(first: OnsetRecord, second: OnsetRecord, paired: bool | None) -> bool:
    same = same_people(first.observations, second.observations) is not None
    if paired and not same:
        odd = sorted(set(first.observations) ^ set(second.observations))
        raise ValueError(
            f"paired=True needs the same participants in both, but {listing(odd)} are "
            "in only one. Fit both to those in common, or pass paired=False."
        )
    if paired is not None:
        return paired
    return same and first.settings["unit"] == second.settings["unit"] == "participant"


@dataclass(frozen=True)
class Difference:
    """The first edge minus the second; ``OnsetDifference`` documents the fields."""

    difference: float
    interval: tuple[float, float]
    probability: float
    paired: bool
    correlation: float


@one_blas_thread()
def compare_edges(
    first: OnsetRecord,
    second: OnsetRecord,
    component: Component,
    paired: bool | None,
    rng: np.random.Generator,
) -> Difference:
    """Sum up the posterior of the first result's edge minus the second's."""
    edges = _choose(first, component, "first"), _choose(second, component, "second")
    paired = is_paired(first, second, paired)
    correlation = _correlation(*edges, rng) if paired else 0.0
    if bool(first.rope) != bool(second.rope):
        warn("Only one result has a rope, so the two edges are not the same quantity.")
    # A Gaussian copula joins the two posteriors.
    normals = rng.multivariate_normal(
        [0, 0], [[1, correlation], [correlation, 1]], _N_DRAWS
    )
    (one, one_open), (other, other_open) = (
        edge.draw(levels, rng) for edge, levels in zip(edges, special.ndtr(normals.T))
    )
    down, up = (
        (one_open, other_open) if component.edge == "onset" else (other_open, one_open)
    )
    draws = one - other
    # An edge beyond the window may be anywhere there, and either may be the later.
    lowest, highest = np.where(down, -np.inf, draws), np.where(up, np.inf, draws)
    interval = (
        float(np.quantile(lowest, 0.025, method="lower")),
        float(np.quantile(highest, 0.975, method="higher")),
    )
    later = float(np.mean(lowest > 0) + np.mean(highest > 0)) / 2
    return Difference(float(np.median(draws)), interval, later, paired, correlation)
