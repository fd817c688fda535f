"""What MNE's objects record is used, and the remedy that a message names works."""

import mne
import numpy as np
import pandas as pd
import pytest
from made_up import ACTIVE, TIMES, average, curves, fit, size, table, trials
from numpy.testing import assert_allclose

from mne_bgam import find_recordings

MORLET = {"method": "morlet", "freqs": [20.0, 30.0], "n_cycles": 2}
A_MINUS_B = {"contrast": ("a", "b")}


@pytest.mark.parametrize("kind", ["ave", "epo"])
def test_a_pending_projector_is_applied_as_a_files_is(tmp_path, kind):
    people = [trials({"a": 2}, i, channels=("Cz", "Pz")) for i in range(8)]
    for one in people:
        one.get_data(copy=False)[:, 0] *= 3
        one.set_eeg_reference(projection=True)
    people = [one.average() if kind == "ave" else one for one in people]
    for i, one in enumerate(people):
        one.save(tmp_path / f"s{i}-{kind}.fif")
    result = fit(people, picks="Cz")
    assert size(result) == size(fit(tmp_path, picks="Cz")) == 2
    assert "del_proj" in result.notes[0] and not people[0].info["projs"][0]["active"]
    assert size(fit([one.del_proj() for one in people], picks="Cz")) == 6


@pytest.mark.filterwarnings("ignore:.*skewed")
def test_coherence_needs_equal_counts():
    def coherence(counts):
        return {
            name: [
                trials({name: 0}, 100 * count + i + ord(name), count).compute_tfr(
                    **MORLET, average=True, return_itc=True
                )[1]
                for i in range(10)
            ]
            for name, count in counts.items()
        }

    with pytest.warns(RuntimeWarning, match="10 for 'a' and 40 for 'b'"):
        assert fit(coherence({"a": 10, "b": 40}), **A_MINUS_B).mask.any()
    assert not fit(coherence({"a": 10, "b": 10}), **A_MINUS_B).mask.any()


@pytest.mark.filterwarnings("ignore:.*(skewed|never negative)")
@pytest.mark.parametrize("mode", ["percent", "ratio", "logratio", "zscore"])
def test_baselines_of_single_trials_are_named_unless_their_bias_cancels(mode):
    power = [trials({"a": 0, "b": 0}, i, 10).compute_tfr(**MORLET) for i in range(10)]
    divided = [one.copy().apply_baseline((-0.06, 0), mode) for one in power]
    with pytest.warns(RuntimeWarning, match="divided by its own baseline"):
        fit(divided, contrast="a")
    with pytest.warns() as said:
        fit(divided, **A_MINUS_B)
        fit([one.copy().apply_baseline((-0.06, 0)) for one in power], contrast="a")
        fit([one.average().apply_baseline((-0.06, 0), mode) for one in power])
        fit(divided, contrast="a")
    assert sum("own baseline" in str(one.message) for one in said) == 1


def sources(values, subject="fsaverage"):
    return [
        mne.SourceEstimate(x, [np.arange(4)] * 2, -0.1, 0.01, subject) for x in values
    ]


@pytest.mark.filterwarnings("ignore:.*skewed")
def test_magnitudes_against_zero_are_named_and_a_contrast_mends_that():
    a, b = (sources(np.abs(curves([0] * 20, seed, 8))) for seed in (0, 1))
    with pytest.warns(RuntimeWarning, match="never negative"):
        fit(a, adjacency=False)
    assert not fit({"a": a, "b": b}, adjacency=False, **A_MINUS_B).mask.any()


def test_a_label_of_another_subject_is_refused():
    X, label = sources(curves([1] * 8, 0, 8)), mne.Label([0, 1], hemi="lh", subject="x")
    for call in (
        lambda: fit(X, picks=label),
        lambda: fit(X, adjacency=False).measure(picks=label),
    ):
        with pytest.raises(ValueError, match="'x'.*'fsaverage'"):
            call()


def test_a_tfrs_comment_has_the_tags_that_its_events_share():
    heights = {"a/x": 4, "a/y": 2, "b/x": 1, "b/y": 0}
    people = [
        [trials(heights, i)[tag].compute_tfr(**MORLET, average=True) for tag in "abx"]
        for i in range(8)
    ]
    expected = np.mean([a.data - b.data for a, b, _ in people], axis=0)[0].T
    assert_allclose(fit(people, **A_MINUS_B).observed, expected, rtol=1e-4)


