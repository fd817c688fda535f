"""Error rates where data are missing, groups are unequal or participants are skewed."""

import sys
import warnings

import joblib
import numpy as np
from _common import write_table
from _recordings import n170_channels, recordings, trials
from scipy import signal, stats

from mne_bgam import compare_measures, estimate_onset, estimate_window
from mne_bgam.study._rivals import _vectorised_cluster_mass

COUNT = 1000
TIMES = trials()[1]
QUICK = {"times": TIMES, "n_permutations": 16, "rng": 0}  # bands need no p-values
INSIDE = (TIMES > 0.099) & (TIMES < 0.301)
WAVE = np.sin(np.pi * (TIMES - 0.05) / 0.3).clip(min=0) * (np.abs(TIMES - 0.2) < 0.15)
POWER = np.abs(signal.hilbert(trials()[0])) ** 2
POWER /= POWER.mean(axis=1, keepdims=True)


def noise(rng, n):
    """Give n people's differences between random halves of their trials; SD near 1."""
    data = trials()[0][rng.permutation(len(trials()[0]))[:n]]
    signs = rng.permuted(np.resize([1.0, -1.0], data.shape[:2]), axis=1)
    curves = np.einsum("ij,ijt->it", signs, np.nan_to_num(data))
    return curves / np.sqrt(data.shape[1] * np.nanvar(trials()[0], axis=1).mean())


def leaves(band, truth=0):
    return bool(((band[0] > truth) | (band[1] < truth)).any())


def bonferroni(X):
    n = np.sum(~np.isnan(X), axis=0)
    reach = stats.t.isf(0.025 / n.size, n - 1) * np.nanstd(X, 0, ddof=1) / np.sqrt(n)
    return np.nanmean(X, axis=0) + np.multiply.outer([-1, 1], reach)


