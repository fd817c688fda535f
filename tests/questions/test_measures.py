"""Latencies, sizes and their differences."""

import warnings

import mne
import numpy as np
import pandas as pd
import pytest
from conftest import CONTRAST, NEEDS_NEW_MNE, REFERENCE
from hypothesis import given, settings
from hypothesis import strategies as st
from made_up import TIMES, curves, fit, trials
from mne.stats import erp
from numpy.testing import assert_allclose
from scipy import optimize, stats

from mne_bgam import EpochsAdapter, compare_measures, read_onset

T = np.arange(-25, 150) / 250
WINDOW = {"tmin": 0.1, "tmax": 0.5}
LATENCIES = ["peak_latency", "rise_latency", "fall_latency", "area_latency"]
AMPLITUDES = ["peak_amplitude", "mean_amplitude"]
DOUBTS_ALLOWED = pytest.mark.filterwarnings("ignore:.*(ambiguous|cuts off)")


def bump(centre=0.28, width=0.04):
    """Rise more steeply than it falls, so that no two latencies coincide."""
    return np.exp(-0.5 * ((T - centre) / np.where(T < centre, width, 1.5 * width)) ** 2)


def people(curve, n=16, noise=0.1, seed=0):
    rng = np.random.default_rng(seed)
    return curve * rng.normal(1, 2 * noise, (n, 1)) + noise * rng.normal(
        size=(n, len(T))
    )


@pytest.mark.parametrize(("sign", "fraction"), [(1, 0.5), (-1, 0.3)])
@NEEDS_NEW_MNE
def test_a_noiseless_curve_has_mnes_measures(sign, fraction):
    curve = sign * 3e-6 * bump()
    evoked = mne.EvokedArray(curve[None], mne.create_info(1, 250.0, "eeg"), T[0])
    options = {"start": 0.1, "stop": 0.5, "mode": "pos" if sign > 0 else "neg"}
    peak = erp.compute_peak(evoked, **options).iloc[0]
    crossings = erp.compute_frac_peak_latency(evoked, fraction, **options).iloc[0]
    area = erp.compute_frac_area_latency(evoked, fraction, **options).iloc[0]
    X = sign * 3e-6 * people(bump(), noise=1e-4)
    ours = fit(X, times=T).measure(**WINDOW, fraction=fraction)["estimate"]
    theirs = [peak["latency"], *crossings.iloc[1:3], area["fractional_area_latency"]]
    assert_allclose(ours[LATENCIES], theirs, atol=1 / 250)
    inside = evoked.copy().crop(0.1, 0.5).data
    assert_allclose(ours[AMPLITUDES], [peak["amplitude"], inside.mean()], rtol=2e-3)
    # Between samples, the crossing of a Gaussian is known.
    rise = 0.28 - 0.04 * np.sqrt(-2 * np.log(fraction))
    assert_allclose(ours["rise_latency"], rise, atol=2e-4)


def test_heights_count_from_chance_and_agree_with_the_table():
    for family in ("gaussian", "beta"):
        result = fit(0.5 + 0.2 * people(bump()), times=T, chance=0.5, family=family)
        table = result.measure(**WINDOW)
        assert list(table) == ["estimate", "low", "high"]
        assert (table["low"] < table["estimate"]).all()
        assert (table["estimate"] < table["high"]).all()
        peak = table.loc["peak_amplitude", "estimate"]
        assert_allclose(peak, result.to_data_frame()["peak"].max() - 0.5, rtol=1e-3)


@pytest.mark.parametrize("between", [False, True])
def test_the_effect_size_has_the_noncentral_t_interval(between):
    heights = stats.uniform.ppf((np.arange(24) + 0.5) / 24)[np.r_[0:24:2, 1:24:2]]
    X = np.outer(heights + 0.3 * (np.arange(24) < 12), bump()) + people(0 * T, 24, 0.01)
    means = X[:, (T > 0.099) & (T < 0.501)].mean(axis=1)
    test, size, design = stats.ttest_1samp(means, 0), 24, {}
    if between:
        test, size = stats.ttest_ind(means[:12], means[12:]), 6
        design = {"groups": np.repeat(["a", "b"], 12), "contrast": ("a", "b")}

    def end(level):
        return optimize.brentq(
            lambda mu: stats.nct.cdf(test.statistic, test.df, mu) - level,
            test.statistic - 5,
            test.statistic + 5,
        )

    with warnings.catch_warnings(action="ignore"):
        d = fit(X, times=T, **design).measure(**WINDOW).loc["effect_size"]
    assert_allclose(d["estimate"], test.statistic / np.sqrt(size))
    assert_allclose(
        d.iloc[1:], np.array([end(0.975), end(0.025)]) / np.sqrt(size), atol=0.08
    )


