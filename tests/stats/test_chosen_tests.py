"""Every pattern of call in MNE's tutorials asks the same question, or warns."""

import warnings
from functools import partial

import joblib
import mne
import numpy as np
import pytest
from conftest import NEEDS_NEW_MNE
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from mne_bgam import stats
from mne_bgam.io.places._neighbours import find_neighbours
from mne_bgam.stats import _tfce

TFCE = {"start": 0.4, "step": 0.4}
HAT = partial(mne.stats.ttest_1samp_no_p, sigma=1e-3)
RING = sparse.coo_array(np.roll(np.eye(5), 1, axis=1) + np.roll(np.eye(5), -1, axis=1))
TWINS = {
    "mean": (
        stats.bayesian_cluster_1samp_test,
        mne.stats.permutation_cluster_1samp_test,
    ),
    "groups": (stats.bayesian_cluster_test, mne.stats.permutation_cluster_test),
    "mean in space": (
        stats.spatio_temporal_bayesian_cluster_1samp_test,
        mne.stats.spatio_temporal_cluster_1samp_test,
    ),
    "groups in space": (
        stats.spatio_temporal_bayesian_cluster_test,
        mne.stats.spatio_temporal_cluster_test,
    ),
}


def data(count, *shape, n=8):
    """Give arrays, the first with an effect in the middle of its first axis."""
    arrays = list(np.random.default_rng(0).normal(size=(max(count, 1), n, *shape)))
    arrays[0][:, shape[0] // 3 : 1 + 2 * shape[0] // 3] += 1.5
    return arrays if count else arrays[0]


def interaction(*cells):
    return mne.stats.f_mway_rm(
        np.swapaxes(cells, 1, 0), [2, 2], "A:B", return_pvals=False
    )[0]


def as_mask(cluster, shape):
    mask = np.zeros(shape, dtype=bool)
    mask[cluster] = True
    return mask


@pytest.mark.parametrize(
    ("kind", "X", "options"),
    [
        (
            "mean",
            data(0, 9, 6),
            {"stat_fun": HAT, "threshold": 2.3, "out_type": "mask"},
        ),
        ("mean", data(0, 20), {"threshold": TFCE, "out_type": "mask"}),
        ("mean", data(0, 20), {"threshold": TFCE, "tail": 1, "step_down_p": 0.05}),
        (
            "mean",
            data(0, 6, 4),
            {"threshold": TFCE, "stat_fun": HAT, "out_type": "mask"},
        ),
        (
            "mean",
            data(0, 20),
            {"threshold": TFCE | {"e_power": 1, "h_power": 1}, "adjacency": False},
        ),
        ("mean", data(0, 1)[:, 0], {}),
        ("mean in space", data(0, 2, 5), {"adjacency": RING, "threshold": 2.5}),
        (
            "mean in space",
            data(0, 8, 5),
            {
                "adjacency": RING,
                "threshold": TFCE,
                "spatial_exclude": [1],
                "max_step": 2,
            },
        ),
        ("groups", data(2, 9, 6), {"stat_fun": mne.stats.f_oneway, "threshold": 6.0}),
        (
            "groups",
            data(4, 5, 9),
            {"stat_fun": interaction, "threshold": 3.0, "tail": 1},
        ),
        ("groups in space", data(2, 6, 5), {"adjacency": RING, "threshold": TFCE}),
        ("groups in space", data(2, 2, 5), {"adjacency": RING, "threshold": 4.6}),
        (
            "groups in space",
            data(4, 9, 5),
            {"adjacency": RING, "threshold": 4.0, "tail": 1},
        ),
        (
            "groups",
            data(4, 5, 6, 4),
            {
                "adjacency": mne.stats.combine_adjacency(RING, 6, 4),
                "threshold": 4.0,
                "tail": 1,
            },
        ),
    ],
)
@NEEDS_NEW_MNE
def test_a_chosen_test_gives_mnes_answer(kind, X, options):
    before = np.copy(X)
    ours, theirs = (
        test(X, rng=0, n_permutations=400, **options) for test in TWINS[kind]
    )
    assert_array_equal(X, before)
    assert_allclose(ours[0], theirs[0], atol=1e-9)
    assert len(ours[1]) == len(theirs[1]) > 0 and len(ours[3]) == len(theirs[3])
    for mine, other in zip(ours[1], theirs[1]):
        assert type(mine) is type(other)
        assert_array_equal(as_mask(mine, ours[0].shape), as_mask(other, ours[0].shape))
    # Eight participants' flips are exhaustive, to one pattern. Permutations are not.
    margin = (
        1.1 / 256
        if "mean" in kind
        else 4 * np.sqrt(2 * theirs[2] * (1 - theirs[2]) / 400) + 0.01
    )
    assert np.all(np.abs(ours[2] - theirs[2]) <= margin)


@pytest.mark.parametrize("adjacency", [None, RING])
def test_the_compiled_tfce_equals_the_plain_one(adjacency):
    values = 2 * np.random.default_rng(0).normal(size=(20, 60))
    tfce = _tfce.Tfce(find_neighbours((12, 5), adjacency, 2), 0.3, 0.25)
    assert_allclose(tfce.largest(values, True), tfce.scores(values).max(axis=1))


def test_tfce_below_zero_mirrors_tfce_above_it():
    X, below = data(0, 20), {key: -value for key, value in TFCE.items()}
    up = stats.bayesian_cluster_1samp_test(X, TFCE, tail=1)
    down = stats.bayesian_cluster_1samp_test(-X, below, tail=-1)
    assert_allclose(down[0], -up[0])
    assert_allclose(down[2], up[2])


@pytest.mark.parametrize("tail", [0, 1])
def test_three_groups_give_an_f_and_estimated_edges(tail):
    X = data(3, 30, n=20)
    f, clusters, p_values, _ = stats.bayesian_cluster_test(X, tail=tail, rng=0)
    assert_allclose(f, mne.stats.f_oneway(*X))
    assert_allclose(clusters[p_values.argmin()][0][[0, -1]], [10, 20], atol=1)
    assert p_values.min() < 0.01


@pytest.mark.parametrize(
    ("count", "options", "message"),
    [
        (2, {"tail": 1}, "tail=1 looks meant for MNE's F"),
        (2, {"threshold": 6.0}, "stat_fun=mne.stats.f_oneway"),
        (3, {"threshold": 3.0, "odds": 10}, "odds is ignored"),
        (
            2,
            {"threshold": 2.0, "stat_fun": lambda a, b: mne.stats.ttest_ind_no_p(a, b)},
            "too small",
        ),
    ],
)
def test_warnings(count, options, message):
    with pytest.warns(RuntimeWarning, match=message):
        stats.bayesian_cluster_test(data(count, 30), n_permutations=20, **options)


def test_a_t_that_is_asked_for_gets_no_warning():
    with warnings.catch_warnings(action="error"):
        t = stats.bayesian_cluster_test(
            data(2, 30), 4.0, 20, 1, mne.stats.ttest_ind_no_p
        )[0]
    assert t.min() < 0 < t.max()


def test_spatial_exclude_names_the_last_axis():
    test = stats.spatio_temporal_bayesian_cluster_1samp_test
    masks = test(data(0, 12, 4, 5, n=20), 3, spatial_exclude=[0], out_type="mask")[1]
    assert list(np.any(masks, axis=(0, 1, 2))) == [False, True, True, True, True]


def test_seed_means_what_it_means_in_mne():
    X = np.random.default_rng(0).normal(0.3, size=(15, 25))
    given = {"threshold": 1.2, "n_permutations": 64, "seed": 7}
    given["stat_fun"] = lambda x: mne.stats.ttest_1samp_no_p(x, sigma=0.01)
    theirs = mne.stats.permutation_cluster_1samp_test(X, **given)
    assert_allclose(stats.bayesian_cluster_1samp_test(X, **given)[3], theirs[3])


def test_our_threads_work_where_joblib_prefers_processes():
    X = np.random.default_rng(0).normal(size=(10, 25))
    given = {"threshold": {"start": 0, "step": 0.5}, "n_permutations": 64, "rng": 0}
    with joblib.parallel_config(prefer="processes"):
        threaded = stats.bayesian_cluster_1samp_test(X, n_jobs=2, **given)
    assert_allclose(threaded[3], stats.bayesian_cluster_1samp_test(X, **given)[3])
