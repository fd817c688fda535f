"""Tests of whole factors and interactions, and families of pairs."""

from itertools import product

import mne
import numpy as np
import pandas as pd
import pytest
from conftest import SKEWED_BY_CHANCE
from hypothesis import given, settings
from hypothesis import strategies as st
from made_up import ACTIVE, TIMES, average, curves, fit, table, trials
from numpy.testing import assert_allclose, assert_array_equal

from mne_bgam import (
    compare_onsets,
    estimate_onset,
    estimate_window,
    read_onset,
    read_onsets,
    study,
)
from mne_bgam.cli import main
from mne_bgam.clusters._randomise import randomisations
from mne_bgam.design._reduce import Reader
from mne_bgam.result import record_of

FACTORS = {"stimulus": ["face", "car"], "load": ["low", "mid", "high"]}
CELLS = list(map("/".join, product(*FACTORS.values())))
ANOVA = {"formula": "stimulus * load", "factors": FACTORS, "omnibus": True}
ABC = ("a", "b", "c")


def levels(sizes, names=ABC, n=12):
    return {
        name: curves([size] * n, seed)
        for seed, (name, size) in enumerate(zip(names, sizes))
    }


def raw_f(result):
    return record_of(result).dataset.effect.f


def edges(result):
    return result.to_data_frame()[["onset", "offset"]].to_numpy()


@pytest.fixture(scope="module")
def omnibus():
    return fit(levels([0, 1, 2]), times=TIMES, contrast=ABC)


@pytest.fixture(scope="module")
def anova():
    return fit(levels([0, 1, 2, 0, 1, 4], CELLS), times=TIMES, **ANOVA)


def test_three_conditions_give_one_unsigned_result(omnibus):
    assert list(omnibus.to_data_frame()["sign"]) == [0]
    assert_allclose(edges(omnibus), [[0.2, 0.35]])
    assert omnibus.onset_interval[0] < 0.2 <= omnibus.onset_interval[1]
    means = np.array([X.mean(axis=0) for X in levels([0, 1, 2]).values()])
    assert_allclose(list(omnibus.condition_means.values()), means)
    assert_allclose(omnibus.observed, means.std(axis=0))
    drawn = [line.get_ydata() for line in omnibus.plot().axes[0].lines[:3]]
    assert_allclose(drawn, means)


def test_within_terms_have_the_f_of_a_repeated_measures_anova(anova):
    X = np.stack(list(levels([0, 1, 2, 0, 1, 4], CELLS).values()), axis=1)
    assert list(anova) == ["stimulus", "load", "stimulus:load"]
    f = mne.stats.f_mway_rm(X, [2, 3], "A*B", return_pvals=False)[0]
    assert_allclose(record_of(anova["stimulus"]).dataset.effect.t ** 2, f[0])
    assert_allclose([raw_f(anova["load"]), raw_f(anova["stimulus:load"])], f[1:])
    assert set(anova.to_data_frame()["sign"]) == {0}
    cells = anova["stimulus:load"].condition_means
    assert_allclose(
        [cells[name.replace("/", ", ")] for name in CELLS], X.mean(axis=0), atol=1e-9
    )
    assert_allclose(
        anova["load"].condition_means["mid"], X[:, [1, 4]].mean(axis=(0, 1)), atol=1e-9
    )


def test_equal_groups_have_the_one_way_f_in_every_form():
    X, labels = curves(np.repeat([0, 1, 2], 8)), np.repeat(ABC, 8)
    epochs = trials(dict(zip(ABC, [0, 1, 2])), each=8)
    by_formula = fit(
        X, times=TIMES, formula="g", covariates={"g": labels}, omnibus=True
    )
    for result in (fit(X, times=TIMES, groups=labels, contrast=ABC), by_formula["g"]):
        assert_allclose(raw_f(result), mne.stats.f_oneway(*np.split(X, 3)))
        assert_allclose(result.condition_means["c"], X[16:].mean(axis=0), atol=1e-9)
    f = mne.stats.f_oneway(*(epochs[name].get_data()[:, 0] for name in ABC))
    assert_allclose(raw_f(fit(epochs, contrast=ABC)), f)
    assert_allclose(
        raw_f(fit(epochs, formula="condition", omnibus=True)["condition"]), f
    )


