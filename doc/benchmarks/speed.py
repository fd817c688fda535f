"""Time and memory beside MNE and Eelbrain, on the same arrays in one run.

Arguments choose among: course, others, regression, fields. The default is all. The
first needs Eelbrain (pip install eelbrain). The last release is taken from the git
history, and timed in turn with this one.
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
from _release import RELEASE, call, release
from scipy import ndimage

from mne_bgam import BayesianWindow, TableAdapter, estimate_onset, estimate_window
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


def in_turn(timers, repeats):
    """Give each timer's median. Alternating them spreads any load over all."""
    taken = [[timer() for timer in timers.values()] for _ in range(repeats)]
    return dict(zip(timers, np.median(taken, axis=0)))


def timer(function, *args, **options):
    return partial(seconds, partial(function, *args, **options))


def course():
    rows = []
    with release() as released:
        for name, options in {
            "20 × 251": {},
            "20 × 251, a step": {"shape": "step", "jitter": 0},
            "200 × 251": {"n_participants": 200},
            "20 × 2,511, at 10 times the rate": {"sfreq": 5020},
            "20 × 2,511, 10 times as long": {"tmax": 5.02},
        }.items():
            study = simulate(rng=0, **options)
            X, times = study.to_array(), study.times
            took = in_turn(
                {
                    "ours": timer(call, "estimate_onset", X, times=times),
                    "MNE": timer(mne.stats.permutation_cluster_1samp_test, X, rng=0),
                    "Eelbrain": timer(eelbrain_test, X, times),
                    RELEASE: partial(released, "estimate_onset", X, times=times),
                },
                25,
            )
            mine = took.pop("ours")
            rows.append(
                {"Data": name, "Ours (ms)": 1e3 * mine}
                | {f"{other} / ours": theirs / mine for other, theirs in took.items()}
            )
    write_table("speed_course", rows, {"Ours (ms)": 0, f"{RELEASE} / ours": 2})


def source_space(grade, count):
    adjacency = mne.spatial_tris_adjacency(mne.grade_to_tris(grade))
    adjacency = adjacency.tocsr()[:count, :count]
    X = np.random.default_rng(0).normal(size=(20, 100, count))
    patch = 1.0 * (np.arange(count) == 0)
    for _ in range(6):
        patch = adjacency @ patch
    X[:, 40:60, patch > 0] += 1
    return X, adjacency


def whole_head():
    """Give 64 channels whose noise is smooth over time and over neighbours."""
    montage = mne.channels.make_standard_montage("biosemi64")
    info = mne.create_info(montage.ch_names, 250.0, "eeg").set_montage(montage)
    adjacency = mne.channels.find_ch_adjacency(info, "eeg")[0]
    linked, noise = adjacency.toarray(), np.random.default_rng(0).normal
    X = ndimage.gaussian_filter1d(noise(size=(30, 250, 64)), 2, axis=1) @ linked
    X /= X.std()
    X[:, 100:150, linked[montage.ch_names.index("Cz")] > 0] += 1
    return X, adjacency


def field_cases():
    folder = data_folder() / "erpcore_n170"
    info = mne.io.read_info(folder / "epochs" / "sub-01-epo.fif")
    evoked = np.diff(np.load(folder / "evoked.npz")["data"].astype(float), axis=1)[:, 0]
    scores = np.load(folder / "temporal_generalization.npz")["data"].astype(float)
    sensors = mne.channels.find_ch_adjacency(info, "eeg")[0]
    yield "N170", evoked.swapaxes(1, 2).copy(), sensors, 9
    yield "sensors", *whole_head(), 9
    yield "generalisation", scores - 0.5, None, 5
    yield "vertices", *source_space(4, 2562), 5
    yield "vertices", *source_space(5, 20484), 2


def fields():
    tests, results, drop_in = [], [], "bayesian_cluster_1samp_test"
    with release() as released, tempfile.TemporaryDirectory() as folder:
        for kind, X, adjacency, repeats in field_cases():
            name = f"{kind}, {' × '.join(f'{n:,}' for n in X.shape)}"
            test = partial(call, drop_in, X, adjacency=adjacency)
            options = {"times": np.arange(X.shape[1]) / 250, "adjacency": adjacency}
            fit = partial(estimate_onset, X, rng=0, **options)
            result = fit()
            took = in_turn(
                {
                    "test": timer(test),
                    "two": timer(test, n_jobs=2),
                    "MNE": timer(
                        mne.stats.permutation_cluster_1samp_test,
                        X,
                        adjacency=adjacency,
                        rng=0,
                    ),
                    "released": partial(released, drop_in, X, adjacency=adjacency),
                    "fit": timer(fit),
                    "fit on two": timer(fit, n_jobs=2),
                    "released fit": partial(released, "estimate_onset", X, **options),
                    "save": timer(result.save, Path(folder, "a.h5"), overwrite=True),
                },
                repeats,
            )
            for rows, ours, (mine, two, before) in (
                (tests, test, ("test", "two", "released")),
                (results, fit, ("fit", "fit on two", "released fit")),
            ):
                rows.append(
                    {
                        "Data": name,
                        "Ours (ms)": 1e3 * took[mine],
                        "MNE / ours": took["MNE"] / took[mine],
                        f"{RELEASE} / ours": took[before] / took[mine],
                        "Gain of `n_jobs=2`": took[mine] / took[two],
                        "Memory / input": 1e6 * peak_megabytes(ours) / X.nbytes,
                    }
                )
            results[-1]["Saving / fit"] = took["save"] / took["fit"]
    digits = {"Ours (ms)": 0, "Saving / fit": 2, "Gain of `n_jobs=2`": 2}
    write_table("speed_fields", tests, digits)
    write_table("speed_field_results", results, digits)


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
            [[seconds(ours), seconds(theirs)] for _ in range(15)], axis=0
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
    rng = np.random.default_rng(0)
    whole, times = rng.normal(size=(30, 4000)), np.arange(4000) / 1000
    gappy = whole.copy()
    for row, start in zip(gappy, rng.integers(0, 3800, 30)):
        row[start : start + 200] = np.nan
    rows.append(
        ratio(
            "`estimate_window`, 30 × 4,000, each with a gap of 200",
            partial(estimate_window, gappy, times=times, tmin=0, tmax=3.999, rng=0),
            "the same without gaps",
            partial(estimate_window, whole, times=times, tmin=0, tmax=3.999, rng=0),
        )
    )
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
    write_table(
        "speed_others", rows, {"Ours (ms)": 0, "Peer (ms)": 0, "Ours / peer": 2}
    )


if __name__ == "__main__":
    for part in (course, others, regression, fields):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
