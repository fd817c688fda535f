"""Varied fits whose numbers are stored, so that a change which moves one shows.

After a change that is meant to move numbers, run this file and read the diff.
"""

import json
import warnings
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from scipy import ndimage

import mne_bgam
from mne_bgam import ScoresAdapter, estimate_onset

STORE = Path(__file__).parent / "reference" / "stored_fits.json"
TIMES = np.arange(-10, 50) / 100
BUMP = np.interp(TIMES, [0.1, 0.2, 0.4], [0, 1, 0])
CHANNELS = ["Fz", "C3", "Cz", "C4", "P3", "Pz", "P4", "Oz"]
PAIR = ("effect", "control")
VALUES_KEPT = 24


def noise(seed, *shape):
    # RandomState's stream is frozen, and that of a Generator is not.
    white = np.random.RandomState(seed).normal(size=(*shape, len(TIMES)))
    return 2 * ndimage.gaussian_filter1d(white, 1)


def curves():
    return pd.read_csv(STORE.with_name("curves.csv"))


def trials_with_items():
    info, word = mne.create_info(["Cz"], 100.0, "eeg"), np.arange(24)
    metadata = pd.DataFrame({"kind": np.where(word < 12, "a", "b"), "word": word})
    signal = 0.3 * noise(5, 24) + 3 * np.outer(word >= 12, BUMP)
    return [
        mne.EpochsArray(
            1e-6 * (own + signal)[:, None], info, tmin=-0.1, metadata=metadata
        )
        for own in noise(6, 10, 24)
    ]


def sensors():
    info = mne.create_info(CHANNELS, 100.0, "eeg").set_montage("biosemi64")
    signal = np.outer([0, 0, 2, 0, 1, 4, 1, 0], BUMP)
    return [mne.EvokedArray(1e-6 * (x + signal), info, -0.1) for x in noise(7, 12, 8)]


def one_course(**options):
    return estimate_onset(noise(0, 16) + 4 * BUMP, times=TIMES, rng=0, **options)


def two_phases_with_gaps():
    X = noise(1, 14) + 5 * (BUMP - np.roll(BUMP, 18))
    X[:3, 20:26] = np.nan
    return estimate_onset(X, times=TIMES, basis="gp", rng=0)


def unequal_groups():
    old = np.arange(24) < 9
    X = noise(2, 24) * (1 + old)[:, None] + 8 * np.outer(old, BUMP)
    return estimate_onset(X, times=TIMES, groups=old, contrast=(True, False), rng=0)


def covariate():
    age = np.linspace(20, 60, 20)
    X = noise(3, 20) + np.outer(age - 40, BUMP) / 3
    options = {"formula": "~ age", "term": "age", "covariates": {"age": age}}
    return estimate_onset(X, times=TIMES, basis="cr", rng=0, **options)


def generalisation():
    scores = 0.5 + 0.03 * noise(4, 12, 60) + 0.15 * np.outer(BUMP, BUMP)
    dims = ("participant", "train_time", "test_time")
    adapter = ScoresAdapter(scores[:, ::2, ::2], TIMES[::2], chance=0.5, dims=dims)
    return estimate_onset(adapter, family="beta", rng=0)


def of_curves(column, **options):
    table = curves() if column == "hits" else curves().drop(columns="total")
    return estimate_onset(
        table, columns={"value": column}, contrast=PAIR, rng=0, **options
    )


FITS = {
    "one course": one_course,
    "baseline rope": lambda: one_course(rope="baseline", tail=1),
    "two phases with gaps": two_phases_with_gaps,
    "unequal groups": unequal_groups,
    "covariate": covariate,
    "items": lambda: estimate_onset(
        trials_with_items(), formula="~ kind", term="kind", items="word", rng=0
    ),
    "sensors": lambda: estimate_onset(sensors(), rng=0),
    "generalisation": generalisation,
    "binomial": lambda: of_curves("hits", family="binomial"),
    "published summary": lambda: of_curves("mean", model="summary", k=10, alpha=None),
    "published beta": lambda: of_curves("score", model="group", family="beta", k=10),
}


def spread_over(values):
    flat = np.ravel(values)
    return flat[np.linspace(0, len(flat) - 1, VALUES_KEPT).astype(int)]


def numbers_of(result):
    table = result.to_data_frame().select_dtypes(["number", "bool"]).astype(float)
    low, high = result.credible_interval()
    found = {
        "mean": spread_over(result.mean),
        "sd": spread_over(result.sd),
        "low": spread_over(low),
        "high": spread_over(high),
        "prob_positive": spread_over(result.prob_positive),
        "H0": spread_over(np.sort(result.H0)),
        "cluster_p_values": result.cluster_p_values,
        "cluster_sizes": [len(cluster[0]) for cluster in result.clusters],
    }
    return found | {name: column.to_numpy() for name, column in table.items()}


