"""Factorial designs, in the noise of recorded trials that are dealt out at random.

Arguments choose among: speed, nulls, effects, calibration. The default is all.
"""

import sys
import warnings
from functools import partial
from itertools import product

import joblib
import mne
import numpy as np
import pandas as pd
from _common import data_folder, seconds, write_table
from _recordings import n170_channels, recordings, trials
from calibration import rate
from scipy import ndimage

from mne_bgam import estimate_onset, study
from mne_bgam.stats import bayesian_cluster_1samp_test

START, LENGTH = 0.2, 0.25
TWO_BY_THREE = {"a": ["a0", "a1"], "b": ["b0", "b1", "b2"]}


def dealt(rng, n, counts):
    """Average disjoint trials of n people, in a condition for each count."""
    data, ends = trials()[0], np.cumsum(counts)
    people = [rng.permutation(data[i]) for i in rng.choice(len(data), n, replace=False)]
    return np.array([[part.mean(0) for part in np.split(p, ends)[:-1]] for p in people])


def bump(start=START):
    return np.sin(np.pi * ((trials()[1] - start) / LENGTH).clip(0, 1)).round(12)


def fit(X, rng, names="abcde", **options):
    by_name = dict(zip(names, X.swapaxes(0, 1)))
    if "formula" not in options:
        options.setdefault("contrast", list(by_name))
    return estimate_onset(by_name, times=trials()[1], rng=rng, **options)


def fit_two_by_three(X, rng, times=None):
    names = map("/".join, product(*TWO_BY_THREE.values()))
    return estimate_onset(
        dict(zip(names, X.swapaxes(0, 1))),
        times=trials()[1] if times is None else times,
        formula="a * b",
        factors=TWO_BY_THREE,
        omnibus=True,
        rng=rng,
    )


def four_levels(rng):
    return {
        "4 levels of 8, 16, 36 and 80 trials": fit(dealt(rng, 20, [8, 16, 36, 80]), rng)
    }


def two_by_three(rng):
    sizes = rng.normal(1, 0.5, (20, 2, 1))
    main = sizes[:, 0] * np.repeat([0, 10], 3) + sizes[:, 1] * np.tile([0, 5, 15], 2)
    X = dealt(rng, 20, [23] * 6) + main[..., None] * bump()
    return {
        "2 × 3 interaction, beside strong main effects": fit_two_by_three(X, rng)["a:b"]
    }


def mixed(rng):
    sizes = [7, 12, 21]
    X = dealt(rng, 40, [20, 40, 80])
    X = X - trials()[0].mean(axis=(0, 1))
    X *= np.repeat([2, 1.4, 1], sizes)[:, None, None]
    people = {"group": np.repeat(["x", "y", "z"], sizes)}
    results = fit(X, rng, formula="condition * group", covariates=people, omnibus=True)
    name = "Groups of 7, 12 and 21, the first twice as noisy, × 3 conditions"
    return {f"{name}: {term}": result for term, result in results.items()}


def all_pairs(rng):
    X = dealt(rng, 20, [14, 20, 28, 35, 45])
    null = fit(X, rng, pairwise=True)
    X[:, 4] += 20 * bump()
    beside = fit(X, rng, pairwise=True)
    return {
        "All pairs of 5 levels": list(null.values()),
        "The 6 equal pairs, when a fifth level differs": [
            r for k, r in beside.items() if "e" not in k
        ],
    }


def pairs_of_groups(rng):
    X = dealt(rng, 40, [60])[:, 0]
    options = {
        "groups": np.repeat(list("wxyz"), [6, 8, 11, 15]),
        "contrast": list("wxyz"),
    }
    results = estimate_onset(X, times=trials()[1], pairwise=True, rng=rng, **options)
    return {"All pairs of 4 unequal groups": list(results.values())}


def one_participant(rng):
    data, times = trials()
    parts = np.split(rng.permutation(data[rng.integers(40)]), [20, 60])
    info = mne.create_info(["PO8"], 128.0, "eeg")
    events = np.c_[
        range(142), np.zeros(142, int), np.repeat([1, 2, 3], list(map(len, parts)))
    ]
    epochs = mne.EpochsArray(
        np.concatenate(parts)[:, None], info, events, times[0], {"a": 1, "b": 2, "c": 3}
    )
    return {
        "One participant's 20, 40 and 82 trials": estimate_onset(
            epochs, contrast=list("abc"), rng=rng
        )
    }