def test_a_mixed_interaction_is_the_same_by_formula_and_by_contrast():
    X, labels = levels([0, 1, 2], n=18), np.repeat(["x", "y", "z"], [4, 6, 8])
    X["a"][:4] += 2 * ACTIVE
    one = fit(
        X, times=TIMES, contrast=ABC, groups=labels, group_contrast=("x", "y", "z")
    )
    other = fit(
        X, times=TIMES, formula="condition * g", covariates={"g": labels}, omnibus=True
    )["condition:g"]
    assert_allclose(raw_f(one), raw_f(other))
    assert_allclose(edges(one), edges(other))
    assert_allclose(other.condition_means["a, x"], X["a"][:4].mean(axis=0), atol=1e-9)
    # Each randomisation's quick F is that of refitting the rearranged residuals.
    dataset = record_of(one).dataset
    for scheme in randomisations(dataset, 5, 0, np.random.default_rng(0)):
        rows = (scheme.residuals * scheme.signs[3:4].T).reshape(18, 2, -1).mT
        design = (
            scheme.design
            if scheme.order is None
            else scheme.design[scheme.order[3:4][0]]
        )
        refitted = type(dataset)(
            rows.astype(float), design, dataset.contrast, dataset.names, dataset.layout
        )
        assert_allclose(scheme.scores(slice(3, 4))[0], refitted.effect.f, rtol=1e-3)


def test_a_covariate_is_held_constant():
    age, labels = np.arange(24.0), np.repeat(ABC, 8)
    people = {"age": age, "g": labels}
    options = {"times": TIMES, "covariates": people, "omnibus": True}
    assert fit(curves(age / 6), formula="g", **options)["g"].mask.any()
    both = fit(curves(age / 6), formula="g + age", **options)
    assert both["age"].mask.any() and not both["g"].mask.any()


@settings(max_examples=6, derandomize=True, deadline=None)
@given(
    st.permutations(ABC),
    st.permutations(range(12)),
    st.sampled_from([1e-13, -1e-6, 30]),
)
def test_order_sign_and_unit_change_nothing(omnibus, names, order, unit):
    X = {name: unit * rows[order] for name, rows in levels([0, 1, 2]).items()}
    other = fit(X, times=TIMES, contrast=names)
    assert_allclose(other.mean / abs(unit), omnibus.mean, atol=1e-3)
    assert_array_equal(other.cluster_p_values, omnibus.cluster_p_values)
    assert other.onset_interval == omnibus.onset_interval


def test_the_onset_is_that_of_the_first_level_to_depart():
    X = levels([0, 0, 0], n=20)
    X["b"] += 0.8 * ((TIMES > 0.095) & (TIMES < 0.3))
    X["c"] -= 4 * ((TIMES > 0.195) & (TIMES < 0.405))
    assert_allclose(edges(fit(X, times=TIMES, contrast=ABC)), [[0.1, 0.4]])


@SKEWED_BY_CHANCE
@pytest.mark.slow
def test_error_rates_hold_without_sphericity():
    rng, found = np.random.default_rng(0), []
    for _ in range(150):
        X = {
            name: sd * rng.normal(size=(10, 30)).cumsum(axis=1)
            for name, sd in zip("abcde", [1, 1, 1, 3, 9])
        }
        options = {
            "times": np.arange(30) / 100,
            "contrast": list(X),
            "n_permutations": 100,
            "rng": rng,
        }
        pairs = estimate_onset(X, pairwise=True, **options).values()
        found.append(
            [estimate_onset(X, **options).mask.any(), any(r.mask.any() for r in pairs)]
        )
    assert np.all((0 < np.mean(found, axis=0)) & (np.mean(found, axis=0) < 0.105))


def test_pairs_are_the_two_level_results_with_one_null():
    X = levels([0, 0, 1])
    X["c"][3] = np.nan
    with pytest.warns(RuntimeWarning, match="Left out"):
        pairs = estimate_onset(X, times=TIMES, contrast=ABC, pairwise=True, rng=0)
    assert list(pairs) == ["a - b", "a - c", "b - c"]
    assert [r.n_observations for r in pairs.values()] == [12, 11, 11]
    assert [r.mask.any() for r in pairs.values()] == [False, True, True]
    alone = estimate_onset(X, times=TIMES, contrast=("a", "b"), rng=0)
    assert_allclose(pairs["a - b"].mean, alone.mean)
    with pytest.warns(RuntimeWarning, match="Left out"):
        alone = estimate_onset(X, times=TIMES, contrast=("a", "c"), rng=0)
    assert np.median(pairs["a - c"].H0) > 1.2 * np.median(alone.H0)
    assert "over all 3 pairs" in pairs.methods_paragraph()


