"""
Groups, factors, covariates, items and individuals
==================================================

In this simulated study the response to words grows with their length, and starts
later in the older group.
"""

# %%
import mne
import numpy as np
import pandas as pd

from mne_bgam import BayesianOnset, compare_onsets, estimate_onset

rng = np.random.default_rng(0)
times, info = np.arange(125) / 250, mne.create_info(["Cz"], 250.0, "eeg")
people = pd.DataFrame(
    {"group": ["young"] * 14 + ["old"] * 10, "score": rng.normal(size=24)}
)
words = pd.DataFrame({"word": range(60), "length": rng.integers(3, 10, 60)})
quirks = rng.normal(0, 0.2, 60)

epochs = []
for group in people["group"]:
    start = rng.normal(0.19 if group == "old" else 0.15, 0.01)
    course = np.interp(times - start, [0, 0.08, 0.2], [0, 1, 0])
    size = 2 + 0.3 * (words["length"] - 6) + quirks
    data = np.outer(size, course) + rng.normal(0, 2, (60, 125))
    epochs.append(mne.EpochsArray(1e-6 * data[:, None], info, metadata=words))

# %%
# Two groups need a label for each participant. Their sizes and variances may differ.
print(estimate_onset(epochs, groups=people["group"], contrast=("old", "young"), rng=0))

# %%
# A formula mixes predictors of trials, from ``epochs.metadata``, with predictors of
# participants. ``items`` keeps a few odd words from passing for a general effect.
model = BayesianOnset(rng=0).fit(
    epochs, formula="~ length + group + score", covariates=people, items="word"
)
print(model.results_)

# %%
# Many studies have only averages, with their factors in the conditions' tags. Here the
# words fall into three sizes.
bounds = {"short": (3, 4), "medium": (5, 7), "long": (8, 9)}
evokeds = []
for trials in epochs:
    evokeds.append([])
    for size, (least, most) in bounds.items():
        evokeds[-1].append(trials[f"{least} <= length <= {most}"].average())
        evokeds[-1][-1].comment = f"word/{size}"

# %%
# ``omnibus=True`` gives each factor and interaction one test, as an ANOVA does.
anova = estimate_onset(
    evokeds,
    formula="~ size * group",
    factors={"size": list(bounds)},
    covariates=people,
    omnibus=True,
    rng=0,
)
print(anova)
figure = anova.plot()

# %%
# Which sizes differ? The three pairs are corrected as one family.
print(estimate_onset(evokeds, contrast=list(bounds), pairwise=True, rng=0))

# %%
# That the groups differ somewhere does not yet say that their onsets do. Ask directly.
young, old = (estimate_onset(part, rng=0) for part in (epochs[:14], epochs[14:]))
print(compare_onsets(old, young, paired=False))

# %%
# Who has the effect, and when? Each row is a participant.
figure = young.individuals().plot()
