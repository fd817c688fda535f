"""How latency depends on predictors, allowing for each participant's error.

Each participant's likelihood of the lag gives a posterior mean, which keeps a known
share of the true lag: nearly all of it for a clear wave, and none without one. The
means are regressed on the predictors, and the slopes are divided by those shares.
Nothing that is regressed depends on the predictors, so they cannot draw the matches
their way.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from .._notes import Note, on_questions, warn_of
from .._utils._checks import listing
from .._utils._threads import one_blas_thread
from .._utils._types import Array
from ..design._dataset import groups_of
from ..design._least_squares import LeastSquares, Regression
from ..design._people import read_covariates
from ..design._predictors import check_design, code_terms, meaning_of, name_of
from ..design._specification import DesignSpec
from ..design._variables import parse, read_variables
from ..fit._record import OnsetRecord
from ..io._base import NO_CONDITION, Loader, Participant, numbered
from ..io._layout import Layout
from ..timing._lags import Lags
from ._component import Component
from ._latencies import Latencies, estimate_latencies

# The prior's SD is at least this multiple of a good participant's error. With less, the
# shares would be misjudged, and slopes would come out too flat.
_LEAST_SPREAD = 2.5
_LEAST_INFORMATION = 0.05  # of an exact latency's; two equal matches have less than 0
# A predictor is said to change the shape if the change is significant, and at least
# this share of the wave.
_SHAPE_P, _LEAST_CHANGE = 0.01, 0.1


@dataclass(frozen=True, eq=False)
class LatencyRegression:
    """Each term's estimate, interval and probability of being positive, in seconds."""

    latencies: Latencies
    formula: str
    rows: dict[str, tuple[float, ...]]
    meanings: dict[str, str]
    n_used: int
    notes: list[Note]


class _People(Loader):
    """A result's participants without their data, for joining covariates to them."""

    def __init__(self, record: OnsetRecord) -> None:
        used, self._layout = record.used, record.layout
        self._roster = {row["participant"]: row for row in record.roster or ()}
        self.named, self.names = used.has_ids is not False, list(record.observations)
        if not self.named:  # covariates have a row for those who were left out too
            self.names = numbered(used.n_given or 0)

    @cached_property
    def layout(self) -> Layout:
        return self._layout

    def participants(self) -> Iterator[Participant]:
        return iter(())

    def conditions(self) -> list[Array]:
        return [np.array([NO_CONDITION])] * len(self.names)

    def files(self) -> list[list[str]]:
        return [list(self._roster.get(n, {}).get("files", ())) for n in self.names]

    def metadata(self) -> list[Any]:
        groups = [self._roster.get(name, {}).get("group") for name in self.names]
        tables = super().metadata()
        return (
            [t.assign(group=g) for t, g in zip(tables, groups)]
            if any(groups)
            else tables
        )


def _fit(lags: Lags, rows: Array, design: Array) -> tuple[Array, Array, Array]:
    """Give the coefficients, their standard errors and their degrees of freedom."""
    means, variances = lags.pooled()
    errors = np.sqrt(np.quantile(lags.moments(lags.taper)[1], 0.25))
    spread = max(np.mean(means**2 + variances), (_LEAST_SPREAD * errors) ** 2)
    prior = np.exp(-0.5 * lags.lags**2 / spread)
    means, variances = (moment[rows] for moment in lags.moments(prior))
    # A posterior mean has this share of the true lag, and as much of an exact one's
    # information (Louis, 1982).
    share = 1 - variances / (prior @ lags.lags**2 / prior.sum())
    shares = np.maximum(share, _LEAST_INFORMATION)
    weights = np.linalg.solve(design.T * shares @ design, design.T)
    # Each group of the design has a variance of its own, as in Welch's test.
    fit, member = LeastSquares(design), np.eye(len(design))[groups_of(design)]
    member = member[:, member.any(axis=0)]
    spare = np.maximum((1 - fit.leverage) @ member, 1e-9)
    by_group = fit.residuals(means[:, None])[:, 0] ** 2 @ member / spare
    parts = weights**2 @ member * by_group
    df = parts.sum(axis=1) ** 2 / np.sum(parts**2 / spare, axis=1)
    return weights @ means, np.sqrt(parts.sum(axis=1)), np.maximum(df, 1)


