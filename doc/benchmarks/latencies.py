"""Participants' latencies and their regression, beside the peak and the 50% area."""

import sys
import warnings

import joblib
import mne
import numpy as np
import pandas as pd
from _common import data_folder, seconds, write_table
from _recordings import TUNING, recordings
from scipy import ndimage, stats

from mne_bgam import estimate_onset, regress_latency
from mne_bgam.timing._waveform import measure_curves

QUICK = {"n_permutations": 8, "rng": 0, "alpha": None, "odds": 1e9}
HELD_OUT = ("MMN, fronto-central", "semantic oddball", "words, Cz", "modality switch")
STUDIES = (*TUNING, "oddball adults, Cz", *HELD_OUT)


def component(X, times):
    """Give the smoothed mean, and a window around its largest wave."""
    step = times[1] - times[0]
    wave = ndimage.gaussian_filter1d(X.mean(axis=0), 0.008 / step) * (times > 0.04)
    peak = np.abs(wave).argmax()
    sign = int(np.sign(wave[peak]))
    width = sum(
        np.argmax(np.r_[sign * wave[peak::way], 0] < sign * wave[peak] / 2)
        for way in (-1, 1)
    )
    reach = np.clip(width * step, 0.07, 0.2)
    tmin, tmax = np.clip(times[peak] + np.array([-reach, reach]), *times[[0, -1]])
    return wave, {"tmin": tmin, "tmax": tmax, "sign": sign}


def rivals(X, times, tmin, tmax, sign):
    inside = (times >= tmin - 1e-9) & (times <= tmax + 1e-9)
    found = measure_curves(sign * X[:, inside], times[inside], 0.5)
    return {"peak": found["peak_latency"], "50% area": found["area_latency"]}


def filled(latencies):
    """Let someone without a latency count as average, so that nobody is dropped."""
    known = ~np.isnan(latencies)
    return np.where(known, latencies, latencies[known].mean() if known.any() else 0)


def made_up(X, times, wave, lags, sizes, rng):
    rows = rng.permutation(len(X))[: len(lags)]
    waves = [
        size * np.interp(times - lag, times, wave) for lag, size in zip(lags, sizes)
    ]
    return waves + rng.choice([-1, 1], (len(lags), 1)) * (X - X.mean(axis=0))[rows]


def one_study(name, X, times, count):
    warnings.simplefilter("ignore", RuntimeWarning)
    mne.set_log_level("error")
    (wave, asked), rows, n = component(X, times), [], min(len(X), 24)
    for seed in range(count):
        rng = np.random.default_rng([24, seed])
        lags, x, row = rng.normal(0, 0.02, n), rng.normal(size=n), {}
        data = made_up(X, times, wave, lags, np.ones(n), rng)
        table = estimate_onset(data, times=times, **QUICK).latencies(**asked)
        found = {"ours": table["latency"].to_numpy()} | rivals(data, times, **asked)
        row = {f"r: {k}": np.corrcoef(filled(v), lags)[0, 1] for k, v in found.items()}
        errors = (table["latency"] - lags).dropna()
        row["SE covers %"] = 100 * np.mean(
            abs(errors - errors.median()) < 1.96 * table["se"][errors.index]
        )
        row["Visible %"] = 100 * table["visible"].mean()
        for case, slope, sizes in (
            ("Size only", 0, np.exp(0.4 * x)),
            ("Slope", 0.015, np.ones(n)),
        ):
            data = made_up(X, times, wave, slope * x + 0.7 * lags, sizes, rng)
            result = estimate_onset(data, times=times, **QUICK)
            _, low, high, _ = regress_latency(
                result, "~ x", covariates={"x": x}, **asked
            ).loc["x"]
            line = stats.linregress(x, filled(rivals(data, times, **asked)["50% area"]))
            row[f"{case}: ours %"] = 100 * (low > 0 or (high < 0 and not slope))
            row[f"{case}: area %"] = 100 * (
                line.pvalue < 0.05 and (line.slope > 0 or not slope)
            )
        row["Slope covered %"] = 100 * (low < slope < high)
        rows.append(row)
    return {"Study": name + " (held out)" * (name in HELD_OUT)} | dict(
        pd.DataFrame(rows).mean()
    )


def planted(count=200):
    every = recordings()
    jobs = (joblib.delayed(one_study)(name, *every[name], count) for name in STUDIES)
    table = pd.DataFrame(joblib.Parallel(-1)(jobs))
    table.loc[len(table)] = {"Study": "Mean"} | dict(table.mean(numeric_only=True))
    digits = {column: 2 if column.startswith("r:") else 0 for column in table}
    write_table("latencies_planted", table.iloc[:, :6], digits)
    write_table("latencies_regressed", table.iloc[:, [0, *range(6, 11)]], digits)


