"""A channel that is missing from a mean over channels must not pass for an effect."""

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mne_bgam import TableAdapter, estimate_onset
from mne_bgam.questions._region import region_of
from mne_bgam.result import record_of

TIMES = np.arange(40) / 100
NAMES = ["Cz", "Pz", "Oz"]
INFO = mne.create_info(NAMES, 100.0, "eeg")
# The channels differ by far more than the noise, and the conditions do not differ.
WAVES = np.outer([1, 5, -9], np.sin(np.pi * TIMES / TIMES[-1]))
OPTIONS = {"contrast": ("a", "b"), "picks": NAMES, "n_permutations": 8, "rng": 0}

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@pytest.fixture
def trials():
    """Give participants × conditions × trials × channels × times."""
    return 1e-6 * (WAVES + 0.1 * np.random.default_rng(0).normal(size=(8, 2, 6, 3, 40)))


def as_epochs(trials):
    events = np.c_[100 * np.arange(12), np.zeros(12, int), np.repeat([1, 2], 6)]
    return [
        mne.EpochsArray(own.reshape(12, 3, 40), INFO, events, 0, {"a": 1, "b": 2})
        for own in trials
    ], {}


def as_table(trials):
    keys = [range(8), ["a", "b"], range(6), NAMES, TIMES]
    names = ["participant", "condition", "trial", "channel", "time"]
    index = pd.MultiIndex.from_product(keys, names=names)
    return pd.DataFrame({"value": trials.ravel()}, index).reset_index(), {}


def as_arrays(trials):
    means = trials.mean(axis=2).transpose(1, 0, 3, 2)
    return dict(zip("ab", means)), {"times": TIMES, "info": INFO}


def as_evokeds(trials):
    means = trials.mean(axis=2).swapaxes(0, 1)
    return {
        name: [mne.EvokedArray(one, INFO) for one in own]
        for name, own in zip("ab", means)
    }, {}


def difference(trials):
    return (trials[:, 0] - trials[:, 1]).mean(axis=(1, 2))


def without_oz_in_three(trials):
    return np.vstack([difference(trials[:3, :, :, :2]), difference(trials[3:])])


@pytest.mark.parametrize("passed", [as_epochs, as_table, as_arrays, as_evokeds])
def test_a_channel_that_one_condition_lacks_is_left_out_of_both(trials, passed):
    expected = without_oz_in_three(trials).mean(axis=0)
    trials[:3, 0, :, 2] = np.nan
    X, options = passed(trials)
    result = estimate_onset(X, **OPTIONS, **options)
    assert_allclose(result.observed, expected, atol=1e-12)
    assert any("lack of data: Oz in '0', '1', '2'" in note for note in result.notes)


def test_a_channel_that_is_bad_in_one_condition_is_left_out_of_both(trials):
    X, _ = as_evokeds(trials)
    for evoked in X["a"][:3]:
        evoked.info["bads"] = ["Oz"]
    expected = without_oz_in_three(trials).mean(axis=0)
    assert_allclose(estimate_onset(X, **OPTIONS).observed, expected, atol=1e-12)


@pytest.mark.parametrize("passed", [as_epochs, as_table])
def test_a_gap_in_one_channel_is_estimated_from_the_other_trials(trials, passed):
    trials[:, 0, :3, 2, 15:25] = np.nan
    expected = difference(np.nanmean(trials, axis=2, keepdims=True)).mean(axis=0)
    # A mean of the channels that are left would be 2 µV too high.
    result = estimate_onset(passed(trials)[0], **OPTIONS)
    assert_allclose(result.observed, expected, atol=1e-12)


@pytest.mark.parametrize("passed", [as_epochs, as_table, as_arrays, as_evokeds])
def test_a_gap_in_all_trials_of_one_channel_is_a_gap_in_the_mean(trials, passed):
    trials[:2, 0, :, 2, 15:25] = np.nan
    X, options = passed(trials)
    expected = np.nanmean(difference(trials), axis=0)
    result = estimate_onset(X, **OPTIONS, **options)
    assert_allclose(result.observed, expected, atol=1e-12)


