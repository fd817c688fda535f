"""More axes than time."""

import mne
import numpy as np
import pytest
from conftest import CHANNELS, CONTRAST
from numpy.testing import assert_allclose, assert_array_equal

from mne_bgam import ScoresAdapter, SourceAdapter, TFRAdapter, estimate_onset
from mne_bgam._utils._mne_versions import randomness
from mne_bgam.io.places._neighbours import chain

MATRIX = ("participant", "train_time", "test_time")


def dice(mask, truth):
    return 2 * np.sum(mask & truth) / (mask.sum() + truth.sum())


@pytest.fixture(scope="module")
def matrices():
    times = np.arange(24) / 50
    effect = 0.15 * np.outer(
        *(np.interp(times, [a, 0.25, 0.4], [0, 1, 0]) for a in (0.1, 0.16))
    )
    scores = 0.5 + effect + np.random.default_rng(0).normal(0, 0.04, (14, 24, 24))
    return ScoresAdapter(scores, times, chance=0.5, dims=MATRIX), effect


def test_sensors_keep_a_focal_effect_focal(evokeds):
    result = estimate_onset(evokeds, contrast=CONTRAST, rng=0)
    row = result.to_data_frame().iloc[0]
    assert row.peak_channel == "Pz" and {"Cz", "Pz"} <= set(row.channels)
    assert result.mask[:, [2, 5]].sum() > 0.9 * result.mask.sum()
    assert result.onset_map[5] == pytest.approx(0.16, abs=0.02)
    assert result.offset_map[5] == pytest.approx(0.34, abs=0.02)
    evoked = result.to_evoked()
    assert evoked.ch_names == CHANNELS
    assert_array_equal(evoked.data, result.mean.T)
    evoked.plot_image(mask=result.mask.T, show=False)
    assert len(result.plot().axes) >= 3 and len(result.plot_onset_topomap().axes) == 2


def test_a_flat_channel_makes_no_cluster_and_spoils_no_other(evokeds):
    for effect, control in evokeds:
        effect.data[4], control.data[4] = 1e-6, 0
    with pytest.warns(RuntimeWarning, match="126 of 1008 samples do not vary"):
        result = estimate_onset(evokeds, contrast=CONTRAST, rng=0)
    assert np.isnan(result.onset_map[4]) and np.isfinite(result.stat_obs).all()
    assert result.onset_map[5] == pytest.approx(0.16, abs=0.02)


def test_a_channel_that_one_participant_lacks_uses_the_others(evokeds):
    expected = np.mean([a.data[5] - b.data[5] for a, b in evokeds[1:]], axis=0)
    for evoked in evokeds[0]:
        evoked.drop_channels("Pz")
    with pytest.warns(RuntimeWarning, match="missing"):
        result = estimate_onset(evokeds, contrast=CONTRAST)
    assert_allclose(
        result.observed[:, list(result.coords["channel"]).index("Pz")], expected
    )


@pytest.mark.parametrize("factor", [1e-15, -1])
def test_units_and_sign_leave_the_mask(matrices, factor):
    X, times = matrices[0]._loader.dense() - 0.5, matrices[0]._loader.layout.times
    plain, scaled = (
        estimate_onset(f * X, times=times, rng=0).mask for f in (1, factor)
    )
    assert_array_equal(plain, scaled)


def test_a_broad_effect_is_covered_better_than_by_mne(matrices):
    scores, effect = matrices
    _, clusters, p_values, _ = mne.stats.permutation_cluster_1samp_test(
        scores._loader.dense() - 0.5,
        n_permutations=100,
        out_type="mask",
        **randomness(0),
    )
    theirs = dice(clusters[np.argmin(p_values)], effect > 0)
    assert dice(estimate_onset(scores, rng=0).mask, effect > 0) > theirs


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"family": "beta", "basis": "cr", "k": (12, 14)},
        {"model": "group", "family": "beta", "k": (8, 8)},
        {"model": "group", "k": 60},
        {"model": "group", "basis": "gp", "k": 16},
    ],
)
def test_generalisation_models_recover_the_matrix(matrices, options):
    scores, effect = matrices
    result = estimate_onset(scores, rng=0, **options)
    assert np.std(result.mean - 0.5 - effect) < 0.8 * np.std(
        result.observed - 0.5 - effect
    )
    row = result.to_data_frame().sort_values("peak").iloc[-1]
    assert row.onset < row.test_time_min and row.peak_test_time == pytest.approx(
        0.25, abs=0.04
    )
    assert result.plot().axes[0].get_ylabel() == "Train time (ms)"


def test_a_diagonal_without_variance_is_no_cluster():
    scores = np.random.default_rng(0).normal(0.5, 0.05, (12, 20, 20))
    scores[:, np.arange(20), np.arange(20)] = 1
    with pytest.warns(RuntimeWarning, match="20 of 400 samples do not vary"):
        result = estimate_onset(
            ScoresAdapter(scores, np.arange(20) / 50, chance=0.5, dims=MATRIX), rng=0
        )
    assert not result.mask.any() and np.abs(result.mean - 0.5).max() < 0.05


