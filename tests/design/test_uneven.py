"""Gaps, unequal groups, outliers and skew: intervals hold, or a warning comes."""

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from smooth_noise import TIMES, WAVE, fit, noise

from mne_bgam import (
    compare_measures,
    compare_onsets,
    estimate_onset,
    estimate_window,
    read_onset,
)

QUIET = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def named(X, names):
    index = pd.MultiIndex.from_product([names, TIMES], names=["participant", "time"])
    return fit(pd.DataFrame({"value": X.ravel()}, index).reset_index(), times=None)


@QUIET
@pytest.mark.parametrize("places", [(), (3,)])
def test_a_band_has_the_degrees_of_freedom_of_those_present(places, tmp_path):
    X = noise(np.random.default_rng(0), 30, *places)
    X[4:, 35:] = np.nan
    fit(X).save(tmp_path / "gap.h5")
    result = read_onset(tmp_path / "gap.h5")
    narrow, wide = (np.subtract(*result.credible_interval(p)) for p in (0.5, 0.99))
    for sample, df in ((5, 29), (55, 3)):
        expected = stats.t.ppf(0.995, df) / stats.t.ppf(0.75, df)
        assert_allclose(wide[sample] / narrow[sample], expected, rtol=1e-3)


@QUIET
def test_the_simultaneous_band_holds_where_three_have_data():
    rng, misses = np.random.default_rng(1), 0
    for _ in range(60):
        X = noise(rng, 30)
        X[3:, 40:] = np.nan
        low, high = fit(X, n_permutations=8).credible_interval(simultaneous=True)
        misses += ((low > 0) | (high < 0)).any()
        # Where all have data, the band stays near Bonferroni's.
        widest = 2 * stats.t.isf(0.025 / 60, 29) * stats.sem(X[:, :30])
        assert np.median((high - low)[:30] / widest) < 1.15
    assert misses <= 7


def test_the_window_follows_welch_with_a_small_noisy_group():
    X = noise(np.random.default_rng(2), 32) * np.repeat([4, 1], [8, 24])[:, None]
    groups, means = np.repeat(["x", "y"], [8, 24]), X[:, 20:31].mean(axis=1)
    result = estimate_window(
        X, times=TIMES, groups=groups, contrast=("x", "y"), tmin=0.1, tmax=0.2, rng=0
    )
    welch = stats.ttest_ind(means[:8], means[8:], equal_var=False).confidence_interval()
    assert_allclose(result.hdi, welch, atol=0.08 * np.ptp(welch))
    drawn = result.to_inference_data().posterior
    assert drawn["sigma_x"].median() > 2 * drawn["sigma_y"].median()


def test_the_window_questions_chance_on_a_difference():
    X = dict(
        zip("ab", 0.7 + 0.02 * noise(np.random.default_rng(3), 20).reshape(2, 10, -1))
    )
    with pytest.warns(RuntimeWarning, match="null value of the difference a - b"):
        estimate_window(
            X, times=TIMES, contrast=("a", "b"), chance=0.5, tmin=0, tmax=0.2
        )


def test_a_brief_effect_keeps_its_height_beside_a_slow_one():
    X = np.random.default_rng(4).normal(size=(25, 240, 7))
    X[..., :5] += 2 * np.hanning(240)[:, None]
    X[:, 147:154, 6] += 2.5 * np.hanning(7)
    result = fit(X, times=np.arange(240) / 250)
    low, high = result.credible_interval(simultaneous=True)
    assert low[150, 6] < 2.5 < high[150, 6] and result.mean[150, 6] > 1.7
    assert np.median(result.sd[:, :5]) < 0.5 / np.sqrt(25)


@QUIET
def test_noise_does_not_make_a_peak_seem_higher():
    rng, claims, found = np.random.default_rng(5), 0, 0
    plateau = (6 * WAVE).clip(max=3)
    for _ in range(20):
        noisy = fit(plateau + 1.5 * noise(rng, 15), n_permutations=8)
        for gain in (1, 1.7):
            quiet = fit(gain * plateau + 0.4 * noise(rng, 30), n_permutations=8)
            row = compare_measures(noisy, quiet, tmin=0.05, tmax=0.4).loc[
                "peak_amplitude"
            ]
            claims += gain == 1 and row["low"] * row["high"] > 0
            found += gain > 1 and row["high"] < 0
    assert claims <= 2 and found >= 15


