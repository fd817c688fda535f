"""Measures, simultaneous bands and plans, on every real recording.

Arguments choose among: replay, comparisons, fields, plans, speed. The default is all.
"""

import sys
import warnings

import joblib
import mne
import numpy as np
import pandas as pd
from _common import seconds, write_table
from _recordings import n170_channels, recordings
from calibration import shaped_studies
from scipy import ndimage, stats

from mne_bgam import compare_measures, estimate_onset, study

LATENCIES = ["peak_latency", "rise_latency", "fall_latency", "area_latency"]
SIZES = ["peak_amplitude", "mean_amplitude", "effect_size"]
N_RUNS, N_PARTICIPANTS = 300, 20


def fit(X, times, **options):
    # Measures and bands do not depend on clusters, so none is looked for.
    return estimate_onset(X, times=times, odds=1e300, **options)


def naive_measures(curve, times):
    """Measure a positive component plainly. A crossing that is not there is NaN."""
    top, step = curve.argmax(), times[1] - times[0]
    half, peak = curve[top] / 2, times[top]
    if 0 < top < len(curve) - 1:
        square, line, _ = np.polyfit([-1, 0, 1], curve[top - 1 : top + 2], 2)
        peak -= step * line / (2 * square)
    below = np.flatnonzero(curve <= half)
    pairs = (
        [[i, i + 1] for i in below[below < top][-1:]],
        [[i, i - 1] for i in below[below > top][:1]],
    )
    rise, fall = (
        np.interp(half, curve[pair[0]], times[pair[0]]) if pair else np.nan
        for pair in pairs
    )
    positive = curve.clip(min=0)
    area = np.r_[0, np.cumsum(positive[1:] + positive[:-1])]
    middle = np.interp(area[-1] / 2, area, times)
    return np.array([peak, rise, fall, middle, curve[top], curve.mean()])


def jackknife(X, times):
    """Give the latencies and their margins as Miller et al. (1998) do."""
    n, X = len(X), np.nan_to_num(X)
    left_out = np.array(
        [naive_measures(c, times)[:4] for c in (X.sum(0) - X) / (n - 1)]
    )
    margin = stats.t.ppf(0.975, n - 1) * np.sqrt(n - 1) * left_out.std(axis=0)
    return naive_measures(X.mean(axis=0), times)[:4], margin


class Replays:
    """A study's truth and residuals, and a window around its largest component."""

    def __init__(self, X, times):
        warnings.simplefilter("ignore", RuntimeWarning)
        mne.set_log_level("error")
        self.X, self.times, self.rng = X, times, np.random.default_rng(13)
        mean = np.nanmean(X, axis=0, dtype=float)
        width = 0.008 / (times[1] - times[0])
        self.truth = ndimage.gaussian_filter1d(np.nan_to_num(mean), width, axis=0)
        self.truth[times < 0.04] = 0
        self.residuals = X - mean

    def component(self):
        """Give a window twice as wide as the component is at half its height."""
        top = np.abs(self.truth).argmax()
        low = np.flatnonzero(self.truth / self.truth[top] < 0.5)
        first, last = (
            low[low < top].max(),
            low[low > top].min(initial=len(self.times) - 1),
        )
        spare = (last - first) // 2 + 1
        window = slice(max(first - spare, 0), last + spare + 1)
        tmin, tmax = self.times[window][[0, -1]]
        return window, {
            "tmin": tmin,
            "tmax": tmax,
            "sign": int(np.sign(self.truth[top])),
        }

    def draw(self, scale=1.0, rows=None):
        if rows is None:
            rows = self.rng.integers(len(self.X), size=N_PARTICIPANTS)
        signs = self.rng.choice([-1, 1], (len(rows), *[1] * self.truth.ndim))
        return scale * self.truth + signs * self.residuals[rows]


