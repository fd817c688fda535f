"""The README's figures, taken from the tables that the other scripts wrote."""

import pandas as pd
from _common import read_table, write_table

CELL = "30 Hz; 20"  # filtered at 30 Hz, with latencies that have an SD of 20 ms


def _row(name, *key):
    table = read_table(name)
    return (
        table.set_index(list(table.columns[: len(key)]))
        .sort_index()
        .loc[key if key[1:] else key[0]]
    )


def _with_false(found, false):
    return f"{found.split()[0]}% ({false.split()[0].strip('()')}%)"


def _coverage_of_real_waves():
    waves = read_table("real_waves").set_index("Wave")
    texts = []
    for edge in ("Onset", "Offset"):
        each = waves[f"{edge}: coverage %"].astype(int)
        texts.append(
            f"{edge.lower()} {each['Mean']}% on average, and {each.min()}% at worst "
            f"({each.idxmin()})"
        )
    return "; ".join(texts)


def _speed():
    course = read_table("speed_course")["MNE / ours"]
    fields = read_table("speed_fields")["MNE / ours"]
    return "; ".join(
        "{:.0f} to {:.0f} times {}".format(
            *pd.to_numeric(ratios).agg(["min", "max"]), what
        )
        for ratios, what in (
            (course, "for one time course"),
            (fields, "over several axes"),
        )
    )


def headlines():
    ours, boot = (_row("planted", CELL, name) for name in ("ours", "bootstrap"))
    gamm, paper = (_row("planted_rivals", CELL, n) for n in ("GAMM", "the paper's"))
    later = {delay: _row("later", delay) for delay in ("0", "10", "40")}
    repeats, nulls = _row("repeats", "Mean"), _row("nulls", "real noise")

    def found(delay, method):
        return _with_false(later[delay][method], later["0"][method])

    def held_out(delay, ours, theirs):
        each = (later[delay][name].split()[1].strip("()") for name in (ours, theirs))
        return "; in the held-out studies {}% against {}%".format(*each)

    rows = [
        (
            "Coverage of the 95% interval, with real waves as the truth",
            _coverage_of_real_waves(),
            "not measured",
        ),
        (
            "The same for planted onsets",
            f"{ours['Coverage %']}%",
            f"{boot['Coverage %']}% by bootstrapping the first significant run, "
            f"{gamm['Coverage %']}% by a GAMM in mgcv",
        ),
        (
            "Width of that interval",
            f"{ours['Width']} ms",
            f"{boot['Width']} ms by that bootstrap, {gamm['Width']} ms by the GAMM",
        ),
        (
            "Median error of that onset",
            f"{ours['Error']} ms",
            f"{boot['Error']} ms by that bootstrap, {paper['Error']} ms by the paper's "
            f"model, {gamm['Error']} ms by the GAMM",
        ),
        (
            "Coverage of the interval for the SD between people",
            f"{_row('planted_spread', CELL)['Its coverage %']}%",
            "none gives one",
        ),
        (
            "An onset that is 40 ms later is found (false claims)",
            found("40", "onset"),
            f"{found('40', 'bootstrap')} by that bootstrap"
            + held_out("40", "onset", "bootstrap"),
        ),
        (
            "A wave that is 10 ms later in another group is found (false claims)",
            found("10", "delay"),
            f"{found('10', 'jackknife')} by the jackknife"
            + held_out("10", "delay", "jackknife"),
        ),
        (
            "A delay of 1 to 8 ms within real participants is found (false claims)",
            f"{_with_false(*repeats['All channels'].split())} from all channels",
            f"{_with_false(*repeats['Jackknife'].split())} by the jackknife at one "
            "channel",
        ),
        (
            "Data sets of real noise with a cluster",
            f"{nulls['False cluster %']}%",
            f"{nulls['Cluster mass %']}% by MNE's cluster test",
        ),
        ("Speed", _speed(), "MNE's cluster test is 1"),
    ]
    return pd.DataFrame(rows, columns=["Question", "mne-bgam", "Rival"])


if __name__ == "__main__":
    write_table("headlines", headlines())
