"""A typical participant's edges, where people differ and recordings are filtered."""

import subprocess
import sys
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import joblib
import mne
import numpy as np
import pandas as pd
from _common import HERE, data_folder, write_table
from _recordings import recordings
from scipy import interpolate, ndimage
from timing import QUICK, STUDIES, noise_of, on_each, real

from mne_bgam import estimate_onset, study
from mne_bgam._utils._arrays import robust_sd
from mne_bgam.study._replays import real_study
from mne_bgam.study._sharpness import PLANTED_SHAPES, Planting, scored

# The low-pass filter in Hz, and the SD of participants' lags in seconds.
CASES = ((None, 0.0), (30, 0.01), (30, 0.02), (15, 0.02))
HEIGHTS = (5, 10)
PAPER = {"model": "group", "k": 20, "alpha": None, "tail": 1}


def quietly(function, *arguments):
    warnings.simplefilter("ignore", RuntimeWarning)
    mne.set_log_level("error")
    return function(*arguments)


def in_parallel(function, cases):
    return joblib.Parallel(-1)(joblib.delayed(quietly)(function, *c) for c in cases)


def case_name(lowpass, spread):
    return f"{f'{lowpass} Hz' if lowpass else 'none'}; {1e3 * spread:.0f}"


def by_height(table, column, statistic="mean", factor=1e3):
    values = factor * table.groupby("t")[column].agg(statistic)
    return "" if values.isna().all() else "; ".join(f"{round(v)}" for v in values)


def summary(table):
    table = table.assign(
        found=table["onset"].notna(), bias=table["onset"] - table["true_onset"]
    )
    return {
        "Found %": by_height(table, "found", factor=100),
        "Bias": by_height(table, "bias", "median"),
        "Error": by_height(table, "error", "median"),
        "Coverage %": by_height(table, "covered", factor=100),
        "Width": by_height(table, "width", "median"),
        "Score": by_height(table, "score"),
    }


def planted(count):
    rows, spreads = [], []
    for lowpass, spread in CASES:
        table = pd.concat(
            on_each(study.planted, count, t=t, lowpass=lowpass, spread=spread).assign(
                t=t
            )
            for t in HEIGHTS
        )
        ours, label = (
            table[table["method"] == "bgam"],
            {"Low-pass; SD": case_name(lowpass, spread)},
        )
        parts = {
            "ours": ours,
            "ours, held out": ours[ours["held_out"]],
            "bootstrap": table[table["method"] != "bgam"],
        }
        rows += [
            label | {"Method": name} | summary(part) for name, part in parts.items()
        ]
        ours = ours.dropna().eval(f"holds = spread_low <= {spread} <= spread_high")
        worst = ours.groupby(["t", "shape"], as_index=False)["covered"].mean()
        spreads.append(
            label
            | {
                "Spread": by_height(ours, "spread", "median"),
                "Its coverage %": by_height(ours, "holds", factor=100),
                "Its width": by_height(
                    ours.eval("w = spread_high - spread_low"), "w", "median"
                ),
                "Onset's coverage, worst shape %": by_height(
                    worst, "covered", "min", 100
                ),
            }
        )
    write_table("planted", rows)
    write_table("planted_spread", spreads)


def gamm_onsets(drawn):
    """Fit mgcv's model to each data set, and give its onset with the interval."""
    curves = pd.concat(
        pd.DataFrame(
            {
                "data_set": number,
                "participant": np.arange(len(data.values)).repeat(len(wave)),
                "time": np.tile(data.layout.times, len(data.values)),
                "in_wave": np.tile(wave > 0.1, len(data.values)).astype(int),
                "y": data.values.ravel() / data.values.std(),
            }
        )
        for number, (data, _, wave) in enumerate(drawn)
    )
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder) / name for name in ("curves.csv", "onsets.csv")]
        curves.to_csv(files[0])
        subprocess.run(
            ["Rscript", HERE / "gamm_onset.R", *files], check=True, capture_output=True
        )
        return pd.read_csv(files[1]).to_numpy()


