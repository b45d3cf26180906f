"""Readings or points from a CSV or TSV file, with one row a reading or one column a radio."""

import logging
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from aorp_ros import progress
from aorp_ros.errors import SurveyError
from aorp_ros.scenario.schema import Scenario
from aorp_ros.survey import log as reading_log
from aorp_ros.survey.layout import DEGREES, Layout, NoLayoutError, Recogniser, Row
from aorp_ros.survey.names import RadioNames
from aorp_ros.survey.numbers import decimal_marks, parse_column
from aorp_ros.survey.raw import MAX_READINGS, RawReadings, too_many
from aorp_ros.survey.rows import Table, find_table
from aorp_ros.text import MEGABYTE, read_text

log = logging.getLogger(__name__)

MAX_BYTES = 400 * MEGABYTE
CHUNK_CELLS = 200_000
# A footer or a torn row may be skipped. More than this means that the file is misunderstood.
TOLERATED_ROWS = 3
TOLERATED_SHARE = 0.01
SPLIT_DECIMALS = (
    "has more cells than the header, perhaps from decimal commas. "
    "Separate with semicolons, or give every column a heading"
)


def read_table(path: Path, scenario: Scenario, *, points: bool = False) -> RawReadings:
    """With `points` there are no signal strengths, and no row may be unreadable."""
    form = scenario.survey_format
    text = read_text(path, encoding=form.encoding, max_bytes=MAX_BYTES, error=SurveyError)
    is_log = _is_reading_log(path, text)
    if is_log:
        text = text[: text.rfind("\n") + 1]  # the last record may be torn
    recogniser = Recogniser(form.columns, RadioNames(scenario), path.stem, not points)
    table, layout = _find_table(path, text, recogniser, prefers_plain=points or is_log)
    if (lines := text.count("\n")) * max(len(layout.signals), 1) > MAX_READINGS + table.skipped:
        raise too_many(path)
    parser = _Parser(table, layout, recogniser, None if is_log else form.decimal)
    parts = []
    for chunk in _chunks(table):
        progress.report(f"Reading {path.name}", chunk[0][0] / (lines + 2))
        parts.append(parser.parse(chunk))
    progress.report(f"Reading {path.name}", 1.0)
    parser.judge_faults(is_strict=points)
    labels = [unquote(label) if is_log else label for label in parser.labels]
    columns = np.concatenate([np.empty((0, 5)), *parts]).T
    return RawReadings(
        path,
        labels,
        label=columns[0].astype(np.int64),
        position=columns[1:3].T,
        value=columns[3],
        line=columns[4].astype(np.int64),
        in_degrees=layout.axes == DEGREES,
        in_dbm=is_log or (form.scale, form.offset) == (1, 0),
        is_wide=layout.radio is None,
        unreadable=len(parser.faults),
    )


def _is_reading_log(path: Path, text: str) -> bool:
    title = reading_log.TITLE.match(text[:200].encode())
    if title and int(title[1]) > reading_log.FORMAT:
        raise SurveyError(f"{path}: its format, {int(title[1])}, is too new. Upgrade aorp_ros.")
    return title is not None


def _find_table(
    path: Path, text: str, recogniser: Recogniser, *, prefers_plain: bool
) -> tuple[Table, Layout]:
    """The scenario's column mapping is for the files that need it: others may be plain."""
    unmapped = recogniser.without_mapping()
    first, second = (unmapped, recogniser) if prefers_plain else (recogniser, unmapped)
    try:
        return find_table(path, text, first)
    except SurveyError as error:
        if first == second:
            raise
        try:
            table, layout = find_table(path, text, second)
        except SurveyError:
            raise error from None
        if not prefers_plain:
            log.warning("%s: survey_format.columns does not fit it; its headings are used.", path)
        return table, layout


