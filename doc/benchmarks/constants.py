"""How much each tuned constant of the default path matters: halve it, and double it."""

import ast
import importlib
import inspect
import warnings
from functools import cache

import joblib
import numpy as np
from _common import write_table
from _recordings import TUNING, recordings
from fields import bell, kinds

from mne_bgam import compare_onsets, estimate_onset
from mne_bgam.study import Scenario

COURSE_MODULES = (
    "model._mixed model._dimension model._noise clusters._familywise "
    "clusters._matched_filters timing._changepoint timing._rise_prior "
    "timing._edge_model timing._lags timing._templates timing._wave "
    "timing._joint_edges fit._candidates"
).split()
FIELD_MODULES = (
    "model._direct_field model.smooths._scales clusters._border timing._patch"
).split()
# Limits of size or precision, MNE's own default, and what these fits do not use.
NOT_TUNED = {
    "MOST_FUNCTIONS",
    "_LEAST_VARIANCE",
    "_BATCH",
    "_LEAST_BATCH",
    "_LEAST_COLUMNS",
    "_CACHED_VALUES",
    "_COMPILED_BATCH",
    "_COMPILED_TASK",
    "_WORTH_COMPILING",
    "_LEAST_PROPORTION",
    "_MERGING",
    "_N_BATCHES",
    "_N_DRAWS",
    "_N_RESAMPLES",
    "_HIGHEST_CORRELATION",
    "_N_POWERS",
    "_N_REFINING",
    "_N_SPREADS",
    "_MOST_ROUNDS",
    "_ENOUGH_DRAWS",
    "_FINER",
    "_LEAST_SAMPLES",
    "CLUSTER_FORMING_P",
    "MOST_PER_AXIS",
}
# These are near 1, so their distance from it is halved and doubled.
NEAR_ONE = {"_GROWTH", "_PARTICIPANTS_BAND", "_ONE_WAVE", "_SHRINKAGE", "_NOTABLE_MASS"}


@cache
def data_sets(field):
    """Give pairs of data sets. Those of time courses are halves, or have one truth."""
    rng, pairs = np.random.default_rng(0), []
    if field:
        for noise, adjacency, distance, spot in kinds().values():
            time = np.linspace(-2.5, 2.5, noise(rng).shape[1])
            options = {"times": np.arange(len(time)) / 128, "adjacency": adjacency}
            for place in [1.5 * bell(distance), 4 * spot] * 2:
                effect = np.outer(bell(time), place)
                pairs.append([(noise(rng) + effect, options) for _ in range(2)])
        return pairs
    real = recordings()
    for X, times in (real[name] for name in TUNING * 4):
        order = rng.permutation(len(X))
        pairs.append([(X[order[i::2]], {"times": times}) for i in (0, 1)])
    scenarios = [
        Scenario(jitter=0.01),
        Scenario(amplitude=3, jitter=0.01),
        Scenario(amplitude=0.12),
        Scenario(shape="smooth"),
        Scenario(shape="step", amplitude=0.3),
        Scenario(lowpass=30, sfreq=1000, n_trials=10),
    ]
    for scenario in scenarios * 4:
        drawn = [scenario.draw(rng) for _ in range(2)]
        pairs.append([(one.to_array(), {"times": one.times}) for one in drawn])
    return pairs


def outcomes(field):
    results, differences = [], []
    for pair in data_sets(field):
        both = [estimate_onset(X, n_permutations=256, rng=0, **o) for X, o in pair]
        results += both
        if not field:
            found = all(result.mask.any() for result in both)
            offsets = found and compare_onsets(*both, edge="offset", paired=False)
            differences.append(offsets.interval if offsets else (np.nan, np.nan))
    return results, np.array(differences)


def change(before, after):
    """Give the shift of curves, the share of mask that changes, and edges' shift."""
    curves, masks, edges = [], [], []
    for old, new in zip(before[0], after[0]):
        curves.append(np.sqrt(np.mean(((new.mean - old.mean) / old.sd) ** 2)))
        masks.append((old.mask ^ new.mask).sum() / max((old.mask | new.mask).sum(), 1))
        ends = [
            np.clip([r.onset_interval, r.offset_interval], *old.times[[0, -1]])
            for r in (old, new)
        ]
        edges += list(zip(*ends))
    edges += list(zip(before[1].clip(-1, 1), after[1].clip(-1, 1)))
    old, new = np.array(edges).swapaxes(0, 1)
    widths = np.maximum(np.ptp(np.c_[old, new], axis=1), 1e-9)
    moved = np.abs(new - old).sum(axis=1) / widths
    return 100 * np.array([np.mean(curves), np.mean(masks), np.nanmean(moved)])


def assignments(module):
    tree = ast.parse(inspect.getsource(module))
    found = (node for node in tree.body if isinstance(node, ast.Assign))
    return [node for node in found if isinstance(node.targets[0], ast.Name)]


def tuned_numbers(module):
    """Yield each tuned number's label, its module's assignments and its own node."""
    for statement in (statements := assignments(module)):
        name, value = statement.targets[0].id, statement.value
        if name in NOT_TUNED:
            continue
        number = value.left if isinstance(value, ast.BinOp) else value
        if isinstance(number, ast.Constant):
            yield name, statements, number
        elif isinstance(value, ast.Dict):
            for key, number in list(zip(value.keys, value.values))[1:]:
                yield f"{name}: {key.value}", statements, number


def assign(module, statements):
    """Run a module's assignments again, so that derived constants follow."""
    exec(compile(ast.Module(statements, []), "constants", "exec"), vars(module))
    # A default argument keeps the value that it had when its function was defined.
    for node in ast.parse(inspect.getsource(module)).body:
        if isinstance(node, ast.FunctionDef) and node.args.defaults:
            getattr(module, node.name).__defaults__ = tuple(
                eval(ast.unparse(value), vars(module)) for value in node.args.defaults
            )
    for function in vars(module).values():
        getattr(function, "cache_clear", lambda: None)()


def rows_of(name):
    warnings.simplefilter("ignore", RuntimeWarning)
    module, rows = importlib.import_module(f"mne_bgam.{name}"), []
    baseline = cache(outcomes)
    for label, statements, number in tuned_numbers(module):
        field = name in FIELD_MODULES or label == "_NOTABLE_MASS"
        before = baseline(field)
        value, changes = number.value, []
        for factor in (0.5, 2):
            number.value = (
                1 - factor * (1 - value) if label in NEAR_ONE else factor * value
            )
            if isinstance(value, int) and value > 1:
                number.value = round(number.value)
            assign(module, statements)
            changes.append(change(before, outcomes(field)))
        number.value = value
        assign(module, statements)
        curve, mask, edges = np.max(changes, axis=0)
        rows.append(
            {
                "Module": f"`{name}`",
                "Constant": f"`{label}`",
                "Curve % of SD": curve,
                "Mask %": mask,
                "Intervals %": edges,
            }
        )
    return rows


if __name__ == "__main__":
    found = joblib.Parallel(-1, backend="multiprocessing", batch_size=1)(
        map(joblib.delayed(rows_of), COURSE_MODULES + FIELD_MODULES)
    )
    write_table("constants", sum(found, []))
