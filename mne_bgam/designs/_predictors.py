"""Parsing a formula, coding its predictors and checking that they can be estimated."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from .._utils._checks import listing
from .._utils._types import Array
from ..adapters._base import Loader, numbered

INTERCEPT = "Intercept"


@dataclass(frozen=True, eq=False)
class Column:
    """One centred column of a predictor."""

    name: str
    meaning: str
    values: Array
    levels: Array | None  # of each row, for a factor


Product = tuple[Column, ...]


def name_of(columns: Product) -> str:
    return ":".join(column.name for column in columns) or INTERCEPT


def parse(formula: str) -> list[list[Any]]:
    from formulaic import Formula
    from formulaic.errors import FormulaicError

    if not isinstance(formula, str) or "|" in formula:
        raise ValueError(
            f"formula must be text such as '~ condition * age', got {formula!r}. "
            "Every effect varies by participant already; name items with items=."
        )
    try:
        terms = list(Formula(formula.rpartition("~")[2]))
    except (FormulaicError, SyntaxError) as error:
        raise ValueError(f"formula={formula!r} cannot be parsed: {error}") from None
    if "1" not in map(str, terms):
        raise ValueError(f"formula={formula!r} drops the intercept, which is needed.")
    return [list(term.factors) for term in terms if str(term) != "1"]


def predictor_table(loader: Loader, covariates: Any) -> tuple[pd.DataFrame, Array]:
    """Join what is known of every row, and say whose row it is."""
    metadata = loader.metadata()
    owner = np.repeat(np.arange(len(metadata)), [len(rows) for rows in metadata])
    table = pd.concat([rows for rows in metadata if len(rows)], ignore_index=True)
    if covariates is None:
        return table, owner
    extra = pd.DataFrame(covariates)
    keys = extra["participant"] if "participant" in extra else extra.index
    named = extra.set_axis(pd.Index(keys).astype(str))
    if named.index.is_unique and set(loader.names) <= set(named.index):
        extra = named.loc[loader.names]
    elif len(extra) != len(loader.names) or (
        loader.names != numbered(len(extra)) and not pd.api.types.is_numeric_dtype(keys)
    ):
        raise ValueError(
            f"covariates needs one row for each of the {len(loader.names)} "
            f"participants, in order or indexed by {listing(loader.names, 4)}; got "
            f"{len(extra)} rows, {listing(keys, 4)}."
        )
    return table.assign(**extra.iloc[owner].reset_index(drop=True)), owner


def variables(factor: Any, table: pd.DataFrame) -> list[str]:
    from formulaic.transforms import TRANSFORMS

    names = [str(name) for name in factor.required_variables]
    names = [n for n in names if n in table or n.partition(".")[0] not in TRANSFORMS]
    for name in names:
        if name not in table:
            raise ValueError(
                f"The term {factor.expr!r} needs {name!r}, which is in neither the "
                f"metadata nor covariates. There are {listing(table.columns, 20)}."
            )
    return names


def encode(factor: Any, table: pd.DataFrame) -> list[Column]:
    """Code a predictor so that other terms hold at its centre."""
    from formulaic import Formula
    from formulaic.errors import FormulaicError
    from formulaic.parser.types import Term

    try:
        with np.errstate(all="ignore"):
            terms = Formula([*Formula("1"), Term([factor])])
            matrix = terms.get_model_matrix(table, na_action="ignore")
    except FormulaicError as error:
        raise ValueError(
            f"The term {factor.expr!r} cannot be computed: {error}"
        ) from None
    values = matrix.to_numpy(dtype=float)[:, 1:]
    if (
        not np.isfinite(values).all()
        or not values.size
        or not np.ptp(values, axis=0).all()
    ):
        raise ValueError(
            f"The term {factor.expr!r} is constant or not finite, so it cannot be "
            "estimated. Correct its values, or remove it from the formula."
        )
    names = [name.replace("[T.", "[") for name in matrix.columns[1:]]
    names = [factor.expr] if len(names) == 1 else names
    categories = matrix.model_spec.encoder_state[factor.expr][1].get("categories")
    if categories is None:
        centred = values - values.mean(axis=0)
        return [Column(n, f"slope of {n}", v, None) for n, v in zip(names, centred.T)]
    codings, level = np.unique(values, axis=0, return_inverse=True)
    if all("[T." in name for name in matrix.columns[1:]):
        labels = [str(category) for category in categories]
        meanings = [f"{label} - {labels[0]}" for label in labels[1:]]
        levels = np.array(labels)[(values @ np.arange(1, len(labels))).astype(int)]
    else:
        meanings, levels = list(matrix.columns[1:]), level.astype(str)
    centred = values - codings.mean(axis=0)
    return [Column(*parts, levels) for parts in zip(names, meanings, centred.T)]


def design_matrix(products: list[Product], rows: Array) -> Array:
    ones = np.ones(len(rows))
    return np.array(
        [np.prod([ones, *(c.values[rows] for c in cs)], axis=0) for cs in products]
    ).T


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
    scaled = design / np.maximum(np.linalg.norm(design, axis=0), 1e-300)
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
