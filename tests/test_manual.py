"""The manual reads as plain Markdown, and says what the code and the tables say."""

import importlib
import inspect
import pydoc
import re
import subprocess
import sys
from pathlib import Path

import pytest

import mne_bgam

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *ROOT.glob("doc/*.md"), *ROOT.glob("doc/method/*.md")]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_a_page_needs_no_sphinx(page):
    text = page.read_text("utf-8")
    assert not re.findall(r"```\{|(?<![`\w])\{[a-z:]+\}`\S", text)
    assert not re.findall(r"<!-- table: \w+ -->\n(?!\n\|)", text)
    prose = re.sub(r"(?s)```.*?```", "", text)
    for target in re.findall(r"\]\((?!<?https:)(.*?)\)", prose):
        file, _, anchor = target.partition("#")
        linked = page.parent / file if file else page
        assert linked.exists() and (not anchor or anchor in anchors(linked)), target


def test_the_headline_figures_are_those_of_the_tables():
    code = (
        "import headlines, _common; "
        "assert headlines.headlines().equals(_common.read_table('headlines'))"
    )
    subprocess.run(
        [sys.executable, "-c", code], cwd=ROOT / "doc/benchmarks", check=True
    )


def test_the_table_of_constants_names_real_ones():
    text = (ROOT / "doc/validation_simulations.md").read_text("utf-8")
    rows = re.findall(r"^\| `([\w.]+)` \| `(\w+)", text, re.MULTILINE)
    assert len(rows) > 100
    for module, name in rows:
        assert hasattr(importlib.import_module(f"mne_bgam.{module}"), name)


@pytest.mark.parametrize(
    ("function", "estimator"),
    [
        (mne_bgam.estimate_onset, mne_bgam.BayesianOnset),
        (mne_bgam.estimate_window, mne_bgam.BayesianWindow),
    ],
)
def test_help_shows_and_explains_every_argument(function, estimator):
    def defaults(taker):
        parameters = inspect.signature(taker).parameters
        return {name: one.default for name, one in parameters.items() if name != "self"}

    assert defaults(function) == defaults(estimator) | defaults(estimator.fit)
    for taker in (function, estimator, estimator.fit):
        entries = re.findall(r"^(\w[\w, ]*) : ", inspect.getdoc(taker), re.MULTILINE)
        assert defaults(taker).keys() <= set(", ".join(entries).split(", "))
    assert "**kwargs" not in pydoc.render_doc(function)