@settings(max_examples=6, derandomize=True, deadline=None)
@given(
    st.sampled_from([1e-13, 3e-6, 40.0]),
    st.sampled_from([1, -1]),
    st.permutations(range(16)),
)
def test_unit_sign_and_order_change_nothing(unit, sign, order):
    X = people(bump())
    plain = fit(X, times=T).measure(**WINDOW)
    other = fit(sign * unit * X[order], times=T).measure(**WINDOW)
    other.loc[AMPLITUDES] /= unit
    if sign < 0:
        sizes = [*AMPLITUDES, "effect_size"]
        other.loc[sizes] = -other.loc[sizes].to_numpy()[:, [0, 2, 1]]
    assert_allclose(other, plain, rtol=1e-4)


@pytest.mark.parametrize(
    ("curve", "options", "message"),
    [
        (bump(), {"tmin": 0.26, "tmax": 0.5}, "cuts off rise_latency,"),
        (bump(), {"tmin": 0.1, "tmax": 0.24}, "cuts off peak_latency and fall_latency"),
        (bump(), {"tmin": 0.1, "tmax": 500}, "runs only from"),
        (bump(0.15, 0.02) + bump(0.4, 0.02), {}, "ambiguous: with probability"),
        (bump(0.15, 0.02) - bump(0.4, 0.02), {}, "sign is ambiguous"),
        (bump(), {"tmin": 0.22, "tmax": 0.34, "sign": -1}, "nowhere negative"),
    ],
)
def test_doubts_are_said_and_kept(curve, options, message):
    noise = people(0 * T, 8, 0.3)
    with pytest.warns(RuntimeWarning, match=message):
        table = fit(curve + np.r_[noise, -noise], times=T).measure(**options)
    assert message in " ".join(table.attrs["notes"])
    if "rise" in message:
        assert_allclose(table.loc["rise_latency"], [np.nan, -np.inf, 0.26])


def test_a_shift_is_found_and_a_change_of_size_is_no_shift():
    early, late, weak = (
        fit(people(curve, seed=seed), times=T)
        for seed, curve in enumerate([bump(), bump(0.31), 0.5 * bump()])
    )
    shifted = compare_measures(late, early, **WINDOW, paired=False)
    assert list(shifted) == ["estimate", "low", "high", "probability"]
    assert (shifted.loc[LATENCIES, "low"] < 0.03).all()
    assert (shifted.loc[LATENCIES, "high"] > 0.03).all()
    assert (shifted.loc[LATENCIES, "probability"] > 0.99).all()
    scaled = compare_measures(weak, early, **WINDOW, paired=False)
    assert scaled.loc["rise_latency", "low"] < 0 < scaled.loc["rise_latency", "high"]
    assert (scaled.loc[AMPLITUDES, "high"] < 0).all()


def test_pairing_is_by_name_and_matches_a_paired_t_interval():
    sizes = np.random.default_rng(5).normal(1, 0.5, (16, 1))
    A, B = (sizes * bump() + people(0 * T, seed=seed) for seed in (1, 2))

    def named(X, order):
        index = pd.MultiIndex.from_product(
            [[f"p{i}" for i in order], T], names=["participant", "time"]
        )
        return fit(pd.DataFrame({"value": X[order].ravel()}, index).reset_index())

    first, second = named(A, np.arange(16)), named(B, np.roll(np.arange(16), 5))
    inside = (T > 0.099) & (T < 0.501)
    means = A[:, inside].mean(axis=1), B[:, inside].mean(axis=1)
    for paired, test in ((None, stats.ttest_rel), (False, stats.ttest_ind)):
        table = compare_measures(first, second, **WINDOW, paired=paired)
        assert table.attrs["paired"] is (paired is None)
        low, high = test(*means).confidence_interval()
        assert_allclose(
            table.loc["mean_amplitude"].iloc[1:3], [low, high], atol=0.07 * (high - low)
        )


