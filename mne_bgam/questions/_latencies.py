"""Each participant's latency and amplitude of a component."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from .._notes import Note, on_questions, on_values, warn_of
from .._utils._threads import one_blas_thread
from .._utils._types import Array
from ..design._dataset import Dataset
from ..design._effect import Effect
from ..fit._record import OnsetRecord
from ..timing._matches import Matches, match_templates
from ..timing._templates import tamed
from ._component import Component
from ._time_course import TimeCourse

_LEAST_SAMPLES = 6  # in the window; fewer cannot show a wave and its shift
# Bayes factors for a component, against none. These are Jeffreys' bounds.
_VISIBLE, _ABSENT = 3.0, 1 / 3
_CLEAR_T = 3.0  # of the mean wave; below it the template may be noise


@dataclass(frozen=True, eq=False)
class Latencies:
    """What matching says of each observation. Times are in seconds."""

    course: TimeCourse
    matches: Matches
    window: tuple[float, float]
    sign: int
    latency: Array
    se: Array
    amplitude: Array
    visible: Array
    reliability: float
    notes: list[Note]


def _errors(matches: Matches) -> tuple[Array, Array, float]:
    """Give the lags, their standard errors and their reliability.

    With trials, the error is how much new trials would change a lag. Without, it also
    holds how a participant's wave differs from the others' in shape.
    """
    likelihoods = matches.lags
    lags, variances = likelihoods.moments(likelihoods.taper)
    if matches.repeats is None:
        # This is the squared correlation with the true lags, if those are normal.
        means, doubts = likelihoods.pooled()
        covariance = np.cov(lags, means)
        product = covariance[0, 0] * (covariance[1, 1] + doubts.mean())
        return (
            lags,
            np.sqrt(variances),
            max(covariance[0, 1], 0) ** 2 / (product or np.inf),
        )
    by_trials = np.mean((matches.repeats - lags) ** 2, axis=0)
    # If the data say little, the estimated lag stays near the window's middle, and so
    # would seem precise. Dividing by the share of the prior's variance that the data
    # remove corrects for that.
    prior = likelihoods.taper @ likelihoods.lags**2
    share = 1 - variances / prior
    # The noise is known from few rows, so the error is widened to Student's.
    widening = special.stdtrit(len(matches.repeats) // 2, 0.975) / special.ndtri(0.975)
    errors = widening**2 * by_trials / share.clip(min=1e-3) ** 2
    errors = np.minimum(prior, errors + likelihoods.rounding_variance)
    reliability = max(1 - by_trials.mean() / (lags.var(ddof=1) or np.inf), 0)
    return lags, np.sqrt(errors), reliability


def _about_wave(effect: Effect, times: Array, sign: int) -> tuple[bool, list[Note]]:
    """Tell whether the mean curve has a clear wave, and say what is doubtful."""
    top, ms = int(np.argmax(sign * effect.mean)), 1e3 * times
    side = "positive" if sign > 0 else "negative"
    if sign * effect.t[top] < _CLEAR_T:
        return False, [on_questions.no_clear_wave(side, ms[0], ms[-1])]
    if top in (0, len(ms) - 1):
        return True, [on_questions.peak_at_end(ms[top])]
    return True, []


def about_absent(everyone: list[str], dataset: Dataset) -> list[Note]:
    """Name those of a fit who have no data at the places that a question is about."""
    gone = [name for name in everyone if name not in dataset.names]
    return [on_values.without_data(dataset.unit, gone, len(dataset.names))] * bool(gone)


@one_blas_thread()
def estimate_latencies(
    record: OnsetRecord, component: Component, purpose: str
) -> Latencies:
    """Match every participant's own curve to the others' wave."""
    record.layout.warn_of_milliseconds(tmin=component.tmin, tmax=component.tmax)
    component = component.around_cluster(record)
    course = component.curves(record, purpose)
    if course.is_projected and record.is_joint:
        raise ValueError(
            f"{purpose} needs each participant's own wave, and {record.label!r} tests "
            "several levels. Fit one condition, or a contrast of two."
        )
    if record.used.unit == "trial" and not course.dataset.is_plain_mean:
        raise ValueError(
            f"{purpose} matches each trial to one wave, and {record.label!r} mixes "
            "trials of several kinds. Fit one condition, as in epochs['target']."
        )
    dataset = course.dataset
    (window,) = dataset.layout.window(component.tmin, component.tmax)
    known = np.sum(~np.isnan(dataset.values[:, window]), axis=0)
    if np.sum(known > 1) < _LEAST_SAMPLES:
        raise ValueError(
            f"tmin={component.tmin} and tmax={component.tmax} hold {np.sum(known > 1)} "
            f"samples with data, and at least {_LEAST_SAMPLES} are needed. Widen the "
            "window."
        )
    centred = tamed(dataset.values - dataset.chance)
    wave = Dataset.of_mean(centred, dataset.names, dataset.layout).effect.during(window)
    times = dataset.layout.times[window]
    sign = component.sign or (course.cluster and course.cluster.sign)
    sign = sign or (1 if wave.mean.max() >= -wave.mean.min() else -1)
    matches = match_templates(dataset, window, sign)

    (lags, se, reliability), log_factors = _errors(matches), matches.visibility
    amplitude = matches.heights * matches.scales
    is_empty = np.isnan(amplitude)
    timed = (log_factors > np.log(_ABSENT)) & ~is_empty
    has_wave, notes = _about_wave(wave, times, sign)
    notes += course.about_picks or about_absent(record.observations, dataset)
    warn_of(notes)
    found = Latencies(
        course,
        matches,
        (float(times[0]), float(times[-1])),
        sign,
        np.where(timed, matches.latency + lags, np.nan),
        np.where(timed, se, np.inf),
        amplitude,
        (log_factors >= np.log(_VISIBLE)) & has_wave & timed,
        float(reliability),
        notes,
    )
    if found.visible.all() or not has_wave:
        return found
    unseen = np.array(dataset.names)[~found.visible]
    note = on_questions.not_visible(unseen.tolist(), len(lags), dataset.unit)
    return replace(found, notes=[*notes, note])
