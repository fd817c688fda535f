"""Results over several axes, against MNE's cluster test on the same arrays."""

import sys
import warnings

import mne
import numpy as np
from _common import data_folder, write_table
from scipy import ndimage, sparse

from mne_bgam.stats import bayesian_cluster_1samp_test

N = 20
PERMUTATIONS = 256


def bell(distance):
    """Fall from 1 at the centre to 0 at a distance of 1."""
    return np.clip((np.exp(-0.5 * (1.5 * distance) ** 2) - 0.3247) / 0.6753, 0, None)


def real_noise(values):
    residuals = values - values.mean(axis=0)
    residuals /= residuals.std()

    def draw(rng):
        signs = rng.choice([-1, 1], (N, *[1] * (values.ndim - 1)))
        return signs * rng.permutation(residuals)[:N]

    return draw


def kinds():
    """Give each kind's noise, adjacency, distances from the centre and focal spot."""
    folder = data_folder() / "erpcore_n170"
    info = mne.io.read_info(folder / "epochs" / "sub-01-epo.fif")
    places = np.array([channel["loc"][:3] for channel in info["chs"]])
    from_pz = np.linalg.norm(places - places[info.ch_names.index("Pz")], axis=1)
    evoked = np.diff(np.load(folder / "evoked.npz")["data"], axis=1)[:, 0]
    scores = np.load(folder / "temporal_generalization.npz")["data"]
    power = np.diff(np.load(folder / "tfr_power.npz")["data"], axis=1)[:, 0, 2]
    row, column = np.divmod(np.arange(324), 18)
    mesh = np.column_stack([column + row % 2 / 2, 0.87 * row])
    apart = np.linalg.norm(mesh[:, None] - mesh, axis=-1)

    def smooth_noise(rng):
        values = ndimage.gaussian_filter1d(rng.normal(size=(N, 40, 324)), 1.5, axis=1)
        values = values @ np.exp(-(apart**2) / 1.2)
        return values / values.std()

    tests, bands = np.abs(np.arange(60) - 30), np.abs(np.arange(13) - 6)
    sensors = mne.channels.find_ch_adjacency(info, "eeg")[0]
    return {
        "sensors": (
            real_noise(evoked.swapaxes(1, 2)[:, 30:130]),
            sensors,
            from_pz / 0.11,
            from_pz == 0,
        ),
        "generalisation": (
            real_noise(scores[:, 30:90, 30:90]),
            None,
            tests / 16,
            tests < 2,
        ),
        "time-frequency": (
            real_noise(power.swapaxes(1, 2)[:, 30:130]),
            None,
            bands / 5,
            bands == 0,
        ),
        "vertices": (
            smooth_noise,
            sparse.coo_array(apart < 1.1),
            apart[152] / 6,
            apart[152] < 1.1,
        ),
    }


def retained(test, X, adjacency, rng):
    _, clusters, p_values, _ = test(
        X, n_permutations=PERMUTATIONS, adjacency=adjacency, rng=rng
    )
    mask = np.zeros(X.shape[1:], dtype=bool)
    for cluster, p in zip(clusters, p_values):
        mask[cluster] = p <= 0.05
    return mask


def score(mask, truth):
    """Give the Dice overlap, and the errors of the onset and the onset map."""
    both = mask.any(axis=0) & truth.any(axis=0)
    if not both.any():
        return 0, np.nan, np.nan
    return (
        2 * np.sum(mask & truth) / (mask.sum() + truth.sum()),
        abs(mask.any(axis=1).argmax() - truth.any(axis=1).argmax()),
        np.abs(mask.argmax(axis=0) - truth.argmax(axis=0))[both].mean(),
    )


def main(count):
    rng, rows, nulls = np.random.default_rng(1), [], []
    tests = bayesian_cluster_1samp_test, mne.stats.permutation_cluster_1samp_test
    for kind, (noise, adjacency, distance, spot) in kinds().items():
        false = [
            retained(tests[0], noise(rng), adjacency, rng).any() for _ in range(count)
        ]
        nulls.append(
            {"Axes": kind, "Data sets": count, "False cluster %": 100 * np.mean(false)}
        )
        time = np.linspace(-2.5, 2.5, noise(rng).shape[1])
        effects = {
            "broad bell": 1.5 * np.outer(bell(time), bell(distance)),
            "broad block": 0.7 * np.outer(np.abs(time) < 1, distance < 0.8),
            "focal": 4 * np.outer(bell(1.3 * time), spot),
        }
        for name, effect in effects.items():
            datasets = [noise(rng) + effect for _ in range(count // 25)]
            scores = np.array(
                [
                    [score(retained(t, X, adjacency, rng), effect > 0) for t in tests]
                    for X in datasets
                ]
            )
            dice, onset, onset_map = np.nanmean(scores, axis=0).T
            rows.append(
                {
                    "Axes": kind,
                    "Effect": name,
                    "Overlap": "{:.2f} / {:.2f}".format(*dice),
                    "Onset error": "{:.1f} / {:.1f}".format(*onset),
                    "Onset map error": "{:.1f} / {:.1f}".format(*onset_map),
                }
            )
            print(rows[-1], flush=True)
    write_table("field_nulls", nulls)
    write_table("field_effects", rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", RuntimeWarning)
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
