"""The default against cluster mass and neurogam, with and without an effect."""

import argparse
from dataclasses import replace

import numpy as np
import pandas as pd
from _common import HERE, data_folder, run_with_neurogam, write_table

from mne_bgam.study import Scenario, run_study, summarise

METHODS = {"ours": "bgam", "mass": "cluster_mass_fast"}


def scenarios():
    po8 = np.load(data_folder() / "erpcore_n170" / "po8_trials.npz")
    real = Scenario(recording=(po8["data"], po8["times"]))
    noises = {
        "10 trials": Scenario(n_trials=10),
        "200 trials": Scenario(n_trials=200),
        "6 participants": Scenario(n_participants=6),
        "10 participants": Scenario(n_participants=10),
        "100 participants": Scenario(n_participants=100),
        "participants differ": Scenario(participant_sd=0.3),
        "one outlier": Scenario(outlier=5),
        "low-passed noise": Scenario(lowpass=30),
        "baseline-corrected": Scenario(baseline=0.1),
        "128 Hz": Scenario(sfreq=128),
        "1,000 Hz": Scenario(sfreq=1000),
        "real noise": real,
        "real noise, 20 trials": replace(real, n_trials=20),
    }
    effects = {f"amplitude {a}": Scenario(amplitude=a) for a in (0.1, 0.25, 0.5, 1, 3)}
    effects |= {
        f"amplitude {a}, jitter": Scenario(amplitude=a, jitter=0.01) for a in (0.25, 3)
    }
    effects |= noises
    shapes = {
        "step": "step",
        "slow ramp": "ramp",
        "sharp rise": "sharp",
        "biphasic": "biphasic",
        "two effects": "double",
        "raised cosine": "smooth",
    }
    effects |= {name: Scenario(shape=shape) for name, shape in shapes.items()}
    effects |= {
        "weak step": Scenario(shape="step", amplitude=0.1),
        "weak biphasic": Scenario(shape="biphasic", amplitude=0.12),
        "weak, 6 participants": Scenario(n_participants=6, amplitude=0.25),
        "weak, participants differ": Scenario(participant_sd=0.3, amplitude=0.25),
        "weak, baseline-corrected": Scenario(baseline=0.1, amplitude=0.15),
        "weak, real noise": replace(real, amplitude=0.15),
        "low-passed effect too": Scenario(lowpass=30, filter_signal=True),
    }
    nulls = {name: replace(kind, amplitude=0) for name, kind in noises.items()}
    return effects, nulls


def pair(table, column, factor=1):
    both = factor * table[[f"onset_{column}", f"offset_{column}"]]
    return ["" if np.isnan(a) else f"{a:.0f} / {b:.0f}" for a, b in both.to_numpy()]


def report_effects(estimates):
    summary = summarise(estimates)
    ours, mass = (summary.xs(name, level="method") for name in METHODS)
    own = estimates[estimates["method"] == "ours"]
    crossed = own.assign(onset=own["onset_crossing"], offset=own["offset_crossing"])
    crossing = summarise(crossed).xs("ours", level="method")

    write_table(
        "effects",
        {
            "Scenario": ours.index,
            "Power %": 100 * ours["power"].to_numpy(),
            "Mass: power %": 100 * mass["power"].to_numpy(),
            "Error": pair(ours, "mae"),
            "Mass: error": pair(mass, "mae"),
            "Coverage %": pair(ours, "coverage", 100),
            "Width": pair(ours, "width"),
            "Extra cluster %": 100 * ours["false_clusters"].to_numpy(),
            "Mass: extra %": 100 * mass["false_clusters"].to_numpy(),
        },
    )
    rows = {"Reported edges": ours, "Odds crossing": crossing, "Cluster mass": mass}
    errors = {
        k: t[["onset_mae", "offset_mae"]].mean(axis=None) for k, t in rows.items()
    }
    averages = [
        {
            "Mean over scenarios": name,
            "Power %": 100 * table["power"].mean(),
            "Error (ms)": errors[name],
            "Error / cluster mass": errors[name] / errors["Cluster mass"],
        }
        for name, table in rows.items()
    ]
    write_table("averages", averages, {"Error / cluster mass": 2})


def report_neurogam(estimates):
    summary = summarise(estimates)
    ours, theirs = (summary.xs(name, level="method") for name in ("ours", "neurogam"))
    for table in (ours, theirs):
        table.loc["Mean"] = table.mean()
    columns = {
        "Scenario": ours.index,
        "Power %": 100 * ours["power"].to_numpy(),
        "neurogam: power %": 100 * theirs["power"].to_numpy(),
        "Error": pair(ours, "mae"),
        "neurogam: error": pair(theirs, "mae"),
        "Extra cluster %": 100 * ours["false_clusters"].to_numpy(),
        "neurogam: extra %": 100 * theirs["false_clusters"].to_numpy(),
    }
    write_table("effects_neurogam", columns, dict.fromkeys(columns, 0))


def report_nulls(estimates):
    rates = 100 * summarise(estimates)["false_clusters"].unstack(sort=False)
    counts = estimates.groupby("scenario", sort=False)["dataset"].nunique()
    write_table(
        "nulls",
        {
            "No effect": rates.index,
            "Data sets": counts[rates.index].to_numpy(),
            "False cluster %": rates["ours"].to_numpy(),
            "Cluster mass %": rates["mass"].to_numpy(),
        },
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--datasets", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=-1)
    given = parser.parse_args()
    options = {
        "rng": given.seed,
        "n_jobs": given.jobs,
        "checkpoint": HERE / "checkpoints",
        "verbose": "info",
    }
    effects, nulls = scenarios()
    report_effects(run_study(effects, METHODS, 2 * given.datasets // 5, **options))
    report_neurogam(
        run_with_neurogam(
            effects, {"ours": "bgam"}, "neurogam", given.datasets // 20, **options
        )
    )
    paper = {"the paper's noise": Scenario(amplitude=0)}
    report_nulls(
        pd.concat(
            [
                run_study(paper, METHODS, 2 * given.datasets, **options),
                run_study(nulls, METHODS, given.datasets, **options),
            ]
        )
    )
