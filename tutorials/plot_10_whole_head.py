"""
The whole head, without choosing a channel
==========================================

Test all channels at once, and then ask a cluster for its own time course.
"""

# %%
# Twenty simulated participants have a negative wave at the back of the head. It starts
# at 130 ms on the right, and 30 ms later on the left.
import mne
import numpy as np
from scipy import ndimage

from mne_bgam import compare_onsets, estimate_onset

montage = mne.channels.make_standard_montage("biosemi32")
info = mne.create_info(montage.ch_names, 200.0, "eeg").set_montage(montage)
places = np.array([channel["loc"][:3] for channel in info["chs"]])
times = np.arange(-20, 80) / 200
rng = np.random.default_rng(0)

X = 4e-6 * ndimage.gaussian_filter1d(rng.normal(size=(20, 100, 32)), 2, axis=1)
for channel, start in (("P8", 0.13), ("P7", 0.16)):
    distance = np.linalg.norm(places - places[info["ch_names"].index(channel)], axis=1)
    wave = np.sin(np.pi * np.clip((times - start) / 0.14, 0, 1))
    X -= 3e-6 * np.outer(wave, np.exp(-((distance / 0.06) ** 2)))

# %%
# ``info`` says where the array's channels are. Epochs and Evoked bring their own.
result = estimate_onset(X, times=times, info=info, rng=0)
print(result)
figure = result.plot()

# %%
# A cluster's time course weighs its channels by their pattern. It is a result with one
# axis, so it can be measured, compared and saved like any other.
course = result.time_course(0)
print(course.measure(0.1, 0.35))

# %%
# If you can name regions beforehand, each gets an onset. The error rate holds for all
# of them together, and their comparison is paired.
regions = {"left": ["P7", "P3", "CP5"], "right": ["P8", "P4", "CP6"]}
results = estimate_onset(X, times=times, info=info, regions=regions, rng=0)
print(results)
print(compare_onsets(results["left"], results["right"]))
figure = results.plot()
