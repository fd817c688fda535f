"""From the arguments of MNE's cluster tests to an analysis, and back."""

from dataclasses import fields, replace
from typing import Any

import mne
import numpy as np

from .._utils._checks import (
    as_generator,
    check_count,
    check_option,
    is_number,
    listing,
    warn,
)
from .._utils._limits import check_memory, check_size
from .._utils._types import Array
from ..adapters._array import as_numbers
from ..adapters._base import numbered, refuse_infinities
from ..adapters._layout import Axis, Layout
from ..clusters._familywise import ClusterTest
from ..clusters._neighbours import find_neighbours
from ..designs._dataset import Cells, Dataset
from ..designs._question import between
from ._combinations import check_draws, check_drop_in, check_max_step, check_model
from ._pipeline import analyse
from ._settings import Settings

Output = tuple[Array, list[Any] | Array, Array, Array]
_MOST_PERMUTATIONS = 2**20
_MNE_BUFFER_SIZE = 1000


def _dataset(arrays: list[Array], settings: Settings) -> Dataset:
    shapes = [array.shape for array in arrays]
    if len({shape[1:] for shape in shapes}) > 1 or len(shapes[0]) < 2:
        raise ValueError(
            "Each array must have shape (n_observations, n_times, ...), alike after "
            f"the first axis; got {listing(shapes)}."
        )
    check_size((sum(shape[0] for shape in shapes), *shapes[0][1:]))
    values = arrays[0] if len(arrays) == 1 else np.concatenate(arrays)
    names = ["time", *(f"axis_{i}" for i in range(1, values.ndim - 1))]
    layout = Layout(
        tuple(Axis(name, np.arange(n)) for name, n in zip(names, shapes[0][1:]))
    )
    count = len(values)
    for row in np.flatnonzero(np.isinf(values).reshape(count, -1).any(axis=1)):
        refuse_infinities(values[row, None], str(row), layout)
    if settings.family == "beta" and (np.nanmin(values) < 0 or np.nanmax(values) > 1):
        raise ValueError(
            f"family='beta' needs scores from 0 to 1, got {np.nanmin(values):g} to "
            f"{np.nanmax(values):g}. Pass chance= instead of subtracting it, and "
            "divide percentages by 100."
        )
    plain = settings.model == "mixed" and settings.family == "gaussian"
    cells = None if plain else Cells({"X": 1.0}, values[:, None])
    dataset = Dataset.of_mean(values, numbered(count), layout, cells=cells)
    if len(arrays) == 1:
        dataset = dataset.without_empty()
    else:
        member = np.repeat(
            np.eye(2, dtype=bool), [len(array) for array in arrays], axis=0
        )
        dataset = between(dataset, {"X[0]": 1.0, "X[1]": -1.0}, member)
    for note in dataset.notes:
        warn(note)
    return replace(dataset, chance=float(settings.chance or 0))


def _threshold(threshold: Any, stat_fun: Any, tail: int) -> float | None:
    if isinstance(threshold, dict):
        raise ValueError(
            f"threshold={threshold!r} asks for TFCE, which has no meaning for a "
            "posterior. Leave threshold out and set odds=, or give a t value."
        )
    if stat_fun not in (None, mne.stats.ttest_1samp_no_p, mne.stats.ttest_ind_no_p):
        raise ValueError(
            "stat_fun has no meaning here, since the model gives the statistic. Leave "
            "it out; for other designs use BayesianOnset with groups= or formula=."
        )
    if threshold is None:
        return None
    if not is_number(threshold) or threshold * (tail or 1) < 0:
        raise ValueError(
            "threshold must be a t value, negative for tail=-1 and positive otherwise; "
            f"got {threshold!r} with tail={tail}."
        )
    return abs(float(threshold))


def _excluded(exclude: Any, places: Any, shape: tuple[int, ...]) -> Array | None:
    if places is not None:
        mask = np.zeros((shape[0], int(np.prod(shape[1:]))), dtype=bool)
        index = np.asarray(places, dtype=None if len(places) else int)
        if (
            index.dtype.kind not in "ib"
            or np.abs(index).max(initial=0) >= mask.shape[1]
        ):
            raise ValueError(
                f"spatial_exclude must list indices below {mask.shape[1]}, got "
                f"{places!r}."
            )
        mask[:, index] = True
        return mask.reshape(shape)
    if exclude is not None and np.size(exclude) != np.prod(shape):
        raise ValueError(
            f"exclude must be a mask of the shape of one observation, {shape}; got "
            f"{np.shape(exclude)}."
        )
    return None if exclude is None else np.asarray(exclude, dtype=bool).reshape(shape)


