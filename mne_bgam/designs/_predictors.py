"""Parsing a formula, coding its predictors and checking that they can be estimated."""

import re
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from .._utils._checks import listing, warn
from .._utils._types import Array
from ..adapters._base import Loader
from ._contrast import describe, level_names
from ._factors import factor_columns
from ._people import covariate_table

INTERCEPT = "Intercept"
_QUOTED = r"""`[^`]*`|"[^"]*"|'[^']*'"""


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a predictor."""

    name: str
    meaning: str
    values: Array
    levels: Array | None  # of each row, for a factor
    centre: float = 0.0  # the value at which other terms hold; NaN if it cannot be set
    is_level: bool = False  # it marks one level, in which another predictor is nested
    predictor: str = ""  # as the formula writes it
    order: tuple[str, ...] = ()  # of a factor's levels


Product = tuple[Column, ...]


def name_of(columns: Product) -> str:
    """Name a term, as ``term=`` does."""
    return ":".join(column.name for column in columns) or INTERCEPT


def meaning_of(columns: Product) -> str:
    """Say what a term's coefficient is."""
    effects = [column.meaning for column in columns if not column.is_level]
    text = effects[0] if len(effects) == 1 else " × ".join(f"({e})" for e in effects)
    within = " and ".join(column.meaning for column in columns if column.is_level)
    return f"{text} where {within}" if within else text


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


def predictor_table(
    loader: Loader, covariates: Any, formula: str, factors: Any = None
) -> tuple[pd.DataFrame, Array]:
    """Join what is known of every row, and say whose row it is."""
    metadata = loader.metadata()
    owner = np.repeat(np.arange(len(metadata)), [len(rows) for rows in metadata])
    table = pd.concat([rows for rows in metadata if len(rows)], ignore_index=True)
    if covariates is not None:
        extra = covariate_table(loader, covariates, formula).rename(columns=str)
        table = table.assign(**extra.iloc[owner].reset_index(drop=True))
    if factors is None:
        return table, owner
    tagged = factor_columns(loader, factors)
    if taken := [name for name in tagged if name in table and name != "condition"]:
        raise ValueError(
            f"factors defines {listing(taken)}, which the metadata or covariates have "
            "too. Rename the factor, or leave it out of factors."
        )
    return table.assign(**tagged), owner


def variables(factor: Any, table: pd.DataFrame) -> list[str]:
    """List the columns that a factor of a formula reads."""
    from formulaic.transforms import TRANSFORMS

    if factor.eval_method.value == "lookup":
        names = [factor.expr]
    else:
        names = [str(name) for name in factor.required_variables]
        names += [
            found[1] for found in re.findall(r"""\bQ\((["'])(.*?)\1\)""", factor.expr)
        ]
    names = [n for n in names if n in table or n.partition(".")[0] not in TRANSFORMS]
    for name in names:
        if name not in table:
            raise ValueError(
                f"The term {factor.expr!r} needs {name!r}, which is in neither the "
                f"metadata nor covariates. There are {listing(table.columns, 20)}."
            )
    return names


def plain_columns(table: pd.DataFrame) -> pd.DataFrame:
    """Store complete columns as formulaic expects, without levels that nobody has."""

    def plain(column: pd.Series) -> pd.Series:
        if isinstance(column.dtype, pd.CategoricalDtype):
            return column.cat.remove_unused_categories()
        if pd.api.types.is_string_dtype(column):
            return column.astype(object)
        if column.dtype in (np.float64, np.int64):
            return column
        # pandas' nullable types, and numbers that were joined as objects
        return pd.Series(column.tolist(), index=column.index)

    return pd.DataFrame({name: plain(table[name]) for name in table}, index=table.index)


def _matrix(terms: Any, table: pd.DataFrame, what: str) -> Any:
    from formulaic import Formula
    from formulaic.errors import FormulaicError

    try:
        with np.errstate(all="ignore"):
            return Formula(terms).get_model_matrix(table, na_action="ignore")
    except (FormulaicError, ValueError) as error:
        raise ValueError(f"The term {what!r} cannot be computed: {error}") from None


