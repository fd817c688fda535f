"""Several results of one fit in words: one table, and one methods paragraph."""

from html import escape

import numpy as np
import pandas as pd

from .._notes import texts
from ..design._question import titled
from ..fit._record import OnsetRecord
from ._certainty import near_misses, whose_edges
from ._methods import method_sentences, outcome_sentence
from ._tables import cluster_table, html_table, readable, time_text
from ._words import (
    axes_text,
    distinct_labels,
    effect_of_cells,
    people_text,
    place_text,
)

Records = dict[str, OnsetRecord]


def _one_family(records: Records) -> bool:
    families = {tuple(record.used.family_of) for record in records.values()}
    return len(families) == 1 and all(families)


def are_participants(records: Records) -> bool:
    """Tell whether the results are several participants' own."""
    return len(records) > 1 and all(
        r.used.is_one_of_participants for r in records.values()
    )


def key_columns(name: str, record: OnsetRecord) -> dict[str, str]:
    """Say what a result's key stands for, if it is more than a term."""
    used, columns = record.used, record.used.levels
    if used.region is not None:
        columns["region"] = used.region
    if used.pairwise or (used.family_of and used.members.startswith("pairs")):
        columns["pair"] = name.split(": ", 1)[-1] if columns else name
    return columns


def key_name(records: Records) -> str:
    """Give the heading of the results' keys."""
    headings = {
        "/".join(columns) if "/".join(columns.values()) == name else ""
        for name, record in records.items()
        for columns in [key_columns(name, record)]
    }
    if len(headings) == 1 and all(headings):
        return headings.pop()
    are_terms = all(record.used.term == name for name, record in records.items())
    return (
        "term"
        if are_terms or any(r.used.formula for r in records.values())
        else "result"
    )


def cluster_tables(records: Records) -> dict[str, pd.DataFrame]:
    """Give each result's cluster table, followed by the parts of its key."""
    tables = {}
    for name, record in records.items():
        table = cluster_table(record)
        for column, level in key_columns(name, record).items():
            is_taken = column in (*table, "term", "effect")
            table[f"{column}_level" if is_taken else column] = level
        tables[name] = table
    return tables


def _headline(records: Records) -> str:
    if not records:
        return "empty"
    first = next(iter(records.values()))
    kind = "cell" if first.used.by and first.used.formula is None else "term"
    what = f"{len(records)} {kind}{'s' * (len(records) > 1)}"
    if are_participants(records):
        count = sum(bool(record.retained) for record in records.values())
        what = (
            f"{len(records)} participants, each tested alone ({count} with a cluster)"
        )
    elif _one_family(records):
        what = (
            f"{len(first.used.family_of)} {first.used.members}, corrected as one family"
        )
    elif any(record.used.family_of for record in records.values()):
        what = f"{len(records)} results, corrected within each term"
    if all(record.used.region == name for name, record in records.items()):
        what = f"{first.label or 'The mean'} in {what.replace('term', 'region')}"
    if (
        len(effects := set(map(effect_of_cells, records.values()))) == 1
        and first.used.by
    ):
        what = " in ".join(filter(None, [effects.pop(), what]))
    place = place_text(first.layout).strip(", ") if first.label else ""
    if len({record.layout.averaged for record in records.values()}) == 1:
        is_apart = place.startswith("mean") or (bool(place) and "corrected" in what)
        what = f"{what}{',' * is_apart} {place}".rstrip()
    return f"{what} | {people_text(records.values())}, {axes_text(first)}"


def _rows(record: OnsetRecord) -> pd.DataFrame:
    """Give a result's clusters, with in columns what a single result says in words."""
    if not record.retained:
        nearest = min((cluster.p_value for cluster in record.clusters), default=1)
        p_value = {"p": [f"{nearest:.3g}"]} if near_misses(record) else {}
        return pd.DataFrame({"onset (ms)": ["no cluster"], **p_value})

    def size(value: float) -> str:
        return "" if np.isnan(value) else record.layout.amplitude(value)

    numbers, table = cluster_table(record), readable(record)
    table["significant (ms)"] = [
        "" if np.isnan(ends[0]) else " to ".join(time_text(end, record) for end in ends)
        for ends in zip(numbers["present_from"], numbers["present_to"])
    ]
    for side in ("before", "after"):
        table[f"hidden {side}"] = list(map(size, numbers[f"hidden_{side}"]))
    return table


def _table(records: Records) -> pd.DataFrame:
    tables = {name: _rows(record) for name, record in records.items()}
    table = pd.concat(tables, names=["term"]).fillna("")
    table = table[max((list(one) for one in tables.values()), key=len)].reset_index(0)
    labels = [records[name].label for name in table["term"]]
    is_split = all(r.used.by or r.used.region == name for name, r in records.items())
    if labels != list(table["term"]) and not is_split:
        shown = [titled(records[n].label, records[n].question) for n in table["term"]]
        table.insert(1, "effect", shown)
    if all(record.used.by for record in records.values()):
        table.insert(1, "n", [records[name].n_observations for name in table["term"]])
    return table.rename(columns={"term": key_name(records)})


def _notes(records: Records) -> list[str]:
    """Say whose the edges are, and give each note once, with its terms if need be."""
    found: dict[str, list[str]] = {}
    for name, record in records.items():
        for note in dict.fromkeys(texts(record.notes)):
            found.setdefault(note, []).append(name)
    edges = {name: whose_edges(one) for name, one in records.items() if one.retained}
    lines = dict.fromkeys(line for own in edges.values() for line in own)
    return [
        f"For {', '.join(n for n in edges if line in edges[n])}: " * (len(lines) > 1)
        + line
        for line in lines
    ] + [
        f"Note{'' if len(names) == len(records) else ' on ' + ', '.join(names)}: {note}"
        for note, names in found.items()
    ]


def as_text(records: Records) -> str:
    """Give a headline, one table and the notes."""
    table = [_table(records).to_string(index=False)] if records else []
    return "\n".join(
        [f"<OnsetResults | {_headline(records)}>", *table, *_notes(records)]
    )


def as_html(records: Records) -> str:
    """Give the same as HTML."""
    parts = [f"<p><strong>OnsetResults</strong>: {escape(_headline(records))}</p>"]
    if records:
        parts.append(html_table(_table(records)))
    return "\n".join(parts + [f"<p>{escape(note)}</p>" for note in _notes(records)])


def methods_paragraph(records: Records) -> str:
    """Write the method once, and then what each result found."""
    records = dict(zip(distinct_labels(records), records.values()))
    sentences = [method_sentences(records)]
    if are_participants(records):
        count = sum(bool(record.retained) for record in records.values())
        return (
            f"{sentences[0]} The error rate holds for each participant by themselves. "
            f"Of the {len(records)} participants, {count} had a cluster."
        )
    if len(records) > 1 and not _one_family(records):
        sentences.append("The error rate holds for each term by itself.")
    sentences += [
        outcome_sentence(one, titled(label, one.question, "name"))
        for label, one in records.items()
    ]
    return " ".join(sentences)
