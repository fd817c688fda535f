"""Results to save at a release, with what that release read from each file.

At a release, run this file with the format's version and the commit, as in
``2_5b77c21``. The files are never written again.
"""

import json
import sys
import warnings

import mne
import numpy as np
import stored_fits
from stored_fits import BUMP, TIMES, noise, numbers_of, spread_over

from mne_bgam import estimate_onset, read_onsets

FOLDER = stored_fits.STORE.parent
LEVELS = ("a", "b", "c")
SMALL = {"rng": 0, "n_permutations": 200}


def three_levels(seed, *places):
    return {
        name: np.moveaxis(noise(seed + i, 8, *places) + 4 * i * BUMP, -1, 1)
        for i, name in enumerate(LEVELS)
    }


def of_levels(X, **options):
    return estimate_onset(X, times=TIMES, contrast=LEVELS, **SMALL, **options)


def with_notes():
    """Fit a field that has gaps, and an effect before 0."""
    X = (noise(50, 10, 3) + 4 * np.roll(BUMP, -16)).mT
    X[0, 40:45] = np.nan
    channels = {"channel": stored_fits.CHANNELS[:3]}
    return estimate_onset(X, times=TIMES, coords=channels, **SMALL)


FITS = {
    "course": lambda: stored_fits.one_course(k=20, earliest=0.0, n_permutations=200),
    "sensors": lambda: estimate_onset(stored_fits.sensors(), **SMALL),
    "items": lambda: estimate_onset(
        stored_fits.trials_with_items(), formula="~ kind", items="word", k=20, **SMALL
    ),
    "levels": lambda: of_levels(three_levels(10)),
    "levels_field": lambda: of_levels(three_levels(20, 2)),
    "groups": lambda: of_levels(
        np.vstack(list(three_levels(30).values())), groups=np.repeat(LEVELS, 8)
    ),
    "pairs": lambda: of_levels(three_levels(40), pairwise=True),
    "published": lambda: stored_fits.of_curves("mean", model="group", k=6),
    "cluster_course": lambda: stored_fits.people_who_differ(10).time_course(),
    "regions": lambda: estimate_onset(
        stored_fits.sensors(), regions={"front": "Cz", "back": ["Pz", "P4"]}, **SMALL
    ),
    "notes": with_notes,
}


def contents(result):
    """Give the numbers and the words that a user can get from a result."""
    numbers = numbers_of(result)
    for name in ("stat_obs", "odds", "observed"):
        numbers[name] = spread_over(getattr(result, name))
    for name, curve in result.condition_means.items():
        numbers[f"condition {name}"] = spread_over(curve)
    return {
        "numbers": {k: [float(f"{x:.7g}") for x in v] for k, v in numbers.items()},
        "methods": result.methods_paragraph(),
        "notes": result.notes,
        "participants": result.participants()["participant"].tolist(),
    }


if __name__ == "__main__":
    mne.set_log_level("error")
    warnings.simplefilter("ignore", RuntimeWarning)
    lines = []
    for name, fit in FITS.items():
        fit().save(file := FOLDER / f"format_{sys.argv[1]}_{name}-onset.h5")
        read = {term: contents(one) for term, one in read_onsets(file).items()}
        lines.append(f'"{name}": {json.dumps(read)}')
    with open(FOLDER / f"format_{sys.argv[1]}_contents.json", "x") as store:
        store.write("{\n" + ",\n".join(lines) + "\n}\n")
