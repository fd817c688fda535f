"""Sampling a PyMC model, and checking that it went well."""

import importlib.util
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._utils._checks import warn, warn_unused
from .._utils._progress import is_quiet
from .._utils._types import Array
from ._interface import ModelOptions
from ._posterior import DrawsPosterior, Posterior

_CHAINS = 4
# The limits that Vehtari et al. (2021) recommend for four chains.
_HIGHEST_RHAT = 1.01
_LOWEST_ESS = 400
_SAMPLE_STATS = ("diverging", "energy")


def _installed(name: str) -> bool:
    return importlib.util.find_spec(name) is not None


def sampler_name(options: Mapping[str, Any]) -> str:
    """Name the implementation of NUTS that these options of ``pymc.sample`` get."""
    return options.get("nuts_sampler", "nutpie" if _installed("nutpie") else "pymc")


def _backend(options: Mapping[str, Any], n_jobs: int | None) -> dict[str, Any]:
    import pytensor
    from joblib import effective_n_jobs

    sampler = sampler_name(options)
    if sampler == "nutpie":  # its chains are threads
        return {"nuts_sampler": sampler, "cores": effective_n_jobs(n_jobs or 1)}
    # Child processes would run an unguarded script again under spawn.
    backend: dict[str, Any] = {"nuts_sampler": sampler, "cores": 1}
    if not pytensor.config.cxx:
        if _installed("numba"):
            return backend | {"compile_kwargs": {"mode": "NUMBA"}}
        warn(
            "PyTensor found no C++ compiler, so NUTS will be very slow. Install "
            "nutpie, or use engine='direct'."
        )
    return backend


def run_nuts(
    model: Any,
    n_draws: int,
    options: Mapping[str, Any],
    n_jobs: int | None,
    rng: np.random.Generator,
) -> tuple[dict[str, Array], dict[str, Array]]:
    """Return the draws of every variable, and the sampler's statistics."""
    import pymc as pm

    settings = {
        "chains": _CHAINS,
        "draws": -(-n_draws // options.get("chains", _CHAINS)),
        "tune": 500,
        "target_accept": 0.9,
        "random_seed": int(rng.integers(2**31 - 1)),
        "progressbar": not is_quiet(),
        "compute_convergence_checks": False,
        **_backend(options, n_jobs),
        **options,
    }
    nuts = settings["nuts"] = dict(settings.get("nuts", {}))  # PyMC would write to it
    if "target_accept" in nuts and "target_accept" not in options:
        del settings["target_accept"]
    if settings["nuts_sampler"] == "nutpie" and int(pm.__version__.split(".")[0]) < 6:
        # PyMC 5 does not hand cores on, and nutpie would then take them all.
        own = settings.get("nuts_sampler_kwargs") or {}
        settings["nuts_sampler_kwargs"] = {"cores": settings["cores"], **own}
    with warnings.catch_warnings():
        # Numba sometimes says this of PyTensor's code, which a user cannot change.
        warnings.filterwarnings("ignore", "(?s).*is faster on contiguous arrays")
        trace = pm.sample(model=model, **settings)
    draws = {str(name): v.values for name, v in trace.posterior.data_vars.items()}
    stats = {
        n: trace.sample_stats[n].values
        for n in _SAMPLE_STATS
        if n in trace.sample_stats
    }
    return draws, stats


def find_problems(draws: Mapping[str, Array], stats: Mapping[str, Array]) -> list[str]:
    """List divergences, chains that disagree, and too few effective draws."""
    import arviz as az
    import xarray as xr

    columns = [values.reshape(*values.shape[:2], -1) for values in draws.values()]
    # Neighbouring samples of a smooth curve agree, so about a hundred are checked.
    stacked = np.concatenate(
        [c[..., :: 1 + c.shape[2] // 100] for c in columns], axis=2
    )
    # Rescale, or ArviZ would take values as small as teslas to be constant.
    stacked = stacked / np.abs(stacked).max(axis=(0, 1))
    dataset = xr.Dataset({"x": (("chain", "draw", "quantity"), stacked)})
    problems = []
    if divergences := int(np.sum(stats.get("diverging", 0))):
        problems.append(f"{divergences} transitions diverged")
    if (
        len(stacked) > 1
        and (rhat := float(az.rhat(dataset)["x"].max())) > _HIGHEST_RHAT
    ):
        problems.append(f"R-hat reaches {rhat:.3f}")
    if (ess := float(az.ess(dataset)["x"].min())) < _LOWEST_ESS:
        problems.append(f"the effective sample size falls to {ess:.0f}")
    return problems


def warn_of_problems(problems: list[str]) -> None:
    """Warn of whatever :func:`find_problems` found."""
    if problems:
        warn(
            f"NUTS may not have converged: {', '.join(problems)}. Raise n_draws, or "
            "pass sampler_kwargs={'tune': 2000, 'target_accept': 0.99}."
        )


def check_sampler_twin(option: str, sampler_kwargs: Mapping[str, Any] | None) -> None:
    """Warn of an option of ours that ``sampler_kwargs`` overrides."""
    twin = {"n_draws": "draws", "rng": "random_seed"}[option]
    if twin in (sampler_kwargs or {}):
        warn_unused(option, f"when sampler_kwargs[{twin!r}] is given")


def sample_curves(
    model: Any, conditions: list[str], settings: ModelOptions, rng: np.random.Generator
) -> tuple[Posterior, dict[str, Posterior]]:
    """Sample a model of a curve, and give the effect and each condition's curve."""
    draws, stats = run_nuts(
        model, settings.n_draws, settings.sampler_kwargs or {}, settings.n_jobs, rng
    )
    scalars = {
        name: values
        for name, values in draws.items()
        if values.ndim == 2 and not name.endswith("__") and not name.startswith("log_")
    }
    warn_of_problems(find_problems({"effect": draws["effect"], **scalars}, stats))
    curves: dict[str, Posterior] = {
        name: DrawsPosterior(draws["curves"][:, :, i])
        for i, name in enumerate(conditions)
    }
    return DrawsPosterior(draws["effect"], scalars, stats), curves
