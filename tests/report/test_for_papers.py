"""Figures and words that must stand in a paper by themselves."""

import re

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
import pytest
from conftest import CONTRAST
from made_up import ACTIVE, TIMES, curves, fit, table, trials
from matplotlib.colors import to_hex
from numpy.testing import assert_allclose
from scipy import stats

import mne_bgam
from mne_bgam.cli import main

NAMES = "Fp1 Fp2 F3 Fz F4 C3 Cz C4 P3 Pz P4 O1 O2".split()
FRONT_TO_BACK = np.array([1, 1, 1, 1, 1, 0, 0, 0, -1, -1, -1, -1, -1])


def head(pattern, seed=0, names=NAMES, later=0):
    """Fit a pattern over the channels, whose negative part may come later."""
    X = curves([0] * 16, seed, len(NAMES)).mT
    for channel, size in enumerate(pattern):
        X[..., channel] += size * np.roll(ACTIVE, later * (size < 0))
    info = mne.create_info(names, 100.0, "eeg").set_montage("biosemi64")
    return fit(1e-6 * X[..., [NAMES.index(n) for n in names]], times=TIMES, info=info)


def words(figure):
    return [text.get_text() for text in figure.findobj(plt.Text)]


def test_a_field_without_a_cluster_is_faded_and_says_so():
    result = head(0 * FRONT_TO_BACK)
    assert not result.mask.any()
    _, veil = (image := result.plot().axes[0]).collections
    assert not np.ma.is_masked(veil.get_array())
    assert "No significant cluster" in words(image)
    assert "No significant cluster" not in words(head(FRONT_TO_BACK).plot())


def test_all_images_have_one_order_of_channels():
    results = head(FRONT_TO_BACK), head(np.arange(13) % 3 == 0, 1, NAMES[::-1])
    first, second = (
        [tick.get_text() for tick in result.plot().axes[0].get_yticklabels()]
        for result in results
    )
    assert first == second == "O2 P4 C4 F4 Fp2 Pz Cz Fz O1 P3 C3 F3 Fp1".split()


def test_each_topography_has_its_own_clusters_scale():
    result = head(np.where(FRONT_TO_BACK > 0, 3, FRONT_TO_BACK))
    maps = [ax.images[0] for ax in result.plot().axes if ax.images]
    peaks = 1e6 * result.to_data_frame()["peak"].abs()
    assert_allclose([image.get_clim()[1] for image in maps], peaks)
    assert peaks.max() > 2 * peaks.min() and all(image.colorbar for image in maps)


def test_two_poles_are_named_and_two_waves_are_not():
    poles, waves = head(FRONT_TO_BACK), head(FRONT_TO_BACK, later=-17)
    assert len(poles.to_data_frame()) == len(waves.to_data_frame()) == 2
    for text in (repr, mne_bgam.OnsetResult.methods_paragraph):
        assert "two poles" in text(poles) and "pole" not in text(waves)
    assert "opposite pole of cluster 2" in " ".join(words(poles.plot()))


def test_conditions_have_bands_and_colours_that_no_cluster_has():
    X = {"a": curves([-1] * 10), "b": curves([0] * 10, 1)}
    ax = fit(X, times=TIMES, contrast=("a", "b")).plot(conditions=True).axes[0]
    for band, values in zip(ax.collections, X.values(), strict=True):
        x, y = band.get_paths()[0].vertices.T
        expected = stats.ttest_1samp(values[:, 5], 0).confidence_interval()
        assert_allclose(np.unique(y[np.isclose(x, 1e3 * TIMES[5])]), expected)
    shades = {to_hex(patch.get_facecolor()) for patch in ax.patches}
    assert shades and not shades & {to_hex(line.get_color()) for line in ax.lines}


