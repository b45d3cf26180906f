"""Two columns that hold a position, and the notation that they are in."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from aorp_ros.arrays import Floats
from aorp_ros.survey.sample import Row, Sample

METRES, DEGREES = ("x", "y"), ("latitude", "longitude")
HEMISPHERES = ({"N", "S"}, {"E", "W"})
NMEA = re.compile(r"(?i)-?\d{1,3}[0-5]\d\.\d{3,} ?[nsew]?")  # 4807.038 is 48° 7.038'
MOSTLY = 0.8


@dataclass(frozen=True)
class Position:
    """`factors` turn the values into metres or degrees. `sides` are columns of N, S, E or W."""

    axes: tuple[str, str]
    columns: tuple[int, int]
    factors: tuple[float, float]
    sides: tuple[int | None, ...] = (None, None)
    is_nmea: bool = False

    def converted(self, numbers: Floats, rows: Sequence[Row]) -> Floats:
        """Metres or signed degrees, from the `numbers` (n, 2) that these rows have."""
        values = numbers * self.factors
        if self.is_nmea:
            with np.errstate(invalid="ignore"):
                degrees, minutes = np.divmod(np.abs(values), 100)
            values = np.copysign(degrees + minutes / 60, values)
        for axis, side in enumerate(self.sides):
            if side is not None:
                letters = ["".join(row[side : side + 1]).strip().upper() for row in rows]
                is_negative = np.isin(letters, ["S", "W"])
                values[is_negative, axis] = -np.abs(values[is_negative, axis])
        return values

    def values(self, sample: Sample) -> Floats:
        """The position (n, 2) in each row of the sample, or NaN where there is none."""
        numbers = np.column_stack([*map(sample.numbers, self.columns, self.axes)])
        values = self.converted(numbers, sample.rows)
        is_known = (np.abs(values) < 1e12).all(axis=1) & (
            values.any(axis=1) | (self.axes == METRES)
        )
        return np.where(np.reshape(is_known, (-1, 1)), values, np.nan)

    def as_written(self, sample: Sample) -> "Position":
        """The same columns, with the notation of degrees that the sample shows."""
        if self.axes == METRES or not sample.rows:
            return self
        values = np.abs(self.values(sample))
        is_known = np.isfinite(values[:, 0])
        # MAVLink and u-blox count in 1e-7 degrees, and no other unit gives numbers so large.
        if 2 * (values > [9e7, 18e7]).any(axis=1).sum() > is_known.sum():
            return replace(self, factors=(1e-7, 1e-7))
        cells = np.array([sample.cells(column) for column in self.columns], dtype=object).T
        in_minutes = sum(all(map(NMEA.fullmatch, pair)) for pair in cells[is_known])
        sides = (_side(sample, *axis) for axis in zip(self.columns, HEMISPHERES, strict=True))
        return replace(self, sides=tuple(sides), is_nmea=in_minutes > MOSTLY * is_known.sum())


def _side(sample: Sample, column: int, letters: set[str]) -> int | None:
    """The column of hemispheres that belongs to this one, which is the nearest after it."""
    for other in [*range(column + 1, column + 3), *range(max(column - 1, 0), column)]:
        cells = [cell.upper() for cell in sample.cells(other) if cell]
        if sum(cell in letters for cell in cells) > MOSTLY * len(cells):
            return other
    return None
