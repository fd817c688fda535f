"""Repeats, and whole designs, from exchangeable measurements of real people."""

import sys
import warnings
from itertools import combinations

import matplotlib.pyplot as plt
import mne
import numpy as np
from _common import in_parallel, seconds, write_table
from _measurements import N, later, measurements, real_curves, resized, two_measurements
from _recordings import recordings
from scipy import ndimage, stats

from mne_bgam import compare_measures, compare_timing, estimate_onset
from mne_bgam.timing._waveform import measure_curves

QUICK = {"n_permutations": 256, "rng": 0}
# Each row has its window, its delay, and the channel and sign for the jackknife.
REPEATS = {
    "faces": ((0.08, 0.25), 0.001, "PO8", 1),
    "faces - cars": ((0.08, 0.25), 0.003, "PO8", -1),
    "deviants": ((0.08, 0.3), 0.003, "Fz", -1),
    "MMN": ((0.1, 0.33), 0.008, "Fz", -1),
}
# Each has its window, its sign, and the delay that a factor with an effect gets.
DESIGNS = {
    "faces, PO8": ((0.05, 0.16), 1, 0.003),
    "faces - cars, PO8": ((0.08, 0.22), -1, 0.01),
    "semantic oddball": ((0.2, 0.6), -1, 0.04),
    "blinks": ((0.0, 0.2), -1, 0.003),
}
SIZES = (1, 0.85, 0.7, 0.55)


def subsample_latencies(X, times, window, sign):
    """Give the 50% rise latency of the mean without each participant in turn."""
    inside = (times >= window[0]) & (times <= window[1])
    means = [np.nanmean(np.delete(X, i, 0), axis=0)[inside] for i in range(len(X))]
    found = measure_curves(sign * np.array(means), times[inside], 0.5)["rise_latency"]
    return np.nan_to_num(found).clip(*window)


def jackknife_p(*groups):
    """Test the sum of the groups' mean subsample scores, with the error corrected.

    For a term of one degree of freedom this is the F of Ulrich and Miller (2001).
    """
    variance = sum((len(scores) - 1) * scores.var() for scores in groups)
    t = sum(scores.mean() for scores in groups) / (np.sqrt(variance) or np.inf)
    return 2 * stats.t.sf(abs(t), sum(len(scores) - 1 for scores in groups)), t


def one_repeat(name, number):
    rng, (window, delay, channel, sign) = np.random.default_rng(number), REPEATS[name]
    (first, second), times, names = two_measurements(name, rng)
    column, rows = names.index(channel), []
    changed = {"power": later(first, times, delay, rng), "false": 0.7 * first}
    for picks, label in ((None, "all channels"), (channel, "one channel")):
        options = {"times": times, "coords": {"channel": names}, "picks": picks}
        other = estimate_onset(second, **options, **QUICK)
        for case, X in changed.items():
            own = estimate_onset(X, **options, **QUICK)
            row = compare_measures(
                own, other, tmin=window[0], tmax=window[1], paired=True
            ).loc["delay"]
            found = row["low"] > 0 or (case == "false" and row["high"] < 0)
            rows.append({"name": name, "case": case, "method": label, "found": found})
            if case == "power":
                rows[-1]["covered"] = row["low"] <= delay <= row["high"]
                rows[-1]["width"] = row["high"] - row["low"]
    for case, X in changed.items():
        own, other = (
            subsample_latencies(x[..., column], times, window, sign)
            for x in (X, second)
        )
        p, t = jackknife_p(own - other)
        found = p < 0.05 and (t > 0 or case == "false")
        rows.append({"name": name, "case": case, "method": "jackknife", "found": found})
    return rows


