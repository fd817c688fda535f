"""
A first onset
=============

Estimate when a simulated effect starts and ends. It truly runs from 160 to 342 ms.
"""

# %%
# The data are a list with one ``Epochs`` for each of 20 participants.
import mne_bgam

epochs = mne_bgam.study.simulate(rng=1).to_epochs()

# %%
# A contrast is the first condition minus the second. Brackets hold 95% credible
# intervals, and ``p`` is family-wise.
result = mne_bgam.estimate_onset(
    epochs, contrast=("effect", "control"), picks="Cz", rng=0
)
print(result)

# %%
# Numbers for further use are in seconds and volts.
print(result.onset, result.onset_interval)
result.to_data_frame()

# %%
# One participant's ``Epochs`` work too. The trials are then the observations, and the
# result holds for that person only.
print(epochs[0].pipe(mne_bgam.estimate_onset, contrast=("effect", "control"), rng=0))

# %%
# The result can describe itself for a paper, and draw itself.
print(result.methods_paragraph())
figure = result.plot()
