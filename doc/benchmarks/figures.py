"""The pictures of the README and of the method."""

import matplotlib.pyplot as plt
import mne
import numpy as np
from _common import HERE, data_folder

from mne_bgam import estimate_onset

IMAGES = HERE.parent / "images"
saved = np.load(data_folder() / "erpcore_n170" / "evoked.npz")
waves, times = saved["data"][:, :, list(saved["ch_names"]).index("PO8")], saved["times"]
info = mne.create_info(["PO8"], 128.0, "eeg")
evokeds = [
    [
        mne.EvokedArray(1e-6 * wave[None], info, times[0], name)
        for name, wave in zip(("car", "face"), person)
    ]
    for person in waves
]
result = estimate_onset(evokeds, contrast=("face", "car"), tmax=0.5, rng=0)
print(result)
figure, ax = plt.subplots(figsize=(7, 3), layout="constrained")
result.plot(axes=ax, show=False).savefig(IMAGES / "n170.png", dpi=100)

figure, panels = plt.subplots(1, 4, figsize=(10, 2.6), layout="constrained")
ms, mean = 1e3 * result.times, 1e6 * result.mean
low, high = 1e6 * np.array(result.credible_interval())
panels[0].plot(ms, np.diff(waves, axis=1)[:, 0, : len(ms)].T, color="0.6", lw=0.3)
panels[0].plot(ms, 1e6 * result.observed, color="k")
panels[1].fill_between(ms, low, high, color="0.8")
panels[1].plot(ms, mean, color="k")
panels[2].plot(ms, mean, color="k")
for (samples,), p_value in zip(result.clusters, result.cluster_p_values):
    colour = "#F0E442" if p_value <= 0.05 else "0.8"
    panels[2].fill_between(ms[samples], mean[samples], color=colour)
panels[3].plot(ms, 1e6 * result.observed, "k.-", lw=0.8)
panels[3].axvspan(*1e3 * np.array(result.onset_interval), color="0.5", alpha=0.25, lw=0)
panels[3].axvline(1e3 * result.onset, color="k")
panels[3].set_xlim(40, 200)
titles = (
    "1. A curve for each person",
    "2. The fit and its doubt",
    "3. Which parts are real",
    "4. Where it leaves zero",
)
for ax, title in zip(panels, titles):
    ax.axhline(0, color="0.5", lw=0.6)
    ax.set(title=title, xlabel="Time (ms)")
    ax.spines[["top", "right"]].set_visible(False)
panels[0].set_ylabel("Face - car (µV)")
figure.savefig(IMAGES / "method.png", dpi=90)