def _notice_spoilt_numbers(name: str, column: pd.Series) -> None:
    """Warn of a column of numbers that a few cells of text have made a factor."""
    text = column.astype(str).str.replace(",", ".")
    is_number = pd.to_numeric(text, errors="coerce").notna()
    spoilt = column[~is_number].unique()
    if 0 < len(spoilt) < text[is_number].nunique() / 2:
        warn(
            f"{name!r} holds numbers but also {listing(spoilt)}, so it is a factor "
            f"and not a slope. Correct those cells, or write C({name}) for a factor."
        )


def _encode(factor: Any, table: pd.DataFrame) -> dict[bool, list[Column]]:
    """Code a predictor. A factor has contrasts if reduced, and else its levels."""
    from formulaic import Formula
    from formulaic.parser.types import Term

    expr = factor.expr
    if factor.eval_method.value == "lookup" and table[expr].dtype == object:
        _notice_spoilt_numbers(expr, table[expr])
    matrix = _matrix([*Formula("1"), Term([factor])], table, expr)
    values = matrix.to_numpy(dtype=float)[:, 1:]
    if not (np.isfinite(values).all() and values.size and np.ptp(values, axis=0).all()):
        raise ValueError(
            f"The term {expr!r} is constant or not finite, so it cannot be "
            "estimated. Correct its values, or remove it from the formula."
        )
    names = [name.replace("[T.", "[") for name in matrix.columns[1:]]
    names = [expr] if len(names) == 1 else names
    categories = matrix.model_spec.encoder_state[expr][1].get("categories")
    if categories is None:
        slopes = [
            Column(n, f"slope of {n}", v, None, v.mean(), predictor=expr)
            for n, v in zip(names, values.T)
        ]
        return {True: slopes, False: slopes}

    marks = _matrix([Term([factor])], table, expr).to_numpy(dtype=float)
    labels = level_names(categories)
    if marks.shape[1] != len(labels) or not np.isin(marks, (0, 1)).all():
        marks = 1.0 * (
            table[variables(factor, table)[0]].to_numpy()[:, None]
            == np.array(categories, dtype=object)
        )
    if not (marks.any(axis=0).all() and marks.any(axis=1).all()):
        raise ValueError(
            f"The levels of {expr!r} are {listing(labels)}, and the data lack one or "
            "have others. Name exactly those that occur."
        )
    levels = np.array(labels)[marks.argmax(axis=1)]
    coding = values[marks.argmax(axis=0)]
    # The inverse of the coding says how each coefficient weighs the levels' means.
    weights = np.linalg.pinv(np.c_[np.ones(len(labels)), coding])[1:]
    contrasts = []
    of_factor: dict[str, Any] = {"predictor": expr, "order": tuple(labels)}
    for name, column, row, centre in zip(names, values.T, weights, coding.mean(axis=0)):
        order = np.argsort(row < 0, kind="stable")
        used = {labels[i]: float(f"{row[i]:.3g}") for i in order if abs(row[i]) > 1e-9}
        contrasts.append(
            Column(name, describe(used), column, levels, centre, **of_factor)
        )
    each_level = [
        Column(
            f"{expr}[{label}]",
            f"{expr} is {label}",
            column,
            levels,
            is_level=True,
            **of_factor,
        )
        for label, column in zip(labels, marks.T)
    ]
    return {True: contrasts, False: each_level}


def _unit_columns(design: Array) -> Array:
    """Scale the columns, so that a rank does not depend on the predictors' units."""
    return design / np.maximum(np.linalg.norm(design, axis=0), 1e-300)


def spans(design: Array, columns: Array) -> bool:
    """Tell whether some columns are combinations of a design's."""
    scaled = _unit_columns(design)
    left_over = columns - scaled @ np.linalg.lstsq(scaled, columns)[0]
    return bool(
        np.all(
            np.linalg.norm(left_over, axis=0) <= 1e-7 * np.linalg.norm(columns, axis=0)
        )
    )