def drop_in():
    X = [noise(8, 10, 5).swapaxes(1, 2) + 5 * BUMP[:, None], noise(9, 12, 5).mT]
    stat, clusters, p_values, null = mne_bgam.stats.bayesian_cluster_test(
        X, threshold=2.5, step_down_p=0.05, rng=0
    )
    return {
        "stat_obs": spread_over(stat),
        "H0": spread_over(np.sort(null)),
        "cluster_p_values": p_values,
        "cluster_sizes": [len(cluster[0]) for cluster in clusters],
    }


def individuals_and_comparison():
    first = one_course()
    later = estimate_onset(noise(0, 16) + 4 * np.roll(BUMP, 4), times=TIMES, rng=0)
    own, difference = (
        first.individuals(),
        mne_bgam.compare_onsets(later, first, paired=True),
    )
    return {
        "curves": spread_over(own.curves),
        "onsets": own.to_data_frame()["onset"],
        "difference": [difference.difference, *difference.interval],
        "correlation": [difference.correlation],
    }


def people_who_differ(seed, delay=0.0):
    """Give a field in which people differ in lag and size, and channels share noise."""
    random = np.random.RandomState(seed)
    lags, sizes = random.normal(delay, 0.015, 14), random.lognormal(0, 0.3, 14)
    waves = [
        size * np.interp(TIMES - lag, TIMES, BUMP) for lag, size in zip(lags, sizes)
    ]
    signal = np.array([0, 1, 3, 1, 2, 5, 2, 0])[:, None] * np.array(waves)[:, None]
    X = 0.6 * noise(seed + 1, 14, 8) + 0.8 * noise(seed + 2, 14, 1) + signal
    return estimate_onset(X.mT, times=TIMES, coords={"channel": CHANNELS}, rng=0)


def columns_of(table):
    return {name: column.to_numpy(float) for name, column in table.items()}


def latencies(result, **component):
    table = result.latencies(0.05, 0.45, **component)
    return columns_of(table) | {"reliability": [table.attrs["reliability"]]}


def regression():
    ages = {"age": np.linspace(20, 60, 14)}
    window = {"tmin": 0.05, "tmax": 0.45, "picks": "Pz"}
    result = people_who_differ(10)
    return columns_of(
        mne_bgam.regress_latency(result, "~ age", covariates=ages, **window)
    )


def two_fields():
    both = people_who_differ(20, delay=0.03), people_who_differ(10)
    onsets = mne_bgam.compare_onsets(*both, paired=False)
    table = mne_bgam.compare_measures(*both, tmin=0.05, tmax=0.45, paired=False)
    return columns_of(table) | {"onsets": [onsets.difference, *onsets.interval]}


QUESTIONS = {
    "drop-in": drop_in,
    "individuals and comparison": individuals_and_comparison,
    "shared noise": lambda: numbers_of(people_who_differ(10)),
    "a cluster's time course": lambda: numbers_of(people_who_differ(10).time_course()),
    "measures of a field": lambda: columns_of(
        people_who_differ(10).measure(0.05, 0.45)
    ),
    "latencies of a field": lambda: latencies(people_who_differ(10)),
    "latencies at a channel": lambda: latencies(people_who_differ(10), picks="Pz"),
    "latencies from trials": lambda: latencies(FITS["items"]()),
    "regression of latencies": regression,
    "two fields": two_fields,
}
NAMES = [*FITS, *QUESTIONS]


def compute(name):
    with warnings.catch_warnings():
        for expected in ("values are missing", "ambiguous"):
            warnings.filterwarnings("ignore", f".*{expected}")
        return numbers_of(FITS[name]()) if name in FITS else QUESTIONS[name]()


def as_json(entries):
    """Write one line for each quantity, so that a diff names what moved."""

    def block(numbers):
        rows = {k: [float(f"{x:.7g}") for x in v] for k, v in numbers.items()}
        return ",\n".join(f'  "{k}": {json.dumps(v)}' for k, v in rows.items())

    blocks = (f'"{name}": {{\n{block(own)}\n}}' for name, own in entries.items())
    return "{\n" + ",\n".join(blocks) + "\n}\n"


if __name__ == "__main__":
    mne.set_log_level("error")
    STORE.write_text(as_json({name: compute(name) for name in NAMES}))
