"""How often a kept cluster lies wholly outside a large effect, against MNE's test."""

import sys
import warnings

import joblib
import mne
import numpy as np
from _common import write_table
from fields import kinds
from scipy.signal import lfilter

from mne_bgam.stats import bayesian_cluster_1samp_test

RULES = {"`threshold=1.74, tail=1`": {"threshold": 1.74, "tail": 1}, "Default": {}}


def cases():
    """Give each kind of axis its noise, adjacency and block of 1.5 SDs."""
    block = np.zeros((50, 300))
    block[15:30, 100:130] = 1.5

    def autoregressive(rng):
        return lfilter([0.6], [1, -0.8], rng.normal(size=(18, 90, 300)), axis=1)[:, 40:]

    found = {"50 × 300, AR(1) noise": (autoregressive, None, block)}
    for name, (noise, adjacency, distance, _) in kinds().items():
        time = np.linspace(-2.5, 2.5, noise(np.random.default_rng(0)).shape[1])
        found[name] = (
            noise,
            adjacency,
            1.5 * np.outer(np.abs(time) < 0.8, distance < 0.7),
        )
    sensors, _, effect = found["sensors"]
    found["time alone"] = (lambda rng: sensors(rng)[..., 13], None, effect.max(axis=1))
    return found


def row_of(name, count):
    warnings.simplefilter("ignore", RuntimeWarning)
    mne.set_log_level("error")
    (noise, adjacency, effect), rng = cases()[name], np.random.default_rng(0)
    tests = bayesian_cluster_1samp_test, mne.stats.permutation_cluster_1samp_test
    strays = {rule: np.zeros(2, dtype=int) for rule in RULES}
    for _ in range(count):
        X = noise(rng) + effect
        for rule, options in RULES.items():
            for which, test in enumerate(tests):
                _, clusters, p_values, _ = test(
                    X, n_permutations=100, adjacency=adjacency, rng=rng, **options
                )
                strays[rule][which] += any(
                    p <= 0.05 and not effect[c].any()
                    for c, p in zip(clusters, p_values)
                )
    return {"Axes": name, "Data sets": count} | {
        rule: "{} / {}".format(*both) for rule, both in strays.items()
    }


if __name__ == "__main__":
    repeats = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    write_table(
        "strays",
        joblib.Parallel(-1)(joblib.delayed(row_of)(name, repeats) for name in cases()),
    )
