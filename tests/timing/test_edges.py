import mne
import numpy as np
import pandas as pd
import pytest
from conftest import CONTRAST
from numpy.testing import assert_allclose
from scipy import ndimage

from mne_bgam import ScoresAdapter, compare_onsets, estimate_onset
from mne_bgam.study import Scenario, run_study, simulate, summarise

TIMES = np.arange(-20, 80) / 100


def bump(start, stop):
    return np.interp(TIMES, [start, (start + stop) / 2, stop], [0, 1, 0]) ** 0.5


STRONG = 5 * bump(0.4, 0.6)


def smooth_noise(rng):
    return 2 * ndimage.gaussian_filter1d(
        rng.normal(size=(20, len(TIMES))), 1.5
    ) + 0.3 * rng.normal(size=(20, len(TIMES)))


def with_mean(curve, **options):
    """Fit data whose mean is exactly this curve, with an SE of about 0.2."""
    noise = smooth_noise(np.random.default_rng(0))
    return estimate_onset(
        noise - noise.mean(axis=0) + curve, times=TIMES, rng=0, **options
    )


def fit(study, **options):
    return estimate_onset(study.to_array(), times=study.times, rng=0, **options)


def test_a_step_is_found_exactly_where_the_odds_leak():
    result = fit(simulate(shape="step", jitter=0, amplitude=3, rng=0))
    assert (result.onset, result.offset) == (0.160, 0.340)
    assert result.onset_interval == (0.158, 0.160)


@pytest.mark.slow
def test_edges_beat_cluster_mass_and_intervals_cover():
    scenarios = {
        "bell": Scenario(n_trials=10, amplitude=2, sfreq=250),
        "ramp": Scenario(n_trials=10, amplitude=2, sfreq=250, shape="ramp"),
    }
    summary = summarise(run_study(scenarios, ["bgam", "cluster_mass_fast"], 40))
    ours, mass = (
        summary.xs(name, level="method") for name in ("bgam", "cluster_mass_fast")
    )
    assert (ours["onset_mae"] <= 0.6 * mass["onset_mae"]).all()
    assert ours[["onset_coverage", "offset_coverage"]].mean(axis=None) >= 0.9
    assert (ours[["onset_width", "offset_width"]] < 70).all(axis=None)


@pytest.mark.parametrize("shape", ["biphasic", "double"])
@pytest.mark.parametrize("amplitude", [0.25, 2])
def test_table_mask_and_clusters_agree(shape, amplitude):
    result = fit(simulate(shape=shape, amplitude=amplitude, sfreq=250, rng=0))
    table = result.to_data_frame()
    kept = [c[0] for c, p in zip(result.clusters, result.cluster_p_values) if p <= 0.05]
    assert list(table["sign"]) == [1, 1 if shape == "double" else -1]
    # A cluster runs from its onset to its offset. It also keeps what is significant
    # just beyond them, since some participants start before the typical one.
    ends = np.array([result.times[c[[0, -1]]] for c in kept])
    beyond = (ends - table[["onset", "offset"]].to_numpy()) * [-1, 1]
    assert (beyond >= 0).all() and (beyond < 0.0125).all()
    assert np.concatenate(kept).tolist() == np.flatnonzero(result.mask).tolist()
    everything = np.concatenate([c[0] for c in result.clusters])
    assert len(set(everything)) == len(everything)


@pytest.mark.parametrize("shape", ["biphasic", "double"])
def test_each_cluster_has_intervals_around_its_own_true_edges(shape):
    study = simulate(shape=shape, amplitude=2, sfreq=250, jitter=0, rng=0)
    sign = np.sign(study.signal[0].round(9))
    runs = [np.flatnonzero(run) for run in (sign > 0, sign < 0)]
    if shape == "double":
        runs = np.split(runs[0], np.flatnonzero(np.diff(runs[0]) > 1) + 1)
    table = fit(study).to_data_frame()
    for name, truth in zip(
        ("onset", "offset"), study.times[[r[[0, -1]] for r in runs]].T
    ):
        low, high = table[f"{name}_low"], table[f"{name}_high"]
        # The wave leaves zero between its outermost sample and the next one out.
        outer = (truth + (0.004 if name == "offset" else -0.004)).round(3)
        assert (low <= np.maximum(truth, outer)).all() and (high - low < 0.04).all()
        assert (high >= np.minimum(truth, outer)).all()


