"""
Is a component later in one group?
==================================

In this simulated study, a positive wave starts 30 ms later in children than in adults,
and is smaller. Its window, 150 to 500 ms, was chosen before any data were seen.
"""

# %%
import numpy as np
from scipy import ndimage

from mne_bgam import compare_measures, estimate_onset, regress_latency, study

rng = np.random.default_rng(0)
times = np.arange(-25, 175) / 250


def group(n, latency, height):
    peaks, heights = rng.normal(latency, 0.015, (n, 1)), rng.normal(height, 1, (n, 1))
    waves = heights * np.exp(-0.5 * ((times - peaks) / 0.045) ** 2)
    return waves + 4 * ndimage.gaussian_filter1d(rng.normal(size=waves.shape), 3)


curves = group(24, 0.30, 5), group(20, 0.33, 3.5)
adults, children = (estimate_onset(X, times=times, rng=0) for X in curves)

# %%
# Each measure has a 95% interval. Latencies print in ms, and are stored in seconds.
window = {"tmin": 0.15, "tmax": 0.5, "sign": 1}
print(children.measure(**window))

# %%
# Two intervals do not make a test, so ask for the difference. For "later", read
# ``delay``: how far the whole wave is shifted, whatever its size.
difference = compare_measures(children, adults, paired=False, **window)
print(difference)

# %%
# Each participant has a latency too. Fit everyone together, and check the matches.
everyone = estimate_onset(np.vstack(curves), times=times, rng=0)
print(everyone.latencies(**window))
figure = everyone.plot_latencies(**window)

# %%
# What does it depend on? Here the reaction time was made up without regard to it.
people = {"group": ["adult"] * 24 + ["child"] * 20, "rt": rng.normal(0.5, 0.08, 44)}
print(regress_latency(everyone, "~ group + rt", covariates=people, **window))

# %%
# Where there is no cluster, is there no effect, or too little data? Name the smallest
# effect that matters, and each sample gets a verdict.
figure = adults.plot(rope=1.2)

# %%
# Bayes factors ask a similar question of each sample by itself, in standardised units.
figure = adults.plot_bayes_factor(interval=(0.5, np.inf))

# %%
# How many children would a new study need, if its effect were a third as large? And
# how many in each group, to find a delay of 30 ms?
planned = study.plan(
    children, n=[10, 20, 40], scale=1 / 3, delay=0.03, n_datasets=100, verbose=False
)
figure = study.plot_plan(planned)

# %%
# The methods paragraph takes any of these tables.
print(children.methods_paragraph(tables=[difference, planned]))
