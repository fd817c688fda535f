"""Participants' latencies, and their regression, as tables with a description."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .._utils._numbers import digits_of, milliseconds, probability_text
from ..questions._latencies import Latencies
from ..questions._latency_regression import LatencyRegression
from ._described import described
from ._methods import PROJECTION
from ._words import component_text, subject_in_prose


def _component(found: Latencies) -> str:
    return component_text(found.sign, found.window, found.course.dataset.layout.times)


def _method(found: Latencies) -> str:
    dataset = found.course.dataset
    # Between participants, the label names a term, and not the curve that is matched.
    curve = (
        dataset
        if dataset.is_plain_mean
        else replace(dataset, label="their curve", question={})
    )
    text = (
        f"Each {dataset.unit}'s latency of {_component(found)} of "
        f"{subject_in_prose(curve)} "
        "was estimated by shifting and scaling the aligned mean of the others to fit "
        "it, by generalised least squares."
    )
    return (
        f"{text} {PROJECTION.format(dataset.unit)}"
        if found.course.is_projected
        else text
    )


def _error_text(se: float, digits: int) -> str:
    """Write a standard error, with a decimal if it would otherwise round to 0 or 1."""
    return f"{milliseconds(se, 1 if se < 0.002 else digits)} ms"


def latencies_table(found: Latencies) -> pd.DataFrame:
    """Give a row for each participant."""
    dataset = found.course.dataset
    columns = {n: getattr(found, n) for n in ("latency", "se", "amplitude", "visible")}
    table = pd.DataFrame(columns, pd.Index(dataset.names, name=dataset.unit))
    digits = digits_of(dataset.layout.times)
    readable = [
        {
            dataset.unit: name,
            "latency": "none"
            if np.isnan(latency)
            else f"{milliseconds(latency, digits)} ms",
            "SE": "" if np.isinf(se) else _error_text(se, digits),
            "amplitude": "" if np.isnan(size) else dataset.layout.amplitude(size),
            "visible": "yes" if visible else "no",
        }
        for name, latency, se, size, visible in table.itertuples()
    ]
    seen = found.latency[found.visible]
    outcome = f"The measure's estimated reliability was {found.reliability:.2f}."
    if len(seen) > 1:
        outcome += (
            f" In the {len(seen)} of {len(table)} with a visible component, the mean "
            f"latency was {milliseconds(seen.mean(), digits)} ms (SD "
            f"{milliseconds(seen.std(ddof=1), digits)})."
        )
    table.attrs |= {"reliability": found.reliability, "sign": found.sign}
    title = f"Latencies of {_component(found)} (reliability {found.reliability:.2f})"
    return described(table, title, outcome, readable, found.notes, _method(found))


def regression_table(found: LatencyRegression) -> pd.DataFrame:
    """Give a row for each term."""
    table = pd.DataFrame(
        list(found.rows.values()),
        pd.Index(found.rows, name="term"),
        ["estimate", "low", "high", "probability"],
    )
    readable = [
        {
            "term": term,
            "effect": found.meanings[term],
            "estimate": f"{1e3 * estimate:.3g} ms",
            "95% interval": f"[{1e3 * low:.3g}, {1e3 * high:.3g}]",
            "P(later)": probability_text(probability),
        }
        for term, estimate, low, high, probability in table.itertuples()
    ]
    phrases = [
        f"{row['effect']} {row['estimate']} {row['95% interval']}" for row in readable
    ]
    methods = (
        f"The latencies of {found.n_used} participants were "
        f"regressed on {found.formula} in a random-effects model that allows "
        "for each one's error, with Welch's standard errors. With 95% intervals in "
        "brackets, we found:"
    )
    title = f"What the latency of {_component(found.latencies)} depends on"
    opening = _method(found.latencies)
    return described(table, title, methods, readable, found.notes, opening, phrases)