def _chunks(table: Table) -> Iterator[list[tuple[int, Row]]]:
    rows = table.rows()
    while chunk := list(islice(rows, CHUNK_CELLS // len(table.header) + 1)):
        yield chunk


class _Parser:
    """Turns rows into numbers, and remembers the labels and the faults that it has met."""

    def __init__(
        self, table: Table, layout: Layout, recogniser: Recogniser, decimal: str | None
    ) -> None:
        self._table, self._layout, self._recogniser = table, layout, recogniser
        self._roles = dict(zip(layout.position, layout.axes, strict=True))
        self._roles |= dict.fromkeys(layout.signals, "rssi_dbm")
        self._decimal = decimal
        self._marks: set[str] = set()
        self._rows = 0
        self.labels: dict[str, int] = {}
        self.faults: dict[int, str] = {}

    def parse(self, chunk: list[tuple[int, Row]]) -> np.ndarray:
        """Rows of: the label's number, two coordinates, the signal and the line."""
        layout, rows = self._layout, [row for _, row in chunk]
        faults = self._even_out(rows)
        cells = {column: [row[column] for row in rows] for column in self._roles}
        decimal = self._decimal or self._decimal_of(list(cells.values()))
        numbers = {}
        for column, role in self._roles.items():
            parsed = parse_column(cells[column], role, decimal)
            numbers[column], faults = parsed.values, parsed.faults | faults
        is_good = np.ones(len(rows), dtype=bool)
        is_good[list(faults)] = False
        self._rows += len(rows)
        for index, fault in sorted(faults.items()):
            self._note(*chunk[index], fault)

        first, second = (
            numbers[c] * f for c, f in zip(layout.position, layout.factors, strict=True)
        )
        line, parts = [line for line, _ in chunk], []
        for column, label in layout.signals.items() or [(-1, "")]:
            names = [label if layout.radio is None else row[layout.radio] for row in rows]
            label_numbers = [self.labels.setdefault(name, len(self.labels)) for name in names]
            signal = numbers.get(column, np.zeros(len(rows)))
            parts.append(np.column_stack([label_numbers, first, second, signal, line])[is_good])
        return np.concatenate(parts)

    def _even_out(self, rows: list[Row]) -> dict[int, str]:
        """Pad short rows, and find long ones whose cells may have moved."""
        width, faults = len(self._table.header), {}
        for index, row in enumerate(rows):
            if len(row) < width:
                row += [""] * (width - len(row))
            elif len(row) > width and self._table.separator == "," and row[width].isdecimal():
                has_points = any("." in row[column] for column in self._roles)
                faults |= {} if has_points else {index: SPLIT_DECIMALS}
            if row[0].startswith("#") and not self._recogniser.names.find(row[0]):
                faults[index] = ""
        return faults

    def _decimal_of(self, columns: list[list[str]]) -> str | None:
        if "," not in self._marks and not any("," in "".join(cells) for cells in columns):
            self._marks.add(".")
            return "."
        self._marks |= decimal_marks(columns)
        if not self._marks and self._table.separator == ";":
            return ","
        return next(iter(self._marks)) if len(self._marks) == 1 else None

    def _note(self, line: int, row: Row, fault: str) -> None:
        """Comments and repeats of the header are no faults. Another header is a grave one."""
        if len(self.faults) < 100 and not re.search(r"\d", row[self._layout.position[0]]):
            try:
                layout = self._recogniser.recognise([cell.strip("# ") for cell in row], [])
            except NoLayoutError:
                pass
            else:
                if [cell.strip("# ") for cell in row][
                    : len(self._table.header)
                ] == self._table.header:
                    return
                if layout != self._layout:
                    raise SurveyError(
                        f"{self._table.path}, line {line}: the columns change here. "
                        "Split the file, and list both parts under survey."
                    )
                return
        if fault:
            self.faults[line] = fault

    def judge_faults(self, *, is_strict: bool) -> None:
        if not self.faults:
            return
        line, count = min(self.faults), len(self.faults)
        more = f" {count - 1} more rows are unreadable." if count > 1 else ""
        message = f"{self._table.path}, line {line}: {self.faults[line]}.{more}"
        tolerated = min(max(TOLERATED_ROWS, TOLERATED_SHARE * self._rows), self._rows / 3)
        if is_strict or count > tolerated:
            raise SurveyError(message)
        log.warning("%s Unreadable rows are left out.", message)
