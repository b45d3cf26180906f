"""The rows of a delimited text, whatever its separator."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from aorp_ros.errors import SurveyError
from aorp_ros.survey.sample import Row

FIRST_ROWS, LATER_ROWS = 200, 300  # of a sample
MAX_SAMPLED_CELLS = 300_000
MAX_LINE_LENGTH = 100_000
MAX_LINES_A_CELL = 50
PIECE = 1 << 20
ANTENNA_LIST = re.compile(r"\[[-+\d\s,]*\]")
MONITOR_STAMP = re.compile(r"(?m)^\d\d:\d\d:\d+\.\d{3} -> ")  # of Arduino's serial monitor
BRACKETED_UNIT = re.compile(r" +(?=[(\[]|dBm\b)")


@dataclass(frozen=True)
class Table:
    """A text with its separator and its header."""

    path: Path
    text: str
    separator: str
    header: Row
    skipped: int  # lines before the first row

    def rows(self) -> Iterator[tuple[int, Row]]:
        """Each row that is not blank, with its line number."""
        source = (line for piece in pieces(self.text) for line in self._closed(piece))
        reader, line = _reader(islice(source, self.skipped, None), self.separator), self.skipped + 1
        try:
            for row in reader:
                last = self.skipped + reader.line_num
                if last > line and any(map(self._is_row, "\0".join(row).split("\n")[1:])):
                    raise csv.Error("a quote is opened and not closed")
                if len(row) == 1 and self.separator in row[0]:
                    row = split(row[0], self.separator)
                if "".join(row).strip():
                    yield line, row
                line = last + 1
        except csv.Error as error:
            raise SurveyError(
                f"{self.path}, line {line}: {error}. Check the quotes on that line."
            ) from error

    def sample(self) -> list[Row]:
        """The first rows, and of a long table others from all over: a robot starts at rest."""
        share = min(MAX_SAMPLED_CELLS / len(self.header) / (FIRST_ROWS + LATER_ROWS), 1)
        first, later = int(share * FIRST_ROWS) + 3, int(share * LATER_ROWS) + 1
        rows = [row for _, row in islice(self.rows(), first + later + 1)]
        if len(rows) <= first + later:
            return rows
        del rows[first:]
        for step in range(1, later):
            # Uneven steps do not fall in with radios that take turns.
            at = int(len(self.text) * (step + step * 0.618 % 1) / later)
            lines = self.text[at : at + 2 * len(self.header) * 100].split("\n", 2)
            rows += [split(_tidy(line), self.separator) for line in lines[1:-1]]
        return rows

    def _is_row(self, line: str) -> bool:
        return line.count(self.separator) >= len(self.header) - 1

    def _closed(self, lines: list[str]) -> list[str]:
        """Disarm a garbled line's quote, which would swallow the rows that follow it."""
        odd = [number for number, line in enumerate(lines) if line.count('"') % 2]
        odd.reverse()
        while odd:
            start = odd.pop()
            cell = lines[start : odd[-1] + 1] if odd and odd[-1] - start < MAX_LINES_A_CELL else []
            if cell and sum(map(self._is_row, cell)) <= 1:
                odd.pop()
            else:
                opening = rf'(^|{re.escape(self.separator)}) *"(?=[^"]*$)'
                lines[start] = re.sub(opening, "\\1\ufffd", lines[start])
        return lines


def pieces(text: str) -> Iterator[list[str]]:
    """The lines, piece by piece, since a list of them all would be far larger than the file."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + PIECE) + 1 or len(text)
        piece = _tidy(text[start:end])
        yield [f"{line}\n" for line in piece.removesuffix("\n").split("\n")]
        start = end


def _tidy(text: str) -> str:
    return ANTENNA_LIST.sub("[]", MONITOR_STAMP.sub("", text) if " -> " in text else text)


def _reader(source: Iterator[str], separator: str) -> Any:
    if separator == " ":
        source = (BRACKETED_UNIT.sub("", " ".join(line.split())) for line in source)
    return csv.reader(source, delimiter=separator, skipinitialspace=True)


def split(line: str, separator: str) -> Row:
    """The cells of one line, also where the whole of it is in quotes."""
    row = [line]
    for _ in range(2):
        row = next(_reader(iter([row[0][:MAX_LINE_LENGTH].replace("\n", " ")]), separator), [])
        if len(row) != 1:
            break
    return row
