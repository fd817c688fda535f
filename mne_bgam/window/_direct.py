"""The window model without MCMC.

Given its variances the model is linear and Gaussian, so all coefficients are integrated
out exactly, by lme4's penalised least squares (Bates et al., 2015). The variances and
correlations are integrated by quadrature. Everything is in SDs of the trials.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse, special

from .._utils._threads import one_blas_thread
from .._utils._types import Array
from ..model._priors import HalfStudentT
from ..model._quadrature import check_nodes, find_mode, integrate
from ._design import Varying, WindowDesign
from ._priors import fixed_priors
from ._variances import named_variances

_EFFORT = 4  # a tail probability needs more nodes than a curve does, and they are cheap
_DOUBTFUL_NODES = 50  # with fewer, the error of an HDI's end passes 0.1 posterior SDs
_BATCH_VALUES = 2**21  # bounds the temporary arrays
_FARTHEST = 12  # on the log or Fisher z scale; no likely value lies beyond


def _covariance_root(
    free: Array, width: int, scale: float, n_groups: int = 1
) -> tuple[Array, Array]:
    """Give Cholesky factors and their log prior, from log SDs and Fisher z values.

    The z values are those of partial correlations, whose Beta priors make the matrix
    of correlations uniform (Lewandowski, Kurowicka and Joe, 2009). A flat prior
    on an SD costs one degree of freedom, so the groups share it: each log SD's density
    is raised to the power ``1 / n_groups``.
    """
    log_sds, z = free[:, :width], iter(free[:, width:].T)
    log_prior = HalfStudentT(scale).log_density(log_sds).sum(axis=1) / n_groups
    root = np.zeros((len(free), width, width))
    for row in range(width):
        remaining = np.exp(log_sds[:, row])
        for column, value in zip(range(row), z):
            root[:, row, column] = remaining * np.tanh(value)
            remaining = remaining / np.cosh(value)
            log_prior -= (width - column) * np.log(np.cosh(value))
        root[:, row, row] = remaining
    return root, log_prior


def _columns(factor: Varying) -> sparse.csr_array:
    """Give a column for each level and coefficient, with the levels outermost."""
    values = np.array(list(factor.columns.values())).T
    count, width = values.shape
    places = (
        np.arange(count).repeat(width),
        (factor.level_of[:, None] * width + np.arange(width)).ravel(),
    )
    return sparse.csr_array(
        (values.ravel(), places), (count, len(factor.levels) * width)
    )


@dataclass(frozen=True, eq=False)
class _Sums:
    """Each stratum's weighted cross products, along a first axis.

    The factor with most columns is solved level by level. The dense columns are any
    other factor's, the fixed ones, and last the data.
    """

    factors: list[Varying]
    blocks: Array  # (n_strata, n_levels, width, width)
    cross: Array  # (n_strata, n_levels, width, n_dense)
    dense: Array
    within: Array
    n_trials: Array
    fixed_sds: Array
    scales: tuple[float, float]  # of the priors of sigma, and of the other SDs

    def variances(self, free: Array) -> tuple[Array, list[Array], Array]:
        """Give the strata's sigmas, the factors' roots by group, and the log prior."""
        roots, start = list[Array](), len(self.within)
        log_sigmas = free[:, :start]
        log_prior = HalfStudentT(self.scales[0]).log_density(log_sigmas).sum(axis=1)
        for factor in self.factors:
            width, groups = len(factor.columns), len(factor.groups)
            stop = start + groups * width * (width + 1) // 2
            rows = free[:, start:stop].reshape(len(free) * groups, -1)
            root, own = _covariance_root(rows, width, self.scales[1], groups)
            roots.append(root.reshape(len(free), groups, width, width))
            log_prior, start = log_prior + own.reshape(-1, groups).sum(axis=1), stop
        return np.exp(log_sigmas), roots, log_prior

    def _factored(self, free: Array) -> tuple[Array, Array]:
        sigmas, roots, log_prior = self.variances(free)
        # Everything is measured against the first stratum's sigma.
        sigma, weights = sigmas[:, 0], (sigmas[:, :1] / sigmas) ** 2
        relative = [
            root[:, factor.group_of if len(factor.groups) > 1 else [0]]
            / sigma[:, None, None, None]
            for root, factor in zip(roots, self.factors)
        ]

        def summed(by_stratum: Array) -> Array:
            return (
                by_stratum
                if len(by_stratum) == 1
                else np.tensordot(weights, by_stratum, 1)
            )

        size, count = self.dense.shape[-1], len(free)
        products, log_det = np.tensordot(weights, self.dense, 1), np.zeros(count)
        if relative:
            turn = relative[0]
            root = np.linalg.cholesky(
                turn.mT @ summed(self.blocks) @ turn + np.eye(turn.shape[-1])
            )
            white = (np.linalg.solve(root, turn.mT) @ summed(self.cross)).reshape(
                count, -1, size
            )
            products -= white.mT @ white
            log_det += 2 * np.log(np.diagonal(root, axis1=-2, axis2=-1)).sum(
                axis=(1, 2)
            )
        # Scale the other columns so that each coefficient has the prior N(0, sigma).
        n_varying = size - len(self.fixed_sds) - 1
        scaling = np.ones((count, size))
        scaling[:, n_varying:-1] = self.fixed_sds / sigma[:, None]
        for _ in ("rows", "columns"):
            products = products * scaling[:, :, None]
            for turn in relative[1:]:
                part = products[:, :n_varying].reshape(count, -1, turn.shape[-1], size)
                products[:, :n_varying] = (turn.mT @ part).reshape(count, -1, size)
            products = products.mT
        root = np.linalg.cholesky(products + np.eye(size))
        diagonal = np.diagonal(root, axis1=1, axis2=2)
        log_det += 2 * np.log(diagonal[:, :-1]).sum(axis=1)
        squares = np.maximum(diagonal[:, -1] ** 2 - 1, 0) + weights @ self.within
        log_likelihood = (
            -np.log(sigmas) @ self.n_trials - (log_det + squares / sigma**2) / 2
        )
        return log_prior + log_likelihood, root[:, n_varying:, n_varying:]

    def factored(self, free: Array) -> tuple[Array, Array]:
        """Give the log posterior, and the root for the fixed columns and the data."""
        step = max(_BATCH_VALUES // (self.cross.size + self.dense.size), 1)
        if len(free) <= step:
            try:
                return self._factored(free)
            except np.linalg.LinAlgError:  # an extreme node, of no weight
                if len(free) == 1:
                    return np.array([-np.inf]), np.eye(len(self.fixed_sds) + 1)[None]
                step = (len(free) + 1) // 2
        parts = [self.factored(free[i : i + step]) for i in range(0, len(free), step)]
        return np.concatenate([p[0] for p in parts]), np.concatenate(
            [p[1] for p in parts]
        )

    def log_density(self, free: Array) -> Array:
        """Give the log posterior of each row of unconstrained parameters."""
        inside = free.clip(-_FARTHEST, _FARTHEST)
        return np.where((inside == free).all(axis=1), self.factored(inside)[0], -np.inf)


def _sums(design: WindowDesign, priors: Mapping[str, Any], unit: float) -> _Sums:
    factors = sorted(design.varying, key=lambda f: -len(f.levels) * len(f.columns))
    means, sds = fixed_priors(design, priors).T / unit
    fixed = np.array(list(design.fixed.values())).T
    last = sparse.csr_array(np.c_[fixed, design.mean / unit - fixed @ means])
    dense = sparse.hstack([*map(_columns, factors[1:]), last], format="csr")
    blocks, cross, products = [], [], []
    for stratum in range(len(design.strata)):
        count = design.count * (design.stratum_of == stratum).astype(float)
        weighted = sparse.diags_array(count) @ dense
        products.append((dense.T @ weighted).toarray())
        for factor in factors[:1]:
            columns = _columns(factor).T
            shape = (len(factor.levels), len(factor.columns), -1)
            own = np.array(list(factor.columns.values())).T * count[:, None]
            blocks.append((columns @ own).reshape(shape))
            cross.append((columns @ weighted).toarray().reshape(shape))
    return _Sums(
        factors,
        np.array(blocks),
        np.array(cross),
        np.array(products),
        design.within / unit**2,
        design.n_trials,
        sds,
        (priors["sigma"] / unit, priors["sd"] / unit),
    )


@one_blas_thread()
def solve_window(
    design: WindowDesign,
    priors: Mapping[str, Any],
    n_draws: int,
    rng: np.random.Generator,
) -> dict[str, Array]:
    """Draw independently from the posterior, in up to four chains for ArviZ's sake."""
    unit = float(design.trials["value"].std())
    sums = _sums(design, priors, unit)
    widths = [len(factor.columns) for factor in sums.factors for _ in factor.groups]
    start = np.hstack(
        [
            np.full(len(design.strata), -0.5),
            *(np.r_[-np.ones(w), np.zeros(w * (w - 1) // 2)] for w in widths),
        ]
    )
    bound = np.full(len(start), _FARTHEST - 1.0)
    mode = find_mode(sums.log_density, start, -bound, bound)
    nodes, weights = integrate(sums.log_density, mode, _EFFORT)
    check_nodes(weights, _DOUBTFUL_NODES)
    used, chosen = np.unique(
        rng.choice(len(nodes), n_draws, p=weights), return_inverse=True
    )
    root = sums.factored(nodes[used])[1][chosen]
    sigmas, roots, _ = sums.variances(nodes[used][chosen])
    # Stratified normal deviates take most of the Monte Carlo error out of the HDI.
    strata = rng.permuted(
        np.tile(np.arange(n_draws), (len(sums.fixed_sds), 1)), axis=1
    ).T
    normals = special.ndtri((strata + 0.5) / n_draws)
    target = root[:, -1, :-1] / sigmas[:, :1] + normals
    standard = np.linalg.solve(root[:, :-1, :-1].mT, target[..., None])[..., 0]
    coefficients = fixed_priors(design, priors)[:, 0] + unit * sums.fixed_sds * standard
    draws = dict(zip(design.fixed, coefficients.T))
    draws |= named_variances(
        design, sums.factors, sigmas.T, [np.moveaxis(r, 0, -1) for r in roots], unit
    )
    return {name: v.reshape(np.gcd(n_draws, 4), -1) for name, v in draws.items()}
