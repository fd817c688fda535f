"""False clusters and power of each design. Data have 64 samples of smooth noise."""

import sys
import warnings

import mne
import numpy as np
import pandas as pd
from _common import data_folder, write_table
from scipy.ndimage import gaussian_filter1d

from mne_bgam import compare_onsets, estimate_onset
from mne_bgam.study import simulate

TIMES = np.arange(64) / 128
BUMP = np.interp(TIMES, [0.15, 0.25, 0.35], [0, 1, 0])
INFO = mne.create_info(["Cz"], 128.0, "eeg")


def noise(rng, *shape):
    curves = gaussian_filter1d(rng.normal(size=(*shape, 84)), 1.5)[..., 10:-10]
    return curves / 0.434


def two_groups(sizes, ratio, skewed=False):
    def fit(rng, size):
        first = np.arange(sum(sizes)) < sizes[0]
        X = noise(rng, len(first)) * np.where(first, ratio, 1)[:, None]
        X = (np.exp(0.8 * X) if skewed else X) + 2 * max(ratio, 1) * size * np.outer(
            first, BUMP
        )
        groups = np.where(first, "a", "b")
        return estimate_onset(
            X, times=TIMES, groups=groups, contrast=("a", "b"), rng=rng
        )

    return fit


def interaction(rng, size):
    first = np.arange(30) < 10
    X = {
        name: noise(rng, 30) * (1 + first[:, None]) + 3 * np.outer(first, BUMP)
        for name in "xy"
    }
    X["x"] += 3 * BUMP + 4 * size * np.outer(first, BUMP)
    groups = np.where(first, "a", "b")
    return estimate_onset(
        X,
        times=TIMES,
        contrast=("x", "y"),
        groups=groups,
        group_contrast=("a", "b"),
        rng=rng,
    )


def covariate(rng, size):
    age = rng.normal(size=30)
    score = 0.7 * age + 0.7 * rng.normal(size=30)
    X = noise(rng, 30) + np.outer(5 * age + 1.5 * size * score, BUMP)
    covariates = {"age": age, "score": score}
    return estimate_onset(
        X,
        times=TIMES,
        formula="~ age + score",
        covariates=covariates,
        term="score",
        rng=rng,
    )


def gaps(rng, size):
    X = noise(rng, 20) + 2 * rng.normal(size=(20, 1)) + 2.5 * size * BUMP
    for row, start in zip(X, rng.integers(0, 56, 20)):
        row[start : start + 8] = np.nan
    return estimate_onset(X, times=TIMES, rng=rng)


def trials_of(data, metadata):
    return mne.EpochsArray(data[:, None], INFO, metadata=pd.DataFrame(metadata))


def one_participant(rng, size):
    rare = np.arange(80) < 15
    data = (
        noise(rng, 80) * (1 + rare[:, None])
        + 3 * BUMP
        + 2.5 * size * np.outer(rare, BUMP)
    )
    X = trials_of(data, {"kind": np.where(rare, "rare", "common")})
    return estimate_onset(X, formula="~ kind", term="kind", rng=rng)


def trial_predictor(rng, size):
    X, kind = [], np.arange(30) % 2
    for _ in range(12):
        rt = kind + rng.normal(size=30)
        slope = 0.7 * size + 0.2 * rng.normal()
        data = noise(rng, 30) + np.outer(5 * kind + slope * rt, BUMP)
        X.append(trials_of(data, {"kind": kind.astype(str), "rt": rt}))
    return estimate_onset(X, formula="~ kind + rt", term="rt", rng=rng)


def stimuli(crossed, items):
    def fit(rng, size):
        kind = np.arange(32) % 2
        item = np.arange(32) // 2 if crossed else np.arange(32)
        shared = 0.7 * noise(rng, 32) + 1.8 * size * np.outer(kind, BUMP)
        metadata = {"kind": kind.astype(str), "item": item}
        X = [
            trials_of(
                shared + noise(rng, 32) + 0.3 * np.outer(kind, noise(rng)), metadata
            )
            for _ in range(12)
        ]
        return estimate_onset(X, formula="~ kind", term="kind", items=items, rng=rng)

    return fit