def test_an_edge_that_the_window_cuts_off_is_censored(study):
    row = fit(study, tmin=0.22).to_data_frame().iloc[0]
    assert row.onset_censored and not row.offset_censored and row.onset == 0.22


def test_a_filter_that_smears_more_than_the_interval_is_flagged():
    epochs = simulate(
        n_participants=10, n_trials=4, amplitude=8, shape="step", jitter=0, rng=0
    ).to_epochs()
    filtered = [own.filter(None, 20, method="iir") for own in epochs]
    with pytest.warns(RuntimeWarning, match="low-passed at 20 Hz.* 25 ms"):
        estimate_onset(filtered, contrast=CONTRAST, onset_of="mean")


def test_a_wide_interval_does_not_silence_the_warning_of_a_low_cut_off():
    times, rng = np.arange(-100, 300) / 500, np.random.default_rng(0)
    X = ((times >= 0.2) & (times < 0.4)) + 4 * rng.normal(size=(16, 1, 400))
    info = mne.create_info(["Cz"], 500, "eeg")
    evokeds = [mne.EvokedArray(1e-6 * x, info, -0.2).filter(None, 10) for x in X]
    with pytest.warns(RuntimeWarning, match="low-passed at 10 Hz"):
        result = estimate_onset(evokeds, picks="Cz", onset_of="mean", rng=0)
    assert np.ptp(result.onset_interval) > 0.1


@pytest.mark.parametrize("from_trials", [True, False])
def test_participants_own_onsets_and_curves(from_trials):
    study = simulate(jitter=0.03, amplitude=3, sfreq=250, rng=0)
    result = (
        estimate_onset(study.to_epochs(), contrast=CONTRAST)
        if from_trials
        else fit(study)
    )
    own = result.individuals()
    table, truth = own.to_data_frame(), study.times[(study.signal > 0).argmax(axis=1)]
    assert np.corrcoef(table["onset"], truth)[0, 1] > 0.8
    assert (
        np.mean((table["onset_low"] <= truth) & (truth <= table["onset_high"])) >= 0.85
    )
    curves = own.curves * (1e6 if from_trials else 1)
    assert np.std(curves - study.signal) < np.std(study.to_array() - study.signal)


def test_a_censored_interval_is_open_and_says_so(study):
    result = fit(study, tmin=0.22)
    assert result.onset_interval == (-np.inf, 0.22)
    assert "[open, 220]" in repr(result) and not any("open" in n for n in result.notes)
    assert np.isfinite(result.plot().axes[0].get_xlim()).all()


def test_a_stretch_that_just_missed_is_named_and_bounded_and_moves_no_edge():
    flat, missed = (with_mean(STRONG + height * bump(0.1, 0.2)) for height in (0, 0.7))
    p_value = missed.cluster_p_values[0]
    assert 0.05 < p_value < 0.3 and f"was not significant (p = {p_value:.3g})" in repr(
        missed
    )
    assert "not significant" not in repr(flat)
    assert_allclose(missed.onset_interval, flat.onset_interval, atol=0.011)
    assert np.ptp(missed.onset_interval) < 0.04
    low, high = (
        result.to_data_frame()["hidden_before"][0] for result in (flat, missed)
    )
    assert low + 0.4 < high and high > 0.7


def test_a_wave_that_crosses_zero_ends_there():
    rng, found = np.random.default_rng(0), []
    truth = 3 * np.sin(np.pi * np.clip((TIMES - 0.105) / 0.15, 0, 2))
    truth[truth < 0] *= 0.3
    for _ in range(20):
        result = estimate_onset(smooth_noise(rng) + truth, times=TIMES, rng=0)
        found.append(
            result.to_data_frame().loc[0, ["offset_low", "offset", "offset_high"]]
        )
    low, offset, high = np.array(found, dtype=float).T
    assert np.mean((low <= 0.255) & (0.255 <= high)) >= 0.85
    assert np.median(high - low) < 0.05 and abs(np.median(offset) - 0.25) < 0.011


