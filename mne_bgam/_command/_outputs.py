"""What the command prints and writes."""

from functools import partial
from pathlib import Path
from typing import Any

import mne
import pandas as pd

from .._files import read_onsets
from .._timing_comparison import TimingComparison, compare_timing
from .._utils._checks import warn
from .._utils._files import write_text, write_through
from ..comparison import compare_measures, regress_latency
from ..design._cells import is_by_participant
from ..report._described import described_as_text
from ..report._evidence import Extras
from ..report._people import described_prevalence, individuals_table
from ..report._regions import ABOUT_REGIONS, region_differences
from ..report._tables import as_csv, inert_csv
from ..report._words import distinct_labels
from ..result import OnsetResult, record_of
from ..results import OnsetResults
from ._inputs import picks_in

FILES = (
    "table",
    "measure_table",
    "latency_table",
    "sample_table",
    "timing_table",
    "timing_figure",
    "individuals_table",
    "individuals_figure",
    "figure",
    "report",
    "save",
)
# Each flag that adds to a result, with the flag that it depends on.
_ADDITIONS = {
    "measure": None,
    "sign": "measure",
    "fraction": "measure",
    "measure_picks": "measure",
    "compare": "measure",
    "paired": "compare",
    "latencies": None,
    "latency_formula": "latencies",
    "individuals": None,
    "prevalence": None,
    "timing": None,
    "timing_factors": "timing",
    "verdicts": None,
    "bayes_factor": None,
    "bayes_scale": "bayes_factor",
    "plan": None,
    "plan_scale": "plan",
    "plan_delay": "plan",
}
_NEED_A_SIGN = ("measure", "latencies", "individuals", "bayes_factor", "plan_delay")
_OUTPUT_NEEDS = {
    "measure_table": "measure",
    "latency_table": "latencies",
    "timing_table": "timing",
    "timing_figure": "timing",
    "individuals_table": "individuals",
    "individuals_figure": "individuals",
    "conditions": "figure",
}


def take_additions(given: dict[str, Any]) -> dict[str, Any]:
    """Take these flags out of ``given``, and check them before anything is fitted."""
    for name, needed in (_ADDITIONS | _OUTPUT_NEEDS).items():
        is_served = name in ("sign", "measure_picks") and bool(
            given.keys() & {"latencies", "individuals"}
        )
        is_served |= name == "sign" and "prevalence" in given
        is_served |= name == "measure_picks" and "plan" in given
        is_served |= name in ("sign", "measure_picks", "paired") and "timing" in given
        if name in given and needed not in (None, *given) and not is_served:
            flags = f"--{name} has no meaning without --{needed}".replace("_", "-")
            raise ValueError(f"{flags}. Pass both.")
    asked = {name: given.pop(name) for name in _ADDITIONS if name in given}
    if len(asked.get("bayes_factor", ())) not in (0, 2):
        raise ValueError(
            "--bayes-factor takes no number, or the two ends of an interval, as in "
            f"0.5 inf; got {asked['bayes_factor']}."
        )
    for name in asked.keys() & {"individuals", "prevalence"}:
        if len(asked[name]) not in (0, 2):
            raise ValueError(
                f"--{name} takes no number, or the two ends of a window in seconds; "
                f"got {asked[name]}."
            )
    if "prevalence" in asked and not is_by_participant(given.get("by")):
        raise ValueError(
            "--prevalence needs everyone's own test. Add --by participant."
        )
    if "latency_formula" in asked and "covariates" in given:
        is_for_fit = bool(given.keys() & {"formula", "groups", "by"})
        asked["covariates"] = (
            given["covariates"] if is_for_fit else given.pop("covariates")
        )
    if "compare" in asked:
        first, *others = read_onsets(asked["compare"]).values()
        if others:
            raise ValueError(
                f"--compare needs one result, and {asked['compare']} holds "
                f"{1 + len(others)}. Save one, with --term or a contrast of two."
            )
        asked["compare"] = first
    return asked


def _component(asked: dict[str, Any], flag: str) -> dict[str, Any]:
    options: dict[str, Any] = {"sign": asked.get("sign")}
    options["tmin"], options["tmax"] = asked[flag] or (None, None)
    if "measure_picks" in asked:
        options["picks"] = picks_in(asked["measure_picks"])
    return options


