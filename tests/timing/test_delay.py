"""The delay between two waves, and plans for it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from made_up import fit
from numpy.testing import assert_allclose
from scipy import ndimage, stats
from waves import WINDOW, T, people

from mne_bgam import compare_measures, compare_onsets, compare_timing, study
from mne_bgam.cli import main
from mne_bgam.questions._delays import Delays, curve_of

pytestmark = pytest.mark.filterwarnings("ignore:.*(ambiguous|cuts off)")


def delay(first, second, **options):
    return compare_measures(first, second, **WINDOW, **options).loc["delay"]


@pytest.mark.parametrize("shift", [0.0013, -0.011, 0.06])
@pytest.mark.parametrize("height", [1e-13, -3.0])
def test_a_clean_shift_is_measured_between_samples_whatever_the_size(shift, height):
    rng, finer = np.random.default_rng(0), np.arange(0, 600) / 1000
    first = fit(
        height * people(rng, [shift] * 10, 0.4, noise=1e-3, times=finer),
        times=finer,
        chance=0,
    )
    second = fit(height * people(rng, [0] * 12, noise=1e-3), times=T, chance=0)
    assert_allclose(delay(first, second)[:3], shift, atol=2e-4)
    assert delay(second, first)["estimate"] == pytest.approx(-shift, abs=2e-4)


@pytest.mark.slow
def test_the_interval_covers_and_is_that_of_the_latencies_themselves():
    rng, rows = np.random.default_rng(0), []
    for _ in range(60):
        late, early = (
            fit(people(rng, rng.normal(m, 0.012, 16), h, noise=0.1), times=T)
            for m, h in ((0.01, 0.6), (0, 1))
        )
        rows.append(delay(late, early, paired=False))
    estimate, low, high, _ = np.array(rows).T
    assert np.mean((low < 0.01) & (0.01 < high)) >= 0.88
    assert np.mean(estimate) == pytest.approx(0.01, abs=0.0015)
    assert np.median(high - low) == pytest.approx(
        2 * 2.04 * 0.012 * np.sqrt(2 / 16), rel=0.25
    )


def test_pairing_follows_names_and_cancels_participants_own_latencies():
    rng = np.random.default_rng(0)
    own, order = rng.normal(0, 0.02, 14), rng.permutation(14)
    tables = [
        pd.DataFrame(
            people(rng, own + lag, noise=0.05), [f"p{i}" for i in range(14)], T
        )
        .rename_axis(index="participant", columns="time")
        .iloc[rows]
        .stack()
        .rename("value")
        .reset_index()
        for lag, rows in ((0.004, order), (0, slice(None)))
    ]
    paired, unpaired = (delay(*map(fit, tables), paired=p) for p in (True, False))
    assert 0 < paired["low"] < 0.004 < paired["high"] and paired["probability"] > 0.99
    assert unpaired["low"] < 0


def test_waves_of_different_shapes_get_a_warning():
    rng = np.random.default_rng(0)
    narrow, broad = (
        fit(people(rng, [0] * 16, width=w, noise=0.1), times=T) for w in (0.02, 0.06)
    )
    with pytest.warns(RuntimeWarning, match="differ in shape"):
        table = compare_measures(narrow, broad, **WINDOW, paired=True)
    assert "differ in shape" in str(table)
    assert "differ in shape" not in table.attrs["methods"]
    assert "cross-correlation" in table.attrs["methods"]


@pytest.mark.filterwarnings("ignore:.*(nowhere|differ in shape)")
def test_without_a_wave_the_delay_is_unbounded():
    rng = np.random.default_rng(0)
    wave = fit(people(rng, [0] * 16), times=T)
    rows = [
        delay(fit(people(rng, [0] * 16, height=0), times=T), wave, paired=False)
        for _ in range(20)
    ]
    assert (
        np.mean([(row["low"], row["high"]) == (-np.inf, np.inf) for row in rows]) >= 0.8
    )


@pytest.mark.slow
def test_a_plan_has_the_power_of_a_t_test_on_the_latencies():
    rng = np.random.default_rng(0)
    own = stats.zscore(rng.normal(size=30), ddof=1) * 0.012
    pilot, other = (fit(people(rng, own, noise=0.05), times=T) for _ in "ab")
    options = {"delay": 0.008, "n_datasets": 60, "verbose": False}
    table = study.plan(pilot, [10, 40], **options)
    expected = stats.norm.cdf(0.008 / (0.012 * np.sqrt(2 / table["n"])) - 2.05)
    assert_allclose(table["delay_power"], expected, atol=0.17)
    assert "delay of 8 ms between two groups" in table.attrs["methods"]
    assert len(study.plot_plan(table).axes[0].get_legend().get_texts()) == 3
    assert_allclose(table["delay_limit"], expected, atol=0.15)
    assert study.plan(pilot, 10, paired_with=other, **options)["delay_power"][0] > 0.9
    with pytest.raises(ValueError, match="delay must be in seconds"):
        study.plan(pilot, 10, delay=8)
    with pytest.raises(ValueError, match="without delay="):
        study.plan(pilot, 10, paired_with=other)


@pytest.mark.slow
def test_the_command_plans_for_a_delay(tmp_path, capsys):
    flags = ["--plan", "6", "--plan-delay", "0.01", "--figure", str(tmp_path / "a.png")]
    assert main(["demo", *flags]) == 0
    assert "power for 10 ms" in capsys.readouterr().out


def heads(rng, delay, n=16, noise=1.0):
    """Give two conditions of people who have their own waves and topographies."""
    centres = rng.normal([0.22, 0.3, 0.38], 0.03, (n, 3))[..., None]
    patterns = rng.normal(size=(3, 8)) + rng.normal(size=(n, 3, 8))
    return [
        np.einsum("ikt,ikc->itc", np.exp(-(((T - centres - d) / 0.03) ** 2)), patterns)
        + noise * ndimage.gaussian_filter1d(rng.normal(size=(n, len(T), 8)), 2, axis=1)
        for d in (delay, 0)
    ]


def head_delay(first, second, **options):
    coords = {"channel": list("abcdefgh")}
    data = {"a": first, "b": second}
    results = fit(data, times=T, coords=coords, by="condition", **options)
    return compare_timing(results, **WINDOW).pairs.iloc[0]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.slow
def test_own_waves_at_all_channels_cover_and_beat_one_channel():
    rng = np.random.default_rng(0)
    studies = [heads(rng, 0.002) for _ in range(25)]
    whole = pd.DataFrame([head_delay(*both) for both in studies])
    one = pd.DataFrame([head_delay(*both, picks="a") for both in studies[:5]])
    assert np.mean((whole["delay_low"] < 0.002) & (whole["delay_high"] > 0.002)) >= 0.84
    assert whole["delay"].mean() == pytest.approx(0.002, abs=3e-4)
    assert np.mean(whole["delay_low"] > 0) > 0.9
    widths = [np.median(t["delay_high"] - t["delay_low"]) for t in (whole, one)]
    assert widths[0] < widths[1] / 2


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_neither_order_nor_units_change_a_delay_over_channels():
    rng = np.random.default_rng(1)
    first, second = heads(rng, 0.003)
    found, order = head_delay(first, second)[:3], rng.permutation(len(first))
    assert_allclose(head_delay(first[order], second[order])[:3], found, atol=2e-5)
    assert_allclose(head_delay(-1e-6 * first, -1e-6 * second)[:3], found, atol=2e-5)
    assert head_delay(second, first)["delay"] == pytest.approx(
        -found["delay"], abs=1e-4
    )


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_control_that_both_conditions_share_does_not_hide_their_delay():
    rng, rows = np.random.default_rng(0), []
    for _ in range(30):
        control = people(rng, [0] * 20, height=0, noise=1)
        late, early = (people(rng, [d] * 20, noise=0.3) - control for d in (0.02, 0))
        rows.append(delay(fit(late, times=T), fit(early, times=T), paired=True))
    _, low, high, _ = np.array(rows).T
    assert np.mean((low < 0.02) & (0.02 < high)) >= 0.8 and np.mean(low > 0) > 0.9


@pytest.mark.slow
def test_small_groups_with_many_channels_seldom_seem_delayed():
    rng, claims = np.random.default_rng(0), []
    wave = np.exp(-(((T - 0.3) / 0.04) ** 2))[:, None]
    coords = {"channel": [f"c{i}" for i in range(48)]}
    dataset = fit(
        rng.normal(size=(8, len(T), 48)), times=T, coords=coords
    )._record.dataset
    for _ in range(80):
        noise = ndimage.gaussian_filter1d(rng.normal(size=(2, 8, len(T), 48)), 12, 2)
        both = [replace(dataset, values=X) for X in wave + noise]
        curves = list(map(curve_of, both, np.arange(16).reshape(2, 8)))
        _, low, high, _ = Delays.of(curves, (0.12, 0.5), [True, True]).pairs.row(0)
        assert np.isfinite([low, high]).all()
        claims.append(low > 0 or high < 0)
    assert np.mean(claims) <= 0.1


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.slow
def test_weak_results_that_caught_other_parts_of_one_wave_seldom_differ():
    rng, claims = np.random.default_rng(0), []
    wave = np.sin(2 * np.pi * (T - T[0]) / np.ptp(T))
    while len(claims) < 40:
        noise = ndimage.gaussian_filter1d(rng.normal(size=(2, 12, len(T))), 8)
        both = [fit(X, times=T) for X in 0.09 * wave + noise]
        if all(result.mask.any() for result in both):
            low, high = compare_onsets(*both, paired=False).interval
            claims.append(low > 0 or high < 0)
    assert np.mean(claims) <= 0.15
