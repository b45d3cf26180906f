"""One file's usable readings by radio. What is left out is counted, and never fitted."""

import logging
from collections import Counter

import numpy as np

from aorp_ros.arrays import Bools, Floats
from aorp_ros.errors import SurveyError
from aorp_ros.scenario.geodesy import MAX_RANGE_M
from aorp_ros.scenario.schema import Scenario
from aorp_ros.scenario.sections.survey_format import SurveyFormat
from aorp_ros.survey import validation
from aorp_ros.survey.flags import NO_POSITION
from aorp_ros.survey.names import RadioNames
from aorp_ros.survey.raw import RawReadings
from aorp_ros.survey.readings import Readings, Survey
from aorp_ros.text import listed

log = logging.getLogger(__name__)

UNKNOWN_RADIO = "radio not in the scenario"
IMPOSSIBLE_POSITION = "impossible position"
DEVICE_CODES = (0, -1, 255, 65535)
SPIKE_DB = 40.0
STRAY_RANGES = 10.0
LEAST_TO_JUDGE_STRAYS = 30


def radios_of(raw: RawReadings, names: RadioNames) -> list[str | None]:
    """The radio that each label means."""
    radios = [names.find(label) for label in raw.labels]
    if raw.is_wide and not any(radios) and (numbered := names.by_number(raw.labels)):
        pairs = ", ".join(f"{label} is {radio}" for label, radio in numbered.items())
        log.warning("%s: columns are matched to radios by their numbers: %s.", raw.path, pairs)
        return [numbered.get(label) for label in raw.labels]
    return radios


def clean(raw: RawReadings, radios: list[str | None], scenario: Scenario) -> Survey:
    """Keep the usable readings, in metres and dBm. `radios` has the radio of each label."""
    names = list(dict.fromkeys(filter(None, radios)))
    numbers = {name: number for number, name in enumerate(names)}
    radio = np.array([numbers.get(name or "", -1) for name in radios], dtype=int)[raw.label]
    positions = np.array([*(scenario.radios[name].position for name in names), (0.0, 0.0)])
    xy = raw.in_metres(scenario.workspace.origin)
    dbm, is_code = _in_dbm(raw, radio, scenario.survey_format)

    tally = _Tally(raw)
    tally.drop(UNKNOWN_RADIO, radio < 0)
    tally.drop(validation.NO_READING, is_code)
    _refuse_device_units(raw, dbm, tally.kept)
    tally.drop(validation.IMPOSSIBLE, ~validation.is_possible(dbm))
    tally.drop(NO_POSITION, np.isnan(xy[:, 0]) | np.isnan(xy[:, 1]))
    is_far = ~(np.abs(xy - positions[radio]) <= MAX_RANGE_M).all(axis=1)
    _refuse_another_place(raw, is_far, tally.kept)
    tally.drop(IMPOSSIBLE_POSITION, is_far)
    tally.drop(validation.IMPOSSIBLE, _spikes(dbm, radio, tally.kept))
    is_stray = np.zeros(len(raw), dtype=bool)
    for number, position in enumerate(positions[:-1]):
        own = tally.kept & (radio == number)
        is_stray[own] = _strays(np.hypot(*(xy[own] - position).T), dbm[own])
    tally.drop(IMPOSSIBLE_POSITION, is_stray)

    rows = {name: tally.kept & (radio == number) for name, number in numbers.items()}
    readings = {name: Readings(xy[own], dbm[own]) for name, own in rows.items() if own.any()}
    if tally.left_out:
        unknown = [raw.labels[n] for n in np.unique(raw.label) if radios[n] is None]
        log.warning("%s: %s.", raw.path, tally.describe(unknown))
    columns = (f"{raw.path}: {raw.columns}.",) if raw.columns else ()
    return Survey(readings, tally.left_out + raw.left_out, columns)


