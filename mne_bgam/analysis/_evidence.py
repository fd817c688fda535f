"""Evidence for and against an effect at each sample: bands, verdicts, Bayes factors."""

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from .._utils._checks import is_number, warn
from .._utils._threads import one_blas_thread
from .._utils._types import Array
from ..designs._dataset import Dataset
from ..designs._least_squares import pooled_t
from ..engines._posterior import DrawsPosterior, MixturePosterior, Posterior
from ..measures._bands import missed_detail, simultaneous_tail, verdicts
from ..measures._bayes_factor import log_bayes_factor
from ._course import Course, observations_of
from ._record import OnsetRecord

JZS_SCALE = 2**-0.5  # BayesFactor's "medium" prior
_IMPLAUSIBLE_ROPE = 1000  # times the effect; a wrong SI prefix is the likely cause


@one_blas_thread()
def simultaneous_band(
    record: OnsetRecord, level: float, condition: str | None = None
) -> tuple[Array, Array]:
    """Widen the pointwise band until it holds the whole curve, or the whole field."""
    posterior = (
        record.posterior if condition is None else record.condition_curves[condition]
    )
    low, high = _widened(record, posterior, level)
    if (
        condition is None
        and record.dataset
        and Course(record, record.dataset).has_own_model
    ):
        model = Course(record, record.dataset).model()
        missed = missed_detail(record.dataset.effect, model.basis, model.gain)
        missed *= record.dataset.scale
        low, high = low + missed.clip(max=0), high + missed.clip(min=0)
    return low, high


def _widened(
    record: OnsetRecord, posterior: Posterior, level: float
) -> tuple[Array, Array]:
    size, is_course = record.stat_obs.size, len(record.dims) == 1
    if isinstance(posterior, DrawsPosterior):
        # Too few draws reach this far into the tails, so a t stands in for them.
        mean, sd = posterior.moments()
        rows = (posterior.curves - mean).reshape(-1, size) if is_course else None
        is_mixed = record.settings["model"] == "mixed"
        df = max(record.settings["effective_df"], 3) if is_mixed else np.inf
        tail = simultaneous_tail(rows, size, df, level)
        reach = -special.stdtrit(df, tail) * np.sqrt(1 - 2 / df) * sd
        return mean - reach, mean + reach
    rows, df = None, np.inf
    if isinstance(posterior, MixturePosterior) and is_course:
        rows, df = posterior.error_rows(), posterior.df
    tail = simultaneous_tail(rows, size, df, level)
    return posterior.quantile(tail), posterior.quantile(1 - tail)


def bounds_on_effect(record: OnsetRecord) -> tuple[float, float]:
    """Give the values that the whole effect stays between, with 95% probability."""
    known = record.stat_obs != 0
    low, high = simultaneous_band(record, 0.95)
    return float(low[known].min()), float(high[known].max())


def rope_of(record: OnsetRecord, rope: Any) -> float:
    """Check a margin, for which None stands for the fit's own."""
    margin = record.rope if rope is None else rope
    if not (is_number(margin) and margin > 0):
        raise ValueError(
            "rope must be the smallest effect that matters: a number above 0, in the "
            f"data's units (volts, not µV). Got {rope!r}."
        )
    largest = np.max(np.abs(record.mean - record.chance) + record.sd)
    if margin > _IMPLAUSIBLE_ROPE * largest:
        warn(
            f"rope={margin:g} is far beyond the effect, which reaches {largest:.2g}, "
            "so every sample is negligible. Give it in the data's units, such as volts."
        )
    return float(margin)


def judge(record: OnsetRecord, rope: Any, level: float) -> Array:
    """Give each sample's verdict. One without data that vary is undecided."""
    margin = rope_of(record, rope)
    if record.settings["model"] != "mixed":
        raise ValueError(
            f"Verdicts need a band whose error rate holds, and that of model="
            f"{record.settings['model']!r} ignores autocorrelated noise. Fit with "
            "model='mixed'."
        )
    low, high = (end - record.chance for end in simultaneous_band(record, level))
    return np.where(record.stat_obs != 0, verdicts(low, high, margin), "undecided")


@dataclass(frozen=True, eq=False)
class BayesFactors:
    """BF10 at each sample of a data set, with the prior that gave it."""

    log_values: Array
    dataset: Dataset
    scale: float
    interval: tuple[float, float] | None

    @property
    def values(self) -> Array:
        """The factors themselves, which may pass the largest float."""
        with np.errstate(over="ignore"):
            return np.exp(self.log_values)


def _checked_interval(interval: Any) -> tuple[float, float]:
    ends = (-np.inf, np.inf) if interval is None else interval
    if np.shape(ends) == (2,) and all(isinstance(e, numbers.Real) for e in ends):
        if ends[0] < ends[1]:
            return float(ends[0]), float(ends[1])
    raise ValueError(
        "interval must be the lowest and highest standardised effect, as in (0.5, "
        f"np.inf), or None; got {interval!r}."
    )


@one_blas_thread()
def bayes_factors(
    record: OnsetRecord,
    scale: float = JZS_SCALE,
    interval: Any = None,
    picks: Any = None,
) -> BayesFactors:
    """Compute the JZS Bayes factor at each sample, or over time at some places."""
    if not (is_number(scale) and scale > 0):
        raise ValueError(f"scale must be a number above 0, got {scale!r}.")
    ends = _checked_interval(interval)
    if record.settings["items"]:
        raise ValueError(
            "The JZS Bayes factor has no varying effects of items, and would overstate "
            "the evidence of a fit with items=. Use verdicts(), or fit without them."
        )
    dataset = observations_of(record, "bayes_factor")
    if picks is not None:
        dataset = Course.of(record, picks, "bayes_factor").dataset
    found = np.full(dataset.layout.shape, np.nan)
    contrast = dataset.contrast * dataset.predictor_sd
    for samples, t, size, df in pooled_t(dataset.design, dataset.centred(), contrast):
        found.flat[samples] = log_bayes_factor(t, size, df, scale, ends)
    return BayesFactors(
        found, dataset, float(scale), None if interval is None else ends
    )
