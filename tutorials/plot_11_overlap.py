"""
Overlapping responses
=====================

When events follow each other quickly, an average holds the responses to its neighbours
too. That can make an effect seem to start earlier than it does.
"""

# %%
# In this simulated study, two kinds of word differ from 300 ms on. Each word is
# followed by a key press, which has its own wave. Participants press sooner after
# common words.
import mne
import numpy as np
from scipy import ndimage

from mne_bgam import estimate_onset

rng, rate = np.random.default_rng(0), 100
info = mne.create_info(["Cz"], rate, "eeg")
event_id = {"common": 1, "rare": 2, "press": 3}
times = np.arange(80) / rate


def wave(start, stop):
    return 1e-6 * np.sin(np.pi * np.clip((times - start) / (stop - start), 0, 1))


responses = {1: 4 * wave(0.05, 0.25), 3: 6 * wave(0, 0.3)}
responses[2] = responses[1] - 3 * wave(0.3, 0.6)


def recording():
    words = np.tile([1, 2], 40)
    shown = 100 + np.cumsum(rng.integers(120, 180, len(words)))
    pressed = shown + np.where(words == 1, 10, 20) + rng.integers(0, 35, len(words))
    samples, codes = np.r_[shown, pressed], np.r_[words, np.full(len(words), 3)]
    signal = 8e-6 * ndimage.gaussian_filter1d(rng.normal(size=shown[-1] + 300), 1.5)
    for sample, code in zip(samples, codes):
        signal[sample : sample + len(times)] += responses[code]
    events = np.c_[samples, 0 * samples, codes][np.argsort(samples)]
    return mne.io.RawArray(signal[None], info, verbose=False), events


recordings = [recording() for _ in range(16)]

# %%
# Plain averages of the two kinds of word differ as soon as the key presses do.
window = {"tmin": -0.1, "tmax": 0.8}
epochs = [
    mne.Epochs(raw, events, event_id, preload=True, verbose=False, **window)
    for raw, events in recordings
]
averaged = estimate_onset(epochs, contrast=("rare", "common"), rng=0)
print(averaged)
figure = averaged.plot()

# %%
# MNE's regression gives each kind of event its own curve. This works because the time
# from word to press varies. Pass a list of what it returns for each participant.
curves = [
    mne.stats.linear_regression_raw(raw, events, event_id, **window)
    for raw, events in recordings
]
regressed = estimate_onset(curves, contrast=("rare", "common"), rng=0)
print(regressed)
figure = regressed.plot()
