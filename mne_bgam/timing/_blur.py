"""What a low-pass filter, and participants' lags, do to the rise of a mean curve."""

from functools import lru_cache

import numpy as np
from scipy import fft, ndimage, special

from .._utils._types import Array

# Of the sampling rate. A low-pass edge above it only stops aliasing.
UNFILTERED = 0.45
# A filter's step response rises as a normal distribution does whose SD is this many
# periods of the cut-off.
_SD_IN_PERIODS = 0.175
# A cut-off shows as a fall in power of this many decibels within half an octave above
# it, which is also this many times the fall within the octave below.
_CLIFF_DB, _CLIFF_RATIO = 18, 2
_LEAST_CYCLES = 6  # in the window; the taper blurs the spectrum by three


@lru_cache(maxsize=8)
def lowpass_kernel(cutoff: float, sfreq: float) -> Array:
    """Give MNE's default low-pass filter, a sinc under a Hamming window.

    It is written out, since MNE's own function loads ``scipy.signal``, which is slow.
    """
    transition = min(max(0.25 * cutoff, 2), sfreq / 2 - cutoff)
    length = int(np.ceil(3.3 / transition * sfreq)) | 1
    samples = np.arange(length) - length // 2
    kernel = np.sinc((2 * cutoff + transition) / sfreq * samples) * np.hamming(length)
    return kernel / kernel.sum()


def blur_widths(spreads: Array, cutoff: float | None, sfreq: float) -> Array:
    """Give about the SD of each whole blur, in samples as the spreads are."""
    return np.hypot(spreads, _SD_IN_PERIODS * sfreq / cutoff if cutoff else 0)


def blur_matrices(
    borders: Array, spreads: Array, cutoff: float | None, sfreq: float
) -> Array:
    """Give each spread's matrix from a sharp curve's bins to the recorded mean's.

    The kernel is a normal distribution of lags, convolved with the filter. The curve
    stays level beyond the outer borders.
    """
    own = lowpass_kernel(cutoff, sfreq) if cutoff else np.ones(1)
    reach = len(own) // 2 + int(4 * spreads.max()) + 2
    limits = np.arange(-reach, reach + 2) - 0.5
    kernels = np.diff(special.ndtr(limits / spreads.clip(min=1e-6)[:, None]))
    if cutoff:
        size = fft.next_fast_len(len(limits) + len(own), real=True)
        both = fft.irfft(fft.rfft(kernels, size) * fft.rfft(own, size), size)
        kernels = both[:, len(own) // 2 :][:, : 2 * reach + 1]
    # Summed twice, a kernel gives its sum over any two bins as a second difference.
    twice = np.zeros((len(spreads), 2 * reach + 2))
    twice[:, 1:] = kernels.cumsum(axis=1).cumsum(axis=1)
    distance = borders[:, None] - borders
    distance[:, 0] += reach
    distance[:, -1] -= reach
    sums = twice[:, (distance + reach).clip(0, 2 * reach + 1)]
    sums += (distance - reach - 1).clip(min=0)
    return -np.diff(np.diff(sums, axis=1), axis=2) / np.diff(borders)[:, None]


def apparent_cutoff(rows: Array, sfreq: float) -> float | None:
    """Find where the spectrum of some residual curves falls off a cliff, if it does."""
    n_times = rows.shape[1]
    spectra = fft.rfft(rows * np.blackman(n_times))
    power = np.sum(spectra.real**2 + spectra.imag**2, axis=0)
    level = 10 * np.log10(ndimage.uniform_filter1d(power, 3).clip(min=1e-300))
    cycles = np.arange(_LEAST_CYCLES, int((len(level) - 1) / 2**0.5))
    # What follows must stay low, or a notch at the mains frequency would count.
    highest_after = np.maximum.accumulate(level[::-1])[::-1]
    fall = level[cycles] - highest_after[np.rint(2**0.5 * cycles).astype(int)]
    before = level[cycles // 2] - level[cycles]
    is_cliff = (fall > _CLIFF_DB) & (fall > _CLIFF_RATIO * before)
    if not is_cliff.any():
        return None
    best = np.argmax(np.where(is_cliff, fall - _CLIFF_RATIO * before, -np.inf))
    return float(cycles[best] * sfreq / n_times)
