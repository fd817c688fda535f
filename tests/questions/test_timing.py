"""The timing of a whole design."""

import warnings
from itertools import combinations

import mne
import numpy as np
import pandas as pd
import pytest
from made_up import fit
from numpy.testing import assert_allclose
from scipy import stats
from waves import WINDOW, T, design, people

from mne_bgam import compare_measures, compare_onsets, compare_timing, read_onsets

DELAYS = {"a/x": 0, "a/y": 0, "b/x": 0.03, "b/y": 0.03}
FACTORS = ["first", "second"]


def by_condition(data, **options):
    return fit(data, times=T, by="condition", **options)


@pytest.fixture(scope="module")
def data():
    return design(np.random.default_rng(0), DELAYS)


@pytest.fixture(scope="module")
def results(data):
    return by_condition(data)


@pytest.fixture(scope="module")
def timing(results):
    return compare_timing(results, **WINDOW, factors=FACTORS)


def test_known_delays_peaks_and_terms_are_found(timing):
    truth = {f"{a} - {b}": DELAYS[a] - DELAYS[b] for a, b in combinations(DELAYS, 2)}
    assert timing.pairs.index.tolist() == list(truth)
    for what in ("delay", "onset"):
        low, high = timing.pairs[f"{what}_low"], timing.pairs[f"{what}_high"]
        assert pd.Series(truth).between(low, high).all()
    assert_allclose(timing.pairs["delay"], list(truth.values()), atol=0.002)
    assert_allclose(
        timing.curves["peak"], 0.3 + np.array([*DELAYS.values()]), atol=0.01
    )
    assert timing.curves["spread"].between(0.008, 0.025).all()
    assert timing.terms.index.tolist() == ["first", "second", "first:second"]
    assert (timing.terms["delay_p"] < 0.05).tolist() == [True, False, False]


def test_the_tables_agree_with_each_other(timing):
    onsets, pairs = timing.curves["onset"], timing.pairs
    differences = [a - b for a, b in combinations(onsets, 2)]
    assert_allclose(pairs["onset"], differences, atol=1e-8)
    via_third = pairs.loc[["a/x - a/y", "a/y - b/y"], "delay"].sum()
    assert via_third == pytest.approx(pairs.loc["a/x - b/y", "delay"], abs=1e-8)


@pytest.mark.parametrize("delay", [0, 0.002, 0.004, 0.05])
def test_one_factor_is_significant_just_if_some_pair_is(delay):
    data = design(np.random.default_rng(2), {"a": 0, "b": 0, "c": delay})
    timing = compare_timing(by_condition(data), **WINDOW)
    for what in ("delay", "onset"):
        low, high = timing.pairs[f"{what}_low"], timing.pairs[f"{what}_high"]
        differs = ((low > 0) | (high < 0)).any()
        assert differs == (timing.terms.loc["condition", f"{what}_p"] < 0.05)


@pytest.mark.filterwarnings("ignore:.*ambiguous")
def test_two_results_are_the_case_of_the_older_functions(results, timing):
    a, b = results["b/x"], results["a/x"]
    row = compare_timing({"a": a, "b": b}, **WINDOW).pairs.iloc[0]
    onsets = compare_onsets(a, b, **WINDOW)
    assert_allclose(row[3:], [onsets.difference, *onsets.interval])
    assert_allclose(row[:3], compare_measures(a, b, **WINDOW).loc["delay"][:3])
    among_six = timing.pairs.loc["a/x - b/x"]
    assert np.ptp(among_six[1:3]) > np.ptp(row[1:3])


def test_seed_order_and_saving_leave_the_delays(data, results, timing, tmp_path):
    delays, order = timing.pairs.iloc[:, :3], np.random.default_rng(0).permutation(16)
    shuffled = by_condition({name: X[order] for name, X in data.items()})
    again = compare_timing(shuffled, **WINDOW, rng=5)
    assert_allclose(again.pairs.iloc[:, :3], delays, atol=1e-6)
    results.save(tmp_path / "all-onset.h5")
    read = compare_timing(read_onsets(tmp_path / "all-onset.h5"), **WINDOW)
    assert_allclose(read.pairs, timing.pairs, atol=1e-6)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.slow
