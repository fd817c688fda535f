"""Coding a formula's predictors, and checking that they can be estimated."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from .._utils._checks import listing, warn
from .._utils._types import Array
from ..io._labels import describe
from ._contrast import level_names
from ._variables import Variables, factors_of

INTERCEPT = "Intercept"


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
    prefix: str = ""  # names the factor, where another has the same levels

    def at(self, level: str) -> float:
        """Give a factor's column at one of its levels."""
        return float(self.values[self.levels == level][0])


Product = tuple[Column, ...]


def name_of(columns: Product) -> str:
    """Name a term, as ``term=`` does."""
    return ":".join(column.name for column in columns) or INTERCEPT


def meaning_of(columns: Product) -> str:
    """Say what a term's coefficient is."""
    effects = [c.prefix + c.meaning for c in columns if not c.is_level]
    text = effects[0] if len(effects) == 1 else " × ".join(f"({e})" for e in effects)
    within = " and ".join(column.meaning for column in columns if column.is_level)
    return f"{text} where {within}" if within else text


def _matrix(
    terms: Any, table: pd.DataFrame, what: str, units: Array | None = None
) -> Any:
    """Compute a model matrix. Transforms such as ``scale`` learn from ``units``."""
    from formulaic import Formula
    from formulaic.errors import FormulaicError

    try:
        with np.errstate(all="ignore"):
            learnt = table if units is None else table.iloc[units]
            matrix = Formula(terms).get_model_matrix(
                learnt.reset_index(drop=True), na_action="ignore"
            )
            return (
                matrix if units is None else matrix.model_spec.get_model_matrix(table)
            )
    except (FormulaicError, ValueError) as error:
        raise ValueError(f"The term {what!r} cannot be computed: {error}") from None


def _text_among_numbers(cells: Array) -> list[Any]:
    """List the few cells of text that have made a factor of a column of numbers."""
    text = pd.Series(cells).astype(str).str.replace(",", ".")
    is_number = pd.to_numeric(text, errors="coerce").notna().to_numpy()
    spoilt = list(pd.unique(cells[~is_number]))
    return spoilt if len(spoilt) < text[is_number].nunique() / 2 else []


def _about_text(name: str, cells: Array) -> str:
    return (
        f"{name!r} holds numbers but also {listing(_text_among_numbers(cells))}, so it "
        f"is a factor and not a slope. Correct those cells, leave them empty, or write "
        f"C({name}) for a factor."
    )


def _encode(factor: Any, variables: Variables) -> dict[bool, list[Column]]:
    """Code a predictor. A factor has contrasts if reduced, and else its levels."""
    from formulaic import Formula
    from formulaic.parser.types import Term

    expr, table = factor.expr, variables.table
    is_computed = factor.eval_method.value != "lookup"
    for name in variables.of(factor) if not expr.startswith("C(") else ():
        cells = table[name].to_numpy()
        if table[name].dtype == object and _text_among_numbers(cells):
            if is_computed:
                raise ValueError(_about_text(name, cells))
            warn(_about_text(name, cells))
    units = variables.units(variables.of(factor))
    terms = [*Formula("1"), Term([factor])]
    matrix = _matrix(terms, table, expr, units if is_computed else None)
    values = matrix.to_numpy(dtype=float)[:, 1:]
    if not (np.isfinite(values).all() and values.size and np.ptp(values, axis=0).all()):
        raise ValueError(
            f"The term {expr!r} is constant or not finite, so it cannot be "
            "estimated. Correct its values, or remove it from the formula."
        )
    names = [name.replace("[T.", "[") for name in matrix.columns[1:]]
    names = [expr] if len(names) == 1 else names
    state = matrix.model_spec.encoder_state.get(expr, (None, {}))
    categories = state[1].get("categories")
    if categories is None:
        slopes = [
            Column(n, f"slope of {n}", v, None, v[units].mean(), predictor=expr)
            for n, v in zip(names, values.T)
        ]
        return {True: slopes, False: slopes}

    marks = _matrix([Term([factor])], table, expr).to_numpy(dtype=float)
    labels = level_names(categories)
    if marks.shape[1] != len(labels) or not np.isin(marks, (0, 1)).all():
        marks = 1.0 * (
            table[variables.of(factor)[0]].to_numpy()[:, None]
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


def _named_apart(
    coded: dict[str, dict[bool, list[Column]]],
) -> dict[str, dict[bool, list[Column]]]:
    """Put a factor's name before its levels, where another factor has them too."""
    levels = {expr: set(kinds[True][0].order) for expr, kinds in coded.items()}
    for expr, own in levels.items():
        if sum(len(own & other) > 1 for other in levels.values()) > 1:
            coded[expr][True] = [
                replace(column, prefix=f"{expr}: ") for column in coded[expr][True]
            ]
    return coded


def code_terms(terms: Any, variables: Variables) -> dict[Product, str]:
    """Give the columns of formulaic's model matrix, each with the term that it is of.

    They are centred, so that each term holds at the mean of the others, where that
    keeps the model. A number in several predictors, as in ``age + I(age**2)``, is
    centred before they are computed.
    """
    term_of, rows = _coded(terms, variables), np.arange(len(variables.table))
    uses = [n for f in factors_of(terms).values() for n in variables.of(f)]
    for name, column in variables.table.select_dtypes("number").items():
        if uses.count(name) < 2:
            continue
        centred = column - column.iloc[variables.units([str(name)])].mean()
        moved = replace(variables, table=variables.table.assign(**{str(name): centred}))
        try:
            other = _coded(terms, moved)
        except ValueError:  # such as the logarithm of a centred number
            continue
        old, new = (design_matrix(list(one), rows) for one in (term_of, other))
        if list(map(name_of, term_of)) == list(map(name_of, other)) and spans(old, new):
            term_of, variables = other, moved
    return term_of


def _coded(terms: Any, variables: Variables) -> dict[Product, str]:
    """Code the terms, and centre each column unless that would change the model.

    ``a * b`` has that, and ``a:b`` alone does not.
    """
    table = variables.table
    coded = _named_apart(
        {expr: _encode(one, variables) for expr, one in factors_of(terms).items()}
    )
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
            return float(column.values.mean()) if np.isnan(column.centre) else 0.0
        levels = [cell[column.predictor]] if column.predictor in cell else column.order
        return float(np.mean([column.at(level) for level in levels]))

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
                for c in columns:
                    if c.levels is not None and _text_among_numbers(c.levels):
                        raise ValueError(_about_text(c.predictor, c.levels))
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
