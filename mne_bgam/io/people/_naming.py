"""What the names of some files say: whose each is, and what else tells them apart.

Only what is certain is taken from a name. Where names allow two readings, a note says
which was used and gives the pattern for the other.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ..._notes import Note, on_files
from .._identity import REPEAT, bids_subject, identity, repeats, words_in
from ..formats._formats import stem
from ..formats._names import below_common_folder, entities

REPEATS = ("ses", "run", "split")  # BIDS entities whose files are pooled unless asked
NO_PERSON = ("average", "emptyroom")  # subjects of mne-bids-pipeline and of MNE-BIDS
_EARLIER_STAGES = (None, "ica", "ssp", "icafit")  # of the pipeline's "clean" epochs
_OF_ARTEFACTS = re.compile(r"_proc-\w+\+e[oc]g_|_e[oc]g-epo\.fif")
_MODALITIES = ("eeg", "meg", "ieeg", "nirs")
_TOKEN = re.compile(r"\d+|[^\W\d_]+")


@dataclass(frozen=True, eq=False)
class Naming:
    """The participant of each file, and the BIDS entities that vary among the files."""

    people: list[str]
    facts: list[dict[str, str]]
    notes: list[Note] = field(default_factory=list)


def _morphed(path: Path) -> Path:
    """Name the pipeline's version of a source estimate on the template brain."""
    return path.with_name(path.name.replace("+hemi", "+morph2fsaverage+hemi"))


def not_for_analysis(paths: Sequence[Path]) -> dict[Path, str]:
    """Find group averages and unfinished versions, and give the reason for each."""
    found, each = {}, [entities(path) for path in paths]
    has_people = any(own.get("sub") not in (None, *NO_PERSON) for own in each)

    def recording(path: Path, own: dict[str, str]) -> tuple[object, ...]:
        rest = sorted((k, v) for k, v in own.items() if k not in ("proc", "split"))
        return path.parent, *rest

    clean = {
        recording(*pair) for pair in zip(paths, each) if pair[1].get("proc") == "clean"
    }
    for path, own in zip(paths, each):
        if has_people and own.get("sub") in NO_PERSON:
            found[path] = f"sub-{own['sub']} is no participant"
        elif _OF_ARTEFACTS.search(path.name):
            found[path] = "mne-bids-pipeline's blinks and heartbeats are no conditions"
        elif own.get("proc") in _EARLIER_STAGES and recording(path, own) in clean:
            found[path] = "proc-clean is the finished version of the same trials"
        elif "+hemi" in path.name and _morphed(path) in paths:
            found[path] = "only morphed source estimates can be compared between people"
    return found


def about_leaving_out(reasons: dict[Path, str]) -> list[Note]:
    """Say which of the user's files were not read, and why."""
    return [
        on_files.not_for_analysis(
            reason, [path.name for path in reasons if reasons[path] == reason]
        )
        for reason in dict.fromkeys(reasons.values())
    ]


def _distinctive(paths: Sequence[Path], finely: bool = False) -> list[str]:
    """Keep what tells some files apart: their words, less a shared start and end.

    ``finely`` also parts letters from digits.
    """
    split = _TOKEN.findall if finely else words_in
    words = [split(stem(str(path))) for path in paths]
    for end in (0, -1):
        while all(len(w) > 1 for w in words) and len({w[end] for w in words}) == 1:
            for remaining in words:
                remaining.pop(end)
    return ["_".join(remaining) for remaining in words]


def _without_conditions(path: Path, held: set[str]) -> Path:
    """Drop a name's ending, and the words of the one condition that the file holds."""
    text = str(path.with_name(stem(path.name)))
    for word in words_in(next(iter(held))) if len(held) == 1 else ():
        if not word.isdecimal():
            alone = rf"(?i)(?<![^\W\d_])(?<!sub-){re.escape(word)}(?![^\W_])"
            text = re.sub(alone, "", text)
    return Path(re.sub(r"[-_ ]+(?=[_/\\]|$)", "", text))


def _people(
    paths: Sequence[Path], conditions: Sequence[set[str]], finely: bool = False
) -> list[str]:
    """Name the person behind each file; ``conditions`` are those that it holds.

    Files are one person's if they share a BIDS subject, or if their names differ only
    in a numbered visit or run, or in the names of their conditions.
    """
    # A condition's name may by chance be a word of the folder that all files share.
    root, names = below_common_folder(paths)
    bare = [root / _without_conditions(Path(n), c) for n, c in zip(names, conditions)]
    if all(subjects := [bids_subject(path) for path in bare]):
        return [f"sub-{subject}" for subject in subjects]
    bare = [Path(REPEAT.sub("", str(path))) for path in bare]
    # If all files would belong to one person, as with "session1" and "session2", each
    # file is an observation.
    return _distinctive(bare if len(set(bare)) > 1 else paths, finely)


def _study_folder(file: Path) -> Path:
    folder = file.parent
    while folder.name in _MODALITIES or folder.name.startswith(("sub-", "ses-")):
        folder = folder.parent
    return folder


