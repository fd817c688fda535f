"""From a loader and a question to the data set that answers it."""

from collections import Counter
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
from scipy import linalg

from .._utils._checks import listing, warn
from .._utils._limits import check_size
from .._utils._types import Array
from ..adapters._base import NO_CONDITION, Loader, numbered
from ._contrast import describe, membership, parse_contrast, select, several_levels
from ._dataset import Cells, Dataset
from ._joint import JointDataset, mixed_items, mixed_parts
from ._levels import Levels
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
    factors: Any = None
    omnibus: bool = False
    pairwise: bool = False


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
    """Reduce each participant to one contrast curve, or to several among levels."""
    if names := several_levels(contrast):
        return _among_conditions(reader, names, items)
    loader, layout = reader.loader, reader.layout
    weights, selections = resolve(loader, contrast)
    _refuse_conditions_between_people(loader, weights, selections)
    vector = np.array(list(weights.values()))
    count = len(loader.names)
    errors = TrialErrors(reader, items, vector[None])
    dense, cells, means = loader.dense(), None, []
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
            if len(layout.shape) == 1:
                means.append([cell[0] for cell in summaries])
            rows = np.asarray(member.any(axis=1))
            errors.add(position, person.data, rows, member[rows].astype(float))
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
        items=errors.items(0),
        trial_noise=errors.noise(0),
        levels=Levels(list(weights), np.array(means))
        if means and len(weights) > 1
        else None,
    )


def _among_conditions(reader: Reader, names: list[str], items: str | None) -> Dataset:
    """Reduce each participant to orthonormal contrasts among conditions."""
    loader, count = reader.loader, len(reader.loader.names)
    weights, selections = resolve(loader, dict.fromkeys(names, 1.0))
    _refuse_conditions_between_people(loader, weights, selections)
    check_size((count, 2 * len(names), *reader.layout.shape))
    contrasts = linalg.helmert(len(names)) / np.sqrt(len(names))
    errors = TrialErrors(reader, items, contrasts, with_noise=False)
    means = np.empty((count, len(names), *reader.layout.shape))
    for position, person in enumerate(reader):
        member = membership(person.conditions, selections)
        means[position] = [cell_summaries(person, rows, False)[0] for rows in member.T]
        rows = np.asarray(member.any(axis=1))
        errors.add(position, person.data, rows, member[rows].astype(float))
    parts = range(len(contrasts))
    return JointDataset.of_mean(
        mixed_parts(list(np.moveaxis(means, 1, 0)), contrasts),
        loader.names,
        reader.layout,
        label=" vs ".join(names),
        is_difference=True,
        items=mixed_items([errors.items(part) for part in parts], np.eye(len(parts))),
        levels=Levels(names, means),
    )


def among_sets(dataset: Dataset, names: list[str], member: Array) -> JointDataset:
    """Ask whether three or more independent sets of observations differ."""
    inner = f" ({dataset.label})" if dataset.label else ""
    dataset = between(dataset, dict.fromkeys(names, 1.0), member, keep_levels=True)
    return JointDataset.of(
        dataset, linalg.helmert(len(names)), label=" vs ".join(names) + inner
    )


def between(
    dataset: Dataset,
    weights: dict[str, float],
    member: Array,
    keep_levels: bool = False,
) -> Dataset:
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
    levels = dataset.levels
    if len(weights) > 1 and (keep_levels or levels or len(dataset.layout.shape) == 1):
        levels = levels or Levels([""], dataset.values[:, None])
        levels = replace(levels, between=dict(zip(weights, np.eye(len(weights)))))
    dataset = replace(
        dataset,
        levels=levels,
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
    names = several_levels(contrast)
    weights, selections = resolve(reader.loader, dict.fromkeys(names, 1.0) or contrast)
    (person,) = reader
    data = person.data[:, None]
    trials = Dataset.of_mean(
        person.data,
        numbered(len(data)),
        reader.layout,
        unit="trial",
        cells=Cells({"": 1.0}, data, np.ones(data.shape)) if keep_cells else None,
    )
    member = membership(person.conditions, selections)
    return (
        among_sets(trials, names, member) if names else between(trials, weights, member)
    )


def _names_groups(question: Question) -> str:
    return "contrast" if question.group_contrast is None else "group_contrast"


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
    weights = dict.fromkeys(several_levels(across, "group_contrast"), 1.0)
    if across is not None and not weights:
        weights = parse_contrast(across, "group_contrast")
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
        member = membership(labels, [[name] for name in across])
        if several_levels(getattr(question, _names_groups(question))):
            return among_sets(dataset, list(across), member)
        return between(dataset, across, member)
    if question.contrast is None and loader.full_name_wins:
        counts = Counter(str(rows[0]) for rows in loader.conditions() if len(rows))
        if len(counts) > 1 and min(counts.values()) > 1:
            warn(
                f"The entries are labelled {listing(counts)}, yet each counts as a "
                "participant in one mean. To compare them, pass {condition: [...]} "
                "and contrast=, or groups=."
            )
    return dataset.without_empty()


def pair_questions(question: Question) -> list[Question]:
    """Ask of every pair of the listed conditions, and of the listed groups."""
    questions = [question]
    for name in ("contrast", "group_contrast"):
        if levels := several_levels(getattr(question, name), name):
            changes: list[Any] = [{name: pair} for pair in combinations(levels, 2)]
            questions = [replace(one, **pair) for one in questions for pair in changes]
    return questions
