"""Designs given by a formula, solved within participants and then across them.

This is the two-stage, or summary statistics, approach (Holmes and Friston, 1998). Each
term is split into the predictors that vary within participants, whose coefficient is
estimated in each of them, and those that vary between, on which it is then regressed.
"""

from dataclasses import replace

import numpy as np

from .._utils._checks import listing
from .._utils._types import Array
from ..adapters._base import numbered
from ._dataset import Dataset
from ._least_squares import estimate
from ._predictors import (
    INTERCEPT,
    Product,
    check_design,
    code_terms,
    design_matrix,
    factors_of,
    meaning_of,
    name_of,
    parse,
    plain_columns,
    predictor_table,
    spans,
    variables,
)
from ._question import Question, over_participants
from ._reduce import Reader, TrialErrors


def _within_participants(
    reader: Reader,
    products: list[Product],
    wanted: list[Product],
    owner: Array,
    complete: Array,
    items: str | None,
) -> dict[Product, Dataset]:
    """Regress each participant's rows, keeping only the coefficients' curves."""
    names = reader.loader.names
    design = check_design(products, np.arange(complete.sum()), "row", 1)
    contrasts = np.eye(len(products))[[products.index(part) for part in wanted]]
    curves = np.full((len(wanted), len(names), *reader.layout.shape), np.nan)
    errors = [TrialErrors(reader, items) for _ in wanted]
    for position, person in enumerate(reader):
        rows, person_design = (
            complete[owner == position],
            design[owner[complete] == position],
        )
        if rows.any():
            curves[:, position] = estimate(person_design, person.data[rows], contrasts)
            for gathered, contrast in zip(errors, contrasts):
                gathered.add(position, person.data, rows, person_design, contrast)
    for part, values in zip(wanted, curves):
        if np.isnan(values).all():
            raise ValueError(
                f"The term {name_of(part)!r} cannot be estimated within any "
                "participant: cells are empty or terms collinear there. Remove a "
                "term."
            )
    return {
        part: Dataset.of_mean(
            values,
            names,
            reader.layout,
            items=gathered.items,
            trial_noise=gathered.noise,
        )
        for part, values, gathered in zip(wanted, curves, errors)
    }


def _across(
    dataset: Dataset, products: list[Product], target: Product, row_of: Array
) -> Dataset:
    """Give a data set its design; ``row_of`` finds each observation's predictors."""
    known = row_of >= 0
    values = dataset.values
    if not known.all():
        values = np.where(known.reshape(-1, *[1] * (values.ndim - 1)), values, np.nan)
    present = ~np.isnan(values).reshape(len(values), -1).all(axis=1)
    dataset = replace(dataset, values=values).without_empty()
    check_design(products, row_of[present], dataset.unit, 2)
    # Centre on the observations used, so that other terms hold at their mean.
    recentred = {
        column: replace(
            column, values=column.values - column.values[row_of[present]].mean()
        )
        for columns in products
        for column in columns
        if column.levels is None and not np.isnan(column.centre)
    }
    shifted = [tuple(recentred.get(c, c) for c in columns) for columns in products]
    design = design_matrix(shifted, row_of[present])
    contrast = np.eye(len(products))[products.index(target)]
    slopes = [c.values[row_of[present]] for c in target if c.levels is None]
    return replace(
        dataset,
        design=design,
        contrast=contrast,
        predictor_sd=float(np.prod([values.std() for values in slopes])),
    )


