"""Coverage of the window model's HDI, on recorded trials dealt out at random."""

import warnings

import joblib
import mne
import numpy as np
import pandas as pd
from _common import write_table
from _recordings import trials
from scipy import stats

from mne_bgam import estimate_window

EFFECT = 2.0  # µV


def coverage(n_participants, with_items):
    warnings.simplefilter("ignore", RuntimeWarning)
    mne.set_log_level("error")
    (data, times), rng, covered = trials(), np.random.default_rng(0), []
    amplitudes = data[..., (times > 0.13) & (times < 0.18)].mean(axis=-1)
    widths, t_intervals = [], []
    side = np.tile([0.5, -0.5], 24)
    for _ in range(200):
        values = rng.permuted(rng.permutation(amplitudes)[:n_participants], axis=1)[
            :, :48
        ]
        values += rng.normal(EFFECT, 2, (n_participants, 1)) * side
        values += rng.normal(0, 3, 48) * with_items
        index = pd.MultiIndex.from_product(
            [range(n_participants), range(48)], names=["participant", "item"]
        )
        table = pd.DataFrame({"value": values.ravel()}, index).reset_index()
        table = table.assign(time=0.0, condition=np.resize(["a", "b"], len(table)))
        options = {"items": "item" if with_items else None, "tmin": 0, "tmax": 0}
        low, high = estimate_window(table, contrast=("a", "b"), rng=rng, **options).hdi
        covered.append(low <= EFFECT <= high)
        widths.append(high - low)
        if not with_items:
            t_intervals.append(t_interval(values @ side / 12))
    design = f"{n_participants} participants{', 48 items that differ' * with_items}"
    return summary(design, covered, widths, t_intervals, EFFECT)


def t_interval(values):
    return stats.ttest_1samp(values, 0).confidence_interval()


def summary(design, covered, widths, t_intervals, truth):
    low, high = np.reshape(t_intervals, (-1, 2)).T
    row = {
        "Design": design,
        "95% HDI covers %": 100 * np.mean(covered),
        "Width (µV)": np.median(widths),
        "t interval covers %": np.nan,
        "Its width (µV)": np.nan,
    }
    if t_intervals:
        row["t interval covers %"] = 100 * np.mean((low <= truth) & (truth <= high))
        row["Its width (µV)"] = np.median(high - low)
    return row


def with_gaps(count):
    """Replay the N170's averages, only 8 of which have the window's last two thirds."""
    warnings.simplefilter("ignore", RuntimeWarning)
    (data, times), rng = trials(), np.random.default_rng(0)
    inside = (times > 0.1) & (times < 0.2)
    averages, window = data[..., inside].mean(axis=1), times[inside]
    wave, covered, widths, t_intervals = averages.mean(axis=0), [], [], []
    for _ in range(1000):
        deviations = rng.permutation(averages - wave)[:count]
        X = wave + rng.choice([-1, 1], (count, 1)) * deviations
        X[:-8, len(window) // 3 :] = np.nan
        low, high = estimate_window(
            X, times=window, tmin=window[0], tmax=window[-1], rng=rng
        ).hdi
        covered.append(low <= wave.mean() <= high)
        widths.append(high - low)
        t_intervals.append(t_interval(np.nanmean(X, axis=1)))
    design = f"{count} averages, {count - 8} of which lack two thirds of the window"
    return summary(design, covered, widths, t_intervals, wave.mean())


if __name__ == "__main__":
    cases = [(8, False), (24, False), (16, True)]
    calls = [joblib.delayed(coverage)(*case) for case in cases]
    calls += [joblib.delayed(with_gaps)(count) for count in (16, 40)]
    write_table("window", joblib.Parallel(-1)(calls))