def _paired(asked: dict[str, Any]) -> bool | None:
    return {"yes": True, "no": False}.get(asked.get("paired", ""))


def _latencies(result: OnsetResult, asked: dict[str, Any]) -> list[pd.DataFrame]:
    options = _component(asked, "latencies")
    tables = [result.latencies(**options)]
    if formula := asked.get("latency_formula"):
        covariates = asked.get("covariates")
        tables.append(
            regress_latency(result, formula, covariates=covariates, **options)
        )
    return tables


def _measures(result: OnsetResult, asked: dict[str, Any]) -> list[pd.DataFrame]:
    options = _component(asked, "measure")
    options |= {"fraction": asked["fraction"]} if "fraction" in asked else {}
    tables = [result.measure(**options)]
    if "compare" in asked:
        tables.append(
            compare_measures(result, asked["compare"], paired=_paired(asked), **options)
        )
    return tables


def _plan(
    pilot: OnsetResult | OnsetResults, asked: dict[str, Any], seed: int, **options: Any
) -> pd.DataFrame:
    from ..study import plan

    options |= {"scale": asked.get("plan_scale", 1.0), "delay": asked.get("plan_delay")}
    if "measure_picks" in asked:
        options["picks"] = picks_in(asked["measure_picks"])
    return plan(pilot, asked["plan"], rng=seed, verbose="info", **options)


def extras_of(result: OnsetResult, asked: dict[str, Any], seed: int) -> Extras:
    """Compute what was asked for beside the clusters."""
    signed = [name for name in _NEED_A_SIGN if name in asked]
    if len(result.dims) > 1 and "measure_picks" not in asked:
        # measure can use a cluster's own curve, which always has a sign.
        signed = [name for name in signed if name != "measure"]
    if signed and record_of(result).is_joint:
        flags = " and ".join(f"--{name}".replace("_", "-") for name in signed)
        warn(
            f"{result.label!r} tests several levels at once, and has no sign, so it "
            f"gets nothing from {flags}. Use --pairwise for its pairs of levels."
        )
        asked = {
            name: value
            for name, value in asked.items()
            if name not in signed and _ADDITIONS.get(name) not in signed
        }
    tables: list[Any] = _measures(result, asked) if "measure" in asked else []
    tables += _latencies(result, asked) if "latencies" in asked else []
    if "individuals" in asked:
        tables.append(result.individuals(**_component(asked, "individuals")))
    if "plan" in asked and "timing" not in asked:
        tables.append(_plan(result, asked, seed))
    prior: Any = "bayes_factor" in asked and {"interval": asked["bayes_factor"] or None}
    if "bayes_scale" in asked:
        prior["scale"] = asked["bayes_scale"]
    return Extras.of(record_of(result), tables, asked.get("verdicts"), prior)


def print_region_differences(results: OnsetResults) -> None:
    """Print how the onsets of regions differ, if there are regions."""
    if found := region_differences({name: record_of(r) for name, r in results.items()}):
        print(f"\n{ABOUT_REGIONS}\n{found[0].to_string(index=False)}")
        for note in found[1]:
            print(f"Note: {note}")


def timing_among(
    results: OnsetResults, asked: dict[str, Any], seed: int
) -> tuple[TimingComparison, list[pd.DataFrame]]:
    """Print the timing of all results, and the plan for it if one was asked for."""
    if len(results) < 2:
        raise ValueError(
            "--timing compares several results, and there is one. Add --by condition, "
            "or another column."
        )
    options = _component(asked, "timing")
    options |= {"factors": asked.get("timing_factors"), "paired": _paired(asked)}
    print(f"\n{(timing := compare_timing(results, **options))}")
    if "plan" not in asked:
        return timing, []
    print(f"\n{described_as_text(planned := _plan(results, asked, seed, **options))}")
    return timing, [planned]


def prevalence_among(results: OnsetResults, asked: dict[str, Any]) -> pd.DataFrame:
    """Print the prevalence, and give it as a table."""
    found = results.prevalence(*asked["prevalence"], sign=asked.get("sign"))
    print(f"\n{(table := described_prevalence(found))!r}")
    return table


def cluster_course(results: OnsetResults, number: int) -> OnsetResults:
    """Print one cluster's time course, and let it stand for the result."""
    (name, result), *others = results.items()
    count = len(record_of(result).retained)
    if others or not 1 <= number <= count:
        raise ValueError(
            f"--time-course {number} needs one result with that many clusters. There "
            + (
                f"are {len(results)} results: fit one, over all channels."
                if others
                else f"are {count} clusters."
            )
        )
    course = result.time_course(number - 1)
    print(f"\n{course}")
    return OnsetResults({name: course})


