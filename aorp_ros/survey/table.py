"""Readings or points from a table, with one row a reading or one column a radio."""

import logging
import re
from dataclasses import replace
from itertools import islice
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from aorp_ros import progress
from aorp_ros.errors import SurveyError
from aorp_ros.scenario.sections.survey_format import Columns, SurveyFormat
from aorp_ros.survey import log as reading_log
from aorp_ros.survey import workbook
from aorp_ros.survey.flags import FLAGS
from aorp_ros.survey.header import find_table
from aorp_ros.survey.layout import Layout, Recogniser
from aorp_ros.survey.names import RadioNames
from aorp_ros.survey.parsing import Parser
from aorp_ros.survey.position import DEGREES
from aorp_ros.survey.raw import MAX_READINGS, RawReadings, too_many
from aorp_ros.survey.rows import Table
from aorp_ros.text import MEGABYTE, decode_text, listed, read_bytes

log = logging.getLogger(__name__)

MAX_BYTES = 400 * MEGABYTE
CHUNK_CELLS = 200_000
PACKED = re.compile(r"(?i)\.(gz|bz2|xz)$")


def read_tables(
    path: Path, form: SurveyFormat, names: RadioNames, *, points: bool
) -> list[RawReadings]:
    """Read a text file's table, or that of each sheet of a workbook that has one.

    With `points` there are no signal strengths, and no row may be unreadable.
    """
    recogniser = Recogniser(form.columns, names, Path(PACKED.sub("", path.name)).stem, not points)
    data = read_bytes(path, MAX_BYTES, SurveyError)
    if data.startswith(workbook.SIGNATURE):
        return _read_sheets(path, workbook.read_sheets(path, data, MAX_BYTES), form, recogniser)
    text = decode_text(path, data, form.encoding, SurveyError)
    del data
    if not _is_reading_log(path, text):
        return [_parse(*_find_table(path, text, recogniser, points), form, recogniser)]
    text = text[: text.rfind("\n") + 1]  # the last record may be torn
    raw = _parse(*_find_table(path, text, recogniser, True), SurveyFormat(), recogniser)
    return [replace(raw, labels=[unquote(label) for label in raw.labels])]


def _read_sheets(
    path: Path, sheets: dict[str, str], form: SurveyFormat, recogniser: Recogniser
) -> list[RawReadings]:
    texts = {title: text for title, text in sheets.items() if text.strip()} or {"": ""}
    form = form.model_copy(update={"decimal": None})  # its numbers were written out with points
    raws, failures = [], []
    for title, text in texts.items():
        own, where = recogniser, path
        if len(texts) > 1:
            where = path.with_name(f"{path.name}[{title.replace('/', ' ')}]")
            own = own if own.names.find(own.file_stem) else replace(own, file_stem=title)
        try:
            found = _find_table(where, text, own, not own.needs_signal)
        except SurveyError as failure:
            failures.append((len(text), title, failure))
        else:
            raws.append(_parse(*found, form, own))
    if not raws:
        raise max(failures)[2]
    if failures:
        log.warning("%s: found no readings in sheet %s.", path, listed(f[1] for f in failures))
    return raws


def _parse(table: Table, layout: Layout, form: SurveyFormat, recogniser: Recogniser) -> RawReadings:
    path, lines = table.path, table.text.count("\n")
    if lines * max(len(layout.signals), 1) > MAX_READINGS + table.skipped:
        raise too_many(path)
    if layout.passed_over:
        log.warning(
            "%s: columns %s measure one link, not several radios. The first is used; "
            "choose another with survey_format.columns.rssi_dbm.",
            *(path, listed(table.header[c] for c in (*layout.signals, *layout.passed_over))),
        )
    parser, parts = Parser(table, layout, recogniser, form.decimal), [np.empty((0, 5))]
    rows = table.rows()
    while chunk := list(islice(rows, CHUNK_CELLS // len(table.header) + 1)):
        progress.report(f"Reading {path.name}", chunk[0][0] / (lines + 2))
        parts.append(parser.parse(chunk))
    progress.report(f"Reading {path.name}", 1.0)
    parser.judge_faults(is_strict=not recogniser.needs_signal)
    for reason in FLAGS.keys() & parser.left_out.keys():
        marks = listed(table.header[c] for c, own in layout.flags.items() if own == reason)
        log.warning(
            "%s: left out %d rows for %s, by %s.", path, parser.left_out[reason], reason, marks
        )
    columns = np.concatenate(parts).T
    return RawReadings(
        path,
        list(parser.labels),
        label=columns[0].astype(np.int64),
        position=columns[1:3].T,
        value=columns[3],
        line=columns[4].astype(np.int64),
        in_degrees=layout.position.axes == DEGREES,
        in_dbm=(form.scale, form.offset) == (1, 0),
        is_wide=layout.radio is None,
        left_out=parser.left_out,
        columns=layout.describe(table.header),
        places=layout.places,
    )


def _is_reading_log(path: Path, text: str) -> bool:
    title = reading_log.TITLE.match(text[:200].encode())
    if title and int(title[1]) > reading_log.FORMAT:
        raise SurveyError(f"{path}: its format, {int(title[1])}, is too new. Upgrade aorp_ros.")
    return title is not None


def _find_table(
    path: Path, text: str, recogniser: Recogniser, prefers_plain: bool
) -> tuple[Table, Layout]:
    """The scenario's column mapping is for the files that need it: others may be plain."""
    unmapped = replace(recogniser, columns=Columns())
    first, second = (unmapped, recogniser) if prefers_plain else (recogniser, unmapped)
    try:
        return find_table(path, text, first)
    except SurveyError as error:
        if first == second or not recogniser.names.names:  # a new scenario's mapping must fit
            raise
        try:
            table, layout = find_table(path, text, second)
        except SurveyError:
            raise error from None
        if not prefers_plain:
            log.warning("%s: survey_format.columns does not fit it; its headings are used.", path)
        return table, layout
