"""Who has an effect and when, with real trials whose labels are shuffled."""

import sys
import warnings

import mne
import numpy as np
import pandas as pd
from _common import in_parallel, seconds, write_table
from _measurements import archive, blink_trials, trials_of

from mne_bgam import estimate_onset

QUICK = {"n_permutations": 256, "rng": 0}
CONTRAST = {"contrast": ("b", "a"), "picks": "x"}
# Each has the typical start and the duration of the wave that is added to it.
NOISES = {"faces - cars, PO8": (0.13, 0.12), "semantic oddball": (0.25, 0.3)}
SHARES = (0, 0.25, 0.5, 1)
N_TRIALS = 150
STRONG, MEDIUM, WEAK = 8, 4, (1, 1.5, 2)  # peaks, in a person's own standard errors


def as_epochs(trials, times, labels):
    info = mne.create_info(["x"], 1 / np.diff(times).mean(), "eeg")
    events = np.c_[np.arange(len(labels)), 0 * labels, labels + 1]
    names = {"ab"[label]: label + 1 for label in set(labels.tolist())}
    return mne.EpochsArray(trials[:, None], info, events, times[0], names)


def planted(name, share, height, rng):
    """Give everyone's Epochs, who has the wave, and when each one's starts."""
    (people, times), (start, length) = trials_of(name), NOISES[name]
    people = [
        rng.permutation(np.vstack([X for _, X in own]))[:N_TRIALS] for own in people
    ]
    n, inside = len(people), (times > start) & (times < start + length)
    se = np.median(
        [2 * X[:, inside].std(axis=0).mean() / len(X) ** 0.5 for X in people]
    )
    has, starts = rng.permutation(n) < share * n, rng.normal(start, 0.02, n)
    phases = np.clip((times - starts[:, None]) / length, 0, 1)
    waves = np.sin(np.pi * phases) ** rng.choice([1, 2])
    waves *= height * se * (has * rng.lognormal(0, 0.3, n))[:, None]
    epochs = []
    for X, wave in zip(people, waves):
        labels = np.arange(len(X)) % 2
        epochs.append(as_epochs(X + np.outer(labels, wave), times, labels))
    return (
        [one.filter(None, 30) for one in epochs],
        has,
        starts + epochs[0].tmin - times[0],
    )


def one_clear_study(name, share, height, number):
    rng = np.random.default_rng([number, int(100 * share)])
    epochs, has, starts = planted(name, share, height, rng)
    table = estimate_onset(epochs, **CONTRAST, **QUICK).individuals().to_data_frame()
    own = estimate_onset(epochs, by="participant", **CONTRAST, **QUICK)
    start, length = NOISES[name]
    found = own.prevalence(start, start + length, sign=1)
    clusters = own.to_data_frame().query(
        f"sign > 0 and offset > {start} and onset < {start + length}"
    )
    alone = (
        clusters.groupby("participant")["onset"].first().reindex(table["participant"])
    )
    both = has & table["onset"].notna() & alone.notna().to_numpy()
    covered = (table["onset_low"] <= starts) & (starts <= table["onset_high"])
    columns = {
        "likely": table["prob_effect"] > 0.5,
        "significant": alone.notna().to_numpy(),
        "covered": covered.where(has & table["onset"].notna()),
        "width": (table["onset_high"] - table["onset_low"]).where(has),
        "error": (table["onset"] - starts).abs().where(both),
        "alone": pd.Series(np.abs(alone.to_numpy() - starts)).where(both),
        "share covered": found["low"] <= share <= found["high"],
        "share width": found["high"] - found["low"],
    }
    table = pd.DataFrame(columns).astype(float)
    return table.assign(has=has, share=share, height=height).to_dict("records")


