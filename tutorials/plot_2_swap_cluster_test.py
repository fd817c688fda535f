"""
Swapping MNE's cluster test
===========================

Only the function's name changes. The edges move closer to the truth.
"""

# %%
import matplotlib.pyplot as plt
from mne.stats import permutation_cluster_1samp_test

from mne_bgam.stats import bayesian_cluster_1samp_test
from mne_bgam.study import simulate

study = simulate(amplitude=0.5, rng=0)
X, ms = study.to_array(), 1000 * study.times

# %%
# Both return a statistic, the candidate clusters, their p-values and a null
# distribution. Dashed lines mark the true edges.
figure, axes = plt.subplots(1, 2, figsize=(9, 3), sharex=True, layout="constrained")
for ax, test in zip(
    axes, (permutation_cluster_1samp_test, bayesian_cluster_1samp_test)
):
    statistic, clusters, p_values, H0 = test(X, n_permutations=1024, rng=0)
    ax.plot(ms, statistic, color="k")
    for (samples,), p in zip(clusters, p_values):
        if p <= 0.05:
            print(f"{test.__name__}: {ms[samples[0]]:.0f} to {ms[samples[-1]]:.0f} ms")
            ax.axvspan(ms[samples[0]], ms[samples[-1]], alpha=0.2)
    ax.vlines([160, 342], -2, statistic.max(), color="grey", ls="--")
    ax.set(title=test.__name__, xlabel="Time (ms)", ylabel="Statistic")
