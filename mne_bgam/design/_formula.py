"""Designs given by a formula, solved within participants and then across them.

This is the two-stage, or summary statistics, approach (Holmes and Friston, 1998). Each
term is split into the predictors that vary within participants, whose coefficient is
estimated in each of them, and those that vary between, on which it is then regressed.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from .._utils._checks import listing
from .._utils._types import Array
from ..io._base import numbered
from ._contrast_datasets import over_participants
from ._dataset import Dataset
from ._hypotheses import Hypothesis, hypotheses
from ._levels import Levels
from ._predictors import (
    INTERCEPT,
    Column,
    Product,
    check_design,
    code_terms,
    design_matrix,
    level_rows,
    name_of,
    spans,
)
from ._reduce import Reader, TrialErrors, as_parts, items_as_parts, regress
from ._specification import DesignSpec, pair_specs
from ._variables import Variables, parse, read_variables

_DIGITS = 12  # a smaller weight is that of a centred column at its mean

_ONLY_CONSTANTS = (
    "With contrast=, a formula can hold only what is constant within participants. "
    "Leave contrast out, and put 'condition' in the formula."
)


@dataclass(frozen=True, eq=False)
class _TwoStages:
    """A hypothesis as contrasts of the regressions within and between observations."""

    hypothesis: Hypothesis
    basis: tuple[Product, ...]  # the regression within
    within: Array  # (n_parts, len(basis))
    levels: dict[str, Array]  # the rows of that regression whose curves are shown
    peers: list[Product]  # the regression between
    between: list[Product]  # its columns that are tested


def _on(products: Sequence[Product], parts: list[Product], rows: Array) -> Array:
    """Spread weights on some parts over all columns of their regression."""
    return rows @ np.eye(len(products))[[products.index(part) for part in parts]]


def _within_participants(
    reader: Reader,
    asked: list[_TwoStages],
    owner: Array,
    complete: Array,
    items: str | None,
) -> list[Dataset]:
    """Regress each participant's rows on one basis, and keep the curves asked for."""
    names, layout = reader.loader.names, reader.layout
    design = check_design(list(asked[0].basis), np.arange(complete.sum()), "row", 1)
    # Terms that differ only between participants share their curves.
    tested = list(dict.fromkeys(tuple(row) for one in asked for row in one.within))
    shown = [tuple(row) for one in asked for row in one.levels.values()]
    wanted = list(dict.fromkeys(tested + shown))
    curves = np.full((len(wanted), len(names), *layout.shape), np.nan)
    errors = TrialErrors(reader, items, np.array(tested))
    for position, person in enumerate(reader):
        if (rows := complete[owner == position]).any():
            fit = regress(person, rows, design[owner[complete] == position])
            curves[:, position] = fit.estimate(np.array(wanted))
            errors.add(position, rows, fit)

    def dataset(one: _TwoStages) -> Dataset:
        parts = [wanted.index(tuple(row)) for row in one.within]
        if any(np.isnan(curves[part]).all() for part in parts):
            raise ValueError(
                f"The term {one.hypothesis.term!r} cannot be estimated within any "
                "participant: cells are empty or terms collinear there. Remove a "
                "term."
            )
        levels = [curves[wanted.index(tuple(row))] for row in one.levels.values()]
        is_signed, item_parts = len(parts) == 1, list(map(errors.items, parts))
        return Dataset.of_mean(
            curves[parts[0]] if is_signed else as_parts([curves[i] for i in parts]),
            names,
            layout,
            chance=0.0 if one.hypothesis.columns[0] else reader.loader.null_value,
            items=item_parts[0] if is_signed else items_as_parts(item_parts),
            trial_noise=errors.noise(parts[0]) if is_signed else None,
            levels=Levels(list(one.levels), np.stack(levels, 1)) if levels else None,
        )

    return list(map(dataset, asked))


def _step(values: Array) -> float:
    """Give the step in a predictor for which an effect size is stated.

    It is one SD, but two values are two groups, such as 0 and 1.
    """
    distinct = np.unique(values)
    return float(np.ptp(distinct) if len(distinct) == 2 else values.std())


