"""Reading tables as people and spreadsheets save them."""

import codecs
import csv
import gzip
import io
import re
import unicodedata
import zipfile
import zlib
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from ._formats import ENDINGS

_WIDE = 100  # columns; pandas is slow on more, so a regular table is split without it
_DELIMITERS = ("\t", ";", ",", "|")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY_STARTS = {
    b"MATLAB": "a MATLAB file",
    b"\x89HDF": "an HDF5 file",
    b"\x93NUMPY": "a NumPy array",
    b"\x80\x04": "a Python pickle",
    b"\x80\x05": "a Python pickle",
    b"PAR1": "a Parquet file",
    b"ARROW1": "a Feather file",
    b"$FL2": "an SPSS file",
    b"RDX": "an R data file",
    b"X\n\0\0": "an R data file",
    b"%PDF": "a PDF file",
    b"\x89PNG": "an image",
    b"\0\0\0d\0\0\0\x1f": "a FIF file without the ending .fif",
    b"0       ": "a continuous EDF recording",
    b"\xffBIOSEMI": "a continuous BDF recording",
    b"Brain Vision": "a BrainVision header",
    b"BrainVision": "a BrainVision header",
}


def _refuse_other_formats(raw: bytes, path: Path) -> None:
    """Name a file that is no table, before its bytes are taken for an encoding's."""
    kind = next((k for start, k in _BINARY_STARTS.items() if raw.startswith(start)), "")
    if raw.startswith(b"0       ") and path.suffix.lower() != ".edf":
        kind = ""
    if raw.startswith(b"PK\x03\x04") and b"xl/" not in raw:
        kind = "a zip archive, such as .npz or .ods"
    # No text has these control codes, whatever its encoding.
    controls = len(re.findall(rb"[\x02-\x08\x0e-\x19]", raw[:2000]))
    if (
        not kind
        and controls > 20
        and not raw.startswith((b"PK", *(m for m, _ in _MARKS)))
    ):
        kind = "a binary file"
    if kind:
        raise ValueError(
            f"{path.name} is {kind}, and not a table or a format that can be read by "
            f"its path ({ENDINGS}). Open it with its own reader, and pass the Epochs, "
            "Evoked, array or DataFrame."
        )


def _decode(raw: bytes, encoding: str | None, path: Path) -> str:
    marked = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if marked is None and encoding is None and raw[:200].count(0) > 40:
        even, odd = raw[:200:2].count(0), raw[1:200:2].count(0)
        marked = "utf-16-be" if even > odd else "utf-16-le"
    try:
        # One encoding serves all files of a fit. Text in another is hardly ever valid
        # UTF-8, so a file that is valid is read as such.
        if marked is None and encoding and codecs.lookup(encoding) and b"\0" not in raw:
            with suppress(UnicodeDecodeError):
                return raw.decode("utf-8")
        return raw.decode(marked or encoding or "utf-8")
    except LookupError:
        raise ValueError(f"encoding={encoding!r} is unknown; try 'cp1252'.") from None
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise ValueError(
            f"{path.name} is not {error.encoding} text: line {line} has the byte "
            f"{raw[error.start]:#x}. Give its encoding (often 'cp1252' from Windows), "
            "or save it as UTF-8."
        ) from None


def _shape(lines: list[str]) -> tuple[str, int]:
    """Find the delimiter that splits most lines alike, and into how many cells."""
    best = (0.0, r"\s+", max(len(line.split()) for line in lines))
    for delimiter in _DELIMITERS:
        rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        widths = [len(row) for row in rows]
        width, count = Counter(widths).most_common(1)[0]
        # A decimal comma splits lines too, so an earlier delimiter wins near-ties.
        if width > 1 and count > 1.5 * best[0]:
            best = (count, delimiter, max(widths))
    return best[1:]


def _text_cells(text: str) -> pd.DataFrame:
    text = re.sub(r"\r\n?", "\n", text).rstrip("\x1a")
    # Leading comments become blank lines, so that line numbers stay true.
    text = re.sub(r"\A(sep=.\n|#.*\n|\n)+", lambda m: "\n" * m[0].count("\n"), text)
    if "\0" in text:
        line = text[: text.index("\0")].count("\n") + 1
        raise csv.Error(f"line {line} has a NUL byte, which text does not")
    lines = [line for line in text[:500_000].split("\n")[:300] if line.strip()]
    if not lines:
        return pd.DataFrame()
    delimiter, width = _shape(lines)
    if width > _WIDE and delimiter in _DELIMITERS:
        rows = list(
            csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        )
        if all(len(row) == width for row in rows):
            return pd.DataFrame(np.array(rows, dtype=object), dtype=object)
    return pd.read_csv(
        io.StringIO(text),
        sep=delimiter,
        names=range(width),
        dtype=object,
        keep_default_na=False,
        skipinitialspace=True,
        skip_blank_lines=False,
    )


