"""The default model and rule of the R package neurogam."""

import mne
import numpy as np
import pandas as pd
import pytest
from conftest import CONTRAST, REFERENCE, UNLUCKY_CHAINS, monte_carlo_margin
from numpy.testing import assert_allclose

from mne_bgam import BayesianOnset, estimate_onset
from mne_bgam.estimator import fits_of
from mne_bgam.published._direct import named_parameters
from mne_bgam.published._smooth_terms import sizes_in_brms, varying_smooth
from mne_bgam.study import simulate
from mne_bgam.study._experiments import _ready_for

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
    model, mode = fit.model, fit.mode
    assert [block.name for block in model.varying.blocks] == ["smooth", "level"]
    assert model.varying.columns.shape[-1] == 5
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


@pytest.mark.parametrize("name", ["neurogam", "neurogam_single"])
def test_matches_brms(curves, name):
    # Twelve trials with exactly the means and SDs that brms was given.
    z = (np.arange(12) - 5.5) / np.arange(12).std(ddof=1)
    trials = curves.merge(pd.DataFrame({"trial": range(12), "z": z}), how="cross")
    trials["value"] = trials["mean"] + trials["sd"] * trials["z"]
    result = estimate_onset(
        trials[["participant", "condition", "trial", "time", "value"]],
        contrast=CONTRAST if name == "neurogam" else "effect",
        model="neurogam",
        k=10,
    )
    brms = pd.read_csv(REFERENCE / f"brms_{name}.csv")
    assert (np.abs(result.mean - brms["mean"]) < 0.25 * brms["sd"]).all()
    assert_allclose(result.sd, brms["sd"], rtol=0.1)


@pytest.mark.parametrize(
    ("n_times", "k", "in_brms"),
    [(41, 5, (0.1132326, 0.02830815)), (251, 10, (0.07876346, 0.008751496))],
)
def test_varying_smooths_have_the_size_that_brms_gives_them(n_times, k, in_brms):
    # The figures are the mean row sums of squares of Zs_1_1 and Zs_1_2 in its data.
    sizes = sizes_in_brms(varying_smooth(np.linspace(0, 0.5, n_times), k)[0])
    assert_allclose(np.square([sizes["smooth"], sizes["level"]]), in_brms, rtol=1e-5)


def standard_errors(estimator):
    (fit,) = fits_of(estimator).values()
    model = fit.model
    return model.link.scale / np.sqrt(model.response.weights)


def test_a_study_gives_it_the_standard_errors_of_the_trials(small):
    ready = _ready_for(small, {"it": BayesianOnset(model="neurogam")})["it"]
    expected = small.data.std(axis=2, ddof=1) / np.sqrt(12)
    assert_allclose(ready.dataset.cells.ordered().spread, expected[:, ::-1])


def test_averages_of_runs_give_the_standard_error_of_their_weighted_mean(small):
    info, naves = mne.create_info(["Cz"], 50.0, "eeg"), np.array([10, 20, 60])
    runs = 1e-6 * small.data[:, 1, :3]
    evokeds = [
        [mne.EvokedArray(run[None], info, nave=n) for run, n in zip(person, naves)]
        for person in runs
    ]
    estimator = BayesianOnset(model="neurogam", k=10).fit(evokeds)
    # Weighted least squares of a constant, with two degrees of freedom left.
    root = np.sqrt(naves)[:, None]
    squares = [np.linalg.lstsq(root, root * person)[1] for person in runs]
    expected = np.sqrt(np.array(squares) / 2 / naves.sum())
    assert_allclose(standard_errors(estimator)[:, 0], expected)


def test_an_sd_column_is_not_taken_for_a_standard_error(curves):
    table = curves[["participant", "condition", "time", "mean", "sd"]]
    with pytest.raises(ValueError, match="positive standard error.*single trials"):
        estimate_onset(
            table, columns={"value": "mean"}, contrast=CONTRAST, model="neurogam"
        )


def test_the_rope_is_the_largest_median_in_the_baseline(fitted):
    result = fitted.result_
    low, high = result.credible_interval(1e-6)
    assert_allclose(
        result.rope, np.abs(low + high)[result.times < 0.101].max() / 2, rtol=1e-4
    )
    assert np.array_equal(result.mask, result.odds >= 10) and result.mask.any()
    assert "R package neurogam" in result.methods_paragraph()


def test_a_baseline_without_its_rope_is_warned_of(X, times):
    with pytest.warns(RuntimeWarning, match="baseline is ignored"):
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