def _in_dbm(raw: RawReadings, radio: np.ndarray, form: SurveyFormat) -> tuple[Floats, Bools]:
    """The values in dBm, and which of them only say that nothing was heard."""
    if raw.in_dbm:
        is_code, order = np.zeros(len(raw), dtype=bool), np.argsort(radio, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(radio[order])) + 1):
            is_code[rows] = validation.is_code(raw.value[rows])
        return raw.value, is_code
    dbm = form.scale * raw.value + form.offset
    return dbm, np.isnan(dbm) | np.isin(raw.value, DEVICE_CODES)


class _Tally:
    def __init__(self, raw: RawReadings) -> None:
        self._raw = raw
        self._first: dict[str, int] = {}
        self.kept = np.ones(len(raw), dtype=bool)
        self.left_out: Counter[str] = Counter()

    def drop(self, reason: str, unusable: Bools) -> None:
        if (new := unusable & self.kept).any():
            self.left_out[reason] += int(new.sum())
            self.kept &= ~new
            if len(self._raw.line):
                self._first.setdefault(reason, int(self._raw.line[new].min()))

    def describe(self, unknown: list[str]) -> str:
        details = {reason: f" (first on line {line})" for reason, line in self._first.items()}
        if self._raw.in_degrees and NO_POSITION in details:
            details[NO_POSITION] = details[NO_POSITION].replace("(", "(no GPS fix; ")
        details[UNKNOWN_RADIO] = f" ({listed(unknown, 6)})"
        counts = (f"{n:,} {reason}{details.get(reason, '')}" for reason, n in self.left_out.items())
        return f"left out {self.left_out.total():,} of {len(self._raw):,}: {', '.join(counts)}"


def _refuse_device_units(raw: RawReadings, dbm: Floats, kept: Bools) -> None:
    strange = kept & ((dbm > 0) | ~validation.is_possible(dbm))
    if strange.sum() > kept.sum() / 2:
        first = int(np.argmax(strange))
        raise SurveyError(
            f"{raw.where(first)}: most signal strengths, such as {dbm[first]:g}, are not dBm, "
            "which is negative. For device units set survey_format.scale and "
            "survey_format.offset: scale -1 for a missing sign, or 0.5263 and -127 for a SiK "
            "radio's RADIO_STATUS. If another column has dBm, set survey_format.columns.rssi_dbm."
        )


def _refuse_another_place(raw: RawReadings, is_far: Bools, kept: Bools) -> None:
    if (far := is_far & kept).sum() > kept.sum() / 2:
        first = int(np.argmax(far))
        remedy = (
            "Check workspace.origin, the signs, and that latitude and longitude are not swapped"
            if raw.in_degrees
            else "Give the readings and the radios in metres of one frame"
        )
        raise SurveyError(
            f"{raw.where(first)}: most positions, such as {raw.position[first].tolist()}, are "
            f"over {MAX_RANGE_M / 1000:g} km from their radio. {remedy}."
        )


def _spikes(dbm: Floats, radio: np.ndarray, kept: Bools) -> Bools:
    """Positive levels are real next to a strong radio, but then some come near them from below."""
    strongest = np.full(radio.max(initial=0) + 2, -np.inf)
    negative = kept & (dbm < 0)
    np.maximum.at(strongest, radio[negative], dbm[negative])
    return (dbm > 0) & (dbm > strongest[radio] + SPIKE_DB)


def _strays(range_m: Floats, dbm: Floats) -> Bools:
    """A garbled digit moves a reading far away for a row or two, and leaves it as loud."""
    distinct_m = np.unique(range_m)
    if len(distinct_m) < LEAST_TO_JUDGE_STRAYS:
        return np.zeros(len(dbm), dtype=bool)
    is_far = range_m > STRAY_RANGES * max(np.quantile(distinct_m, 0.9), 1.0)
    far_around = np.convolve(is_far, np.ones(5), mode="same")
    return is_far & (far_around <= 2) & (dbm >= dbm[~is_far].min())
