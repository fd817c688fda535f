"""What the benchmark scripts share: the recordings' folder, and Markdown tables."""

import os
import time
import warnings
from pathlib import Path

import joblib
import mne
import numpy as np
import pandas as pd

from mne_bgam import BayesianOnset
from mne_bgam.study import run_study

HERE = Path(__file__).parent
mne.set_log_level("error")


def data_folder():
    if "MNE_BGAM_TEST_DATA" not in os.environ:
        raise SystemExit("Set MNE_BGAM_TEST_DATA to the folder of recordings.")
    return Path(os.environ["MNE_BGAM_TEST_DATA"])


def neurogam(starts_before_zero):
    """Give neurogam's defaults, and a baseline of 100 ms to data that have none."""
    baseline = None if starts_before_zero else (0, 0.1)
    rule = {"odds": 10, "alpha": None, "rope": "baseline_max", "baseline": baseline}
    return BayesianOnset(model="neurogam", k=20, **rule)


def run_with_neurogam(scenarios, others, label, count, **options):
    """Run each scenario by itself, since only recorded noise starts before 0."""
    each = [
        run_study(
            {name: one},
            others | {label: neurogam(one.recording is not None)},
            count,
            **options,
        )
        for name, one in scenarios.items()
    ]
    return pd.concat(each, ignore_index=True)


def write_table(name, table, digits=None):
    """Write tables/<name>.md, which a page of the manual includes, and print it."""
    table = pd.DataFrame(table)

    def cell(value, column):
        if not isinstance(value, float):
            return str(value)
        places = (digits or {}).get(column, 1)
        return "" if np.isnan(value) else f"{round(value, places) + 0.0:,.{places}f}"

    rows = [list(table.columns), ["---"] * table.shape[1]]
    rows += [[cell(v, c) for c, v in row.items()] for row in table.to_dict("records")]
    text = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    (HERE / "tables").mkdir(exist_ok=True)
    (HERE / "tables" / f"{name}.md").write_text(text)
    print(f"{name}\n{text}", flush=True)


def seconds(function, repeats=1):
    """Give the median time of some calls."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def in_parallel(function, tasks):
    def quietly(task):
        warnings.simplefilter("ignore")
        mne.set_log_level("error")
        return function(*task)

    found = joblib.Parallel(-1)(joblib.delayed(quietly)(task) for task in tasks)
    return pd.DataFrame([row for rows in found for row in rows])
