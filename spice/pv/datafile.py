"""Tables in CSV files, as instruments and spreadsheets save them."""

import csv
import math
import os
import re
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from spice.errors import InputError, Place, warn
from spice.files import PathLike
from spice.netlist.decoding import read_text
from spice.pv.celltext import decimal_marks, is_gap, is_unit, is_value, match_number, read_number
from spice.results.result import Array

_SAMPLE_ROWS = 1000  # the layout is judged from these
_PLAIN_LETTERS = {
    **{wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)},
    **dict.fromkeys(map(ord, "\u2212\u2013"), ord("-")),
    **dict.fromkeys(map(ord, "\u00a0\u2009\u202f\u3000"), ord(" ")),
    **dict.fromkeys(map(ord, "\ufeff\u200b"), None),
}
_COMMENT = re.compile(r"\s*(?:#(?!N/A|[A-Z/0]+[!?])|```|//|%|\*)")
_SUMMARY = re.compile(r"(?:grand )?(?:totals?|sum|average|mean):?", re.IGNORECASE)


class _Row(NamedTuple):
    line: int
    cells: list[str]


class Table:
    """Text cells, trimmed, in rows of one width.

    `header` and `units` (a row of units under the header) have that width too, and hold "" where
    the file says nothing. `lines` gives each row's line in the file.
    """

    def __init__(
        self, file: str, header: _Row, units: list[str], body: list[_Row], separator: str
    ) -> None:
        self.file, self.separator = file, separator
        self.width = max(len(row.cells) for row in chain([header], body))
        if self.width * len(body) > 20 * sum(len(row.cells) + 1000 for row in body):
            raise InputError("the rows differ too much in length to be a table", Place(file))
        self.header, self.units = self._padded(header.cells), self._padded(units)
        self.header_place = Place(file, header.line)
        self.rows = [self._padded(row.cells) for row in body]
        self.lines = [row.line for row in body]

    def _padded(self, cells: list[str]) -> list[str]:
        return cells[: self.width] + [""] * (self.width - len(cells))

    def place(self, row: int) -> Place:
        return Place(self.file, self.lines[row])

    def column(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def describe(self, column: int) -> str:
        """A column as a message names it."""
        name = self.header[column]
        return f"column {name[:40]!r}" if name else f"column {column + 1}"

    def numbers(
        self,
        column: int,
        *,
        units: Mapping[str, float] | None = None,
        scale: float = 1.0,
        gaps: bool = False,
    ) -> Array:
        """A column as finite floats, or an InputError at the first cell that is not one.

        A cell may end in one of `units`, which gives its factor; other cells are multiplied by
        `scale`. With `gaps`, empty cells and the likes of `n/a` become NaN.
        """
        cells = self.column(column)
        if self._decimal_mark == "." and "_" not in "".join(cells):
            with suppress(ValueError):
                values = np.array([float(cell) * scale for cell in cells])
                if np.isfinite(values).all():
                    return values
        values = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            if gaps and is_gap(cell):
                continue
            try:
                values[row] = self._number(cell, units or {}, scale)
            except ValueError as fault:
                where = self.describe(column)
                message = f"{cell[:40]!r} in {where} {fault}" if cell else f"{where} is empty"
                raise InputError(message, self.place(row)) from None
        return values

    def _number(self, cell: str, units: Mapping[str, float], scale: float) -> float:
        value, unit = read_number(cell, self._decimal_mark)
        if unit and unit not in units:
            raise ValueError("is not a number" + (" in a unit that is known" if units else ""))
        value *= units[unit] if unit else scale
        if not math.isfinite(value):
            raise ValueError("is too large")
        return value

    @cached_property
    def _decimal_mark(self) -> str:
        """'.' or ',', or "" where the file leaves a cell like 1,234 open to both readings."""
        cells = list(chain.from_iterable(self.rows))
        if not any("," in cell and match_number(cell) for cell in cells):
            return "."
        marks = decimal_marks(cells)
        if not marks and self.separator == ";":
            return ","
        return marks.pop() if len(marks) == 1 else ""


def read_table(path: PathLike) -> Table:
    """Read a table, with or without a header, skipping titles, comments and blank rows."""
    return parse_table(read_text(path), os.fspath(path))


def parse_table(text: str, file: str) -> Table:
    lines = (text if text.isascii() else text.translate(_PLAIN_LETTERS)).split("\n")
    declared = re.fullmatch(r'"?sep=([^"\r])"?[ ,;]*', lines[0], re.IGNORECASE)
    if declared:
        lines[0] = ""
    comments = {
        number: line[mark.end() :]
        for number, line in enumerate(lines, 1)
        if (mark := _COMMENT.match(line))
    }
    for number in comments:
        lines[number - 1] = ""
    separator = declared[1] if declared else _find_separator(lines)
    rows = _split(lines, separator, file)
    start, stop, data_columns = _find_body(rows, file)
    above, body = rows[:start], rows[start:stop]
    if not above and (last := max((n for n in comments if n < body[0].line), default=0)):
        with suppress(InputError):  # NumPy and many instruments write the header as a comment
            found = _split([comments[last]], separator, file)
            above = [_Row(last, r.cells) for r in found if len(r.cells) == len(body[0].cells)]
    header, units = _find_header(above, data_columns)
    return Table(file, header, units, body, separator)


def _find_separator(lines: list[str]) -> str:
    """The separator of the last rows with digits, where titles cannot mislead; " " for blanks."""
    sample = [
        re.sub(r'"[^"]*"', "0", line[:2000]).strip(" ")
        for line in lines[-_SAMPLE_ROWS:]
        if re.search("[0-9]", line)
    ]

    def count(pattern: str) -> int:
        return sum(bool(re.search(pattern, line)) for line in sample)

    votes = {mark: count(rf"[^\s{mark}] *[{mark}]+ *[^\s{mark}]") for mark in ";\t|"}
    between_blanks = count(r"^(?:[-+]?[0-9]+(?:,[0-9]+)?(?:[eE][-+]?[0-9]+)?(?: +|$)){2,}$")
    votes[","] = count(",") - between_blanks
    votes[" "] = count(r"(?:^| )[-+]?[.0-9][-+.,0-9eE]* +[-+]?[.0-9]") - votes[","]
    most = max(votes.values())
    return next((mark for mark, vote in votes.items() if 2 * vote > most > 0), ",")


def _split(lines: list[str], separator: str, file: str) -> list[_Row]:
    """The rows that hold anything, without their trailing empty cells."""
    if separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    rows, line = [], 1
    try:
        for record in reader:
            if reader.line_num > line:  # a stray quote would swallow the rows below it
                spanned = lines[line - 1 : reader.line_num]
                list(csv.reader(spanned, delimiter=separator, skipinitialspace=True, strict=True))
            cells = [cell.strip() for cell in record]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append(_Row(line, _rejoin_units(cells) if separator == " " else cells))
            line = reader.line_num + 1
    except csv.Error:
        message = "this row cannot be read: it has an unclosed quote or a cell that is too long"
        raise InputError(message, Place(file, line)) from None
    return rows


def _rejoin_units(cells: list[str]) -> list[str]:
    """Blanks separate the cells, yet `Current (mA)` is one."""
    joined = cells[:1]
    for cell in cells[1:]:
        if cell.startswith(("(", "[")) and joined[-1][-1:].isalpha():
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def _find_body(rows: list[_Row], file: str) -> tuple[int, int, frozenset[int]]:
    """Where the data start and stop, and the columns in which they hold values."""

    def value_columns(row: _Row) -> frozenset[int]:
        return frozenset(column for column, cell in enumerate(row.cells) if is_value(cell))

    patterns = [value_columns(row) for row in rows[:_SAMPLE_ROWS]]
    if not any(patterns):
        raise InputError("the file has no rows of numbers", Place(file))
    counts = Counter(patterns)
    columns = max(counts, key=lambda pattern: counts[pattern] * len(pattern) ** 2)

    def is_data(row: _Row) -> bool:
        marked_gaps = all(is_gap(cell) and not is_unit(cell) for cell in row.cells)
        return marked_gaps or bool(value_columns(row) & columns)

    start, stop = patterns.index(columns), len(rows)
    for text_row in range(start + 1, min(start + 3, stop - 5)):
        if not is_data(rows[text_row]) and len(rows[text_row].cells) > 1 and start > 0:
            warn("these numbers lie above a header and are skipped", Place(file, rows[start].line))
            start = next((n for n in range(text_row, stop) if is_data(rows[n])), start)
            break
    while start > 0 and is_data(rows[start - 1]):  # a first row with a bad cell is still a row
        start -= 1
    while stop > start + 1 and (
        not is_data(rows[stop - 1]) or _SUMMARY.fullmatch(rows[stop - 1].cells[0])
    ):
        stop -= 1
    if stop < len(rows):
        footer = rows[stop]
        shown = next(filter(None, footer.cells))[:40]
        warn(f"the table ends above {shown!r}; the rest is skipped", Place(file, footer.line))
    return start, stop, columns


def _find_header(above: list[_Row], columns: frozenset[int]) -> tuple[_Row, list[str]]:
    """The header and the row of units, among the rows above the data."""

    def names_columns(row: _Row) -> bool:  # a title fills one cell
        return sum(map(bool, row.cells)) >= min(2, len(columns))

    if len(above) > 1 and names_columns(above[-2]) and not any(map(is_value, above[-2].cells)):
        units = above[-1].cells
        if all(map(is_unit, units)):
            return above[-2], [unit.strip("()[]-") for unit in units]
    if above and names_columns(above[-1]):
        return above[-1], []
    return _Row(0, []), []