def gap(rng, present):
    X = noise(rng, 30)
    X[present:, -len(TIMES) // 3 :] = np.nan
    ours = estimate_onset(X, **QUICK).credible_interval(simultaneous=True)
    widths = [np.median(np.diff(b, axis=0)[0, -20:]) for b in (ours, bonferroni(X))]
    return leaves(ours), leaves(bonferroni(X)), *widths


def window(rng, sizes, sds):
    X = np.repeat(sds, sizes)[:, None] * noise(rng, sum(sizes))
    groups, means = np.repeat(["x", "y"], sizes), X[:, INSIDE].mean(axis=1)
    low, high = estimate_window(
        X, times=TIMES, groups=groups, contrast=("x", "y"), tmin=0.1, tmax=0.3, rng=0
    ).hdi
    welch = stats.ttest_ind(*np.split(means, sizes[:1]), equal_var=False)
    width = np.ptp(welch.confidence_interval())
    return not low < 0 < high, welch.pvalue < 0.05, high - low, width


def omnibus(rng, sizes, sds):
    X = np.repeat(sds, sizes)[:, None] * noise(rng, sum(sizes))
    groups, found = np.repeat(list("xyz"), sizes), []
    for data in (X, X + 3 * WAVE * (groups == "z")[:, None]):
        result = estimate_onset(data, groups=groups, contrast=tuple("xyz"), **QUICK)
        each = np.split(data, np.cumsum(sizes)[:2])
        welch = stats.f_oneway(*each, equal_var=False).pvalue
        low = result.credible_interval(simultaneous=True)[0]
        found += [(low > 0).any(), welch.min() < 0.05 / len(TIMES)]
    return found


def brief(rng, height):
    """A blip at one channel, with an SD of two samples, and a slow wave at others."""
    waves, times, _ = n170_channels()
    X = waves[rng.permutation(len(waves))[:20], :, :8] - waves[..., :8].mean(axis=0)
    X *= rng.choice([-1, 1], (20, 1, 1)) / X.std(axis=(0, 1))
    truth, middle = np.zeros(X.shape[1:]), len(times) // 2
    truth[:, :5] = 2 * np.sin(np.linspace(0, np.pi, len(times)))[:, None] ** 2
    truth[:, 7] = height * np.exp(-0.5 * ((np.arange(len(times)) - middle) / 2) ** 2)
    result = estimate_onset(X + truth, **QUICK | {"times": times})
    bands = result.credible_interval(simultaneous=True), bonferroni(X + truth)
    widths = [np.median(np.diff(band, axis=0)) for band in bands]
    return *(leaves(band, truth) for band in bands), *widths


def peaks(rng, shape):
    curve, curves, found = 3 * shape(WAVE), noise(rng, 36), []
    for extra in (0, 0.5):
        pair = 1.5 * curves[:12] + curve, 0.5 * curves[12:] + (1 + extra) * curve
        results = [estimate_onset(X, **QUICK) for X in pair]
        row = compare_measures(*results, tmin=0.03, tmax=0.37, sign=1, paired=False)
        _, low, high, _ = row.loc["peak_amplitude"]
        own = [X[:, (TIMES > 0.03) & (TIMES < 0.37)].max(axis=1) for X in pair]
        welch = stats.ttest_ind(*own, equal_var=False)
        found += [
            high < 0 or (low > 0 and not extra),
            welch.pvalue < 0.05 and (welch.statistic < 0 or not extra),
        ]
    return found


def told(X, times, *words, **options):
    """Fit, and tell whether a note has each word."""
    result = estimate_onset(X, times=times, rng=0, **options)
    return result, [any(word in note for note in result.notes) for word in words]


def power(rng, n_trials):
    """Give 20 people's power in some trials, over that in all their trials, less 1."""
    people, order = rng.permutation(len(POWER))[:20], rng.permutation(POWER.shape[1])
    return POWER[people[:, None], order[:n_trials]].mean(axis=1) - 1


def skew(rng, n_trials):
    X = power(rng, n_trials) if n_trials else noise(rng, 20)
    result, (warned,) = told(X, TIMES, "skewed", n_permutations=256)
    rival = _vectorised_cluster_mass(X, rng).any()
    return warned, result.mask.any() and not warned, result.mask.any(), rival


def means(work, *arguments):
    def run(seed):
        warnings.simplefilter("ignore", RuntimeWarning)
        return work(np.random.default_rng([21, seed]), *arguments)

    rows = joblib.Parallel(-1)(map(joblib.delayed(run), range(COUNT)))
    return np.mean(rows, axis=0)


def rates():
    cases = [
        ("Band, 3 of 30 have data", "Bonferroni's t", gap, 3),
        ("Band, 8 of 30 have data", "Bonferroni's t", gap, 8),
        ("Band, blip of 1 SD beside a slow wave", "Bonferroni's t", brief, 1),
        ("Band, blip of 2 SD beside a slow wave", "Bonferroni's t", brief, 2),
        ("Window, 8 noisy against 24", "Welch's t", window, [8, 24], [3, 1]),
        ("Window, 16 against 16", "Welch's t", window, [16, 16], [1, 1]),
        ("Omnibus band, 4 noisy, 8, 20", "Welch's F", omnibus, [4, 8, 20], [3, 1, 1]),
        ("Omnibus band, 12 each", "Welch's F", omnibus, [12] * 3, [1] * 3),
        (
            "Plateaus, 12 noisy against 24",
            "own peaks",
            peaks,
            lambda w: (2 * w).clip(max=1),
        ),
        ("Sharp peaks, 12 noisy against 24", "own peaks", peaks, lambda w: w**6),
    ]
    rows = []
    for name, rival, work, *arguments in cases:
        ours, theirs, *more = means(work, *arguments)
        row = {"Claim": name, "Rival": rival}
        row["Wrong %"] = f"{100 * ours:.1f} / {100 * theirs:.1f}"
        is_power = work in (omnibus, peaks)
        row["Width"] = "" if is_power else "{:.2f} / {:.2f}".format(*more)
        row["Power %"] = "{:.0f} / {:.0f}".format(*100 * np.array(more)) * is_power
        rows.append(row)
    write_table("uneven", rows)


def skewed():
    columns = ["Warned %", "False and not warned %", "False %", "Cluster mass %"]
    names = {
        0: "symmetric",
        1: "power, 1 trial",
        4: "4 trials",
        16: "16 trials",
        64: "64 trials",
    }
    rows = [
        {"Data": name} | dict(zip(columns, 100 * means(skew, n_trials)))
        for n_trials, name in names.items()
    ]
    write_table("skewed", rows)
    for name, (X, times) in recordings().items():
        _, (is_skewed, has_outlier) = told(X, times, "skewed", "as far as is usual")
        print(name, "skewed" * is_skewed, "outlier" * has_outlier)


if __name__ == "__main__":
    warnings.simplefilter("ignore", RuntimeWarning)
    for part in (rates, skewed):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
