"""Designs given by a formula, solved within participants and then across them.

This is the two-stage, or summary statistics, approach (Holmes and Friston, 1998). Each
term is split into the predictors that vary within participants, whose coefficient is
estimated in each of them, and those that vary between, on which it is then regressed.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._utils._checks import listing
from .._utils._types import Array
from ..adapters._base import numbered
from ._contrast_datasets import over_participants
from ._dataset import Dataset
from ._least_squares import LeastSquares, Regression
from ._levels import Levels
from ._predictors import (
    INTERCEPT,
    Column,
    Product,
    check_design,
    code_terms,
    design_matrix,
    factors_of,
    level_rows,
    meaning_of,
    name_of,
    parse,
    plain_columns,
    predictor_table,
    spans,
    variables,
)
from ._reduce import Reader, TrialErrors, as_parts, items_as_parts
from ._specification import DesignSpec

_ROUNDING = 1e-9  # a weight this small is that of a centred column at its mean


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
    errors = TrialErrors(reader, items, contrasts)
    for position, person in enumerate(reader):
        if (rows := complete[owner == position]).any():
            data = person.data if rows.all() else person.data[rows]
            fit = Regression(design[owner[complete] == position], data)
            curves[:, position] = fit.estimate(contrasts)
            errors.add(position, rows, fit)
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
            items=errors.items(number),
            trial_noise=errors.noise(number),
        )
        for number, (part, values) in enumerate(zip(wanted, curves))
    }


def _across(
    dataset: Dataset, products: list[Product], targets: list[Product], row_of: Array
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
    contrast = np.eye(len(products))[[products.index(part) for part in targets]]
    if dataset.levels is not None:
        between = level_rows(shifted, targets[0])
        dataset = replace(dataset, levels=replace(dataset.levels, between=between))
    dataset = dataset.with_contrast(contrast, design=design)
    if not dataset.is_signed:
        return dataset
    slopes = [c.values[row_of[present]] for c in targets[0] if c.levels is None]
    return replace(dataset, predictor_sd=float(np.prod([x.std() for x in slopes])))


@dataclass(frozen=True, eq=False)
class _Model:
    """A formula's columns, split into what varies within and between observations."""

    products: list[Product]
    varying: list[Column]
    row_of: Array  # finds each observation's predictors, or is -1
    every_row: Array

    def split(self, columns: Product) -> tuple[Product, Product]:
        """Give a column's part within the observations, and its part between them."""
        within = tuple(c for c in self.varying if c in columns)
        return within, tuple(c for c in columns if c not in self.varying)

    @cached_property
    def within_parts(self) -> list[Product]:
        """What may be regressed in each observation."""
        return list(dict.fromkeys(self.split(p)[0] for p in self.products))

    def basis(self, within: Product) -> tuple[Product, ...]:
        """Give the regression within observations that estimates one part."""
        return tuple(_independent(self.within_parts, within, self.every_row))

    def peers(self, target: Product) -> list[Product]:
        """Give the regression across observations that estimates one column."""
        within, between = self.split(target)
        # What another coding of the same factor explains is held constant too.
        recoded = set(self.within_parts) - set(self.basis(within))
        peers = list(
            dict.fromkeys(
                b
                for w, b in map(self.split, self.products)
                if w == within or w in recoded
            )
        )
        design = design_matrix(peers, self.every_row)
        if not spans(design, np.ones((len(design), 1))):
            raise ValueError(
                f"The term {name_of(target)!r} needs {name_of(within)!r} in the "
                "formula too, since that effect varies by participant. Add it."
            )
        return _independent(peers, between, self.every_row)

    def parts(self, name: str, targets: list[Product]) -> list[list[Product]]:
        """Give a term's parts within and between, which must be fully crossed."""
        within, between = (
            list(dict.fromkeys(p)) for p in zip(*map(self.split, targets))
        )
        regressions = {(self.basis(self.split(t)[0]), *self.peers(t)) for t in targets}
        if len(within) * len(between) != len(targets) or len(regressions) > 1:
            raise ValueError(
                f"The term {name!r} has no joint test in this formula. Add its main "
                f"effects, as {name.replace(':', ' * ')!r} does."
            )
        return [within, between]


def _model(
    products: list[Product], units: Array, complete: Array, count: int
) -> _Model:
    """Find what varies within the ``count`` observations; ``units`` has each row's."""
    row_of = np.full(count, -1)
    row_of[units[complete]] = every_row = np.arange(complete.sum())
    first_rows = row_of[units[complete]]
    varying = [
        column
        for column in dict.fromkeys(c for columns in products for c in columns)
        if (column.values != column.values[first_rows]).any()
        or (
            column.levels is not None
            and (column.levels != column.levels[first_rows]).any()
        )
    ]
    return _Model(products, varying, row_of, every_row)


def _joined(
    model: _Model, within: list[Product], fitted: dict[Product, Dataset]
) -> Dataset:
    """Gather a term's coefficients in each observation, as orthonormal contrasts."""
    parts, basis = [fitted[part] for part in within], model.basis(within[0])
    if len(parts) == 1:
        return parts[0]
    chosen = np.eye(len(basis))[[basis.index(part) for part in within]]
    mixing = LeastSquares(design_matrix(list(basis), model.every_row)).whitening(chosen)
    return Dataset.of_mean(
        as_parts([part.values for part in parts], mixing),
        parts[0].names,
        parts[0].layout,
        items=items_as_parts([part.items for part in parts], mixing),
    )


