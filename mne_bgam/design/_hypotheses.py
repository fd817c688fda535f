"""What is asked of a formula: its coefficients, its whole terms, or pairs of levels."""

from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np

from .._utils._checks import listing
from .._utils._types import Array
from ..io._layout import Layout
from ._contrast import several_levels
from ._predictors import Column, Product, meaning_of, name_of
from ._question import Question, of_term, step_of
from ._specification import DesignSpec


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """A test of some columns of one term.

    ``weights`` make one signed effect of them. Without weights they are tested jointly.
    """

    name: str
    term: str
    meaning: str
    columns: list[Product]
    weights: dict[Column, float] | None
    compared: Product = ()  # for a pair, a column whose meaning is that pair

    def _described(self) -> list[tuple[Column, str | None]]:
        """Give a column of each predictor, with its contrast or None for a slope."""
        described = []
        for columns in _by_predictor(
            [self.compared] if self.compared else self.columns
        ).values():
            first = columns[0]
            contrast = None if first.levels is None else first.meaning
            described.append((first, "" if columns[1:] else contrast))
        return described

    def question(self, label: str, inner: Question, layout: Layout) -> Question:
        """Put the hypothesis in words. ``inner`` is the contrast that it is about."""
        described = self._described()
        is_nesting = [column.is_level and bool(text) for column, text in described]
        predictors = [
            (column.name if text is None else column.predictor, text)
            for (column, text), nests in zip(described, is_nesting)
            if not nests
        ]
        where = " and ".join(
            column.meaning for (column, _), nests in zip(described, is_nesting) if nests
        )
        return of_term(label, predictors, where, inner, layout)

    @property
    def per(self) -> str:
        """The steps in the predictors whose slope the effect is."""
        slopes = [column.name for column, text in self._described() if text is None]
        return " per ".join(map(step_of, slopes))

    def contrasts(self, parts: list[Product], as_spread: bool) -> Array:
        """Give rows of weights on the columns' parts within or between participants."""
        if as_spread:
            return _spread_contrasts(parts)
        weights = self.weights or {}
        return np.array([[np.prod([weights.get(c, 1) for c in p]) for p in parts]])


def _mean_product(one: Column, other: Column, is_alone: bool) -> float:
    """Average two columns' product in a design whose cells all count alike."""
    if one.levels is None:
        # A single slope stays in its own unit. A curve's columns give its SD.
        return 1.0 if is_alone else np.cov(one.values, other.values, ddof=0)[0, 1]
    values = np.array([[c.at(level) for level in c.order] for c in (one, other)])
    if not (one.is_level or other.is_level):
        values -= values.mean(axis=1, keepdims=True)
    return float(np.mean(values[0] * values[1]))


def _spread_contrasts(parts: list[Product]) -> Array:
    """Give contrasts whose length is the root mean square of what the parts add.

    Every cell counts once, so neither the coding nor the cells' sizes matter.
    """
    columns = _by_predictor(parts)
    products = [
        [
            np.prod(
                [
                    _mean_product(a, b, len(columns[a.predictor]) == 1)
                    for a, b in product(first, second)
                    if a.predictor == b.predictor
                ]
            )
            for second in parts
        ]
        for first in parts
    ]
    return np.linalg.cholesky(np.array(products)).T


def _by_predictor(products: list[Product]) -> dict[str, list[Column]]:
    found: dict[str, list[Column]] = {}
    for column in dict.fromkeys(c for columns in products for c in columns):
        found.setdefault(column.predictor, []).append(column)
    return found


def _is_factor(column: Column) -> bool:
    return column.levels is not None and not column.is_level


def _pairs(term: str, products: list[Product]) -> list[Hypothesis]:
    """Compare every two levels of a term's factors, the earlier minus the later."""
    choices = []
    for columns in _by_predictor(products).values():
        first = columns[0]
        if _is_factor(first):
            each = [
                (
                    replace(first, meaning=f"{a} - {b}"),
                    {c: c.at(a) - c.at(b) for c in columns},
                )
                for a, b in combinations(first.order, 2)
            ]
        else:
            each = [(one, {c: float(c is one) for c in columns}) for one in columns]
        choices.append(each)
    found = []
    for chosen in product(*choices):
        compared = tuple(column for column, _ in chosen)
        meaning = meaning_of(compared)
        weights = {c: weight for _, own in chosen for c, weight in own.items()}
        found.append(Hypothesis(meaning, term, meaning, products, weights, compared))
    return found


def hypotheses(term_of: dict[Product, str], spec: DesignSpec) -> list[list[Hypothesis]]:
    """List the hypotheses by family, for each of which alpha holds."""
    found: dict[str, list[Product]] = {}
    for columns, term in term_of.items():
        name = term if spec.omnibus or spec.pairwise else name_of(columns)
        found.setdefault(name, []).append(columns)
    if spec.term is not None:
        if spec.term not in found:
            raise ValueError(
                f"term={spec.term!r} is not in the formula, whose terms are "
                f"{listing(found, 30)}."
            )
        found = {spec.term: found[spec.term]}
    elif spec.contrast is None and len(found) > 1:
        found = dict(list(found.items())[1:])  # the intercept was not asked for
    if not spec.pairwise:
        return [
            [
                Hypothesis(n, n, n, c, None)
                if c[1:]
                else Hypothesis(n, n, meaning_of(c[0]), c, {})
            ]
            for n, c in found.items()
        ]
    families = [
        _pairs(term, products)
        for term, products in found.items()
        if several_levels(spec.contrast) or any(map(_is_factor, products[0]))
    ]
    if not families:
        raise ValueError(
            f"pairwise=True compares the levels of a factor, and {listing(found)} has "
            "none. Write C(name) to make a factor of numbers, or leave pairwise out."
        )
    return families
