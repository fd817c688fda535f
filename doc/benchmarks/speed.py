"""Time and memory beside MNE and Eelbrain, on the same arrays in one run.

Arguments choose among: course, others, regression, fields. The default is all. The
first needs Eelbrain (pip install eelbrain).
"""

import os
import resource
import subprocess
import sys
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from _common import data_folder, seconds, write_table

from mne_bgam import BayesianWindow, TableAdapter, estimate_onset
from mne_bgam.stats import bayesian_cluster_1samp_test
from mne_bgam.study import simulate


def peak_megabytes(function):
    """Give the most that a call allocates beyond its input."""
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def eelbrain_test(X, times):
    import eelbrain

    eelbrain.configure(n_workers=False, tqdm=False)
    axis = eelbrain.UTS(times[0], times[1] - times[0], len(times))
    curves = eelbrain.NDVar(X, (eelbrain.Case, axis))
    return eelbrain.testnd.TTestOneSample(curves, pmin=0.05, samples=1024).clusters


def beside_mne(name, X, ours, repeats, adjacency=None, others=None):
    def theirs():
        mne.stats.permutation_cluster_1samp_test(X, adjacency=adjacency, rng=0)

    # Alternating them spreads any load on the machine over all.
    calls = [ours, theirs, *(others or {}).values()]
    mine, mnes, *rest = np.median(
        [list(map(seconds, calls)) for _ in range(repeats)], axis=0
    )
    return {
        "Data": name,
        "Ours (ms)": 1e3 * mine,
        "MNE (ms)": 1e3 * mnes,
        "MNE / ours": mnes / mine,
        **{f"{other} / ours": took / mine for other, took in zip(others or (), rest)},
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

        peer = {"Eelbrain": partial(eelbrain_test, X, study.times)}
        rows.append(beside_mne(name, X, ours, 15, others=peer))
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
    for grade, count, repeats in ((4, 2562, 3), (5, 20484, 1)):
        adjacency = mne.spatial_tris_adjacency(mne.grade_to_tris(grade))
        adjacency = adjacency.tocsr()[:count, :count]
        X = np.random.default_rng(0).normal(size=(20, 100, adjacency.shape[0]))
        patch = 1.0 * (np.arange(X.shape[2]) == 0)
        for _ in range(6):
            patch = adjacency @ patch
        X[:, 40:60, patch > 0] += 1
        cases.append((X, adjacency, repeats))
    rows = []
    for X, adjacency, repeats in cases:
        ours = partial(bayesian_cluster_1samp_test, X, adjacency=adjacency, rng=0)
        two_jobs = {"`n_jobs=2`": partial(ours, n_jobs=2)}
        name = " × ".join(f"{n:,}" for n in X.shape)
        rows.append(beside_mne(name, X, ours, repeats, adjacency, two_jobs))
        print(rows[-1], flush=True)
    whole = ("Ours (ms)", "MNE (ms)", "Input (MB)", "Peak beyond it (MB)")
    write_table(
        "speed_fields", rows, dict.fromkeys(whole, 0) | {"`n_jobs=2` / ours": 2}
    )


def regress(folder):
    """Run in a process of its own, so that its peak memory is the fit's."""
    files = sorted(Path(folder).iterdir())
    ours = partial(estimate_onset, files, formula="~ rt + frequency", rng=0)
    ours()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3

    def theirs():
        for file in files:
            epochs = mne.read_epochs(file)
            mne.stats.linear_regression(epochs, epochs.metadata.assign(intercept=1.0))

    mine, mnes = np.median([[seconds(ours), seconds(theirs)] for _ in range(7)], axis=0)
    row = {
        "Ours (s)": mine,
        "MNE (s)": mnes,
        "Ours / MNE": mine / mnes,
        "Process peak (MB)": peak,
    }
    write_table("speed_regression", [row], {"Process peak (MB)": 0, "Ours / MNE": 2})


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


def others():
    def python(code):
        # An installed package has its bytecode, so a first run may write what is
        # missing.
        env = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
        run = partial(subprocess.run, [sys.executable, "-c", code], check=True, env=env)
        run()
        return run

    def ratio(work, ours, peer, theirs):
        mine, other = np.median(
            [[seconds(ours), seconds(theirs)] for _ in range(7)], axis=0
        )
        return {
            "Work": work,
            "Ours (ms)": 1e3 * mine,
            "Peer": peer,
            "Peer (ms)": 1e3 * other,
            "Ours / peer": mine / other,
        }

    loading = "loading MNE's Epochs", python("import mne; mne.Epochs")
    X = simulate(rng=0).to_array()
    testing = (
        "MNE's test of 20 × 251",
        partial(mne.stats.permutation_cluster_1samp_test, X),
    )
    files = sorted(data_folder().glob("erpcore_n170/epochs/*"))
    options = {"contrast": ("face", "car"), "picks": "PO8", "tmin": 0.13, "tmax": 0.18}
    window = BayesianWindow(rng=0).fit(files, **options)
    script = (
        "import mne, numpy as np; mne.set_log_level('error'); "
        "X = np.random.default_rng(0).normal(size=(20, 251)); X[:, 80:170] += 1; "
    )
    ours = (
        "import mne_bgam; str(mne_bgam.estimate_onset(X, times=np.arange(251) / 500))"
    )
    rows = [
        ratio(
            "a cold start, 20 × 251",
            python(script + ours),
            "the same with MNE's test",
            python(script + "str(mne.stats.permutation_cluster_1samp_test(X)[2])"),
        ),
        ratio("`import mne_bgam`", python("import mne_bgam"), *loading),
        ratio("starting the command", python("import mne_bgam.cli"), *loading),
        ratio(
            "importing `estimate_onset`",
            python("from mne_bgam import estimate_onset"),
            *loading,
        ),
        ratio(
            "`estimate_window`, eight N170 files",
            partial(window.fit, files, **options),
            *testing,
        ),
        ratio("its `prior_sensitivity`", window.prior_sensitivity, *testing),
    ]
    long = pd.read_csv(data_folder() / "attention.csv.gz")
    wide = long.pivot(
        index=["id", "visibility", "emotion", "direction"],
        columns="time_ms",
        values="uV",
    )
    with tempfile.TemporaryDirectory() as folder:
        wide.to_csv(file := Path(folder, "wide.csv"))
        ours = partial(
            TableAdapter, file, columns={"participant": "id"}, time_unit="ms"
        )
        rows.append(
            ratio(
                "a wide table of 120 × 819",
                ours,
                "`pandas.read_csv`",
                partial(pd.read_csv, file),
            )
        )
    write_table("speed_others", rows, {"Ours (ms)": 0, "Peer (ms)": 0})


if __name__ == "__main__":
    for part in (course, others, regression, fields):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