DESIGNS = {
    "groups of 12 and 12": two_groups((12, 12), 1),
    "groups of 8 and 24, the small one 3 × as noisy": two_groups((8, 24), 3),
    "groups of 8 and 24, the large one 3 × as noisy": two_groups((8, 24), 1 / 3),
    "groups of 5 and 15, the small one 3 × as noisy": two_groups((5, 15), 3),
    "groups of 8 and 24, skewed": two_groups((8, 24), 1, skewed=True),
    "group × condition beside strong main effects": interaction,
    "covariate beside a strong, correlated one": covariate,
    "a gap in every participant": gaps,
    "one participant, 15 noisy trials against 65": one_participant,
    "trial-level slope beside a strong factor": trial_predictor,
    "16 items in each condition": stimuli(False, "item"),
    "16 items in both conditions": stimuli(True, "item"),
    "16 items in each condition, without `items=`": stimuli(False, None),
}


def designs(count):
    rows = []
    for number, (name, fit) in enumerate(DESIGNS.items()):
        rng = np.random.default_rng(number)
        nulls = [fit(rng, 0).mask.any() for _ in range(count)]
        results = [fit(rng, 1) for _ in range(count // 10)]
        bounds = np.array(
            [result.onset_interval for result in results if result.mask.any()]
        )
        rows.append(
            {
                "Design": name,
                "False cluster %": 100 * np.mean(nulls),
                "Power %": 100 * np.mean([r.mask[BUMP > 0].any() for r in results]),
                "Onset coverage %": 100
                * np.mean((bounds[:, 0] <= 0.15) & (0.15 <= bounds[:, 1])),
            }
        )
        print(rows[-1], flush=True)
    write_table("designs", rows, {"Power %": 0, "Onset coverage %": 0})


def swapped_infants(count):
    table = pd.read_csv(data_folder() / "word_recognition.csv.gz")
    wide = table.set_index(["Target", "ParticipantName", "time_ms"]).unstack()
    counts, totals = (
        wide[name].to_numpy().reshape(2, 27, -1) for name in ("n_animate", "n_total")
    )
    times, rng, found = wide["n_total"].columns / 1000, np.random.default_rng(0), []
    for _ in range(count):
        swap = rng.integers(0, 2, 27)
        pick = np.array([swap, 1 - swap]), np.arange(27)
        X, tries = (dict(zip("ab", values[pick])) for values in (counts, totals))
        result = estimate_onset(
            X,
            totals=tries,
            times=times,
            contrast=("a", "b"),
            family="binomial",
            rng=rng,
        )
        found.append(result.mask.any())
    write_table("infants", [{"Swaps": count, "False cluster %": 100 * np.mean(found)}])


def onset_differences(count):
    rng, rows = np.random.default_rng(0), []
    for name, shift, shared in (
        ("independent noise", 0, 0),
        ("shared noise", 0, 0.9),
        ("shared noise", 5, 0.9),
    ):
        outcomes = []
        for _ in range(count):
            a, b = (
                simulate(n_trials=10, jitter=0, amplitude=2, rng=rng) for _ in range(2)
            )
            own = shared * (a.to_array() - a.signal) + np.sqrt(1 - shared**2) * (
                b.to_array() - b.signal
            )
            later = own + np.roll(a.signal, shift, axis=1)
            fits = [
                estimate_onset(X, times=a.times, rng=rng) for X in (later, a.to_array())
            ]
            low, high = compare_onsets(*fits, paired=True).interval
            outcomes.append([100 * (low <= 0.002 * shift <= high), 1e3 * (high - low)])
        covered, widths = np.transpose(outcomes)
        rows.append(
            {
                "Data": name,
                "True difference (ms)": 2 * shift,
                "Coverage %": covered.mean(),
                "Median width (ms)": np.median(widths),
                "Open %": 100 * np.isinf(widths).mean(),
            }
        )
    write_table("differences", rows, dict.fromkeys(rows[0], 0))


if __name__ == "__main__":
    warnings.simplefilter("ignore", RuntimeWarning)
    repeats = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    designs(repeats)
    swapped_infants(repeats)
    onset_differences(repeats // 5)