def planted_edge(result, wave):
    """Give the onset, with its interval, of the first cluster on the planted wave."""
    for row in result.to_data_frame().itertuples():
        during = (result.times >= row.onset) & (result.times <= row.offset)
        if row.sign > 0 and wave[during].max(initial=0) > 0.1:
            return row.onset, row.onset_low, row.onset_high
    return np.nan, np.nan, np.nan


def rivals_on(name, count):
    (X, times), rng = real()[name], np.random.default_rng(STUDIES.index(name))
    base = real_study("planted", X, None, 0, {"times": times})
    base = replace(base, n_participants=20)
    plantings = [
        Planting(t, *case) for case in CASES for t in HEIGHTS for _ in range(count)
    ]
    drawn = [
        one.dataset(base, PLANTED_SHAPES[i % 4], rng) for i, one in enumerate(plantings)
    ]
    rows = []
    for one, (data, start, wave), gamm in zip(plantings, drawn, gamm_onsets(drawn)):
        values = data.values / data.values.std()
        ours = estimate_onset(
            values, times=times, lowpass=one.lowpass, rng=rng, **QUICK
        )
        paper = estimate_onset(values, times=times, rng=rng, **PAPER)
        found = {
            "ours": planted_edge(ours, wave),
            "GAMM": gamm,
            "the paper's": (planted_edge(paper, wave)[0], np.nan, np.nan),
        }
        rows += [
            {
                "case": case_name(one.lowpass, one.spread),
                "t": one.t,
                "method": method,
                "true_onset": start,
            }
            | scored(onset, interval, start, times)
            for method, (onset, *interval) in found.items()
        ]
    return pd.DataFrame(rows)


def rivals(count):
    table = pd.concat(in_parallel(rivals_on, [(name, count) for name in STUDIES]))
    rows = [
        {"Low-pass; SD": case, "Method": method} | summary(part)
        for (case, method), part in table.groupby(["case", "method"], sort=False)
    ]
    write_table("planted_rivals", rows)


def moves_of(name, count):
    """Shift a study's participants by lags that average zero, and see what moves."""
    (X, times), rng, rows = recordings()[name], np.random.default_rng(0), []
    for onset_of in ("participant", "mean"):

        def fit(values, onset_of=onset_of):
            return estimate_onset(
                values, times=times, onset_of=onset_of, rng=0, **QUICK
            ).to_data_frame()

        if (before := fit(X)).empty:
            continue
        first = before.iloc[0]
        for _ in range(count):
            lags = rng.normal(size=len(X))
            lags = 0.02 * (lags - lags.mean()) / lags.std() / (times[1] - times[0])
            after = fit(
                np.array(
                    [ndimage.shift(*pair, mode="nearest") for pair in zip(X, lags)]
                )
            )
            same = after[
                (after["sign"] == first.sign)
                & (after.onset < first.offset)
                & (after.offset > first.onset)
            ]
            if len(same):
                moved = same.iloc[0][["onset", "spread"]] - first[["onset", "spread"]]
                rows.append({"study": name, "onset_of": onset_of} | dict(1e3 * moved))
    return pd.DataFrame(rows)


def spread(count):
    fine = [
        name
        for name, (X, times) in recordings().items()
        if times[1] - times[0] < 0.011 and not np.isnan(X).any()
    ]
    table = pd.concat(in_parallel(moves_of, [(name, count) for name in fine]))
    rows = [
        {
            "`onset_of`": onset_of,
            "Curves": part["study"].nunique(),
            "Median move": part["onset"].median(),
            "Median size of a move": part["onset"].abs().median(),
            "`spread` grows %": 100 * np.mean(part["spread"].dropna() > 0),
        }
        for onset_of, part in table.groupby("onset_of", sort=False)
    ]
    write_table("spread", rows, {"`spread` grows %": 0})


def with_interval(row, name):
    ends = (1e3 * row[name + end] for end in ("", "_low", "_high"))
    return "{:.0f} [{:.0f}, {:.0f}]".format(*ends)


