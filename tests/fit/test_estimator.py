import pickle
import subprocess
import sys

import mne
import numpy as np
import pytest
import threadpoolctl
from conftest import CONTRAST, NEEDS_NEW_MNE, assert_same_clusters
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from mne_bgam import BayesianOnset, ScoresAdapter, estimate_onset
from mne_bgam._utils._pipe import add_pipe
from mne_bgam.study import simulate
from mne_bgam.timing._rise_prior import PRIORS


def test_finds_the_planted_effect(result, study):
    assert result.onset == pytest.approx(0.160, abs=0.0121)
    assert result.offset == pytest.approx(0.340, abs=0.0121)
    low, high = result.credible_interval()
    truth = 1e-6 * study.signal[0]
    assert np.mean((low < truth) & (truth < high)) > 0.85
    assert np.std(result.mean - truth) < np.std(result.observed - truth)


def test_order_of_participants_and_seed_leave_the_edges(X, times):
    plain = estimate_onset(X, times=times, rng=0)
    shuffled = estimate_onset(
        np.random.default_rng(0).permutation(X), times=times, rng=0
    )
    assert_array_equal(shuffled.cluster_p_values, plain.cluster_p_values)
    assert_same_clusters(plain, shuffled)
    assert_same_clusters(plain, estimate_onset(X, times=times, rng=5))


def test_reversing_time_swaps_the_edges(X, times, monkeypatch):
    monkeypatch.setitem(PRIORS, "offset", PRIORS["onset"])
    forward, back = (estimate_onset(x, times=times, rng=0) for x in (X, X[:, ::-1]))
    assert back.onset == pytest.approx(times[-1] - forward.offset)
    assert_allclose(back.offset_interval, times[-1] - np.flip(forward.onset_interval))


def test_tail_selects_the_sign(X, times):
    assert estimate_onset(X, times=times, tail=1, rng=0).mask.any()
    nothing = estimate_onset(X, times=times, tail=-1, rng=0)
    assert not nothing.mask.any() and nothing.to_data_frame().empty
    assert np.isnan([nothing.onset, nothing.offset, *nothing.onset_interval]).all()


def test_without_alpha_the_mask_is_where_the_odds_pass(X, times):
    result = estimate_onset(X, times=times, alpha=None, odds=5, tail=1)
    assert_array_equal(result.mask, result.odds >= 5)
    some = result.odds < 1e6
    positive = result.prob_positive[some]
    assert_allclose(result.odds[some], positive / (1 - positive), rtol=1e-6)


def test_chance_shifts_the_null_and_rope_narrows_the_cluster(X, times):
    plain = estimate_onset(X, times=times, rng=0)
    shifted = estimate_onset(X + 3, times=times, chance=3, rng=0)
    assert_same_clusters(plain, shifted)
    assert_allclose(shifted.mean, plain.mean + 3, atol=1e-6)
    margin = estimate_onset(X, times=times, rope=0.5, rng=0)
    assert (margin.credible_interval(0.9)[0][margin.mask] > 0.5).all()
    assert margin.onset_interval[0] < 0.2 < margin.onset_interval[1]


def test_baseline_rope_is_the_sd_of_the_mean_before_zero(X, times):
    result = estimate_onset(X, times=times - 0.1, rope="baseline")
    assert result.rope == pytest.approx(X.mean(axis=0)[:25].std(ddof=1))


def test_unsmoothed_t_is_scipys(study, X, times):
    paired = estimate_onset(X, times=times)
    assert_allclose(paired._record.dataset.effect.t, stats.ttest_1samp(X, 0).statistic)
    epochs = study.to_epochs()[0][8:]
    trials = epochs.pipe(estimate_onset, contrast=CONTRAST)
    welch = stats.ttest_ind(
        *(epochs[c].get_data()[:, 0] for c in CONTRAST), equal_var=False
    )
    assert_allclose(trials._record.dataset.effect.t, welch.statistic)
    by_name = estimate_onset(
        {name: epochs[name] for name in CONTRAST}, contrast=CONTRAST
    )
    assert_allclose(by_name.mean, trials.mean)
    assert trials.n_observations == 52 and trials.settings["unit"] == "trial"


def test_false_clusters_are_rare():
    """At a true rate of 5%, over 19 of 200 has a probability of 0.003."""
    rng = np.random.default_rng(0)
    nulls = (simulate(amplitude=0, n_trials=2, sfreq=128, rng=rng) for _ in range(200))
    found = [
        estimate_onset(s.to_array(), times=s.times, rng=rng).mask.any() for s in nulls
    ]
    assert 1 <= sum(found) <= 19


def test_a_brief_effect_that_varies_between_participants_is_not_shrunk_away():
    rng, times = np.random.default_rng(0), np.arange(150) / 125
    peak = np.exp(-0.5 * ((times - 0.36) / 0.015) ** 2)
    X = rng.normal(4, 3, (30, 1)) * peak + rng.normal(size=(30, 150)).cumsum(axis=1) / 4
    result = estimate_onset(X, times=times, rng=0)
    assert result.mask[45]
    assert result.mean[45] > 0.75 * X[:, 45].mean()


