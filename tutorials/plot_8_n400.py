"""
From a folder to a results paragraph
====================================

Twenty-six people read sentences that end in a fitting or an odd word.

The data are by Aaron J Newman, from ``neural-data-science/NESC_3505_textbook`` on
GitHub, under the licence CC BY-NC 4.0. They are downloaded once.
"""

# %%
# Start with a folder, and check who was found in it. If the names were misread, correct
# this table or pass a ``pattern``.
import mne_bgam

folder = mne_bgam.datasets.fetch_n400()[0].parent
files = mne_bgam.find_recordings(folder)
print(files["participant"].tolist())
contrast = ("Violation", "Control")

# %%
# The N400 is expected at Cz, so that channel can be chosen in advance. The effect is
# clear but weak against the noise, and the intervals say how well it can be timed.
result = mne_bgam.estimate_onset(files, contrast=contrast, picks="Cz", rng=0)
print(result)
figure = result.plot()

# %%
# Latencies and sizes come with intervals too.
measures = result.measure(tmin=0.2, tmax=0.9, sign=-1)
print(measures)

# %%
# This paragraph has the settings and the numbers, for the methods and results sections.
print(result.methods_paragraph(tables=[measures]))

# %%
# Other methods give edges too, without saying how far to trust them.
methods = ["bgam", "cluster_mass", "cluster_depth", "fdr_bh", "holm", "change_point"]
comparison = mne_bgam.study.compare_methods(
    files, methods, contrast=contrast, picks="Cz", rng=0
)
figure = comparison.plot()

# %%
# With all 64 channels, the cluster lies over the centre and back of the head. The
# figure shows the curve on which it is timed, a weighted sum of its channels.
result = mne_bgam.estimate_onset(files, contrast=contrast, rng=0)
print(result)
figure = result.plot()
figure = result.plot_onset_topomap()