def print_extras(result: OnsetResult, extras: Extras, heading: str) -> None:
    """Print tables in the displayed units, and the evidence in words."""
    for text in [
        *map(described_as_text, extras.tables),
        *extras.evidence(record_of(result)),
    ]:
        print(f"\n{heading}{text}")


def _measure_table(extras: Extras) -> pd.DataFrame:
    """Join a result's measures and their differences. A joint test has neither."""
    tables = [table for table in extras.tables if table.index.name == "measure"]
    if not tables:
        columns = dict.fromkeys(["of", "measure"], str) | dict.fromkeys(
            ["estimate", "low", "high"], float
        )
        return pd.DataFrame(columns=list(columns)).astype(columns)
    joined = pd.concat(dict(zip(("value", "difference"), tables)), names=["of"])
    return joined.reset_index()


def _save_figure(figure: Any, fname: str) -> None:
    ending = Path(fname).suffix[1:] or "png"
    write_through(fname, partial(figure.savefig, format=ending, dpi=150), True)


def write_files(
    results: OnsetResults,
    extras: dict[str, Extras],
    files: dict[str, str],
    conditions: bool | None,
    timing: TimingComparison | None,
    of_all: list[pd.DataFrame],
) -> None:
    """Write each file that was asked for. ``of_all`` are tables about all results."""
    both = [(results[term], extras[term]) for term in results]
    records = {name: record_of(result) for name, result in results.items()}
    if files.keys() & {"figure", "timing_figure", "individuals_figure", "report"}:
        import matplotlib

        matplotlib.use("agg")
    tabulate = {
        "measure_table": lambda _, more: _measure_table(more),
        "latency_table": lambda _, more: pd.concat(
            [pd.DataFrame(), *(t.reset_index() for t in more.tables if "visible" in t)]
        ),
        "individuals_table": lambda _, more: pd.concat(
            [pd.DataFrame(), *map(individuals_table, more.individuals)]
        ),
        "sample_table": lambda result, more: more.samples_table(record_of(result)),
    }
    for name in tabulate.keys() & files.keys():
        tables = {
            label: tabulate[name](*one)
            for label, one in zip(distinct_labels(records), both)
        }
        write_text(files[name], as_csv(tables), overwrite=True)
    if "table" in files:
        results.to_csv(files["table"], overwrite=True)
    if timing is not None and "timing_table" in files:
        parts = {"curve": timing.curves, "pair": timing.pairs, "term": timing.terms}
        table = pd.concat(parts, names=["of", "name"])
        write_text(
            files["timing_table"], inert_csv(table.reset_index()), overwrite=True
        )
    if timing is not None and "timing_figure" in files:
        # The strips need the prior that the printed Bayes factors had.
        found = both[0][1].factors
        prior = found is not None and {"scale": found.scale, "interval": found.interval}
        figure = timing.plot(bayes_factor=prior, show=False)
        _save_figure(figure, files["timing_figure"])
    if "individuals_figure" in files:
        from ..report.figures._individuals import side_by_side

        each = {name: one for name in results for one in extras[name].individuals}
        _save_figure(side_by_side(each), files["individuals_figure"])
    (first, more), several = both[0], len(both) > 1
    if "save" in files:
        (results if several else first).save(files["save"], overwrite=True)
    if "figure" in files:
        from ..report.figures._report import plot_records

        rope = more.rope if len(first.dims) == 1 else None
        if several:
            figure = plot_records(records, None, False, rope, conditions)
        else:
            figure = first.plot(show=False, rope=rope, conditions=conditions)
        _save_figure(figure, files["figure"])
    if "report" in files:
        from ..report.figures._report import add_overview, add_to_report, section_titles

        report = mne.Report(title="Onsets and offsets")
        if several:
            shared = Extras.of_tables(of_all if timing is None else [timing, *of_all])
            add_overview(records, report, "Overview", shared)
        for (result, more), section in zip(both, section_titles(records)):
            add_to_report(record_of(result), report, section, more)
        write_through(files["report"], partial(report.save, open_browser=False), True)
    for file in files.values():
        print(f"Wrote {file}")
