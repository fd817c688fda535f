"""Time and memory beside MNE, on the same arrays in one run.

Arguments choose among: course, fields, regression. The default is all.
"""

import resource
import subprocess
import sys
import tempfile
import tracemalloc
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from _common import data_folder, seconds, write_table

from mne_bgam import estimate_onset
from mne_bgam.stats import bayesian_cluster_1samp_test
from mne_bgam.study import simulate


def peak_megabytes(function):
    """Give the most that a call allocates beyond its input."""
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def beside_mne(name, X, ours, repeats, adjacency=None):
    def theirs():
        mne.stats.permutation_cluster_1samp_test(X, adjacency=adjacency, rng=0)

    # Alternating the two spreads any load on the machine over both.
    mine, mnes = np.median(
        [[seconds(ours), seconds(theirs)] for _ in range(repeats)], axis=0
    )
    return {
        "Data": name,
        "Ours (ms)": 1e3 * mine,
        "MNE (ms)": 1e3 * mnes,
        "MNE / ours": mnes / mine,
        "Input (MB)": X.nbytes / 1e6,
        "Peak beyond it (MB)": peak_megabytes(ours),
    }


def course():
    rows = []
    for name, options in {
        "20 × 251": {},
        "20 × 251, a step": {"shape": "step", "jitter": 0},
        "200 × 251": {"n_participants": 200},
        "20 × 2,511, at 10 times the rate": {"sfreq": 5020},
        "20 × 2,511, 10 times as long": {"tmax": 5.02},
    }.items():
        study = simulate(rng=0, **options)
        X = study.to_array()

        def ours(X=X, times=study.times):
            estimate_onset(X, times=times, rng=0).to_data_frame()

        rows.append(beside_mne(name, X, ours, 15))
    write_table("speed_course", rows, {"Ours (ms)": 0, "MNE (ms)": 0})


def fields():
    folder = data_folder() / "erpcore_n170"
    info = mne.io.read_info(folder / "epochs" / "sub-01-epo.fif")
    evoked = np.diff(np.load(folder / "evoked.npz")["data"].astype(float), axis=1)[:, 0]
    scores = np.load(folder / "temporal_generalization.npz")["data"].astype(float)
    cases = [
        (
            evoked.swapaxes(1, 2).copy(),
            mne.channels.find_ch_adjacency(info, "eeg")[0],
            5,
        ),
        (scores - 0.5, None, 3),
    ]
    for grade in (4, 5):
        adjacency = mne.spatial_tris_adjacency(mne.grade_to_tris(grade))
        X = np.random.default_rng(0).normal(size=(20, 100, adjacency.shape[0]))
        patch = 1.0 * (np.arange(X.shape[2]) == 0)
        for _ in range(6):
            patch = adjacency @ patch
        X[:, 40:60, patch > 0] += 1
        cases.append((X, adjacency, 1))
    rows = []
    for X, adjacency, repeats in cases:

        def ours(X=X, adjacency=adjacency):
            bayesian_cluster_1samp_test(X, adjacency=adjacency, rng=0)

        name = " × ".join(f"{n:,}" for n in X.shape)
        rows.append(beside_mne(name, X, ours, repeats, adjacency))
        print(rows[-1], flush=True)
    whole = ("Ours (ms)", "MNE (ms)", "Input (MB)", "Peak beyond it (MB)")
    write_table("speed_fields", rows, dict.fromkeys(whole, 0))


def regress(folder):
    """Run in a process of its own, so that its peak memory is the fit's."""
    files = sorted(Path(folder).iterdir())
    mine = seconds(lambda: estimate_onset(files, formula="~ rt + frequency", rng=0))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3

    def theirs():
        for file in files:
            epochs = mne.read_epochs(file)
            mne.stats.linear_regression(epochs, epochs.metadata.assign(intercept=1.0))

    mnes = seconds(theirs)
    row = {
        "Ours (s)": mine,
        "MNE (s)": mnes,
        "Ours / MNE": mine / mnes,
        "Process peak (MB)": peak,
    }
    write_table("speed_regression", [row], {"Process peak (MB)": 0})


def regression():
    rng, info = np.random.default_rng(0), mne.create_info(["Cz"], 500.0, "eeg")
    bump = np.interp(np.arange(500), [150, 200, 250], [0, 0.05, 0])
    with tempfile.TemporaryDirectory() as folder:
        for number in range(40):
            metadata = pd.DataFrame(
                rng.normal(size=(1000, 2)), columns=["rt", "frequency"]
            )
            data = rng.normal(size=(1000, 500)) + np.outer(metadata["rt"], bump)
            epochs = mne.EpochsArray(1e-6 * data[:, None], info, metadata=metadata)
            epochs.save(Path(folder, f"{number}-epo.fif"))
        code = f"import speed; speed.regress({folder!r})"
        subprocess.run(
            [sys.executable, "-c", code], check=True, cwd=Path(__file__).parent
        )


if __name__ == "__main__":
    for part in (course, regression, fields):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
