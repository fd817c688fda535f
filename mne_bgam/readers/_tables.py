"""Reading tables as people and spreadsheets save them."""

import codecs
import csv
import gzip
import io
import re
import zipfile
import zlib
from collections import Counter
from pathlib import Path

import pandas as pd

_DELIMITERS = ("\t", ";", ",", "|")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _decode(raw: bytes, encoding: str | None, path: Path) -> str:
    marked = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if marked is None and encoding is None and raw[:200].count(0) > 40:
        even, odd = raw[:200:2].count(0), raw[1:200:2].count(0)
        marked = "utf-16-be" if even > odd else "utf-16-le"
    try:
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
    return pd.read_csv(
        io.StringIO(text),
        sep=delimiter,
        names=range(width),
        dtype=str,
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
    cells = cells.fillna("").apply(
        lambda column: column.str.strip().str.normalize("NFC")
    )
    cells.index += 1
    filled = cells != ""
    cells = cells.loc[filled.any(axis=1), filled.any(axis=0)]
    if len(cells) < 2:
        raise ValueError(f"{path.name} has no rows of data below a header.")
    # Titles and notes fill fewer cells than the header does.
    counts = (cells != "").sum(axis=1)
    usual = counts.head(300).median()
    start = int((counts >= max(usual - 1, min(usual, 3))).argmax())
    header, body = cells.iloc[start], cells.iloc[start + 1 :]
    while len(body) and counts[body.index[-1]] == 1 and usual > 2:
        body = body.iloc[:-1]
    body = body[(body != header).any(axis=1)]  # joined files repeat the header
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
    return body
