"""The factors behind several results' names, and the contrasts that test each term."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product
from typing import Any, Self

import numpy as np

from .._utils._checks import listing
from .._utils._types import Array
from ..fit._record import OnsetRecord
from ..timing._joint import JointDraws

Term = tuple[int, ...]  # its factors, by their position


def _from_keys(names: Sequence[str], factors: Any) -> list[dict[str, str]]:
    given = [factors] if isinstance(factors, str) else factors
    is_list = isinstance(given, list | tuple) and all(isinstance(f, str) for f in given)
    if not (is_list and given) or len(set(given)) < len(given):
        raise ValueError(
            "factors must name the parts of the results' keys, as ['feature', 'rate'] "
            f"does for 'colour/fast'; got {factors!r}."
        )
    parts = [name.split("/") if len(given) > 1 else [name] for name in names]
    if odd := [name for name, own in zip(names, parts) if len(own) != len(given)]:
        raise ValueError(
            f"factors={list(given)} needs keys of {len(given)} parts that '/' joins, "
            f"and got {listing(odd, 4)}. Name one factor for each part, in their order."
        )
    cells = [dict(zip(given, own)) for own in parts]
    for factor in given:
        if len({cell[factor] for cell in cells}) < 2:
            raise ValueError(
                f"The factor {factor!r} has only the level {cells[0][factor]!r} in "
                "these results. Leave it out of factors and of the keys."
            )
    return cells


def _from_fits(records: Mapping[str, OnsetRecord]) -> list[dict[str, str]]:
    """Take the factors from ``by`` and ``regions``, or else the keys as one factor."""
    cells = [
        r.used.levels | ({"region": r.used.region} if r.used.region else {})
        for r in records.values()
    ]
    are_alike = len(set(map(tuple, cells))) == 1
    if not are_alike or len({tuple(cell.values()) for cell in cells}) < len(cells):
        return [{"result": name} for name in records]
    varying = [name for name in cells[0] if len({cell[name] for cell in cells}) > 1]
    return [{name: cell[name] for name in varying} for cell in cells]


def _by_name(
    given: list[dict[str, str]], known: list[dict[str, str]]
) -> list[dict[str, str]]:
    """Let the names that the fit knows outrank their position in ``factors``."""
    if set(given[0]) == set(known[0]):
        return [{name: cell[name] for name in given[0]} for cell in known]
    for name in set(given[0]) & set(known[0]) - {"condition", "result"}:
        if any(one[name] != other[name] for one, other in zip(given, known)):
            raise ValueError(
                f"factors={list(given[0])} gives {name!r} another part of the keys "
                "than "
                f"the fit did, which has {list(known[0])}. Keep that order, or leave "
                "factors out."
            )
    return given


@dataclass(frozen=True, eq=False)
class Factorial:
    """Each result's level of each factor."""

    factors: list[str]
    cells: list[tuple[str, ...]]

    @classmethod
    def of(cls, records: Mapping[str, OnsetRecord], factors: Any) -> Self:
        """Split the keys into the named factors, or find those of the fit."""
        cells = _from_fits(records)
        if factors is not None:
            cells = _by_name(_from_keys(list(records), factors), cells)
        return cls(list(cells[0]), [tuple(cell.values()) for cell in cells])

    @cached_property
    def levels(self) -> list[list[str]]:
        """Those of each factor."""
        return [list(dict.fromkeys(own)) for own in zip(*self.cells)]

    @property
    def absent(self) -> list[str]:
        """The cells of the full design that have no result."""
        return ["/".join(c) for c in product(*self.levels) if c not in self.cells]

    @property
    def terms(self) -> dict[str, Term]:
        """The main effects, and then the interactions."""
        every = range(len(self.factors))
        return {
            ":".join(self.factors[f] for f in term): term
            for size in every
            for term in combinations(every, size + 1)
        }

    def contrasts(self, term: Term, is_known: Array | bool = True) -> Array:
        """Give every difference of two levels, or every difference of differences.

        Each is averaged over those levels of the other factors that have all its cells.
        Only the cells that are known count.
        """
        cells, rows = np.array(self.cells), []
        others = np.delete(cells, term, axis=1).tolist()
        strata = np.array([[own == other for own in others] for other in others])
        strata = np.unique(strata, axis=0) & is_known
        for pairs in product(*(combinations(self.levels[f], 2) for f in term)):
            signs = np.prod(
                [
                    1 * (cells[:, f] == a) - (cells[:, f] == b)
                    for f, (a, b) in zip(term, pairs)
                ],
                axis=0,
            )
            complete = strata[strata @ np.abs(signs) == 2 ** len(term)]
            if len(complete):
                rows.append(signs * complete.mean(axis=0))
        return np.reshape(rows, (-1, len(cells)))

    def p_value(self, term: Term, draws: JointDraws) -> float:
        """Test a term by the largest of its contrasts, as Tukey's range test does.

        It is thus significant just if a simultaneous interval of one excludes zero.
        """
        each = draws.contrasts(self.contrasts(term, draws.is_known)).p_value
        return float(np.fmin.reduce(each, initial=np.nan))

    def kind(self, term: Term, people: Sequence[set[int]]) -> str:
        """Say whether a term lies within or between participants, or is mixed."""
        are_within = {
            any(
                2 * len(people[a] & people[b]) >= min(len(people[a]), len(people[b]))
                for a, b in combinations(range(len(people)), 2)
                if self.cells[a][factor] != self.cells[b][factor]
            )
            for factor in term
        }
        return (
            "mixed" if len(are_within) > 1 else ("between", "within")[are_within.pop()]
        )
