"""Later is found, and the edges of real waves, on every real recording."""

import sys
import warnings
from functools import cache

import joblib
import mne
import numpy as np
import pandas as pd
from _common import HERE, write_table
from _recordings import TUNING, recordings, shapes
from scipy import ndimage

from mne_bgam import BayesianOnset, compare_onsets, estimate_onset, study
from mne_bgam.study._sharpness import PLANTED_SHAPES, planted_wave

QUICK = {"n_permutations": 256}
OPTIONS = {"n_jobs": -1, "checkpoint": HERE / "checkpoints", "verbose": False}
# One curve from each study or group that is sampled finely enough for an ERP.
HELD_OUT = ("MMN, fronto-central", "semantic oddball", "words, Cz", "modality switch")
STUDIES = (*(name for name in TUNING if name != "N170, P10"), *HELD_OUT)


@cache
def real():
    every = recordings()
    return {name: every[name] for name in STUDIES}


def on_each(test, count, **arguments):
    # Each study has its own seed, or all would get the same planted waves.
    tables = {
        name: test(
            X,
            count,
            times=times,
            estimator=BayesianOnset(**QUICK),
            rng=seed,
            **OPTIONS,
            **arguments,
        )
        for seed, (name, (X, times)) in enumerate(real().items(), 100)
    }
    table = pd.concat(tables, names=["study"]).reset_index(0)
    return table.assign(held_out=table["study"].isin(HELD_OUT))


def later(count):
    table = on_each(study.later_is_found, count)
    power = 100 * table.pivot_table("found", ["true_delay", "study"], "method")
    methods = ["onset", "bootstrap", "delay", "rise_latency", "jackknife"]
    rows = []
    for delay, by_study in power[methods].groupby("true_delay"):
        held_out = by_study.droplevel(0).loc[list(HELD_OUT)]
        label = {"True delay": f"{1e3 * delay:.0f}"}
        rows.append(
            label
            | {
                m: f"{by_study[m].mean():.0f} ({held_out[m].mean():.0f})"
                for m in methods
            }
        )
        if not delay:
            rows.append({"True delay": "0, worst study"} | dict(by_study.max()))
    write_table("later", rows, dict.fromkeys(methods, 0))
    by_study = {
        "Recording": STUDIES,
        "onset, 20 ms": power.loc[0.02, "onset"][list(STUDIES)].to_numpy(),
        "onset, 40 ms": power.loc[0.04, "onset"][list(STUDIES)].to_numpy(),
        "delay, 10 ms": power.loc[0.01, "delay"][list(STUDIES)].to_numpy(),
        "jackknife, 10 ms": power.loc[0.01, "jackknife"][list(STUDIES)].to_numpy(),
    }
    write_table("later_by_study", by_study, dict.fromkeys(by_study, 0))


def noise_of(X, rng):
    rows = rng.permutation(len(X))[:20]
    return (X - X.mean(axis=0))[rows] * rng.choice([-1, 1], (len(rows), 1))


def edges_of_real_waves(truth, X, times, count):
    """Score each cluster's edges against the lobe of the truth that it lies on."""
    rng, rows = np.random.default_rng(0), []
    for _ in range(count):
        result = estimate_onset(truth + noise_of(X, rng), times=times, rng=rng, **QUICK)
        for row in result.to_data_frame().to_dict("records"):
            wave = row["sign"] * truth
            peak = np.argmax(
                np.where(
                    (times >= row["onset"]) & (times <= row["offset"]), wave, -np.inf
                )
            )
            for edge, outward in (
                (("onset", -1), ("offset", 1)) if wave[peak] > 0 else ()
            ):
                # A real wave has no exact start. Any time below a tenth of it counts.
                flank, at = wave[peak::outward], times[peak::outward]
                ends = [
                    np.r_[at[flank <= share * flank[0]], at[-1]][0]
                    for share in (0, 0.1)
                ]
                ends[1] -= outward * (times[1] - times[0])
                low, high = np.clip(
                    [row[f"{edge}_low"], row[f"{edge}_high"]], *times[[0, -1]]
                )
                covered = low <= max(ends) + 1e-9 and high >= min(ends) - 1e-9
                rows.append({"edge": edge, "covered": covered, "width": high - low})
    return pd.DataFrame(rows)