def test_a_step_before_a_slow_climb_is_not_carried_backwards():
    result = with_mean(np.interp(TIMES, [0.065, 0.085, 0.6], [0, 1.5, 4]))
    assert 0.04 < result.onset_interval[0] <= 0.07 <= result.onset < 0.09


@pytest.mark.parametrize("options", [{}, {"rope": 0.5}])
def test_a_gap_is_not_a_zero(options):
    X = smooth_noise(np.random.default_rng(0)) + 4 * bump(0.22, 0.7)
    gap = (TIMES > 0.145) & (TIMES < 0.345)
    X[:, gap] = np.nan
    with pytest.warns(RuntimeWarning, match="missing|do not vary"):
        result = estimate_onset(X, times=TIMES, rng=0, **options)
    low, high = result.onset_interval
    assert 0.05 < low < 0.22 < high <= 0.36 and not result.mask[gap].any()
    assert result.to_data_frame()["present_from"][0] == 0.35


def test_earliest_never_widens_an_interval():
    rng = np.random.default_rng(0)
    for _ in range(10):
        X = smooth_noise(rng) + 1.2 * bump(0.03, 0.3)
        free, bound = (
            estimate_onset(X, times=TIMES, earliest=e, rng=0) for e in (None, 0)
        )
        assert bound.onset_interval[0] >= max(free.onset_interval[0], 0)
        assert np.ptp(bound.onset_interval) <= np.ptp(free.onset_interval) + 1e-9


@pytest.mark.slow
def test_a_tail_that_fades_is_covered_or_else_bounded():
    rng, found = np.random.default_rng(0), []
    truth = np.interp(TIMES, [0.1, 0.15, 0.3, 0.7], [0, 3, 0.6, 0])
    for _ in range(150):
        row = (
            estimate_onset(smooth_noise(rng) + truth, times=TIMES, rng=0)
            .to_data_frame()
            .iloc[-1]
        )
        low, high = row.offset_low, min(row.offset_high, TIMES[-1])
        found.append(
            [
                low <= 0.69 <= high,
                truth[TIMES >= high].max() < row.hidden_after,
                high - low,
            ]
        )
    covered, bounded, widths = np.array(found).T
    assert covered.mean() >= 0.85 and np.maximum(covered, bounded).mean() >= 0.95
    assert np.median(widths) < 0.45


def test_a_weak_effects_estimate_is_its_median_and_inside_its_interval():
    rows = pd.concat(
        fit(simulate(amplitude=0.4, n_trials=10, sfreq=125, rng=seed)).to_data_frame()
        for seed in range(8)
    )
    assert rows.eval("onset_low < onset < onset_high").all()
    assert (rows["onset"] == rows["onset_median"]).mean() > 0.5


def test_earliest_bounds_clusters_and_intervals_and_keeps_the_curve():
    drifting = np.interp(TIMES, [-0.15, 0.2, 0.5], [0, 6, 0])
    free, bound = (with_mean(drifting, earliest=e) for e in (None, 0.0))
    assert free.onset < -0.1 and "starts before 0" in free.notes[0]
    assert (
        bound.onset == bound.onset_interval[0] == 0 and not bound.mask[TIMES < 0].any()
    )
    assert "baseline is not flat" in bound.notes[0] and "earliest=0" in bound.notes[1]
    assert_allclose(bound.mean, free.mean)
    assert "before 0 ms" in bound.methods_paragraph()
    assert with_mean(STRONG, earliest=0.0).notes == []
    with pytest.raises(ValueError, match="earliest=100 leaves no sample"):
        with_mean(STRONG, earliest=100)


def test_earliest_holds_on_both_axes_of_a_generalisation():
    times = np.arange(-8, 16) / 50
    scores = np.random.default_rng(0).normal(0.5, 0.03, (12, 24, 24))
    scores[:, 4:18, 4:18] += 0.1
    dims = ("participant", "train_time", "test_time")
    adapter = ScoresAdapter(scores, times, chance=0.5, dims=dims)
    row = estimate_onset(adapter, earliest=0, rng=0).to_data_frame().iloc[0]
    assert row.onset == row.onset_low == row.test_time_min == 0


