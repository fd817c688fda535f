"""The smooth terms of the published models, as brms builds them."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
import scipy  # its optimize is slow to import, and loads on first use
from scipy import special

from .._utils._types import Array
from ..model.smooths import cubic_regression, hilbert_basis, mixed_form, thin_plate

MOST_KNOTS = {1: 2000, 2: 40}  # per axis, by the number of axes


@dataclass(frozen=True, eq=False)
class SmoothTerm:
    """Columns with a flat prior, and blocks of columns that share a prior SD."""

    free: Array
    blocks: list[Array]
    # For a Gaussian process: each column's squared frequency, and the shape and
    # scale of the length scale's inverse gamma prior.
    frequencies: Array | None = None
    length_prior: tuple[float, float] = (0.0, 0.0)


def _grid(axes: list[Array]) -> Array:
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def _spline(
    name: str, axes: list[Array], k: int, order: int = 2
) -> tuple[Array, Array]:
    if name == "cr":
        return mixed_form(cubic_regression(axes[0], k))
    most = MOST_KNOTS[len(axes)]
    knots = [np.quantile(x, np.linspace(0, 1, min(len(x), most))) for x in axes]
    return mixed_form(thin_plate(_grid(axes), k, _grid(knots), order))


def _length_prior(axes: list[Array]) -> tuple[float, float]:
    """Leave 1% of the prior below the shortest distance, and 1% above the longest."""
    longest = np.linalg.norm([np.ptp(x) for x in axes])
    shortest = max(min(np.diff(x).min() for x in axes) / longest, 0.01)

    def excess(shape: float) -> float:
        low, high = special.gammaincinv(shape, [0.01, 0.99])
        return float(np.log(low / high / shortest))

    shape = scipy.optimize.brentq(excess, 0.1, 1e4)
    return shape, float(special.gammaincinv(shape, 0.01))


def _tensor(name: str, axes: list[Array], k: tuple[int, ...]) -> SmoothTerm:
    """Multiply the parts of two splines, as mgcv's ``t2(full=TRUE)`` does."""
    parts = []
    for x, count in zip(axes, k):
        line, wiggles = _spline(name, [x], count)
        parts.append([np.ones((len(x), 1)), line / line.std(), wiggles])
    products = {
        (i, j): np.kron(parts[0][i], parts[1][j])
        for i, j in product(range(3), repeat=2)
    }
    free = np.hstack([products[key] for key in ((0, 1), (1, 0), (1, 1))])
    return SmoothTerm(free, [columns for key, columns in products.items() if 2 in key])


def smooth_term(name: str, axes: list[Array], k: int | tuple[int, ...]) -> SmoothTerm:
    """Build the smooth of one or two axes. Its arrays are shared: do not write."""
    return _smooth_term(name, tuple(np.asarray(x, float).tobytes() for x in axes), k)


@lru_cache(maxsize=4)
def _smooth_term(name: str, packed: tuple[bytes, ...], k: Any) -> SmoothTerm:
    axes = [np.frombuffer(x) for x in packed]
    each = k if isinstance(k, tuple) else (k,) * len(axes)
    if name == "gp":
        basis, frequencies = hilbert_basis(_grid(axes), each)
        return SmoothTerm(basis[:, :0], [basis], frequencies, _length_prior(axes))
    if len(axes) == 2 and (name == "cr" or isinstance(k, tuple)):
        return _tensor(name, axes, each)
    free, penalised = _spline(name, axes, each[0])
    return SmoothTerm(free / free.std(axis=0), [penalised])


def varying_smooth(times: Array, k: int) -> list[Array]:
    """Give the two blocks of a participant's own smooth, mgcv's ``bs="fs", m=1``."""
    wiggles = _spline("tp", [times], k, order=1)[1]
    return [
        wiggles / np.sqrt(np.mean(np.sum(wiggles**2, axis=1))),
        np.ones((len(times), 1)),
    ]


def sizes_in_brms(wiggles: Array) -> dict[str, float]:
    """Give the RMS of a participant's smooth and level when brms' SDs of them are 1.

    mgcv turns the columns to orthogonal ones with a mean square of 1, and scales each
    penalty by the square of their largest absolute row sum.
    """
    directions, lengths, _ = np.linalg.svd(wiggles, full_matrices=False)
    root_rank = np.sqrt(wiggles.shape[1])
    largest = 1 + root_rank * np.abs(directions * lengths).sum(axis=1).max()
    return {"smooth": root_rank / largest, "level": 1 / largest}