def test_skew_is_named_unless_a_contrast_cancels_it():
    power = noise(np.random.default_rng(6), 40) ** 2 - 1
    with pytest.warns(RuntimeWarning, match="skewed.*clusters below zero"):
        fit(power[:20])
    with pytest.warns(RuntimeWarning, match="skewed.*clusters above zero"):
        fit(-power[:20])
    assert not fit({"a": power[:20], "b": power[20:]}, contrast=("a", "b")).mask.any()


@pytest.mark.parametrize("places", [(), (4,)])
def test_an_artefact_is_named_and_influence_shows_what_it_hides(places, tmp_path):
    X = noise(np.random.default_rng(7), 12, *places)
    X += (3 * WAVE).reshape(-1, *[1] * len(places))
    X[8, 15:50] -= 40
    with pytest.warns(RuntimeWarning, match="Participant '8' lies"):
        fit(X).save(tmp_path / "artefact.h5")
    result = read_onset(tmp_path / "artefact.h5")
    table, without = result.influence(), fit(np.delete(X, 8, axis=0))
    assert not result.mask.any() and list(table.index) == result.observations
    assert table["onset"].dropna().to_dict() == {"8": without.onset}
    assert table.loc["8", "peak"] == pytest.approx(without.mean.max(), rel=0.01)
    report = mne.Report()
    result.add_to_report(report)
    assert "run again without one participant" in "".join(report.html)


def test_influence_follows_the_first_cluster_and_refuses_trials(study):
    X = (
        noise(np.random.default_rng(8), 10)
        + 5 * WAVE
        - 9 * np.roll(WAVE, 22) * (TIMES > 0.3)
    )
    table = fit(X).influence()
    for left_out in (0, 9):
        first = fit(np.delete(X, left_out, axis=0)).to_data_frame().iloc[0]
        assert_allclose(
            table.iloc[left_out, :2], [first["onset"], first["peak"]], rtol=0.01
        )
    alone = estimate_onset(study.to_epochs()[0], contrast=("effect", "control"))
    with pytest.raises(ValueError, match="one participant's trials"):
        alone.influence()


def test_two_sessions_are_paired_on_their_overlap():
    rng, names = np.random.default_rng(9), [f"s{i}" for i in range(22)]
    own = noise(rng, 22) + 5 * WAVE
    first, second = own[:20] + 0.1 * noise(rng, 20), own[:1:-1] + 0.1 * noise(rng, 20)
    results = named(first, names[:20]), named(second, names[:1:-1])
    table = compare_measures(*results, tmin=0.05, tmax=0.4)
    assert table.attrs["n_pairs"] == 18 and "18 participants" in table.attrs["methods"]
    a, b = (X[:, 15:51].mean(axis=1) for X in (first, second))
    shares = np.r_[a - a.mean(), 0, 0] - np.r_[0, 0, (b - b.mean())[::-1]]
    expected = 2 * stats.t.ppf(0.975, 19) * np.sqrt(shares @ shares / (20 * 19))
    row = table.loc["mean_amplitude"]
    assert row["high"] - row["low"] == pytest.approx(expected, rel=0.1)
    assert compare_onsets(*results).correlation > 0.4


def test_pairing_by_position_must_be_asked_for():
    X = noise(np.random.default_rng(10), 35) + 5 * WAVE
    first, second, longer = fit(X[:10]), fit(X[10:20]), fit(X[20:])
    with pytest.warns(RuntimeWarning, match="not paired by their position"):
        assert not compare_onsets(first, second).paired
    assert compare_onsets(first, second, paired=True).paired
    assert not compare_onsets(first, longer).paired
    with pytest.raises(ValueError, match="paired=True needs"):
        compare_onsets(first, longer, paired=True)


@pytest.mark.parametrize(
    "names", [list("uvwxyz"), ["Fz", "Cz", "Pz", "C3", "C4", "Oz"]]
)
def test_the_order_of_named_places_changes_nothing(names):
    X = noise(np.random.default_rng(11), 14, 6) + 3 * WAVE[:, None] * [1, 1, 0, 1, 0, 0]
    order = [4, 1, 5, 0, 2, 3]
    plain = fit(X, coords={"site": names})
    mixed = fit(X[..., order], coords={"site": [names[i] for i in order]})
    assert_allclose(mixed.mean, plain.mean[:, order], atol=1e-5)
    assert plain.mask.any() and np.array_equal(mixed.mask, plain.mask[:, order])


def test_places_without_links_still_have_onsets():
    X = noise(np.random.default_rng(12), 14, 3) + 6 * WAVE[:, None]
    table = fit(X, adjacency=False).to_data_frame()
    assert len(table) == 3 and table["onset"].between(0.08, 0.14).all()
