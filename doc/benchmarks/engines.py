"""Both engines against brms on the reference data, and against each other.

Arguments choose among: reference (needs R and nutpie), agreement. The default is both.
"""

import subprocess
import sys
import time
import warnings

import arviz as az
import numpy as np
import pandas as pd
from _common import HERE, data_folder, seconds, write_table

from mne_bgam import BayesianOnset, TableAdapter, estimate_onset

# Of the reference fits: iterations in all chains, seconds, median ESS of the curve.
BRMS = {"summary": (6000, 4580, 4965), "beta": (3000, 1889, 2732)}


def reference_models():
    erp = pd.read_csv(data_folder() / "neurogam_simulated.csv.gz")
    meg = pd.read_csv(data_folder() / "meg_decoding.csv.gz")
    rule = {"alpha": None, "tail": 1, "rng": 0}
    return {
        "summary": (
            BayesianOnset(model="summary", k=20, **rule),
            {
                "X": TableAdapter(erp, columns={"value": "eeg"}),
                "contrast": ("cond2", "cond1"),
            },
        ),
        "beta": (
            BayesianOnset(
                model="group", family="beta", basis="cr", k=50, rope="baseline", **rule
            ),
            {"X": TableAdapter(meg, columns={"value": "auc"}, chance=0.5)},
        ),
    }


def against_brms(name, engine, result):
    brms = pd.read_csv(data_folder() / "reference" / f"brms_{name}.csv")
    width = np.diff(result.credible_interval(), axis=0)[0] / (
        brms["high"] - brms["low"]
    )
    edges = 1e3 * result.to_data_frame()[["onset", "offset"]].to_numpy()
    return {
        "Model": name,
        "Engine": engine,
        "Largest miss (SD)": np.max(np.abs(result.mean - brms["mean"]) / brms["sd"]),
        "Width / brms": f"{width.min():.2f} to {width.max():.2f}",
        "Clusters (ms)": ", ".join(f"{a:.0f}–{b:.0f}" for a, b in edges),
    }


def timed_nuts(estimator, data):
    """Fit with NUTS, and split its time into sampling and all that comes before."""
    import nutpie

    sample, spent = nutpie.sample, []

    def timed(*args, **kwargs):
        start = time.perf_counter()
        trace = sample(*args, **kwargs)
        spent.append(time.perf_counter() - start)
        return trace

    nutpie.sample = timed
    try:
        total = seconds(
            lambda: estimator.set_params(engine="nuts", n_draws=8000).fit(**data)
        )
    finally:
        nutpie.sample = sample
    return spent[0], total - spent[0]


def reference():
    printed = subprocess.check_output(["Rscript", HERE / "brms_anchor.R"], text=True)
    lines = [line.split() for line in printed.splitlines() if line.startswith("anchor")]
    per_iteration = {name: float(value) for _, name, value in lines}
    matches, speeds = [], []
    for name, (estimator, data) in reference_models().items():
        iterations, reported, brms_ess = BRMS[name]
        here = iterations * per_iteration[name]
        brms = min(here, reported)
        direct = seconds(lambda e=estimator, d=data: e.fit(**d), 5)
        matches.append(against_brms(name, "direct", estimator.result_))
        sampling, compiling = timed_nuts(estimator, data)
        matches.append(against_brms(name, "nuts", estimator.result_))
        draws = estimator.result_.to_inference_data()
        ess = float(az.ess(draws, var_names=["effect"])["effect"].median())
        speeds.append(
            {
                "Model": name,
                "brms, reference (s)": reported,
                "brms, here (s)": round(here),
                "Direct (s)": direct,
                "brms / direct": f"{brms / direct:,.0f}",
                "NUTS (ESS/s)": round(ess / sampling),
                "NUTS / brms": round(ess / sampling / (brms_ess / brms)),
                "Compiling (s)": round(compiling),
            }
        )
    write_table("brms_match", matches, {"Largest miss (SD)": 2})
    write_table("brms_speed", speeds, {"Direct (s)": 2})


def agreement():
    """Cover every pair of family and basis, and of model with either."""
    curves, rows = pd.read_csv(HERE.parents[1] / "tests/reference/curves.csv"), []
    columns = {"gaussian": "mean", "beta": "score", "binomial": "hits"}
    for shift, model in enumerate(["mixed", "summary", "group"]):
        for family, basis in zip(columns, np.roll(["tp", "cr", "gp"], shift).tolist()):
            table = curves if family == "binomial" else curves.drop(columns="total")
            options = {"model": model, "family": family, "basis": basis}
            data = {
                "columns": {"value": columns[family]},
                "contrast": ("effect", "control"),
            }
            direct, nuts = (
                estimate_onset(table, engine=engine, k=20, rng=0, **options, **data)
                for engine in ("direct", "nuts")
            )
            ratio = direct.sd / nuts.sd
            rows.append(
                {name.capitalize(): value for name, value in options.items()}
                | {
                    "Largest miss (SD)": np.max(
                        np.abs(direct.mean - nuts.mean) / nuts.sd
                    ),
                    "SD ratio": f"{ratio.min():.2f} to {ratio.max():.2f}",
                    "Divergences": int(
                        nuts.to_inference_data().sample_stats["diverging"].sum()
                    ),
                }
            )
            print(rows[-1], flush=True)
    write_table("engines", rows, {"Largest miss (SD)": 2})


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "k=50 is too small")
    for part in (reference, agreement):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
