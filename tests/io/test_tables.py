"""Tables as people save them."""

import gzip
import unicodedata

import numpy as np
import pandas as pd
import pytest
from conftest import long_table
from numpy.testing import assert_allclose

from mne_bgam import TableAdapter, estimate_onset
from mne_bgam.study import simulate


@pytest.fixture(scope="module")
def table():
    study = simulate(n_participants=3, n_trials=2, sfreq=128, tmax=0.4, rng=0)
    return long_table(study).round({"value": 4}).replace({"control": "contrôle"})


def csv(table, **options):
    return table.to_csv(index=False, lineterminator="\n", **options)


def wide(table):
    keys = ["participant", "condition", "trial"]
    return table.pivot(index=keys, columns="time", values="value").reset_index()


def in_ms(table, name="time"):
    return table.assign(time=(1e3 * table["time"]).round(1)).rename(
        columns={"time": name}
    )


FORMS = {
    "plain": lambda t: csv(t).encode(),
    "tabs": lambda t: csv(t, sep="\t").encode(),
    "spaces": lambda t: csv(t, sep=" ").encode(),
    "decimal commas": lambda t: csv(t, sep=";", decimal=",").encode(),
    "byte-order mark": lambda t: csv(t).replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": lambda t: csv(t, sep="\t").encode("utf-16"),
    "gzip": lambda t: gzip.compress(csv(t).encode()),
    "title": lambda t: f"Study 1, raw,,,\n\n{csv(t)}\n,,,,\n".encode(),
    "upper case": lambda t: csv(t.rename(columns=str.upper)).encode(),
    "row names": lambda t: t.to_csv().encode(),
    "unsorted": lambda t: csv(t.sample(frac=1, random_state=0)).encode(),
    "rounded ms": lambda t: csv(in_ms(t, "Time (ms)")).encode(),
    "comment": lambda t: f"# a, b\n{csv(t)}".encode(),
    "combining accents": lambda t: unicodedata.normalize("NFD", csv(t)).encode(),
    "wide": lambda t: csv(wide(t)).encode(),
}


def assert_holds(adapter, table):
    keys = ["participant", "condition", "time"]
    read, expected = (
        t.groupby(keys)["value"].mean() for t in (adapter.to_data_frame(), table)
    )
    assert_allclose(read, expected)
    assert_allclose(read.index.levels[2], expected.index.levels[2], atol=3e-5)
    assert list(read.index.levels[1]) == ["contrôle", "effect"]


@pytest.mark.parametrize("form", FORMS)
def test_forms_give_the_clean_table(table, tmp_path, form):
    (tmp_path / "t.csv").write_bytes(FORMS[form](table))
    assert_holds(TableAdapter(tmp_path / "t.csv"), table)


def test_spreadsheet_with_a_title(table, tmp_path):
    with pd.ExcelWriter(tmp_path / "t.xlsx") as writer:
        table.to_excel(writer, index=False, startrow=2, startcol=1)
        writer.book.active["A1"] = "Study 1"
    assert_holds(TableAdapter(tmp_path / "t.xlsx"), table)


def test_na_is_missing(table, tmp_path):
    gappy = table.assign(value=table["value"].mask(table.index == 7))
    (tmp_path / "t.csv").write_bytes(csv(gappy, na_rep="NA").encode())
    assert_holds(TableAdapter(tmp_path / "t.csv"), gappy)


def test_a_code_page_is_asked_for_not_guessed(table, tmp_path):
    (tmp_path / "t.csv").write_bytes(csv(table).encode("cp1252"))
    with pytest.raises(ValueError, match="line 2 has the byte 0xf4"):
        TableAdapter(tmp_path / "t.csv")
    assert_holds(TableAdapter(tmp_path / "t.csv", encoding="cp1252"), table)


def test_milliseconds_are_asked_for_not_guessed(table):
    with pytest.raises(ValueError, match="may be milliseconds"):
        TableAdapter(in_ms(table))
    assert_holds(TableAdapter(in_ms(table), time_unit="ms"), table)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: pd.concat([t, t.iloc[[5]]]), "1 duplicated rows: row 5"),
        (lambda t: t.drop(columns="trial"), "add a 'trial' column"),
        (lambda t: t.rename(columns={"value": "eeg"}), "no 'value' column.*'eeg'"),
        (lambda t: t[t["time"] != 0.125], "evenly spaced"),
        (lambda t: t.replace({"p2": "P1"}), "both 'p1' and 'P1'"),
        (lambda t: t.replace({"p2": None}), "'participant' is empty"),
        (
            lambda t: t.assign(value=np.where(t.index == 9, "oops", "1")),
            "row 9 has 'oops'",
        ),
        (
            lambda t: wide(t).rename(columns={0.0: "about 0.0"}),
            "among the time columns",
        ),
        (lambda t: t.assign(value="1,234"), "decimals or thousands"),
        (lambda t: t.assign(value=5, total=3), "got 5 of 3"),
    ],
)
def test_doubtful_tables_are_refused(table, spoil, message):
    with pytest.raises(ValueError, match=message):
        TableAdapter(spoil(table))


def test_a_truncated_archive_is_refused(table, tmp_path):
    (tmp_path / "t.csv.gz").write_bytes(FORMS["gzip"](table)[:500])
    with pytest.raises(ValueError, match="cannot be read as a table"):
        TableAdapter(tmp_path / "t.csv.gz")


def test_the_callers_table_is_unchanged(table):
    before = table.rename(columns={"value": "eeg"})
    given = before.copy()
    TableAdapter(given, columns={"value": "eeg"}).to_data_frame()
    pd.testing.assert_frame_equal(given, before)


def test_a_label_misspelt_in_one_row_is_flagged(table):
    spoilt = table.assign(condition=table["condition"].mask(table.index == 9, "efect"))
    with pytest.warns(RuntimeWarning, match="'efect'. Check for a misspelt label"):
        estimate_onset(spoilt, contrast="effect", alpha=None)