def test_results_share_axes_in_their_own_colours():
    _, (top, bottom) = plt.subplots(2)
    bottom.set_title("mine")
    for seed, colour in enumerate(["red", "green"]):
        result = fit(curves([1] * 10, seed), times=TIMES)
        result.plot(axes=top, color=colour, label=f"group {seed}")
        result.plot_bayes_factor(axes=bottom, color=colour, label=f"group {seed}")
    lines, labels = top.get_legend_handles_labels()
    assert labels == bottom.get_legend_handles_labels()[1] == ["group 0", "group 1"]
    assert [line.get_color() for line in lines] == ["red", "green"]
    assert (top.get_title(), bottom.get_title()) == ("", "mine")
    with pytest.raises(ValueError, match="color must be"):
        result.plot(color="reddish")
    with pytest.raises(ValueError, match="pass picks="):
        head(FRONT_TO_BACK).plot(color="red")
    assert "Fz" in words(head(FRONT_TO_BACK).plot(picks="Fz", color="red", label="Fz"))


def test_terms_are_named_with_their_predictors_and_units(tmp_path):
    described = pd.DataFrame({"deviant": [True, False] * 6, "trial": range(12)})
    epochs = [trials({"a": 1, "b": 0}, s, 6, metadata=described) for s in range(8)]
    fit(epochs, formula="~ deviant * trial", picks="Cz").save(tmp_path / "a.h5")
    results = mne_bgam.read_onsets(tmp_path / "a.h5")
    factor, slope, both = (result.plot().axes[0] for result in results.values())
    assert factor.get_title().startswith("deviant: True - False at Cz")
    assert factor.get_ylabel() == "µV"
    assert slope.get_ylabel() == both.get_ylabel() == "µV per unit of trial"
    assert results["deviant"].label == "True - False"
    text = results.methods_paragraph()
    assert "the effect of deviant (True minus False) changed with trial" in text
    assert "True - False" not in text and "µV per unit of trial" in text


DESIGN = table(
    [1, 0] * 12,
    participant=np.repeat(range(12), 2),
    condition=[2, 1] * 12,
    dose=np.repeat([1, 2, 3] * 4, 2),
)
PAIR = {"contrast": ("2", "1")}


@pytest.mark.parametrize(
    ("options", "tested"),
    [
        (PAIR, "the signal differed between the conditions 2 and 1 (2 minus 1)."),
        ({"contrast": "2", "tail": 1}, "the signal in the condition 2 was above zero."),
        (
            PAIR | {"groups": "dose", "group_contrast": ("3", "1")},
            "differed between the levels 3 and 1 of dose (3 minus 1).",
        ),
        (
            PAIR | {"groups": "dose", "group_contrast": ("1", "2", "3")},
            "differed among the levels 1, 2 and 3 of dose.",
        ),
        (PAIR | {"formula": "~ scale(dose)"}, "changed with standardised dose."),
        (
            {"formula": "~ C(condition) * C(dose)", "omnibus": True},
            "the effect of condition (2 minus 1) depended on dose.",
        ),
        ({"formula": "~ C(condition) / dose"}, "changed with dose where"),
        (
            {"by": "condition"},
            ", for each condition (1, 2), whether the signal differed",
        ),
    ],
)
def test_a_paragraph_opens_with_what_was_tested(options, tested):
    text = fit(DESIGN, **options).methods_paragraph()
    opening, _, rest = text.partition(" The analysis covered")
    assert opening.startswith("We tested") and tested in opening and rest
    assert "2 - 1" not in text


def test_a_score_has_no_unit_and_a_prior_no_inf():
    scores = mne_bgam.ScoresAdapter(0.5 + curves([2] * 10) / 10, TIMES, chance=0.5)
    text = fit(scores).methods_paragraph(bayes_factor={"interval": (0.5, np.inf)})
    assert "whether the score differed from chance (0.5)" in text
    assert text.count("score") == 1 and "restricted to effects above 0.5." in text


def test_a_report_leads_with_the_result(result):
    result.add_to_report(report := mne.Report())
    titles, _, htmls = report.get_contents()
    page = "".join(htmls)
    assert page.index("onset (ms)") < page.index("<img") < page.index("<details>")
    assert f"<summary>{result.n_observations} participants" in page


