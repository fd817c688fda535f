"""Values that are numbers, and yet unlikely to be the measurements that were meant."""

import numpy as np
from scipy import special

from .._utils._arrays import robust_sd
from .._utils._checks import listing
from .._utils._types import Array
from ._dataset import Dataset, groups_of
from ._least_squares import Regression

_MOST_VALUES = 2**16  # looked at in each block; a code or an angle shows in far fewer
_LEAST_CODE_COUNT = 3
_LEAST_POSITIVE_CODE = 9  # smaller whole numbers are ordinary scores and ratings
_CODE_DISTANCE = 5  # robust SDs from the other values' median
# A participant is named whose largest deviation from the group is this many times the
# upper quartile of everyone's. Clean recordings seldom come near it.
_OUTLYING = 5
_LEAST_FOR_OUTLIERS = 5  # participants; fewer have no quartile that one cannot move
_SCREENED = 2**20  # with more values, a quick look at the ranges comes first
# Sign flips give too many false clusters once the mean itself has this skewness.
_HARMFUL_SKEW = 0.07
_SKEW_P = 0.001  # how often symmetric data may look skewed
_SKEW_SAMPLES = 2**11  # evenly spaced; more would add little


def _missing_code(values: Array) -> float | None:
    """Find a whole number that recurs, far outside all the other values."""
    for code in (values.min(), values.max()):
        if code % 1 or 0 < code < _LEAST_POSITIVE_CODE:
            continue
        others = values[values != code]
        recurs = len(values) - len(others) >= _LEAST_CODE_COUNT
        if not recurs or len(np.unique(others)) < 10:
            continue
        centre, spread = np.median(others), robust_sd(others)
        if (
            abs(code - centre) > _CODE_DISTANCE * spread
            and np.abs(others - code).min() > spread > 0
        ):
            return float(code)
    return None


def _is_phase(values: Array) -> bool:
    """Angles reach both -π and π, and never pass them."""
    ends = np.array([-values.min(), values.max()]) / np.pi
    return bool(
        len(values) > 100
        and ((0.98 < ends) & (ends < 1 + 1e-6)).all()
        and np.mean(np.abs(values) > 2.8) > 0.02
    )


