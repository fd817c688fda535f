"""Awkward input gives the right answer, or an error that names the cause."""

import mne
import numpy as np
import pytest
from conftest import CONTRAST, assert_same_clusters

from mne_bgam import ScoresAdapter, estimate_onset


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"odds": 0.95}, "odds must be a number above 1, got 0.95"),
        ({"tail": 2}, "tail must be one of"),
        ({"alpha": 5}, "alpha must be a number between 0 and 1"),
        ({"rope": -1}, "rope must be"),
        ({"rope": "baseline"}, "at least 3 samples before 0"),
        ({"k": 500}, "k=500 is too large"),
        ({"k": 2}, "k must be a whole number of at least 4"),
        ({"model": "summary"}, "needs a positive SD across trials"),
        ({"family": "beta", "chance": 0.5}, "Divide percentages by 100"),
        ({"ar1": True}, "already allows for autocorrelation"),
        ({"priors": {"sigma": 1}}, "keys among 'effect_sd'"),
        ({"rng": "seed"}, "rng must be"),
        ({"tmin": 100, "tmax": 300}, "leave no sample"),
        ({"tmin": 0.1, "tmax": 0.108}, "window has 3 samples"),
        ({"picks": "Cz"}, "need named channels"),
        ({"contrast": ("a", "a")}, "two different names"),
        ({"times": None}, "Pass times="),
        ({"times": np.arange(12) / 100}, "may be transposed"),
        ({"times": np.linspace(0, 1, 126) ** 2}, "evenly spaced"),
    ],
)
def test_bad_options(X, times, options, message):
    with pytest.raises(ValueError, match=message):
        estimate_onset(X, **{"times": times, **options})


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda X: X[0], r"shape \(n_observations, n_times\)"),
        (lambda X: X[:2], "Too few observations: 2"),
        (
            lambda X: np.vstack([X[:1], np.nan * X[1:]]),
            "1 of 12 participants have data",
        ),
        (lambda X: np.where(X == X[3, 25], np.inf, X), "'3' has an infinite.*time 0.1"),
        (lambda X: 0 * X + 0.1, "constant"),
        (lambda X: X + 1j, "complex"),
        (lambda X: [list(X[0]), list(X[1, :5])], "rows of equal length"),
        (lambda X: [], "holds no data"),
    ],
)
def test_bad_arrays(X, times, spoil, message):
    with pytest.raises(ValueError, match=message):
        estimate_onset(spoil(X), times=times)


@pytest.mark.parametrize(
    "convert",
    [
        np.float32,
        np.ndarray.tolist,
        np.asfortranarray,
        lambda X: (1e4 * X).astype("int16"),
    ],
)
def test_other_kinds_of_array(X, times, convert):
    expected = estimate_onset(X, times=times, rng=0)
    assert_same_clusters(estimate_onset(convert(X), times=list(times), rng=0), expected)


def test_the_callers_array_is_neither_written_nor_kept(X, times):
    X.flags.writeable = False
    result = estimate_onset(X, times=times, rng=0)
    assert not np.shares_memory(result._record.dataset.values, X)
    assert not np.shares_memory(result.times, times)


def test_a_participant_without_data_is_reported_and_left_out(X, times):
    with pytest.warns(RuntimeWarning, match="participant '12'. 12 remain"):
        result = estimate_onset(np.vstack([X, np.nan * X[0]]), times=times, rng=0)
    assert result.n_observations == 12 and "'12'" in repr(result)
    assert_same_clusters(result, estimate_onset(X, times=times, rng=0))


def test_five_participants_are_told_that_nothing_can_pass(X, times):
    with pytest.warns(RuntimeWarning, match="no p-value can be below 0.0625"):
        assert not estimate_onset(X[:5], times=times).mask.any()
    assert estimate_onset(X[:5], times=times, tail=1).mask.any()


@pytest.mark.parametrize("level", [0.25, 0.5])
def test_scores_without_chance_are_flagged(X, times, level):
    with pytest.warns(RuntimeWarning, match="If they are scores, pass chance="):
        estimate_onset(level + 0.05 * X, times=times)
    with pytest.raises(TypeError, match="chance"):
        ScoresAdapter(level + 0.05 * X, times)


