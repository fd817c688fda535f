import re
import subprocess
import sys
from pathlib import Path

import mne
import pandas as pd
import pytest
from conftest import CONTRAST, long_table

from mne_bgam import estimate_onset, read_onset
from mne_bgam.cli import main


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_demo_prints_the_table_and_writes_the_figure():
    printed = subprocess.check_output(
        [sys.executable, "-m", "mne_bgam", "demo"], text=True
    )
    onset, offset = map(
        float, re.search(r"\+ +(\d+) \[.*?\] +(\d+) \[", printed).groups()
    )
    assert abs(onset - 160) <= 10 and abs(offset - 342) <= 10
    assert Path("mne_bgam_demo.png").read_bytes().startswith(b"\x89PNG")


def test_evoked_files_to_every_output(evokeds, capsys):
    files = [f"s{i}-ave.fif" for i in range(len(evokeds))]
    for file, own in zip(files, evokeds):
        mne.write_evokeds(file, own)
    outputs = "--table t.csv --figure f.png --report r.html --save a.h5".split()
    arguments = [*files, "--contrast", *CONTRAST, "--picks", "Pz", *outputs]
    assert main(arguments) == 0
    expected = estimate_onset(evokeds, contrast=CONTRAST, picks="Pz").onset
    assert read_onset("a.h5").onset == pd.read_csv("t.csv")["onset"][0] == expected
    assert "(effect minus control)" in Path("r.html").read_text("utf-8")
    assert main(arguments) == 1 and "--overwrite" in capsys.readouterr().err


def test_a_table_and_one_epochs_file(study, capsys):
    long_table(study).query("trial < 4").rename(columns={"value": "eeg"}).to_csv(
        "t.csv"
    )
    assert (
        main("t.csv --column value=eeg --formula condition --alpha none --k 20".split())
        == 0
    )
    study.to_epochs()[0].save("s-epo.fif")
    assert main("s-epo.fif --contrast effect control".split()) == 0
    assert re.search("12 participants.*60 trials", capsys.readouterr().out, re.DOTALL)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("absent.csv", "no file absent.csv"),
        ("broken-ave.fif", "broken-ave.fif cannot be read"),
        ("demo --odds 0.5", "odds must be"),
        ("demo --figure nowhere/f.png", "does not exist"),
        ("broken-ave.fif --table broken-ave.fif --overwrite", "is an input"),
    ],
)
def test_errors_are_one_line(arguments, message, capsys):
    Path("broken-ave.fif").write_text("not a recording")
    assert main(arguments.split()) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_a_wrong_flag_is_one_line_too(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["demo", "--tail", "5"])
    assert len(capsys.readouterr().err.splitlines()) == 1


def test_the_readmes_example_runs(capsys):
    readme = (Path(__file__).parents[1] / "README.md").read_text("utf-8")
    namespace = {}
    exec(re.search(r"```python\n(.*?)```", readme, re.DOTALL)[1], namespace)
    assert namespace["result"].onset == pytest.approx(0.16, abs=0.01)


def test_whose_onset_and_which_filter(study, capsys):
    long_table(study).query("trial < 4").to_csv("t.csv")
    arguments = ["t.csv", "--contrast", *CONTRAST]
    assert main([*arguments, "--lowpass", "30"]) == 0
    assert "before the low-pass filter of 30 Hz" in capsys.readouterr().out
    assert main([*arguments, "--onset-of", "mean"]) == 0
    assert "of the mean" in capsys.readouterr().out
