"""The points that a prediction is asked for. Rows answer rows, so none may be left out."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from aorp_ros.arrays import Floats
from aorp_ros.errors import SurveyError
from aorp_ros.scenario.schema import Scenario
from aorp_ros.scenario.section import MAX_COORDINATE_M
from aorp_ros.survey.names import RadioNames
from aorp_ros.survey.table import read_table
from aorp_ros.text import suggest


@dataclass(frozen=True)
class Points:
    radios: list[str]
    xy: Floats


def read_points(path: Path, scenario: Scenario) -> Points:
    raw, names = read_table(path, scenario, points=True), RadioNames(scenario)
    radios = {}
    for number, first in zip(*np.unique(raw.label, return_index=True), strict=True):
        label = raw.labels[number]
        if (radio := names.find(label)) is None:
            hint = "" if label.isascii() else " If garbled, set survey_format.encoding."
            raise SurveyError(
                f"{raw.where(first)}: {scenario.source} has no radio {label!r}. "
                f"{suggest(label, scenario.radios)}{hint}"
            )
        radios[number] = radio
    xy = raw.in_metres(scenario)
    if not (usable := (np.abs(xy) <= MAX_COORDINATE_M).all(axis=1)).all():
        first = int(np.argmin(usable))
        raise SurveyError(
            f"{raw.where(first)}: {raw.position[first].tolist()} is not a position on this site. "
            "Give both coordinates as numbers, or remove the row."
        )
    return Points([radios[number] for number in raw.label.tolist()], xy)
