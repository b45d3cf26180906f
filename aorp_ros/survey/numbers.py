"""Numbers as people, loggers and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aorp_ros.arrays import Floats

MISSING = {"", "-", "--", "---", "?", ".", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "-nan"}
MISSING |= {"null", "none", "nil", "\\n", "missing", "unknown"}
DASHES = str.maketrans(dict.fromkeys("−–—‒‐‑", "-"))
SUFFIXES = {
    "x": "m",
    "y": "m",
    "latitude": r"°?\s*(?P<side>[ns])?",
    "longitude": r"°?\s*(?P<side>[ew])?",
    # iw and tshark list each antenna after the total.
    "rssi_dbm": r"(\[[^\]]*\]|(,\s?-\d+)+)?\s*(dbm?)?",
}
NUMBER = r"(?P<sign>[-+]?)\s?(?P<digits>[.,]?\d+([.,'’ ]\d+)*[.,]?)(?P<power>e[-+]?\d+)?"
WRITTEN = {role: re.compile(rf"{NUMBER}\s*({suffix})?") for role, suffix in SUFFIXES.items()}
FORMS = {
    ".": re.compile(r"([1-9]\d{0,2}([,'’ ]\d{3})+|\d*)(\.\d*)?"),
    ",": re.compile(r"([1-9]\d{0,2}([.'’ ]\d{3})+|\d*)(,\d*)?"),
}
SIDE_FIRST = re.compile(r"^([nsew])\s*(\d.*)")
SIXTIETHS = r"([0-5]?\d(?:[.,]\d+)?)\s*"
MINUTES = re.compile(rf"^(-?)(\d{{1,3}})\s*°\s*{SIXTIETHS}(?:['′’]\s*(?:{SIXTIETHS}[\"'′”]*)?)?")
QUALITY = re.compile(r"\d+\s*(/\s*\d+|%)")
SAMPLE = 500
WITH_UNIT = re.compile(rf"{NUMBER}[\s°\[\]]*(m|dbm?|[nsew])?")
OTHER_FORM = re.compile(rf"{NUMBER}\s*(ft|feet|yd|[ckm]m|[mµμun]?w|asu|[nsew]|°.+)")


class Fault(NamedTuple):
    """Why a row is unreadable, and whether it is plainly garbled rather than misunderstood."""

    cause: str
    is_corrupt: bool = False


def is_number(cell: str) -> bool:
    """Whether a cell holds a number, with at most a short unit."""
    return WITH_UNIT.fullmatch(_tidy(cell[:99])) is not None


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or says that it is."""
    return _tidy(cell[:99]) in MISSING


def decimal_marks(columns: Sequence[Sequence[str]]) -> set[str]:
    """The marks that some cell proves to be decimal: 1,5 does, and 1,500 does not."""
    marks: set[str] = set()
    for column in columns:
        for cell in column[:: len(column) // SAMPLE + 1]:
            if found := WITH_UNIT.fullmatch(_tidy(cell[:99])):
                fitting = [mark for mark, form in FORMS.items() if form.fullmatch(found["digits"])]
                marks.update(fitting if len(fitting) == 1 else ())
    return marks


def parse_column(
    cells: Sequence[str], role: str, decimal: str | None
) -> tuple[Floats, dict[int, Fault]]:
    """Values, NaN where missing or unreadable. Without `decimal`, 1,500 is unreadable."""
    if decimal == "." and "_" not in "".join(cells):
        try:
            return np.array([float(cell or "nan") for cell in cells]), {}
        except ValueError:
            pass
    parsed = {cell: _parse(cell, role, decimal) for cell in set(cells)}
    results = [parsed[cell] for cell in cells]
    faults = {row: result for row, result in enumerate(results) if isinstance(result, Fault)}
    return np.array([math.nan if isinstance(r, Fault) else r for r in results]), faults


def _tidy(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell).translate(DASHES).lower().strip()
    text = text.removeprefix("=").strip("'\" \u200b")
    return re.sub(r"^\((.*)\)$|^(.*\d)-$", r"-\1\2", text)  # the negatives of accountants


def _as_decimal_degrees(found: re.Match[str]) -> str:
    degrees, minutes, seconds = (float(part.replace(",", ".")) for part in found.groups("0")[1:])
    return f"{found[1]}{degrees + minutes / 60 + seconds / 3600:.9f}"


def _parse(cell: str, role: str, decimal: str | None) -> float | Fault:
    """The number, or what is wrong with the cell."""
    text, shown = _tidy(cell[:400]), repr(cell[:40])
    if text in MISSING:
        return math.nan
    if text.lstrip("+-") in ("inf", "infinity"):
        return float(text)
    if QUALITY.fullmatch(text):
        return Fault(f"{shown} is a link quality, not dBm. Log the signal level in its place")
    if role in ("latitude", "longitude"):
        text = MINUTES.sub(_as_decimal_degrees, SIDE_FIRST.sub(r"\2\1", text))
    written = WRITTEN[role].fullmatch(text)
    digits = written["digits"] if written else "?"
    meanings = {
        mark: re.sub(rf"[^\d{mark}]", "", digits).replace(mark, ".")
        for mark, form in FORMS.items()
        if form.fullmatch(digits)
    }
    if not written or not meanings:
        cause = f"{shown} is not a usable number for {role}. Write a plain decimal number"
        return Fault(cause, is_corrupt=not OTHER_FORM.fullmatch(text))
    if len(set(meanings.values())) > 1 and decimal is None:
        remedy = "Set survey_format.decimal to ',' or '.'"
        return Fault(f"{shown} could have decimals or thousands. {remedy}")
    number = meanings.get(decimal or ".") or next(iter(meanings.values()))
    value = float(written["sign"] + number + (written["power"] or ""))
    return -abs(value) if written.groupdict().get("side") in ("s", "w") else value