def code_terms(terms: Any, table: pd.DataFrame) -> dict[Product, str]:
    """Give the columns of formulaic's model matrix, each with the term that it is of.

    They are centred, so that each term holds at the mean of the others, where that
    keeps the model. It must have the terms which the shift adds, as ``a * b`` does and
    ``a:b`` does not.
    """
    factors = factors_of(terms)
    coded = {expr: _encode(factor, table) for expr, factor in factors.items()}
    term_of: dict[Product, str] = {(): INTERCEPT}
    for term in _matrix(list(terms), table, str(terms)).model_spec.structure:
        written = [factor.expr for factor in term.term.factors]
        for scoped in term.scoped_terms:
            parts = sorted(scoped.factors, key=lambda f: written.index(f.factor.expr))
            if parts:
                each = product(*(coded[f.factor.expr][f.reduced] for f in parts))
                term_of |= dict.fromkeys(each, ":".join(written))
    products, rows = list(term_of), np.arange(len(table))
    design = design_matrix(products, rows)
    centred = {}
    for column in {column for columns in products for column in columns}:
        margins = [
            tuple(c for c in columns if c is not column)
            for columns in products
            if column in columns
        ]
        fits = not column.is_level and spans(design, design_matrix(margins, rows))
        shift = column.centre if fits else 0.0
        centred[column] = replace(
            column, values=column.values - shift, centre=0.0 if fits else np.nan
        )
    return {
        tuple(centred[c] for c in columns): term for columns, term in term_of.items()
    }


def design_matrix(products: list[Product], rows: Array) -> Array:
    """Multiply out the terms' columns, for some rows."""
    ones = np.ones(len(rows))
    return np.array(
        [np.prod([ones, *(c.values[rows] for c in cs)], axis=0) for cs in products]
    ).T


def level_rows(products: list[Product], target: Product) -> dict[str, Array]:
    """Give the design's row at each cell of a term's factors, and at others' means."""
    orders = {column.predictor: column.order for column in target}

    def value(column: Column, cell: dict[str, str]) -> float:
        if column.levels is None:
            return float(column.values.mean())
        levels = [cell[column.predictor]] if column.predictor in cell else column.order
        return float(
            np.mean([column.values[column.levels == one][0] for one in levels])
        )

    return {
        ", ".join(cell): np.array(
            [
                np.prod([value(c, dict(zip(orders, cell))) for c in cs])
                for cs in products
            ]
        )
        for cell in product(*orders.values())
    }


def check_design(products: list[Product], rows: Array, unit: str, least: int) -> Array:
    """Name the term that an empty cell, a lone observation or collinearity spoils."""
    for columns in products:
        factors = [c.levels for c in columns if c.levels is not None]
        if not factors:
            continue
        counts = pd.Series(list(zip(*(f[rows] for f in factors)))).value_counts()
        for cell in product(*map(np.unique, factors)):
            if counts.get(cell, 0) < least:
                raise ValueError(
                    f"The term {name_of(columns)!r} cannot be estimated: the cell "
                    f"{listing(cell)} has {counts.get(cell, 0)} {unit}s, and needs "
                    f"{least}. Merge levels, or remove the term."
                )
    design = design_matrix(products, rows)
    scaled = _unit_columns(design)
    for count, columns in enumerate(products, 1):
        if np.linalg.matrix_rank(scaled[:, :count], tol=1e-7) < count:
            raise ValueError(
                f"The term {name_of(columns)!r} is collinear with "
                f"{listing(map(name_of, products[: count - 1]))}. Remove one of them."
            )
    if len(rows) < len(products) + 2 * (least > 1):
        raise ValueError(
            f"{len(rows)} {unit}s are too few for the terms "
            f"{listing(map(name_of, products))}. Remove some."
        )
    return design