def replay_scores(X, times):
    real = Replays(X, times)
    window, component = real.component()
    sign, inside = component["sign"], times[window]
    truth = naive_measures(sign * real.truth[window], inside)
    spread = np.sqrt(np.nanmean(np.nanmean(real.residuals[:, window], axis=1) ** 2))
    truth = np.r_[truth[:4], sign * truth[4:], sign * truth[5] / spread]
    truth = np.where(np.isnan(truth), [0, -np.inf, np.inf, 0, 0, 0, 0], truth)
    rope, runs = np.abs(real.truth).max(), []
    for _ in range(N_RUNS):
        data = real.draw()
        result = fit(data, times)
        table = result.measure(**component).loc[LATENCIES + SIZES]
        estimate, margin = jackknife(sign * data[:, window], inside)
        low, high = result.credible_interval(simultaneous=True)
        # The same noise on an effect that sits at the rope's edge throughout.
        level = fit(data - real.truth + rope, times)
        runs.append(
            [
                *((table["low"] <= truth) & (truth <= table["high"])),
                *(table["high"] - table["low"])[:4],
                *np.where(
                    np.isnan(margin), np.nan, np.abs(estimate - truth[:4]) <= margin
                ),
                *(2 * margin),
                np.all((low <= real.truth) & (real.truth <= high)),
                np.any(
                    result.verdicts(rope)[np.abs(real.truth) == rope] == "negligible"
                ),
                np.any(level.verdicts(rope) == "negligible"),
            ]
        )
    runs = pd.DataFrame(runs, dtype=float)
    rate, width = 100 * runs.mean().to_numpy(), 1e3 * runs.median().to_numpy()
    coverage = {
        name.replace("_", " ").capitalize(): r
        for name, r in zip(LATENCIES + SIZES, rate)
    }
    coverage |= {
        "Whole curve": rate[19],
        "Negligible: peak": rate[20],
        "Negligible: level": rate[21],
    }
    beside = {}
    for i, name in enumerate(("Peak", "Rise", "Fall", "Area")):
        ours = f"{width[7 + i]:.0f}".replace("inf", "open")
        beside[name] = f"{ours} / {width[15 + i]:.0f} ({rate[11 + i]:.0f}%)"
    return coverage, beside


def claims(table):
    return ((table["low"] > 0) | (table["high"] < 0))[LATENCIES + SIZES].to_numpy()


def comparison_scores(X, times):
    real = Replays(X, times)
    component, halves, weaker, paired = real.component()[1], [], [], []
    for _ in range(N_RUNS):
        order = real.rng.permutation(len(X))
        pair = fit(X[order[::2]], times), fit(X[order[1::2]], times)
        halves.append(claims(compare_measures(*pair, paired=False, **component)))
        first, other = real.draw(), real.draw(0.4)
        strong = fit(first, times)
        weaker.append(
            claims(
                compare_measures(fit(other, times), strong, paired=False, **component)
            )
        )
        # The same people again, with noise that correlates by 0.8.
        again = (
            real.truth + 0.8 * (first - real.truth) + 0.6 * (other - 0.4 * real.truth)
        )
        paired.append(
            claims(
                compare_measures(fit(again, times), strong, paired=True, **component)
            )
        )
    rates = [100 * np.mean(runs, axis=0) for runs in (halves, paired, weaker)]

    def cell(values):
        return " / ".join(f"{value:.0f}" for value in values)

    return {
        "Halves: latencies": cell(rates[0][:4]),
        "Halves: sizes": cell(rates[0][4:]),
        "Paired: latencies": cell(rates[1][:4]),
        "Paired: sizes": cell(rates[1][4:]),
        "Weaker: latencies": cell(rates[2][:4]),
    }


def over_recordings(function):
    real = recordings()
    real |= dict(shaped_studies(real))
    found = joblib.Parallel(-1)(
        joblib.delayed(function)(*data) for data in real.values()
    )
    return [{"Recording": name} for name in real], found


def replay():
    names, found = over_recordings(replay_scores)
    rows = [name | coverage for name, (coverage, _) in zip(names, found)]
    rows.append({"Recording": "**Mean**", **pd.DataFrame(rows).mean(numeric_only=True)})
    write_table("measures_coverage", rows, dict.fromkeys(rows[0], 0))
    write_table("measures_jackknife", [n | f[1] for n, f in zip(names, found)])


def comparisons():
    write_table(
        "measures_compared",
        [n | f for n, f in zip(*over_recordings(comparison_scores))],
    )


