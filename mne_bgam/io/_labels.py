"""Conditions' names and tags, also in the comments that MNE writes itself."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

_WEIGHT = re.compile(r"^(\d+(?:\.\d+)?) × ")
_ROUNDING = 0.006  # of each weight, which MNE writes with two decimals

Tags = Mapping[str, frozenset[str]]


def _parts(comment: str) -> list[str]:
    """Split a sum at the plus signs outside brackets."""
    parts, depth = [""], 0
    for piece in re.split(r"( \+ |[()])", comment):
        depth += (piece == "(") - (piece == ")")
        if piece == " + " and depth == 0:
            parts.append("")
        else:
            parts[-1] += piece
    return parts


def read_comment(comment: str) -> tuple[str, frozenset[str]]:
    """Give an average's name and tags.

    A pooled average, ``0.48 × a/x + 0.52 × a/y``, has the tags that its parts share.
    Its name drops the weights, which differ between participants. A difference, a sum
    or a multiple is no case of any condition, and so has no tags.
    """
    parts = _parts(comment)
    weights = [_WEIGHT.match(part) for part in parts]
    if comment.startswith("-") and "/" in comment or " - " in comment:
        return comment, frozenset()
    if len(parts) == 1 and not weights[0]:
        return comment, frozenset(comment.split("/"))
    total = sum(float(weight[1]) if weight else 1.0 for weight in weights)
    if abs(total - 1) > _ROUNDING * len(parts):
        return comment, frozenset()
    bare = [_WEIGHT.sub("", part) for part in parts]
    inner = [read_comment(re.sub(r"^\((.* \+ .*)\)$", r"\1", part)) for part in bare]
    name = " + ".join(sorted(name for name, _ in inner))
    return name, frozenset.intersection(*(tags for _, tags in inner))


def as_text(code: object) -> str:
    """Write a label. R and MATLAB store the code 1 as 1.0, which is written ``1``."""
    return re.sub(r"^(-?\d+)\.0+$", r"\1", str(code))


def spelt_as(name: Any, known: Iterable[Any]) -> Any:
    """Find a name among others, in any letter case if that leaves only one."""
    known = list(known)
    alike = [k for k in known if as_text(k).casefold() == as_text(name).casefold()]
    return alike[0] if len(alike) == 1 and name not in known else name


def matching(
    name: str, known: Iterable[str], tags: Tags, full_name_wins: bool
) -> list[str]:
    """List the labels that a name selects, by MNE's rule for ``/`` tags."""
    known = list(dict.fromkeys(known))
    for spelling in (name, read_comment(name)[0]) if full_name_wins else ():
        if spelling in known:
            return [spelling]
    if full_name_wins and (codes := [k for k in known if as_text(k) == as_text(name)]):
        return codes
    wanted = set(map(as_text, name.split("/")))
    return [
        label
        for label in known
        if wanted <= set(map(as_text, tags.get(label, label.split("/"))))
    ]


def describe(weights: Mapping[str, float]) -> str:
    """Write weights by name as a sum."""
    terms = [
        f"{'-' if w < 0 else '+'} {'' if abs(w) == 1 else f'{abs(w):g} × '}{name}"
        for name, w in weights.items()
    ]
    return " ".join(terms).removeprefix("+ ")
