"""Which column of a table holds what."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from aorp_ros.arrays import Point
from aorp_ros.scenario.sections.survey_format import Columns
from aorp_ros.survey.flags import find_flags
from aorp_ros.survey.names import RadioNames
from aorp_ros.survey.position import DEGREES, METRES, Position
from aorp_ros.survey.position_columns import choose_position, find_positions
from aorp_ros.survey.radio_column import FIXED_RADIO, find_radio_column
from aorp_ros.survey.sample import NoLayoutError, Row, Sample
from aorp_ros.survey.signal_columns import find_signals
from aorp_ros.survey.slots import folded_headers
from aorp_ros.text import listed


@dataclass(frozen=True)
class Layout:
    """Columns by index. With no `radio` column, each signal column is about one labelled radio.

    `places` has the radios' own positions by label, where the table gives them. `passed_over` are
    columns that measure the same link as the one signal column does. Where a row lists several
    radios, `slots` has the radio's column for each signal's. `flags` may say that a row is bad.
    """

    position: Position
    radio: int | None
    signals: dict[int, str]
    places: dict[str, Point] = field(default_factory=dict, compare=False)
    passed_over: list[int] = field(default_factory=list, compare=False)
    slots: dict[int, int] = field(default_factory=dict)
    flags: dict[int, str] = field(default_factory=dict, compare=False)

    def describe(self, header: Row) -> str:
        """The columns that are used, by their headings."""
        roles = [] if self.radio is None else [("radio", [*self.slots.values()] or [self.radio])]
        roles += zip(self.position.axes, ([c] for c in self.position.columns), strict=True)
        roles += [("signal", list(self.signals))]
        return ", ".join(f"{role} from {listed(header[c] for c in own)}" for role, own in roles)


@dataclass(frozen=True)
class Recogniser:
    """Gives columns their roles, by the scenario's mapping or else by headings and values."""

    columns: Columns
    names: RadioNames
    file_stem: str
    needs_signal: bool = True

    def names_a_position(self, header: Row) -> bool:
        """Whether a line names two axes, which is quick to tell and which every header does."""
        sample = Sample(header, [], self.columns)
        is_ambiguous = any(all(map(sample.ranks, axes)) for axes in (METRES, DEGREES))
        return is_ambiguous or bool(find_positions(sample))

    def recognise(self, header: Row, rows: Sequence[Row]) -> Layout:
        """The layout of a table with this header and this sample of rows, or else NoLayoutError."""
        sample = Sample(header, rows, self.columns)
        if not self.needs_signal:
            return self._recognise(sample)
        layout = self._in_slots(sample) or self._recognise(sample)
        return replace(layout, flags=find_flags(sample))

    def _in_slots(self, sample: Sample) -> Layout | None:
        for header, slots in folded_headers(sample.header) if self.columns == Columns() else ():
            with suppress(NoLayoutError):
                first = self._recognise(Sample(header, sample.rows, self.columns))
                if first.radio in slots and (signal := next(iter(first.signals))) in slots:
                    radios = dict(zip(slots[signal], slots[first.radio], strict=True))
                    if self._are_names([cell for c in radios.values() for cell in sample.cells(c)]):
                        return replace(first, signals=dict.fromkeys(radios, ""), slots=radios)
        return None

    def _are_names(self, cells: list[str]) -> bool:
        """Beside rssi_1, a column anchor_1 may as well hold a range, or an unknown address."""
        if self.names.names:
            return any(map(self.names.find, set(cells)))
        return 4 * len(set(cells)) <= len(cells)

    def _recognise(self, sample: Sample) -> Layout:
        candidates = find_positions(sample)
        radio = find_radio_column(sample, self.names)
        labels = [""] * len(sample.rows) if radio is None else sample.cells(radio.index)
        position, places = choose_position(sample, candidates, labels)
        if not self.needs_signal:
            if radio is None:
                raise sample.lacks("radio", "radio")
            return Layout(position, radio.index, {})
        taken = {column for each in (position, *candidates) for column in each.columns}
        taken |= set() if radio is None else {radio.index}
        signals, passed_over = find_signals(sample, self.names, radio, taken)
        if "" not in signals.values():
            return Layout(position, None, signals)
        is_named = self.names.find(self.file_stem) is not None
        # In a file that is named after its radio, a lesser column may name the robot.
        is_idle = radio is not None and is_named and not (radio.holds_names or radio.varies)
        if radio is not None and not (is_idle and radio.rank > FIXED_RADIO):
            return Layout(position, radio.index, signals, places, passed_over)
        if len(self.names.names) > 1 and not is_named:
            raise sample.lacks("radio", "radio, or the file after its one radio")
        only = self.names.names[0] if len(self.names.names) == 1 else self.file_stem
        places = {only: places[""]} if "" in places else {}
        return Layout(position, None, dict.fromkeys(signals, only), places, passed_over)