@pytest.mark.parametrize(("unit", "shown"), [(None, "AU"), ("m", "mm")])
def test_a_pupil_has_the_unit_of_its_channel(unit, shown):
    info = mne.create_info(["pupil_left"], 100.0, "pupil")
    if unit:
        info["chs"][0]["unit"] = mne.io.constants.FIFF.FIFF_UNIT_M
    result = fit([mne.EvokedArray(x[None], info, -0.1) for x in curves([1] * 8)])
    assert f" {shown} at " in str(result)


def test_trials_without_any_value_are_not_counted():
    people = [trials({"a": 1}, i, 6) for i in range(8)]
    people[2].get_data(copy=False)[:4] = np.nan
    result = fit(people)
    assert result.participants()["trials: a"].tolist() == [6, 6, 2, 6, 6, 6, 6, 6]
    assert "4 trials of participant '2'" in " ".join(result.notes)


def test_an_effect_before_a_response_is_no_fault_of_the_baseline():
    people = [
        average(2, seed=i).shift_time(-0.4).apply_baseline((None, -0.3))
        for i in range(10)
    ]
    (note,) = fit(people).notes
    assert "before a response" in note and "earliest=0" not in note
    assert not fit(people, earliest=-0.3).notes


def test_recordings_of_different_lengths_agree_in_a_window():
    people = [
        average(2, seed=i).crop(-0.1 + 0.01 * (i % 3), 0.49 - 0.01 * i)
        for i in range(8)
    ]
    with pytest.raises(ValueError, match="Pass a tmin and tmax"):
        fit(people)
    expected = np.mean([one.copy().crop(0, 0.4).data[0] for one in people], axis=0)
    assert_allclose(fit(people, tmin=0, tmax=0.4).observed, expected, atol=1e-11)


def test_one_file_of_everyones_averages_is_explained(tmp_path):
    mne.write_evokeds(
        file := tmp_path / "all-ave.fif", [average(2, "a", i) for i in range(8)]
    )
    with pytest.raises(ValueError, match="8 averages called 'a'.*read_evokeds"):
        fit(file)
    assert size(fit(mne.read_evokeds(file))) == 2


def test_standard_errors_are_named():
    with pytest.raises(ValueError, match="standard_error"):
        fit([trials({"a": 1}, i).standard_error() for i in range(8)])


@pytest.mark.filterwarnings("ignore:.*skewed")
def test_counts_of_zero_are_no_code_for_missing():
    rng = np.random.default_rng(0)
    data = table([0] * 12, participant=range(12)).assign(total=90)
    data["value"] = rng.binomial(90, 0.85, len(data)) * (rng.random(len(data)) < 0.6)
    assert "NaN" not in " ".join(fit(data, family="binomial", chance=0.5).notes)


def test_a_repeated_trial_gets_advice_that_fits_a_table_with_trials():
    data = table([1] * 16, participant=np.arange(16) // 2, trial=[0, 1] * 8)
    twice = pd.concat([data, data[: len(TIMES)]], ignore_index=True)
    with pytest.raises(
        ValueError, match="Remove the copies, or give each .* its own 'trial'"
    ):
        fit(twice)
    assert size(fit(twice.drop_duplicates())) == 1


def test_the_pipelines_folder_gives_each_kind_of_result(tmp_path):
    pytest.importorskip("h5io")
    for i in range(8):
        start, epochs = f"{tmp_path}/sub-0{i}_task-x", trials({"a": 3, "b": 1}, i)
        mne.write_evokeds(f"{start}_ave.fif", epochs.average(by_event_type=True))
        average(50, "998").save(f"{start}_proc-ica+eog_ave.fif")
        for name, height in (("a", 3), ("b", 1)):
            power, itc = epochs[name].compute_tfr(
                **MORLET, average=True, return_itc=True
            )
            power.save(f"{start}_power+{name}+tfr.h5")
            itc.save(f"{start}_itc+{name}+tfr.h5")
            (estimate,) = sources(curves([height], i + height, 8))
            for kind in ("", "morph2fsaverage+"):
                estimate.save(f"{start}_{name}+dSPM+{kind}hemi.h5", ftype="h5")
    assert size(fit(tmp_path, **A_MINUS_B)) == 2
    of_sources = fit(
        find_recordings(tmp_path, "*+hemi.h5"), adjacency=False, **A_MINUS_B
    )
    assert of_sources.observed[ACTIVE].mean() == pytest.approx(2, abs=1e-4)
    with pytest.raises(ValueError, match="mix power and inter-trial coherence"):
        fit(find_recordings(tmp_path, "*+tfr.h5"), **A_MINUS_B)
    assert fit(find_recordings(tmp_path, "*_power+*"), **A_MINUS_B).n_observations == 8
