"""
A group study, from Raw to sources
==================================

Eight simulated participants see faces and scrambled faces. One source in a spherical
head responds to faces from 150 to 350 ms.
"""

# %%
# Simulate the recordings
# -----------------------
# They have brain noise, blinks and one broken channel.
import mne
import numpy as np
from autoreject import get_rejection_threshold
from scipy.signal import lfilter

from mne_bgam import SourceAdapter, estimate_onset

rng = np.random.default_rng(0)
montage = mne.channels.make_standard_montage("biosemi32")
info = mne.create_info(montage.ch_names, 100.0, "eeg").set_montage(montage)
sphere = mne.make_sphere_model("auto", "auto", info)
src = mne.setup_volume_source_space(sphere=sphere, pos=25.0, exclude=20.0)
forward = mne.make_forward_solution(info, None, src, sphere)
gain, places = forward["sol"]["data"], forward["source_rr"]
active = np.argmin(np.linalg.norm(places - [0.025, -0.05, 0.07], axis=1))

event_id = {"face/famous": 1, "face/unfamiliar": 2, "scrambled": 3}
events = np.column_stack([100 + 100 * np.arange(90), [0] * 90, 1 + np.arange(90) % 3])
response = np.interp(np.arange(50), [15, 25, 35], [0, 4e-8, 0])


def record():
    sources = lfilter([4e-9], [1, -0.8], rng.laplace(size=(40, 9200)))
    data = gain[:, rng.choice(gain.shape[1], 40)] @ sources
    faces = np.isin(np.arange(9200), events[events[:, 2] < 3, 0])
    data += np.outer(gain[:, 3 * active + 2], lfilter(response, 1, faces))
    blinks = lfilter(np.hanning(25), 1, rng.random(9200) < 0.003)
    frontal = [{"Fp": 1e-4, "AF": 5e-5}.get(name[:2], 0) for name in info.ch_names]
    data += np.outer(frontal, blinks) + rng.normal(0, 1e-6, data.shape)
    data[6] = rng.normal(0, 2e-4, 9200)
    return mne.io.RawArray(data, info.copy())


# %%
# Clean and cut
# -------------
# Filters blur edges, so the data get a gentle high-pass and no low-pass. ICA is fitted
# to a copy with a higher one.
def preprocess(raw):
    raw.filter(0.1, None)
    spread = raw.get_data().std(axis=1)
    raw.info["bads"] = np.array(raw.ch_names)[spread > 8 * np.median(spread)].tolist()
    ica = mne.preprocessing.ICA(6, method="infomax", max_iter=50, rng=0)
    ica.fit(raw.copy().filter(1, None))
    ica.apply(
        raw,
        exclude=ica.find_bads_eog(raw, "Fp1", measure="correlation", threshold=0.9)[0],
    )
    raw.interpolate_bads().set_eeg_reference(projection=True)
    epochs = mne.Epochs(raw, events, event_id, -0.2, 0.6, preload=True)
    return epochs.drop_bad(
        get_rejection_threshold(epochs, random_state=0, verbose=False)
    )


group = [preprocess(record()) for _ in range(8)]

# %%
# Sensors
# -------
# The contrast weighs both kinds of face equally. For one participant, ``pipe`` chains
# it onto the epochs.
contrast = {"famous": 0.5, "unfamiliar": 0.5, "scrambled": -1}
print(group[0].pipe(estimate_onset, contrast=contrast, picks=["P4", "CP2"], rng=0))

# %%
# Without ``picks``, the channels stay an axis, and their adjacency comes from ``info``.
result = estimate_onset(group, contrast=contrast, rng=0)
print(result)
figure = result.plot()
figure = result.plot_onset_topomap()

# %%
# Sources
# -------
# A source of free orientation has a length, which is never negative. So each condition
# is projected by itself, from equally many trials, and the lengths are compared.
stcs = {"face": [], "scrambled": []}
for epochs in group:
    noise = mne.compute_covariance(epochs, tmax=0, method="shrunk", rank=None)
    inverse = mne.minimum_norm.make_inverse_operator(epochs.info, forward, noise)
    count = len(epochs["scrambled"])
    for name, own in stcs.items():
        evoked = epochs[name][:count].average()
        own.append(mne.minimum_norm.apply_inverse(evoked, inverse, method="sLORETA"))

result = estimate_onset(
    SourceAdapter(stcs, src=forward["src"]),
    contrast=("face", "scrambled"),
    tail=1,
    rng=0,
)
print(result, f"The true source is vertex {active}.", sep="\n")
onsets = result.to_source_estimate("onset_map")
figure = result.plot()