def test_a_wrong_chance_is_flagged(X, times):
    with pytest.warns(RuntimeWarning, match="far from chance=0.5"):
        estimate_onset(ScoresAdapter(0.25 + 0.05 * X, times, chance=0.5))


def test_a_window_of_five_samples(X, times):
    result = estimate_onset(X, times=times, tmin=0.24, tmax=0.256, chance=0, rng=0)
    row = result.to_data_frame().iloc[0]
    assert (
        result.mask.tolist() == [True] * 5
        and row.onset_censored
        and row.offset_censored
    )


def test_2048_hz():
    times = np.arange(-200, 1200) / 2048
    ramp = np.interp(times, [0.2, 0.25, 0.4], [0, 2, 0])
    result = estimate_onset(
        ramp + np.random.default_rng(0).normal(size=(15, 1400)), times=times
    )
    assert result.onset == pytest.approx(0.2, abs=0.005)


def test_samples_that_do_not_vary_stay_out_of_clusters(X, times):
    X[:, :10], X[:, 60] = 0, 5
    with pytest.warns(RuntimeWarning, match="11 of 126 samples do not vary"):
        result = estimate_onset(X, times=times, rng=0)
    assert not result.mask[60] and result.mask[[55, 65]].all() and result.onset > 0.14


def test_milliseconds_are_flagged(X, times):
    with pytest.warns(RuntimeWarning, match="read as seconds"):
        estimate_onset(X, times=1000 * times)


def test_one_participant_at_another_rate_is_named(evokeds):
    evokeds[4] = [evoked.resample(256) for evoked in evokeds[4]]
    with pytest.raises(ValueError, match="'4': .* at 256 Hz; the others: .* at 250 Hz"):
        estimate_onset(evokeds, contrast=CONTRAST, picks="Pz")


def test_time_axes_that_differ_by_rounding_are_one(evokeds):
    expected = estimate_onset(evokeds, contrast=CONTRAST, picks="Pz", rng=0)
    evokeds[4][0].shift_time(1e-9)
    assert_same_clusters(
        estimate_onset(evokeds, contrast=CONTRAST, picks="Pz", rng=0), expected
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"contrast": ("efect", "control")},
            "'efect'. Choose from 'effect', 'control'",
        ),
        ({"contrast": None}, "Say what to estimate"),
        ({"picks": "Pzz"}, "'Pzz', which is no channel.*'Pz'"),
        ({"times": [0, 1]}, "only for arrays"),
    ],
)
def test_unknown_names(evokeds, options, message):
    with pytest.raises(ValueError, match=message):
        estimate_onset(evokeds, **{"contrast": CONTRAST, "picks": "Pz", **options})


def test_a_missing_channel_names_the_participant(evokeds):
    evokeds[2][0].drop_channels("Pz")
    with pytest.raises(ValueError, match="Participant '2' has no channel 'Pz'"):
        estimate_onset(evokeds, contrast=CONTRAST, picks="Pz")


def test_magnetometers_and_gradiometers_do_not_mix(X):
    info = mne.create_info(["a", "b", "c"], 250.0, ["mag", "grad", "grad"])
    evokeds = [mne.EvokedArray(1e-14 * np.tile(row, (3, 1)), info) for row in X]
    with pytest.raises(ValueError, match="mix the types 'grad', 'mag'"):
        estimate_onset(evokeds, picks="meg")
    assert " fT " in repr(estimate_onset(evokeds, picks="mag"))


def test_other_mne_objects_are_refused(evokeds):
    raw = mne.io.RawArray(evokeds[0][0].data, evokeds[0][0].info)
    with pytest.raises(TypeError, match="Raw is a continuous recording"):
        estimate_onset(raw)


def test_conditions_passed_as_participants_are_flagged(evokeds):
    with pytest.warns(RuntimeWarning, match="each counts as a participant"):
        estimate_onset(sum(evokeds, []), picks="Pz")


def test_work_beyond_memory_is_refused_before_it_starts():
    huge = np.broadcast_to(0.0, (1000, 1000, 10**6))
    with pytest.raises(
        MemoryError, match=r"\(1000, 1000, 1000000\) needs about [\d,.]+ GB"
    ):
        estimate_onset(huge, times=np.arange(1000) / 1000)