def test_a_window_result_is_saved_whole(study, tmp_path):
    file, window = tmp_path / "a-window.h5", {"tmin": 0.2, "tmax": 0.3}
    saved = mne_bgam.estimate_window(study.to_epochs(), contrast=CONTRAST, **window)
    saved.save(file)
    again = mne_bgam.read_window(file)
    assert repr(again) == repr(saved) and again.summary() == saved.summary()
    assert (again.priors, again.window) == (saved.priors, saved.window)
    pd.testing.assert_frame_equal(again.trials, saved.trials)
    assert again.plot().axes and "effect" in again.to_inference_data().posterior
    with pytest.raises(FileExistsError):
        saved.save(file)
    with pytest.raises(ValueError, match="mne_bgam.read_window"):
        mne_bgam.read_onset(file)


def test_the_command_takes_items_and_a_number_of_permutations(tmp_path):
    cells = pd.MultiIndex.from_product([range(8), range(8)]).to_frame(index=False)
    data = table([1] * 64, participant=cells[0], word=cells[1], trial=cells[1])
    data.to_csv(file := tmp_path / "trials.csv", index=False)
    flags = f"--items word --n-permutations 200 --save {tmp_path / 'a.h5'}".split()
    assert main([str(file), *flags]) == 0
    result = mne_bgam.read_onset(tmp_path / "a.h5")
    assert result.settings["items"] and len(result.H0) == 200


def test_a_paragraph_says_when_the_window_decides_the_delay():
    def waves(width, seed):
        wave = 3 * np.exp(-0.5 * ((TIMES - 0.22) / width) ** 2)
        return fit(curves([0] * 20, seed) + wave, times=TIMES)

    narrow, alike, wide = waves(0.04, 0), waves(0.04, 1), waves(0.08, 2)
    window = {"tmin": 0.0, "tmax": 0.45, "paired": False}
    with pytest.warns(RuntimeWarning, match="The window decides"):
        timing = mne_bgam.compare_timing({"narrow": narrow, "wide": wide}, **window)
    with pytest.warns(RuntimeWarning, match="The window decides"):
        measures = mne_bgam.compare_measures(narrow, wide, **window)
    assert "depends on the window" in timing.methods_paragraph()
    assert "depends on the window" in narrow.methods_paragraph(tables=[measures])
    timing = mne_bgam.compare_timing({"one": narrow, "other": alike}, **window)
    assert "depends on the window" not in timing.methods_paragraph()


def test_no_next_cluster_is_named_where_none_follows():
    X = curves([0] * 16, 0, len(NAMES)).mT
    X[:, 15:50, :2] += 1
    X[:, 25:35, -2:] -= 1
    info = mne.create_info(NAMES, 100.0, "eeg").set_montage("biosemi64")
    result = fit(1e-6 * X, times=TIMES, info=info)
    first = re.search("Cluster 1: .*", str(result))[0]
    assert len(result.to_data_frame()) == 2
    assert " after " in first and "next cluster" not in first


def test_groups_images_share_one_scale():
    X = curves([1] * 10 + [4] * 10, 0, 6).mT
    options = {"groups": ["a"] * 10 + ["b"] * 10, "by": "group"}
    results = fit(X, times=TIMES, coords={"frequency": np.arange(6.0) + 4}, **options)
    meshes = [m for ax in results.plot(show=False).axes for m in ax.collections]
    first, second = (mesh.get_clim() for mesh in meshes if mesh.colorbar)
    assert first == second and first[1] > 3.5


def test_a_peak_that_few_randomisations_cannot_resolve_asks_for_more():
    rng = np.random.default_rng(0)
    X = 0.1 * rng.normal(size=(30, 200))
    X[:, 60:] += np.repeat(rng.normal(size=(30, 4)), 35, axis=1) + 3
    X[:, 20:22] += 0.25
    options = {"times": np.arange(200) / 200, "rng": 0}
    few = mne_bgam.estimate_onset(X, n_permutations=200, **options)
    enough = mne_bgam.estimate_onset(X, **options)
    assert not few.mask[20] and re.search("near 10. ms .* Raise n_perm", str(few))
    assert enough.mask[20] and "Raise" not in str(enough)
