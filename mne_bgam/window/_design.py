"""Mean amplitudes in a window, and their multilevel design."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from scipy.linalg import null_space

from .._notes import (
    Note,
    on_fits,
    on_values,
)
from .._utils._checks import listing
from .._utils._types import Array
from ..design._contrast import membership, several_levels
from ..design._items import item_codes
from ..design._least_squares import MIN_OBSERVATIONS
from ..design._reduce import Reader, cell_mean
from ..design._specification import DesignSpec, about_groups, group_contrasts, resolve
from ..io._labels import describe
from ._gaps import window_means


@dataclass(frozen=True, eq=False)
class Varying:
    """Columns whose coefficients vary over the levels of a factor.

    Each group of levels has a covariance of its own.
    """

    name: str
    level_of: Array
    levels: list[str]
    columns: dict[str, Array]
    group_of: Array  # of each level
    groups: list[str]


@dataclass(frozen=True, eq=False)
class WindowDesign:
    """Trials pooled into cells that share all predictors, in the data's units.

    Each stratum has a residual SD of its own. The strata are the groups or, among one
    participant's trials, the conditions.
    """

    trials: pd.DataFrame
    label: str
    window: tuple[float, float]  # the first and last time that were averaged
    mean: Array
    count: Array
    stratum_of: Array  # of each cell
    strata: list[str]
    within: Array  # each stratum's sum of squares of trials around their cells
    fixed: dict[str, Array]
    varying: list[Varying]
    chance: float
    notes: list[Note]

    @property
    def stratum_sds(self) -> Array:
        """The SD of each stratum's values."""
        sums, n = np.bincount(self.stratum_of, self.count * self.mean), self.n_trials
        squares = self.count * (self.mean - (sums / n)[self.stratum_of]) ** 2
        return np.sqrt((self.within + np.bincount(self.stratum_of, squares)) / (n - 1))

    @property
    def n_trials(self) -> Array:
        """How many values each stratum has."""
        return np.bincount(self.stratum_of, self.count)


def _trials(
    reader: Reader, selections: list[list[str]], items: str | None
) -> tuple[pd.DataFrame, Array]:
    """Describe each trial or average, and give its curve in the window."""
    loader = reader.loader
    codes = None if items is None else item_codes(loader.metadata(), items)[0]
    parts, curves = [], []
    for position, person in enumerate(reader):
        member = membership(person.conditions, selections)
        rows = pd.DataFrame(
            {
                "cell": member.argmax(axis=1),
                "condition": person.conditions,
                "item": 0 if codes is None else codes[position],
            }
        )[member.any(axis=1)]
        are_averages = loader.rows == "averages" or person.weights is not None
        if are_averages and loader.unit == "participant":
            # Averages of one condition, such as its runs, are joined by their trials.
            every = np.arange(len(person.data))
            curves += [
                cell_mean(person, np.isin(every, own.index))[None]
                for _, own in rows.groupby(["cell", "item"], sort=False)
            ]
            rows = rows.drop_duplicates(["cell", "item"])
            rows = rows.assign(condition=rows["cell"])
        else:
            curves.append(person.data[rows.index])
        parts.append(rows.assign(participant=person.name, position=position))
    return pd.concat(parts, ignore_index=True), np.concatenate(curves, dtype=float)


def _with_values(
    trials: pd.DataFrame, curves: Array, times: Array
) -> tuple[pd.DataFrame, tuple[float, float], list[Note]]:
    """Add each row's mean, drop the rows that have none, and give the window used."""
    means, used, notes = window_means(curves[trials.index], trials)
    kept = trials.assign(value=means).dropna(subset="value")
    if len(kept) < len(trials):
        lacking = trials["participant"].drop(kept.index).unique()
        notes.append(
            on_values.empty_in_window(len(trials) - len(kept), len(trials), lacking)
        )
    return kept, (float(times[used][0]), float(times[used][-1])), notes


def _coding(weights: Array) -> dict[str, Array]:
    """Code cells so that the coefficient of ``"effect"`` is their weighted sum."""
    columns = {}
    if abs(weights.sum()) < 1e-12 * np.abs(weights).sum():
        columns["intercept"] = np.ones(len(weights))
    columns["effect"] = weights / (weights @ weights)
    others = null_space(np.array(list(columns.values()))).T
    return columns | {f"other_{i}": column for i, column in enumerate(others, 1)}


