"""A note, and how a function that words one is declared."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import wraps
from typing import Literal, ParamSpec

from .._utils._checks import warn

Facts = ParamSpec("Facts")
# A warning says that a number may not mean what it seems to, and is also raised as a
# RuntimeWarning. A remark is only printed with the result.
Severity = Literal["remark", "warning"]


@dataclass(frozen=True)
class Note:
    """Something that a user should know about a result."""

    code: str
    severity: Severity
    text: str

    def is_one_of(self, *kinds: Callable[..., "Note"]) -> bool:
        """Tell whether one of these functions worded the note."""
        return any(self.code == kind.__name__ for kind in kinds)


def _declared(severity: Severity, words: Callable[Facts, str]) -> Callable[Facts, Note]:
    @wraps(words)
    def note(*args: Facts.args, **kwargs: Facts.kwargs) -> Note:
        return Note(words.__name__, severity, words(*args, **kwargs))

    return note


def remark(words: Callable[Facts, str]) -> Callable[Facts, Note]:
    """Let a function that gives a text give a remark."""
    return _declared("remark", words)


def warning(words: Callable[Facts, str]) -> Callable[Facts, Note]:
    """Let a function that gives a text give a warning."""
    return _declared("warning", words)


def remarks_among(notes: Iterable[Note]) -> list[Note]:
    """Keep each remark once."""
    return [note for note in dict.fromkeys(notes) if note.severity == "remark"]


def warnings_among(notes: Iterable[Note]) -> list[Note]:
    """Keep each warning once."""
    return [note for note in dict.fromkeys(notes) if note.severity == "warning"]


def warn_of(notes: Iterable[Note]) -> None:
    """Raise those notes that are warnings, each once."""
    for note in warnings_among(notes):
        warn(note.text)


def texts(notes: Iterable[Note]) -> list[str]:
    """Give notes as users get them."""
    return [note.text for note in notes]