def with_items(rng):
    data, times = trials()
    quirks = rng.normal(0, 6, (36, 1)) * bump()
    info = mne.create_info(["PO8"], 128.0, "eeg")
    events = np.c_[range(36), np.zeros(36, int), np.repeat([1, 2, 3], 12)]
    words = pd.DataFrame({"word": range(36)})
    epochs = [
        mne.EpochsArray(
            (rng.permutation(data[i])[:36] + quirks)[:, None],
            info,
            events,
            times[0],
            {"a": 1, "b": 2, "c": 3},
            metadata=words,
        )
        for i in rng.choice(40, 16, replace=False)
    ]
    return {
        "3 levels of 12 items that differ": estimate_onset(
            epochs, contrast=list("abc"), items="word", rng=rng
        )
    }


def over_channels(rng):
    waves, times, adjacency = n170_channels()
    residuals = (waves - waves.mean(axis=0))[rng.permutation(40)[:36], ::2]
    X = (
        residuals.reshape(12, 3, *residuals.shape[1:])
        * np.array([1, 1.5, 2])[:, None, None]
    )
    X = X * rng.choice([-1, 1], (12, 3, 1, 1))
    by_name = dict(zip("abc", X.swapaxes(0, 1)))
    options = {"times": times[::2], "adjacency": adjacency, "n_permutations": 200}
    return {
        "3 levels over channels × time": estimate_onset(
            by_name, contrast=list("abc"), rng=rng, **options
        )
    }


def false_clusters(design, seeds):
    warnings.simplefilter("ignore", RuntimeWarning)
    found = [design(np.random.default_rng([14, seed])) for seed in seeds]
    return [
        {
            name: any(r.mask.any() for r in (f if isinstance(f, list) else [f]))
            for name, f in one.items()
        }
        for one in found
    ]


def nulls():
    rows = []
    for design in (
        four_levels,
        two_by_three,
        mixed,
        all_pairs,
        pairs_of_groups,
        one_participant,
        with_items,
        over_channels,
    ):
        parts = joblib.Parallel(-1)(
            joblib.delayed(false_clusters)(design, range(i, 1000, 2)) for i in (0, 1)
        )
        rates = 100 * pd.DataFrame(sum(parts, [])).mean()
        rows += [
            {"No effect in": name, "False clusters %": value}
            for name, value in rates.items()
        ]
        print(rates.to_dict(), flush=True)
    write_table("factorial_nulls", rows)


def mne_test(X, levels, effect, **options):
    """Run MNE's F test as its tutorials do."""
    if levels is None:
        return mne.stats.permutation_cluster_test(X, tail=1, **options)

    def stat_fun(*cells):
        return mne.stats.f_mway_rm(
            np.swapaxes(cells, 1, 0), levels, effect, return_pvals=False
        )[0]

    threshold = mne.stats.f_threshold_mway_rm(len(X), levels, effect)
    return mne.stats.permutation_cluster_test(
        list(X.swapaxes(0, 1)), threshold, stat_fun=stat_fun, tail=1, **options
    )


def effect_scores(kind, height):
    warnings.simplefilter("ignore", RuntimeWarning)
    (_, times), runs = trials(), []
    active = np.flatnonzero(bump())
    for seed in range(300):
        rng = np.random.default_rng([15, seed])
        options = {"n_permutations": 256, "rng": seed}
        own = rng.normal(height, 0.3 * height, (20, 1, 1))
        if kind == "3 groups":
            X = dealt(rng, 39, [70, 70])
            X = X[:, 0] - X[:, 1] + height * np.outer(np.repeat([0, 1, 2], 13), bump())
            groups = {"groups": np.repeat(list("abc"), 13), "contrast": list("abc")}
            ours = estimate_onset(X, times=times, **groups, **options)
            theirs = mne_test(np.split(X, 3), None, None, **options)
        elif kind == "2 × 3 interaction":
            X = dealt(rng, 20, [23] * 6) + own * np.outer([0, 0, 0, 0, 1, 2], bump())
            ours, theirs = (
                fit_two_by_three(X, rng)["a:b"],
                mne_test(X, [2, 3], "A:B", **options),
            )
        else:
            second = bump(START + 0.1) if "turn" in kind else 0.5 * bump()
            X = dealt(rng, 20, [35] * 4) + own * np.array(
                [0 * bump(), 0 * bump(), second, bump()]
            )
            ours, theirs = (
                fit(X, rng, n_permutations=256),
                mne_test(X, [4], "A", **options),
            )
        kept = [c[0] for c, p in zip(*theirs[1:3]) if p <= 0.05]
        found = np.concatenate([np.zeros(0, int), *kept])
        low, high = ours.onset_interval
        truth = times[active[0]]
        runs.append(
            [
                ours.mask[active].any(),
                np.isin(found, active).any(),
                abs(ours.onset - truth),
                abs(times[found.min()] - truth) if len(found) else np.nan,
                low <= truth <= high if ours.mask.any() else np.nan,
                high - low,
            ]
        )
    mean, median = 100 * np.nanmean(runs, axis=0), 1e3 * np.nanmedian(runs, axis=0)
    return {
        "Design": f"{kind}, {height:g} µV",
        "Power %": f"{mean[0]:.0f} / {mean[1]:.0f}",
        "Onset error": f"{median[2]:.0f} / {median[3]:.0f}",
        "Coverage %": mean[4],
        "Width": median[5],
    }


