"""One lag for each of several curves, from the delays between every two."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Self

import numpy as np
from scipy.sparse.csgraph import connected_components

from .._utils._types import Array
from ._curves import Curve, multipliers
from ._delay import Delay
from ._grid import Grid
from ._intervals import central_interval
from ._joint import Contrasts, JointDraws, pair_weights

Link = tuple[int, int]  # two curves, by their position
# A delay that may be longer than any lag tried counts as if its interval were this
# wide, in seconds. It then places only those curves that no other delay does.
_UNBOUNDED = 100.0


@dataclass(frozen=True, eq=False)
class LagNetwork:
    """Pairs' delays, with draws in which each person's errors go together."""

    n_curves: int
    delays: dict[Link, Delay]
    draws: dict[Link, Array]

    @classmethod
    def of(cls, curves: Sequence[Curve], grids: dict[Link, Grid]) -> Self:
        """Bootstrap the delays between some curves, each in its own window."""
        delays = {
            (a, b): Delay.of(curves[a], curves[b], g) for (a, b), g in grids.items()
        }
        if not delays:
            return cls(len(curves), {}, {})
        each = multipliers(curves, min(delay.df for delay in delays.values()))
        draws = {
            (a, b): delay.draws(np.hstack([each[a], each[b]]))
            for (a, b), delay in delays.items()
        }
        return cls(len(curves), delays, draws)

    @classmethod
    def in_window(
        cls, curves: Sequence[Curve], grid: Grid, have_waves: Sequence[bool]
    ) -> Self:
        """Bootstrap the delay between every two curves that have a wave."""
        links = combinations(np.flatnonzero(have_waves).tolist(), 2)
        return cls.of(curves, dict.fromkeys(links, grid))

    @cached_property
    def intervals(self) -> dict[Link, Array]:
        """Each delay's own; an end is infinite if it reaches the longest lag tried."""
        found = {}
        for link, draws in self.draws.items():
            ends = np.array(central_interval(draws, draws))
            is_open = ends * [-1, 1] >= self.delays[link].grid.longest
            found[link] = np.where(is_open, [-np.inf, np.inf], ends)
        return found

    def lags(self, members: Sequence[int]) -> Array:
        """Give (n_draws, n_members) lags about their mean, by weighted least squares.

        Every difference of two then equals the sum of those through any third.
        """
        links = [link for link in self.draws if set(link) <= set(members)]
        incidence = np.array([[(m == a) - (m == b) for m in members] for a, b in links])
        widths = np.array([np.ptp(self.intervals[link]) for link in links])
        roots = 1 / widths.clip(1e-6, _UNBOUNDED)
        solver = np.linalg.pinv(incidence * roots[:, None], 1e-12) * roots
        return np.array([self.draws[link] for link in links]).T @ solver.T

    @cached_property
    def joint(self) -> JointDraws:
        """The lags of all curves that have any delay."""
        if not self.draws:
            return JointDraws(np.full((1, self.n_curves), np.nan))
        members = sorted({curve for link in self.draws for curve in link})
        lags = self.lags(members)
        values = np.full((len(lags), self.n_curves), np.nan)
        values[:, members] = lags
        return JointDraws(values)

    def pairs(self) -> Contrasts:
        """Give the delay of every pair, in the order of :func:`pair_weights`.

        It stays open if no chain of bounded delays leads from one curve to the other.
        """
        found = self.joint.contrasts(pair_weights(self.n_curves))
        is_bounded = np.zeros((self.n_curves,) * 2, dtype=bool)
        for link, ends in self.intervals.items():
            is_bounded[link] = np.isfinite(ends).all()
        chain = connected_components(is_bounded, directed=False)[1]
        for row, (a, b) in enumerate(combinations(range(self.n_curves), 2)):
            if (a, b) in self.draws and chain[a] != chain[b]:
                low, high = self.intervals[a, b]
                found.low[row] = min(found.low[row], low)
                found.high[row] = max(found.high[row], high)
                is_cut = (
                    abs(np.median(self.draws[a, b])) >= self.delays[a, b].grid.longest
                )
                if is_cut or np.isinf([low, high]).all():
                    found.estimate[row] = np.nan
        return found
