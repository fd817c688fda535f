"""The default model and rule of the R package neurogam."""

import numpy as np
import pytest
from conftest import CONTRAST, UNLUCKY_CHAINS, monte_carlo_margin
from numpy.testing import assert_allclose

from mne_bgam import BayesianOnset, estimate_onset
from mne_bgam.engines._direct_published import named_parameters
from mne_bgam.estimator import fits_of
from mne_bgam.study import simulate

RULE = {"odds": 10, "alpha": None, "rope": "baseline_max", "baseline": (0, 0.1)}


@pytest.fixture(scope="module")
def small():
    return simulate(n_participants=6, n_trials=12, sfreq=50, rng=0)


@pytest.fixture(scope="module")
def fitted(small):
    estimator = BayesianOnset(model="neurogam", k=10, **RULE)
    return estimator.fit(small.to_epochs(), contrast=CONTRAST)


def test_the_curve_is_that_of_generalised_least_squares(small, fitted):
    (fit,) = fits_of(fitted).values()
    model, mode = fit.published
    assert [block.name for block in model.varying.blocks] == [
        "smooth_1",
        "level_1",
        "smooth_2",
        "level_2",
    ]
    assert model.varying.columns.shape[-1] == 2 * 5
    at_mode = named_parameters(model, mode.free[None])
    X, Z = (
        part.columns.reshape(2 * len(small.times), -1)
        for part in (model.shared, model.varying)
    )
    own = Z * model.varying.prior_sd(at_mode, np) ** 2 @ Z.T
    trials = 1e-6 * small.data[:, ::-1] / model.link.scale
    precision, score = np.diag(model.shared.prior_sd(at_mode, np)[0] ** -2), 0
    for person, values in zip(trials, model.response.values):
        variance = person.var(axis=1, ddof=1).ravel() / 12 + 1 / mode.phi
        weighted = np.linalg.solve(own + np.diag(variance), X).T
        precision, score = precision + weighted @ X, score + weighted @ values.ravel()
    assert_allclose(X @ mode.shared, X @ np.linalg.solve(precision, score), atol=2e-3)


def test_the_rope_is_the_largest_median_in_the_baseline(fitted):
    result = fitted.result_
    low, high = result.credible_interval(1e-6)
    assert_allclose(
        result.rope, np.abs(low + high)[result.times < 0.101].max() / 2, rtol=1e-4
    )
    assert np.array_equal(result.mask, result.odds >= 10) and result.mask.any()
    assert "R package neurogam" in result.methods_paragraph()


def test_a_baseline_without_its_rope_is_warned_of(X, times):
    with pytest.warns(RuntimeWarning, match="baseline has no effect"):
        estimate_onset(X, times=times, baseline=(0, 0.1))
    with pytest.raises(ValueError, match="name one with baseline="):
        estimate_onset(X, times=times, rope="baseline_max")


@pytest.mark.nuts
@UNLUCKY_CHAINS
def test_nuts_agrees(small, fitted):
    options = {"model": "neurogam", "k": 10, "engine": "nuts", "n_draws": 2000}
    sampled = estimate_onset(small.to_epochs(), contrast=CONTRAST, rng=0, **options)
    margin = 0.1 + monte_carlo_margin(sampled.to_inference_data(), "effect")
    assert np.all(np.abs(sampled.mean - fitted.result_.mean) < margin * sampled.sd)
    assert np.all(np.abs(sampled.sd / fitted.result_.sd - 1) < margin)