def effects():
    cases = [
        ("4 levels", 2),
        ("4 levels", 4),
        ("4 levels", 8),
        ("4 levels that differ in turn", 4),
        ("3 groups", 1.5),
        ("3 groups", 4),
        ("2 × 3 interaction", 2),
        ("2 × 3 interaction", 5),
    ]
    rows = joblib.Parallel(-1)(joblib.delayed(effect_scores)(*case) for case in cases)
    write_table("factorial_effects", rows, {"Coverage %": 0, "Width": 0})


def calibration():
    """Let three electrodes, or three conditions, be the levels of a real study."""
    real, folder = recordings(), data_folder()

    def levels(*names):
        return {
            "X": {name: real[name][0] for name in names},
            "times": real[names[0]][1],
            "contrast": names,
        }

    waves = {"X": sorted(folder.glob("n400/*")), "picks": "Cz"}
    cases = {
        "N170 at PO8, P9 and FCz": levels("N170, PO8", "N170, P9", "N170, FCz"),
        "N170 at PO8, P9, P10 and FCz": levels(
            "N170, PO8", "N170, P9", "N170, P10", "N170, FCz"
        ),
        "N400, 3 conditions at Cz": waves
        | {"contrast": ("Control", "Violation", "Noise/Control")},
    }
    for group, prefix in (("adults", "ad"), ("children", "ch")):
        novel, standard = (
            mne.read_epochs_eeglab(folder / f"oddball/{prefix}-{k}.set")
            for k in ("nov", "sta")
        )
        X = {
            n: 1e6 * (novel.get_data(n) - standard.get_data(n))[:, 0]
            for n in ("Fz", "Cz", "Pz")
        }
        cases[f"oddball {group} at Fz, Cz and Pz"] = {
            "X": X,
            "times": novel.times,
            "contrast": list(X),
        }
    rows = []
    for name, data in cases.items():
        data |= {"n_jobs": -1, "verbose": False}
        curve, halves = study.replay(**data).mean(), study.halves(**data)
        rows.append(
            {
                "Levels": name,
                "Size": curve["size"],
                "Band %": 100 * curve["coverage"],
                "Halves: onset": rate(halves["onset_differs"]),
                "Halves: offset": rate(halves["offset_differs"]),
                "Weaker is later": rate(
                    study.weaker_is_not_later(**data)["onset_differs"]
                ),
            }
        )
    write_table("factorial_calibration", rows, {"Size": 2, "Band %": 0})


def speed():
    rng, times = np.random.default_rng(0), np.arange(251) / 500
    X = 2 * ndimage.gaussian_filter1d(rng.normal(size=(20, 6, 251)), 2)
    X += np.outer([0, 0, 1, 0, 1, 3], np.interp(times, [0.16, 0.25, 0.34], [0, 1, 0]))
    waves, _, adjacency = n170_channels()
    tfce = {"threshold": {"start": 0, "step": 0.2}, "rng": 0}
    pairs = {
        "3 terms of 20 × (3 × 2) × 251": (
            lambda: fit_two_by_three(X, 0, times),
            lambda: [
                mne_test(X, [2, 3], effect, rng=0) for effect in ("A", "B", "A:B")
            ],
        )
    }
    for name, data, options in (
        ("TFCE, 20 × 251", X[:, 2], tfce),
        ("TFCE, 20 × 154 × 30 channels", waves[:20], tfce | {"adjacency": adjacency}),
    ):
        tests = bayesian_cluster_1samp_test, mne.stats.permutation_cluster_1samp_test
        pairs[name] = tuple(partial(test, data, **options) for test in tests)
    rows = []
    for name, (ours, theirs) in pairs.items():
        mine, mnes = seconds(ours, 5), seconds(theirs)
        rows.append(
            {
                "Work": name,
                "Ours (ms)": 1e3 * mine,
                "MNE (ms)": 1e3 * mnes,
                "MNE / ours": mnes / mine,
            }
        )
    write_table("speed_factorial", rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", RuntimeWarning)
    for part in (speed, effects, calibration, nulls):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