def test_false_clusters_are_rare_over_two_axes():
    """At a true rate of 5%, over 15 of 150 has a probability of 0.004."""
    rng, times = np.random.default_rng(0), np.arange(20) / 50
    nulls = (rng.normal(size=(12, 20, 8)).cumsum(axis=1) for _ in range(150))
    assert sum(estimate_onset(X, times=times, rng=rng).mask.any() for X in nulls) <= 15


@pytest.mark.parametrize("picks", [None, "Pz"])
def test_time_frequency_with_log_spaced_frequencies(evokeds, picks):
    rng, info = np.random.default_rng(0), evokeds[0][0].info
    freqs, times = np.geomspace(4, 40, 7), np.arange(30) / 250
    power = rng.normal(size=(12, 8, 7, 30))
    power[:, 5, 2:4, 10:20] += 4
    tfrs = [
        mne.time_frequency.AverageTFRArray(info, own, times, freqs) for own in power
    ]
    result = estimate_onset(TFRAdapter(tfrs, picks=picks), rng=0)
    row = result.to_data_frame().iloc[0]
    assert_allclose([row.frequency_min, row.frequency_max], freqs[2:4])
    assert_allclose([row.onset, row.offset], times[[10, 19]], atol=0.0041)
    assert_allclose(
        result.to_tfr("observed").get_data("Pz")[0], power[:, 5].mean(axis=0)
    )
    assert result.plot().axes[0].get_yscale() == "log"
    with pytest.raises(ValueError, match="needs the axes"):
        result.to_evoked()


def test_one_participants_tfr_trials(study):
    epochs = study.to_epochs()[0]
    tfr = epochs.compute_tfr("morlet", [10.0, 15.0, 20.0], n_cycles=1, decim=4)
    tfr.data[epochs.events[:, 2] == 2, :, :, 10:20] *= 20
    result = tfr.pipe(estimate_onset, contrast=CONTRAST, rng=0)
    assert result.n_observations == 60 and result.mask[12:18].all()


def test_surface_and_volume_source_estimates():
    rng = np.random.default_rng(0)
    src = mne.setup_volume_source_space(pos=20.0, sphere=(0.0, 0.0, 0.0, 0.07))
    used = src[0]["vertno"][1:]
    data = rng.normal(size=(12, len(used), 20))
    data[:, 30, 5:15] += 4
    volumes = [mne.VolSourceEstimate(own, [used], 0, 0.01) for own in data]
    halves = [np.arange(20), np.arange(len(used) - 20)]
    surfaces = [mne.SourceEstimate(own, halves, 0, 0.01, "fsaverage") for own in data]
    for given, kind in (
        (SourceAdapter(volumes, src=src), mne.VolSourceEstimate),
        (SourceAdapter(surfaces, adjacency=chain(len(used))), mne.SourceEstimate),
    ):
        result = estimate_onset(given, rng=0)
        back = result.to_source_estimate("mask")
        assert (
            type(back) is kind and back.data[30, 5:15].all() and back.data.sum() <= 12
        )
        assert result.to_source_estimate("onset_map").data[30, 0] == pytest.approx(0.05)
        assert result.plot().axes[0].get_ylabel() == "Vertex"
    with pytest.raises(ValueError, match="Pass adjacency="):
        estimate_onset(surfaces)


def test_an_arrays_axes_can_be_named(evokeds, times):
    X = np.array([own[0].data.T for own in evokeds])
    result = estimate_onset(
        X, times=times, coords={"channel": CHANNELS}, adjacency=chain(8)
    )
    assert result.to_data_frame()["peak"].max() == result.mean[:, 5].max()
    assert "Pz" in list(result.to_data_frame()["peak_channel"])
    with pytest.raises(ValueError, match="has no PyMC form"):
        estimate_onset(X, times=times, engine="nuts")


def test_a_ropes_interval_is_that_of_passing_it():
    times = np.arange(60) / 100
    ramp = np.interp(times, [0.1, 0.3, 0.5], [0, 4, 0])
    X = np.random.default_rng(0).normal(size=(20, 60, 4)) + ramp[:, None]
    result = estimate_onset(X, times=times, rope=2, rng=0)
    assert 0.17 < result.onset_interval[0] <= 0.205 <= result.onset_interval[1] < 0.24
    assert 0.36 < result.offset_interval[0] <= 0.395 <= result.offset_interval[1] < 0.43


def test_an_effect_that_moves_starts_where_it_first_appears():
    times = np.arange(60) / 100
    X = np.random.default_rng(0).normal(size=(16, 60, 12))
    X[:, 10:26, 0] += 3
    X[:, 25:55] += 3
    result = estimate_onset(X, times=times, rng=0)
    assert result.onset_interval == (0.09, 0.1) and result.onset_map[6] == 0.25
