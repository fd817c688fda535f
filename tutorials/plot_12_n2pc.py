"""
When does attention arrive? The N2pc over conditions
====================================================

The N2pc is a negative wave over the side of the head that is opposite a target. In this
simulated search task it starts 25 ms later for a target that is defined by its shape
than by its colour. A dim target makes it smaller, and no later. An LRP is analysed in
the same way, with the responding hand for the side, and C3 and C4 for the channels.
"""

# %%
import mne
import numpy as np
from scipy import ndimage

from mne_bgam import compare_timing, estimate_onset, study

rng = np.random.default_rng(0)
times = np.arange(-25, 125) / 250
info = mne.create_info(["PO7", "PO8"], 250, "eeg")
cells = {"colour/bright": (0.18, 2), "colour/dim": (0.18, 1.4)}
cells |= {"shape/bright": (0.205, 2), "shape/dim": (0.205, 1.4)}


def participant():
    lag, size, evokeds = rng.normal(0, 0.012), rng.lognormal(0, 0.3), []
    for cell, (start, height) in cells.items():
        phase = np.clip((times - start - lag) / 0.14, 0, 1)
        for side, opposite in (("left", 1), ("right", 0)):
            data = 2 * ndimage.gaussian_filter1d(rng.normal(size=(2, len(times))), 3)
            data[opposite] -= size * height * np.sin(np.pi * phase)
            evokeds.append(
                mne.EvokedArray(1e-6 * data, info, times[0], f"{cell}/{side}", 100)
            )
    return evokeds


people = [participant() for _ in range(20)]

# %%
# Contralateral minus ipsilateral is PO8 - PO7 for a target on the left, and the reverse
# for one on the right. Their mean is the contrast of the sides in half that difference.
# ``by`` gives a result for each of the conditions that the contrast leaves.
results = estimate_onset(
    people,
    contrast=("left", "right"),
    picks={"PO8": 0.5, "PO7": -0.5},
    by="condition",
    rng=0,
)
print(results)

# %%
# The window, 150 to 400 ms, was chosen before any data were seen.
component = {
    "tmin": 0.15,
    "tmax": 0.4,
    "sign": -1,
    "factors": ["feature", "brightness"],
}
timing = compare_timing(results, **component)
print(timing)

# %%
timing.plot(colors=["firebrick", "salmon", "navy", "cornflowerblue"])

# %%
print(timing.methods_paragraph())

# %%
# How many people would it take to find that dim targets are 15 ms later? A real plan
# should keep the default of 200 simulated studies.
planned = study.plan(
    results, [12, 30], delay={"dim": 0.015}, n_datasets=10, verbose=False, **component
)
print(planned)