def _levels(
    model: _Model, target: Product, fitted: dict[Product, Dataset]
) -> Levels | None:
    """Give each observation's fitted curve at each level, for a term of factors."""
    within = model.split(target)[0]
    if any(column.levels is None for column in target):
        return None
    if not fitted[within].is_signed:  # the levels are those of contrast=
        return fitted[within].levels
    basis = list(model.basis(within))
    rows = level_rows(basis, within)
    curves = [
        sum(
            w * fitted[part].values for w, part in zip(row, basis) if abs(w) > _ROUNDING
        )
        for row in rows.values()
    ]
    return Levels(list(rows), np.stack(curves, axis=1))


def _predictors(
    reader: Reader, spec: DesignSpec
) -> tuple[dict[Product, str], Array, Array, list[str]]:
    """Give each column's term, each row's owner, the complete rows, and notes."""
    formula = str(spec.formula)
    terms = parse(formula)
    table, owner = predictor_table(
        reader.loader, spec.covariates, formula, spec.factors
    )
    factors = factors_of(terms)
    used = list(dict.fromkeys(v for f in factors.values() for v in variables(f, table)))
    if unused := [name for name in spec.factors or () if str(name) not in used]:
        raise ValueError(
            f"factors defines {listing(unused)}, which formula={formula!r} does not "
            "use. Add it to the formula, or leave it out."
        )
    complete = table[used].notna().all(axis=1).to_numpy()
    notes = [
        f"Left out for lack of {name!r}: {table[name].isna().sum()} of {len(table)} "
        "rows."
        for name in used
        if table[name].isna().any()
    ]
    return (
        code_terms(terms, plain_columns(table.loc[complete, used])),
        owner,
        complete,
        notes,
    )


def formula_datasets(reader: Reader, spec: DesignSpec) -> dict[str, Dataset]:
    """Build a data set for each column of a formula, or with omnibus for each term."""
    term_of, owner, complete, notes = _predictors(reader, spec)
    targets = _targets(term_of, spec)
    if reader.loader.unit == "trial":
        model = _model(list(term_of), np.arange(len(owner)), complete, len(owner))
    else:
        model = _model(list(term_of), owner, complete, len(reader.loader.names))
    wanted: dict[tuple[Product, ...], list[Product]] = {}
    for part in dict.fromkeys(model.split(c)[0] for cs in targets.values() for c in cs):
        wanted.setdefault(model.basis(part), []).append(part)
    # The levels' curves need every coefficient.
    first_level = {
        basis: _first_level(
            reader,
            spec,
            list(basis),
            list(basis) if spec.omnibus else parts,
            owner,
            complete,
        )
        for basis, parts in wanted.items()
    }
    datasets = {}
    for name, columns in targets.items():
        (within, between), first = model.parts(name, columns), columns[0]
        fitted = first_level[model.basis(within[0])]
        base = _joined(model, within, fitted)
        if len(columns) > 1 or len(base.layout.shape) == 1:
            levels = _levels(model, first, fitted) if spec.omnibus else None
            base = replace(base, levels=levels)
        dataset = _across(base, model.peers(first), between, model.row_of)
        meaning = name if len(columns) > 1 else meaning_of(first)
        datasets[name] = replace(
            dataset,
            label=" of ".join(filter(None, [meaning, base.label])) or INTERCEPT,
            chance=0.0 if first else base.chance,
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


def _targets(term_of: dict[Product, str], spec: DesignSpec) -> dict[str, list[Product]]:
    """Give the columns that each result is about."""
    found: dict[str, list[Product]] = {}
    for columns, term in term_of.items():
        found.setdefault(term if spec.omnibus else name_of(columns), []).append(columns)
    if spec.term is None:
        with_intercept = spec.contrast is not None or len(found) == 1
        return found if with_intercept else dict(list(found.items())[1:])
    if spec.term not in found:
        raise ValueError(
            f"term={spec.term!r} is not in the formula, whose terms are "
            f"{listing(found, 30)}."
        )
    return {spec.term: found[spec.term]}


def _first_level(
    reader: Reader,
    spec: DesignSpec,
    products: list[Product],
    wanted: list[Product],
    owner: Array,
    complete: Array,
) -> dict[Product, Dataset]:
    """Give the observations on which each part of a term is regressed."""
    loader = reader.loader
    if spec.contrast is not None:
        if len(products) > 1 or loader.unit == "trial":
            raise ValueError(
                "With contrast=, a formula can hold only what is constant within "
                "participants. Leave contrast out, and put 'condition' in the formula."
            )
        return {(): over_participants(reader, [spec.contrast], spec.items)[0]}
    if loader.unit == "trial":
        (person,) = reader
        names = numbered(len(person.data))
        return {(): Dataset.of_mean(person.data, names, reader.layout, unit="trial")}
    datasets = _within_participants(
        reader, products, wanted, owner, complete, spec.items
    )
    if () in datasets:
        datasets[()] = replace(datasets[()], chance=loader.chance or 0.0)
    return datasets
