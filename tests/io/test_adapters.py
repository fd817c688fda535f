import mne
import numpy as np
import pytest
from conftest import CHANNELS, CONTRAST, assert_same_clusters, long_table
from numpy.testing import assert_allclose, assert_array_equal

from mne_bgam import (
    EpochsAdapter,
    EvokedAdapter,
    ScoresAdapter,
    TableAdapter,
    estimate_onset,
)


def differences(evokeds, picks):
    return np.array(
        [(a.get_data(picks) - b.get_data(picks)).mean(axis=0) for a, b in evokeds]
    )


def tagged(epochs):
    events = epochs.events.copy()
    events[:, 2] += 2 * (np.arange(len(events)) % 3 == 0)
    names = ["control/left", "effect/left", "control/right", "effect/right"]
    return mne.EpochsArray(
        epochs.get_data(), epochs.info, events, event_id=dict(zip(names, range(1, 5)))
    )


def test_every_form_of_the_same_data_agrees(study, result):
    epochs = study.to_epochs()
    by_condition = {name: [own[name].average() for own in epochs] for name in CONTRAST}
    forms = [
        by_condition,
        [list(pair) for pair in zip(*by_condition.values())],
        {name: [own[name] for own in epochs] for name in CONTRAST},
        long_table(study),
        EpochsAdapter(epochs).to_data_frame(),
        EvokedAdapter(by_condition).to_data_frame(),
    ]
    for form in forms:
        assert_same_clusters(estimate_onset(form, contrast=CONTRAST, rng=0), result)
    waves = [
        mne.combine_evoked(list(pair), [1, -1]) for pair in zip(*by_condition.values())
    ]
    assert_same_clusters(estimate_onset(waves, rng=0), result)


def test_tags_weights_and_unequal_counts_follow_mne(study):
    epochs = [tagged(own[i:]) for i, own in enumerate(study.to_epochs())]
    weights = {"left/effect": 0.5, "effect/right": 0.5, "control": -1}
    expected = [
        mne.combine_evoked(
            [own[name].average() for name in weights], list(weights.values())
        ).data[0]
        for own in epochs
    ]
    assert_allclose(
        estimate_onset(epochs, contrast=weights).observed, np.mean(expected, axis=0)
    )
    with pytest.raises(ValueError, match="both select 'effect/left'"):
        estimate_onset(epochs, contrast=("effect", "left"))


def test_tags_pool_averages_by_their_trials_but_a_full_name_wins(study):
    epochs = [tagged(own) for own in study.to_epochs()]
    averages = [own.average(by_event_type=True) for own in epochs]
    pooled = estimate_onset(averages, contrast=CONTRAST)
    assert_allclose(pooled.observed, 1e-6 * study.to_array().mean(axis=0))
    for own in averages:
        own[1].comment = "effect"
    alone = estimate_onset(averages, contrast="effect")
    assert_allclose(
        alone.observed, np.mean([own[1].data[0] for own in averages], axis=0)
    )


def test_a_region_is_averaged_by_name_and_says_so(evokeds):
    expected = differences(evokeds, ["Cz", "Pz"]).mean(axis=0)
    for evoked in evokeds[3]:
        evoked.reorder_channels(CHANNELS[::-1])
    result = estimate_onset(
        EvokedAdapter(evokeds), contrast=CONTRAST, picks=["Cz", "Pz"]
    )
    assert_allclose(result.observed, expected)
    assert "mean of Cz, Pz" in repr(result)
    kept = estimate_onset(evokeds, contrast=CONTRAST, picks=["Cz", "Pz"], combine=None)
    assert kept.dims == ("time", "channel")
    assert_allclose(kept.observed.mean(axis=1), expected)


def test_a_bad_channel_is_left_out_where_it_is_bad(evokeds):
    expected = differences(evokeds, ["Cz", "Pz"])
    expected[0] = differences(evokeds[:1], "Pz")
    for evoked in evokeds[0]:
        evoked.info["bads"], evoked.data[2] = ["Cz"], 1.0
    with pytest.warns(RuntimeWarning, match="bad or missing: Cz in '0'"):
        result = estimate_onset(evokeds, contrast=CONTRAST, picks=["Cz", "Pz"])
    assert_allclose(result.observed, expected.mean(axis=0))
    with pytest.warns(RuntimeWarning, match="Left out"):
        assert (
            estimate_onset(evokeds, contrast=CONTRAST, picks="Cz").n_observations == 11
        )


def test_lazy_epochs_are_read_without_changing_them(study):
    epochs = study.to_epochs()[0]
    data = np.hstack(epochs.get_data())
    data[0, 10] = 1.0
    raw = mne.io.RawArray(data, epochs.info)
    lazy = mne.Epochs(
        raw, epochs.events, epochs.event_id, 0, 0.5, None, reject={"eeg": 1e-3}
    )
    result = estimate_onset(lazy, contrast=CONTRAST)
    assert not lazy.preload and len(lazy.events) == 60 and not any(lazy.drop_log)
    assert_allclose(
        result.observed, estimate_onset(epochs[1:], contrast=CONTRAST).observed
    )


def test_files_are_read_and_named(study, result, tmp_path):
    paths = [tmp_path / f"s{i}-epo.fif" for i in range(12)]
    for epochs, path in zip(study.to_epochs(), paths):
        epochs.save(path, fmt="double")
    from_files = estimate_onset(paths, contrast=CONTRAST, rng=0)
    assert_same_clusters(from_files, result)
    assert from_files.observations[1] == "s1-epo.fif"
    with pytest.raises(ValueError, match="listed more than once"):
        estimate_onset(paths + paths[:1], contrast=CONTRAST)


def test_long_exports_hold_each_value_under_its_labels(evokeds, times):
    table = EvokedAdapter(evokeds).to_data_frame()
    chosen = table.query(
        "participant == '3' and condition == 'control' and channel == 'Oz'"
    )
    assert_array_equal(chosen["value"], evokeds[3][1].get_data("Oz")[0])
    assert_allclose(chosen["time"], times)
    assert TableAdapter(table).to_data_frame()["value"].sum() == pytest.approx(
        table["value"].sum()
    )
    scores = np.random.default_rng(0).random((3, 5, 6))
    dims = ("participant", "train_time", "test_time")
    table = ScoresAdapter(
        scores, (times[:5], times[:6]), chance=0.5, dims=dims
    ).to_data_frame()
    assert (
        table.set_index(list(dims)).loc[("2", times[1], times[4]), "value"]
        == scores[2, 1, 4]
    )


def test_folds_cannot_stand_in_for_participants(X, times):
    with pytest.raises(ValueError, match="Folds cannot stand in"):
        ScoresAdapter(X, times, chance=0.5, dims=("fold", "time"))
