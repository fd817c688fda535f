"""Who has the group's wave, and when."""

import mne
import numpy as np
import pytest
from made_up import fit
from numpy.testing import assert_allclose
from waves import T, as_trials, from_starts

from mne_bgam import read_onset

N = 24
STARTS = np.random.default_rng(0).normal(0.2, 0.02, N)
HALF = np.arange(N) % 2 == 0


def own(X, **options):
    return fit(X, times=T).individuals(**options)


@pytest.fixture(scope="module")
def X():
    return from_starts(np.random.default_rng(1), STARTS, HALF, noise=0.3)


@pytest.fixture(scope="module")
def table(X):
    return own(X).to_data_frame()


@pytest.mark.parametrize("with_trials", [False, True])
def test_those_who_have_it_are_found_and_timed(table, with_trials):
    if with_trials:
        epochs = as_trials(np.random.default_rng(2), STARTS, HALF)
        table = fit(epochs, contrast=("b", "a")).individuals().to_data_frame()
    assert np.array_equal(table["prob_effect"] > 0.5, HALF)
    assert np.array_equal(table["onset"].notna(), HALF)
    timed, truth = table[HALF], STARTS[HALF]
    assert np.mean((timed["onset_low"] < truth) & (truth < timed["onset_high"])) > 0.8
    assert np.std(timed["onset"] - truth) < 0.3 * np.std(truth)
    assert_allclose(table["amplitude"], HALF, atol=0.25)


def test_units_sign_and_order_change_nothing(X, table):
    order = np.random.default_rng(0).permutation(N)
    other = own(-1e-6 * X[order]).to_data_frame()
    for column, factor in {"onset": 1, "prob_effect": 1, "amplitude": -1e6}.items():
        assert_allclose(factor * other[column], table[column][order], atol=1e-3)


def test_a_clean_curve_is_hardly_shrunk():
    rng = np.random.default_rng(0)
    X = from_starts(
        rng, STARTS, rng.lognormal(0, 0.5, N), 0.003, rng.uniform(0.15, 0.25, N)
    )
    found = own(X)
    assert np.std(found.curves - X) < 0.03 * np.std(X - X.mean(axis=0))
    assert_allclose(found.to_data_frame()["onset"], STARTS, atol=0.008)


@pytest.mark.slow
def test_in_noise_few_seem_to_have_an_effect_and_almost_none_get_an_onset():
    rng, tables = np.random.default_rng(0), []
    for _ in range(6):
        with pytest.warns(RuntimeWarning, match="no cluster there"):
            X = from_starts(rng, STARTS, 0, noise=1)
            tables.append(fit(X, times=T, alpha=0.02).individuals().to_data_frame())
    assert np.mean([table["prob_effect"] > 0.5 for table in tables]) < 0.2
    assert np.mean([table["onset"].notna() for table in tables]) < 0.03


@pytest.mark.filterwarnings("ignore:.*as far as is usual")
def test_a_wave_that_few_have_needs_no_cluster():
    few = np.arange(N) < 3
    X = from_starts(np.random.default_rng(0), STARTS, 3 * few, noise=0.3)
    with pytest.warns(RuntimeWarning, match="no cluster there"):
        table = own(X, tmin=0.15, tmax=0.45, sign=1).to_data_frame()
    assert np.array_equal(table["onset"].notna(), few)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("fault", ["late blink", "blink on the wave", "gap"])
def test_one_persons_fault_does_not_move_the_others(fault):
    X = from_starts(np.random.default_rng(0), STARTS, 1, noise=0.3)
    spoilt = X.copy()
    if fault == "gap":
        spoilt[0, (T > 0.17) & (T < 0.42)] = np.nan
    else:
        spoilt[0] += 40 * np.exp(
            -(((T - (0.55 if "late" in fault else 0.3)) / 0.03) ** 2)
        )
    clean, found = fit(X, times=T), fit(spoilt, times=T)
    onsets = [one.individuals().to_data_frame()["onset"] for one in (found, clean)]
    assert_allclose(onsets[0][1:], onsets[1][1:], atol=0.006)
    latencies = [one.latencies(0.1, 0.5) for one in (found, clean)]
    assert_allclose(*(one["latency"][1:] for one in latencies), atol=0.006)
    if fault == "gap":
        assert np.isnan(onsets[0][0]) and np.isnan(latencies[0]["amplitude"].iloc[0])


