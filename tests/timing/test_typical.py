"""A typical participant's edges, where people differ and the data are filtered."""

from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from mne_bgam import compare_onsets, estimate_onset, read_onset
from mne_bgam.study import planted

TIMES = np.arange(-50, 150) / 250
START, END = 0.15, 0.33
SPREAD = ["spread", "spread_low", "spread_high"]


def people(spread, seed=0, lowpass=None, noise=0.5, n=24):
    """Give curves whose lags have a mean of 0 and exactly this SD."""
    rng = np.random.default_rng(seed)
    lags = rng.normal(size=(n, 1))
    lags = spread * (lags - lags.mean()) / lags.std()
    waves = np.sin(np.interp(TIMES - lags, [START, 0.21, END], [0, np.pi / 2, np.pi]))
    X = rng.lognormal(0, 0.3, (n, 1)) * waves
    X += noise * ndimage.gaussian_filter1d(rng.normal(size=X.shape), 1)
    X += 0.2 * noise * rng.normal(size=X.shape)
    return mne.filter.filter_data(X, 250, None, lowpass) if lowpass else X


def fit(X, **options):
    return estimate_onset(X, times=TIMES, n_permutations=200, rng=0, **options)


def first_rows(spread, count=12, lowpass=None, **options):
    fits = (
        fit(people(spread, seed, lowpass), lowpass=lowpass, **options)
        for seed in range(count)
    )
    return pd.concat(result.to_data_frame()[:1] for result in fits)


@pytest.mark.parametrize(("spread", "lowpass"), [(0, None), (0.02, None), (0.02, 15)])
def test_edges_and_spread_are_those_that_were_simulated(spread, lowpass):
    rows = first_rows(spread, lowpass=lowpass)
    for name, truth in {"onset": START, "offset": END, "spread": spread}.items():
        covered = (rows[f"{name}_low"] <= truth) & (truth <= rows[f"{name}_high"])
        assert covered.mean() > 0.8 and abs(rows[name].median() - truth) < 0.013
    assert (rows["onset_high"] - rows["onset_low"]).median() < 0.06


def test_the_mean_starts_before_a_typical_participant_and_has_no_spread():
    typical, mean = (first_rows(0.02, onset_of=o) for o in ("participant", "mean"))
    assert (typical["onset"] - mean["onset"]).median() > 0.01
    assert mean[SPREAD].isna().all(axis=None)
    assert_array_equal(mean["p_value"], typical["p_value"])


def test_units_sign_and_the_order_of_participants_do_not_matter():
    X, columns = people(0.015), ["onset", "onset_low", "offset_high", *SPREAD]
    expected = fit(X).to_data_frame()[columns]
    for changed in (1e-13 * X, -X, X[::-1]):
        assert_allclose(fit(changed).to_data_frame()[columns], expected, atol=1e-9)


def test_a_far_tail_and_the_windows_end_do_not_move_an_onset():
    X = people(0.01)
    tail = 0.3 * np.random.default_rng(1).lognormal(0, 0.3, (24, 1)) * (TIMES > 0.3)
    found = [fit(X), fit(X + tail), fit(X + tail, tmax=0.36)]
    ends = np.array([[one.onset, *one.onset_interval] for one in found])
    assert np.ptp(ends, axis=0).max() < 0.0081
    assert all(one.onset == one.to_data_frame()["onset_median"][0] for one in found)


