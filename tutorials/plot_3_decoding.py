"""
Decoding and temporal generalisation
====================================

Find when a classifier rises above chance, straight from :mod:`mne.decoding`.
"""

# %%
# Each of 10 simulated participants has a spatial pattern that tells two classes apart
# from 100 to 350 ms.
import numpy as np
from mne.decoding import GeneralizingEstimator, cross_val_multiscore
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from mne_bgam import ScoresAdapter, estimate_onset

rng = np.random.default_rng(0)
times = np.arange(-4, 20) / 40
labels = np.arange(80) % 2
course = np.interp(times, [0.1, 0.2, 0.35], [0, 1, 0])
decoder = GeneralizingEstimator(LinearDiscriminantAnalysis(), verbose=False)

scores = []
for _ in range(10):
    pattern = np.outer(rng.normal(0, 0.8, 8), course)
    trials = rng.normal(size=(80, 8, len(times))) + labels[:, None, None] * pattern
    scores.append(cross_val_multiscore(decoder, trials, labels, cv=2))
scores = np.array(scores)

# %%
# ``dims`` names the axes, so that folds are averaged and not counted as participants.
# ``chance`` is never assumed.
diagonal = np.diagonal(scores, axis1=2, axis2=3)
over_time = ScoresAdapter(
    diagonal, times, chance=0.5, dims=("participant", "fold", "time")
)
result = estimate_onset(over_time, family="beta", tail=1, rng=0)
print(result)
figure = result.plot()

# %%
# The whole matrix is smoothed along both of its axes.
dims = ("participant", "fold", "train_time", "test_time")
result = estimate_onset(
    ScoresAdapter(scores, times, chance=0.5, dims=dims), tail=1, rng=0
)
print(result)
figure = result.plot()
