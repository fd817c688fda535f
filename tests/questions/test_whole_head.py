"""A cluster's own time course, regions, and arrays with channels."""

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from smooth_noise import TIMES, WAVE, fit, noise

from mne_bgam import (
    ScoresAdapter,
    compare_measures,
    compare_onsets,
    read_onset,
    read_onsets,
)
from mne_bgam.cli import main

NAMES = ["Fz", "C3", "Cz", "C4", "P3", "Pz", "P4", "Oz"]
INFO = mne.create_info(NAMES, 100.0, "eeg").set_montage("biosemi64")
GAINS = np.array([0, 0.3, 0.6, 0.3, 0.7, 1, 0.7, 0.5])
REGIONS = {"left": ["C3", "P3"], "right": ["C4", "P4"]}


def head(seed, height=-5.0, lag=0, n=16):
    wave = height * np.outer(np.roll(WAVE, lag), GAINS)
    return 1e-6 * (noise(np.random.default_rng(seed), n, 8) + wave)


@pytest.fixture(scope="module")
def field():
    return fit(head(0), info=INFO)


def test_a_course_keeps_sign_unit_and_p_value(field, tmp_path):
    field.save(tmp_path / "field.h5")
    read_onset(tmp_path / "field.h5").time_course().save(tmp_path / "course.h5")
    course = read_onset(tmp_path / "course.h5")
    (row,) = course.to_data_frame().to_dict("records")
    assert (row["sign"], row["p_value"]) == (-1, field.to_data_frame()["p_value"][0])
    assert course.dims == ("time",) and "µV" in repr(course) and "at Pz" in repr(course)
    assert row["onset_low"] <= 0.11 <= row["onset_high"] <= row["onset_low"] + 0.04
    assert_allclose(course.mean, -5e-6 * WAVE, atol=7e-7)
    assert np.median(course.sd) < 0.75 * np.median(
        fit(head(0), info=INFO, picks="Pz").sd
    )
    assert len(course.individuals().participants) == 16
    assert (
        course.bayes_factor()[32] > 1e6
        and "matched filter" in course.methods_paragraph()
    )


def test_a_course_does_not_depend_on_the_order_of_people_or_channels(field):
    order = [3, 7, 0, 5, 1, 6, 2, 4]
    mixed = fit(head(0)[::-1][..., order], info=mne.pick_info(INFO, order))
    assert_allclose(mixed.time_course().mean, field.time_course().mean, atol=1e-9)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("between", [False, True])
def test_noise_does_not_match_its_own_pattern(between):
    from mne_bgam.timing._projection import Patterned, project

    heights, when = [], (WAVE > 0) / np.sum(WAVE > 0)
    for seed in range(30):
        groups = (
            {"groups": list("abc") * 6, "contrast": tuple("abc")} if between else {}
        )
        X = head(seed, 0, n=18) + 50e-6 * between  # what all share must not leak in
        dataset = fit(X, n_permutations=8, **groups)._record.dataset
        (found,) = project(
            [Patterned(dataset, np.arange(8), when)], 0 if between else 1
        )
        heights.append(found.dataset.effect.filtered(when[:, None]).t[0])
    # A pattern from everyone would give a t of 3 or more.
    assert abs(np.mean(heights)) < 3 * np.std(heights) / np.sqrt(30) < 1.5


@pytest.mark.filterwarnings("ignore:.*values are missing")
def test_missing_channels_and_blinks_leave_the_height():
    X = head(1, n=20)
    X[:8, :, 5], X[8:12, 25:35], X[12:15, 28:33, 4] = np.nan, np.nan, np.nan
    assert_allclose(fit(X, info=INFO).time_course().mean, -5e-6 * WAVE, atol=9e-7)


@pytest.mark.parametrize("between", [False, True])
@pytest.mark.parametrize("picks", [None, "Pz"])
def test_the_course_of_several_levels_is_their_spread(between, picks):
    X = {
        name: head(i, height) for i, (name, height) in enumerate(zip("abc", (0, 3, 9)))
    }
    groups = {"groups": np.repeat(list("abc"), 16)} if between else {}
    data = np.vstack(list(X.values())) if between else X
    course = fit(
        data, info=INFO, picks=picks, contrast=tuple("abc"), **groups
    ).time_course()
    assert_allclose(course.mean, np.std([0, 3e-6, 9e-6]) * WAVE, atol=5e-7)
    assert course.measure(0.05, 0.4).loc["area_latency", "estimate"] == pytest.approx(
        0.225, abs=0.01
    )
    assert len(course.plot(conditions=True).axes[0].get_legend().texts) == 3


