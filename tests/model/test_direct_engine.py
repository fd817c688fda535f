"""The direct engine against brms, and against data drawn from its own priors."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from conftest import CONTRAST, REFERENCE, as_input, assert_same_clusters, long_table
from numpy.testing import assert_allclose
from scipy import stats

from mne_bgam import estimate_onset
from mne_bgam.fit._options import Settings
from mne_bgam.fit._prepare import prepare
from mne_bgam.model._default import solve_mixed, specify_mixed
from mne_bgam.published._direct import find_model_mode, solve_published
from mne_bgam.published._model import published_model

BRMS = {
    "summary": ("mean", {"model": "summary"}),
    "group_gp": ("mean", {"model": "group", "basis": "gp", "k": 20}),
    "group_beta": ("score", {"model": "group", "basis": "cr", "family": "beta"}),
    "binomial": ("hits", {"model": "summary", "family": "binomial"}),
    "varying": ("mean", {"model": "summary", "varying_smooth": True}),
    "group_ar": ("mean", {"model": "group", "ar1": True}),
    "summary_ar": ("mean", {"model": "summary", "ar1": True}),
}


@pytest.mark.parametrize("name", BRMS)
def test_matches_brms(curves, name):
    column, options = BRMS[name]
    table = curves.assign(sd=curves["sd"] / 4) if name == "summary_ar" else curves
    result = estimate_onset(**as_input(table, column), **{"k": 10, **options})
    brms = pd.read_csv(REFERENCE / f"brms_{name}.csv")
    assert (np.abs(result.mean - brms["mean"]) < 0.25 * brms["sd"]).all()
    assert_allclose(result.sd, brms["sd"], rtol=0.1)
    miss = np.abs(result.condition_means["effect"] - brms["effect_mean"])
    assert (miss < 0.25 * brms["effect_sd"]).all()


def test_trials_and_their_summaries_give_one_fit_in_any_unit(study):
    table = long_table(study)
    summary = table.groupby(["participant", "condition", "time"])["value"].agg(
        value="mean", sd="std"
    )
    options = {
        "contrast": CONTRAST,
        "model": "summary",
        "k": 20,
        "alpha": None,
        "tail": 1,
    }
    expected = estimate_onset(table, **options)
    assert_allclose(
        estimate_onset(summary.reset_index(), **options).mean, expected.mean, atol=1e-5
    )
    in_volts = estimate_onset(study.to_epochs(), **options)
    assert_allclose(1e6 * in_volts.mean, expected.mean, atol=1e-5)
    assert_same_clusters(in_volts, expected)
    assert (expected.mask == (expected.odds >= 20)).all()
    reversed_ = estimate_onset(
        table, **{**options, "contrast": {"effect": -1, "control": 1}}
    )
    assert_allclose(reversed_.mean, -expected.mean, atol=0.003)


def test_scores_of_zero_or_one_are_moved_and_reported(curves):
    table = curves.assign(score=curves["score"].mask(curves.index == 60, 1.0))
    with pytest.warns(RuntimeWarning, match="1 scores of exactly 0 or 1"):
        result = estimate_onset(
            **as_input(table, "score"), model="group", family="beta", k=10
        )
    assert result.mask[20]


def test_trials_of_zero_or_one_are_counts(study):
    hits = study.data[:, :, :, ::4] > 0.5
    trials = long_table(replace(study, data=1.0 * hits, times=study.times[::4]))
    counts = dict(zip(CONTRAST[::-1], hits.sum(axis=2).swapaxes(0, 1)))
    options = {"contrast": CONTRAST, "family": "binomial", "model": "group", "k": 12}
    expected = estimate_onset(counts, totals=30, times=study.times[::4], **options)
    assert_allclose(estimate_onset(trials, **options).mean, expected.mean, atol=1e-6)


def test_a_doubtful_laplace_approximation_is_flagged():
    hits = np.random.default_rng(0).random((8, 20)) < 0.03
    options = {"family": "binomial", "model": "group", "chance": 0.02, "k": 6}
    with pytest.warns(RuntimeWarning) as caught:
        estimate_onset(hits, times=np.arange(20) / 50, **options)
    assert any("Laplace approximation is doubtful" in str(w.message) for w in caught)


def test_bands_and_probabilities_are_those_of_the_draws(result):
    draws = result._record.posterior.draws(40_000, seed=0)["curve"].reshape(40_000, -1)
    assert_allclose(result.prob_positive, np.mean(draws > 0, axis=0), atol=0.012)
    miss = np.array(result.credible_interval(0.9)) - np.quantile(
        draws, [0.05, 0.95], axis=0
    )
    assert np.abs(miss / result.sd).max() < 0.05


def assert_uniform(levels):
    """Each column is one quantity's rank in independent simulations."""
    assert (
        min(stats.kstest(column, "uniform").pvalue for column in np.array(levels).T)
        > 0.002
    )


