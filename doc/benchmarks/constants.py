"""How much each tuned constant matters: halve it, and double it."""

import ast
import importlib
import inspect
import sys
import warnings
from functools import cache, partial
from itertools import product

import joblib
import numpy as np
from _common import write_table
from _measurements import later, two_measurements
from _recordings import TUNING, recordings
from comparisons import REPEATS
from fields import bell, kinds
from individuals import CONTRAST, MEDIUM, NOISES, QUICK, planted

from mne_bgam import compare_measures, compare_onsets, estimate_onset
from mne_bgam.study import Scenario

# Each module's constants are tried on the kind of work that uses them.
MODULES = {
    "course": "model._mixed model._dimension model._noise clusters._familywise "
    "clusters._matched_filters fit._candidates timing._blur timing._changepoint "
    "timing._rise_prior timing._edge_model timing._lags timing._templates timing._wave "
    "timing._joint_edges",
    "field": "model._direct_field model.smooths._scales clusters._border timing._patch",
    "delays": "timing._correlogram timing._delay timing._grid timing._place_weights "
    "timing._projection timing._intervals",
    "people": "timing._matches timing._mixture timing._multilevel timing._own_noise "
    "timing._own_starts questions._individuals questions._own_curves",
}
# Limits of size or precision, conventions, and what only decides a warning.
NOT_TUNED = set(
    """AT_ONCE CLUSTER_FORMING_P MOST_FUNCTIONS MOST_PER_AXIS SLOPE SMOOTH TAIL
    _BATCH _CACHED_VALUES _CLIFF_DB _CLIFF_RATIO _COLUMNS _COMPILED_TASK _EARLIEST_U
    _ENOUGH_DRAWS _FAR _FINER _HIGHEST_CORRELATION _LEAST_BATCH _LEAST_CYCLES
    _LEAST_LINES _LEAST_NOISE _LEAST_PROPORTION _LEAST_SAMPLES _LEAST_VARIANCE
    _MOST_ROUNDS _N_DRAWS _N_REFINING _N_SPREADS _STEPS_PER_U
    _WORTH_COMPILING""".split()
)
# These are near 1, so their distance from it is halved and doubled.
NEAR_ONE = set(
    """_GROWTH _LEAST_SIZE _LENGTH_ERROR _ONE_WAVE _PARTICIPANTS_BAND _SURE
    _SURELY_SHARED""".split()
)


@cache
def data_sets(field):
    """Give pairs of data sets. Those of time courses are halves, or have one truth."""
    rng, pairs = np.random.default_rng(0), []
    if field:
        for noise, adjacency, distance, spot in kinds().values():
            time = np.linspace(-2.5, 2.5, noise(rng).shape[1])
            options = {"times": np.arange(len(time)) / 128, "adjacency": adjacency}
            for place in [1.5 * bell(distance), 4 * spot]:
                effect = np.outer(bell(time), place)
                pairs.append([(noise(rng) + effect, options) for _ in range(2)])
        return pairs
    real = recordings()
    for X, times in (real[name] for name in TUNING * 2):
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
    for scenario in scenarios * 2:
        drawn = [scenario.draw(rng) for _ in range(2)]
        pairs.append([(one.to_array(), {"times": one.times}) for one in drawn])
    return pairs


def edge_outcomes(field):
    results, differences = [], []
    for pair in data_sets(field):
        both = [estimate_onset(X, n_permutations=256, rng=0, **o) for X, o in pair]
        results += both
        if not field:
            found = all(result.mask.any() for result in both)
            offsets = found and compare_onsets(*both, edge="offset", paired=False)
            differences.append(offsets.interval if offsets else (np.nan, np.nan))
    return results, np.array(differences)


@cache
def repeated_fits():
    """Fit two measurements of the same people, at all channels and at one."""
    rng, found = np.random.default_rng(0), []
    for name, (window, delay, channel, sign) in REPEATS.items():
        (first, second), times, names = two_measurements(name, rng)
        both = later(first, times, delay, rng), second
        for picks in (None, channel):
            options = {"times": times, "coords": {"channel": names}, "picks": picks}
            fits = [estimate_onset(X, **options, **QUICK) for X in both]
            found.append((fits, {"tmin": window[0], "tmax": window[1], "sign": sign}))
    return found


def delay_outcomes():
    intervals = []
    for (fits, window), paired in product(repeated_fits(), (True, False)):
        table = compare_measures(*fits, **window, paired=paired)
        intervals += table.filter(regex="delay|latency", axis=0)[
            ["low", "high"]
        ].values.tolist()
    return [], np.array(intervals)