def single_trials():
    """Yield a name, each participant's trials, times, window and contrast."""
    saved = np.load(data_folder() / "semantic_oddball.npz")
    data, owner, deviant = (saved[k] for k in ("data", "participant", "deviant"))
    people = [
        (data[owner == p].astype(float), deviant[owner == p]) for p in np.unique(owner)
    ]
    yield (
        "semantic oddball, difference",
        people,
        saved["times"],
        (0.25, 0.6, -1),
        ("1", "0"),
    )
    yield "semantic oddball, deviants' P2", people, saved["times"], (0.13, 0.3, 1), "1"
    saved = np.load(data_folder() / "erpcore_n170" / "po8_trials.npz")
    people = list(zip(saved["data"].astype(float), saved["label"]))
    yield "N170, face - car", people, saved["times"], (0.09, 0.21, -1), ("1", "0")
    yield "N170, P1 to faces", people, saved["times"], (0.06, 0.17, 1), "1"


def halves(count=20):
    rows = []
    for name, people, times, (tmin, tmax, sign), contrast in single_trials():
        asked, runs = {"tmin": tmin, "tmax": tmax, "sign": sign}, []
        info = mne.create_info(1, 1 / (times[1] - times[0]), "eeg")
        for seed in range(count):
            rng, both = np.random.default_rng(seed), []
            chosen = [rng.permutation(len(labels)) % 2 for _, labels in people]
            for half in (0, 1):
                X = []
                for (data, labels), own in zip(people, chosen):
                    codes = labels[own == half].astype(int)
                    events = np.c_[np.arange(len(codes)), 0 * codes, codes]
                    X.append(
                        mne.EpochsArray(data[own == half, None], info, events, times[0])
                    )
                result = estimate_onset(X, contrast=contrast, **QUICK)
                curves = result._record.dataset.values  # noqa: SLF001
                both.append((result.latencies(**asked), rivals(curves, times, **asked)))
            (first, one), (second, other) = both
            one["ours"], other["ours"] = (
                t["latency"].to_numpy() for t in (first, second)
            )
            run = {
                f"r: {k}": np.corrcoef(filled(one[k]), filled(other[k]))[0, 1]
                for k in ("ours", "peak", "50% area")
            }
            gaps = (first["latency"] - second["latency"]).dropna()
            errors = np.hypot(first["se"], second["se"])[gaps.index]
            run["Stated reliability"] = first.attrs["reliability"]
            run["SEs cover %"] = 100 * np.mean(
                abs(gaps - gaps.median()) < 1.96 * errors
            )
            runs.append(run | {"Median SE": 1e3 * first["se"].median()})
        rows.append({"Component": name} | dict(pd.DataFrame(runs).mean()))
    write_table(
        "latencies_halves",
        rows,
        dict.fromkeys(rows[0], 2) | {"SEs cover %": 0, "Median SE": 0},
    )


def oddball_and_speed():
    every = recordings()
    (adults, times), (children, _) = (
        every[f"oddball {g}, Cz"] for g in ("adults", "children")
    )
    result = estimate_onset(np.vstack([adults, children]), times=times, rng=0)
    groups = {"group": ["adult"] * len(adults) + ["child"] * len(children)}
    rows = []
    for tmin, tmax in ((0.15, 0.45), (0.2, 0.4), (0.22, 0.42), (0.25, 0.45)):
        asked = {"tmin": tmin, "tmax": tmax, "sign": 1}
        table = regress_latency(result, "~ group", covariates=groups, **asked)
        areas = [rivals(X, times, **asked)["50% area"] for X in (children, adults)]
        welch = stats.ttest_ind(*areas, equal_var=False, nan_policy="omit")
        low, high = 1e3 * np.array(welch.confidence_interval())
        rows.append(
            {
                "Window": f"{1e3 * tmin:.0f} to {1e3 * tmax:.0f}",
                "Children - adults": "{:.0f} [{:.0f}, {:.0f}]".format(
                    *1e3 * table.iloc[0]
                ),
                "50% area": f"{(low + high) / 2:.0f} [{low:.0f}, {high:.0f}]",
                "Warned of shapes": "yes"
                if "shape" in str(table.attrs["notes"])
                else "no",
            }
        )
    write_table("latencies_oddball", rows)
    X = made_up(
        np.tile(adults, (4, 1)),
        times,
        adults.mean(axis=0),
        np.zeros(100),
        np.ones(100),
        np.random.default_rng(0),
    )
    result, age = estimate_onset(X, times=times), {"age": np.arange(100.0)}
    fit = seconds(lambda: estimate_onset(X, times=times), 9)
    row = {
        "latencies() of 100, in fits": seconds(lambda: result.latencies(**asked), 9)
        / fit,
        "regress_latency(), in fits": seconds(
            lambda: regress_latency(result, "~ age", covariates=age, **asked), 9
        )
        / fit,
    }
    write_table("latencies_speed", [row])


if __name__ == "__main__":
    warnings.simplefilter("ignore", RuntimeWarning)
    for part in (planted, halves, oddball_and_speed):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