def test_the_filter_comes_from_info_or_by_name_or_is_noted():
    info, X = mne.create_info(["Cz"], 250, "eeg"), people(0, noise=0.2)
    evokeds = [mne.EvokedArray(x[None], info, -0.2).filter(None, 12) for x in 1e-6 * X]
    values = np.array([evoked.data[0] for evoked in evokeds])
    known, ignored = (
        estimate_onset(evokeds, picks="Cz", lowpass=one, rng=0) for one in (None, False)
    )
    named, unnamed = fit(values, lowpass=12), fit(values)
    assert known.onset_interval == named.onset_interval
    assert ignored.onset_interval == unnamed.onset_interval
    assert ignored.onset < known.onset == pytest.approx(START, abs=0.0081)
    assert "12 Hz" in repr(known) and "12 Hz" in known.methods_paragraph()
    assert "no allowance for a filter" in repr(ignored)
    assert any("seem to have been low-passed" in note for note in unnamed.notes)
    assert known.notes == named.notes == ignored.notes == fit(X).notes == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"onset_of": "median"}, "onset_of"),
        ({"lowpass": -3}, "lowpass"),
        ({"lowpass": True}, "lowpass"),
        ({"lowpass": "30"}, "lowpass"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fit(people(0), **options)


def test_a_difference_between_groups_is_nobodys_own_wave():
    X, old = (
        np.r_[people(0.01), people(0.01, 1) - people(0.01, 1, noise=0)],
        np.arange(48) < 24,
    )
    result = fit(X, groups=old, contrast=(True, False))
    assert result.to_data_frame()[SPREAD].isna().all(axis=None)
    assert "of the mean" in repr(result) and "typical" not in repr(result)


def test_gaps_in_some_participants_leave_the_spread():
    X = people(0.02, noise=0.3)
    whole = fit(X).to_data_frame()["spread"][0]
    X[:4, 85:100] = np.nan
    with pytest.warns(RuntimeWarning, match="missing"):
        assert fit(X).to_data_frame()["spread"][0] == pytest.approx(whole, rel=0.3)


def test_a_field_and_its_time_course_have_one_onset():
    sizes = [0, 0.5, 1, 1, 0.5, 0]
    wave = people(0.015, noise=0)[..., None] * sizes
    result = fit(wave + np.random.default_rng(0).normal(0, 0.4, wave.shape))
    columns = ["onset", "onset_low", "onset_high", "offset", *SPREAD]
    row = result.to_data_frame()[columns]
    assert_allclose(result.time_course().to_data_frame()[columns], row)
    assert row["onset_low"][0] <= START <= row["onset_high"][0]
    assert row["spread_low"][0] <= 0.015 <= row["spread_high"][0]


def test_saving_keeps_the_spread_and_what_was_assumed(tmp_path):
    result = fit(people(0.015, lowpass=20), lowpass=20)
    result.save(tmp_path / "typical.h5")
    again = read_onset(tmp_path / "typical.h5")
    pd.testing.assert_frame_equal(again.to_data_frame(), result.to_data_frame())
    assert repr(again) == repr(result) and "20 Hz" in again.methods_paragraph()


def test_a_result_of_a_release_claims_no_typical_participant():
    folder = Path(__file__).parents[1] / "reference"
    old = read_onset(min(folder.glob("format_2_5b77c21_*.h5")))
    assert "typical" not in repr(old) + old.methods_paragraph()
    assert old.to_data_frame()[SPREAD].isna().all(axis=None)


def test_a_more_variable_group_does_not_start_first():
    alike, varied = (
        fit(people(spread, seed)) for seed, spread in enumerate((0, 0.025))
    )
    low, high = compare_onsets(varied, alike, paired=False).interval
    assert -0.04 < low < 0 < high < 0.04
    with pytest.warns(RuntimeWarning, match="onset_of"):
        compare_onsets(fit(people(0), onset_of="mean"), varied, paired=False)


def test_planted_with_people_recovers_their_spread():
    X = people(0) - people(0, noise=0)
    table = planted(X, 12, times=TIMES, t=30, spread=0.02, lowpass=30)
    ours, rival = (table[table["method"] == name] for name in ("bgam", "bootstrap"))
    assert 0.013 < ours["spread"].median() < 0.027 and rival["spread"].isna().all()
    assert ours["covered"].mean() > 0.8 and ours["score"].mean() < rival["score"].mean()
    with pytest.raises(ValueError, match="spread must be"):
        planted(X, times=TIMES, spread=20)


@pytest.mark.parametrize("places", [(), (1, 2)])
def test_lags_that_a_predictor_explains_still_count(places):
    rng, age = np.random.default_rng(0), np.linspace(-1.7, 1.7, 24)
    X = np.interp(TIMES - 0.025 * age[:, None], [START, 0.2, END], [0, 1, 0])
    X = np.stack([X * size for size in places], axis=-1) if places else X
    X += rng.normal(0, 0.1, X.shape)
    design = {"formula": "~ age", "term": "Intercept", "covariates": {"age": age}}
    plain, adjusted = (fit(X, **one).to_data_frame().iloc[0] for one in ({}, design))
    for row in (plain, adjusted):
        assert row.onset_low <= START <= row.onset_high
        assert 0.01 < row.spread_low < 0.025 < row.spread_high


def test_the_bound_on_hidden_effects_survives_early_starters():
    result = fit(people(0.02, noise=0.1))
    row = result.to_data_frame().iloc[0]
    assert result.times[result.mask][0] < row.onset
    assert 0 < row.hidden_before < 0.5 and 0 < row.hidden_after < 0.5


def test_earliest_bounds_the_typical_participant_and_not_everyone():
    low, high = fit(people(0.025, noise=0.2), earliest=0.132).onset_interval
    assert 0.132 <= low <= START <= high


def test_a_filters_ripple_is_noted():
    X = 20.0 * (np.abs(TIMES - 0.2) < 0.03) + people(0) - people(0, noise=0)
    result = fit(mne.filter.filter_data(X, 250, None, 10), lowpass=10)
    assert result.onset < 0.13 and any("ring" in note for note in result.notes)


def test_one_odd_filter_is_not_taken_for_everyones(tmp_path):
    info = mne.create_info(["Cz"], 250, "eeg")
    evokeds = [
        mne.EvokedArray(1e-6 * x[None], info, -0.2).filter(None, 30 if number else 10)
        for number, x in enumerate(people(0))
    ]
    estimate_onset(evokeds, picks="Cz", rng=0).save(tmp_path / "a.h5")
    assert "before the low-pass filter of 30 Hz" in repr(read_onset(tmp_path / "a.h5"))
    with pytest.warns(RuntimeWarning, match="lowpass=200 has no effect"):
        fit(people(0), lowpass=200)
