"""Bands that hold a whole curve, or a whole field."""

import numpy as np
from scipy import special

from .._utils._threads import one_blas_thread
from .._utils._types import Array
from ..design._effect import Effect
from ..fit._record import OnsetRecord
from ..model._default import solve_mixed
from ..model._posterior import DrawsPosterior, MixturePosterior, Posterior
from ._time_course import TimeCourse

_CLEAR_DETAIL_P = 0.001  # noise then rarely puts a notch in the band
_RESCALINGS = 12  # with 10 degrees of freedom or more, each gains about a digit


def simultaneous_tail(
    rows: Array | None, size: int, df: float | Array, level: float
) -> float:
    """Give the pointwise tail probability at which a band holds all ``size`` samples.

    The outer products of ``rows`` sum to a time course's covariance. The chance that a
    t process leaves a band is at most that of starting outside it, plus the expected
    number of crossings (Kac-Rice formula; Worsley, 1994). These grow with the length of
    the path that the normalised rows trace. Without rows, this is Bonferroni's bound.
    """
    one_side = (1 - level) / 2
    if rows is None:
        return one_side / size
    norms = np.sqrt(np.einsum("it,it->t", rows, rows)).clip(min=1e-150)
    cosines = np.einsum("it,it->t", rows[:, 1:], rows[:, :-1]) / norms[1:] / norms[:-1]
    arcs = np.arccos(cosines.clip(-1, 1))
    # Each step of the path takes the fewer degrees of freedom of its two ends.
    each = np.broadcast_to(np.minimum(df, 1e6), size)
    dfs, index = np.unique(np.minimum(each[1:], each[:-1]), return_inverse=True)
    lengths = np.bincount(index, arcs)

    def chance_to_leave(tail: float) -> float:
        height = special.stdtrit(dfs, tail)
        return tail + lengths @ (1 + height**2 / dfs) ** ((1 - dfs) / 2) / (2 * np.pi)

    tail = one_side / size  # Bonferroni's, which is always enough
    if chance_to_leave(tail) < one_side:
        # That chance is nearly proportional to the tail. Rescaling the tail therefore
        # converges, and does so from the safe side.
        for _ in range(_RESCALINGS):
            tail *= one_side / chance_to_leave(tail)
    return float(tail)


def missed_detail(effect: Effect, basis: Array, gain: Array) -> Array:
    """Give what smoothing took from the mean, wherever that is clearly more than noise.

    No spline follows a jump, and a band that holds every sample must allow for it.
    """
    rows = np.vstack([effect.bridged.mean, effect.bridged.influence])
    detail = (rows @ basis * gain) @ basis.T
    np.subtract(rows, detail, out=detail)
    critical = -special.stdtrit(effect.df, _CLEAR_DETAIL_P / 2)
    se = np.sqrt(np.einsum("it,it->t", detail[1:], detail[1:]))
    clear = np.abs(detail[0]) > critical * se
    return detail[0] * clear


@one_blas_thread()
def simultaneous_band(
    record: OnsetRecord, level: float, condition: str | None = None
) -> tuple[Array, Array]:
    """Widen the pointwise band until it holds the whole curve, or the whole field."""
    posterior = (
        record.posterior if condition is None else record.condition_curves[condition]
    )
    course = record.dataset and TimeCourse(record, record.dataset)
    if condition is not None or not (course and course.has_own_model):
        return record.open_in_gaps(*_widened(record, posterior, level))
    model = course.model
    has_one_df = model.sample_df is None and model.df == record.used.effective_df
    if isinstance(posterior, DrawsPosterior) and not has_one_df:
        posterior = solve_mixed(model)  # the same posterior, with its far tails
    low, high = _widened(record, posterior, level)
    missed = missed_detail(course.dataset.effect, model.basis, model.gain)
    missed *= course.dataset.scale
    low, high = low + missed.clip(max=0), high + missed.clip(min=0)
    return record.open_in_gaps(low, high)


def _widened(
    record: OnsetRecord, posterior: Posterior, level: float
) -> tuple[Array, Array]:
    size, is_course = record.stat_obs.size, len(record.dims) == 1
    if isinstance(posterior, DrawsPosterior):
        # Too few draws reach this far into the tails, so a t stands in for them.
        mean, sd = posterior.moments()
        rows = (posterior.curves - mean).reshape(-1, size) if is_course else None
        is_mixed = record.used.is_default_model
        df = max(record.used.effective_df, 3) if is_mixed else np.inf
        tail = simultaneous_tail(rows, size, df, level)
        reach = -special.stdtrit(df, tail) * np.sqrt(1 - 2 / df) * sd
        return mean - reach, mean + reach
    tail = simultaneous_tail(None, size, np.inf, level)
    if isinstance(posterior, MixturePosterior) and is_course:
        tail = simultaneous_tail(posterior.error_rows(), size, posterior.each_df, level)
    return posterior.quantile(tail), posterior.quantile(1 - tail)


def bounds_on_effect(record: OnsetRecord) -> tuple[float, float]:
    """Give the values that the whole effect stays between, with 95% probability."""
    known = record.stat_obs != 0
    low, high = simultaneous_band(record, 0.95)
    return float(low[known].min()), float(high[known].max())
