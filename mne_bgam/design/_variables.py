"""Parsing a formula, and gathering the columns that it names."""

import ast
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._notes import Note, on_fits, on_values
from .._utils._checks import listing
from .._utils._types import Array
from ..io._base import NO_CONDITION, Loader
from ..io._labels import spelt_as
from ..io._spelling import about_levels
from ._factors import factor_columns
from ._people import covariate_table
from ._specification import DesignSpec

_QUOTED = r"""`[^`]*`|"[^"]*"|'[^']*'"""


def parse(formula: str) -> Any:
    """Give the right-hand side, as formulaic's list of terms."""
    from formulaic import Formula
    from formulaic.errors import FormulaicError

    unquoted = re.sub(_QUOTED, lambda found: " " * len(found[0]), formula)
    if "|" in unquoted:
        raise ValueError(
            f"formula must be text such as '~ condition * age', got {formula!r}. "
            "Every effect varies by participant already; name items with items=."
        )
    try:
        terms = Formula(formula[unquoted.rfind("~") + 1 :])
    except (FormulaicError, SyntaxError) as error:
        raise ValueError(f"formula={formula!r} cannot be parsed: {error}") from None
    if "1" not in map(str, terms):
        raise ValueError(f"formula={formula!r} drops the intercept, which is needed.")
    return terms


def factors_of(terms: Any) -> dict[str, Any]:
    """Give each predictor of a parsed formula once, by its expression."""
    return {f.expr: f for term in terms if str(term) != "1" for f in term.factors}


def names_in(factor: Any) -> list[str]:
    """List the names that a predictor reads, without the functions that it calls."""
    if factor.eval_method.value == "lookup":
        return [factor.expr]
    source = re.sub(r"`([^`]*)`", lambda found: f"Q({found[1]!r})", factor.expr)
    nodes: list[Any] = list(ast.walk(ast.parse(source.strip(), mode="eval")))
    called = [node.func for node in nodes if isinstance(node, ast.Call)]
    names = []
    for node in nodes:
        if isinstance(node, ast.Name) and node not in called:
            names.append(node.id)
        elif isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Q":
            names += [str(a.value) for a in node.args if isinstance(a, ast.Constant)]
    return list(dict.fromkeys(names))


@dataclass(frozen=True, eq=False)
class Variables:
    """The columns that a formula uses, in the rows that have them all."""

    table: pd.DataFrame
    owner: Array  # each row's participant
    counts: Array  # the trials behind each row

    def of(self, factor: Any) -> list[str]:
        """List the columns that one predictor reads."""
        return [name for name in names_in(factor) if name in self.table]

    def units(self, names: list[str]) -> Array:
        """List the rows over which a mean, an SD or a spline's knots are taken.

        What is constant within participants counts once for each of them, and the rest
        once for each trial. Neither then depends on how the trials were averaged.
        """
        _, first, person = np.unique(self.owner, return_index=True, return_inverse=True)
        values = self.table[names].to_numpy()
        if len(first) > 1 and (values == values[first[person]]).all():
            return first
        return np.repeat(np.arange(len(values)), self.counts)


def _with_covariates(
    table: pd.DataFrame, owner: Array, extra: pd.DataFrame, spec: DesignSpec
) -> tuple[pd.DataFrame, list[Note]]:
    """Add the covariates, and say which was used where the data have the name too."""
    notes = []
    for name in extra.columns.intersection(table.columns):
        own = table[name].where(table[name].astype(str) != NO_CONDITION)
        known, given = own.notna(), extra[name]
        if own[known].astype(object).equals(given[known].astype(object)):
            continue
        if own.groupby(owner).nunique().max() < 2:
            notes.append(on_fits.covariate_wins(name))
        elif spec.contrast is None:  # a contrast leaves no trials to explain
            extra = extra.drop(columns=name)
            notes.append(on_fits.data_win(name))
    return table.assign(**extra), notes


