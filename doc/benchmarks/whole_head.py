"""Regions, and a cluster's own time course, on recordings with all their channels."""

import sys
import warnings

import joblib
import numpy as np
import pandas as pd
from _common import seconds, write_table
from _recordings import all_channels
from calibration import rate
from scipy import ndimage

from mne_bgam import compare_measures, compare_onsets, estimate_onset
from mne_bgam.study._replays import delayed
from mne_bgam.study._sharpness import PLANTED_SHAPES, planted_wave

COUNT = 100
QUICK = {"n_permutations": 128, "rng": 0}
# Each recording's main component: its window, and its sign.
COMPONENTS = {
    "N170": (0.09, 0.2, -1),
    "oddball adults": (0.17, 0.33, 1),
    "MMN": (0.1, 0.28, -1),
}


class Study:
    """A recording's truth and noise, with its own random numbers."""

    def __init__(self, name, seed):
        warnings.simplefilter("ignore", RuntimeWarning)
        self.X, self.times, self.info = all_channels(name)
        tmin, tmax, self.sign = COMPONENTS[name]
        self.asked = {"tmin": tmin, "tmax": tmax, "sign": self.sign}
        self.rng, self.inside = (
            np.random.default_rng([23, seed]),
            abs(self.times - (tmin + tmax) / 2) < (tmax - tmin) / 2,
        )
        mean = np.nanmean(self.X, axis=0)
        self.residuals = self.X - mean
        lead_in = np.sin(np.pi / 2 * np.clip((self.times - 0.04) / 0.04, 0, 1)) ** 2
        width = 0.008 / (self.times[1] - self.times[0])
        self.truth = lead_in[:, None] * ndimage.gaussian_filter1d(mean, width, axis=0)

    def noise(self):
        rows = self.rng.choice(len(self.X), 20, replace=False)
        return self.rng.choice([-1, 1], (20, 1, 1)) * self.residuals[rows]

    def fit(self, X, **options):
        return estimate_onset(X, times=self.times, info=self.info, **QUICK | options)

    def claims(self, first, second):
        """Tell whether onset and delay seem to differ; NaN without an interval."""
        found, asked = [], {"paired": False, **self.asked}
        for interval in (
            lambda: compare_onsets(first, second, **asked).interval,
            lambda: compare_measures(first, second, **asked).loc["delay"].iloc[1:3],
        ):
            try:
                low, high = interval()
            except ValueError:  # a cluster is missing
                low = high = np.nan
            is_open = np.isnan(low) or np.isinf([low, high]).all()
            found.append(np.nan if is_open else low > 0 or high < 0)
        return found


def course_of(result, sign, inside):
    """Give the curve of the heaviest cluster of that sign in a window, or None."""
    table, kept = result.to_data_frame(), result.cluster_p_values <= 0.05
    masses = [
        inside[cluster[0]] @ np.abs(result.stat_obs[cluster]) * (own == sign)
        for cluster, own in zip(
            [c for c, k in zip(result.clusters, kept) if k], table["sign"]
        )
    ]
    return result.time_course(int(np.argmax(masses))) if any(masses) else None


def regions(name, seed):
    study = Study(name, seed)
    places = np.array([channel["loc"][:2] for channel in study.info["chs"]])
    order = np.array(study.info["ch_names"])[np.argsort(places[:, 1])]
    named = {str(i): list(part) for i, part in enumerate(np.array_split(order, 5))}
    results = study.fit(study.noise(), regions=named, n_permutations=256)
    return {"Noise: any region %": 100 * any(r.mask.any() for r in results.values())}


