"""Simulate the small data sets that make_reference.R fits. Run it in this folder."""

import numpy as np
import pandas as pd
from scipy.special import expit

from mne_bgam.study._simulate import simulate

rng = np.random.default_rng(0)
study = simulate(n_participants=8, n_trials=12, sfreq=80, rng=rng)
bends = np.cos(np.pi * np.outer(np.arange(3), study.times / 0.5))
trials = study.data + (0.4 * rng.normal(size=(8, 3)) @ bends)[:, None, None]
mean = trials.mean(axis=2)
index = pd.MultiIndex.from_product(
    [range(8), ["control", "effect"], study.times],
    names=["participant", "condition", "time"],
)
columns = {
    "mean": mean,
    "sd": trials.std(axis=2, ddof=1),
    "score": expit(mean),
    "hits": rng.binomial(20, expit(mean)),
}
curves = pd.DataFrame({k: v.ravel() for k, v in columns.items()}, index=index)
curves.assign(total=20).round(4).to_csv("curves.csv")

participant, item, condition = np.indices((14, 16, 2)).reshape(3, -1)
slope = 1 + rng.normal(0, 0.8, 14)[participant] + rng.normal(0, 0.7, 16)[item]
level = 4 + rng.normal(0, 2, 14)[participant] + rng.normal(0, 1, 16)[item]
amplitude = level + slope * (condition - 0.5) + rng.normal(0, 1.5, len(item))
window = pd.DataFrame(
    {
        "participant": participant,
        "item": item,
        "condition": np.array(["b", "a"])[condition],
        "value": amplitude.round(3),
    }
)
window.sample(frac=0.9, random_state=0).sort_index().to_csv("window.csv", index=False)