def test_equal_curves_of_different_sizes_seldom_differ():
    rng, differ = np.random.default_rng(0), []
    for _ in range(40):
        own = rng.normal(0, 0.015, 12)
        data = {str(h): people(rng, own, h, noise=0.2) for h in (1, 0.85, 0.7, 0.55)}
        terms = compare_timing(by_condition(data), **WINDOW).terms
        differ.append((terms < 0.05).to_numpy().any())
    assert np.sum(differ) <= 5  # at a rate of 5%, more have a chance of 1.4%


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_mixed_design_with_gaps_has_the_tests_of_the_true_latencies():
    rng = np.random.default_rng(3)
    group = np.repeat(["old", "young"], [14, 18])
    own = rng.normal(0, 0.015, 32) + 0.01 * (group == "old")
    change = rng.normal(0.002 * (group == "old"), 0.004)
    data = {
        "x": people(rng, own, noise=0.01),
        "y": people(rng, own + change, noise=0.01),
    }

    def terms():
        results = fit(data, times=T, groups=group, by=["group", "condition"])
        return compare_timing(results, **WINDOW).terms

    def z(p_value):
        return stats.norm.isf(p_value / 2)

    found = terms()
    assert "between participants" in str(found) and "mixed" in str(found)
    for term, values in (("group", own + change / 2), ("group:condition", change)):
        expected = stats.ttest_ind(values[:14], values[14:], equal_var=False).pvalue
        assert z(found.loc[term, "delay_p"]) == pytest.approx(z(expected), abs=0.5)
    data["x"][[0, 20]] = data["y"][[5, 25]] = np.nan
    assert_allclose(z(terms()["delay_p"]), z(found["delay_p"]), atol=1)


def test_a_curve_without_a_wave_gets_a_note_and_no_number(data):
    flat = people(np.random.default_rng(1), [0] * 16, height=0)
    results = by_condition({"a": data["a/x"], "flat": flat, "b": data["b/x"]})
    with pytest.warns(RuntimeWarning, match="no wave from 120 to 500 ms in the 'flat'"):
        timing = compare_timing(results, **WINDOW)
    for name in ("a - flat", "flat - b"):
        assert_allclose(timing.pairs.loc[name], [np.nan, -np.inf, np.inf] * 2)
    assert timing.curves.loc["flat", ["onset", "peak", "spread"]].isna().all()
    assert timing.pairs.loc["a - b", "delay"] == pytest.approx(-0.03, abs=0.002)
    assert "unknown [open, open]" in timing.methods_paragraph()
    timing.plot(show=False)


def test_a_missing_cell_leaves_the_terms_that_it_can(results):
    three = {name: results[name] for name in ("a/x", "a/y", "b/x")}
    timing = compare_timing(three, **WINDOW, factors=FACTORS)
    assert timing.terms["delay_p"].isna().tolist() == [False, False, True]
    assert "no result, or no timing, for 'b/y'" in timing.notes[0]


def test_a_window_whose_parts_disagree_gets_a_warning_and_a_panel():
    rng = np.random.default_rng(0)
    data = {str(w): people(rng, [0] * 16, width=w, noise=0.1) for w in (0.03, 0.05)}
    with pytest.warns(RuntimeWarning, match="window decides"):
        timing = compare_timing(by_condition(data), **WINDOW)
    panels = [len(timing.plot(delays=d, show=False).axes) for d in (None, False)]
    assert panels == [3, 2]


