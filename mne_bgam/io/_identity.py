"""Whether two names are one ID. Every join of people by name is decided here."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path, PurePath
from typing import Any

from .formats._formats import stem
from .formats._names import entities

_PERSON_COLUMN = re.compile(
    r"(participant|subject|subj|sub|ppt)(id|name|code|index|nr|no|num|number)?"
)
_LOOSE_COLUMNS = ("id", "pid", "sid", "pp", "person", "patient", "patientid")
REPEAT = re.compile(
    r"(?<![a-z])(ses|sess|session|visit|run|block|day|split)[-_ ]?\d+", re.IGNORECASE
)


def is_id_column(name: Any, loosely: bool = False) -> bool:
    """Tell whether a column's name says that it identifies people."""
    plain = re.sub(r"[^a-z]", "", str(name).casefold())
    return bool(_PERSON_COLUMN.fullmatch(plain)) or (
        loosely and plain in _LOOSE_COLUMNS
    )


def words_in(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text)


def plain_id(text: str) -> str:
    """Drop what spreadsheets and people vary: case, separators and leading zeros."""
    text = re.sub(r"^(\d+)\.0+$", r"\1", text.strip())
    pieces = re.findall(r"\d+|[^\W\d_]+", text.casefold())
    return " ".join(str(int(p)) if p.isdecimal() else p for p in pieces) or text


def bids_subject(path: Path) -> str | None:
    """Give the BIDS subject of a file, if its name or folder has one."""
    label = entities(path).get("sub")
    if label is None:
        return None
    # In "sub-patient_03" the number is part of the person, though BIDS forbids it.
    number = re.search(rf"sub-{re.escape(label)}(_\d+)(_|$)", stem(path.name))
    # Everything up to the first hyphen belongs to the ID too, even if it looks like a
    # visit, as "day1" does.
    own, hyphen, rest = label.partition("-")
    return (own + hyphen + REPEAT.sub("", rest)).strip("-") + (
        number[1] if number else ""
    )


def identity(name: Any) -> str:
    """Reduce an ID or a file name to what identifies: ``sub-01_ave.fif`` to ``1``."""
    text = re.sub(r"^(\d+)\.0$", r"\1", str(name))  # R and MATLAB store 1 as 1.0
    return plain_id(bids_subject(Path(text)) or stem(PurePath(text).name) or text)


def repeats(path: Path) -> tuple[str, ...]:
    """List the numbered visits and runs that a path names."""
    return tuple(found[0] for found in REPEAT.finditer(str(path)))


def without_repeat(name: str) -> str:
    """Reduce a BIDS name of a visit or a run to that of its person."""
    found = entities(Path(name))
    return (
        f"sub-{found['sub']}"
        if "sub" in found and found.keys() & {"ses", "run"}
        else name
    )


def _phrases(name: str) -> set[str]:
    """List every run of words in a file's name and folders."""
    words = words_in(stem(name))
    return {
        plain_id(" ".join(words[i:j])) for j in range(len(words) + 1) for i in range(j)
    }


def _only_number(name: str) -> set[str]:
    numbers = {word for word in name.split() if word.isdecimal()}
    return numbers if len(numbers) == 1 else set()


def _own_parts(people: Sequence[Sequence[str]]) -> list[str]:
    """Drop what all names start or end with, such as the number of the experiment."""
    words = [identity(names[0]).split() for names in people]
    for end in (0, -1):
        while all(len(w) > 1 for w in words) and len({w[end] for w in words}) == 1:
            for remaining in words:
                remaining.pop(end)
    return list(map(" ".join, words))


def find_rows(
    people: Sequence[Sequence[str]], ids: Iterable[Any], by_number: bool = False
) -> list[list[int]]:
    """List the IDs that name each person, who is given as a name and then files.

    The strictest comparison that finds the most people is used for all of them.
    ``by_number`` also lets the ID 7 name ``S07``.
    """
    texts = [str(one) for one in ids]

    def by(
        key: Callable[[str], str], keys_of: Callable[[Sequence[str]], set[str]]
    ) -> list[list[int]]:
        rows: dict[str, list[int]] = {}
        for row, text in enumerate(texts):
            rows.setdefault(key(text), []).append(row)
        keys = [keys_of(names) for names in people]
        # A word that matches several people, such as the name of the study, is not an
        # ID.
        counts = Counter(k for found in keys for k in found)
        return [
            sorted(r for k in found if counts[k] == 1 for r in rows.get(k, ()))
            for found in keys
        ]

    attempts = [
        by(str, lambda names: {*names, *(PurePath(name).name for name in names[1:])}),
        by(identity, lambda names: set(map(identity, names))),
        by(plain_id, lambda names: set().union(*map(_phrases, names[1:]))),
    ]
    if by_number and len(people) > 1:
        own_parts = dict(zip((names[0] for names in people), _own_parts(people)))
        attempts.append(by(identity, lambda names: {own_parts[names[0]]}))
    if by_number and all(identity(text).isdecimal() for text in texts):
        attempts.append(by(identity, lambda names: _only_number(identity(names[0]))))
    return max(attempts, key=lambda found: sum(map(bool, found)))


def shared_people(first: Sequence[str], second: Sequence[str]) -> list[tuple[int, int]]:
    """List each person whom both name, as a position in the first and in the second."""
    rows = find_rows([[name] for name in second], first)
    return [(found[0], own) for own, found in enumerate(rows) if len(found) == 1]
