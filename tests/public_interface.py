"""A description of the public interface, to compare with that of a release.

At a release, run this file with the name of the JSON file to write.
"""

import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import re
import sys
import types
import warnings

import mne
import numpy as np
import stored_fits
from sklearn.base import BaseEstimator

import mne_bgam
from mne_bgam import cli, diagnostics, study

MODULES = {
    "": None,
    ".adapters": None,
    ".cli": None,
    ".comparison": None,
    ".datasets": None,
    ".diagnostics": None,
    ".estimator": ["BayesianOnset", "estimate_onset"],
    ".individuals": None,
    ".io": None,
    ".result": ["OnsetResult"],
    ".results": None,
    ".smooths": None,
    ".stats": None,
    ".study": None,
    ".window": None,
}
# Users receive these and never build them, so their constructors are not promised.
RETURNED = ("IndividualOnsets", "MethodComparison", "OnsetResult", "WindowResult")


def parameters(function):
    if inspect.isfunction(function) and "__signature__" in vars(function):
        # That is only what help() shows. A copy has the one that calls must match.
        function = types.FunctionType(function.__code__, {})
    return [
        [p.name, p.kind.name, "required" if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def callables(path, thing):
    if inspect.isfunction(thing) or (
        inspect.isclass(thing) and thing.__name__ not in RETURNED
    ):
        yield path, parameters(thing)
    for name in dir(thing) if inspect.isclass(thing) else ():
        member = inspect.getattr_static(thing, name)
        ours = inspect.isfunction(member) and member.__module__.startswith("mne_bgam")
        if ours and not name.startswith("_"):
            yield f"{path}.{name}", parameters(member)


def attributes(instance):
    names = set(dir(instance)) - set(dir(BaseEstimator))
    return sorted(n for n in names if n[0] != "_" and not n.endswith("_request"))


def window_estimator():
    estimator = mne_bgam.BayesianWindow(n_draws=200, rng=0).fit(
        stored_fits.sensors(), picks="Pz", tmin=0.1, tmax=0.2
    )
    return estimator, estimator.prior_sensitivity()


def examples():
    """Give an instance of each class, and each kind of table."""
    times, evokeds = stored_fits.TIMES, stored_fits.sensors()
    X = stored_fits.noise(0, 12) + 5 * stored_fits.BUMP
    estimator = mne_bgam.BayesianOnset(rng=0).fit(X, times=times)
    result, (window, sensitivity) = estimator.result_, window_estimator()
    results = estimator.results_
    comparison = study.compare_methods(X, ["holm"], times=times)
    scenario = study.Scenario(n_participants=8, n_trials=2, amplitude=4, sfreq=64)
    estimates = study.run_study({"s": scenario}, ["bgam"], 1, verbose=False)
    tfr = mne.time_frequency.AverageTFRArray(
        evokeds[0].info, np.ones((8, 2, 60)), times, np.array([4.0, 8.0])
    )
    stc = mne.VolSourceEstimate(X, [np.arange(12)], 0, 0.01)
    adapters = [
        mne_bgam.EpochsAdapter(study.simulate(n_trials=1, sfreq=10).to_epochs()),
        mne_bgam.EvokedAdapter(evokeds),
        mne_bgam.ScoresAdapter(X, times, chance=0.5),
        mne_bgam.SourceAdapter([stc]),
        mne_bgam.TableAdapter(stored_fits.curves(), columns={"value": "hits"}),
        mne_bgam.TFRAdapter([tfr]),
    ]
    tabled = [*adapters, result, result.individuals(), comparison, window.result_]
    tables = {type(one).__name__: one.to_data_frame() for one in tabled} | {
        "sensors": stored_fits.FITS["sensors"]().to_data_frame(),
        "generalisation": stored_fits.generalisation().to_data_frame(),
        "settings": result.settings,
        "window trials": window.result_.trials,
        "window summary": window.result_.summary(),
        "window priors": window.result_.priors,
        "prior_sensitivity": sensitivity,
        "run_study": estimates,
        "summarise": study.summarise(estimates),
        "split_half": study.split_half(X, ["bgam"], 1, times=times, verbose=False),
        "residual_autocorrelation": diagnostics.residual_autocorrelation(estimator),
        "compare_models": diagnostics.compare_models(
            {"a": mne_bgam.BayesianOnset()}, X[:5], times=times
        ),
    }
    replays = {"times": times, "verbose": False}
    tables |= {
        "OnsetResults": results.to_data_frame(),
        "participants": result.participants(),
        "measure": result.measure(0.05, 0.45),
        "measure rows": result.measure(0.05, 0.45).index,
        "compare_measures": mne_bgam.compare_measures(result, result),
        "compare_measures rows": mne_bgam.compare_measures(result, result).index,
        "plan": study.plan(result, 8, n_datasets=1, verbose=False),
        "replay": study.replay(X, 1, **replays),
        "halves": study.halves(X, 1, **replays),
        "weaker_is_not_later": study.weaker_is_not_later(X, 1, **replays),
    }
    others = [estimator, results, window, scenario, scenario.draw(0)]
    return [*tabled, *others, mne_bgam.compare_onsets(result, result)], tables


def flags():
    """Give each flag of the command as its usage shows it, with its values."""
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.suppress(SystemExit):
        cli.main(["--help"])
    usage = " ".join(printed.getvalue().split("\n\n")[0].split())
    found = re.findall(r"\[(--[\w-]+) ?((?:[^\[\]]|\[[^\]]*\])*)\]", usage)
    return {
        flag: sorted(values.strip("{}").split(",")) if "{" in values else [values]
        for flag, values in found
    }


def describe():
    found = {"names": {}, "signatures": {}}
    for suffix, names in MODULES.items():
        module = importlib.import_module(f"mne_bgam{suffix}")
        found["names"][module.__name__] = sorted(
            name for name in names or module.__all__ if hasattr(module, name)
        )
        if suffix in ("", ".cli", ".datasets", ".diagnostics", ".stats", ".study"):
            for name in module.__all__:
                path = f"{module.__name__}.{name}"
                found["signatures"] |= callables(path, getattr(module, name))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        instances, tables = examples()
    found["attributes"] = {type(one).__name__: attributes(one) for one in instances}
    found["columns"] = {name: list(table) for name, table in tables.items()}
    found["fields"] = {
        type(one).__name__: [
            f.name for f in dataclasses.fields(one) if f.name[0] != "_"
        ]
        for one in instances
        if dataclasses.is_dataclass(one)
    }
    return found | {"flags": flags()}


def signature_breaks(old, new):
    """List why a call that fits the old parameters may not mean the same now."""
    now = {name: (place, *rest) for place, (name, *rest) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if kind.startswith("VAR_"):
            if kind not in [own_kind for _, own_kind, _ in new]:
                yield f"*{name} is gone"
        elif name not in now:
            yield f"{name} is gone"
        elif kind != "KEYWORD_ONLY" and now[name][:2] != (place, kind):
            yield f"{name} has moved"
        elif default not in ("required", now[name][2]):
            yield f"the default of {name} has changed"
    known = [name for name, *_ in old]
    for name, kind, default in new:
        if name not in known and default == "required" and "VAR_" not in kind:
            yield f"{name} is new and required"


def breaks(released, current):
    """List what the release offered and the current code does not."""
    found = []
    for part, entries in released.items():
        for key, old in entries.items():
            new = current[part].get(key)
            if new is None:
                reasons = ["it is gone"]
            elif part == "signatures":
                reasons = list(signature_breaks(old, new))
            else:
                reasons = [f"{name} is gone" for name in old if name not in new]
                if part == "columns" and key != "settings" and not reasons:
                    reasons = ["columns have moved"] * (new[: len(old)] != old)
            found += [f"{part}: {key}: {reason}" for reason in reasons]
    return found


if __name__ == "__main__":
    mne.set_log_level("error")
    parts = [
        f'"{part}": {{\n'
        + ",\n".join(f'  "{k}": {json.dumps(v)}' for k, v in entries.items())
        + "\n}"
        for part, entries in describe().items()
    ]
    with open(sys.argv[1], "x") as file:
        file.write("{\n" + ",\n".join(parts) + "\n}\n")
