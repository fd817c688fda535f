"""Finding a study's files, and listing whose each is."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ..._notes import Note, on_files
from ..._utils._checks import listing
from .._identity import is_id_column, repeats
from ..formats._formats import ENDINGS, FORMATS, format_of, is_recording, stem
from ..formats._names import entities, first_part, is_path, natural_order
from ..formats._tables import read_table
from ..tables._columns import typed
from ._naming import name_files, not_for_analysis
from ._recording import refuse_repeated_files
from ._recording_table import recordings_column

# What BIDS, MNE and mne-bids-pipeline keep beside a study's time courses.
_OTHER_FILES = re.compile(
    r"^(participants|readme|changes|licen[cs]e|notes)\."
    r"|\+(FullEpochs|CSP)\+|(^|[-_])(raw|sss|tsss|meg|eeg|ieeg|ica|cov|fwd|inv|"
    r"src|bem|sol|trans|proj|eve|annot|head|fiducials|morph)\.fif|_(events|channels|"
    r"electrodes|scans|sessions|components|bads|headpos|log|beh|physio)\.(tsv|txt|xlsx)",
    re.IGNORECASE,
)
_OTHER_FOLDERS = ("sourcedata", "code", "freesurfer", "__MACOSX")
_MOST_BYTES = 2**19  # of a table of files; a larger one holds data
_FIELD = re.compile(r"\{(\w*)\}|(\*)")
_LETTERS_OR_DIGITS_END = r"(?:(?<=\d)(?=\D)|(?<=\D)(?=\d))"
_WORD_STARTS = r"(?:(?<![^\W_])|(?<=\D)(?=\d))"
_WORD_ENDS = r"(?:(?![^\W_])|(?<=\d)(?=\D))"


def _files_in(folder: Path) -> list[Path]:
    found = []
    for root, folders, names in os.walk(folder, followlinks=True):
        folders[:] = [f for f in folders if f[0] != "." and f not in _OTHER_FOLDERS]
        found += [Path(root, name) for name in names if name[0] not in ".~"]
    return sorted(found, key=lambda path: natural_order(str(path)))


def _compiled(pattern: str) -> re.Pattern[str]:
    """Turn a pattern into an expression for the end of a path."""
    parts, seen, end = [], set(), 0
    for found in _FIELD.finditer(pattern):
        name, between = found[1], pattern[end : found.start()]
        if name is not None and (not name.isidentifier() or name == "file"):
            raise ValueError(
                f"Each field of pattern={pattern!r} needs a name other than 'file', as "
                "in 'S{participant}_{visit}.erp'. Write * for a part to ignore."
            )
        touches = end > 0 and not between and name and pattern[end - 1] == "}"
        parts.append(_LETTERS_OR_DIGITS_END if touches else re.escape(between))
        if name is None:
            parts.append("[^/]*")
        else:
            # A star next to a field must not match part of that field's word or number.
            before = _WORD_STARTS * pattern[: found.start()].endswith("*")
            after = _WORD_ENDS * pattern[found.end() :].startswith("*")
            body = f"(?P={name})" if name in seen else f"(?P<{name}>[^/]+?)"
            parts.append(before + body + after)
        seen.add(name)
        end = found.end()
    return re.compile(f"(?i)(?:^|/){''.join(parts)}{re.escape(pattern[end:])}$")


def _kind(path: Path) -> str:
    """Give the end of a name that files of one kind share, such as ``_epo.fif``."""
    name = path.name
    suffix = re.search(r"_[a-zA-Z]+$", stem(name)) if "sub" in entities(path) else None
    ending = name[len(stem(name)) :].lower()
    return (suffix[0] if suffix and ending.startswith(".") else "") + ending


def _of_one_kind(
    paths: list[Path], folder: Path, pattern: str | None
) -> tuple[list[Path], list[Note]]:
    """Choose a folder's averages, or else its trials, and say what else it has.

    The kind that a pattern ends with is always taken.
    """
    of_bids = [path for path in paths if "sub" in entities(path)] or paths
    present = set(map(format_of, of_bids))
    kinds = {next(one for one in FORMATS if one in present), format_of(pattern or "")}
    chosen = [path for path in of_bids if format_of(path) in kinds]
    notes = []
    if others := dict.fromkeys(
        f"*{_kind(p)}" for p in of_bids if format_of(p) not in kinds
    ):
        name = folder.name or str(folder)
        notes.append(on_files.one_kind_taken(name, _kind(chosen[0]), others))
    if strays := [p.name for p in paths if format_of(p) in kinds and p not in chosen]:
        notes.append(on_files.not_named_as_bids(strays))
    return chosen, notes


def _about_namesakes(table: pd.DataFrame, pattern: str) -> list[Note]:
    """Note files of one ID that only a folder tells apart, which no field covers."""
    paths, seen = list(map(Path, table["file"])), dict[Any, Path]()
    for path, fields in zip(paths, table.drop(columns="file").itertuples(index=False)):
        other = seen.setdefault((*fields, path.name, repeats(path)), path)
        if other != path:
            first, second = [f"{one.parent.name}/{one.name}" for one in (other, path)]
            return [on_files.pooled_across_folders(first, second, "{group}/" + pattern)]
    return []


def _first_number(path: Path) -> int | None:
    return int(found[0]) if (found := re.search(r"\d+", stem(path.name))) else None


def _matching(paths: list[Path], pattern: str) -> tuple[dict[Path, Any], list[Note]]:
    """Give the fields of each file that fits, and note similar files that do not."""
    expression = _compiled(pattern.replace("\\", "/"))
    found = {p: m.groupdict() for p in paths if (m := expression.search(p.as_posix()))}
    if not found:
        raise ValueError(
            f"No file fits pattern={pattern!r}. There are "
            f"{listing([path.name for path in paths], 4)}. A pattern covers the whole "
            "name, as in 'S{participant}_{visit}.erp', and * stands for any text."
        )
    kinds = set(map(_kind, found))
    wanted = set(paths) - found.keys() - not_for_analysis(paths).keys()
    numbers = {_first_number(path) for path in found} | {None}
    # A slip in the ending makes another kind, but of someone who is otherwise absent.
    missed = [
        path.name
        for path in paths
        if path in wanted
        and (
            _kind(path) in kinds
            or (is_recording(path) and _first_number(path) not in numbers)
        )
    ]
    if not missed or not expression.groupindex:
        return found, []
    return found, [on_files.pattern_misses(pattern, missed)]


def _candidates(source: Any) -> tuple[list[Path], Path | None]:
    """List the files, and give their folder if one was searched."""
    if is_path(source) and (folder := Path(source).expanduser().absolute()).is_dir():
        paths = [
            path
            for path in _files_in(folder)
            if format_of(path) and not _OTHER_FILES.search(path.name)
        ]
        if not paths:
            raise ValueError(
                f"{folder} holds no file of averages, epochs or tables ({ENDINGS}). "
                "Continuous recordings must be epoched first."
            )
        return paths, folder
    listed = [source] if is_path(source) else list(source)
    if not listed or not all(map(is_path, listed)):
        raise ValueError(
            f"Pass a folder or a list of files, got {listing(listed, 2) or 'none'}."
        )
    paths = [Path(path).expanduser().absolute() for path in listed]
    for path in paths:
        if not path.is_file():
            raise FileNotFoundError(f"There is no file or folder {path}.")
    refuse_repeated_files(paths)
    return paths, None


def recordings_table(
    source: Any, pattern: str | None = None, exclude: Sequence[Path] = ()
) -> tuple[pd.DataFrame, list[Note]]:
    """Give a row for each file, with notes on their choice and their names."""
    paths, folder = _candidates(source)
    unwanted, notes = {path.resolve() for path in exclude}, list[Note]()
    paths = [path for path in paths if path.resolve() not in unwanted]
    fields: dict[Path, Any] = {}
    if pattern is not None:
        fields, notes = _matching(paths, pattern)
        paths = list(fields)
    if folder is not None and "participant" not in fields.get(paths[0], ()):
        paths, others = _of_one_kind(paths, folder, pattern)
        notes += others
    skipped, every = not_for_analysis(paths), set(paths)
    notes += [on_files.passed_over(why) for why in dict.fromkeys(skipped.values())]
    paths = [
        path
        for path in paths
        if path not in skipped
        and (first_part(path) == path or first_part(path) not in every)
    ]
    rows = [fields.get(path, {}) for path in paths]
    if "participant" not in rows[0]:
        naming = name_files(paths)
        notes += naming.notes
        rows = [{"participant": who} | row for who, row in zip(naming.people, rows)]
    table = pd.DataFrame(rows).assign(file=list(map(str, paths)))
    if pattern is not None:
        notes += _about_namesakes(table, pattern)
    group = next(
        (name for name in table if name.casefold() in ("group", "groups")), None
    )
    if group and table.groupby("participant")[group].nunique().max() > 1:
        table["participant"] = table[group] + "/" + table["participant"]
        notes.append(on_files.group_before_id())
    if all("sub" in entities(path) for path in paths):
        bids = pd.DataFrame(map(entities, paths)).drop(columns="sub").fillna("")
        table = table.join(bids[bids.columns.difference(table.columns, sort=False)])
    first = ["participant", "file"]
    return table[first + [name for name in table if name not in first]], notes


def participants_file(file: Path) -> Path | None:
    """Find the ``participants.tsv`` of a BIDS file, also from among the derivatives."""
    if "sub" not in entities(file):
        return None
    for folder in file.absolute().parents:
        if (folder / "participants.tsv").is_file():
            return folder / "participants.tsv"
        is_root = (folder / "dataset_description.json").is_file()
        if is_root and "derivatives" not in folder.parts:
            break
    return None


def _saved_table(path: Path, encoding: str | None) -> pd.DataFrame | None:
    """Read a saved table of files, whose paths may be relative to it."""
    if is_recording(path) or not path.is_file() or path.stat().st_size > _MOST_BYTES:
        return None
    with path.open("rb") as file:
        start = file.read(2000).replace(b"\0", b"")
    if not (re.search(rb"(?i)\bfile\b", start) or start.startswith(b"PK")):
        return None
    table = read_table(path, encoding).reset_index(drop=True)
    if (held := recordings_column(table)) is None:
        return None
    files = [str(path.parent / name) if name else None for name in table[held]]
    texts = [n for n in table if n == held or is_id_column(n, True)]
    return table.assign(
        **{n: typed(table[n]) for n in table if n not in texts} | {held: files}
    )


def as_study(
    given: Any, encoding: str | None = None, exclude: Sequence[Path] = ()
) -> tuple[Any, list[Note]]:
    """Turn a folder, or a saved table of files, into such a table with its notes."""
    if not is_path(given):
        return given, []
    if (path := Path(given).expanduser()).is_dir():
        found, notes = recordings_table(path, exclude=exclude)
        sure = [note for note in notes if not note.is_one_of(on_files.two_readings)]
        # The conditions inside the files may settle what their names leave in doubt.
        return (found if sure == notes else found["file"].tolist()), sure
    table = _saved_table(path, encoding)
    return given if table is None else table, []