def test_a_region_of_a_fitted_head_has_the_same_gaps(trials):
    trials[:2, 0, :, 2, 15:25] = np.nan
    X, options = as_arrays(trials)
    head = estimate_onset(X, contrast=("a", "b"), n_permutations=8, rng=0, **options)
    region = region_of(record_of(head).observed_data("picks"), NAMES)
    assert_allclose(region.values, difference(trials), atol=1e-12)
    with pytest.warns(RuntimeWarning, match="missing at Oz in '0', '1'"):
        head.measure(picks=NAMES, rng=0)


def test_a_formula_on_trials_is_not_shrunk_by_gaps(trials):
    trials[:, 1, :, 2] += 6e-6
    expected = -difference(trials).mean(axis=0)
    trials[:, :, :3, 2] = np.nan
    kinds = pd.DataFrame({"kind": np.repeat(["a", "b"], 6)})
    epochs = [
        mne.EpochsArray(own.reshape(12, 3, 40), INFO, metadata=kinds) for own in trials
    ]
    result = estimate_onset(epochs, formula="~ kind", term="kind", picks=NAMES, rng=0)
    assert_allclose(result.observed, expected, atol=0.05e-6)


def test_a_channel_that_is_bad_in_one_run_is_left_out_of_all_runs(trials):
    rows = []
    for person, epochs in enumerate(as_epochs(trials)[0]):
        for run in (0, 1):
            data = epochs[run::2]
            data.info["bads"] = ["Oz"] * (person < 3 and run == 0)
            rows.append({"participant": f"p{person}", "run": run, "epochs": data})
    result = estimate_onset(pd.DataFrame(rows), **OPTIONS)
    assert_allclose(result.observed, without_oz_in_three(trials).mean(0), atol=1e-12)


@pytest.mark.parametrize("fault", ["missing", "bad"])
def test_a_condition_outside_the_contrast_removes_no_channel(trials, fault):
    X, _ = as_evokeds(trials)
    X["unused"] = [evoked.copy().apply_function(lambda x: -x) for evoked in X["a"]]
    for evoked in X["unused"]:
        if fault == "bad":
            evoked.info["bads"] = ["Oz"]
        else:
            evoked.data[2] = np.nan
    result = estimate_onset(X, **OPTIONS)
    assert_allclose(result.observed, difference(trials).mean(axis=0), atol=1e-12)


def test_a_gap_outside_the_window_gets_no_note(trials):
    trials[:, 0, :3, 2, :5] = np.nan
    result = estimate_onset(as_epochs(trials)[0], tmin=0.1, **OPTIONS)
    assert not any("missing" in note for note in result.notes)


def as_runs(trials):
    """Give a table with averages of five trials and of one."""
    table = as_table(trials)[0]
    keys = ["participant", "condition", "run", "channel", "time"]
    runs = table.assign(run=table["trial"] // 5).groupby(keys)["value"]
    return runs.agg(value="mean", nave="count").reset_index()


def test_gaps_in_runs_are_filled_by_their_trial_counts(trials):
    trials[:, 0, :5, 2, 15:25] = np.nan
    expected = difference(np.nanmean(trials, axis=2, keepdims=True)).mean(axis=0)
    result = estimate_onset(as_runs(trials), **OPTIONS)
    assert_allclose(result.observed, expected, atol=1e-12)


def test_an_export_of_runs_keeps_their_trial_counts(trials):
    exported = TableAdapter(as_runs(trials)).to_data_frame()
    result = estimate_onset(exported, **OPTIONS)
    assert_allclose(result.observed, difference(trials).mean(axis=0), atol=1e-12)


def test_only_the_region_with_a_gap_gets_its_note(trials):
    trials[0, 0, :3, 2, 15:25] = np.nan
    regions = {"front": ["Cz", "Pz"], "back": ["Pz", "Oz"]}
    results = estimate_onset(as_table(trials)[0], contrast=("a", "b"), regions=regions)
    assert [any("Oz in" in n for n in results[r].notes) for r in regions] == [0, 1]


def test_a_region_of_a_table_is_the_mean_of_the_channels_that_each_has(trials):
    table = as_table(trials)[0].query("participant > 2 or channel != 'Oz'")
    result = estimate_onset(table, contrast=("a", "b"), regions={"all": NAMES})["all"]
    assert_allclose(result.observed, without_oz_in_three(trials).mean(0), atol=1e-12)
    assert [note for note in result.notes if "channels" in note or "Oz" in note] == [
        "The participants have different channels, and each one's own were averaged."
    ]
