"""
Real data: the N400
===================

Twenty-six people read sentences that end in a fitting or an odd word.

The data are by Aaron J Newman, from ``neural-data-science/NESC_3505_textbook`` on
GitHub, under the licence CC BY-NC 4.0. They are downloaded once.
"""

# %%
import mne_bgam

files = mne_bgam.datasets.fetch_n400()
contrast = ("Violation", "Control")

# %%
# At one channel the effect is clear, but weak against the noise. The wide intervals say
# that these data cannot tell when it starts.
result = mne_bgam.estimate_onset(files, contrast=contrast, picks="Cz", rng=0)
print(result)
figure = result.plot()

# %%
# Other methods give edges too, without saying how far to trust them.
methods = ["bgam", "cluster_mass", "cluster_depth", "fdr_bh", "holm", "change_point"]
comparison = mne_bgam.study.compare_methods(
    files, methods, contrast=contrast, picks="Cz", rng=0
)
figure = comparison.plot()

# %%
# With all 64 channels, the cluster lies over the centre and back of the head.
result = mne_bgam.estimate_onset(files, contrast=contrast, rng=0)
print(result)
figure = result.plot()
figure = result.plot_onset_topomap()
