"""What the benchmark scripts share: the recordings' folder, and Markdown tables."""

import os
import re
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


def _place_of(name):
    """Find the page that has a table, and the table's lines after its marker."""
    pattern = re.compile(rf"<!-- table: {name} -->\n\n((?:\|.*\n)*)")
    for page in [HERE.parents[1] / "README.md", *HERE.parent.glob("*.md")]:
        if found := pattern.search(page.read_text("utf-8")):
            return page, found
    raise SystemExit(f"No page has the line <!-- table: {name} -->. Add it to one.")


def read_table(name):
    """Give a table of the manual, with its cells as text."""
    heading, _, *rows = (
        [cell.strip() for cell in line.split("|")[1:-1]]
        for line in _place_of(name)[1][1].splitlines()
    )
    return pd.DataFrame(rows, columns=heading)


def put_table(name, text):
    page, found = _place_of(name)
    whole = found.string
    page.write_text(whole[: found.start(1)] + text + whole[found.end(1) :], "utf-8")


def write_table(name, table, digits=None):
    """Write a table into the page that has its marker, and print it."""
    table = pd.DataFrame(table)

    def cell(value, column):
        if not isinstance(value, float):
            return str(value)
        places = (digits or {}).get(column, 1)
        return "" if np.isnan(value) else f"{round(value, places) + 0.0:,.{places}f}"

    rows = [list(table.columns), ["---"] * table.shape[1]]
    rows += [[cell(v, c) for c, v in row.items()] for row in table.to_dict("records")]
    text = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    print(f"{name}\n{text}", flush=True)
    put_table(name, text)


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
