"""The noise of participants' own curves: one covariance, and each one's multiple of it.

Trials give the part that new trials would change. What the residuals have beyond that
is how people's curves differ from the model's. Without trials, the noise beside the
wave stands in for theirs.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from .._utils._arrays import robust_sd, runs
from .._utils._types import Array
from ..design._effect import Effect
from ..model._noise import Noise, estimate_noise

# White noise is added as these shares of the local and of the mean variance, or the
# match would rest on details that a filter has all but removed.
_NUGGETS = 0.02, 0.001
_QUIET = 0.15  # the share of its height below which a wave adds little variance
_LEAST_FACTOR = 0.6  # on the covariance of averages; a lesser one is mostly chance
_RESIDUAL_DF = 5  # about as many waves fit side by side into the window
# The degrees of freedom of what is known of someone's level before their residuals are
# seen: from their trials, or only from the other people.
_TRIALS_DF, _OTHERS_DF = 60, 8


def pooled_noise(rows: Array, known: Array, df: float) -> Noise:
    """Pool rows of which each person has one variance's worth, in the known bins."""
    rows = rows.reshape(-1, rows.shape[-1]) / np.sqrt(known.sum(axis=0).clip(min=1))
    return estimate_noise(Effect.single(rows[0], rows, df))


def excess_of(total: Noise, part: Noise) -> Noise:
    """Give what varies beyond a part, less the standard error of that variance."""
    excess = total.sd**2 - part.sd**2 * (1 + np.sqrt(2 / total.df))
    return replace(total, sd=np.sqrt(excess.clip(min=0)))


def beside_wave(total: Noise, in_wave: Array) -> Noise:
    """Take what varies beside a wave for noise, and bridge the wave with it."""
    in_wave, level = in_wave.copy(), total.sd.copy()
    in_wave[[0, -1]] = False
    # Next to the wave, some of what varies is still the wave.
    for first, last in runs(~in_wave):
        own = level[first : last + 1]
        own[:] = np.minimum(own, np.median(own))
    bridge = np.interp(np.arange(len(level)), np.flatnonzero(~in_wave), level[~in_wave])
    sd = np.where(in_wave, np.minimum(bridge, total.sd), total.sd)
    return replace(total, sd=sd, influence=total.influence * sd / total.sd)


def _moderated(ratios: Array, df: float) -> Array:
    """Shrink variances over their expectations toward 1, by empirical Bayes.

    The more their logarithms differ beyond chance, the less they are shrunk (Smyth,
    2004). The median and its SD keep an artefact from changing anyone else's.
    """
    logs = np.log(np.where(ratios > 0, ratios, np.median(ratios) or 1))
    logs -= np.median(logs)
    by_chance = special.polygamma(1, _RESIDUAL_DF / 2)
    kept = 1 - by_chance / max(robust_sd(logs) ** 2, by_chance)
    # A variance that is far too large counts in any case.
    return np.maximum(
        np.exp(kept * logs), np.exp(logs) * _RESIDUAL_DF / (df + _RESIDUAL_DF)
    )


@dataclass(frozen=True, eq=False)
class OwnNoise:
    """A person's noise in the window's bins is their level times the covariance."""

    covariance: Array
    levels: Array

    @classmethod
    def of(
        cls,
        residuals: Array,
        doubt: Array,
        trial_rows: Array | None,
        levels: Array,
        waves: Array,
    ) -> Self:
        """Improve on earlier ``levels``, for the noise that could pass for ``waves``.

        Those are the template at several lags, with no lag in the middle.
        ``residuals`` are NaN where missing. ``doubt`` has rows whose products add back
        what fitting has taken out of them, as the EM algorithm does.
        """
        wave = waves[len(waves) // 2]
        known, (n, count) = ~np.isnan(residuals), residuals.shape
        residuals, sd, bins = (
            np.nan_to_num(residuals),
            np.sqrt(levels),
            np.arange(count),
        )
        total = pooled_noise(np.vstack([residuals / sd[:, None], doubt]), known, n - 1)
        if trial_rows is None:
            noise = beside_wave(total, wave > _QUIET * wave.max())
        else:
            rows = trial_rows * (known / sd[:, None])[:, None]
            noise = pooled_noise(rows, known, rows[..., 0].size)
        # What differs along the wave itself is a difference of size, and no noise.
        across = np.eye(count) - np.outer(wave, wave) / (wave @ wave or 1)
        beyond = across @ excess_of(total, noise).stationary(bins) @ across
        covariance = noise.between(bins) + beyond
        variances = np.diag(covariance)
        covariance += np.diag(_NUGGETS[0] * variances + _NUGGETS[1] * variances.mean())

        filters = np.linalg.solve(covariance, waves.T)
        filters /= np.sqrt(np.sum(filters * waves.T, axis=0)).clip(min=1e-150)
        seen = np.mean((residuals @ filters) ** 2, axis=1)
        seen /= known.mean(axis=1).clip(min=1 / count)
        if trial_rows is None:
            # Few curves give only a rough covariance, so it is scaled to what they show
            # through the filters near the wave.
            near = np.array_split(filters, 3, axis=1)[1]
            rows = np.vstack([residuals / sd[:, None], doubt]) @ near
            factor = np.mean(rows**2) * len(rows) / known.mean(axis=1).sum()
            # A larger factor would come from waves that are not fitted yet.
            factor = np.clip(factor, _LEAST_FACTOR, 1)
            return cls(
                factor * covariance, np.median(levels) * _moderated(seen, _OTHERS_DF)
            )
        shared = np.sum(filters * (beyond @ filters), axis=0)
        each = np.sum((trial_rows @ filters) ** 2, axis=1)
        each /= np.mean(each / levels[:, None], axis=0).clip(min=1e-300)
        own = np.mean(each * (1 - shared), axis=1)
        own = np.where(own > 0, own, np.median(own))  # someone may have no data here
        expected = own + np.median(levels) * shared.mean()
        levels = np.maximum(expected * _moderated(seen / expected, _TRIALS_DF), own)
        return cls(covariance, levels)

    def products(self, row: int, curve: Array, templates: Array) -> tuple[Array, Array]:
        """Give each template's whitened product with a curve, and with itself."""
        known = ~np.isnan(curve)
        precision = np.linalg.inv(self.covariance[np.ix_(known, known)])
        filters = templates[:, known] @ precision / self.levels[row]
        return filters @ curve[known], np.sum(filters * templates[:, known], axis=1)
