"""Replay, Halves and Weaker is not later, on every real recording."""

import sys
import warnings

import joblib
import mne
import numpy as np
from _common import HERE, data_folder, write_table
from _recordings import TUNING, n170_channels, recordings, shapes
from fields import bell
from scipy import ndimage

from mne_bgam import BayesianOnset, ScoresAdapter, estimate_onset, study

OPTIONS = {"n_jobs": -1, "checkpoint": HERE / "checkpoints", "verbose": False}
CURVE_DIGITS = {"Size": 2, "RMSE / raw": 2, "Band %": 0, "t interval %": 0}
LEAST_RUNS = 20


def curve_scores(X, count, **arguments):
    scores = study.replay(X, count, **OPTIONS, **arguments).mean()
    return {
        # Dividing by the raw mean's size, which is 1 in expectation, removes luck.
        "Size": scores["size"] / scores["raw_size"],
        "Band %": 100 * scores["coverage"],
        "t interval %": 100 * scores["raw_coverage"],
        "RMSE / raw": np.sqrt(scores["squared_error"] / scores["raw_squared_error"]),
    }


def rate(differs):
    """Give a percentage, or the counts where there are too few runs for one."""
    runs = differs.count()
    if runs < LEAST_RUNS:
        return f"{differs.sum():.0f} of {runs}" if runs else ""
    return f"{100 * differs.mean():.0f}% of {runs}"


def timing_scores(X, times, count):
    tables = {"Weaker": study.weaker_is_not_later(X, count, times=times, **OPTIONS)}
    if len(X) >= 12:
        tables["Halves"] = study.halves(X, count, times=times, **OPTIONS)
    return {
        f"{name}: {what}": rate(tables[name][f"{what}_differs"])
        if name in tables
        else ""
        for name in ("Halves", "Weaker")
        for what in ("onset", "offset", "delay")
    }


def shaped_studies(real):
    """Give ERP CORE's shapes to participants who differ in size and latency."""
    noise, noise_times = real["N170, FCz"]
    noise, rng = noise - noise.mean(axis=0), np.random.default_rng(0)
    for name, (curve, times) in shapes().items():
        # The ERN is locked to the response, and is moved to follow the event.
        times = times - times[0] + noise_times[0]
        curve = ndimage.gaussian_filter1d(curve, 1.5) * (times > 0.04)
        curve *= 5 / np.abs(curve).max()
        sizes, delays = (
            rng.gamma(6, 1 / 6, len(noise)),
            rng.normal(0, 0.015, len(noise)),
        )
        own = [
            s * np.interp(noise_times - d, times, curve) for s, d in zip(sizes, delays)
        ]
        yield f"{name} shape", (noise + own, noise_times)


def time_courses(count):
    real, rows = recordings(), []
    for name, (X, times) in (real | dict(shaped_studies(real))).items():
        label = {"Recording": name + " (tuning)" * (name in TUNING)}
        rows.append(
            label | curve_scores(X, count, times=times) | timing_scores(X, times, count)
        )
        print(rows[-1], flush=True)
    write_table("calibration", rows, CURVE_DIGITS)


def other_models(count):
    folder, real = data_folder() / "erpcore_n170", recordings()
    waves, times, adjacency = n170_channels()
    matrices = np.load(folder / "temporal_generalization.npz")
    dims = ("participant", "train_time", "test_time")
    power = np.load(folder / "tfr_power.npz")
    scores, score_times = real["MEG decoding"]
    quick = BayesianOnset(n_permutations=20)  # p-values play no part in the curve
    cases = {
        "MEG decoding, Beta": (
            ScoresAdapter(scores + 0.5, score_times, chance=0.5),
            {"estimator": BayesianOnset(family="beta")},
        ),
        **{
            f"N400 at Cz, `basis={basis!r}`": (
                real["N400, Cz"][0],
                {"times": real["N400, Cz"][1], "estimator": BayesianOnset(basis=basis)},
            )
            for basis in ("cr", "gp")
        },
        "N170, channels × time": (waves, {"times": times, "adjacency": adjacency}),
        "N400, channels × time": (
            sorted(data_folder().glob("n400/*")),
            {"contrast": ("Violation", "Control")},
        ),
        "generalisation": (
            ScoresAdapter(
                matrices["data"], matrices["train_times"], chance=0.5, dims=dims
            ),
            {},
        ),
        "time × frequency": (
            np.diff(power["data"], axis=1)[:, 0, 2].mT,
            {"times": power["times"]},
        ),
    }
    rows = [
        {"Replay of": name} | curve_scores(X, count, **{"estimator": quick} | arguments)
        for name, (X, arguments) in cases.items()
    ]
    write_table("calibration_others", rows, CURVE_DIGITS)


def bump_scores(shape, start, length, height, count):
    warnings.simplefilter("ignore", RuntimeWarning)
    mne.set_log_level("error")
    waves, times, adjacency = n170_channels()
    pattern = waves.mean(axis=0)[np.argmin(np.abs(times - 0.16))]
    u = np.clip((times - start) / length, 0, 1)
    courses = {
        "bell": bell(2 * u - 1),
        "half sine": np.sin(np.pi * u),
        "raised cosine": np.sin(np.pi * u) ** 2,
    }
    course = courses[shape] * (u > 0) * (u < 1)
    truth = height * np.outer(course, pattern / np.abs(pattern).max())
    onset, residuals = times[course > 0][0], waves - waves.mean(axis=0)
    rng, found = np.random.default_rng(7), []
    for _ in range(count):
        X = truth + residuals[rng.integers(40, size=20)] * rng.choice(
            [-1, 1], (20, 1, 1)
        )
        result = estimate_onset(
            X, times=times, adjacency=adjacency, n_permutations=200, rng=rng
        )
        if result.mask.any():
            found.append([*result.onset_interval, result.onset])
    low, high, estimate = np.array(found).T
    return {
        "Bump": f"{shape}, {start:g} to {start + length:g} s, {height:g} µV",
        "Found": len(found),
        "Coverage %": 100 * np.mean((low <= onset) & (onset <= high)),
        "Width (ms)": 1e3 * np.median(high - low),
        "Error (ms)": 1e3 * np.median(np.abs(estimate - onset)),
    }


def channel_onsets(count):
    bumps = [
        ("bell", 0.12, 0.1, 5),
        ("bell", 0.2, 0.3, 2.5),
        ("half sine", 0.1, 0.2, 3),
        ("half sine", 0.3, 0.4, 3),
        ("raised cosine", 0.15, 0.3, 3),
        ("raised cosine", 0.3, 0.2, 6),
    ]
    rows = joblib.Parallel(-1)(
        joblib.delayed(bump_scores)(*bump, count) for bump in bumps
    )
    write_table("channel_onsets", rows, dict.fromkeys(rows[0], 0))


if __name__ == "__main__":
    warnings.simplefilter("ignore", RuntimeWarning)
    for part, runs in ((channel_onsets, 200), (time_courses, 200), (other_models, 100)):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part(runs)
