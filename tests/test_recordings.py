"""Known results on real data. The folder's README has the sources and credits."""

import mne
import numpy as np
import pandas as pd
import pytest
from conftest import UNLUCKY_CHAINS, assert_same_clusters, monte_carlo_margin
from numpy.testing import assert_allclose

from mne_bgam import ScoresAdapter, TableAdapter, estimate_onset, estimate_window

FACE = ("face", "car")
PUBLISHED = {"alpha": None, "tail": 1}


def edges(result, row=0):
    return 1e3 * result.to_data_frame().loc[row, ["onset", "offset"]].to_numpy(
        dtype=float
    )


@pytest.fixture(scope="module")
def n170(recordings):
    folder = recordings / "erpcore_n170"
    saved, info = (
        np.load(folder / "evoked.npz"),
        mne.io.read_info(folder / "epochs/sub-01-epo.fif"),
    )
    return {
        name: [
            mne.EvokedArray(1e-6 * own[i], info, saved["times"][0])
            for own in saved["data"]
        ]
        for i, name in enumerate(saved["conditions"])
    }


@pytest.fixture(scope="module")
def meg(recordings):
    return TableAdapter(
        recordings / "meg_decoding.csv.gz", columns={"value": "auc"}, chance=0.5
    )


@pytest.fixture(scope="module")
def neurogam(recordings):
    return TableAdapter(
        pd.read_csv(recordings / "neurogam_simulated.csv.gz"), columns={"value": "eeg"}
    )


def test_n400(recordings):
    files = sorted(recordings.glob("n400/*-ave.fif"))
    options = {"contrast": ("Violation", "Control"), "rng": 0}
    result = estimate_onset(files, picks="Cz", **options)
    assert list(result.to_data_frame()["sign"]) == [-1]
    row = result.to_data_frame().iloc[0]
    # MNE's cluster is 447 to 582 ms. The effect fades in and out around it.
    assert_allclose([row.onset_crossing, row.offset_crossing], [0.42, 0.66], atol=0.04)
    # The curve also dips from 170 to 290 ms, which the interval may take in.
    assert 0.1 < row.onset_low < row.onset < row.onset_high < row.present_from
    assert row.onset_low < 0.38 < row.onset_high < 0.45
    assert row.peak == pytest.approx(result.observed.min(), rel=0.05)
    (row,) = estimate_onset(files, **options).to_data_frame().itertuples()
    assert (
        row.sign == -1 and {"Cz", "Pz"} <= set(row.channels) and 0.3 < row.onset < 0.45
    )


def test_n170_from_evokeds_and_arrays(n170):
    result = estimate_onset(n170, contrast=FACE, picks="PO8", rng=0)
    assert_allclose(edges(result), [140, 180], atol=8)
    X = np.array(
        [
            (a.get_data("PO8") - b.get_data("PO8"))[0]
            for a, b in zip(n170["face"], n170["car"])
        ]
    )
    for changed in (X, 1e-15 * X, -X, X[::-1]):
        assert_same_clusters(estimate_onset(changed, times=result.times, rng=0), result)
    first = (
        estimate_onset(n170, contrast=FACE, rng=0)
        .to_data_frame()
        .query("sign < 0")
        .iloc[0]
    )
    assert "PO8" in first.channels and 0.1 < first.onset < first.peak_time < 0.18


def test_n170_epochs_as_a_group_and_singly(recordings):
    epochs = [
        mne.read_epochs(f, preload=False)
        for f in sorted(recordings.glob("erpcore_n170/epochs/*"))
    ]
    options = {"contrast": FACE, "picks": "PO8", "rng": 0}
    group = estimate_onset(epochs, **options)
    assert group.n_observations == 8 and 0.13 < group.times[group.mean.argmin()] < 0.18
    onsets = [own.pipe(estimate_onset, **options).onset for own in epochs]
    assert np.isfinite(onsets).sum() >= 4 and np.nanmin(onsets) > 0


@pytest.mark.nuts
@UNLUCKY_CHAINS
def test_n170_window(recordings):
    files = sorted(recordings.glob("erpcore_n170/epochs/*"))
    result = estimate_window(
        files, contrast=FACE, picks=["PO7", "PO8"], tmin=0.13, tmax=0.18, rng=0
    )
    means = result.trials.groupby(["condition", "participant"])["value"].mean()
    miss = abs(result.mean - (means["face"] - means["car"]).mean())
    luck = monte_carlo_margin(result.to_inference_data(), "effect")
    assert miss < (0.05 + luck) * result.draws.std()


def test_generalisation_and_power(recordings):
    saved = np.load(recordings / "erpcore_n170/temporal_generalization.npz")
    dims = ("participant", "train_time", "test_time")
    result = estimate_onset(
        ScoresAdapter(saved["data"], saved["train_times"], chance=0.5, dims=dims), rng=0
    )
    first = result.to_data_frame().iloc[0]
    assert_allclose(
        [first.peak, first.peak_time, first.peak_test_time],
        [0.747, 0.164, 0.164],
        atol=0.008,
    )
    assert first.onset > 0.05
    saved = np.load(recordings / "erpcore_n170/tfr_power.npz")
    power = np.diff(saved["data"][:, :, 2], axis=1)[:, 0].swapaxes(1, 2)
    table = estimate_onset(
        power, times=saved["times"], coords={"frequency": saved["freqs"]}, rng=0
    ).to_data_frame()
    assert table["onset"].min() > 0 and 8 <= table["peak_frequency"].iloc[-1] <= 14