def repeats(count):
    table = in_parallel(
        one_repeat, [(name, k) for name in REPEATS for k in range(count)]
    )
    rates = 100 * table.pivot_table("found", "name", ["method", "case"]).astype(float)
    rates.loc["Mean"] = rates.mean()
    ours = table.query("method == 'all channels' and case == 'power'").groupby("name")
    rows = []
    for name in [*REPEATS, "Mean"]:
        row = {"Wave": name, "Delay": 1e3 * REPEATS[name][1] if name in REPEATS else ""}
        for method in ("all channels", "one channel", "jackknife"):
            own = rates.loc[name, method]
            row[method.capitalize()] = f"{own['power']:.0f} ({own['false']:.1f})"
        covered = 100 * ours["covered"].mean()
        row["Coverage %"] = float(covered.get(name, covered.mean()))
        row["Width"] = 1e3 * ours["width"].median().get(name, np.nan)
        rows.append(row)
    write_table("repeats", rows, {"Delay": 0, "Coverage %": 0})


def excludes_zero(pairs, what):
    return bool(((pairs[f"{what}_low"] > 0) | (pairs[f"{what}_high"] < 0)).any())


def timed(data, times, window, sign, **options):
    results = estimate_onset(data, times=times, by="condition", **QUICK)
    return compare_timing(results, tmin=window[0], tmax=window[1], sign=sign, **options)


def four_curves(name, number):
    rng = np.random.default_rng(number)
    if name in DESIGNS:
        (window, sign, _), design = DESIGNS[name], "within"
        X, times = measurements(name, 4, rng)
        X = resized(X[:, :N], SIZES)
    else:
        (real, times), design = real_curves()[name], "between"
        window, sign, mean = main_wave(real, times)
        rows = rng.integers(len(real), size=(4, N))
        noise = rng.choice([-1, 1], (4, N, 1)) * (real - real.mean(axis=0))[rows]
        X = np.reshape(SIZES, (4, 1, 1)) * mean + noise
    timing = timed(dict(zip("abcd", X)), times, window, sign, paired=design == "within")
    scores = [subsample_latencies(x, times, window, sign) for x in X]
    p_values = [
        (jackknife_p(a - b) if design == "within" else jackknife_p(a, -b))[0]
        for a, b in combinations(scores, 2)
    ]
    found = {what: excludes_zero(timing.pairs, what) for what in ("delay", "onset")}
    row = (
        {"Recording": name, "Design": design} | found | {"either": any(found.values())}
    )
    row["jackknife"], row["jackknife, Bonferroni"] = min(p_values) < np.array(
        [0.05, 0.05 / 6]
    )
    row["shape warning"] = any("differ in shape" in note for note in timing.notes)
    return [row]


def main_wave(X, times):
    """Give the largest wave's window and sign, and the mean, led out of zero."""
    mean = ndimage.gaussian_filter1d(X.mean(axis=0), 0.008 / (times[1] - times[0]))
    mean *= np.sin(np.pi / 2 * np.clip((times - 0.04) / 0.04, 0, 1)) ** 2
    peak = np.abs(mean).argmax()
    high = ndimage.label(mean / mean[peak] > 0.5)[0]
    first, last = times[high == high[peak]][[0, -1]]
    window = np.clip([1.5 * first - last / 2, 1.5 * last - first / 2], 0, times[-1])
    return tuple(window), int(np.sign(mean[peak])), mean


def equal_curves(count):
    names = [*DESIGNS, *real_curves()]
    table = in_parallel(
        four_curves, [(name, k) for name in names for k in range(count)]
    )
    rates = 100 * table.groupby(["Recording", "Design"], sort=False).mean()
    rates.loc[("Mean", ""), :] = rates.mean()
    write_table("equal_curves", rates.reset_index())


