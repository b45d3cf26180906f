"""A table's rows as numbers, and the verdict on the rows that are not."""

import logging
import re
from collections import Counter

import numpy as np

from aorp_ros.errors import SurveyError
from aorp_ros.survey.flags import flagged
from aorp_ros.survey.headings import UNITS
from aorp_ros.survey.layout import Layout, Recogniser
from aorp_ros.survey.numbers import Fault, decimal_marks, is_number, parse_column
from aorp_ros.survey.rows import Table
from aorp_ros.survey.sample import NoLayoutError, Row

log = logging.getLogger(__name__)

UNREADABLE, COMMENTED = "unreadable row", "commented-out row"
# A footer may be skipped. More well-formed rows than this mean that the file is misunderstood.
TOLERATED_ROWS = 3
TOLERATED_SHARE = 0.01
CORRUPT_SHARE = 0.2
LEAST_ROWS_A_RADIO = 8
SPLIT_DECIMALS = Fault(
    "has more cells than the header, perhaps from decimal commas. "
    "Separate with semicolons, or give every column a heading"
)
LOST_CELLS = "lacks cells, and spaces do not show which. Write - for a missing value"
COMMENT_OR_TOTAL = re.compile(r"(?i)#(?![a-z/0]+[!?]|n/a)|```|(total|sum|mean|average):?\s*$")
MAX_HEADER_TESTS = 200


