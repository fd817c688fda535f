"""The drop-ins, against MNE itself."""

import inspect
from contextlib import nullcontext
from dataclasses import replace

import mne
import numpy as np
import pytest
from conftest import NEEDS_NEW_MNE
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage, sparse

from mne_bgam import estimate_onset, stats
from mne_bgam._utils._mne_versions import randomness
from mne_bgam.clusters._familywise import Candidates, familywise_p_values
from mne_bgam.fit._options import Settings
from mne_bgam.fit._prepare import prepare
from mne_bgam.io.places._neighbours import chain

TWINS = {
    stats.bayesian_cluster_1samp_test: mne.stats.permutation_cluster_1samp_test,
    stats.bayesian_cluster_test: mne.stats.permutation_cluster_test,
    stats.spatio_temporal_bayesian_cluster_1samp_test: (
        mne.stats.spatio_temporal_cluster_1samp_test
    ),
    stats.spatio_temporal_bayesian_cluster_test: mne.stats.spatio_temporal_cluster_test,
}
one_sample = stats.bayesian_cluster_1samp_test
combine = mne.stats.combine_adjacency
RING = sparse.coo_array(np.roll(np.eye(6), 1, axis=0) + np.roll(np.eye(6), -1, axis=0))
LAYOUTS = [
    ((30,), None),
    ((30,), combine(30)),
    ((30, 6), None),
    ((30, 6), RING),
    ((30, 6), combine(30, RING)),
    ((30, 4, 6), None),
    ((30, 4, 6), combine(4, RING)),
    ((30, 4, 6), combine(30, 4, RING)),
]


def field(shape, seed=0, n=9):
    X = ndimage.gaussian_filter1d(
        np.random.default_rng(seed).normal(size=(n, *shape)), 1, axis=1
    )
    X[:, 8:14] += 3
    X[:, 14:20] -= 3
    return X


def form(cluster):
    if isinstance(cluster, tuple):
        return [type(part) for part in cluster]
    return cluster.dtype, cluster.shape


@pytest.mark.parametrize("ours", TWINS)
@NEEDS_NEW_MNE
def test_signatures_are_mnes(ours):
    mine, theirs = (
        list(inspect.signature(f).parameters.values()) for f in (ours, TWINS[ours])
    )
    assert [(p.name, p.default, p.kind) for p in mine[:-1]] == [
        (p.name, p.default, p.kind) for p in theirs
    ]


@pytest.mark.parametrize("out_type", ["indices", "mask"])
@pytest.mark.parametrize(("shape", "adjacency"), LAYOUTS)
@pytest.mark.parametrize("groups", [1, 2])
def test_layouts_are_mnes(shape, adjacency, out_type, groups):
    ours = list(TWINS)[groups - 1]
    X = field(shape) if groups == 1 else [field(shape), 0.1 * field(shape, 1)]
    options = {
        "adjacency": adjacency,
        "out_type": out_type,
        "n_permutations": 64,
        **randomness(0),
    }
    mine, theirs = ours(X, **options), TWINS[ours](X, tail=groups - 1, **options)
    assert type(mine) is tuple and list(map(type, mine)) == list(map(type, theirs))
    assert mine[0].shape == shape and mine[3].shape == theirs[3].shape
    assert form(mine[1][0]) == form(theirs[1][0])
    signs = [
        np.unique(np.sign(mine[0][c])).tolist() for c, p in zip(*mine[1:3]) if p < 0.05
    ]
    assert signs == [[1], [-1]]


@pytest.mark.parametrize(("shape", "adjacency"), LAYOUTS)
@pytest.mark.parametrize(
    "options", [{}, {"t_power": 2, "threshold": 1.5}, {"t_power": 0}, {"max_step": 2}]
)
@NEEDS_NEW_MNE
def test_null_of_cluster_mass_is_mnes(shape, adjacency, options):
    """Eight participants have 128 sign patterns, so both tests list them all."""
    X = field(shape, n=8)
    leaves_out_time = adjacency is not None and adjacency.shape[0] < np.prod(shape)
    idle = "max_step" in options and not leaves_out_time
    with pytest.warns(RuntimeWarning, match="max_step=2") if idle else nullcontext():
        mine = one_sample(X, adjacency=adjacency, **options)[3]
    theirs = TWINS[one_sample](X, adjacency=adjacency, **options)[3]
    assert_allclose(np.sort(mine), np.sort(np.abs(theirs)), rtol=2e-3)


def test_a_threshold_is_a_t_value():
    stat, clusters, _, _ = one_sample(field((30, 6)), threshold=3.0, out_type="mask")
    assert_array_equal(np.any(clusters, axis=0), np.abs(stat) > 3)
    stat, clusters, _, null = one_sample(field((30, 6)), -3.0, tail=-1, out_type="mask")
    assert_array_equal(np.any(clusters, axis=0), stat < -3)
    assert null.max() <= 0


