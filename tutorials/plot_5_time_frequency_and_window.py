"""
Time-frequency, and a fixed window
==================================

First find an effect in power. Then ask whether an amplitude effect, in a window chosen
beforehand, is large enough to matter.
"""

# %%
# Power
# -----
# A burst at 20 Hz, of random phase, is added to one condition from 300 to 500 ms.
import numpy as np

import mne_bgam

rng = np.random.default_rng(0)
study = mne_bgam.study.simulate(
    n_participants=12, n_trials=30, sfreq=200, tmin=-0.3, tmax=0.9, rng=rng
)
phase = rng.uniform(0, 2 * np.pi, (12, 30, 1))
envelope = np.interp(study.times, [0.3, 0.4, 0.5], [0, 1.5, 0])
study.data[:, 1] += envelope * np.sin(2 * np.pi * 20 * study.times + phase)
epochs = study.to_epochs()

freqs = np.geomspace(8, 50, 12)
tfrs = [own.compute_tfr("morlet", freqs, n_cycles=freqs / 4, decim=2) for own in epochs]
for tfr in tfrs:
    tfr.data = 10 * np.log10(tfr.data)

# %%
# The edges are those of the power, which the wavelets have already spread in time.
contrast = ("effect", "control")
result = mne_bgam.estimate_onset(tfrs, contrast=contrast, tmin=-0.1, tmax=0.7, rng=0)
print(result)
figure = result.plot()

# %%
# A fixed window
# --------------
# :class:`~mne_bgam.BayesianWindow` models single trials' mean amplitude.
# Priors and ROPEs are in volts.
window = mne_bgam.BayesianWindow(
    priors={"effect": (0, 1e-6)}, rope=1e-7 * np.arange(1, 11), rng=0
)
window.fit(epochs, contrast=contrast, picks="Cz", tmin=0.2, tmax=0.3)
print(window.result_)
window.result_.to_data_frame()

# %%
# The conclusion should not depend on the prior.
window.prior_sensitivity({"wide": {"effect": (0, 10e-6)}})

# %%
figure = window.plot()
