"""Cluster tests whose statistic the caller has chosen. No model is fitted for these."""

from collections.abc import Callable
from typing import Any

import mne
import numpy as np

from .._utils._checks import is_number, warn
from .._utils._mne_versions import randomness
from .._utils._threads import in_threads, one_blas_thread, threads
from .._utils._types import Array
from ..clusters._draws import permutations, sign_flips
from ..clusters._familywise import ClusterTest
from ._tfce import Tfce

Statistic = Callable[..., Array]
_BATCH = 2**17  # values; about what stays in the processor's cache
_WORTH_COMPILING = 2**19  # statistics; fewer are done before Numba would have loaded
_TIE = 1 - 1e-9  # rounding must not separate equal scores
_TFCE_KEYS = {"start", "step", "h_power", "e_power"}


def tfce_of(threshold: dict[str, Any], test: ClusterTest) -> Tfce:
    """Read MNE's dict, whose heights are negative with ``tail=-1``."""
    side = -1 if test.tail < 0 else 1
    if not (
        {"start", "step"} <= set(threshold) <= _TFCE_KEYS
        and all(map(is_number, threshold.values()))
        and side * threshold["start"] >= 0
        and side * threshold["step"] > 0
    ):
        raise ValueError(
            "A TFCE threshold needs a start and a step, as in dict(start=0, step=0.2), "
            "both negative for tail=-1, and may have h_power and e_power; got "
            f"{threshold!r} with tail={test.tail}."
        )
    heights = {name: side * threshold[name] for name in ("start", "step")}
    return Tfce(test.neighbours, **threshold | heights)


def _flipped(values: Array, statistic: Statistic) -> Callable[[Array], Array]:
    """Give what computes the statistic for each row of signs."""
    if statistic is not mne.stats.ttest_1samp_no_p:
        return lambda signs: np.array(
            [np.ravel(statistic(values * s[:, None])) for s in signs]
        )
    # No flip changes the sum of squares, so t follows from one product.
    unit_rows = values / np.sqrt(len(values) * np.sum(values**2, axis=0))

    def t_values(signs: Array) -> Array:
        r = signs @ unit_rows
        return r * np.sqrt((len(values) - 1) / (1 - r**2))

    return t_values


def _permuted(arrays: list[Array], statistic: Statistic) -> Callable[[Array], Array]:
    """Give what computes the statistic for each order of the pooled observations."""
    values, sizes = np.concatenate(arrays), np.array([len(array) for array in arrays])
    if statistic is not mne.stats.f_oneway:
        ends = np.cumsum(sizes)[:-1]
        return lambda orders: np.array(
            [np.ravel(statistic(*np.split(values[o], ends))) for o in orders]
        )
    values = values - values.mean(axis=0)
    total, group = np.sum(values**2, axis=0), np.repeat(range(len(sizes)), sizes)

    def f_values(orders: Array) -> Array:
        dealt = group[np.argsort(orders)]
        between = sum(((dealt == g) @ values) ** 2 / n for g, n in enumerate(sizes))
        return (
            between / (total - between) * (len(values) - len(sizes)) / (len(sizes) - 1)
        )

    return f_values


@one_blas_thread()
def tfce_test(
    arrays: list[Array],
    statistic: Statistic,
    tfce: Tfce,
    test: ClusterTest,
    rng: np.random.Generator,
) -> tuple[Array, Array, Array]:
    """Give each sample's signed score and p-value, and the largest score's null."""
    arrays = [array.reshape(len(array), -1).astype(float) for array in arrays]
    count, size = sum(map(len, arrays)), arrays[0].shape[1]
    observed = np.ravel(statistic(*(array.copy() for array in arrays)))
    if observed.size != size:
        raise ValueError(
            f"stat_fun must give one value for each of the {size} samples, got "
            f"{observed.size}."
        )
    if len(arrays) == 1:
        with np.errstate(all="ignore"):
            compute = _flipped(arrays[0], statistic)
        # Only an odd statistic is the same for a pattern and its mirror image.
        odd = np.allclose(
            np.ravel(statistic(-arrays[0])), -observed, atol=0, equal_nan=True
        )
        draws = sign_flips(count, test.n_permutations, test.tail if odd else 1, rng)
    else:
        compute = _permuted(arrays, statistic)
        draws = permutations(count, test.n_permutations, rng)
    allowed = (
        np.ones(size, dtype=bool) if test.exclude is None else ~test.exclude.ravel()
    )

    step, is_large = max(_BATCH // size, 1), len(draws) * size >= _WORTH_COMPILING

    def tested(values: Array) -> Array:
        return np.where(
            allowed & (test.tail * values >= 0) if test.tail else allowed, values, 0
        )

    def largest(start: int) -> Array:
        with np.errstate(all="ignore"):  # samples that do not vary give NaN, as in MNE
            return tfce.largest(tested(compute(draws[start : start + step])), is_large)

    scores, found = tfce.scores(tested(observed[None]))[0], 0
    while True:  # step down (Holm, 1979): retest without the samples already found
        with threads(test.n_jobs):
            randomised = in_threads(largest, range(1, len(draws), step), "TFCE")
        null = np.hstack([scores.max(), *randomised])
        p_values = 1 - np.searchsorted(np.sort(null), scores * _TIE) / len(null)
        removed = p_values < test.step_down_p
        if removed.sum() <= found:
            return scores * np.sign(observed), p_values, null
        found, allowed = removed.sum(), allowed & ~removed


def mne_test(
    arrays: list[Array],
    statistic: Statistic | None,
    test: ClusterTest,
    given: dict[str, Any],
    rng: np.random.Generator,
) -> Any:
    """Run MNE's own test, on data that it cannot write to."""
    arrays = [array.view() for array in arrays]
    for array in arrays:
        array.flags.writeable = False
    passed = (
        "threshold",
        "tail",
        "n_jobs",
        "max_step",
        "step_down_p",
        "t_power",
        "out_type",
        "check_disjoint",
        "buffer_size",
    )
    options = {name: given[name] for name in passed}
    options |= {
        "n_permutations": test.n_permutations,
        "stat_fun": statistic,
    }
    # MNE turns a seed into another kind of generator, so it is passed as it came.
    options |= randomness(rng) if given["seed"] is None else {"seed": given["seed"]}
    options["adjacency"], options["exclude"] = given["adjacency"], test.exclude
    if given["adjacency"] is not None and given["adjacency"] is not False:
        options["adjacency"] = test.neighbours.graph
        options["exclude"] = None if test.exclude is None else test.exclude.ravel()
    if len(arrays) == 1:
        return mne.stats.permutation_cluster_1samp_test(arrays[0], **options)
    found = mne.stats.permutation_cluster_test(arrays, **options)
    if test.tail != 1 and np.nanmin(found[0]) < 0:
        warn(
            f"With a signed stat_fun and tail={test.tail}, MNE's test of groups takes "
            "its null from the highest cluster alone, so its p-values, and these, are "
            "too small. Use tail=1 for each sign, a threshold of dict(start=0, "
            "step=0.2), or the default model."
        )
    return found