def blinks(_):
    saved, rows = dict(np.load(data_folder() / "blink.npz")), []
    times, lid = saved["times"], pd.DataFrame(saved["X"][:, 0].astype(float))
    lid = lid.sub(lid.loc[:, times < 0].iloc[:, -10:].mean(axis=1), axis=0)
    for psi, curves in (
        lid.groupby([saved["psi"], saved["participant"]]).mean().groupby(level=0)
    ):
        X = curves.to_numpy()
        closing = X * np.sign(X.mean())
        own = [
            times[np.flatnonzero(x[: x.argmax()] < 0.05 * x.max())[-1] + 1]
            for x in closing
        ]
        whole, cut = (
            estimate_onset(X, times=times, tmax=tmax, rng=0).to_data_frame().iloc[0]
            for tmax in (None, 0.3)
        )
        rows.append(
            {
                "Air puff, psi": psi,
                "People's median": 1e3 * np.median(own),
                "Onset": with_interval(whole, "onset"),
                "With `tmax=0.3`": with_interval(cut, "onset"),
                "Their robust SD": 1e3 * robust_sd(np.array(own)),
                "Spread": with_interval(whole, "spread"),
            }
        )
    write_table("blinks", rows, {"People's median": 0, "Their robust SD": 0})


def edges_at(name, sfreq, count):
    """Plant a wave, with and without a lobe of the other sign before it."""
    (X, own_times), rng, rows = (
        real()[name],
        np.random.default_rng(STUDIES.index(name)),
        [],
    )
    times = np.arange(max(own_times[0], -0.1), min(own_times[-1], 0.7), 1 / sfreq)
    X = interpolate.make_interp_spline(own_times, X, axis=1)(times)
    for number in range(count):
        start, rise = rng.uniform(0.15, 0.22), rng.uniform(0.04, 0.08)
        end, power = start + rise * rng.uniform(2, 3), 1 + number % 2
        u = times - rng.normal(0, 0.01, (20, 1))
        phase = np.interp(u, [start, start + rise, end], [0, np.pi / 2, np.pi])
        lobe = np.sin(np.pi * np.clip((start - u) / (1.5 * rise), 0, 1))
        size = (
            rng.uniform(5, 10)
            * X.std(axis=0)[times.searchsorted(start + rise)]
            / 20**0.5
        )
        sizes, noise = size * rng.lognormal(0, 0.3, (20, 1)), noise_of(X, rng)
        cases = {
            ("onset", "offset"): np.sin(phase) ** power,
            ("crossing",): np.sin(phase) - rng.uniform(0.4, 1.2) * lobe,
        }
        for edges, waves in cases.items():
            values = sizes * waves + np.resize(noise, waves.shape)
            table = estimate_onset(
                values, times=times, rng=rng, **QUICK
            ).to_data_frame()
            table = table[
                (table["sign"] > 0) & (table["onset"] < end) & (table["offset"] > start)
            ]
            for edge in edges if len(table) else ():
                row, side, truth = (
                    (table.iloc[-1], edge, end)
                    if edge == "offset"
                    else (table.iloc[0], "onset", start)
                )
                interval = row[f"{side}_low"], row[f"{side}_high"]
                rows.append(
                    {"sfreq": sfreq, "edge": edge}
                    | scored(row[side], interval, truth, times)
                )
    return pd.DataFrame(rows)


def rates(count):
    cases = [
        (name, sfreq, count) for sfreq in (100, 250, 1000, 5000) for name in STUDIES
    ]
    rows = [
        {"Sampling rate, Hz": sfreq}
        | {
            edge.capitalize(): f"{one['covered'].mean():.0%}, "
            f"{1e3 * one['width'].median():.0f}"
            for edge, one in part.groupby("edge", sort=False)
        }
        for sfreq, part in pd.concat(in_parallel(edges_at, cases)).groupby("sfreq")
    ]
    write_table("rates", rows)


if __name__ == "__main__":
    for part, repeats in (
        (planted, 100),
        (rivals, 8),
        (spread, 10),
        (blinks, 1),
        (rates, 24),
    ):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            quietly(part, repeats)