def _across(dataset: Dataset, asked: _TwoStages, row_of: Array) -> Dataset:
    """Give a data set its design; ``row_of`` finds each observation's predictors."""
    products, targets, known = asked.peers, asked.between, row_of >= 0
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
    is_joint = not dataset.is_signed or asked.hypothesis.weights is None
    contrast = _on(products, targets, asked.hypothesis.contrasts(targets, is_joint))
    if dataset.levels is not None:
        between = level_rows(shifted, targets[0])
        dataset = replace(dataset, levels=replace(dataset.levels, between=between))
    dataset = dataset.with_contrast(contrast, design=design)
    if not dataset.is_signed:
        return dataset
    slopes = [c.values[row_of[present]] for c in targets[0] if c.levels is None]
    return replace(dataset, predictor_sd=float(np.prod(list(map(_step, slopes)))))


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

    def stages(self, hypothesis: Hypothesis, with_levels: bool) -> _TwoStages:
        """Split a hypothesis, whose parts within and between must be fully crossed."""
        name, targets = hypothesis.term, hypothesis.columns
        within, between = (
            list(dict.fromkeys(p)) for p in zip(*map(self.split, targets))
        )
        regressions = {(self.basis(self.split(t)[0]), *self.peers(t)) for t in targets}
        if len(within) * len(between) != len(targets) or len(regressions) > 1:
            raise ValueError(
                f"The term {name!r} has no joint test in this formula. Add its main "
                f"effects, as {name.replace(':', ' * ')!r} does."
            )
        basis = self.basis(within[0])
        # One difference or slope within participants is compared as it is.
        as_spread = hypothesis.weights is None and len(within) > 1
        rows = _on(basis, within, hypothesis.contrasts(within, as_spread))
        with_levels &= all(column.levels is not None for column in targets[0])
        levels = level_rows(list(basis), within[0]) if with_levels else {}
        levels = {name: row.round(_DIGITS) for name, row in levels.items()}
        return _TwoStages(
            hypothesis, basis, rows, levels, self.peers(targets[0]), between
        )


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


def _refuse_varying(variables: Variables, names: list[str]) -> None:
    """Name a predictor that varies within someone, which may be a slip of the pen."""
    for column in variables.table:
        for owner, values in variables.table[column].groupby(variables.owner):
            if values.nunique() > 1:
                raise ValueError(
                    f"Participant {names[cast(int, owner)]!r} has "
                    f"{listing(values.unique(), 3)} in {column!r}. Correct that if it "
                    f"is a slip. {_ONLY_CONSTANTS}"
                )


def _first_stage(
    reader: Reader,
    spec: DesignSpec,
    asked: list[_TwoStages],
    owner: Array,
    complete: Array,
) -> dict[_TwoStages, list[Dataset]]:
    """Give each hypothesis its observations, or those of each pair of conditions."""
    loader = reader.loader
    if spec.contrast is not None:
        if any(len(one.basis) > 1 for one in asked) or loader.unit == "trial":
            raise ValueError(_ONLY_CONSTANTS)
        each = pair_specs(spec) if spec.pairwise else [spec]
        bases = over_participants(reader, [one.contrast for one in each], spec.items)
    elif loader.unit == "trial":
        (person,) = reader
        names = numbered(len(person.data))
        bases = [Dataset.of_mean(person.data, names, reader.layout, unit="trial")]
    else:
        found: dict[_TwoStages, list[Dataset]] = {}
        for basis in dict.fromkeys(one.basis for one in asked):
            alike = [one for one in asked if one.basis == basis]
            datasets = _within_participants(reader, alike, owner, complete, spec.items)
            found |= {one: [dataset] for one, dataset in zip(alike, datasets)}
        return found

    def with_levels(base: Dataset, one: _TwoStages) -> Dataset:
        if not one.levels:
            return replace(base, levels=None)
        if base.is_signed:
            return replace(base, levels=Levels([""], base.values[:, None]))
        return base  # its levels are those of contrast=

    return {one: [with_levels(base, one) for base in bases] for one in asked}


def formula_datasets(reader: Reader, spec: DesignSpec) -> list[dict[str, Dataset]]:
    """Build the data sets that a formula asks for, by family and by name."""
    loader, terms = reader.loader, parse(str(spec.formula))
    variables, owner, complete, notes = read_variables(loader, spec, terms)
    term_of = code_terms(terms, variables)
    if spec.contrast is not None and loader.unit != "trial":
        _refuse_varying(variables, loader.names)
    if loader.unit == "trial":
        model = _model(list(term_of), np.arange(len(owner)), complete, len(owner))
    else:
        model = _model(list(term_of), owner, complete, len(loader.names))

    def staged(one: Hypothesis) -> _TwoStages:
        is_shown = spec.omnibus and (
            one.weights is None or len(reader.layout.shape) == 1
        )
        # A difference of two proportions is smoothed on the scale of their logits.
        return model.stages(one, is_shown or bool(reader.bounded))

    families = [list(map(staged, family)) for family in hypotheses(term_of, spec)]
    bases = _first_stage(reader, spec, sum(families, []), owner, complete)

    def named(asked: _TwoStages, base: Dataset) -> tuple[str, Dataset]:
        hypothesis, dataset = asked.hypothesis, _across(base, asked, model.row_of)
        label = " of ".join(filter(None, [hypothesis.meaning, base.label])) or INTERCEPT
        return label if spec.pairwise else hypothesis.name, replace(
            dataset,
            label=label,
            question=hypothesis.question(label, base.question, base.layout),
            layout=replace(dataset.layout, per=hypothesis.per),
            term=hypothesis.term,
            chance=0.0 if hypothesis.columns[0] else dataset.chance,
            cells=None,
            notes=notes + dataset.notes,
        )

    found = [
        dict(named(one, base) for one in family for base in bases[one])
        for family in families
    ]
    if len(set().union(*found)) == sum(map(len, found)):
        return found
    # Two factors have levels of the same names, so their pairs need the term's too.
    return [{f"{d.term}: {name}": d for name, d in family.items()} for family in found]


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
