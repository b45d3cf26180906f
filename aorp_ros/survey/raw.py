"""Readings as a file has them, before they are checked and given to the scenario's radios."""

from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from aorp_ros.arrays import Bools, Floats, Ints, Point
from aorp_ros.errors import SurveyError
from aorp_ros.scenario.geodesy import MAX_RANGE_M, to_local

MAX_READINGS = 5_000_000
SAME_SITE_DEGREES = 0.2


def too_many(path: Path) -> SurveyError:
    """The refusal of a survey that has more readings than the limit."""
    return SurveyError(
        f"{path}: a survey may have at most {MAX_READINGS:,} readings. "
        "Keep every second or tenth one: readings so close together add little."
    )


@dataclass(frozen=True)
class RawReadings:
    """`label` (n,) indexes `labels`. `position` (n, 2) is NaN where there is none."""

    path: Path
    labels: list[str]
    label: Ints
    position: Floats
    value: Floats
    line: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))  # none in a bag
    in_degrees: bool = False
    in_dbm: bool = True
    is_wide: bool = False
    left_out: Counter[str] = field(default_factory=Counter)  # rows that were not even parsed
    columns: str = ""  # which of a table's were used, in words
    places: dict[str, Point] = field(default_factory=dict)  # of the radios, in `position`'s units

    def __len__(self) -> int:
        return len(self.label)

    def of_labels(self, is_wanted: list[bool]) -> "RawReadings":
        """Only the readings of some labels. `is_wanted` has an entry for each of `labels`."""
        rows = np.array(is_wanted, dtype=bool)[self.label]
        line = self.line[rows] if len(self.line) else self.line
        label, position, value = self.label[rows], self.position[rows], self.value[rows]
        return replace(self, label=label, position=position, value=value, line=line)

    def where(self, index: int) -> str:
        """The file and line of one reading, for a message."""
        return f"{self.path}, line {self.line[index]}" if len(self.line) else str(self.path)

    def in_metres(self, origin: Point | None) -> Floats:
        """Positions on the map: NaN where there was no fix, and infinite for impossible degrees."""
        fixed = np.asarray(np.isfinite(self.position).all(axis=1) & self.position.any(axis=1))
        if not self.in_degrees:
            self._refuse_degrees(self.position[fixed], origin)
            return self.position
        valid = fixed & (np.abs(self.position) <= [90, 180]).all(axis=1)
        is_other_unit = 2 * (np.abs(self.position[fixed]) > 360).any(axis=1).sum() > fixed.sum()
        if is_other_unit or (origin is None and len(self.position)):
            raise SurveyError(f"{self.path}: {self._why_unplaced(fixed, valid)}")
        xy = np.where(fixed, np.inf, np.nan)[:, None].repeat(2, axis=1)
        if origin is not None and valid.any():
            xy[valid] = to_local(origin, *self.position[valid].T)
        xy[np.hypot(*xy.T) > MAX_RANGE_M] = np.inf
        return xy

    def _why_unplaced(self, fixed: Bools, valid: Bools) -> str:
        if not fixed.any():
            return (
                "no reading has a GPS fix: latitude and longitude are empty or 0 throughout. "
                "Log again once the receiver has a fix."
            )
        if 2 * valid.sum() < fixed.sum():
            return (
                f"most positions, such as {self.position[fixed & ~valid][0].tolist()}, are not "
                "latitude and longitude in degrees. If they are metres, name their columns with "
                "survey_format.columns.x and survey_format.columns.y. If they are millionths or "
                "ten-millionths of a degree, end their headings with _e6 or _e7."
            )
        example = np.median(self.position[valid], axis=0).round(5).tolist()
        return (
            "positions are latitude and longitude, but the scenario does not say where (0, 0) is. "
            f"Give workspace.origin, such as {example}."
        )

    def _refuse_degrees(self, xy: Floats, origin: Point | None) -> None:
        if origin is None or not len(xy) or np.hypot(*origin) < 5:
            return
        if any((np.abs(xy[:, ::way] - origin) < SAME_SITE_DEGREES).all() for way in (1, -1)):
            raise SurveyError(
                f"{self.path}: x and y hold degrees, not metres. Name the columns lat and lon, "
                "or set survey_format.columns.latitude and survey_format.columns.longitude."
            )
