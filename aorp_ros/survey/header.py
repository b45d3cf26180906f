"""Which line of a text is its header, among titles that may read like one."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice, pairwise
from pathlib import Path

from aorp_ros.errors import SurveyError
from aorp_ros.survey.headings import PATTERNS
from aorp_ros.survey.layout import Layout, Recogniser
from aorp_ros.survey.numbers import is_missing, is_number
from aorp_ros.survey.rows import MAX_LINE_LENGTH, Table, pieces, split
from aorp_ros.survey.sample import NoLayoutError, Row, is_numbered

SEPARATORS = (",", ";", "\t", "|", " ")
MAX_TITLE_LINES = 100
WITNESSES = 5  # lines that show how many cells a row has
COMMENT_MARKS = "#%"
DATE_AND_TIME = re.compile(r"\d+[-/.]\d+[-/.]\d+ \d+:\d\d\S*")


def find_table(path: Path, text: str, recogniser: Recogniser) -> tuple[Table, Layout]:
    """The table under the last line that reads as a header and that the rows under it bear out."""
    head = list(islice(chain.from_iterable(pieces(text)), MAX_TITLE_LINES + 1 + WITNESSES))
    last = [line for line in head if line.strip()][-WITNESSES:]
    found: list[tuple[Table, Layout]] = []
    doubtful: list[tuple[tuple[bool, int], Table, Layout | NoLayoutError]] = []
    widths = {mark: {len(split(line, mark)) for line in last} for mark in SEPARATORS}
    candidates = _candidates(path, text, head, widths[" "], is_numbered(recogniser.columns))
    for number, table in candidates:
        if found and _is_data(head[number], *found[-1]):
            break
        if found and head[number][0] in COMMENT_MARKS and not _is_comment(head, found[-1][0]):
            continue
        has_numbers = sum(map(is_number, table.header)) >= 2
        fits = len(table.header) in widths[table.separator] and not has_numbers
        try:
            table, layout, sample = _read_as_header(table, recogniser)
        except NoLayoutError as failure:
            doubtful.append(((fits, failure.found), table, failure))
            continue
        if not _is_borne_out(layout, sample):
            doubtful.append(((fits, len(PATTERNS) + 1), table, layout))
        elif table.skipped == number:  # the columns are given by number, and there is no header
            return table, layout
        elif not found or found[-1][0].skipped < table.skipped:
            found.append((table, layout))
    if found:
        return found[-1]
    if not doubtful:
        raise SurveyError(f"{path}: holds no table. Give a header such as radio,x,y,rssi_dbm.")
    _, table, outcome = max(doubtful, key=lambda entry: entry[0])
    if isinstance(outcome, NoLayoutError):
        raise SurveyError(f"{path}, line {max(table.skipped, 1)}: {outcome}")
    return table, outcome  # parsing will say what is wrong with its rows


def _candidates(
    path: Path, text: str, head: list[str], spaced_widths: set[int], may_lack_header: bool
) -> Iterator[tuple[int, Table]]:
    for number, line in enumerate(head[: MAX_TITLE_LINES + 1]):
        for separator in SEPARATORS:
            if separator not in line or len(line) > MAX_LINE_LENGTH:
                continue
            header = [cell.strip() for cell in split(line.lstrip(COMMENT_MARKS), separator)]
            aligned = re.split(r"\s{2,}", line.lstrip(COMMENT_MARKS).strip())
            if separator == " " and spaced_widths == {len(aligned)} != {len(header)}:
                header = aligned  # the headings have spaces of their own
            is_data = may_lack_header and sum(bool(re.match(r"[-+]?\d", h)) for h in header) >= 2
            if any(header) and len(header) > 1:
                yield number, Table(path, text, separator, header, number + (not is_data))


def _read_as_header(table: Table, recogniser: Recogniser) -> tuple[Table, Layout, list[Row]]:
    # Only a promising line is worth a look at the rows under it.
    if not recogniser.names_a_position(table.header):
        recogniser.recognise(table.header, [])
    sample = table.sample()
    table = _with_clock(_with_row_names(table, sample[:100]), sample[:100])
    return table, recogniser.recognise(table.header, sample), sample


def _is_data(line: str, table: Table, layout: Layout) -> bool:
    row, columns = split(line, table.separator), (*layout.position.columns, *layout.signals)
    return any(is_number(row[column]) for column in columns if column < len(row))


def _is_comment(head: list[str], table: Table) -> bool:
    return head[table.skipped - 1][0] in COMMENT_MARKS


def _is_borne_out(layout: Layout, sample: list[Row]) -> bool:
    columns = layout.position.columns
    width = max(*columns, min(layout.signals, default=0)) + 1
    cells = ([row[column] for column in columns] for row in sample if len(row) >= width)
    return 3 * sum(all(is_number(c) or is_missing(c) for c in each) for each in cells) > len(sample)


def _with_row_names(table: Table, sample: list[Row]) -> Table:
    """R writes a column of row numbers, and no heading over it."""
    counts = [row[0] for row in sample] == [str(n + 1) for n in range(len(sample))]
    is_longer = {len(row) for row in sample if row[-1]} == {len(table.header) + 1}
    has_own_heading = table.header[0].lower() in ("", "id", "index", "n", "no", "row", "seq")
    if len(sample) > 2 and counts and is_longer and not has_own_heading:
        return replace(table, header=["", *table.header])
    return table


def _with_clock(table: Table, sample: list[Row]) -> Table:
    """Between spaces, a date and a time are two cells under one heading."""
    is_longer = [len(row) == len(table.header) + 1 for row in sample]
    if table.separator == " " and 2 * sum(is_longer) > len(sample):
        for column, cells in enumerate(pairwise(sample[is_longer.index(True)]), start=1):
            if DATE_AND_TIME.fullmatch(" ".join(cells)):
                return replace(table, header=[*table.header[:column], "", *table.header[column:]])
    return table
