"""From the arguments of MNE's cluster tests to an analysis, and back."""

from dataclasses import replace
from typing import Any

import mne
import numpy as np

from .._notes import warn_of
from .._utils._arrays import mean_of_known
from .._utils._checks import (
    as_generator,
    check_count,
    check_option,
    is_number,
    listing,
    warn,
)
from .._utils._limits import check_memory, check_size
from .._utils._mne_versions import log_level
from .._utils._types import Array
from ..clusters._familywise import ClusterTest
from ..design._contrast_datasets import among_sets, between
from ..design._dataset import Cells, Dataset
from ..fit._models import check_draws, check_model
from ..fit._options import MOST_RANDOMISATIONS, OPTIONS, Settings
from ..fit._pipeline import analyse
from ..io._base import numbered, refuse_infinities
from ..io._layout import MIN_TIMES, Axis, Layout
from ..io.loaders._array import as_numbers
from ..io.places._neighbours import find_neighbours
from ._checks import (
    check_chosen_test,
    check_drop_in,
    check_max_step,
    check_meaning_of_f,
)
from ._chosen_test import Statistic, mne_test, tfce_of, tfce_test

Output = tuple[Array, list[Any] | Array, Array, Array]
_MNE_BUFFER_SIZE = 1000


def _arrays(X: list[Any]) -> list[Array]:
    """Check the groups, giving a single measurement an axis as MNE does."""
    arrays = [as_numbers(array) for array in X]
    arrays = [array[:, None] if array.ndim == 1 else array for array in arrays]
    shapes = [array.shape for array in arrays]
    if len({shape[1:] for shape in shapes}) != 1 or len(shapes[0]) < 2:
        raise ValueError(
            "Each array must have shape (n_observations, n_times, ...), alike after "
            f"the first axis; got {listing(shapes)}."
        )
    check_size((sum(shape[0] for shape in shapes), *shapes[0][1:]))
    return arrays


