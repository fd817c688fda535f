"""The power of ``compare_timing`` for each term of a future study."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.linalg import matrix_rank

from .._estimate import fit_all
from .._notes import Note
from .._utils._numbers import digits_of, milliseconds, width_text
from ..questions._timing import compare_all
from ..report._described import described
from ..result import record_of
from ..timing._intervals import TAIL
from ._design_pilot import DesignPilot
from ._jobs import Rows, stream
from ._limit import best_power, limit_sentence

_LEAST_PER_CELL = 3  # a study with fewer in some cell cannot be analysed
_TESTS = ("delay", "onset")


def one_study(task: tuple[DesignPilot, int, float, int], number: int) -> Rows:
    """Simulate a study, and analyse it as a user would."""
    pilot, n, scale, entropy = task
    rng, design = stream(entropy, f"plan {n}", number), pilot.design
    curves = pilot.study(n, scale, rng)
    rows = [
        {"n": n, "term": name}
        | {f"{test}_power": 0.0 for test in _TESTS}
        | {f"{test}_width": np.inf for test in _TESTS}
        for name in design.terms
    ]
    if np.sum(~np.isnan(curves).all(axis=2), axis=1).min() < _LEAST_PER_CELL:
        return rows
    data = {str(cell): own for cell, own in enumerate(curves)}
    results = fit_all(
        pilot.settings, rng, None, data, times=pilot.times, by="condition"
    )
    records = {name: record_of(result) for name, result in results[0].items()}
    timing = compare_all(records, pilot.component, None, None, rng)
    for row, term in zip(rows, design.terms.values()):
        for test, draws in zip(_TESTS, (timing.delays.lags, timing.onset_draws)):
            found = draws.contrasts(design.contrasts(term, draws.is_known))
            if len(found.low):
                row[f"{test}_power"] = float(np.any(found.p_value < 2 * TAIL))
                row[f"{test}_width"] = float(np.median(found.high - found.low))
    return rows


def _limit(pilot: DesignPilot, n: int, term: str) -> float:
    """Give NaN if part of the term lies within participants, whose lags then cancel."""
    contrasts = pilot.design.contrasts(pilot.design.terms[term])
    weights = contrasts @ np.eye(len(pilot.groups))[pilot.group_of_cell]
    if (
        not len(contrasts)
        or len({matrix_rank(m, 1e-9) for m in (contrasts, weights)}) > 1
    ):
        return np.nan
    return best_power(contrasts @ pilot.delays, weights, pilot.counts(n), pilot.spread)


def _methods(
    table: pd.DataFrame, pilot: DesignPilot, names: Sequence[str], scale: float
) -> str:
    delays = [
        f"{name} by {milliseconds(delay, 1)} ms"
        for name, delay in zip(names, pilot.delays)
        if delay
    ]
    text = (
        f"To plan the sample size, we simulated {table.attrs['n_datasets']} studies of "
        f"each size from the wave that the pilot's {len(names)} curves share, scaled "
        f"by {scale:g}, and the resampled residuals of its {pilot.residuals.shape[1]} "
        f"{pilot.unit}s. We delayed {', '.join(delays) or 'no curve'}."
    )
    for term, own in table.groupby("term", sort=False):
        each = "; ".join(
            f"{row.delay_power:.0%} and {row.onset_power:.0%} with {row.n}"
            for row in own.itertuples()
        )
        text += (
            f" For {term}, the tests of delay and of onset were significant in {each} "
            f"{pilot.unit}s."
        )
        if own["delay_limit"].notna().all() and own["effect"].any():
            limits = ", ".join(
                f"{r.delay_limit:.0%} with {r.n}" for r in own.itertuples()
            )
            text += f" {limit_sentence(pilot.spread)} {limits}."
    return text


def design_table(
    studies: pd.DataFrame,
    pilot: DesignPilot,
    names: Sequence[str],
    scale: float,
    notes: list[Note],
) -> pd.DataFrame:
    """Sum the studies up by their size and by term."""
    summary = {c: "mean" if "power" in c else "median" for c in studies.columns[2:]}
    table = studies.groupby(["n", "term"], sort=False, as_index=False).agg(summary)
    design, digits = pilot.design, digits_of(pilot.times)
    effects = {
        name: np.abs(design.contrasts(term) @ pilot.delays).max(initial=0).round(9)
        for name, term in design.terms.items()
    }
    table.insert(2, "effect", table["term"].map(effects))
    table["delay_limit"] = [_limit(pilot, *row) for row in zip(table.n, table.term)]
    table.attrs |= {"n_datasets": len(studies) // len(table), "unit": pilot.unit}
    readable = [
        {
            f"{pilot.unit}s": str(row["n"]),
            "term": row["term"],
            "design": pilot.kinds[row["term"]],
            "effect": f"{milliseconds(row['effect'], 1)} ms",
            **{f"{test} power": f"{row[f'{test}_power']:.0%}" for test in _TESTS},
            **{f"{t} interval": width_text(row[f"{t}_width"], digits) for t in _TESTS},
        }
        for row in table.to_dict("records")
    ]
    if table["delay_limit"].notna().any():
        for row, limit in zip(readable, table["delay_limit"]):
            row["limit of any method"] = "" if np.isnan(limit) else f"{limit:.0%}"
    title = (
        f"Sample size for the timing of {len(names)} curves, at {scale:g} × their size"
    )
    return described(
        table, title, _methods(table, pilot, names, scale), readable, notes
    )
