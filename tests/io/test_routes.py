"""A messy study gives plain NumPy's numbers, however it is passed and asked about."""

from dataclasses import dataclass

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mne_bgam import estimate_onset, estimate_window

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
TIMES = np.arange(24) / 100
INFO = mne.create_info(["Cz"], 100.0, "eeg")
LEVELS = ("a", "b", "c")
WAVE = np.sin(np.pi * TIMES / TIMES[-1]) ** 2
ROUTES = ["epochs", "evoked", "trial table", "average table", "array"]


@dataclass
class Study:
    """Trials by participant, condition and run. Each participant has one gap."""

    trials: dict
    groups: dict

    @classmethod
    def made_up(cls, seed):
        rng = np.random.default_rng(seed)
        sizes = rng.integers(3, 6), rng.integers(7, 10)
        labels = rng.permutation(np.repeat(["x", "y"], sizes))
        groups = {f"p{number:02}": str(label) for number, label in enumerate(labels)}
        trials = {}
        for person, group in groups.items():
            gap = rng.integers(len(TIMES)) if group == "y" else []
            for size, level in enumerate(LEVELS):
                for run in range(rng.integers(1, 4)):
                    height = size * (1 + (group == "x")) + rng.normal()
                    data = height * WAVE + rng.normal(size=(rng.integers(2, 12), 24))
                    data[:, gap] = np.nan
                    trials[person, level, run] = data
        return cls(trials, groups)

    def means(self):
        """Give participants × conditions × times, in which every trial counts once."""
        return np.array(
            [
                [
                    np.vstack(
                        [x for key, x in self.trials.items() if key[:2] == (p, level)]
                    ).mean(axis=0)
                    for level in LEVELS
                ]
                for p in self.groups
            ]
        )

    def cells(self):
        """Give groups × conditions × times."""
        labels = np.array(list(self.groups.values()))
        return np.array([np.nanmean(self.means()[labels == g], axis=0) for g in "xy"])

    def passed(self, route):
        """Give the data, and the options that go with them."""
        if route == "array":
            return dict(zip(LEVELS, self.means().swapaxes(0, 1))), {"times": TIMES}
        rows = []
        for (person, level, run), data in self.trials.items():
            keys = {"participant": person, "condition": level, "run": run}
            if route == "epochs":
                events = np.c_[100 * np.arange(len(data)), [[0, 1]] * len(data)]
                made = mne.EpochsArray(data[:, None], INFO, events, 0, {level: 1})
                rows.append(
                    pd.DataFrame([keys]).assign(epochs=pd.Series([made], dtype=object))
                )
            elif route == "evoked":
                made = mne.EvokedArray(
                    data.mean(axis=0)[None], INFO, 0, level, len(data)
                )
                rows.append(pd.DataFrame([keys | {"evoked": made}]))
            elif route == "average table":
                more = {"time": TIMES, "value": data.mean(axis=0), "nave": len(data)}
                rows.append(pd.DataFrame(keys | more))
            else:
                trial = np.repeat(np.arange(len(data)), len(TIMES))
                more = {"time": np.tile(TIMES, len(data)), "value": data.ravel()}
                rows.append(pd.DataFrame(keys | more | {"trial": trial}))
        return pd.concat(rows, ignore_index=True), {}


@pytest.fixture(params=[(r, seed) for r in ROUTES for seed in (0, 1)], ids=str)
def case(request):
    route, seed = request.param
    study = Study.made_up(seed)
    X, options = study.passed(route)
    labels = list(study.groups.values())
    sheet = pd.DataFrame({"participant": list(study.groups), "group": labels})
    covariates = {"group": labels} if route == "array" else sheet[::-1]

    def fit(with_groups=False, **asked):
        extra = {"covariates": covariates} if with_groups else {}
        return estimate_onset(X, n_permutations=8, rng=0, **options, **extra, **asked)

    return study, fit, route


def test_a_difference_of_conditions(case):
    study, fit, _ = case
    expected = np.nanmean(study.means()[:, 0] - study.means()[:, 1], axis=0)
    direct = fit(contrast=("a", "b"))
    assert_allclose(direct.observed, expected, atol=1e-6)
    for pairs in (
        fit(contrast=LEVELS, pairwise=True),
        fit(formula="~ condition", pairwise=True),
    ):
        assert_allclose(pairs["a - b"].observed, expected, atol=1e-6)
        assert_allclose(pairs["a - b"].sd, direct.sd, rtol=1e-4)


def test_a_difference_of_groups(case):
    study, fit, _ = case
    (xa, xb, _), (ya, yb, _) = study.cells()
    by_groups = fit(
        True, contrast=("a", "b"), groups="group", group_contrast=("y", "x")
    )
    by_formula = fit(True, contrast=("a", "b"), formula="~ group", term="group")
    assert_allclose(by_groups.observed, (ya - yb) - (xa - xb), atol=1e-6)
    assert_allclose(by_formula.observed, by_groups.observed, atol=1e-6)
    assert_allclose(by_formula.sd, by_groups.sd, rtol=1e-4)


def test_spreads_count_every_cell_once(case):
    study, fit, _ = case
    expected = np.nanmean(study.means(), axis=0).std(axis=0)
    assert_allclose(fit(contrast=LEVELS).observed, expected, atol=1e-6)
    terms = fit(True, formula="~ condition * group", omnibus=True)
    by_level = study.cells().mean(axis=0)
    assert_allclose(terms["condition"].observed, by_level.std(axis=0), atol=1e-6)
    shown = terms["condition"].condition_means
    assert_allclose([shown[level] for level in LEVELS], by_level, atol=1e-6)
    left = study.cells() - by_level
    left -= left.mean(axis=1, keepdims=True)
    interaction = np.sqrt(np.mean(left**2, axis=(0, 1)))
    assert_allclose(terms["condition:group"].observed, interaction, atol=1e-6)


def means_of_window(study, level):
    """Jackknife a generalised least squares fit, with each matrix written out."""
    curves = study.means()[:, LEVELS.index(level), 8:16]
    residuals = curves - np.nanmean(curves, axis=0)
    offsets = np.nanmean(residuals, axis=1, keepdims=True)
    covariance = np.nanvar(residuals - offsets) * np.eye(8) + np.mean(offsets**2)
    precisions = np.zeros((len(curves), 8, 8))
    for precision, known in zip(precisions, ~np.isnan(curves)):
        own = np.ix_(known, known)
        precision[own] = np.linalg.inv(covariance[own])
    weighted = np.einsum("pst,pt->ps", precisions, np.nan_to_num(curves))

    def mean_of(rows):
        return np.linalg.solve(precisions[rows].sum(0), weighted[rows].sum(0)).mean()

    without = np.array([mean_of(rows) for rows in ~np.eye(len(curves), dtype=bool)])
    return mean_of(slice(None)) + (len(curves) - 1) * (without.mean() - without)


def test_a_window(case):
    study, _, route = case
    X, options = study.passed(route)
    result = estimate_window(
        X, contrast=("c", "a"), tmin=0.08, tmax=0.15, n_draws=1000, rng=0, **options
    )
    expected = np.column_stack([means_of_window(study, c) for c in "ac"])
    modelled = result.trials.groupby(["participant", "condition"], sort=False)["value"]
    found = modelled.mean().unstack().loc[result.trials["participant"].unique()]
    assert_allclose(found[["a", "c"]], expected, atol=1e-6)
    # The model weighs participants by their trials, which moves it within its error.
    assert abs(result.mean - np.diff(expected).mean()) < 0.5 * result.draws.std()
