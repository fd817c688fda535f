"""What a data set asks, in words for a title and for a paper.

A label such as ``2 - 1`` serves as a key, and is too terse for a reader. A question has
that ``label``; a ``title`` to show in its place, and a ``name`` for a sentence; the
``effect`` as a full noun phrase; and the ``claim`` that was tested. Without a claim,
the effect is set against the null.
"""

import re
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from .._utils._checks import in_words
from ..io._labels import describe
from ..io._layout import Layout

Question: TypeAlias = dict[str, str]
_CODE = re.compile(r"[-+\d.]+|true|false|yes|no|\w", re.IGNORECASE)
_SCALED = re.compile(r"(?:scale|standardize)\(([^,]*)\)")


def effect_of(question: Question, layout: Layout) -> str:
    """Give the effect as a noun phrase, which is the data if nothing was asked."""
    plain = "the score" if layout.unit == "score" else "the signal"
    return question.get("effect", plain)


def titled(label: str, question: Question, form: str = "title") -> str:
    """Put a question's title or name for its label, which more may surround."""
    if not question.get("label"):
        return label
    return label.replace(question["label"], question[form], 1)


def with_minus(contrast: str) -> str:
    """Spell out the signs of a contrast."""
    return contrast.replace(" - ", " minus ").replace(" + ", " plus ")


def among(
    weights: Mapping[str, float],
    kind: str,
    inner: Question,
    layout: Layout,
    is_joint: bool = False,
) -> Question:
    """Ask about conditions or groups, as ``kind`` names them, of an inner effect."""
    names, of = list(weights), effect_of(inner, layout)
    label = " vs ".join(names) if is_joint else describe(weights)
    title, name = label, with_minus(label).replace(" vs ", " against ")
    if all(map(_CODE.fullmatch, names)):  # such names mean nothing by themselves
        title, name = f"{kind}: {title}", f"{kind} {name}"
    if inner.get("label"):
        label, title = f"{label} ({inner['label']})", f"{title} ({inner['title']})"
        name += f" in {inner['name']}"
    is_usual, word = kind in ("condition", "group"), "s" * (len(names) > 1)
    sets = f"the {kind if is_usual else 'level'}{word} {in_words(names)}"
    sets += f" of {kind}" * (not is_usual)
    contrast, values = with_minus(describe(weights)), sorted(weights.values())
    if is_joint:
        effect, claim = f"the pattern over {sets}", f"{of} differed among {sets}"
    elif values == [-1, 1]:
        effect = f"the difference between {sets} ({contrast})"
        claim = f"{of} differed between {sets} ({contrast})"
    elif values == [1]:
        effect, claim = f"{of} in {sets}", ""
        if inner.get("claim"):
            claim = f"{inner['claim']} in {sets}"
    else:
        effect = f"the weighted sum of {of} over the {kind}s ({contrast})"
        claim = ""
    return dict(label=label, title=title, name=name, effect=effect, claim=claim)


def predictor_name(expression: str) -> str:
    """Write a predictor without the formula's marks for a factor or a quoted name."""
    if scaled := _SCALED.fullmatch(expression):
        return f"standardised {predictor_name(scaled[1])}"
    found = re.fullmatch(r"C\(\s*(`[^`]*`|[^,()]+)(,.*)?\)|I\((.*)\)", expression)
    return (found[1] or found[3] if found else expression).replace("`", "").strip()


def step_of(slope: str) -> str:
    """Name the step in a predictor that its slope is for."""
    scaled = _SCALED.fullmatch(slope)
    name = predictor_name(scaled[1] if scaled else slope)
    return f"SD of {name}" if scaled else f"unit of {name}"


def of_term(
    label: str,
    predictors: Sequence[tuple[str, str | None]],
    where: str,
    inner: Question,
    layout: Layout,
) -> Question:
    """Ask about a term of a formula.

    Each predictor comes with its contrast, which is empty if all its levels are tested
    at once, and None for a slope. ``where`` names the levels in which they are nested.
    """
    of, where = effect_of(inner, layout), f" where {where}" * bool(where)
    if not predictors:
        if not where:
            return inner
        title = titled(label, inner)
        return dict(label=label, title=title, name=of + where, effect=of + where)
    names = [predictor_name(name) for name, _ in predictors]
    phrases, titles = [], []
    for name, (_, contrast) in zip(names, predictors):
        phrases.append(f"{name} ({with_minus(contrast)})" if contrast else name)
        titles.append(
            f"slope of {name}"
            if contrast is None
            else f"{name}: {contrast}".strip(": ")
        )
    title = (
        titles[0]
        if len(titles) == 1
        else " × ".join(one if one in names else f"({one})" for one in titles)
    )
    title += where + (f", in {inner['title']}" if inner.get("label") else "")
    *others, last = phrases
    is_slope = predictors[-1][1] is None
    what = "interaction" if others else "slope" if is_slope else "effect"
    name = f"the {what} of {in_words(phrases)}{where}"
    if others:
        what = "interaction" if others[1:] else "effect"
        of = f"the {what} of {in_words(others)}" + f" on {of}" * bool(inner)
    claim = f"{of} {'changed with' if is_slope else 'depended on'} {last}{where}"
    name += f" on {inner['name']}" if inner.get("label") else ""
    return dict(label=label, title=title, name=name, effect=name, claim=claim)