def fields():
    waves, times, adjacency = n170_channels()
    real, held = Replays(waves, times), []
    for _ in range(N_RUNS):
        low, high = fit(
            real.draw(), times, adjacency=adjacency, rope=1e3
        ).credible_interval(simultaneous=True)
        held.append(np.all((low <= real.truth) & (real.truth <= high)))
    write_table(
        "field_band",
        [{"Replay of": "N170, channels × time", "Whole field %": 100 * np.mean(held)}],
        {"Whole field %": 0},
    )


def plan_scores(X, times):
    """Plan from one half, then put the same effect in the other half's noise."""
    real, errors = Replays(X, times), []
    for _ in range(3):
        order = real.rng.permutation(len(X))
        first, second = X[order[::2]], X[order[1::2]]
        pilot = estimate_onset(first, times=times, rng=0)
        options = {"n": [12, 24], "scale": 0.7, "verbose": False}
        planned = study.plan(pilot, **options)["power"].to_numpy()
        effect = 0.7 * planned_effect(pilot)
        noise = (second - np.nanmean(second, axis=0)) / np.sqrt(1 - 1 / len(second))
        for n, power in zip(options["n"], planned):
            hits = []
            for _ in range(200):
                data = effect + real.rng.choice(noise, n) * real.rng.choice(
                    [-1, 1], (n, 1)
                )
                found = estimate_onset(data, times=times, rng=real.rng)
                hits.append(np.any(found.mask & (found.mean * effect > 0)))
            errors.append([100 * power, 100 * np.mean(hits)])
    planned, reached = np.array(errors).T
    return {
        "Planned %": planned.mean(),
        "Other half %": reached.mean(),
        "Median gap": np.median(np.abs(planned - reached)),
        "Largest gap": np.abs(planned - reached).max(),
        "Within 15": f"{np.sum(np.abs(planned - reached) <= 15)} of {len(planned)}",
    }


def planned_effect(pilot):
    lobes = np.cumsum(np.diff(np.sign(pilot.mean), prepend=0) != 0)
    kept = (
        lobes[pilot.mask]
        if pilot.mask.any()
        else np.bincount(lobes, pilot.stat_obs**2).argmax()
    )
    return pilot.mean * np.isin(lobes, kept)


def plans():
    real = recordings()
    names = [
        "N170, PO8",
        "N170, P10",
        "N400, Cz",
        "MEG decoding",
        "EEG decoding",
        "oddball adults, Cz",
        "oddball children, Fz",
        "modality switch",
    ]
    found = joblib.Parallel(-1)(
        joblib.delayed(plan_scores)(*real[name]) for name in names
    )
    rows = [{"Recording": name} | row for name, row in zip(names, found)]
    write_table("plans", rows, dict.fromkeys(rows[0], 0))


def speed():
    simulated = study.simulate(rng=0)
    X, times = simulated.to_array(), simulated.times
    result = estimate_onset(X, times=times, rng=0)
    calls = {
        "fit": lambda: estimate_onset(X, times=times, rng=0),
        "MNE": lambda: mne.stats.permutation_cluster_1samp_test(X, rng=0),
        "`measure`, a window of 300 ms": lambda: result.measure(0.1, 0.4),
        "`measure`, all 251 samples": result.measure,
    }
    took = dict(
        zip(
            calls,
            np.median([list(map(seconds, calls.values())) for _ in range(25)], axis=0),
        )
    )
    rows = [
        {
            "Call": name,
            "Time (ms)": 1e3 * took[name],
            "Is that of": f"{took[name] / took['fit']:.2f} fits",
        }
        for name in list(calls)[2:]
    ]
    planning = seconds(lambda: study.plan(result, [10, 20, 30, 40, 50], verbose=False))
    rows.append(
        {
            "Call": "`plan`, five sizes from 10 to 50",
            "Time (ms)": 1e3 * planning,
            "Is that of": f"{planning / took['MNE']:.0f} of MNE's tests",
        }
    )
    write_table("speed_measures", rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", RuntimeWarning)
    for part in (speed, replay, comparisons, fields, plans):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