def _dataset(arrays: list[Array], settings: Settings) -> Dataset:
    values = arrays[0] if len(arrays) == 1 else np.concatenate(arrays)
    names = ["time", *(f"axis_{i}" for i in range(1, values.ndim - 1))]
    layout = Layout(
        tuple(Axis(name, np.arange(n)) for name, n in zip(names, values.shape[1:]))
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
    cells = Cells({"X": 1.0}, values[:, None]) if settings.needs_cells else None
    dataset = Dataset.of_mean(values, numbered(count), layout, cells=cells)
    if len(arrays) == 1:
        dataset = dataset.without_empty()
    else:
        member = np.repeat(np.eye(len(arrays), dtype=bool), list(map(len, arrays)), 0)
        groups = [f"X[{number}]" for number in range(len(arrays))]
        if len(arrays) == 2:
            dataset = between(dataset, dict(zip(groups, (1.0, -1.0))), member)
        else:
            dataset = among_sets(dataset, groups, member)
    warn_of(dataset.notes)
    return replace(dataset, chance=float(settings.chance or 0))


def _threshold(threshold: Any, tail: int) -> float | None:
    if threshold is None:
        return None
    if not is_number(threshold) or threshold * (tail or 1) < 0:
        raise ValueError(
            "threshold must be a number, negative for tail=-1 and positive otherwise, "
            f"or a dict for TFCE; got {threshold!r} with tail={tail}."
        )
    return abs(float(threshold))


def _excluded(exclude: Any, places: Any, shape: tuple[int, ...]) -> Array | None:
    if places is not None:
        mask = np.zeros((int(np.prod(shape[:-1])), shape[-1]), dtype=bool)
        index = np.asarray(places, dtype=None if len(places) else int)
        if (
            index.dtype.kind not in "iub"
            or index.max(initial=0) >= shape[-1]
            or index.min(initial=0) < -shape[-1]
        ):
            raise ValueError(
                f"spatial_exclude must list indices of the last axis, below "
                f"{shape[-1]}; got {places!r}."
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
    unknown = given["options"].keys() - OPTIONS.keys()
    if unknown:
        raise TypeError(f"Unexpected keyword arguments: {listing(sorted(unknown))}.")
    n_permutations = given["n_permutations"]
    if isinstance(n_permutations, str) and n_permutations == "all":
        n_permutations = 2**count
        if n_permutations > MOST_RANDOMISATIONS:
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


def _chosen_statistic(
    arrays: list[Array], given: dict[str, Any], is_short: bool
) -> Statistic | None:
    """Give the statistic of a call that leaves no room for the model, or else None."""
    stat_fun, threshold = given["stat_fun"], given["threshold"]
    if stat_fun is not None and not callable(stat_fun):
        raise TypeError(f"stat_fun must be a function or None, got {stat_fun!r}.")
    is_tfce, count = isinstance(threshold, dict), len(arrays)
    is_t = stat_fun in (mne.stats.ttest_1samp_no_p, mne.stats.ttest_ind_no_p)
    if stat_fun is not None:
        return None if is_t and count <= 2 and not (is_tfce or is_short) else stat_fun
    if is_tfce or is_short or (count > 2 and threshold is not None):
        return mne.stats.ttest_1samp_no_p if count == 1 else mne.stats.f_oneway
    return None


def _run_chosen(
    arrays: list[Array],
    statistic: Statistic,
    test: ClusterTest,
    given: dict[str, Any],
    rng: np.random.Generator,
) -> Output:
    shape, out_type = arrays[0].shape[1:], given["out_type"]
    if gaps := int(np.sum(np.any([np.isnan(a).any(axis=0) for a in arrays], axis=0))):
        warn(
            f"{gaps} samples have missing values (NaN), and MNE's statistics and TFCE "
            "can find no effect there. The default model uses the observations that "
            "each sample has: leave threshold and stat_fun out."
        )
    if not isinstance(given["threshold"], dict):
        return mne_test(arrays, statistic, test, given, rng)
    tfce = tfce_of(given["threshold"], test)
    size = int(np.prod(shape))
    sliced = len(shape) == 1 and given["adjacency"] is None
    if out_type == "mask" and not sliced:
        check_memory(size**2, f"out_type='mask' for {size} clusters")
    scores, p_values, null = tfce_test(arrays, statistic, tfce, test, rng)
    # In MNE's layout, each sample is a cluster of its own.
    samples = np.arange(size)[:, None]
    if out_type == "indices":
        clusters = list(zip(*np.unravel_index(samples, shape)))
    else:
        clusters = [_laid_out(sample, shape, out_type, sliced) for sample in samples]
    return scores.reshape(shape), clusters, p_values, null


def _run_model(
    arrays: list[Array],
    settings: Settings,
    test: ClusterTest,
    given: dict[str, Any],
    rng: np.random.Generator,
) -> Output:
    dataset, adjacency = _dataset(arrays, settings), given["adjacency"]
    shape = dataset.layout.shape
    check_model(dataset, settings, test.neighbours)
    check_draws(dataset, settings, test.neighbours, exported=False)
    if given["check_disjoint"] or given["buffer_size"] != _MNE_BUFFER_SIZE:
        mne.utils.logger.info(
            "check_disjoint and buffer_size tune only MNE's speed, and are unused"
        )
    found = analyse(dataset, settings, test, rng)
    mne.utils.logger.info(f"Found {len(found.clusters)} candidate clusters")
    stat = found.pointwise.stat
    if len(arrays) > 2:
        stat = _one_way_f(arrays)
    if not found.clusters:
        return stat, np.array([]), np.array([]), np.array([])
    if given["out_type"] == "mask":
        count = len(found.clusters)
        check_memory(count * stat.size, f"out_type='mask' for {count} clusters")
    sliced = len(shape) == 1 and (adjacency is None or adjacency is False)
    clusters = [
        _laid_out(c.samples, shape, given["out_type"], sliced) for c in found.clusters
    ]
    return (
        stat,
        clusters,
        np.array([c.p_value for c in found.clusters]),
        found.outcome.null,
    )


def _one_way_f(arrays: list[Array]) -> Array:
    """Give MNE's F, from the observations that are present at each sample."""
    counts = np.array([np.sum(~np.isnan(array), axis=0) for array in arrays])
    means = np.array([mean_of_known(array) for array in arrays])
    between = np.nansum(counts * (means - mean_of_known(means, weights=counts)) ** 2, 0)
    within = sum(np.nansum((a - mean) ** 2, axis=0) for a, mean in zip(arrays, means))
    ratio = between / np.where(within > 0, within, np.inf)
    return ratio * (counts.sum(axis=0) - len(arrays)) / (len(arrays) - 1)


def _is_short(test: ClusterTest) -> bool:
    return test.neighbours.by_axis[0] is None and test.neighbours.shape[0] < MIN_TIMES


def run_test(X: list[Any], given: dict[str, Any]) -> Output:
    """Test one array or compare several, given MNE's arguments by name."""
    arrays = _arrays(X)
    settings, shape = _settings(given, sum(map(len, arrays))), arrays[0].shape[1:]
    threshold = given["threshold"]
    test = ClusterTest(
        find_neighbours(shape, given["adjacency"], int(given["max_step"])),
        settings.tail,
        settings.n_permutations,
        None if isinstance(threshold, dict) else _threshold(threshold, settings.tail),
        given["t_power"],
        given["step_down_p"],
        _excluded(given.get("exclude"), given.get("spatial_exclude"), shape),
        settings.n_jobs,
    )
    check_max_step(given["max_step"], test.neighbours)
    rng = as_generator(given["seed"] if given["rng"] is None else given["rng"])
    statistic = _chosen_statistic(arrays, given, _is_short(test))
    check_meaning_of_f(len(arrays), statistic, given)
    with log_level(given["verbose"]):
        if statistic is not None:
            check_chosen_test(len(arrays), given)
            centred = (
                [a - settings.chance for a in arrays] if settings.chance else arrays
            )
            return _run_chosen(centred, statistic, test, given, rng)
        check_drop_in(settings, given)
        if len(arrays) > 2:  # an F has one tail, however it is asked for
            settings, test = replace(settings, tail=0), replace(test, tail=0)
        return _run_model(arrays, settings, test, given, rng)


def as_groups(X: Any, stat_fun: Any) -> list[Any]:
    """Refuse fewer than two groups, unless the caller's statistic takes one."""
    if len(X) < 1 + (stat_fun is None):
        raise ValueError(
            f"X must list an array for each of two groups or more; got {len(X)}. For "
            "one mean, use bayesian_cluster_1samp_test."
        )
    return list(X)
