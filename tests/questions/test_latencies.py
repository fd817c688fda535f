"""Each participant's latency, its regression, and responses that overlap."""

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from smooth_noise import TIMES, fit, noise

from mne_bgam import estimate_onset, read_onset, regress_latency
from mne_bgam.cli import main

WINDOW = {"tmin": 0.1, "tmax": 0.4, "sign": 1}


def waves(latencies, heights=5.0):
    bells = np.exp(-0.5 * ((TIMES - np.c_[latencies]) / 0.04) ** 2)
    return np.c_[np.broadcast_to(heights, len(latencies))] * bells


def people(seed, n=24, level=0.5):
    rng = np.random.default_rng(seed)
    truth, heights = rng.normal(0.25, 0.025, n), rng.uniform(4, 7, n)
    return truth, heights, waves(truth, heights) + level * noise(rng, n)


def test_latencies_are_recovered_without_shrinking(tmp_path):
    truth, heights, X = people(0)
    fit(X).save(tmp_path / "a.h5")
    table = read_onset(tmp_path / "a.h5").latencies(**WINDOW)
    assert (
        list(table) == ["latency", "se", "amplitude", "visible"]
        and table["visible"].all()
    )
    assert np.polyfit(truth, table["latency"], 1)[0] == pytest.approx(1, abs=0.08)
    assert_allclose(table["latency"], truth, atol=0.012)
    assert_allclose(table["amplitude"], heights, atol=0.9)
    assert np.mean(abs(table["latency"] - truth) < 2 * table["se"]) > 0.85
    assert table["se"].median() < 0.008 and table.attrs["reliability"] > 0.9


def test_units_sign_chance_and_order_change_nothing_else():
    X = people(1)[2]
    plain = fit(X).latencies(**WINDOW)
    turned = fit(0.5 - 1e-6 * X[::-1], chance=0.5).latencies(0.1, 0.4)[::-1]
    assert_allclose(turned[["latency", "se"]], plain[["latency", "se"]], atol=1e-5)
    assert_allclose(turned["amplitude"], -1e-6 * plain["amplitude"], rtol=1e-3)


@pytest.mark.filterwarnings("ignore:.*values are missing")
def test_no_component_is_marked_and_a_gap_is_not_a_dip():
    truth, _, X = people(2)
    # At the others' level, noise passes for a visible wave in one person of twenty.
    X[:2] = 0.25 * noise(np.random.default_rng(0), 2)
    X[2, 18:52], X[3, 33:38] = np.nan, np.nan
    result = fit(X)
    table = result.latencies(**WINDOW)
    assert not table["visible"][:3].any() and table["visible"][3:].all()
    assert (table["se"][:3] > 0.03).all() and np.isnan(table["latency"]["2"])
    assert table["latency"]["3"] == pytest.approx(truth[3], abs=0.012)
    titles = [ax.get_title() for ax in result.plot_latencies(**WINDOW).axes[:24]]
    assert sum("not visible" in title for title in titles) == 3


def test_errors_come_from_each_participants_trials():
    rng, info = np.random.default_rng(3), mne.create_info(["Cz"], 100.0, "eeg")
    truth, counts = rng.normal(0.25, 0.02, 30), [10, 90] * 15
    X = [
        mne.EpochsArray((waves([at]) + 3 * noise(rng, count))[:, None], info, tmin=-0.1)
        for at, count in zip(truth, counts)
    ]
    table = fit(X, times=None).latencies(**WINDOW)
    assert table["se"][::2].median() / table["se"][1::2].median() == pytest.approx(
        3, rel=0.35
    )
    assert np.std((table["latency"] - truth) / table["se"]) == pytest.approx(
        1, abs=0.35
    )
    squared = np.corrcoef(table["latency"], truth)[0, 1] ** 2
    assert table.attrs["reliability"] == pytest.approx(squared, abs=0.08)