def two_by_two(name, design, number):
    """Let factor a delay the wave and b shrink it, so that b and a:b have no effect."""
    rng, (window, sign, delay) = np.random.default_rng(number), DESIGNS[name]
    if design.startswith("within"):
        X, times = measurements(name, 4, rng)
        X = resized(X[:, :N], [1, 0.7, 1, 0.7])
        members = [np.ones(X.shape[1], bool)] * 4
    else:
        X, times = measurements(name, 2, rng)
        group = np.arange(X.shape[1]) % 2 == 0
        if design == "mixed, a within":
            X, members = X[[0, 0, 1, 1]], [group, ~group] * 2
            X[1::2] += (0.7 - 1) * X.mean(axis=0)
        else:
            X, members = resized(X, [1, 0.7])[[0, 1, 0, 1]], [group] * 2 + [~group] * 2
    # A person's own delay is the same at both levels of b.
    X[2:] = np.moveaxis(later(np.moveaxis(X[2:], 0, 2), times, delay, rng), 2, 0)
    if "gaps" in design:
        members = [own & (rng.random(len(own)) > 0.15) for own in members]
    data = np.where(np.array(members)[..., None], X, np.nan)
    cells = dict(zip(["1/x", "1/y", "2/x", "2/y"], data))
    terms = timed(cells, times, window, sign, factors=["a", "b"]).terms
    # The jackknife needs complete cases.
    everyone = np.all(members, axis=0)
    sets = [everyone] if design.startswith("within") else [group, ~group]
    rows = []
    for term, weights in zip(
        terms.index, ([1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1])
    ):
        scores = [
            sum(
                w * subsample_latencies(x[own], times, window, sign)
                for w, x, has in zip(weights, X, members)
                if has[own].all()
            )
            for own in sets
        ]
        p_values = [*terms.loc[term], jackknife_p(*scores)[0]]
        found = dict(zip(("delay", "onset", "jackknife"), np.less(p_values, 0.05)))
        rows.append({"name": name, "design": design, "term": term} | found)
    return rows


def terms(count):
    designs = ("within", "within, gaps", "mixed, a within", "mixed, a between")
    tasks = [(name, d, k) for name in DESIGNS for d in designs for k in range(count)]
    table, rows = in_parallel(two_by_two, tasks), []
    for design, own in table.groupby("design", sort=False):
        row = {"Design": design}
        for method in ("delay", "onset", "jackknife"):
            rates = 100 * own.pivot_table(method, "name", "term").astype(float)
            a, b, both = rates.mean()[["a", "b", "a:b"]]
            row[f"{method}: power"] = f"{a:.0f}"
            worst = rates[["b", "a:b"]].mean(axis=1).max()
            row[f"{method}: b, a:b (worst)"] = f"{b:.1f}, {both:.1f} ({worst:.1f})"
        rows.append(row)
    write_table("timing_terms", rows)


def speed(count):
    real, times = recordings()["MEG decoding"]
    rng, rows = np.random.default_rng(0), []
    mean, residuals = real.mean(axis=0), real - real.mean(axis=0)
    for n in (20, 33):
        data = {
            f"{feature}/{rate}": np.roll(mean, k) + rng.permutation(residuals)[:n]
            for k, (feature, rate) in enumerate((f, r) for f in "abcd" for r in "xy")
        }

        def ours(data=data):
            results = estimate_onset(data, times=times, by="condition", rng=0)
            timing = compare_timing(results, tmin=0.03, tmax=0.3, factors=["f", "r"])
            plt.close(timing.plot(show=False))
            return repr(timing), results.methods_paragraph(tables=timing)

        def theirs(data=data):
            return [
                mne.stats.permutation_cluster_1samp_test(X, rng=0)
                for X in data.values()
            ]

        ours(), theirs()
        both = np.median(
            [[seconds(ours), seconds(theirs)] for _ in range(count)], axis=0
        )
        rows.append(
            {
                "Data": f"8 × {n} × {len(times)}",
                "Ours (s)": both[0],
                "MNE (s)": both[1],
                "Ours / MNE": both[0] / both[1],
            }
        )
    write_table("speed_timing", rows, dict.fromkeys(rows[0], 2))


if __name__ == "__main__":
    warnings.simplefilter("ignore", RuntimeWarning)
    for part, runs in ((repeats, 300), (equal_curves, 200), (terms, 100), (speed, 5)):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part(runs)
