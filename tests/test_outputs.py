"""A file that is written loses nothing, and opens where people open it."""

import pandas as pd
import pytest
from made_up import TIMES, curves, fit, table

from mne_bgam import read_onset
from mne_bgam.cli import main


@pytest.fixture
def data(tmp_path):
    table([1] * 8, participant=range(8)).to_csv(tmp_path / "data.csv", index=False)
    return str(tmp_path / "data.csv")


@pytest.mark.parametrize(
    ("flag", "name", "writer"),
    [
        ("--report", "a.html", "mne.Report.save"),
        ("--figure", "a.png", "matplotlib.figure.Figure.savefig"),
    ],
)
def test_a_failed_write_keeps_the_earlier_file(
    data, tmp_path, monkeypatch, flag, name, writer
):
    def fail_halfway(self, path, **options):
        path.write_text("half")
        raise OSError("No space left on device")

    (tmp_path / name).write_text("earlier")
    monkeypatch.setattr(writer, fail_halfway)
    assert main([data, flag, str(tmp_path / name), "--overwrite"]) == 1
    assert (tmp_path / name).read_text() == "earlier"
    assert {path.name for path in tmp_path.iterdir()} == {"data.csv", name}


def test_two_outputs_cannot_share_a_file(data, tmp_path, capsys):
    flags = [f"--table={tmp_path}/a.csv", f"--sample-table={tmp_path}/./a.csv"]
    assert main([data, *flags]) == 1
    assert "--table and --sample-table name the same file" in capsys.readouterr().err


def test_damage_to_a_small_array_is_noticed(tmp_path):
    (result := fit(curves([1] * 8), times=TIMES)).save(path := tmp_path / "a-onset.h5")
    content = bytearray(path.read_bytes())
    content[content.index(result.sample_p_values.tobytes()) + 6] ^= 1
    path.write_bytes(content)
    with pytest.raises(ValueError, match="damaged"):
        read_onset(path)


@pytest.mark.parametrize(("name", "has_mark"), [("plain", False), ("Größe", True)])
def test_a_csv_has_a_byte_order_mark_if_excel_needs_one(tmp_path, name, has_mark):
    fit({name: curves([1] * 8)}, times=TIMES).to_csv(path := tmp_path / "a.csv")
    assert path.read_bytes().startswith(b"\xef\xbb\xbf") == has_mark
    assert pd.read_csv(path)["effect"].tolist() == [name]


def test_a_result_with_three_frequencies_can_be_fitted_again():
    X = curves([1] * 8, 0, 3).mT
    assert (
        fit(X, times=TIMES, coords={"frequency": [6, 10, 20]})
        .influence()["onset"]
        .notna()
        .all()
    )


def test_influence_says_when_one_fewer_leaves_too_few():
    with pytest.warns(RuntimeWarning, match="With 5 participants no cluster can"):
        fit(curves([1] * 6), times=TIMES).influence()
