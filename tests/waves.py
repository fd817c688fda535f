"""Participants whose waves have known latencies, about a peak at 300 ms."""

import mne
import numpy as np
from scipy import ndimage

T = np.arange(-25, 150) / 250
WINDOW = {"tmin": 0.12, "tmax": 0.5}


def people(rng, latencies, height=1.0, width=0.04, noise=0.3, times=T):
    waves = np.exp(-0.5 * ((times - 0.3 - np.c_[latencies]) / width) ** 2)
    return height * waves + noise * ndimage.gaussian_filter1d(
        rng.normal(size=waves.shape), 2
    )


def design(rng, delays, n=16, spread=0.015, noise=0.15):
    """Give each named cell's curves, of the same people."""
    own = rng.normal(0, spread, n)
    return {name: people(rng, own + d, noise=noise) for name, d in delays.items()}


def from_starts(rng, starts, sizes, noise, lengths=0.2):
    """Give half a sine from each person's start."""
    phases = np.clip((T - np.c_[starts]) / np.reshape(lengths, (-1, 1)), 0, 1)
    waves = np.reshape(sizes, (-1, 1)) * np.sin(np.pi * phases)
    return waves + noise * ndimage.gaussian_filter1d(rng.normal(size=waves.shape), 2)


def as_trials(rng, starts, sizes, n_trials=40, channels=("x",)):
    """Give each person's Epochs, in which condition b has their wave and a has not."""
    info, is_b = mne.create_info(list(channels), 250, "eeg"), np.arange(n_trials) % 2
    events = np.c_[np.arange(n_trials), 0 * is_b, is_b + 1]
    each = [
        np.stack(
            [from_starts(rng, [start] * n_trials, size * is_b, 1) for _ in channels], 1
        )
        for start, size in zip(starts, sizes)
    ]
    return [mne.EpochsArray(X, info, events, T[0], {"a": 1, "b": 2}) for X in each]