@pytest.mark.parametrize("channels", [0, 4])
def test_a_broad_weak_effect_keeps_its_size(channels):
    rng, times = np.random.default_rng(0), np.arange(200) / 200
    bump = np.exp(-0.5 * ((times - 0.5) / 0.12) ** 2)
    X = rng.normal(size=(24, 200, max(channels, 1))).cumsum(axis=1) / 4
    X += 1.2 * bump[:, None] - X.mean(axis=0)
    result = estimate_onset(X if channels else X[..., 0], times=times, rng=0)
    assert_allclose(result.mean[100], 1.2, rtol=0.02)


def test_k_follows_the_data_and_a_small_one_is_flagged():
    rng, times = np.random.default_rng(0), np.arange(250) / 250
    noise = rng.normal(size=(15, 250))
    burst = 20 * np.sin(2 * np.pi * 55 * times) * np.exp(-(((times - 0.5) / 0.05) ** 2))
    quiet, busy = (
        estimate_onset(x, times=times, rng=0) for x in (noise, noise + burst)
    )
    assert busy.settings["k"] > quiet.settings["k"]
    assert np.abs(busy.mean - burst).max() < 2 and busy.onset > 0.35
    with pytest.warns(RuntimeWarning, match="k=20 is too small"):
        estimate_onset(noise + burst, times=times, k=20)


def test_a_tight_prior_shrinks_the_effect(X, times):
    tight = estimate_onset(
        1e-6 * X[:, :50], times=times[:50], priors={"effect_sd": 1e-12}
    )
    loose = estimate_onset(
        1e-6 * X[:, :50], times=times[:50], priors={"effect_sd": 1e-6}
    )
    assert np.abs(tight.mean).max() < np.abs(loose.mean).max()


@pytest.mark.parametrize("family", ["beta", "binomial"])
def test_logit_families_recover_a_proportion(study, family):
    rng = np.random.default_rng(0)
    truth = 0.25 + 0.5 * study.signal[0]
    hits = rng.binomial(40, rng.beta(20 * truth, 20 * (1 - truth), (20, len(truth))))
    data = {"X": hits / 40} if family == "beta" else {"X": hits, "totals": 40}
    result = estimate_onset(
        **data, times=study.times, family=family, chance=0.25, rng=0
    )
    low, high = result.credible_interval()
    assert 0 < low.min() and high.max() < 1
    assert np.mean((low < truth) & (truth < high)) > 0.85
    assert result.onset == pytest.approx(0.16, abs=0.02)


def test_scikit_learn_conventions(X, times):
    estimator = BayesianOnset(odds="many", rng=0)
    assert clone(estimator).get_params()["odds"] == "many"
    with pytest.raises(NotFittedError):
        estimator.plot()
    assert estimator.set_params(odds=10).fit(X, times=times) is estimator
    assert_same_clusters(
        pickle.loads(pickle.dumps(estimator)).result_, estimator.result_
    )


def test_pipe_has_pandas_meaning_and_spares_an_existing_one(evokeds, monkeypatch):
    evoked = evokeds[0][0]
    assert evoked.pipe(lambda data, n: (data.nave, n), 2) == (30, 2)
    assert evoked.pipe((lambda n, data: (data.nave, n), "data"), 2) == (30, 2)
    assert all(
        hasattr(c, "pipe") for c in (mne.SourceEstimate, mne.time_frequency.EpochsTFR)
    )
    monkeypatch.setattr(mne.Evoked, "pipe", "theirs")
    add_pipe()
    assert mne.Evoked.pipe == "theirs"


@NEEDS_NEW_MNE
def test_the_default_path_needs_neither_pymc_nor_pyplot():
    code = (
        "import sys, mne_bgam; s = mne_bgam.study.simulate(n_trials=2);"
        "mne_bgam.estimate_onset(s.to_array(), times=s.times, verbose=False);"
        "print({'pymc', 'pytensor', 'arviz', 'matplotlib.pyplot'} & set(sys.modules))"
    )
    assert (
        subprocess.check_output([sys.executable, "-c", code], text=True).strip()
        == "set()"
    )


def test_folds_are_averaged_not_counted(X, times):
    folds = 0.5 + 0.1 * np.stack([X + 0.2, X - 0.2], axis=0)
    scores = ScoresAdapter(
        folds, times, chance=0.5, dims=("fold", "participant", "time")
    )
    result = estimate_onset(scores, rng=0)
    assert result.n_observations == 12 and result.chance == 0.5
    assert_same_clusters(result, estimate_onset(X, times=times, rng=0))


def test_a_difference_of_scores_is_tested_against_zero(X, times):
    scores = ScoresAdapter({"a": 0.6 + 0.1 * X, "b": 0.6 + 0 * X}, times, chance=0.5)
    assert estimate_onset(scores, contrast=("a", "b")).chance == 0
    with pytest.warns(RuntimeWarning, match="null value of the difference"):
        estimate_onset(scores, contrast=("a", "b"), chance=0.5)


def test_a_fit_takes_one_blas_thread_and_gives_the_others_back(X, times, monkeypatch):
    def threads():
        pools = threadpoolctl.ThreadpoolController().select(user_api="blas").info()
        return {pool["num_threads"] for pool in pools}

    during, factor = [], np.linalg.cholesky
    monkeypatch.setattr(
        np.linalg, "cholesky", lambda a: during.append(threads()) or factor(a)
    )
    with threadpoolctl.threadpool_limits(2, "blas"):
        if threads() != {2}:
            pytest.skip("this BLAS has no threads to limit")
        estimate_onset(X, times=times)
        assert during and all(seen == {1} for seen in during)
        assert threads() == {2}
