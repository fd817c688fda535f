"""The posterior of the difference between two effects' edges."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from .._utils._checks import warn
from .._utils._threads import one_blas_thread
from .._utils._types import Array
from ..adapters._identity import same_people
from ..analysis._pipeline import search_of
from ..analysis._record import OnsetRecord
from ..analysis._time_course import Component, is_paired
from ..clusters._cluster import quantile_index
from ..edges._direction import Directions
from ..edges._locate import Search, edge_posterior
from ..edges._rise import EdgePosterior, Rise
from ..edges._weak_stretch import chance_probability
from ..engines._direct_field import smoothed
from ..smooths import spline_scales

_N_RESAMPLES = 40  # they add less error to the correlation than the participants do
_N_DRAWS = 20_000  # 500 of them lie beyond each end of the interval
# Part of each posterior is doubt about the rise's shape, which pairing cannot cancel.
_HIGHEST_CORRELATION = 0.9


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
        rise = replace(
            rise, effect=replace(rise.effect, contrasts=rise.effect.contrasts + shift)
        )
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
            posterior = self.posterior(number)
            (missed, real) = rng.random((2, len(levels)))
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


def _choose(
    record: OnsetRecord, edge: str, component: Component, which: str
) -> _ChosenEdge:
    dataset = record.dataset
    if dataset is None or len(record.dims) > 1:
        raise ValueError(
            f"The {which} result has the axes {record.dims}. Fit one time course "
            "(picks=...) to compare its edges."
        )
    if not record.retained:
        raise ValueError(f"The {which} result has no cluster, so it has no {edge}.")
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
    used, smooth = record.used, (record.mean - record.chance) / dataset.scale
    contrasts = smooth[None]
    if not dataset.is_signed:
        scales = spline_scales(used.basis, len(smooth), used.k)
        contrasts = smoothed(dataset.effect, [scales]).contrasts
    rise_of = Directions(dataset.effect, contrasts).rise
    return _ChosenEdge(
        record,
        edge,
        matching if edge == "onset" else matching[::-1],
        window,
        {n: rise_of(record.retained[n], edge) for n in matching},
        search_of(dataset, component.sign or used.tail, used.earliest),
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


@dataclass(frozen=True)
class OnsetDifference:
    """The first result's edge minus the second's.

    Attributes
    ----------
    difference : float
        Posterior median, in seconds.
    interval : tuple of float
        The 95% credible interval. An end is infinite if an edge may lie beyond its
        result's window. ``difference`` takes such an edge at the window's end.
    probability : float
        That the first result's edge is the later one.
    paired : bool
        Whether the participants were treated as the same.
    correlation : float
        Between the errors of the two edges; 0 when unpaired.
    """

    difference: float
    interval: tuple[float, float]
    probability: float
    paired: bool
    correlation: float


@one_blas_thread()
def compare_edges(
    first: OnsetRecord,
    second: OnsetRecord,
    edge: str,
    component: Component,
    paired: bool | None,
    rng: np.random.Generator,
) -> OnsetDifference:
    """Sum up the posterior of the first result's edge minus the second's."""
    edges = (
        _choose(first, edge, component, "first"),
        _choose(second, edge, component, "second"),
    )
    paired = is_paired(first, second, paired)
    correlation = _correlation(*edges, rng) if paired else 0.0
    if bool(first.rope) != bool(second.rope):
        warn("Only one result has a rope, so the two edges are not the same quantity.")
    # A Gaussian copula joins the two posteriors.
    normals = rng.multivariate_normal(
        [0, 0], [[1, correlation], [correlation, 1]], _N_DRAWS
    )
    (one, one_open), (other, other_open) = (
        one.draw(levels, rng) for one, levels in zip(edges, special.ndtr(normals.T))
    )
    down, up = (one_open, other_open) if edge == "onset" else (other_open, one_open)
    draws = one - other
    # An edge beyond the window may be anywhere there, and either may be the later.
    lowest, highest = np.where(down, -np.inf, draws), np.where(up, np.inf, draws)
    interval = (
        float(np.quantile(lowest, 0.025, method="lower")),
        float(np.quantile(highest, 0.975, method="higher")),
    )
    later = float(np.mean(lowest > 0) + np.mean(highest > 0)) / 2
    return OnsetDifference(
        float(np.median(draws)), interval, later, paired, correlation
    )