def test_a_field_is_timed_on_its_cluster():
    truth, _, X = people(4, level=0)
    X = X[..., None] * [0, 0.6, 1, 0.6, 0] + 0.7 * noise(
        np.random.default_rng(4), 24, 5
    )
    for picks in (None, [2]):
        found = fit(X).latencies(picks=picks, **WINDOW)["latency"]
        assert np.corrcoef(found, truth)[0, 1] > 0.97


def test_clear_waves_give_the_regression_of_their_true_latencies():
    rng = np.random.default_rng(5)
    sheet = pd.DataFrame(
        {"age": rng.uniform(20, 70, 30), "group": ["x", "y", "y"] * 10}
    )
    sheet.insert(0, "participant", [f"s{i}" for i in range(30)])
    is_y = sheet["group"] == "y"
    truth = 0.2 + 0.001 * sheet["age"] + 0.015 * is_y + rng.normal(0, 0.008, 30)
    X = pd.DataFrame(waves(truth) + 0.1 * noise(rng, 30), sheet["participant"], TIMES)
    result = fit(X, times=None)
    table = regress_latency(result, "~ age + group", covariates=sheet[::-1], **WINDOW)
    expected = np.linalg.lstsq(np.c_[np.ones(30), sheet["age"], is_y], truth)[0][1:]
    assert list(table.index) == ["age", "group"] and (table["probability"] > 0.99).all()
    assert_allclose(table["estimate"], expected, rtol=0.07)
    alone = regress_latency(result, "group", covariates=sheet, **WINDOW).loc["group"]
    welch = stats.ttest_ind(truth[is_y], truth[~is_y], equal_var=False)
    assert_allclose(alone[["low", "high"]], welch.confidence_interval(), atol=0.002)
    assert "~ age + group" in result.methods_paragraph(tables=table)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.slow
def test_size_alone_gives_no_slope_and_noise_does_not_flatten_one():
    claims, slopes = 0, []
    for seed in range(50):
        rng = np.random.default_rng(seed)
        x, jitter = rng.normal(size=24), rng.normal(0.25, 0.015, 24)
        rows = [
            regress_latency(
                fit(X + 1.2 * noise(rng, 24), n_permutations=8),
                "x",
                covariates={"x": x},
                **WINDOW,
            ).loc["x"]
            for X in (waves(jitter, 3 * np.exp(0.5 * x)), waves(jitter + 0.015 * x, 3))
        ]
        claims += rows[0]["low"] * rows[0]["high"] > 0
        slopes.append(rows[1]["estimate"])
    assert claims <= 6 and np.mean(slopes) == pytest.approx(0.015, rel=0.15)


@pytest.mark.filterwarnings("ignore:Left out for lack", "ignore:.*are skewed")
def test_covariates_without_ids_follow_the_input_and_shapes_are_checked():
    x = np.arange(25.0)
    X = waves(0.2 + 0.004 * x) + 0.2 * noise(np.random.default_rng(6), 25)
    X[3] = np.nan
    table = regress_latency(fit(X), "x", covariates={"x": x}, **WINDOW)
    assert table.loc["x", "estimate"] == pytest.approx(0.004, rel=0.05)
    X[12:] = 5 * (X[12:] / 5).clip(min=0) ** 0.4
    with pytest.warns(RuntimeWarning, match="shape changes with 'late'"):
        regress_latency(fit(X), "late", covariates={"late": x >= 12}, **WINDOW)