def _varying(
    name: str, cells: pd.DataFrame, columns: dict[str, Array], groups: list[str]
) -> list[Varying]:
    """Keep the columns that the data can tell from each other and from the noise."""
    level_of, levels = pd.factorize(cells[name])
    kept = {"intercept": np.ones(len(cells))}
    for label, column in columns.items():
        spread = pd.Series(column).groupby(level_of).agg(np.ptp)
        repeats = cells["count"].sum() > len(levels) * (len(kept) + 1)
        if np.mean(spread > 1e-9) > 0.5 and repeats:
            kept[label] = column
    if len(levels) < 2 or cells["count"].sum() == len(levels):
        return []
    group_of = np.zeros(len(levels), dtype=int)
    if len(groups) > 1:
        group_of[level_of] = cells["group"]
    return [Varying(name, level_of, list(map(str, levels)), kept, group_of, groups)]


def window_design(
    reader: Reader, spec: DesignSpec, chance: float | None
) -> WindowDesign:
    """Average each trial over the window, and lay out the model."""
    loader = reader.loader
    if len(reader.layout.shape) > 1:
        raise ValueError(
            f"A window analysis needs one region, and the data have the axes "
            f"{reader.layout.dims}. Choose its channels with picks=, and average over "
            "any frequencies first."
        )
    if levels := several_levels(spec.contrast) or several_levels(spec.group_contrast):
        raise ValueError(
            f"A window model estimates one difference, and {listing(levels)} are more "
            "than two levels. Name two, or give a dict of weights."
        )
    within, across, labels = group_contrasts(loader, spec)
    reader.about_design += about_groups(loader, spec, labels, list(across))
    weights, selections = resolve(loader, within)
    trials, curves = _trials(reader, selections, spec.items)
    group = membership(labels, [[name] for name in across])[trials.pop("position")]
    trials = trials.assign(group=group.argmax(axis=1))[group.any(axis=1)]
    trials["full"] = trials["group"] * len(weights) + trials["cell"]
    trials, window, notes = _with_values(trials, curves, reader.layout.times)

    names = [f"{g} {c}".strip() for g in across for c in weights]
    for number, (group_name, condition) in enumerate(product(across, weights)):
        if np.sum(trials["full"] == number) < 2:
            raise ValueError(
                f"Condition {condition!r}"
                + f" of group {group_name!r}" * bool(group_name)
                + " has fewer than 2 trials or averages with data in the window. Add "
                "data or, if they are NaN there, choose another window."
            )
    people = trials["participant"].nunique()
    if loader.unit == "participant" and people < MIN_OBSERVATIONS:
        raise ValueError(
            f"Too few observations: {people} participants have data, and "
            f"{MIN_OBSERVATIONS} are needed. For one, pass the Epochs object itself."
        )
    if np.ptp(trials["value"]) == 0:
        raise ValueError(
            "The amplitudes are constant. Check the channels and the window."
        )
    by, strata = ("group", list(across)) if people > 1 else ("full", names)
    for number, name in enumerate(across if people > 1 else ()):
        if trials["participant"][trials["group"] == number].nunique() < 2:
            raise ValueError(
                f"{name!r} has 1 participant with data, so its variation is unknown. "
                "It needs at least 2: add data, or leave it out of the contrast."
            )
    keys = ["participant", "item", "group", "full", "cell"]
    grouped = trials.groupby(keys, sort=False)["value"]
    cells = grouped.agg(["mean", "count"]).reset_index()
    vector = np.array(list(weights.values()))
    cell_weights = np.kron(list(across.values()), vector)
    fixed = {
        name: column[cells["full"]] for name, column in _coding(cell_weights).items()
    }
    within_person = {
        name: column[cells["cell"]] for name, column in _coding(vector).items()
    }
    label = (
        describe(weights)
        if "" in across
        else f"{describe(across)} ({describe(weights)})"
    )
    if chance and abs(cell_weights.sum()) < 1e-12:
        notes.append(on_fits.chance_of_difference(chance, label))
    squares = (trials["value"] - grouped.transform("mean")) ** 2
    return WindowDesign(
        trials.assign(condition=np.array(names)[trials["full"]])[
            ["participant", "condition", *["item"] * bool(spec.items), "value"]
        ].reset_index(drop=True),
        label,
        window,
        cells["mean"].to_numpy(),
        cells["count"].to_numpy(),
        cells[by].to_numpy(),
        strata,
        np.bincount(trials[by], squares),
        fixed,
        _varying("participant", cells, within_person, list(across))
        + _varying("item", cells, fixed, [""]),
        loader.null_value * float(cell_weights.sum())
        if chance is None
        else float(chance),
        notes,
    )
