"""An option that the chosen path does not read is never passed over in silence."""

from unittest import mock

import mne
import numpy as np
import pytest
from conftest import assert_same_clusters

from mne_bgam import BayesianOnset, SourceAdapter, diagnostics, estimate_onset
from mne_bgam import study as tools
from mne_bgam.cli import main
from mne_bgam.io.places._neighbours import chain
from mne_bgam.stats import bayesian_cluster_1samp_test

SMALL = {"small": tools.Scenario(n_participants=8, n_trials=2, amplitude=4, sfreq=64)}


def unused(option):
    return pytest.warns(RuntimeWarning, match=f"{option}.* is ignored")


def test_chance_needs_an_intercept(X, times):
    options = {"times": times, "formula": "~ age", "covariates": {"age": range(12)}}
    with unused("chance=0.5"):
        found = estimate_onset(X + 0.5, chance=0.5, **options)
    assert found["age"].chance == 0
    assert (
        estimate_onset(X + 0.5, chance=0.5, term="Intercept", **options).chance == 0.5
    )


@pytest.mark.parametrize("option", [{"odds": 20}, {"alpha": 0.01}, {"rope": 0.5}])
def test_a_threshold_alone_forms_the_clusters(X, option):
    with unused(*option):
        found = bayesian_cluster_1samp_test(X, 3.0, rng=0, **option)
    np.testing.assert_equal(found, bayesian_cluster_1samp_test(X, 3.0, rng=0))


def test_n_draws_where_nothing_is_drawn(X, times):
    with unused("n_draws=40"):
        found = estimate_onset(X, times=times, rope=0.3, n_draws=40, rng=0)
    assert_same_clusters(found, estimate_onset(X, times=times, rope=0.3, rng=0))
    with unused("n_draws"):
        estimate_onset(np.stack([X, X[::-1]], -1), times=times, n_draws=40)
    with unused("n_draws"):
        bayesian_cluster_1samp_test(X, n_draws=40)
    with unused("n_draws"):
        tools.run_study(SMALL, {"mine": BayesianOnset(n_draws=40)}, 1)
    drawn = estimate_onset(X, times=times, n_draws=40).to_inference_data()
    assert drawn.posterior["effect"].shape[:2] == (4, 10)


@pytest.mark.parametrize(
    "call",
    [
        lambda mine, X, t: tools.run_study(SMALL, {"mine": mine}, 1),
        lambda mine, X, t: tools.compare_methods(X, {"mine": mine}, times=t),
        lambda mine, X, t: tools.split_half(X, {"mine": mine}, 1, times=t),
        lambda mine, X, t: tools.error_map(
            SMALL["small"], [8], [20], 1, estimator=mine
        ),
    ],
)
def test_a_study_has_its_own_seed(X, times, call):
    with unused("rng"):
        call(BayesianOnset(rng=1), X, times)


def test_an_error_map_varies_odds_itself():
    with unused("odds"):
        tools.error_map(SMALL["small"], [8], [20], 1, estimator=BayesianOnset(odds=5))


@pytest.mark.parametrize("in_adapter", [True, False])
def test_src_beside_adjacency(in_adapter):
    src = mne.setup_volume_source_space(pos=40.0, sphere=(0.0, 0.0, 0.0, 0.07))
    used = src[0]["vertno"]
    data = np.random.default_rng(0).normal(size=(8, len(used), 10))
    stcs = [mne.VolSourceEstimate(own, [used], 0, 0.01) for own in data]
    given = {"adjacency": chain(len(used))}
    to_adapter, to_fit = (given, {}) if in_adapter else ({}, given)
    with unused("src"):
        estimate_onset(SourceAdapter(stcs, src=src, **to_adapter), **to_fit)


def test_a_drop_in_has_no_seconds_for_earliest(X):
    with pytest.raises(ValueError, match="exclude="):
        bayesian_cluster_1samp_test(X, earliest=0.0)


def test_k_without_an_ordered_axis(X):
    with unused("k"):
        bayesian_cluster_1samp_test(X[:, :6], adjacency=False, k=5)


def test_a_slope_prior_without_a_slope(X, times):
    with unused("slope_sd"):
        estimate_onset(
            X, times=times, model="group", basis="gp", priors={"slope_sd": 1}
        )


def test_cross_validation_forms_no_cluster(X, times):
    with unused("odds"):
        diagnostics.compare_models({"a": BayesianOnset(odds=5)}, X[:4], times=times)


def test_parts_of_a_scenario_that_others_rule_out(study):
    with unused("sfreq"):
        tools.Scenario(recording=(study.data[:, 0], study.times), sfreq=100)
    with unused("filter_signal"):
        tools.Scenario(filter_signal=True)


def test_table_flags_on_the_demo(tmp_path, capsys):
    assert main(["demo", "--time-unit", "ms", "--figure", str(tmp_path / "a.png")]) == 0
    assert "--time-unit is ignored" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore")
def test_nutpie_gets_the_cores_and_the_acceptance_rate(X, times, monkeypatch):
    nutpie, given = pytest.importorskip("nutpie"), {}

    def sample(model, **options):
        given.update(options)
        raise KeyboardInterrupt

    monkeypatch.setattr(nutpie, "compile_pymc_model", mock.Mock())
    monkeypatch.setattr(nutpie, "sample", sample)
    own = {"nuts": {"target_accept": 0.97}}
    with pytest.raises(KeyboardInterrupt):
        estimate_onset(X, times=times, engine="nuts", n_jobs=1, sampler_kwargs=own)
    assert (given["cores"], given["target_accept"]) == (1, 0.97)
    assert own == {"nuts": {"target_accept": 0.97}}
