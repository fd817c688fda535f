"""Claims about single samples, and bounds on what may be hidden."""

from itertools import product

import mne
import numpy as np
import pytest
from conftest import REFERENCE
from numpy.testing import assert_allclose
from scipy import stats
from stored_fits import BUMP, TIMES, noise

from mne_bgam import estimate_onset, read_onset


def all_signs(n):
    return np.array(list(product([1, -1], repeat=n)))


def naive_step_down(statistics):
    """Row 0 is the data's. Retest without each stronger sample in turn."""
    observed, p_values, highest = statistics[0], np.ones(statistics.shape[1]), 0
    remaining = list(np.argsort(-observed))
    while remaining:
        largest = statistics[:, remaining].max(axis=1)
        sample = remaining.pop(0)
        highest = p_values[sample] = max(
            highest, np.mean(largest >= observed[sample] - 1e-9)
        )
    return p_values


def flipped_t(X):
    flipped = all_signs(len(X))[:, :, None] * X.reshape(len(X), -1)
    return stats.ttest_1samp(flipped, 0, axis=1).statistic


@pytest.mark.parametrize("tail", [0, 1, -1])
@pytest.mark.parametrize("places", [(), (7,)])
def test_p_values_are_the_naive_step_downs(tail, places):
    X = np.moveaxis(noise(0, 9, *places) + 3 * (tail or 1) * BUMP, -1, 1)
    t = flipped_t(X)
    found = estimate_onset(X, times=TIMES, tail=tail).sample_p_values
    assert found.shape == X.shape[1:] and found.min() < 0.05
    assert_allclose(
        found.ravel(), naive_step_down(tail * t if tail else np.abs(t)), atol=0.005
    )


def test_they_start_at_mnes_and_are_never_larger():
    X = noise(1, 10) + 3 * BUMP
    ours = estimate_onset(X, times=TIMES).sample_p_values
    theirs = mne.stats.permutation_t_test(X, "all")[1]
    assert ours.min() == pytest.approx(theirs.min(), abs=0.002)
    assert (ours <= theirs + 0.002).all() and (ours < theirs - 0.002).any()


def test_pairs_are_one_family_and_levels_have_an_f():
    X = {name: noise(i, 8) + 2 * i * BUMP for i, name in enumerate("abc")}
    options = {"times": TIMES, "contrast": tuple("abc")}
    pairs = estimate_onset(X, pairwise=True, **options)
    t = np.hstack([flipped_t(X[name[0]] - X[name[-1]]) for name in pairs])
    found = np.concatenate([result.sample_p_values for result in pairs.values()])
    assert_allclose(found, naive_step_down(np.abs(t)), atol=0.009)
    levels = np.stack(list(X.values()), axis=1)
    f = [
        mne.stats.f_mway_rm(s[:, None, None] * levels, [3], "A")[0]
        for s in all_signs(8)
    ]
    found = estimate_onset(X, **options).sample_p_values
    assert_allclose(found, naive_step_down(np.array(f)), atol=0.009)


@pytest.mark.parametrize("in_groups", [False, True])
@pytest.mark.slow
def test_a_null_sample_beside_a_strong_effect_is_rarely_present(in_groups):
    second, false = np.arange(18) < 6, []
    design = {"groups": second, "contrast": (True, False)} if in_groups else {}
    for seed in range(120):
        X = noise(seed, 18) * (1 + second[:, None]) + 12 * np.outer(
            second | (not in_groups), BUMP > 0
        )
        p = estimate_onset(
            X, times=TIMES, n_permutations=100, rng=0, **design
        ).sample_p_values
        assert np.median(p[BUMP > 0]) <= 0.05
        false.append(p[BUMP == 0].min() <= 0.05)
    assert np.mean(false) < 0.1


@pytest.mark.parametrize("earliest", [None, 0.0])
def test_the_table_follows_from_the_p_values_and_the_band(earliest):
    X = (
        0.5
        + noise(2, 16)
        + 5
        * (
            np.interp(TIMES, [0.08, 0.12, 0.16], [0, 1, 0])
            - np.interp(TIMES, [0.3, 0.35, 0.4], [0, 1, 0])
        )
    )
    result = estimate_onset(X, times=TIMES, chance=0.5, earliest=earliest, rng=0)
    reach = np.abs(np.array(result.credible_interval(simultaneous=True)) - 0.5).max(
        axis=0
    )
    first, second = result.to_data_frame().itertuples()
    stretches = {
        first.hidden_before: (TIMES >= (-1 if earliest is None else 0))
        & (TIMES <= first.onset_low),
        first.hidden_after: (TIMES >= first.offset_high) & (TIMES < second.onset),
        second.hidden_before: (TIMES > first.offset) & (TIMES <= second.onset_low),
        second.hidden_after: TIMES >= second.offset_high,
    }
    for found, stretch in stretches.items():
        assert found == pytest.approx(reach[stretch].max())
    for row in (first, second):
        sure = TIMES[
            (result.sample_p_values <= 0.05)
            & (TIMES >= row.onset)
            & (TIMES <= row.offset)
        ]
        assert (row.present_from, row.present_to) == (sure[0], sure[-1])
    line = f"single samples are significant from {1e3 * first.present_from:.0f} to"
    assert line in repr(result) and line in result.methods_paragraph()
    assert (result.sample_p_values[TIMES < 0] == 1).all() or earliest is None


def test_a_gap_may_hide_anything():
    X = noise(0, 16) + 4 * BUMP
    X[:, 2:5] = np.nan
    with pytest.warns(RuntimeWarning, match="missing|do not vary"):
        result = estimate_onset(X, times=TIMES, rng=0)
    row = result.to_data_frame().iloc[0]
    assert row.hidden_before == np.inf and np.isfinite(row.hidden_after)
    assert "missing data may hide anything before" in repr(result)


def test_a_near_miss_is_named_when_there_is_no_cluster():
    with pytest.warns(RuntimeWarning, match="no p-value can be below"):
        result = estimate_onset(noise(0, 5) + 8 * BUMP, times=TIMES, rng=0)
    assert "positive cluster from" in repr(result) and "(p = 0.0625)" in repr(result)


def test_they_are_saved_and_older_files_have_none(tmp_path):
    result = estimate_onset(noise(0, 16) + 4 * BUMP, times=TIMES, rng=0)
    result.save(tmp_path / "a.h5")
    assert_allclose(
        read_onset(tmp_path / "a.h5").sample_p_values, result.sample_p_values
    )
    old = read_onset(REFERENCE / "format_2_course-onset.h5")
    assert np.isnan(old.sample_p_values).all() and "significant" not in repr(old)
    assert old.to_data_frame()["present_from"].isna().all()


def test_scoring_in_blocks_changes_no_p_value(monkeypatch):
    X = np.random.default_rng(0).normal(size=(10, 40, 12))
    X[:, 10:20, :4] += 1.5
    options = {"times": np.arange(40) / 100, "adjacency": False, "rng": 0}
    whole = estimate_onset(X, **options).sample_p_values
    monkeypatch.setattr("mne_bgam.clusters._step_down._CACHED_SAMPLES", 90)
    assert np.array_equal(estimate_onset(X, **options).sample_p_values, whole)
    assert len(np.unique(whole)) > 20