def test_items_that_differ_are_no_effect_of_their_condition():
    sizes = np.linspace(-3, 3, 8).repeat(3) + np.tile([-0.7, 0, 0.7], 8)  # F is near 1
    names = {f"{ABC[i % 3]}/w{i}": size for i, size in enumerate(sizes)}
    words = pd.DataFrame({"word": range(24)})
    epochs = [trials(names, seed, each=1, metadata=words) for seed in range(12)]
    assert fit(epochs, contrast=ABC).mask.any()
    crossed = fit(epochs, contrast=ABC, items="word")
    by_formula = fit(
        epochs, formula="f", factors={"f": ABC}, items="word", omnibus=True
    )["f"]
    assert not crossed.mask.any()
    assert_allclose(raw_f(crossed), raw_f(by_formula))
    assert_allclose(
        raw_f(crossed)[ACTIVE].mean(),
        mne.stats.f_oneway(*sizes.reshape(8, 3).T),
        rtol=0.2,
    )


@pytest.mark.parametrize("shape", [(6,), (5, 4)])
def test_fields(shape, tmp_path):
    rng = np.random.default_rng(0)
    X = {name: 0.5 * rng.normal(size=(12, 60, *shape)) for name in ABC}
    X["a"][:, ACTIVE, 1] += 1.5
    X["b"][:, ACTIVE, 2] -= 1.5
    fit(X, times=TIMES, contrast=ABC).save(tmp_path / "a.h5")
    result = read_onset(tmp_path / "a.h5")
    assert_allclose(edges(result), [[0.2, 0.35]])
    assert result.mask[ACTIVE, 1:3].mean() > 0.9 and result.mask[:, 4:].mean() < 0.02
    assert [t.get_text() for t in result.plot().axes[0].get_legend().texts] == list(ABC)


def test_factors_take_tags_or_names_in_any_order(anova):
    sizes = dict(zip(CELLS, [0, 1, 2, 0, 1, 4]))
    people = [
        [
            average(sizes[c], "/".join(c.split("/")[:: (-1) ** i]), 6 * i + j)
            for j, c in enumerate(CELLS)
        ][:: (-1) ** i]
        for i in range(8)
    ]
    means = fit(people, **ANOVA)["stimulus:load"].condition_means
    assert_allclose(1e6 * means["car, high"][ACTIVE].mean(), 4)
    X = levels(sizes.values(), "uvwxyz")
    by_level = {"face": list("uvw"), "car": list("xyz")}
    by_name = dict(zip("uvwxyz", FACTORS["load"] * 2))
    named = fit(
        X, times=TIMES, **ANOVA | {"factors": {"stimulus": by_level, "load": by_name}}
    )
    assert repr(named) == repr(anova)


def test_several_results_print_save_and_report_as_one(anova, tmp_path):
    lines = repr(anova).splitlines()
    assert len(lines) == 7 and "car - face" in lines[2] and "hidden after" in lines[1]
    assert "typical participant's" in lines[5] and "of the mean" in lines[6]
    anova.save(tmp_path / "all.h5")
    again = read_onsets(tmp_path / "all.h5")
    pd.testing.assert_frame_equal(again.to_data_frame(), anova.to_data_frame())
    assert again.methods_paragraph() == anova.methods_paragraph()
    assert "neither sphericity" in again.methods_paragraph()
    compared = [
        compare_onsets(r["load"], r["stimulus:load"], paired=True)
        for r in (again, anova)
    ]
    assert compared[0] == compared[1] and abs(compared[0].difference) < 0.01
    report = mne.Report()
    again.add_to_report(report)
    assert len(report) == 4 + 3 * 5 and len(again.plot().axes) == 3
    with pytest.raises(ValueError, match="read_onsets"):
        read_onset(tmp_path / "all.h5")


