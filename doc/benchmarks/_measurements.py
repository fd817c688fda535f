"""Exchangeable measurements of real people, and known changes to them."""

from functools import cache

import numpy as np
from _common import data_folder
from _recordings import recordings
from scipy import ndimage

N = 20  # participants in a study, or in each of its groups


@cache
def archive(name):
    return dict(np.load(data_folder() / name))


def later(X, times, delay, rng):
    """Delay each person's curve, noise and all, by delay × (1 + z / 2)."""
    steps = delay * (1 + 0.5 * rng.normal(size=len(X))) / (times[1] - times[0])
    moved = [
        ndimage.shift(np.nan_to_num(x), [step] + [0] * (x.ndim - 1), mode="nearest")
        for x, step in zip(X, steps)
    ]
    return np.where(np.isnan(X), np.nan, moved)


def two_measurements(name, rng):
    """Give (2, n, n_times, n_channels) in a random order for each person."""
    if name.startswith("faces"):
        saved = archive("erpcore_n170/folds.npz")
        cars, faces = np.moveaxis(saved["data"].astype(float).mT, 1, 0)
        parts = faces if name == "faces" else faces - cars
    else:
        saved = archive("mmn.npz")
        X = saved["X"].astype(float)
        parts = X[:, 1::2] - (name == "MMN") * X[:, ::2]
        parts = parts[~np.isnan(parts).all(axis=(2, 3)).any(axis=1)]
    shuffled = [rng.permutation(own) for own in parts[rng.permutation(len(parts))[:N]]]
    halves = np.mean(np.split(np.array(shuffled), 2, axis=1), axis=2)
    return halves, saved["times"], list(saved["ch_names"])


def blink_trials(psi):
    """Give each person's complete trials at one pressure, and the times."""
    saved = archive("blink.npz")
    X, times, who = saved["X"][:, 0].astype(float), saved["times"], saved["participant"]
    used = (saved["psi"] == psi) & ~np.isnan(X).any(axis=1)
    X -= X[:, times < 0][:, -10:].mean(axis=1, keepdims=True)
    return [X[used & (who == p)] for p in np.unique(who)], times


@cache
def trials_of(name):
    """Give each person's sets of trials with their weights, and the times."""
    if name.startswith("faces"):
        saved = archive("erpcore_n170/po8_trials.npz")
        people, kinds = saved["data"], saved["label"] == 1
    elif name == "blinks":
        saved, people = archive("blink.npz"), blink_trials(30)[0]
        kinds = [np.ones(len(own), bool) for own in people]
    else:
        saved = archive("semantic_oddball.npz")
        rows = [saved["participant"] == p for p in np.unique(saved["participant"])]
        people, kinds = (
            [saved[key][own] for own in rows] for key in ("data", "deviant")
        )
    weights = {True: 1, False: -1} if " - " in name or "oddball" in name else {True: 1}
    return [
        [(w, own[kind == k].astype(float)) for k, w in weights.items()]
        for own, kind in zip(people, kinds)
    ], saved["times"]


def measurements(name, count, rng):
    """Deal each person's trials into exchangeable curves: (count, n, n_times)."""
    people, times = trials_of(name)
    curves = [
        sum(
            w
            * np.array(
                [
                    part.mean(axis=0)
                    for part in np.array_split(rng.permutation(X), count)
                ]
            )
            for w, X in people[i]
        )
        for i in rng.permutation(len(people))
    ]
    return np.swapaxes(curves, 0, 1), times


def resized(X, sizes):
    """Change the size of each person's wave, and leave the noise as it is."""
    return X + (np.reshape(sizes, (-1, 1, 1)) - 1) * X.mean(axis=0)


@cache
def real_curves():
    every = recordings()
    names = ("N170, P10", "MEG decoding", "oddball adults, Cz", "MMN, fronto-central")
    return {name: every[name] for name in names}
