"""Data sets of contrasts: among conditions, between groups, or both."""

from collections import Counter
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import linalg

from .._utils._checks import listing, warn
from .._utils._limits import check_size
from .._utils._types import Array
from ..io._base import NO_CONDITION, Loader, Participant, numbered
from ..io._labels import describe
from ._contrast import membership, several_levels
from ._dataset import Cells, Dataset
from ._levels import MOST_FOR_LEVELS, Levels
from ._question import among
from ._reduce import (
    Reader,
    TrialErrors,
    cell_mean,
    count_and_spread,
    items_as_parts,
    regress,
)
from ._specification import (
    DesignSpec,
    about_groups,
    group_contrasts,
    pair_specs,
    resolve,
)


def _refuse_conditions_between_people(
    loader: Loader, weights: dict[str, float], selections: list[list[str]]
) -> None:
    if len(weights) == 1:
        return
    has = [membership(labels, selections).any(axis=0) for labels in loader.conditions()]
    if np.sum(has, axis=1).max() == 1:
        raise ValueError(
            f"No participant has more than one of {listing(weights)}, so they cannot "
            "be contrasted within participants. If they are groups, add "
            "groups='condition'. If each person has several entries, pass "
            "{condition: [...]}."
        )


def _spread_contrasts(count: int) -> Array:
    """Give Helmert's contrasts, scaled so that their length is the SD of the means."""
    return linalg.helmert(count) / np.sqrt(count)


class _Within:
    """Gathers one contrast of conditions, a participant at a time.

    Three conditions or more give Helmert's orthonormal contrasts among them.
    """

    def __init__(self, reader: Reader, contrast: Any, items: str | None) -> None:
        loader, shape = reader.loader, reader.layout.shape
        self._reader, self._levels = reader, several_levels(contrast)
        self._weights, self._selections = resolve(
            loader, dict.fromkeys(self._levels, 1.0) or contrast
        )
        _refuse_conditions_between_people(loader, self._weights, self._selections)
        self._rows = np.array([list(self._weights.values())])
        if count := len(self._levels):
            check_size((len(loader.names), 2 * count, *shape))
            self._rows = _spread_contrasts(count)
        self._errors = TrialErrors(reader, items, self._rows, with_noise=not count)
        self._means: list[list[Array]] = []
        self._cells: list[list[list[Array]]] = []
        self._dense = loader.dense() if self._rows.tolist() == [[1]] else None
        if self.needs_reading:
            self._values = np.empty((len(loader.names), *shape, len(self._rows)))

    @property
    def needs_reading(self) -> bool:
        """Whether there is anything to reduce. A plain array is used without a copy."""
        return self._dense is None

    def add(self, position: int, person: Participant) -> None:
        """Reduce one participant's rows."""
        reader, member = self._reader, membership(person.conditions, self._selections)
        means = [cell_mean(person, rows) for rows in member.T]
        for part, weights in enumerate(self._rows):
            self._values[position, ..., part] = sum(map(np.multiply, weights, means))
        if self._levels or reader.keeps_levels:
            self._means.append(means)
        if reader.keep_cells and not self._levels:
            self._cells.append(
                [
                    [mean, *count_and_spread(person, rows, mean, reader.spread)]
                    for rows, mean in zip(member.T, means)
                ]
            )
        rows = np.asarray(member.any(axis=1))
        if self._errors.is_wanted and rows.any():
            fit = regress(person, rows, member[rows].astype(float))
            self._errors.add(position, rows, fit)

    def _values_and_cells(self) -> tuple[Array, Cells | None]:
        reader = self._reader
        if self._dense is None:
            kept: Any = (
                np.moveaxis(np.array(self._cells), 2, 0) if self._cells else None
            )
            return self._values[..., 0], None if kept is None else Cells(
                self._weights, *kept
            )
        values = self._dense[(slice(None), *reader.window)]
        reader.watch(values)
        if reader.bounded or np.isinf(values).any():
            for name, row in zip(reader.loader.names, values):
                reader.check(row[None], name)
        counts = np.broadcast_to(1.0, values.shape)
        return values, Cells(self._weights, values[:, None], counts[:, None])

    def dataset(self) -> Dataset:
        """Give the participants' contrasts, once all have been added."""
        loader, weights, errors = self._reader.loader, self._weights, self._errors
        shown = self._means and len(weights) > 1
        levels = Levels(list(weights), np.array(self._means)) if shown else None
        build = partial(
            Dataset.of_mean,
            names=loader.names,
            layout=self._reader.layout,
            levels=levels,
            question={}
            if list(weights) == [NO_CONDITION]
            else among(
                weights, "condition", {}, self._reader.layout, bool(self._levels)
            ),
        )
        if self._levels:
            parts = [errors.items(part) for part in range(len(self._rows))]
            items = items_as_parts(parts)
            return build(
                self._values,
                label=" vs ".join(weights),
                is_difference=True,
                items=items,
            )
        (values, cells), total = self._values_and_cells(), float(self._rows.sum())
        return build(
            values,
            label="" if list(weights) == [NO_CONDITION] else describe(weights),
            chance=loader.null_value * total,
            is_difference=total * loader.layout.gain == 0,
            cells=cells,
            items=errors.items(0),
            trial_noise=errors.noise(0),
        )


