import numpy as np
import pytest
from conftest import CONTRAST
from numpy.testing import assert_allclose
from scipy import stats

from mne_bgam import compare_onsets, estimate_onset
from mne_bgam.edges import _changepoint
from mne_bgam.study import Scenario, run_study, simulate, summarise


def fit(study, **options):
    return estimate_onset(study.to_array(), times=study.times, rng=0, **options)


def test_likelihood_of_each_start_is_the_naive_gaussian():
    rng, count, height = np.random.default_rng(0), 14, 2.0
    covariance = 0.1 * 0.7 ** np.abs(np.subtract.outer(range(count), range(count)))
    values = np.interp(range(count), [6, 13], [0, 2]) + rng.normal(0, 0.3, count)
    noise = covariance + _changepoint._NUGGET * np.diag(np.diag(covariance))
    expected = []
    for start in range(count):
        u = np.maximum(np.arange(count) - start + 1, 0) / (count - start)
        powers = height * (u > 0)[:, None] * u[:, None] ** np.arange(5)
        rises = zip(
            _changepoint._LOG_WEIGHTS, _changepoint._MEANS, _changepoint._FACTORS
        )
        each = [
            w
            + stats.multivariate_normal(
                powers @ m, noise + powers @ f @ f.T @ powers.T
            ).logpdf(values)
            for w, m, f in rises
        ]
        expected.append(np.logaddexp.reduce(each))
    found = _changepoint.start_log_likelihood(values, covariance, height)
    assert_allclose(found - found[0], np.array(expected) - expected[0], atol=1e-8)


def test_a_step_is_found_exactly_where_the_odds_leak():
    result = fit(simulate(shape="step", jitter=0, amplitude=3, rng=0))
    assert (result.onset, result.offset) == (0.160, 0.340)
    assert result.onset_interval == (0.158, 0.160)


def test_edges_beat_cluster_mass_and_intervals_cover():
    scenarios = {
        "bell": Scenario(n_trials=10, amplitude=2, sfreq=250),
        "ramp": Scenario(n_trials=10, amplitude=2, sfreq=250, shape="ramp"),
    }
    summary = summarise(run_study(scenarios, ["bgam", "cluster_mass_fast"], 40))
    ours, mass = (
        summary.xs(name, level="method") for name in ("bgam", "cluster_mass_fast")
    )
    assert (ours["onset_mae"] <= 0.6 * mass["onset_mae"]).all()
    assert ours[["onset_coverage", "offset_coverage"]].mean(axis=None) >= 0.9


@pytest.mark.parametrize("shape", ["biphasic", "double"])
@pytest.mark.parametrize("amplitude", [0.25, 2])
def test_table_mask_and_clusters_agree(shape, amplitude):
    result = fit(simulate(shape=shape, amplitude=amplitude, sfreq=250, rng=0))
    table = result.to_data_frame()
    kept = [c[0] for c, p in zip(result.clusters, result.cluster_p_values) if p <= 0.05]
    assert list(table["sign"]) == [1, 1 if shape == "double" else -1]
    assert_allclose(
        table[["onset", "offset"]], [result.times[c[[0, -1]]] for c in kept]
    )
    assert np.concatenate(kept).tolist() == np.flatnonzero(result.mask).tolist()
    everything = np.concatenate([c[0] for c in result.clusters])
    assert len(set(everything)) == len(everything)


@pytest.mark.parametrize("shape", ["biphasic", "double"])
def test_each_cluster_has_intervals_around_its_own_true_edges(shape):
    study = simulate(shape=shape, amplitude=2, sfreq=250, jitter=0, rng=0)
    sign = np.sign(study.signal[0].round(9))
    runs = [np.flatnonzero(run) for run in (sign > 0, sign < 0)]
    if shape == "double":
        runs = np.split(runs[0], np.flatnonzero(np.diff(runs[0]) > 1) + 1)
    table = fit(study).to_data_frame()
    for name, truth in zip(
        ("onset", "offset"), study.times[[r[[0, -1]] for r in runs]].T
    ):
        low, high = table[f"{name}_low"], table[f"{name}_high"]
        assert ((low <= truth) & (truth <= high) & (high - low < 0.04)).all()


def test_an_edge_that_the_window_cuts_off_is_censored(study):
    row = fit(study, tmin=0.22).to_data_frame().iloc[0]
    assert row.onset_censored and not row.offset_censored and row.onset == 0.22


def test_a_filter_that_smears_more_than_the_interval_is_flagged():
    epochs = simulate(
        n_participants=10, n_trials=4, amplitude=8, shape="step", jitter=0, rng=0
    ).to_epochs()
    filtered = [own.filter(None, 20, method="iir") for own in epochs]
    with pytest.warns(RuntimeWarning, match="low-passed at 20 Hz.* 25 ms"):
        estimate_onset(filtered, contrast=CONTRAST)


def test_comparing_onsets_recovers_a_delay_and_pairing_sharpens_it(study, X, times):
    early = fit(study)
    noise = X - study.signal
    late = estimate_onset(noise + np.roll(study.signal, 10, axis=1), times=times)
    found = compare_onsets(late, early)
    assert found.paired and found.interval[0] < 0.04 < found.interval[1]
    assert found.probability > 0.95
    paired, unpaired = (compare_onsets(early, early, paired=p) for p in (True, False))
    assert np.ptp(paired.interval) < 0.7 * np.ptp(unpaired.interval)
    assert unpaired.probability == pytest.approx(0.5, abs=0.02)
    with pytest.raises(ValueError, match="same participants"):
        compare_onsets(early, estimate_onset(X[:9], times=times), paired=True)
    with pytest.raises(ValueError, match="second result has no cluster"):
        compare_onsets(early, fit(study, tail=-1))


@pytest.mark.parametrize("from_trials", [True, False])
def test_participants_own_onsets_and_curves(from_trials):
    study = simulate(jitter=0.03, amplitude=3, sfreq=250, rng=0)
    result = (
        estimate_onset(study.to_epochs(), contrast=CONTRAST)
        if from_trials
        else fit(study)
    )
    own = result.individuals()
    table, truth = own.to_data_frame(), study.times[(study.signal > 0).argmax(axis=1)]
    assert np.corrcoef(table["onset"], truth)[0, 1] > 0.8
    assert (
        np.mean((table["onset_low"] <= truth) & (truth <= table["onset_high"])) >= 0.85
    )
    curves = own.curves * (1e6 if from_trials else 1)
    assert np.std(curves - study.signal) < np.std(study.to_array() - study.signal)
    assert len(own.plot().axes[0].lines) == 21
