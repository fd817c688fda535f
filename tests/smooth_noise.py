"""A wave from 100 to 350 ms, and autocorrelated noise to add to it."""

import numpy as np
from scipy import ndimage

from mne_bgam import estimate_onset

TIMES = np.arange(-10, 50) / 100
WAVE = np.sin(np.pi * (TIMES - 0.1) / 0.25).clip(min=0) * (abs(TIMES - 0.225) < 0.125)


def noise(rng, *shape):
    white = rng.normal(size=(shape[0], 80, *shape[1:]))
    return 2.3 * ndimage.gaussian_filter1d(white, 1.5, axis=1)[:, 10:-10]


def fit(X, **options):
    return estimate_onset(
        X, **{"times": TIMES, "n_permutations": 128, "rng": 0} | options
    )