def test_a_flat_baseline_is_rarely_noted():
    rng, noted = np.random.default_rng(0), 0
    for _ in range(100):
        X = smooth_noise(rng)
        X -= X[:, TIMES < 0].mean(axis=1, keepdims=True)
        result = estimate_onset(X, times=TIMES, n_permutations=20, rng=0)
        noted += any("not flat" in note for note in result.notes)
    assert noted <= 4


def test_comparing_onsets_recovers_a_delay_and_pairing_sharpens_it():
    rng = np.random.default_rng(0)
    shared, gentle = smooth_noise(rng), np.interp(TIMES, [0.1, 0.3, 0.5], [0, 5, 0])
    early, late = (
        estimate_onset(shared + np.roll(gentle, lag), times=TIMES) for lag in (0, 8)
    )
    found = compare_onsets(late, early, paired=True)
    assert found.paired and found.interval[0] < 0.08 < found.interval[1]
    assert found.probability > 0.9
    paired, unpaired = (compare_onsets(early, early, paired=p) for p in (True, False))
    assert np.ptp(paired.interval) < 0.7 * np.ptp(unpaired.interval)
    assert unpaired.probability == pytest.approx(0.5, abs=0.02)
    fewer = estimate_onset(shared[:9] + 2 * gentle, times=TIMES)
    with pytest.raises(ValueError, match="same participants"):
        compare_onsets(early, fewer, paired=True)
    with pytest.raises(ValueError, match="second result has no cluster"):
        compare_onsets(early, with_mean(STRONG, tail=-1), paired=True)


def test_a_window_or_a_sign_names_the_component():
    first, second = (with_mean(STRONG * s - 5 * bump(0.1, 0.25)) for s in (1, 0))
    later = with_mean(np.roll(STRONG, 8) - 5 * bump(0.1, 0.25))
    low, high = compare_onsets(later, first, paired=False).interval
    assert low < 0 < high
    for component in ({"sign": 1}, {"tmin": 0.35, "tmax": 0.7}):
        found = compare_onsets(later, first, paired=False, **component)
        assert 0 < found.interval[0] < 0.08 < found.interval[1]
    with pytest.raises(ValueError, match="second result has no cluster with.*sign=1"):
        compare_onsets(first, second, sign=1, paired=True)


def test_an_edge_beyond_the_window_is_compared_with_an_open_interval():
    ongoing, ended = with_mean(5.0 * (TIMES > 0.4)), with_mean(STRONG)
    found = compare_onsets(ongoing, ended, edge="offset", paired=True)
    assert 0.1 < found.interval[0] < 0.21 and found.interval[1] == np.inf
    both = compare_onsets(ongoing, ongoing, edge="offset", paired=True)
    assert both.interval == (-np.inf, np.inf) and both.probability == 0.5


@pytest.mark.parametrize(("dip", "count"), [(0.3, 1), (0.0, 2)])
def test_a_dip_splits_a_cluster_only_if_the_effect_may_be_gone(dip, count):
    curve = np.interp(
        TIMES, [0.1, 0.15, 0.3, 0.4, 0.5, 0.65, 0.7], [0, 2, 2, dip, 2, 2, 0]
    )
    curve[np.abs(TIMES - 0.4) < 0.035] = dip
    result = with_mean(curve)
    assert result.odds[60] < 20 and len(result.to_data_frame()) == count


def test_a_component_that_only_one_result_has_is_left_out_and_named():
    both, later_only = (with_mean(STRONG - s * bump(0.1, 0.25)) for s in (5, 0))
    with pytest.warns(RuntimeWarning, match="Only the first result has an earlier"):
        low, high = compare_onsets(both, later_only, paired=False).interval
    assert -0.04 < low < 0 < high < 0.04
    with pytest.warns(RuntimeWarning, match="opposite signs"):
        compare_onsets(with_mean(-5 * bump(0.1, 0.25)), later_only, paired=False)


def test_a_shoulder_is_an_earlier_onset_only_if_the_other_result_would_show_it():
    wave = np.interp(TIMES, [0.1, 0.13, 0.3, 0.35, 0.5, 0.6], [0, 1.5, 1.5, 12, 12, 0])
    strong, weak, without = (
        with_mean(x) for x in (wave, wave / 8, wave * (TIMES > 0.3))
    )
    low, high = compare_onsets(weak, strong, paired=False).interval
    assert weak.onset > strong.onset + 0.1 and low < 0 < high < 0.25
    low, high = compare_onsets(without, strong, paired=False).interval
    assert 0.15 < low < 0.2 < high < 0.26