@DOUBTS_ALLOWED
def test_named_channels_of_a_saved_field_equal_a_fit_of_them(evokeds, tmp_path):
    fit(evokeds, contrast=CONTRAST).save(tmp_path / "all-onset.h5")
    field = read_onset(tmp_path / "all-onset.h5")
    region = fit(evokeds, contrast=CONTRAST, picks=["Cz", "Pz"])
    assert_allclose(field.measure(picks=["Pz", "Cz"]), region.measure(), rtol=1e-4)
    assert_allclose(field.bayes_factor(picks=["Pz", "Cz"]), region.bayes_factor())
    same = compare_measures(field, region, picks=["Pz", "Cz"], paired=True)
    assert_allclose(same["estimate"], 0, atol=1e-6)
    for picks, message in ((None, r"picks=\['Fz'\]"), ("T7", "'T7', which")):
        with pytest.raises(ValueError, match=message):
            field.measure(0, 0.05, picks=picks)
    with pytest.raises(ValueError, match="one time course"):
        region.measure(picks="Oz")


def test_a_band_of_frequencies_is_a_range():
    X = np.stack([people(f * bump(), seed=f) for f in (1, 2, 3, 4, 5)], axis=-1)
    result = fit(X, times=T, coords={"frequency": [4, 8, 10, 12, 20]})
    expected = fit(X[..., 1:4].mean(axis=-1), times=T).measure()
    assert_allclose(result.measure(picks=(8, 12)), expected, rtol=1e-4)


@DOUBTS_ALLOWED
def test_items_widen_the_intervals_also_after_saving(tmp_path):
    quirks = {f"w{i}": size for i, size in enumerate(np.linspace(0, 4, 12))}
    words = pd.DataFrame({"word": list(quirks) * 2})
    epochs = [trials(quirks, seed, each=2, metadata=words) for seed in range(10)]
    plain, crossed = fit(epochs), fit(epochs, items="word")
    crossed.save(tmp_path / "items-onset.h5")
    widths = [
        np.ptp(result.measure(0.22, 0.33).loc["mean_amplitude"].iloc[1:])
        for result in (plain, read_onset(tmp_path / "items-onset.h5"))
    ]
    by_item = 2 * stats.t.ppf(0.975, 11) * stats.sem(list(quirks.values()))
    assert widths[1] > 5 * widths[0]
    assert_allclose(1e6 * widths[1], by_item, rtol=0.15)


@DOUBTS_ALLOWED
def test_a_slopes_effect_size_and_bayes_factor_are_free_of_its_unit():
    age = np.arange(14.0)
    X = curves(age / 5 + np.random.default_rng(0).normal(size=14))
    years, days = (
        fit(X, times=TIMES, formula="age", covariates={"age": a}, term="age")
        for a in (age, 365 * age)
    )
    assert_allclose(*(r.measure(0.2, 0.35).loc["effect_size"] for r in (years, days)))
    assert_allclose(years.bayes_factor(), days.bayes_factor(), rtol=1e-4)


@DOUBTS_ALLOWED
def test_results_of_the_first_release_are_measured_or_say_why_not():
    old = read_onset(REFERENCE / "format_1_course-onset.h5")
    mean = old.measure().loc["mean_amplitude", "estimate"]
    assert_allclose(mean, old.observed.mean() - old.chance, rtol=0.01)
    with pytest.raises(ValueError, match="Fit it again"):
        read_onset(REFERENCE / "format_1_sensors-onset.h5").measure(picks="Cz")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tmin": 100, "tmax": 200}, "in seconds"),
        ({"tmin": 0.2, "tmax": 0.204}, "hold 2 samples"),
        ({"fraction": 50}, "fraction must be"),
        ({"sign": 0}, "sign must be"),
    ],
)
def test_refusals(result, options, message):
    with pytest.raises(ValueError, match=message):
        result.measure(**options)


@DOUBTS_ALLOWED
def test_children_peak_later_than_adults(recordings):
    def group(prefix):
        files = {k: recordings / f"oddball/{prefix}-{k}.set" for k in ("nov", "sta")}
        data = EpochsAdapter(files, rows="participants", picks="Cz")
        return fit(data, contrast=("nov", "sta"))

    with warnings.catch_warnings(action="ignore"):
        children, adults = group("ch"), group("ad")
    with pytest.warns(RuntimeWarning, match="window decides"):
        table = compare_measures(children, adults, tmin=0.15, tmax=0.45, paired=False)
    assert_allclose(table.loc["peak_latency", "estimate"], 0.05, atol=0.01)
    assert table.loc["peak_latency", "probability"] > 0.5