def formula_datasets(reader: Reader, question: Question) -> dict[str, Dataset]:
    """Build a data set for each term of a formula."""
    loader = reader.loader
    terms = parse(str(question.formula))
    table, owner = predictor_table(loader, question.covariates, str(question.formula))
    factors = factors_of(terms)
    used = list(dict.fromkeys(v for f in factors.values() for v in variables(f, table)))
    complete = table[used].notna().all(axis=1).to_numpy()
    notes = [
        f"Left out for lack of {name!r}: {table[name].isna().sum()} of {len(table)} "
        "rows."
        for name in used
        if table[name].isna().any()
    ]
    products = code_terms(terms, plain_columns(table.loc[complete, used]))
    targets = _targets(products, question)

    by_trial = loader.unit == "trial"
    units = np.arange(len(table)) if by_trial else owner
    row_of = np.full(len(table) if by_trial else len(loader.names), -1)
    row_of[units[complete]] = np.arange(complete.sum())
    every_row, first_rows = np.arange(complete.sum()), row_of[units[complete]]
    varying = [
        column
        for column in dict.fromkeys(c for columns in products for c in columns)
        if (column.values != column.values[first_rows]).any()
        or (
            column.levels is not None
            and (column.levels != column.levels[first_rows]).any()
        )
    ]

    def split(columns: Product) -> tuple[Product, Product]:
        within = tuple(c for c in varying if c in columns)
        return within, tuple(c for c in columns if c not in varying)

    within_parts = list(dict.fromkeys(split(p)[0] for p in products))
    bases = {
        part: tuple(_independent(within_parts, part, every_row))
        for part in dict.fromkeys(split(p)[0] for p in targets)
    }
    first_level: dict[Product, Dataset] = {}
    for basis in dict.fromkeys(bases.values()):
        wanted = [part for part, chosen in bases.items() if chosen == basis]
        first_level |= _first_level(
            reader, question, list(basis), wanted, owner, complete
        )
    datasets = {}
    for target in targets:
        within, between = split(target)
        # What another coding of the same factor explains is held constant too.
        recoded = set(within_parts) - set(bases[within])
        peers = list(
            dict.fromkeys(
                b for w, b in map(split, products) if w == within or w in recoded
            )
        )
        if not spans(design_matrix(peers, every_row), np.ones((len(every_row), 1))):
            raise ValueError(
                f"The term {name_of(target)!r} needs {name_of(within)!r} in the "
                "formula too, since that effect varies by participant. Add it."
            )
        base = first_level[within]
        dataset = _across(
            base, _independent(peers, between, every_row), between, row_of
        )
        datasets[name_of(target)] = replace(
            dataset,
            label=" of ".join(filter(None, [meaning_of(target), base.label]))
            or INTERCEPT,
            chance=0.0 if target else base.chance,
            cells=None,
            notes=notes + dataset.notes,
        )
    return datasets


def _has_levels(columns: Product) -> bool:
    return any(column.is_level for column in columns)


def _independent(parts: list[Product], target: Product, rows: Array) -> list[Product]:
    """Choose one coding of a nested factor, which two terms may code in two ways.

    It is the target's: by levels, or by contrasts. Other collinearity is left for
    :func:`check_design` to name.
    """
    if not any(map(_has_levels, parts)):
        return parts
    kept: list[Product] = []
    alike = sorted(
        parts, key=lambda p: (_has_levels(p) != _has_levels(target), p != target)
    )
    for part in alike:
        if not kept or not spans(
            design_matrix(kept, rows), design_matrix([part], rows)
        ):
            kept.append(part)
    return [part for part in parts if part in kept]


def _targets(products: list[Product], question: Question) -> list[Product]:
    if question.term is None:
        with_intercept = question.contrast is not None or len(products) == 1
        return products if with_intercept else products[1:]
    chosen = [columns for columns in products if name_of(columns) == question.term]
    if not chosen:
        raise ValueError(
            f"term={question.term!r} is not in the formula, whose terms are "
            f"{listing(map(name_of, products), 30)}."
        )
    return chosen


def _first_level(
    reader: Reader,
    question: Question,
    products: list[Product],
    wanted: list[Product],
    owner: Array,
    complete: Array,
) -> dict[Product, Dataset]:
    """Give the observations on which each part of a term is regressed."""
    loader = reader.loader
    if question.contrast is not None:
        if len(products) > 1 or loader.unit == "trial":
            raise ValueError(
                "With contrast=, a formula can hold only what is constant within "
                "participants. Leave contrast out, and put 'condition' in the formula."
            )
        return {(): over_participants(reader, question.contrast, question.items, False)}
    if loader.unit == "trial":
        (person,) = reader
        names = numbered(len(person.data))
        return {(): Dataset.of_mean(person.data, names, reader.layout, unit="trial")}
    datasets = _within_participants(
        reader, products, wanted, owner, complete, question.items
    )
    if () in datasets:
        datasets[()] = replace(datasets[()], chance=loader.chance or 0.0)
    return datasets
