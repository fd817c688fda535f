"""Who is who. Every join of people, by any name that they go by, is decided here."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path, PurePath
from typing import Any

from ..readers._names import entities, stem

_PERSON_COLUMN = re.compile(
    r"(participant|subject|subj|sub|ppt)(id|name|code|index|nr|no|num|number)?"
)
_LOOSE_COLUMNS = ("id", "pid", "sid", "pp", "person", "patient", "patientid")
_REPEAT = re.compile(
    r"(?<![a-z])(ses|sess|session|visit|run|block|day|split)[-_ ]?\d+", re.IGNORECASE
)


def is_id_column(name: Any, loosely: bool = False) -> bool:
    """Tell whether a column's name says that it identifies people."""
    plain = re.sub(r"[^a-z]", "", str(name).casefold())
    return bool(_PERSON_COLUMN.fullmatch(plain)) or (
        loosely and plain in _LOOSE_COLUMNS
    )


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text)


def _plain(text: str) -> str:
    """Drop what spreadsheets and people vary: case, separators and leading zeros."""
    text = re.sub(r"^(\d+)\.0+$", r"\1", text.strip())
    pieces = re.findall(r"\d+|[^\W\d_]+", text.casefold())
    return " ".join(str(int(p)) if p.isdecimal() else p for p in pieces) or text


def _subject(path: Path) -> str | None:
    """Give the BIDS subject of a file, if its name or folder has one."""
    label = entities(path).get("sub")
    if label is None:
        return None
    # In "sub-patient_03" the number is part of the person, though BIDS forbids it.
    number = re.search(rf"sub-{re.escape(label)}(_\d+)(_|$)", stem(path.name))
    return _REPEAT.sub("", label).strip("-") + (number[1] if number else "")


def identity(name: Any) -> str:
    """Reduce an ID or a file name to what identifies: ``sub-01_ave.fif`` to ``1``."""
    text = str(name)
    return _plain(_subject(Path(text)) or stem(PurePath(text).name) or text)


def repeats(path: Path) -> tuple[str, ...]:
    """List the numbered visits and runs that a path names."""
    return tuple(found[0] for found in _REPEAT.finditer(str(path)))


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
    words = _words(stem(name))
    return {
        _plain(" ".join(words[i:j])) for j in range(len(words) + 1) for i in range(j)
    }


def find_rows(people: Sequence[Sequence[str]], ids: Iterable[Any]) -> list[list[int]]:
    """List the IDs that name each person, who is given as a name and then files.

    The strictest comparison that finds the most people is used for all of them.
    """
    texts = [str(one) for one in ids]

    def by(
        key: Callable[[str], str], keys_of: Callable[[Sequence[str]], set[str]]
    ) -> list[list[int]]:
        rows: dict[str, list[int]] = {}
        for row, text in enumerate(texts):
            rows.setdefault(key(text), []).append(row)
        keys = [keys_of(names) for names in people]
        # What several people answer to, such as the name of the study, names nobody.
        counts = Counter(k for found in keys for k in found)
        return [
            sorted(r for k in found if counts[k] == 1 for r in rows.get(k, ()))
            for found in keys
        ]

    attempts = [
        by(str, lambda names: {*names, *(PurePath(name).name for name in names[1:])}),
        by(identity, lambda names: set(map(identity, names))),
        by(_plain, lambda names: set().union(*map(_phrases, names[1:]))),
    ]
    return max(attempts, key=lambda found: sum(map(bool, found)))


def _distinctive(paths: Sequence[Path]) -> list[str]:
    """Keep what tells some files apart: their words, less a shared start and end."""
    words = [_words(stem(str(path))) for path in paths]
    for end in (0, -1):
        while all(len(w) > 1 for w in words) and len({w[end] for w in words}) == 1:
            for remaining in words:
                remaining.pop(end)
    return ["_".join(remaining) for remaining in words]


def people_in_list(paths: Sequence[Path], conditions: Sequence[set[str]]) -> list[str]:
    """Name the person behind each file; ``conditions`` are those that it holds.

    Files are one person's if they share a BIDS subject, or if their names differ only
    in a numbered visit or run, or in the names of their conditions.
    """
    bare = []
    for path, held in zip(paths, conditions):
        text = _REPEAT.sub("", str(path.with_name(stem(path.name))))
        for word in _words(next(iter(held))) if len(held) == 1 else ():
            if not word.isdecimal():
                text = re.sub(
                    rf"(?i)(?<![^\W\d_])(?<!sub-){re.escape(word)}(?![^\W_])", "", text
                )
        bare.append(Path(re.sub(r"[-_ ]+(?=[_/\\]|$)", "", text)))
    subjects = [_subject(path) for path in bare]
    if all(subjects):
        return [f"sub-{subject}" for subject in subjects]
    # Files that would all be one person's, such as "session1", are the observations.
    return _distinctive(bare if len(set(bare)) > 1 else paths)


def people_by_condition(paths: dict[str, list[Path]]) -> dict[str, list[str]] | None:
    """Name the person behind each condition's files, if their names say."""
    found = {
        key: people_in_list(files, [{key}] * len(files)) for key, files in paths.items()
    }
    sets = [set(map(identity, names)) for names in found.values()]
    everyone = [name for names in found.values() for name in names]
    if all(name.startswith("sub-") for name in everyone) or set.intersection(*sets):
        spelling: dict[str, str] = {}
        return {
            k: [spelling.setdefault(identity(n), n) for n in names]
            for k, names in found.items()
        }
    return None


def shared_people(first: Sequence[str], second: Sequence[str]) -> list[tuple[int, int]]:
    """List each person whom both name, as a position in the first and in the second."""
    rows = find_rows([[name] for name in second], first)
    return [(found[0], own) for own, found in enumerate(rows) if len(found) == 1]


def same_people(first: Sequence[str], second: Sequence[str]) -> list[int] | None:
    """Find each of the second names among the first, if they are the same people."""
    order = [row for row, _ in shared_people(first, second)]
    return order if len(set(order)) == len(first) == len(second) else None