def test_default_model_on_meg_and_neurogam(meg, neurogam):
    assert estimate_onset(meg, rng=0).onset == pytest.approx(0.06, abs=0.011)
    assert_allclose(
        edges(estimate_onset(neurogam, contrast=("cond2", "cond1"), rng=0)),
        [160, 342],
        atol=10,
    )


def assert_matches_brms(result, file):
    brms = pd.read_csv(file)
    low, high = result.credible_interval()
    assert (np.abs(result.mean - brms["mean"]) < 0.25 * brms["sd"]).all()
    assert_allclose(high - low, brms["high"] - brms["low"], rtol=0.1)


def test_summary_model_matches_brms(neurogam, recordings):
    result = estimate_onset(
        neurogam, contrast=("cond2", "cond1"), model="summary", k=20, **PUBLISHED
    )
    assert_matches_brms(result, recordings / "reference/brms_summary.csv")
    assert_allclose(edges(result), [162, 344], atol=2.001)


def test_beta_model_matches_brms(meg, recordings):
    with pytest.warns(RuntimeWarning, match="k=50 is too small"):
        result = estimate_onset(
            meg,
            model="group",
            family="beta",
            basis="cr",
            k=50,
            rope="baseline",
            **PUBLISHED,
        )
    assert_matches_brms(result, recordings / "reference/brms_beta.csv")
    assert_allclose(
        [edges(result), edges(result, 1)], [[65, 555], [570, 665]], atol=5.001
    )


def test_attention_has_only_the_visibility_effect(recordings):
    results = estimate_onset(
        recordings / "attention.csv.gz",
        columns={"participant": "id", "value": "uV"},
        formula="~ visibility * emotion * direction",
        rng=0,
    )
    assert [term for term, result in results.items() if result.mask.any()] == [
        "visibility"
    ]
    # The mean curve leaves zero at 110 ms, and crosses it again at 268 ms.
    assert_allclose(edges(results["visibility"]), [115, 268], atol=10)


def test_impulsivity_as_a_mixed_design(recordings):
    columns = {"participant": "Subject", "value": "amplitude"}
    table = TableAdapter(
        recordings / "impulsivity.csv.gz", columns=columns, picks="CPZ"
    )
    results = estimate_onset(table, formula="~ Group * Condition", rng=0)
    assert results["Condition"].mask[150:200].all() and len(results) == 3


def test_reaction_times_in_one_participant(recordings):
    epochs = mne.read_epochs(recordings / "eeglab_tutorial-epo.fif")
    with pytest.warns(RuntimeWarning, match="Left out"):
        result = epochs.pipe(
            estimate_onset, formula="~ rt_ms", term="rt_ms", picks="Pz", rng=0
        )
    timed = epochs["rt_ms > 0"]
    assert_allclose(
        result.observed,
        np.polyfit(timed.metadata["rt_ms"], timed.get_data("Pz")[:, 0], 1)[0],
    )


def test_pupil_with_blinks(recordings):
    table = pd.read_csv(recordings / "pupil.csv.gz").replace({"LPupil": {-1: np.nan}})
    columns = {"participant": "ID", "condition": "Type", "value": "LPupil"}
    with pytest.warns(RuntimeWarning, match="missing"):
        result = estimate_onset(
            TableAdapter(table, columns=columns, time_unit="ms"),
            contrast=("Hard", "Easy"),
            rng=0,
        )
    assert result.n_observations == 8 and np.abs(result.mean).max() < 1


@pytest.mark.parametrize("model", ["mixed", "summary"])
def test_infants_looks_are_binomial(recordings, model):
    columns = {
        "participant": "ParticipantName",
        "condition": "Target",
        "value": "n_animate",
        "total": "n_total",
    }
    with pytest.warns(RuntimeWarning, match="missing"):
        result = estimate_onset(
            recordings / "word_recognition.csv.gz",
            columns=columns,
            contrast=("Animate", "Inanimate"),
            family="binomial",
            model=model,
            rng=0,
        )
    assert result.mask[(result.times > 16.2) & (result.times < 19.2)].all()


@pytest.mark.filterwarnings("ignore:The participants' values are skewed")
@pytest.mark.parametrize(
    ("psi", "median"), [(3.5, 53), (7.5, 48), (15, 44), (30, 42), (60, 36)]
)
def test_blinks_start_when_people_do(recordings, psi, median):
    saved = np.load(recordings / "blink.npz")
    times, own = saved["times"], saved["psi"] == psi
    lid = pd.DataFrame(saved["X"][own, 0]).groupby(saved["participant"][own]).mean()
    X = lid.to_numpy() - lid.to_numpy()[:, times < 0][:, -10:].mean(axis=1)[:, None]
    for tmax in (None, 0.3):
        result = estimate_onset(X, times=times, tmax=tmax, rng=0)
        assert 1e3 * result.onset == pytest.approx(median, abs=12)
        assert 0.02 < result.onset_interval[0] < result.onset_interval[1] < 0.075
