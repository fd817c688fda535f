"""The paper's two tables and error map, and the published rule with no effect."""

import sys

import numpy as np
import pandas as pd
from _common import HERE, data_folder, neurogam, run_with_neurogam, write_table

from mne_bgam import BayesianOnset, TableAdapter
from mne_bgam.study import (
    Scenario,
    error_map,
    plot_error_map,
    run_study,
    split_half,
    summarise,
)

OPTIONS = {"n_jobs": -1, "checkpoint": HERE / "checkpoints", "verbose": "info"}
PAPER = Scenario(jitter=0.01, truth=(0.160, 0.342))
PUBLISHED = BayesianOnset(model="summary", k=20, alpha=None, tail=1)
QUICK_RIVALS = ["cluster_mass_fast", "change_point", "cluster_depth", "fdr_by"]
QUICK_RIVALS += ["holm", "bonferroni", "fdr_bh", "raw_p"]
MEASURES = {
    "bias": "Bias",
    "mae": "MAE",
    "rmse": "RMSE",
    "variance": "Variance",
    "mad": "MAD",
}


def report(name, estimates):
    summary = summarise(pd.concat(estimates, ignore_index=True)).droplevel("scenario")
    table = {"Method": summary.index, "Data sets": summary["n"].to_numpy()}
    for measure, title in MEASURES.items():
        both = summary[[f"onset_{measure}", f"offset_{measure}"]].to_numpy()
        table[title] = [f"{a:,.0f} / {b:,.0f}" for a, b in both.round() + 0.0]
    write_table(name, table)
    return summary


def table_1():
    methods = {"default": "bgam", "published": PUBLISHED} | {m: m for m in QUICK_RIVALS}
    others = {name: method for name, method in methods.items() if name != "default"}
    estimates = [
        run_study({"paper": PAPER}, own, count, **OPTIONS)
        for own, count in (
            ({"default": "bgam"}, 4000),
            (others, 1000),
            ({"neurogam": neurogam(False)}, 400),
            (["cluster_mass"], 200),
            (["tfce"], 20),
        )
    ]
    summary, ours = report("paper_table_1", estimates), estimates[0]
    default = summary.loc["default"]
    rows = [
        {
            "Edge": edge,
            "Coverage %": 100 * default[f"{edge}_coverage"],
            "Within 2 ms %": 100
            * np.mean(np.abs(ours[edge] - ours[f"true_{edge}"]) < 0.0021),
            "Median width (ms)": default[f"{edge}_width"],
        }
        for edge in ("onset", "offset")
    ]
    write_table("paper_intervals", rows)


def table_2():
    scores = TableAdapter(
        data_folder() / "meg_decoding.csv.gz", columns={"value": "auc"}, chance=0.5
    )
    published = BayesianOnset(
        model="group",
        family="beta",
        basis="cr",
        k=50,
        rope="baseline",
        alpha=None,
        tail=1,
    )
    methods = {"default": "bgam", "published": published} | {m: m for m in QUICK_RIVALS}
    slow = {"neurogam": neurogam(True)}
    report(
        "paper_table_2",
        [
            split_half(scores, own, count, **OPTIONS)
            for own, count in ((methods, 200), (slow, 100), (["tfce"], 10))
        ],
    )


def published_rule_without_effect():
    po8 = np.load(data_folder() / "erpcore_n170" / "po8_trials.npz")
    real = {"recording": (po8["data"], po8["times"])}
    kinds = {
        "the paper's noise, 50 trials": {},
        "10 trials": {"n_trials": 10},
        "participants differ": {"participant_sd": 0.3},
        "real noise, 50 trials": real,
        "real noise, 20 trials": real | {"n_trials": 20},
    }
    methods = {
        '"summary", published rule': BayesianOnset(model="summary", k=20, alpha=None),
        '"group", published rule': BayesianOnset(model="group", k=20, alpha=None),
        "default model, alpha=None": BayesianOnset(alpha=None),
        "default": "bgam",
    }
    nulls = {name: Scenario(amplitude=0, **own) for name, own in kinds.items()}
    estimates = [run_study(nulls, methods, 400, **OPTIONS)]
    estimates.append(
        run_with_neurogam(nulls, {}, "neurogam's defaults", 200, **OPTIONS)
    )
    rates = summarise(pd.concat(estimates, ignore_index=True))["false_clusters"]
    table = (100 * rates).unstack(sort=False).rename_axis("No effect").reset_index()
    write_table("published_nulls", table)


def map_of_errors():
    any_k = BayesianOnset(model="summary", alpha=None, tail=1)
    grid = error_map(PAPER, n_datasets=60, estimator=any_k, **OPTIONS)
    plot_error_map(grid, show=False).savefig(
        HERE.parent / "images" / "error_map.png", dpi=90
    )


if __name__ == "__main__":
    if "map" in sys.argv:  # it takes long, and only the published model is in it
        map_of_errors()
    else:
        table_1()
        table_2()
        published_rule_without_effect()
