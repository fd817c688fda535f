"""Participants whose waves have known latencies, about a peak at 300 ms."""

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