def clear(count):
    cells = [(share, height) for height in (STRONG, MEDIUM) for share in SHARES]
    tasks = [
        (name, *cell, k) for name in NOISES for cell in cells for k in range(count)
    ]
    table, rows = in_parallel(one_clear_study, tasks), []
    for (height, share), own in table.groupby(["height", "share"], sort=False):
        row = {"Peak (SEs)": height, "Share %": 100 * share}
        for label, column in (("P > 0.5", "likely"), ("Own test", "significant")):
            rates = [
                100 * own[own["has"] == has][column].mean() for has in (True, False)
            ]
            row[f"{label}: with (without)"] = "{:.0f} ({:.1f})".format(*rates).replace(
                "nan", "-"
            )
        rows.append(
            row
            | {
                "Onset covered %": 100 * own["covered"].mean(),
                "Width": 1e3 * own["width"].median(),
                "Error": 1e3 * own["error"].median(),
                "Error alone": 1e3 * own["alone"].median(),
                "Prevalence covered %": 100 * own["share covered"].mean(),
                "Its width %": 100 * own["share width"].median(),
            }
        )
    digits = dict.fromkeys(rows[0], 0) | {"Error": 1, "Error alone": 1}
    write_table("individuals", rows, digits)


def one_weak_study(name, share, height, number):
    rng, rows = np.random.default_rng([number, int(100 * share), int(10 * height)]), []
    epochs, has, _ = planted(name, share, height, rng)
    averages = [one.average(by_event_type=True) for one in epochs]
    for kind, X in (("Trials", epochs), ("Averages", averages)):
        found = estimate_onset(X, **CONTRAST, **QUICK).individuals().to_data_frame()
        rows += [
            {"kind": kind, "p": p, "has": h} for p, h in zip(found["prob_effect"], has)
        ]
    return rows


def weak(count):
    cells = [
        (name, share, height) for name in NOISES for share in SHARES for height in WEAK
    ]
    table = in_parallel(one_weak_study, [(*c, k) for c in cells for k in range(count)])
    table["bin"], rows = pd.cut(table["p"], [-1e-9, 0.2, 0.4, 0.6, 0.8, 0.95, 1]), []
    for interval, both in table.groupby("bin", observed=True):
        row = {"P(effect)": f"{max(interval.left, 0):g} to {interval.right:g}"}
        for kind, own in both.groupby("kind"):
            row |= {
                f"{kind}: people": len(own),
                f"{kind}: mean P %": 100 * own["p"].mean(),
                f"{kind}: have it %": 100 * own["has"].mean(),
            }
        rows.append(row)
    write_table("individuals_weak", rows, dict.fromkeys(rows[0], 0))


def blinks(_):
    rows = []
    for psi in np.unique(archive("blink.npz")["psi"]):
        people, times = blink_trials(psi)
        onsets, alone = [], []
        for half in (slice(0, None, 2), slice(1, None, 2)):
            epochs = [
                as_epochs(X[half], times, np.zeros(len(X[half]), int)) for X in people
            ]
            found = estimate_onset(epochs, picks="x", rng=0).individuals(sign=-1)
            onsets.append(found.to_data_frame()["onset"])
            own = estimate_onset(
                epochs, picks="x", by="participant", rng=0
            ).to_data_frame()
            alone.append(own.query("sign < 0").groupby("participant")["onset"].first())
        rows.append(
            {
                "Pressure (psi)": f"{psi:g}",
                "Timed in both halves": f"{(onsets[0] + onsets[1]).count()} of "
                f"{len(people)}",
                "Correlation": onsets[0].corr(onsets[1]),
                "Fitted alone": alone[0].corr(alone[1]),
            }
        )
    write_table("individuals_blinks", rows, dict.fromkeys(rows[0], 2))


def speed(count):
    epochs = planted("semantic oddball", 0.5, MEDIUM, np.random.default_rng(0))[0]
    arrays = [[one[name].get_data()[:, 0] for name in "ba"] for one in epochs]
    calls = (
        lambda: estimate_onset(epochs, by="participant", rng=0, **CONTRAST),
        lambda: [mne.stats.permutation_cluster_test(X, rng=0) for X in arrays],
        estimate_onset(epochs, rng=0, **CONTRAST).individuals,
    )
    ours, theirs, pooled = np.median(
        [list(map(seconds, calls)) for _ in range(count)], axis=0
    )
    row = {
        "Data": f"{len(epochs)} × {N_TRIALS} × {len(epochs[0].times)}",
        "Each one's test (s)": ours,
        "MNE (s)": theirs,
        "Ours / MNE": ours / theirs,
        "`individuals()` (s)": pooled,
    }
    write_table("speed_participants", [row], dict.fromkeys(row, 2))


if __name__ == "__main__":
    warnings.simplefilter("ignore", RuntimeWarning)
    for part, runs in ((clear, 15), (weak, 12), (blinks, 1), (speed, 3)):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part(runs)