def spread_sample(data: Array) -> Array:
    """Take evenly spaced values; an odd step does not keep to a few even columns."""
    step = (1 + data.size // _MOST_VALUES) | 1
    # A view is quicker than the iterator, which avoids copying scattered data.
    return np.asarray((data.ravel() if data.flags.c_contiguous else data.flat)[::step])


def about_values(data: Array) -> list[str]:
    """Note a code for missing samples, or angles."""
    values = spread_sample(data)
    values = values[np.isfinite(values)]
    if not len(values):
        return []
    if _is_phase(values):
        return [
            "The values run from -π to π, like phase. Angles cannot be averaged like "
            "amplitudes: pass power, or a measure of phase locking."
        ]
    if (code := _missing_code(values)) is not None:
        return [
            f"The value {code:g} recurs far from all others, like a code for missing "
            "samples, and is analysed as a measurement. Replace it with NaN."
        ]
    return []


def _stand_out(sizes: Array) -> Array:
    """Give each size as a multiple of their upper quartile."""
    return sizes / (np.quantile(sizes, 0.75, method="lower") or np.inf)


def about_outliers(dataset: Dataset) -> list[str]:
    """Name participants who are far further from the group than any of the others."""
    values = dataset.values.reshape(len(dataset.values), -1)
    if dataset.unit != "participant" or len(values) < _LEAST_FOR_OUTLIERS:
        return []
    if values.size > _SCREENED:
        ranges = np.fmax.reduce(values, axis=1) - np.fmin.reduce(values, axis=1)
        if _stand_out(ranges).max() < _OUTLYING / 3:
            return []
    residuals = Regression(dataset.design, values / dataset.scale).residuals()
    if _stand_out(np.abs(residuals).max(axis=1)).max() < _OUTLYING / 2:
        return []
    # An outlier moves its group's mean, and so everyone's residual. The median is used
    # because it does not move.
    for group in np.unique(groups := groups_of(dataset.design)):
        residuals[groups == group] -= np.median(residuals[groups == group], axis=0)
    peaks, layout = np.abs(residuals).max(axis=1), dataset.layout
    ratios = _stand_out(peaks)
    for group in np.unique(groups):  # a whole group may be noisier than the others
        own = peaks[groups == group]
        ratios[groups == group] = np.minimum(
            ratios[groups == group], own / (np.median(own) or np.inf)
        )
    if ratios.max() < _OUTLYING:
        return []
    worst, *others = np.argsort(-ratios)[: np.sum(ratios >= _OUTLYING)]
    sample = np.abs(residuals[worst]).argmax() // dataset.n_parts
    time, *place = (
        axis.values[i].item()
        for axis, i in zip(layout.axes, np.unravel_index(sample, layout.shape))
    )
    where = "".join(
        f", {name} {value!r}" for name, value in zip(layout.dims[1:], place)
    )
    size = f"{peaks[worst] * dataset.scale * layout.scaling:.3g} {layout.unit}".strip()
    also = listing([dataset.names[row] for row in others])
    return [
        f"Participant {dataset.names[worst]!r} lies {size} from the others at "
        f"{1e3 * time:.0f} ms{where}, {ratios[worst]:.0f} times as far as is usual"
        + (f", and {also} stand out too" if others else "")
        + ". Look for an artefact or a wrong unit. result.influence() shows what "
        "changes without each participant."
    ]


def _asymmetries(residuals: Array, z: Array, known: Array) -> Array:
    """Give two measures of each observation, whose expectation is zero under symmetry.

    The first finds observations that are skewed among each other, and the second
    curves that are skewed along themselves. Bounded functions keep outliers in check.
    """
    bent = np.tanh(z)
    # The linear part is taken off, so that the error of the fitted mean cancels.
    slope = 1 - np.sum(bent**2, axis=0) / known.sum(axis=0)
    count = known.sum(axis=1, keepdims=True).clip(min=1)
    own = (residuals - np.median(residuals, axis=0)) * known
    own = (own - own.sum(axis=1, keepdims=True) / count) * known
    own /= np.sqrt(np.sum(own**2, axis=1, keepdims=True) / count).clip(min=1e-30)
    return np.sum([slope * z - bent, -np.tanh(own)], axis=2) / count.T


def about_skew(dataset: Dataset) -> list[str]:
    """Note residuals that are skewed clearly, and enough to upset a test by sign flips.

    The test of symmetry is a t test across observations, so it holds however the
    samples correlate.
    """
    values = dataset.values.reshape(len(dataset.values), -1)
    values = values[:, :: (1 + values.shape[1] // _SKEW_SAMPLES) | 1]
    residuals = Regression(dataset.design, values / dataset.scale).residuals()
    varies = residuals.any(axis=0)
    if not varies.any():
        return []
    residuals, known = residuals[:, varies], ~np.isnan(values[:, varies])
    z = residuals / np.sqrt(np.sum(residuals**2, axis=0) / known.sum(axis=0))
    skewness = float(np.sum(z * z * z) / known.sum())
    (weights,) = dataset.weights
    of_estimate = skewness * np.sum(weights**3) / np.sum(weights**2) ** 1.5
    if abs(of_estimate) < _HARMFUL_SKEW:
        return []
    odd = np.sign(skewness) * _asymmetries(residuals, z, known)
    critical = -special.stdtrit(len(z) - 1, _SKEW_P / 4) / np.sqrt(len(z))
    is_clear = np.any(odd.mean(axis=1) > critical * odd.std(axis=1, ddof=1))
    # A code for missing samples has a note of its own, with a better remedy.
    if not is_clear or about_values(values):
        return []
    return [
        f"The {dataset.unit}s' values are skewed (skewness {skewness:.1f}), and the "
        "test assumes that they are symmetric. It may find false "
        f"{'negative' if of_estimate > 0 else 'positive'} clusters. Contrast two "
        "conditions, whose difference is symmetric if they do not differ, or transform "
        "the values: for power, take the logarithm before subtracting the baseline."
    ]