def _about_shapes(misfits: Array, design: Array, terms: list[str]) -> list[Note]:
    """Name the terms that change the wave by more than a shift and a scale."""
    fit, each = Regression(design, misfits), np.eye(design.shape[1])[1:]
    slopes, se = fit.estimate(each), np.linalg.norm(fit.influence(each), axis=1)
    df = [LeastSquares(design).degrees_of_freedom(row[None]) for row in each]
    critical = -special.stdtrit(df, _SHAPE_P / 2 / misfits.shape[1])
    is_sure = (np.abs(slopes) > critical[:, None] * se).any(axis=1)
    sizes = np.sqrt(np.mean(slopes**2, axis=1)) * design[:, 1:].std(axis=0)
    if not (changing := np.array(terms)[is_sure & (sizes > _LEAST_CHANGE)]).size:
        return []
    return [on_questions.shape_changes(changing)]


def _check_timed(found: Latencies, rows: Array, design: Array) -> list[Note]:
    """Refuse a term that rests on people without a latency, and note doubtful ones."""
    names = np.array(found.course.dataset.names)[rows]

    def can_estimate(among: Array) -> bool:
        rank = np.linalg.matrix_rank(design[among]) if among.any() else 0
        return int(rank) == design.shape[1]

    if not can_estimate(timed := ~np.isnan(found.latency[rows])):
        raise ValueError(
            f"The component is absent in {listing(names[~timed], 5)}, and without them "
            "a term of the formula cannot be estimated. Look at plot_latencies(), and "
            "choose a window and sign that hold a component in every group."
        )
    if not can_estimate(visible := found.visible[rows]):
        return [on_questions.term_rests_on_noise(names[~visible])]
    return []


@one_blas_thread()
def regress(
    record: OnsetRecord, formula: str, covariates: Any, component: Component
) -> LatencyRegression:
    """Regress the latencies of one component on a formula over participants."""
    if record.used.unit != "participant":
        raise ValueError(
            "regress_latency needs several participants, and these are the trials of "
            "one. Use latencies() for those."
        )
    spec = DesignSpec(formula=formula, covariates=read_covariates(covariates))
    people, terms = _People(record), parse(formula)
    try:
        variables, _, complete, notes = read_variables(people, spec, terms)
    except ValueError as error:
        if covariates is None:
            raise ValueError(
                f"{error} A result does not keep the metadata or covariates of its "
                "fit, so pass the predictors in covariates."
            ) from None
        raise
    found = estimate_latencies(record, component, "regress_latency")
    row_of = {name: row for row, name in enumerate(found.course.dataset.names)}
    rows = np.array([row_of.get(name, -1) for name in np.array(people.names)[complete]])
    products = list(code_terms(terms, variables))
    design = check_design(products, np.flatnonzero(rows >= 0), "participant", 2)
    if len(products) < 2:
        raise ValueError(
            f"formula={formula!r} has no predictor. Name one, as in '~ age'."
        )
    rows, names = rows[rows >= 0], list(map(name_of, products[1:]))
    notes += _check_timed(found, rows, design)
    notes += _about_shapes(found.matches.misfits[rows], design, names)
    warn_of(notes)
    estimates, se, df = _fit(found.matches.lags, rows, design)
    reach = special.stdtrit(df, 0.975) * se
    table = np.c_[
        estimates,
        estimates - reach,
        estimates + reach,
        special.stdtr(df, estimates / se),
    ]
    return LatencyRegression(
        found,
        formula,
        {name_of(p): tuple(row) for p, row in zip(products[1:], table[1:].tolist())},
        {name_of(p): meaning_of(p) for p in products[1:]},
        int(np.sum(~np.isnan(found.latency[rows]))),
        found.notes + notes,
    )