@pytest.mark.parametrize("edge", ["onset", "offset"])
def test_onsets_over_several_axes_can_be_compared(edge):
    rng = np.random.default_rng(0)
    early, late = (
        estimate_onset(
            np.stack(
                [
                    smooth_noise(rng) + size * np.roll(bump(0.2, 0.4), lag)
                    for size in (0, 2, 3, 1)
                ],
                -1,
            ),
            times=TIMES,
            rng=0,
        )
        for lag in (0, 5)
    )
    low, high = compare_onsets(late, early, edge=edge, paired=True).interval
    assert 0.02 < low < 0.05 < high < 0.08


@pytest.mark.parametrize("lag", [15, 26, 40])
def test_waves_that_lie_far_apart_are_told_apart(lag):
    rng = np.random.default_rng(lag)
    early, late = (
        estimate_onset(
            smooth_noise(rng) + 4 * np.roll(bump(0.1, 0.2), one), times=TIMES, rng=0
        )
        for one in (0, lag)
    )
    low, high = compare_onsets(late, early, paired=False).interval
    assert lag - 4 < 100 * low < lag < 100 * high < lag + 4


def with_gap(curve, start, stop, places=()):
    X = smooth_noise(np.random.default_rng(0)) + curve
    X[:, (TIMES > start) & (TIMES < stop)] = np.nan
    if places:
        X = np.stack([X * size for size in places], axis=-1)
    with pytest.warns(RuntimeWarning, match="missing|do not vary"):
        return estimate_onset(X, times=TIMES, rng=0)


@pytest.mark.parametrize("places", [(), (1, 2)])
@pytest.mark.parametrize("stop", [0.315, 0.395])
def test_a_gap_does_not_part_a_cluster_and_has_no_band(stop, places):
    result = with_gap(3 * bump(0.2, 0.5), 0.305, stop, places)
    (row,) = result.to_data_frame().itertuples()
    assert_allclose([row.onset, row.offset], [0.21, 0.49], atol=0.021)
    gap = (TIMES > 0.305) & (TIMES < stop)
    for simultaneous in (False, True):
        low, high = result.credible_interval(simultaneous=simultaneous)
        assert np.isinf([low[gap], high[gap]]).all() and np.isfinite(low[~gap]).all()
    assert not result.mask[gap].any() and result.plot().axes


def test_edges_on_both_sides_of_a_gap_stay_in_order_and_cover_it():
    curve = 3 * np.sign(0.385 - TIMES) * (TIMES > 0.1) * (TIMES < 0.6)
    first, second = with_gap(curve, 0.255, 0.395).to_data_frame().itertuples()
    assert first.offset < second.onset
    assert first.offset_high >= 0.38 and second.onset_high >= 0.39


def test_a_gap_at_the_end_of_the_window_cuts_the_effect_off():
    late, early = (
        with_gap(3 * bump(0.2, 0.5), *gap) for gap in ((-1, 0.295), (0.405, 1))
    )
    assert late.onset == 0.3 and late.onset_interval == (-np.inf, 0.3)
    assert early.offset == 0.4 and early.offset_interval == (0.4, np.inf)
    assert late.to_data_frame()["onset_censored"][0]
    assert not any("before 0" in note for note in late.notes)
    with pytest.warns(RuntimeWarning, match="cut"):
        assert np.isnan(early.measure(0.1, 0.6).loc["fall_latency", "estimate"])


def test_a_count_that_equals_the_mean_is_no_gap():
    rng, times = np.random.default_rng(0), np.arange(60) / 100
    rate = 4 + np.interp(times, [0.15, 0.3, 0.5], [0, 8, 0])
    X = rng.poisson(rate, (8, 60)) - rng.poisson(4, (8, 60)).astype(float)
    assert (X == X.mean(axis=0)).sum() > 3
    exact, nudged = (
        estimate_onset(values, times=times, rng=0).to_data_frame().filter(like="spread")
        for values in (X, X + 1e-9 * rng.normal(size=X.shape))
    )
    np.testing.assert_allclose(exact, nudged, rtol=1e-5)
