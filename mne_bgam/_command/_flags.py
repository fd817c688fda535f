"""The flags of the command."""

import argparse
import re
import sys
from typing import Any, NoReturn

from .._version import __version__
from ..fit._options import BASELINE_ROPES, OPTIONS
from ..io.formats._formats import ENDINGS

_EXAMPLES = """examples:
  mne-bgam demo
  mne-bgam derivatives/ --contrast face car --picks PO8 --report report.html
  mne-bgam data/*-ave.fif --contrast Violation Control --picks Cz --figure n400.png
  mne-bgam sub-01-epo.fif --contrast face car --picks PO7 PO8
  mne-bgam scores.csv --column value=auc --chance 0.5 --table clusters.csv
  mne-bgam data/*-ave.fif --contrast face car --picks PO8 --measure 0.1 0.2 --sign -1
  mne-bgam data/*-ave.fif --by condition --picks PO8 --timing 0.1 0.25
"""


class _Parser(argparse.ArgumentParser):
    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        # argparse takes -inf and -1e-6 for flags, unless a space comes first.
        number = re.compile(r"-(inf(inity)?|[\d.]+e[-+]?\d+)", re.IGNORECASE)
        words = sys.argv[1:] if args is None else args
        spaced = [" " * bool(number.fullmatch(word)) + word for word in words]
        return super().parse_known_args(spaced, namespace)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see --help)\n")


def _word_or(kind: type, word: str, meaning: Any) -> Any:
    def parse(text: str) -> Any:
        return meaning if text.lower() == word else kind(text)

    parse.__name__ = f"number or {word!r}"
    return parse


def _rope(text: str) -> float | str:
    if text.lower() in BASELINE_ROPES:
        return text.lower()
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is no number, 'baseline' or 'baseline_max'"
        ) from None


def _pair(text: str) -> tuple[str, str]:
    role, equals, name = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} must look like value=eeg")
    return role, name


