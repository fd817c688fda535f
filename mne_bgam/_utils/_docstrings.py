"""Writing each argument's description once, for all the callables that take it."""

import inspect
import re
import textwrap
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

Documented = TypeVar("Documented")
_ENTRY = re.compile(r"^(\w[\w, ]*) : .*\n(?: {4}.*\n)+", re.MULTILINE)
_PLACE = re.compile(r"^( *)%\(parameters\)s\n", re.MULTILINE)


def parameter_entries(documented: Any) -> dict[str, str]:
    """Give the entry of each parameter in a NumPy docstring, in its order."""
    text = (inspect.getdoc(documented) or "").partition("Parameters\n----------\n")[2]
    text = re.split(r"\n\w+\n-{3,}\n", text + "\n")[0]
    return {
        name: entry[0]
        for entry in _ENTRY.finditer(text)
        for name in entry[1].split(", ")
    }


def with_parameters(
    entries: Mapping[str, str], names: Iterable[str]
) -> Callable[[Documented], Documented]:
    """Put the entries of some parameters in the place of ``%(parameters)s``."""
    text = "".join(dict.fromkeys(entries.get(name, "") for name in names))

    def fill(documented: Documented) -> Documented:
        documented.__doc__ = _PLACE.sub(
            lambda place: textwrap.indent(text, place[1]), documented.__doc__ or ""
        )
        return documented

    return fill


def show_keywords(function: Any, defaults: Mapping[str, Any]) -> None:
    """Let ``help`` show the keywords that a function takes as ``**kwargs``.

    They come in the order of its docstring.
    """
    Parameter = inspect.Parameter
    names = dict.fromkeys([*parameter_entries(function), *defaults])
    keywords = [
        Parameter(name, Parameter.KEYWORD_ONLY, default=defaults[name])
        for name in names
        if name in defaults
    ]
    data = Parameter("X", Parameter.POSITIONAL_OR_KEYWORD)
    function.__signature__ = inspect.Signature([data, *keywords])
