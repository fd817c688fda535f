"""Designs given by a formula, solved within participants and then across them.

This is the two-stage, or summary statistics, approach (Holmes and Friston, 1998). Each
term is split into the predictors that vary within participants, whose coefficient is
estimated in each of them, and those that vary between, on which it is then regressed.
"""

from dataclasses import replace
from itertools import product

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
    design_matrix,
    encode,
    name_of,
    parse,
    predictor_table,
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
    plain = (np.ones((len(names), 1)), np.ones(1), names, reader.layout)
    return {
        part: Dataset(values, *plain, items=gathered.items, trial_noise=gathered.noise)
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
        if column.levels is None
    }
    shifted = [tuple(recentred.get(c, c) for c in columns) for columns in products]
    design = design_matrix(shifted, row_of[present])
    contrast = np.eye(len(products))[products.index(target)]
    return replace(dataset, design=design, contrast=contrast)


def formula_datasets(reader: Reader, question: Question) -> dict[str, Dataset]:
    """Build a data set for each term of a formula."""
    loader = reader.loader
    terms = parse(str(question.formula))
    table, owner = predictor_table(loader, question.covariates)
    factors = {factor.expr: factor for term in terms for factor in term}
    used = list(dict.fromkeys(v for f in factors.values() for v in variables(f, table)))
    complete = table[used].notna().all(axis=1).to_numpy()
    notes = [
        f"Left out for lack of {name!r}: {table[name].isna().sum()} of {len(table)} "
        "rows."
        for name in used
        if table[name].isna().any()
    ]
    columns = {expr: encode(f, table[complete]) for expr, f in factors.items()}
    products: list[Product] = [()]
    products += [p for term in terms for p in product(*(columns[f.expr] for f in term))]
    targets = _targets(products, question)

    by_trial = loader.unit == "trial"
    units = np.arange(len(table)) if by_trial else owner
    row_of = np.full(len(table) if by_trial else len(loader.names), -1)
    row_of[units[complete]] = np.arange(complete.sum())
    varying = [
        column
        for factor_columns in columns.values()
        if any(
            (c.values != c.values[row_of[units[complete]]]).any()
            for c in factor_columns
        )
        for column in factor_columns
    ]

    def split(columns: Product) -> tuple[Product, Product]:
        within = tuple(c for c in varying if c in columns)
        return within, tuple(c for c in columns if c not in varying)

    bases = _first_level(
        reader,
        question,
        [split(p)[0] for p in products],
        [split(p)[0] for p in targets],
        owner,
        complete,
    )
    datasets = {}
    for target in targets:
        within, between = split(target)
        peers = [(), *(split(p)[1] for p in products if split(p)[0] == within)]
        base = bases[within]
        meaning = " × ".join(f"({column.meaning})" for column in target)
        meaning = target[0].meaning if len(target) == 1 else meaning
        datasets[name_of(target)] = replace(
            dataset := _across(base, list(dict.fromkeys(peers)), between, row_of),
            label=" of ".join(filter(None, [meaning, base.label])) or INTERCEPT,
            chance=0.0 if target else base.chance,
            cells=None,
            notes=notes + dataset.notes,
        )
    return datasets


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
    products, wanted = list(dict.fromkeys(products)), list(dict.fromkeys(wanted))
    if question.contrast is not None:
        if len(products) > 1 or loader.unit == "trial":
            raise ValueError(
                "With contrast=, a formula can hold only what is constant within "
                "participants. Leave contrast out, and put 'condition' in the formula."
            )
        return {(): over_participants(reader, question.contrast, question.items, False)}
    if loader.unit == "trial":
        (person,) = reader
        count = len(person.data)
        plain = (np.ones((count, 1)), np.ones(1), numbered(count), reader.layout)
        return {(): Dataset(person.data, *plain, unit="trial")}
    datasets = _within_participants(
        reader, products, wanted, owner, complete, question.items
    )
    if () in datasets:
        datasets[()] = replace(datasets[()], chance=loader.chance or 0.0)
    return datasets
