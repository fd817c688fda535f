"""Coverage of the window model's HDI, on recorded trials dealt out at random."""

import warnings

import joblib
import mne
import numpy as np
import pandas as pd
from _common import write_table
from _recordings import trials

from mne_bgam import estimate_window

EFFECT = 2.0  # µV


def coverage(n_participants, with_items):
    warnings.simplefilter("ignore", RuntimeWarning)
    mne.set_log_level("error")
    (data, times), rng, covered = trials(), np.random.default_rng(0), []
    amplitudes = data[..., (times > 0.13) & (times < 0.18)].mean(axis=-1)
    side = np.tile([0.5, -0.5], 24)
    for _ in range(200):
        values = rng.permuted(rng.permutation(amplitudes)[:n_participants], axis=1)[
            :, :48
        ]
        values += rng.normal(EFFECT, 2, (n_participants, 1)) * side
        values += rng.normal(0, 3, 48) * with_items
        index = pd.MultiIndex.from_product(
            [range(n_participants), range(48)], names=["participant", "item"]
        )
        table = pd.DataFrame({"value": values.ravel()}, index).reset_index()
        table = table.assign(time=0.0, condition=np.resize(["a", "b"], len(table)))
        options = {"items": "item" if with_items else None, "tmin": 0, "tmax": 0}
        low, high = estimate_window(table, contrast=("a", "b"), rng=rng, **options).hdi
        covered.append(low <= EFFECT <= high)
    design = f"{n_participants} participants{', 48 items that differ' * with_items}"
    return {"Design": design, "95% HDI covers %": 100 * np.mean(covered)}


if __name__ == "__main__":
    cases = [(8, False), (24, False), (16, True)]
    write_table(
        "window", joblib.Parallel(-1)(joblib.delayed(coverage)(*c) for c in cases)
    )
