"""Verdicts and Bayes factors in words and tables, and the rest of a results section."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._utils._arrays import runs
from .._utils._numbers import digits_of, milliseconds
from .._utils._types import Array
from ..fit._record import OnsetRecord
from ..questions._bands import simultaneous_band
from ..questions._bayes_factor import BayesFactors, bayes_factors
from ..questions._edge_difference import OnsetDifference
from ..questions._individuals import IndividualsRecord
from ..questions._timing import Timing
from ..questions._verdicts import VERDICTS, judge, rope_of
from ._described import description
from ._methods import methods_paragraph
from ._people import (
    OfIndividuals,
    PrevalenceSeries,
    described_individuals,
    described_prevalence,
    individuals_of,
)
from ._timing import TimingTables, difference_table, timing_of
from ._words import place_text

STRONG_EVIDENCE = 10  # Jeffreys' bound on a Bayes factor
_MOST_SPANS = 4  # more would not be read in a sentence


_Table: TypeAlias = (
    pd.DataFrame | pd.Series | TimingTables | OnsetDifference | OfIndividuals
)
Tables: TypeAlias = _Table | Sequence[_Table]


def _tables_of(given: Any) -> list[pd.DataFrame]:
    """Give an answer as its tables. Anything else stays as it is."""
    if isinstance(given, TimingTables):
        return [given.curves, given.pairs, given.terms]
    if isinstance(given, OnsetDifference):
        return [difference_table(given)]
    if isinstance(given, OfIndividuals):
        return [described_individuals(individuals_of(given))]
    return [
        described_prevalence(given) if isinstance(given, PrevalenceSeries) else given
    ]


def _where(marked: Array, times: Array) -> str:
    digits = digits_of(times)
    spans = runs(marked) if marked.ndim == 1 else []
    if not marked.any():
        return "nowhere"
    if not 0 < len(spans) <= _MOST_SPANS:
        return f"at {marked.sum()} of {marked.size} samples"
    texts = [
        f"from {milliseconds(times[a], digits)} to {milliseconds(times[b], digits)}"
        if a < b
        else f"at {milliseconds(times[a], digits)}"
        for a, b in spans
    ]
    return f"{' and '.join(texts)} ms"


def verdict_sentence(record: OnsetRecord, rope: float) -> str:
    """Say where the effect matters, and where it is too small to."""
    found = judge(record, rope, 0.95)
    undecided, effect, negligible = (found == verdict for verdict in VERDICTS)
    return (
        "A simultaneous 95% band was compared with a region of practical equivalence "
        f"of ±{record.layout.amplitude(rope)}. The effect lay beyond it "
        f"{_where(effect, record.times)} and was negligible "
        f"{_where(negligible, record.times)}; {undecided.sum()} samples were undecided."
    )


def prior_range(interval: tuple[float, float]) -> str:
    """Write the standardised effects that a prior allows."""
    low, high = interval
    if np.isinf(high):
        return f"above {low:g}" if np.isfinite(low) else "of any size"
    return f"below {high:g}" if np.isinf(low) else f"from {low:g} to {high:g}"


def bayes_factor_sentence(factors: BayesFactors) -> str:
    """State the prior, and where the evidence is strong for either side."""
    times, bound = factors.dataset.layout.times, np.log(STRONG_EVIDENCE)
    cut = ""
    if factors.interval is not None:
        cut = f", restricted to effects {prior_range(factors.interval)}"
    return (
        f"JZS Bayes factors against the point null were computed at each unsmoothed "
        f"sample{place_text(factors.dataset.layout)}, without correction, with a "
        "Cauchy prior "
        f"of scale {factors.scale:.3g} on the standardised effect{cut}. BF10 was above "
        f"{STRONG_EVIDENCE} {_where(factors.log_values > bound, times)}, and below "
        f"1/{STRONG_EVIDENCE} {_where(factors.log_values < -bound, times)}."
    )


def prior_of(bayes_factor: Any) -> Mapping[str, Any] | None:
    """Give the arguments of the Bayes factors that were asked for, if any were."""
    if isinstance(bayes_factor, Mapping):
        return bayes_factor
    if not isinstance(bayes_factor, bool):
        raise TypeError(
            "bayes_factor must be True, False or the arguments of bayes_factor() "
            f"in a dict; got a {type(bayes_factor).__name__}."
        )
    return {} if bayes_factor else None


@dataclass(frozen=True, eq=False)
class Extras:
    """What a user asked to have reported beside the clusters."""

    tables: list[pd.DataFrame]
    rope: float | None = None
    factors: BayesFactors | None = None
    timings: Sequence[Timing] = ()  # behind some of the tables, for their figures
    individuals: Sequence[IndividualsRecord] = ()  # likewise

    @classmethod
    def of_tables(cls, tables: Any) -> "Extras":
        """Check tables and comparisons."""
        given = list(tables) if isinstance(tables, list | tuple) else [tables]
        tables = [table for one in given for table in _tables_of(one)]
        for table in tables:
            description(table)
        timings = [timing_of(one) for one in given if isinstance(one, TimingTables)]
        people = [
            individuals_of(one) for one in given if isinstance(one, OfIndividuals)
        ]
        return cls(tables, timings=timings, individuals=people)

    @classmethod
    def of(
        cls, record: OnsetRecord, tables: Any, rope: Any, bayes_factor: Any
    ) -> "Extras":
        """Check the request, and compute the Bayes factors."""
        checked = cls.of_tables(tables)
        prior = prior_of(bayes_factor)
        return replace(
            checked,
            rope=None if rope is None else rope_of(record, rope),
            factors=None if prior is None else bayes_factors(record, **prior),
        )

    def evidence(self, record: OnsetRecord) -> list[str]:
        """Give the sentences on verdicts and Bayes factors."""
        return [
            *([] if self.rope is None else [verdict_sentence(record, self.rope)]),
            *([] if self.factors is None else [bayes_factor_sentence(self.factors)]),
        ]

    def paragraph(self, record: OnsetRecord) -> str:
        """Give the methods paragraph with everything that was asked for."""
        return self.after(methods_paragraph(record), *self.evidence(record))

    def after(self, *sentences: str) -> str:
        """Continue a paragraph with the tables' descriptions."""
        parts, said = list(sentences), ""
        for about in map(description, self.tables):
            # A regression of latencies need not repeat how they were estimated.
            parts.append(about["methods"].removeprefix(said).lstrip())
            said = about.get("opening", "")
        return " ".join(parts)

    def samples_table(self, record: OnsetRecord) -> pd.DataFrame:
        """Give a row for each sample, in seconds and SI units."""
        columns = {"observed": record.observed, "mean": record.mean}
        columns["low"], columns["high"] = record.band(0.95)
        columns["simultaneous_low"], columns["simultaneous_high"] = simultaneous_band(
            record, 0.95
        )
        columns |= {"odds": record.odds, "in_cluster": record.mask}
        if self.rope is not None:
            columns["verdict"] = judge(record, self.rope, 0.95)
        if self.factors is not None:
            columns["bayes_factor"] = self.factors.values
        if record.sample_p_values is not None:
            columns["p_value"] = record.sample_p_values
        index = pd.MultiIndex.from_product(
            list(record.coords.values()), names=record.dims
        )
        return pd.DataFrame(
            {k: v.ravel() for k, v in columns.items()}, index
        ).reset_index()