def _laid_out(
    samples: Array, shape: tuple[int, ...], out_type: str, sliced: bool
) -> Any:
    if out_type == "indices":
        return np.unravel_index(samples, shape)
    if sliced:
        return (slice(int(samples[0]), int(samples[-1]) + 1),)
    mask = np.zeros(shape, dtype=bool)
    mask.flat[samples] = True
    return mask


def _settings(given: dict[str, Any], count: int) -> Settings:
    unknown = given["options"].keys() - {field.name for field in fields(Settings)}
    if unknown:
        raise TypeError(f"Unexpected keyword arguments: {listing(sorted(unknown))}.")
    n_permutations = given["n_permutations"]
    if isinstance(n_permutations, str) and n_permutations == "all":
        n_permutations = 2**count
        if n_permutations > _MOST_PERMUTATIONS:
            raise ValueError(
                f"n_permutations='all' would be 2**{count}. Give a number, such as "
                "10000."
            )
    check_option("out_type", given["out_type"], ("indices", "mask"))
    check_count("max_step", given["max_step"], 0)
    for name, highest in (("t_power", np.inf), ("step_down_p", 1)):
        if not (is_number(given[name]) and 0 <= given[name] <= highest):
            raise ValueError(
                f"{name} must be from 0 to {highest}, got {given[name]!r}."
            )
    if given["rng"] is not None and given["seed"] is not None:
        raise ValueError("rng and seed mean the same. Pass only one of them.")
    return Settings(
        tail=given["tail"],
        n_permutations=n_permutations,
        n_jobs=given["n_jobs"],
        **given["options"],
    )


def run_test(arrays: list[Any], given: dict[str, Any]) -> Output:
    """Test one array or compare two, given MNE's arguments by name."""
    arrays = [as_numbers(array) for array in arrays]
    settings = _settings(given, sum(len(np.atleast_1d(array)) for array in arrays))
    check_drop_in(settings, given)
    threshold = _threshold(given["threshold"], given["stat_fun"], settings.tail)
    dataset = _dataset(arrays, settings)
    shape, adjacency = dataset.layout.shape, given["adjacency"]
    test = ClusterTest(
        find_neighbours(shape, adjacency, int(given["max_step"])),
        settings.tail,
        settings.n_permutations,
        threshold,
        given["t_power"],
        given["step_down_p"],
        _excluded(given.get("exclude"), given.get("spatial_exclude"), shape),
        settings.n_jobs,
    )
    check_model(dataset, settings, test.neighbours)
    check_draws(dataset, settings, test.neighbours, exported=False)
    check_max_step(given["max_step"], test.neighbours)
    rng = as_generator(given["seed"] if given["rng"] is None else given["rng"])
    with mne.use_log_level(given["verbose"]):
        if given["check_disjoint"] or given["buffer_size"] != _MNE_BUFFER_SIZE:
            mne.utils.logger.info(
                "check_disjoint and buffer_size tune only MNE's speed, and are unused"
            )
        found = analyse(dataset, settings, test, rng)
        mne.utils.logger.info(f"Found {len(found.clusters)} candidate clusters")
    if not found.clusters:
        return found.stat, np.array([]), np.array([]), np.array([])
    if given["out_type"] == "mask":
        count = len(found.clusters)
        check_memory(count * found.stat.size, f"out_type='mask' for {count} clusters")
    sliced = len(shape) == 1 and (adjacency is None or adjacency is False)
    clusters = [
        _laid_out(c.samples, shape, given["out_type"], sliced) for c in found.clusters
    ]
    return (
        found.stat,
        clusters,
        np.array([c.p_value for c in found.clusters]),
        found.null,
    )


def two_groups(X: Any) -> list[Any]:
    """Refuse anything but two groups."""
    if len(X) != 2:
        raise ValueError(
            f"X must be a list of two arrays, one for each group; got {len(X)}. An F "
            "test has no sign and no onset of its own: compare two groups at a time, "
            "or use BayesianOnset with groups= and a weighted contrast."
        )
    return list(X)