def test_the_figure_has_a_row_for_each_person_in_the_order_of_their_onsets(X, table):
    top, rows = own(X).plot(show=False).axes[:2]
    names = [label.get_text() for label in rows.get_yticklabels()]
    assert (
        names[: N // 2] == table.dropna().sort_values("onset")["participant"].tolist()
    )
    assert rows.collections[0].get_array().shape == (N, len(T))
    assert any("spread" in text.get_text() for text in top.get_legend().get_texts())


def test_a_saved_result_gives_the_same_and_reports_it(X, table, tmp_path):
    fit(X, times=T).save(tmp_path / "a-onset.h5")
    result, report = read_onset(tmp_path / "a-onset.h5"), mne.Report()
    found = result.individuals()
    assert_allclose(found.to_data_frame().iloc[:, 1:], table.iloc[:, 1:], rtol=1e-4)
    assert "exceeded 0.5 in 12 of 24" in result.methods_paragraph(tables=found)
    result.add_to_report(report, tables=[found])
    assert "Who, and when" in "".join(report.html)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_blinks_onsets_repeat_from_odd_to_even_trials(recordings):
    saved = np.load(recordings / "blink.npz")
    X, times, who = saved["X"][:, 0], saved["times"], saved["participant"]
    X = X - X[:, times < 0][:, -10:].mean(axis=1, keepdims=True)
    people = [X[(who == p) & (saved["psi"] == 30)] for p in np.unique(who)]
    odd, even = (
        fit(np.array([np.nanmean(x[first::2], axis=0) for x in people]), times=times)
        .individuals(sign=-1)
        .to_data_frame()["onset"]
        for first in (0, 1)
    )
    assert np.corrcoef(odd, even)[0, 1] > 0.8


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_an_artefact_in_one_trials_baseline_leaves_the_others():
    epochs = as_trials(np.random.default_rng(0), STARTS[:14], [1] * 14)
    clean = fit(epochs, contrast=("b", "a")).individuals().to_data_frame()
    epochs[0].get_data(copy=False)[1, 0, T < 0] += 1000
    found = fit(epochs, contrast=("b", "a")).individuals(0.1, 0.5).to_data_frame()
    assert_allclose(found["amplitude"][1:], clean["amplitude"][1:], rtol=0.1)
    assert_allclose(found["onset"][1:], clean["onset"][1:], atol=0.01)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("count", [1, 5])
def test_those_with_the_opposite_wave_keep_their_curves_and_can_be_named(count):
    signs = np.where(np.arange(N) < count, -1, 1)
    X = from_starts(np.random.default_rng(0), STARTS, signs, noise=0.2)
    result = fit(X, times=T)
    assert_allclose(result.individuals().curves[:count].min(axis=1), -1, atol=0.25)
    if count > 1:
        table = result.individuals(0.15, 0.45, sign=-1).to_data_frame()
        assert np.array_equal(table["onset"].notna(), signs < 0)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_flat_recording_is_no_evidence(X):
    table = own(np.vstack([X, 0 * T])).to_data_frame()
    assert table["bayes_factor"].iloc[-1] == pytest.approx(1, abs=0.05)


def test_a_wave_that_starts_before_the_window_has_no_onsets():
    X = from_starts(np.random.default_rng(0), STARTS, 1, noise=0.3)
    with pytest.warns(RuntimeWarning, match="already there"):
        table = fit(X, times=T, tmin=0.28).individuals().to_data_frame()
    assert table["onset"].isna().all() and (table["prob_effect"] > 0.5).all()
