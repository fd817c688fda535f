"""Running many small jobs in parallel, with progress and checkpoints."""

import json
import warnings
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import joblib
import mne
import numpy as np
import pandas as pd
from tqdm.auto import tqdm

from .._utils._checks import as_generator
from .._utils._files import write_text
from .._utils._mne_versions import log_level
from .._utils._progress import is_quiet
from .._utils._threads import one_blas_thread
from .._utils._types import Seed
from .._version import __version__

_CHUNK = 20

Rows = list[dict[str, Any]]
Job = tuple[Any, range]  # what to work on, and the numbers of the repetitions


def entropy_of(rng: Seed) -> int:
    """Draw the one number from which a study's streams follow."""
    return int(as_generator(rng).integers(2**63 - 1))


def stream(entropy: int, name: str, number: int) -> np.random.Generator:
    """Give each repetition and purpose its own stream, whoever runs it."""
    return np.random.default_rng([entropy, zlib.crc32(name.encode()), number])


def chunks(task: Any, count: int) -> list[Job]:
    """Split repetitions into jobs that do not depend on the number of workers."""
    return [(task, range(i, min(i + _CHUNK, count))) for i in range(0, count, _CHUNK)]


def _work(function: Callable[[Any, int], Rows], job: Job) -> Rows:
    # One BLAS thread gives the same rounding in every worker.
    with one_blas_thread(), mne.use_log_level("warning"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        return [row for number in job[1] for row in function(job[0], number)]


def run_jobs(
    function: Callable[[Any, int], Rows],
    jobs: list[Job],
    n_jobs: int | None,
    checkpoint: str | Path | None,
    verbose: bool | str | int | None,
) -> pd.DataFrame:
    """Call ``function(task, number)`` for every repetition, and table the rows.

    A finished job is stored under the hash of its inputs, so a changed study never
    picks up another's results.
    """
    files: dict[int, Path] = {}
    if checkpoint is not None:
        Path(checkpoint).mkdir(parents=True, exist_ok=True)
        keys = {id(task): joblib.hash((__version__, task)) for task, _ in jobs}
        for i, (task, numbers) in enumerate(jobs):
            files[i] = Path(
                checkpoint, f"{keys[id(task)]}-{numbers.start}-{numbers.stop}.json"
            )
    done = {
        i: json.loads(file.read_text()) for i, file in files.items() if file.exists()
    }
    waiting = [i for i in range(len(jobs)) if i not in done]
    with log_level(verbose):
        quiet = is_quiet()
    sizes = [len(numbers) for _, numbers in jobs]
    with tqdm(
        total=sum(sizes), initial=sum(sizes[i] for i in done), disable=quiet
    ) as bar:
        parallel = joblib.Parallel(n_jobs, return_as="generator")
        finished = parallel(joblib.delayed(_work)(function, jobs[i]) for i in waiting)
        for rows, i in zip(finished, waiting):
            done[i] = rows
            if files:
                write_text(files[i], json.dumps(rows), overwrite=True)
            bar.update(sizes[i])
    return pd.DataFrame([row for i in range(len(jobs)) for row in done[i]])