def build_parser() -> argparse.ArgumentParser:
    """Give a parser that returns only the flags that were typed, and the seed."""
    parser = _Parser(
        prog="mne-bgam",
        description="Estimate when an effect starts and ends, and print the clusters.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        argument_default=argparse.SUPPRESS,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add(
        "files",
        nargs="+",
        metavar="FILE",
        help=f"a folder; a file for each participant, visit or condition ({ENDINGS}); "
        "one file of epochs, to compare its trials; one table of data, or of files; or "
        "'demo'. CONDITION=FILE gives a file its condition",
    )
    add(
        "--pattern",
        help="how the files are named, as in 'S{participant}_{visit}.erp'; or which to "
        "take, as in '*_decoding.mat'",
    )
    add(
        "--list",
        action="store_true",
        help="list each file's participant without fitting; --table saves that list",
    )
    add(
        "--data-unit",
        metavar="UNIT",
        help="of FieldTrip's files, such as uV (default: judged by the values' size)",
    )
    add("--version", action="version", version=__version__)

    add = parser.add_argument_group("what to estimate").add_argument
    add(
        "--contrast",
        nargs="+",
        metavar="NAME",
        help="A B for A minus B, one condition, or three or more to ask if they differ",
    )
    add(
        "--picks",
        nargs="+",
        metavar="CHANNEL",
        help="channels to average, or to sum with weights, as in PO7=1 PO8=-1 "
        "(default: keep all)",
    )
    add(
        "--region",
        type=_pair,
        action="append",
        metavar="NAME=CHANNEL,CHANNEL",
        help="a region to average, in place of --picks; several are tested as one "
        "family. With weights, NAME=PO7=1,PO8=-1; for sources, NAME=FILE.label",
    )
    add(
        "--time-course",
        type=int,
        metavar="N",
        help="turn the Nth cluster, counted from 1, into one curve, and use that from "
        "here on",
    )
    add(
        "--combine",
        choices=("mean", "none"),
        help="average the picks, or keep them apart",
    )
    add(
        "--epochs-are-participants",
        action="store_true",
        help="each epoch is one participant's average",
    )
    add("--src", metavar="FILE", help="the -src.fif file of source estimates")
    add(
        "--covariates",
        metavar="FILE",
        help="a table with a row for each participant (default: BIDS' "
        "participants.tsv)",
    )
    add("--tmin", type=float, metavar="SECONDS", help="start of the window")
    add("--tmax", type=float, metavar="SECONDS", help="end of the window")
    add("--groups", metavar="COLUMN", help="the column with each participant's group")
    add(
        "--group-contrast",
        nargs=2,
        metavar="NAME",
        help="groups to compare, if --contrast names conditions",
    )
    add(
        "--group-levels",
        dest="group_contrast",
        nargs="+",
        metavar="NAME",
        help="the same for three groups or more",
    )
    add(
        "--by",
        nargs="+",
        metavar="COLUMN",
        help="a result for each condition, group, visit or level of a column, "
        "corrected as one family; or 'participant' for each one's own trials",
    )
    add(
        "--items",
        metavar="COLUMN",
        help="the column that identifies stimuli, whose effects then vary too",
    )
    add("--formula", help="predictors, as in '~ condition * age'")
    add("--term", help="analyse only this term of the formula")
    add(
        "--factor",
        type=_pair,
        action="append",
        metavar="NAME=TAG,TAG",
        help="a factor for the formula or --by, whose levels are tags or conditions",
    )
    add(
        "--omnibus",
        action="store_true",
        help="test each term as a whole, as an ANOVA does",
    )
    add(
        "--pairwise",
        action="store_true",
        help="compare all pairs of the contrast's levels, corrected as one family",
    )

    add = parser.add_argument_group("tables").add_argument
    add(
        "--column",
        type=_pair,
        action="append",
        metavar="ROLE=NAME",
        help="another name for the participant, condition, trial, time or value column",
    )
    add(
        "--time-unit",
        choices=("s", "ms"),
        help="unit of the times, if the header has none",
    )
    add("--encoding", help="of a text file that is not UTF-8 or UTF-16, such as cp1252")

    add = parser.add_argument_group("model").add_argument

    def option(name: str, meaning: str = "", **parsing: Any) -> None:
        """Add an option of the fit, with the choices and default that it declares."""
        default = OPTIONS[name].default
        if choices := OPTIONS[name].metadata.get("choices"):
            parsing |= {"choices": choices, "type": type(default)}
        shown = "" if default is None else f" (default: {default})"
        parsing.setdefault("type", float)
        add(f"--{name}".replace("_", "-"), help=(meaning + shown).strip(), **parsing)

    option("odds", "posterior odds that a sample must reach")
    option("tail", "sign to look for; 0 is both")
    option("alpha", "family-wise rate, or 'none'", type=_word_or(float, "none", None))
    option(
        "earliest",
        "no effect starts before this time (default: assume nothing)",
        metavar="SECONDS",
    )
    option("onset_of", "time a typical participant's wave, or the recorded mean")
    option(
        "lowpass",
        "the cut-off of the data's filter, or 'no' to allow for none (default: as the "
        "files say)",
        type=_word_or(float, "no", False),
        metavar="HZ",
    )
    option("chance", "the null value (default: 0)")
    option(
        "rope",
        "margin around chance in SI units, 'baseline' or 'baseline_max'",
        type=_rope,
    )
    option(
        "baseline",
        "the times from which a 'baseline' rope is taken (default: before 0)",
        nargs=2,
        metavar=("TMIN", "TMAX"),
    )
    for name in ("model", "family", "basis"):
        option(name)
    option("k", "basis dimension", type=_word_or(int, "auto", "auto"))
    option(
        "n_permutations", "randomisations behind the p-values", type=int, metavar="N"
    )
    option("n_jobs", "threads to use; -1 is all (default: 1)", type=int, metavar="N")
    add(
        "--seed",
        dest="rng",
        type=int,
        default=0,
        metavar="N",
        help="of the randomisations (default: 0)",
    )

    add = parser.add_argument_group("more for a results section").add_argument
    add(
        "--timing",
        nargs=2,
        type=float,
        metavar=("TMIN", "TMAX"),
        help="compare the onsets and delays of all results in this window",
    )
    add(
        "--timing-factors",
        nargs="+",
        metavar="NAME",
        help="names for the parts of their keys, such as colour/fast (default: those "
        "of --by)",
    )
    add(
        "--individuals",
        nargs="*",
        type=float,
        metavar="SECONDS",
        help="who has the first cluster's wave, and when; two times give a window",
    )
    add(
        "--prevalence",
        nargs="*",
        type=float,
        metavar="SECONDS",
        help="beside --by participant, the share of the population who would have a "
        "cluster; two times give a window",
    )
    add(
        "--latencies",
        nargs=2,
        type=float,
        metavar=("TMIN", "TMAX"),
        help="each participant's latency of the component in this window",
    )
    add(
        "--latency-formula",
        metavar="FORMULA",
        help="what those latencies depend on, as in '~ age + group'",
    )
    add(
        "--measure",
        nargs=2,
        type=float,
        metavar=("TMIN", "TMAX"),
        help="latencies and sizes of the component in this window, in seconds",
    )
    add(
        "--sign",
        type=int,
        choices=(1, -1),
        help="of that component (default: that of the largest deviation)",
    )
    add("--fraction", type=float, help="of its peak and its area (default: 0.5)")
    add(
        "--measure-picks",
        nargs="+",
        metavar="PLACE",
        help="the channels or vertices to measure, as in --picks, in a result that "
        "keeps them apart",
    )
    add("--compare", metavar="FILE", help="subtract the measures of this saved result")
    add(
        "--paired",
        choices=("yes", "no"),
        help="whether the results of --compare or --timing have the same participants "
        "(default: if their IDs, files or data agree)",
    )
    add(
        "--verdicts",
        type=float,
        metavar="ROPE",
        help="where the effect is beyond, or within, this margin in SI units",
    )
    add(
        "--bayes-factor",
        nargs="*",
        type=float,
        metavar="D",
        help="JZS Bayes factors; '0.5 inf' cuts the prior to those effect sizes",
    )
    add(
        "--bayes-scale",
        type=float,
        metavar="SCALE",
        help="of their Cauchy prior (default: 0.707)",
    )
    add(
        "--plan",
        nargs="+",
        type=int,
        metavar="N",
        help="power for studies of these sizes, with this one as the pilot",
    )
    add(
        "--plan-scale",
        type=float,
        metavar="FACTOR",
        help="on the pilot's effect (default: 1)",
    )
    add(
        "--plan-delay",
        type=float,
        metavar="SECONDS",
        help="also the power to find this delay in a second group, or with --timing "
        "in the last level of the first factor",
    )

    add = parser.add_argument_group("output").add_argument
    add(
        "--table",
        metavar="FILE",
        help="write the cluster table as CSV, in seconds and SI units",
    )
    add(
        "--latency-table",
        metavar="FILE",
        help="write each participant's latency as CSV",
    )
    add(
        "--measure-table",
        metavar="FILE",
        help="write the measures and their differences as CSV",
    )
    add(
        "--sample-table",
        metavar="FILE",
        help="write each sample's curve, bands, verdict, Bayes factor and p as CSV",
    )
    add(
        "--timing-table",
        metavar="FILE",
        help="write the curves, pairs and terms of --timing as CSV",
    )
    add("--timing-figure", metavar="FILE", help="write the figure of --timing")
    add("--individuals-table", metavar="FILE", help="write --individuals as CSV")
    add(
        "--individuals-figure", metavar="FILE", help="write the figure of --individuals"
    )
    add("--figure", metavar="FILE", help="write the figure (.png, .pdf or .svg)")
    add(
        "--conditions",
        action="store_true",
        help="show each condition's own curve in that figure",
    )
    add("--report", metavar="FILE", help="write an HTML report")
    add(
        "--save",
        metavar="FILE",
        help="write the result for read_onset or read_onsets (.h5)",
    )
    add(
        "--verbose",
        action="store_true",
        help="show MNE's log, and a progress bar on a long fit",
    )
    add("--overwrite", action="store_true", help="replace files that exist")
    return parser