def over_participants(
    reader: Reader, contrasts: list[Any], items: str | None
) -> list[Dataset]:
    """Reduce each participant to a curve for each contrast, reading them once."""
    each = [_Within(reader, contrast, items) for contrast in contrasts]
    if unread := [one for one in each if one.needs_reading]:
        for position, person in enumerate(reader):
            for one in unread:
                one.add(position, person)
    return [one.dataset() for one in each]


def among_sets(
    dataset: Dataset, names: list[str], member: Array, kind: str = "group"
) -> Dataset:
    """Ask whether three or more independent sets of observations differ."""
    inner = f" ({dataset.label})" if dataset.label else ""
    weights = dict.fromkeys(names, 1.0)
    question = among(weights, kind, dataset.question, dataset.layout, is_joint=True)
    dataset = between(dataset, weights, member, keep_levels=True)
    contrast = _spread_contrasts(len(names))
    return dataset.with_contrast(
        contrast, label=" vs ".join(names) + inner, question=question
    )


def between(
    dataset: Dataset,
    weights: dict[str, float],
    member: Array,
    kind: str = "group",
    keep_levels: bool = False,
) -> Dataset:
    """Contrast independent sets of observations; ``member`` has a column for each."""
    rows = np.flatnonzero(member.any(axis=1))
    dataset = replace(dataset, design=member.astype(float))
    dataset = dataset.take(rows) if len(rows) < len(member) else dataset
    vector = np.array(list(weights.values()))
    if not dataset.is_signed:  # the spread counts every cell alike
        vector /= np.sqrt(len(vector) * vector @ vector)
    cells = dataset.cells
    if cells is not None and list(cells.weights.values()) == [1]:
        in_set = member[rows].reshape(len(rows), -1, *[1] * len(dataset.layout.shape))
        counts = None if cells.count is None else cells.count * in_set
        cells = Cells(weights, np.where(in_set, cells.mean, np.nan), counts)
    else:
        cells = None
    inner = f" ({dataset.label})" if dataset.label else ""
    levels = dataset.levels
    is_small = len(dataset.layout.shape) == 1 or dataset.values.size <= MOST_FOR_LEVELS
    if len(weights) > 1 and (keep_levels or levels or is_small):
        levels = levels or Levels([""], dataset.values[:, None])
        levels = replace(levels, between=dict(zip(weights, np.eye(len(weights)))))
    dataset = replace(
        dataset,
        levels=levels,
        contrast=vector[None],
        cells=cells,
        label="" if list(weights) == [NO_CONDITION] else describe(weights) + inner,
        question={}
        if list(weights) == [NO_CONDITION]
        else among(weights, kind, dataset.question, dataset.layout),
        chance=dataset.chance * float(vector.sum()),
        is_difference=dataset.is_difference or bool(vector.sum() == 0),
    ).without_empty()
    for name, size in zip(weights, dataset.design.sum(axis=0)):
        if size < 2:
            raise ValueError(
                f"{name!r} has {size:.0f} {dataset.unit} with data, so its variation "
                "is unknown. It needs at least 2: add data, or leave it out of the "
                "contrast."
            )
    if len(vector) == 1:
        values = dataset.values * vector[0]
        return replace(dataset, values=values, contrast=np.ones((1, 1)))
    return dataset


def _over_trials(reader: Reader, person: Participant, contrast: Any) -> Dataset:
    names = several_levels(contrast)
    weights, selections = resolve(reader.loader, dict.fromkeys(names, 1.0) or contrast)
    data = person.data[:, None]
    trials = Dataset.of_mean(
        person.data,
        numbered(len(data)),
        reader.layout,
        unit="trial",
        cells=Cells({"": 1.0}, data, np.ones(data.shape))
        if reader.keep_cells
        else None,
    )
    member = membership(person.conditions, selections)
    if names:
        return among_sets(trials, names, member, "condition")
    return between(trials, weights, member, "condition")


def _warn_of_labels(loader: Loader) -> None:
    """Warn if the entries of one mean look like conditions that should be compared."""
    counts = Counter(str(rows[0]) for rows in loader.conditions() if len(rows))
    if len(counts) > 1 and min(counts.values()) > 1:
        warn(
            f"The entries are labelled {listing(counts)}, yet each counts as a "
            "participant in one mean. To compare them, pass {condition: [...]} "
            "and contrast=, or groups=."
        )


def contrast_datasets(reader: Reader, spec: DesignSpec) -> list[Dataset]:
    """Build the data set of a design without a formula, or one for each pair."""
    loader = reader.loader
    each = pair_specs(spec) if spec.pairwise else [spec]
    within, across, labels = zip(*(group_contrasts(loader, one) for one in each))
    if loader.unit == "trial":
        (person,) = reader
        return [_over_trials(reader, person, contrast) for contrast in within]
    datasets = over_participants(reader, list(within), spec.items)
    if spec.groups is None:
        if spec.contrast is None and loader.full_name_wins:
            _warn_of_labels(loader)
        return [dataset.without_empty() for dataset in datasets]
    reader.groups = labels[0]
    in_use = [name for weights in across for name in weights]
    reader.about_design += about_groups(loader, spec, labels[0], in_use)
    named = each[0].contrast if spec.group_contrast is None else each[0].group_contrast
    kind = spec.groups if isinstance(spec.groups, str) else "group"
    kind = "group" if kind.lower() in ("group", "groups") else kind
    for number, weights in enumerate(across):
        member = membership(labels[0], [[name] for name in weights])
        datasets[number] = (
            among_sets(datasets[number], list(weights), member, kind)
            if several_levels(named)
            else between(datasets[number], weights, member, kind)
        )
    return datasets