class Parser:
    """Turns rows into numbers, and remembers the labels and the faults that it has met."""

    def __init__(
        self, table: Table, layout: Layout, recogniser: Recogniser, decimal: str | None
    ) -> None:
        self._table, self._layout, self._recogniser = table, layout, recogniser
        self._roles = dict(zip(layout.position.columns, layout.position.axes, strict=True))
        self._roles |= dict.fromkeys(layout.signals, "rssi_dbm")
        self._decimal = decimal
        self._marks: set[str] = set()
        self._rows = self._header_tests = 0
        self._faults: dict[int, Fault] = {}  # by line
        self._rows_by_label, self._faults_by_label = Counter[str](), Counter[str]()
        self.labels: dict[str, int] = {}
        self.left_out = Counter[str]()

    def parse(self, chunk: list[tuple[int, Row]]) -> np.ndarray:
        """Rows of: the label's number, two coordinates, the signal and the line."""
        layout, rows = self._layout, [row for _, row in chunk]
        faults = self._even_out(rows)
        cells = {column: [row[column] for row in rows] for column in self._roles}
        decimal = self._decimal or self._decimal_of(list(cells.values()))
        numbers = {}
        for column, role in self._roles.items():
            numbers[column], unreadable = parse_column(cells[column], role, decimal)
            faults = unreadable | faults
        position = np.column_stack([numbers[c] for c in layout.position.columns])
        remarks = self._remarks(rows, np.isfinite(position[:, 0]))
        if not self._rows and self._explains_header(*chunk[0]):
            remarks.add(0)
        for column, reason in layout.flags.items():
            bad = flagged([row[column] for row in rows], reason) - remarks
            self.left_out.update([reason] * len(bad))
            remarks |= bad
        is_good = np.ones(len(rows), dtype=bool)
        is_good[[*faults, *remarks]] = False
        self._record(chunk, {index: faults[index] for index in sorted(faults.keys() - remarks)})

        line, parts = [line for line, _ in chunk], []
        position = layout.position.converted(position, rows)
        for column, label in layout.signals.items() or [(-1, "")]:
            radio = layout.slots.get(column, layout.radio)
            names = [label if radio is None else row[radio] for row in rows]
            is_filled = [bool(name.strip()) for name in names] if layout.slots else True
            label_numbers = [self.labels.setdefault(name, len(self.labels)) for name in names]
            signal = numbers.get(column, np.zeros(len(rows)))
            table = np.column_stack([label_numbers, position, signal, line])
            parts.append(table[is_good & is_filled])
        return np.concatenate(parts)

    def _even_out(self, rows: list[Row]) -> dict[int, Fault]:
        """Pad short rows, and find the long ones whose cells may have moved."""
        width, faults = len(self._table.header), dict[int, Fault]()
        # With a column a radio, blanks stand for weak signals, and to skip them would be a bias.
        lost = Fault(LOST_CELLS, is_corrupt=len(self._layout.signals) == 1)
        for index, row in enumerate(rows):
            if len(row) < width:
                row += [""] * (width - len(row))
                faults |= {index: lost} if self._table.separator == " " else {}
            elif len(row) > width and self._table.separator == "," and row[width].isdecimal():
                has_points = any("." in row[column] for column in self._roles)
                faults |= {} if has_points else {index: SPLIT_DECIMALS}
        return faults

    def _remarks(self, rows: list[Row], has_position: np.ndarray) -> set[int]:
        """Comments and totals. A radio may be called #3, unless other rows call it 3."""
        marked = [index for index, row in enumerate(rows) if COMMENT_OR_TOTAL.match(row[0])]
        firsts = Counter(row[0] for row in rows if marked and self._layout.radio == 0)
        remarks = set()
        for index in marked:
            label = rows[index][0]
            is_hash = label.startswith("#") and has_position[index]
            is_twin = is_hash and label.lstrip("# ") in firsts
            recurs = is_hash and firsts[label] >= LEAST_ROWS_A_RADIO
            if is_twin or not (label in firsts and (recurs or self._recogniser.names.find(label))):
                remarks.add(index)
                self.left_out.update([COMMENTED] * bool(is_hash))
        return remarks

    def _record(self, chunk: list[tuple[int, Row]], faults: dict[int, Fault]) -> None:
        radio = self._layout.radio
        for index, fault in faults.items():
            line, row = chunk[index]
            if not self._is_heading(line, row):
                self._faults[line] = fault
                self._faults_by_label["" if radio is None else row[radio]] += 1
                self.left_out[UNREADABLE] += 1
        self._rows += len(chunk)
        self._rows_by_label.update(row[radio] for _, row in chunk if radio is not None)

    def _decimal_of(self, columns: list[list[str]]) -> str | None:
        if "," not in self._marks and not any("," in "".join(cells) for cells in columns):
            self._marks.add(".")
            return "."
        self._marks |= decimal_marks(columns)
        if not self._marks and self._table.separator == ";":
            return ","
        return next(iter(self._marks)) if len(self._marks) == 1 else None

    def _is_heading(self, line: int, row: Row) -> bool:
        """Joined files repeat the header. Under another header the rows would be misread."""
        if any(is_number(row[column]) for column in self._roles):
            return False
        cells, header = [cell.strip("# ") for cell in row], self._table.header
        if cells[: len(header)] == header or self._is_units(line, cells):
            return True
        self._header_tests += 1
        if self._header_tests < MAX_HEADER_TESTS and self._recogniser.names_a_position(cells):
            try:
                is_same = self._recogniser.recognise(cells, []) == self._layout
            except NoLayoutError:
                is_same = False
            if not is_same:
                raise SurveyError(
                    f"{self._table.path}, line {line}: the columns change here. "
                    "Split the file, and list both parts under survey."
                )
            return True
        return False

    def _explains_header(self, line: int, row: Row) -> bool:
        """Whether the first row has units or other words, and neither a number nor a radio."""
        radio = "" if self._layout.radio is None else row[self._layout.radio]
        if any(re.search(r"\d", row[column]) for column in self._roles):
            return False
        return self._is_heading(line, row) or not self._recogniser.names.find(radio)

    def _is_units(self, line: int, cells: Row) -> bool:
        position = self._layout.position
        unit = cells[position.columns[0]].strip("()[]").lower()
        factor = UNITS[position.axes[0]].get(unit)
        if factor not in (None, position.factors[0]):
            raise SurveyError(
                f"{self._table.path}, line {line}: positions are in {unit}. "
                f"Remove this row, and put the unit in the headings, as in 'x ({unit})'."
            )
        return factor is not None

    def judge_faults(self, *, is_strict: bool) -> None:
        """Leave out corrupt rows with a warning, but refuse a table that is misunderstood.

        With `is_strict` any unreadable row is refused.
        """
        if not self._faults:
            return
        well_formed = [line for line, fault in self._faults.items() if not fault.is_corrupt]
        few = min(max(TOLERATED_ROWS, TOLERATED_SHARE * self._rows), self._rows / 3)
        is_misread, count = len(well_formed) > few, len(self._faults)
        loses_a_radio = any(
            2 * lost > self._rows_by_label[label] >= LEAST_ROWS_A_RADIO
            for label, lost in self._faults_by_label.items()
            if self._recogniser.names.find(label)
        )
        line = min(well_formed if is_misread else self._faults)
        more = f" {count - 1} more rows are unreadable." if count > 1 else ""
        message = f"{self._table.path}, line {line}: {self._faults[line].cause}.{more}"
        if is_strict or is_misread or loses_a_radio or count > max(few, CORRUPT_SHARE * self._rows):
            raise SurveyError(message)
        log.warning("%s Unreadable rows are left out.", message)