def test_the_default_model_is_a_penalised_regression_with_smoothed_residuals(X, times):
    settings = Settings(k=25)
    model = specify_mixed(prepare(settings, X, times=times).only_dataset(), settings)
    basis, result = model.basis, estimate_onset(X, times=times, k=25)
    hat = basis @ np.linalg.solve(basis.T @ basis + np.diag(model.penalty), basis.T)
    assert_allclose(result.mean, hat @ X.mean(axis=0), atol=1e-10)
    plain = stats.ttest_1samp(X @ hat, 0).confidence_interval()
    widening = np.ptp(result.credible_interval(), axis=0) / (plain.high - plain.low)
    assert (widening >= 1).all() and np.median(widening) < 1.15


@pytest.mark.parametrize("n", [3, 6, 20])
def test_the_default_band_is_calibrated_when_participants_differ_by_curves(n):
    rng, times, inside = np.random.default_rng(0), np.arange(60) / 100, []
    truth = np.exp(-0.5 * ((times - 0.3) / 0.08) ** 2)
    for _ in range(150):
        X = rng.normal(1, 1, (n, 1)) * truth + rng.normal(size=(n, 60)).cumsum(1) / 5
        dataset = prepare(Settings(), X, times=times).only_dataset()
        posterior = solve_mixed(specify_mixed(dataset, Settings()))
        inside.append(
            (posterior.quantile(0.025) < truth) & (truth < posterior.quantile(0.975))
        )
    assert 0.92 < np.mean(inside) < 0.985


@pytest.mark.parametrize(
    ("name", "family"), [("summary", "gaussian"), ("group", "binomial")]
)
@pytest.mark.slow
def test_simulation_based_calibration_of_the_published_models(curves, name, family):
    data = as_input(
        curves[curves["time"] < 0.2], "mean" if family == "gaussian" else "hits"
    )
    dataset = prepare(Settings(model=name, family=family), **data).only_dataset()
    priors = dict.fromkeys(["intercept_sd", "slope_sd", "smooth_sd"], 0.3)
    model = published_model(
        dataset, Settings(model=name, family=family, priors=priors), 6
    )
    rng, levels, response = np.random.default_rng(0), [], model.response
    for _ in range(150):
        drawn = {
            h.name: np.array(
                [
                    rng.uniform(-1, 1)
                    if h.is_correlation
                    else h.prior.scale * abs(rng.standard_t(3))
                ]
            )
            for h in model.hypers
        }
        truth = model.shared.columns @ rng.normal(0, model.shared.prior_sd(drawn, np))
        if family == "gaussian":
            covariance = np.linalg.inv(model.varying_precision(drawn, np)[0])
            own = np.tensordot(
                rng.multivariate_normal([0, 0], covariance, 8),
                model.varying.columns,
                (1, 2),
            )
            values = rng.normal(truth + own, response.weights**-0.5)
        else:
            values = (
                rng.binomial(20, model.link.to_response(truth), response.values.shape)
                / 20
            )
        new = replace(model, response=replace(response, values=values))
        effect, conditions = solve_published(new, find_model_mode(new), 4)
        difference = getattr(effect, "sign", effect)._latent_sides(truth[0] - truth[1])[
            0
        ]
        levels.append(
            [*difference[[0, 8]], conditions["effect"]._latent_sides(truth[0])[0][12]]
        )
    assert_uniform(levels)