def _part_namesakes(
    ids: list[str], files: Sequence[Path], held: Sequence[set[str]]
) -> list[str]:
    """Keep apart the ``sub-01`` of two studies, whose files differ only in folder."""
    folders: dict[object, set[Path]] = {}
    for who, file, labels in zip(ids, files, held):
        key = (who, tuple(entities(file).items()), repeats(file), frozenset(labels))
        folders.setdefault(key, set()).add(_study_folder(file))
    if all(len(found) == 1 for found in folders.values()):
        return ids
    return [f"{_study_folder(file).name}/{who}" for who, file in zip(ids, files)]


def _about_two_readings(
    paths: Sequence[Path], people: list[str], held: Sequence[set[str]]
) -> list[Note]:
    """Note different people whose names share the part that looks most like an ID."""
    names = below_common_folder(paths)[1]
    tokens = [list(_TOKEN.finditer(stem(name))) for name in names]
    if not (shortest := min(map(len, tokens))):
        return []

    def at(place: int) -> list[str]:
        return [own[place][0].casefold() for own in tokens]

    # The ID is the first part of the name that has many different values. A later part,
    # such as a date, may have even more.
    places = [*range(shortest), *range(-shortest, 0)]
    place = max(places, key=lambda p: (len(set(at(p))), at(p)[0].isdecimal()))
    many = (
        p
        for p in places
        if len(set(at(p))) ** 2 > len(set(people)) and len(set(at(p))) > 2
    )
    place = next(many, place)
    owners = dict(zip(people, at(place)))
    shared, count = Counter(owners.values()).most_common(1)[0]
    if count < 2 or len(set(owners.values())) < 2:
        return []
    twins = [people.index(who) for who, key in owners.items() if key == shared]
    example, own = names[twins[0]], tokens[twins[0]]
    others = iter(["condition" if all(len(c) == 1 for c in held) else "visit", "part"])
    fields = {own[place].span(): "{participant}"}
    if len(set(map(len, tokens))) == 1:
        for number, token in enumerate(own):
            if token is not own[place] and len(set(at(number))) > 1:
                fields[token.span()] = f"{{{next(others, f'part{number}')}}}"
    elif place >= 0:
        fields[own[place].end(), len(stem(example))] = "*"
    else:
        fields[0, own[place].start()] = "*"
    for (start, end), text in sorted(fields.items(), reverse=True):
        example = example[:start] + text + example[end:]
    whole = "{participant}" + names[0][len(stem(names[0])) :]
    return [on_files.two_readings(names[twins[0]], names[twins[1]], example, whole)]


def name_files(paths: Sequence[Path], held: Sequence[set[str]] | None = None) -> Naming:
    """Read a list of files' names. ``held`` has the conditions in each, if known."""
    held = held or [set() for _ in paths]
    people = _people(paths, held)
    if not all(map(bids_subject, paths)):
        return Naming(
            people, [{} for _ in paths], _about_two_readings(paths, people, held)
        )
    ids, notes = _part_namesakes(people, paths, held), []
    if ids != people:
        notes.append(on_files.namesakes(ids))
    each = [entities(path) for path in paths]
    keys = dict.fromkeys(key for own in each for key in own if key != "sub")
    varying = [key for key in keys if len({own.get(key) for own in each}) > 1]
    return Naming(ids, [{k: own.get(k, "") for k in varying} for own in each], notes)


def varying_within(people: Sequence[str], facts: Sequence[dict[str, str]]) -> list[str]:
    """List the facts, other than visits and runs, that differ within some person."""
    return [
        key
        for key in (facts[0] if facts else ())
        if key not in REPEATS
        and len(set(zip(people, (own[key] for own in facts)))) > len(set(people))
    ]


def pooled_entities(
    people: Sequence[str], facts: Sequence[dict[str, str]], held: Sequence[set[str]]
) -> list[str]:
    """List the entities in which one person's files of the same condition differ."""
    rows = [
        (f"{who} {c}", own) for who, own, cs in zip(people, facts, held) for c in cs
    ]
    return varying_within([key for key, _ in rows], [own for _, own in rows])


def people_by_condition(paths: dict[str, list[Path]]) -> dict[str, list[str]] | None:
    """Name the person behind each condition's files, if their names say."""
    for finely in (False, True):
        found = {k: _people(own, [{k}] * len(own), finely) for k, own in paths.items()}
        sets = [set(map(identity, names)) for names in found.values()]
        everyone = [name for names in found.values() for name in names]
        if all(name.startswith("sub-") for name in everyone) or set.intersection(*sets):
            spelling: dict[str, str] = {}
            return {
                key: [spelling.setdefault(identity(name), name) for name in names]
                for key, names in found.items()
            }
    return None


def about_order(paths: dict[str, list[Path]]) -> list[Note]:
    """Note that files whose names share no ID were paired as they were listed."""
    if len(paths) < 2 or all(len(files) < 2 for files in paths.values()):
        return []
    first = [files[0].name for files in paths.values()]
    return [on_files.paired_in_order(first)]