@pytest.mark.parametrize("shape", [(30,), (30, 6)])
def test_excluded_samples_are_in_no_cluster_and_no_null(shape):
    X, exclude = field(shape, n=8), np.zeros(shape, dtype=bool)
    exclude[9:12] = True
    _, clusters, _, null = one_sample(X, exclude=exclude)
    assert not any(exclude[cluster].any() for cluster in clusters)
    theirs = TWINS[one_sample](X, exclude=exclude)[3]
    assert_allclose(np.sort(null), np.sort(np.abs(theirs)), rtol=2e-3)


def test_a_speck_cannot_borrow_the_mass_of_the_cluster_that_it_touches():
    """A thin bridge of t values joins a speck to a block. Both are candidates."""
    rng = np.random.default_rng(0)
    noise = rng.normal(size=(16, 40, 30))
    noise = (noise - noise.mean(axis=0)) / noise.std(axis=0, ddof=1) * 4
    t = np.zeros((40, 30))
    t[5:15, 5:15], t[15:30, 10], t[30:32, 10] = 6, 2.1, 3
    prepared = prepare(Settings(), noise + t, times=np.arange(40) / 100)
    test = replace(prepared.test, threshold=2.0, tail=1)
    block, speck = np.flatnonzero(t == 6), np.flatnonzero(t == 3)
    candidates = Candidates(prepared.only_dataset(), [block, speck], np.ones(2))
    p_values = familywise_p_values([candidates], test, rng)[0].p_values
    assert p_values[0] < 0.01 and p_values[1] > 0.2


def test_spatial_exclude():
    test = stats.spatio_temporal_bayesian_cluster_1samp_test
    clusters = test(field((30, 6)), adjacency=RING, spatial_exclude=[1, 4])[1]
    assert set(np.concatenate([places for _, places in clusters])) == {0, 2, 3, 5}


def test_stepping_down_helps_a_small_cluster_beside_a_large_one():
    X = np.random.default_rng(0).normal(size=(10, 60, 4))
    X[:, :35] += 5
    X[:, 45:50] += 0.9
    plain, stepped = (one_sample(X, step_down_p=p)[2] for p in (0, 0.05))
    assert (stepped <= plain).all() and np.sort(stepped)[1] < np.sort(plain)[1]


def test_seed_rng_and_threads_give_the_same():
    X = field((30, 6, 6), n=14)
    expected = one_sample(X, seed=3)[3]
    for options in (
        {"rng": 3},
        {"rng": np.random.default_rng(3)},
        {"seed": 3, "n_jobs": 2},
    ):
        assert_array_equal(one_sample(X, **options)[3], expected)
    assert not np.array_equal(one_sample(X, seed=np.random.RandomState(4))[3], expected)


def test_agrees_with_the_estimator(X, times):
    mine, result = one_sample(X, rng=0), tuple(estimate_onset(X, times=times, rng=0))
    np.testing.assert_equal(mine, result)


def test_no_cluster_gives_three_empty_arrays(X):
    assert [part.shape for part in one_sample(X[:, 50:70], tail=-1)[1:]] == [(0,)] * 3


def test_one_axis_of_sensors_uses_its_graph():
    X = np.random.default_rng(0).normal(size=(12, 6)) + [5, 0, 0, 0, 0, 5]
    _, clusters, p_values, _ = one_sample(X, adjacency=RING)
    assert clusters[np.argmin(p_values)][0].tolist() == [0, 5]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"threshold": {"start": 0, "step": 0.2}, "tail": -1}, "both negative"),
        ({"threshold": {"start": 0, "step": 1}, "stat_fun": np.mean}, "one value for"),
        ({"threshold": 2, "tail": -1}, "negative for tail=-1"),
        ({"adjacency": chain(30)}, "may be transposed"),
        ({"adjacency": chain(7)}, "7 × 7.*needs 6 or 180 rows"),
        ({"exclude": [True]}, "exclude must be a mask"),
        ({"seed": 0, "rng": 0}, "only one"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        one_sample(field((30, 6)), **options)


def test_one_group_is_refused_with_the_remedy():
    with pytest.raises(ValueError, match="use bayesian_cluster_1samp_test"):
        stats.bayesian_cluster_test([field((30,))])


def test_output_feeds_summarize_clusters_stc():
    found = stats.spatio_temporal_bayesian_cluster_1samp_test(
        field((30, 6)), adjacency=RING
    )
    summary = mne.stats.summarize_clusters_stc(
        found, vertices=[np.arange(3)] * 2, subject="x"
    )
    assert summary.data.shape == (6, 3)
    assert summary.data[:, 1].min() > 0 > summary.data[:, 2].max()
