"""From a file's bytes to a table of text."""

import gzip
import io
import zlib
from pathlib import Path

import pandas as pd

from eventscope.data.clock import parse_dates
from eventscope.errors import InputError, quoted

MAX_BYTES = 1_000_000_000
SEPARATORS = ",;\t|"


def read_bytes(path: str | Path) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {quoted(path, 200)}: {error.strerror}. Check the path.") from None


def parse_table(content: bytes) -> pd.DataFrame:
    """A CSV file, gzipped or not, with every cell as text. The index holds the line numbers."""
    text = _decode(_unpack(content))
    body = text.lstrip("\r\n")
    if not body.strip():
        raise InputError("The file is empty. It needs a column of event times.")
    separator = max(SEPARATORS, key=body.partition("\n")[0].count)
    try:
        table = pd.read_csv(
            io.StringIO(body), sep=separator, header=None, dtype=str, na_filter=False, skip_blank_lines=False
        )
    except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
        detail = str(error).rpartition("error: ")[2].strip().rstrip(".")
        raise InputError(
            f"The file is not a plain table ({detail}). Save it as CSV with one event a row."
        ) from None
    table.index += 1 + text[: len(text) - len(body)].count("\n")
    table = table[(table != "").any(axis=1)]
    if table.empty:
        raise InputError("The file has only empty cells. It needs a column of event times.")
    return _with_header(table)


def _unpack(content: bytes) -> bytes:
    if content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_BYTES + 1)
        except (OSError, EOFError, zlib.error):
            raise InputError("The gzip file is damaged or cut short. Download or pack it again.") from None
    if len(content) > MAX_BYTES:
        raise InputError(
            f"The file holds over {MAX_BYTES // 10**6:,} MB. Keep only the rows and columns you need."
        )
    return content


def _decode(content: bytes) -> str:
    problem = InputError("The file is not UTF-8 text. Save it as 'CSV UTF-8' and try again.")
    if b"\0" in content:
        raise problem
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        raise problem from None


def _with_header(table: pd.DataFrame) -> pd.DataFrame:
    first = table.iloc[0].str.strip()
    holds_data = pd.to_numeric(first, errors="coerce").notna().any() or pd.notna(parse_dates(first)).any()
    names: list[str] = []
    for position, cell in enumerate(first, start=1):
        names.append(f"column {position}" if holds_data or not cell or cell in names else cell)
    return (table if holds_data else table.iloc[1:]).set_axis(names, axis=1)
