"""A scenario from a ROS 2 parameter file, from nested values, or from another with changes."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from aorp_ros.errors import ScenarioError
from aorp_ros.scenario.schema import Scenario


def load_scenario(path: str | Path) -> Scenario:
    path = Path(path)
    try:
        document = yaml.safe_load(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise ScenarioError(f"{path}: {error.strerror}. Check the path.") from error
    return build_scenario(document["/**"]["ros__parameters"], source=path)


def build_scenario(values: Mapping[str, Any], *, source: Path = Path("scenario")) -> Scenario:
    """Validate `values`, whose keys may be nested or dotted, as in `robot.speed`."""
    try:
        scenario = Scenario.model_validate(_merged({}, values))
    except ValidationError as error:
        problems = (f"{'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors())
        raise ScenarioError(f"{source}: {'; '.join(problems)}") from error
    scenario._source = source
    return scenario


def with_changes(scenario: Scenario, changes: Mapping[str, Any]) -> Scenario:
    """A validated copy with the dotted keys of `changes` set."""
    values = _merged(scenario.model_dump(exclude_unset=True), changes)
    return build_scenario(values, source=scenario.source)


def _merged(into: dict[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    for key, value in values.items():
        *parents, leaf = str(key).split(".")
        section = into
        for parent in parents:
            section = section.setdefault(parent, {})
        is_section = isinstance(value, Mapping)
        section[leaf] = _merged(section.get(leaf) or {}, value) if is_section else value
    return into
