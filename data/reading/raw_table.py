"""A file of any format as a rectangle of text cells."""

import csv
import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from . import limits
from .binary import is_workbook, parquet_rows, refusing, sheet_rows
from .market_document import document_rows, is_market_document
from .text import decode
from .web_page import HtmlTables

TEXT = np.dtypes.StringDType()  # a quarter of the memory of Python's strings
Rows = Iterable[tuple[int, list[str]]]  # each with its line number

# A spreadsheet takes text that starts like this for a formula, unless an apostrophe leads it.
FORMULA = re.compile(r"\s*[=+\-@'\uff1d\uff0b\uff0d\uff20]|[\t\r\n]")

_SEPARATORS = "\t;,|"  # in order of preference
_CELLS_AT_ONCE = 200_000


@dataclass(frozen=True, eq=False)
class RawTable:
    """The rows that are not blank. Only delimited text has a `separator`."""

    cells: np.ndarray
    lines: np.ndarray
    widths: np.ndarray  # of the rows as written
    notes: list[str]
    separator: str = ""


def read_raw_table(content: bytes, encoding: str | None, sheet: str | None) -> RawTable:
    """The format is told from the content: exports often carry the wrong extension."""
    if is_workbook(content):
        rows, notes = sheet_rows(content, sheet)
        return RawTable(*_stacked(enumerate(rows, 1)), notes)
    if content.startswith(b"PAR1"):
        with refusing("Parquet"):
            return RawTable(*_stacked(enumerate(parquet_rows(content))), [])
    text, notes = decode(content, encoding)
    if is_market_document(text):
        return RawTable(*_stacked(document_rows(text)), notes)
    if re.match(r"\s*<[!?a-zA-Z]", text):
        return RawTable(*_stacked(HtmlTables.rows_of(text)), notes)
    if re.match(r'\s*(\[\s*)?\{\s*"', text):
        raise InputError("is JSON; export it as CSV or Excel")
    separator = _separator(text)
    return RawTable(*_stacked(_delimited_rows(text, separator)), notes, separator)


def _stacked(rows: Rows) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    blocks, block, lines, widths, width = [], [], [], [], 0
    for line, row in rows:
        if not "".join(row).strip():
            continue
        block.append(row)
        lines.append(line)
        widths.append(len(row))
        width = max(width, len(row))
        if len(block) * width > _CELLS_AT_ONCE:
            limits.check_shape(len(lines), width)
            blocks.append(_padded(block, width))
            block = []
    if not lines:
        raise InputError("holds no table")
    limits.check_shape(len(lines), width)
    blocks.append(_padded(block, width))
    cells, end = np.empty((len(lines), width), TEXT), len(lines)
    while blocks:  # each block is freed as it is copied
        part = blocks.pop()
        cells[end - len(part) : end, : part.shape[1]] = np.strings.strip(part)
        end -= len(part)
    return cells, np.array(lines), np.array(widths)


def _padded(rows: list[list[str]], width: int) -> np.ndarray:
    for row in rows:
        row += [""] * (width - len(row))
    return np.array(rows, TEXT).reshape(-1, width)


def _separator(text: str) -> str:
    if declared := re.match(r'"?sep=(.)', text, re.IGNORECASE):
        return declared[1]
    lines = re.sub(r'"[^"]*"', "", text[:100_000]).split("\n")
    lines = [line for line in lines if not line.startswith("#")]
    counts = {mark: sum(mark in line for line in lines) for mark in _SEPARATORS}
    most = max(counts.values())
    common = [mark for mark, count in counts.items() if count > 0.6 * most]
    return next((mark for mark in common if not _inside_cells(mark, common, lines)), ",")


def _inside_cells(mark: str, common: list[str], lines: list[str]) -> bool:
    """Whether `mark` first turns up under a header that another mark divides in the same way."""
    first = next(i for i, line in enumerate(lines) if mark in line)
    return first > 0 and any(lines[first - 1].count(m) == lines[first].count(m) > 0 for m in common)


def _delimited_rows(text: str, separator: str) -> Rows:
    limits.check(text.count("\n"), limits.MAX_ROWS, "rows")
    limits.check(text.count(separator), limits.MAX_CELLS, "cells")
    lines = (match[0] for match in re.finditer(r".*\n|.+", text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line, has_apostrophes = 1, "'" in text
    try:
        for row in reader:
            # A stray quote would swallow the rows after it without a word.
            if reader.line_num > line and any(_holds_rows(cell, separator, row) for cell in row):
                raise csv.Error
            yield line, list(map(_unguarded, row)) if has_apostrophes else row
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"line {line} has a quote that is not closed, or is far too long"
        ) from None


def _unguarded(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from taking it for a formula."""
    return cell[1:] if cell.startswith("'") and FORMULA.match(cell, 1) else cell


def _holds_rows(cell: str, separator: str, row: list[str]) -> bool:
    return cell.partition("\n")[2].count(separator) >= max(len(row) - 1, 1)