def test_the_command_and_the_report(tmp_path, capsys):
    truth, _, X = people(7)
    pd.DataFrame(X, columns=TIMES).to_csv(
        tmp_path / "data.csv", index_label="participant"
    )
    pd.DataFrame({"participant": range(24), "rt": 2 * truth}).to_csv(
        tmp_path / "people.csv"
    )
    files = {"covariates": "people.csv", "latency-table": "own.csv", "report": "r.html"}
    flags = [
        part
        for flag, name in files.items()
        for part in (f"--{flag}", str(tmp_path / name))
    ]
    asked = "--latencies 0.1 0.4 --sign 1 --latency-formula rt".split()
    assert main([str(tmp_path / "data.csv"), *asked, *flags]) == 0
    assert "slope of rt" in capsys.readouterr().out
    assert_allclose(pd.read_csv(tmp_path / "own.csv")["latency"], truth, atol=0.012)
    assert "s match" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_the_oddball_children_have_the_later_p3a(recordings):
    def curves(group):
        novel, standard = (
            mne.read_epochs_eeglab(recordings / f"oddball/{group}-{kind}.set")
            for kind in ("nov", "sta")
        )
        return (novel.get_data("Cz") - standard.get_data("Cz"))[:, 0], novel.times

    (adults, times), (children, _) = curves("ad"), curves("ch")
    result, groups = (
        fit(np.vstack([adults, children]), times=times),
        np.repeat(["a", "c"], 32),
    )
    with pytest.warns(RuntimeWarning, match="shape changes"):
        regress_latency(result, "g", covariates={"g": groups}, tmin=0.15, tmax=0.45)
    table = regress_latency(result, "g", covariates={"g": groups}, tmin=0.22, tmax=0.42)
    assert table.loc["g", "low"] > 0


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_regression_of_a_continuous_recording_is_taken_as_it_comes(recordings):
    saved = np.load(recordings / "eeglab_continuous.npz")
    rate, names = float(saved["sfreq"]), saved["ch_names"].tolist()
    raw = mne.io.RawArray(saved["X"].T, mne.create_info(names, rate, "eeg")).pick("Pz")
    samples, ids = (
        np.round(saved["event_time"] * rate).astype(int),
        {"square": 1, "rt": 2},
    )
    events = np.c_[samples, 0 * samples, [ids[name] for name in saved["event_type"]]]
    # Six stretches of the one recording stand for participants.
    windows = {"tmin": {"square": -0.1, "rt": -0.3}, "tmax": {"square": 0.7, "rt": 0.2}}
    each = [
        mne.stats.linear_regression_raw(raw, part, ids, **windows)
        for part in np.array_split(events, 6)
    ]
    result = estimate_onset(each, contrast="square")
    assert_allclose(
        result.observed, np.mean([one["square"].data[0] for one in each], 0)
    )
    with pytest.raises(TypeError, match="linear_regression_raw"):
        estimate_onset([raw])


def test_the_common_latency_does_not_jump_with_noise_on_a_flat_top():
    offsets = []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        truth = rng.normal(0.25, 0.02, 16)
        X = waves(truth) + 1.5 * rng.normal(size=(16, len(TIMES)))
        offsets.append((fit(X).latencies(**WINDOW).latency - truth).mean())
    # Each participant's own error is 6 ms here.
    assert np.sqrt(np.mean(np.square(offsets))) < 0.004


def test_a_large_participant_has_their_own_amplitude():
    _, heights, X = people(0, level=0.1)
    X[0] *= 4
    with pytest.warns(RuntimeWarning, match="as far as is usual"):
        found = fit(X).latencies(**WINDOW).amplitude.iloc[0]
    assert found == pytest.approx(4 * heights[0], rel=0.07)


def test_a_wave_of_the_other_sign_is_not_visible():
    with pytest.warns(RuntimeWarning, match="no clear negative wave"):
        table = fit(people(0)[2]).latencies(**WINDOW | {"sign": -1})
    assert not table.visible.any()


def test_a_group_without_the_component_has_no_latency_difference():
    X, group = people(0, level=0.1)[2], np.repeat(["a", "b"], [18, 6])
    X[group == "b"] *= -1
    with pytest.raises(ValueError, match="component is absent"):
        regress_latency(fit(X), "~ g", covariates={"g": group}, **WINDOW)


def test_trials_of_two_conditions_are_not_matched_to_one_wave():
    events = np.c_[np.arange(24), np.zeros(24, int), [1, 2] * 12]
    info = mne.create_info(["Cz"], 100.0, "eeg")
    epochs = mne.EpochsArray(
        people(0)[2][:, None], info, events, -0.1, {"a": 1, "b": 2}
    )
    with pytest.raises(ValueError, match="mixes trials"):
        fit(epochs, times=None, contrast=("a", "b")).latencies(**WINDOW)