def test_two_conditions_can_be_drawn_beside_their_difference():
    X = levels([0, 1])
    lines = fit(X, times=TIMES, contrast=("b", "a")).plot(conditions=True).axes[0].lines
    assert_allclose(
        [line.get_ydata() for line in lines[:2]], [X["b"].mean(0), X["a"].mean(0)]
    )
    with pytest.raises(ValueError, match="keeps no curves"):
        fit(X["a"], times=TIMES).plot(conditions=True)


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    sizes = np.tile([0, 1, 2, 0, 1, 2], 8)
    table(sizes, participant=np.repeat(range(8), 6), condition=CELLS * 8).to_csv(
        "d.csv", index=False
    )
    flags = "d.csv --formula stimulus*load --omnibus --figure f.png --save r.h5".split()
    assert (
        main([*flags, "--factor", "stimulus=face,car", "--factor", "load=low,mid,high"])
        == 0
    )
    assert repr(read_onsets("r.h5")) == repr(estimate_onset("d.csv", rng=0, **ANOVA))
    assert main("d.csv --contrast low mid high --pairwise --report r.html".split()) == 0
    assert "3 pairs, corrected as one family" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"contrast": ABC, "tail": 1}, "tail=1 is for one contrast"),
        ({"contrast": ABC, "rope": 0.1}, "rope=0.1 is for one contrast"),
        ({"contrast": ABC, "model": "group"}, "is for one contrast"),
        ({"contrast": ("a", "b", "a")}, "different names"),
        ({"formula": "condition", "pairwise": True, "omnibus": True}, "Pass one"),
        ({"contrast": ABC, "factors": {"f": ABC}}, "without formula"),
        ({"formula": "f", "factors": {"f": ["a", "x"]}}, "names 'x'"),
        ({"formula": "f", "factors": {"f": {"1": "a", "2": ["a", "b"]}}}, "is both"),
        ({"formula": "condition", "factors": {"f": ABC}}, "does not use"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        fit(levels([0, 1, 2]), times=TIMES, **options)


def test_what_needs_a_signed_effect_says_so(omnibus):
    calls = [
        omnibus.measure,
        omnibus.bayes_factor,
        omnibus.individuals,
        omnibus.to_inference_data,
        lambda: study.plan(omnibus, 20, delay=0.01),
    ]
    for call in calls:
        with pytest.raises(ValueError, match="pairwise=True"):
            call()
    with pytest.raises(ValueError, match="more than two levels"):
        estimate_window(
            curves([1] * 9),
            times=TIMES,
            groups=ABC * 3,
            contrast=ABC,
            tmin=0.2,
            tmax=0.3,
        )


@pytest.mark.filterwarnings("ignore:Participants '11', '12' have identical")
def test_real_factorial_studies(recordings):
    options = {"omnibus": True, "rng": 0}
    attention = estimate_onset(
        recordings / "attention.csv.gz",
        columns={"participant": "id", "value": "uV"},
        formula="visibility * emotion * direction",
        **options,
    )
    assert set(attention.to_data_frame()["term"]) == {"visibility"}
    switch = estimate_onset(
        recordings / "modality_switch.csv.gz",
        columns={"value": "microvolts"},
        time_unit="ms",
        formula="condition * location",
        **options,
    )
    assert switch["location"].mask.any() and not switch["condition:location"].mask.any()


def test_pairs_read_each_participant_once(monkeypatch):
    epochs = [trials(dict(zip(ABC, (0, 1, 2))), seed) for seed in range(8)]
    readings, read = [], Reader.__iter__
    monkeypatch.setattr(Reader, "__iter__", lambda r: readings.append(r) or read(r))
    assert len(fit(epochs, contrast=ABC, pairwise=True)) == 3 and len(readings) == 1


def two_components(seed, early, delay=0.0, order=ABC, names=ABC, early_in="a"):
    """One level has an early wave, which runs into a later one that parts b from c."""
    rng, times = np.random.default_rng(seed), np.arange(150) / 250

    def wave(start, length):
        return np.sin(np.pi * ((times - delay - start) / length).clip(0, 1))

    means = {"a": 0, "b": wave(0.2, 0.2), "c": -wave(0.2, 0.2)}
    means[early_in] += early * wave(0.08, 0.14)
    noise = 0.4 * rng.normal(size=(3, 20, 150))
    X = {name: means[level] + own for name, level, own in zip(names, ABC, noise)}
    return estimate_onset(X, times=times, contrast=order, rng=0)


def test_omnibus_onsets_are_compared_on_the_component_that_both_have():
    both, late_only = two_components(0, 1.5), two_components(1, 0)
    assert len(both.to_data_frame()) == 1 and late_only.onset - both.onset > 0.1
    with pytest.warns(RuntimeWarning, match="Only the second result shows an earlier"):
        same = compare_onsets(late_only, both, paired=False)
    assert -0.02 < same.interval[0] < 0 < same.interval[1] < 0.02
    later = compare_onsets(two_components(2, 1.5, 0.04), both, paired=False)
    assert 0.02 < later.interval[0] < 0.04 < later.interval[1] < 0.06


@pytest.mark.parametrize("edge", ["onset", "offset"])
def test_omnibus_onsets_match_their_levels_by_name(edge):
    first = two_components(0, 1.5)
    found = [
        compare_onsets(
            first, two_components(2, 1.5, 0.04, order), edge=edge, paired=False, rng=0
        )
        for order in (ABC, ("c", "a", "b"))
    ]
    assert found[0].difference == pytest.approx(-0.04, abs=0.015)
    assert found[1].interval == pytest.approx(found[0].interval, abs=1e-4)


def test_slopes_whose_levels_cannot_be_matched_are_compared_with_a_warning():
    rng, times = np.random.default_rng(0), np.arange(100) / 250
    ages = pd.DataFrame({"age": rng.normal(size=20)})
    slope = np.outer(ages, np.sin(np.pi * ((times - 0.1) / 0.2).clip(0, 1)))
    X = {name: i * slope + rng.normal(size=(20, 100)) for i, name in enumerate(ABC)}
    model = {"formula": "~ age", "covariates": ages, "term": "age", "omnibus": True}
    fits = [
        estimate_onset(X, times=times, contrast=o, **model) for o in (ABC, ABC[::-1])
    ]
    with pytest.warns(RuntimeWarning, match="could not be matched by name"):
        compare_onsets(*fits, paired=False)


def test_omnibus_onsets_with_renamed_levels_are_compared_with_a_warning():
    renamed = two_components(1, 1.5, order=("x", "y", "z"), names=("x", "y", "z"))
    with pytest.warns(RuntimeWarning, match="could not be matched by name"):
        compare_onsets(two_components(0, 1.5), renamed, paired=False)


def test_an_earlier_component_with_a_partly_similar_pattern_is_left_out():
    # The early wave's pattern is 60 degrees from that of the later one.
    both = two_components(0, 1.5, early_in="b")
    with pytest.warns(RuntimeWarning, match="Only the second result shows an earlier"):
        same = compare_onsets(two_components(1, 0), both, paired=False, rng=0)
    assert -0.04 < same.interval[0] < 0 < same.interval[1] < 0.04


def test_the_order_of_an_interactions_factors_does_not_matter():
    def interaction(seed, formula):
        X = {cell: curves([0] * 16, 10 * seed + i) for i, cell in enumerate(CELLS)}
        X["face/high"] = curves([4] * 16, 10 * seed + 9)
        options = ANOVA | {"formula": formula, "term": formula.replace(" * ", ":")}
        return estimate_onset(X, times=TIMES, rng=0, **options)

    first = interaction(0, "stimulus * load")
    found = [
        compare_onsets(first, interaction(1, formula), paired=False, rng=0)
        for formula in ("stimulus * load", "load * stimulus")
    ]
    assert found[1].interval == pytest.approx(found[0].interval, abs=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_strong_omnibus_waves_with_other_patterns_always_get_a_warning(seed):
    rng, times = np.random.default_rng(seed), np.arange(60) / 100

    def result(start, heights):
        wave = np.sin(np.pi * ((times - start) / 0.16).clip(0, 1))
        X = np.multiply.outer(heights, wave)[:, None] + rng.normal(0, 0.5, (3, 16, 60))
        return estimate_onset(dict(zip(ABC, X)), times=times, contrast=ABC, rng=0)

    with pytest.warns(RuntimeWarning, match="The levels differ in other ways"):
        compare_onsets(result(0.08, (3, -3, 0)), result(0.12, (0, 0, 4)), paired=False)
