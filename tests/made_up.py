"""Small recordings whose effect, from 200 to 350 ms, has a known size."""

import mne
import numpy as np
import pandas as pd

from mne_bgam import estimate_onset

TIMES = np.arange(-10, 50) / 100
ACTIVE = (TIMES > 0.195) & (TIMES < 0.355)


def curves(sizes, seed=0, *middle):
    """Give a row for each size. The noise has mean zero where the effect is."""
    rng = np.random.default_rng(seed)
    noise = 0.3 * rng.normal(size=(len(sizes), *middle, len(TIMES)))
    noise[..., ACTIVE] -= noise[..., ACTIVE].mean(axis=-1, keepdims=True)
    return noise + np.reshape(sizes, (-1, *[1] * (len(middle) + 1))) * ACTIVE


def average(size, comment="", seed=0, nave=10, channels=("Cz",)):
    data = 1e-6 * curves([size], seed, len(channels))[0]
    info = mne.create_info(list(channels), 100.0, "eeg")
    return mne.EvokedArray(data, info, -0.1, comment, nave)


def trials(sizes, seed=0, each=4, channels=("Cz",), metadata=None):
    codes = np.tile(np.arange(len(sizes)), each)
    data = 1e-6 * curves(np.array(list(sizes.values()))[codes], seed, len(channels))
    return mne.EpochsArray(
        data,
        mne.create_info(list(channels), 100.0, "eeg"),
        np.c_[100 * np.arange(len(codes)), 0 * codes, codes + 1],
        -0.1,
        {name: number + 1 for number, name in enumerate(sizes)},
        metadata=metadata,
    )


def table(sizes, seed=0, **columns):
    described = pd.DataFrame(columns, index=range(len(sizes)))
    long = described.loc[described.index.repeat(len(TIMES))].reset_index(drop=True)
    return long.assign(
        time=np.tile(TIMES, len(sizes)), value=curves(sizes, seed).ravel()
    )


def size(result):
    """Give the observed effect, in µV if the data are in volts."""
    found = result.observed[ACTIVE].mean()
    return round(found * (1e6 if abs(found) < 1e-4 else 1), 4)


def fit(X, **options):
    return estimate_onset(X, rng=0, n_permutations=64, **options)