def _cells(path: Path, encoding: str | None) -> pd.DataFrame:
    raw = path.read_bytes()
    if raw.startswith(b"\x1f\x8b"):
        raw = gzip.decompress(raw)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{path.name} is an old Excel file. Save it as .xlsx or CSV.")
    _refuse_other_formats(raw, path)
    if not raw.startswith(b"PK\x03\x04"):
        return _text_cells(_decode(raw, encoding, path))
    sheets = pd.read_excel(
        io.BytesIO(raw),
        None,
        header=None,
        dtype=str,
        na_filter=False,
        engine="openpyxl",
    )
    filled = {name: sheet for name, sheet in sheets.items() if len(sheet) > 2}
    if len(filled) > 1:
        raise ValueError(
            f"{path.name} has data on several sheets, {list(filled)}. Save the one to "
            "analyse by itself, or pass it as a DataFrame."
        )
    return next(iter(filled.values()), pd.DataFrame())


def _refuse_data_as_header(header: pd.Series, path: Path) -> None:
    """Numbers can head columns only as times, which rise or fall in order."""
    numbers = pd.to_numeric(header.str.replace(",", "."), errors="coerce").dropna()
    if len(numbers) < 2:
        return
    steps = numbers.diff().dropna()
    unordered = min((steps >= 0).mean(), (steps <= 0).mean()) > 0.1
    if unordered or len(numbers) == 2:
        raise ValueError(
            f"{path.name} has no header row: line {header.name} holds numbers such as "
            f"{numbers.iloc[0]:g} where names or times should be. Add a first line "
            "that names the columns."
        )


def _tidied(cells: pd.DataFrame) -> pd.DataFrame:
    """Strip the cells, drop empty rows and columns, and number the lines.

    This works on one array, since pandas is slow on hundreds of columns of text.
    """
    texts = list(map(str.strip, cells.to_numpy(dtype=object, na_value="").ravel()))
    if not "".join(texts).isascii():
        texts = [unicodedata.normalize("NFC", text) for text in texts]
    values = np.array(texts, dtype=object).reshape(cells.shape)
    rows, columns = map((values != "").any, (1, 0))
    return pd.DataFrame(
        values[rows][:, columns], index=1 + np.flatnonzero(rows), dtype=object
    )


def read_table(path: str | Path, encoding: str | None = None) -> pd.DataFrame:
    """Read CSV, TSV or xlsx, gzipped or not, as text indexed by line number."""
    path = Path(path)
    try:
        cells = _cells(path, encoding)
    except (
        csv.Error,
        EOFError,
        KeyError,
        gzip.BadGzipFile,
        pd.errors.ParserError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise ValueError(
            f"{path.name} cannot be read as a table: {str(error).strip()}. Check that "
            "it is a complete CSV, TSV or xlsx file."
        ) from None
    cells = _tidied(cells)
    if len(cells) < 2:
        raise ValueError(f"{path.name} has no rows of data below a header.")
    # Titles and notes fill fewer cells than the header does.
    counts = (cells != "").sum(axis=1)
    usual = counts.head(300).median()
    # pandas and R leave the header of their row names empty.
    counted = counts + ((cells.iloc[:, 0] == "") & (counts > 1))
    start = int((counted >= max(usual - 1, min(usual, 3))).argmax())
    header, body = cells.iloc[start], cells.iloc[start + 1 :]
    while len(body) and counts[body.index[-1]] == 1 and usual > 2:
        body = body.iloc[:-1]
    # Joined files repeat the header.
    body = body[(body.to_numpy() != header.to_numpy()).any(axis=1)]
    _refuse_data_as_header(header, path)
    named = header != ""
    stray = body.loc[:, ~named].iloc[:, int(not named.iloc[0]) :] != ""
    if stray.any(axis=None):
        raise ValueError(
            f"Line {stray.any(axis=1).idxmax()} of {path.name} has more cells than the "
            "header has names. Name every column, and quote values that contain the "
            "delimiter, such as numbers with a decimal comma."
        )
    body = body.loc[:, named]
    body.columns = pd.Index(header[named].tolist())
    return body if body.shape[1] > _WIDE else body.astype(str)