def _all_columns(
    loader: Loader, spec: DesignSpec, named: list[str]
) -> tuple[pd.DataFrame, Array, list[Note]]:
    """Join what is known of every row. Say whose row it is, and what clashed."""
    metadata, notes = loader.metadata(), list[Note]()
    owner = np.repeat(np.arange(len(metadata)), [len(rows) for rows in metadata])
    table = pd.concat([rows for rows in metadata if len(rows)], ignore_index=True)
    if spec.covariates is not None:
        extra = covariate_table(loader, spec.covariates, str(spec.formula))
        extra = extra.rename(columns=str).iloc[owner].reset_index(drop=True)
        extra = extra.rename(
            columns={spelt_as(n, extra): n for n in named if n not in table}
        )
        extra = extra[[name for name in extra if name in named or name not in table]]
        table, notes = _with_covariates(table, owner, extra, spec)
    for name in named:  # any letter case will do, where that leaves one column
        if (found := spelt_as(name, table)) != name and name not in (
            spec.factors or ()
        ):
            table[name] = table[found]
    if spec.factors is None:
        return table, owner, notes
    tagged = factor_columns(loader, spec.factors)
    if taken := [name for name in tagged if name in table and name != "condition"]:
        raise ValueError(
            f"factors defines {listing(taken)}, which the metadata or covariates have "
            "too. Rename the factor, or leave it out of factors."
        )
    if unused := [name for name in tagged if name not in named]:
        raise ValueError(
            f"factors defines {listing(unused)}, which formula={spec.formula!r} does "
            "not use. Add it to the formula, or leave it out."
        )
    return table.assign(**tagged), owner, notes


def _plain(column: pd.Series, is_computed_on: bool) -> pd.Series:
    """Store a complete column as formulaic expects, without levels that nobody has."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.remove_unused_categories()
    if pd.api.types.is_string_dtype(column):
        return column.astype(object)
    if column.dtype not in (np.float64, np.int64):
        # pandas' nullable types, and numbers that were joined as objects
        column = pd.Series(column.tolist(), index=column.index)
    # True and False are two levels, as yes and no are.
    is_factor = column.dtype == bool and not is_computed_on
    return column.astype("category") if is_factor else column


def read_variables(
    loader: Loader, spec: DesignSpec, terms: Any
) -> tuple[Variables, Array, Array, list[Note]]:
    """Give the variables; every row's owner, and whether it is complete; and notes."""
    from formulaic.transforms import TRANSFORMS

    factors = factors_of(terms)
    named = {expr: names_in(factor) for expr, factor in factors.items()}
    table, owner, notes = _all_columns(loader, spec, sum(named.values(), []))
    for expr, names in named.items():
        for name in names:
            if name not in table and (name == expr or name not in TRANSFORMS):
                raise ValueError(
                    f"The term {expr!r} needs {name!r}, which is in neither the "
                    f"metadata nor covariates. There are {listing(table.columns, 20)}. "
                    "Correct the name, or add the column to covariates."
                )
    used = [name for name in dict.fromkeys(sum(named.values(), [])) if name in table]
    for name in used:
        distinct = table[name].dropna().unique().tolist()
        notes += about_levels(distinct, name)
        if not distinct or np.inf in distinct or -np.inf in distinct:
            cause = "is empty" if table[name].isna().all() else "has an infinite value"
            raise ValueError(
                f"The column {name!r} {cause}. Correct it, or remove it from the "
                "formula."
            )
    complete = table[used].notna().all(axis=1).to_numpy()
    notes += [
        on_values.missing_predictor(name, table[name].isna().sum(), len(table))
        for name in used
        if table[name].isna().any()
    ]
    computed_on = {n for expr, names in named.items() for n in names if n != expr}
    table = table.loc[complete, used].reset_index(drop=True)
    table = table.assign(**{n: _plain(table[n], n in computed_on) for n in used})
    counts = np.fmax(np.concatenate(loader.trial_counts()), 1).round().astype(int)
    return Variables(table, owner[complete], counts[complete]), owner, complete, notes
