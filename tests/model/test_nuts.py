"""The PyMC engine. Compiling takes most of a minute a model, so few are sampled."""

import os
import subprocess
import sys

import numpy as np
import pytest
from conftest import UNLUCKY_CHAINS, as_input, monte_carlo_margin
from numpy.testing import assert_allclose

from mne_bgam import BayesianOnset, estimate_onset, read_onset
from mne_bgam.model._nuts import _backend, find_problems, warn_of_problems
from mne_bgam.published._direct import named_parameters
from mne_bgam.published._fit import PublishedFit

COLUMNS = {"gaussian": "mean", "beta": "score", "binomial": "hits"}
MODELS = [
    {"model": model, "family": family, "basis": basis}
    for shift, model in enumerate(["mixed", "summary", "group"])
    for family, basis in zip(COLUMNS, np.roll(["tp", "cr", "gp"], shift).tolist())
] + [{"model": "group", "ar1": True}, {"model": "summary", "varying_smooth": True}]


def at_the_mode(estimator):
    """Give the direct engine's parameters as PyMC's unconstrained values."""
    (fit,) = estimator._fits.values()
    if not isinstance(fit, PublishedFit):
        return {"noise_scale_log__": 0.0}
    model, mode = fit.model, fit.mode
    point = {"phi_log__": np.log(mode.phi)}
    for hyper, value in zip(
        model.hypers, named_parameters(model, mode.free[None]).values()
    ):
        if hyper.is_correlation:
            point[f"{hyper.name}_interval__"] = 2 * np.arctanh(value.item())
        else:
            unit = model.link.scale if hyper.in_data_units else 1
            point[f"{hyper.name}_log__"] = np.log(unit * value.item())
    return point


@pytest.mark.parametrize(
    "options", MODELS, ids=lambda o: "-".join(map(str, o.values()))
)
def test_pymc_density_is_the_one_that_the_direct_engine_solves(curves, options):
    """At the direct solution, PyMC's whitened coefficients must be standard normal."""
    data = as_input(curves, COLUMNS[options.get("family", "gaussian")])
    estimator = BayesianOnset(k=20 if options.get("basis") == "gp" else 10, **options)
    model, result = estimator.build_model(**data), estimator.fit(**data).result_
    assert model.named_vars_to_dims["effect"] == ("time",)
    outputs = [model.logp(), *model.replace_rvs_by_values([model["effect"]])]
    evaluate = model.compile_fn(outputs, inputs=model.value_vars, mode="FAST_COMPILE")
    shapes = {
        v.name: [len(model.coords[d]) for d in model.named_vars_to_dims.get(v.name, ())]
        for v in model.value_vars
    }
    known = at_the_mode(estimator)
    centre = {
        name: np.full(shape, known.get(name, 0.0)) for name, shape in shapes.items()
    }
    top, effect = evaluate(centre)
    assert (np.abs(effect - result.mean) < 0.4 * result.sd).all()
    rng = np.random.default_rng(0)
    step = {
        name: rng.normal(size=shape)
        for name, shape in shapes.items()
        if "white" in name
    }
    expected = -sum(np.sum(z**2) for z in step.values()) / 2
    for sign in (1, -1):
        moved = evaluate(centre | {name: sign * z for name, z in step.items()})[0]
        assert moved - top == pytest.approx(expected, rel=0.15)


@pytest.mark.nuts
@UNLUCKY_CHAINS
def test_nuts_agrees_with_the_direct_engine_in_volts(curves):
    import arviz as az

    volts = curves.assign(mean=1e-6 * curves["mean"], sd=1e-6 * curves["sd"])
    options = as_input(volts, "mean") | {
        "model": "summary",
        "k": 10,
        "priors": {"smooth_sd": 1e-6},
    }
    direct, nuts = (
        estimate_onset(**options, engine=e, rng=0) for e in ("direct", "nuts")
    )
    data = nuts.to_inference_data()
    luck = monte_carlo_margin(data, "effect")
    assert (np.abs(nuts.mean - direct.mean) < (0.05 + luck) * direct.sd).all()
    assert (np.abs(nuts.sd / direct.sd - 1) < 0.03 + luck).all()
    assert data.sample_stats["diverging"].mean() < 0.01
    assert len(az.summary(data, var_names=["participant_cor"])) == 1
    for name in ("smooth_sd_1", "participant_sd_intercept"):
        solved = np.log(direct.to_inference_data().posterior[name].values)
        miss = np.log(data.posterior[name].values).mean() - solved.mean()
        assert abs(miss) < (0.15 + monte_carlo_margin(data, name)) * solved.std()


SCRIPT = """
import multiprocessing, numpy as np
from mne_bgam import estimate_onset
from mne_bgam.study import simulate

multiprocessing.set_start_method("spawn")
print("started")
study = simulate(n_trials=5, amplitude=2, sfreq=80, rng=0)
options = dict(times=study.times, k=12, rng=0, verbose=False)
direct = estimate_onset(study.to_array(), **options)
nuts = estimate_onset(
    study.to_array(), engine="nuts", n_jobs=2, n_draws=2000,
    sampler_kwargs={"nuts_sampler": "pymc", "chains": 2, "tune": 300}, **options,
)
print(np.max(np.abs(nuts.mean - direct.mean) / direct.sd))
print(np.max(np.abs(nuts.sd / direct.sd - 1)))
nuts.save("nuts-onset.h5")
"""


@pytest.mark.nuts
@UNLUCKY_CHAINS
def test_default_model_in_an_unguarded_script_without_a_compiler(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    environment = os.environ | {"PYTENSOR_FLAGS": "cxx="}
    printed = subprocess.check_output(
        [sys.executable, tmp_path / "script.py"],
        env=environment,
        text=True,
        cwd=tmp_path,
    )
    started, shift, width = printed.split()
    data = read_onset(tmp_path / "nuts-onset.h5").to_inference_data()
    luck = monte_carlo_margin(data, "effect").max()
    assert started == "started" and max(float(shift), float(width)) < 0.03 + luck


def test_with_no_compiler_and_no_numba_nuts_warns_first(monkeypatch):
    import pytensor

    monkeypatch.setattr("mne_bgam.model._nuts._installed", lambda name: False)
    with (
        pytensor.config.change_flags(cxx=""),
        pytest.warns(RuntimeWarning, match="very slow"),
    ):
        _backend({}, None)


def test_bad_chains_are_flagged():
    draws = 1e-15 * np.random.default_rng(0).normal(size=(4, 500))
    assert find_problems({"x": draws}, {"diverging": np.zeros((4, 500))}) == []
    draws[0] += 2e-15
    with pytest.warns(
        RuntimeWarning, match="2 transitions diverged, R-hat.*sample size"
    ):
        warn_of_problems(
            find_problems({"x": draws}, {"diverging": np.array([[1, 1, 0]])})
        )


def test_direct_draws_work_with_arviz(curves):
    import arviz as az

    result = estimate_onset(
        **as_input(curves, "hits"), model="group", family="binomial", k=10
    )
    data = result.to_inference_data()
    assert_allclose(
        az.summary(data, var_names=["effect"])["mean"].astype(float),
        result.mean,
        atol=0.01,
    )
    curve = data.posterior["curves"]
    assert_allclose(
        curve.sel(condition="effect") - curve.sel(condition="control"),
        data.posterior["effect"],
    )
    # ArviZ finds independent draws only if chains and draws are the axes it expects.
    assert data.posterior["smooth_sd_1"].shape == (4, 1000)
    assert float(az.ess(data, var_names=["smooth_sd_1"])["smooth_sd_1"]) > 3000