def test_a_weak_cluster_says_that_it_may_be_inflated():
    assert "inflated" in str(fit(head(2, -0.7), info=INFO).time_course().notes)
    with pytest.raises(ValueError, match="no cluster"):
        fit(head(2, 0), info=INFO).time_course()


def test_two_fields_share_a_pattern_on_the_channels_that_both_have(field):
    kept = [7, 6, 5, 4, 3, 2]
    later = fit(head(3, -4, lag=3, n=12)[..., kept], info=mne.pick_info(INFO, kept))
    table = compare_measures(later, field, tmin=0.05, tmax=0.45)
    for name, truth, widest in (("delay", 0.03, 0.02), ("peak_amplitude", 1e-6, 2e-6)):
        low, high = table.loc[name, ["low", "high"]]
        assert low < truth < high < low + widest
    low, high = compare_onsets(later, field).interval
    assert 0 < low < 0.03 < high
    with pytest.warns(RuntimeWarning, match="its own strongest cluster"):
        compare_onsets(fit(head(3, n=12)), field)


def test_a_window_and_a_sign_choose_the_cluster():
    X = head(4, -8) + head(5, 4, lag=-16)[..., ::-1]
    result = fit(X, info=INFO)
    for asked, peak in (({}, 0.225), ({"sign": 1, "tmax": 0.14}, 0.065)):
        found = result.measure(**asked)
        assert found.loc["peak_latency", "estimate"] == pytest.approx(peak, abs=0.03)


def test_regions_are_means_of_channels_and_one_family(tmp_path):
    X = head(6)
    X[..., [1, 4]] = head(7, lag=4)[..., [1, 4]]
    fit(X, info=INFO, regions=REGIONS | {"front": "Fz"}).save(tmp_path / "regions.h5")
    results = read_onsets(tmp_path / "regions.h5")
    assert_allclose(results["left"].observed, X[..., [1, 4]].mean(axis=(0, 2)))
    assert "3 regions, corrected as one family" in repr(results)
    assert "left (C3, P3)" in results.methods_paragraph()
    alone = fit(X, info=INFO, picks="Fz").sample_p_values
    assert results["front"].sample_p_values.mean() > alone.mean()
    found = compare_onsets(results["left"], results["right"])
    assert found.paired and 0 < found.interval[0] < 0.04 < found.interval[1]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.slow
def test_noise_seldom_gives_a_cluster_in_any_region():
    regions = {name: name for name in NAMES[:5]}
    fits = (fit(head(seed, 0, n=10), info=INFO, regions=regions) for seed in range(80))
    assert sum(any(r.mask.any() for r in one.values()) for one in fits) <= 9


def test_a_region_is_the_mean_of_the_channels_that_each_has():
    X, own = (
        head(8, n=8),
        [["P3", "C3"], ["P3", "C4"], ["C3", "P4"], ["C3", "C4", "P4"]] * 2,
    )
    people = [
        mne.EvokedArray(x.T, INFO, TIMES[0]).pick(names) for x, names in zip(X, own)
    ]
    with pytest.warns(RuntimeWarning, match="Left out for lack of data"):
        results = fit(people, times=None, regions=REGIONS)
    left = [
        x[:, [NAMES.index(n) for n in names if "3" in n]].mean(1)
        for x, names in zip(X, own)
    ]
    assert_allclose(results["left"].observed, np.mean(left, axis=0))
    assert results["right"].n_observations == 6


def test_regions_go_with_terms_and_refuse_picks():
    X, age = head(9), np.arange(16.0)
    results = fit(X, info=INFO, regions=REGIONS, formula="age", covariates={"age": age})
    slope = np.polyfit(age, X[..., [3, 6]].mean(axis=2), 1)[0]
    assert_allclose(results["right: age"].observed, slope, atol=1e-15)
    with pytest.raises(ValueError, match="picks has no meaning"):
        fit(X, info=INFO, regions=REGIONS, picks="Cz")
    with pytest.raises(ValueError, match="needs named channels"):
        fit(X, regions=REGIONS)


def test_labels_are_regions_of_sources():
    X, vertices = np.abs(head(10, 5)), [np.array([2, 5, 7, 9]), np.array([1, 5, 6, 8])]
    stcs = [mne.SourceEstimate(x.T, vertices, TIMES[0], 0.01) for x in X]
    labels = [
        mne.Label([5, 6, 7], hemi=side, name=f"v1-{side}") for side in ("lh", "rh")
    ]
    results = fit(stcs, times=None, regions=labels, chance=0)
    for name, rows in (("v1-lh", [1, 2]), ("v1-rh", [5, 6])):
        assert_allclose(results[name].observed, X[..., rows].mean(axis=(0, 2)))


