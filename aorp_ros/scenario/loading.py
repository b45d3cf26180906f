"""A scenario from a ROS 2 parameter file, from nested values, or from another with changes."""

import gc
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from aorp_ros.errors import ScenarioError
from aorp_ros.scenario.consistency import contradictions
from aorp_ros.scenario.geodesy import MAX_RANGE_M, to_local
from aorp_ros.scenario.keys import flatten, nest
from aorp_ros.scenario.parameter_file import read_values
from aorp_ros.scenario.schema import Scenario
from aorp_ros.scenario.validation_errors import MAX_EXPLAINED, explain

__all__ = ["FORMAT", "build_scenario", "load_scenario", "read_values", "with_changes"]

FORMAT = 1
MAX_PROBLEMS = 10
SAME_PLACE_M = 0.01


def load_scenario(path: str | Path, *, needs_pairs: bool = True) -> Scenario:
    """Read and validate a scenario file.

    Args:
        path: A ROS 2 parameter file. Paths inside it are relative to its folder.
        needs_pairs: Whether to refuse a scenario that has no enabled pair.

    Returns:
        The immutable scenario, in SI units and dBm.

    Raises:
        AorpError: The file cannot be read, or a key is unknown, missing or out of range.
    """
    path = Path(path)
    with _without_collection():
        scenario = build_scenario(read_values(path), source=path)
    if needs_pairs and not scenario.enabled_pairs:
        raise ScenarioError(
            f"{path}: pairs: there is no enabled pair to serve. "
            "Add pairs.NAME with source, destination and rate_bps."
        )
    return scenario


def build_scenario(values: Mapping[str, Any], *, source: Path = Path("scenario")) -> Scenario:
    """Validate `values`, whose keys may be nested or dotted, as in `robot.speed`."""
    nested = nest(flatten(values))
    if (stored := nested.pop("format", FORMAT)) != FORMAT:
        raise ScenarioError(
            f"{source}: format: this version reads {FORMAT}, not {stored!r}. Upgrade aorp_ros."
        )
    unplaced = _unplaced_radios(nested)
    for radio in unplaced.values():
        radio["position"] = (0.0, 0.0)  # until its degrees and the origin have been validated
    scenario = _validated(nested, source)
    if problems := list(islice(_place_radios(scenario, unplaced), MAX_EXPLAINED)):
        raise _refusal(source, problems)
    if problems := list(islice(contradictions(scenario), MAX_EXPLAINED)):
        raise _refusal(source, problems)
    scenario._source = source
    return scenario


def with_changes(scenario: Scenario, changes: Mapping[str, Any]) -> Scenario:
    """Make a validated copy of a scenario with some keys changed.

    Args:
        scenario: The original, which stays as it is.
        changes: New values by dotted key, as in `{"robot.speed": 2.0}`.

    Raises:
        AorpError: A key is unknown, or a value is out of range or contradicts another.
    """
    values = scenario.model_dump(exclude_unset=True)
    for radio in values.get("radios", {}).values():
        if radio.get("latitude") is not None:
            del radio["position"]
    return build_scenario(nest([*flatten(values), *flatten(changes)]), source=scenario.source)


@contextmanager
def _without_collection() -> Iterator[None]:
    """A large file makes no garbage, yet searching for some would take half of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _validated(values: dict[str, Any], source: Path) -> Scenario:
    try:
        return Scenario.model_validate(values)
    except ValidationError as error:
        raise _refusal(source, explain(error.errors(include_url=False))) from None


def _refusal(source: Path, problems: list[str]) -> ScenarioError:
    distinct = [problem[:1000] for problem in dict.fromkeys(problems)]
    count = f"{len(distinct)}{' or more' * (len(problems) >= MAX_EXPLAINED)} problems:"
    lines = [count] * (len(distinct) > 1) + distinct[:MAX_PROBLEMS]
    return ScenarioError(f"{source}: " + "\n  ".join(lines))


def _unplaced_radios(values: dict[str, Any]) -> dict[str, dict[str, Any]]:
    radios = values.get("radios")
    return {
        name: radio
        for name, radio in (radios.items() if isinstance(radios, dict) else ())
        if isinstance(radio, dict)
        and radio.get("position") is None
        and (radio.get("latitude"), radio.get("longitude")) != (None, None)
    }


def _place_radios(scenario: Scenario, unplaced: dict[str, dict[str, Any]]) -> Iterator[str]:
    """Give each radio in `unplaced` the position of its degrees, and yield what is wrong."""
    origin = scenario.workspace.origin
    if all(radio.latitude is radio.longitude is None for radio in scenario.radios.values()):
        return
    degrees = [
        (radio.latitude or 0.0, radio.longitude or 0.0) for radio in scenario.radios.values()
    ]
    positions = to_local(origin or (0.0, 0.0), *zip(*degrees, strict=True)).round(4).tolist()
    for (name, radio), position in zip(scenario.radios.items(), positions, strict=True):
        if radio.latitude is None or radio.longitude is None:
            if radio.latitude != radio.longitude:
                yield f"radios.{name}: give both latitude and longitude, or only position."
            continue
        if origin is None:
            yield (
                "workspace.origin: is missing, and radios are given in degrees. Give the place "
                f"of (0, 0), such as [{radio.latitude}, {radio.longitude}]."
            )
            return
        if math.hypot(*position) > MAX_RANGE_M:
            yield (
                f"radios.{name}: lies over {MAX_RANGE_M / 1000:g} km from workspace.origin. "
                "Check the signs, and that latitude and longitude are not swapped."
            )
        elif name in unplaced:
            scenario.radios[name] = radio.model_copy(update={"position": tuple(position)})
        elif math.dist(position, radio.position) > SAME_PLACE_M:
            yield f"radios.{name}: position differs from latitude and longitude. Give only one."
