"""From a loader and a question to the data set that answers it."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._utils._checks import listing, warn
from .._utils._limits import check_size
from .._utils._types import Array
from ..adapters._base import NO_CONDITION, Loader, numbered
from ._contrast import describe, membership, parse_contrast, select
from ._dataset import Cells, Dataset
from ._people import group_labels
from ._reduce import Reader, TrialErrors, cell_summaries


@dataclass(frozen=True, eq=False)
class Question:
    """The arguments of ``fit`` that say what to estimate."""

    contrast: Any = None
    groups: Any = None
    group_contrast: Any = None
    formula: str | None = None
    covariates: Any = None
    term: str | None = None
    items: str | None = None
    tmin: float | None = None
    tmax: float | None = None


def open_reader(loader: Loader, question: Question, family: str) -> Reader:
    """Fix the window, and refuse data that are too large before reading them."""
    window = loader.layout.window(question.tmin, question.tmax)
    layout = loader.layout.cropped(window)
    by_trial = loader.unit == "trial"
    count = len(loader.conditions()[0]) if by_trial else len(loader.names)
    check_size((count, *layout.shape))
    return Reader(loader, window, layout, None if family == "gaussian" else family)


def resolve(loader: Loader, contrast: Any) -> tuple[dict[str, float], list[list[str]]]:
    """Find the weights of a contrast, and the labels that each one covers."""
    by_person = loader.conditions()
    known = list(dict.fromkeys(np.concatenate(by_person).tolist()))
    if contrast is not None:
        weights = parse_contrast(contrast)
        return weights, select(weights, known, loader.tags(), loader.full_name_wins)
    if len(known) > 1 and loader.full_name_wins:
        if any(len(set(labels)) > 1 for labels in by_person):
            raise ValueError(
                f"The data have the conditions {listing(known)}. Say what to estimate, "
                f"for example contrast=({known[1]!r}, {known[0]!r}) or "
                f"contrast={known[0]!r}."
            )
    named = len(known) == 1 and loader.full_name_wins
    return {known[0] if named else NO_CONDITION: 1.0}, [known]


def _refuse_conditions_between_people(
    loader: Loader, weights: dict[str, float], selections: list[list[str]]
) -> None:
    has = np.array(
        [membership(labels, selections).any(axis=0) for labels in loader.conditions()]
    )
    if len(weights) > 1 and has.sum(axis=1).max() == 1:
        raise ValueError(
            f"No participant has more than one of {listing(weights)}, so they cannot "
            "be contrasted within participants. If they are groups, add "
            "groups='condition'. If each person has several entries, pass "
            "{condition: [...]}."
        )


def over_participants(
    reader: Reader, contrast: Any, items: str | None, keep_cells: bool
) -> Dataset:
    """Reduce each participant to one contrast curve."""
    loader, layout = reader.loader, reader.layout
    weights, selections = resolve(loader, contrast)
    _refuse_conditions_between_people(loader, weights, selections)
    vector = np.array(list(weights.values()))
    count = len(loader.names)
    errors = TrialErrors(reader, items)
    dense, cells = loader.dense(), None
    if dense is not None and vector.tolist() == [1]:
        values = dense[(slice(None), *reader.window)]
        reader.watch(values)
        if reader.bounded or np.isinf(values).any():
            for name, row in zip(loader.names, values):
                reader.check(row[None], name)
        cells = Cells(
            weights, values[:, None], np.broadcast_to(1.0, values.shape)[:, None]
        )
    else:
        values = np.empty((count, *layout.shape))
        kept = []
        for position, person in enumerate(reader):
            member = membership(person.conditions, selections)
            summaries = [cell_summaries(person, rows, keep_cells) for rows in member.T]
            values[position] = sum(w * cell[0] for w, cell in zip(vector, summaries))
            rows = np.asarray(member.any(axis=1))
            errors.add(position, person.data, rows, member[rows].astype(float), vector)
            if keep_cells:
                kept.append(summaries)
        if keep_cells:
            cells = Cells(weights, *np.moveaxis(np.array(kept), 2, 0))
    return Dataset.of_mean(
        values,
        loader.names,
        layout,
        label="" if list(weights) == [NO_CONDITION] else describe(weights),
        chance=(loader.chance or 0.0) * float(vector.sum()),
        is_difference=bool(vector.sum() == 0),
        cells=cells,
        items=errors.items,
        trial_noise=errors.noise,
    )


def between(dataset: Dataset, weights: dict[str, float], member: Array) -> Dataset:
    """Contrast independent sets of observations; ``member`` has a column for each."""
    rows = np.flatnonzero(member.any(axis=1))
    dataset = replace(dataset, design=member.astype(float))
    dataset = dataset.take(rows) if len(rows) < len(member) else dataset
    vector = np.array(list(weights.values()))
    cells = dataset.cells
    if cells is not None and list(cells.weights.values()) == [1]:
        in_set = member[rows].reshape(len(rows), -1, *[1] * len(dataset.layout.shape))
        counts = None if cells.count is None else cells.count * in_set
        cells = Cells(weights, np.where(in_set, cells.mean, np.nan), counts)
    else:
        cells = None
    inner = f" ({dataset.label})" if dataset.label else ""
    dataset = replace(
        dataset,
        contrast=vector,
        cells=cells,
        label="" if list(weights) == [NO_CONDITION] else describe(weights) + inner,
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
        return replace(dataset, values=values, contrast=np.ones(1))
    return dataset


def _over_trials(reader: Reader, contrast: Any, keep_cells: bool) -> Dataset:
    weights, selections = resolve(reader.loader, contrast)
    (person,) = reader
    data = person.data[:, None]
    trials = Dataset.of_mean(
        person.data,
        numbered(len(data)),
        reader.layout,
        unit="trial",
        cells=Cells({"": 1.0}, data, np.ones(data.shape)) if keep_cells else None,
    )
    return between(trials, weights, membership(person.conditions, selections))


def group_contrasts(
    loader: Loader, question: Question
) -> tuple[Any, dict[str, float], Array]:
    """Give the contrast of conditions, the groups' weights and each one's group."""
    if question.groups is None:
        return question.contrast, {"": 1.0}, np.full(len(loader.names), "")
    labels = group_labels(loader, question.groups, question.covariates)
    known = list(dict.fromkeys(labels.tolist()))
    within, across = question.contrast, question.group_contrast
    if across is None:
        within, across = None, within
    weights = {} if across is None else parse_contrast(across, "group_contrast")
    if not weights or not set(weights) <= set(known):
        raise ValueError(
            f"The groups are {listing(known)}, and {across!r} does not name them. Name "
            "them in contrast=, or in group_contrast= if contrast= names conditions."
        )
    return within, weights, labels


def contrast_dataset(reader: Reader, question: Question, keep_cells: bool) -> Dataset:
    """Build the data set of a question that has no formula."""
    loader = reader.loader
    within, across, labels = group_contrasts(loader, question)
    reader.groups = None if question.groups is None else labels
    if loader.unit == "trial":
        return _over_trials(reader, within, keep_cells)
    dataset = over_participants(reader, within, question.items, keep_cells)
    if question.groups is not None:
        return between(dataset, across, membership(labels, [[name] for name in across]))
    if question.contrast is None and loader.full_name_wins:
        counts = Counter(str(rows[0]) for rows in loader.conditions() if len(rows))
        if len(counts) > 1 and min(counts.values()) > 1:
            warn(
                f"The entries are labelled {listing(counts)}, yet each counts as a "
                "participant in one mean. To compare them, pass {condition: [...]} "
                "and contrast=, or groups=."
            )
    return dataset.without_empty()