def comparisons(name, seed):
    study, row = Study(name, seed), {}
    halves = np.array_split(study.rng.permutation(study.X), 2)
    row["Halves: onset"], row["Halves: delay"] = study.claims(*map(study.fit, halves))
    data = study.truth + study.noise()
    whole, weak = study.fit(data), study.fit(0.6 * study.truth + study.noise())
    row["Weaker: onset"], row["Weaker: delay"] = study.claims(whole, weak)
    later = (
        np.array([delayed(c, study.times, 0.01) for c in study.truth.T]).T
        + study.noise()
    )
    size = study.sign * study.truth[study.inside]
    best = study.info["ch_names"][
        (
            size.max(axis=0) / np.nanstd(study.residuals[:, study.inside], axis=(0, 1))
        ).argmax()
    ]
    for column, pair in {
        "10 ms found %": lambda: (study.fit(later), whole),
        "at the best channel %": lambda: [
            study.fit(X, picks=best) for X in (later, data)
        ],
    }.items():
        try:
            row[column] = (
                compare_measures(*pair(), paired=False, **study.asked).loc[
                    "delay", "low"
                ]
                > 0
            )
        except ValueError:  # neither has a cluster
            row[column] = False
    row = {column: 100 * float(value) for column, value in row.items()}
    for label, result, factor in (("", whole, 1), (", weaker", weak, 0.6)):
        if course := course_of(result, study.sign, study.inside):
            ratio = np.max(study.sign * course.mean[study.inside]) / (
                factor * size.max()
            )
            noted = any("inflated" in note for note in course.notes)
            row[f"Size{label}"], row[f"noted{label} %"] = ratio, 100 * noted
            row[f"Size{label}, not noted"] = np.nan if noted else ratio
    return row


def planted(name, seed):
    study, row = Study(name, seed), {}
    size, rng = study.sign * study.truth[study.inside], study.rng
    topography = study.sign * size[size.max(axis=1).argmax()] / size.max()
    start, peak = rng.uniform(0.1, 0.2), np.argmax(study.sign * topography)
    wave = planted_wave(
        PLANTED_SHAPES[seed % 4], (study.times - start) / rng.uniform(0.04, 0.15), rng
    )
    height = 7 * np.nanstd(study.residuals[:, wave.argmax(), peak]) / np.sqrt(20)
    X = height * np.outer(wave, topography) + study.noise()
    course = course_of(study.fit(X), study.sign, wave > 0)
    alone = study.fit(X, picks=study.info["ch_names"][peak])
    for label, result in (("Planted", course), ("peak channel", alone)):
        table = [] if result is None else result.to_data_frame()
        if len(
            table := table if not len(table) else table[table["sign"] == study.sign]
        ):
            low, high = (
                table.iloc[0][["onset_low", "onset_high"]]
                .astype(float)
                .clip(*study.times[[0, -1]])
            )
            step = study.times[1] - study.times[0]
            row[f"{label}: covers %"] = 100 * (low - step <= start <= high)
            row[f"{label}: width"] = 1e3 * (high - low)
    return row


def table_of(work, count):
    rows = []
    for name in COMPONENTS:
        runs = joblib.Parallel(-1)(joblib.delayed(work)(name, i) for i in range(count))
        runs = pd.DataFrame(runs).astype(float)
        summary = {
            c: runs[c].median() if "width" in c else runs[c].mean() for c in runs
        }
        for column in runs.filter(regex="^(Halves|Weaker)"):
            summary[column] = rate(runs[column] / 100)
        rows.append({"Recording": name} | summary)
    table = pd.DataFrame(rows)
    digits = {c: 2 if "Size" in c else 1 if "region" in c else 0 for c in table}
    write_table(f"head_{work.__name__}", table, digits)


def speed():
    study, rows = Study("N170", 0), []
    sources = np.random.default_rng(0).normal(size=(20, 60, 5000)).astype(np.float32)
    sources[:, 20:40, 1000:3000] += 0.6
    for name, fit in {
        "40 × 154 × 30 channels": lambda: study.fit(study.X, n_permutations=1024),
        "20 × 60 × 5,000 places": lambda: estimate_onset(
            sources, times=np.arange(60) / 100
        ),
    }.items():
        result = fit()
        ratio = seconds(result.time_course, 3) / seconds(fit, 3)
        rows.append({"Data": name, "time_course() / fit": ratio})
    write_table("head_speed", rows, {"time_course() / fit": 2})


if __name__ == "__main__":
    warnings.simplefilter("ignore", RuntimeWarning)
    for part, repeats in ((regions, 5 * COUNT), (comparisons, COUNT), (planted, COUNT)):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            table_of(part, repeats)
    if "speed" in sys.argv or len(sys.argv) == 1:
        speed()
