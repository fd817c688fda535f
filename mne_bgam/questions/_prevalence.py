"""The share of the population in whom a test would find an effect.

A share γ has the effect, and the others are significant at the test's error rate α, so
someone is significant with the probability γ + (1 - γ) α. The prior on γ is uniform
(Ince, Paton, Kay and Schyns, 2021).
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from .._notes import Note, on_fits, on_people, warn_of
from .._utils._checks import listing
from ..fit._record import OnsetRecord
from ..timing._intervals import TAIL
from ._component import Component


def prevalence_of(significant: int, n: int, alpha: float) -> tuple[float, float, float]:
    """Give the posterior's mode, and its 95% highest-density interval."""
    shapes = significant + 1, n - significant + 1
    below = np.linspace(0, 2 * TAIL, 1001)
    # The share who are significant has a beta posterior, cut off at alpha.
    above = special.betaincc(*shapes, alpha) * np.array([1 - below, 2 * TAIL - below])
    ends = special.betainccinv(*shapes, above)
    shares = np.r_[significant / n, ends[:, np.argmin(ends[1] - ends[0])]]
    estimate, low, high = ((shares - alpha) / (1 - alpha)).round(9).clip(0, 1).tolist()
    return estimate, low, high


@dataclass(frozen=True)
class Prevalence:
    """The estimate with its interval, and what was counted."""

    estimate: tuple[float, float, float]
    significant: int
    n: int
    alpha: float
    window: tuple[float, float]
    sign: int | None
    notes: list[Note]


def _could_show(record: OnsetRecord, component: Component) -> bool:
    """Tell whether someone has data in the window, and trials enough for a cluster."""
    is_small = any(
        note.is_one_of(on_fits.too_few_randomisations) for note in record.notes
    )
    return not (is_small or np.isnan(record.observed[component.window(record)]).all())


def estimate_prevalence(
    records: Mapping[str, OnsetRecord], component: Component
) -> Prevalence:
    """Count those who have a cluster of that sign which reaches into the window."""
    are_terms = len({record.used.term for record in records.values()}) > 1
    others = [
        name
        for name, record in records.items()
        if record.used.unit != "trial" or record.used.family_of or are_terms
    ]
    if others or not records:
        raise ValueError(
            "prevalence() needs one test of each participant's own trials, and got "
            f"{listing(others, 4) or 'no result'}. Fit with by='participant'."
        )
    first, alphas = (
        next(iter(records.values())),
        {r.used.alpha for r in records.values()},
    )
    if len(alphas) > 1 or not 0 < (alpha := first.used.alpha or 0) < 1:
        raise ValueError(
            "prevalence() allows for the tests' false positives, and so needs one "
            f"alpha below 1 for all; got {listing(alphas)}. Fit with alpha=0.05."
        )
    if component.sign and first.is_joint:
        raise ValueError(
            f"sign={component.sign} cannot choose among the clusters of an omnibus "
            "test, which have none. Leave it out."
        )
    if component.sign and first.used.tail == -component.sign:
        raise ValueError(
            f"sign={component.sign} was not tested, since the fit had "
            f"tail={first.used.tail}. Fit with tail=0."
        )
    first.layout.warn_of_milliseconds(tmin=component.tmin, tmax=component.tmax)
    if untested := [n for n, one in records.items() if not _could_show(one, component)]:
        records = {name: one for name, one in records.items() if name not in untested}
    warn_of(notes := [on_people.not_counted(untested)] * bool(untested))
    count = sum(bool(component.clusters(record)) for record in records.values())
    start, end = first.times[component.window(first)][[0, -1]].tolist()
    estimate = prevalence_of(count, len(records), alpha) if records else (np.nan, 0, 1)
    return Prevalence(
        estimate, count, len(records), alpha, (start, end), component.sign, notes
    )
