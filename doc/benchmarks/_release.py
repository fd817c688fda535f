"""Timing an earlier release beside this one, in a process of its own."""

import os
import pickle
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

RELEASE = "5b77c21"


@contextmanager
def release():
    """Give a function that has the release make a call, and gives its seconds."""
    root = Path(__file__).parents[2]
    with tempfile.TemporaryDirectory() as folder:
        code = subprocess.check_output(
            ["git", "archive", RELEASE, "mne_bgam"], cwd=root
        )
        subprocess.run(["tar", "-x", "-C", folder], input=code, check=True)
        with subprocess.Popen(
            [sys.executable, __file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": folder},
        ) as worker:

            def seconds(name, X, **options):
                pickle.dump((name, X, options), worker.stdin)
                worker.stdin.flush()
                return pickle.load(worker.stdout)

            yield seconds


def call(name, X, **options):
    """Make a fit with whichever version this process has."""
    import mne_bgam

    if name == "estimate_onset":
        return mne_bgam.estimate_onset(X, rng=0, **options).to_data_frame()
    return getattr(mne_bgam.stats, name)(X, rng=0, **options)


def _serve():
    import mne

    mne.set_log_level("error")
    while sys.stdin.buffer.peek(1):
        name, X, options = pickle.load(sys.stdin.buffer)
        start = time.perf_counter()
        call(name, X, **options)
        pickle.dump(time.perf_counter() - start, sys.stdout.buffer)
        sys.stdout.flush()


if __name__ == "__main__":
    _serve()