@cache
def people_fits():
    rng = np.random.default_rng(0)
    studies = (planted(name, 0.5, MEDIUM, rng)[0][:24] for name in NOISES)
    return [estimate_onset(epochs, **CONTRAST, **QUICK) for epochs in studies]


def people_outcomes():
    intervals = []
    for result, (start, length) in zip(people_fits(), NOISES.values()):
        window = start - 0.05, start + length + 0.05
        people = result.individuals(*window, sign=1).to_data_frame()
        own = result.latencies(*window, sign=1)
        intervals += people[["onset_low", "onset_high"]].values.tolist()
        intervals += list(zip(own.latency - 2 * own.se, own.latency + 2 * own.se))
    return [], np.array(intervals)


OUTCOMES = {
    "course": partial(edge_outcomes, False),
    "field": partial(edge_outcomes, True),
    "delays": delay_outcomes,
    "people": people_outcomes,
}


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
    means = [np.mean(one) if one else np.nan for one in (curves, masks)]
    return 100 * np.array([*means, np.nanmean(moved)])


def assignments(module):
    tree = ast.parse(inspect.getsource(module))
    return [node for node in tree.body if isinstance(node, ast.Assign)]


def numbers_in(label, value):
    """Yield the label and the node of each number that an assigned value lists."""
    if isinstance(value, ast.BinOp):
        value = value.left
    if isinstance(value, ast.Constant) and isinstance(value.value, int | float):
        yield label, value
    elif isinstance(value, ast.Dict) and label != "FROM_ZERO":
        for key, item in zip(value.keys, value.values):
            yield from numbers_in(f"{label}: {key.value}", item)
    elif isinstance(value, ast.Tuple) or label.startswith("PRIORS"):
        items = value.elts if isinstance(value, ast.Tuple) else value.args
        for place, item in enumerate(items):
            yield from numbers_in(f"{label}[{place}]", item)


def tuned_numbers(statements):
    for statement in statements:
        target, value = statement.targets[0], statement.value
        is_several = isinstance(target, ast.Tuple)
        for name, one in (
            zip(target.elts, value.elts) if is_several else [(target, value)]
        ):
            if name.id not in NOT_TUNED:
                yield from numbers_in(name.id, one)


def assign(module, statements):
    """Run a module's assignments again, so that all who use them follow."""
    before = {n: v for n, v in vars(module).items() if n.isupper() and n[0] != "_"}
    exec(compile(ast.Module(statements, []), "constants", "exec"), vars(module))
    # A default argument keeps the value that it had when its function was defined.
    for node in ast.parse(inspect.getsource(module)).body:
        if isinstance(node, ast.FunctionDef) and node.args.defaults:
            getattr(module, node.name).__defaults__ = tuple(
                eval(ast.unparse(value), vars(module)) for value in node.args.defaults
            )
    for other in [m for n, m in sys.modules.items() if n.startswith("mne_bgam.")]:
        for name in before.keys() & vars(other).keys():
            if vars(other)[name] is before[name]:
                setattr(other, name, getattr(module, name))
    for function in vars(module).values():
        getattr(function, "cache_clear", lambda: None)()


def rows_of(name, kind):
    warnings.simplefilter("ignore", RuntimeWarning)
    module, rows = importlib.import_module(f"mne_bgam.{name}"), []
    before, statements = OUTCOMES[kind](), assignments(module)
    for label, number in tuned_numbers(statements):
        value, changes = number.value, []
        for factor in (0.5, 2):
            number.value = factor * value
            if label in NEAR_ONE or (label == "_SHRINKAGE" and value > 0.5):
                number.value = 1 - factor * (1 - value)
            if isinstance(value, int) and (value > 1 or label.startswith("_WIDTHS")):
                number.value = max(round(number.value), 1)
            assign(module, statements)
            try:
                changes.append(change(before, OUTCOMES[kind]()))
            except ValueError as error:  # such as a probability beyond 1
                print(f"{name}.{label} cannot be {number.value}: {error}", flush=True)
        number.value = value
        assign(module, statements)
        curve, mask, edges = np.fmax.reduce(changes)
        rows.append(
            {
                "Module": f"`{name}`",
                "Constant": f"`{label}`",
                "Curve % of SD": curve,
                "Mask %": mask,
                "Intervals %": edges,
            }
        )
    print(rows, flush=True)
    return rows


if __name__ == "__main__":
    found = joblib.Parallel(-1, backend="multiprocessing", batch_size=1)(
        joblib.delayed(rows_of)(name, kind)
        for kind, names in MODULES.items()
        for name in names.split()
    )
    write_table("constants", sum(found, []))