def rise_over_width(truth):
    """Give the largest lobe's rise from a tenth to its peak, over its width."""
    wave = truth * np.sign(truth[np.abs(truth).argmax()])
    peak = wave.argmax()
    first, last = (
        peak + way * np.argmax(np.r_[wave[peak::way], 0] <= 0) for way in (-1, 1)
    )
    lobe = wave[first + 1 : last]
    rise = np.argmax(lobe > 0.9 * lobe.max()) - np.argmax(lobe > 0.1 * lobe.max())
    # A sine takes 65% of its rise from a tenth to nine tenths.
    return rise / 0.65 / np.sum(lobe > lobe.max() / 2)


def other_rise(X, times, count):
    """Count claims of a different onset when only the rise is twice as long."""
    rng, claims = np.random.default_rng(0), []
    for number in range(count):
        u = (times - rng.uniform(0.1, 0.2)) / rng.uniform(0.04, 0.075)
        waves = [
            planted_wave(
                PLANTED_SHAPES[number % 4], u / slower, np.random.default_rng(number)
            )
            for slower in (2, 1)
        ]
        height = 8 * X.std(axis=0)[waves[0].argmax()] / np.sqrt(min(len(X), 20))
        both = [
            estimate_onset(height * w + noise_of(X, rng), times=times, rng=rng, **QUICK)
            for w in waves
        ]
        if all(result.mask.any() for result in both):
            low, high = compare_onsets(*both, paired=False).interval
            claims.append(low > 0 or high < 0)
    return 100 * np.mean(claims)


def present_beside_an_effect(X, times, count):
    """Count data sets with a significant sample outside a block whose t is 10."""
    rng, block = np.random.default_rng(0), (times > 0.15) & (times < 0.35)
    effect = block * 10 * X.std(axis=0) / np.sqrt(min(len(X), 20))
    fits = (
        estimate_onset(effect + noise_of(X, rng), times=times, rng=rng, **QUICK)
        for _ in range(count)
    )
    return 100 * np.mean([fit.sample_p_values[~block].min() <= 0.05 for fit in fits])


def real_wave_row(name, truth, X, times, count):
    warnings.simplefilter("ignore", RuntimeWarning)
    mne.set_log_level("error")
    row = {"Wave": name, "Rise / width": rise_over_width(truth)}
    for edge, found in edges_of_real_waves(truth, X, times, count).groupby(
        "edge", sort=False
    ):
        row[f"{edge.capitalize()}: coverage %"] = 100 * found["covered"].mean()
        row[f"{edge.capitalize()}: width"] = 1e3 * found["width"].median()
    if name in STUDIES:
        row["Slower rise is later %"] = other_rise(X, times, count)
        row["Null sample present %"] = present_beside_an_effect(X, times, 4 * count)
    return row


def real_waves(count):
    cases = []
    for name, (X, times) in real().items():
        lead_in = np.sin(np.pi / 2 * np.clip((times - 0.04) / 0.04, 0, 1)) ** 2
        mean = ndimage.gaussian_filter1d(X.mean(axis=0), 0.008 / (times[1] - times[0]))
        cases.append((name, lead_in * mean, X, times))
    X, times = real()["semantic oddball"]
    for name, (curve, own_times) in shapes().items():
        # The ERN is locked to the response, and is moved to follow the event.
        truth = np.interp(times, own_times - own_times[0] - 0.2, curve)
        truth *= 8 * X.std(axis=0).mean() / np.sqrt(20) / np.abs(truth).max()
        cases.append((f"{name} of ERP CORE", truth, X, times))
    rows = pd.DataFrame(
        joblib.Parallel(-1)(
            joblib.delayed(real_wave_row)(*case, count) for case in cases
        )
    )
    rows.loc[len(rows)] = {"Wave": "Mean"} | dict(rows.mean(numeric_only=True))
    digits = dict.fromkeys(rows, 0) | {"Rise / width": 2, "Null sample present %": 1}
    write_table("real_waves", rows, digits)


if __name__ == "__main__":
    warnings.simplefilter("ignore", RuntimeWarning)
    for part, repeats in ((later, 100), (real_waves, 100)):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part(repeats)
