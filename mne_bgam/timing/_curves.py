"""Several curves whose errors may come from the same people."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy import special

from .._utils._arrays import matrix_power
from .._utils._types import Array, Pairs
from ..design._effect import Effect

# Draws for one pair of curves, and for more, whose simultaneous intervals reach further
# into the tails.
_N_DRAWS, _N_SIMULTANEOUS = 2000, 6000


@dataclass(frozen=True, eq=False)
class Curve:
    """One signed effect over time, at one place or at several."""

    effect: Effect
    times: Array  # in seconds
    # A number for each row of the error, which is the same wherever that person recurs.
    people: Array
    # What was recorded, if each row is a participant's own wave; and else None.
    recorded: Hashable = None
    gaps: Array | None = None  # (n_times, n_places): another curve's, to be bridged too

    @cached_property
    def unusable(self) -> Array:
        """Its own gaps, as (n_times, n_places). A place without any data has none."""
        usable = self.effect.usable.reshape(len(self.times), -1)
        is_missing = ~usable & (self.effect.mean.reshape(usable.shape) == 0)
        return is_missing & usable.any(axis=0)

    def with_gaps_of(self, other: "Curve") -> "Curve":
        """Bridge the other's gaps too, or a bridge would pass for a delay."""
        if not other.unusable.any():
            return self
        index = np.arange(len(other.times))
        nearest = np.rint(np.interp(self.times, other.times, index)).astype(int)
        return replace(self, gaps=other.unusable[nearest])

    @cached_property
    def rows(self) -> Array:
        """The mean and each unit's share of its error, by time and place.

        Straight lines bridge the samples that cannot be judged.
        """
        effect, count = self.effect, len(self.times)
        rows = np.concatenate([effect.mean[None], effect.influence], dtype=float)
        rows, usable = (
            rows.reshape(len(rows), count, -1),
            effect.usable.reshape(count, -1),
        )
        if self.gaps is not None:
            usable = usable & ~self.gaps
        rows[..., ~usable.any(axis=0)] = 0
        for place in np.flatnonzero(usable.any(axis=0) & ~usable.all(axis=0)):
            known = np.flatnonzero(usable[:, place])
            position = np.interp(np.arange(count), known, np.arange(len(known)))
            before, after = (
                known[f(position).astype(int)] for f in (np.floor, np.ceil)
            )
            own, share = rows[..., place], position % 1
            rows[..., place] = (1 - share) * own[:, before] + share * own[:, after]
        return rows

    def of_some(self, kept: Array) -> "Curve":
        """Average only some participants, for a curve that has their own waves."""
        rows, count = self.rows, len(kept)
        own = rows[0] + departure_factor(rows) * rows[1 + kept]
        mean = own.mean(axis=0)
        shares = (own - mean) / np.sqrt(count * (count - 1))
        effect = Effect.single(mean, shares, count - 1)
        return Curve(effect, self.times, self.people[kept], self.recorded)

    def pairs_with(self, other: "Curve") -> Pairs:
        """Give the rows, here and there, of those who are in both."""
        return np.array(
            np.intersect1d(self.people, other.people, return_indices=True)[1:]
        )


def departure_factor(rows: Array) -> float:
    """Give the factor from a plain mean's shares to people's departures from it."""
    return float(np.sqrt((len(rows) - 1) * (len(rows) - 2)))


def numbered_people(
    counts: Sequence[int], pairs: dict[tuple[int, int], Pairs]
) -> list[Array]:
    """Number the rows of several curves, given the pairs of rows in any two of them."""
    people = np.split(np.arange(sum(counts)), np.cumsum(counts)[:-1])
    for (first, second), (rows, others) in sorted(
        pairs.items(), key=lambda p: p[0][::-1]
    ):
        # Nobody is in one curve twice, even if the pairings contradict each other.
        is_new = ~np.isin(people[first][rows], people[second])
        people[second][others[is_new]] = people[first][rows[is_new]]
    return people


@lru_cache(maxsize=4)
def _normal_deviates(n_people: int, count: int) -> Array:
    """Give fixed deviates that are uncorrelated between people, where there is room."""
    z = np.random.default_rng(0).standard_normal((count, n_people))
    if 2 * n_people < count:
        z = z @ matrix_power(z.T @ z / count, -0.5)
    return z.astype(np.float32)


def multipliers(curves: Sequence[Curve], df: float) -> list[Array]:
    """Give each curve's (n_draws, n_rows) Student deviates for a wild bootstrap.

    A person has the same ones in every curve. They are fixed, and are handed out by the
    size of people's errors, so neither a seed nor anyone's position changes a result.
    """
    people, rows = np.unique(
        np.concatenate([c.people for c in curves]), return_inverse=True
    )
    sizes = [np.einsum("itp,itp->i", c.rows[1:], c.rows[1:]) for c in curves]
    key = np.bincount(
        rows, np.concatenate([size / (size.sum() or 1) for size in sizes])
    )
    rank = np.argsort(np.argsort(key.round(9), kind="stable"))
    count = (_N_DRAWS if len(curves) <= 2 else _N_SIMULTANEOUS) // 2
    factors = np.sqrt(df / special.chdtri(df, (np.arange(count) + 0.5) / count))
    half = _normal_deviates(len(people), count) * factors[:, None].astype(np.float32)
    drawn = np.vstack([half, -half])
    return [drawn[:, rank[np.searchsorted(people, c.people)]] for c in curves]