def test_edges_under_different_ropes_get_a_warning(data):
    wide, narrow = (fit(data["a/x"], times=T, rope=rope) for rope in (0.5, 0.1))
    with pytest.warns(RuntimeWarning, match="different ropes"):
        assert "ropes" in compare_onsets(wide, narrow).notes[0]
    with pytest.warns(RuntimeWarning, match="different ropes"):
        compare_timing({"wide": wide, "narrow": narrow}, **WINDOW)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda r: list(r.values()), {}, "dict of results"),
        (lambda r: {"a": r["a/x"]}, {}, "two results or more"),
        (dict, {"factors": ["a", "b", "c"]}, "keys of 3 parts"),
        (dict, {"factors": ["a", "a"]}, "must name the parts"),
        (lambda r: dict(list(r.items())[:2]), {"factors": FACTORS}, "only the level"),
    ],
)
def test_bad_arguments_are_explained(results, change, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        compare_timing(change(results), **WINDOW, **options)


def test_the_figure_takes_names_colours_and_axes(results, timing):
    import matplotlib.pyplot as plt

    ax = plt.subplots()[1]
    figure = timing.plot(
        names={"a/x": "First"}, colors=list("rgbk"), axes=ax, show=False
    )
    assert figure is ax.figure
    (line,) = [line for line in ax.lines if line.get_color() == "b"]
    assert_allclose(line.get_ydata(), results["b/x"].mean)
    labels = [text.get_text() for text in figure.axes[-1].get_yticklabels()]
    assert set(labels[:2]) == {"First", "a/y"}  # the earliest come first
    assert len(results.plot(overlay=True, bayes_factor=True, show=False).axes) >= 3
    with pytest.raises(ValueError, match="names"):
        timing.plot(names=["one"])


def test_every_comparison_enters_the_paragraph_and_the_report(results, timing):
    onsets = compare_onsets(results["b/x"], results["a/x"])
    text = results.methods_paragraph(tables=[timing, onsets])
    assert text.count("We compared the timing of 4 curves from 120 to 500 ms") == 1
    assert "for first (within participants), p < 0.001 for the delay" in text
    assert f"First minus second was {1e3 * onsets.difference:.0f} [" in text
    report = mne.Report()
    timing.add_to_report(report)
    assert "a/x - b/y" in "".join(report.html)


def test_blinks_start_sooner_under_more_pressure(recordings):
    saved = np.load(recordings / "blink.npz")
    info = mne.create_info(["lid"], 1 / np.diff(saved["times"]).mean(), "misc")
    known = ~np.isnan(saved["X"][:, 0]).any(axis=1) & (saved["psi"] >= 7)
    X = saved["X"][known, :1]
    X = X - X[..., saved["times"] < 0][..., -10:].mean(axis=-1, keepdims=True)
    metadata = pd.DataFrame({key: saved[key][known] for key in ("participant", "psi")})
    epochs = mne.EpochsArray(X, info, tmin=saved["times"][0], metadata=metadata)
    each = [epochs[rows] for rows in metadata.groupby("participant").indices.values()]
    with warnings.catch_warnings(action="ignore"):
        results = fit(each, by="psi", picks="lid")
        timing = compare_timing(results, tmin=0, tmax=0.2, sign=-1)
    assert len(results) > 2 and timing.curves["onset"].is_monotonic_decreasing
    assert timing.terms.loc["psi", "delay_p"] < 0.01


def test_factors_that_the_fit_knows_are_matched_by_name():
    data = design(np.random.default_rng(0), {"x": 0, "y": 0.03}, n=24)
    results = fit(data, times=T, groups=["a", "b"] * 12, by=["group", "condition"])
    terms = compare_timing(results, **WINDOW, factors=["condition", "group"]).terms
    assert (terms["delay_p"] < 0.01).to_dict() == {
        "condition": True,
        "group": False,
        "condition:group": False,
    }
    assert "24 participants (12 in each)" in results.methods_paragraph()
    with pytest.raises(ValueError, match="another part of the keys"):
        compare_timing(results, **WINDOW, factors=["task", "group"])


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("factor", [0, -1])
def test_a_cell_without_the_wave_leaves_the_other_cells_terms(data, factor):
    odd = people(np.random.default_rng(1), [0] * 16, height=factor)
    timing = compare_timing(
        by_condition(data | {"b/y": odd}), **WINDOW, sign=1, factors=FACTORS
    )
    first, second, both = timing.terms["delay_p"]
    assert first < 0.001 and second > 0.05 and np.isnan(both)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_gap_in_one_curve_is_no_delay():
    rng, estimates = np.random.default_rng(0), []
    for _ in range(10):
        data = design(rng, {"a": 0, "b": 0}, noise=0.03)
        data["a"][:, (T > 0.2) & (T < 0.3)] = np.nan
        timing = compare_timing(by_condition(data), **WINDOW)
        estimates.append(timing.pairs["delay"].iloc[0])
    assert np.mean(estimates) == pytest.approx(0, abs=3e-4)
    assert any("'a' result has a gap" in note for note in timing.notes)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_fits_doubt_about_its_baseline_reaches_the_comparison(data):
    results = by_condition({"a": data["a/x"], "b": data["a/y"] + 0.1})
    notes = compare_timing(results, **WINDOW).notes
    assert any(note.startswith("The 'b' result: ") for note in notes)
