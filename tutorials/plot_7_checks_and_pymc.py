"""
Checking the model, NUTS and PyMC
=================================

Check the default and the published model against the data, then sample and extend one.
"""

# %%
import matplotlib.pyplot as plt

from mne_bgam import BayesianOnset, diagnostics
from mne_bgam.study import simulate

epochs = simulate(n_participants=12, sfreq=125, rng=0).to_epochs()
contrast = ("effect", "control")
models = {
    "default": BayesianOnset(rng=0),
    "published": BayesianOnset(model="summary", k=20, rng=0),
}

# %%
# The published model expects far noisier participants than there are, and no
# autocorrelation. The two faults partly cancel.
figure, axes = plt.subplots(2, 2, figsize=(10, 6), layout="constrained")
for (name, model), (left, right) in zip(models.items(), axes):
    model.fit(epochs, contrast=contrast)
    diagnostics.plot_posterior_predictive(model, "participant", axes=left, show=False)
    diagnostics.plot_residual_autocorrelation(model, axes=right, show=False)
    right.set_title(name)

# %%
# Leaving out whole participants ranks models, or values of ``k``.
candidates = models | {"k=5": BayesianOnset(k=5)}
diagnostics.compare_models(candidates, epochs, contrast=contrast)

# %%
# ``engine="nuts"`` samples the same model with PyMC, and warns if the chains are in
# doubt. Compiling takes about a minute.
import arviz as az

sampled = BayesianOnset(model="group", k=20, engine="nuts", rng=0).fit(
    epochs, contrast=contrast
)
print(sampled.result_)
az.summary(sampled.result_.to_inference_data(), var_names=["sigma"], kind="diagnostics")

# %%
# ``build_model`` gives that ``pymc.Model``, to which anything can be added. Here it
# gains the peak's latency.
import pymc as pm

model = sampled.build_model(epochs, contrast=contrast)
with model:
    ms = pm.math.constant(1000 * epochs[0].times)
    pm.Deterministic("peak_ms", ms[model["effect"].argmax()])
    trace = pm.sample(
        500, tune=500, chains=2, cores=1, random_seed=0, progressbar=False
    )

figure, ax = plt.subplots(figsize=(5, 3), layout="constrained")
ax.hist(trace.posterior["peak_ms"].values.ravel(), bins=range(220, 285, 8))
ax.set(xlabel="Peak latency (ms)", ylabel="Draws")
plt.show()