def test_arrays_name_their_channels(field):
    evokeds = [mne.EvokedArray(x.T, INFO, TIMES[0]) for x in head(0)]
    pd.testing.assert_frame_equal(
        fit(evokeds, times=None).to_data_frame(), field.to_data_frame()
    )
    named = fit(head(0), coords={"site": NAMES}, picks=["pz", "Cz"])
    assert_allclose(named.observed, head(0)[..., [2, 5]].mean(axis=(0, 2)))
    assert "treated as ordered" in fit(head(0)).notes[0]
    with pytest.raises(ValueError, match="transpose"):
        fit(head(0).mT, times=TIMES[:8], info=INFO)


def test_accuracies_at_channels_are_not_microvolts():
    scores, dims = 0.5 + 2e4 * head(11, 5), ("channel", "participant", "time")
    adapter = ScoresAdapter(
        np.moveaxis(scores, 2, 0), TIMES, chance=0.5, dims=dims, info=INFO
    )
    for result in (fit(adapter, times=None), fit(scores, info=INFO, chance=0.5)):
        assert "µV" not in repr(result) and "peak at Pz" in repr(result)
        assert_allclose(result.time_course().mean, 0.5 + 0.1 * WAVE, atol=0.015)


def test_the_figure_has_each_clusters_curve_and_ignores_a_bad_channel():
    X = head(12)
    X[..., 0] *= 300
    result = fit({"a": X, "b": 0 * X}, contrast=("a", "b"), info=INFO)
    assert result.mask[:, 1:].sum() > 0.8 * fit(head(12), info=INFO).mask.sum()
    image, curve, topography = result.plot().axes
    assert image.collections[0].get_clim()[1] == pytest.approx(5, rel=0.15)
    assert_allclose(curve.lines[2].get_ydata(), 1e6 * result.time_course().mean)
    assert topography.images
    (ax,) = result.plot(picks=["Pz", "Cz"], conditions=True).axes
    assert_allclose(ax.lines[0].get_ydata(), 1e6 * X[..., [2, 5]].mean(axis=(0, 2)))


def test_the_command_takes_regions_and_a_time_course(tmp_path, capsys):
    for i, x in enumerate(head(13, n=10)):
        mne.EvokedArray(x.T, INFO, TIMES[0]).save(tmp_path / f"s{i}-ave.fif")
    report, saved = tmp_path / "report.html", tmp_path / "course.h5"
    regions = "--region left=C3,P3 --region right=C4,P4 --report".split()
    assert main([str(tmp_path), *regions, str(report)]) == 0
    assert "left - right" in capsys.readouterr().out
    assert "left - right" in report.read_text(encoding="utf-8")
    assert main([str(tmp_path), "--time-course", "1", "--save", str(saved)]) == 0
    assert read_onset(saved).dims == ("time",)


@pytest.mark.filterwarnings("ignore:Second result")
def test_a_crossover_is_a_difference_and_a_dead_channel_is_none(field):
    window, dead = {"tmin": 0.1, "tmax": 0.35, "paired": False}, head(0)
    with pytest.warns(RuntimeWarning, match="differ in shape"):  # no delay inverts it
        table = compare_measures(fit(head(14, 5), info=INFO), field, **window)
    row = table.loc["mean_amplitude"]
    assert row["estimate"] == pytest.approx(10e-6 * WAVE[20:46].mean(), rel=0.1)
    dead[..., 5] = np.nan
    with pytest.warns(RuntimeWarning):
        without = fit(dead, info=INFO)
    assert abs(compare_measures(without, field, **window).iloc[5, 0]) < 2e-8


@pytest.mark.filterwarnings("ignore:.*values are missing")
def test_someone_without_the_clusters_channels_is_left_out():
    X = head(0)
    X[0, :, 2:] = np.nan
    course = fit(X, info=INFO).time_course()
    assert course.n_observations == 15 and "'0'" in str(course.notes)
    assert np.median(course.sd) < 3e-7


@pytest.mark.filterwarnings("ignore:.*values are missing")
def test_gaps_do_not_shrink_the_effect_size():
    X = head(0)[..., 5]
    whole = fit(X).measure(0.05, 0.4).loc["effect_size", "estimate"]
    X[:8, 27:38] = np.nan
    assert fit(X).measure(0.05, 0.4).iloc[6, 0] == pytest.approx(whole, rel=0.25)
